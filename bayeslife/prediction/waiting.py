"""The time until a failure, averaged over draws of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.checks import Array
from bayeslife.errors import DataError, EstimateWarning, EstimationError, warn
from bayeslife.families.distribution import Distribution

_REACH = 700.0  # of the log of a time


def draws_of(posterior: PosteriorRecord) -> Distribution:
    """The batch of distributions that has one for each draw."""
    return Distribution(posterior.family, {k: x.ravel() for k, x in posterior.draws.items()})


def hazard_between(before: Array, after: Array) -> Array:
    """The cumulative hazard between two log reliabilities. Infinite where no unit gets so old."""
    with np.errstate(invalid="ignore"):
        hazard = np.where(before == -np.inf, np.inf, np.maximum(before - after, 0.0))
    if np.isnan(hazard).any():
        raise EstimationError(
            "The reliability cannot be computed at some draws of the parameters, which are too "
            "extreme for floating point. Use narrower priors."
        )
    return hazard


def require_reachable(draws: Distribution, age: float) -> None:
    """Refuse an age that no draw allows, and warn of one that some draws rule out."""
    share = np.mean(draws.logsf(age) == -np.inf)
    if share == 1:
        raise DataError(f"No unit of {draws.family} survives to age {age:.15g}. Check the ages.")
    if share:
        warn(
            f"In {100 * share:.3g}% of the draws no unit survives to age {age:.15g}. "
            "There such a unit counts as failing at once.",
            EstimateWarning,
        )


@dataclass(frozen=True, eq=False)
class Waiting:
    """The time from `age`, or from new, until an event.

    `chance` gives the probability of the event from the cumulative hazard that has been borne.
    """

    draws: Distribution
    chance: Callable[[Array], Array]
    age: float | None = None

    @cached_property
    def _start(self) -> Array:
        return np.zeros(1) if self.age is None else self.draws.logsf(self.age)

    def cdf(self, time: float) -> float:
        after = self.draws.logsf((self.age or 0.0) + time)
        return float(self.chance(hazard_between(self._start, after)).mean())

    def ppf(self, q: float) -> float:
        """The root of the averaged CDF. It is negative only where the support starts below 0."""
        from scipy.optimize import brentq

        sign = -1 if self.age is None and self.cdf(0.0) > q else 1

        def excess(log_time: float) -> float:
            return sign * (self.cdf(sign * np.exp(log_time)) - q)

        near = self._log_scale
        step = 1.0 if excess(near) < 0 else -1.0
        while excess(far := float(np.clip(near + step, -_REACH, _REACH))) * step < 0:
            if abs(far) == _REACH:
                return sign * np.inf if far > 0 else 0.0
            near, step = far, 2 * step
        return sign * float(np.exp(brentq(excess, near, far, xtol=1e-12, maxiter=500)))

    @cached_property
    def _log_scale(self) -> float:
        middle = {name: np.ravel(x)[np.size(x) // 2] for name, x in self.draws.params.items()}
        median = Distribution(self.draws.family, middle).median()
        return float(np.log(np.clip(abs(median), 1e-100, 1e100)))
