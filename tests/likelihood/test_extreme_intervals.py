"""Intervals that end far beyond any life, and intervals as narrow as a rounding error."""

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.families.catalogue import family_of
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.models.model import model_of
from tests.families.examples import TWO, logp_and_gradient
from tests.families.printed import RELIABILITY, printed

HAIRLINE = bl.LifeData.interval([0.3, 1, 2.2, 3.1, 4.7, 6], [0.1 + 0.2, 1, 2.2, 3.1, 4.7, 6])
EXTREME = bl.LifeData.interval(
    [0, 0, 0, 0.2, 4, 0.2, 3, 0.3, 2.5, 1, 1, 1],
    [1, 9999, 1e300, 9999, 1e9, 1e300, 1e300, 0.1 + 0.2, 2.5 + 1e-12, 1 + 9e-6, 1 + 2e-5, 1],
)


def inspected(limit):
    return bl.LifeData.interval([0, 1, 2, 3, 4], [1, 2, 3, 4, limit], counts=[2, 5, 8, 13, 32])


def decay(h):
    return mp.exp(-h) if h < 1e5 else mp.mpf(0)  # mpmath would work on the exponent for ever


def gompertz(x, shape, rate):
    return decay(rate / shape * mp.expm1(shape * x)) if x < 1e5 else 0


def xgamma(z, theta):
    return (1 + theta + z + z**2 / 2) / (1 + theta) * decay(z)


def overflowing(x, a, b):
    z = a * x**b
    return pt.log((1 + a + z + z**2 / 2) / (1 + a) * pt.exp(-z))


LAWS = [
    ("weibull", lambda x, k, s: decay((x / s) ** k)),
    ("gompertz", gompertz),
    ("gamma", lambda x, k, r: mp.gammainc(k, r * x, regularized=True) if x < 1e5 else 0),
    ("lognormal", lambda x, mu, s: mp.ncdf((mu - mp.log(x)) / s) if x else 1),
    ("lomax", lambda x, k, s: (1 + x / s) ** -k),
    ("power_xgamma", lambda x, theta, beta: xgamma(theta * x**beta, theta)),
    (bl.truncated("gompertz", upper=9999), gompertz),
    (bl.Family("overflowing", TWO, overflowing), lambda x, a, b: xgamma(a * x**b, a)),
    (printed("chen"), lambda x, b, r: RELIABILITY["chen"](mp, x, b, r) if x < 20 else 0),
]


def expected(survival, values):
    """The log-likelihood of EXTREME and its gradient."""

    def total(*p):
        def row(a, b):
            if a == b:
                return -mp.diff(lambda x: survival(x, *p), a)
            return survival(a, *p) - survival(b, *p)

        rows = zip(map(mp.mpf, EXTREME.lower), map(mp.mpf, EXTREME.upper), strict=True)
        return sum(mp.log(row(a, b)) for a, b in rows)

    with mp.workdps(50):
        return [float(mp.diff(total, values, order)) for order in ((0, 0), (1, 0), (0, 1))]


def through_pymc(dist, values):
    with pm.Model() as model:
        bl.observe("life", dist(pm.Flat("a"), pm.Flat("b")), EXTREME)
    return logp_and_gradient(model, values)


@pytest.mark.parametrize(("family", "survival"), LAWS, ids=[str(law[0]) for law in LAWS])
def test_value_and_gradient_against_mpmath(family, survival):
    values, right = (1.3, 0.4), expected(survival, (1.3, 0.4))
    likelihood = log_likelihood(model_of(family), EXTREME.batch, natural=True)
    found = likelihood.evaluate(np.array([values]), None, 2)[:, 0]
    assert_allclose(found[:3], right, rtol=1e-8)
    assert np.isfinite(found).all()
    assert_allclose(through_pymc(family_of(family).dist, values), right, rtol=1e-8)


def test_a_distribution_of_pymc():
    right = expected(LAWS[0][1], (1.3, 2.0))
    assert_allclose(through_pymc(pm.Weibull.dist, (1.3, 2.0)), right, rtol=1e-8)


def test_narrow_intervals_of_lives_that_hardly_vary():
    """Narrow beside the times is not narrow beside their spread."""
    data = bl.LifeData.interval(1e7 + np.array([-2.0, 0, 1]), 1e7 + np.array([0.0, 1, 4]))
    likelihood = log_likelihood(model_of("weibull"), data.batch, natural=True)
    sf = stats.weibull_min(5e6, scale=1e7).sf
    right = np.log(sf(data.lower) - sf(data.upper)).sum()
    assert likelihood.value(np.array([[5e6, 1e7]]))[0] == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("limit", [9999, 1e9, 1e300])
def test_fit_with_a_far_limit(limit):
    fit = bl.fit(inspected(limit), "gompertz")
    assert fit.loglik == pytest.approx(-75.3963506, rel=1e-8)
    assert fit.params["shape"] == pytest.approx(0.7241067681, rel=1e-6)
    right = bl.fit(inspected(np.inf), "gompertz").quantile(0.1, method="profile")
    assert_allclose(fit.quantile(0.1, method="profile"), right, rtol=1e-5)


def test_fit_with_a_hairline():
    fit, times = bl.fit(HAIRLINE, "weibull"), HAIRLINE.lower
    assert fit.params["shape"] == pytest.approx(1.34073439, rel=1e-6)
    assert bl.fit(HAIRLINE, "lognormal").params["sigma"] == pytest.approx(np.log(times).std())
    right = bl.fit(bl.LifeData.complete(times), "weibull").quantile(0.1, method="profile")
    assert_allclose(fit.quantile(0.1, method="profile"), right, rtol=1e-5)


def test_many_fits_with_and_without_a_hairline():
    """A model that is fitted often gets compiled, and the two kinds of data need different code."""
    exact = bl.LifeData.complete(HAIRLINE.lower)
    shapes = [bl.fit(data, "weibull").params["shape"] for data in [exact] * 35 + [HAIRLINE, exact]]
    assert_allclose(shapes, 1.34073439, rtol=1e-6)


@pytest.mark.parametrize("method", ["nuts", "mh", "quadrature"])
def test_posterior_against_a_grid(method):
    lower, counts = np.array([0, 1, 2, 3, 0.3, 4, 4]), np.array([2, 5, 8, 13, 1, 16, 16])
    data = bl.LifeData.interval(lower, [1, 2, 3, 4, 0.1 + 0.2, 9999, 1e300], counts=counts)
    shape, rate = np.meshgrid(np.linspace(1e-3, 1.6, 150), np.linspace(1e-4, 0.2, 300))
    d = stats.gompertz(rate / shape, scale=1 / shape)
    logs = sum(counts[a] * np.log(d.sf(a) - d.sf(a + 1) + 1e-300) for a in range(4))
    weight = np.exp(logs + d.logpdf(0.3) + 32 * d.logsf(4) - shape - rate) * shape * rate
    priors = dict.fromkeys(["shape", "rate"], bl.GammaPrior(2, 1))
    draws = {"nuts": 3000, "mh": 30_000}.get(method)
    post = bl.sample(data, "gompertz", priors, method=method, draws=draws, random_seed=1)
    means = [np.average(x, weights=weight) for x in (shape, rate)]
    assert_allclose(list(post.estimate().values()), means, rtol=0.04)


def test_default_priors_see_a_far_limit_as_survival():
    far, right = (
        bl.sample(inspected(limit), "gompertz", method="quadrature") for limit in (9999, np.inf)
    )
    assert_allclose(far.quantile(0.1), right.quantile(0.1), rtol=1e-4)
