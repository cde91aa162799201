"""Median-rank regression: the least-squares line through the failures on probability paper."""

from functools import partial

import numpy as np

from bayeslife.checks import Array
from bayeslife.classical.estimators.samples import (
    expected_survival,
    n_distinct,
    require_ordered,
    sandwich,
    where_enough,
)
from bayeslife.data.batch import Batch
from bayeslife.data.simulation import Ranked, as_progressive
from bayeslife.errors import DataError
from bayeslife.families.coordinates import to_free
from bayeslife.families.papers import LINES, Paper
from bayeslife.models.model import Model
from bayeslife.search.newton import Optimum, Status

_STEP = 1e-4  # relative, for central differences


def rank_regression(model: Model, batch: Batch, *, on_time: bool) -> Optimum:
    """Minimise the squared distances in log time if `on_time`, and else in height on the paper."""
    require_ordered(batch, "Rank regression")
    if model.link or model.family not in LINES:
        raise DataError(
            f"Rank regression is not offered for {model}. It fits a straight line on the "
            f"probability paper of {', '.join(map(str, LINES))}. Choose one of those, or use "
            "maximum likelihood."
        )
    if (batch.exact & (batch.lower == 0)).any():
        raise DataError(
            "Rank regression works with the log of each time, but a failure is at time 0. "
            "Use maximum likelihood."
        )
    k = len(model.names)
    enough = n_distinct(batch, batch.exact) >= k
    return where_enough(enough, batch, k, partial(_solve, model, on_time))


def median_ranks(batch: Batch) -> tuple[Ranked, Array]:
    """The failures in order, and Benard's (rank - 0.3) / (n + 0.4) at Johnson's adjusted ranks.

    Johnson's rank rises at each failure by (n + 1 - the rank before) / (1 + the units at risk).
    What is left of n + 1 thus falls just as the expected reliability does.
    """
    ranked, n = as_progressive(batch), batch.count.sum(axis=1, keepdims=True)
    rises = (n + 1) * expected_survival(ranked)[0] / ranked.at_risk * ranked.observed
    return ranked, (rises.cumsum(axis=1) - 0.3) / (n + 0.4)


def _solve(model: Model, on_time: bool, batch: Batch) -> Optimum:
    (paper, parameters), k = LINES[model.family], len(model.names)
    ranked, shares = median_ranks(batch)
    x, y = np.log(ranked.times), paper.height(shares)

    def mean(values: Array) -> Array:
        return values.mean(axis=1, where=ranked.observed, keepdims=True)

    def free(line: Array) -> Array:
        """From the location and the spread, along the first axis."""
        return to_free(model, parameters(*line), batch.edges)

    dx, dy = x - mean(x), y - mean(y)
    with np.errstate(all="ignore"):  # a parameter can be beyond floating point
        if k == 1:
            spread = np.ones((len(batch), 1))
        else:
            spread = mean(dx * dy) / mean(dy**2) if on_time else mean(dx**2) / mean(dx * dy)
        line = np.hstack([mean(x) - spread * mean(y), spread]).T[:k]
        steps = _STEP * (spread[:, :, None] * _errors(paper, ranked, shares, k)).transpose(1, 2, 0)
        frame = (free(line[:, None] + steps) - free(line[:, None] - steps)) / (2 * _STEP)
        best, misfit = free(line), mean((dx - spread * dy) ** 2)[:, 0]
    status = np.where(np.isfinite(best).all(axis=1), Status.OK, Status.STALLED)
    return Optimum(best, -misfit, frame.transpose(1, 2, 0), np.zeros(best.shape), status)


def _errors(paper: Paper, ranked: Ranked, shares: Array, k: int) -> Array:
    """A square root of the covariance of the location and the spread, where the spread is 1.

    The points share their errors, so those of ordinary regression would be far too small. These
    follow from the covariance of the order statistics, and to first order hold on either axis.
    """
    survival, steps = expected_survival(ranked)
    heights = paper.height(shares)
    density = (paper.share(heights + _STEP) - paper.share(heights - _STEP)) / (2 * _STEP)
    design = np.stack([np.ones(heights.shape), heights][:k], axis=-1) * ranked.observed[:, :, None]
    every_direction = np.tile(np.eye(k), (len(shares), 1, 1))
    pulls = design * (survival / density)[:, :, None]
    return sandwich(every_direction, design.mT @ design, pulls, steps)
