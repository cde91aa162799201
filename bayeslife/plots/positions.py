"""Plotting positions: the share of units that the data say had failed by each failure time."""

from typing import Any, NamedTuple

import numpy as np

from bayeslife.answers.record import Record
from bayeslife.checks import Array
from bayeslife.classical.estimators import estimator_of
from bayeslife.classical.estimators.rank_regression import median_ranks
from bayeslife.classical.record import FitRecord
from bayeslife.plots.fitted import data_and_curve

_MOST_POINTS = 400


class Positions(NamedTuple):
    times: Array
    shares: Array
    name: str


def positions_of(source: Any) -> Positions:
    """Those that a rank regression was fitted to, or else those of the nonparametric curve."""
    result = Record.held_by(source)
    if isinstance(result, FitRecord) and estimator_of(result.estimates).median_ranks:
        ranked, shares = median_ranks(result.data.batch)
        return _thinned(ranked.times[0], shares[0], "median ranks")
    observed = data_and_curve(source)[1]
    return _thinned(*observed.positions(), observed.name)


def _thinned(times: Array, shares: Array, name: str) -> Positions:
    """Of very many, evenly spaced ones and those in the tails."""
    if (n := len(times)) <= _MOST_POINTS:
        return Positions(times, shares, name)
    tail = np.geomspace(1, n / 2, _MOST_POINTS // 4).astype(int) - 1
    chosen = np.unique(np.r_[tail, n - 1 - tail, np.arange(0, n, 2 * n // _MOST_POINTS)])
    return Positions(times[chosen], shares[chosen], name)
