"""Taking a PyMC distribution apart and putting it together again."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.tensor.random.op import RandomVariable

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
