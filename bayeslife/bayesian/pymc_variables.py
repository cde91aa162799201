"""The free variables of the model that `build_model` gives."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import Interval, log
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform

from bayeslife.families.parameters import Domain, Formula, Parameter
from bayeslife.families.space import Values
from bayeslife.kernels.precision import double_precision
from bayeslife.kernels.special import Tensor, as_float
from bayeslife.priors.joint import JointPrior, log_derivative
from bayeslife.text import storable


class PriorRV(SymbolicRandomVariable):
    """A distribution, the point at which searches and samplers start, and any other parameters.

    An ``initval`` would start them too, but PyMC cannot copy a model that has one, and so could
    not give it to ``pm.compute_log_likelihood`` or ``pm.do``.
    """

    _print_name = ("Prior", "\\operatorname{Prior}")
    log_density: Callable[..., Tensor]  # of the value, the distribution and the other parameters


@_logprob.register(PriorRV)
@double_precision()
def _(op: PriorRV, values: Any, dist: Tensor, start: Tensor, *others: Tensor, **_: Any) -> Tensor:
    return op.log_density(as_float(values[0]), dist, *others)


@_support_point.register(PriorRV)
def _(op: PriorRV, rv: Tensor, dist: Tensor, start: Tensor, *others: Tensor) -> Tensor:
    return start


def plain_variable(name: str, dist: Tensor, domain: Domain, start: Any, dtype: str) -> Tensor:
    """Add a free variable of this `dtype`, and give its value in double precision."""
    ends = tuple(end if end is None else np.array(end, dtype) for end in finite_ends(domain))
    transform = log if ends == (0, None) else Interval(*ends) if domain.n_limits else None
    return _register(
        name, [dist, as_float(float(start))], lambda draw, _: draw, _own_density, transform, dtype
    )


def _own_density(value: Tensor, dist: Tensor) -> Tensor:
    return pm.logp(dist, value, warn_rvs=False)


def default_variable(
    name: str, prior: JointPrior, drawn: JointPrior, known: Values, start: Any, dtype: str
) -> Tensor:
    """Add a parameter that has a default prior, given the `known` ones and the data's edges.

    PyMC samples it in the package's own free coordinate. Since a flat prior has no draws, its prior
    predictive draws come from `drawn`.
    """
    parameter, names = prior.coordinates.parameters[name], list(known)
    settings = [as_float(x) for x in prior[name].settings]

    def log_density(value: Tensor, _: Tensor, *others: Tensor) -> Tensor:
        density = prior.factor(
            name, "natural", value, dict(zip(names, others, strict=True)), settings
        )
        return pt.switch(parameter.domain.contains(value), density, -np.inf)

    def draw(standard: Tensor, _: Tensor, *others: Tensor) -> Tensor:
        form = drawn.coordinates.parameters[name]
        return form.from_standard(standard, dict(zip(names, others, strict=True)))

    inputs = [drawn[name].dist(), as_float(float(start)), *map(as_float, known.values())]
    plain = not parameter.standard and parameter.domain == Domain()
    return _register(
        name, inputs, draw, log_density, log if plain else _Free(parameter, names), dtype
    )


class _Free(Transform):
    """From a parameter to its free coordinate, which may depend on the others."""

    name = "free"

    def __init__(self, parameter: Parameter, others: list[str]) -> None:
        self.parameter, self.others = parameter, others

    def _known(self, inputs: tuple[Tensor, ...]) -> Values:
        return dict(zip(self.others, inputs[2:], strict=True))

    def _from_free(self, free: Tensor, known: Values) -> Tensor:
        return self.parameter.from_standard(self.parameter.standard_domain.from_free(free), known)

    @double_precision()
    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        standard = self.parameter.to_standard(as_float(value), self._known(inputs))
        return self.parameter.standard_domain.to_free(standard).astype(value.dtype)

    @double_precision()
    def backward(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return self._from_free(as_float(free), self._known(inputs)).astype(free.dtype)

    @double_precision()
    def log_jac_det(self, free: Tensor, *inputs: Tensor) -> Tensor:
        return log_derivative(self._from_free, as_float(free), self._known(inputs))


def _register(
    name: str, inputs: list[Tensor], draw: Formula, log_density: Formula, transform: Any, dtype: str
) -> Tensor:
    inner = [each.type() for each in inputs]
    op = PriorRV(
        inputs=inner,
        outputs=[draw(*inner).copy().astype(dtype)],
        extended_signature=f"{','.join(['()'] * len(inputs))}->()",
    )
    op.log_density = log_density
    model = pm.modelcontext(None)
    return as_float(model.register_rv(op(*inputs), storable(name), default_transform=transform))


def finite_ends(domain: Domain) -> tuple[Any, ...]:
    return tuple(end if np.isfinite(end) else None for end in (domain.lower, domain.upper))
