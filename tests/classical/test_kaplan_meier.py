import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

L = bl.LifeData


def log_log(survival, variance, z=1.959964):
    """From the variance of the survival itself."""
    error = np.sqrt(variance) / (survival * -np.log(survival))
    return np.c_[survival, survival ** np.exp(z * error), survival ** np.exp(-z * error)]


@pytest.mark.parametrize(
    ("side", "level", "two_sided"), [("both", 0.95, 0.95), ("lower", 0.9, 0.8), ("upper", 0.9, 0.8)]
)
def test_against_scipy(side, level, two_sided):
    rng = np.random.default_rng(1)
    times, failed = rng.integers(1, 15, 30), rng.random(30) < 0.6
    times[0], failed[0], counts = 20, False, rng.integers(1, 4, 30)
    data = L.right_censored(times, failed, counts)
    sf = stats.ecdf(
        stats.CensoredData.right_censored(*(x.repeat(counts) for x in (times, ~failed)))
    ).sf
    with np.errstate(all="ignore"):
        low, high = sf.confidence_interval(two_sided, method="log-log")
    for t in (None, [12.5, 3, 20]):
        table = bl.kaplan_meier(data, t, level=level, side=side)
        assert table.index.tolist() == (t or sorted(set(times[failed])))
        estimate, lower, upper = (x.evaluate(table.index) for x in (sf, low, high))
        expected = estimate, lower * (side != "upper"), np.maximum(upper, side == "lower")
        assert pytest.approx(np.array(expected)) == table.to_numpy().T
    assert "Greenwood" in repr(table)


def test_late_entry_changes_the_units_at_risk():
    data = L.right_censored([4, 6, 7, 9], [1, 1, 0, 0], entry=[2, 5, 2, 3])
    survival, greenwood = np.array([2 / 3, 4 / 9]), np.array([1 / 6, 2 / 6])
    table = bl.kaplan_meier(data)
    assert table.to_numpy() == pytest.approx(log_log(survival, survival**2 * greenwood))
    assert "survived to 2" in table.notes[1]
    with pytest.warns(bl.EstimateWarning, match="from age 2 to 9"):
        assert bl.kaplan_meier(data, 1).iloc[0].tolist() == pytest.approx(
            [np.nan, 0, 1], nan_ok=True
        )


def test_units_inspected_once_give_a_binomial_at_each_age():
    ages, failed, n = np.array([1.0, 2, 3]), np.array([2, 9, 12]), np.array([20, 30, 15])
    data = L.interval([0, 0, 0, *ages], [*ages, *[np.inf] * 3], [*failed, *n - failed])
    survival, table = 1 - failed / n, bl.kaplan_meier(data)
    expected = log_log(survival, survival * (1 - survival) / n)
    assert table.to_numpy() == pytest.approx(expected, rel=1e-5)
    assert "Turnbull" in table.notes[0]


def test_overlapping_intervals_against_the_information_in_the_masses():
    lower, upper = [0, 1, 2, 0, 1, 3, 1], [1, 2, 3, 2, 3, np.inf, np.inf]
    counts, edges = np.array([3, 4, 2, 5, 6, 7, 2]), np.array([0, 1, 2, 3, np.inf])
    table = bl.kaplan_meier(L.interval(lower, upper, counts))
    holds = 1.0 * ((np.c_[lower] <= edges[:-1]) & (edges[1:] <= np.c_[upper]))
    survival = table["estimate"].to_numpy()
    scores = (holds[:, :3] - holds[:, 3:]) / (holds @ -np.diff(np.r_[1, survival, 0]))[:, None]
    assert counts @ scores == pytest.approx(0, abs=1e-4)
    covariance = np.linalg.inv(scores.T * counts @ scores)
    variance = covariance.cumsum(0).cumsum(1).diagonal()
    assert table.to_numpy() == pytest.approx(log_log(survival, variance), rel=1e-5)


def test_within_an_interval_the_limits_hold_for_both_its_ends():
    data = L.interval([0, 2, 6], [2, 6, np.inf], [2, 4, 4])
    start, within, end = (table := bl.kaplan_meier(data, [2, 3, 6])).to_numpy()
    assert start == pytest.approx(log_log(0.8, 0.8 * 0.2 / 10)[0])
    assert within == pytest.approx([0.7, end[1], start[2]])
    assert "R(3)" in table.notes[1]


def test_no_failures_do_not_prove_a_reliability_of_one():
    data = L.right_censored([200, 500], [0, 0], [5, 20])
    table = bl.kaplan_meier(data, [100, 500], level=0.9, side="lower")
    expected = [[1, 0.1 ** (1 / 25), 1], [1, 0.1 ** (1 / 20), 1]]
    assert table.to_numpy() == pytest.approx(np.array(expected))
    assert bl.kaplan_meier(data).index.tolist() == [500]
    # The 100 found failed at 10 may well have failed by 5.
    unsure = L.interval([5, 0, 10], [np.inf, 10, np.inf], [1, 100, 100])
    assert bl.kaplan_meier(unsure, 5).iloc[0].tolist() == pytest.approx(
        [1, stats.binomtest(101, 201).proportion_ci().low, 1]
    )


def test_after_the_last_time():
    table = bl.kaplan_meier(L.complete([1, 2, 3]), [2, 3, 9]).to_numpy()
    assert table[1:].tolist() == [[0, 0, table[0, 2]]] * 2
    with pytest.warns(bl.EstimateWarning, match=r"R\(9\)"):
        table = bl.kaplan_meier(L.right_censored([1, 2, 3], [1, 1, 0]), [3, 9]).to_numpy()
    assert table[1] == pytest.approx([np.nan, 0, table[0, 2]], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": [1, 2]}, "Expected LifeData"),
        ({"side": "left"}, "both, lower, upper"),
        ({"level": 95}, "between 0 and 1"),
        ({"t": -1}, "negative"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(bl.DataError, match=message):
        bl.kaplan_meier(**{"data": L.complete([1, 2])} | options)
