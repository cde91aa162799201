"""The part of a posterior that no lattice along its ridge sees, however many nodes it has."""

import numpy as np

from bayeslife.bayesian.grid.mesh import log_slope
from bayeslife.bayesian.grid.surface import Surface
from bayeslife.bayesian.grid.survey import distinct
from bayeslife.bayesian.lattice.bending import widened
from bayeslife.bayesian.lattice.rule import Lattice, normal_nodes
from bayeslife.bayesian.outline import Outline
from bayeslife.bayesian.ridge import KNOTS, Ridge
from bayeslife.checks import Array

_AWAY = 10  # in SDs: how far from the rest such a part is taken to lie


def unseen(outline: Outline, scout: Lattice, tolerance: float) -> Array:
    """Roughly how far it would move a mean, in SDs, for each sample of a lattice that scouts."""
    samples, surface = scout.samples, outline.surface
    modes = distinct(surface, samples, outline.peaks[samples], -np.log(tolerance / 100))
    share = _off_the_ridge(surface, scout, modes) + _out_of_reach(outline.ridge)[samples]
    return _AWAY * (share if outline.prior.has_wall else share + _void(scout))


def _off_the_ridge(surface: Surface, scout: Lattice, modes: Array) -> Array:
    """The mass of the modes that hardly a node comes near, over that of the heaviest."""
    n, m, k = modes.shape
    flat, owners = modes.reshape(-1, k), np.repeat(scout.samples, m)
    covariance = surface.covariance(flat, owners)
    mass = surface.log_mass(flat, owners, covariance).reshape(n, m)
    gaps = scout.points[:, None] - modes[:, :, None]
    precision = np.linalg.pinv(covariance, rcond=0, hermitian=True).reshape(n, m, k, k)
    n_near = (np.vecdot(gaps @ precision, gaps) < 3 * k).sum(axis=2)
    return (np.exp(mass - mass[:, :1]) * (n_near < 3)).sum(axis=1)


def _out_of_reach(ridge: Ridge) -> Array:
    """The share of the outermost slices, which stands for all that lies beyond them."""
    mass = np.exp(ridge.log_marginal + log_slope(KNOTS))
    return mass[:, [0, -1]].sum(axis=1) / mass.sum(axis=1)


def _void(scout: Lattice) -> Array:
    """The share that was expected at the nodes where the density could not be computed."""
    scores, log_volume = widened(normal_nodes(*scout.points.shape[1:]))
    expected = np.exp(log_volume - (scores**2).sum(axis=0) / 2)
    return np.isinf(scout.log_mass) @ expected / expected.sum()
