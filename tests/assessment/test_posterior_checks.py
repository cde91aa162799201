"""Predictive checks and prior sensitivity, against conjugate results."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

FLUID = bl.datasets.load("fluid_34kv")


def posterior(data, family="exponential", **priors):
    return bl.sample(data, family, priors, method="quadrature", random_seed=1)


def test_the_predictive_check_repeats_the_progressive_scheme():
    exposure = FLUID.count @ FLUID.lower
    check = posterior(FLUID, rate=bl.GammaPrior(2, 1)).predictive_check(
        statistics={"exposure": lambda data: data.count @ data.lower},
        replicates=4000,
        random_seed=1,
    )
    first, total = (
        stats.lomax(10, scale=(1 + exposure) / 19),
        stats.betaprime(8, 10, scale=1 + exposure),
    )
    assert check.p_value["first failure"] == pytest.approx(first.sf(0.19), abs=0.025)
    assert check.p_value["exposure"] == pytest.approx(total.sf(exposure), abs=0.025)
    limits = check.loc["exposure", ["lower", "upper"]].tolist()
    assert limits == pytest.approx(total.interval(0.95), rel=0.07)
    assert "failures" not in check.index  # the scheme fixes their number
    assert len(check.simulated) == 4000
    times = FLUID.lower[FLUID.upper < np.inf]
    assert check.observed["median failure"] == pytest.approx(np.median(times))
    assert check.observed["sd of log failure time"] == pytest.approx(np.log(times).std(ddof=1))


@pytest.mark.parametrize(
    ("scheme", "distance"),
    [
        (bl.Scheme.type1(80, 1.1), "ks"),
        (bl.Scheme.progressive_type1(80, [0.4, 0.6, 0.8, 1, 1.2]), "chi2"),
    ],
    ids=str,
)
def test_the_predictive_check_tells_a_wrong_family_from_the_right_one(scheme, distance):
    data = bl.simulate(bl.distribution("weibull", shape=4, scale=1), scheme, random_seed=2)
    right, wrong = (
        posterior(data, family).predictive_check(random_seed=1)
        for family in ("weibull", "exponential")
    )
    assert right.p_value.between(0.05, 0.95).all()
    assert wrong.p_value[distance] < 0.01
    assert wrong.p_value["sd of log failure time"] > 0.99


@pytest.mark.parametrize(
    "options",
    [{"replicates": 0}, {"statistics": [len]}, {"statistics": {"x": lambda d: d.lower[:2]}}],
)
def test_bad_options_of_the_predictive_check_are_refused(options):
    with pytest.raises(bl.DataError):
        posterior(FLUID).predictive_check(**options)


@pytest.mark.parametrize(
    ("priors", "diagnosis"),
    [
        ({}, "ok"),
        ({"rate": bl.GammaPrior(30, 30)}, "possible conflict of prior and data"),
        ({"rate": bl.GammaPrior(1100, 10_000)}, "strong prior, weak likelihood"),
    ],
)
def test_prior_sensitivity_tells_weak_strong_and_conflicting_priors(priors, diagnosis):
    table = posterior(FLUID, **priors).prior_sensitivity(at=[0, 2])
    assert table.diagnosis.to_dict() == {"rate": diagnosis, "R(0)": "ok", "R(2)": diagnosis}


@pytest.mark.filterwarnings("ignore:DataTree.ds:FutureWarning")
def test_the_log_prior_group_is_the_density_as_stated_and_serves_arviz():
    from arviz_stats import psense

    post = posterior(
        FLUID, "transformed_rayleigh_lomax", alpha=bl.GammaPrior(2, 1), sigma="weak-gamma"
    )
    table = post.prior_sensitivity()
    alpha, sigma = post.draws["alpha"], post.draws["sigma"]
    shape, rate = post.priors["sigma"].settings
    standard = (2 * sigma**2) ** (1 / (2 * alpha))
    expected = stats.gamma.logpdf(alpha, 2) + stats.gamma.logpdf(standard, shape, scale=1 / rate)
    np.testing.assert_allclose(post.idata["log_prior"]["joint"], expected)
    for group in ("prior", "likelihood"):
        assert table[group]["alpha"] == pytest.approx(
            float(psense(post.idata, group=group)["alpha"])
        )
