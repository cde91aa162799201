"""Ages from start and end dates."""

import re

import numpy as np

from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.reading.numbers import MISSING
from bayeslife.reading.table import Column, Log

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_CLOCK = r"((?:,? +|T)\d\d?:\d\d.*)?"
_NUMERIC = re.compile(rf"(\d{{1,4}})([-/.])(\d\d?)\2(\d{{1,4}}){_CLOCK}")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0\d|1[012])([0-3]\d)")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_NAMED = re.compile(
    rf"(?:{_DAY}[- /]?{_MONTH},?[- /]?|{_MONTH}[- ]{_DAY},?[- ])\d\d(?:\d\d)?{_CLOCK}",
    re.IGNORECASE,
)


def is_date(text: str) -> bool:
    match = _NUMERIC.fullmatch(text)
    return len(match[1]) == 4 or len(match[4]) in (2, 4) if match else bool(_NAMED.fullmatch(text))


def holds_dates(column: Column) -> bool:
    """Whether a column is mostly dates."""
    cells = [cell for cell in column.sample if cell.lower() not in MISSING]
    compact = "date" in column.name.lower() and all(map(_COMPACT.fullmatch, cells))
    return bool(cells) and (compact or 2 * sum(map(is_date, cells)) >= len(cells))


def days(columns: list[Column], order: str | None, log: Log) -> list[Array]:
    """Each column in days from a common origin, NaN where empty. All share one date order."""
    doubtful = [
        (column, text, match)
        for column in columns
        for text in column.levels[1]
        if (match := _NUMERIC.fullmatch(text)) and len(match[1]) < 4
    ]
    orders = [order] if order else _orders([match for *_, match in doubtful])
    readings = {key: [_microseconds(column, key) for column in columns] for key in orders}
    known = [
        np.array([text.lower() not in MISSING for text in column.levels[1]])[column.levels[0]]
        for column in columns
    ]
    faults = {
        key: sum(np.isnan(values[used]).sum() for values, used in zip(reading, known, strict=True))
        for key, reading in readings.items()
    }
    best, *rest = sorted(orders, key=faults.__getitem__)
    for column, values, used in zip(columns, readings[best], known, strict=True):
        rule = "that is not a date" + f" in the order {ORDERS[best]} (date_order=)" * bool(doubtful)
        column.require(~(np.isnan(values) & used), rule)
    for other in (key for key in rest if not faults[key]):
        for column, one, two in zip(columns, readings[best], readings[other], strict=True):
            if (differ := (one != two) & ~np.isnan(one)).any():
                raise DataError(
                    f"{column.place(int(np.argmax(differ)))}, and no date shows whether the order "
                    f"is {ORDERS[best]} or {ORDERS[other]}. "
                    f"Give date_order={best!r} or date_order={other!r}."
                )
    if doubtful:
        log.note(f"Dates are in the order {ORDERS[best]}.")
    origin = np.nanmin(np.r_[readings[best][0], np.inf])
    return [(values - origin) / 86_400e6 for values in readings[best]]


def _orders(dates: list[re.Match[str]]) -> list[str]:
    """The orders in which such dates are written somewhere. With points, the day comes first."""
    if all(date[2] == "." for date in dates):
        return ["dmy"]
    short = all(len(date[1]) == len(date[4]) == 2 and date[2] == "-" for date in dates)
    return list(ORDERS) if short else ["dmy", "mdy"]


def _microseconds(column: Column, order: str) -> Array:
    import pandas as pd

    codes, texts = column.levels
    spelled = [_unambiguous(text, order) for text in texts]
    stamps = pd.to_datetime(spelled, format="mixed", utc=True, errors="coerce")
    return np.where(stamps.isna(), np.nan, stamps.as_unit("us").asi8)[codes]


def _unambiguous(text: str, order: str) -> str | None:
    """The date in a form that leaves pandas nothing to guess."""
    if _NAMED.fullmatch(text) or _COMPACT.fullmatch(text):
        return text
    if not (match := _NUMERIC.fullmatch(text)):
        return None
    fields = dict(zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True))
    year, month, day = (int(fields[key]) for key in "ymd")
    if len(fields["y"]) not in (2, 4) or month > 12:
        return None
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    return f"{year:04}-{month:02}-{day:02}{(match[5] or '').lstrip(',')}"
