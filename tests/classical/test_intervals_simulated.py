"""Pivotal and bootstrap intervals, against closed forms, the paper and seeded coverage."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.answers.quantities import Parameters
from bayeslife.classical.estimators import ESTIMATORS, estimate
from bayeslife.classical.intervals import INTERVALS
from bayeslife.models.model import model_of

FLUID, RAYLEIGH = bl.datasets.load("fluid_30kv"), "transformed_rayleigh_lomax"
EXPOSURE = FLUID.count @ FLUID.lower
TAILS = np.array([0.025, 0.975])
EXACT_RATE = stats.chi2(16).ppf(TAILS) / 2 / EXPOSURE


def limits(table):
    return table[["lower", "upper"]].to_numpy()


def test_the_figures_of_alghamdi():
    fit = bl.fit(FLUID, RAYLEIGH, "inverse")
    for level, expected in ((0.9, [1.05046, 2.77078]), (0.95, [0.92781, 2.98111])):
        found = limits(fit.interval(method="pivotal", level=level))[0]
        assert found == pytest.approx(expected, abs=6e-6)
    with pytest.warns(bl.EstimateWarning, match="too short"):
        assert limits(fit.interval(method="plug-in"))[1] == pytest.approx([5.94524, 12.14903])


def test_generalised_pivots_cover_where_the_plug_in_does_not():
    life = bl.distribution(RAYLEIGH, alpha=1.0, sigma=8.0)
    batch = FLUID.scheme.draw(life, 1000, np.random.default_rng(1))
    estimates, quantity = estimate(model_of(life.family), batch, "inverse"), Parameters(life.family)
    lower, upper = INTERVALS["pivotal"](estimates, quantity, 0.95, replicates=1000, random_seed=1)
    assert ((lower < [1, 8]) & (upper > [1, 8])).mean(axis=0) == pytest.approx(0.95, abs=0.02)
    with pytest.warns(bl.EstimateWarning):
        lower, upper = INTERVALS["plug-in"](estimates, quantity, 0.95)
    assert ((lower < 8) & (upper > 8))[:, 1].mean() < 0.4


def test_generalised_pivot_of_reliability_has_the_right_tails():
    times, removed = FLUID.lower[FLUID.upper < np.inf], np.array(FLUID.scheme.removed)

    def w(shape):
        total = np.minimum.outer(times, times) ** shape @ (removed + 1)
        return 2 * np.log(total[-1] / total).sum()

    draws = stats.chi2(14).ppf((np.arange(500) + 0.5) / 500)
    shapes = np.array([optimize.brentq(lambda k, x=x: w(k) - x, 0.1, 20) for x in draws])
    totals = (times / 3) ** shapes[:, None] @ (removed + 1)
    found = limits(bl.fit(FLUID, "weibull").reliability(3, method="pivotal", random_seed=1))[0]
    below = [stats.chi2(16).sf(-2 * np.log(r) * totals).mean() for r in found]
    assert below == pytest.approx(TAILS, abs=0.001)


def test_the_exponential_is_exact():
    fit = bl.fit(FLUID, "exponential")
    assert limits(fit.interval(method="pivotal"))[0] == pytest.approx(EXACT_RATE)
    assert limits(fit.mean_life(method="pivotal"))[0] == pytest.approx(1 / EXACT_RATE[::-1])


def test_pivots_beyond_the_family_give_open_ends():
    data = bl.datasets.load("fluid_34kv")
    assert limits(bl.fit(data, "gompertz").interval(method="pivotal"))[0, 0] == 0
    found = limits(bl.fit(data, "lomax", "mps").interval(method="pivotal", random_seed=1))
    assert (found[:, 0] > 0).all() and (found[:, 1] == np.inf).all()
    with pytest.warns(bl.BoundaryWarning):
        fit = bl.fit(bl.datasets.load("glass_strength"), "lomax")
    with pytest.warns(bl.EstimateWarning, match="may not suit"):
        fit.interval(method="pivotal")


def test_pivots_are_refused_where_they_are_not_exact():
    hybrid = bl.LifeData.from_scheme(bl.Scheme.hybrid1(9, 3, time=9), [1, 2, 4])
    for data in (bl.datasets.load("aluminium_cells"), hybrid):
        with pytest.raises(bl.DataError, match="exact only"):
            bl.fit(data, "weibull").interval(method="pivotal")
    with pytest.raises(bl.DataError, match="proportional-hazard"):
        bl.fit(FLUID, "lognormal").interval(method="pivotal")
    with pytest.raises(bl.DataError, match="priors"):
        bl.fit(FLUID, "weibull", priors="default").interval(method="pivotal")
    with pytest.raises(bl.DataError, match="pivotal"):
        bl.fit(FLUID, "weibull").mean_life(method="plug-in")


@pytest.mark.parametrize(("method", "numerator"), [("mle", 8), ("inverse", 7)])
def test_the_bootstrap_repeats_the_scheme_and_the_estimator(method, numerator):
    fit, options = bl.fit(FLUID, "exponential", method), {"replicates": 20_000, "random_seed": 1}
    # A replicate is the estimate times 2 numerator / chi2(16), and t is an exact pivot.
    expected = fit.params["rate"] * 2 * numerator / stats.chi2(16).isf(TAILS)
    table = fit.interval(method="boot-p", **options)
    assert limits(table)[0] == pytest.approx(expected, rel=0.02)
    assert table.attrs == {"replicates": 20_000, "failed": 0, "scheme": str(FLUID.scheme)}
    assert limits(fit.interval(method="boot-t", **options))[0] == pytest.approx(
        EXACT_RATE, rel=0.02
    )


def test_boot_t_studentises_each_replicate_by_its_own_error():
    data = bl.LifeData.complete([0.4, 1.1, 1.9, 3.2, 9.0, 14.0])
    table = bl.fit(data, "lognormal").interval(method="boot-t", replicates=10_000, random_seed=1)
    students = stats.ttest_1samp(np.log(data.lower), 0).confidence_interval()
    assert limits(table)[0] == pytest.approx(students, abs=0.06)


def test_a_posterior_mode_is_refitted_with_its_priors():
    fit = bl.fit(FLUID, "exponential", priors={"rate": bl.GammaPrior(30, 100)})
    table = fit.interval(method="boot-p", replicates=5000, random_seed=1)
    exposure = stats.gamma(8, scale=1 / fit.params["rate"]).isf(TAILS)
    assert limits(table)[0] == pytest.approx(37 / (100 + exposure), rel=0.01)


def test_failed_replicates_are_counted():
    fit = bl.fit(bl.LifeData.right_censored([2, 4, 5], [1, 1, 0], [1, 1, 18]), "exponential")
    with pytest.warns(bl.EstimateWarning, match="of 2,000 bootstrap replicates failed"):
        table = fit.reliability([0, 3], method="boot-t", random_seed=1)
    assert table.attrs["failed"] / 2000 == pytest.approx(np.exp(-100 * 2 / 96), abs=0.02)
    assert limits(table)[0].tolist() == [1, 1]


def test_replicates_at_the_edge_give_open_ends():
    fit = bl.fit(bl.datasets.load("fluid_34kv"), "gompertz")
    first, again = (fit.interval(method="boot-p", replicates=200, random_seed=1) for _ in "12")
    assert first.loc["shape", "lower"] == 0 and first.equals(again)


def test_an_estimated_limit_has_no_bootstrap_interval():
    fit = bl.fit(bl.datasets.load("glass_strength"), bl.truncated("exponential", lower="estimate"))
    with pytest.warns(bl.EstimateWarning, match="interval for lower.*profile"):
        found = limits(fit.interval(method="boot-p", replicates=200, random_seed=1))
    assert np.isnan(found).tolist() == [[False, False], [True, True]]


def test_no_replicate_is_lost_to_negative_lives():
    life = bl.distribution("rayleigh_lomax", alpha=2, lam=1, sigma=4)
    fit = bl.fit(bl.LifeData.complete(life.ppf(np.linspace(0.04, 0.99, 100))), life.family, "ols")
    assert fit.distribution.sf(0) ** 100 < 0.5  # most unconditional samples would hold one
    table = fit.quantile(0.5, method="boot-p", replicates=39, random_seed=1)
    assert table.attrs["failed"] == 0


def test_slow_fits_get_fewer_replicates_by_default(monkeypatch):
    fit = bl.fit(FLUID, "exponential", "lmoments")
    assert fit.interval(method="boot-p").attrs["replicates"] == 2000
    slow = ESTIMATORS["lmoments"]._replace(effort=20_000)
    monkeypatch.setitem(ESTIMATORS, "lmoments", slow)
    assert fit.interval(method="boot-p").attrs["replicates"] == 200
    assert fit.goodness_of_fit().replicates.max() == 199
    monkeypatch.setitem(ESTIMATORS, "lmoments", slow._replace(effort=80_000))
    assert not fit.goodness_of_fit().replicates.any()
    with pytest.raises(bl.DataError, match="Pass replicates="):
        fit.interval(method="boot-p")
    assert fit.interval(method="boot-p", replicates=50).attrs["replicates"] == 50


def test_bad_options_are_refused():
    fit = bl.fit(FLUID, "weibull")
    with pytest.raises(bl.DataError, match="at least 39"):
        fit.interval(method="boot-p", replicates=38)
    with pytest.raises(bl.DataError, match="'draws' is not an option"):
        fit.interval(method="boot-p", draws=100)
