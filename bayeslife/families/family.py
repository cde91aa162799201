"""The record that defines a family, and the expressions that follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from functools import cached_property, partial, reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.families.exact import Exact
from bayeslife.families.formulas import elementwise, try_formula
from bayeslife.families.parameters import Formula, Parameter, arguments, call, is_infinite
from bayeslife.kernels import Kernel
from bayeslife.kernels.special import LOG_HALF, Tensor, at_most, log_between

type Values = Mapping[str, Tensor]

EDGES = ("first", "last")  # of the data; see `Batch.edges`


class Sketch(NamedTuple):
    """A rough Weibull description of each sample, from which a family guesses its parameters."""

    shape: Array
    scale: Array
    last_hazard: Array  # the cumulative hazard at the last time: small under heavy censoring


@dataclass(frozen=True, eq=False, repr=False)
class Family:
    """A family of lifetime distributions, defined by PyTensor formulas.

    The parameters and the log survival function are enough; everything else is derived.
    A formula takes the time first, then by name the parameters that it uses. It need only hold
    inside the support. A family goes wherever a family's name goes, and it is also a PyMC
    distribution: ``family("x", ...)`` and ``family.dist(...)``.

    Parameters
    ----------
    name : str
    parameters : mapping
        For each name its domain: "positive", "real", "unit", (lower, upper) or a `Parameter`.
    log_survival : callable
    log_density : callable, optional
        By default from the derivative of `log_survival`.
    log_cdf : callable, optional
        Needed only where 1 - survival loses digits at early times.
    inverse_cumulative_hazard : callable, optional
        The time at which -log survival equals its first argument. By default found numerically.
    support : callable, optional
        Gives the lowest and the highest time. By default 0 and infinity.
    constraint : (callable, str), optional
        A condition that ties the parameters together, and its wording.
    start : callable, optional
        From a `Sketch` of the data to a list of starting points, each a dict of the parameters
        in their standard form. By default they come from a search.
    limits : mapping, optional
        The model that is approached as a standard form falls ("shape-") or rises ("shape+").
    has_scale : bool, optional
        Whether the fit is the same in every unit of time, where that is known.
    can_spike_at_zero : bool, optional
        Whether a failure at time 0 makes the likelihood unbounded, which a fit then warns of.
    frailty : str, optional
        In a proportional-hazard family, the parameter that only multiplies the hazard. With at
        most one other parameter, it gives the family the inverse estimator and pivotal intervals.

    Examples
    --------
    >>> import bayeslife as bl
    >>> rayleigh = bl.Family("rayleigh", {"s": "positive"}, lambda x, s: -((x / s) ** 2) / 2)
    >>> round(float(bl.distribution(rayleigh, s=2.0).hazard(1.0)), 6)
    0.25
    """

    name: str
    parameters: Mapping[str, Any]
    log_survival: Formula
    _: KW_ONLY
    log_density: Formula | None = None
    log_cdf: Formula | None = None
    inverse_cumulative_hazard: Formula | None = None
    support: Formula | None = None
    constraint: tuple[Formula, str] | None = None
    start: Callable[[Sketch], Sequence[Mapping[str, Any]]] | None = None
    limits: Mapping[str, str] = field(default_factory=dict)
    has_scale: bool | None = None
    can_spike_at_zero: bool = False
    frailty: str | None = None
    exact: Exact = field(default_factory=Exact)  # closed forms of properties
    # How to build it again: a built-in name, or ("truncated" | "power", base, *arguments).
    recipe: str | tuple | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.parameters, Mapping) or not self.parameters:
            raise DataError(
                'parameters must map each name to a domain, as in {"rate": "positive"}.'
            )
        parameters = {name: Parameter.of(domain) for name, domain in self.parameters.items()}
        object.__setattr__(self, "parameters", parameters)
        for name in parameters:
            if not str(name).isidentifier() or name in (*EDGES, "size", "name", "rng", "family"):
                raise DataError(f"{name!r} cannot be the name of a parameter. Choose another.")
        for role in ("log_survival", "log_density", "log_cdf", "inverse_cumulative_hazard"):
            formula = getattr(self, role)
            if formula is None and role != "log_survival":
                continue
            if not callable(formula):
                raise DataError(f"{role} must be a function of the time and the parameters.")
            if unknown := [x for x in (arguments(formula) or ())[1:] if x not in parameters]:
                raise DataError(
                    f"{role} asks for {unknown[0]!r}, but the parameters are {list(parameters)}. "
                    "It must take the time first, then parameters by name."
                )
            if not self.recipe:
                try_formula(role, formula, self.names)
        if self.support and not self.recipe:
            try_formula("support", self.support, self.names)
        if self.constraint and not self.recipe:
            try_formula("constraint", self.constraint[0], self.names)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self.parameters)

    def named(self, values: Sequence[Any] | Array) -> dict[str, Any]:
        return dict(zip(self.names, values, strict=True))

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

    def conditions(self, p: Values) -> list[tuple[Tensor, str]]:
        """What valid parameters satisfy, each with its wording."""
        found = [
            (each.domain.contains(p[name]), f"{name} must be {each.domain}")
            for name, each in self.parameters.items()
        ]
        if self.constraint:
            found.append((call(self.constraint[0], among=p), self.constraint[1]))
        return found

    def is_valid(self, p: Values) -> Tensor:
        return reduce(pt.and_, (condition for condition, _ in self.conditions(p)))

    # Free coordinates: one unbounded number for each parameter.

    def resolve(self, make: Callable[[str, Values], Tensor], edges: Sequence[Tensor]) -> Values:
        """Build each parameter with ``make(name, others)``, after the others that it needs."""
        known = dict(zip(EDGES, edges, strict=True))
        while waiting := [name for name in self.names if name not in known]:
            needs = {name: getattr(self.parameters[name].standard, "needs", ()) for name in waiting}
            name = next(name for name in waiting if known.keys() >= set(needs[name]))
            known[name] = make(name, known)
        return {name: known[name] for name in self.names}

    def from_free(self, free: Sequence[Tensor], edges: Sequence[Tensor]) -> Values:
        coordinates = self.named(free)

        def make(name: str, others: Values) -> Tensor:
            each = self.parameters[name]
            return each.from_standard(each.standard_domain.from_free(coordinates[name]), others)

        return self.resolve(make, edges)

    def to_standard(self, p: Values, edges: Sequence[Tensor]) -> Values:
        others = dict(zip(EDGES, edges, strict=True)) | dict(p)
        return {name: each.to_standard(p[name], others) for name, each in self.parameters.items()}

    # Numeric functions and the PyMC class, each made once.

    @cached_property
    def _made(self) -> dict[Any, Any]:
        return {}

    def once[T](self, key: Any, make: Callable[[], T]) -> T:
        """Keep what `make` returns for as long as the family lives."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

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

    @property
    def variable(self) -> Any:
        """The PyMC distribution class."""
        from bayeslife.families.variables import define

        return self.once("variable", lambda: define(self))

    def __call__(self, name: str, *args: Any, **kwargs: Any) -> Tensor:
        """Add a variable of this family to the PyMC model in context."""
        return self.variable(name, *args, **kwargs)

    def dist(self, *args: Any, **kwargs: Any) -> Tensor:
        """An unnamed PyMC variable of this family."""
        return self.variable.dist(*args, **kwargs)

    def __reduce__(self) -> tuple:
        from bayeslife.families.catalogue import rebuild

        if self.recipe:
            return rebuild, (self.recipe,)
        return partial(Family, **{each.name: getattr(self, each.name) for each in fields(self)}), ()

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Family {self.name}: {', '.join(self.names)}>"
