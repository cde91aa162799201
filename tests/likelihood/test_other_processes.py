"""The same numbers in a process that unpickles a model, and in one with ``floatX=float32``."""

import os
import subprocess
import sys

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc.distributions.distribution import support_point
from pytensor.graph.replace import graph_replace
from scipy import stats

import bayeslife as bl
from bayeslife.families.check import typical
from tests.families.examples import EVERY, PLAIN
from tests.support import HERE

# In single precision 0.1 is rounded up and 2.3 down, so both ends would fall outside.
TIMES = np.array([0.1, 0.3, 0.4, 0.5, 0.7, 2.3])
WINDOW = bl.truncated("exponential", lower=0.1, upper=2.3)
OWN = bl.Family(
    "own",
    {"a": (0.1, np.inf)},
    lambda x, a: -0.3 * a * (x - 0.07) ** 1.1 + pt.log(pt.erfc(0.1 * a * (x - 0.07))),
    support=lambda: (0.07, np.inf),
)
MADE = [WINDOW, bl.power("exponential"), OWN]
DATA = bl.LifeData.interval(
    [*TIMES, 1.1, 0, 0.7], [*TIMES, np.inf, 0.9, 1.9], entry=[0, 0, 0.3, 0, 0, 0, 0.7, 0, 0]
)


def elsewhere(function, *args, flags=""):
    """``function(*args)`` in a fresh process."""
    code = (
        "import pickle, sys; function, args = pickle.load(sys.stdin.buffer); "
        "sys.stdout.buffer.write(pickle.dumps(function(*args)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code],
        input=cloudpickle.dumps((function, args)),
        capture_output=True,
        cwd=HERE.parent,
        env=os.environ | {"PYTENSOR_FLAGS": flags},
    )
    assert run.returncode == 0, run.stderr.decode()
    return cloudpickle.loads(run.stdout)


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for key, value in expected.items():
        assert np.isfinite(value).all(), key
        assert_allclose(found[key], value, rtol=1e-11, err_msg=str(key))


def own_model(family):
    p = dict.fromkeys(family.names, 1.3)
    with pm.Model() as model:
        family("free", **p)
        family("plain", **p, observed=TIMES)
        bl.observe("rows", family.dist(**p), DATA)
        bl.ProgressiveCensored("test", family.dist(**p), [1, 0, 0, 2, 1, 0], observed=TIMES)
    return model


def of_own_models(models):
    found = {}
    for i, model in enumerate(models):
        free, x = model["free"], pt.constant(0.7, dtype="float64")
        graphs = {f.__name__: f(free, x) for f in (pm.logp, pm.logcdf, pm.logccdf, pm.icdf)}
        graphs |= {f"start of {x}": support_point(x) for x in model.basic_RVs}
        graphs |= {f"draw of {x}": x for x in model.basic_RVs}
        with pytensor.config.change_flags(cxx="", mode=PLAIN), np.errstate(all="ignore"):
            values = pm.draw(list(graphs.values()), random_seed=1, mode=PLAIN)
            terms = model.compile_logp(sum=False, mode=PLAIN)({model.value_vars[0].name: -0.5})
        found |= {(i, key): x for key, x in zip(graphs, values, strict=True)}
        found |= {(i, str(rv)): x for rv, x in zip(model.basic_RVs, terms, strict=True)}
    return found


def of_built_models(models):
    """The log densities at a point that single precision holds exactly."""
    found = {}
    for i, model in enumerate(models):
        point = {x: pt.constant(0.75, dtype=x.dtype) for x in model.free_RVs}
        with pytensor.config.change_flags(cxx="", mode=PLAIN), np.errstate(all="ignore"):
            for rv in model.basic_RVs:
                logp = pm.logp(rv, point.get(rv, model.rvs_to_values[rv]), warn_rvs=False)
                (logp,) = graph_replace([logp], point, strict=False)
                found[i, rv.name] = logp.eval(mode=PLAIN)
    return found


def test_models_are_whole_after_unpickling():
    def numbers(own, built):
        return of_own_models(own), of_built_models(built)

    models = [own_model(x) for x in MADE], [bl.build_model(DATA, x) for x in MADE]
    for found, expected in zip(elsewhere(numbers, *models), numbers(*models), strict=True):
        assert_same(found, expected)


def test_chains_run_in_spawned_processes():
    with pm.Model():
        life = bl.truncated("exponential", lower=0.1).dist(rate=pm.Gamma("rate", 2, 1))
        bl.observe("life", life, bl.LifeData.interval(TIMES, TIMES))
        options = {"nuts_sampler": "pymc", "mp_ctx": "spawn", "progressbar": False}
        idata = pm.sample(1000, tune=300, chains=2, cores=2, random_seed=1, **options)
    exact = stats.gamma(2 + 6, scale=1 / (1 + np.sum(TIMES - 0.1)))
    assert float(idata.posterior["rate"].mean()) == pytest.approx(exact.mean(), rel=0.07)


def of_every_kind():
    found = {}
    for family in [*EVERY, *MADE]:
        d = typical(family, 1)
        x = d.ppf(0.3)
        found[family.name, "distribution"] = [x, d.logpdf(x), d.logcdf(x), d.logsf(x)]
    for family in MADE:
        found[family.name, "fit"] = bl.fit(DATA, family).interval().to_numpy(float)
    priors = {"shape": bl.GammaPrior(2.1, 1.3), "scale": pm.LogNormal.dist(0.25, 1.5)}
    post = bl.sample(DATA, bl.truncated("weibull", 0.1), priors, method="quadrature", random_seed=1)
    found["posterior"] = post.interval().to_numpy(float)
    built = [bl.build_model(DATA, x) for x in (WINDOW, OWN, "lognormal")]
    built.append(bl.build_model(DATA, OWN, {"a": bl.NormalPrior(0.7, 0.3)}))
    return found, of_own_models([own_model(WINDOW), own_model(OWN)]), of_built_models(built)


def test_single_precision_changes_no_number():
    def in_single_precision():
        numbers = of_every_kind()
        with bl.build_model(DATA, WINDOW):  # PyMC's samplers take only free variables of floatX
            pm.NUTS(compile_kwargs={"mode": "FAST_COMPILE"})
        return numbers, pytensor.config.floatX

    numbers, setting = elsewhere(in_single_precision, flags="floatX=float32")
    assert setting == "float32"
    for found, expected in zip(numbers, of_every_kind(), strict=True):
        assert_same(found, expected)
