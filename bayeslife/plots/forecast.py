"""The failures to come in a fleet."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayeslife import checks, prediction
from bayeslife.plots import style
from bayeslife.plots.pen import Pen, Span

_POINTS = 41


def forecast(
    posterior: Any,
    horizon: Any,
    *,
    ax: Axes | None = None,
    level: float = 0.95,
    label: str | None = None,
    color: Any = None,
    **fleet: Any,
) -> Axes:
    """The expected failures from now to `horizon` (the last, if several), with prediction limits.

    `fleet` holds the options of `bayeslife.prediction.forecast`: ages, counts and withdrawn.
    """
    end = checks.positive(checks.times(horizon, "horizon").max(initial=0.0).item(), "horizon")
    times = np.linspace(0, end, _POINTS)
    table = prediction.forecast(posterior, times, level=level, **fleet)
    estimate, lower, upper = table.to_numpy().T
    pen = Pen(ax, label, color)
    pen.ax.plot(times, estimate, label=pen.name("Expected"), **pen.line)
    pen.band(times, lower, upper, pen.about(f"{style.percent(level)} prediction interval"))
    ax = pen.finish(
        style.time_label(posterior.data, "Further running time"),
        table.heading[0].partition(" unit")[0] + " running units",
        Span(0, end, times[1]),
        Span(0, 1.05 * max(upper[-1], estimate[-1], 1)),
    )
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ax
