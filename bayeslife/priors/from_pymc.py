"""Any PyMC distribution as a prior."""

from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeslife import checks
from bayeslife.checks import Array, Seed
from bayeslife.errors import DataError
from bayeslife.families.parameters import Domain
from bayeslife.kernels.special import Tensor
from bayeslife.likelihood.graphs import is_elementary, with_parameters
from bayeslife.priors.single import GammaPrior, NormalPrior, Prior, UniformPrior


class PyMCPrior(Prior):
    """Any scalar, continuous, unnamed PyMC distribution with fixed settings."""

    def __init__(self, variable: Tensor) -> None:
        self.variable = variable

    @cached_property
    def settings(self) -> tuple[float, ...]:
        """Empty for a distribution built of others, whose settings stay inside its graph."""
        op = self.variable.owner.op
        given = op.dist_params(self.variable.owner) if is_elementary(op) else []
        return () if any(each.ndim for each in given) else tuple(map(_constant, given))

    @property
    def kind(self) -> Any:
        return type(self.variable.owner.op) if self.settings else self.variable

    @cached_property
    def support(self) -> Domain:
        from pymc.distributions.transforms import _default_transform

        transform = _default_transform(self.variable.owner.op, self.variable)
        if transform is None:
            return Domain(-np.inf)
        ends = (
            transform.backward(pt.constant(x), *self.variable.owner.inputs) for x in (-1e3, 1e3)
        )
        values = [(x, _constant(end)) for x, end in zip((-1e3, 1e3), ends, strict=True)]
        return Domain(*sorted(x * np.inf if end == x else end for x, end in values))

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        import pymc as pm

        op = self.variable.owner.op
        return pm.logp(with_parameters(op, settings) if settings else self.variable, x)

    def dist(self) -> Tensor:
        from pymc.distributions.shape_utils import change_dist_size

        return change_dist_size(self.variable, ())  # a copy, since a model takes its variables

    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        import pymc as pm
        from pymc.distributions.shape_utils import change_dist_size

        many = change_dist_size(self.variable, (size,))
        return pm.draw(many, random_seed=checks.generator(random_seed), mode="FAST_COMPILE")

    @cached_property
    def _description(self) -> str:
        # PyMC keeps settings in a form of its own (a scale for a rate), so quantiles say more.
        low, median, high = np.quantile(
            self.rvs(40_000, np.random.default_rng(0)), [0.025, 0.5, 0.975]
        )
        name = self.variable.owner.op._print_name[0]
        return f"PyMC {name} (median about {median:.3g}, 95% from {low:.3g} to {high:.3g})"

    def __str__(self) -> str:
        return self._description

    __repr__ = __str__


def _constant(x: Tensor) -> float:
    with np.errstate(all="ignore"):
        return float(x.eval(mode="FAST_COMPILE"))


def pymc_prior(prior: Tensor, name: str) -> Prior:
    """The prior for `name` from an unnamed PyMC variable, checked."""
    import pymc as pm
    from pytensor.graph.traversal import ancestors

    op = prior.owner.op
    if prior.ndim or not prior.dtype.startswith("float"):
        raise DataError(f"The prior for {name} must be a continuous distribution of one number.")
    if isinstance(op, pm.Flat.rv_type | pm.HalfFlat.rv_type):
        raise DataError(
            f"The prior for {name} is flat, so the posterior may not exist. "
            "Give a wide but proper one, or leave it to the default."
        )
    density = pm.logp(prior, pt.dscalar(), warn_rvs=False)
    if prior.name or any(
        hasattr(x.owner and x.owner.op, "ndim_supp") for x in ancestors([density])
    ):
        raise DataError(
            f"The prior for {name} must be made with .dist() and have fixed settings. For priors "
            "that depend on other variables, write a PyMC model with bayeslife.observe."
        )
    try:
        _constant(pm.logp(prior, 1.0))
    except ValueError as error:
        cause = str(error).splitlines()[0]
        raise DataError(f"The prior for {name} has invalid settings. It needs {cause}.") from None
    if isinstance(op, pm.Gamma.rv_type | pm.Normal.rv_type | pm.Uniform.rv_type):
        a, b = (_constant(setting) for setting in op.dist_params(prior.owner))
        if isinstance(op, pm.Gamma.rv_type):
            return GammaPrior(a, 1 / b)
        return NormalPrior(a, b) if isinstance(op, pm.Normal.rv_type) else UniformPrior(a, b)
    return PyMCPrior(prior)
