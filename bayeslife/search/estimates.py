"""Point estimates for a batch of samples: what every estimator returns."""

from dataclasses import dataclass, replace

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.families.coordinates import to_parameters
from bayeslife.families.distribution import Distribution
from bayeslife.models.model import Model, Point
from bayeslife.search.newton import Optimum

_STEP = 1e-4  # of a standard error, for central differences


@dataclass(frozen=True, eq=False)
class Estimates:
    """The `optimum` that `method` found for each sample of `batch`, in free coordinates."""

    model: Model
    batch: Batch
    method: str
    optimum: Optimum

    def take(self, samples: Array | slice) -> "Estimates":
        """The estimates of the chosen samples."""
        return replace(self, batch=self.batch.take(samples), optimum=self.optimum.take(samples))

    def parameters(self, free: Array | None = None) -> dict[str, Array]:
        """The parameters at `free` (..., samples, k), by default at the estimates."""
        return to_parameters(
            self.model, self.optimum.free if free is None else free, self.batch.edges
        )

    def point(self, free: Array | None = None) -> Point:
        """The `parameters`, ready to be asked about a quantity."""
        return Point.of(self.model, self.parameters(free))

    def distribution(self, free: Array | None = None) -> Distribution:
        """The law of each row of the batch, with parameters of shape (..., samples, rows or 1)."""
        return self.point(free).distribution(self.batch.columns)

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

    def limiting(self) -> Array:
        """The parameters (samples, k), with those that run off at the end of their domain."""
        return limiting(self.model, self.optimum.free, self.optimum.drift, self.batch.edges)

    def effects_run_off(self) -> Array:
        """Which samples have a coefficient with no finite estimate. No curvature describes them."""
        effects = [self.model.names.index(name) for name in self.model.effects]
        return (self.optimum.drift[:, effects] != 0).any(axis=1)

    def irregular(self) -> Array:
        """Which parameters (samples, k) have no standard error: limits, and those at the edge."""
        parameters = self.model.parameters
        if not (
            np.count_nonzero(self.optimum.drift)
            or any(each.at_extreme for each in parameters.values())
        ):
            return np.zeros(self.optimum.drift.shape, dtype=bool)
        off = dict(zip(parameters, (self.optimum.drift != 0).T, strict=True))
        for name, each in parameters.items():
            needs = [off[other] for other in getattr(each.standard, "needs", ()) if other in off]
            off[name] = np.any([off[name], *needs], axis=0) | (each.at_extreme is not None)
        return np.stack(list(off.values()), axis=1)


def limiting(model: Model, free: Array, drift: Array, edges: tuple[Array, Array]) -> Array:
    """The parameters, along the last axis, in the limit towards which `free` has `drift`."""
    values = np.stack(list(to_parameters(model, free, edges).values()), axis=-1)
    if drift.any():
        further = to_parameters(model, free + 10 * drift, edges)
        with np.errstate(all="ignore"):
            for i, (name, each) in enumerate(model.parameters.items()):
                change = each.domain.to_free(further[name], np)
                change -= each.domain.to_free(values[..., i], np)
                ends = np.where(change > 0, each.upper, each.lower)
                values[..., i] = np.where(np.abs(change) > 1, ends, values[..., i])
    return values
