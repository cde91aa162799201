"""The likelihood inside PyMC models, against SciPy and closed forms."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.families.catalogue import family_of
from bayeslife.families.coordinates import to_free, to_parameters
from bayeslife.models.model import model_of
from bayeslife.priors.defaults import resolve_priors
from bayeslife.priors.modes import log_posterior

QUICK = {"mode": "FAST_COMPILE"}
FLUID = bl.datasets.load("fluid_34kv")
TIMES = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]
REMOVED = [0, 0, 3, 0, 3, 0, 0, 5]
AT_RISK = np.array([19, 18, 17, 13, 12, 8, 7, 6])
MIXED = bl.LifeData.interval(
    [1, 2, 0, 1, 3, 0, 40],
    [1, np.inf, 1.5, 2.5, 3, 4, 41],
    counts=[2, 3, 1, 4, 1, 2, 1],
    entry=[0, 0.5, 0, 0.2, 1, 2, 0],
)


def by_row(d):
    """The log-likelihood of MIXED, written out."""
    terms = [
        d.logpdf(1)[0],
        d.logsf(2)[1] - d.logsf(0.5)[1],
        d.logcdf(1.5)[2],
        np.log(d.sf(1) - d.sf(2.5))[3] - d.logsf(0.2)[3],
        d.logpdf(3)[4] - d.logsf(1)[4],
        np.log(d.sf(2) - d.sf(4))[5] - d.logsf(2)[5],
        np.log(d.sf(40) - d.sf(41))[6],
    ]
    return MIXED.count * terms


@pytest.mark.parametrize("scale", [2.0, np.linspace(1.5, 3, 7)])
@pytest.mark.parametrize("weibull", [bl.Weibull, pm.Weibull])
def test_observe_covers_every_kind_of_row(weibull, scale):
    with pm.Model() as model:
        bl.observe("life", weibull.dist(pm.Gamma("k", 2, 1), scale), MIXED)
    found = model.compile_logp(model["life"], sum=False, **QUICK)({"k_log__": np.log(1.3)})[0]
    expected = by_row(stats.weibull_min(1.3, scale=scale * np.ones(7)))
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_pointwise_log_likelihood_of_a_posterior():
    post = bl.sample(MIXED, "weibull", method="mh", random_seed=1)
    shape, scale = (post.draws[name][1, 7] for name in ("shape", "scale"))
    found = post.idata.log_likelihood["life"].values[1, 7]
    np.testing.assert_allclose(found, by_row(stats.weibull_min(shape, scale=scale * np.ones(7))))


def test_observe_refuses_what_does_not_fit():
    with pm.Model():
        with pytest.raises(bl.DataError, match="7 rows"):
            bl.observe("a", bl.Exponential.dist(rate=np.ones(3)), MIXED)
        with pytest.raises(bl.DataError, match=r"\.dist\(\)"):
            bl.observe("b", "weibull", MIXED)
        with pytest.raises(bl.DataError, match="Expected LifeData"):
            bl.observe("c", bl.Exponential.dist(rate=1), [1, 2])


@pytest.mark.parametrize(
    ("dist", "reference"),
    [
        (lambda: bl.Gamma.dist(shape=2, rate=0.5), stats.gamma(2, scale=2)),
        (lambda: bl.LogNormal.dist(mu=1, sigma=2), stats.lognorm(2, scale=np.e)),
        (lambda: pm.Exponential.dist(0.2), stats.expon(scale=5)),
    ],
)
def test_progressive_density_has_the_constant(dist, reference):
    test = bl.ProgressiveCensored.dist(dist(), removed=REMOVED)
    expected = np.sum(np.log(AT_RISK) + reference.logpdf(TIMES) + REMOVED * reference.logsf(TIMES))
    assert pm.logp(test, np.array(TIMES)).eval(**QUICK) == pytest.approx(expected, rel=1e-10)
    assert pm.logp(test, np.array(TIMES[::-1])).eval(**QUICK) == -np.inf


def test_progressive_draws_match_a_test_run_unit_by_unit():
    rng, life, removed = np.random.default_rng(1), bl.distribution("xrama", theta=1.2), [2, 0, 3]

    def run(units):
        for leaving in removed:
            units = np.sort(units)
            yield units[0]
            units = rng.permutation(units[1:])[leaving:]

    expected = np.array([list(run(units)) for units in life.rvs((3000, 8), random_seed=2)])
    test = bl.ProgressiveCensored.dist(bl.Xrama.dist(theta=1.2), removed=removed, size=3000)
    found = pm.draw(test, random_seed=3, **QUICK)
    assert min(stats.ks_2samp(found, expected).pvalue) > 0.005


def test_progressive_broadcasts_over_tests():
    rates = np.array([1.0, 100.0])
    test = bl.ProgressiveCensored.dist(bl.Exponential.dist(rate=rates), REMOVED, size=(4000, 2))
    expected = np.cumsum(1 / AT_RISK) / rates[:, None]
    np.testing.assert_allclose(pm.draw(test, random_seed=1, **QUICK).mean(0), expected, rtol=0.06)


def test_progressive_checks_the_observed_times():
    with pm.Model(), pytest.raises(bl.DataError, match=r"times\[1\] is 0.5"):
        bl.ProgressiveCensored("t", bl.Exponential.dist(rate=1), [0, 1], observed=[1, 0.5])


@pytest.mark.parametrize("through", ["ProgressiveCensored", "observe"])
def test_a_users_model_samples_the_conjugate_posterior(through):
    with pm.Model():
        life = bl.Exponential.dist(rate=pm.Gamma("rate", 2, 1))
        if through == "observe":
            bl.observe("test", life, FLUID)
        else:
            bl.ProgressiveCensored("test", life, removed=REMOVED, observed=TIMES)
        idata = pm.sample(1000, chains=2, random_seed=1, progressbar=False)
        options = {"progressbar": False, "compile_kwargs": QUICK}
        pm.compute_log_likelihood(idata, **options)
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, **options)
    exact = stats.gamma(10, scale=1 / (1 + np.dot(np.add(REMOVED, 1), TIMES)))
    assert float(idata.posterior["rate"].mean()) == pytest.approx(exact.mean(), rel=0.04)
    assert np.isfinite(idata.log_likelihood["test"]).all()
    first = float(predicted.posterior_predictive["test"][..., 0].mean())
    life = exact.expect(lambda rate: 1 / rate)
    assert first == pytest.approx(life if through == "observe" else life / 19, rel=0.1)


def find_map():
    options = {"jitter": False, "return_inferencedata": True, "progressbar": False}
    found = pm.find_MAP(compile_kwargs=QUICK, **options).posterior
    return {name: x.item() for name, x in found.data_vars.items()}


@pytest.mark.parametrize("family", ["weibull", "xrama", "transformed_rayleigh_lomax"])
def test_find_map_with_flat_priors_is_the_mle(family):
    with bl.build_model(FLUID, family, priors="flat"):
        found = find_map()
    for name, value in bl.fit(FLUID, family).params.items():
        assert found[name] == pytest.approx(value, rel=1e-3)


def test_find_map_with_priors_is_the_map():
    priors = {"shape": bl.GammaPrior(20, 10), "scale": pm.LogNormal.dist(1, 0.5)}
    with bl.build_model(FLUID, "weibull", priors):
        found = find_map()
    for name, value in bl.fit(FLUID, "weibull", priors=priors).params.items():
        assert found[name] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(
    ("family", "priors"),
    [
        ("weibull", {"shape": pm.Uniform.dist(0.5, 3)}),
        ("lognormal", None),
        ("power_xgamma", None),
        ("power_xgamma", {"theta": bl.GammaPrior(2, 1)}),
        ("gamma_lindley", None),
        (bl.truncated("exponential", "estimate", "estimate"), None),
    ],
)
def test_the_model_is_the_posterior_that_is_sampled(family, priors):
    """Both densities are of PyMC's or our free coordinates, so they agree after the Jacobians."""
    family = family_of(family)
    prior, model = (
        resolve_priors(model_of(family), FLUID.batch, priors),
        bl.build_model(FLUID, family, priors),
    )
    values = model.replace_rvs_by_values([model[name] for name in family.names])
    outputs = [model.logp(), *values]
    function = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore", **QUICK)
    order = [family.names.index(rv.name.removesuffix("_standard")) for rv in model.free_RVs]

    def at(point):
        logp, *parameters = function(
            {v.name: point[i] for v, i in zip(model.value_vars, order, strict=True)}
        )
        return logp, np.array(parameters)

    def ours(point):
        return np.ravel(list(to_parameters(prior.coordinates, point, prior.edges).values()))

    def log_volume(function, point):
        steps = 1e-6 * np.eye(len(point))
        return np.linalg.slogdet(
            [(function(point + h) - function(point - h)) / 2e-6 for h in steps]
        )[1]

    point = np.linspace(-0.7, 0.3, len(order))
    logp, parameters = at(point)
    free = to_free(prior.coordinates, family.named(parameters), prior.edges).ravel()
    sampled = log_posterior(prior, FLUID.batch).value(free[None])[0] - log_volume(ours, free)
    assert logp - log_volume(lambda x: at(x)[1], point) == pytest.approx(sampled, abs=1e-6)


def test_the_built_model_has_only_its_rows_as_a_dimension():
    # Samplers evaluate the length of every dimension, so a stray one stops them.
    model = bl.build_model(FLUID, "weibull")
    assert {name: n.eval(**QUICK) for name, n in model.dim_lengths.items()} == {"row": 11}


def test_the_built_model_starts_near_the_mode_and_can_be_transformed():
    model = bl.build_model(FLUID, "weibull", {"scale": pm.Normal.dist(10, 20)})
    assert np.exp(model.initial_point()["scale_log__"]) == pytest.approx(10, rel=0.2)
    post = bl.sample(FLUID, "weibull", method="quadrature", draws=8, random_seed=1)
    options = {"extend_inferencedata": False, "progressbar": False, "compile_kwargs": QUICK}
    found = pm.compute_log_likelihood(post.idata, model=model, **options)
    np.testing.assert_allclose(found["life"], post.idata.log_likelihood["life"])
    assert [x.name for x in pm.do(model, {"shape": 1.0}).free_RVs] == ["scale"]
