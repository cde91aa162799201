"""The common, easy search as machine code, for a process that fits one model again and again.

On a small sample nearly all the time of `newton.maximise` is the overhead of NumPy calls. This
takes Newton steps, halved where they go too far, and gives up wherever the surface is not plain.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numba import types

from bayeslife.checks import Array
from bayeslife.kernels.compiling import jit, machine_code
from bayeslife.kernels.kernel import Part
from bayeslife.kernels.native import derivatives_function, packed
from bayeslife.kernels.tape import Untraceable
from bayeslife.likelihood.batched import parts_of
from bayeslife.likelihood.objective import Objective
from bayeslife.search.newton import Optimum

_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_DERIVATIVES = types.FunctionType(types.void(_VECTOR, _VECTOR, _VECTOR))


def plain_maximum(objective: Objective, starts: Array) -> Optimum | None:
    """The best end from `starts` (starts, k) for one sample, if each reaches a clear maximum."""
    parts, k = parts_of(objective), starts.shape[1]
    climb = objective.model.once(("compiled", len(parts)), lambda: _climber(parts))
    if climb is None:
        return None
    data, ends, frames = packed(parts, 2), starts.copy(), np.zeros((len(starts), k, k))
    values = [climb(data, x, frame) for x, frame in zip(ends, frames, strict=True)]
    if min(values) == -np.inf:
        return None
    best = values.index(max(values))
    return Optimum(
        ends[best, None],
        np.array([values[best]]),
        frames[best, None],
        np.zeros((1, k)),
        np.array([0]),
    )


def _climber(parts: list[Part]) -> Callable[..., float] | None:
    """`_climb` on these kernels, without the look at its arguments' types that would outlast it."""
    try:
        function = machine_code(derivatives_function(parts))
    except Untraceable:
        return None
    return partial(machine_code(_climb).entry_point, types.CompileResultWAP(function))


@jit
def _frame(derivatives: Array, frame: Array) -> bool:
    """Fill in a square root of the inverse of minus the Hessian, if that is clearly positive.

    The unit vectors are made orthonormal under it, one after the other.
    """
    k = len(frame)
    curvature, at = np.empty((k, k)), 1 + k
    for i in range(k):
        for j in range(i, k):
            curvature[i, j] = curvature[j, i] = -derivatives[at]
            frame[i, j] = frame[j, i] = i == j
            at += 1
    for j in range(k):
        left = curvature[j, j]
        for earlier in range(j):
            overlap = (curvature[j] * frame[:, earlier]).sum()
            left -= overlap * overlap
            for i in range(k):
                frame[i, j] -= overlap * frame[i, earlier]
        if not left > 1e-6 * max(curvature[j, j], 1.0):
            return False
        for i in range(k):
            frame[i, j] /= np.sqrt(left)
    return True


@partial(jit, signature=types.float64(_DERIVATIVES, _VECTOR, _VECTOR, _MATRIX))
def _climb(function: Callable[..., None], data: Array, x: Array, frame: Array) -> float:
    """Move `x` to the maximum and give the value there, or -inf on giving up."""
    k = len(x)
    derivatives, value = np.empty(1 + k + k * (k + 1) // 2), -np.inf
    before = x.copy()
    for _ in range(30):
        function(data, x, derivatives)
        if not (value - 1e-9 < derivatives[0] < np.inf and _frame(derivatives, frame)):
            if value == -np.inf:
                break
            for i in range(k):  # the step went too far
                x[i] = (x[i] + before[i]) / 2
            continue
        value, gain, longest, before = derivatives[0], 0.0, 0.0, x.copy()
        for j in range(k):
            slope = (derivatives[1 : 1 + k] * frame[:, j]).sum()
            gain += slope * slope
            for i in range(k):
                x[i] += slope * frame[i, j]
                longest = max(longest, np.abs(slope * frame[i, j]))
        if not (longest < 2 and np.abs(x).max() < 100):
            break
        if gain < 1e-9 and longest < 1e-5:
            return value
    return -np.inf
