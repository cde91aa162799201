"""Newton's method for a batch of small maximisation problems.

It tells three ends apart. At a maximum the gain and the step both vanish. Towards a supremum at
the edge of the parameter space the gain vanishes while the step does not. Anything else is failure.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from bayeslife.checks import Array

type Derivatives = Callable[[Array, Array], tuple[Array, Array, Array]]

_MOST_STEPS = 400
_STRETCH = 50  # steps, after each of which a search must show that it still climbs
_PATIENCE, _FAR_BELOW = 25, 30.0  # of a hasty search: in steps, and in the value
_FLAT = 1e-11  # an eigenvalue of the Hessian, scaled to a unit diagonal, that is lost in rounding
_UNFELT = 1e-12  # the curvature at which a standard error is a million units


class Status(IntEnum):
    """How a search ended. Only the first two give an estimate."""

    OK = 0
    BOUNDARY = 1
    STALLED = 2
    NO_FAILURES = 3
    NO_SURVIVORS = 4
    UNIDENTIFIED = 5
    UNBOUNDED = 6
    SPIKE = 7
    AT_FIRST_FAILURE = 8


@dataclass(frozen=True, eq=False)
class Optimum:
    """The ends of a batch of searches.

    Attributes
    ----------
    free : (samples, k)
    value : (samples,)
    frame : (samples, k, k)
        A square root of the inverse of minus the Hessian, by columns. Directions that are held
        or that lead to the edge have a column of zeros.
    drift : (samples, k)
        -1 or 1 for each coordinate that was still running off, otherwise 0.
    status : (samples,)
    """

    free: Array
    value: Array
    frame: Array
    drift: Array
    status: Array

    def take(self, chosen: Array | slice) -> "Optimum":
        return Optimum(*(getattr(self, each.name)[chosen] for each in fields(Optimum)))

    def put(self, chosen: Array, other: "Optimum") -> None:
        for each in fields(Optimum):
            getattr(self, each.name)[chosen] = getattr(other, each.name)

    @property
    def found(self) -> Array:
        """Which searches gave an estimate."""
        return self.status <= Status.BOUNDARY

    @property
    def merit(self) -> Array:
        """The value, with near ties going to a search that ended well."""
        return self.value - np.minimum(self.status, 2) ** 3 * (1e-7 + 1e-13 * np.abs(self.value))


def ranked_ends(
    function: Derivatives, starts: Array, held: Array | None = None, *, hasty: bool = False
) -> list[Optimum]:
    """The ends from `starts` of shape (starts, samples, k), with each sample's best first.

    A failed search that got higher than the others wins, since theirs is then a local maximum.
    """
    n_starts, n_samples, k = starts.shape
    samples = np.arange(n_samples)
    if n_starts == 1:
        return [maximise(function, starts[0], samples, held)]
    ends = maximise(function, starts.reshape(-1, k), np.tile(samples, n_starts), held, hasty)
    order = np.argsort(-ends.merit.reshape(n_starts, -1), axis=0, kind="stable")
    return [ends.take(rank * n_samples + samples) for rank in order]


def best_of(function: Derivatives, starts: Array, held: Array | None = None) -> Optimum:
    """For each sample, the first of `ranked_ends`."""
    return ranked_ends(function, starts, held)[0]


def maximise(
    function: Derivatives,
    start: Array,
    samples: Array,
    held: Array | None = None,
    hasty: bool = False,
) -> Optimum:
    """Climb from each row of `start`.

    ``function(points, samples)`` gives values, gradients and Hessians. `held` marks the
    coordinates that stay where they start. A `hasty` search is given up if it takes long, and is
    still far below where another for the same sample has ended.
    """
    n, k = start.shape
    ends = Optimum(
        start.copy(), np.full(n, -np.inf), np.zeros((n, k, k)), np.zeros((n, k)), np.full(n, 2)
    )

    def evaluate(points: Array, active: Array) -> tuple[Array, Array, Array]:
        value, gradient, hessian = function(points, samples[active])
        if held is not None:
            gradient, hessian = _holding(held, gradient, hessian)
        usable = np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
        return np.where(usable, value, -np.inf), gradient, hessian

    with np.errstate(all="ignore"):
        active, x, radius, flat_steps = np.arange(n), start, np.full(n, 2.0), np.zeros(n, int)
        value, gradient, hessian = evaluate(x, active)
        keep, earlier = value > -np.inf, np.full(n, -np.inf)
        for remaining in range(_MOST_STEPS, -1, -1):
            if not keep.all():
                state = (active, x, radius, flat_steps, value, gradient, hessian)
                active, x, radius, flat_steps, value, gradient, hessian = (a[keep] for a in state)
            if not len(active):
                break
            local = _Quadratic(x, gradient, hessian)
            settled = local.concave & (local.gain < 1e-9 + 1e-13 * np.abs(value))
            flat_steps = (flat_steps + 1) * settled
            spent = (radius < 1e-12) | (remaining == 0)
            if hasty and remaining <= _MOST_STEPS - _PATIENCE:
                best = np.full(samples.max() + 1, -np.inf)
                np.maximum.at(best, samples, ends.value)
                spent |= value < best[samples[active]] - _FAR_BELOW
            if remaining % _STRETCH == 0:
                # Steps along a level ridge that curves fall beside it, so the gain never vanishes.
                level = (value - earlier[active] < 1e-5) & (local.gain < 1e-4)
                level &= local.open_ended.any(axis=1)
                settled, spent, earlier[active] = settled | level, spent | level, value
            done = (settled & ((local.move < 1e-5) | (flat_steps > 2))) | spent
            keep = ~done
            if done.any():
                fixed = np.zeros(k, dtype=bool) if held is None else held
                if len(active) == n and done.all():
                    return _verdict(local, value, start, settled, fixed)
                last = local if done.all() else _Quadratic(x[done], gradient[done], hessian[done])
                verdict = _verdict(last, value[done], start[active[done]], settled[done], fixed)
                ends.put(active[done], verdict)
                if done.all():
                    break
            step, largest = local.step(radius)
            trial = x + step
            new_value, new_gradient, new_hessian = evaluate(trial, active)
            # So close to the top, rounding in the value would turn good steps away.
            slack = 1e-13 * np.abs(value) + 1e-6 * (local.gain < 1e-5)
            better = new_value >= value - slack
            radius = np.where(better, np.minimum(np.maximum(2 * largest, radius), 8), largest / 4)
            if better.all():
                x, value, gradient, hessian = trial, new_value, new_gradient, new_hessian
            else:
                x, value = np.where(better[:, None], trial, x), np.where(better, new_value, value)
                gradient = np.where(better[:, None], new_gradient, gradient)
                hessian = np.where(better[:, None, None], new_hessian, hessian)
    return ends


def eigh(matrices: Array) -> tuple[Array, Array]:
    """``np.linalg.eigh``, in closed form where LAPACK's overhead would be most of the work."""
    k = matrices.shape[1]
    if k != 2:
        return np.linalg.eigh(matrices) if k > 2 else (matrices[:, 0], np.ones_like(matrices))
    a, b, c = matrices[:, 0, 0], matrices[:, 0, 1], matrices[:, 1, 1]
    half = (a - c) / 2
    angle = np.arctan2(b, half) / 2
    sin, cos, middle, reach = np.sin(angle), np.cos(angle), c + half, np.hypot(half, b)
    return np.array([middle - reach, middle + reach]).T, np.array([[-sin, cos], [cos, sin]]).T


class _Quadratic:
    """The local quadratic along its principal axes, which are scaled to a unit diagonal."""

    def __init__(self, x: Array, gradient: Array, hessian: Array) -> None:
        diagonal = np.abs(hessian.diagonal(axis1=1, axis2=2))
        self.unit = 1 + np.abs(x) / 100  # of moves, which are relative where a coordinate is huge
        # The function cannot feel a level coordinate. Its derivatives may be mere rounding errors,
        # and must not turn the axes of the others, so it gets a slight curvature of its own.
        self.level = np.maximum(diagonal * self.unit, np.abs(gradient)) * self.unit < _UNFELT
        if np.count_nonzero(self.level):
            coupled = ~(self.level[:, :, None] | self.level[:, None, :])
            upwards = hessian.diagonal(axis1=1, axis2=2) > 0
            own = np.where(upwards, _UNFELT, -_UNFELT) / self.unit**2 * self.level
            hessian = hessian * coupled + own[:, :, None] * np.eye(x.shape[1])
            diagonal = np.abs(hessian.diagonal(axis1=1, axis2=2))
        # A coordinate with no curvature of its own, beside ones with plenty, gets a little.
        scale = np.sqrt(np.maximum(diagonal, 1e-20 * np.abs(hessian).max(axis=2)) + 1e-200)
        self.curvature, axes = eigh(-hessian / (scale[:, :, None] * scale[:, None, :]))
        self.x, self.gradient, self.hessian = x, gradient, hessian
        self.axes = axes / scale[:, :, None]
        self.slope = (gradient[:, None, :] @ self.axes)[:, 0]
        self.length = self.slope / np.maximum(np.abs(self.curvature), _FLAT)
        self.reach = (np.abs(self.axes) / self.unit[:, :, None]).max(axis=1)  # of each axis
        self.gain = (self.slope * self.length).sum(axis=1)
        self.moves = np.abs(self.length) * self.reach
        self.move = self.moves.max(axis=1)
        self.concave = self.curvature[:, 0] > -100 * _FLAT

    def along_axes(self, lengths: Array) -> Array:
        """The move, in free coordinates, of these lengths along the axes."""
        return (self.axes @ lengths[:, :, None])[:, :, 0]

    def step(self, radius: Array) -> tuple[Array, Array]:
        """Newton's step, or where that is too long one cut axis by axis, and its largest move."""
        whole = self.along_axes(self.length)
        size = (np.abs(whole) / self.unit).max(axis=1)
        fits = self.concave & (size <= radius)
        if fits.all():
            return whole, size
        moves = self.moves
        if not self.concave.all():  # leave a saddle or a trough even where it has no slope
            escape = self.reach / np.sqrt(np.abs(self.curvature))
            moves = np.where(self.curvature < -100 * _FLAT, np.maximum(moves, escape), moves)
        moves = np.minimum(moves, radius[:, None])
        lengths = np.copysign(moves / self.reach, self.slope)
        cut = self.along_axes(lengths)
        return np.where(fits[:, None], whole, cut), np.where(fits, size, moves.max(axis=1))

    def holding(self, held: Array) -> "_Quadratic":
        return _Quadratic(self.x, *_holding(held, self.gradient, self.hessian))

    @property
    def open_ended(self) -> Array:
        """The axes along which there is no maximum nearby."""
        return (self.moves > 1e-3) | (self.curvature < _FLAT)

    def heading(self, start: Array) -> Array:
        """The direction of the open end. A level plateau has no slope, but the way there shows."""
        travelled = (self.axes * (self.x - start)[:, :, None]).sum(axis=1)
        level = np.copysign(1 / self.reach, travelled)
        lengths = np.where(self.moves > 1e-3, self.length, level) * self.open_ended
        return self.along_axes(lengths)


def _verdict(local: _Quadratic, value: Array, start: Array, settled: Array, held: Array) -> Optimum:
    # Slope and curvature can fade together so fast that Newton's step is short, as at a maximum.
    level = local.level & ~held
    edge = local.open_ended.any(axis=1) | level.any(axis=1)
    # A search that ran out still counts if what is left to gain is negligible.
    close = settled | (local.concave & (local.gain < np.where(edge, 1e-4, 1e-7)))
    status = np.where(close, edge, Status.STALLED)
    last_step = local.along_axes(local.length)
    free = np.where((status == Status.OK)[:, None], local.x + last_step, local.x)
    travelled, held = local.x - start, held | level
    drift = np.where(close[:, None], np.copysign(level, travelled), travelled)
    # Holding a coordinate that runs off leaves the limiting model, and its curvature.
    if level.any():
        local = local.holding(held)
    for _ in range(free.shape[1] * bool(edge.any())):
        heading = local.heading(start)
        size = np.abs(heading).max(axis=1, keepdims=True)
        held |= (np.abs(heading) == size) & (size > 0)
        drift += np.where(close[:, None] & (size > 0), heading / size, 0.0)
        local = local.holding(held)
    frame = np.where(held[:, :, None], 0.0, local.axes / np.sqrt(local.curvature)[:, None])
    drift = np.sign(drift) * (np.abs(drift) > 0.05 * np.abs(drift).max(axis=1, keepdims=True))
    return Optimum(free, value, frame, drift, status)


def _holding(held: Array, gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """Derivatives that make Newton's method leave the `held` coordinates alone."""
    fixed = held[..., :, None] | held[..., None, :]
    return np.where(held, 0.0, gradient), np.where(fixed, -np.eye(held.shape[-1]), hessian)
