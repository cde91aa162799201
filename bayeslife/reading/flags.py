"""Flags that tell failures from censored units."""

import re
from typing import Any, NoReturn

import numpy as np

from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.reading.names import understand, vocabulary, words_of
from bayeslife.reading.numbers import MISSING
from bayeslife.reading.table import Column, Log, listing, quote, tidy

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
_TRUE = vocabulary("1 true t yes y x ja wahr oui vrai")
_FALSE = vocabulary("0 false no n nein falsch non faux")
_LEGEND = re.compile(
    r"(?<![\w.])(\d|true|false|yes|no)\s*(?:=|:|->|if |for |means )\s*([a-z]+)[ -]?([a-z]*)"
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


def parse(column: Column, failure_code: Any, remarks: list[str], log: Log) -> Array:
    """For each row FAILURE, RIGHT, LEFT or INTERVAL."""
    positions, texts = column.levels
    codes = [code_of(text) for text in texts]
    if failure_code is not None:
        meaning = _as_told(column, set(codes), failure_code, log)
    else:
        meaning = _as_written(column, set(codes), remarks, log)
    kinds = np.array([meaning.get(code, -1) for code in codes])[positions]
    absent = np.array([code in MISSING for code in codes])[positions]
    column.require((kinds >= 0) | ~absent, "each row must say whether its unit failed")
    column.require(
        kinds >= 0,
        "that is not a known flag such as F or S, failed or suspended, 1 or 0. Correct it, or "
        "give the flag of a failure with failure_code=, or another column with status=",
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
    # An empty cell can be the opposite of a lone flag, but beside two flags it is a gap.
    others = codes - wanted - (MISSING - {""} if len(codes - {""}) == 1 else MISSING)
    meaning = {code: WORDS.get(code, RIGHT) or RIGHT for code in others}
    censored = {code for code in others if meaning[code] == RIGHT}
    if "" in censored or (len(censored) > 1 and any(WORDS.get(c) != RIGHT for c in censored)):
        log.note(f"In {column}, {_shown(censored)} count as right censored.", caution=True)
    return meaning | dict.fromkeys(wanted, FAILURE)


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
    raise DataError(
        f"The flags in {column} are {_shown(codes)}: {cause}. Give the flag of a failure with "
        "failure_code=. If the column holds no flags, give status='none', or name it with count= "
        "or removed=."
    )


def _shown(codes: set[str]) -> str:
    return listing([quote(code) if code else "empty cells" for code in sorted(codes)])
