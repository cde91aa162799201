"""Cells into a table: the header, and the rows around the data that are not data."""

import re
from itertools import groupby

import numpy as np

from bayeslife.data.reading.dates import is_date
from bayeslife.data.reading.flags import WORDS, code_of
from bayeslife.data.reading.names import UNITS, understand, words_of
from bayeslife.data.reading.numbers import MISSING, is_number
from bayeslife.data.reading.table import HEAD, Column, Grid, Log, Options, Table, quote
from bayeslife.errors import DataError

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt)\b\W*", re.IGNORECASE)
_STATISTIC = re.compile(
    r"(mean|average|avg|median|min(imum)?|max(imum)?|std\.? ?(dev)?|sd|count|n|mttf|mtbf|mittelwert)"
    r"\W*",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_:+ ]*[-=_]{3}[-=_:+ ]*|:-+:?|-+:")


def arrange(grid: Grid, options: Options, log: Log) -> Table:
    """Find the header and the body of a grid."""
    names = grid.header
    _drop_empty(grid, log)
    if names is None:
        _transpose(grid, log)
        names = _take_header(grid, options, log)
        _drop_footer(grid, log)
    _drop_summaries(grid, names, log)
    if not len(grid.rows):
        raise DataError("There are no rows of data: at least one time is needed.")
    if grid.separator == "list" or _is_block(grid, names, options, log):
        return _as_list(grid, names)
    names = _fit_header(grid, names)
    columns = [
        Column(name, at + 1, np.ascontiguousarray(grid.cells[:, at]), grid.typed[:, at], grid.rows)
        for at, name in enumerate(names)
    ]
    used = [column for column in columns if column.name or column.sample]
    return Table(used or columns, grid.separator, grid.remarks, grid.lengths)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date, or a mistyped one."""
    if is_number(cell) or is_date(cell):
        return True
    return bool(re.fullmatch(r"[<>~≈-]?\d\S*", cell)) and not understand(cell).role


def _text(cells: list[str]) -> str:
    return " ".join(filter(None, cells))


def _drop_empty(grid: Grid, log: Log) -> None:
    filled = (grid.cells != "").any(axis=1)
    if grid.header is not None and grid.cells.shape[1] == 1:
        return  # a gap in a list or a series is a missing value
    for at, cells in enumerate(grid.cells[:HEAD].tolist()):
        filled[at] &= not all(_RULE.fullmatch(cell) for cell in cells if cell) or (
            0 < at < len(filled) - 1 and any(map(is_value, grid.cells[at - 1].tolist()))
        )
    if not filled.all():
        inside = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
        empty = grid.rows[inside & ~filled].tolist()
        log.skipped([row for row in empty if row not in grid.comments], "empty")
        grid.keep(filled)


def _transpose(grid: Grid, log: Log) -> None:
    """Turn a table whose names run down its first column."""
    height, width = grid.cells.shape
    if (
        not 0 < height <= 5
        or width < 3
        or (not is_value(grid.cells[0, 1])
        and code_of(grid.cells[0, 1]) not in WORDS)
    ):
        return
    labels = grid.cells[:, 0].tolist()
    named = all(
        understand(label).role and label.lower() not in ("failed", "censored") for label in labels
    )
    if named and len(set(labels)) == height and any(map(is_number, grid.cells[:, -1].tolist())):
        grid.cells, grid.typed = grid.cells.T, grid.typed.T
        grid.rows, grid.lengths = np.arange(1, width + 1), np.full(width, height)
        log.note("The table runs across the page, so its rows were read as columns.")


def _take_header(grid: Grid, options: Options, log: Log) -> list[str]:
    """Remove everything above the first row of data, and return the names of the columns."""
    head = grid.cells[:HEAD].tolist()
    asked = {str(name).lower() for name in options.columns.values() if not str(name).isdigit()}
    size = [sum(map(bool, cells)) for cells in head]
    known = [
        sum(bool(cell and (understand(cell).role or cell.lower() in asked)) for cell in cells)
        for cells in head
    ]
    data = [any(map(is_value, cells)) and not _names_times(cells, 2) for cells in head]
    if not any(data):
        if len(head) > 1 and known[0]:
            grid.header_length = grid.lengths[0]
            grid.keep(slice(1, None))
            return head[0]
        found = f" The first row is {quote(_text(head[0]))}." if head else ""
        raise DataError(f"There are no rows of data: at least one time is needed.{found}")
    # An index column often has no name, so a header may be one cell short.
    width = int(np.median([size[at] for at in range(len(head)) if data[at]]))
    least = width - 1 if width > 2 else width
    first = data.index(True)
    runs = [
        list(run) for is_data, run in groupby(range(len(head)), data.__getitem__) if not is_data
    ]
    candidates = []
    for run in runs:
        above = [at for at in range(run[0]) if data[at]]
        # Only "key, value" lines may stand above a header.
        if run[-1] + 1 == len(head) or any(is_value(next(filter(None, head[at]))) for at in above):
            break
        for at in run:
            wide = size[at] >= least or (head[at][0] == "" and size[at] == width - 1)
            shifted = size[at] == width - 1 and _names_times(head[at], 1) and at == run[-1]
            fresh = all(size[at] > size[row] for row in above) or _names_times(head[at], 1)
            unit_row = at > run[0] and size[at - 1] >= size[at] and _is_units(head[at])
            if (wide or shifted) and fresh and not unit_row and not _is_gap(head[at]):
                candidates.append((size[at] >= width, known[at], -run[0], at))
    if not candidates:
        while first and size[first - 1] == width and _is_gap(head[first - 1]):
            first -= 1
        _skip_title(grid, first, first, log)
        return []
    at = max(candidates, key=lambda c: (c[1] > 1, *c))[-1]
    if (
        not known[at]
        and size[at] < width
        and head[at][0]
        and grid.cells[at + 1, 0] not in ("0", "1")
    ):
        _skip_title(grid, first, first, log)
        return []
    names, body = [" ".join(cell.split()) for cell in head[at]], at + 1
    if not known[at] and re.search(r"(^|\s)[<>~≈]?\d", _text(names)):
        log.note(f"Row {grid.rows[at]} ({quote(_text(names))}) was taken for a header.", True)
    if not data[body] and _is_units(head[body]):
        units = [cell.strip("()[]-") for cell in head[body]]
        names = [f"{n} ({u})" if n and u else n for n, u in zip(names, units, strict=True)]
        log.skipped(grid.rows[body : body + 1], "the units of the columns")
        body += 1
    grid.header_length = grid.lengths[at]
    _skip_title(grid, at, body, log)
    return names


def _names_times(cells: list[str], least: int) -> bool:
    """Whether a row names a column of times, among at least so many known names."""
    names = [understand(cell) for cell in cells if cell and not is_value(cell)]
    timed = any((n.role in ("time", "lower", "start") and n.rank < 3) or n.tally for n in names)
    values = sum(map(is_value, cells))
    return timed and sum(bool(name.role) for name in names) >= max(
        least, 2 * values + 1 if values else 0
    )


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    units = [
        c
        for c in filled
        if c[0] in "([" or c.lower() in UNITS or (set(words_of(c)[-1:]) & UNITS and c[0].isdigit())
    ]
    return bool(units) and not any(
        understand(cell).role or code_of(cell) in WORDS for cell in filled if cell not in units
    )


def _is_gap(cells: list[str]) -> bool:
    """Whether a row without numbers is data whose time is missing, and so no header."""
    gaps = (
        cell.lower() in MISSING | {"inf"} or re.match(r"#[A-Z]{1,5}[/!?]", cell)
        for cell in cells
        if cell
    )
    return (
        (any(gaps)
        and not _names_times(cells, 1))
        or (len(cells) > 1 and code_of(_text(cells)) in WORDS and not _names_times(cells, 1))
    )


def _skip_title(grid: Grid, title: int, body: int, log: Log) -> None:
    above = grid.cells[:title].tolist()
    if above:
        grid.remarks += map(_text, above)
        pattern = list(map(is_number, grid.cells[min(body, len(grid.rows) - 1)].tolist()))
        like_data = sum(list(map(is_number, cells)) == pattern for cells in above)
        listed = any(re.search(r"\d[*+]?[,;]? +\d+\S*[,;]? +\d", _text(cells)) for cells in above)
        why = f"above the table ({quote(_text(above[0]))})"
        log.skipped(grid.rows[:title], why, caution=(like_data > 2 and any(pattern)) or listed)
    grid.keep(slice(body, None))


def _drop_footer(grid: Grid, log: Log) -> None:
    """Remove sentences and statistics from the end."""
    end = len(grid.rows)
    while end > max(1, len(grid.rows) - HEAD):
        cells = [cell for cell in grid.cells[end - 1].tolist() if cell]
        text = _text(cells)
        label = re.split(r"[:=]", cells[0])[0]
        summary = _TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label)
        alone = (
            len(cells) == 1
            and bool(grid.cells[end - 1, 0])
            and grid.lengths[end - 1] < grid.lengths[0]
        )
        wordy = len(re.findall(r"[^\W\d]{2,}", text)) > 2 or re.match(
            r"[*+] ?[^\d\s]|[^\W\d]+:", text
        )
        prose = (
            not any(map(is_value, cells))
            and (wordy or alone)
            and (
                len(cells) == 1 or grid.lengths[end - 1] != grid.lengths[0] or grid.separator == " "
            )
        )
        if not (summary or prose or _RULE.fullmatch(text)):
            break
        end -= 1
    if below := [_text(cells) for cells in grid.cells[end:].tolist()]:
        grid.remarks += below
        why = f"below the table ({quote(below[0])})"
        log.skipped(grid.rows[end:], why, caution=not all(map(_RULE.fullmatch, below)))
        grid.keep(slice(end))


def _drop_summaries(grid: Grid, names: list[str], log: Log) -> None:
    """Remove subtotals, and the repeated headers of files that were joined."""
    if not len(grid.rows):
        return
    first = grid.cells[:, 0]
    totals = np.zeros(len(first), bool)
    for start in ("Tot", "tot", "TOT", "Su", "su", "SU", "Grand"):
        for at in np.flatnonzero(np.strings.startswith(first, start)):
            totals[at] = bool(_TOTAL.fullmatch(first[at]))
    totals &= 2 * totals.sum() < len(totals)
    repeats = first == names[0] if any(names) else np.zeros(len(first), bool)
    for at, name in enumerate(names if repeats.any() else []):
        repeats &= grid.cells[:, at] == name
    log.skipped(grid.rows[totals], "totals", caution=True)
    log.skipped(grid.rows[repeats], "the header again, so several tables were pooled", caution=True)
    if (totals | repeats).any():
        grid.keep(~(totals | repeats))


def _is_block(grid: Grid, names: list[str], options: Options, log: Log) -> bool:
    """Whether every cell is a time, as where a paper prints a sample in several columns."""
    if options.columns.get("time") == "all":
        return True
    if any(names) or options.columns:
        return False
    head = grid.cells[:HEAD].tolist()
    sizes = [sum(map(bool, cells)) for cells in head]
    if not all(is_number(cell) for cells in head for cell in cells if cell):
        return False
    if len(head) == 1:
        return sizes[0] > 2
    repeating = any(len(set(column)) <= 2 < len(head) for column in zip(*head[:-1], strict=True))
    if min(sizes[:-1]) < 5 or len(set(sizes)) == 1 or (repeating and len(head) > 3):
        return False
    log.note("The rows differ in length, so every cell was read as a time.", caution=True)
    return True


def _as_list(grid: Grid, names: list[str]) -> Table:
    filled = grid.cells != ""
    rows = np.broadcast_to(grid.rows[:, None], filled.shape)[filled]
    name = names[0] if len(names) == 1 else ""
    column = Column(name, 0, grid.cells[filled], grid.typed[filled], rows)
    return Table([column], "", grid.remarks, np.ones(len(rows), int))


def _fit_header(grid: Grid, names: list[str]) -> list[str]:
    """One name for each column. A row that is too long may hold a split number."""
    width = grid.cells.shape[1]
    if not grid.separator:
        return names or [""] * width
    named = grid.header_length if names else int(np.bincount(grid.lengths).argmax())
    extra = (grid.cells[:, named:] != "").any(axis=1)
    if names and extra.any() and (grid.lengths == named + 1).all() and _are_row_names(grid):
        return ["", *names[:named]]
    if extra.any() and (names or 2 * extra.sum() < len(extra)):
        at = int(np.argmax(extra))
        cells = grid.cells[at, : grid.lengths[at]].tolist()
        raise DataError(
            f"Row {grid.rows[at]} ({quote(grid.separator.join(cells))}) has {len(cells)} cells, but "
            f"{'the header has' if names else 'most rows have'} {named}. Put quotes around a cell "
            'that holds the separator, such as "1,419", or give separator=.'
        )
    return names or [""] * width


def _are_row_names(grid: Grid) -> bool:
    """R and pandas write the names of the rows without a name in the header."""
    cells = grid.cells[:HEAD, 0].tolist()
    if grid.separator == " " and all(map(str.isdigit, cells)) and len(set(cells)) == len(cells):
        return True
    counting = any(cells == [str(at + start) for at in range(len(cells))] for start in (0, 1))
    return (counting and len(cells) > 3) or not any(map(is_value, cells))
