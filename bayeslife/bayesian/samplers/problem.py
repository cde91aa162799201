"""What every sampler starts from, and its target as a function of one point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import EstimationError
from bayeslife.kernels.tape import Untraceable
from bayeslife.likelihood.batched import row_kernel
from bayeslife.likelihood.objective import Objective
from bayeslife.likelihood.rows import FORMULAS
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import log_posterior, posterior_modes
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Optimum, Status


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

    def in_frame(self, centre: Array, frame: Array) -> tuple[Any, Array]:
        """A C function of the log posterior at ``centre + frame @ z``, and its data."""
        from bayeslife.kernels.native import gradient_callback, python_callback

        try:
            return gradient_callback(self._parts(self.log_posterior, natural=False), centre, frame)
        except Untraceable:

            def slowly(z: Array) -> Array:
                outputs = self.log_posterior.evaluate((centre + frame @ z)[None], None, 1)[:, 0]
                return np.r_[outputs[0], outputs[1:] @ frame]

            slowly(0 * centre)  # any compilation happens here, not in the sampler's threads
            return python_callback(slowly), np.zeros(0)

    def natural(self) -> tuple[Callable[[Array, Array], float], Array, bool]:
        """``function``, ``data`` and whether it is compiled.

        ``function(data, x)`` is the log posterior density of the parameters `x` themselves.
        """
        from bayeslife.kernels.native import value_function

        target = log_posterior(self.prior, self.batch, "natural")
        try:
            return *value_function(self._parts(target, natural=True)), True
        except Untraceable:
            return lambda _, x: target.value(x[None])[0], np.zeros(0), False

    def _parts(self, target: Objective, natural: bool) -> list:
        """One for each kind of row, present or not, so that all data share one compilation."""
        from bayeslife.kernels.native import Part

        terms, edges = target.terms, [edge[0] for edge in self.prior.edges]
        kernels = [row_kernel(self.prior.coordinates, kind, natural) for kind in FORMULAS]
        parts = []
        for kernel in [*kernels, terms[-1].kernel]:
            rows = [
                np.hstack([*term.columns, term.weights]) for term in terms if term.kernel is kernel
            ]
            parts.append(Part(kernel, edges, np.vstack(rows) if rows else np.zeros((0, 0))))
        return parts
