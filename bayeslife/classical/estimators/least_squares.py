"""Least squares between the CDF and the plotting positions of the failures."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytensor.tensor as pt

from bayeslife.classical.estimators.samples import (
    expected_survival,
    n_distinct,
    require_ordered,
    sandwich,
    where_enough,
)
from bayeslife.data.batch import Batch
from bayeslife.data.simulation import as_progressive
from bayeslife.families.coordinates import term_kernel
from bayeslife.families.space import Values
from bayeslife.kernels.special import Tensor, at_least
from bayeslife.likelihood.objective import Objective, Term
from bayeslife.models.model import Model
from bayeslife.search.estimates import Estimates
from bayeslife.search.maximum import search
from bayeslife.search.newton import Optimum
from bayeslife.search.starts import sketch


def least_squares(model: Model, batch: Batch, *, weighted: bool) -> Optimum:
    """Minimise sum w_i (F(x_i) - E F(X_i))^2, with w_i = 1 / var F(X_i) if `weighted`."""
    require_ordered(batch, "Least squares")
    k = len(model.names)
    enough = n_distinct(batch, batch.exact) >= k
    return where_enough(enough, batch, k, partial(_solve, model, weighted))


def _solve(model: Model, weighted: bool, batch: Batch) -> Optimum:
    def cdf(p: Values, x: Tensor) -> Tensor:
        # Where R underflows, its derivatives would come to 0 * inf.
        return -pt.expm1(at_least(model.family.rough_logsf(x, p), -750.0))

    ranked = as_progressive(batch)
    survival, steps = expected_survival(ranked)
    variance = survival**2 * steps.cumsum(axis=1)
    weights = np.divide(1, variance if weighted else 1, out=0 * variance, where=ranked.observed)
    # On this scale the criterion changes as a log-likelihood does, which the search expects.
    weights /= np.vecdot(weights, variance)[:, None]

    square = term_kernel(model, "square", lambda p, x, target: (cdf(p, x) - target) ** 2, 2)
    term = Term.of(square, ranked.observed, (ranked.times, 1 - survival), -weights / 2)
    optimum = search(Objective(model, batch.edges, (term,)), sketch(batch))

    # The slopes are taken where the fit expects the failures, which steadies the standard errors.
    point = [x[:, None] for x in (*optimum.free.T, *batch.edges)]
    expected = Estimates(model, batch, "ols", optimum).distribution().isf(survival)
    slopes = term_kernel(model, "cdf", cdf, 1).derivatives(*point, expected, order=1)[1:]
    slopes = np.moveaxis(np.where(ranked.observed, slopes, 0.0), 0, -1)
    with np.errstate(all="ignore"):  # a fit at the edge can have slopes beyond floating point
        pulls = slopes * weights[:, :, None]
        frame = sandwich(optimum.frame, pulls.mT @ slopes, pulls * survival[:, :, None], steps)
    return replace(optimum, frame=frame)
