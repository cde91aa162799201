"""Quantiles of a function that is known at the nodes of a lattice.

The nodes' weights give a staircase. Against the normal score the true quantile function is smooth,
so a local polynomial through the stairs is far nearer to it.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from bayeslife.bayesian.grid.marginals import HUGE, normal_density
from bayeslife.bayesian.lattice.rule import Lattice
from bayeslife.checks import Array

_OFFSETS = np.linspace(-1, 1, 41)[1:-1]  # within a window
_MIDDLE = len(_OFFSETS) // 2
_WINDOW = 12.0  # over the cube root of the nodes, in normal scores: some steps of the lattice
_DEGREE = 3
_NEAR = 5  # offsets that give the slope on each side of the middle


@cache
def _smoother(degree: int) -> Array:
    """The weights that give a local polynomial's value at the middle of its window."""
    taper = 1 - _OFFSETS**2
    return np.linalg.pinv(np.vander(_OFFSETS, degree + 1) * taper[:, None])[-1] * taper


class Staircases:
    """The distributions of `values` (samples, entries, nodes). They stand in for `Marginals`."""

    def __init__(self, lattice: Lattice, values: Array) -> None:
        self.shape, size = values.shape[:2], values.shape[2]
        owner = np.repeat(np.arange(self.shape[0]), self.shape[1])
        values = np.fmax(values, -HUGE).clip(max=HUGE).reshape(-1, size)
        order = np.argsort(values, axis=1)
        self.values = np.take_along_axis(values, order, axis=1)
        weights = lattice.weights[owner[:, None], order]
        self.below, signed = weights.cumsum(axis=1) - weights / 2, weights * lattice.signs[order]
        # How the share below each node changes when every other node is left out.
        self.rough = signed.cumsum(axis=1) - signed / 2 - self.below * signed.sum(axis=1)[:, None]
        self.scatter = lattice.scatter(lattice.weights)[owner]
        self.window = _WINDOW / size ** (1 / 3)

    def _at(self, steps: Array, p: Array) -> Array:
        """The `steps` at the shares `p` (..., rows, any)."""
        found = np.empty(p.shape)
        for row, (below, heights) in enumerate(zip(self.below, steps, strict=True)):
            found[..., row, :] = np.interp(p[..., row, :], below, heights)
        return found

    def guess(self, p: Array) -> Array:
        return self._at(self.values, p)

    def tails(self, p: Array) -> "Staircases":
        return self

    def quantile(self, p: Array) -> Array:
        """For a lower share of each row, and then an upper one."""
        self._scores = ndtri(p).reshape(2, -1, 1) + self.window * _OFFSETS
        around = self._around = self._at(self.values, ndtr(self._scores))
        # No polynomial follows a leap within the window, as to a plateau or out of floating point.
        # There the stair itself must do.
        rise = np.ptp(around, axis=-1) / (len(_OFFSETS) - 1)
        nearby = np.diff(around[..., [_MIDDLE - _NEAR, _MIDDLE, _MIDDLE + _NEAR]]) / _NEAR
        self._is_smooth = (rise < 6 * nearby.min(axis=-1)) & (rise < HUGE**0.5)
        found = np.where(self._is_smooth, around @ _smoother(_DEGREE), around[..., _MIDDLE])
        return np.where(np.abs(found) < HUGE**0.5, found, found * np.inf).ravel()

    def errors(self) -> Array:
        """Of the probability below the last quantiles: from the lattice and the polynomial."""
        around, smoother, density = self._around, _smoother(_DEGREE), normal_density(self._scores)
        rough = self._at(self.rough, ndtr(self._scores)) / density
        slope = around @ _OFFSETS / (_OFFSETS @ _OFFSETS * self.window)
        misfit = around @ (smoother - _smoother(_DEGREE + 2)) / slope
        # Half the nodes leave stairs that are too wide to smooth, and so overstate the error.
        smoothed = np.hypot(rough @ smoother / 4, misfit / 2)
        found = np.where(self._is_smooth, smoothed, np.abs(rough).mean(axis=-1) / 2)
        found *= density[..., _MIDDLE]
        settled = (np.ptp(around, axis=-1) == 0) | (np.abs(around[..., _MIDDLE]) > HUGE**0.5)
        return np.where(settled, 0.0, np.hypot(found, self.scatter))
