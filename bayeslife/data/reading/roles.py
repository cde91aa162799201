"""Which column holds what: from the options, then the names, then the values."""

import re
from typing import Any

import numpy as np

from bayeslife.data.reading import flags
from bayeslife.data.reading.dates import holds_dates
from bayeslife.data.reading.names import understand, words_of
from bayeslife.data.reading.numbers import MISSING, is_numeric
from bayeslife.data.reading.table import Column, Log, Options, Table, listing, quote
from bayeslife.errors import DataError

_AGES = {"time", "lower", "upper", "start", "end"}
_HINTS = re.compile(
    r"cens|susp|surviv|running|alive|withdr|remov|no fail|not fail|in service|run.?out"
)


def find(table: Table, key: Any) -> list[Column]:
    """The columns with this name, in any case and with or without its unit, or this number."""
    text = str(key).strip()
    for matches in (
        lambda column: isinstance(key, str) and column.name == text,
        lambda column: text.isdecimal() and (column.number or 1) == int(text),
        lambda column: column.name.lower() == text.lower(),
        lambda column: bool(words_of(text)) and words_of(column.name) == words_of(text),
    ):
        if found := list(filter(matches, table.columns)):
            return found
    return []


def is_index(column: Column) -> bool:
    """Whether a column counts its rows."""
    cells = column.sample
    if len(cells) < 3 or not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    return int(cells[0]) <= 1 and bool((np.diff(list(map(int, cells))) == 1).all())


def _names(columns: list[Column]) -> str:
    return listing([f"{quote(c.name)} ({c.number})" if c.name else c.number for c in columns], 12)


def _is_flag(column: Column) -> bool:
    return flags.is_binary(flags.codes_of(column))


def _is_whole(column: Column) -> bool:
    return all(code.isdecimal() for code in flags.codes_of(column) - {""})


class Roles:
    """The columns of a table by role.

    Beside the roles that are options of `read`, "failed" and "suspended" count the units that
    failed or left at each time, and "confirm" is a second column of flags.
    """

    def __init__(self, table: Table, options: Options, log: Log) -> None:
        self.table, self.options, self.log = table, options, log
        self.columns: dict[str, Column] = {}
        self.declined: set[str] = set()
        self.free = list(table.columns)
        for role, key in options.columns.items():
            self._as_told(role, key)
        self._find_ages()
        self._find_tallies()
        self._find_status()
        self._find_count()
        if "start" not in self.columns:
            self._take_one("entry", [c for c in self._named("entry") if not holds_dates(c)])
        if "time" in self.columns:
            self._take_one("removed", [c for c in self._named("removed") if not holds_dates(c)])
        self._report_unused()

    def _take(self, role: str, column: Column) -> None:
        self.columns[role] = column
        self.free.remove(column)

    def _open(self, role: str) -> bool:
        return role not in self.columns and role not in self.declined

    def _take_one(self, role: str, candidates: list[Column], option: str = "") -> None:
        if self._open(role) and len(candidates) > 1:
            option = option or role
            raise DataError(
                f"The columns {_names(candidates)} could each be the {option}. "
                f"Choose one with {option}=, by name or number."
            )
        if self._open(role) and candidates:
            self._take(role, candidates[0])

    def _named(self, *roles: str) -> list[Column]:
        return [column for column in self.free if understand(column.name).role in roles]

    def _as_told(self, role: str, key: Any) -> None:
        found = find(self.table, key)
        if not found and str(key).lower() == "none":
            self.declined.add(role)
        elif role == "time" and key == "all":
            self._take(role, self.free[0])
        elif len(found) != 1:
            raise DataError(
                f"{role}={key!r} matches {'several columns' if found else 'no column'}. Give a name, "
                f"or a number from 1. The columns are {_names(self.table.columns)}."
            )
        elif found[0] not in self.free:
            raise DataError(f"{role}={key!r} names a column that another option has taken.")
        else:
            self._take(role, found[0])

    def _find_ages(self) -> None:
        """Settle on times, on lower and upper limits, or on start and end."""
        told = _AGES & self.columns.keys()
        if not told:
            told = self._guess_ages()
        for pair in (("lower", "upper"), ("start", "end")):
            if told & set(pair) and "time" not in self.columns:
                for role in pair:
                    self._take_one(role, self._partners(role))
                    if role not in self.columns:
                        raise DataError(
                            f"{pair[0]} and {pair[1]} go together: name the second column with "
                            f"{role}=. The columns are {_names(self.table.columns)}."
                        )
        given = _AGES & self.columns.keys()
        if given not in ({"time"}, {"lower", "upper"}, {"start", "end"}, {"time", "lower"}):
            raise DataError("Give either time=, or lower= and upper=, or start= and end=.")

    def _partners(self, role: str) -> list[Column]:
        if role in ("lower", "upper"):
            # R is the right limit beside L, and otherwise the number removed.
            short = [c for c in self.free if role == "upper" and c.name.lower() == "r"]
            return self._named(role) or short or (self._times() if role == "upper" else [])
        dated = [column for column in self.free if holds_dates(column)]
        begun = [c for c in dated if understand(c.name).role in ("start", "entry")]
        ended = [c for c in dated if understand(c.name).role in ("end", "removed", "time")]
        ended += [c for c in dated if understand(c.name).about and c not in ended]
        named = (begun if role == "start" else ended) or self._named(role)
        others = [column for column in dated if column not in begun + ended]
        return named or (others[:1] if role == "start" and len(dated) == 2 else others)

    def _times(self) -> list[Column]:
        """The columns whose names say that they hold times, the surest first."""
        named = self._named("time") + ([] if self._named("start") else self._named("end"))
        usable = [
            c
            for c in named
            if not holds_dates(c) and (is_numeric(c) or understand(c.name).rank < 3)
        ]
        usable = [column for column in usable if is_numeric(column)] or usable
        return sorted(usable, key=self._rank)

    @staticmethod
    def _rank(column: Column) -> int:
        name = understand(column.name)
        return 4 if name.about == "censoring" else 1 if name.role == "end" else name.rank

    def _guess_ages(self) -> set[str]:
        times = self._times()
        lower, upper = (
            [c for c in self._named(role) if is_numeric(c) or not c.sample]
            for role in ("lower", "upper")
        )
        sure = [column for column in times if self._rank(column) < 3]
        if lower and upper and sure:
            raise DataError(
                f"There are times in {sure[0]} and limits in {lower[0]} and {upper[0]}. "
                "Choose with time=, or with lower= and upper=."
            )
        if lower and (not sure or "last" in words_of(lower[0].name)):
            if sure:
                self._take_one("time", sure)
                self._take_one("lower", lower)
            return {"lower"}
        dated = list(filter(holds_dates, self.free))
        start, end = self._named("start"), self._named("end")
        if not sure and (len(dated) > 1 or (dated and start and end)):
            return {"start"}
        if not sure and start and end:
            if all("date" in column.name.lower() for column in start + end):
                return {"start"}
            raise DataError(
                f"{_names(start + end)} hold numbers that can be read in three ways. Name them with "
                "lower= and upper= for an interval in which the unit failed, with entry= and time= "
                "for the ages between which it was watched, or with start= and end= for a difference."
            )
        self._take("time", self._best_time(times))
        return {"time"}

    def _best_time(self, times: list[Column]) -> Column:
        numeric = [c for c in self.free if is_numeric(c) and not holds_dates(c)]
        failures = [c for c in numeric if understand(c.name).about == "failure" and not _is_flag(c)]
        failures = [
            c
            for c in failures
            if understand(c.name).tally or not _is_whole(c) or c.blank.any() or len(numeric) < 3
        ]
        unknown = [c for c in numeric if not understand(c.name).role and not _is_flag(c)]
        unknown = [column for column in unknown if not is_index(column)]
        if times and (self._rank(times[0]) < 4 or not failures):
            best = [column for column in times if self._rank(column) == self._rank(times[0])]
            rivals = [c for c in times[1:] if self._rank(c) < 3]
            rivals += unknown if self._rank(times[0]) == 3 else []
            if len(best) == 1 and rivals:
                self.log.note(
                    f"{_names(rivals)} could also hold the times. If so, give time=.", caution=True
                )
        else:
            last = [c for c in numeric if understand(c.name).role in ("", "count")]
            counting = [column for column in last if not _is_flag(column)]
            lone = self.free if len(self.free) == 1 else []
            tallies = [c for c in numeric if understand(c.name).tally and c not in failures]
            both = any(not _is_whole(c) or c.blank.any() for c in failures + tallies)
            best = (failures if both else []) or unknown or failures or counting or lone or last
            if len(best) == 1 and len(self.free) > 1 and best[0].name and best[0] not in failures:
                self.log.note(
                    f"No column has a usual name for times, so {best[0]} was taken (time=).", True
                )
        if len(best) == 1:
            return best[0]
        if not best:
            raise DataError(
                f"No column holds times. The columns are {_names(self.table.columns)}. "
                "Name one with time=, or check separator=."
            )
        raise DataError(
            f"The columns {_names(best)} could each hold the times. Choose one with time=, by name "
            "or number, and name the others with status=, count=, removed= or suspensions=. For "
            "intervals give lower= and upper=. If every cell is a time, give time='all'."
        )

    def _find_tallies(self) -> None:
        """Columns that list the times of suspensions, or count failures and suspensions."""
        about = {
            side: [
                column
                for column in self._named("status", "time")
                if understand(column.name).about == side
                and (is_numeric(column) or not column.sample)
            ]
            for side in ("failure", "censoring")
        }
        failed = [
            c
            for c in about["failure"]
            if understand(c.name).role == "status" and not understand(c.name).rank
        ]
        time = self.columns.get("time")
        if time and not failed and "status" not in self.columns:
            paired = understand(time.name).about == "failure"
            listed = [
                c
                for c in about["censoring"]
                if (time.blank.any() or c.blank.any() or paired or not _is_whole(c))
                and (not _is_flag(c) or (c.blank.any() and understand(c.name).tally))
                and (c.sample or understand(c.name).tally or understand(c.name).role == "time")
            ]
            if not about["failure"]:
                self._take_one("suspensions", listed)
        left = [
            c for c in about["censoring"] if c in self.free and understand(c.name).role == "status"
        ]
        if (
            "status" in self.columns
            or "count" in self.columns
            or self.options.failure_code is not None
        ):
            return
        many = any(flags.codes_of(c) - {"0", "1", ""} for c in failed + left)
        tally = any(understand(column.name).tally for column in failed + left)
        if "upper" in self.columns:
            self._take_one("count", failed if many or tally else [])
        elif failed and (
            (left and (many or tally)) or (tally and (many or self._named("removed")))
        ):
            self._take_one("failed", failed, "count")
            self._take_one("suspended", left, "removed")
        elif left and tally and many:
            self._take_one("removed", left)

    def _find_status(self) -> None:
        if not self._open("status") or "failed" in self.columns:
            return
        named = [c for c in self._named("status") if c.sample and not holds_dates(c)]
        named += [
            c
            for c in self._named("time")
            if understand(c.name).about == "censoring" and _is_flag(c)
        ]
        worded = [column for column in self.free if flags.is_worded(flags.codes_of(column))]
        readable = [c for c in named if c in worded or _is_flag(c)]
        sure = [c for c in readable if c in worded or understand(c.name).about]
        unnamed = [c for c in self.free if not c.name and _is_flag(c) and not is_index(c)]
        if any(column.name for column in self.table.columns):
            unnamed = []
        told = list(filter(_is_flag, self.free)) if self.options.failure_code is not None else []
        empty = [column for column in self._named("status") if not column.sample]
        candidates = sure or readable or worded or named or unnamed or told
        if len(sure) == 2 and self.options.failure_code is None:
            self._take("confirm", candidates.pop())
        self._take_one(
            "status", candidates or [c for c in empty if understand(c.name).about == "failure"]
        )

    def _find_count(self) -> None:
        if "failed" in self.columns:
            return
        candidates = self._named("count")
        sure = [column for column in candidates if understand(column.name).rank == 0]
        # "n" and "number" also stand for a serial number, or for the units still at risk.
        likely = [
            column
            for column in candidates
            if is_numeric(column)
            and not is_index(column)
            and not _falls(column)
            and (words_of(column.name) == ["n"] or len(set(column.sample)) < len(column.sample))
        ]
        self._take_one("count", sure or likely)

    def _report_unused(self) -> None:
        flagged = bool(
            self.columns.keys() & {"status", "failed", "upper", "removed", "suspensions"}
        )
        harmless = []
        for column in self.free:
            if option := self._doubt(column, flagged):
                held = listing([quote(cell) for cell in dict.fromkeys(column.sample)], 4)
                self.log.note(
                    f"Ignored {column}, which holds {held}. If it {option}.", caution=True
                )
            else:
                harmless.append(quote(column.name) if column.name else column.number)
        if harmless:
            self.log.note(f"Ignored column{'s' * (len(harmless) > 1)} {listing(harmless, 20)}.")
        last, lengths = self.table.columns[-1], self.table.lengths
        if (
            last in self.free
            and is_numeric(last)
            and (short := last.rows[lengths < last.number]).size
        ):
            self.log.note(
                f"Row {listing(short)}: too few cells. Check that none has shifted.", True
            )

    def _doubt(self, column: Column, flagged: bool) -> str:
        """What an unused column might mean for the result, and the option that would use it."""
        role, codes = understand(column.name).role, flags.codes_of(column)
        censoring = "says which units failed, give status= and failure_code="
        if role in self.declined or not column.sample or is_index(column):
            return ""
        if role in ("count", "removed", "entry", "lower", "upper", "start") and is_numeric(column):
            option = "entry" if role == "start" else role
            return "" if holds_dates(column) else f"is needed, name it with {option}="
        if role == "status" or understand(column.name).about == "censoring":
            return censoring + ", or suspensions= for a list of times"
        if words_of(column.name) in (["weight"], ["weights"], ["w"]) and _is_whole(column):
            return "counts units, give count="
        if flagged or "status" in self.declined:
            return (
                "counts units, give count="
                if not column.name and _is_whole(column) and column.number > 1
                else ""
            )
        words = codes - MISSING
        few = 1 < len(codes) <= 4 and len(codes) < len(column.text)
        if is_numeric(column):
            small = (
                _is_whole(column)
                and bool(words & {"0", "1"})
                and words != {"1"}
                and role != "label"
            )
            signed = words <= {"-1", "0", "1"} and words != {"1"}
            return censoring + ", or removed=" if small or signed or column.blank.any() else ""
        hinted = any(
            _HINTS.search(code) or (len(code) > 1 and code in flags.WORDS) for code in words
        )
        return (
            censoring
            if few or hinted or _is_flag(column) or (column.blank.any() and role != "label")
            else ""
        )


def _falls(column: Column) -> bool:
    cells = column.sample
    whole = len(cells) > 4 and all(cell.isdecimal() and len(cell) < 16 for cell in cells)
    return whole and bool((np.diff(list(map(int, cells))) < 0).all())
