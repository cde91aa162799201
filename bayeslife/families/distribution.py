"""One distribution of a family, with the method names of ``scipy.stats``."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array, Seed
from bayeslife.errors import DataError
from bayeslife.families import inversion
from bayeslife.families.catalogue import family_of
from bayeslife.families.family import Family


def distribution(family: Any, /, **parameters: Any) -> "Distribution":
    """One distribution of a family. Parameters may be arrays; they broadcast with the times.

    Examples
    --------
    >>> import bayeslife as bl
    >>> d = bl.distribution("weibull", shape=2, scale=10)
    >>> d.hazard([5, 10]).round(6)
    array([0.1, 0.2])
    """
    family = family_of(family)
    if set(parameters) != set(family.names):
        raise DataError(
            f"{family} has the parameters {', '.join(family.names)}, "
            f"but was given {', '.join(parameters) or 'none'}."
        )
    try:
        values = {name: np.array(parameters[name], dtype=float)[()] for name in family.names}
        np.broadcast(*values.values())
    except (TypeError, ValueError) as error:
        raise DataError(
            f"The parameters must be numbers, or arrays that broadcast: {error}"
        ) from None
    for name, value in values.items():
        domain = family.parameters[name].domain
        if not np.all(inside := domain.contains(value)):
            raise DataError(f"{name} is {np.extract(~inside, value)[0]:g}: it must be {domain}.")
    if family.constraint:
        valid = family.kernel("valid", lambda _, p: family.is_valid(p))(0.0, *values.values())
        if not valid.all():
            raise DataError(f"{family.constraint[1]}, but the parameters are {parameters}.")
    return Distribution(family, values)


class Distribution:
    """A family with values for its parameters. Make one with `distribution`.

    Attributes
    ----------
    family : Family
    params : dict
    """

    def __init__(self, family: Family, params: Mapping[str, Any]) -> None:
        self.family = family
        self.params = {name: params[name] for name in family.names}

    def __repr__(self) -> str:
        shown = (f"{k}={v:.6g}" if np.ndim(v) == 0 else f"{k}=..." for k, v in self.params.items())
        return f"{self.family}({', '.join(shown)})"

    def _evaluate(self, expression: str, x: Any, order: int = 0) -> Array:
        kernel = self.family.kernel(expression, getattr(self.family, expression))
        return kernel.derivatives(x, *self.params.values(), order=order)[order]

    def support(self) -> tuple[Array, Array]:
        """The lowest and the highest time."""
        return inversion.support(self.family, *self.params.values())

    def logpdf(self, x: Any) -> Array:
        """The log density."""
        value = self._evaluate("logpdf", x)
        if np.isnan(value).any():
            # 0 * inf: at the start of the support, or so far out that the formula overflows.
            lowest = self.support()[0]
            gap = np.where(lowest == 0, 1e-100, 1e-9 * np.abs(lowest))
            near = _limit(lambda d: self._evaluate("logpdf", lowest + d), gap, gap * 1e-5)
            mended = np.select([x == lowest, self.logsf(x) == -np.inf], [near, -np.inf], np.nan)
            value = np.where(np.isnan(value), mended, value)[()]
        return value

    def logcdf(self, x: Any) -> Array:
        """The log of the probability of failure by time `x`."""
        return self._evaluate("logcdf", x)

    def logsf(self, x: Any) -> Array:
        """The log of the reliability."""
        return self._evaluate("logsf", x)

    def pdf(self, x: Any) -> Array:
        """The density."""
        return _exp(self.logpdf(x))

    def cdf(self, x: Any) -> Array:
        """The probability of failure by time `x`."""
        return _exp(self.logcdf(x))

    def sf(self, x: Any) -> Array:
        """The reliability R(x): the probability of surviving beyond `x`."""
        return _exp(self.logsf(x))

    def cumulative_hazard(self, x: Any) -> Array:
        """H(x) = -log R(x)."""
        return 0.0 - self.logsf(x)

    def hazard(self, x: Any) -> Array:
        """h(x) = f(x) / R(x). It is infinite from a finite end of the support on."""
        log_survival = self.logsf(x)
        with np.errstate(all="ignore"):
            value = np.exp(self.logpdf(x) - log_survival)
            if (log_survival < -1e4).any():  # the difference of the logs has lost its digits

                def slope(x: Any) -> Array:
                    return np.nan_to_num(-self._evaluate("rough_logsf", x, 1), nan=np.inf, posinf=np.inf)  # fmt: skip

                final = np.exp(_limit(lambda x: np.log(slope(x)), 1e50, 1e100))
                end = self.support()[1]
                cases = [(x >= end) & (end < np.inf), x >= end, log_survival < -1e4]
                value = np.select(cases, [np.inf, final, slope(x)], value)[()]
        return value

    def inverse_cumulative_hazard(self, h: Any) -> Array:
        """The time at which the cumulative hazard equals `h`."""
        return inversion.time_at(self.family, h, *self.params.values())

    def ppf(self, q: Any) -> Array:
        """The time by which a share `q` of units has failed. NaN outside [0, 1], as in SciPy."""
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(-np.log1p(-np.asarray(q, dtype=float)))

    def isf(self, q: Any) -> Array:
        """The time that a share `q` of units survives. NaN outside [0, 1], as in SciPy."""
        with np.errstate(all="ignore"):
            return self.inverse_cumulative_hazard(-np.log(np.asarray(q, dtype=float)))

    def rvs(
        self, size: Any = None, random_seed: Seed = None, *, random_state: Seed = None
    ) -> Array:
        """Random lifetimes. `random_state` is SciPy's name for `random_seed`."""
        batch = np.broadcast(*self.params.values()).shape
        size = batch if size is None else tuple(np.atleast_1d(size))
        if np.broadcast_shapes(size, batch) != size:
            raise DataError(f"size {size} does not hold parameters of shape {batch}.")
        rng = checks.generator(random_state if random_seed is None else random_seed)
        return self.inverse_cumulative_hazard(rng.standard_exponential(size))

    def mean(self) -> Array:
        """The mean life."""
        ndim = np.broadcast(*self.params.values()).ndim
        u = np.arange(-60, 36).reshape(-1, *[1] * ndim) / 8
        h = np.exp(u - np.exp(-u)).clip(1e-300)
        weights = h * (1 + np.exp(-u)) * np.exp(-h) / 8
        return (weights * self.inverse_cumulative_hazard(h)).sum(axis=0)


def _exp(x: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(x)


def _limit(log_function: Callable[[Any], Array], near: Any, nearer: Any) -> Array:
    """Where a log function is heading: its value if that has settled, else ±inf."""
    first, second = log_function(near), log_function(nearer)
    with np.errstate(invalid="ignore"):
        change = second - first
        return np.where(np.abs(change) > 1e-6, np.copysign(np.inf, change), second)
