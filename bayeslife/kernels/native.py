"""A weighted sum of kernels over rows of data, as one compiled function for a sampler."""

import ctypes
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numba import cfunc, njit
from platformdirs import user_cache_path

from bayeslife.checks import Array
from bayeslife.kernels import scalars
from bayeslife.kernels.kernel import Kernel
from bayeslife.kernels.source import functions_called, spell
from bayeslife.kernels.tape import Untraceable


class Part(NamedTuple):
    """``sum(weight * kernel(*x, *shared, *row))`` over `rows`, whose last column is the weight."""

    kernel: Kernel
    shared: Sequence[float]
    rows: Array


_VALUE = """
@njit("float64(float64[::1], float64[::1])", nogil=True, **options)
def total(data, x):
    p, s0 = 0, 0.0
    {point}
{body}
    return s0
"""

# The point is centre + frame @ z, with the centre and the frame at the head of the data.
_GRADIENT = """
@cfunc("int64(uint64, {pointers})", **options)
def total(n, z, gradient, value, data):
    {point}
    p = {head}
    {sums} = 0.0
{body}
    value[0] = s0
    {gradient}
    return 0 if np.isfinite({check}) else 4
"""
_POINTER = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[_POINTER] * 4)


def value_function(parts: Sequence[Part]) -> tuple[Callable[[Array, Array], float], Array]:
    """``function`` and ``data`` such that ``function(data, x)`` is the sum at `x`."""
    body, data = _assemble(parts, 0)
    point = "; ".join(f"x{i} = x[{i}]" for i in range(parts[0].kernel.n_wrt))
    return _compile(_VALUE.format(point=point, body=body)), data


def gradient_callback(parts: Sequence[Part], centre: Array, frame: Array) -> tuple[Any, Array]:
    """A C function of the sum at ``centre + frame @ z``, and the data that it must be given.

    It has the form that nutpie calls: ``(n, z, gradient, value, data)`` with `gradient` and
    `value` as outputs, returning 0, or 4 where they are not finite.
    """
    body, data = _assemble(parts, 1)
    n = len(centre)
    cell = [[f"data[{n + i * n + j}]" for j in range(n)] for i in range(n)]
    source = _GRADIENT.format(
        pointers=", ".join(["CPointer(float64)"] * 4),
        point="; ".join(
            f"x{i} = data[{i}] + " + " + ".join(f"{cell[i][j]} * z[{j}]" for j in range(n))
            for i in range(n)
        ),
        head=n + n * n,
        sums=" = ".join(f"s{i}" for i in range(n + 1)),
        body=body,
        gradient="; ".join(
            f"gradient[{j}] = " + " + ".join(f"{cell[i][j]} * s{i + 1}" for i in range(n))
            for j in range(n)
        ),
        check=" + ".join(f"s{i}" for i in range(n + 1)),
    )
    return _compile(source), np.concatenate([centre, frame.ravel(), data])


def python_callback(function: Callable[[Array], Array]) -> Any:
    """`gradient_callback`'s form for a Python function of `z` that gives [value, *gradient]."""

    @_CALLBACK
    def callback(n: int, z: Any, gradient: Any, value: Any, _: Any) -> int:
        outputs = function(np.array(z[:n]))
        value[0], np.ctypeslib.as_array(gradient, (n,))[:] = outputs[0], outputs[1:]
        return 0 if np.isfinite(outputs).all() else 4

    return SimpleNamespace(address=ctypes.cast(callback, ctypes.c_void_p).value, keep=callback)


def _assemble(parts: Sequence[Part], order: int) -> tuple[str, Array]:
    """Every number goes into the data, so that the source depends on the formulas alone."""
    lines: list[str] = []
    data: list[Any] = []
    for number, (kernel, shared, rows) in enumerate(parts):
        loop, constants = _loop(kernel, len(shared), order, number)
        lines += loop
        data += [[len(rows), *shared, *constants], rows.ravel()]
    return "\n".join(f"    {line}" for line in lines), np.concatenate(data, dtype=float)


@lru_cache(maxsize=256)
def _loop(kernel: Kernel, n_shared: int, order: int, number: int) -> tuple[list[str], list[float]]:
    tape, outputs = kernel.tape(order)
    indices = tape.needed(outputs)
    if not all(hasattr(scalars, name) for name in functions_called(tape, indices)):
        raise Untraceable("not known to Numba")
    first_column = kernel.n_wrt + n_shared
    width = len(kernel.inputs) - first_column + 1
    names = {index: f"v{number}_{position}" for position, index in enumerate(indices)}
    constants: list[float] = []
    before: list[str] = []  # what does not vary with the row is computed once
    inside: dict[int, str] = {}
    for index in indices:
        name, args, op = tape.steps[index]
        if name == "constant":
            constants.append(op)
            before.append(f"{names[index]} = data[p + {n_shared + len(constants)}]")
        elif name == "input" and op < kernel.n_wrt:
            before.append(f"{names[index]} = x{op}")
        elif name == "input" and op < first_column:
            before.append(f"{names[index]} = data[p + {1 + op - kernel.n_wrt}]")
        elif name == "input":
            inside[index] = f"{names[index]} = data[row + {op - first_column}]"
        elif any(arg in inside for arg in args):
            inside[index] = f"{names[index]} = {spell(tape, index, names)}"
        else:
            before.append(f"{names[index]} = {spell(tape, index, names)}")
    sums = [f"s{i} += data[row + {width - 1}] * {names[out]}" for i, out in enumerate(outputs)]
    lines = [
        f"start = p + {1 + n_shared + len(constants)}",
        f"stop = start + {width} * int(data[p])",
        "if stop > start:",
        *(f"    {line}" for line in before),
        f"    for row in range(start, stop, {width}):",
        *(f"        {line}" for line in [*inside.values(), *sums]),
        "p = stop",
    ]
    return lines, constants


@cache
def _compile(body: str) -> Any:
    """Compile through a file in the user's cache, so that Numba can keep the machine code."""
    digest = sha256(body.encode() + Path(scalars.__file__).read_bytes()).hexdigest()[:32]
    folder = Path(os.environ.get("BAYESLIFE_CACHE") or user_cache_path("bayeslife"))
    path, stored = folder / f"bayeslife_{digest}.py", False
    with suppress(OSError):
        if not path.exists():
            folder.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(body)
            draft.replace(path)
        stored = os.access(folder, os.W_OK)
    module = sys.modules[path.stem] = ModuleType(path.stem)
    vars(module).update({k: v for k, v in vars(scalars).items() if not k.startswith("_")})
    vars(module).update(njit=njit, cfunc=cfunc, options={"cache": stored, "error_model": "numpy"})
    exec(compile(body, path, "exec"), vars(module))
    return module.total
