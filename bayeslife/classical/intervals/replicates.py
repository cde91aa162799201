"""What the intervals and the checks that simulate have in common."""

from typing import Any, Self

import numpy as np

from bayeslife import checks
from bayeslife.answers.levels import tails
from bayeslife.checks import Array
from bayeslife.errors import DataError


class Limits(tuple[Array, Array]):
    """The lower and the upper limits, with facts on how they were found in `attrs`."""

    attrs: dict[str, Any]

    def __new__(cls, limits: Any, **attrs: Any) -> Self:
        made = super().__new__(cls, limits)
        made.attrs = attrs
        return made


def n_replicates(replicates: Any, least: int) -> int:
    """A number of replicates that memory can hold."""
    if checks.whole(replicates, "replicates", least) > checks.MAX_ROWS:
        raise DataError(f"replicates is {replicates:,}; the limit is {checks.MAX_ROWS:,}.")
    return round(replicates)


def fewest_replicates(level: float) -> int:
    """The least number that leaves a replicate beyond each limit."""
    return int(np.ceil(2 / (1 - level) - 1 - 1e-6))


def enough_replicates(replicates: Any, level: float) -> int:
    """Refuse a number that leaves no replicate beyond the limits."""
    least = fewest_replicates(level)
    if (replicates := n_replicates(replicates, 1)) < least:
        raise DataError(
            f"replicates is {replicates:,}, but an interval of level {level:g} needs at least "
            f"{least:,}. Take many more than that."
        )
    return replicates


def percentiles(values: Array, level: float) -> Array:
    """Both limits along the first axis: the values of rank (n + 1) p. NaN does not count."""
    ordered, n = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0)
    rank = (np.multiply.outer(tails(level), n + 1) - 1).clip(0, np.maximum(n - 1, 0))
    below, above = (
        np.take_along_axis(ordered, f(rank).astype(int), 0) for f in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        between = below + rank % 1 * (above - below)
    return np.where(np.isfinite(between), between, np.where(rank % 1 < 0.5, below, above))
