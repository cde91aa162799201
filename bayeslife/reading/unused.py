"""Columns without a role. One that could change the meaning of the rows is never passed quietly.

It could count units, hold ages at entry, mark censoring, or show that a unit has several rows. A
name is believed first. Where the name says nothing, as in another language, the values decide.
"""

import re
from dataclasses import dataclass

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.columns import is_text, levels_of
from bayeslife.data.naming import BRACKETS, names_mode, names_stress, vocabulary
from bayeslife.reading.flags import HINTS, WORDS
from bayeslife.reading.names import UNITS, UNITS_ON_TEST
from bayeslife.reading.numbers import MISSING
from bayeslife.reading.profile import Profile
from bayeslife.reading.table import Log
from bayeslife.text import listing, quote

_GROUPS = vocabulary(
    "supplier vendor manufacturer maker brand make lot batch site plant factory line machine "
    "operator technician inspector tester shift design type model version variant material colour "
    "color region country city customer location position group arm treatment trt sex gender inst "
    "institution centre center lab rig chamber spool product part lieferant hersteller charge "
    "standort gruppe fournisseur fabricant groupe proveedor fornecedor fabricante lote grupo sexo"
)
_MEASURES = vocabulary("age year cost price length width diameter thickness size mass score")
_IDS = vocabulary("id serial sn no nr num number #")
_UNIT = vocabulary(
    "unit item device system engine vehicle asset equipment subject patient specimen component"
)
_COUNTING = re.compile(
    r"^(n|no|num|number|#) \w|\b(counts?|qty|(group|sample) size|weights?)$|^(w|wt|wgt|total)$|"
    r"fr[eé][qc]u|[cq]u?anti[td]|multiplic|anzahl|häufig|menge|stück|gewicht|nombre|effectif|poids|"
    r"n[uú]mero d|peso|aantal|antal|liczba|ilość|počet|adet|колич|кол во|числ|[数수]量?$"
)
_ENTERING = re.compile(r"eintritt|entr[eé]e|entrada|ingres|tronca|trunca|delay|initial age|вход")


@dataclass(frozen=True)
class Reading:
    """What was made of a table: the roles, and for each row its first known age and its fate."""

    taken: set[str]
    declined: set[str]
    ages: Array
    failed: Array


def report_unused(unused: dict[Profile, Array], reading: Reading, log: Log) -> None:
    """Note the columns that have no role, with a warning for each that may deserve one."""
    groups = [values for profile, values in unused.items() if _is_group(profile)]
    harmless = []
    for profile, values in unused.items():
        column, role = profile.column, profile.name.role
        if profile.empty and role in {"status", "removed", "entry"} - reading.declined:
            log.note(f"Did not use {column}, which is empty.", caution=True)
        elif profile.empty or profile.index:
            harmless.append(profile)
        elif _repeats_units(profile, values, groups, reading):
            log.note(
                f"Ids repeat in {column}. Repeated measurements or repairs of one unit are not "
                "lifetimes, but each row was read as the life of another unit. If these are ids of "
                "units, give one row for each: its age at its first failure, or when last seen.",
                caution=True,
            )
        elif doubts := _doubts(profile, values, reading):
            held = listing([quote(cell) for cell in dict.fromkeys(column.sample)], 4)
            log.note(f"Did not use {column}, which holds {held}. {' '.join(doubts)}", caution=True)
        else:
            harmless.append(profile)
    if names := [quote(p.column.name) if p.column.name else p.column.number for p in harmless]:
        log.note(f"Other columns: {listing(names, 20)}.")


def _doubts(profile: Profile, values: Array, reading: Reading) -> list[str]:
    """The roles that a column may have, each with the option that would give it."""
    column, role, doubts = profile.column, profile.name.role, {}
    key = repr(column.name or column.number)
    if _may_censor(profile, reading):
        doubts[""] = f"If it says which units failed, give status={key} and failure_code=."
        if profile.numeric and not profile.flag:
            doubts["removed"] = f"If it counts units withdrawn, give removed={key}."
            if profile.name.about == "censoring":
                doubts["suspensions"] = f"If it lists their times, give suspensions={key}."
    if not profile.numeric and not profile.dated:
        return list(doubts.values())
    if _may_enter(profile, values, reading):
        doubts["entry"] = f"If it says when each unit came under observation, give entry={key}."
    if profile.numeric and "risk" in profile.words:
        if not reading.taken & {"status", "suspended", "removed"}:
            doubts[""] = "The units that outlived the test need a column of suspensions."
    elif profile.numeric and _may_count(profile, values, reading):
        what = "inspected at each time" if "failed" in reading.taken else "in each row"
        whole = "" if profile.whole else "round it to whole units and "
        doubts["count"] = f"If it counts the units {what}, {whole}give count={key}."
    if profile.numeric and role in ("removed", "lower", "upper") and not profile.name.rank:
        doubts[role] = f"If it is needed, give {role}={key}."
    return [doubt for option, doubt in doubts.items() if option not in reading.declined]


def _is_group(profile: Profile) -> bool:
    """Whether the name is that of a stress, or of a group such as a supplier."""
    words = set(profile.words)
    return names_stress(profile.column.name) or bool(words & _GROUPS and words != {"type"})


def _is_understood(profile: Profile) -> bool:
    """Whether the name says what the column holds, so that its values need no second look."""
    name = profile.column.name
    named = _is_group(profile) or set(profile.words) & (_MEASURES | _IDS | _UNIT)
    return bool(named or profile.name.role == "label" or names_mode(name) or BRACKETS.search(name))


def _may_censor(profile: Profile, reading: Reading) -> bool:
    name, values, is_mode = profile.name, profile.codes - MISSING, names_mode(profile.column.name)
    if "status" in reading.declined:
        return profile.worded or (name.about == "censoring" and not profile.flag)
    if (name.role == "status" and not is_mode) or name.about == "censoring":
        return True
    if reading.taken & {"status", "failed", "upper", "removed", "suspensions"}:
        return False
    if any(map(HINTS.search, values)):
        return True
    if _is_group(profile) and not is_mode:
        return False
    if profile.numeric:
        small = (profile.whole and not _is_understood(profile)) or values <= {"-1", "0", "1"}
        coded = (small or is_mode) and bool(values & {"-1", "0", "1"}) and values != {"1"}
        return (coded and (len(values) <= 4 or "0" in values)) or (
            profile.gaps and name.role != "label"
        )
    if name.role == "label" or profile.dated:
        return profile.flag or (profile.dated and profile.gaps)
    if profile.flag or profile.codes & MISSING - {"unknown"} or values & WORDS.keys() - {"c"}:
        return True
    # Letters from A, and names with digits in them, are how groups are labelled.
    labels = "a" in values or all(re.search(r"\d|\b[a-z]$", x) and len(x) > 1 for x in values)
    return 1 < len(values) <= 4 and profile.repeats and not labels and not is_mode


def _may_count(profile: Profile, values: Array, reading: Reading) -> bool:
    name, words = profile.column.name, profile.words
    if reading.taken & {"count", "inspected", "suspended"} or names_stress(name):
        return profile.name.role == "count" and "count" in reading.taken
    if profile.name.role in ("count", "inspected") or set(words) & UNITS_ON_TEST:
        return True
    if _COUNTING.search(" ".join(words)) and not BRACKETS.search(name):
        return not set(words) & UNITS
    if not profile.whole or profile.gaps or is_text(values) or values.max() < 2:
        return False
    if not name:
        return profile.column.number > 1
    if profile.name.role or _is_understood(profile) or "removed" in reading.taken:
        return False
    # Counts are uneven. Codes and ids run without a gap, and the levels of a setting all recur.
    distinct, times = np.unique(values, return_counts=True)
    even = np.ptp(distinct) < len(distinct) or times.min() > 1 or distinct[-1] < 2 * distinct[0]
    return bool(not even or np.mean(values == 1) > 2 / 3)


def _may_enter(profile: Profile, values: Array, reading: Reading) -> bool:
    name, ages = profile.name, reading.ages
    if profile.dated:
        return name.role == "entry" and "start" in reading.taken
    if name.role in ("entry", "start") or _ENTERING.search(profile.column.name.lower()):
        return "entry" not in reading.taken or name.role == "entry"
    timed = name.role == "time"
    if name.role == "count" or _COUNTING.search(" ".join(profile.words)):
        return False
    if "entry" in reading.taken or is_text(values) or profile.flag or _is_group(profile):
        return False
    if (not timed and _is_understood(profile)) or not ((values >= 0) & (values <= ages)).all():
        return False
    # A small number is below every age by chance. Ages at entry are of the size of the others,
    # or are 0 for the units that were watched from new.
    reach = values.max() * (10 if values.min() == 0 else 1)
    return bool(reach > ages.min() or (timed and name.rank < 3 and "time" not in reading.taken))


def _repeats_units(profile: Profile, values: Array, groups: list[Array], reading: Reading) -> bool:
    """Whether a column tells units apart, and some of them have several rows."""
    words, name = set(profile.words), profile.column.name
    machine = words - _IDS == {"machine"}
    if (_is_group(profile) and not (machine and words & _IDS)) or names_mode(name):
        return False
    if profile.name.role not in ("", "label") or reading.taken & {"failed", "suspensions"}:
        return False
    known = np.array([text.lower() not in MISSING for text in profile.column.levels[1]])
    rows = known[profile.column.levels[0]]
    ids, ages, failed = profile.column.levels[0][rows], reading.ages[rows], reading.failed[rows]
    n_ids = int(known.sum())
    if n_ids == len(ids) or profile.codes <= UNITS:
        return False
    # Units are often numbered afresh in each group.
    keys = np.column_stack(
        [ids, *(levels_of(group)[1][rows] for group in groups if group is not values)]
    )
    if groups and len(np.unique(keys, axis=0)) == len(ids):
        return False
    # With ages at entry, the rows of a unit may be the stages of its one life.
    if "entry" in reading.taken and np.bincount(ids, failed).max() <= 1:
        return False
    if profile.words and (profile.words[-1] in _IDS or words & {"id", "serial"}):
        return True
    if n_ids < 3 or "count" in reading.taken:
        return False
    # Measurements come at the same ages for each unit. A history of repairs ends once.
    n_ages = len(np.unique(ages))
    measured = n_ages > 2 and n_ids * n_ages <= 1.25 * len(ids) <= 1.25 * n_ids * n_ages
    repaired = (np.bincount(ids, ~failed)[np.unique(ids)] == 1).all()
    return (
        bool(words & _UNIT and words <= _UNIT | {"name"}) or (measured and failed.all()) or repaired
    )
