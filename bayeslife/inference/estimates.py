"""Point estimates for a batch of samples: what every estimator returns."""

from dataclasses import dataclass

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.families.distribution import Distribution
from bayeslife.families.family import Family
from bayeslife.inference.newton import Optimum
from bayeslife.likelihood.objective import to_parameters

_STEP = 1e-4  # of a standard error, for central differences


@dataclass(frozen=True, eq=False)
class Estimates:
    """The `optimum` that `method` found for each sample of `batch`, in free coordinates."""

    family: Family
    batch: Batch
    method: str
    optimum: Optimum

    def parameters(self, free: Array | None = None) -> dict[str, Array]:
        """The parameters at `free` (..., samples, k), by default at the estimates."""
        return to_parameters(
            self.family, self.optimum.free if free is None else free, self.batch.edges
        )

    def distribution(self, free: Array | None = None) -> Distribution:
        """With parameters of shape (..., samples, 1), ready for a row of times."""
        return Distribution(
            self.family, {k: x[..., None] for k, x in self.parameters(free).items()}
        )

    def neighbours(self) -> Array:
        """Points just either side of each estimate, for `spread`: (2, k, samples, k)."""
        steps = _STEP * self.optimum.frame.transpose(2, 0, 1)
        return self.optimum.free + np.array([steps, -steps])

    @staticmethod
    def spread(at_neighbours: Array) -> Array:
        """A function's standard error by the delta method, from its values at `neighbours`."""
        above, below = at_neighbours
        with np.errstate(all="ignore"):
            changes = np.where(above == below, 0.0, above - below)
            return np.hypot.reduce(changes, axis=0, initial=0.0) / (2 * _STEP)

    def irregular(self) -> Array:
        """Which parameters (samples, k) have no standard error: limits, and those at the edge."""
        parameters = self.family.parameters
        off = dict(zip(parameters, (self.optimum.drift != 0).T, strict=True))
        for name, each in parameters.items():
            needs = [off[other] for other in getattr(each.standard, "needs", ()) if other in off]
            off[name] = np.any([off[name], *needs], axis=0) | (each.at_extreme is not None)
        return np.stack(list(off.values()), axis=1)
