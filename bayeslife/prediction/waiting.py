"""The time until a failure, averaged over draws of the parameters."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.checks import Array
from bayeslife.errors import DataError, EstimateWarning, EstimationError, warn
from bayeslife.families.distribution import Distribution
from bayeslife.families.properties.law import gives_out

_REACH = 700.0  # of the log of a time


def draws_of(posterior: PosteriorRecord) -> Distribution:
    """The batch of distributions that has one for each draw."""
    return Distribution(posterior.family, {k: x.ravel() for k, x in posterior.draws.items()})


def hazard_borne(draws: Distribution, time: float, age: Any, log_survival: Array) -> Array:
    """The cumulative hazard over a further `time`. Infinite where no unit gets so old."""
    hazard = np.maximum(draws._hazard_borne(time, age, log_survival), 0.0)
    hazard = np.where(log_survival == -np.inf, np.inf, hazard)
    if np.isnan(hazard).any():
        raise EstimationError(
            "The reliability cannot be computed at some draws of the parameters, which are too "
            "extreme for floating point. Use narrower priors."
        )
    return hazard


def require_reachable(draws: Distribution, age: float) -> None:
    """Refuse an age that no draw allows, and warn of one that some draws rule out."""
    log_survival = draws._logsf_if_known(age)
    if draws.family.is_own and np.isnan(log_survival).any():
        raise EstimationError(gives_out(draws.family, age))
    share = np.mean(log_survival == -np.inf)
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
        hazard = hazard_borne(self.draws, time, self.age or 0.0, self._start)
        return float(self.chance(hazard).mean())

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
