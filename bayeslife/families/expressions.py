"""The expressions that follow from a family's formulas, at any time and in both tails."""

from collections.abc import Callable
from functools import cached_property, partial
from numbers import Real

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayeslife.families.formulas import elementwise
from bayeslife.families.parameters import Formula, call, is_infinite
from bayeslife.families.space import ParameterSpace, Values
from bayeslife.kernels.kernel import Kernel
from bayeslife.kernels.special import LOG_HALF, Tensor, at_most, log_between


class Expressions(ParameterSpace):
    """The part of a `Family` that needs no PyMC. The attributes are described there."""

    log_survival: Formula
    log_density: Formula | None
    log_cdf: Formula | None
    inverse_cumulative_hazard: Formula | None
    support: Formula | None
    recipe: str | tuple | None

    # Expressions that hold inside the support only. They are the cheapest.

    def apply(self, formula: Formula, x: Tensor, p: Values) -> Tensor:
        """One of the family's formulas, at tensors of any shape."""
        return call(formula, x, among=p) if self.recipe else elementwise(formula, x, p)

    def inner_logpdf(self, x: Tensor, p: Values) -> Tensor:
        if self.log_density:
            return self.apply(self.log_density, x, p)
        time, scalars = pt.dscalar(), {name: pt.dscalar() for name in self.names}
        log_survival = self.inner_logsf(time, scalars)
        density = log_survival + pt.log(-pt.grad(log_survival, time))
        actual = {time: x} | {scalars[name]: p[name] for name in self.names}
        return vectorize_graph(density, actual)

    def inner_logsf(self, x: Tensor, p: Values) -> Tensor:
        return self.apply(self.log_survival, x, p)

    def inner_logcdf(self, x: Tensor, p: Values) -> Tensor:
        if self.log_cdf:
            return self.apply(self.log_cdf, x, p)
        return pt.log1mexp(at_most(self.inner_logsf(x, p), 0.0))

    # Expressions for any time.

    def bounds(self, p: Values) -> tuple[Tensor, Tensor]:
        """The ends of the support. One that is a plain number is a float."""
        ends = call(self.support, among=p) if self.support else (0, np.inf)
        lower, upper = (float(end) if isinstance(end, Real) else end for end in ends)
        return lower, upper

    def logpdf(self, x: Tensor, p: Values) -> Tensor:
        lower, upper = self.bounds(p)
        outside = (x < lower) | (x > upper) | pt.isinf(x)
        inner = self.inner_logpdf(self._moved_inside(x, outside, p), p)
        return pt.switch(outside, -np.inf, inner)

    def logcdf(self, x: Tensor, p: Values) -> Tensor:
        return self._extended(self.inner_logcdf, x, p, -np.inf, 0.0)

    def logsf(self, x: Tensor, p: Values) -> Tensor:
        """With full relative accuracy also at early times, where it is close to 0."""

        def inner(x: Tensor, p: Values) -> Tensor:
            late = self.inner_logsf(x, p)
            if not self.log_cdf:
                return late
            log_cdf = self.inner_logcdf(x, p)
            return pt.switch(log_cdf < LOG_HALF, pt.log1mexp(at_most(log_cdf, LOG_HALF)), late)

        return self._extended(inner, x, p, 0.0, -np.inf)

    def rough_logsf(self, x: Tensor, p: Values) -> Tensor:
        """With full absolute accuracy, which is all that a likelihood needs."""
        return self._extended(self.inner_logsf, x, p, 0.0, -np.inf)

    def log_between(self, a: Tensor, b: Tensor, p: Values) -> Tensor:
        """log P(a < X <= b), from whichever tail keeps its digits."""
        if is_infinite(b):
            return self.rough_logsf(a, p)
        if is_infinite(a):
            return self.logcdf(b, p)
        return log_between(partial(self.logcdf, p=p), partial(self.rough_logsf, p=p), a, b)

    def _extended(self, inner: Formula, x: Tensor, p: Values, low: float, high: float) -> Tensor:
        lower, upper = self.bounds(p)
        below, above = pt.le(x, lower), pt.ge(x, upper)
        value = inner(self._moved_inside(x, below | above, p), p)
        return pt.switch(below, low, pt.switch(above, high, value))

    def _moved_inside(self, x: Tensor, outside: Tensor, p: Values) -> Tensor:
        """A formula must not see a time outside: its NaN would spoil the gradient."""
        lower, upper = self.bounds(p)
        if is_infinite(lower):
            inside = 0.0 if is_infinite(upper) else upper - 1e-3 * (1 + abs(upper))
        else:
            inside = lower + 1e-3 * (1 + abs(lower) if is_infinite(upper) else upper - lower)
        return pt.switch(outside, inside, x)

    # Numeric functions, each made once.

    def kernel(self, key: str, expression: Callable[[Tensor, Values], Tensor]) -> Kernel:
        """``expression(x, p)`` as a function of (x, *parameters), differentiable in x."""
        n_inputs = 1 + len(self.names)
        return self.once(
            key, lambda: Kernel(lambda x, *p: expression(x, self.named(p)), n_inputs, n_wrt=1)
        )

    @cached_property
    def is_regular_at_zero(self) -> bool:
        """Whether the density at time 0 is finite and positive, whatever the parameters."""

        def at_zero(*free: Tensor) -> Tensor:
            return self.logpdf(pt.zeros((), "float64"), self.from_free(free, (0.0, 1.0)))

        probes = [[-0.9, 0.4]] * len(self.names)
        return bool(np.isfinite(Kernel(at_zero, len(self.names))(*probes)).all())
