"""A model, its priors and the data as a PyMC model."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import Interval, log
from pymc.logprob.abstract import _logprob

from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData, require_data
from bayeslife.families.coordinates import to_parameters
from bayeslife.families.parameters import Domain
from bayeslife.families.space import Values
from bayeslife.kernels.precision import double_precision
from bayeslife.kernels.special import Tensor, as_float
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.likelihood.observation import observe
from bayeslife.likelihood.support import require_possible
from bayeslife.models.model import Model, model_of
from bayeslife.priors.defaults import resolve_priors
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import posterior_modes
from bayeslife.priors.single import Prior
from bayeslife.search.starts import sketch, starting_points


def build_model(data: LifeData, family: Any, priors: Any = None) -> pm.Model:
    """The PyMC model whose posterior `sample` draws from, to inspect or extend.

    Each parameter is a variable of its own name, and the data are the observed variable "life".
    Where a default prior is on a parameter's standard form, that is the free variable
    ``<name>_standard``. Initial values are near the mode.

    Parameters
    ----------
    data : LifeData
    family : str or Family
    priors : dict or "flat", optional
        As for `sample`. With "flat", ``pm.find_MAP`` gives the maximum likelihood estimate.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.build_model(bl.datasets.load("fluid_34kv"), "weibull").free_RVs
    [shape, scale]
    """
    data, model = require_data(data), model_of(family)
    require_possible(model.family, data)
    batch = model.batch(data)
    if not (isinstance(priors, str) and priors == "flat"):
        prior = resolve_priors(model, batch, priors)
        return with_priors(data, prior, posterior_modes(prior, batch)[0].free[0])
    likelihood = log_likelihood(model, batch)
    starts = starting_points(likelihood, sketch(batch))[:, 0]
    start = to_parameters(model, starts[likelihood.value(starts).argmax()], _edges(data))
    # A search does better in the standard form wherever the valid region is not a box.
    standard = {
        name
        for name, each in model.parameters.items()
        if model.constraint or each.at_extreme or each.domain != each.standard_domain
    }

    def flat(name: str) -> tuple[Tensor, Domain]:
        parameter = model.parameters[name]
        domain = parameter.standard_domain if name in standard else parameter.domain
        return _flat(domain), domain

    return _assemble(data, model, flat, standard, start)


def with_priors(data: LifeData, prior: JointPrior, mode: Array) -> pm.Model:
    """The model under priors that are resolved already. It starts from the free point `mode`."""

    def stated(name: str) -> tuple[Tensor, Domain]:
        return _cut_off(prior[name], prior.domain(name)), prior.domain(name)

    start = to_parameters(prior.coordinates, mode, _edges(data))
    return _assemble(data, prior.model, stated, prior.defaults, start)


def _assemble(
    data: LifeData,
    model: Model,
    prior_of: Callable[[str], tuple[Tensor, Domain]],
    standard: Collection[str],
    start: dict[str, Array],
) -> pm.Model:
    """The parameters that are named in `standard` get their prior on their standard form."""
    edges = _edges(data)
    start_standard = _standard_values(model, start, edges)
    dtype = pytensor.config.floatX  # PyMC's samplers refuse free variables of any other type

    def make(name: str, others: Values) -> Tensor:
        parameter = model.parameters[name]
        if name not in standard or not parameter.standard:
            return _variable(name, *prior_of(name), start[name], dtype)
        variable = _variable(f"{name}_standard", *prior_of(name), start_standard[name], dtype)
        return pm.Deterministic(name, parameter.from_standard(variable, others))

    row = {
        name: pt.constant(x[0], dtype="float64") for name, x in model.batch(data).columns.items()
    }
    with double_precision(), pm.Model(coords={"row": np.arange(len(data.count))}) as built:
        life = model.family.dist(**model.for_row(model.resolve(make, edges), row))
        observe("life", life, data, dims="row")
    return built


def _edges(data: LifeData) -> list[float]:
    return [float(edge[0]) for edge in data.batch.edges]


@double_precision()
def _standard_values(model: Model, values: dict[str, Any], edges: list[float]) -> dict[str, float]:
    standard = model.to_standard({name: pt.constant(x) for name, x in values.items()}, edges)
    return {name: float(x.eval(mode="FAST_COMPILE")) for name, x in standard.items()}


def _flat(domain: Domain) -> Tensor:
    if domain.n_limits == 2:
        return pm.Uniform.dist(domain.lower, domain.upper)
    return (pm.HalfFlat if domain.n_limits else pm.Flat).dist()


def _cut_off(prior: Prior, domain: Domain) -> Tensor:
    if domain == prior.support:
        return prior.dist()
    return pm.Truncated.dist(prior.dist(), *_ends(domain))


def _ends(domain: Domain) -> tuple[Any, ...]:
    return tuple(end if np.isfinite(end) else None for end in (domain.lower, domain.upper))


class PriorRV(SymbolicRandomVariable):
    """A distribution, and the point at which searches and samplers start.

    An ``initval`` would start them too, but PyMC cannot copy a model that has one, and so could
    not give it to ``pm.compute_log_likelihood`` or ``pm.do``.
    """

    extended_signature = "(),()->()"
    _print_name = ("Prior", "\\operatorname{Prior}")


@_logprob.register(PriorRV)
@double_precision()
def _(op: PriorRV, values: Any, dist: Tensor, start: Tensor, **_: Any) -> Tensor:
    return pm.logp(dist, as_float(values[0]), warn_rvs=False)


@_support_point.register(PriorRV)
def _(op: PriorRV, rv: Tensor, dist: Tensor, start: Tensor) -> Tensor:
    return start


def _variable(name: str, dist: Tensor, domain: Domain, start: Any, dtype: str) -> Tensor:
    """Add a free variable of this `dtype`, and give its value in double precision."""
    inputs = [dist, pt.constant(float(start), dtype="float64")]
    inner = [each.type() for each in inputs]
    rv = PriorRV(inputs=inner, outputs=[inner[0].copy().astype(dtype)])(*inputs)
    ends = tuple(end if end is None else np.array(end, dtype) for end in _ends(domain))
    transform = log if ends == (0, None) else Interval(*ends) if domain.n_limits else None
    return as_float(pm.modelcontext(None).register_rv(rv, name, default_transform=transform))
