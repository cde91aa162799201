"""Work on PyMC's graphs: taking a distribution apart, rebuilding it, and adding a check."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.traversal import explicit_graph_inputs
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.random.op import RandomVariable

from bayeslife.errors import DataError
from bayeslife.kernels.special import Tensor


def is_elementary(op: Any) -> bool:
    """Whether a distribution has plain parameters, unlike a mixture or a truncation of others."""
    symbolic = hasattr(op, "rv_op") and "[size]" in (op.extended_signature or "")
    return isinstance(op, RandomVariable) or symbolic


def with_parameters(op: Any, parameters: Sequence[Tensor]) -> Tensor:
    """An elementary distribution, with other parameters."""
    if isinstance(op, RandomVariable):
        return op(*parameters, rng=pt.random.shared_rng(seed=None), return_next_rng=True)[1]
    return op.rebuild_rv(*parameters)


def provided(value: Tensor, condition: Tensor, message: str) -> Tensor:
    """`value`, or a `DataError` whenever it is computed while the condition is false.

    A condition on data alone is also tried at once, since nutpie hides the errors that it meets.
    """
    on_data_alone = not list(explicit_graph_inputs([condition]))
    if on_data_alone and not condition.eval(mode=Mode(linker="py", optimizer=None)):
        raise DataError(message)
    return CheckAndRaise(DataError, message)(value, condition)
