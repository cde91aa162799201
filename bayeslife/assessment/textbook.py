"""The large-sample p-values that books and papers print for complete data."""

from collections.abc import Callable

import numpy as np
from scipy.special import kolmogorov

from bayeslife.checks import Array

# The approximations of D'Agostino and Stephens (1986) for a normal sample of unknown mean and
# variance: the ends of four ranges, and quadratics for log(1 - p) in two and log p in the others.
_NORMAL = {
    "w_star": (
        (0.0275, 0.051, 0.092, 1.1),
        (
            (-13.953, 775.5, -12542.61),
            (-5.903, 179.546, -1515.29),
            (0.886, -31.62, 10.897),
            (1.111, -34.242, 12.832),
        ),
    ),
    "a_star": (
        (0.2, 0.34, 0.6, 10.0),
        (
            (-13.436, 101.14, -223.73),
            (-8.318, 42.796, -59.938),
            (0.9177, -4.279, -1.38),
            (1.2937, -5.709, 0.0186),
        ),
    ),
}
_ORDER = np.arange(1, 61)


def textbook_p(test: str, statistic: Array, n: Array) -> Array:
    """The p-value of one of the distances, in complete samples of size `n`."""
    if test == "ks":
        return kolmogorov(np.sqrt(n) * statistic)
    if test == "cvm":
        return _tail(statistic, (np.pi * _ORDER) ** 2, lambda z: np.sinc(np.sqrt(z) / np.pi))
    if test == "ad":
        roots = _ORDER * (_ORDER + 1)
        return _tail(statistic, roots, lambda z: -np.cos(np.pi * np.sqrt(z + 0.25)) / (np.pi * z))
    ends, quadratics = _NORMAL[test]
    x = np.minimum(statistic, ends[-1])
    piece = np.searchsorted(ends[:-1], x, side="right")
    a, b, c = np.array(quadratics)[piece].T
    value = np.exp(a + b * x + c * x**2)
    return np.where(piece < 2, 1 - value, value)


def _tail(x: Array, roots: Array, determinant: Callable[[Array], Array]) -> Array:
    """P(sum of chi-squared(1) / root > x) by Smirnov's formula, which keeps its digits far out.

    `determinant` is the product of 1 - z / root over all roots.
    """
    angles = np.pi * (np.arange(48) + 0.5) / 48  # Gauss–Chebyshev absorbs the poles at the roots
    low, high = roots.reshape(-1, 2).T[:, :, None]
    z = low + (high - low) * (1 - np.cos(angles)) / 2
    weights = (high - low) / 2 * np.sin(angles) / (z * np.sqrt(-determinant(z)) * len(angles))
    weights[1::2] *= -1
    least = 60 / roots[-1]  # the series needs more terms below this, where p is 1 anyway
    terms = (
        np.exp(-np.outer(np.maximum(x, least), at) / 2) @ w
        for at, w in zip(z, weights, strict=True)
    )
    return np.clip(sum(terms), 0, 1)
