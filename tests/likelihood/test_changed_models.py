"""`observe` in models whose data or observed values are changed afterwards."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pymc.model.fgraph import clone_model
from pymc.model.transform.optimization import freeze_dims_and_data
from scipy import stats

import bayeslife as bl

QUICK = {"mode": "FAST_COMPILE"}
OPTIONS = {"progressbar": False, "compile_kwargs": QUICK}
DATA = bl.LifeData.interval([1, 2, 3, 0], [1, 2, np.inf, 4], entry=[0, 0.5, 0, 0])
X = np.array([0.0, 0.5, 1.0, 1.5])
POSTERIOR = xr.DataTree.from_dict(
    {"posterior": xr.Dataset({"b": (("chain", "draw"), np.ones((1, 300)))})}
)


def regression(dims=None, labelled=False, weibull=bl.Weibull):
    with pm.Model(coords={"row": range(4)} if labelled else None) as model:
        scale = np.exp(pm.Normal("b") * pm.Data("x", X, dims=dims))
        bl.observe("life", weibull.dist(2.0, scale), DATA, dims=dims)
    return model


def by_row(first=1, second=2):
    a, b, c, d = (stats.weibull_min(2, scale=np.exp(x)) for x in X)
    return [a.logpdf(first), b.logpdf(second) - b.logsf(0.5), c.logsf(3), d.logcdf(4)]


def log_likelihood(model):
    found = pm.compute_log_likelihood(POSTERIOR, model=model, extend_inferencedata=False, **OPTIONS)
    return found["life"].values[0, 0]


@pytest.mark.parametrize("predictions", [True, False])
@pytest.mark.parametrize(
    "how", [(), ("row",), ("row", True), (None, False, pm.Weibull)], ids=lambda x: str(x[:2])
)
def test_other_rows_can_be_predicted_but_have_no_density(how, predictions):
    def set_rows(x):
        pm.set_data({"x": x}, coords={"row": range(len(x))} if True in how else None)

    new = np.array([-3.0, 5.0])
    with regression(*how) as model:
        set_rows(new)
        found = pm.sample_posterior_predictive(
            POSTERIOR, predictions=predictions, random_seed=1, **OPTIONS
        )
        lives = found["predictions" if predictions else "posterior_predictive"]["life"].values
        assert lives.shape == (1, 300, 2)
        assert stats.kstest((lives / np.exp(new)).ravel(), stats.weibull_min(2).cdf).pvalue > 1e-4
        with pytest.raises(bl.DataError, match="number of rows"):
            model.logp()
        set_rows(X)
        assert_allclose(log_likelihood(model), by_row())


def test_a_density_that_is_compiled_already_notices_other_rows():
    with regression() as model:
        logp = model.compile_logp(**QUICK)
        pm.set_data({"x": [1.0]})
    with pytest.raises(bl.DataError, match="number of rows"):
        logp({"b": 1.0})


def test_one_population_follows_its_dimension():
    model = bl.build_model(DATA, "weibull")
    model.set_dim("row", 6, coord_values=range(6))
    assert pm.draw(model["life"], **QUICK).shape == (6,)
    with pytest.raises(bl.DataError, match="number of rows"):
        model.logp()


def test_two_samples_share_a_dimension_that_the_first_one_made():
    with pm.Model() as model:
        life = bl.Weibull.dist(2.0, np.exp(pm.Normal("b") * X))
        bl.observe("other", life, DATA, dims="row")
        bl.observe("life", life, DATA, dims="row")
    assert_allclose(log_likelihood(model), by_row())


@pytest.mark.parametrize("how", [(), ("row", True)])
def test_copies_keep_the_likelihood(how):
    model = regression(*how)
    for copy in (clone_model(model), freeze_dims_and_data(model), pm.do(model, {"x": X})):
        assert_allclose(log_likelihood(copy), by_row())


def test_new_times_of_failures_are_used():
    model = pm.observe(regression(), {"life": np.array([1.5, 0.7, 3, 0])})
    assert_allclose(log_likelihood(model), by_row(1.5, 0.7))


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([1, 2, 5, 0], "censored row"),
        ([1, 2, 3, 2], "censored row"),
        ([1, 0.2, 3, 0], "before its entry"),
        ([1, 2], "number of rows"),
    ],
)
def test_other_new_values_are_refused(times, cause):
    with pytest.raises(bl.DataError, match=cause):
        pm.observe(regression(), {"life": np.array(times, float)}).logp()


def test_values_that_change_after_compiling_are_refused_with_no_failure_among_the_rows():
    with pm.Model() as model:
        running = bl.LifeData.interval([1, 2], [np.inf, np.inf])
        bl.observe("life", bl.Exponential.dist(rate=pm.Normal("b")), running)
        times = pm.Data("times", [1.0, 2.0])
    model = pm.observe(model, {"life": times})
    logp = model.compile_logp(model["life"])
    assert logp({"b": 2.0}) == pytest.approx(-6)
    times.set_value(np.array([1.0, 9.0]))
    with pytest.raises(bl.DataError, match="censored row"):
        logp({"b": 2.0})
