"""PyTensor's own compiler: what it must know of our operations, and the fallback on it."""

import threading
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import vectorize_graph
from pytensor.link.numba.dispatch import basic as dispatch
from pytensor.raise_op import CheckAndRaise

from bayeslife.checks import Array
from bayeslife.errors import ignoring
from bayeslife.kernels import scalars
from bayeslife.kernels.special import LogGammaTail, Tensor


@dispatch.register_funcify_and_cache_key(LogGammaTail)
def _funcify_log_gamma_tail(op: LogGammaTail, **_: Any) -> tuple[Callable[..., float], str]:
    upper, order, tail = int(op.upper), op.order, scalars.loggammatail

    @dispatch.numba_njit
    def log_gamma_tail(shape: float, x: float) -> float:
        return tail(np.float64(shape), np.float64(x), upper, order)

    source = Path(scalars.__file__).read_bytes()
    return log_gamma_tail, sha256(source + bytes([upper, order])).hexdigest()


def run_in_python(op_type: type) -> None:
    """Let Numba call an operation's vectorised ``perform``, without a warning about speed."""

    @dispatch.numba_funcify.register(op_type)
    def _(op: Any, node: Any = None, **kwargs: Any) -> Callable[..., Any]:
        with ignoring("Numba will use object mode"):
            return dispatch.generate_fallback_impl(op, node, **kwargs)


def compiled_function(
    inputs: list[Tensor], output: Tensor, n_wrt: int, order: int
) -> Callable[..., tuple]:
    """`Kernel.function` for any graph, through PyTensor's own evaluation."""
    if order == 2:  # PyTensor lacks second derivatives of several special functions
        return _with_hessian(compiled_function(inputs, output, n_wrt, 1), n_wrt)
    vectors = [pt.dvector() for _ in inputs]
    graph = FunctionGraph(inputs, [output], clone=True, copy_inputs=True)
    for node in graph.toposort():  # invalid parameters are to give NaN, not an exception
        if isinstance(node.op, CheckAndRaise):
            graph.replace(node.outputs[0], node.inputs[0])
    value = vectorize_graph(graph.outputs[0], dict(zip(graph.inputs, vectors, strict=True)))
    wrt = vectors[: n_wrt * order]
    gradient = pt.grad(value.sum(), wrt, disconnected_inputs="ignore") if wrt else []
    # NumPy runs the vectorised graph at once; Numba would take seconds for every kernel.
    mode = Mode(linker="py", optimizer="fast_compile")
    with pytensor.config.change_flags(cxx=""):
        compiled = pytensor.function(
            vectors, [value, *gradient], mode=mode, on_unused_input="ignore"
        )

    in_use = threading.Lock()  # a PyTensor function keeps its inputs and outputs within itself

    def function(*args: Array) -> tuple:
        arrays = np.broadcast_arrays(*args)
        with in_use:
            outputs = compiled(*(array.flatten() for array in arrays))
        return tuple(x.reshape(arrays[0].shape) if x.ndim else x for x in outputs)

    return function


def _with_hessian(first: Callable[..., tuple], n_wrt: int) -> Callable[..., tuple]:
    """Append central differences of the gradient."""

    def function(*args: Array) -> tuple:
        outputs, step = list(first(*args)), 1e-5
        for i in range(n_wrt):
            above, below = (first(*args[:i], args[i] + h, *args[i + 1 :]) for h in (step, -step))
            outputs += [(above[1 + j] - below[1 + j]) / (2 * step) for j in range(i, n_wrt)]
        return tuple(outputs)

    return function
