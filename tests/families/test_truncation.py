"""Truncated and power families, and quantiles in bulk."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

SHARES = np.array([1e-3, 0.3, 0.9])


@pytest.mark.parametrize(("lower", "width"), [(5e3, 2.0), (1e6, 3.0), (800.0, np.inf), (1.0, 1e-4)])
def test_window_far_in_the_upper_tail(lower, width):
    """The exponential forgets its past, so the window can be moved to 0."""
    d = bl.distribution(bl.truncated("exponential", lower, lower + width), rate=1)
    expected = stats.truncexpon(width) if width < np.inf else stats.expon()
    x = expected.ppf(SHARES)
    assert_allclose(d.pdf(lower + x), expected.pdf(x), rtol=1e-9)
    assert_allclose(d.cdf(lower + x), SHARES, rtol=1e-6)
    assert_allclose(d.ppf(SHARES) - lower, x, rtol=1e-6)
    assert d.mean() == pytest.approx(lower + expected.mean(), rel=1e-9)
    assert d.entropy() == pytest.approx(expected.entropy(), rel=1e-7)
    variance = expected.var() if width > 1 else width**2 / 12
    assert d.var() == pytest.approx(variance, rel=1e-6)


@pytest.mark.parametrize("window", [(-61, -60), (60, 61), (-1, 2)])
def test_lognormal_window_is_a_truncated_normal(window):
    d = bl.distribution(bl.truncated("lognormal", *np.exp(window)), mu=0, sigma=1)
    expected = stats.truncnorm(*window)
    z = expected.ppf(SHARES)
    assert_allclose(np.log(d.ppf(SHARES)), z, rtol=1e-11)
    assert_allclose(d.logpdf(np.exp(z)), expected.logpdf(z) - z, rtol=1e-10)
    assert_allclose(d.sf(np.exp(z)), 1 - SHARES, rtol=1e-9)
    assert d.mean() == pytest.approx(expected.expect(np.exp, epsabs=0), rel=1e-8)


def test_window_far_in_the_lower_tail_is_a_power_law():
    d = bl.distribution(bl.truncated("weibull", upper=1), shape=50, scale=1e10)
    assert_allclose(d.ppf(SHARES), SHARES ** (1 / 50), rtol=1e-10)
    assert_allclose(d.stats("mvsk"), stats.powerlaw.stats(50, moments="mvsk"), rtol=1e-7)


def test_power_of_the_exponential_is_the_weibull():
    d = bl.distribution(bl.power("exponential"), rate=8, beta=3)
    expected = stats.weibull_min(3, scale=0.5)
    assert_allclose(d.logpdf(SHARES), expected.logpdf(SHARES), rtol=1e-12)
    assert_allclose(d.stats("mvsk"), expected.stats("mvsk"), rtol=1e-9)


@pytest.mark.parametrize("family", ["xgamma", bl.truncated("rani", 0, 30)], ids=str)
def test_many_quantiles_of_one_distribution(family):
    """So many are read from a table, which must be as good as the search."""
    d = bl.distribution(family, theta=0.2)
    q = np.geomspace(1e-15, 0.999, 40_000)
    assert_allclose(d.cdf(d.ppf(q)), q, rtol=1e-10)
    assert_allclose(d.sf(d.isf(q[q > 1e-4])), q[q > 1e-4], rtol=1e-10)
    assert_allclose(d.ppf([0, np.nan, 1, *q])[:3], [0, np.nan, d.support()[1]])


def test_window_so_far_out_that_all_lives_end_at_its_start():
    shape = np.array([2, 3, 4, 5, 6, 8, 12, 30])
    d = bl.distribution(bl.truncated("weibull", 1, 3), shape=shape, scale=0.02)
    assert_allclose(d.mean(), 1 + 0.02**shape / shape, rtol=1e-7)


def test_a_window_that_rounding_decides_has_no_density():
    d = bl.distribution(bl.truncated("lognormal", 0.3, 6), mu=[2e4, 1.8e16], sigma=[200, 4e12])
    near, lost = d.pdf(1.0)
    assert near == pytest.approx(0.5 / (6**0.5 - 0.3**0.5), rel=1e-3)  # a power law
    assert np.isnan(lost)
