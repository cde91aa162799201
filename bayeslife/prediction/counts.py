"""The number of failures in a fleet: a sum of binomials at each draw, mixed over the draws."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betainc, ndtri

from bayeslife.checks import Array

_GOLDEN = (np.sqrt(5) - 1) / 2


def cumulants(hazard: Array, counts: Array) -> Array:
    """Sums over the units of q, q (1 - q) and q² (1 - q), from the hazards (rows, draws)."""
    failing = -np.expm1(-hazard)
    variance = failing * np.exp(-hazard)
    return np.array([counts @ failing, counts @ variance, counts @ (variance * failing)])


def exact_pmf(hazard: Array, counts: Array, size: int) -> Array:
    """The probabilities of 0 to `size` - 1 failures, summed over draws. More must be negligible."""
    angle = 2 * np.pi * np.arange(size // 2 + 1)[:, None] / size
    sine, versine = np.sin(angle), 2 * np.sin(angle / 2) ** 2
    # The product of (1 - q + q exp(-i angle)) ** count, in polar form: complex powers are slow.
    log_square, phase = np.zeros((2, len(angle), hazard.shape[1]))
    for failing, count in zip(-np.expm1(-hazard), counts, strict=True):
        with np.errstate(divide="ignore"):
            log_square += count * np.log1p(-2 * failing * (1 - failing) * versine)
        phase -= count * np.arctan2(failing * sine, 1 - failing * versine)
    return np.fft.irfft(np.exp(log_square / 2 + 1j * phase).sum(axis=1), size)


@dataclass(frozen=True, eq=False)
class Count:
    """At each draw, the shifted binomial that has the count's mean, variance and skewness.

    It is exact for units of one age, and tends to the exact law as failures grow rare or many.
    """

    mean: Array
    variance: Array
    skew: Array  # the last of `cumulants`
    total: int

    @cached_property
    def reach(self) -> Array:
        """How far from its mean a count can lie, but for a chance of 1e-9 (Bernstein's bound)."""
        return 7 + np.sqrt(49 + 43 * self.variance)

    def cdf(self, x: int) -> float:
        gap = x - self.mean
        near = (np.abs(gap) < self.reach) & (self.variance > 1e-12)
        variance, p = self.variance[near], self.skew[near] / self.variance[near]
        p = p.clip(1e-300, 1 - 1e-12)
        # The binomial's own value at x, and the trials that are left over.
        hits, misses = gap[near] + variance / (1 - p), variance / p - gap[near]
        inside = 1 - betainc(np.maximum(hits + 1, 1e-300), np.maximum(misses, 1e-300), p)
        return (inside.sum() + np.sum(gap[~near] > -0.5)) / len(gap)

    def ppf(self, q: float, cdf: Callable[[int], float]) -> int:
        """The least count at which `cdf` reaches `q`, sought from a normal approximation."""
        scores = ndtri((0.5 + _GOLDEN * np.arange(len(self.mean))) % 1)
        guess = np.quantile(self.mean + scores * np.sqrt(self.variance), q)
        low, high = -1, self.total
        x, step = round(guess), 1 + int(np.sqrt(np.median(self.variance)) / 16)
        while high - low > 1:
            x = x if low < x < high else (low + high) // 2
            low, high, x = (low, x, x - step) if cdf(x) >= q else (x, high, x + step)
            step *= 2
        return high
