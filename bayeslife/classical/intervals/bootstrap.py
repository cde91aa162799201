"""The parametric bootstrap: repeat the test on the fitted distribution, and fit it again."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Parameters, Quantity
from bayeslife.checks import Array, Seed
from bayeslife.classical.estimators import effort, estimate
from bayeslife.classical.intervals.repetitions import (
    AFFORDABLE,
    Design,
    repetitions,
    simulated_rows,
)
from bayeslife.classical.intervals.replicates import (
    Limits,
    enough_replicates,
    fewest_replicates,
    percentiles,
)
from bayeslife.classical.intervals.wald import working_estimate
from bayeslife.errors import DataError, EstimateWarning, warn
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import posterior_mode
from bayeslife.search.estimates import Estimates

_KEPT = 5_000_000  # values of replicates held at once


def boot_p(
    estimates: Estimates,
    quantity: Quantity,
    level: float,
    *,
    scheme: Design,
    replicates: int | None = None,
    random_seed: Seed = None,
    priors: JointPrior | None = None,
) -> Limits:
    """The percentiles of the replicates' estimates."""

    def value(refit: Estimates, _: Array) -> Array:
        if isinstance(quantity, Parameters):
            return refit.limiting()
        return quantity.values(refit.point())

    wanted = _wanted(estimates, quantity)
    return _bootstrap(estimates, value, wanted, level, scheme, replicates, random_seed, priors)


def boot_t(
    estimates: Estimates,
    quantity: Quantity,
    level: float,
    *,
    scheme: Design,
    replicates: int | None = None,
    random_seed: Seed = None,
    priors: JointPrior | None = None,
) -> Limits:
    """[estimate - t*(1 - a/2) SE, estimate - t*(a/2) SE], on the scale of the Wald interval.

    t* is a replicate's distance from the estimate, over that replicate's own standard error.
    """
    centre, error = working_estimate(estimates, quantity)

    def studentised(refit: Estimates, samples: Array) -> Array:
        value, own_error = working_estimate(refit, quantity)
        with np.errstate(all="ignore"):
            t = (value - centre[samples]) / own_error
        return np.where(np.isfinite(t), t, np.nan)

    wanted = _wanted(estimates, quantity) & np.isfinite(error) & (error > 0)
    t = _bootstrap(estimates, studentised, wanted, level, scheme, replicates, random_seed, priors)
    limits = centre - np.where(error == 0, 0.0, np.array(t[::-1]) * error)
    return Limits(quantity.from_working(limits, estimates.model), **t.attrs)


def _wanted(estimates: Estimates, quantity: Quantity) -> Array:
    """Which entries get an interval. Replicates never pass an estimated limit, so it gets none."""
    wanted = np.tile(
        (estimates.optimum.found & ~estimates.effects_run_off())[:, None], len(quantity.index)
    )
    if isinstance(quantity, Parameters):
        wanted &= [each.at_extreme is None for each in estimates.model.parameters.values()]
    return wanted


def _bootstrap(
    estimates: Estimates,
    statistic: Callable[[Estimates, Array], Array],
    wanted: Array,
    level: float,
    scheme: Design,
    replicates: Any,
    random_seed: Seed,
    priors: JointPrior | None,
) -> Limits:
    """The percentiles of ``statistic(refit, samples)``, with the number of failed replicates."""
    if estimates.method == "map" and priors is None:
        raise DataError("The bootstrap of a posterior mode needs the priors that gave it.")
    if replicates is None:
        replicates = max(_affordable(estimates), min(5 * fewest_replicates(level), 2000))
    replicates, rng = enough_replicates(replicates, level), checks.generator(random_seed)
    limits, failed = np.full((2, *wanted.shape), np.nan), np.zeros(wanted.shape, int)
    used, n_entries = np.flatnonzero(wanted.any(axis=1)), wanted.shape[1]
    size = max(1, _KEPT // (replicates * n_entries))
    for group in (used[start : start + size] for start in range(0, len(used), size)):
        samples = np.tile(group, replicates)
        values = np.full((len(samples), n_entries), np.nan)
        for at, refit in _refits(estimates, samples, scheme, rng, priors):
            values[at] = statistic(refit, samples[at])
        draws = values.reshape(replicates, len(group), n_entries)
        limits[:, group], failed[group] = percentiles(draws, level), np.isnan(draws).sum(axis=0)
    failed *= wanted
    limits[:, ~wanted | (2 * failed > replicates)] = np.nan
    failed = failed.max(axis=1)
    if failed.any():
        warn(
            f"{failed.sum():,} of {replicates * len(used):,} bootstrap replicates failed: they had "
            "no estimate or, for boot-t, no standard error. The interval rests on the others, and "
            "there is none if most failed. A profile interval needs no replicates.",
            EstimateWarning,
        )
    return Limits(limits, replicates=replicates, failed=failed, scheme=str(scheme))


def _affordable(estimates: Estimates) -> int:
    """The replicates to take by default: fewer where each is slow."""
    work = max(simulated_rows(estimates.batch) / 10, effort(estimates))
    if 200 * work > 2 * AFFORDABLE:
        raise DataError(
            "Fitting these data again by this method is so slow that a bootstrap would take "
            "minutes. Pass replicates= to run one all the same, or use maximum likelihood with a "
            "profile interval."
        )
    return next((n for n in (2000, 500) if n * work <= AFFORDABLE), 200)


def _refits(
    estimates: Estimates,
    samples: Array,
    scheme: Design,
    rng: np.random.Generator,
    priors: JointPrior | None,
) -> Iterator[tuple[Array, Estimates]]:
    """A replicate of each of `samples`, in parts: the positions of those that could be fitted."""
    model, rows = estimates.model, 50 + simulated_rows(estimates.batch)  # a fit has overheads
    for at, _, batch in repetitions(estimates.point(), samples, scheme, rows, rng):
        refit = (
            posterior_mode(priors, batch) if priors else estimate(model, batch, estimates.method)
        )
        if (found := refit.optimum.found).any():
            yield at[found], refit.take(found)
