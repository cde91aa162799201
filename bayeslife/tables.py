"""A DataFrame that prints with lines of explanation above and below it."""

from collections.abc import Iterable
from html import escape
from typing import Any, ClassVar

import pandas as pd

from bayeslife.text import legible, meaningful, paragraphs, rough


class Table(pd.DataFrame):
    """An ordinary DataFrame, whose `heading` and `notes` are shown with it."""

    _metadata: ClassVar[list[str]] = ["heading", "notes"]
    heading: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, frame: Any, heading: Iterable[str] = (), notes: Iterable[str] = ()) -> "Table":
        table = cls(frame)
        table.heading, table.notes = tuple(heading), tuple(notes)
        return table

    def __repr__(self) -> str:
        before, after = (paragraphs(*map(legible, lines)) for lines in (self.heading, self.notes))
        return "\n\n".join(part for part in (before, _body(self), after) if part)

    def _repr_html_(self) -> str:
        body = self.to_html(
            float_format=number, max_rows=pd.get_option("display.max_rows"), border=0
        )
        before, after = ("<br>".join(map(escape, lines)) for lines in (self.heading, self.notes))
        return f"<div><p>{before}</p>{body}<p>{after}</p></div>"


def _body(frame: pd.DataFrame) -> str:
    options = {"float_format": number, "max_rows": pd.get_option("display.max_rows")}
    text = frame.to_string(**options)
    if legible(text) == text:
        return text

    def spelled(cell: Any) -> Any:
        return legible(cell) if isinstance(cell, str) else cell

    # A sign that is spelled out takes more room, so the columns are laid out again.
    return legible(frame.map(spelled).rename(index=spelled, columns=spelled).to_string(**options))


def number(value: float) -> str:
    """Five significant digits, without an exponent where that is readable."""
    if 1e5 <= abs(value) < 1e9:
        return f"{value:.0f}"
    if 0.9999 < value < 1:  # R(t) must not round to 1
        return f"{value:.10g}" if value < 1 - 1e-9 else f"{value:.16g}"
    return f"{value:.5g}"


def rounded(frame: pd.DataFrame, estimate: str = "estimate", more: int = 0) -> pd.DataFrame:
    """As text, with the digits that each row's lower and upper limits leave meaningful."""

    def as_text(row: pd.Series) -> pd.Series:
        distances = (row - row[estimate]).abs()
        nearer = distances[["lower", "upper"]].min()
        errors = distances.clip(lower=nearer)  # a far limit is itself known only roughly
        return row.combine(errors, lambda x, error: rough(x, meaningful(x, error) + more))

    return pd.DataFrame(frame).apply(as_text, axis=1)
