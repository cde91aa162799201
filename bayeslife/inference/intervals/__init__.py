"""Confidence intervals.

Each method is a function ``(estimates, quantity, level, **options)`` that returns the lower and
the upper limits, each of shape (samples, entries), with NaN where there is none.
"""

from collections.abc import Callable

from bayeslife.checks import Array
from bayeslife.inference.intervals.wald import wald

INTERVALS: dict[str, Callable[..., tuple[Array, Array]]] = {"wald": wald}
