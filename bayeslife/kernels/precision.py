"""Double precision, whatever PyTensor's ``floatX`` is set to."""

from collections.abc import Iterator
from contextlib import contextmanager

import pytensor

from bayeslife.errors import ONE_THREAD


@contextmanager
def double_precision() -> Iterator[None]:
    """Build graphs in double precision, in a block or in a function that this decorates.

    Under ``floatX=float32``, PyTensor rounds each Python float as it enters a graph, and PyMC
    rounds observed values. A limit of 0.1 would then lie above a failure at 0.1.
    """
    with ONE_THREAD, pytensor.config.change_flags(floatX="float64"):
        yield
