"""The time at which the cumulative hazard reaches a given value: quantiles and random draws."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeslife.checks import Array
from bayeslife.families.family import Family, Values
from bayeslife.families.parameters import call, is_infinite, squash
from bayeslife.kernels.special import Tensor

_REACH = 760.0  # exp() of this spans every float
_TABLE = 1024


def time_at(family: Family, h: Any, *parameters: Any) -> Array:
    """Invert the cumulative hazard, for arguments that broadcast. NaN where `h` is negative."""
    h = np.asarray(h, dtype=float)
    if formula := family.inverse_cumulative_hazard:
        times = family.kernel("inverse", lambda h, p: call(formula, h, among=p))(h, *parameters)
    else:
        with np.errstate(all="ignore"):
            target = np.log(np.where((h > 0) & (h < np.inf), h, 1.0))
            times = family.kernel("time", lambda y, p: _time(family, y, p))(
                _solve(family, target, parameters), *parameters
            )
    if not ((h > 0) & (h < np.inf)).all():
        lower, upper = support(family, *parameters)
        times = np.select([h == 0, h == np.inf, h > 0], [lower, upper, times], np.nan)
    return times[()]


def support(family: Family, *parameters: Any) -> tuple[Array, Array]:
    """The lowest and the highest time."""
    lower = family.kernel("lowest", lambda _, p: family.bounds(p)[0])
    upper = family.kernel("highest", lambda _, p: family.bounds(p)[1])
    return lower(0.0, *parameters), upper(0.0, *parameters)


def _time(family: Family, y: Tensor, p: Values) -> Tensor:
    """The support laid along the line, so that log H is nearly straight in `y`."""
    lower, upper = family.bounds(p)
    return pt.sinh(y) if is_infinite(lower) and is_infinite(upper) else squash(y, lower, upper)


def _solve(family: Family, target: Array, parameters: tuple[Any, ...]) -> Array:
    """The y at which log H equals `target`."""
    shape = np.broadcast(target, *parameters).shape
    target = np.broadcast_to(target, shape).ravel()
    flat = [np.ravel(x if np.size(x) == 1 else np.broadcast_to(x, shape)) for x in parameters]
    start = np.zeros(target.size)
    if target.size > 8 * _TABLE and all(len(x) == 1 for x in flat):
        nodes = np.linspace(target.min(), target.max() + 1e-6, _TABLE)
        table = _newton(family, nodes, flat, np.zeros(_TABLE))
        position = (target - nodes[0]) / (nodes[1] - nodes[0])
        left = np.minimum(position.astype(int), _TABLE - 2)
        start = table[left] + (position - left) * np.diff(table)[left]
    return _newton(family, target, flat, start).reshape(shape)


def _newton(family: Family, target: Array, parameters: list[Array], y: Array) -> Array:
    """Newton's method within a bracket. It bisects where a step leaves it or gains too little."""
    kernel = family.kernel("log H", lambda y, p: pt.log(-family.logsf(_time(family, y, p), p)))
    result, active = y.copy(), np.arange(len(y))
    low, high, stride = (np.full(len(y), x) for x in (-_REACH, _REACH, 8 * _REACH))
    for _ in range(250):
        value, slope = kernel.derivatives(y, *parameters, order=1)
        error = value - target
        # Overflow can give NaN, and does so only far out.
        above = np.where(np.isnan(error), y > 0, error > 0)
        low, high = np.where(above, low, y), np.where(above, y, high)
        step = -error / slope
        trusted = (
            (y + step >= low) & (y + step <= high) & (np.abs(step) < stride) & (slope < np.inf)
        )
        step = np.where(trusted, step, (low + high) / 2 - y)
        y, stride = y + step, np.where(trusted, (stride + np.abs(step)) / 4, 4 * np.abs(step))
        result[active] = y
        close = trusted & (np.abs(step) < 1e-8) & (np.abs(error) < 1e-8)
        going = np.flatnonzero(~close & (high - low > 1e-15 * (1 + np.abs(y))))
        if not len(going):
            break
        if len(going) < len(y):
            active, y, low, high, stride, target = (
                x[going] for x in (active, y, low, high, stride, target)
            )
            parameters = [x[going] if len(x) > 1 else x for x in parameters]
    return result
