"""A nested grid, and the error of the trapezoid rule on it.

Each coordinate is ``centre + scale * stretch(u)`` at evenly spaced u. The centre and the scale are
those of the density's peak given the earlier coordinates, so the grid bends with a ridge and
narrows with a funnel. The stretch is a sinh, so that a few nodes reach far into a tail.

A layout has a row (first u, last u, nodes for each unit of u) of integers for each axis.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bayeslife.bayesian.grid.surface import Surface
from bayeslife.checks import Array

REACH = 30  # the largest u: three million times the scale


def stretch(u: Array) -> Array:
    return 2 * np.sinh(u / 2)


def unstretch(z: Array) -> Array:
    return 2 * np.arcsinh(z / 2)


def log_slope(u: Array) -> Array:
    """The log of the derivative of `stretch`."""
    return np.log(np.cosh(u / 2))


def n_nodes(layout: Array) -> Array:
    """For layouts of shape (..., k, 3)."""
    return ((layout[..., 1] - layout[..., 0]) * layout[..., 2] + 1.0).prod(axis=-1)


def roughness(terms: Array) -> Array:
    """How a sum along the last axis changes when every other term is left out."""
    n = terms.shape[-1]
    a, b, c = np.abs(terms.reshape(-1, n) @ _waves(n)).T
    return np.maximum(a, np.maximum(b, c)).reshape(terms.shape[:-1])


@lru_cache(maxsize=64)
def _waves(n: int) -> Array:
    """An alternating sum can vanish by its phase alone; a slightly slower wave cannot."""
    phase = np.pi * np.arange(n)
    return np.c_[np.cos(phase), np.cos(0.93 * phase), np.sin(0.93 * phase)]


def beside(marked: Array, axis: int) -> Array:
    """The nodes that have a marked neighbour along an axis."""
    marked = np.moveaxis(marked, axis, 0)
    found = np.zeros_like(marked)
    found[1:] = marked[:-1]
    found[:-1] |= marked[1:]
    return np.moveaxis(found, 0, axis)


class Weighted:
    """Nodes for some `samples`, at `points` (samples, *nodes, k), each with the log of its mass."""

    samples: Array
    points: Array
    log_mass: Array

    @cached_property
    def log_total(self) -> Array:
        """The log of the integral, for each sample."""
        flat = self.log_mass.reshape(len(self.samples), -1)
        top = flat.max(axis=1)
        return top + np.log(np.exp(flat - top[:, None]).sum(axis=1))

    @cached_property
    def weights(self) -> Array:
        """(samples, *nodes). They sum to 1 for each sample."""
        weights = np.exp((self.log_mass.T - self.log_total).T)
        # With a billion units, the rounding of `log_total` alone would shift every mean.
        return weights / weights.sum(axis=tuple(range(1, weights.ndim)), keepdims=True)


@dataclass(frozen=True, eq=False)
class Grid(Weighted):
    """One layout, fitted to each of some samples.

    Attributes
    ----------
    samples : (samples,)
    axes : list
        The values of u along each axis.
    centres, scales : list
        For axis j, of shape (samples, *nodes of the earlier axes).
    points : (samples, *nodes, k)
    log_density, log_mass : (samples, *nodes)
        The second includes the volume of the node's cell.
    """

    samples: Array
    axes: list[Array]
    centres: list[Array]
    scales: list[Array]
    points: Array
    log_density: Array
    log_mass: Array

    @classmethod
    def of(
        cls, surface: Surface, samples: Array, modes: Array, layout: Array, steps: int = 40
    ) -> "Grid":
        """`modes` has the shape (samples, modes, k): the chief one first, and NaN for none."""
        axes = [np.arange(first * n, last * n + 1) / n for first, last, n in layout]
        peaks, owner, shape = modes[:, 0], np.arange(len(samples)), (len(samples),)
        covariance = surface.covariance(peaks, samples)
        centres, scales, log_volume = [], [], np.zeros((len(samples), 1))
        for j, u in enumerate(axes):
            scale = np.sqrt(covariance[:, :1, 0])
            centres.append(peaks[:, j].reshape(shape))
            scales.append(scale.reshape(shape))
            log_volume = log_volume.reshape(-1, 1) + np.log(scale * (u[1] - u[0])) + log_slope(u)
            points = np.repeat(peaks[:, None], len(u), axis=1)
            points[:, :, j:] += (covariance[:, 0] / scale)[:, None] * stretch(u)[:, None]
            shape += (len(u),)  # type: ignore[assignment]
            if j + 1 < len(axes):
                others = np.concatenate([peaks[:, None], modes[owner, 1:]], axis=1)
                peaks, covariance = conditional_peaks(
                    surface, points, others, samples[owner], j + 1, steps
                )
            owner = np.repeat(owner, len(u))
        value = surface.value(points.reshape(-1, len(axes)), samples[owner]).reshape(shape)
        log_mass = np.fmax(value + log_volume.reshape(shape), -np.inf)
        return cls(samples, axes, centres, scales, points.reshape(*shape, -1), value, log_mass)

    def errors(self, terms: Array, void: Array | None) -> Array:
        """How far the sums of `terms` (samples, entries, *nodes) may be from their integrals.

        The result is (samples, entries, k, 3), like a layout: what may lie before the first node
        of each axis and after the last, and what changes when every other node is left out.
        Terms next to `void` nodes, where nothing could be computed, count towards the last.
        """
        k = len(self.axes)
        found = np.empty((*terms.shape[:2], k, 3))
        lines = terms
        for j in reversed(range(k)):
            n, step = len(self.axes[j]), self.axes[j][1] - self.axes[j][0]
            lines = lines.reshape(*terms.shape[:2], -1, n)
            found[:, :, j, :2] = np.abs(lines[..., [0, -1]]).sum(axis=2) * 10 / step
            found[:, :, j, 2] = roughness(lines).sum(axis=2)
            lines = lines.sum(axis=3)
            if void is not None and void.any():
                rim = np.abs(terms).sum(axis=tuple(range(2, k + 2)), where=beside(void, j + 2))
                found[:, :, j, 2] += rim / step
        return found

    def changes(self, change: Callable[[Array], Array]) -> Array:
        """The `errors` of a number that is no sum, by its `change` under factors on weights."""
        found = []
        for j, u in enumerate(self.axes):
            ends = 1 + np.array([u == u[0], u == u[-1]]) * 10 / (u[1] - u[0])
            halves = 1 + np.outer([1, -1], (-1) ** np.arange(len(u)))
            later = [1] * (len(self.axes) - 1 - j)
            first, last, *rough = (change(x.reshape(-1, *later)) for x in (*ends, *halves))
            found.append([first, last, np.maximum(*rough)])
        return np.moveaxis(np.array(found), (0, 1), (2, 3))


def conditional_peaks(
    surface: Surface, guesses: Array, others: Array, samples: Array, held: int, steps: int
) -> tuple[Array, Array]:
    """The peak over the later coordinates at each node of some lines, and its covariance.

    `guesses` is (lines, nodes, k). `others` is (lines, any, k): places that may start better.
    """
    n_lines, n, k = guesses.shape
    samples, best = np.repeat(samples, n), guesses.reshape(-1, k).copy()

    def improve(rivals: list[Array], height: Array, margin: float) -> Array:
        """Move `best` to any rival that is higher by a margin, and say where it moved."""
        moved = np.zeros(len(best), dtype=bool)
        for rival in rivals:
            trial = np.concatenate([best[:, :held], rival[:, held:]], axis=1)
            value = surface.value(trial, samples)
            higher = value > height + margin + 1e-9 * np.abs(value)
            best[higher], height[higher] = trial[higher], value[higher]
            moved |= higher
        return np.flatnonzero(moved)

    # The margins keep the centre from hopping between two peaks of much the same height.
    known = [x for x in others.swapaxes(0, 1) if not np.isnan(x).all()]
    improve([np.repeat(x, n, axis=0) for x in known], surface.value(best, samples), 5)
    best, height, covariance, _ = surface.climb(best, samples, held, steps)
    inward = np.arange(n) + np.sign(height.reshape(-1, n).argmax(axis=1)[:, None] - np.arange(n))
    inward = (inward + n * np.arange(n_lines)[:, None]).ravel()
    for _ in range(steps // 10):  # a climb that lost the ridge starts again from its neighbour
        again = improve([best[inward]], height, 1)
        if not len(again):
            break
        best[again], height[again], covariance[again], _ = surface.climb(
            best[again], samples[again], held, steps
        )
    return best, covariance
