"""The part of a posterior that no lattice along its ridge sees, however many nodes it has."""

import numpy as np
from scipy.special import softmax

from bayeslife.bayesian.grid.mesh import log_slope
from bayeslife.bayesian.grid.surface import Surface
from bayeslife.bayesian.grid.survey import distinct
from bayeslife.bayesian.lattice.bending import widened
from bayeslife.bayesian.lattice.rule import Lattice, normal_nodes
from bayeslife.bayesian.outline import Outline
from bayeslife.bayesian.ridge import DEEPEST, KNOTS, Ridge
from bayeslife.checks import Array

_AWAY = 10  # in SDs: how far from the rest such a part is taken to lie


def unseen(outline: Outline, scout: Lattice, tolerance: float) -> Array:
    """Roughly how far it would move a mean, in SDs, for each sample of a lattice that scouts."""
    samples, surface = scout.samples, outline.surface
    modes = distinct(surface, samples, outline.peaks[samples], -np.log(tolerance / 100))
    visited = np.concatenate([scout.points, outline.ridge.free[samples]], axis=1)
    share = _unvisited(surface, samples, modes, visited) + _out_of_reach(outline.ridge)[samples]
    return _AWAY * (share if outline.prior.has_wall else share + _lost(outline.ridge, scout))


def _unvisited(surface: Surface, samples: Array, modes: Array, visited: Array) -> Array:
    """The mass of the modes that no `visited` point comes near, over that of the heaviest."""
    n, m, k = modes.shape
    flat, owners = modes.reshape(-1, k), np.repeat(samples, m)
    covariance = surface.covariance(flat, owners)
    mass = surface.log_mass(flat, owners, covariance).reshape(n, m)
    gaps = visited[:, None] - modes[:, :, None]
    precision = np.linalg.pinv(covariance, rcond=0, hermitian=True).reshape(n, m, k, k)
    near = (np.vecdot(gaps @ precision, gaps) < 2 * k).any(axis=2)
    return np.exp(mass - mass[:, :1]).sum(axis=1, where=~near)


def _out_of_reach(ridge: Ridge) -> Array:
    """The share of the outermost slices, which stands for all that lies beyond them."""
    mass = np.exp(ridge.log_marginal + log_slope(KNOTS))
    return mass[:, [0, -1]].sum(axis=1) / mass.sum(axis=1)


def _lost(ridge: Ridge, scout: Lattice) -> Array:
    """The share that was expected beyond the ridge's ends, at nodes that found nothing there."""
    scores, log_volume = widened(normal_nodes(*scout.points.shape[1:]))
    expected = softmax(log_volume - (scores**2).sum(axis=0) / 2)
    empty = ~(scout.weights > expected * np.exp(-DEEPEST))
    return (empty & ridge.is_beyond(scout.points, scout.samples)) @ expected
