"""Steps of a tape as Python source, which both NumPy and Numba can run."""

from collections.abc import Mapping

from bayeslife.kernels.tape import LOGICAL, Tape

_OPERATORS = {
    "add": "{} + {}",
    "sub": "{} - {}",
    "mul": "{} * {}",
    "truediv": "{} / {}",
    "neg": "-{}",
    "lt": "{} < {}",
    "gt": "{} > {}",
    "le": "{} <= {}",
    "ge": "{} >= {}",
    "eq": "{} == {}",
    "neq": "{} != {}",
    "and": "{} & {}",
    "or": "{} | {}",
}


def spell(tape: Tape, index: int, names: Mapping[int, str]) -> str:
    """The expression for one step, given the names of earlier ones."""
    name, args, op = tape.steps[index]
    operands = [names[arg] for arg in args]
    truths = [tape.steps[arg].name in LOGICAL for arg in args]
    if name not in LOGICAL and name != "switch":  # arithmetic on truth values counts them as 0 or 1
        operands = [f"(1.0 * {x})" if t else x for x, t in zip(operands, truths, strict=True)]
    elif name in ("and", "or", "invert"):
        operands = [x if t else f"({x} != 0)" for x, t in zip(operands, truths, strict=True)]
    if name in _OPERATORS:
        return _OPERATORS[name].format(*operands)
    settings = [str(int(getattr(op, prop))) for prop in getattr(op, "settings", ())]
    return f"{name}({', '.join(operands + settings)})"


def functions_called(tape: Tape, indices: list[int]) -> dict[str, object]:
    """The names of the functions that these steps call, each with its PyTensor operation."""
    steps = (tape.steps[index] for index in indices)
    return {name: op for name, args, op in steps if args and name not in _OPERATORS}
