"""Risk sets: how many units were under observation at each event."""

import numpy as np

from bayeslife.checks import Array


def risk_table(
    times: Array, event: Array, count: Array, entry: Array
) -> tuple[Array, Array, Array]:
    """The distinct times of the events, the number of events at each, and the number at risk.

    A unit is at risk after its entry, up to and including its time. A unit with an entry of 0, or
    with an event at the moment of its entry, is at risk at that moment too.
    """
    event = event & (count > 0)
    at, which = np.unique(times[event], return_inverse=True)
    enters = np.searchsorted(at, entry, side="right")
    enters[entry == 0] = 0
    enters[event] = np.minimum(enters[event], which)
    leaves = np.searchsorted(at, times, side="right")
    events = np.bincount(which, count[event], len(at))
    return at, events, covering(enters, leaves, count, len(at))


def covering(first: Array, last: Array, weight: Array, cells: int) -> Array:
    """For each cell j, the total weight of the rows with first <= j < last."""
    change = np.bincount(first, weight, cells + 1) - np.bincount(last, weight, cells + 1)
    return change.cumsum()[:-1]
