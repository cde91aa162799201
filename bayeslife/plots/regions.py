"""Outlines of joint confidence regions for two parameters."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from bayeslife.answers.quantities import Parameters
from bayeslife.checks import Array
from bayeslife.classical.record import FitRecord
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Optimum, maximise

_FAR = 20.0  # standard errors; a region that reaches this far counts as open
_SLICES = 41


def confidence_region(mle: FitRecord, names: list[str], level: float) -> tuple[Array, str]:
    """The outline (2, points), with NaN where it is open, and the kind of region."""
    radius = np.sqrt(-2 * np.log1p(-level))  # from χ² with two degrees of freedom
    pair = [mle.family.names.index(name) for name in names]
    with np.errstate(all="ignore"):
        if len(mle.params) > 2:
            return _wald(mle.estimates, pair, radius), "Wald"
        return _likelihood_ratio(mle.estimates, radius)[pair], "likelihood-ratio"


def _wald(estimates: Estimates, pair: list[int], radius: float) -> Array:
    """An ellipse on the scales on which the Wald intervals are symmetric."""
    quantity = Parameters(estimates.model)
    nearby = quantity.working(estimates.point(estimates.neighbours()))
    changes = (nearby[0] - nearby[1])[:, 0, pair]
    changes *= estimates.spread(nearby)[0, pair] / np.linalg.norm(changes, axis=0)
    angles = np.linspace(0, 2 * np.pi, 2 * _SLICES)
    working = quantity.working(estimates.point()).repeat(len(angles), axis=0)
    working[:, pair] += radius * np.c_[np.cos(angles), np.sin(angles)] @ np.linalg.qr(changes, "r")
    return quantity.from_working(working, estimates.model)[:, pair].T


def _likelihood_ratio(estimates: Estimates, radius: float) -> Array:
    """Slice by slice along the ridge: rays from the estimate would cut across a bent region."""
    likelihood, best = log_likelihood(estimates.model, estimates.batch), estimates.optimum
    covariance = best.frame[0] @ best.frame[0].T
    along = covariance[0] / np.sqrt(covariance[0, 0])

    def ridge(steps: Array) -> Optimum:
        starts = best.free + steps[:, None] * along
        return maximise(likelihood, starts, np.zeros(len(steps), int), np.array([True, False]))

    def reach(value: Callable[..., Array], *args: Array) -> Array:
        """The number of steps at which `value` has dropped to the edge of the region."""

        def excess(steps: Array, *args: Array) -> Array:
            drop = np.nan_to_num(best.value - value(steps, *args), nan=np.inf)
            return np.sqrt(2 * drop.clip(0, _FAR**2)) - radius

        return find_root(excess, (0.0, _FAR), args=args, tolerances={"fatol": 1e-3}).x

    ends = reach(lambda steps, sign: ridge(sign * steps).value, np.array([-1.0, 1.0]))
    below, above = np.nan_to_num(ends, nan=2 * radius)
    spacing = (1 - np.cos(np.linspace(0, np.pi, _SLICES))) / 2  # closer where the outline turns
    crest = ridge(spacing * (above + below) - below)
    width = np.linalg.norm(crest.frame[:, 1], axis=1)
    sides = []
    for step in (-width, width):
        steps = reach(
            lambda n, x, y, dy: likelihood.value(np.c_[x, y + n * dy]), *crest.free.T, step
        )
        steps[[0, -1]] = 0 * ends
        sides.append(crest.free + np.c_[0 * steps, steps * step])
    return np.array(list(estimates.parameters(np.vstack([sides[0], sides[1][::-1]])).values()))
