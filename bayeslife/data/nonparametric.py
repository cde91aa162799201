"""Estimates of the survival function that assume no family: Kaplan–Meier and Turnbull."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData, require_data
from bayeslife.data.risk import covering, risk_table
from bayeslife.errors import ConvergenceWarning, EstimateWarning, warn

_TOLERANCE = 1e-7
_MAX_ROUNDS = 2_000


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """A step function that is 1 before its first time.

    Attributes
    ----------
    times, survival : ndarray
        The times by which the curve has dropped, in order, and its value from each of them on.
    starts : ndarray
        Where each drop may begin. The data do not say where in (start, time] it lies.
    end : float
        The last age of which the data say anything.
    name : str
        "Kaplan–Meier" or "Turnbull".
    failures : (first, last, count)
        `count` units failed in one of the drops first, ..., last - 1.
    """

    times: Array
    survival: Array
    starts: Array
    end: float
    name: str
    failures: tuple[Array, Array, Array]

    def at(self, t: Any) -> Array:
        """The value of the curve at the times `t`."""
        return np.r_[1.0, self.survival][np.searchsorted(self.times, t, side="right")]

    def variance(self, drops: Array) -> Array:
        """Of log survival after each of these drops, none of which may end at 0.

        It is the inverse of the observed information in the values of the curve. Where each
        failure lies in one known drop, that comes to Greenwood's formula.
        """
        from scipy import sparse
        from scipy.sparse.linalg import splu

        alive = np.count_nonzero(self.survival)
        first, last, count = (each[self.failures[1] <= alive] for each in self.failures)
        before, after = np.r_[1.0, self.survival][[first, last]]
        information = _bend(count, after / (before - after))
        if (last - first == 1).all():
            return (1 / np.bincount(first, information, alive)).cumsum()[drops]
        steps = sparse.eye_array(alive + 1, format="csr")[:, 1:]  # the curve starts at a known 1
        spans = steps[last] - steps[first]
        matrix = spans.T @ sparse.diags_array(information) @ spans
        # A value of which no failure says anything gets a vast variance, and not an error.
        solve = splu((matrix + 1e-12 * sparse.eye_array(alive)).tocsc()).solve
        return np.array([solve(np.eye(1, alive, drop)[0])[drop] for drop in drops])


def survival_curve(data: LifeData) -> SurvivalCurve:
    """The nonparametric maximum likelihood estimate of the survival function.

    This is Kaplan–Meier's product of 1 - failures / units at risk, or Turnbull's estimate where
    some failures are known only within an interval. A unit censored at the time of a failure was
    at risk of it, and one that entered then was not. If every unit entered late, the curve is
    conditional on survival to the first entry.

    Examples
    --------
    >>> import bayeslife as bl
    >>> survival_curve(bl.LifeData.right_censored([1, 2, 3, 4], [1, 0, 1, 0])).survival
    array([0.75 , 0.375])
    """
    batch = require_data(data).batch
    used, failed = data.count > 0, batch.failed[0]
    end = float(np.where(failed, data.upper, data.lower)[used].max())
    if np.array_equal(failed, batch.exact[0]):
        times, failures, at_risk = risk_table(data.lower, failed, data.count, data.entry)
        survival, drops = np.cumprod(1 - failures / at_risk), np.arange(len(times))
        spans = drops, drops + 1, failures
        curve = SurvivalCurve(times, survival, times, end, "Kaplan–Meier", spans)
    else:
        starts, times, hazard, spans = _turnbull(
            *(column[used] for column in (data.lower, data.upper, data.count, data.entry))
        )
        curve = SurvivalCurve(times, np.exp(-hazard.cumsum()), starts, end, "Turnbull", spans)
    zero = curve.times[curve.survival == 0]
    if len(zero) and zero[0] < data.lower[used].max():
        warn(
            f"The {curve.name} curve falls to 0 at {zero[0]:g}, where every unit then under "
            "observation failed, although units that entered later lived longer. "
            "It says nothing beyond that time.",
            EstimateWarning,
        )
    return curve


def first_entry(data: LifeData) -> float:
    """The first age at which a unit was under observation."""
    return float(data.entry[data.count > 0].min())


def _turnbull(
    lower: Array, upper: Array, count: Array, entry: Array
) -> tuple[Array, Array, Array, tuple[Array, Array, Array]]:
    """The intervals that carry probability, the hazard that each adds, and the failures in them."""
    ages, ranks = np.unique(np.r_[lower, upper, entry], return_inverse=True)
    # On this scale 2k is just before the k-th age and 2k + 1 just after it, so that an exact
    # failure is an interval like any other.
    opens, closes, enters = 2 * ranks.reshape(3, -1) + 1
    opens -= lower == upper
    opens[(lower == 0) & (upper < np.inf)] = 0  # left censoring includes a failure at 0
    enters = np.where(entry > 0, np.minimum(enters, opens), 0)
    failed = upper < np.inf

    # Hazard is best placed after a lower limit and before the next upper limit or entry.
    lefts, rights = np.unique(opens), np.unique(np.r_[closes[failed], enters])
    following = np.r_[rights, -1][np.searchsorted(rights, lefts, side="right")]
    inner = (following > 0) & (following <= np.r_[lefts[1:], np.inf])
    lefts, rights = lefts[inner], following[inner]
    entered, first, last = (np.searchsorted(lefts, place) for place in (enters, opens, closes))

    survivors = covering(entered, first, count, len(lefts))
    possible = covering(first[failed], last[failed], count[failed], len(lefts)) > 0
    # Where no unit is known to have survived, the hazard is infinite, and that explains in full
    # every failure that may have happened there.
    fatal = possible & (survivors == 0)
    passed = np.r_[0, fatal.cumsum()]
    failed &= passed[first] == passed[last]
    free = covering(first[failed], last[failed], count[failed], len(lefts)) > 0
    hazard = np.where(fatal, np.inf, 0.0)
    if free.any():
        index = np.r_[0, free.cumsum()]
        hazard[free] = _maximise(
            index[first[failed]], index[last[failed]], count[failed], survivors[free]
        )
    drops = hazard > 0
    index = np.r_[0, drops.cumsum()]
    spans = index[first[failed]], index[last[failed]], count[failed]
    return ages[lefts[drops] // 2], ages[rights[drops] // 2], hazard[drops], spans


def _bend(count: Array, odds: Array) -> Array:
    """The information in the hazard of an interval with `count` failures and these odds against."""
    return count * odds * (1 + odds)


def _maximise(first: Array, last: Array, count: Array, survivors: Array) -> Array:
    """Maximise sum(count log(1 - exp(-sum(h[first:last])))) - survivors @ h over h >= 0.

    The function is concave. Rescaling each h settles exact failures at once, and a step of the
    iterative convex minorant algorithm moves hazard between cells, so the two take turns.
    """
    from scipy.optimize import isotonic_regression

    cells = len(survivors)
    pairs, row = np.unique(first * (cells + 1) + last, return_inverse=True)
    (first, last), count = np.divmod(pairs, cells + 1), np.bincount(row, count)

    def evaluate(hazard: Array) -> tuple[Array, float, Array]:
        total = np.r_[0, hazard.cumsum()]
        within = total[last] - total[first]
        chance = -np.expm1(-within)
        with np.errstate(divide="ignore"):
            return hazard, count @ np.log(chance) - survivors @ hazard, np.exp(-within) / chance

    def towards(target: Array) -> tuple[Array, float, Array]:
        for step in 0.5 ** np.arange(40):
            trial = evaluate(hazard + step * (target - hazard))
            if trial[1] >= loglik - 1e-14 * abs(loglik):
                return trial
        return hazard, loglik, odds

    spread = covering(first, last, count / (last - first), cells)
    hazard, loglik, odds = evaluate(np.log1p(spread / survivors))
    curve = np.ones(cells)
    for _ in range(_MAX_ROUNDS):
        ratio = np.maximum(covering(first, last, count * odds, cells), 0) / survivors
        # At the maximum no ratio is above 1, and it is 1 wherever there is hazard.
        error = max(ratio.max() - 1, hazard @ abs(ratio - 1) / hazard.sum())
        before, curve = curve, np.exp(-hazard.cumsum())
        # Counts that differ by many digits leave rounding in the ratios, though not in the curve.
        if error < _TOLERANCE or (error < 1e-3 and abs(curve - before).max() < 1e-12):
            return hazard
        hazard, loglik, odds = towards(hazard * ratio)
        slope = -np.diff(covering(first, last, count * odds, cells) - survivors, append=0)
        bend = _bend(count, odds)
        weight = (np.bincount(first, bend, cells + 1) + np.bincount(last, bend, cells + 1))[1:]
        weight = np.maximum(weight, 1e-6)
        total = isotonic_regression(hazard.cumsum() + slope / weight, weights=weight).x
        hazard, loglik, odds = towards(np.diff(np.maximum(total, 0), prepend=0).clip(0))
    warn(
        f"Turnbull's estimate did not settle in {_MAX_ROUNDS:,} rounds, so it is approximate.",
        ConvergenceWarning,
    )
    return hazard
