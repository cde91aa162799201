"""Loss functions. Each turns a posterior into the estimate with the least expected loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.errors import DataError


class Loss(ABC):
    """`values` have the draws along their first axis, and `weights` broadcast and sum to 1."""

    @abstractmethod
    def estimate(self, values: Array, weights: Array | float) -> Array: ...

    @abstractmethod
    def rests_on_few(self, values: Array) -> Array:
        """Whether a few of these equally weighted draws decide the estimate."""

    def log_integrand(self, values: Array) -> Array | None:
        """The log of the function whose expectation is taken, if it grows exponentially."""
        return None


@dataclass(frozen=True)
class SquaredError(Loss):
    """The loss (estimate - value)^2, whose estimate is the posterior mean."""

    def estimate(self, values: Array, weights: Array | float) -> Array:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where(np.greater(weights, 0), values * weights, 0.0).sum(axis=0)

    def rests_on_few(self, values: Array) -> Array:
        sizes, few = np.sort(np.abs(values), axis=0), max(1, len(values) // 200)
        with np.errstate(over="ignore"):
            return (sizes[-few:].sum(axis=0) > sizes[:-few].sum(axis=0) / 3) & (len(values) >= 50)

    def __str__(self) -> str:
        return "squared-error loss"


@dataclass(frozen=True)
class AbsoluteError(Loss):
    """The loss |estimate - value|, whose estimate is the posterior median.

    Examples
    --------
    >>> import numpy as np
    >>> float(AbsoluteError().estimate(np.array([1.0, 2.0, 900.0]), 1 / 3))
    2.0
    """

    def estimate(self, values: Array, weights: Array | float) -> Array:
        if not np.ndim(weights):
            return np.median(values, axis=0)
        weights = np.broadcast_to(weights, values.shape)
        return np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")

    def rests_on_few(self, values: Array) -> Array:
        return np.zeros(values.shape[1:], dtype=bool)

    def __str__(self) -> str:
        return "absolute-error loss"


@dataclass(frozen=True)
class Linex(Loss):
    """The loss exp(w d) - w d - 1, where d = estimate - value.

    Its estimate is -log E[exp(-w value)] / w. A positive `w` makes overestimates the costlier.
    `w` is in the inverse unit of the quantity.

    Examples
    --------
    >>> import numpy as np
    >>> round(float(Linex(1).estimate(np.array([1000.0, 1002.0]), 0.5)), 4)
    1000.5662
    """

    w: float

    def __post_init__(self) -> None:
        if not checks.is_number(self.w) or self.w == 0:
            raise DataError(
                f"w is {self.w!r}: it must be a finite number other than 0. "
                "As w nears 0 the loss becomes SquaredError()."
            )

    def log_integrand(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return -self.w * values

    def estimate(self, values: Array, weights: Array | float) -> Array:
        with np.errstate(all="ignore"):
            exponent = np.where(np.greater(weights, 0), self.log_integrand(values), -np.inf)
            top = exponent.max(axis=0)
            # Through expm1 the digits survive a tiny w; through the logs, a huge one.
            gentle = np.log1p((weights * np.expm1(exponent - top)).sum(axis=0))
            logs = exponent + np.log(weights)
            peak = logs.max(axis=0)
            steep = peak + np.log(np.exp(logs - peak).sum(axis=0))
            return -np.select([np.isinf(top), gentle > -1], [top, top + gentle], steep) / self.w

    def rests_on_few(self, values: Array) -> Array:
        with np.errstate(invalid="ignore"):
            exponent = self.log_integrand(values)
            weights = np.exp(exponent - exponent.max(axis=0))
            effective = weights.sum(axis=0) ** 2 / (weights**2).sum(axis=0)
        return effective < min(100, len(values) / 20)

    def __str__(self) -> str:
        return f"LINEX loss (w = {self.w:g})"


def require_loss(loss: object) -> Loss:
    """The loss for a ``loss`` argument."""
    if loss is None:
        return SquaredError()
    if not isinstance(loss, Loss):
        raise DataError(
            f"loss is {loss!r}. Give bayeslife.SquaredError(), bayeslife.AbsoluteError() or "
            "bayeslife.Linex(w)."
        )
    return loss
