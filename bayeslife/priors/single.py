"""Priors for one parameter."""

from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayeslife import checks
from bayeslife.checks import Array, Seed
from bayeslife.errors import DataError
from bayeslife.families.parameters import Domain
from bayeslife.kernels import Kernel
from bayeslife.kernels.special import Tensor, log_gamma_density
from bayeslife.likelihood.graphs import is_elementary, with_parameters


class Prior(ABC):
    """A density whose `settings` are inputs of its kernels, so new ones need no compilation."""

    @property
    @abstractmethod
    def support(self) -> Domain: ...

    @abstractmethod
    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor: ...

    @abstractmethod
    def dist(self) -> Tensor:
        """As an unnamed PyMC variable."""

    @abstractmethod
    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        """Random draws."""

    @property
    def settings(self) -> tuple[Any, ...]:
        return astuple(self)  # type: ignore[call-overload]

    @property
    def kind(self) -> Any:
        """Priors of one kind share their kernels."""
        return type(self)

    def logpdf(self, x: Any) -> Array:
        """The log density, for `x` within the support."""
        return Kernel(self.log_density, 1 + len(self.settings))(x, *self.settings)


@dataclass(frozen=True)
class GammaPrior(Prior):
    """The gamma prior, with density proportional to x^(shape - 1) exp(-rate x).

    Examples
    --------
    >>> GammaPrior.from_mean_sd(2, 1)
    GammaPrior(shape=4.0, rate=2.0)
    """

    shape: Any
    rate: Any

    def __post_init__(self) -> None:
        if not np.ndim(self.rate):  # default priors hold arrays: one value for each sample
            object.__setattr__(self, "shape", checks.positive(self.shape, "The prior's shape"))
            object.__setattr__(self, "rate", checks.positive(self.rate, "The prior's rate"))

    @classmethod
    def from_mean_sd(cls, mean: float, sd: float) -> "GammaPrior":
        """The gamma prior with this mean and standard deviation."""
        ratio = checks.positive(mean, "The prior's mean") / checks.positive(sd, "The prior's sd")
        return cls(ratio**2, ratio / sd)

    @property
    def support(self) -> Domain:
        return Domain()

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        shape, rate = settings
        return pt.log(rate) + log_gamma_density(shape, pt.exp(pt.log(rate) + pt.log(x)))

    def dist(self) -> Tensor:
        import pymc as pm

        return pm.Gamma.dist(self.shape, self.rate)

    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        return checks.generator(random_seed).gamma(self.shape, 1 / self.rate, size)

    def __str__(self) -> str:
        return f"Gamma(shape {self.shape:.4g}, rate {self.rate:.4g})"


@dataclass(frozen=True)
class NormalPrior(Prior):
    """The normal prior, for a parameter on the whole line.

    Examples
    --------
    >>> print(NormalPrior(0, 2))
    Normal(mean 0, sd 2)
    """

    mean: Any
    sd: Any

    def __post_init__(self) -> None:
        if not np.ndim(self.sd):
            if not checks.is_number(self.mean):
                raise DataError(f"The prior's mean is {self.mean!r}: it must be a finite number.")
            object.__setattr__(self, "mean", float(self.mean))
            object.__setattr__(self, "sd", checks.positive(self.sd, "The prior's sd"))

    @property
    def support(self) -> Domain:
        return Domain(-np.inf)

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        mean, sd = settings
        return -pt.square((x - mean) / sd) / 2 - pt.log(sd * np.sqrt(2 * np.pi))

    def dist(self) -> Tensor:
        import pymc as pm

        return pm.Normal.dist(self.mean, self.sd)

    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        return checks.generator(random_seed).normal(self.mean, self.sd, size)

    def __str__(self) -> str:
        return f"Normal(mean {self.mean:.4g}, sd {self.sd:.4g})"


@dataclass(frozen=True)
class UniformPrior(Prior):
    """The default for a parameter between two limits."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        if not -np.inf < self.lower < self.upper < np.inf:
            raise DataError(f"{self} needs finite limits, with the lower one first.")

    @property
    def support(self) -> Domain:
        return Domain(self.lower, self.upper)

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        lower, upper = settings
        return pt.switch((x < lower) | (x > upper), -np.inf, -pt.log(upper - lower))

    def dist(self) -> Tensor:
        import pymc as pm

        return pm.Uniform.dist(self.lower, self.upper)

    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        return checks.generator(random_seed).uniform(self.lower, self.upper, size)

    def __str__(self) -> str:
        return f"Uniform({self.lower:.4g}, {self.upper:.4g})"


# As files and the command line name them.
NAMED_PRIORS: dict[str, Any] = {"gamma": GammaPrior, "normal": NormalPrior, "uniform": UniformPrior}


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


def as_prior(prior: Any, name: str) -> Prior:
    """A user's prior for the parameter `name`, checked."""
    if isinstance(prior, Prior):
        if any(np.ndim(setting) for setting in prior.settings):
            raise DataError(f"The prior for {name} must have single numbers as its settings.")
        return prior
    op = getattr(getattr(prior, "owner", None), "op", None)
    if not hasattr(op, "ndim_supp"):
        raise DataError(
            f"The prior for {name} is {prior!r}. Give a bayeslife.GammaPrior(shape, rate), a "
            "bayeslife.NormalPrior(mean, sd), or a PyMC distribution such as "
            "pm.LogNormal.dist(0, 1)."
        )
    import pymc as pm
    from pytensor.graph.traversal import ancestors

    if prior.ndim or not prior.dtype.startswith("float"):
        raise DataError(f"The prior for {name} must be a continuous distribution of one number.")
    if isinstance(op, pm.Flat.rv_type | pm.HalfFlat.rv_type):
        raise DataError(
            f"The prior for {name} is flat, so the posterior may not exist. "
            "Give a wide but proper one."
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
