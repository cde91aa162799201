"""The one numeric fallback: E[g(X); a < X <= b] for a whole batch of distributions.

The range is laid along a line y, such as y = log(x - a). There every power law is an
exponential, so the slope of the log integrand at the last float tells whether the integral
converges, and gives the rest of it. Between those ends, Gauss-Legendre panels are halved until
the integrand is resolved and the density accounts for each panel's probability.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from bayeslife.checks import Array
from bayeslife.errors import ConvergenceWarning, warn
from bayeslife.families.properties.law import Law, quietly

# From (law, x, log density, *arguments) to log |g| and the sign of g.
type Weight = Callable[..., tuple[Any, Any]]

NODES, _WEIGHTS = legendre.leggauss(24)
# From values at the nodes to the coefficients of Legendre's polynomials.
TO_LEGENDRE = (np.arange(24)[:, None] + 0.5) * legendre.legvander(NODES, 23).T * _WEIGHTS

_TOLERANCE = 1e-9  # of the last coefficients; a smooth integrand's error is about its square
_DOUBTFUL = 1e-6
_REACH = 690.0
_MOST_PANELS = 200
_CHUNK = 1024


class Integral(NamedTuple):
    """``scaled * exp(shift)``, with its error as a share of the integral of |g| f."""

    scaled: Array
    shift: Array
    error: Array

    @property
    @quietly
    def log(self) -> Array:
        return np.log(self.scaled) + self.shift

    @property
    @quietly
    def value(self) -> Array:
        return np.sign(self.scaled) * np.exp(np.log(np.abs(self.scaled)) + self.shift)


def signed(g: Array) -> tuple[Array, Array]:
    """Values in the form that a `Weight` returns."""
    return np.log(np.abs(g)), np.sign(g)


def expectation(
    law: Law, weight: Weight, *args: Any, lower: Any = -np.inf, upper: Any = np.inf
) -> Integral:
    """`integrate`, with a warning where the result is in doubt."""
    result = integrate(law, weight, *args, lower=lower, upper=upper)
    report(law, result.error)
    return result


def report(law: Law, error: Array) -> None:
    """Warn of relative errors that are too large."""
    if (doubtful := error > _DOUBTFUL).any():
        worst = np.max(error[doubtful])
        size = f"may be off by {worst:.0e} of its size" if worst < 0.1 else "cannot be trusted"
        count = f" ({doubtful.sum()} of {doubtful.size} values)" if doubtful.size > 1 else ""
        warn(
            f"An integral over {law} did not converge and {size}{count}. "
            "If the family is your own, run check_family on it.",
            ConvergenceWarning,
        )


@quietly
def integrate(
    law: Law, weight: Weight, *args: Any, lower: Any = -np.inf, upper: Any = np.inf
) -> Integral:
    """E[g(X); lower < X <= upper]. Everything broadcasts; NaN in gives NaN out."""
    shape = np.broadcast(lower, upper, *args, *law._arrays).shape
    lowest, highest = law.support()
    a, b, *flat = (
        np.broadcast_to(x, shape).ravel()
        for x in (np.maximum(lower, lowest), np.minimum(upper, highest), *args)
    )
    law = law._take(np.ones(shape or 1, dtype=bool), shape or (1,))
    known = ~np.isnan([a, b, *flat]).any(axis=0)
    result = np.zeros((3, len(a)))
    result[0, ~known] = np.nan
    wanted = np.flatnonzero(known & (a < b) & (law.logsf(a) > -np.inf))
    for start in range(0, len(wanted), _CHUNK):
        at = wanted[start : start + _CHUNK]
        result[:, at] = _integrate(Integrand(law, weight, flat, a, b).take(at))
    return Integral(*(row.reshape(shape)[()] for row in result))


@dataclass(frozen=True)
class Integrand:
    """g f along the line, for a flat batch. The batch is the last axis of every array."""

    law: Law
    weight: Weight
    args: list[Array]
    a: Array
    b: Array

    def take(self, at: Array) -> "Integrand":
        args = [x[at] for x in self.args]
        return Integrand(self.law._take(at), self.weight, args, self.a[at], self.b[at])

    def time(self, y: Array) -> tuple[Array, Array]:
        """x and log dx/dy."""
        a, b = self.a, self.b
        x, log_slope = a + np.exp(y), y
        if (bounded := b < np.inf).any():
            tail = np.exp(-np.abs(y))
            gap = (b - a) * tail / (1 + tail)
            x = np.where(bounded, np.where(y < 0, a + gap, b - gap), x)
            log_slope = np.where(bounded, np.log(b - a) - np.abs(y) - 2 * np.log1p(tail), y)
        if (endless := a == -np.inf).any():
            x = np.where(endless, np.where(bounded, b - np.exp(-y), np.sinh(y)), x)
            log_slope = np.where(endless, np.where(bounded, -y, np.log(np.cosh(y))), log_slope)
        return x, log_slope

    def position(self, x: Array) -> Array:
        """The inverse of `time`."""
        above = np.where(self.a > -np.inf, np.log(x - self.a), 0.0)
        below = np.where(self.b < np.inf, np.log(self.b - x), 0.0)
        return np.where((self.a == -np.inf) & (self.b == np.inf), np.arcsinh(x), above - below)

    def __call__(self, y: Array) -> tuple[Array, Array, Array]:
        """The log of |g| f dx/dy, its sign, and the log of f dx/dy."""
        x, log_slope = self.time(y)
        log_density = self.law._raw_logpdf(x)
        size, sign = self.weight(self.law, x, log_density, *self.args)
        mass = np.where(np.isfinite(log_density), log_density + log_slope, -np.inf)
        return np.where(mass > -np.inf, size + mass, -np.inf), sign, mass

    def relevance(self, y: Array, log_typical: Array) -> Array:
        """How much probability that goes astray at `y` matters: |g| over its mean."""
        x = self.time(y)[0]
        size = self.weight(self.law, x, np.full(x.shape, np.nan), *self.args)[0]
        ratio = np.exp(np.minimum(np.broadcast_to(size, x.shape) - log_typical, 30))
        return np.nan_to_num(ratio, nan=1.0).max(axis=0)

    def is_usable(self, y: Array) -> Array:
        size, _, mass = self(y)
        return (mass > -np.inf) & (size < np.inf)

    def log_probability(self, start: Array, end: Array) -> Array:
        """Between two times, from the tail that keeps its digits."""
        before, after = self.law.logsf(start), self.law.logsf(end)
        if (early := after > -1e-3).any():
            before = np.where(early, self.law.logcdf(end), before)
            after = np.where(early, self.law.logcdf(start), after)
        share = -np.expm1(np.minimum(after - before, 0))
        return np.where(before > -np.inf, before + np.log(share), -np.inf)


def _integrate(f: Integrand) -> tuple[Array, Array, Array]:
    log_mass = f.log_probability(f.a, f.b)
    centre, breaks, is_open = _breakpoints(f, log_mass)
    sizes = f(breaks)[0]
    shift = np.where(np.isfinite(sizes), sizes, -1e300).max(axis=0)
    tails = _tails(f, breaks[[0, -1]], centre, is_open, shift, log_mass)
    times = f.time(breaks)[0]
    likely = f.log_probability(times[:-1], times[1:]) > log_mass - 28
    weighty = np.maximum(sizes[:-1], sizes[1:]) > shift - 36
    diverges = ~np.isfinite(tails[0])
    row, owner = np.nonzero((likely | weighty) & (breaks[:-1] < breaks[1:]) & ~diverges)
    sums, shift = _refine(
        f, owner, breaks[row, owner], breaks[row + 1, owner], tails, shift, log_mass
    )
    total, absolute, error, mismatch, surplus = sums
    # Rounding in the density's constant would otherwise shift the mean of a narrow distribution.
    total /= 1 + np.where(mismatch < _DOUBTFUL, surplus, 0.0)
    error = np.where(absolute > 0, error / absolute, 0.0) + mismatch
    return total, np.where(diverges, 0.0, shift), np.where(np.isfinite(total), error, mismatch)


def _breakpoints(f: Integrand, log_mass: Array) -> tuple[Array, Array, Array]:
    """The centre, ever wider panels around it, and whether the integrand goes on past each end."""
    start = f.law.logsf(f.a)
    shares = np.array([[0.25], [0.75]]) * np.exp(log_mass - start)
    quartiles = f.position(f.law.inverse_cumulative_hazard(-start - np.log1p(-shares)))
    found = np.isfinite(quartiles).all(axis=0)
    centre = np.where(found, quartiles.mean(axis=0), 0.0)
    width = np.where(found, quartiles[1] - quartiles[0], 1.0).clip(1e-15, 30)
    reach = np.array([-_reach(f, f.a), _reach(f, f.b)])
    centre = centre.clip(reach[0] + 1, reach[1] - 1)
    count = int(np.log(2 * _REACH / width.min()) / np.log(3)) + 2
    steps = 1.2 * width * 3.0 ** np.arange(count)[:, None]
    sides, is_open = [], []
    for direction, farthest in zip((-1, 1), reach, strict=True):
        side = centre + direction * np.minimum(steps, np.abs(farthest - centre))
        end, goes_on = _last_usable(f, centre, side, direction, log_mass)
        sides.append(centre + direction * np.minimum(steps, np.abs(end - centre)))
        is_open.append(goes_on)
    return centre, np.concatenate([sides[0][::-1], sides[1]]), np.array(is_open)


def _reach(f: Integrand, end: Array) -> Array:
    """How far y can go towards an end before the floats run out."""
    # Near a pole of the density the rounding of x matters much sooner.
    pole = f.law._patched(
        False, np.isfinite(end) & (end != 0), lambda law, x: law.logpdf(x) == np.inf, end
    )
    gap = np.maximum(np.abs(end) * np.where(pole, 1e-9, 1e-14), np.exp(-_REACH))
    span = np.where(np.isfinite(f.b - f.a), f.b - f.a, 1.0)
    reach = np.log(span) - np.log(gap)
    reach = np.where(np.isfinite(f.b - f.a), np.maximum(reach, 2.0), reach)
    return np.where(np.isfinite(end), np.minimum(reach, _REACH), _REACH)


def _last_usable(
    f: Integrand, centre: Array, side: Array, direction: int, log_mass: Array
) -> tuple[Array, Array]:
    """Where a formula overflows or underflows, the line ends a little before it does so."""
    end, goes_on = side[-1].copy(), np.ones(len(centre), dtype=bool)
    at = np.flatnonzero(~f.is_usable(end))
    if not len(at):
        return end, goes_on
    f, centre, points = f.take(at), centre[at], np.vstack([centre[at], side[:, at]])
    last = (f.is_usable(points) * np.arange(len(points))[:, None]).max(axis=0)
    good, bad = (points[row, np.arange(len(at))] for row in (last, last + 1))
    for _ in range(6):
        middle = (good + bad) / 2
        usable = f.is_usable(middle)
        good, bad = np.where(usable, middle, good), np.where(usable, bad, middle)
    good = centre + 0.9 * (good - centre)  # clear of the subnormal floats
    x = f.time(good)[0]
    beyond = f.log_probability(x, f.b) if direction > 0 else f.log_probability(f.a, x)
    # With real probability that close by, it is the density itself that stops.
    goes_on[at] = beyond < log_mass[at] - 20
    steep = f.is_usable(good) & (np.abs(good - centre) > 30)
    goes_on[at] |= steep
    end[at] = np.where(goes_on[at], good, bad)
    return end, goes_on


def _tails(
    f: Integrand, ends: Array, centre: Array, is_open: Array, shift: Array, log_mass: Array
) -> Array:
    """What lies past both ends, as the sums that `_refine` continues."""
    distance = ends - centre
    y = ends - np.arange(3)[:, None, None] * (distance / 8).clip(-2, 2)
    # The positions of the times as they were rounded.
    rounded = f.position(f.time(y)[0])
    y = np.where(np.abs(rounded - y) < np.abs(y[0] - y[1]) / 4, rounded, y)
    size, sign, mass = f(y)
    sign, step = np.broadcast_to(sign, y.shape)[0], np.abs(y[:-1] - y[1:])
    # Outward slopes and bends of the log integrand, and of the log density alone.
    slopes, earlier = (
        np.array([size[:-1] - size[1:], mass[:-1] - mass[1:]]).swapaxes(0, 1) / step[:, None]
    )
    (slope, decay), (bend, drift) = slopes, (slopes - earlier) / step[0]
    is_open = is_open & (size[0] > -np.inf)
    # Rounding leaves a slope of 0 within this of 0. A tail that is gone has no slope to speak of.
    diverges = is_open & (slope > -1e-9) & ((size[0] > shift - 700) | (np.abs(distance) > 100))
    counts = is_open & (slope < -1e-9)
    tail = np.where(diverges, np.inf, np.where(counts, np.exp(size[0] - shift) / -slope, 0.0))
    # An integrand that rises but bends down may yet turn, unless it has overflowed already.
    turns = diverges & (slope + 2 * bend * np.abs(distance) < -1e-4) & (size[0] < 710)
    turns |= diverges & (decay > -1e-9)  # the density itself has yet to fall
    # The probability out there is known. Where there is some, it corrects the extrapolation.
    x = f.time(y[0])[0]
    beyond = np.exp([f.log_probability(f.a, x[0]), f.log_probability(x[1], f.b)] - log_mass)
    implied = np.where(is_open & (decay < 0), np.exp(mass[0] - log_mass) / -decay, 0.0)
    mismatch = np.abs(implied - beyond)
    explained = (beyond > 1e-9) & (mismatch < 3 * implied * np.abs(drift) / decay**2)
    tail = np.where(explained, tail * beyond / implied, tail)
    flaw = np.abs(bend / slope**2 - np.where(explained, drift / decay**2, 0.0))
    error = np.where(counts & (tail > 0), tail * np.fmin(flaw, 1e3), 0.0)
    mismatch *= f.relevance(np.array([ends, ends + distance]), shift - log_mass - 5).clip(0, 1)
    mismatch = np.where(explained | (is_open & (tail < 1e-9)), 0.0, mismatch) + turns
    sums = [np.where(tail > 0, sign * tail, 0.0), tail, error, mismatch, np.zeros_like(tail)]
    return np.sum(sums, axis=1)


def _refine(
    f: Integrand,
    owner: Array,
    left: Array,
    right: Array,
    sums: Array,
    shift: Array,
    log_mass: Array,
) -> tuple[Array, Array]:
    """Add up g f, |g| f, its error, and the unexplained probability without and with its sign."""
    n = len(shift)
    for depth in range(60):
        if not len(owner):
            break
        part, half = f.take(owner), (right - left) / 2
        y = left + half * (1 + NODES[:, None])
        size, sign, mass = part(y)
        # The largest value so far is the unit, so nothing overflows.
        raised = shift.copy()
        np.fmax.at(raised, owner, np.minimum(size.max(axis=0), 1e300))
        sums[:3] *= np.exp(shift - raised)
        shift = raised
        values = np.exp(size - shift[owner])
        absolute = half * (_WEIGHTS @ values)
        values *= np.where(values > 0, sign, 1)
        error = half * np.abs(TO_LEGENDRE[-2:] @ values).sum(axis=0)
        exact = part.log_probability(*part.time(np.array([left, right]))[0]) - log_mass[owner]
        surplus = half * (_WEIGHTS @ np.exp(mass - log_mass[owner])) - np.exp(exact)
        scale = (sums[1] + np.bincount(owner, absolute, n))[owner]
        mismatch = np.abs(surplus)
        if len(at := np.flatnonzero(mismatch > _TOLERANCE)):
            log_typical = np.log(scale) + (shift - log_mass)[owner]
            relevance = part.take(at).relevance(y[:, at], log_typical[at])
            mismatch[at] *= relevance
            surplus[at] *= np.minimum(relevance, 1)
        rough = (error > _TOLERANCE * scale) | (mismatch > _TOLERANCE)
        rough &= (np.bincount(owner, minlength=n)[owner] < _MOST_PANELS) & (depth < 59)
        found = (half * (_WEIGHTS @ values), absolute, error, mismatch, surplus)
        sums += [np.bincount(owner[~rough], x[~rough], n) for x in found]
        middle, owner = (left + half)[rough], np.tile(owner[rough], 2)
        left, right = np.concatenate([left[rough], middle]), np.concatenate([middle, right[rough]])
    return sums, shift
