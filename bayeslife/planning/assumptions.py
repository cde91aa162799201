"""What a plan assumes of the parameters, as equally weighted draws."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from bayeslife import checks
from bayeslife.answers.record import Record
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.checks import Array
from bayeslife.classical.record import FitRecord
from bayeslife.errors import DataError, EstimateWarning, warn
from bayeslife.families import inversion
from bayeslife.families.catalogue import family_of
from bayeslife.families.distribution import Distribution, distribution
from bayeslife.families.family import Family
from bayeslife.families.soundness import require_distribution
from bayeslife.priors.given import as_prior

DRAWS = 256
_POOL = 200  # prior draws from which each of those is picked


class Assumptions(NamedTuple):
    """A batch of distributions with parameters of shape (draws,), and words for their source."""

    draws: Distribution
    source: str


def assume(family: Any, values: Any, rng: np.random.Generator) -> Assumptions:
    """From planning values, priors, a distribution, a fit or a posterior."""
    family = family_of(family)
    require_distribution(family)
    if limits := [name for name, each in family.parameters.items() if each.at_extreme]:
        raise DataError(
            f"The limit {limits[0]!r} of {family} is estimated, and Fisher information does not "
            "describe such an estimate. Plan with the limit fixed, or use bayeslife.study."
        )
    values = Record.held_by(values) or values
    if isinstance(values, Record | Distribution) and values.family.name != family.name:
        raise DataError(f"The values are those of {values.family}, but the plan is for {family}.")
    if isinstance(values, PosteriorRecord):
        found, source = _thinned(values), "averaged over an earlier posterior"
    elif isinstance(values, FitRecord):
        found, source = _around(values, rng), "averaged over the uncertainty of an earlier fit"
    else:
        given = values.params if isinstance(values, Distribution) else values
        found, source = _stated(family, given, rng)
    arrays = np.broadcast_arrays(*(np.atleast_1d(found[name]) for name in family.names))
    valid = inversion.is_valid(family, *arrays)
    if valid.mean() < 0.25:
        raise DataError(
            f"Most values ({source}) are not valid parameters of {family}. Choose priors that "
            "lie within the parameters' ranges."
        )
    if not valid.all():
        source += f", without the {100 * (1 - valid.mean()):.2g}% of draws that are not valid"
    draws = Distribution(family, family.named([x[valid] for x in arrays]))
    if (below := draws.cdf(0.0).mean()) > 1e-4:
        warn(
            f"{family} gives {100 * below:.3g}% of units a life below 0, and the plan counts on "
            "seeing those times. bayeslife.truncated(family, lower=0) plans for positive lives.",
            EstimateWarning,
        )
    return Assumptions(draws, f"{family}, {source}")


def _strata(size: int) -> Array:
    """The middles of `DRAWS` equal parts of `size` positions."""
    return ((np.arange(DRAWS) + 0.5) * size / DRAWS).astype(int)


def _thinned(posterior: PosteriorRecord) -> dict[str, Array]:
    """Draws spread evenly along the first parameter, which is steadier than a random choice."""
    order = np.argsort(posterior.draws[posterior.family.names[0]], axis=None)
    chosen = order[_strata(len(order))] if len(order) > DRAWS else order
    return {name: x.ravel()[chosen] for name, x in posterior.draws.items()}


def _around(fit: FitRecord, rng: np.random.Generator) -> dict[str, Array]:
    """A Latin hypercube from the normal approximation in free coordinates."""
    optimum = fit.estimates.optimum
    if fit.status != "ok" or not np.isfinite(optimum.frame).all():
        raise DataError(
            f"The fit of {fit.family} has no standard errors to average over, as at the edge of "
            "the parameter space. Plan with a posterior, or with the family that it tends to."
        )
    scores = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
    steps = np.array([rng.permutation(scores) for _ in fit.whole.model.names])
    # Of the covariance's many square roots this one does not depend on the way of the search.
    root = np.linalg.cholesky(optimum.frame[0] @ optimum.frame[0].T)
    free = optimum.free + (root @ steps).T
    if not fit.population:
        return fit.estimates.parameters(free)
    return {
        x: each.ravel() for x, each in fit.population.life(fit.estimates.point(free)).params.items()
    }


def _stated(family: Family, values: Any, rng: np.random.Generator) -> tuple[dict[str, Any], str]:
    """Numbers as they are, and a Latin hypercube from the priors."""
    if not isinstance(values, Mapping) or set(values) != set(family.names):
        raise DataError(
            f"values is {values!r}. Give a dict with a number or a prior for each of "
            f"{', '.join(family.names)}, or an earlier fit or posterior."
        )
    found: dict[str, Any] = {}
    words = []
    for name in family.names:
        value = values[name]
        if isinstance(value, float | int | np.number) and not isinstance(value, bool):
            if not (domain := family.parameters[name].domain).contains(value):
                raise DataError(f"{name} is {value:g}: it must be {domain}.")
            found[name] = np.float64(value)
            words.append(f"{name} = {value:.6g}")
        elif isinstance(value, list | tuple | np.ndarray) or value is None:
            raise DataError(f"{name} is {value!r}: give one number, or a prior.")
        else:
            prior = as_prior(value, name, family.parameters[name].domain)
            pool = np.sort(prior.rvs(DRAWS * _POOL, rng))
            found[name] = rng.permutation(pool[_strata(len(pool))])
            words.append(f"{name} ~ {prior}")
    if all(map(checks.is_number, found.values())):
        distribution(family, **found)  # states the constraint, if it is broken
    return found, ", ".join(words)
