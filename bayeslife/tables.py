"""A DataFrame that prints with lines of explanation above and below it."""

from collections.abc import Iterable
from html import escape
from typing import Any, ClassVar

import pandas as pd

from bayeslife.text import paragraphs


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
        body = self.to_string(float_format=number, max_rows=pd.get_option("display.max_rows"))
        parts = (paragraphs(*self.heading), body, paragraphs(*self.notes))
        return "\n\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        body = self.to_html(
            float_format=number, max_rows=pd.get_option("display.max_rows"), border=0
        )
        before, after = ("<br>".join(map(escape, lines)) for lines in (self.heading, self.notes))
        return f"<div><p>{before}</p>{body}<p>{after}</p></div>"


def number(value: float) -> str:
    """Five significant digits, without an exponent where that is readable."""
    if 1e5 <= abs(value) < 1e9:
        return f"{value:.0f}"
    if 0.9999 < value < 1:  # R(t) must not round to 1
        return f"{value:.10g}" if value < 1 - 1e-9 else f"{value:.16g}"
    return f"{value:.5g}"
