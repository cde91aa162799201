"""A posterior at a lattice's nodes, from condensed rows where those have proved to be enough."""

import numpy as np

from bayeslife.bayesian.grid.surface import Surface
from bayeslife.checks import Array

_CHECKED = slice(None, None, 2)  # the nodes of a scout that are also found from all the rows
_MARGIN = 0.5  # in scores, kept from any node at which they differ: a gap between two is no proof


class Density:
    """Condensed rows fail where the family has become sharp, which is mostly far along its ridge.

    Both methods give the log mass of nodes (samples, nodes), from their `points`, how far `along`
    the ridge they lie, and the log of their volume.

    Attributes
    ----------
    trusted : (2, samples, 1)
        The ends of the stretch of the ridge on which the condensed rows serve.
    """

    def __init__(self, surface: Surface, tolerance: float) -> None:
        self.whole, self.quick = surface, surface.condensed
        self.tolerance, self.trusted = tolerance, np.zeros((2, surface.n_samples, 1))

    def scout(self, samples: Array, points: Array, along: Array, log_volume: Array) -> Array:
        """It learns where to trust the condensed rows, and until then uses them everywhere."""
        found = self._log_mass(samples, points, np.ones(along.shape, dtype=bool), log_volume)
        quick, points, along, log_volume = (
            x[:, _CHECKED] for x in (found, points, along, log_volume)
        )
        whole = self._log_mass(samples, points, np.zeros(along.shape, dtype=bool), log_volume)
        # A root of the mass lets the tails count, as they do in a mean.
        weight = np.exp((np.maximum(whole, quick) - whole.max(axis=1, keepdims=True)) / 4)
        wrong = weight * np.abs(whole - quick).clip(max=1) > self.tolerance / 2
        self.trusted[:, samples, 0] = (
            along.max(axis=1, where=wrong & (along <= 0), initial=along.min()) + _MARGIN,
            along.min(axis=1, where=wrong & (along >= 0), initial=along.max()) - _MARGIN,
        )
        return found

    def log_mass(self, samples: Array, points: Array, along: Array, log_volume: Array) -> Array:
        low, high = self.trusted[:, samples]
        return self._log_mass(samples, points, (low < along) & (along < high), log_volume)

    def _log_mass(self, samples: Array, points: Array, quick: Array, log_volume: Array) -> Array:
        found, owners = log_volume.copy(), np.broadcast_to(samples[:, None], quick.shape)
        for surface, nodes in ((self.quick, quick), (self.whole, ~quick)):
            if nodes.any():
                found[nodes] += surface.value(points[nodes], owners[nodes])
        return np.fmax(found, -np.inf)
