"""Rounding, floating-point range and copies must not change an answer unannounced."""

import copy
import pickle

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl

FLUID = bl.datasets.load("fluid_34kv")


@pytest.mark.parametrize("count", [1e9, 1e12])
def test_quadrature_means_keep_their_digits_with_huge_counts(count):
    data = bl.LifeData.right_censored([1, 2, 3], [1, 1, 0], [count, 2 * count, count])
    post = bl.sample(data, "exponential", {"rate": bl.GammaPrior(2, 1)}, method="quadrature")
    exact = stats.gamma(3 * count + 2, scale=1 / (8 * count + 1))
    assert post.estimate()["rate"] == pytest.approx(exact.mean(), abs=1e-3 * exact.std())
    assert 1 - 1e-12 < post.reliability(0).estimate.item() <= 1


@pytest.mark.parametrize("method", ["quadrature", "mh"])
def test_the_sd_of_a_parameter_whose_square_is_out_of_range(method):
    data = bl.LifeData.complete(np.arange(1, 10) * 1e-200)
    priors = {"rate": bl.GammaPrior(1, 5e-200)}
    post = bl.sample(data, "exponential", priors, method=method, random_seed=1)
    assert post.summary().sd.item() == pytest.approx(10**0.5 / 50e-200, rel=0.03)


@pytest.mark.parametrize("unit", [1, 0.02, 0.03])
def test_an_infinite_linex_expectation_is_found_wherever_the_posterior_lies(unit):
    # The posterior is Gamma(5, 7 unit), so E[exp(8 unit rate)] is infinite.
    data = bl.LifeData.complete(unit * np.array([1, 2, 3]))
    priors = {"rate": bl.GammaPrior(2, unit)}
    post = bl.sample(data, "exponential", priors, method="mh", random_seed=1)
    with pytest.warns(bl.EstimateWarning, match="expectation is infinite"):
        post.estimate(bl.Linex(-8 * unit))


def test_a_posterior_that_cannot_reach_the_data_says_so():
    # A Gompertz law this narrow would need a rate of about exp(-4000).
    data = bl.LifeData.complete(50 * np.random.default_rng(1).weibull(4000, 20))
    with pytest.raises(bl.EstimationError, match="beyond those that can be computed"):
        bl.sample(data, "gompertz", draws=100, random_seed=1)
    with pytest.warns(bl.BayeslifeWarning) as caught:
        bl.sample(data, "gompertz", "weak-gamma", draws=100, random_seed=1)
    assert any("may fit the data badly" in str(each.message) for each in caught)


def test_slowly_mixing_chains_are_lengthened_and_thinned():
    data = bl.datasets.load("kevlar")
    post = bl.sample(data, "gompertz", target_accept=0.99, random_seed=0)
    exact = bl.sample(data, "gompertz", method="quadrature")
    assert post.draws["shape"].shape == post._record.points.stats["lp"].shape == (4, 1000)
    assert min(post.diagnostics["ess_bulk"].values()) > 1000
    assert post.estimate() == pytest.approx(exact.estimate(), rel=0.05)


def test_an_edge_beyond_floating_point_gives_no_estimate():
    # After late entry, a hazard that falls faster than 1 / t draws the shape to 0.
    times = 5 + np.array([0.01, 0.02, 0.05, 0.1, 0.3, 9, 9, 9])
    data = bl.LifeData.right_censored(times, times < 14, entry=np.full(8, 5))
    with pytest.raises(bl.EstimationError, match="edge of its parameter space"):
        bl.fit(data, "weibull")
    own = bl.Family("own", {"k": "positive", "s": "positive"}, lambda x, k, s: -((x / s) ** k))
    with pytest.raises(bl.EstimationError, match="edge of its parameter space"):
        bl.fit(data, own)
    # A formula with vectors is not rewritten, and its derivatives overflow into a false peak.
    plain = bl.Family("plain", own.parameters, lambda x, k, s: -((x / s) ** (k * np.ones(1))).sum())
    with pytest.raises(bl.EstimationError, match="No best fit"):
        bl.fit(data, plain)


def test_changing_the_dict_of_estimates_does_not_change_the_fit():
    fit = bl.fit(FLUID, "weibull")
    before = fit.summary()
    fit.params["shape"] = fit.se["shape"] = 5
    assert fit.summary().equals(before)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_of_the_data_is_read_only(clone):
    data = clone(FLUID)
    assert (data, data.name, data.notes) == (FLUID, FLUID.name, FLUID.notes)
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = -1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bl.LifeData.right_censored([True, False], [1, 1]), "order of arguments"),
        (lambda: bl.LifeData.complete([1, 10**400]), r"times\[1\] is too large"),
        (lambda: bl.LifeData([1], [1], [1], [0]), "LifeData.complete"),
    ],
)
def test_mistaken_arguments_get_a_data_error(make, message):
    with pytest.raises(bl.DataError, match=message):
        make()


def test_the_values_of_a_dict_are_times():
    assert bl.LifeData.complete({"a": 2, "b": 3}.values()) == bl.LifeData.complete([2, 3])


def test_a_mean_that_a_far_tail_ruins_gives_way_to_the_median():
    data = bl.datasets.load("aluminium_cells")
    post = bl.sample(data, "weibull", method="quadrature", draws=5000, random_seed=1)
    found = post.mean_life()
    assert "median is given for mean life" in " ".join(found.notes)
    lives = post.draws["scale"] * special.gamma(1 + 1 / post.draws["shape"])
    assert found.estimate.item() == pytest.approx(np.median(lives), rel=0.005)
