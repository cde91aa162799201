"""Properties against SciPy and against formulas worked by hand."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import bayeslife as bl
from bayeslife.families.distribution import Distribution
from tests.families import examples
from tests.families.examples import numeric

INF = np.inf
SCIPY = [
    (
        "weibull",
        {"shape": [0.3, 1, 4, 60], "scale": 1e-6},
        stats.weibull_min([0.3, 1, 4, 60], scale=1e-6),
    ),
    ("gamma", {"shape": [0.05, 2.5, 900], "rate": 1e-7}, stats.gamma([0.05, 2.5, 900], scale=1e7)),
    ("lognormal", {"mu": 0, "sigma": [0.05, 1, 4]}, stats.lognorm([0.05, 1, 4])),
    (
        "lomax",
        {"shape": [0.5, 1, 1.01, 2, 2.5, 3.5, 4.01], "scale": 3},
        stats.lomax([0.5, 1, 1.01, 2, 2.5, 3.5, 4.01], scale=3),
    ),
    ("loglogistic", {"shape": [4.5, 9], "scale": 2}, stats.fisk([4.5, 9], scale=2)),
]


@pytest.mark.parametrize("form", [str, numeric])
@pytest.mark.parametrize(("name", "params", "expected"), SCIPY, ids=[case[0] for case in SCIPY])
def test_as_scipy(form, name, params, expected):
    d = bl.distribution(form(name), **params)
    assert_allclose(d.stats("mvsk"), expected.stats("mvsk"), rtol=1e-6)
    assert_allclose(d.interval(0.9), expected.interval(0.9), rtol=1e-9)
    for method in ("std", "median", "entropy"):
        assert_allclose(getattr(d, method)(), getattr(expected, method)(), rtol=1e-8)


@pytest.mark.parametrize(
    "family", [numeric("lomax"), examples.pareto, bl.truncated("lomax", lower=7)], ids=str
)
def test_heavy_tails(family):
    shape = np.array([0.2, 0.999, 1, 1.001, 1.01, 1.5, 2, 2.01, 6])
    d = bl.distribution(family, **family.named([shape, 3.0]))
    start = d.support()[0]
    with np.errstate(divide="ignore"):
        life = np.where(shape > 1, (3 + start) / (shape - 1), INF)
        assert_allclose(d.mean(), start + life, rtol=1e-7)
        assert_allclose(d.var(), np.where(shape > 2, life**2 * shape / (shape - 2), INF), rtol=1e-7)
    assert_allclose(d.mean_residual_life(start + 6), life * (9 + start) / (3 + start), rtol=1e-7)
    assert_allclose(d.l_scale(), life * shape / np.abs(2 * shape - 1), rtol=1e-7)
    assert_array_equal(d.mgf(1e-9), INF)
    assert_array_equal(np.isnan(d.lorenz(0.5)), shape <= 1)
    assert_array_equal(np.isinf(d.mean_deviation()), shape <= 1)


@pytest.mark.parametrize("family", ["weibull", numeric("weibull")], ids=["closed", "numeric"])
def test_inverse_moments_exist_below_the_shape(family):
    d = bl.distribution(family, shape=2, scale=1)
    assert_allclose(
        d.inverse_moment([0, 1, 1.99, 2, 3]),
        [1, np.pi**0.5, math.gamma(0.005), INF, INF],
        rtol=1e-7,
    )


def test_truncation_makes_moments_exist():
    d = bl.distribution(bl.truncated("lomax", upper=1), shape=1, scale=1)
    assert d.mean() == pytest.approx(2 * np.log(2) - 1, rel=1e-10)
    d = bl.distribution(bl.truncated("exponential", lower=1), rate=1)
    assert d.inverse_moment() == pytest.approx(np.e * special.exp1(1), rel=1e-10)


def test_negative_times_have_whole_moments_only():
    d = bl.distribution(examples.logistic, mu=-2, s=3)
    assert_allclose(d.stats("mvk"), [-2, 3 * np.pi**2, 1.2], rtol=1e-9)
    assert np.isnan(d.moment([0.5, -1])).all()
    assert_allclose(d.mgf([-0.4, 0.1, 0.4]), [INF, np.exp(-0.2) / np.sinc(0.3), INF], rtol=1e-9)


def test_narrow_and_nearly_exponential():
    d = bl.distribution("weibull", shape=1e7, scale=1)
    assert d.std() == pytest.approx(np.pi / 6**0.5 * 1e-7, rel=1e-6)
    assert bl.distribution("lomax", shape=1e12, scale=1e12).mean() == pytest.approx(1, rel=1e-11)
    b = np.geomspace(1e-12, 500, 30)
    mean = bl.distribution("gompertz", shape=1, rate=b).mean()
    assert_allclose(mean, np.exp(b) * special.exp1(b), rtol=1e-11)
    assert bl.distribution("gompertz", shape=1e-9, rate=1).mean() == pytest.approx(
        1 - 1e-9, rel=1e-14
    )


def test_numeric_mean_is_smooth():
    shape = 2 + 1e-6 * np.arange(30)
    mean = bl.distribution(numeric("weibull"), shape=shape, scale=1).mean()
    assert_allclose(np.diff(mean), np.diff(special.gamma(1 + 1 / shape)), rtol=1e-5)


def test_step_in_the_hazard_and_late_start():
    d = bl.distribution(examples.stepped, a=0.5, b=2)
    assert d.mean() == pytest.approx(2 * (1 - np.exp(-0.5)) + np.exp(-0.5) / 2.5, rel=1e-8)
    late = bl.Family("late", {"a": "positive"}, lambda x, a: -examples.pt.maximum(x - a, 0))
    assert_allclose(
        bl.distribution(late, a=[0.1, 3, 50]).stats(), [[1.1, 4, 51], [1] * 3], rtol=1e-7
    )


def test_inconsistent_density_warns():
    wrong = bl.Family(
        "wrong", {"a": "positive"}, lambda x, a: -a * x, log_density=lambda x, a: -a * x
    )
    with pytest.warns(bl.ConvergenceWarning, match="check_family"):
        Distribution(wrong, {"a": 2.0}).mean()  # past the check at first use


def test_expect():
    d, expected = bl.distribution("gamma", shape=2.5, rate=2), stats.gamma(2.5, scale=0.5)
    for func in (np.log, math.sqrt, lambda x: x > 1, lambda x: 1 if x > 1 else 0):
        assert d.expect(func) == pytest.approx(expected.expect(func), rel=1e-6)
    found = d.expect(lb=1, ub=2, conditional=True)
    assert found == pytest.approx(expected.expect(lb=1, ub=2, conditional=True), rel=1e-9)


def test_exponential_by_hand():
    for family in ("exponential", numeric("exponential")):
        d, x, p = bl.distribution(family, rate=2), np.array([0.1, 3]), np.array([0.2, 0.9])
        assert_allclose(d.moment([0, 1, 2, 3, 4], "central"), [1, 0, 1 / 4, 2 / 8, 9 / 16])
        assert_allclose([d.coefficient_of_variation(), d.kurtosis(), d.variance()], [1, 9, 0.25])
        assert_allclose([d.mean_deviation(), d.median_deviation()], [1 / np.e, np.log(2) / 2])
        assert_allclose(d.lmoment([1, 2, 3, 4]), [1 / 2, 1 / 4, 1 / 3, 1 / 6])
        assert_allclose(d.lmoment(4, standardize=False), 1 / 24)
        assert_allclose(d.lorenz([0, *p, 1]), [0, *(p + (1 - p) * np.log1p(-p)), 1])
        assert_allclose(d.bonferroni([0, *p]), [0, *(d.lorenz(p) / p)])
        assert_allclose(d.incomplete_moment([-1, 0, INF]), [0, 0, 0.5])
        assert_allclose(d.odds(x), np.expm1(2 * x))
        assert_allclose(d.reversed_hazard([-1, 0, *x]), [0, INF, *(2 / np.expm1(2 * x))])
        assert_allclose(d.conditional_reliability(x, 1000), np.exp(-2 * x))
        assert_allclose(d.mean_residual_life([-1, 0, 5, 1e3, 1e6, 1e12, INF]), [1.5] + [0.5] * 6)
        t = np.array([-1e6, -3, 0, 1e-12, 1.999])
        assert_allclose(d.cgf([*t, 2, 3]), [*-np.log1p(-t / 2), INF, INF], rtol=1e-8)
        assert_allclose(d.cf([*t, 50]), 1 / (1 - 0.5j * np.array([*t, 50])), atol=1e-10)


def test_entropies_at_every_order():
    d = bl.distribution("exponential", rate=2)
    q = np.array([1e-3, 0.5, 1 - 1e-9, 1 + 1e-5, 3, 300])  # at 2 the entropy is 0
    renyi = np.log1p(q - 1) / (q - 1) - np.log(2)
    assert_allclose(
        d.renyi_entropy([0, *q, 1, INF]), [INF, *renyi, 1 - np.log(2), -np.log(2)], rtol=1e-8
    )
    assert_allclose(d.tsallis_entropy([0.5, 1, 3]), [2 * (2**0.5 - 1), 1 - np.log(2), -1 / 6])
    # f^2 is not integrable at 0 here, and nor is the root of a Lomax density at infinity.
    assert bl.distribution("weibull", shape=0.5, scale=1).renyi_entropy(2) == -INF
    assert bl.distribution("lomax", shape=1, scale=1).renyi_entropy(0.5) == INF


def test_generating_functions_of_heavy_and_light_tails():
    assert_array_equal(bl.distribution("weibull", shape=[0.5, 0.999], scale=1).mgf(1e-6), INF)
    assert bl.distribution("lognormal", mu=0, sigma=0.01).mgf(1e-3) == INF
    t = np.array([-2, 1, 30])
    rayleigh = 1 + t * np.pi**0.5 / 2 * special.erfcx(-t / 2)
    assert_allclose(bl.distribution("weibull", shape=2, scale=1).mgf(t), rayleigh, rtol=1e-9)
    t = np.array([-40, 0.01, 1, 1e4])
    lomax = 1 + 1j * t * np.exp(-1j * t) * special.exp1(-1j * t)
    assert_allclose(bl.distribution("lomax", shape=1, scale=1).cf(t), lomax, atol=1e-9)
    d = bl.distribution(numeric("gamma"), shape=[[0.3], [50]], rate=1)
    assert_allclose(d.cf(t), (1 - 1j * t) ** -np.array([[0.3], [50]]), atol=1e-9)


def test_modes():
    theta = np.array([0.05, 0.25, 0.45, 0.6])
    d = bl.distribution("xgamma", theta=theta)
    with np.errstate(invalid="ignore"):
        inner = (1 + np.sqrt(1 - 2 * theta)) / theta
    assert_allclose(d.modes(), np.column_stack([np.zeros(4), inner]), rtol=1e-6)
    assert_allclose(d.mode(), np.where(d.pdf(inner) > d.pdf(0), inner, 0), rtol=1e-6)
    assert_allclose(
        bl.distribution("gamma", shape=[0.5, 1, 3], rate=1).mode(), [0, 0, 2], rtol=1e-6
    )
    assert bl.distribution(bl.truncated("gamma", 1, 2), shape=[1, 9], rate=1).mode().tolist() == [
        1,
        2,
    ]
    assert len(bl.distribution(examples.two_modes, w=0.3, late=9).modes()) == 2


@pytest.mark.parametrize(
    ("family", "params", "expected"),
    [
        ("weibull", {"shape": [0.999, 1, 1.001], "scale": 5}, "decreasing constant increasing"),
        ("gamma", {"shape": [1e-4, 1, 3], "rate": 5}, "decreasing constant increasing"),
        ("lognormal", {"mu": 0, "sigma": [0.01, 6]}, "upside-down upside-down"),
        ("xgamma", {"theta": [0.01, 5]}, "bathtub bathtub"),
        ("lindley", {"theta": [0.01, 50]}, "increasing increasing"),
        (bl.truncated("lomax", upper=50), {"shape": [1], "scale": 1}, "bathtub"),
        (examples.incomplete_gamma, {"a": [0.5, 1, 2], "b": 1}, "decreasing constant increasing"),
        (
            examples.two_modes,
            {"w": [0.3], "late": 9},
            "increasing-decreasing-increasing-decreasing-increasing",
        ),
    ],
)
def test_hazard_shape(family, params, expected):
    assert bl.distribution(family, **params).hazard_shape().tolist() == expected.split()


def test_hazard_and_density_at_the_ends():
    for scale in (1e-30, 1, 1e30):
        d = bl.distribution("weibull", shape=[0.9, 1, 1.1], scale=scale)
        assert_allclose([d.pdf(0), d.hazard(0), d.hazard(INF)[::-1]], [[INF, 1 / scale, 0]] * 3)
    d = bl.distribution("gamma", shape=[0.5, 1, 2], rate=3)
    assert_allclose([d.hazard(0), d.hazard(INF)], [[INF, 3, 0], [3, 3, 3]])
    assert bl.distribution("xrama", theta=2.5).hazard(INF) == pytest.approx(2.5)
    d = bl.distribution("rayleigh_lomax", alpha=[0.4, 0.5, 0.6], lam=2, sigma=1)
    assert_allclose(d.pdf(-2), [INF, 0.25, 0])
    assert bl.distribution("lognormal", mu=0, sigma=1).pdf(0) == 0


def test_formula_that_underflows():
    d = bl.distribution(examples.incomplete_gamma, a=2.5, b=2)
    assert_allclose(d.mgf([1, 2.1]), [2**2.5, INF], rtol=1e-9)
    with pytest.warns(bl.ConvergenceWarning, match="underflows"):
        assert np.isnan(d.hazard(1000))
    with pytest.warns(bl.ConvergenceWarning):
        d.mgf(1.999)


def orders(x, y):
    return list(x.stochastic_orders(y).values())


def test_stochastic_orders():
    short, long = (bl.distribution("xrama", theta=theta) for theta in (2, 1.9))
    assert orders(short, long) == ["smaller"] * 4
    assert orders(long, short) == ["larger"] * 4
    exponential = bl.distribution("exponential", rate=1)
    assert orders(exponential, bl.distribution("weibull", shape=1, scale=1)) == ["equal"] * 4
    assert (
        orders(exponential, bl.distribution(examples.incomplete_gamma, a=1, b=1)) == ["equal"] * 4
    )
    # The same mean and a rising hazard: less residual life at every age, but the curves cross.
    wearing = bl.distribution("gamma", shape=2, rate=2.001)
    assert orders(wearing, exponential) == ["neither", "neither", "smaller", "neither"]
    # The hazards are 1 and 1 / (2 + x), but the ratio of the densities first falls.
    assert orders(exponential, bl.distribution("lomax", shape=1.5, scale=2)) == [
        "neither",
        *["smaller"] * 3,
    ]
    for window, verdict in (({"upper": 2}, "smaller"), ({"lower": 2}, "larger")):
        part = bl.distribution(bl.truncated("exponential", **window), rate=1)
        assert orders(part, exponential) == [verdict] * 4
    rates = bl.distribution("exponential", rate=[2, 0.5])
    assert rates.stochastic_orders(exponential)["usual"].tolist() == ["smaller", "larger"]


def test_order_statistics():
    d, r = bl.distribution("exponential", rate=1), np.array([1, 3, 7])
    kth = d.order_statistic(r, 7)
    spacings = 1 / np.arange(7, 0, -1)
    assert_allclose(kth.stats(), np.cumsum([spacings, spacings**2], axis=1)[:, r - 1], rtol=1e-9)
    x = np.array([[1e-9], [0.4], [3]])
    assert_allclose(kth.cdf(x), stats.binom.sf(r - 1, 7, d.cdf(x)), rtol=1e-11)
    assert_allclose(kth.pdf(x), stats.beta.pdf(d.cdf(x), r, 8 - r) * d.pdf(x), rtol=1e-11)
    h = np.array([1e-200, 1e-15, 0.3, 2, 80, 5000])[:, None]
    assert_allclose(kth.cumulative_hazard(kth.inverse_cumulative_hazard(h)) / h, 1, rtol=1e-10)
    assert_allclose(kth.hazard([[1e5], [INF]]), [8 - r] * 2)
    assert_allclose(kth.pdf(0), [7, 0, 0])
    assert_allclose(d.k_out_of_n(5, 7).sf(0.4), kth.sf(0.4)[1])
    assert d.parallel(10_000).mean() == pytest.approx(special.psi(10_001) + np.euler_gamma)
    assert d.parallel(5).mode() == pytest.approx(np.log(5))
    assert d.series(2).parallel(2).mean() == pytest.approx(0.75)
    # Two units with no mean life make a series system that has one.
    heavy = bl.distribution("lomax", shape=0.75, scale=1)
    assert_allclose([heavy.series(2).mean(), heavy.parallel(2).mean()], [2, INF])


CALLS = {
    "moment": (2.5,), "incomplete_moment": (1,), "lmoment": (3,), "mgf": (0.1,), "cf": (1,),
    "renyi_entropy": (2,), "tsallis_entropy": (0.5,), "lorenz": (0.3,), "mean_residual_life": (1,),
    "kurtosis": (), "mode": (), "entropy": (), "mean_deviation": (), "median_deviation": (),
    "expect": (),
}  # fmt: skip


@pytest.mark.parametrize("method", CALLS)
def test_batches_equal_single_distributions(method):
    family, args = numeric("weibull"), CALLS[method]
    batch = bl.Distribution(
        family, {"shape": np.array([[2], [3], [np.nan]]), "scale": np.array([1, 4])}
    )
    found = getattr(batch, method)(*args)
    single = getattr(bl.distribution(family, shape=3, scale=1), method)(*args)
    assert found.shape == (3, 2) and np.isscalar(single)
    assert found[1, 0] == pytest.approx(single, rel=1e-9)
    assert np.isnan(found[2]).all()
    assert getattr(bl.distribution(family, shape=[], scale=1), method)(*args).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.renyi_entropy(-1), "order is -1"),
        (lambda d: d.lmoment(0), "order is 0"),
        (lambda d: d.moment(1.5, "central"), "whole number"),
        (lambda d: d.moment(2, "centre"), "Did you mean 'central'"),
        (lambda d: d.stats("mx"), "mvsk"),
        (lambda d: d.interval(95), "confidence is 95"),
        (lambda d: d.order_statistic(4, 3), "only 3 units"),
        (lambda d: d.parallel(0), "n is 0"),
        (lambda d: d.pdf("soon"), "x is 'soon'"),
        (lambda d: d.pdf([1, 2, 3]), "do not broadcast"),
        (lambda d: d.rvs(3), "does not hold"),
        (lambda d: d.expect(lb=2, ub=1), "lb cannot be above"),
        (lambda d: d.stochastic_orders("weibull"), "not a distribution"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(bl.DataError, match=message):
        call(bl.distribution("exponential", rate=[1, 2]))


def test_formula_that_loses_its_digits_in_both_tails():
    pt = examples.pt
    naive = bl.Family("naive", examples.TWO, lambda x, a, b: pt.log(1 - (1 - pt.exp(-b * x)) ** a))
    a = np.array([0.06, 0.3, 1, 3])
    d = bl.distribution(naive, a=a, b=2)
    assert_allclose(d.mean(), (special.psi(a + 1) + np.euler_gamma) / 2, rtol=1e-8)
    assert d.hazard_shape().tolist() == ["decreasing", "decreasing", "constant", "increasing"]
