"""The header of a table, below whatever titles and export details stand above it."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.naming import words_of
from bayeslife.errors import DataError
from bayeslife.reading.dates import is_date
from bayeslife.reading.flags import WORDS, code_of
from bayeslife.reading.names import UNITS, Name, understand
from bayeslife.reading.numbers import MISSING, counts_rows, is_number
from bayeslife.reading.table import HEAD, Grid, Log
from bayeslife.text import quote


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, or a mistyped one."""
    if is_number(cell) or is_date(cell):
        return True
    return bool(re.fullmatch(r"[<>~≈-]?\d[^\s)]*", cell)) and not understand(cell).role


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
    def is_plain(self) -> bool:
        """Whether a name for times stands without other words, as it would not in a title."""
        return any(name.tally or (name.role == "time" and not name.rank) for name in self.known)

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
    def is_cut(self) -> bool:
        """Whether this is a title that was split at a comma inside its brackets."""
        return not self.known and any(cell.count("(") > cell.count(")") for cell in self.filled)

    @property
    def is_units(self) -> bool:
        others = [cell for cell in self.filled if not _is_unit(cell)]
        named = any(understand(cell).role or code_of(cell) in WORDS for cell in others)
        return len(others) < len(self) and not named and not self.is_data

    @property
    def is_dashes(self) -> bool:
        """Whether this is a row of units in which no column has one."""
        return set(self.filled) == {"-"}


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
    at = _header_row(head, data, grid.rows) if data else 0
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
    if head[body].is_units or head[body].is_dashes:
        units = [cell.strip("()[]-") for cell in head[body].cells]
        names = [f"{n} ({u})" if n and u else n for n, u in zip(names, units, strict=True)]
        log.skipped([grid.rows[body]], "the units of the columns", head[body].is_dashes)
        body += 1
    _skip_title(grid, head[:at], head[at + 1], log)
    length = grid.lengths[at]
    grid.keep(slice(body, None))
    return names[:length]


def _header_row(head: list[Row], data: list[int], numbers: Array) -> int | None:
    """The row with the most usual names, among those that are as wide as the data."""
    width = int(np.median([len(head[at]) for at in data]))
    indexed = counts_rows([head[at].cells[0] for at in data if is_value(head[at].cells[0])])
    # Only "key, value" lines may stand above a header.
    details = list(takewhile(lambda at: not is_value(head[at].filled[0]), data))
    scores = {}
    for at, row in enumerate(head[: data[min(len(details), len(data) - 1)]]):
        if row.is_data or row.is_gap or row.is_cut or (at and _explains(row, head[at - 1])):
            continue
        named = row.names_times or len(row.known) >= min(2, len(row))
        if not named and any(len(head[other]) >= len(row) for other in details if other < at):
            continue
        if not row.known and numbers[at + 1] > numbers[at] + 1 and width > 1:
            continue  # a title, with an empty line under it
        # An index column often has no name.
        full = len(row) >= width or (len(row) == width - 1 and (indexed or not row.cells[0]))
        if len(row.known) > 1 or (full and (row.known or not row.cells[0] or len(row) >= width)):
            last = head[at + 1].is_data or head[at + 1].is_dashes or _explains(head[at + 1], row)
            scores[at] = (
                len(row.known) > 1,
                full,
                last and bool(row.known),
                row.is_plain,
                last,
                at,
            )
    return max(scores, key=scores.__getitem__, default=None)


def _explains(units: Row, names: Row) -> bool:
    """Whether one row gives the units of the names in another."""
    below = all(name or not unit for name, unit in zip(names.cells, units.cells, strict=True))
    is_header = len(names) > 1 or names.is_plain or not units.known
    return units.is_units and below and is_header and not names.is_data


def _skip_title(grid: Grid, title: list[Row], first: Row, log: Log) -> None:
    if title:
        grid.remarks += map(str, title)
        pattern = list(map(is_number, first.cells))
        like_data = sum(list(map(is_number, row.cells)) == pattern for row in title)
        listed = any(re.search(r"\d[*+]?[,;]? +\d+\S*[,;]? +\d", str(row)) for row in title)
        why = f"above the table ({quote(str(title[0]))})"
        log.skipped(grid.rows[: len(title)], why, listed or (like_data > 2 and any(pattern)))
