import mpmath
import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayeslife as bl
from bayeslife.families.catalogue import FAMILIES
from bayeslife.planning import evaluate

WEIBULL = {"shape": 2.0, "scale": 100.0}
SCHEMES = [
    bl.Scheme.progressive([0]),
    bl.Scheme.progressive([3, 0, 5, 0, 1]),
    bl.Scheme.progressive("400,0*99"),
    bl.Scheme.progressive("2*300"),
    bl.Scheme.type2(1500, 700),
    bl.Scheme.complete(500),
    bl.Scheme.first_failure([1, 0, 2], 5),
]


@pytest.mark.parametrize("scheme", SCHEMES, ids=str)
def test_exponential_closed_forms(scheme):
    rate, m = 0.003, len(scheme.at_risk)
    test = evaluate("exponential", {"rate": rate}, scheme)
    assert_allclose(test.information, m / rate**2, rtol=1e-9)
    assert_allclose(test.duration, np.sum(1 / (rate * scheme.at_risk)), rtol=1e-9)
    assert_allclose(test.time_on_test, m / rate, rtol=1e-9)
    assert_allclose(test.se, m**-0.5, rtol=1e-9)
    at_200 = evaluate("exponential", {"rate": rate}, scheme, t=200)
    assert_allclose(at_200.se, 0.6 * np.exp(-0.6) / np.sqrt(m), rtol=1e-9)


def test_duration_distribution_against_the_alternating_sum_in_high_precision():
    scheme = bl.Scheme.progressive("100,0*30,150,1*28,20")
    test, rates = evaluate("weibull", WEIBULL, scheme), scheme.at_risk.tolist()
    shares = [1e-4, 0.05, 0.5, 0.999]
    times = test.duration_quantile(shares)
    with mpmath.workdps(120):
        factors = [mpmath.fprod(mpmath.mpf(b) / (b - a) for b in rates if b != a) for a in rates]
        terms = list(zip(factors, rates, strict=True))
        exact = [
            float(1 - sum(c * mpmath.exp(-a * mpmath.mpf(t / 100) ** 2) for c, a in terms))
            for t in times
        ]
        mean = float(100 * mpmath.gamma(1.5) * sum(c / mpmath.sqrt(a) for c, a in terms))
    assert_allclose(exact, shares, atol=1e-7)
    assert_allclose(test.duration_cdf(times), shares, rtol=1e-9)
    assert_allclose(test.duration, mean, rtol=1e-9)


def test_complete_samples_have_the_textbook_information():
    shape, scale, rest = 2.0, 100.0, 1 - np.euler_gamma
    one = [
        [(np.pi**2 / 6 + rest**2) / shape**2, -rest / scale],
        [-rest / scale, (shape / scale) ** 2],
    ]
    test = evaluate("weibull", WEIBULL, bl.Scheme.complete(300))
    assert_allclose(test.information, 300 * np.array(one), rtol=1e-9)
    assert_allclose(test.covariance, np.linalg.inv(300 * np.array(one)), rtol=1e-9)
    test = evaluate("lognormal", {"mu": 3, "sigma": 0.5}, bl.Scheme.complete(40), p=0.01)
    assert_allclose(test.se, 0.5 * np.sqrt((1 + stats.norm.ppf(0.01) ** 2 / 2) / 40), rtol=1e-9)


@pytest.mark.parametrize(("name", "values"), [("weibull", WEIBULL), ("xrama", {"theta": 1.5})])
def test_information_is_the_covariance_of_the_score_in_tests_run_unit_by_unit(name, values):
    removed, size, rng = [4, 0, 6, 0, 0, 3], 40_000, np.random.default_rng(1)
    lives = bl.distribution(name, **values).rvs((size, 19), rng)
    times = np.empty((size, len(removed)))
    for stage, count in enumerate(removed):
        lives.sort(axis=1)
        times[:, stage] = lives[:, 0]
        lives = rng.permuted(lives[:, 1:], axis=1)[:, count:]

    def loglik(parameter, factor):
        d = bl.distribution(name, **values | {parameter: values[parameter] * factor})
        return (d.logpdf(times) + removed * d.logsf(times)).sum(axis=1)

    score = np.array(
        [(loglik(k, 1 + 1e-5) - loglik(k, 1 - 1e-5)) / 2e-5 / values[k] for k in values]
    )
    test = evaluate(name, values, removed)
    for found, sample in (
        (test.information.to_numpy(), score[:, None] * score),
        (test.duration, times[:, -1]),
        (test.time_on_test, times @ np.add(removed, 1)),
    ):
        assert np.all(abs(found - sample.mean(axis=-1)) < 4 * sample.std(axis=-1) / size**0.5)


@pytest.mark.parametrize(
    "family",
    [*(name for name in FAMILIES if name != "rayleigh_lomax"), bl.truncated("xgamma", 0.2, 3)],
    ids=str,
)
def test_every_family_against_the_score_of_its_density(family):
    family = FAMILIES.get(family, family)
    values = {name: np.mean(each.typical) for name, each in family.parameters.items()}
    # Gauss–Legendre nodes, crowded toward both ends of the probability scale.
    nodes, weights = np.polynomial.legendre.leggauss(200)
    u = stats.beta(4, 4).cdf((nodes + 1) / 2).clip(max=1 - 1e-13)
    weights = weights / 2 * stats.beta(4, 4).pdf((nodes + 1) / 2)
    x = bl.distribution(family, **values).ppf(u)

    def logpdf(name, step):
        return bl.distribution(family, **values | {name: values[name] + step}).logpdf(x)

    score = np.array([(logpdf(name, 1e-5) - logpdf(name, -1e-5)) / 2e-5 for name in values])
    test = evaluate(family, values, bl.Scheme.complete(7))
    assert_allclose(test.information, 7 * (score * weights) @ score.T, rtol=1e-6, atol=1e-7)


def test_priors_are_averaged_over():
    test = evaluate("exponential", {"rate": bl.GammaPrior(20, 40)}, [2, 0, 1], t=1)
    assert_allclose(test.duration, 40 / 19 * (1 / 6 + 1 / 3 + 1 / 2), rtol=3e-3)
    variance = stats.gamma(20, scale=1 / 40).expect(lambda r: (r * np.exp(-r)) ** 2 / 3)
    assert_allclose(test.se, variance**0.5, rtol=3e-3)
    first = evaluate("exponential", {"rate": bl.GammaPrior(20, 40)}, [4])
    assert_allclose(first.duration_quantile(0.9), stats.lomax(20, scale=8).ppf(0.9), rtol=3e-3)
    with pytest.warns(bl.EstimateWarning, match="few extreme"):  # E[1 / rate] is infinite
        evaluate("exponential", {"rate": bl.GammaPrior(1, 1)}, [2, 0, 1])


def test_heavy_tails():
    # The second of two Lomax lives has the mean 2 / (shape - 1) - 1 / (2 shape - 1).
    test = evaluate("lomax", {"shape": 1.02, "scale": 1}, [0, 0])
    assert_allclose(test.duration, 2 / 0.02 - 1 / 1.04, rtol=1e-6)
    heavy = {"shape": 0.5, "scale": 1}
    assert_allclose(evaluate("lomax", heavy, "0*3,6").duration, 2, rtol=1e-9)
    with pytest.warns(bl.EstimateWarning, match="infinite"):
        test = evaluate("lomax", heavy, [6, 0, 1])
    assert test.duration == np.inf
    assert np.isfinite(test.duration_quantile(0.95))


def test_support_below_zero():
    values = {"alpha": 2, "lam": 1, "sigma": 2}
    with pytest.warns(bl.EstimateWarning, match="11.8% of units a life below 0"):
        test = evaluate("rayleigh_lomax", values, [0, 0, 0], p=0.5)
    exact = integrate.quad(lambda x: 1 - (-np.expm1(-((1 + x) ** 4) / 8)) ** 3, 0, 9)[0]
    assert_allclose(test.duration, exact, rtol=1e-4)
    values = {"alpha": 1, "lam": 1, "sigma": 100}
    with pytest.raises(bl.DataError, match="infinite"):
        evaluate("rayleigh_lomax", values, [0, 0, 0])
    assert evaluate(bl.truncated("rayleigh_lomax", lower=0), values, [0, 0, 0]).se > 0


def test_irregular_models_are_refused():
    twins = bl.Family("twins", {"a": "positive", "b": "positive"}, lambda x, a, b: -a * b * x)
    shifted = bl.Family(
        "shifted",
        {"a": "positive"},
        lambda x, a: -(x - a) - pt.square(x - a),
        support=lambda a: (a, np.inf),
    )
    for family, values, message in (
        (twins, {"a": 1, "b": 2}, "singular"),
        (shifted, {"a": 1}, "moves an end"),
        (bl.truncated("xgamma", upper="estimate"), {"theta": 1, "upper": 3}, "is estimated"),
    ):
        with pytest.raises(bl.DataError, match=message):
            evaluate(family, values, [1, 0, 2])
    with pytest.warns(bl.EstimateWarning, match="cannot fix the 2 parameters"):
        evaluate("weibull", WEIBULL, [9])
