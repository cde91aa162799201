"""A weighted sum of kernels over rows of data, as one compiled function of one point."""

import ctypes
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from bayeslife.checks import Array
from bayeslife.errors import ONE_THREAD
from bayeslife.kernels import scalars
from bayeslife.kernels.compiling import c_function
from bayeslife.kernels.kernel import Kernel, Part, n_outputs
from bayeslife.kernels.source import functions_called, spell
from bayeslife.kernels.tape import Untraceable

_VALUE = """
def total(data, x):
    p, s0 = 0, 0.0
    {point}
{body}
    return s0
total = jit(total, "float64(float64[::1], float64[::1])")
"""

_DERIVATIVES = """
def total(data, x, out):
    p = 0
    {sums} = 0.0
    {point}
{body}
    {out}
total = jit(total, "void(float64[::1], float64[::1], float64[::1])")
"""

# The point is centre + frame @ z, with the centre and the frame at the head of the data.
_GRADIENT = """
def total(n, z, gradient, value, data):
    {point}
    p = {head}
    {sums} = 0.0
{body}
    value[0] = s0
    {gradient}
    return 0 if np.isfinite({check}) else 4
total = c_function(total, "int64(uint64, {pointers})")
"""
_POINTER = ctypes.POINTER(ctypes.c_double)
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[_POINTER] * 4)


def value_function(parts: Sequence[Part]) -> tuple[Callable[[Array, Array], float], Array]:
    """``function`` and ``data`` such that ``function(data, x)`` is the sum at `x`."""
    point = "; ".join(f"x{i} = x[{i}]" for i in range(parts[0].kernel.n_wrt))
    return _compile(_VALUE.format(point=point, body=_body(parts, 0))), packed(parts, 0)


def derivatives_function(parts: Sequence[Part]) -> Callable[[Array, Array, Array], None]:
    """``function(data, x, out)`` fills `out` as `Kernel.derivatives` of order 2 does.

    `data` is `packed` from these parts, or from others with the same kernels.
    """
    n = parts[0].kernel.n_wrt
    outputs = range(n_outputs(n, 2))
    source = _DERIVATIVES.format(
        sums=" = ".join(f"s{i}" for i in outputs),
        point="; ".join(f"x{i} = x[{i}]" for i in range(n)),
        body=_body(parts, 2),
        out="; ".join(f"out[{i}] = s{i}" for i in outputs),
    )
    return _compile(source)


def gradient_callback(parts: Sequence[Part], centre: Array, frame: Array) -> tuple[Any, Array]:
    """A C function of the sum at ``centre + frame @ z``, and the data that it must be given.

    It has the form that nutpie calls: ``(n, z, gradient, value, data)`` with `gradient` and
    `value` as outputs, returning 0, or 4 where they are not finite.
    """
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
        body=_body(parts, 1),
        gradient="; ".join(
            f"gradient[{j}] = " + " + ".join(f"{cell[i][j]} * s{i + 1}" for i in range(n))
            for j in range(n)
        ),
        check=" + ".join(f"s{i}" for i in range(n + 1)),
    )
    return _compile(source), np.concatenate([centre, frame.ravel(), packed(parts, 1)])


class PythonCallback:
    """`gradient_callback`'s form for a Python function of `z` that gives [value, *gradient].

    An exception cannot pass through C. It is kept as `error`, and the sampler is told to stop.
    """

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self.error: BaseException | None = None

        @_CALLBACK
        def callback(n: int, z: Any, gradient: Any, value: Any, _: Any) -> int:
            try:
                outputs = function(np.array(z[:n]))
                value[0], np.ctypeslib.as_array(gradient, (n,))[:] = outputs[0], outputs[1:]
            except BaseException as error:
                self.error = self.error or error
            return -1 if self.error else 0 if np.isfinite(outputs).all() else 4

        self._callback, self.address = callback, ctypes.cast(callback, ctypes.c_void_p).value


def packed(parts: Sequence[Part], order: int) -> Array:
    """Every number goes into the data, so that the source depends on the formulas alone."""
    data: list[Any] = []
    for number, (kernel, shared, rows) in enumerate(parts):
        constants = _loop(kernel, len(shared), order, number)[1]
        data += [[len(rows), *shared, *constants], rows.ravel()]
    return np.concatenate(data, dtype=float)


def _body(parts: Sequence[Part], order: int) -> str:
    loops = (_loop(each.kernel, len(each.shared), order, i)[0] for i, each in enumerate(parts))
    return "\n".join(f"    {line}" for loop in loops for line in loop)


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
    path = folder / f"bayeslife_{digest}.py"
    with ONE_THREAD:
        with suppress(OSError):
            if not path.exists():
                folder.mkdir(parents=True, exist_ok=True)
                draft = path.with_suffix(f".{os.getpid()}")
                draft.write_text(body, encoding="utf-8")
                draft.replace(path)
        module = sys.modules[path.stem] = ModuleType(path.stem)
        vars(module).update({k: v for k, v in vars(scalars).items() if not k.startswith("_")})
        vars(module).update(c_function=c_function)
        exec(compile(body, path, "exec"), vars(module))
    return module.total
