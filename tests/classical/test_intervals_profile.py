"""Profile intervals, against SciPy's optimisers on likelihoods written out here."""

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import gamma

import bayeslife as bl
from bayeslife.answers.quantities import Quantile
from bayeslife.classical.estimators import estimate
from bayeslife.classical.intervals.profile import profile, profile_curve
from bayeslife.models.model import model_of

DROP = stats.chi2(1).ppf(0.95) / 2
PROFILE = {"method": "profile"}
KEVLAR, GLASS = bl.datasets.load("kevlar"), bl.datasets.load("glass_strength")


def highest(function, low, high):
    """The global maximum over a range: the best of a grid, polished."""
    grid = np.linspace(low, high, 61)
    best = grid[np.nanargmax([function(x) for x in grid])]
    step = grid[1] - grid[0]
    bounds = max(low, best - step), min(high, best + step)
    return -optimize.minimize_scalar(lambda x: -function(x), bounds=bounds).fun


def limits(table):
    return table[["lower", "upper"]].to_numpy().ravel()


def boundary_fit(data, family):
    with pytest.warns(bl.BoundaryWarning):
        return bl.fit(data, family)


@pytest.mark.parametrize(
    ("question", "scale_of"),
    [
        (lambda f: f.interval(**PROFILE)[1:], lambda value, k: value),
        (lambda f: f.quantile(0.1, **PROFILE), lambda value, k: value / (-np.log(0.9)) ** (1 / k)),
        (
            lambda f: f.reliability(900, **PROFILE),
            lambda value, k: 900 / (-np.log(value)) ** (1 / k),
        ),
        (lambda f: f.hazard(900, **PROFILE), lambda value, k: 900 * (k / 900 / value) ** (1 / k)),
        (lambda f: f.mean_life(**PROFILE), lambda value, k: value / gamma(1 + 1 / k)),
    ],
    ids=["scale", "quantile", "reliability", "hazard", "mean"],
)
def test_heavily_censored_weibull(question, scale_of):
    failures, times, counts = (
        np.array([310, 520, 880, 1140, 1500]),
        [400, 1000, 2000],
        [600, 350, 40],
    )
    data = bl.LifeData.right_censored([*failures, *times], [1] * 5 + [0] * 3, [1] * 5 + counts)
    fit = bl.fit(data, "weibull")

    def loglik(k, scale):
        hazard = ((failures / scale) ** k).sum() + np.dot(counts, (np.array(times) / scale) ** k)
        return np.log(k / scale * (failures / scale) ** (k - 1)).sum() - hazard

    value, lower, upper = question(fit).to_numpy()[0]
    assert lower < value < upper
    for limit in (lower, upper):
        best = highest(lambda k, limit=limit: loglik(k, scale_of(limit, k)), 0.3, 6)
        assert fit.loglik - best == pytest.approx(DROP, abs=1e-5)


def lomax_loglik(times, shape, scale):
    return len(times) * np.log(shape / scale) - (shape + 1) * np.log1p(times / scale).sum()


def test_a_boundary_fit_has_open_ends():
    fit, times = boundary_fit(KEVLAR, "lomax"), KEVLAR.lower
    shape, no_shape, scale, no_scale = limits(fit.interval(**PROFILE))
    assert no_shape == no_scale == np.inf
    falls = [
        fit.loglik - highest(lambda x: lomax_loglik(times, shape, np.exp(x)), 0, 9),
        fit.loglik - highest(lambda x: lomax_loglik(times, np.exp(x), scale), 0, 9),
    ]
    assert falls == pytest.approx([DROP, DROP], abs=1e-5)
    # The best Lomax at each reliability is the exponential limit.
    for rate in -np.log(limits(fit.reliability(1, **PROFILE))):
        assert fit.loglik - 76 * np.log(rate) + rate * times.sum() == pytest.approx(DROP, abs=1e-5)


def test_a_mean_that_may_be_infinite():
    for shape, is_finite in ((1.5, True), (0.85, False)):
        times = stats.lomax(shape).ppf((np.arange(25) + 0.5) / 25)
        fit = bl.fit(bl.LifeData.complete(times), "lomax")
        value, lower, upper = fit.mean_life(**PROFILE).to_numpy()[0]
        assert np.isfinite(value) == is_finite and upper == np.inf
        best = highest(
            lambda x, t=times, m=lower: lomax_loglik(t, 1 + np.exp(x), m * np.exp(x)), -4, 12
        )
        assert fit.loglik - best == pytest.approx(DROP, abs=1e-4)


def test_a_second_maximum_joins_the_interval_when_it_is_high_enough():
    fit, times = boundary_fit(KEVLAR, "two_parameter_rani"), KEVLAR.lower

    def loglik(theta, log_odds):
        z, odds = theta * times, np.exp(log_odds)
        return (np.log(theta * (odds + z**4 / 24) / (1 + odds)) - z).sum()

    # The other maximum is 3.2 lower, and lies at a theta above 1.
    for level, beyond in ((0.95, False), (0.995, True)):
        lower, upper, _, open_end = limits(fit.interval(level=level, **PROFILE))
        assert (upper > 1.2) == beyond and open_end == np.inf
        for theta in (lower, upper):
            best = highest(lambda x, theta=theta: loglik(theta, x), -10, 25)
            assert fit.loglik - best == pytest.approx(stats.chi2(1).ppf(level) / 2, abs=1e-4)
    thetas = [0.3, 0.5, 0.9, 1.5, 2.2]
    curve = [highest(lambda x, theta=theta: loglik(theta, x), -10, 25) for theta in thetas]
    assert profile_curve(fit._record.estimates, "theta", thetas)[0] == pytest.approx(
        curve, abs=1e-4
    )


def test_an_edge_that_depends_on_another_parameter():
    data = bl.datasets.load("repair_times")
    fit, times = boundary_fit(data, "gamma_lindley"), data.lower

    def loglik(theta, beta):
        slope = beta + beta * theta - theta
        return (np.log(theta**2 * (1 + slope * times) / (theta + slope)) - theta * times).sum()

    beta = limits(fit.interval(**PROFILE))[2]
    best = highest(lambda theta: loglik(theta, beta), 0.01, beta / (1 - beta))
    assert fit.loglik - best == pytest.approx(DROP, abs=2e-3)


def test_estimated_limits():
    times = GLASS.lower
    fit = bl.fit(GLASS, bl.truncated("exponential", lower="estimate"))
    lower, upper = limits(fit.interval(**PROFILE)[1:])
    # n log(mean - lower) is the profile, and twice its fall is chi-squared with 2 degrees.
    assert upper == pytest.approx(times.min())
    assert lower == pytest.approx(times.mean() - (times.mean() - upper) * 20 ** (1 / 31), rel=1e-6)
    curve = profile_curve(fit._record.estimates, "lower", [-1, 17, 19])[0]
    assert curve == pytest.approx([-np.inf, -31 * np.log(times.mean() - 17) - 31, -np.inf])

    def loglik(rate, limit):
        return 31 * np.log(rate) - rate * (times - limit).sum()

    # R is 1 at this age by the estimate, but need not be.
    value, least, most = fit.reliability(18.5, **PROFILE).to_numpy()[0]
    assert value == most == 1
    with pytest.warns(bl.EstimateWarning, match=r"R\(18.5\) has no width"):
        fit.reliability([0, 18.5, 20])
    best = highest(lambda rate: loglik(rate, 18.5 + np.log(least) / rate), 0.02, 0.3)
    assert fit.loglik - best == pytest.approx(DROP, abs=1e-4)


def test_a_batch_gives_what_its_samples_give_alone():
    life = bl.distribution("weibull", shape=1.5, scale=2.0)
    batch = bl.Scheme.type1(12, 1.0).draw(life, 60, np.random.default_rng(3))
    estimates = estimate(model_of(life.family), batch)
    lower, upper = profile(estimates, Quantile([0.1, 0.5]), 0.9)
    assert np.isnan(lower).any(axis=1).tolist() == (batch.n_failures == 0).tolist()
    fit = bl.fit(bl.LifeData.from_batch(batch, 5), "weibull")
    alone = fit.quantile([0.1, 0.5], level=0.9, **PROFILE)
    assert np.c_[lower[5], upper[5]].ravel() == pytest.approx(limits(alone), rel=1e-6)


def test_only_maximum_likelihood_has_a_profile():
    for fit in (bl.fit(GLASS, "weibull", "ols"), bl.fit(GLASS, "weibull", priors="default")):
        with pytest.raises(bl.DataError, match="maximum likelihood"):
            fit.interval(**PROFILE)


def test_the_profile_moves_an_estimated_limit_off_the_extreme():
    family = bl.truncated("exponential", upper="estimate")
    life = bl.distribution(family, rate=0.3, upper=4)
    data = bl.simulate(life, bl.Scheme.complete(15), random_seed=2)
    fit = bl.fit(data, family)
    # The highest quantile is that of the uniform (rate 0) with the widest accepted support.
    widest = np.exp(-(fit.loglik - 1.920729) / 15)
    assert widest > fit.params["upper"]
    upper = fit.quantile(0.3, method="profile")["upper"].item()
    assert upper == pytest.approx(0.3 * widest, rel=1e-3)


def test_a_plateau_of_a_truncated_family_has_open_ends():
    family = bl.truncated("lognormal", 0.3, 6)
    life = bl.distribution(family, mu=0.3, sigma=0.8)
    fit = bl.fit(bl.simulate(life, bl.Scheme.progressive("1*8"), random_seed=1), family)
    # The limit of large mu and sigma is a power law, which these data accept.
    assert fit.interval(method="profile")["upper"].tolist() == [np.inf, np.inf]


def test_the_profile_leaves_a_plateau_on_which_the_quantity_is_fixed():
    family = bl.truncated("weibull", 0.3, 6)
    life = bl.distribution(family, shape=0.9, scale=2)
    data = bl.simulate(life, bl.Scheme.complete(12), random_seed=7)
    fit = bl.fit(data, family)
    # As the shape falls the family tends to a truncated Pareto, whose B10 is the lowest.
    paretos = stats.truncpareto(np.linspace(0.01, 2, 2000)[:, None], 20, scale=0.3)
    accepted = paretos.logpdf(data.lower).sum(axis=1) > fit.loglik - 1.920729
    lowest = paretos.ppf(0.1)[accepted].min()
    assert fit.quantile(0.1, method="profile")["lower"].item() == pytest.approx(lowest, rel=2e-3)
