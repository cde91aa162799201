"""Independent draws from the density on which a grid was fitted."""

import numpy as np

from bayeslife.checks import Array
from bayeslife.inference.grid.mesh import Grid, log_slope, stretch
from bayeslife.inference.grid.surface import Surface

_MOST_ROUNDS = 40
_AT_ONCE = 200_000


def draw(surface: Surface, grid: Grid, size: int, rng: np.random.Generator) -> Array:
    """Points (size, k), for a grid of one sample.

    A point in a cell that was chosen by its weight is nearly a draw. Each is then corrected by
    its own short run of Metropolis–Hastings, with further such points as the proposals.
    """
    parts = []
    for start in range(0, size, _AT_ONCE):
        n = min(_AT_ONCE, size - start)
        (points, ratio), unmoved = _propose(surface, grid, n, rng), 1.0
        for _ in range(_MOST_ROUNDS):
            others, other_ratio = _propose(surface, grid, n, rng)
            accepted = other_ratio + rng.standard_exponential(n) > ratio
            points[accepted], ratio[accepted] = others[accepted], other_ratio[accepted]
            unmoved *= max(1 - accepted.mean(), 0.1)
            if unmoved < 1e-4 and np.isfinite(ratio).all():
                break
        parts.append(points)
    return np.concatenate(parts)


def _propose(surface: Surface, grid: Grid, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points, and the log of the density over that of the proposal."""
    from scipy.ndimage import map_coordinates

    weights = grid.weights[0]
    cells = rng.choice(weights.size, n, p=weights.ravel())
    place = np.array(np.unravel_index(cells, weights.shape)) + rng.random((weights.ndim, n)) - 0.5
    points, ratio = np.empty((n, weights.ndim)), -np.log(weights.ravel()[cells])
    for j, axis in enumerate(grid.axes):
        centre, log_scale = grid.centres[j][0], np.log(grid.scales[j][0])
        if j:
            centre, log_scale = (
                map_coordinates(x, place[:j], order=1, mode="nearest") for x in (centre, log_scale)
            )
        u = axis[0] + (axis[1] - axis[0]) * place[j]
        points[:, j] = centre + np.exp(log_scale) * stretch(u)
        ratio += log_scale + log_slope(u)
    return points, ratio + surface.value(points, np.repeat(grid.samples, n))
