"""What a result is asked about: parameters, reliability, hazard, quantiles and mean life."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.families.distribution import Distribution
from bayeslife.families.family import Family
from bayeslife.likelihood.support import fixed_support


class Quantity(ABC):
    """Some functions of the parameters, one for each entry of `index`.

    Distributions come with parameters of shape (..., 1), and values go out as (..., entries).
    """

    axis: str
    index: Sequence[Any]

    @abstractmethod
    def values(self, d: Distribution) -> Array: ...

    @abstractmethod
    def label(self, entry: Any) -> str:
        """Such as "R(5)"."""

    @property
    def labels(self) -> list[str]:
        return [self.label(entry) for entry in self.index]

    def limits(self, fitted: Distribution) -> tuple[Any, Any]:
        """The range of the values over the whole family."""
        return 0.0, np.inf

    def working(self, d: Distribution, fitted: Distribution) -> Array:
        """The values on an increasing scale that has no ends, for symmetric intervals."""
        values, (low, high) = self.values(d), self.limits(fitted)
        with np.errstate(all="ignore"):
            above = np.where(low > -np.inf, np.log(values - low), 0.0)
            below = np.where(high < np.inf, np.log(high - values), 0.0)
        return np.where(np.isinf(low) & np.isinf(high), values, above - below)

    def paired(self, entries: Array, d: Distribution) -> Array:
        """Each entry's working value under its own distribution in `d` (..., entries, 1)."""
        if hasattr(self, "at"):  # there may be hundreds of entries, so skip the others
            own = copy(self)
            own.at = self.at[entries, None]
            return own.working(d, d)[..., 0]
        return self.working(d, d)[..., np.arange(len(entries)), entries]

    def from_working(self, x: Array, fitted: Distribution) -> Array:
        low, high = self.limits(fitted)
        with np.errstate(all="ignore"):
            open_above = np.where(low > -np.inf, low + np.exp(x), x)
            closed = np.where(
                low > -np.inf, low + (high - low) / (1 + np.exp(-x)), high - np.exp(-x)
            )
        return np.where(high < np.inf, closed, open_above)


class Parameters(Quantity):
    axis = "parameter"

    def __init__(self, family: Family) -> None:
        self.index = family.names

    def values(self, d: Distribution) -> Array:
        return np.concatenate(np.broadcast_arrays(*d.params.values()), axis=-1)

    def label(self, entry: Any) -> str:
        return str(entry)

    def limits(self, fitted: Distribution) -> tuple[Any, Any]:
        low, high = np.array(
            [(p.lower, p.upper) for p in fitted.family.parameters.values()], float
        ).T
        return low, high


class _OfTime(Quantity):
    axis = "t"
    symbol: str

    def __init__(self, t: Any) -> None:
        self.at = checks.times(t, "t")
        checks.same_length(t=self.at)
        self.index = self.at.tolist()

    def label(self, entry: Any) -> str:
        return f"{self.symbol}({entry:.12g})"


class Reliability(_OfTime):
    symbol = "R"

    def values(self, d: Distribution) -> Array:
        return d.sf(self.at)

    def limits(self, fitted: Distribution) -> tuple[Any, Any]:
        return 0.0, 1.0

    def working(self, d: Distribution, fitted: Distribution) -> Array:
        with np.errstate(divide="ignore"):
            return -np.log(d.cumulative_hazard(self.at))

    def from_working(self, x: Array, fitted: Distribution) -> Array:
        with np.errstate(over="ignore"):
            return np.exp(-np.exp(-x))


class Hazard(_OfTime):
    symbol = "h"

    def values(self, d: Distribution) -> Array:
        return d.hazard(self.at)


class Quantile(Quantity):
    axis = "p"

    def __init__(self, p: Any) -> None:
        self.at = checks.numbers(p, "p")
        checks.same_length(p=self.at)
        rule = "a share of units lies between 0 and 1; B10 life is p = 0.1"
        checks.require((self.at > 0) & (self.at < 1), "p", self.at, rule)
        self.index = self.at.tolist()

    def values(self, d: Distribution) -> Array:
        return d.ppf(self.at)

    def label(self, entry: Any) -> str:
        return f"B{100 * entry:.12g}"

    def limits(self, fitted: Distribution) -> tuple[Any, Any]:
        return _widest_support(fitted.family)


class MeanLife(Quantity):
    axis = "quantity"
    index = ("mean life",)

    def values(self, d: Distribution) -> Array:
        return d.mean()

    def label(self, entry: Any) -> str:
        return str(entry)

    def limits(self, fitted: Distribution) -> tuple[Any, Any]:
        return _widest_support(fitted.family)


def _widest_support(family: Family) -> tuple[float, float]:
    """The times that some member of the family reaches. An estimated limit is never negative."""
    lowest, highest = fixed_support(family)
    limited = any((each.at_extreme or 0) > 0 for each in family.parameters.values())
    return max(lowest, 0.0) if limited else lowest, highest


def columns(family: Family, parameters: dict[str, Array]) -> Distribution:
    """The distribution whose parameters have gained the last axis that a `Quantity` expects."""
    if missing := [name for name in family.names if name not in parameters]:
        raise DataError(f"{family} needs a value for {missing[0]}.")
    return Distribution(family, {k: np.asarray(x, float)[..., None] for k, x in parameters.items()})
