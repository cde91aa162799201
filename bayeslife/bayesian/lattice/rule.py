"""A lattice rule: nodes that fill a cube evenly, and far fewer of them than a grid needs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import chdtri, ndtri

from bayeslife.bayesian.grid.mesh import Weighted
from bayeslife.checks import Array

_CANDIDATES = 100
_SMALL = 10_000
_SPARSE = 0.1  # the share of the nodes, farthest out, that are too few to form a rule


@cache
def normal_nodes(size: int, k: int) -> Array:
    """Korobov's nodes i × (1, a, a², ...) / size, as normal scores of shape (k, size).

    Every other node forms such a lattice too, so `a` is chosen to serve both.
    """
    rng, steps = np.random.default_rng(0), np.arange(size)

    def places(a: int) -> Array:
        return np.outer([pow(a, j, size) for j in range(k)], steps) % size

    # The rule's error for this product is the usual measure of a lattice (Sloan and Joe's P2).
    wave = 1 + 2 * np.pi**2 * ((steps / size - 0.5) ** 2 - 1 / 12) * min(1, 3 / k) ** 2

    def error(a: int) -> np.float32:
        terms = wave[places(a)].prod(axis=0) - 1
        return np.float32(terms.mean() * terms[::2].mean())  # rounded, so that machines agree

    best = min((2 * rng.integers(size // 2, size=_CANDIDATES) + 1).tolist(), key=error)
    return ndtri(((places(best) + rng.integers(size, size=(k, 1))) % size + 0.5) / size)


@cache
def _sparse(size: int, k: int) -> Array:
    return np.flatnonzero((normal_nodes(size, k) ** 2).sum(axis=0) > chdtri(k, _SPARSE))


@dataclass(frozen=True, eq=False)
class Lattice(Weighted):
    """One rule, bent to each of some samples. It answers what a `Grid` answers.

    Attributes
    ----------
    samples : (samples,)
    points : (samples, nodes, k)
    log_mass : (samples, nodes)
    rim : (samples, nodes)
        Marks the nodes at the ends of the ridge.
    lost : (samples,)
        The share of the mass that lies beyond those, and could not be computed.
    """

    samples: Array
    points: Array
    log_mass: Array
    rim: Array
    lost: Array

    @property
    def is_small(self) -> bool:
        """Whether there is room to keep what is worked out at its nodes for the next question."""
        return self.log_mass.shape[1] < _SMALL

    @cached_property
    def signs(self) -> Array:
        """A sum with these signs is the change on leaving out every other node."""
        return np.resize([1.0, -1.0], self.points.shape[1])

    def scatter(self, terms: Array) -> Array:
        """The error that the sparse nodes add to a sum along the last axis, as if drawn at random.

        It shows a tail that the lattice does not follow, which both its halves would miss alike.
        """
        return np.linalg.norm(terms[..., _sparse(*self.points.shape[1:])], axis=-1)

    def errors(self, terms: Array, void: Array | None) -> Array:
        """As `Grid.errors`, for one axis. Where `void` is None, nothing counts as lost."""
        rough = np.hypot(terms @ self.signs, self.scatter(terms))
        counts = void is not None and self.lost.any()
        lost = np.vecdot(np.abs(terms), self._stand_ins) if counts else np.zeros(rough.shape)
        return np.stack([lost, lost, rough], axis=-1)[:, :, None]

    @cached_property
    def _stand_ins(self) -> Array:
        """Factors (samples, 1, nodes) on the weights, by which the rim stands for what is lost."""
        share = np.vecdot(self.weights, self.rim).clip(1e-300)
        return (self.rim * (self.lost / share)[:, None])[:, None]

    def changes(self, change: Callable[[Array], Array]) -> Array:
        """As `Grid.changes`."""
        sparse = np.ones(len(self.signs))
        sparse[_sparse(*self.points.shape[1:])] = 2
        factors = (1 + self.signs, 1 - self.signs, sparse)
        rough, lost = np.max([change(x) for x in factors], axis=0), change(1 + self._stand_ins)
        return np.stack([lost, lost, rough], axis=-1)[:, :, None]
