"""What makes one scheme better than another."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.errors import DataError, choose
from bayeslife.planning.bench import Figures

# For each criterion: the figure that it makes least, and its wording.
CRITERIA = {
    "quantile": ("variance", "the variance of {}"),
    "reliability": ("variance", "the variance of {}"),
    "D": ("determinant", "D-optimality"),
    "A": ("trace", "A-optimality"),
    "cost": ("cost", "expected cost"),
}
_COSTS = ("unit", "failure", "duration", "time_on_test")
_SLACK = 1 + 1e-9  # a figure that equals its limit must not miss it by rounding


@dataclass(frozen=True)
class Goal:
    """The least `criterion` among the schemes that keep to the limits."""

    criterion: str
    costs: Mapping[str, float]
    max_se: float
    max_duration: float

    @classmethod
    def of(cls, criterion: Any, t: Any, costs: Any, max_se: Any, max_duration: Any) -> "Goal":
        """From a user's arguments, checked."""
        precise = "quantile" if t is None else "reliability"
        if criterion is None:
            criterion = precise if costs is None else "cost"
        criterion = choose(criterion, {name: name for name in CRITERIA}, "criterion")
        if CRITERIA[criterion][0] == "variance" and criterion != precise:
            raise DataError('The criterion "reliability" goes with t, and "quantile" with p.')
        prices = {}
        if costs is not None or criterion == "cost":
            prices = _prices(costs)
        se, duration = (
            np.inf if value is None else checks.positive(value, name)
            for name, value in (("max_se", max_se), ("max_duration", max_duration))
        )
        return cls(criterion, prices, se, duration)

    def cost(self, figures: Figures, n: int, m: int) -> Array:
        used: tuple[Any, ...] = n, m, figures.duration, figures.time_on_test
        amounts = dict(zip(_COSTS, used, strict=True))
        paid = (price * amounts[name] for name, price in self.costs.items() if price)
        return sum(paid, np.zeros(len(figures.duration)))

    def loss(self, figures: Figures, n: int, m: int) -> Array:
        name = CRITERIA[self.criterion][0]
        return self.cost(figures, n, m) if name == "cost" else getattr(figures, name)

    def excess(self, figures: Figures) -> Array:
        """By what share each scheme breaks the limits; 0 if it keeps to them."""
        total = np.zeros(len(figures.duration))
        limited = (np.sqrt(figures.variance), self.max_se), (figures.duration, self.max_duration)
        for values, limit in limited:
            if limit < np.inf:
                total += np.maximum(values / (limit * _SLACK) - 1, 0)
        return total

    def order(self, figures: Figures, n: int, m: int) -> Array:
        """The schemes from best to worst. Ties go to the quicker, and then to the more precise."""
        keys = figures.variance, figures.duration, self.loss(figures, n, m)
        return np.lexsort([*map(_rounded, keys), self.excess(figures)])


def _rounded(values: Array) -> Array:
    """Ranks in which values that differ only by rounding error are equal."""
    order = np.argsort(values)
    ranks = np.zeros(len(values), dtype=int)
    ranks[order[1:]] = np.cumsum(values[order[1:]] > values[order[:-1]] * (1 + 1e-11))
    return ranks


def _prices(costs: Any) -> dict[str, float]:
    if not isinstance(costs, Mapping):
        raise DataError(
            f"costs is {costs!r}. Give a dict with a price for any of {', '.join(_COSTS)}."
        )
    prices = {}
    for name, price in costs.items():
        if not checks.is_number(price) or price < 0:
            raise DataError(f"costs[{name!r}] is {price!r}: it must be a number, 0 or more.")
        prices[choose(name, {each: each for each in _COSTS}, "cost")] = float(price)
    if not any(prices.values()):
        raise DataError(f"costs needs a price above 0 for one of {', '.join(_COSTS)}.")
    return prices
