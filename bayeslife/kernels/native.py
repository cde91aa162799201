"""A weighted sum of kernels over rows of data, as one compiled function for a sampler."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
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
@jit("float64(float64[::1], float64[::1])")
def total(data, x):
    p, s0 = 0, 0.0
{body}
    return s0
"""

# The point is x = centre + frame @ z, with the centre and the frame at the head of the data.
_GRADIENT = """
@jit("Tuple((float64, float64[::1]))(float64[::1], Array(float64, 1, 'C', readonly=True))")
def total(data, z):
    n = len(z)
    x, slope = np.empty(n), np.zeros(n)
    for i in range(n):
        x[i] = data[i]
        for j in range(n):
            x[i] += data[n + i * n + j] * z[j]
    p = n + n * n
    {sums} = 0.0
{body}
    {gradient}
    for i in range(n):
        for j in range(n):
            slope[j] += data[n + i * n + j] * x[i]
    return s0, slope
"""


def value_function(parts: Sequence[Part]) -> tuple[Callable[[Array, Array], float], Array]:
    """``function`` and ``data`` such that ``function(data, x)`` is the sum at `x`."""
    body, data = _assemble(parts, 0)
    return _compile(_VALUE.format(body=body)), data


def gradient_function(
    parts: Sequence[Part], centre: Array, frame: Array
) -> tuple[Callable[[Array, Array], tuple[float, Array]], Array]:
    """Likewise for the sum at ``centre + frame @ z``, and its gradient in `z`."""
    body, data = _assemble(parts, 1)
    source = _GRADIENT.format(
        body=body,
        sums=" = ".join(f"s{i}" for i in range(len(centre) + 1)),
        gradient="; ".join(f"x[{i}] = s{i + 1}" for i in range(len(centre))),
    )
    return _compile(source), np.concatenate([centre, frame.ravel(), data])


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
            before.append(f"{names[index]} = x[{op}]")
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
    vars(module)["jit"] = lambda signature: scalars.njit(
        signature, cache=stored, error_model="numpy", nogil=True
    )
    exec(compile(body, path, "exec"), vars(module))
    return module.total
