"""Dates as people and spreadsheets write them."""

import datetime
import re

import numpy as np

from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.reading.numbers import MISSING
from bayeslife.reading.table import Column, Log

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY_0 = datetime.datetime(1899, 12, 30)  # from which spreadsheets count
_MICROSECONDS = 86_400e6  # in a day
# Databases write a date such as 2099-12-31 or 9999-12-31 for an end that has not come.
NEVER = (datetime.datetime(2099, 1, 1) - _DAY_0).days

_TIME = r"(?P<clock>(?:,? +|T)\d\d?:\d\d.*)?"
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]*\.?"
_WEEKDAY, _NTH = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?", r"(?:st|nd|rd|th|\.)?"
_NUMERIC = re.compile(rf"(?P<a>\d{{1,4}})([-/.])(?P<b>\d\d?)\2(?P<c>\d{{1,4}}){_TIME}")
_COMPACT = re.compile(r"(?P<a>(?:19|20|99)\d\d)(?P<b>0\d|1[012])(?P<c>[0-3]\d)(?P<clock>)")
_MONTH_BETWEEN, _MONTH_FIRST = (
    re.compile(rf"{_WEEKDAY}{start}(?P<c>\d\d(?:\d\d)?|(?<!\d)\d){_TIME}", re.IGNORECASE)
    for start in (
        rf"(?P<a>\d\d?|\d{{4}}){_NTH}[- /]?{_MONTH},?[- /]?",
        rf"{_MONTH}[- /](?P<a>\d\d?){_NTH},?[- /]",
    )
)
_SERIAL = re.compile(r"(?:[2-7]\d{4}|2958465)(?:[.,]\d+)?")  # 1954 to 2118, or 9999-12-31
_CLOCK = re.compile(
    r"[, T]+(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)? ?(?:Z|UTC|GMT)? ?"
    r"(?:([+-])(\d\d?):?(\d\d)?)?(?: \(.*\))?",
    re.IGNORECASE,
)


def _match(text: str) -> re.Match[str] | None:
    return (
        _NUMERIC.fullmatch(text) or _MONTH_BETWEEN.fullmatch(text) or _MONTH_FIRST.fullmatch(text)
    )


def is_date(text: str) -> bool:
    match = _match(text)
    return match is not None and (len(match["a"]) == 4 or len(match["c"]) in (2, 4))


def holds_serials(column: Column) -> bool:
    """Whether each cell is a date, or a number that a spreadsheet would show as one."""
    cells = [cell for cell in column.sample if cell.lower() not in MISSING]
    return bool(cells) and all(_SERIAL.fullmatch(cell) or is_date(cell) for cell in cells)


def holds_dates(column: Column) -> bool:
    """Whether a column is mostly dates. Plain numbers need a name that says so."""
    cells = [cell for cell in column.sample if cell.lower() not in MISSING]
    numbered = all(_COMPACT.fullmatch(cell) or _SERIAL.fullmatch(cell) for cell in cells)
    named = re.search("date|datum|fecha", column.name.lower()) is not None
    return bool(cells) and ((named and numbered) or 2 * sum(map(is_date, cells)) >= len(cells))


def days(columns: list[Column], order: str | None, log: Log) -> list[Array]:
    """Each column in days since the first start, which is in the first. All share one date order.

    An empty cell is NaN, and a date that stands for "never" is infinite.
    """
    doubtful = [
        match
        for column in columns
        for text in column.levels[1]
        if (match := _match(text)) and len(match["a"]) < 4 and match.re is not _MONTH_FIRST
        if match.re is _NUMERIC or len(match["c"]) < 4
    ]
    orders = [order] if order else _orders(doubtful)
    readings = {key: [_read(column, key) for column in columns] for key in orders}
    known = [
        np.array([text.lower() not in MISSING for text in column.levels[1]])[column.levels[0]]
        for column in columns
    ]
    faults = {
        key: sum(np.isnan(values[used]).sum() for values, used in zip(reading, known, strict=True))
        for key, reading in readings.items()
    }
    # Any day passes for a year of two digits, so a mistyped date must not choose that order.
    best = min(orders[:2], key=faults.__getitem__)
    rule = "that is not a date"
    if doubtful:
        rule += f" in the order {ORDERS[best]}. Correct it, or give date_order= if all have another"
        log.note(f"Dates are in the order {ORDERS[best]}.")
    for column, values, used in zip(columns, readings[best], known, strict=True):
        column.require(~(np.isnan(values) & used), rule)
    for other in (key for key in orders if key != best and not faults[key]):
        for column, one, two in zip(columns, readings[best], readings[other], strict=True):
            if (differ := (one != two) & ~np.isnan(one)).any():
                raise DataError(
                    f"{column.place(int(np.argmax(differ)))}, and no date shows whether the order "
                    f"is {ORDERS[best]} or {ORDERS[other]}. "
                    f"Give date_order={best!r} or date_order={other!r}."
                )
    origin = np.nanmin(np.r_[readings[best][0], NEVER * _MICROSECONDS])
    return [
        np.where(values >= NEVER * _MICROSECONDS, np.inf, (values - origin) / _MICROSECONDS)
        for values in readings[best]
    ]


def _orders(dates: list[re.Match[str]]) -> list[str]:
    """The orders in which such dates are written. With points or a month's name, the day leads."""
    numeric = [date for date in dates if date.re is _NUMERIC]
    if all(date[2] == "." for date in numeric):
        return ["dmy"]
    short = all(len(date["a"]) == len(date["c"]) == 2 and date[2] == "-" for date in numeric)
    return list(ORDERS) if short else ["dmy", "mdy"]


def _read(column: Column, order: str) -> Array:
    codes, texts = column.levels
    return np.array([_microseconds(text, order) for text in texts])[codes]


def _microseconds(text: str, order: str) -> float:
    """The time since day 0, or NaN for what is not a date in this order."""
    if _SERIAL.fullmatch(text):
        return round(float(text.replace(",", ".")) * _MICROSECONDS, 0)
    if not (match := _match(text) or _COMPACT.fullmatch(text)):
        return np.nan
    a, c = match["a"], match["c"]
    if name := match.groupdict().get("month"):
        b = str(MONTHS.index(name.lower()) + 1)
        order = "ymd" if order == "ymd" and match.re is _MONTH_BETWEEN and len(c) < 4 else "dmy"
    else:
        b = match["b"]
    fields = dict(zip("ymd" if len(a) == 4 else order, (a, b, c), strict=True))
    year, month, day = (int(fields[key]) for key in "ymd")
    year += 0 if len(fields["y"]) == 4 else 2000 if year < 69 else 1900
    try:
        moment = datetime.datetime(year, month, day) - _DAY_0 + _since_midnight(match["clock"])
    except ValueError:
        return np.nan
    return moment / datetime.timedelta(microseconds=1) if len(fields["y"]) in (2, 4) else np.nan


def _since_midnight(clock: str | None) -> datetime.timedelta:
    """A time of day as at Greenwich. An offset of +0200 is east of there: two hours ahead."""
    if not clock:
        return datetime.timedelta()
    if not (match := _CLOCK.fullmatch(clock)) or int(match[1]) > 23:
        raise ValueError(clock)
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    ahead = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    seconds = float(second.replace(",", ".") or 0)
    return datetime.timedelta(hours=hours, minutes=int(minute) - ahead, seconds=seconds)
