import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayeslife import DataError, EstimateWarning, LifeData
from bayeslife.data.nonparametric import survival_curve


def test_kaplan_meier_with_ties_and_counts_matches_scipy():
    rng = np.random.default_rng(1)
    times, failed, counts = rng.integers(0, 15, 60), rng.random(60) < 0.6, rng.integers(0, 4, 60)
    curve = survival_curve(LifeData.right_censored(times, failed, counts))
    units = stats.CensoredData.right_censored(times.repeat(counts), ~failed.repeat(counts))
    grid = np.arange(-1, 16, 0.5)
    assert curve.name == "Kaplan–Meier"
    assert_allclose(curve.at(grid), stats.ecdf(units).sf.evaluate(grid), atol=1e-14)


def test_a_unit_is_at_risk_only_after_its_entry():
    data = LifeData.right_censored([2, 3, 5, 6, 7], [1, 0, 1, 1, 0], entry=[0, 0, 1, 2, 5])
    curve = survival_curve(data)
    assert curve.times.tolist() == [2, 5, 6]
    assert_allclose(curve.survival, np.cumprod([2 / 3, 1 / 2, 1 / 2]))


def test_no_failures_give_a_flat_curve():
    curve = survival_curve(LifeData.right_censored([3], [0], counts=[10**9]))
    assert (len(curve.times), curve.at(2.0), curve.end) == (0, 1, 3)


@pytest.mark.parametrize("lower", [1, 0.5])
def test_an_emptied_risk_set_is_announced(lower):
    with pytest.warns(EstimateWarning, match="falls to 0 at 1"):
        survival_curve(LifeData.interval([lower, 5], [1, 5], entry=[0, 2]))


def test_turnbull_on_grouped_data_is_the_life_table():
    counts = [10**9, 3, 2 * 10**9, 10**9]
    curve = survival_curve(LifeData.interval([0, 1, 2, 3], [1, 2, 3, np.inf], counts))
    assert curve.name == "Turnbull"
    assert curve.starts.tolist() == [0, 1, 2]
    assert_allclose(curve.survival, 1 - np.cumsum(counts[:3]) / sum(counts), rtol=1e-12)


def test_turnbull_on_single_inspections_pools_the_fractions_failed():
    # 1/4, 3/4, 1/4 and 4/4 failed at 1, 2, 3 and 4: the middle two pool to 1/2.
    lower, upper = [0, 0, 0, 0, 1, 2, 3], [1, 2, 3, 4, np.inf, np.inf, np.inf]
    curve = survival_curve(LifeData.interval(lower, upper, [1, 3, 1, 4, 3, 1, 3]))
    assert_allclose(curve.at([1, 2, 3, 4]), [0.75, 0.5, 0.5, 0], atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("late", [False, True])
def test_turnbull_is_as_likely_as_plain_self_consistency(seed, late):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 10, 40).astype(float)
    upper = lower + rng.choice([0, 1, 2, 5, np.inf], 40)
    entry = np.floor(lower * rng.random(40)) * late
    curve = survival_curve(LifeData.interval(lower, upper, entry=entry))

    grid = np.arange(0, 16, 0.5)[:, None]
    inside = np.where(lower == upper, grid == lower, (grid > lower) & (grid <= upper))
    inside |= (grid == 0) & (lower == 0) & (upper < np.inf)
    seen = (grid > entry) | (entry == 0)
    mass = np.full(len(grid), 1 / len(grid))
    for _ in range(3000):
        mass *= inside @ (1 / (mass @ inside)) + ~seen @ (1 / (mass @ seen))
        mass /= mass.sum()
    ours = -np.diff(np.r_[1, curve.at(grid[:-1, 0]), 0])
    loglik = [np.log((p @ inside) / (p @ seen)).sum() for p in (ours, mass)]
    assert -1e-9 < loglik[0] - loglik[1] < 1e-3


def test_a_bare_list_is_refused():
    with pytest.raises(DataError, match="Expected LifeData"):
        survival_curve([1, 2])


def test_turnbull_settles_where_counts_differ_by_nine_digits():
    lower, upper = [2, 3, 4, 2, 3, 3, 2, 3], [3, 4, 8, 4, np.inf, 3, np.inf, 7]
    curve = survival_curve(LifeData.interval(lower, upper, [1, 1, 2, 1, 1, 10**9, 10**9, 2]))
    assert_allclose(curve.survival, [6e-9, 4e-9, 0], rtol=1e-3)
