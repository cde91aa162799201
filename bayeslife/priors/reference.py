"""The kinds of prior that the defaults are made of, and a prior on another form of a parameter."""

from dataclasses import dataclass
from itertools import islice
from typing import Any, NoReturn

import numpy as np
import pytensor.tensor as pt

from bayeslife import checks
from bayeslife.checks import Array, Seed
from bayeslife.errors import DataError
from bayeslife.families.parameters import Domain
from bayeslife.kernels.kernel import Kernel
from bayeslife.kernels.special import Tensor
from bayeslife.priors.single import Context, Prior

DEFAULT = "default"


@dataclass(frozen=True)
class Restated(Prior):
    """A `prior` that is not `on` the parameter, but on its `DEFAULT` form or on such as "B10"."""

    prior: Prior
    on: str

    @property
    def support(self) -> Domain:
        return self.prior.support

    @property
    def settings(self) -> tuple[Any, ...]:
        return self.prior.settings

    @property
    def kind(self) -> Any:
        return self.on, self.prior.kind

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        return self.prior.log_density(x, *settings)

    def log_density_in(self, context: Context, x: Tensor, *settings: Tensor) -> Tensor:
        return self.prior.log_density_in(context, x, *settings)

    def dist(self) -> Tensor:
        return self.prior.dist()

    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        return self.prior.rvs(size, random_seed)

    def __str__(self) -> str:
        return str(self.prior)


@dataclass(frozen=True)
class FlatPrior(Prior):
    """Flat in the log of a parameter, times the hazard at the last time to the power `failures`.

    That factor is the likelihood of so many more failures at the last time.
    """

    failures: Any = 0.0

    @property
    def support(self) -> Domain:
        return Domain()

    @property
    def settings(self) -> tuple[Any, ...]:
        return (self.failures,) if np.any(self.failures) else ()

    @property
    def kind(self) -> Any:
        return FlatPrior, len(self.settings)

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        return -pt.log(x)

    def log_density_in(self, context: Context, x: Tensor, *settings: Tensor) -> Tensor:
        density = 0.0 if context.stated else context.weight - context.slope
        for failures in settings:
            density += pt.switch(failures > 0, failures * context.hazard(), 0.0)
        return density

    def dist(self) -> NoReturn:
        raise DataError('A flat prior has no draws. State a prior, or use priors="weak-gamma".')

    def rvs(self, size: int, random_seed: Seed = None) -> NoReturn:
        self.dist()

    def __str__(self) -> str:
        added = {0: "", 0.5: "half a failure", 1: "a failure"}[float(self.failures)]
        return f"flat, with {added} added at the last time" if added else "flat"


@dataclass(frozen=True)
class OddsPrior(Prior):
    """Jeffreys' prior for odds x: the share x / (1 + x) is Beta(1/2, 1/2).

    The slope of its log density in log x never passes 1/2, so it weighs like half a failure. In
    general it holds for exp((free - `centre`) / `width`), of the free coordinate in `domain`.
    """

    centre: Any = 0.0
    width: Any = 1.0
    domain: Domain = Domain()  # noqa: RUF009

    @property
    def support(self) -> Domain:
        return self.domain

    @property
    def settings(self) -> tuple[Any, Any]:
        return self.centre, self.width

    @property
    def kind(self) -> Any:
        return OddsPrior, self.domain

    def log_density(self, x: Tensor, *settings: Tensor) -> Tensor:
        (centre, width), free = settings, self.domain.to_free(x)
        log_odds = (free - centre) / width
        density = log_odds / 2 - pt.softplus(log_odds) - pt.log(np.pi * width)
        return density - self.domain.log_slope(free)

    def log_density_in(self, context: Context, x: Tensor, *settings: Tensor) -> Tensor:
        return self.log_density(x, *settings) + (context.slope if context.stated else 0.0)

    def _quantile(self, share: Tensor) -> Tensor:
        log_odds = 2 * pt.log(pt.tan(np.pi / 2 * share))
        return self.domain.from_free(self.centre + self.width * log_odds)

    def dist(self) -> Tensor:
        import pymc as pm

        return self._quantile(pm.Uniform.dist(0, 1))

    def rvs(self, size: int, random_seed: Seed = None) -> Array:
        return Kernel(self._quantile, 1)(checks.generator(random_seed).random(size))

    def __str__(self) -> str:
        if (self.centre, self.width) == (0, 1) and self.domain == Domain():
            return "Jeffreys' prior for odds"
        ends = Kernel(self._quantile, 1)([0.5, 0.25, 0.75])
        return "heavy-tailed, with median {:.4g} and quartiles {:.3g} and {:.3g}".format(*ends)


@dataclass(frozen=True, eq=False)
class PerSample(Prior):
    """For a batch: the i-th sample has the prior ``priors[chosen[i]]``."""

    chosen: Array
    priors: tuple[Prior, ...]

    @property
    def support(self) -> Domain:
        return self.priors[0].support

    @property
    def settings(self) -> tuple[Any, ...]:
        return self.chosen, *(x for each in self.priors for x in each.settings)

    @property
    def kind(self) -> Any:
        return tuple(each.kind for each in self.priors)

    def log_density_in(self, context: Context, x: Tensor, *settings: Tensor) -> Tensor:
        chosen, rest, density = settings[0], iter(settings[1:]), 0.0
        for i, each in enumerate(self.priors):
            own = each.log_density_in(context, x, *islice(rest, len(each.settings)))
            density = pt.switch(pt.eq(chosen, i), own, density)
        return density

    def _of_one(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("The samples of this batch have different priors.")

    log_density = dist = rvs = _of_one
