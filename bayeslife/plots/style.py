"""What all plots share: colours, labels and legends. Nothing here touches ``rcParams``."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import (
    LogLocator,
    MaxNLocator,
    NullFormatter,
    ScalarFormatter,
    StrMethodFormatter,
)

from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError
from bayeslife.text import one_line

# Okabe and Ito's palette, which colour-blind readers can tell apart, without its faint yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
BLUE, VERMILION, GREEN = COLOURS[:3]
INK, GREY, PALE = "#222222", "#777777", "#D9D9D9"
SIZE = (6.0, 4.0)  # inches
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def axes(ax: Axes | None) -> Axes:
    """The axes to draw on: those given, or the only ones of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=SIZE, layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise DataError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax


def line(index: int) -> dict[str, Any]:
    """The colour and the dashes of the `index`-th of several curves. No two of 30 are alike."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def plain(text: object) -> str:
    """Text that Matplotlib shows as it is: no formula between ``$``, no hiding behind ``_``."""
    shown = one_line(str(text))
    return " " * shown.startswith("_") + shown.replace("$", r"\$")


def time_label(data: LifeData, what: str = "Time") -> str:
    """Such as "Time (hours)"."""
    return f"{what} ({data.unit})" if data.unit else what


def rate_label(data: LifeData, what: str) -> str:
    """Such as "Hazard (1 / hours)"."""
    return f"{what} (1 / {data.unit})" if data.unit else what


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def band(ax: Axes, x: Array, lower: Array, upper: Array, label: str, colour: str = BLUE) -> None:
    """Shade the space between two curves."""
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0, label=plain(label))


def finish(ax: Axes, xlabel: str, ylabel: str, **legend: Any) -> Axes:
    """Label the axes, and add a light grid and the legend of whatever has a label."""
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel), axisbelow=True)
    ax.grid(color="#EBEBEB", linewidth=0.8)
    for axis in (ax.xaxis, ax.yaxis):
        if axis.get_scale() == "log":
            _plain_log_ticks(axis)
        elif isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
    ax.spines[["top", "right"]].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"loc": "best", "fontsize": "small", "edgecolor": PALE} | legend)
    return ax


def _plain_log_ticks(axis: Axis) -> None:
    """Over a short range, Matplotlib's labels such as 3 × 10² run into each other."""
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high < 500 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if high > 8 * low else MaxNLocator(5))
        axis.set_major_formatter(StrMethodFormatter("{x:.7g}"))
