"""Numbers as people write them: decimal commas, thousands separators, units and marks."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.naming import vocabulary
from bayeslife.reading.names import UNITS
from bayeslife.reading.table import Column, Log, Table

MISSING = vocabulary("na n/a n.a. nan nat null none <na> - -- – — . ? missing unknown") | {""}
INFINITE = vocabulary("inf +inf infinity infinite ∞")
_CELL = re.compile(
    r"(?P<before>[<>≤≥]=?|\*)? ?(?P<digits>[+-]?[.,]?\d[\d.,'’ \u202f]*?(?:[eE][+-]?\d+)?)"
    r" ?(?P<unit>[^\W\d]*) ?(?P<after>[*+]?)"
)
_DECIMAL_COMMA = "Commas in numbers are decimal marks."
_GROUPING = str.maketrans("", "", "'’ \u202f")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}'’ \u202f]\d{{3}})+"
    grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""  # as in India
    return re.compile(rf"[+-]?(?:{grouped}|\d*)(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numbers(NamedTuple):
    """A column as numbers, NaN where missing, with each cell's mark and their common unit."""

    values: Array
    marks: Array
    unit: str = ""


def _parts(text: str) -> tuple[str, str, str] | None:
    """The digits, the mark and the unit of a cell."""
    match = _CELL.fullmatch(text) if len(text) < 100 else None
    if not match or (match["unit"] and match["unit"].lower() not in UNITS):
        return None
    if match["before"] and match["after"]:
        return None
    mark = (match["before"] or match["after"])[:1].replace("≤", "<").replace("≥", ">")
    return match["digits"], mark, match["unit"]


def _value(digits: str, decimal: str) -> float | None:
    if not _GRAMMARS[decimal].fullmatch(digits):
        return None
    digits = digits.translate(_GROUPING).replace("," if decimal == "." else ".", "")
    return float(digits.replace(",", "."))


def is_number(text: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    parts = _parts(text)
    return parts is not None and any(grammar.fullmatch(parts[0]) for grammar in _GRAMMARS.values())


def is_numeric(column: Column) -> bool:
    """Whether a column is mostly numbers. A few bad cells must not hide it."""
    cells = [cell for cell in column.sample if cell.lower() not in MISSING | INFINITE]
    return 2 * sum(map(is_number, cells)) >= max(len(cells), 1)


def counts_rows(cells: list[str]) -> bool:
    """Whether these cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    counting = ([str(start + at) for at in range(len(cells))] for start in (0, 1))
    return len(cells) > 2 and cells in counting


def _plain(column: Column, mark: str) -> Array | None:
    """All values at once, where no cell has more than digits and this decimal mark."""
    text = np.where(column.blank, "nan", column.text) if column.blank.any() else column.text
    if mark == ",":
        if _holds(column, "."):
            return None
        text = np.strings.replace(text, ",", ".")
    try:
        with np.errstate(over="ignore"):
            return None if _holds(column, "_") else text.astype(float)
    except ValueError:
        return None


def _holds(column: Column, character: str) -> bool:
    return bool((np.strings.find(column.text, character) >= 0).any())


def parse(column: Column, table: Table, decimal: str | None, log: Log) -> Numbers:
    """Read a column, and refuse the first cell that is not a number."""
    typed = (column.typed | column.blank).all()
    mark = "." if typed else decimal or next(_evidence(column.sample), None)
    if (mark or not _holds(column, ".")) and (values := _plain(column, mark or ".")) is not None:
        if mark == ",":
            log.note(_DECIMAL_COMMA)
        return Numbers(values, np.zeros(len(values), "U1"))
    codes, texts = column.levels
    parts = [_parts(text) for text in texts]
    mark = decimal or _decimal_mark(column, parts, table)
    read = [
        _value(part[0], mark) if part else _special(text)
        for part, text in zip(parts, texts, strict=True)
    ]
    rule = "that is not a number"
    if any(part and value is None for part, value in zip(parts, read, strict=True)):
        rule += f" when the decimal mark is {mark!r}. Correct it, or set the mark with decimal="
    column.require(np.array([value is not None for value in read])[codes] | column.typed, rule)
    values = np.array(read, dtype=float)[codes]
    values[column.typed] = column.text[column.typed].astype(float)
    units = np.array([part[2] if part else "" for part in parts])[codes]
    unit = str(units[np.argmax(np.isfinite(values))])
    rule = "its unit is not that of the first number. Give every time in the same unit"
    column.require((units == unit) | ~np.isfinite(values), rule)
    if mark == "," and any("," in text for text in texts):
        log.note(_DECIMAL_COMMA)
    elif any(part and {".": ",", ",": "."}[mark] in part[0] for part in parts):
        log.note(f"{'Commas' if mark == '.' else 'Points'} in numbers separate thousands.")
    return Numbers(values, np.array([part[1] if part else "" for part in parts], "U1")[codes], unit)


def _special(text: str) -> float | None:
    return np.inf if text.lower() in INFINITE else np.nan if text.lower() in MISSING else None


def _evidence(cells: list[str]) -> Iterator[str]:
    """The decimal mark of each cell that can be read in only one way."""
    for part in filter(None, map(_parts, cells)):
        marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(part[0])]
        if len(marks) == 1:
            yield marks[0]


def _decimal_mark(column: Column, parts: list[tuple[str, str, str] | None], table: Table) -> str:
    codes = column.levels[0]
    written = np.unique(codes[~column.typed]).tolist()
    digits = {code: part[0] for code in written if (part := parts[code])}
    if mark := next(_evidence(list(digits.values())), None):
        return mark
    valid = {code: text for code, text in digits.items() if is_number(text)}
    doubtful = [code for code, text in valid.items() if "," in text or "." in text]
    if not doubtful:
        return "."
    others = [c for c in table.columns if is_numeric(c) and not c.typed.any()]
    elsewhere = {mark for other in others for mark in _evidence(other.sample)}
    if len(elsewhere) == 1:
        return elsewhere.pop()
    # Whole numbers below 1000 beside 1,419 or 1.419 are how grouped thousands look.
    beside_whole = any(text.isdigit() and 2 <= len(text) <= 3 for text in digits.values())
    if not any("," in digits[code] for code in doubtful):
        if not beside_whole and table.separator != ";":
            return "."
    elif table.separator == "," and beside_whole:
        return "."
    text = digits[doubtful[0]]
    column.refuse(
        np.argmax(codes == doubtful[0]),
        f"that is {_value(text, '.'):g} with decimal='.' and {_value(text, ','):g} with "
        "decimal=',', and no other cell settles which. Give one of the two",
    )
