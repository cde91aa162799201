"""Which column holds what: from the options, then the names, then the values."""

from typing import Any, NamedTuple

import numpy as np

from bayeslife.data.naming import names_mode, words_of
from bayeslife.errors import DataError
from bayeslife.reading.flags import RIGHT_TRUNCATION, code_of
from bayeslife.reading.numbers import INFINITE, MISSING
from bayeslife.reading.profile import Profile, shown
from bayeslife.reading.table import Column, Log, Options, Table

_AGES = {"time", "lower", "upper", "start", "end"}
_OF_DATES = ("start", "end", "removed", "status")
_WEAK, _SUSPENSIONS = 3, 4  # ranks of names for times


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


class Roles(NamedTuple):
    """The columns by role, those without one, and the roles that an option switched off.

    Beside the roles that are options of `read`, "failed", "suspended", "inspected" and "passed"
    count units at each time, "confirm" is a second column of flags, and "truncated" flags the
    units that entered late.
    """

    columns: dict[str, Column]
    unused: list[Profile]
    declined: set[str]


def assign(table: Table, options: Options, log: Log) -> Roles:
    """Give each column its role, if it has one."""
    roles = _Search(table, options, log)
    for role, key in options.columns.items():
        roles.as_told(role, key)
    roles.find_truncation()
    roles.find_ages()
    roles.find_inspections()
    roles.find_suspensions()
    roles.find_tallies()
    roles.find_status()
    roles.find_others()
    return Roles({role: p.column for role, p in roles.taken.items()}, roles.free, roles.declined)


def _rank(profile: Profile) -> int:
    name = profile.name
    return _SUSPENSIONS if name.about == "censoring" else 1 if name.role == "end" else name.rank


class _Search:
    def __init__(self, table: Table, options: Options, log: Log) -> None:
        self.table, self.log = table, log
        self.coded = options.failure_code is not None
        self.codes = set(map(code_of, str(options.failure_code).split(",") * self.coded))
        self.all = [Profile(column) for column in table.columns]
        self.free = list(self.all)
        self.taken: dict[str, Profile] = {}
        self.declined: set[str] = set()

    def take(self, role: str, candidates: list[Profile], option: str = "") -> None:
        """Give an open role to its one candidate."""
        if role in self.taken or role in self.declined or not candidates:
            return
        if len(candidates) > 1:
            raise DataError(
                f"The columns {shown(candidates)} could each be the {option or role}. "
                f"Choose one with {option or role}=, by name or number."
            )
        self.taken[role] = candidates[0]
        self.free.remove(candidates[0])

    def named(self, *roles: str) -> list[Profile]:
        return [profile for profile in self.free if profile.name.role in roles]

    def about(self, side: str, *roles: str) -> list[Profile]:
        """The columns of numbers whose names speak of failures, or of censoring."""
        return [p for p in self.named(*roles) if p.name.about == side and (p.numeric or p.empty)]

    def as_told(self, role: str, key: Any) -> None:
        found = self.table.columns if (role, key) == ("time", "all") else find(self.table, key)
        free = [profile for profile in self.free if profile.column in found]
        if not found and str(key).lower() == "none":
            self.declined.add(role)
        elif len(found) != 1:
            raise DataError(
                f"{role}={key!r} matches {'several columns' if found else 'no column'}. Give a "
                f"name, or a number from 1. The columns are {shown(self.all)}."
            )
        elif not free:
            raise DataError(f"{role}={key!r} names a column that another option has taken.")
        self.take(role, free)

    def find_truncation(self) -> None:
        """Set aside the flags of truncation, which would pass for ages or for censoring."""
        for profile in self.named("right truncation"):
            codes, texts = profile.column.levels
            absent = MISSING | INFINITE | ({"0", "no", "false"} if profile.flag else set())
            good = np.array([code_of(text) in absent for text in texts])[codes]
            profile.column.require(good, RIGHT_TRUNCATION)
            self.free.remove(profile)
        flags = [p for p in self.named("entry") if "truncated" in p.words and p.flag]
        worded = [p for p in self.named("entry") if p.codes & {"left", "right", "exact"}]
        self.take("truncated", (self.named("truncated") or flags or worded)[:1])

    def find_ages(self) -> None:
        """Settle on times, on lower and upper limits, or on start and end."""
        begun = _AGES & self.taken.keys() or self._guess_ages()
        for pair in (("lower", "upper"), ("start", "end")):
            for role in pair if begun & set(pair) and "time" not in self.taken else ():
                self.take(role, self._limits(role) if "lower" in pair else self._dates(role))
                if role not in self.taken:
                    raise DataError(
                        f"{pair[0]} and {pair[1]} go together: name the column with {role}=, or "
                        f"give time= alone. The columns are {shown(self.all)}."
                    )
        settled = ({"time"}, {"lower", "upper"}, {"start", "end"}, {"time", "lower"})
        if _AGES & self.taken.keys() not in settled:
            raise DataError("Give either time=, or lower= and upper=, or start= and end=.")

    def _guess_ages(self) -> set[str]:
        times = self._times()
        sure = [profile for profile in times if _rank(profile) < _WEAK]
        lower = [p for p in self.named("lower") if (p.numeric and not p.flag) or p.empty]
        lower = lower or (self.named("lower") if self.named("upper") and not sure else [])
        upper = [profile for profile in self.named("upper") if profile.numeric]
        # "Load Lower" is a limit only beside "Load Upper", in a table without times.
        lower = [p for p in lower if not p.name.rank or (upper and not sure)]
        lower = [p for p in lower if not p.name.rank] or lower
        if lower and upper and sure:
            raise DataError(
                f"There are times in {sure[0]} and limits in {lower[0]} and {upper[0]}. "
                "Choose with time=, or with lower= and upper=."
            )
        if sure and (inspected := [profile for profile in lower if "last" in profile.words]):
            self.take("lower", inspected)
        start, end = self.named("start"), self.named("end")
        if not sure:
            n_dated = sum(profile.dated for profile in self.free)
            worded = all("date" in profile.words for profile in start + end)
            if n_dated > 1 or (start and end and (n_dated or worded)):
                return {"start"}
            if lower:
                return {"lower"}
            if any(p.serial for p in start) and self._dates("end"):
                return {"start"}
            if start and end:
                raise DataError(
                    f"The columns {shown(start + end)} can be read in three ways. Name them with "
                    "lower= and upper= for an interval in which the unit failed, with entry= and "
                    "time= for the ages between which it was watched, or with start= and end= "
                    "for their difference."
                )
        self.take("time", [self._best_time(times)])
        if "time" not in self.taken:
            raise DataError("Without time=, give lower= and upper=, or start= and end=.")
        return {"time"}

    def _limits(self, role: str) -> list[Profile]:
        # R is the right limit beside L, and otherwise the number removed.
        short = [profile for profile in self.free if profile.words == ["r"]]
        named = [profile for profile in self.named(role) if not profile.name.rank] or self.named(
            role
        )
        return named or ((short or self._times()) if role == "upper" else [])

    def _dates(self, role: str) -> list[Profile]:
        dated = [p for p in self.free if p.dated or (p.serial and p.name.role in _OF_DATES)]
        begun = [p for p in dated if p.name.role in ("start", "entry", "lower")]
        ended = [p for p in dated if p.name.about or p.name.role in ("end", "removed", "upper")]
        others = [profile for profile in dated if profile not in begun + ended]
        in_order = others[:1] if role == "start" and len(dated) == 2 else others
        return (begun if role == "start" else ended) or self.named(role) or in_order

    def _times(self) -> list[Profile]:
        """The columns whose names say that they hold times, the surest first."""
        named = self.named("time") + ([] if self.named("start") else self.named("end"))
        named = [p for p in named if not (p.flag and p.name.about == "censoring" and named[1:])]
        spoilt = [p for p in named if not p.dated and _rank(p) < _WEAK]
        return sorted([profile for profile in named if profile.numeric] or spoilt, key=_rank)

    def _best_time(self, times: list[Profile]) -> Profile:
        numeric = [profile for profile in self.free if profile.numeric and not profile.flag]
        unknown = [profile for profile in numeric if not profile.name.role and not profile.index]
        failures = [profile for profile in numeric if profile.name.about == "failure"]
        if times and (_rank(times[0]) < _SUSPENSIONS or not failures):
            best = [profile for profile in times if _rank(profile) == _rank(times[0])]
            rivals = [profile for profile in times[1:] if _rank(profile) < _WEAK]
            rivals += unknown if _rank(times[0]) == _WEAK else []
            doubt = f"{shown(rivals)} could also hold the times. If so, give time=." * bool(rivals)
        else:
            best = self._unnamed_times(numeric, unknown, failures)
            sure = len(self.free) == 1 or best == failures or not any(p.column.name for p in best)
            doubt = f"No column has a usual name for times, so {shown(best)} was taken (time=)."
            doubt *= not sure
        if not best:
            raise DataError(
                f"No column holds times. The columns are {shown(self.all)}. "
                "Name one with time=, or two with start= and end=, or check separator=."
            )
        if len(best) > 1:
            raise DataError(
                f"The columns {shown(best)} could each hold the times. Choose one with time=, by "
                "name or number, and name the others with status=, count=, removed= or "
                "suspensions=. For intervals give lower= and upper=. If every cell is a time, "
                "give time='all'. In a warranty chart, name the column of shipments 'shipped'."
            )
        if doubt:
            self.log.note(doubt, caution=True)
        return best[0]

    def _unnamed_times(
        self, numeric: list[Profile], unknown: list[Profile], failures: list[Profile]
    ) -> list[Profile]:
        """A column named "failures" lists their times, unless it may count them."""
        tallies = failures + self.about("censoring", "status")
        if failures and any(profile.gaps or not profile.whole for profile in tallies):
            return failures
        periods = [p for p in numeric if not p.name.role and p.column.name]
        if failures:
            return (periods if self.named("inspected") else []) or failures + periods
        counting = [profile for profile in numeric if profile.name.role in ("", "count")]
        return unknown or counting or (self.free if len(self.free) == 1 else [])

    def find_inspections(self) -> None:
        """Columns that count the units inspected at each time, and those found failed."""
        told = [self.taken["count"]] if "count" in self.taken else []
        pool = self.free + told
        failed = [p for p in pool if p.name.role == "status" and p.name.about == "failure"]
        if len(failed) != 1 or self.coded or self.taken.keys() & {"status", "upper", "start"}:
            return
        name, numeric = failed[0].name, failed[0].numeric
        counts = numeric and not name.rank and (name.tally or "event" not in failed[0].words)
        sizes = [p for p in pool if p.name.role == "inspected" and p.numeric and not p.flag]
        if not sizes and told != failed and not failed[0].flag:
            sizes = told  # beside numbers of failures, count= can only mean all that were seen
        if sizes and counts and not any(profile.worded for profile in pool):
            self.free = pool
            self.taken.pop("count", None)
            self.take("failed", failed)
            self.take("inspected", sizes, "count")
            self.take("passed", self.about("censoring", "status"), "removed")

    def find_suspensions(self) -> None:
        """A column that lists the times of suspensions beside one that lists failures."""
        time = self.taken.get("time")
        settled = self.taken.keys() & {"status", "failed"}
        if not time or settled or self.about("failure", "status", "time"):
            return
        listed = []
        for profile in self.about("censoring", "status", "time"):
            plural = profile.name.tally or profile.name.role == "time"
            if profile.flag or profile.empty:
                is_list = plural and profile.gaps and time.name.about == "failure"
            else:
                paired = time.name.about == "failure" and "0" not in profile.codes
                uneven = profile.gaps and profile.name.role == "time"
                is_list = paired or time.gaps or uneven or not profile.whole
            listed += [profile] * is_list
        self.take("suspensions", listed)

    def find_tallies(self) -> None:
        """Columns that count the failures and the suspensions at each time."""
        if self.taken.keys() & {"count", "failed"}:
            return
        failed = [profile for profile in self.about("failure", "status") if not profile.name.rank]
        left = self.about("censoring", "status")
        many = any(profile.codes - {"0", "1", ""} for profile in failed + left)
        plural = any(profile.name.tally for profile in failed + left)
        flags = [p for p in self.named("status") if (p.flag or p.worded) and not p.name.tally]
        tallies = [p for p in failed if p.name.tally and p.codes - {"0", "1"}]
        if tallies and (flags or "status" in self.taken) and not left:
            # Beside flags, "n_events" is the number of units in a row, whatever became of them.
            self.take("count", [] if self.named("count") else tallies)
        elif self.coded or "status" in self.taken:
            return
        elif "upper" in self.taken:
            self.take("count", failed if many or plural else [])
        elif failed and (many or plural if left else plural and (many or self.named("removed"))):
            self.take("failed", failed, "count")
            self.take("suspended", left, "removed")
        elif many and plural:
            self.take("removed", left)

    def find_status(self) -> None:
        if self.taken.keys() & {"status", "failed"} or "status" in self.declined:
            return
        named = [p for p in self.named("status") if not p.empty and not p.dated]
        named += [p for p in self.named("time") if p.name.about == "censoring" and p.flag]
        readable = [profile for profile in named if profile.worded or profile.flag]
        sure = [profile for profile in readable if profile.worded or profile.name.about]
        if len(sure) == 2 and not self.coded:
            self.take("confirm", [sure.pop()])
        worded = [profile for profile in self.free if profile.worded]
        nameless = self.coded or not any(profile.column.name for profile in self.all)
        binary = [profile for profile in self.free if profile.flag and nameless]
        blank = [profile for profile in self.about("failure", "status") if profile.empty]
        modes = [profile for profile in self.free if profile.modes]
        named = [p for p in named if self.coded or p.numeric or not names_mode(p.column.name)]
        holding = [profile for profile in self.free if profile.codes & self.codes]
        self.take(
            "status", sure or readable or worded or modes or named or binary or blank or holding
        )

    def find_others(self) -> None:
        if "failed" not in self.taken:
            counts = self.named("count")
            # "n" and "number" also stand for a serial number, or for the units still at risk.
            likely = [p for p in counts if p.numeric and not p.index and not p.falls]
            likely = [profile for profile in likely if profile.words == ["n"] or profile.repeats]
            self.take("count", [profile for profile in counts if not profile.name.rank] or likely)
        if "start" not in self.taken:
            self.take("entry", [p for p in self.named("entry") if not p.dated and not p.empty])
        if "time" in self.taken:
            self.take("removed", [p for p in self.named("removed") if not p.dated and not p.empty])
