"""Credible intervals from equally weighted draws, which lie along the first axis."""

from typing import Any

import numpy as np

from bayeslife.answers.levels import tails
from bayeslife.checks import Array


def equal_tailed(values: Array, level: float) -> tuple[Array, Array]:
    """The interval that leaves the same probability on either side."""
    method: Any = "linear" if np.isfinite(values).all() else "nearest"
    lower, upper = np.quantile(values, tails(level), axis=0, method=method)
    return lower, upper


def highest_density(values: Array, level: float) -> tuple[Array, Array]:
    """The shortest interval that holds the probability `level`."""
    ordered = np.sort(values, axis=0)
    span = min(int(level * len(values)), len(values) - 1)
    lowers, uppers = ordered[: len(values) - span], ordered[span:]
    with np.errstate(invalid="ignore"):
        best = np.nan_to_num(uppers - lowers, nan=0.0, posinf=np.inf).argmin(axis=0)[None]
    return np.take_along_axis(lowers, best, 0)[0], np.take_along_axis(uppers, best, 0)[0]


CREDIBLE = {"equal-tailed": equal_tailed, "hpd": highest_density}
