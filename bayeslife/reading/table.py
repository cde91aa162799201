"""What the steps of reading hand to each other: options, notes, cells and columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.text import listing, quote

TEXT = np.dtypes.StringDType()
MAX_CELLS = 100_000_000
HEAD = 200  # the layout of a table is judged from this many rows

type Block = tuple[Sequence[int], list[int], Iterable[str]]  # rows, their lengths, all cells

_TIDY = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width letters and digits
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), ord(" ")),
    **dict.fromkeys(map(ord, "\0\x1a\u200b\u200e\u200f\ufeff")),
    **{0x2212: ord("-"), 0x2217: ord("*"), 0x207A: ord("+")},
}


@dataclass(frozen=True)
class Options:
    """The options of `read`. Those that name a column are in `columns`, by role."""

    columns: dict[str, Any] = field(default_factory=dict)
    failure_code: Any = None
    until: Any = None
    date_order: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None


@dataclass
class Log:
    """What was understood. Cautions are the notes that the user must check."""

    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    def note(self, sentence: str, caution: bool = False) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)
            self.cautions += [sentence] if caution else []

    def skipped(self, rows: Sequence[int] | Array, why: str, caution: bool = False) -> None:
        if len(rows):
            self.note(f"Skipped row{'s' * (len(rows) > 1)} {listing(rows)}: {why}.", caution)


@dataclass
class Grid:
    """Cells as trimmed text, before anything is known about their meaning."""

    cells: Array
    rows: Array  # the number by which the user finds each row
    typed: Array  # where the source held a number, whose text therefore has a decimal point
    lengths: Array  # the number of cells that each row came with
    header: list[str] | None = None  # a frame has one; an array has an empty one
    separator: str = ""
    remarks: list[str] = field(default_factory=list)  # text that may explain the flags
    comments: frozenset[int] = frozenset()
    is_list: bool = False  # whether each row is one item of a list that ran along a line

    @classmethod
    def of_blocks(cls, blocks: Iterable[Block], separator: str) -> "Grid":
        """Text is split a block at a time, to keep few Python objects alive."""
        rows, lengths = [np.empty(0, int)], [np.empty(0, int)]
        texts: list[Array] = [np.empty(0, TEXT)]
        height, width = 0, 1
        for numbers, sizes, cells in blocks:
            height, width = height + len(numbers), max(width, *sizes)
            check_size(height, width)
            rows.append(np.array(numbers))
            lengths.append(np.array(sizes))
            texts.append(np.array(list(map(str.strip, cells)), dtype=TEXT))
        length = np.concatenate(lengths)
        flat = np.concatenate(texts)
        if len(flat) == len(length) * width:
            grid = flat.reshape(-1, width)
        else:
            grid = np.zeros((len(length), width), TEXT)
            grid[np.arange(width) < length[:, None]] = flat
        return cls(grid, np.concatenate(rows), np.zeros(grid.shape, bool), length, None, separator)

    def keep(self, rows: Any) -> None:
        """Narrow the grid to some of its rows."""
        self.cells, self.typed = self.cells[rows], self.typed[rows]
        self.rows, self.lengths = self.rows[rows], self.lengths[rows]


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the data, which can say where each of its cells came from."""

    name: str
    number: int  # from 1; 0 for a list, which has no columns to tell apart
    text: Array
    typed: Array
    rows: Array

    def __str__(self) -> str:
        if self.name:
            return f"column {quote(self.name)}"
        return f"column {self.number}" if self.number else "the list"

    @cached_property
    def blank(self) -> Array:
        return self.text == ""

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that are not empty."""
        return self.text[np.flatnonzero(~self.blank)[:HEAD]].tolist()

    @cached_property
    def levels(self) -> tuple[Array, list[str]]:
        """The distinct texts, and for each cell the position of its text among them."""
        import pandas as pd

        codes, texts = pd.factorize(self.text.astype(object))
        return codes, texts.tolist()

    def place(self, at: int) -> str:
        """Where a cell is, and what it holds."""
        where = f"Row {self.rows[at]}, {self if self.number else f'item {at + 1}'}"
        return f"{where} holds {quote(self.text[at])}" if self.text[at] else f"{where} is empty"

    def refuse(self, at: Any, rule: str) -> NoReturn:
        raise DataError(f"{self.place(int(at))}: {rule}.")

    def require(self, good: Array, rule: str) -> None:
        """Raise `DataError` at the first cell where `good` is false."""
        if not good.all():
            others = self.rows[~good][1:]
            also = f". The same goes for row{'s' * (len(others) > 1)} {listing(others)}"
            self.refuse(np.argmin(good), rule + also * bool(len(others) and self.number))


@dataclass(frozen=True)
class Table:
    """The columns of the data, and the text that stood around them."""

    columns: list[Column]
    separator: str
    remarks: list[str]
    lengths: Array


def check_size(rows: int, columns: int = 1, what: str = "rows") -> None:
    """Refuse a table that is past the limits. Its title and header do not count as rows."""
    if rows > checks.MAX_ROWS + HEAD:
        raise DataError(
            f"There are more than {checks.MAX_ROWS:,} {what}, which is the limit. "
            "Give equal times once, with a count."
        )
    if rows * columns > MAX_CELLS:
        raise DataError(
            f"The table has at least {rows:,} rows and {columns:,} columns, which is more than the "
            f"limit of {MAX_CELLS:,} cells. Delete the columns and stray cells that are not needed."
        )


def tidy(text: str) -> str:
    """Replace look-alike characters. NFKC would do more, but would turn 10³ into 103."""
    if text.isascii():
        return text.replace("\0", "").replace("\x1a", "")
    text = text.encode(errors="replace").decode()
    # A no-break space inside a number must not come to separate two columns.
    pieces = re.split(r"(?<=\d)[\xa0\u2007\u2009\u202f](?=\d{3}(?!\d))", text)
    return "\u202f".join(piece.translate(_TIDY) for piece in pieces)
