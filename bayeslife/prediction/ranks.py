"""The failures of a progressive test, as order statistics of a complete sample.

Let the withdrawn units run on unseen. Which of the n failures the test sees is independent of
their times, so each failure that it sees is a mixture of ordinary order statistics. The weights
are products and sums of probabilities, and so lose no digits however large n is.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.special import betainc, betaincinv

from bayeslife.checks import Array
from bayeslife.data.schemes import Ordered, Scheme
from bayeslife.errors import DataError

MAX_UNITS = 10_000
_NEGLIGIBLE = 1e-15


def ordered_scheme(scheme: Any) -> Ordered:
    """A scheme that fixes the units at risk, from itself or from its removals."""
    scheme = scheme if isinstance(scheme, Scheme) else Scheme.progressive(scheme)
    if not isinstance(scheme, Ordered):
        raise DataError(
            f"The scheme '{scheme}' does not fix the units at risk before each failure. Give a "
            "complete, Type-II, progressive or first-failure scheme, or use bayeslife.study."
        )
    return scheme


def require_few(n: int) -> None:
    if n > MAX_UNITS:
        raise DataError(f"The test has {n:,} units; the limit here is {MAX_UNITS:,}.")


def sightings(at_risk: Array) -> Iterator[tuple[slice, Array]]:
    """For each of the n failures in turn, the chance that it is each stage's observed failure.

    `at_risk` is (stages, schemes), with the same n in each scheme. Yields the stages that are
    possible, and their chances (those stages, schemes).
    """
    m, n = len(at_risk), int(at_risk[0, 0])
    at_risk = np.ascontiguousarray(at_risk, dtype=float)
    waiting = np.zeros((m + 1, at_risk.shape[1]))
    waiting[0] = 1.0
    for rank in range(n):
        first, stop = max(0, m - (n - rank)), min(rank + 1, m)
        # The next to fail is any of the n - rank living units, of which at_risk are on test.
        seen = at_risk[first:stop] / (n - rank)
        seen *= waiting[first:stop]
        waiting[first:stop] -= seen
        waiting[first + 1 : stop + 1] += seen
        yield slice(first, stop), seen


def order_cdf(k: Any, n: Any) -> Callable[[Array], Array]:
    """The chance that `k` of `n` units have failed, as a function of the cumulative hazard."""
    return lambda h: betainc(k, n - k + 1, -np.expm1(-h))


def stage_cdf(at_risk: Array) -> Callable[[Array], Array]:
    """The chance that the last of these stages has come, as a function of the cumulative hazard."""
    from scipy.interpolate import CubicSpline

    k, n = len(at_risk), int(at_risk[0])
    if at_risk[-1] == n - k + 1:
        return order_cdf(k, n)
    require_few(n)
    weights = np.array(
        [seen[-1, 0] * (stages.stop == k) for stages, seen in sightings(at_risk[:, None])]
    )
    ranks = np.flatnonzero(weights > _NEGLIGIBLE) + 1
    # A mixture of up to n terms is too slow to work out at every draw, so it is tabulated.
    low = -np.log1p(-betaincinv(ranks[0], n - ranks[0] + 1, _NEGLIGIBLE))
    high = -np.log(betaincinv(at_risk[-1], k, _NEGLIGIBLE))  # as if all had left at the start
    nodes = np.linspace(np.log(low), np.log(high), 1000)
    table = order_cdf(ranks, n)(np.exp(nodes)[:, None]) @ weights[ranks - 1]
    spline = CubicSpline(nodes, table)
    return lambda h: np.where(h > low, spline(np.log(np.clip(h, low, high))), 0.0).clip(0, 1)
