"""The trade between the precision of a planned test and its duration."""

from typing import Any, Protocol, runtime_checkable

import numpy as np
from matplotlib.axes import Axes

from bayeslife.errors import DataError
from bayeslife.plots import style

_DOTS = 2000
_RING = {"s": 170, "color": "none", "edgecolors": style.VERMILION, "linewidths": 2}
_MARKS: dict[str, tuple[str, dict[str, Any]]] = {
    "best": ("Best", _RING),
    "first": ("All removed first", {"marker": "^", "color": style.GREEN}),
    "last": ("All removed last", {"marker": "v", "color": style.COLOURS[3]}),
    "even": ("Spread evenly", {"marker": "s", "color": style.COLOURS[4]}),
    "given": ("Given", {"marker": "D", "color": style.INK}),
}


@runtime_checkable
class Plan(Protocol):
    """What is drawn of the result of `bayeslife.plan`."""

    table: Any
    tried: Any
    proved: bool
    target: str
    max_se: float
    max_duration: float


def precision_duration(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """The standard error against the expected duration, for the schemes that a plan tried.

    A line joins those that no quicker scheme beats. The legend names any of the plan's schemes
    that has no place on the axes, because its expected duration is infinite.
    """
    if not isinstance(plan, Plan):
        raise DataError(f"Expected the result of bayeslife.plan, not {type(plan).__name__}.")
    ax = style.axes(ax)
    tried = plan.tried[np.isfinite(plan.tried).all(axis=1)].sort_values(["duration", "se"])
    dots, front = tried[:: 1 + len(tried) // _DOTS], tried[tried["se"] == tried["se"].cummin()]
    ax.scatter(dots["duration"], dots["se"], s=6, color=style.PALE, label="Other schemes")
    ax.step(
        front["duration"],
        front["se"],
        where="post",
        color=style.BLUE,
        label="Most precise in the time" + ", of those tried" * (not plan.proved),
    )
    for name in plan.table.index:
        label, look = _MARKS[name]
        duration, se = plan.table.loc[name, ["duration", "se"]]
        label += " found" * (name == "best" and not plan.proved)
        label += "" if np.isfinite(duration + se) else " (infinite)"
        ax.scatter(duration, se, zorder=3, label=label, **look)
    limits = (ax.axvline, plan.max_duration), (ax.axhline, plan.max_se)
    for index, (draw, limit) in enumerate(pair for pair in limits if pair[1] < np.inf):
        draw(limit, color=style.GREY, linestyle=":", label=None if index else "Limit")
    if len(tried) and tried["duration"].max() > 30 * tried["duration"].min() > 0:
        ax.set_xscale("log")
    low, high = ax.get_ylim()
    if high - low < 1e-3 * high:  # as for the exponential, where all schemes are equally precise
        ax.set_ylim(0.95 * low, 1.05 * high)
    return style.finish(ax, "Expected duration", f"Standard error of {plan.target}")
