"""Every fit test that a batch allows, with its textbook and bootstrap p-values."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from bayeslife import checks
from bayeslife.assessment import chi_squared
from bayeslife.assessment.chi_squared import Counts
from bayeslife.assessment.distances import distances_at, has_distances, is_timed
from bayeslife.assessment.textbook import textbook_p
from bayeslife.checks import Array, Seed
from bayeslife.classical.estimators import estimate
from bayeslife.classical.intervals.repetitions import Design, repetitions, simulated_rows
from bayeslife.classical.intervals.replicates import n_replicates
from bayeslife.data.batch import Batch
from bayeslife.data.schemes.inferred import Inspections
from bayeslife.models.model import Model
from bayeslife.search.estimates import Estimates


class Outcome(NamedTuple):
    """One test, as arrays with an entry for each sample. What a sample does not define is NaN.

    `replicates` is the number of bootstrap replicates that gave a statistic.
    """

    statistic: Array
    df: Array
    textbook: Array
    bootstrap: Array
    replicates: Array


class Measured(NamedTuple):
    """The statistics by test. The chi-squared test, if any, also has its `counts` at the `mle`."""

    statistics: dict[str, Array]
    mle: Estimates
    counts: dict[str, Counts]


def measure(
    estimates: Estimates, model: Model, scheme: Design | None, intervals: Array
) -> Measured:
    """The statistics. The chi-squared ones rest on the score equations, so they use the MLE."""
    batch, counts = estimates.batch, {}
    mle = estimates if estimates.method == "mle" else estimate(model, batch)
    found = distances_at(estimates.point(), batch) if has_distances(batch) else {}
    if isinstance(scheme, Inspections):
        test = chi_squared.pearson(mle.distribution(), batch, scheme, intervals, len(model.names))
        statistic = np.where(mle.optimum.found, test.statistic, np.nan)
        found, counts = {}, {"chi2": test._replace(statistic=statistic)}
    elif is_timed(batch) and not model.columns:
        counts = {"y2": chi_squared.bagdonavicius_nikulin(mle, intervals)}
    found |= {name: test.statistic for name, test in counts.items()}
    fitted = estimates.optimum.found
    return Measured({name: np.where(fitted, x, np.nan) for name, x in found.items()}, mle, counts)


def p_values(
    estimates: Estimates,
    *,
    scheme: Design | None,
    replicates: int = 999,
    random_seed: Seed = None,
    intervals: int | None = None,
    refit: Callable[[Batch], Estimates] | None = None,
    model: Model | None = None,
) -> dict[str, Outcome]:
    """The tests of every sample of a batch, by name.

    The bootstrap p-value is (1 + replicates at least as extreme) / (1 + replicates), from tests
    simulated under `scheme` at each sample's estimate and fitted again.

    Parameters
    ----------
    estimates : Estimates
    scheme : Scheme or None
        With None, as with 0 replicates, there is no bootstrap.
    replicates : int
        For each sample.
    random_seed : int, optional
    intervals : int, optional
        Of the chi-squared test. By default it grows with the number of failures.
    refit, model : optional
        For a posterior mode: how to fit a batch, and the model without the priors' bounds.
    """
    batch, model = estimates.batch, model or estimates.model
    rng, replicates = checks.generator(random_seed), n_replicates(replicates, 0)
    refit = refit or partial(estimate, model, method=estimates.method)
    cells = chi_squared.n_intervals(batch, len(model.names), scheme, intervals)
    observed = measure(estimates, model, scheme, cells)
    used, extreme = (
        {name: np.zeros(len(batch), int) for name in observed.statistics} for _ in "ue"
    )
    testable = np.any([~np.isnan(x) for x in observed.statistics.values()], axis=0)
    if scheme is not None:
        which, rows = np.flatnonzero(testable).repeat(replicates), simulated_rows(batch)
        for positions, _, again in repetitions(estimates.point(), which, scheme, rows, rng):
            own = which[positions]
            found = measure(refit(again), model, scheme, cells[own]).statistics
            for name in found.keys() & used.keys():
                # Statistics that differ only by the error of the search are ties.
                threshold = observed.statistics[name][own] * (1 - 1e-6)
                np.add.at(used[name], own, ~np.isnan(found[name] + threshold))
                np.add.at(extreme[name], own, found[name] >= threshold)
    return {
        name: Outcome(
            statistic,
            *_textbook(name, observed),
            np.where(used[name] > 0, (1 + extreme[name]) / (1 + used[name]), np.nan),
            used[name],
        )
        for name, statistic in observed.statistics.items()
    }


def _textbook(name: str, measured: Measured) -> tuple[Array, Array]:
    """The degrees of freedom and the p-value."""
    statistic, batch = measured.statistics[name], measured.mle.batch
    if counts := measured.counts.get(name):
        p = chdtrc(counts.df, statistic)
        if name == "y2":  # it divides by the observed counts, so an empty interval is no guide
            p = np.where(((counts.observed == 0) & (counts.expected > 0)).any(axis=1), np.nan, p)
        return np.where(np.isnan(statistic), np.nan, counts.df), p
    n = batch.count.sum(axis=1)
    complete = np.flatnonzero(n == batch.n_failures)
    df, p = np.full((2, len(batch)), np.nan)
    p[complete] = textbook_p(name, statistic[complete], n[complete])
    return df, p
