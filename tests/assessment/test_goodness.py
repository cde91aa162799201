"""The table of fit tests, and the bootstrap behind it."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.assessment.significance import p_values
from bayeslife.classical.estimators import estimate
from bayeslife.classical.intervals.repetitions import repetitions
from bayeslife.models.model import Point, model_of

VINYL = bl.datasets.load("vinyl_chloride")
WEIBULL = bl.distribution("weibull", shape=1.5, scale=2)


def said(table):
    return " ".join(table.notes)


def test_xrama_on_vinyl_chloride_gives_the_printed_figures():
    tests = bl.fit(VINYL, "xrama").goodness_of_fit(replicates=0)
    assert tests.statistic[["cvm", "ad"]].round(4).tolist() == [0.0866, 0.6330]
    assert tests.statistic[["ks", "w_star", "a_star"]].round(3).tolist() == [0.127, 0.111, 0.703]
    assert round(tests.p_textbook["ks"], 3) == 0.647
    assert "ignores that the parameters were estimated" in said(tests)


def test_the_bootstrap_agrees_with_scipys():
    tests = bl.fit(VINYL, "exponential").goodness_of_fit(replicates=3000, random_seed=1)
    for name in ("ks", "cvm", "ad"):
        theirs = stats.goodness_of_fit(
            stats.expon,
            VINYL.lower,
            known_params={"loc": 0},
            statistic=name,
            n_mc_samples=1500,
            rng=1,
        )
        assert tests.statistic[name] == pytest.approx(theirs.statistic)
        assert tests.p_bootstrap[name] == pytest.approx(theirs.pvalue, abs=0.04)


@pytest.mark.parametrize(
    "scheme", [bl.Scheme.complete(30), bl.Scheme.progressive("5,0*18,5")], ids=str
)
def test_the_bootstrap_holds_its_level(scheme):
    rng = np.random.default_rng(7)
    estimates = estimate(model_of(WEIBULL.family), scheme.draw(WEIBULL, 1000, rng))
    outcomes = p_values(estimates, scheme=scheme, replicates=19, random_seed=rng)
    assert list(outcomes) == ["ks", "cvm", "ad", "w_star", "a_star", "y2"]
    for outcome in outcomes.values():
        assert 0.03 <= np.mean(outcome.bootstrap <= 0.05) <= 0.07


def test_every_test_rejects_a_wrong_family_under_censoring():
    life = bl.distribution("lognormal", mu=0, sigma=1)
    data = bl.simulate(life, bl.Scheme.random(400, fraction=0.2), random_seed=1)
    tests = bl.fit(data, "weibull").goodness_of_fit(replicates=99, random_seed=1)
    assert len(tests) == 6
    assert (tests.p_bootstrap <= 0.02).all()
    assert tests.p_textbook.drop("y2").isna().all()


def test_a_seed_repeats_and_the_unit_of_time_does_not_matter():
    first, second = (
        bl.fit(bl.LifeData.complete(VINYL.lower * unit), "weibull").goodness_of_fit(
            replicates=99, random_seed=3
        )
        for unit in (1, 1e9)
    )
    np.testing.assert_allclose(first, second, rtol=1e-6)


def test_replicates_are_fitted_by_the_fits_own_estimator():
    # A prior that pins the rate leaves nothing estimated, so the exact null law of ks applies.
    fit = bl.fit(VINYL, "exponential", priors={"rate": bl.GammaPrior(7e6, 1e7)})
    exact = stats.kstest(VINYL.lower, stats.expon(scale=1 / 0.7).cdf).pvalue
    assert fit.goodness_of_fit(random_seed=1).p_bootstrap["ks"] == pytest.approx(exact, abs=0.05)
    by_spacings, by_likelihood = (
        bl.fit(VINYL, "weibull", method).goodness_of_fit(replicates=49) for method in ("mps", "mle")
    )
    assert by_spacings.statistic["ks"] != pytest.approx(by_likelihood.statistic["ks"], abs=1e-3)
    assert by_spacings.statistic["y2"] == pytest.approx(by_likelihood.statistic["y2"])


def test_failed_replicates_are_counted():
    fit = bl.fit(bl.LifeData.right_censored([1, 2], [1, 0], [1, 9]), "exponential")
    with pytest.warns(bl.EstimateWarning, match="left out"):
        tests = fit.goodness_of_fit(random_seed=1)
    assert tests.replicates["ks"] / 999 == pytest.approx(1 - np.exp(-20 / 19), abs=0.05)
    assert "There is no y2" in said(tests)
    assert tests.intervals is None


def test_a_statistic_that_the_fit_fixes_rejects_nothing():
    tests = bl.fit(bl.LifeData.complete([3, 4]), "weibull").goodness_of_fit(replicates=99)
    assert tests.p_bootstrap.tolist() == [1, 1, 1]


def test_replicates_of_a_family_with_negative_lives_are_conditional_on_none():
    params = {"alpha": 1.0, "lam": 1.0, "sigma": 1.0}
    life = bl.distribution("rayleigh_lomax", **params)
    source = Point.of(model_of(life.family), {name: [x] for name, x in params.items()})
    rng, scheme = np.random.default_rng(1), bl.Scheme.complete(50)
    ((_, _, batch),) = repetitions(source, np.zeros(40, int), scheme, 50, rng)
    assert batch.lower.size == 2000
    assert stats.kstest(batch.lower.ravel(), lambda t: 1 - life.sf(t) / life.sf(0)).pvalue > 0.01


def test_a_billion_survivors_are_as_good_as_a_million():
    million, billion = (
        bl.fit(
            bl.LifeData.right_censored(range(1, 22), [1] * 20 + [0], [1] * 20 + [n]), "weibull"
        ).goodness_of_fit(replicates=99, random_seed=1)
        for n in (10**6, 10**9)
    )
    assert billion.statistic["ks"] * 1000 == pytest.approx(million.statistic["ks"], rel=1e-3)
    assert billion.statistic["y2"] == pytest.approx(million.statistic["y2"], rel=1e-3)
    assert billion.p_bootstrap.notna().sum() == 6


def test_billions_of_counted_failures_get_statistics_and_a_reason():
    fit = bl.fit(bl.LifeData.right_censored([1, 2], [1, 1], [10**9] * 2), "exponential")
    tests = fit.goodness_of_fit()
    assert tests.statistic["ks"] == pytest.approx(1 - np.exp(-1 / 1.5))
    assert tests.p_bootstrap.isna().all()
    assert "cannot be simulated again" in said(tests)
    assert "times are tied" in said(tests)


def test_mixed_censoring_gets_the_gap_from_turnbulls_curve():
    data = bl.LifeData.interval([0, 2, 3, 5], [1, 2, 4, np.inf])
    fit = bl.fit(data, "exponential")
    tests = fit.goodness_of_fit()
    gaps = fit.distribution.cdf([1, 2, 2, 3, 4, 5]) - np.array([1, 1, 2, 2, 3, 3]) / 4
    assert tests.statistic.to_dict() == pytest.approx({"ks": abs(gaps).max()}, abs=1e-6)
    assert "failure times are not exact" in said(tests)


@pytest.mark.parametrize(
    "options",
    [
        {"replicates": -1},
        {"replicates": 2.5},
        {"intervals": 2},
        {"intervals": 10**6},
        {"random_seed": "a"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(bl.DataError, match=next(iter(options))):
        bl.fit(VINYL, "weibull").goodness_of_fit(**options)
