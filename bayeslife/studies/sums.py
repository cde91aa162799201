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
    """Counts, means and sums of squared deviations, each of shape (series, rows)."""

    count: Array
    mean: Array
    squares: Array
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Array, warnings: tuple[str, ...] = ()) -> "Sums":
        """From `values` (series, rows, replications), in which NaN does not count."""
        used = ~np.isnan(values)
        count = used.sum(axis=-1)
        with np.errstate(all="ignore"):
            mean = np.where(used, values, 0.0).sum(axis=-1) / np.maximum(count, 1)
            squares = (np.where(used, values - mean[..., None], 0.0) ** 2).sum(axis=-1)
        return cls(count, mean, squares, one_of_each(warnings))

    def __add__(self, other: "Sums") -> "Sums":
        """By the update of Chan, Golub and LeVeque, which loses no digits to a large mean."""
        count = self.count + other.count
        share = other.count / np.maximum(count, 1)
        with np.errstate(all="ignore"):
            gap = other.mean - self.mean
            mean = np.where(np.isfinite(gap), self.mean + gap * share, self.mean + other.mean)
            squares = self.squares + other.squares + gap * (self.count * share) * gap
        return Sums(count, mean, squares, one_of_each(self.warnings + other.warnings))

    def counted(self, series: str) -> Array:
        return self.count[SERIES.index(series)]

    def average(self, series: str) -> tuple[Array, Array]:
        """The mean of a series and its Monte Carlo standard error, or NaN for too few values."""
        n, mean, squares = (x[SERIES.index(series)] for x in (self.count, self.mean, self.squares))
        variance = np.where(np.isnan(squares), np.inf, squares) / np.where(n > 1, n - 1, np.nan)
        return np.where(n > 0, mean, np.nan), np.sqrt(variance / np.maximum(n, 1))


def one_of_each(warnings: tuple[str, ...]) -> tuple[str, ...]:
    """The first of those that differ only in their numbers."""
    kinds: dict[str, str] = {}
    for text in warnings:
        kinds.setdefault(re.sub(r"\d[\d,.]*", "", text), text)
    return tuple(kinds.values())[:_MOST_WARNINGS]
