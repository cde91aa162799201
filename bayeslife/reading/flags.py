"""Flags that tell failures from censored units."""

import re
from typing import Any, NoReturn

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.naming import names_mode, vocabulary, words_of
from bayeslife.errors import DataError
from bayeslife.reading.names import understand
from bayeslife.reading.numbers import MISSING
from bayeslife.reading.table import Column, Log, tidy
from bayeslife.text import listing, quote

FAILURE, RIGHT, LEFT, INTERVAL = range(4)
_KINDS = ("failure", "right censored", "left censored", "interval censored")
WORDS = {
    word: kind
    for kind, words in {
        FAILURE: "f fail fails failed failure failures dead died death deceased event exact "
        "observed uncensored not_censored broken broke ausfall ausgefallen defekt",
        RIGHT: "s susp suspend suspended suspension suspensions survive survived survivor "
        "surviving c cens censor censored rc right right_censored alive running still_running "
        "working operating in_service ok pass passed runout run_out withdrawn unfailed not_failed "
        "no_failure no_event zensiert intakt + *",
        LEFT: "left left_censored lc",
        INTERVAL: "interval interval_censored ic",
    }.items()
    for word in vocabulary(words)
}
HINTS = re.compile(
    r"cens|susp|surviv|running|alive|withdr|remov|not? fail|in service|run.?out|end of|still"
)
RIGHT_TRUNCATION = (
    "right truncation means that a unit is in the data only because it failed by some age. Rows "
    "cannot hold that, and to ignore it would understate the lives. If all units failed and share "
    "one limit, remove the column and fit bayeslife.truncated(family, upper=limit)"
)
_TRUE = vocabulary("1 true t yes y x ja wahr oui vrai")
_FALSE = vocabulary("0 false no n nein falsch non faux")
_LEGEND = re.compile(
    r"(?<![\w.])(-?\d|true|false|yes|no)\s*(?:=|:|->|if |for |means )\s*([a-z]+)[ -]?([a-z]*)"
)
_LEGEND_REVERSED = re.compile(r"((?:not|no|left|right)[ -])?([a-z]+)\s*[=:]\s*(\d)(?![\w.])")


def code_of(cell: Any) -> str:
    """One spelling for each flag: "Right-Censored." is "right censored", and 1.0 is "1"."""
    text = tidy(str(cell)).strip().lower()
    try:
        return f"{float(text.replace(',', '.')) + 0:.15g}"
    except ValueError:
        return " ".join(re.split(r"[\s_-]+", text.rstrip("."))).strip() or text


def codes_of(column: Column) -> set[str]:
    """The distinct flags of a column, or some of them where there are too many to be flags."""
    head = {code_of(cell) for cell in column.sample}
    return head if len(head) > 12 else set(map(code_of, column.levels[1][:1000]))


def is_binary(codes: set[str]) -> bool:
    codes = codes - MISSING
    return bool(codes) and (codes <= _TRUE | _FALSE | {"f"} or codes <= {"1", "2"})


def is_worded(codes: set[str]) -> bool:
    """Whether these are unmistakably words for failure and survival, whatever the column's name."""
    known = codes & WORDS.keys()
    failures = {code for code in known if WORDS[code] == FAILURE}
    return bool(failures) and known != {"f"} and 2 * len(known) > len(codes - MISSING)


def lists_modes(column: Column, codes: set[str]) -> bool:
    """Whether a column names how each unit failed, and has a word such as Censored for the rest."""
    name, running = understand(column.name), set(filter(_means_running, codes))
    modes = codes - running - MISSING - _TRUE - _FALSE - WORDS.keys()
    if names_mode(column.name) or words_of(column.name) == ["failure"]:
        return bool(running) and bool(modes or codes - running - WORDS.keys())
    # Beside a word for failure, or in a column of statuses, other words are not known to be modes.
    plain = not name.role and not name.about and codes == running | modes and len(codes) <= 12
    return plain and bool(modes) and any(code.startswith(("cens", "susp")) for code in running)


def says_more(status: Column) -> bool:
    """Whether a column of statuses tells more than which units failed, as failure modes do."""
    codes = codes_of(status)
    return names_mode(status.name) or not (is_binary(codes) or codes - MISSING <= WORDS.keys())


def late_entries(column: Column) -> Array:
    """For each row, whether its flag of truncation says that the unit entered late."""
    positions, texts = column.levels
    codes = np.array([code_of(text).removesuffix(" truncated") for text in texts])
    column.require(~np.isin(codes, ["right", "interval"])[positions], RIGHT_TRUNCATION)
    late = np.isin(codes, [*_TRUE, "left", "truncated"])
    plain = np.isin(codes, [*_FALSE, *MISSING, "f", "exact", "not", "untruncated"])
    column.require((late | plain)[positions], "write Left for a late entry, and otherwise None")
    return late[positions]


def _means_running(code: str) -> bool:
    """As the name of a mode, C may be the third one, and Right a side."""
    return WORDS.get(code) == RIGHT and code not in ("c", "s", "right")


def parse(column: Column, failure_code: Any, remarks: list[str], log: Log) -> Array:
    """For each row FAILURE, RIGHT, LEFT or INTERVAL."""
    positions, texts = column.levels
    codes = [code_of(text) for text in texts]
    if failure_code is not None:
        meaning = _as_told(column, set(codes), failure_code, log)
    elif lists_modes(column, set(codes)):
        meaning = _as_modes(column, set(codes), log)
    else:
        meaning = _as_written(column, set(codes), remarks, log)
    kinds = np.array([meaning.get(code, -1) for code in codes])[positions]
    absent = np.array([code in MISSING for code in codes])[positions]
    column.require((kinds >= 0) | ~absent, "each row must say whether its unit failed")
    column.require(
        kinds >= 0,
        "that is not a known flag such as F or S, failed or suspended, 1 or 0. Correct it, or "
        "give every flag of a failure with failure_code=, or another column with status=",
    )
    spelled = {
        code: quote(text) if text else "empty" for text, code in zip(texts, codes, strict=True)
    }
    parts = [
        f"{listing(flags)} = {name}"
        for kind, name in enumerate(_KINDS)
        if (flags := [text for code, text in spelled.items() if meaning[code] == kind])
    ]
    log.note(f"Status is from {column}: {'; '.join(parts)}.")
    return kinds


def _as_told(column: Column, codes: set[str], failure_code: Any, log: Log) -> dict[str, int]:
    wanted = {code_of(code) for code in str(failure_code).split(",")}
    for synonyms in (_TRUE, _FALSE):
        wanted |= synonyms if wanted & synonyms and codes <= _TRUE | _FALSE else set()
    if not wanted & codes and not (len(codes) == 1 and is_binary(codes | wanted)):
        raise DataError(
            f"failure_code={failure_code!r} is nowhere in {column}, which holds {_shown(codes)}."
        )
    if codes >= {"-1", "0", "1"}:
        _ambiguous(column, codes, "one failure code cannot tell three kinds apart")
    # An empty cell is the opposite of a lone flag, or the lack of a mode. Otherwise it is a gap.
    gaps = MISSING - {""} if len(codes - {""}) == 1 else MISSING
    others = codes - wanted - (gaps if not names_mode(column.name) else set())
    meaning = {code: WORDS.get(code, RIGHT) or RIGHT for code in others}
    censored = {code for code in others if meaning[code] == RIGHT}
    if "" in censored or (len(censored) > 1 and any(WORDS.get(c) != RIGHT for c in censored)):
        log.note(f"In {column}, {_shown(censored)} count as right censored.", caution=True)
    return meaning | dict.fromkeys(wanted, FAILURE)


def _as_modes(column: Column, codes: set[str], log: Log) -> dict[str, int]:
    if not names_mode(column.name):
        log.note(f"The other words in {column} were taken for failure modes (failure_code=).", True)
    unclear = {code for code in codes if HINTS.search(code)} | MISSING - {"unknown", "?"}
    running = dict.fromkeys(filter(_means_running, codes), RIGHT)
    return dict.fromkeys(codes - unclear, FAILURE) | running


def _as_written(column: Column, codes: set[str], remarks: list[str], log: Log) -> dict[str, int]:
    name = understand(column.name)
    meaning = {code: WORDS[code] for code in codes & WORDS.keys()}
    false = _FALSE | ({"f"} if "t" in codes else set())
    false |= {""} if codes == {"x", ""} else set()
    if (codes in ({"+", ""}, {"*", ""}) and name.about != "failure") or codes == {"+", ""}:
        return meaning | {"": FAILURE}
    if codes == {"f"} and name.about == "failure" and name.rank == 0:
        _ambiguous(column, codes, "F can stand for failed or for false")
    if "none" in codes and name.about != "failure" and meaning.keys() & {"right", "left"}:
        meaning["none"] = FAILURE
    digits = {code for code in codes if code.lstrip("-").isdigit()}
    if not digits and not codes & (_TRUE | false):
        return meaning
    legend = _legend(column.name) or _legend("\n".join(remarks))
    if legend.keys() >= codes - MISSING:
        return legend
    if digits - {"0", "1"}:
        usual = name.about == "failure" and (name.rank or "event" in words_of(column.name))
        if digits == {"1", "2"} and usual and not legend:
            if 5 * (column.text == "2").sum() < len(column.text):
                log.note(
                    f"Few rows of {column} hold 2, which is a failure as in R. "
                    "If 1 is the failure, give failure_code=1.",
                    caution=True,
                )
            return meaning | {"2": FAILURE, "1": RIGHT}
        _ambiguous(column, codes, "these codes have no usual meaning")
    stated = {
        (code in _TRUE) == (kind == FAILURE)
        for code, kind in legend.items()
        if code in _TRUE | false
    }
    if len(stated) == 1:
        true_fails = stated.pop()
    elif name.about and not stated:
        true_fails = name.about == "failure"
    elif not column.name and not stated:
        true_fails = True
        log.note(
            f"Column {column.number} has no name: 1, yes or true was taken for a failure. "
            "If it marks censored units, give failure_code=.",
            caution=True,
        )
    else:
        _ambiguous(column, codes, "packages disagree on which of these is a failure")
    yes, no = (FAILURE, RIGHT) if true_fails else (RIGHT, FAILURE)
    return meaning | dict.fromkeys(_TRUE, yes) | dict.fromkeys(false, no)


def _legend(text: str) -> dict[str, int]:
    """The codes that a header or a remark explains, as in "1 = censored" or "failed: 1"."""
    text, legend = text.lower(), {}
    for code, first, second in _LEGEND.findall(text):
        if (kind := WORDS.get(f"{first} {second}", WORDS.get(first))) is not None:
            legend[code] = kind
    for before, word, code in [] if legend else _LEGEND_REVERSED.findall(text):
        # "Failures: 1" in a title is a count, so a plural explains nothing.
        if not word.endswith("s") and (kind := WORDS.get(code_of(before + word))) is not None:
            legend[code] = kind
    return legend


def _ambiguous(column: Column, codes: set[str], cause: str) -> NoReturn:
    advice = "Give the flag of a failure with failure_code=: all others are then right censored."
    if "-1" in codes:
        legend = (
            "Some packages write -1 for left censored. Say in the column's name what each flag "
            "means, as in 'status (-1=left 0=failed 1=right)', and give no failure_code=."
        )
        advice = legend if len(codes - MISSING) > 2 else f"{advice} {legend}"
    elif all(map(str.isdigit, codes - MISSING)) and not codes - MISSING <= {"0", "1"}:
        advice += (
            " If the column counts units that were withdrawn, name it with removed=, and if they "
            "failed at exactly that time, with count=. If they were found failed at an "
            "inspection, the numbers examined need a column named 'inspected'."
        )
    raise DataError(
        f"The flags in {column} are {_shown(codes)}: {cause}. {advice} Only if every unit failed, "
        "give status='none'."
    )


def _shown(codes: set[str]) -> str:
    return listing([quote(code) if code else "empty cells" for code in sorted(codes)])
