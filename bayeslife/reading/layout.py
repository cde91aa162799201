"""Cells into a table: which rows are data, and which columns they fill."""

import re

import numpy as np

from bayeslife.errors import DataError
from bayeslife.reading.flags import WORDS, code_of
from bayeslife.reading.header import Row, is_value, take_header
from bayeslife.reading.names import understand
from bayeslife.reading.numbers import counts_rows, is_number
from bayeslife.reading.table import HEAD, Column, Grid, Log, Options, Table
from bayeslife.text import quote

_TOTAL = re.compile(r"(?i)(grand |sub-?)?(totals?|sum|summe|gesamt)\W*")
_STATISTIC = re.compile(
    r"(?i)(mean|average|avg|median|min(imum)?|max(imum)?|std\.? ?(dev)?|sd|count|mt[tb]f)\W*"
)
_RULE = re.compile(r"[-=_:+ ]*(?:[-=_]{3}|:-|-:)[-=_:+ ]*")


def arrange(grid: Grid, options: Options, log: Log) -> Table:
    """Find the header and the body of a grid."""
    names = grid.header
    if names is None or grid.cells.shape[1] > 1:  # a gap in a series is a missing value
        _drop_empty(grid, log)
    if names is None:
        _transpose(grid, log)
        names = take_header(grid, log)
        _drop_footer(grid, log)
        _drop_unfilled(grid, names, log)
    if not len(grid.rows):
        raise DataError("There are no rows of data: at least one time is needed.")
    _drop_summaries(grid, names, log)
    if grid.is_list or _is_block(grid, names, options, log):
        return _as_list(grid, names)
    columns = [
        Column(name, at + 1, grid.cells[:, at], grid.typed[:, at], grid.rows)
        for at, name in enumerate(_fit_header(grid, names))
    ]
    used = [column for column in columns if column.name or column.sample]
    return Table(used or columns, grid.separator, grid.remarks, grid.lengths)


def _drop_empty(grid: Grid, log: Log) -> None:
    """Remove empty rows, and the ruled lines around a header."""
    filled = (grid.cells != "").any(axis=1)
    inside = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    log.skipped(np.setdiff1d(grid.rows[inside & ~filled], list(grid.comments)), "empty")
    for at, row in enumerate(map(Row, grid.cells[:HEAD].tolist())):
        if row.is_data and is_value(row.filled[0]):
            break
        filled[at] &= len(str(row)) > 1000 or not _RULE.fullmatch(str(row))
    if not filled.all():
        grid.keep(filled)


def _transpose(grid: Grid, log: Log) -> None:
    """Turn a table whose names run down its first column."""
    height, width = grid.cells.shape
    if not 0 < height <= 5 or width < 3:
        return
    labels = grid.cells[:, 0].tolist()
    named = len(set(labels)) == height and all(understand(label).role for label in labels)
    values = all(is_value(cell) or code_of(cell) in WORDS for cell in grid.cells[:, 1].tolist())
    if named and values and Row(labels).names_times:
        grid.cells, grid.typed = grid.cells.T, grid.typed.T
        grid.rows, grid.lengths = np.arange(1, width + 1), np.full(width, height)
        log.note("The table runs across the page, so its rows were read as columns.")
        _drop_empty(grid, log)


def _drop_footer(grid: Grid, log: Log) -> None:
    """Remove sentences and statistics from the end."""
    end = len(grid.rows)
    while end > max(1, len(grid.rows) - HEAD) and _is_footer(grid, end - 1):
        end -= 1
    if below := [str(Row(cells)) for cells in grid.cells[end:].tolist()]:
        grid.remarks += below
        why = f"below the table ({quote(below[0])})"
        log.skipped(grid.rows[end:], why, caution=any(map(str.isalnum, "".join(below))))
        grid.keep(slice(end))


def _drop_unfilled(grid: Grid, names: list[str], log: Log) -> None:
    """Remove the rows at the end of a form that have a serial number and nothing else."""
    if len(names) > 2 and understand(names[0]).role == "label" and len(grid.rows):
        end = len(grid.rows) - int(np.argmax((grid.cells[::-1, 1:] != "").any(axis=1)))
        log.skipped(grid.rows[end:], f"nothing but {quote(names[0])}", caution=True)
        grid.keep(slice(end))


def _is_footer(grid: Grid, at: int) -> bool:
    row = Row(grid.cells[at].tolist())
    text, label = str(row)[:1000], re.split(r"[:=]", row.filled[0])[0]
    if _TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label):
        # A label that is used again, such as the name Max, belongs to the data.
        return not (grid.cells[:at, row.cells.index(row.filled[0])] == label).any() or bool(
            _TOTAL.fullmatch(label)
        )
    if _RULE.fullmatch(text) or re.fullmatch(r"(?i)n ?= ?\d+|\(?\d+ rows?\)?", text):
        return True
    # A row of data with a bad time keeps its other cells, and so its length.
    own_shape = len(row) == 1 or grid.lengths[at] != grid.lengths[0] or grid.separator == " "
    sentence = len(re.findall(r"[^\W\d]{2,}", text)) > 2 or re.match(r"[*+] ?[^\d\s]|\w+:", text)
    return own_shape and bool(sentence) and not row.n_values


def _drop_summaries(grid: Grid, names: list[str], log: Log) -> None:
    """Remove subtotals, and the repeated headers of files that were joined."""
    first = grid.cells[:, 0]
    totals = np.isin(first.astype("U1"), list("TtSsGg"))
    totals[totals] = [bool(_TOTAL.fullmatch(cell)) for cell in first[totals].tolist()]
    totals &= 2 * totals.sum() < len(totals)
    repeats = np.full(len(first), any(names))
    for at, name in enumerate(names):
        repeats[repeats] = grid.cells[:, at][repeats] == name
    repeats &= not (repeats | totals).all()
    log.skipped(grid.rows[totals], "totals", caution=True)
    log.skipped(grid.rows[repeats], "the header again, so several tables were pooled", caution=True)
    if (totals | repeats).any():
        grid.keep(~(totals | repeats))


def _is_block(grid: Grid, names: list[str], options: Options, log: Log) -> bool:
    """Whether every cell is a time, as where a paper prints a sample in several columns."""
    if options.columns.get("time") == "all":
        return True
    head = [Row(cells) for cells in grid.cells[:HEAD].tolist()]
    if any(names) or options.columns or not all(is_number(c) for row in head for c in row.filled):
        return False
    if len(head) == 1:
        return len(head[0]) > 2
    # A table with a short row would still have a column of flags, or one of row numbers.
    columns = [list(column) for column in zip(*(row.cells for row in head[:-1]), strict=True)]
    regular = any(counts_rows(c) or len(set(c)) <= 2 < len(c) for c in columns if all(c))
    if regular or min(map(len, head[:-1])) < 5 or len(set(map(len, head))) == 1:
        return False
    log.note("The rows differ in length, so every cell was read as a time.", caution=True)
    return True


def _as_list(grid: Grid, names: list[str]) -> Table:
    filled = grid.cells != ""
    rows = np.broadcast_to(grid.rows[:, None], filled.shape)[filled]
    name = names[0] if len(names) == 1 else ""
    column = Column(name, 0, grid.cells[filled], grid.typed[filled], rows)
    return Table([column], grid.separator * grid.is_list, grid.remarks, np.ones(len(rows), int))


def _fit_header(grid: Grid, names: list[str]) -> list[str]:
    """One name for each column. A row that is too long may hold a number split at its comma."""
    width = grid.cells.shape[1]
    usual = len(names) or int(np.bincount(grid.lengths).argmax())
    extra = (grid.cells[:, usual:] != "").any(axis=1)
    if names and extra.any() and (grid.lengths == usual + 1).all() and _are_row_names(grid):
        return ["", *names]
    if extra.any() and grid.separator:
        at = int(np.argmax(extra))
        cells = grid.cells[at, : grid.lengths[at]].tolist()
        raise DataError(
            f"Row {grid.rows[at]} ({quote(grid.separator.join(cells))}) has {len(cells)} cells, "
            f"but {'the header has' if names else 'most rows have'} {usual}. Put quotes around a "
            'cell that holds the separator, such as "1,419", or give separator=.'
        )
    return names + [""] * (width - len(names))


def _are_row_names(grid: Grid) -> bool:
    """R and pandas write the names of the rows without a name in the header."""
    cells = grid.cells[:HEAD, 0].tolist()
    numbered = grid.separator == " " and all(map(str.isdigit, cells))
    distinct = numbered and len(set(cells)) == len(cells)
    return distinct or (counts_rows(cells) and len(cells) > 3) or not any(map(is_value, cells))
