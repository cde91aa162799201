"""A user's formulas, which are written for one time: a first run, and their use on arrays."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayeslife.errors import DataError
from bayeslife.families.parameters import Formula, call
from bayeslife.kernels.special import Tensor, as_float

_ADVICE = (
    "A formula is given PyTensor symbols, not numbers. Write it with pytensor.tensor (pt.exp, "
    "pt.log, pt.gammaln), not with math, NumPy or SciPy, and with pt.switch in place of if"
)


def elementwise(formula: Formula, x: Tensor, p: Mapping[str, Tensor]) -> Tensor:
    """Call a formula on scalars, then broadcast, so that a sum in it never runs over the data."""
    actual = [as_float(value) for value in (x, *p.values())]
    if not any(value.ndim for value in actual):
        return call(formula, actual[0], among=dict(zip(p, actual[1:], strict=True)))
    time, *scalars = inputs = [pt.dscalar() for _ in actual]
    value = call(formula, time, among=dict(zip(p, scalars, strict=True)))
    return vectorize_graph(value, dict(zip(inputs, actual, strict=True)))


def try_formula(role: str, formula: Formula, names: Sequence[str]) -> None:
    """Raise `DataError` unless the formula gives one number for each time, or a pair of ends."""
    leading = [] if role in ("support", "constraint") else [pt.dscalar("time")]
    try:
        result = call(formula, *leading, among={name: pt.dscalar(name) for name in names})
    except Exception as error:  # anything can go wrong in a user's function
        found = (
            f"{type(error).__name__}: {str(error).strip().splitlines()[0] if str(error) else ''}"
        )
        raise DataError(f"{role} failed with {found}\n{_ADVICE}.") from error
    if role == "support":
        if not (
            isinstance(result, tuple | list) and len(result) == 2 and all(map(_is_one, result))
        ):
            raise DataError(f"support gave {result!r}: it must give the lowest and highest time.")
    elif not _is_one(result) or (leading and isinstance(result, Real)):
        raise DataError(f"{role} gave {result!r}, not one PyTensor value for one time. {_ADVICE}.")


def _is_one(value: Any) -> bool:
    return isinstance(value, Real) or (isinstance(value, pt.TensorVariable) and value.ndim == 0)
