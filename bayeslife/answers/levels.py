"""What follows from the level of an interval alone."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.errors import choose


def tails(level: float) -> Array:
    """The probabilities below the two limits of an equal-tailed interval."""
    return np.array([1 - level, 1 + level]) / 2


def normal_limit(level: float) -> float:
    """The z for which a standard normal lies within ±z with the probability `level`."""
    return NormalDist().inv_cdf((1 + level) / 2)


def clopper_pearson(hits: Any, misses: Any, level: float) -> tuple[Array, Array]:
    """The exact limits of a binomial probability. They stay apart at no hits or no misses."""
    from scipy.special import betaincinv

    low, high = tails(level)
    return (
        np.where(hits > 0, betaincinv(hits, misses + 1, low), 0.0)[()],
        np.where(misses > 0, betaincinv(hits + 1, misses, high), 1.0)[()],
    )


class Level(NamedTuple):
    """The level of an interval, and its `side`: "both", or "lower" or "upper" for one bound."""

    level: float
    side: str

    @classmethod
    def of(cls, level: Any, side: Any = "both") -> "Level":
        sides = {name: name for name in ("both", "lower", "upper")}
        return cls(checks.probability(level), choose(side, sides, "side"))

    @property
    def central(self) -> float:
        """The level of the equal-tailed interval that has the wanted limits."""
        return self.level if self.side == "both" else max(abs(2 * self.level - 1), 1e-4)

    def limits(self, lower: Array, upper: Array, ends: tuple[Any, Any]) -> tuple[Array, Array]:
        """From the `central` interval. An open side is at its end of the quantity's range."""
        if self.side == "both":
            return lower, upper
        if self.level < 0.5:
            lower, upper = upper, lower
        low, high = (np.broadcast_to(end, lower.shape).astype(float) for end in ends)
        return (lower, high) if self.side == "lower" else (low, upper)

    def words(self, kind: str) -> str:
        """Such as "95% Wald intervals" or "one-sided 90% lower Wald bounds"."""
        percent = f"{100 * self.level:g}%"
        if self.side == "both":
            return f"{percent} {kind} intervals"
        return f"one-sided {percent} {self.side} {kind} bounds"
