"""The interface of a scheme, and progressive Type-II censoring."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.data.batch import Batch


class Lifetime(Protocol):
    """What a scheme needs of a distribution. Its parameters broadcast against (samples, rows)."""

    def cumulative_hazard(self, x: Any) -> Array: ...

    def inverse_cumulative_hazard(self, h: Any) -> Array: ...


class Scheme(ABC):
    """How a life test is run."""

    @abstractmethod
    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        """Simulate `size` tests exactly."""

    @staticmethod
    def progressive(removed: Any) -> "Progressive":
        """Progressive Type-II censoring: ``removed[i]`` units leave at the i-th failure."""
        return Progressive(tuple(checks.counts(removed, "removed").tolist()))


@dataclass(frozen=True)
class Progressive(Scheme):
    removed: tuple[int, ...]

    @property
    def at_risk(self) -> Array:
        """The number of units on test just before each failure."""
        return np.cumsum(np.array(self.removed[::-1]) + 1)[::-1]

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        spacings = rng.standard_exponential((size, len(self.removed))) / self.at_risk
        times = lifetime.inverse_cumulative_hazard(spacings.cumsum(axis=1))
        upper = np.hstack([times, np.full_like(times, np.inf)])
        return Batch.of(np.hstack([times, times]), upper, np.r_[[1] * times.shape[1], self.removed])
