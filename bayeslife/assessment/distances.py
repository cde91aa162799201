"""Distances between fitted distributions and the Kaplan–Meier curves of a batch of samples.

On complete data they are the plain statistics, and under Type-I or Type-II censoring those of the
observed part of the distribution. Counts are never expanded.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri_exp

from bayeslife.checks import Array
from bayeslife.classical.estimators import estimate
from bayeslife.data.batch import Batch
from bayeslife.data.nonparametric import SurvivalCurve
from bayeslife.data.schemes.drawing import in_time_order
from bayeslife.families.classical import exponential, lognormal
from bayeslife.families.distribution import Distribution
from bayeslife.families.properties.law import quietly
from bayeslife.models.model import Point, model_of
from bayeslife.search.newton import Status


def is_timed(batch: Batch) -> bool:
    """Whether every failure has an exact time."""
    return bool((batch.failed == batch.exact).all())


def has_distances(batch: Batch) -> bool:
    """Whether failures have exact times and all units were watched from age 0."""
    return is_timed(batch) and not batch.entry[batch.count > 0].any()


def on_limit(fitted: Distribution, batch: Batch) -> Array:
    """Which rows are failures at an end of the support, where F is exactly 0 or 1."""
    lowest, highest = (np.isclose(batch.lower, end, 1e-12, 0) for end in fitted.support())
    return batch.exact & (lowest | highest)


@quietly
def distances(fitted: Distribution, batch: Batch, *, normal: bool = True) -> dict[str, Array]:
    """ks, cvm and ad for each sample, and if `normal` also w_star and a_star.

    `fitted` has parameters of shape (samples, 1). The last three statistics leave out a failure
    that is `on_limit`: estimating a limit puts one there, and would make them all infinite.
    """
    batch = in_time_order(batch)
    log_survival = fitted.logsf(batch.lower)
    found = _from_curve(log_survival, batch)
    if (limiting := on_limit(fitted, batch)).any():
        batch = replace(batch, count=batch.count * ~limiting)
        found["ad"] = _from_curve(log_survival, batch)["ad"]
    return found | _chen_balakrishnan(log_survival, batch) if normal else found


def _from_curve(log_survival: Array, batch: Batch) -> dict[str, Array]:
    """The supremum and the integrals, over the steps between rows that are in time order."""
    count, zero = batch.count.astype(float), np.zeros((len(batch), 1))
    at_risk = count[:, ::-1].cumsum(axis=1)[:, ::-1]
    log_curve = np.log1p(-count * batch.exact / np.maximum(at_risk, 1)).cumsum(axis=1)
    log_curve = np.hstack([zero, log_curve])
    # Padding becomes a step of no length. A curve that has reached 0 is known for all time.
    ends = np.minimum.accumulate(np.where(count > 0, log_survival, 0.0), axis=1)
    ends = np.hstack([zero, ends, np.where(log_curve[:, -1:] == -np.inf, -np.inf, ends[:, -1:])])
    cdf, level, n = -np.expm1(ends), -np.expm1(log_curve), at_risk[:, 0]
    before, after, width = cdf[:, :-1] - level, cdf[:, 1:] - level, np.diff(cdf)
    # Half way up a tie, the curve is no further from the fit than at its foot or its top.
    ks = np.maximum(np.abs(before), np.abs(after)).max(axis=1)
    cvm = (width * (before**2 + before * after + after**2)).sum(axis=1) / 3
    # (L - u)² / (u (1 - u)) = L² / u + (1 - L)² / (1 - u) - 1
    ad = _integral(level**2, np.log(cdf)) + _integral(np.exp(2 * log_curve), -ends) - cdf[:, -1]
    return {"ks": ks, "cvm": n * cvm, "ad": np.where(n > 0, n * ad, np.nan)}


def _integral(step: Array, x: Array) -> Array:
    """Of a step function, where a step of no height or no length adds 0 even at infinity."""
    return np.where((step == 0) | (x[:, 1:] == x[:, :-1]), 0.0, step * np.diff(x)).sum(axis=1)


def _chen_balakrishnan(log_survival: Array, batch: Batch) -> dict[str, Array]:
    """The distances of the normal scores from the normal distribution that fits them best."""
    scores = -ndtri_exp(log_survival)
    # A unit censored before the support begins tells nothing.
    used = (batch.count > 0) & (batch.exact | (scores > -np.inf))
    batch = replace(batch, count=batch.count * used)
    scores, n, m = np.where(used, scores, 0.0), batch.count.sum(axis=1), batch.n_failures
    scores = np.where(used, scores - (np.vecdot(batch.count, scores) / n)[:, None], 0.0)
    reach = np.abs(scores).max(axis=1)
    scores /= np.where((m > 2) & (reach > 1e-9), reach, np.nan)[:, None]
    times = np.exp(scores)  # so that the lognormal's censored fit serves
    mu, sigma = np.zeros(len(batch)), np.sqrt(np.vecdot(batch.count, scores**2) / n)
    if len(censored := np.flatnonzero((m < n) & np.isfinite(sigma))):
        normal = Batch.of(times, np.where(batch.exact, times, np.inf), batch.count)
        best = estimate(model_of(lognormal), normal.take(censored))
        mu[censored], sigma[censored] = (
            np.where(best.optimum.status == Status.OK, x, np.nan)
            for x in best.parameters().values()
        )
    sigma *= np.sqrt(m / (m - 1))
    fitted = Distribution(lognormal, {"mu": mu[:, None], "sigma": sigma[:, None]})
    found, defined = _from_curve(fitted.logsf(times), batch), np.isfinite(sigma)
    return {
        "w_star": np.where(defined, found["cvm"] * (1 + 0.5 / n), np.nan),
        "a_star": np.where(defined, found["ad"] * (1 + (0.75 + 2.25 / n) / n), np.nan),
    }


def largest_gap(fitted: Distribution, curve: SurvivalCurve, first_entry: float) -> float:
    """The ks of any data: it looks only where they fix the curve, given survival to first entry."""
    ages = np.r_[curve.starts, curve.times, curve.end]
    levels = np.r_[1.0, curve.survival]
    start = fitted.logsf(first_entry) if first_entry else 0.0
    survival = np.exp(fitted.logsf(ages) - start)
    return float(np.abs(survival - np.r_[levels[:-1], levels[1:], levels[-1]]).max())


@quietly
def residuals_of(law: Distribution, batch: Batch) -> Batch:
    """Each time as its cumulative hazard. Under the right `law` they are unit exponential lives."""
    lower, upper, entry = (
        np.where((x > 0) & (x < np.inf), law.cumulative_hazard(x), x)
        for x in (batch.lower, batch.upper, batch.entry)
    )
    return Batch(lower, upper, batch.count, entry)


def distances_at(point: Point, batch: Batch, *, normal: bool = True) -> dict[str, Array]:
    """The `distances` of a model. Those of a regression are of its residuals."""
    law = point.distribution(batch.columns)
    if not point.model.columns:
        return distances(law, batch, normal=normal)
    unit = Distribution(exponential, {"rate": np.ones((len(batch), 1))})
    return distances(unit, residuals_of(law, batch), normal=normal)
