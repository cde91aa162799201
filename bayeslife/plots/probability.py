"""Plots in which a good fit, or a constant hazard, is a straight line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullLocator

from bayeslife.answers.record import Record
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.plots import style
from bayeslife.plots.curves import draw_curve
from bayeslife.plots.fitted import (
    CumulativeHazard,
    Curve,
    curve_of,
    observed_beside,
    time_axis,
    typical,
    typical_name,
)
from bayeslife.plots.observed import Observed, visible

_MOST_POINTS = 400


def pp(result: Any, *, ax: Axes | None = None) -> Axes:
    """The P-P plot: the fitted share failed at each failure time against the observed share.

    The observed share is the middle of the Kaplan–Meier step, which is (i - 1/2) / n for complete
    data, or Turnbull's estimate at the end of each interval.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.plots.pp(bl.fit(bl.datasets.load("kevlar"), "weibull")).get_xlabel()
    'Observed share failed (Kaplan–Meier)'
    """
    result = Record.of(result)
    observed = observed_beside(result)
    times, shares = _positions(observed)
    fitted = typical(result, lambda d: d.cdf(times))
    ax = _against_diagonal(style.axes(ax), shares, fitted, typical_name(result))
    return style.finish(ax, f"Observed share failed ({observed.name})", "Fitted share failed")


def qq(result: Any, *, ax: Axes | None = None) -> Axes:
    """The Q-Q plot: each failure time against the fitted quantile at its share, as in `pp`."""
    result = Record.of(result)
    times, shares = _positions(observed_beside(result))
    fitted = typical(result, lambda d: d.ppf(shares)) if len(times) else times
    ax = style.axes(ax)
    if len(times) and time_axis(result.data).log and min(times.min(), fitted.min()) > 0:
        ax.set(xscale="log", yscale="log")
    _against_diagonal(ax, fitted, times, typical_name(result))
    labels = (style.time_label(result.data, what) for what in ("Fitted quantile", "Observed time"))
    return style.finish(ax, *labels)


def weibull(source: Any, *, ax: Axes | None = None, level: float = 0.95, **options: Any) -> Axes:
    """The Weibull probability plot: log(-log R(t)) against log t, marked in percent failed.

    Weibull lives lie on a straight line whose slope is the shape. `source` is data alone, or a
    result of any family, which is drawn with its band. `options` are as for `reliability`.
    """
    data, observed = _data_and_curve(source)
    times, shares = _positions(observed)
    times, shares = times[times > 0], shares[times > 0]
    grid, curve = time_axis(data, log=True).times, None
    if result := Record.held_by(source):
        hazards = curve_of(result, CumulativeHazard, grid, level, **options)
        centre, lower, upper = -np.expm1(np.negative(hazards[:3]))
        curve = Curve(centre, lower, upper, hazards.label, hazards.band_label)
    ax = style.axes(ax)
    ax.set_xscale("log")
    ax.set_yscale("function", functions=(_to_paper, _from_paper))
    _points(ax, times, shares, observed.name)
    if curve:
        draw_curve(ax, grid, curve)
    shown = _to_paper(shares if len(shares) else curve.upper if curve else np.array([0.1, 0.9]))
    low, high = shown.min() - 1, shown.max() + (1 if shown.max() < 0 else 0.4)
    ax.set(xlim=grid[[0, -1]], ylim=_from_paper(np.array([low, high])))
    ax.yaxis.set_major_locator(_Shares())
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: style.percent(share)))
    return style.finish(ax, style.time_label(data), "Failed (Weibull scale)", loc="upper left")


def total_time_on_test(source: Any, *, ax: Axes | None = None) -> Axes:
    """The scaled total time on test: the area under R up to each failure, against the share failed.

    Both are scaled to reach 1 at the last failure. A constant hazard follows the diagonal, a
    rising one bends above it and a falling one below. `source` is data alone, or a result.
    """
    _, observed = _data_and_curve(source)
    ax = style.axes(ax)
    ax.plot([0, 1], [0, 1], color=style.GREY, linestyle=":", label="Constant hazard")
    areas, lost = observed.exposure(observed.times), observed.height - observed.after
    if len(areas) and areas[-1] > 0:
        x, y = np.r_[0, lost / lost[-1]], np.r_[0, areas / areas[-1]]
        shown = visible(x, y)
        form = ".-" if len(x) < 100 else "-"
        ax.plot(x[shown], y[shown], form, color=style.INK, linewidth=1.1, label=observed.name)
        if result := Record.held_by(source):
            x, y = _fitted_time_on_test(result, observed)
            ax.plot(x, y, color=style.BLUE, linewidth=2, label=style.plain(typical_name(result)))
    else:
        _say_empty(ax)
    return style.finish(ax, "Share of the observed failures", "Scaled total time on test")


def _fitted_time_on_test(result: Record, observed: Observed) -> tuple[Array, Array]:
    origin, last = observed.origin, observed.times[-1]
    steps = np.r_[np.linspace(0, 1, 150), np.geomspace(1e-9, 1, 100)]
    failures = np.quantile(observed.times, np.linspace(0, 1, 50))
    times = np.unique(np.r_[origin + (last - origin) * steps, failures])
    log_survival = typical(result, lambda d: d.logsf(times))
    lost = -np.expm1(log_survival - log_survival[0])
    areas = np.r_[0, (np.diff(times) * (1 - (lost[1:] + lost[:-1]) / 2)).cumsum()]
    return lost / lost[-1], areas / areas[-1]


def _data_and_curve(source: Any) -> tuple[LifeData, Observed]:
    if isinstance(source, LifeData):
        return source, Observed.of(source)
    result = Record.of(source)
    return result.data, observed_beside(result)


def _positions(observed: Observed) -> tuple[Array, Array]:
    """The plotting positions; of very many, evenly spaced ones and those in the tails."""
    times, shares = observed.positions()
    if (n := len(times)) <= _MOST_POINTS:
        return times, shares
    tail = np.geomspace(1, n / 2, _MOST_POINTS // 4).astype(int) - 1
    chosen = np.unique(np.r_[tail, n - 1 - tail, np.arange(0, n, 2 * n // _MOST_POINTS)])
    return times[chosen], shares[chosen]


def _points(ax: Axes, x: Array, y: Array, label: str) -> None:
    if not len(x):
        return _say_empty(ax)
    size = 4 if len(x) < 100 else 2.5
    ax.plot(x, y, "o", color=style.INK, markersize=size, zorder=3, label=style.plain(label))
    return None


def _say_empty(ax: Axes) -> None:
    look: dict[str, Any] = {"ha": "center", "color": style.INK, "backgroundcolor": "white"}
    ax.text(0.5, 0.5, "No failure times to plot", transform=ax.transAxes, **look)


def _against_diagonal(ax: Axes, x: Array, y: Array, label: str) -> Axes:
    _points(ax, x, y, label)
    if len(both := np.r_[x, y][np.isfinite(np.r_[x, y])]):
        ends = [both.min(), both.max()]
        ax.plot(ends, ends, color=style.BLUE, label="Perfect fit")
    return ax


def _to_paper(share: Array) -> Array:
    return np.log(-np.log1p(-np.clip(share, 1e-300, 1 - 1e-16)))


def _from_paper(height: Array) -> Array:
    return -np.expm1(-np.exp(np.clip(height, -690, 4)))


class _Shares(Locator):
    """Round percentages that stand well apart on Weibull paper."""

    def __call__(self) -> list[float]:
        assert self.axis
        low, high = sorted(self.axis.get_view_interval())
        decades = 10.0 ** -np.arange(1, 20)
        wanted = np.r_[0.5, decades, 0.9, 0.99, 0.9999, 0.999, 5 * decades, 2 * decades, 0.7, 0.3]
        gap, ticks = np.ptp(_to_paper(np.array([low, high]))) / 14, np.zeros(0)
        for share in wanted[(wanted >= low) & (wanted <= high)]:
            if (np.abs(_to_paper(ticks) - _to_paper(share)) > gap).all():
                ticks = np.r_[ticks, share]
        return sorted(ticks if len(ticks) > 1 else MaxNLocator(4).tick_values(low, high))
