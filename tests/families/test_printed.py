"""Families that are typed as papers print them, with no care for floating point."""

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.models.model import model_of
from tests.families.examples import PLAIN, TWO, logp_and_gradient
from tests.families.printed import RELIABILITY, exactly, printed

# In these the upper tail cancels in a way that no rule mends. The others hold to exp(-300).
CANCELLING = {"alpha_power", "transmuted"}


@pytest.mark.parametrize("name", RELIABILITY)
def test_both_tails_against_mpmath(name):
    family = printed(name)
    values = dict(zip(family.names, [0.6, 1.7, 2.3, 0.8], strict=False))
    d = bl.distribution(family, **values)
    hazards = [1e-60, 1e-20, 1e-6, 0.5, 10] + [50, 300] * (name not in CANCELLING)
    times = d.inverse_cumulative_hazard(hazards)
    log_survival, log_density = np.transpose([exactly(name, x, values) for x in times])
    assert_allclose(-log_survival, hazards, rtol=1e-9)
    assert_allclose(d.logpdf(times), log_density, rtol=1e-10)


def kumaraswamy_weibull(x, a, b, k, s):
    inner = stats.exponweib(a, k, scale=s)
    return np.log(b) + inner.logpdf(x) + (b - 1) * inner.logsf(x)


def marshall_olkin_weibull(x, a, k, s):
    base = stats.weibull_min(k, scale=s)
    return np.log(a) + base.logpdf(x) - 2 * np.log(base.cdf(x) + a * base.sf(x))


LOG_DENSITIES = {
    "exponentiated_exponential": lambda x, a, r: stats.exponweib.logpdf(x, a, 1, scale=1 / r),
    "exponentiated_weibull": lambda x, a, k, s: stats.exponweib.logpdf(x, a, k, scale=s),
    "kumaraswamy_weibull": kumaraswamy_weibull,
    "kumaraswamy_exponential": lambda x, a, b, r: kumaraswamy_weibull(x, a, b, 1, 1 / r),
    "marshall_olkin_exponential": lambda x, a, r: marshall_olkin_weibull(x, a, 1, 1 / r),
    "marshall_olkin_weibull": marshall_olkin_weibull,
    "burr_3": lambda x, c, d, s: stats.burr.logpdf(x, c, d, scale=s),
    "burr_10": lambda x, a, s: stats.exponweib.logpdf(x, a, 2, scale=s),
    "burr_12": lambda x, c, d, s: stats.burr12.logpdf(x, c, d, scale=s),
    "chen": lambda x, b, r: stats.gompertz.logpdf(x**b, r) + np.log(b * x ** (b - 1)),
    "frechet": lambda x, k, s: stats.invweibull.logpdf(x, k, scale=s),
    "half_logistic": lambda x, r: stats.halflogistic.logpdf(x, scale=1 / r),
    "loglogistic": lambda x, k, s: stats.fisk.logpdf(x, k, scale=s),
}


@pytest.mark.parametrize("dataset", ["kevlar", "bladder_cancer"])
@pytest.mark.parametrize("name", LOG_DENSITIES)
def test_fits_against_scipy(name, dataset):
    data = bl.datasets.load(dataset)
    fit = bl.fit(data, printed(name))

    def cost(logs):
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                -data.count @ LOG_DENSITIES[name](data.lower, *np.exp(logs)), nan=1e9
            )

    found = np.log(list(fit.params.values()))
    assert fit.loglik == pytest.approx(-cost(found), rel=1e-10)
    slopes = [
        (cost(found + step) - cost(found - step)) / 2e-6 for step in 1e-6 * np.eye(len(found))
    ]
    assert np.abs(slopes).max() < 1e-3
    rival = optimize.minimize(cost, 0 * found, method="L-BFGS-B", bounds=[(-5, 5)] * len(found))
    assert fit.loglik > -rival.fun - 1e-7


@pytest.mark.parametrize(
    "dataset", ["kevlar", "bladder_cancer", "glass_strength", "vinyl_chloride", "repair_times"]
)
def test_exponentiated_weibull_on_the_bundled_data(dataset):
    data = bl.datasets.load(dataset)
    times = np.repeat(data.lower, data.count)
    fit = bl.fit(data, printed("exponentiated_weibull"))
    a, k, s = fit.params.values()
    assert fit.loglik == pytest.approx(stats.exponweib.logpdf(times, a, k, scale=s).sum())
    rival = stats.exponweib.fit(times, floc=0)
    assert fit.loglik > stats.exponweib.logpdf(times, *rival).sum() - 1e-7


def test_the_higher_of_two_hills_is_found():
    fit = bl.fit(bl.datasets.load("bladder_cancer"), printed("marshall_olkin_weibull"))
    assert fit.loglik > -409.6  # the eight best starts all lead to -410.09


def test_a_limit_along_a_curved_ridge_is_an_edge():
    data = bl.datasets.load("fluid_34kv")
    with pytest.warns(bl.BoundaryWarning, match="d → ∞ and s → ∞"):
        fit = bl.fit(data, printed("burr_12"))
    assert fit.loglik == pytest.approx(bl.fit(data, "weibull").loglik, abs=1e-4)


def test_study_agrees_with_the_built_in_family():
    own, built_in = (
        bl.study(family, dict(zip(names, [2, 3], strict=True)), bl.Scheme.type2(40, 30),
                 replications=50, random_seed=1, workers=1).table
        for family, names in ((printed("loglogistic"), "ks"), ("loglogistic", ["shape", "scale"]))
    )  # fmt: skip
    assert_allclose(own[["mean", "coverage"]], built_in[["mean", "coverage"]], rtol=1e-6)


def test_study_of_the_exponentiated_weibull_loses_no_sample():
    values, scheme = {"a": 2, "k": 1.5, "s": 1}, bl.Scheme.complete(100)
    found = bl.study(
        printed("exponentiated_weibull"), values, scheme, replications=50, random_seed=1, workers=1
    )
    assert found.table["failed"].max() == 0


def test_failure_at_zero_where_the_density_is_finite():
    times = [0, 0.4, 1.1, 2.5]
    fit = bl.fit(bl.LifeData.complete(times), printed("half_logistic"))
    assert fit.loglik == pytest.approx(LOG_DENSITIES["half_logistic"](times, **fit.params).sum())
    with pytest.raises(bl.DataError, match="exactly 0"):
        bl.fit(bl.LifeData.complete(times), printed("exponentiated_weibull"))


def test_density_on_the_end_of_the_support():
    d = bl.distribution(printed("exponentiated_exponential"), a=[0.3, 1, 3], r=2)
    assert_allclose(d.pdf(0), [np.inf, 2, 0])
    shifted = bl.Family(
        "shifted", TWO, lambda x, a, b: -((x - b) ** a), support=lambda b: (b, np.inf)
    )
    assert_allclose(bl.distribution(shifted, a=[0.3, 1, 3], b=2).pdf(2), [np.inf, 1, 0])
    held = bl.fixed(printed("exponentiated_exponential"), a=1)
    assert bl.fit(bl.LifeData.complete([0, 1, 3]), held).params["r"] == pytest.approx(0.75)


def test_a_likelihood_that_has_lost_its_digits_is_not_trusted():
    """With a huge power of a sum close to 1, survival rounds to 1 while the hazard does not."""

    def reliability(m, x, a, b):
        return ((m.exp(-b * x) + m.exp(-2 * b * x) + 2 * (1 + b * x) ** -3) / 4) ** a

    family = bl.Family("raised", TWO, lambda x, a, b: pt.log(reliability(pt, x, a, b)))
    data = bl.LifeData.complete([1.0])
    points = np.array([[1e3, 1e-3], [1e20, 1e-18]])
    with mp.workdps(60):
        right = [float(mp.log(-mp.diff(lambda x, p=p: reliability(mp, x, *p), 1))) for p in points]
    assert right[1] < -200
    found = log_likelihood(model_of(family), data.batch, natural=True).value(points)
    assert_allclose(found, [right[0], -np.inf], rtol=1e-10)
    for point, value in zip(points, found, strict=True):
        with pm.Model():
            life = bl.observe("life", family.dist(*point), data)
        assert_allclose(pm.logp(life, data.lower).eval(mode=PLAIN), value)


def test_an_infinite_likelihood_is_not_trusted():
    def untraceable(x, a, b):
        return -b * x * a ** np.arange(2.0) @ np.array([1.0, 0.0])

    def overflows(x, a, b):
        return pt.log(b) + untraceable(x, a, b) + pt.switch(a > 1e3, np.inf, 0.0)

    family = bl.Family("spiked", TWO, untraceable, log_density=overflows)
    likelihood = log_likelihood(model_of(family), bl.LifeData.complete([2.0]).batch, natural=True)
    assert likelihood.value(np.array([[1.0, 1.0], [1e4, 1.0]])).tolist() == [-2, -np.inf]


PIECEWISE = {
    "switch": lambda x, a, b: -pt.switch(x < 2, a * x, a * x + (x - 2) ** b),
    "maximum": lambda x, a, b: -a * x - pt.maximum(x - 2, 0) ** b,
    "factor": lambda x, a, b: -a * (x + pt.switch(x > 2, (x - 2) ** b, 0) * a / a**2),
    "shared": lambda x, a, b: (
        -a * x - pt.switch((x > 2) & (x < 3), late := (x - 2) ** b, 0) - pt.switch(x < 3, 0, late)
    ),
    "vector": lambda x, a, b: (
        -a * x - pt.switch(x > (cuts := np.array([2.0, 1e200])), (x - cuts) ** b, 0).sum()
    ),
}


@pytest.mark.parametrize("name", PIECEWISE)
def test_nan_in_a_branch_that_is_not_taken(name):
    family = bl.Family(name, TWO, PIECEWISE[name])
    data = bl.LifeData.right_censored([0.5, 1.5, 2, 2.5, 4, 5], [1, 1, 0, 1, 1, 0])

    def by_hand(p):
        past = np.maximum(data.lower - 2, 0)
        hazard = p[0] + p[1] * past ** (p[1] - 1)
        return np.log(hazard[data.upper < np.inf]).sum() - (p[0] * data.lower + past ** p[1]).sum()

    point = np.array([0.3, 1.7])
    right = [by_hand(point), *optimize.approx_fprime(point, by_hand, 1e-8)]
    assert bl.distribution(family, a=0.3, b=1.7).pdf(1) == pytest.approx(0.3 * np.exp(-0.3))
    found = log_likelihood(model_of(family), data.batch, natural=True).evaluate(
        point[None], None, 2
    )
    assert_allclose(found[:3, 0], right, rtol=1e-5)
    assert np.isfinite(found).all()
    with pm.Model() as model:
        bl.observe("life", family.dist(pm.Flat("a"), pm.Flat("b")), data)
    assert_allclose(logp_and_gradient(model, point), right, rtol=1e-5)
