"""``pm.sample`` as a method and as the fallback, and what passes between nutpie and Python."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.bayesian.samplers import nutpie_core, problem
from bayeslife.kernels import native

DATA, PRIORS = bl.datasets.load("fluid_34kv"), {"rate": bl.GammaPrior(2, 1)}
EXACT = stats.gamma(2 + DATA.n_failures, scale=1 / (1 + DATA.count @ DATA.lower))


def assert_conjugate(post):
    error = EXACT.std() / np.sqrt(post.diagnostics["ess_bulk"]["rate"])
    assert post.estimate()["rate"] == pytest.approx(EXACT.mean(), abs=5 * error)


@pytest.mark.parametrize("options", [{}, {"step": pm.Slice, "cores": 1, "tune": 100}])
def test_pymc_gives_the_same_kind_of_posterior(options, tmp_path):
    post = bl.sample(DATA, "exponential", PRIORS, method="pymc", random_seed=1, **options)
    assert type(post) is bl.Posterior
    assert (post.method, post.draws["rate"].shape) == ("pymc", (4, 1000))
    assert ("diverging" in post.idata.sample_stats) == ("step" not in options)
    assert_conjugate(post)
    post.save(tmp_path / "post.nc")
    assert repr(bl.load(tmp_path / "post.nc")) == repr(post)


def test_options_that_would_lose_the_posterior_are_refused():
    with pytest.raises(bl.DataError, match="var_names= cannot be passed on"):
        bl.sample(DATA, "exponential", method="pymc", var_names=[])


def test_a_changed_nutpie_falls_back_on_pymc(monkeypatch):
    monkeypatch.setattr(nutpie_core._library(), "LogpFunc", lambda address, new_field: None)
    with pytest.warns(bl.BayeslifeWarning, match="nutpie does not work as expected.*TypeError"):
        post = bl.sample(DATA, "exponential", PRIORS, chains=2, draws=1500, random_seed=1)
    assert_conjugate(post)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_finds_the_statistics_that_it_diagnoses():
    idata = bl.sample(DATA, "weibull", random_seed=1).idata
    assert not idata.sample_stats["maxdepth_reached"].any()
    _, found = az.diagnose(idata, show_diagnostics=False, return_diagnostics=True)
    assert {"divergent", "treedepth", "bfmi"} <= set(found)


@pytest.mark.parametrize("kind", [ZeroDivisionError, TypeError, KeyboardInterrupt])
def test_an_exception_in_the_python_callback_reaches_the_user(kind, monkeypatch):
    calls = iter(range(500))

    def failing(z):
        if next(calls, None) is None:
            raise kind("from the formula")
        return np.r_[-z @ z / 2, -z]

    monkeypatch.setattr(
        problem.Problem, "in_frame", lambda *_: (native.PythonCallback(failing), np.zeros(0))
    )
    with pytest.raises(kind, match="from the formula"):
        bl.sample(DATA, "exponential", PRIORS)
