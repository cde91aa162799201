"""The method of L-moments.

Under censoring the failures describe the distribution only up to the probability p that the
Kaplan–Meier curve reaches. Their L-moments, with Kaplan–Meier weights, are then matched with those
of the distribution cut off at its own p-quantile. On complete data p is 1 and the weights are equal.
"""

from dataclasses import dataclass, replace
from functools import partial
from math import comb

import numpy as np
import pytensor.tensor as pt

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.simulation import Ranked, as_progressive
from bayeslife.families.distribution import Distribution
from bayeslife.families.family import Family, Sketch
from bayeslife.inference.estimators.likelihood import maximum_likelihood
from bayeslife.inference.estimators.samples import (
    expected_survival,
    n_distinct,
    require_ordered,
    sandwich,
    where_enough,
)
from bayeslife.inference.newton import Optimum, Status
from bayeslife.inference.search import search
from bayeslife.inference.starts import sketch
from bayeslife.kernels import Kernel
from bayeslife.kernels.special import Tensor
from bayeslife.likelihood.objective import Objective, to_parameters

_SOLVED = -1e-7  # the criterion at a misfit far below the sampling error

# A double-exponential rule for integrals over v = 1 - exp(-node), from 0 to 1.
_STEP = 0.125
_U = _STEP * np.arange(-24, 47)
_NODES = np.exp(_U - np.exp(-_U))
_WEIGHTS = _STEP * _NODES * (1 + np.exp(-_U)) * np.exp(-_NODES)


def match_lmoments(family: Family, batch: Batch) -> Optimum:
    """Match as many L-moments as there are parameters, or come as close as the family can."""
    require_ordered(batch, "The method of L-moments")
    k = len(family.names)
    return where_enough(n_distinct(batch, batch.exact) >= k, batch, k, partial(_solve, family))


def _solve(family: Family, batch: Batch) -> Optimum:
    ranked, rough = as_progressive(batch), sketch(batch)
    weights, unseen = _sample_weights(ranked, len(family.names))
    target = np.vecmat(ranked.times, weights)
    spread = ranked.times.std(axis=1, where=ranked.observed)
    unit = np.where(spread > 1e-12 * target[:, 0], spread, rough.scale)
    unit /= np.sqrt(batch.n_failures)
    misfit = _Misfit(family, batch.edges, (), target, unit, unseen)

    # The equations can have several roots. The one that is wanted lies by the MLE.
    limits = np.array([each.at_extreme or 0.0 for each in family.parameters.values()])
    start = np.where(limits != 0, limits / 20, maximum_likelihood(family, batch).free)
    optimum = search(misfit, rough, start[None])
    if (unsolved := np.flatnonzero(~(optimum.value > _SOLVED))).size:
        other = search(misfit.of_samples(unsolved), Sketch(*(x[unsolved] for x in rough)))
        better = other.merit > optimum.merit[unsolved]
        optimum.put(unsolved[better], other.take(better))

    survival, steps = expected_survival(ranked)
    fitted = misfit.distribution(optimum.free)
    with np.errstate(all="ignore"):
        slopes = misfit.moments(optimum.free, 1)[1:].transpose(1, 0, 2)
        # A failure's time errs by the relative error of R there, over the hazard.
        errors = weights / fitted.hazard(fitted.isf(survival))[:, :, None] @ slopes.mT
    frame = sandwich(optimum.frame, slopes @ slopes.mT, errors, steps)
    closest = optimum.found & ~(optimum.value > _SOLVED)
    optimum.status[closest], frame[closest] = Status.BOUNDARY, np.nan
    return replace(optimum, frame=frame)


def _from_minima(k: int) -> Array:
    """The matrix that takes the expected least of 1, ..., k lives to the first k L-moments."""
    terms = [
        [(-1) ** j * comb(r, j) * comb(r + j, j) / (j + 1) for r in range(k)] for j in range(k)
    ]
    return np.array(terms)


def _sample_weights(ranked: Ranked, k: int) -> tuple[Array, Array]:
    """Each failure's weight in each L-moment (samples, failures, k), and 1 - p."""
    hazard = ranked.observed / ranked.at_risk
    survival = np.cumprod(1 - hazard, axis=1)
    jumps = hazard * np.pad(survival[:, :-1], ((0, 0), (1, 0)), constant_values=1)
    left = jumps[:, ::-1].cumsum(axis=1)[:, ::-1]
    share = np.divide(jumps, left, out=np.zeros_like(left), where=jumps > 0)
    # The chance that the least of r lives, drawn without replacement, is later than each failure.
    later = np.cumprod(np.maximum(1 - share[:, :, None] * np.arange(1, k + 1), 0), axis=1)
    return -np.diff(later, axis=1, prepend=1.0) @ _from_minima(k), survival[:, -1]


@dataclass(frozen=True, eq=False)
class _Misfit(Objective):
    """-log(1 + d^2) / 2, where d is the distance of the L-moments from `target`, in `unit`.

    The logarithm tames a start at which the mean is infinite.
    """

    target: Array
    unit: Array
    unseen: Array

    def of_samples(self, samples: Array) -> "_Misfit":
        first, last, *own = (x[samples] for x in (*self.edges, self.target, self.unit, self.unseen))
        return _Misfit(self.family, (first, last), (), *own)

    def evaluate(self, free: Array, samples: Array | None, order: int) -> Array:
        own, k = self if samples is None else self.of_samples(samples), free.shape[1]
        with np.errstate(all="ignore"):
            errors = own.moments(free, order)
            errors[0] -= own.target
            errors /= own.unit[:, None]
            square = np.vecdot(errors[0], errors[0])
            errors /= np.sqrt(1 + square)[:, None]
            slopes = -np.vecdot(errors[0], errors[1:])
            if order == 2:
                i, j = np.triu_indices(k)
                slopes[k:] += 2 * slopes[i] * slopes[j] - np.vecdot(errors[1 + i], errors[1 + j])
            return np.vstack([-np.log1p(square) / 2, slopes])

    def distribution(self, free: Array) -> Distribution:
        edges = [edge[:, None] for edge in self.edges]
        return Distribution(self.family, to_parameters(self.family, free[:, None], edges))

    def moments(self, free: Array, order: int) -> Array:
        """The L-moments and their derivatives up to `order`: (outputs, points, k)."""
        k, unseen = free.shape[1], self.unseen[:, None]
        failed = (1 - unseen) * -np.expm1(-_NODES)
        late = np.log(unseen + (1 - unseen) * np.exp(-_NODES))
        hazards = -np.where(failed < 0.5, np.log1p(-failed), late)
        times = self.distribution(free).inverse_cumulative_hazard(hazards)
        stacked = times[None]
        if order:
            slopes = _quantile_slopes(self.family, free, self.edges, times, order)
            # They are lost only where a node has merged with an end of the support.
            stacked = np.vstack([stacked, np.where(np.isfinite(slopes), slopes, 0.0)])
        orders = np.arange(1, k + 1)
        minima = _WEIGHTS[:, None] * orders * np.exp(-np.outer(_NODES, orders - 1))
        return stacked @ (minima @ _from_minima(k))


def _quantile_slopes(family: Family, free: Array, edges: tuple, times: Array, order: int) -> Array:
    """The derivatives of the quantiles `times` by the free coordinates, from H(time) = constant."""
    k = free.shape[1]

    def log_hazard(*inputs: Tensor) -> Tensor:
        *point, change, time, first, last = inputs
        return pt.log(-family.logsf(time * (1 + change), family.from_free(point, (first, last))))

    kernel = family.once("implicit quantile", lambda: Kernel(log_hazard, k + 4, k + 1))
    point, ends = free.T[:, :, None], [edge[:, None] for edge in edges]
    outputs = kernel.derivatives(*point, 0.0, times, *ends, order=order)
    slopes = -outputs[1 : k + 1] / outputs[k + 1]
    if order == 1:
        return times * slopes
    second = np.empty((k + 1, k + 1, *times.shape))
    second[np.triu_indices(k + 1)] = outputs[k + 2 :]
    i, j = np.triu_indices(k)
    bends = second[i, j] + second[i, k] * slopes[j] + second[j, k] * slopes[i]
    bends += second[k, k] * slopes[i] * slopes[j]
    return times * np.vstack([slopes, -bends / outputs[k + 1]])
