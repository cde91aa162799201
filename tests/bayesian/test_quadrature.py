"""Posteriors by quadrature, against reference values, closed forms and plain dense grids."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, optimize, special, stats

import bayeslife as bl
from bayeslife.answers.quantities import Hazard, Parameters, Reliability
from bayeslife.bayesian.grid import integration
from bayeslife.bayesian.grid.nodes import Nodes
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.errors import ConvergenceWarning, EstimateWarning
from tests.support import rows

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.errors.PriorWarning")

G = bl.GammaPrior
TIMES = np.array([0.4, 1.1, 1.7, 2.6, 4.2])
FIVE = bl.LifeData.complete(TIMES)
NO_FAILURES = bl.LifeData.right_censored([100.0, 200.0], [False, False], [5, 5])


def posterior(data, family, priors=None, **options):
    data = bl.datasets.load(data) if isinstance(data, str) else data
    return bl.sample(data, family, priors, method="quadrature", **{"random_seed": 1} | options)


def normalised(log_density, *steps):
    """The weights of a plain grid, and the log of its integral."""
    total = special.logsumexp(log_density)
    return np.exp(log_density - total), total + np.log(steps).sum()


@pytest.mark.parametrize(
    "row", rows("reference/posteriors.csv"), ids=lambda r: f"{r['family']}-{r['quantity']}"
)
def test_reference_values(row):
    priors = {name: G(*settings) for name, settings in row["gamma_priors"].items()}
    post = posterior(row["dataset"], row["family"], priors)
    if row["t"]:
        quantity, i = {"reliability": Reliability, "hazard": Hazard}[row["quantity"]](row["t"]), 0
    else:
        quantity, i = Parameters(post.family), post.family.names.index(row["quantity"])
    mean, lower, upper = (x[i] for x in post._record.answer(quantity))
    linex = post._record.answer(quantity, loss=bl.Linex(0.5))[0][i]
    sd = post._record.points._integral.sd(quantity).value[0, i]
    assert [mean, sd, linex] == pytest.approx([row["mean"], row["sd"], row["linex_0.5"]], rel=1e-5)
    assert [lower, upper] == pytest.approx([row["q2.5"], row["q97.5"]], rel=1e-3)
    assert post.log_evidence == pytest.approx(row["log_evidence"], abs=1e-5)


@pytest.mark.parametrize(
    ("data", "shape"), [(FIVE, 2), (NO_FAILURES, 0.5), (NO_FAILURES, 0.03), (NO_FAILURES, 0.001)]
)
def test_conjugate_posterior_with_ever_longer_tails(data, shape):
    post = posterior(data, "exponential", {"rate": G(shape, 3)})
    a, b = shape + data.n_failures, 3 + data.lower @ data.count
    exact = stats.gamma(a, scale=1 / b)
    found = post.summary().loc["rate", ["estimate", "sd", "lower", "upper"]]
    expected = [exact.mean(), exact.std(), *exact.interval(0.95)]
    assert list(found) == pytest.approx(expected, rel=2e-3, abs=0)
    assert list(found[:2]) == pytest.approx(expected[:2], rel=1e-5)
    evidence = shape * np.log(3) - special.gammaln(shape) + special.gammaln(a) - a * np.log(b)
    assert post.log_evidence == pytest.approx(evidence, abs=1e-5)
    assert post.reliability(2).estimate.item() == pytest.approx((b / (b + 2)) ** a, rel=1e-6)


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_shortest_intervals_of_a_rate_and_of_the_mean_life(level):
    post = posterior(FIVE, "exponential", {"rate": G(2, 1)})
    for table, exact in (
        (post.interval(method="hpd", level=level), stats.gamma(7, scale=1 / 11)),
        (post.mean_life(method="hpd", level=level), stats.invgamma(7, scale=11)),
    ):

        def imbalance(p, exact=exact):
            return np.diff(exact.logpdf(exact.ppf([p, p + level]))).item()

        p = optimize.brentq(imbalance, 1e-12, 1 - level - 1e-12, xtol=1e-15)
        assert table.to_numpy()[0] == pytest.approx(
            [exact.mean(), *exact.ppf([p, p + level])], 1e-3
        )


def test_shortest_interval_of_a_falling_density_starts_at_zero():
    found = posterior(NO_FAILURES, "exponential", {"rate": G(0.5, 3)}).interval(method="hpd")
    assert found.lower.item() < 1e-12
    assert found.upper.item() == pytest.approx(stats.gamma(0.5, scale=1 / 1503).ppf(0.95), 1e-3)


def test_band_of_reliability_includes_time_zero_and_the_far_tail():
    t = np.linspace(0, 60, 200)
    band = posterior(FIVE, "exponential", {"rate": G(2, 1)}).reliability(t)
    upper, lower = np.exp(-np.outer(stats.gamma(7, scale=1 / 11).interval(0.95), t))
    assert band.estimate.to_numpy() == pytest.approx((11 / (11 + t)) ** 7, rel=1e-5)
    assert np.log([band.lower, band.upper]) == pytest.approx(np.log([lower, upper]), rel=2e-4)


def test_funnel_of_a_single_failure():
    data = bl.LifeData.right_censored([8.0, 20, 30], [True, False, False], [1, 5, 5])
    post = posterior(data, "weibull", {"shape": G(0.5, 0.05), "scale": G(0.5, 0.001)})
    a, b = np.meshgrid(np.arange(-14, 3.5, 0.02), np.arange(-16, 11, 0.02), indexing="ij")
    shape, scale = np.exp(a), np.exp(b)
    d = stats.weibull_min(shape, scale=scale)
    log = d.logpdf(8) + 5 * (d.logsf(20) + d.logsf(30)) + a + b
    log += stats.gamma(0.5, scale=20).logpdf(shape) + stats.gamma(0.5, scale=1e3).logpdf(scale)
    weights, evidence = normalised(log, 0.02, 0.02)
    assert post.log_evidence == pytest.approx(evidence, abs=1e-5)
    means = {"shape": np.vdot(weights, shape), "scale": np.vdot(weights, scale)}
    assert post.estimate() == pytest.approx(means, rel=1e-5)
    found, values = post.reliability(25).iloc[0], d.sf(25)
    assert found.estimate == pytest.approx(np.vdot(weights, values), rel=1e-5)
    shares = [weights[values < found[end]].sum() for end in ("lower", "upper")]
    assert shares == pytest.approx([0.025, 0.975], abs=1e-4)


def test_ridge_of_the_lomax():
    data = bl.datasets.load("kevlar")
    post = posterior(data, "lomax", {"shape": G(0.5, 0.001), "scale": G(0.5, 0.001)})
    b, c = np.meshgrid(np.arange(-1, 12, 0.05), np.arange(-2, 1.5, 0.02), indexing="ij")
    shape, scale = np.exp(b + c), np.exp(b)
    log = stats.lomax(shape[..., None], scale=scale[..., None]).logpdf(data.lower) @ data.count
    log += sum(stats.gamma(0.5, scale=1e3).logpdf(x) + np.log(x) for x in (shape, scale))
    weights, evidence = normalised(log, 0.05, 0.02)
    assert post.log_evidence == pytest.approx(evidence, abs=1e-5)
    means = {"shape": np.vdot(weights, shape), "scale": np.vdot(weights, scale)}
    assert post.estimate() == pytest.approx(means, rel=1e-5)


def test_three_parameters_on_a_curved_ridge():
    """Given alpha and lam, the cumulative hazard has a conjugate posterior."""
    data = bl.datasets.load("repair_times")
    post = posterior(data, "rayleigh_lomax", "weak-gamma")
    (a, b), (c, d), (e, f) = (post.priors[name].settings for name in ("alpha", "lam", "sigma"))
    u, v = np.meshgrid(np.arange(-2.5, 2, 0.02), np.arange(-170, 4, 0.2), indexing="ij")
    alpha, lam, x, n = np.exp(u), np.exp(v), data.lower, data.n_units
    z = 2 * alpha[..., None] * np.log((lam[..., None] + x) / (lam[..., None] + x.max()))
    rate = f + np.exp(z) @ data.count
    log = n * np.log(2 * alpha) + (z - np.log(lam[..., None] + x)) @ data.count
    log += e * np.log(f) - special.gammaln(e) + special.gammaln(e + n) - (e + n) * np.log(rate)
    log += stats.gamma(a, scale=1 / b).logpdf(alpha) + stats.gamma(c, scale=1 / d).logpdf(lam)
    weights, evidence = normalised(log + u + v, 0.02, 0.2)
    assert post.log_evidence == pytest.approx(evidence, abs=1e-5)
    summary = post.summary()
    means = [np.vdot(weights, alpha), np.vdot(weights, lam)]
    assert list(summary.estimate[:2]) == pytest.approx(means, rel=1e-4)
    assert summary.sd["sigma"] == np.inf
    assert "median is given for sigma" in " ".join(summary.notes)
    found = post.reliability(2.0).iloc[0]
    share = ((lam + 2) / (lam + x.max())) ** (2 * alpha)
    for limit, p in ((found.lower, 0.025), (found.upper, 0.975)):
        below = special.gammaincc(e + n, -np.log(limit) / share * rate)
        assert np.vdot(weights, below) == pytest.approx(p, abs=3e-5)


@pytest.mark.parametrize("order", [("m", "shape"), ("shape", "m")])
def test_second_mode_that_no_start_leads_to(order):
    """The data see only m squared, so the posterior has two narrow peaks far apart."""
    domains = {"m": "real", "shape": "positive"}
    family = bl.Family(
        "mirrored",
        {name: domains[name] for name in order},
        lambda x, m, shape: -pt.exp(shape * (pt.log(x) - m**2)),
        start=lambda s: [{"m": np.sqrt(np.log(s.scale)), "shape": s.shape}],
    )
    data = bl.LifeData.complete(50 * np.random.default_rng(0).weibull(2, 40))
    post = posterior(data, family, {"m": bl.NormalPrior(1, 2), "shape": G(2, 1)})
    m, shape = np.meshgrid(np.arange(-2.4, 2.4, 0.008), np.arange(0.6, 4, 0.05), indexing="ij")
    d = stats.weibull_min(shape[..., None], scale=np.exp(m[..., None] ** 2))
    log = d.logpdf(data.lower) @ data.count + stats.norm(1, 2).logpdf(m)
    weights, evidence = normalised(log + stats.gamma(2).logpdf(shape), 0.008, 0.05)
    assert post.log_evidence == pytest.approx(evidence, abs=1e-5)
    assert post.estimate()["m"] == pytest.approx(np.vdot(weights, m), rel=1e-4)
    assert post.interval().loc["m", "lower"] < -1.9
    assert (post.draws["m"] < 0).mean() == pytest.approx(weights[m < 0].sum(), abs=0.025)


def test_estimated_limit_and_the_mass_of_its_cut_prior():
    family = bl.truncated("exponential", lower="estimate")
    post = posterior(FIVE, family, {"rate": G(2, 1), "lower": G(2, 4)})
    prior = stats.gamma(2, scale=1 / 4)

    def mass(end, power=0):
        def density(x):
            return x**power * prior.pdf(x) * 720 / (11 - 5 * x) ** 7

        return integrate.quad(density, 0, end)[0]

    assert post.log_evidence == pytest.approx(np.log(mass(0.4) / prior.cdf(0.4)), abs=1e-5)
    found = post.interval().loc["lower"]
    assert found.estimate == pytest.approx(mass(0.4, 1) / mass(0.4), rel=1e-5)
    assert mass(found.lower) / mass(0.4) == pytest.approx(0.025, abs=2e-5)


def test_evidence_under_a_normal_prior_cut_at_zero():
    prior = stats.norm(0.2, 1)
    total = integrate.quad(lambda r: prior.pdf(r) * r**5 * np.exp(-10 * r), 0, 20)[0]
    post = posterior(FIVE, "exponential", {"rate": bl.NormalPrior(0.2, 1)})
    assert post.log_evidence == pytest.approx(np.log(total / prior.sf(0)), abs=1e-6)


def test_evidence_under_the_constraint_of_gamma_lindley():
    def prior(beta, theta):
        return theta * np.exp(-theta) * 2 * np.exp(-2 * beta)

    def joint(beta, theta):
        shapes = theta**2 / (beta * (1 + theta)) * (1 + (beta + beta * theta - theta) * TIMES)
        return prior(beta, theta) * shapes.prod() * np.exp(-10 * theta)

    total, mass = (
        integrate.dblquad(
            f, 0, 25, lambda theta: theta / (1 + theta), 15, epsabs=1e-12, epsrel=1e-6
        )[0]
        for f in (joint, prior)
    )
    post = posterior(FIVE, "gamma_lindley", {"theta": G(2, 1), "beta": G(1, 2)})
    assert post.log_evidence == pytest.approx(np.log(total / mass), abs=1e-5)


def test_steep_linex_on_a_scale_in_hours():
    cells = bl.datasets.load("aluminium_cells")
    x, failed = 1000 * cells.lower, np.isfinite(cells.upper)
    data = bl.LifeData.right_censored(x, failed, cells.count)
    post = posterior(data, "weibull", {"shape": G(2, 1), "scale": G(2, 0.001)})
    a, b = np.meshgrid(np.arange(-5, 2, 0.03), np.arange(-8, 9, 0.03), indexing="ij")
    d = stats.weibull_min(np.exp(a)[..., None], scale=np.exp(b)[..., None])
    log = np.where(failed, d.logpdf(x), d.logsf(x)) @ cells.count
    log += 2 * (a + b) - np.exp(a) - np.exp(b) / 1000
    expected = 2 * (special.logsumexp(log) - special.logsumexp(log - np.exp(b) / 2))
    assert post.estimate(bl.Linex(0.5))["scale"] == pytest.approx(expected, rel=1e-5)


def test_expectations_that_do_not_exist_are_announced():
    post = posterior(NO_FAILURES, "exponential", {"rate": G(0.5, 3)})
    with pytest.warns(EstimateWarning, match="mean life.*infinite"):
        found = post.mean_life(loss=bl.SquaredError())
    assert found.estimate.item() == np.inf
    median = stats.invgamma(0.5, scale=1503).median()
    assert post.mean_life().estimate.item() == pytest.approx(median, rel=1e-3)
    assert found.upper.item() == pytest.approx(stats.invgamma(0.5, scale=1503).ppf(0.975), 1e-3)
    with pytest.warns(EstimateWarning, match="rate.*infinite"):
        post.estimate(bl.Linex(-1600))


def test_a_tilt_beyond_the_grid_is_announced():
    data = bl.LifeData.right_censored([1.0], [True], [5000])
    with pytest.warns(EstimateWarning, match="did not settle"):
        posterior(data, "exponential").estimate(bl.Linex(1e4))


def test_a_grid_that_cannot_be_refined_warns_or_refuses(monkeypatch):
    monkeypatch.setattr(integration, "_most_nodes", lambda surface: 2000)
    with pytest.warns(ConvergenceWarning, match="integrated only to about"):
        assert "Warning" in repr(posterior(NO_FAILURES, "lognormal", "weak-gamma"))
    monkeypatch.setattr(integration, "_most_nodes", lambda surface: 10)
    with pytest.raises(bl.EstimationError, match="cannot be integrated"):
        posterior(NO_FAILURES, "lognormal")


def test_bad_requests():
    domains = dict.fromkeys("abcd", "positive")
    family = bl.Family("four", domains, lambda x, a, b, c, d: -a * x**b - c * x**d)
    with pytest.raises(bl.DataError, match=r"4 parameters.*at most 3"):
        posterior(FIVE, family, dict.fromkeys(domains, G(2, 1)))
    with pytest.raises(bl.DataError, match="tolerance"):
        posterior(FIVE, "exponential", tolerance=0.5)
    with pytest.raises(bl.DataError, match="interval method"):
        posterior(FIVE, "exponential").interval(method="wald")


def test_draws_are_lazy_continuous_independent_and_repeatable():
    post, again, other = (
        posterior(FIVE, "exponential", {"rate": G(2, 1)}, draws=20_000, chains=2, random_seed=seed)
        for seed in (1, 1, 2)
    )
    post.summary()
    assert "draws" not in vars(post)
    x = post.draws["rate"]
    assert x.shape == (2, 20_000)
    assert len(np.unique(x)) == x.size
    assert stats.kstest(x.ravel(), stats.gamma(7, scale=1 / 11).cdf).pvalue > 0.01
    assert abs(np.corrcoef(x[0, 1:], x[0, :-1])[0, 1]) < 0.025
    assert np.array_equal(x, again.draws["rate"])
    assert not np.array_equal(x, other.draws["rate"])
    assert np.array_equal(post.idata["posterior"]["rate"], x)


def test_draws_follow_a_narrow_ridge():
    post = posterior("kevlar", "lomax", draws=10_000)
    found, values = post.reliability(2).iloc[0], post._record.values(Reliability(2))
    shares = [(values < found[end]).mean() for end in ("lower", "upper")]
    assert shares == pytest.approx([0.025, 0.975], abs=0.003)


def test_restored_posterior_gives_identical_answers():
    post = posterior("fluid_34kv", "weibull", draws=50, chains=3)
    post.estimate(bl.Linex(20))  # refines the grid, which must leave no trace
    arrays, numbers = post._record.points.state()
    arrays, numbers = pickle.loads(pickle.dumps(arrays)), json.loads(json.dumps(numbers))
    nodes = Nodes.restored(post.priors, post.data.batch, arrays, numbers)
    again = bl.Posterior(PosteriorRecord(post.data, "quadrature", nodes))
    assert repr(again) == repr(post)
    assert repr(pickle.loads(pickle.dumps(post))) == repr(post)
    assert again.log_evidence == post.log_evidence
    assert again.hazard([1, 5], method="hpd").equals(post.hazard([1, 5], method="hpd"))
    assert np.array_equal(again.draws["scale"], post.draws["scale"])


def test_summary_imports_no_heavy_library():
    script = (
        "import sys, bayeslife as bl\n"
        "repr(bl.sample(bl.datasets.load('fluid_34kv'), 'weibull', method='quadrature'))\n"
        "print({'arviz', 'arviz_stats', 'xarray', 'pymc', 'scipy.stats'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"
