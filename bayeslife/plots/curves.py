"""Functions of time, each over its nonparametric estimate."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from bayeslife.answers.quantities import Hazard, OfLife, Reliability
from bayeslife.answers.record import Record
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError, choose
from bayeslife.plots import style
from bayeslife.plots.fitted import (
    CumulativeHazard,
    Curve,
    Density,
    TimeAxis,
    centre_of,
    curve_of,
    observed_beside,
    time_axis,
    typical_name,
)
from bayeslife.plots.observed import Observed, visible


def reliability(
    result: Any, *, ax: Axes | None = None, t: Any = None, level: float = 0.95, **options: Any
) -> Axes:
    """R(t) with its pointwise band, over the Kaplan–Meier or Turnbull curve.

    Parameters
    ----------
    result : Fit or Posterior
    ax : Axes, optional
    t : array-like, optional
        The times to draw the curve through. By default they cover the data.
    level : float
    **options
        As for ``result.reliability``, such as the interval's ``method``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.plots.reliability(bl.fit(bl.datasets.load("fluid_34kv"), "weibull")).get_xlabel()
    'Time (minutes)'
    """
    return _with_band(_VIEWS["reliability"], result, ax, t, level, options)


def hazard(
    result: Any, *, ax: Axes | None = None, t: Any = None, level: float = 0.95, **options: Any
) -> Axes:
    """h(t) with its band, over nonparametric averages. Arguments as for `reliability`."""
    return _with_band(_VIEWS["hazard"], result, ax, t, level, options)


def cumulative_hazard(
    result: Any, *, ax: Axes | None = None, t: Any = None, level: float = 0.95, **options: Any
) -> Axes:
    """H(t) with its band, over -log of the nonparametric curve. Arguments as for `reliability`."""
    return _with_band(_VIEWS["cumulative_hazard"], result, ax, t, level, options)


def density(
    result: Any, *, ax: Axes | None = None, t: Any = None, level: float = 0.95, **options: Any
) -> Axes:
    """f(t) with its band, over a histogram. Arguments as for `reliability`.

    A bar's area is the drop of the nonparametric curve across it, so censored units count.
    """
    return _with_band(_VIEWS["density"], result, ax, t, level, options)


def overlay(
    results: Iterable[Any] | Mapping[str, Any],
    *,
    ax: Axes | None = None,
    what: str = "reliability",
    t: Any = None,
) -> Axes:
    """Several families or methods, fitted to the same data, over the nonparametric estimate.

    Parameters
    ----------
    results : list or dict
        Fits and posteriors. The keys of a dict are their labels.
    ax : Axes, optional
    what : {"reliability", "hazard", "cumulative_hazard", "density"}
    t : array-like, optional
    """
    view = choose(what, _VIEWS, "curve")
    if isinstance(results, Mapping):
        named = [(label, Record.of(each)) for label, each in results.items()]
    else:
        several = results if isinstance(results, Iterable) else [results]
        named = [(typical_name(each), each) for each in map(Record.of, several)]
    if not named:
        raise DataError("results is empty: give at least one fit or posterior.")
    first = named[0][1]
    for label, result in named:
        if result.data != first.data:
            raise DataError(
                f"'{label}' was fitted to other data than '{named[0][0]}'. To set different data "
                "side by side, draw each result on the same ax."
            )
    axis = time_axis(first.data, t)
    curves = [centre_of(result, view.kind, axis.times) for _, result in named]
    ax = style.axes(ax)
    seen = view.draw(ax, observed_beside(first), axis)
    for index, ((label, _), curve) in enumerate(zip(named, curves, strict=True)):
        ax.plot(axis.times, curve, label=style.plain(label), **style.line(index))
    return _finish(ax, view, first.data, axis, curves, seen, ncols=1 + len(named) // 9)


def _steps(ax: Axes, times: Array, values: Array, name: str) -> Array:
    shown = visible(times, values)
    ax.plot(times[shown], values[shown], color=style.INK, linewidth=1.1, label=name)
    return values


def _observed_reliability(ax: Axes, observed: Observed, axis: TimeAxis) -> Array:
    return _steps(ax, *observed.corners(), observed.name)


def _observed_cumulative_hazard(ax: Axes, observed: Observed, axis: TimeAxis) -> Array:
    times, survival = observed.corners()
    alive = survival > 0
    return _steps(ax, times[alive], 0.0 - np.log(survival[alive]), observed.name)


def _observed_hazard(ax: Axes, observed: Observed, axis: TimeAxis) -> Array:
    if not len(observed.times) or len(edges := observed.balanced_bins(axis.start)) < 2:
        return np.zeros(0)
    exposure = np.diff(observed.exposure(edges))
    rates = observed.lost(edges) / np.where(exposure > 0, exposure, np.nan)
    ax.stairs(rates, edges, baseline=None, color=style.INK, label=f"Average ({observed.name})")
    return rates


def _observed_density(ax: Axes, observed: Observed, axis: TimeAxis) -> Array:
    if not len(observed.times) or len(edges := observed.bins(axis.start, axis.log)) < 2:
        return np.zeros(0)
    heights, widths = observed.lost(edges) / np.diff(edges), np.diff(edges)
    look: dict[str, Any] = {"color": style.PALE, "edgecolor": "white", "zorder": 0.9}
    ax.bar(edges[:-1], heights, widths, align="edge", label=f"Histogram ({observed.name})", **look)
    return heights


class _View(NamedTuple):
    kind: Callable[[Array], OfLife]
    draw: Callable[[Axes, Observed, TimeAxis], Array]
    title: str
    is_rate: bool


_VIEWS = {
    "reliability": _View(Reliability, _observed_reliability, "Reliability R(t)", False),
    "hazard": _View(Hazard, _observed_hazard, "Hazard", True),
    "cumulative_hazard": _View(
        CumulativeHazard, _observed_cumulative_hazard, "Cumulative hazard H(t)", False
    ),
    "density": _View(Density, _observed_density, "Density", True),
}


def draw_curve(ax: Axes, times: Array, curve: Curve) -> None:
    """A curve with its band. Each further one on the same axes gets another colour."""
    look = style.line(sum(each.get_gid() == "fitted" for each in ax.lines))
    ax.plot(times, curve.centre, label=style.plain(curve.label), gid="fitted", linewidth=2, **look)
    if (curve.lower < curve.upper).any():
        style.band(ax, times, curve.lower, curve.upper, curve.band_label, look["color"])
    else:
        ax.plot([], [], " ", label=style.plain(f"(no {curve.band_label} exists)"))


def _with_band(
    view: _View, result: Any, ax: Axes | None, t: Any, level: float, options: dict[str, Any]
) -> Axes:
    result = Record.of(result)
    axis = time_axis(result.data, t)
    curve = curve_of(result, view.kind, axis.times, level, **options)
    ax = style.axes(ax)
    seen = view.draw(ax, observed_beside(result), axis)
    draw_curve(ax, axis.times, curve)
    return _finish(ax, view, result.data, axis, [curve.centre], seen, curve.upper)


def _finish(
    ax: Axes,
    view: _View,
    data: LifeData,
    axis: TimeAxis,
    curves: list[Array],
    seen: Array,
    upper: Array | None = None,
    **legend: Any,
) -> Axes:
    earlier = ax.get_xlim() + ax.get_ylim() if ax.get_xlabel() else None
    if axis.log:
        ax.set_xscale("log")
    ax.set_xlim(axis.start, axis.times[-1])
    if view.kind is not Reliability:
        _scale_to_the_bulk(ax, np.array(curves), seen, upper, axis.log and view.is_rate)
    if earlier:  # what was drawn before stays in view
        ax.set_xlim(min(earlier[0], axis.start), max(earlier[1], axis.times[-1]))
        ax.set_ylim(min(earlier[2], ax.get_ylim()[0]), max(earlier[3], ax.get_ylim()[1]))
    label = style.rate_label(data, view.title) if view.is_rate else view.title
    return style.finish(ax, style.time_label(data), label, **legend)


def _scale_to_the_bulk(
    ax: Axes, curves: Array, seen: Array, upper: Array | None, log: bool
) -> None:
    """A rate can soar at either end of the support, and must not flatten all the rest."""

    def usable(values: Array) -> Array:
        return values[np.isfinite(values) & (values > 0)]

    values = usable(np.r_[curves.ravel(), seen])
    if not len(values):
        return
    if log:
        ax.set_yscale("log")
        ax.set_ylim(max(values.min(), usable(seen).min(initial=values.max()) / 1e4) / 3)
        ax.set_ylim(top=3 * values.max())
        return
    everything = values if upper is None else np.r_[values, usable(upper)]
    bulk = max(np.quantile(values, 0.85), usable(seen).max(initial=0))
    ceiling = 2 * bulk if len(usable(seen)) else np.quantile(everything, 0.9)
    ax.set_ylim(0, 1.05 * min(everything.max(), ceiling))
