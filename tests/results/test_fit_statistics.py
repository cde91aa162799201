import numpy as np
import pytest

import bayeslife as bl

FLUID = bl.datasets.load("fluid_34kv")


def test_criteria_are_those_of_compare():
    ranking = bl.compare(FLUID, ["weibull", "exponential"])
    for family, k in (("weibull", 2), ("exponential", 1)):
        fit = bl.fit(FLUID, family)
        assert [fit.aic, fit.bic] == pytest.approx(ranking.loc[family, ["aic", "bic"]].tolist())
        assert [fit.aic, fit.bic] == pytest.approx(k * np.array([2, np.log(19)]) - 2 * fit.loglik)


def test_covariance_is_the_inverse_of_the_observed_information():
    fit = bl.fit(FLUID, "weibull")
    shape, scale = fit.params.values()
    z, r = np.log(FLUID.lower / scale), FLUID.n_failures
    h = FLUID.count * np.exp(shape * z)
    cross = -shape / scale * h @ z
    information = [[r / shape**2 + h @ z**2, cross], [cross, r * (shape / scale) ** 2]]
    assert list(fit.covariance.index) == list(fit.covariance.columns) == ["shape", "scale"]
    assert fit.covariance.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-5)


@pytest.mark.parametrize(
    ("family", "method"),
    [
        ("lognormal", "rrx"),
        ("gamma", "mps"),
        (bl.truncated("exponential", lower="estimate"), "mle"),
    ],
    ids=str,
)
def test_covariance_agrees_with_the_standard_errors(family, method):
    fit = bl.fit(FLUID, family, method)
    se = np.array(list(fit.se.values()))
    assert np.sqrt(np.diag(fit.covariance)) == pytest.approx(se, nan_ok=True)
    assert (fit.covariance.isna().to_numpy() == np.isnan(np.outer(se, se))).all()
