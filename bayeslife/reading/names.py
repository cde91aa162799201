"""What the name of a column says about it."""

import re
from dataclasses import dataclass
from functools import lru_cache

from bayeslife.data.naming import BRACKETS, names_mode, vocabulary, words_of

UNITS = vocabulary(
    "ns us µs ms s sec secs seconds min mins minutes h hr hrs hour hours khours kh d day days "
    "kdays wk wks week weeks mo month months yr yrs year years cycle cycles kcycles km kilometres "
    "kilometers mi miles revolutions revs operations actuations stunden tage zyklen heures jours "
    "horas dias"
)
# On their own these more often name a calendar field or a symbol than a duration.
_WEAK_UNITS = vocabulary("ns us ms s min h hr d mo mi hour day week month year yr cycle")
_MULTIPLES = vocabulary("hundreds thousand thousands million millions")
_TIME = vocabulary(
    "time times life lives lifetime lifetimes lifespan duration durations ttf tte tbf futime "
    "survtime stime runtime uptime mileage odometer survival followup exit tenure zeit "
    "lebensdauer laufzeit ausfallzeit temps durée duree tiempo tempo"
)
_FAILED = vocabulary(
    "fail fails failed failure failures event events dead death deaths died observed uncensored "
    "broken cracked defective ausfall ausgefallen"
)
_SUSPENDED = vocabulary(
    "censored suspended suspension suspensions susp survivors runout runouts zensiert unfailed"
)
_RUNNING = vocabulary("survived surviving alive running working")
_CENSORING = vocabulary("censoring cnsr cen")
_CENSORING_STEM = re.compile(r"\bcens(?!us|ored)|cenz|zensur|gecens|sansür|ценз|打ち?切|删失|截尾")
_STATUS = vocabulary("status fustat delta δ")
_CODE = vocabulary("state flag indicator ind outcome result condition zustand")
_COUNT = vocabulary("count counts qty quantity quantities freq freqs frequency frequencies anzahl")
_NUMBER = _COUNT | vocabulary("n no nr num number #")
UNITS_ON_TEST = vocabulary(
    "units items subjects samples parts specimens devices components systems pieces patients "
    "cases observations"
)
_ITEMS = UNITS_ON_TEST | vocabulary("unit item group state obs")
_INSPECTED = vocabulary("inspected tested examined checked sampled trials")
_LABEL = vocabulary("id index idx serial sn row rank name rownames")
_FILLER = vocabulary("of in at the is was has a i j bound limit endpoint value") | _MULTIPLES

_BY_WORDS = {
    **dict.fromkeys(
        vocabulary(
            "lower left l lo low lb from tl xl interval_start last_inspected last_inspection"
        ),
        "lower",
    ),
    **dict.fromkeys(vocabulary("upper right u hi high ub tu xr interval_end"), "upper"),
    **dict.fromkeys(vocabulary("lower_interval interval_lower start_interval"), "lower"),
    **dict.fromkeys(vocabulary("upper_interval interval_upper end_interval"), "upper"),
    **dict.fromkeys(vocabulary("r ri"), "removed"),
}
_BY_ANY_WORD = {
    "entry": vocabulary("entry entered enter"),
    "start": vocabulary("start started tstart begin install installed installation commissioned"),
    "end": vocabulary("end ended stop stopped tstop finish finished"),
    "removed": vocabulary("removed removal removals withdrawn withdrawals"),
}


@dataclass(frozen=True)
class Name:
    """The reading of a column's name.

    `role` is time, status, count, removed, lower, upper, entry, start, end, inspected, mode,
    label, truncated (a flag of late entry), right truncation, or "".
    `about` is "failure" or "censoring" where the name says which units it speaks of, `tally`
    says that it may count them, and a lower `rank` is a surer name.
    """

    role: str = ""
    about: str = ""
    tally: bool = False
    rank: int = 0


@lru_cache(maxsize=4096)
def understand(name: str) -> Name:
    """The role that a column of this name usually has."""
    ordered = words_of(re.sub(r"\S+\s*=.*", "", BRACKETS.sub(" ", name[:200])))
    words = set(ordered) | ({"censoring"} if _CENSORING_STEM.search(" ".join(ordered)) else set())
    inside = " ".join(BRACKETS.findall(name[:200])).lower()
    if re.search(r"°|hz|^[ck]$", inside):
        return Name()
    core = [word for word in ordered if word not in _FILLER | _TIME | UNITS | {"t", "age"}]
    if core == ["to"] and ordered[0] == "to":
        return Name("upper")
    if role := _BY_WORDS.get(" ".join(core)):
        return Name(role)
    timed = bool(words & (_TIME | {"age"} | UNITS - _WEAK_UNITS))
    coded = bool(words & (_STATUS | _CODE - {"state"})) or words in ({"c"}, {"state"})
    if any(word.startswith("trunc") for word in words):
        if words & {"right", "upper", "r"}:
            return Name("right truncation")
        return Name("truncated" if coded or "type" in words else "entry")
    if len(side := words & {"lower", "upper"}) == 1 and not coded:
        return Name(side.pop(), rank=1)
    for role, known in _BY_ANY_WORD.items():
        if words & known and not coded and not (role == "removed" and timed):
            return Name(role)
    about = _about(words, timed and not coded)
    if timed and not coded:
        rank = 0 if words & _TIME and not core else 1 if words & _TIME or about else 2
        return Name("time", about, rank=3 if words == {"age"} else rank)
    if words & {"mode", "cause", "reason", "date", "rate", "risk", "cumulative"}:
        return Name("mode" if names_mode(name) else "", about)
    if (
        about
        or coded
        or words & _CENSORING
        or words == {"e"}
        or re.search(r"\bf ?/ ?s\b", name.lower())
    ):
        plural = any(word.endswith("s") for word in words & (_FAILED | _SUSPENDED))
        if words & _LABEL or (words & _NUMBER and ordered[-1] in ("no", "nr", "number", "#")):
            return Name("label")
        if not about and not words & _CENSORING and words & (_STATUS | {"e"}):
            return Name("status", "failure", rank=1)
        if words & _NUMBER and words & _CENSORING:
            about = "censoring"
        return Name("status", about, plural or bool(words & _NUMBER))
    if words & _INSPECTED and words <= _INSPECTED | _NUMBER | _ITEMS | _FILLER | {"total"}:
        return Name("inspected")
    if words & _NUMBER and words <= _NUMBER | _ITEMS | _FILLER:
        if words & (_COUNT | {"of", "in"}):
            return Name("count")
        if ordered[0] in ("n", "num", "number"):
            return Name("count", rank=1)
    if words in ({"units"}, {"items"}):
        return Name("count", rank=1)
    if words & _LABEL or (words and words <= _NUMBER | _ITEMS | {"i", "j", "sample", "specimen"}):
        return Name("label")
    if inside in UNITS or (not core and words & (UNITS | {"t"})) or words in ({"x"}, {"x", "i"}):
        return Name("time", rank=3)
    return Name()


def _about(words: set[str], timed: bool) -> str:
    # "Running hours" and "censoring time" are ages, but "running" and "censoring" are flags.
    censored = bool(words & (_SUSPENDED | (_CENSORING if timed else _RUNNING)))
    failed = bool(words & _FAILED)
    if failed == censored or (not timed and words & (_CENSORING | {"left", "interval"})):
        return ""
    return "failure" if failed != bool(words & {"not", "non"}) else "censoring"


def unit_of(name: str) -> str:
    """The unit of time in a name such as "Life (h)", "time_days" or "Thousands of Days"."""
    for inside in BRACKETS.findall(name[:200]):
        if set(words_of(inside)) & UNITS:
            return inside.strip()
    words = words_of(name)
    units = [at for at, word in enumerate(words) if word in UNITS]
    if not units:
        return ""
    sizes = [at for at, word in enumerate(words) if word in _MULTIPLES or word.startswith("10")]
    return " ".join(words[min(sizes + units[-1:]) : units[-1] + 1])
