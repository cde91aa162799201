"""Weibayes: the Weibull scale at a known shape, which needs no failure to give a bound."""

import numpy as np

from bayeslife.checks import Array
from bayeslife.classical.estimators.pivots import log_hazard_kernel
from bayeslife.data.batch import Batch
from bayeslife.errors import DataError
from bayeslife.models.model import Model
from bayeslife.search.newton import Optimum, Status


def require_known_shape(model: Model, batch: Batch, what: str) -> None:
    if model.link or model.names != (model.family.frailty,):
        raise DataError(
            f"{what} needs one parameter that multiplies the hazard, as in the exponential or in "
            f'bayeslife.fixed("weibull", shape=2), and {model} is not such a family.'
        )
    if (batch.failed & ~batch.exact).any():
        raise DataError(
            f"{what} needs the times of the failures, but some are left or interval censored. "
            'Use bayeslife.fixed with bayeslife.sample, or with fit and method="profile" intervals.'
        )
    if not ((batch.lower > batch.entry) & (batch.count > 0)).any(axis=1).all():
        raise DataError(f"{what} needs some running time, but no unit ran on after its entry.")


def with_total_hazard(model: Model, batch: Batch, totals: Array) -> Array:
    """The points (..., samples, 1) at which all units together have run up these hazards."""
    kernel = log_hazard_kernel(model)

    def log_total(free: Array) -> Array:
        edges, used = [edge[:, None] for edge in batch.edges], batch.count > 0
        ends, starts = (
            np.where(x > 0, kernel(free, *edges, x), -np.inf) for x in (batch.lower, batch.entry)
        )
        top = ends.max(axis=-1, where=used, initial=-np.inf, keepdims=True)
        runs = np.where(used, np.exp(ends - top) - np.exp(starts - top), 0.0)
        return top + np.log((batch.count * runs).sum(axis=-1, keepdims=True))

    # The log of the hazard is a straight line in the parameter's free coordinate.
    with np.errstate(all="ignore"):
        at_zero, at_one = log_total(np.zeros(1)), log_total(np.ones(1))
    return (np.log(totals)[..., None] - at_zero) / (at_one - at_zero)


def weibayes(model: Model, batch: Batch) -> Optimum:
    """The maximum likelihood estimate. With no failures, that if one unit were about to fail."""
    require_known_shape(model, batch, "Weibayes")
    r = np.maximum(batch.n_failures, 1)
    free, further = with_total_hazard(model, batch, np.array([r, np.e * r]))
    error = np.where(batch.n_failures > 0, np.abs(further - free)[:, 0] / np.sqrt(r), np.nan)
    status = np.full(len(batch), Status.OK)
    return Optimum(free, np.zeros(len(batch)), error[:, None, None], np.zeros_like(free), status)
