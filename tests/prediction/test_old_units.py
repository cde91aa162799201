"""Units so old that the life left to them is lost beside their age."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from tests.families.examples import incomplete_gamma
from tests.families.printed import printed
from tests.prediction.test_prediction import SHARES, posterior


def further_life(age, shape):
    """Of the Weibull with scale 1, at each of SHARES."""
    with mp.workdps(50):
        gains = (-mp.log1p(-q) / mp.mpf(age) ** shape for q in SHARES)
        return [float(age * mp.expm1(mp.log1p(gain) / shape)) for gain in gains]


@pytest.mark.parametrize("age", [30, 1e3, 1e6, 1e12])
@pytest.mark.parametrize("shape", [0.5, 1, 2, 5, 20])
def test_weibull_against_its_closed_form(shape, age):
    post, right = posterior("weibull", shape=shape, scale=1), further_life(age, shape)
    assert_allclose(post.remaining_life(age), [right], rtol=1e-8)
    d = bl.distribution("weibull", shape=shape, scale=1)
    assert_allclose(d.conditional_reliability([0, *right], age), [1, *1 - SHARES], rtol=1e-8)
    counts = post.forecast(right[0], ages=[age], counts=[100])
    assert_allclose(counts, [[50, *stats.binom.interval(0.95, 100, 0.5)]], rtol=1e-8)


def test_draws_of_which_only_some_lose_the_difference():
    age, shapes = 1e3, np.array([1.0, 6.0])
    upper = posterior("weibull", shape=shapes, scale=[1, 1]).remaining_life(age, level=0.6)
    assert upper["lower"].item() == pytest.approx(-np.log(0.6) / (6 * age**5), rel=1e-8)
    assert upper["upper"].item() == pytest.approx(-np.log(0.4), rel=1e-8)


def test_a_printed_family():
    post = posterior(printed("exponentiated_weibull"), a=2.5, k=5, s=1)
    assert_allclose(post.remaining_life(1e3), [further_life(1e3, 5)], rtol=1e-8)


@pytest.mark.parametrize(
    ("family", "values", "age"),
    [
        (incomplete_gamma, {"a": 2, "b": 1}, 1e3),
        (printed("transmuted"), {"w": 0.3, "k": 1, "s": 1}, 33),
    ],
)
def test_a_formula_that_gives_out_says_so(family, values, age):
    post, d = posterior(family, **values), bl.distribution(family, **values)
    assert d.conditional_reliability(post.remaining_life(5)["upper"].item(), 5) == pytest.approx(
        0.025
    )
    for ask in (post.remaining_life, lambda age: post.forecast(1, ages=[age])):
        with pytest.raises(bl.EstimationError, match="loses its digits"):
            ask(age)
    with pytest.warns(bl.ConvergenceWarning, match="loses its digits"):
        assert np.isnan(d.conditional_reliability(1, age))
