"""A family, its priors and the data as a PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import Interval, log
from pymc.logprob.abstract import _logprob

from bayeslife.data.lifedata import LifeData, require_data
from bayeslife.families.catalogue import family_of
from bayeslife.families.family import Family, Values
from bayeslife.families.parameters import Domain
from bayeslife.kernels.special import Tensor
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.likelihood.objective import to_parameters
from bayeslife.likelihood.observation import observe
from bayeslife.likelihood.support import require_possible
from bayeslife.priors.defaults import resolve_priors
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
    data, family = require_data(data), family_of(family)
    require_possible(family, data)
    edges = [float(edge[0]) for edge in data.batch.edges]
    if flat := isinstance(priors, str) and priors == "flat":
        likelihood = log_likelihood(family, data.batch)
        starts = starting_points(likelihood, sketch(data.batch))[:, 0]
        start = to_parameters(family, starts[likelihood.value(starts).argmax()], edges)
        # A search does better in the standard form wherever the valid region is not a box.
        standard = {
            name
            for name, each in family.parameters.items()
            if family.constraint or each.at_extreme or each.domain != each.standard_domain
        }
    else:
        prior = resolve_priors(family, data.batch, priors)
        start = to_parameters(
            prior.coordinates, posterior_modes(prior, data.batch)[0].free[0], edges
        )
        standard = set(prior.defaults)
    start_standard = _standard_values(family, start, edges)

    def make(name: str, others: Values) -> Tensor:
        parameter = family.parameters[name]
        indirect = name in standard and parameter.standard is not None
        label, initial = (f"{name}_standard", start_standard) if indirect else (name, start)
        if flat:
            domain = parameter.standard_domain if indirect else parameter.domain
            dist = _flat(domain)
        else:
            domain = prior.domain(name)
            dist = _cut_off(prior[name], domain)
        variable = _variable(label, dist, domain, initial[name])
        return (
            pm.Deterministic(name, parameter.from_standard(variable, others))
            if indirect
            else variable
        )

    with pm.Model(coords={"row": np.arange(len(data.count))}) as model:
        observe("life", family.dist(**family.resolve(make, edges)), data, dims="row")
    return model


def _standard_values(
    family: Family, values: dict[str, Any], edges: list[float]
) -> dict[str, float]:
    standard = family.to_standard({name: pt.constant(x) for name, x in values.items()}, edges)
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
def _(op: PriorRV, values: Any, dist: Tensor, start: Tensor, **_: Any) -> Tensor:
    return pm.logp(dist, values[0], warn_rvs=False)


@_support_point.register(PriorRV)
def _(op: PriorRV, rv: Tensor, dist: Tensor, start: Tensor) -> Tensor:
    return start


def _variable(name: str, dist: Tensor, domain: Domain, start: Any) -> Tensor:
    inputs = [dist, pt.constant(float(start), dtype="float64")]
    inner = [each.type() for each in inputs]
    rv = PriorRV(inputs=inner, outputs=[inner[0].copy()])(*inputs)
    ends = _ends(domain)
    transform = log if ends == (0, None) else Interval(*ends) if domain.n_limits else None
    return pm.modelcontext(None).register_rv(rv, name, default_transform=transform)
