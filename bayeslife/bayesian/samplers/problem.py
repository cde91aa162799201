"""What every sampler starts from, and its target as a function of one point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.bayesian.draws import Draws
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import EstimationError
from bayeslife.kernels.tape import Untraceable
from bayeslife.likelihood.batched import parts_of
from bayeslife.likelihood.objective import Objective
from bayeslife.priors.joint import JointPrior, Measure
from bayeslife.priors.modes import log_posterior, posterior_modes
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Optimum, Status

TARGET_ACCEPT = 0.95  # of NUTS: a few failures give a curved posterior, which needs short steps

# The statistics of NUTS under the names that ArviZ reads, and under nutpie's.
STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
    "reached_max_treedepth": "maxdepth_reached",
    "maxdepth_reached": "maxdepth_reached",
}


@dataclass(frozen=True, eq=False)
class Problem:
    data: LifeData
    prior: JointPrior
    mle: Estimates
    random_seed: int
    progress: bool

    @property
    def batch(self) -> Batch:
        return self.mle.batch

    @cached_property
    def log_posterior(self) -> Objective:
        """Over the free coordinates of ``prior.coordinates``."""
        return log_posterior(self.prior, self.batch)

    @cached_property
    def ends(self) -> list[Optimum]:
        """Where each climb of the posterior ended."""
        return posterior_modes(self.prior, self.batch)

    @cached_property
    def modes(self) -> list[Optimum]:
        """The distinct modes that hold a share of the posterior worth visiting, the best first."""
        ends = [end for end in self.ends if end.status[0] == Status.OK]
        if not ends and self.mle.optimum.status[0] == Status.STALLED:
            raise EstimationError(
                f"The data call for parameters of {self.prior.model} beyond those that can be "
                "computed, so no mode of the posterior was found. Try another family."
            )
        if not ends:
            raise EstimationError(
                f"No mode of the posterior of {self.prior.model} was found. The priors "
                f"({self.prior}) may rule the data out: check their unit of time. Or they are "
                "too weak to hold an unbounded likelihood, as when all failures are tied."
            )
        mass = [end.value[0] + np.linalg.slogdet(end.frame[0])[1] for end in ends]
        distinct: list[Optimum] = []
        for rank in np.argsort(np.negative(mass), kind="stable"):
            end = ends[rank]
            gaps = (
                np.linalg.solve(other.frame[0], end.free[0] - other.free[0]) for other in distinct
            )
            if mass[rank] > max(mass) - 5 and all(np.abs(gap).max() > 0.1 for gap in gaps):
                distinct.append(end)
        return distinct

    def result(self, parameters: dict[str, Array], stats: dict[str, Array]) -> Draws:
        """A sampler's draws, provided that floating point could hold them."""
        for name, values in parameters.items():
            if not self.prior.model.parameters[name].domain.contains(values).all():
                raise EstimationError(
                    f"Some draws of {name} are too large or too small for floating point. Use a "
                    "unit of time in which the lives are closer to 1, a tighter prior, or another "
                    "family."
                )
        return Draws(self.prior, self.batch, parameters, stats, self.random_seed)

    def in_frame(self, centre: Array, frame: Array) -> tuple[Any, Array]:
        """A C function of the log posterior at ``centre + frame @ z``, and its data."""
        from bayeslife.kernels.native import PythonCallback, gradient_callback

        try:
            return gradient_callback(parts_of(self.log_posterior), centre, frame)
        except Untraceable:

            def slowly(z: Array) -> Array:
                outputs = self.log_posterior.evaluate((centre + frame @ z)[None], None, 1)[:, 0]
                return np.r_[outputs[0], outputs[1:] @ frame]

            slowly(0 * centre)  # any compilation happens here, not in the sampler's threads
            return PythonCallback(slowly), np.zeros(0)

    def density(self, measure: Measure) -> tuple[Callable[[Array, Array], float], Array, bool]:
        """``function``, ``data`` and whether it is compiled.

        ``function(data, x)`` is the log posterior density of the parameters `x` themselves if the
        `measure` is "natural", and else of their free coordinates.
        """
        from bayeslife.kernels.native import value_function

        target = log_posterior(self.prior, self.batch, measure)
        try:
            return *value_function(parts_of(target, measure == "natural")), True
        except Untraceable:
            return lambda _, x: target.value(x[None])[0], np.zeros(0), False
