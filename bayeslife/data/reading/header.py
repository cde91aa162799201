"""The header of a table, below whatever titles and export details stand above it."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from bayeslife.data.reading.dates import is_date
from bayeslife.data.reading.flags import WORDS, code_of
from bayeslife.data.reading.names import UNITS, Name, understand, words_of
from bayeslife.data.reading.numbers import MISSING, counts_rows, is_number
from bayeslife.data.reading.table import HEAD, Grid, Log, quote
from bayeslife.errors import DataError


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, or a mistyped one."""
    if is_number(cell) or is_date(cell):
        return True
    return bool(re.fullmatch(r"[<>~≈-]?\d\S*", cell)) and not understand(cell).role


@dataclass(frozen=True)
class Row:
    """One row near the top or the bottom of a grid."""

    cells: list[str]

    def __str__(self) -> str:
        return " ".join(self.filled)

    def __len__(self) -> int:
        return len(self.filled)

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def n_values(self) -> int:
        return sum(map(is_value, self.filled))

    @cached_property
    def known(self) -> list[Name]:
        """The usual names of columns among the cells."""
        names = (understand(cell) for cell in self.filled if not is_value(cell))
        return [name for name in names if name.role]

    @property
    def names_times(self) -> bool:
        ages = ("time", "lower", "start")
        return any(name.tally or (name.role in ages and name.rank < 3) for name in self.known)

    @property
    def is_data(self) -> bool:
        """A header may have a number, such as a year, among its names."""
        return self.n_values > 0 and not (self.names_times and len(self.known) > 2 * self.n_values)

    @property
    def is_gap(self) -> bool:
        """Whether this is a row of data that lacks its time, and so only looks like a header."""
        missing = any(
            cell.lower() in MISSING | {"inf"} or re.match(r"#[A-Z]{1,5}[/!?]", cell)
            for cell in self.filled
        )
        only_flag = len(self.cells) > 1 and code_of(self) in WORDS
        return (missing or only_flag) and not self.names_times

    @property
    def is_units(self) -> bool:
        others = [cell for cell in self.filled if not _is_unit(cell)]
        named = any(understand(cell).role or code_of(cell) in WORDS for cell in others)
        return len(others) < len(self) and not named and not self.is_data


def _is_unit(cell: str) -> bool:
    multiple = cell[0].isdigit() and bool(set(words_of(cell)) & UNITS)
    return cell[0] in "([" or cell.lower() in UNITS or multiple


def take_header(grid: Grid, log: Log) -> list[str]:
    """Remove everything above the data. Return the names of the columns, or [] without any."""
    head = [Row(cells) for cells in grid.cells[:HEAD].tolist()]
    data = [at for at, row in enumerate(head) if row.is_data]
    if not data and not (len(head) > 1 and head[0].known):
        found = f" The first row is {quote(str(head[0]))}." if head else ""
        raise DataError(f"There are no rows of data: at least one time is needed.{found}")
    at = _header_row(head, data) if data else 0
    if at is None:
        first = data[0]
        while first and head[first - 1].is_gap:
            first -= 1
        _skip_title(grid, head[:first], head[first], log)
        grid.keep(slice(first, None))
        return []
    names, body = [" ".join(cell.split()) for cell in head[at].cells], at + 1
    if not head[at].known and re.search(r"(^|\s)[<>~≈]?\d", str(head[at])):
        log.note(f"Row {grid.rows[at]} ({quote(str(head[at]))}) was taken for a header.", True)
    if head[body].is_units:
        units = [cell.strip("()[]-") for cell in head[body].cells]
        names = [f"{n} ({u})" if n and u else n for n, u in zip(names, units, strict=True)]
        log.skipped([grid.rows[body]], "the units of the columns")
        body += 1
    _skip_title(grid, head[:at], head[at + 1], log)
    length = grid.lengths[at]
    grid.keep(slice(body, None))
    return names[:length]


def _header_row(head: list[Row], data: list[int]) -> int | None:
    """The row with the most usual names, among those that are as wide as the data."""
    width = int(np.median([len(head[at]) for at in data]))
    indexed = counts_rows([head[at].cells[0] for at in data if is_value(head[at].cells[0])])
    # Only "key, value" lines may stand above a header.
    above = takewhile(lambda at: not is_value(head[at].filled[0]), data)
    last = data[min(len(list(above)), len(data) - 1)]
    scores = {}
    for at, row in enumerate(head[:last]):
        details = [head[other] for other in data if other < at]
        if row.is_data or row.is_gap:
            continue
        if at and row.is_units and not head[at - 1].is_data and len(head[at - 1]) >= len(row):
            continue
        if not row.names_times and any(len(detail) >= len(row) for detail in details):
            continue
        # An index column often has no name.
        unnamed = not row.cells[0] or (indexed and row.known) or len(row.known) > 1
        if len(row) >= width or (unnamed and len(row) == width - 1) or len(row.known) > 2:
            full = len(row) >= width or not row.cells[0] or indexed
            scores[at] = (len(row.known) > 1, full, row.names_times, head[at + 1].is_data, at)
    return max(scores, key=scores.__getitem__, default=None)


def _skip_title(grid: Grid, title: list[Row], first: Row, log: Log) -> None:
    if title:
        grid.remarks += map(str, title)
        pattern = list(map(is_number, first.cells))
        like_data = sum(list(map(is_number, row.cells)) == pattern for row in title)
        listed = any(re.search(r"\d[*+]?[,;]? +\d+\S*[,;]? +\d", str(row)) for row in title)
        why = f"above the table ({quote(str(title[0]))})"
        log.skipped(grid.rows[: len(title)], why, listed or (like_data > 2 and any(pattern)))
