"""Maximum likelihood against reference values, SciPy and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.classical.estimators import estimate
from bayeslife.data.batch import Batch
from bayeslife.models.model import model_of
from bayeslife.priors.defaults import resolve_priors
from bayeslife.priors.modes import log_posterior, posterior_starts
from bayeslife.search.newton import ranked_ends
from tests.support import rows

FITS = rows("reference/fits.csv")
FLUID = bl.datasets.load("fluid_34kv")
GLASS = bl.datasets.load("glass_strength")
LIMITS = {
    ("repair_times", "gamma_lindley"): "the exponential",
    ("bladder_cancer", "gamma_lindley"): "the exponential",
    ("kevlar", "lomax"): "the exponential",
    ("kevlar", "two_parameter_rani"): "the exponential",
    ("glass_strength", "two_parameter_rani"): "the gamma with shape 5",
    ("aluminium_cells", "two_parameter_rani"): "the gamma with shape 5",
}


def having(status):
    chosen = [row for row in FITS if row["status"] == status]
    return pytest.mark.parametrize("row", chosen, ids=lambda r: f"{r['dataset']}-{r['family']}")


@having("ok")
def test_reference_fits(row):
    fit = bl.fit(bl.datasets.load(row["dataset"]), row["family"])
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-6)
    assert fit.params == pytest.approx(row["params"], rel=1e-6)
    assert fit.se == pytest.approx(row["se"], rel=1e-4)


@having("boundary")
def test_boundary_fits_name_their_limit(row):
    with pytest.warns(bl.BoundaryWarning, match=f"becomes {LIMITS[row['dataset'], row['family']]}"):
        fit = bl.fit(bl.datasets.load(row["dataset"]), row["family"])
    assert fit.status == "boundary"
    assert fit.loglik == pytest.approx(row["loglik"], abs=1e-4)
    assert "edge" in repr(fit)


def test_a_boundary_fit_gives_the_intervals_of_its_limit():
    data = bl.datasets.load("kevlar")
    with pytest.warns(bl.BoundaryWarning):
        fit = bl.fit(data, "lomax")
    expected = bl.fit(data, "exponential").reliability([1, 4])
    np.testing.assert_allclose(fit.reliability([1, 4]), expected, rtol=1e-5)
    with pytest.warns(bl.EstimateWarning, match="shape, scale"):
        assert fit.interval()["lower"].isna().all()


def test_a_boundary_at_a_fixed_shape_keeps_the_uncertainty_of_the_rate():
    with pytest.warns(bl.BoundaryWarning):
        fit = bl.fit(GLASS, "two_parameter_rani")
    assert fit.se["theta"] == pytest.approx(fit.params["theta"] / np.sqrt(5 * 31), rel=1e-6)


def test_wald_intervals_of_the_exponential():
    fit = bl.fit(FLUID, "exponential")
    rate = 8 / (FLUID.count @ FLUID.lower)
    rates = rate * np.exp(np.array([0, -1, 1]) * stats.norm.ppf(0.95) / np.sqrt(8))
    flipped = rates[[0, 2, 1]]
    for found, expected in [
        (fit.interval(level=0.9), rates),
        (fit.hazard(3, level=0.9), rates),
        (fit.reliability(3, level=0.9), np.exp(-3 * flipped)),
        (fit.quantile(0.1, level=0.9), -np.log(0.9) / flipped),
        (fit.mean_life(level=0.9), 1 / flipped),
    ]:
        assert list(found.columns) == ["estimate", "lower", "upper"]
        np.testing.assert_allclose(found.iloc[0], expected, rtol=1e-6)


def test_wald_intervals_stay_in_range():
    table = bl.fit(FLUID, "weibull").reliability([0, 1e-9, 1e3, 1e300])
    assert ((table >= 0) & (table <= 1)).all(axis=None)
    assert list(table.loc[0]) == [1, 1, 1]


def test_map_of_the_conjugate_model():
    fit = bl.fit(FLUID, "exponential", priors={"rate": bl.GammaPrior(3, 20)})
    total = FLUID.count @ FLUID.lower
    assert fit.params["rate"] == pytest.approx(10 / (20 + total), rel=1e-8)
    assert fit.loglik == pytest.approx(8 * np.log(fit.params["rate"]) - total * fit.params["rate"])
    assert "Gamma(shape 3, rate 20)" in repr(fit)


def test_map_under_default_priors_keeps_a_limit_on_the_data():
    fit = bl.fit(GLASS, bl.truncated("xgamma", upper="estimate"), priors="default")
    assert fit.params["upper"] == GLASS.lower.max()


@pytest.mark.parametrize("family", ["weibull", "xrama"])
@pytest.mark.parametrize("end", [0.1, 15])
def test_many_rows_give_what_their_counts_give(family, end):
    """Large samples start from a pilot fit, also where only a handful of units failed."""
    times = np.minimum(10 * np.random.default_rng(1).weibull(2, 200_000), end).round(3) + 1e-3
    failed = times < times.max()
    distinct, counts = np.unique(times, return_counts=True)
    expected = bl.fit(bl.LifeData.right_censored(distinct, distinct < times.max(), counts), family)
    found = bl.fit(bl.LifeData.right_censored(times, failed), family)
    assert found.params == pytest.approx(expected.params, rel=1e-7)
    assert found.se == pytest.approx(expected.se, rel=1e-3)


def test_late_entry_and_intervals_against_scipy():
    rng = np.random.default_rng(1)
    life, entry = 3 * rng.weibull(1.7, 80), rng.uniform(0, 2, 80)
    life, entry = life[life > entry], entry[life > entry]
    lower, upper = np.floor(life), np.ceil(life)
    fit = bl.fit(
        bl.LifeData.interval(np.where(lower > entry, lower, 0), upper, entry=entry), "gamma"
    )

    def minus(x):
        d = stats.gamma(np.exp(x[0]), scale=np.exp(-x[1]))
        return -np.sum(np.log((d.sf(np.maximum(lower, entry)) - d.sf(upper)) / d.sf(entry)))

    best = optimize.minimize(minus, [0, 0], method="Nelder-Mead", tol=1e-10)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-8)
    np.testing.assert_allclose(list(fit.params.values()), np.exp(best.x), rtol=1e-5)


@pytest.mark.parametrize("family", ["weibull", "xrama", "gamma"])
def test_a_batch_gives_what_its_samples_give_alone(family):
    scheme, life = bl.Scheme.type1(12, 1.2), bl.distribution("weibull", shape=1.5, scale=1)
    batch = scheme.draw(life, 6, np.random.default_rng(1))
    together = estimate(model_of(family), batch).parameters()
    for i in range(6):
        alone = bl.fit(bl.LifeData.from_batch(batch, i), family).params
        assert {name: x[i] for name, x in together.items()} == pytest.approx(alone, rel=1e-7)


@pytest.mark.parametrize("estimated", [False, True])
@pytest.mark.parametrize(
    ("limits", "theta", "loglik"),
    [
        ({"lower": 18.83, "upper": 45.381}, 0.08618, -100.998),
        ({"upper": 45.381}, 0.03487, -109.667),
        ({"lower": 18.83}, 0.13768, -106.324),
    ],
)
def test_truncated_xgamma_on_glass(limits, theta, loglik, estimated):
    given = dict.fromkeys(limits, "estimate") if estimated else limits
    fit = bl.fit(GLASS, bl.truncated("xgamma", **given))
    assert fit.params == pytest.approx({"theta": theta} | (limits if estimated else {}), abs=1e-5)
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(loglik, abs=1e-3))
    assert np.isnan(list(fit.se.values())).tolist() == [name in limits for name in fit.params]


def test_an_estimated_upper_limit_lies_beyond_censored_units():
    data = bl.LifeData.right_censored(
        [1, 2, 3, 4, 5, 6, 6], [1, 1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 1, 1, 1]
    )
    fit = bl.fit(data, bl.truncated("xgamma", upper="estimate"))

    def minus(x):
        d = bl.distribution("xgamma", theta=np.exp(x[0]))
        mass = d.cdf(6 + np.exp(x[1]))
        return 7 * np.log(mass) - d.logpdf([1, 2, 3, 4, 5]).sum() - 2 * np.log(mass - d.cdf(6))

    assert fit.params["upper"] > 6
    assert fit.loglik == pytest.approx(-optimize.minimize(minus, [-1, 0], tol=1e-9).fun, abs=1e-6)


@pytest.mark.parametrize(("limits", "row"), [({"lower": 20}, 0), ({"upper": 45}, 29)])
def test_data_outside_fixed_limits(limits, row):
    for analyse in (bl.fit, bl.sample):
        with pytest.raises(bl.DataError, match=f"Row {row} .* limit"):
            analyse(GLASS, bl.truncated("xgamma", **limits))


@pytest.mark.parametrize("unit", [1e-6, 1, 3600])
def test_a_users_family_is_fitted_from_a_generic_search(unit):
    own = bl.Family("own", {"k": "positive", "b": "positive"}, lambda x, k, b: -((x / b) ** k))
    data = bl.LifeData.complete(GLASS.lower * unit)
    found, expected = bl.fit(data, own), bl.fit(data, "weibull")
    np.testing.assert_allclose(found.interval(), expected.interval(), rtol=1e-5)


def test_power_of_the_exponential_is_the_weibull():
    found, expected = bl.fit(FLUID, bl.power("exponential")), bl.fit(FLUID, "weibull")
    assert found.params["beta"] == pytest.approx(expected.params["shape"])
    np.testing.assert_allclose(found.reliability([1, 5]), expected.reliability([1, 5]), rtol=1e-5)


def test_bad_arguments_name_their_cause():
    fit = bl.fit(FLUID, "Weibull")
    for call, cause in [
        (lambda: bl.fit(FLUID, "weibul"), "Did you mean 'weibull'"),
        (lambda: bl.fit([1, 2], "weibull"), "Expected LifeData"),
        (lambda: bl.fit(FLUID, "weibull", method="best"), "Unknown method"),
        (lambda: fit.reliability(-1), r"t\[0\] is -1"),
        (lambda: fit.quantile(10), "B10 life is p = 0.1"),
        (lambda: fit.interval(level=95), "level is 95"),
    ]:
        with pytest.raises(bl.DataError, match=cause):
            call()


def test_haste_gives_up_a_hopeless_climb_and_keeps_the_best():
    """From q = -300 the generalized gamma's climb takes hundreds of steps to the same mode."""
    model, x = model_of("generalized_gamma"), np.random.default_rng(0).weibull(2, (3, 40))
    batch = Batch.of(x, x)
    priors = {"mu": bl.NormalPrior(0, 1), "sigma": bl.GammaPrior(2, 1), "q": bl.NormalPrior(0, 1)}
    posterior = log_posterior(prior := resolve_priors(model, batch, priors), batch)
    starts, steps = posterior_starts(prior, batch, posterior), []

    def counted(*arguments):
        steps[-1] += 1
        return posterior(*arguments)

    def best(hasty):
        steps.append(0)
        return ranked_ends(counted, starts, hasty=hasty)[0].free

    assert best(True) == pytest.approx(best(False), abs=1e-5)
    assert steps[0] < 40 < steps[1]
