"""The pieces of a page: tables and plots, ready for the template."""

import io
import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure

from bayeslife.errors import ONE_THREAD, DataError, EstimationError, ignoring
from bayeslife.tables import number

_NUMBER = re.compile(r"[-+\d.,e∞–]+")
_SIZE = (5.0, 3.5)  # inches: two fit side by side, and one is legible on a phone
# As text, a user's words get the browser's fonts, which cover scripts that Matplotlib's do not.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "bayeslife", "path.simplify": True}


@dataclass(frozen=True)
class Grid:
    """A table of text. Each row starts with its label."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    notes: list[str]

    @classmethod
    def of(cls, frame: pd.DataFrame, caption: str, notes: Iterable[str] = ()) -> "Grid":
        rows = [[cell(x) for x in row] for row in frame.itertuples()]
        columns = list(zip(*rows, strict=True))[1:]
        numeric = [False, *(all(map(_NUMBER.fullmatch, each)) for each in columns)]
        header = [str(name) for name in (frame.index.name or "", *frame.columns)]
        # Warnings stand once, at the top of the page.
        return cls(caption, header, rows, numeric, [x for x in notes if x[:8] != "Warning:"])


@dataclass(frozen=True)
class Picture:
    caption: str
    source: str

    @classmethod
    def of(cls, caption: str, plot: Callable[..., Any], *args: Any, **options: Any) -> "Picture":
        # The style is a setting of the whole process.
        with ONE_THREAD, matplotlib.style.context(["default", _SVG]):
            figure, svg = Figure(_SIZE, layout="constrained"), io.BytesIO()
            plot(*args, ax=figure.add_subplot(), **options)
            with ignoring("Glyph .* missing|Matplotlib currently does not"):
                empty = dict.fromkeys(("Date", "Creator", "Format", "Type"))
                figure.savefig(svg, format="svg", metadata=empty)
        return cls(caption, "data:image/svg+xml;base64," + b64encode(svg.getvalue()).decode())


@dataclass
class Section:
    title: str
    lines: list[str] = field(default_factory=list)
    grids: list[Grid] = field(default_factory=list)
    pictures: list[Picture] = field(default_factory=list)

    def draw(self, caption: str, plot: Callable[..., Any], *args: Any, **options: Any) -> None:
        """Add a plot, or a line that says why there is none."""
        name = caption.partition(".")[0]
        for picture in self.attempt(f"plot “{name}”", Picture.of, caption, plot, *args, **options):
            self.pictures.append(picture)

    def attempt[T](
        self, what: str, make: Callable[..., T], /, *args: Any, **options: Any
    ) -> Iterator[T]:
        """Yield what `make` returns, or add a line that says why these data do not define it."""
        try:
            made = make(*args, **options)
        except (DataError, EstimationError) as error:
            self.lines.append(f"There is no {what}. {error}")
        else:
            yield made


def cell(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {cell(x)}" for name, x in value.items())
    if isinstance(value, Integral):
        return f"{value:,}"
    if isinstance(value, Real):
        return "–" if value != value else number(float(value)).replace("inf", "∞")
    return "∞" if value == "inf" else str(value)
