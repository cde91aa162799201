"""What follows from the level of an interval alone."""

from statistics import NormalDist
from typing import Any

import numpy as np

from bayeslife.checks import Array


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
