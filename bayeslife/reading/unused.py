"""Columns without a role. One that could change the result is never ignored quietly."""

import re

from bayeslife.reading.flags import WORDS
from bayeslife.reading.numbers import MISSING
from bayeslife.reading.profile import Profile
from bayeslife.reading.table import Log, Table, listing, quote

_HINTS = re.compile(r"cens|susp|surviv|running|alive|withdr|remov|not? fail|in service|run.?out")
_FLAGS = "says which units failed, give status= and failure_code="


def report_unused(
    unused: list[Profile], taken: set[str], declined: set[str], table: Table, log: Log
) -> None:
    settled = "status" in declined or bool(
        taken & {"status", "failed", "upper", "removed", "suspensions"}
    )
    harmless = []
    for profile in unused:
        column = profile.column
        inert = profile.empty or profile.index or profile.name.role in declined
        expected = profile.name.role in {"status", "removed", "entry"} - declined
        if profile.empty and expected:
            log.note(f"Ignored {column}, which is empty.", caution=True)
        elif not inert and (doubt := _by_name(profile) or (not settled and _by_values(profile))):
            held = listing([quote(cell) for cell in dict.fromkeys(column.sample)], 4)
            log.note(f"Ignored {column}, which holds {held}. If it {doubt}.", caution=True)
        else:
            harmless.append(quote(column.name) if column.name else column.number)
        if column is table.columns[-1] and profile.numeric:
            short = column.rows[table.lengths < column.number]
            if len(short):
                log.note(f"Row {listing(short)}: too few cells. Check that none has shifted.", True)
    if harmless:
        log.note(f"Ignored column{'s' * (len(harmless) > 1)} {listing(harmless, 20)}.")


def _by_name(profile: Profile) -> str:
    role = "entry" if profile.name.role == "start" else profile.name.role
    if role in ("count", "removed", "entry", "lower", "upper") and profile.numeric:
        return f"is needed, name it with {role}="
    if role == "status" or profile.name.about == "censoring":
        return f"{_FLAGS}, or suspensions= for a list of times"
    nameless = not profile.column.name and profile.column.number > 1
    if profile.whole and (nameless or profile.words in (["weight"], ["weights"], ["w"])):
        return "counts units, give count="
    return ""


def _by_values(profile: Profile) -> str:
    """Whether a column looks like censoring, in a table that has no other."""
    values, labels = profile.codes - MISSING, profile.name.role == "label"
    if profile.numeric:
        small = (profile.whole and not labels) or values <= {"-1", "0", "1"}
        coded = small and bool(values & {"-1", "0", "1"}) and values != {"1"}
        return f"{_FLAGS}, or removed=" if coded or profile.gaps else ""
    few = 1 < len(profile.codes) <= 4 and profile.repeats
    hinted = any(
        _HINTS.search(value) or (value in WORDS and not labels and len(value) > 1)
        for value in values
    )
    return _FLAGS if few or hinted or profile.flag or (profile.gaps and not labels) else ""
