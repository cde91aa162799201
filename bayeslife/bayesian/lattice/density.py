"""A posterior at a lattice's nodes, from condensed rows where those have proved to be enough."""

import numpy as np

from bayeslife.bayesian.outline import Outline
from bayeslife.checks import Array


class Density:
    """Each method takes one sample's nodes: their `points`, how far `along` the ridge they lie,
    and the log of their volume. It gives the log of their mass.

    Attributes
    ----------
    quick : Surface
        That of the condensed rows. They fail where the family is sharp, far along a ridge.
    trusted : (samples, 2)
        The stretch of the ridge on which they do not.
    """

    def __init__(self, outline: Outline, tolerance: float) -> None:
        self.whole, self.quick = outline.surface, outline.quick
        self.tolerance, self.trusted = tolerance, np.zeros((len(outline.batch), 2))

    def scout(self, sample: int, points: Array, along: Array, log_volume: Array) -> Array:
        """From all the rows, and learn from that where the condensed ones agree."""
        own = np.full(len(points), sample)
        whole, quick = (x.value(points, own) + log_volume for x in (self.whole, self.quick))
        whole = np.fmax(whole, -np.inf)
        # A root of the mass lets the tails count, as they do in a mean.
        weight = np.exp((np.fmax(whole, quick) - whole.max()) / 4)
        wrong = along[weight * np.abs(whole - quick).clip(max=1) > self.tolerance / 2]
        self.trusted[sample] = (
            wrong.max(where=wrong <= 0, initial=along.min()),
            wrong.min(where=wrong >= 0, initial=along.max()),
        )
        return whole

    def log_mass(self, sample: int, points: Array, along: Array, log_volume: Array) -> Array:
        (low, high), found = self.trusted[sample], log_volume.copy()
        trusted = (low < along) & (along < high)
        for surface, nodes in ((self.quick, trusted), (self.whole, ~trusted)):
            if nodes.any():
                found[nodes] += surface.value(points[nodes], np.full(nodes.sum(), sample))
        return np.fmax(found, -np.inf)
