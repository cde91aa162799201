"""Running sums, which are all that a study keeps of its replications."""

import re
from dataclasses import dataclass

import numpy as np

from bayeslife.checks import Array

# What is averaged for each row of the table. Of the last three only the count is used.
SERIES = ("estimate", "squared_error", "hit", "length", "m", "failed", "boundary", "infinite")
_MOST_WARNINGS = 20


@dataclass(frozen=True, eq=False)
class Sums:
    """Counts, means and roots of sums of squared deviations, each of shape (series, rows).

    The error of an MSE rests on fourth powers, which would leave floating point without the root.
    """

    count: Array
    mean: Array
    spread: Array
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Array, warnings: tuple[str, ...] = ()) -> "Sums":
        """From `values` (series, rows, replications), in which NaN does not count."""
        used = ~np.isnan(values)
        count = used.sum(axis=-1)
        with np.errstate(all="ignore"):
            mean = np.where(used, values, 0.0).sum(axis=-1) / np.maximum(count, 1)
            spread = np.hypot.reduce(np.where(used, values - mean[..., None], 0.0), -1, initial=0)
        return cls(count, mean, spread, one_of_each(warnings))

    def __add__(self, other: "Sums") -> "Sums":
        """By the update of Chan, Golub and LeVeque, which loses no digits to a large mean."""
        count = self.count + other.count
        share = other.count / np.maximum(count, 1)
        with np.errstate(all="ignore"):
            gap = other.mean - self.mean
            mean = np.where(np.isfinite(gap), self.mean + gap * share, self.mean + other.mean)
            spread = np.hypot(
                np.hypot(self.spread, other.spread), gap * (self.count * share) ** 0.5
            )
        return Sums(count, mean, spread, one_of_each(self.warnings + other.warnings))

    def counted(self, series: str) -> Array:
        return self.count[SERIES.index(series)]

    def average(self, series: str) -> tuple[Array, Array]:
        """The mean of a series and its Monte Carlo standard error, or NaN for too few values."""
        n, mean, spread = (x[SERIES.index(series)] for x in (self.count, self.mean, self.spread))
        pairs = np.where(n > 1, n * (n - 1.0), np.nan)
        return np.where(n > 0, mean, np.nan), np.where(
            np.isnan(spread), np.inf, spread
        ) / pairs**0.5


def one_of_each(warnings: tuple[str, ...]) -> tuple[str, ...]:
    """The first of those that differ only in their numbers."""
    kinds: dict[str, str] = {}
    for text in warnings:
        kinds.setdefault(re.sub(r"\d[\d,.]*", "", text), text)
    return tuple(kinds.values())[:_MOST_WARNINGS]
