"""A tape as a PyTensor graph again, which is what PyMC needs."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor.elemwise import Elemwise

from bayeslife.kernels.special import Tensor
from bayeslife.kernels.tape import LOGICAL, Tape


def _logaddexp(a: Tensor, b: Tensor) -> Tensor:
    """In plain steps, and with a term that has vanished in a branch that is not taken."""
    larger, smaller = pt.switch(a < b, b, a), pt.switch(a < b, a, b)
    return pt.switch(pt.eq(smaller, -np.inf), larger, larger + pt.softplus(smaller - larger))


_FUNCTIONS = {"truediv": pt.true_div, "and": pt.and_, "or": pt.or_, "logaddexp": _logaddexp}


def graph_of(tape: Tape, output: int, inputs: Sequence[Tensor]) -> Tensor:
    """The reverse of `Tape.trace`."""
    made: dict[int, Tensor] = {}
    for index in tape.needed([output]):
        name, args, op = tape.steps[index]
        operands = [made[arg] for arg in args]
        if name in ("and", "or", "invert"):
            operands = [x.astype("bool") for x in operands]
        elif name not in LOGICAL:
            start = name == "switch"
            operands[start:] = [x.astype("float64") for x in operands[start:]]
        if not args:
            made[index] = inputs[op] if name == "input" else pt.constant(op, dtype="float64")
        else:
            function = Elemwise(op) if op else _FUNCTIONS.get(name) or getattr(pt, name)
            made[index] = function(*operands)
    return made[output].astype("float64")
