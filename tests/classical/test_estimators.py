"""The classical estimators, against the papers' figures, SciPy and seeded simulations."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife.classical.estimators import estimate
from bayeslife.models.model import model_of

METHODS = ["mps", "ols", "wls", "lmoments", "inverse"]
GLASS, FLUID = bl.datasets.load("glass_strength"), bl.datasets.load("fluid_34kv")
TIMES, REMOVED = FLUID.lower[FLUID.upper < np.inf], np.array(FLUID.scheme.removed)
AT_RISK = (REMOVED + 1)[::-1].cumsum()[::-1]


def weibull_minimum(criterion, start):
    found = optimize.minimize(
        lambda x: criterion(stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1]))),
        np.log(start),
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-12},
    )
    return pytest.approx(np.exp(found.x), rel=1e-5)


def values(fit):
    return list(fit.params.values())


@pytest.mark.parametrize(
    ("limits", "method", "theta"),
    [
        ((18.83, 45.381), "ols", 0.08799),
        ((18.83, 45.381), "wls", 0.08696),
        ((18.83, 45.381), "lmoments", 0.08606),
        ((None, 45.381), "ols", 0.03485),
        ((None, 45.381), "wls", 0.02614),
        ((18.83, None), "ols", 0.12406),
        ((18.83, None), "wls", 0.12860),
        ((18.83, None), "lmoments", 0.13756),
    ],
)
def test_truncated_xgamma_table(limits, method, theta):
    fit = bl.fit(GLASS, bl.truncated("xgamma", *limits), method)
    assert fit.params["theta"] == pytest.approx(theta, abs=6e-6)


def test_lmoments_without_a_solution_give_the_closest_point():
    with pytest.warns(bl.BoundaryWarning, match="no solution"):
        fit = bl.fit(GLASS, bl.truncated("xgamma", upper=45.381), "lmoments")
    assert fit.params["theta"] == pytest.approx(0.01531, abs=6e-6)
    assert fit.status == "boundary" and np.isnan(fit.se["theta"])
    assert "no standard errors" in repr(fit)
    with pytest.warns(bl.EstimateWarning, match="boot-p"):
        fit.interval()


def test_inverse_estimates_of_alghamdi():
    fit = bl.fit(bl.datasets.load("fluid_30kv"), "transformed_rayleigh_lomax", "inverse")
    assert values(fit) == pytest.approx([1.67151, 8.5338], rel=5e-6)


@pytest.mark.parametrize(
    "family", ["weibull", "gompertz", "lomax", bl.truncated("weibull", lower=0.5)], ids=str
)
def test_inverse_solves_the_pivots(family):
    truth = {"shape": 1.2, "rate": 0.3} if family == "gompertz" else {"shape": 1.2, "scale": 2}
    life = bl.distribution(family, **truth)
    data = bl.simulate(life, bl.Scheme.progressive("5,0*38,3"), random_seed=2)
    hazard = bl.fit(data, family, "inverse").distribution.cumulative_hazard
    totals = [
        data.count @ hazard(np.minimum(data.lower, t)) for t in data.lower[data.upper < np.inf]
    ]
    assert [totals[-1], np.log(totals[-1] / np.array(totals)).sum()] == pytest.approx([39, 38])


def test_inverse_without_a_root_goes_to_the_limit():
    with pytest.warns(bl.BoundaryWarning, match="no solution.*the exponential"):
        fit = bl.fit(GLASS, "lomax", "inverse")
    assert fit.distribution.mean() == pytest.approx(GLASS.lower.sum() / 30)


def test_spacings_agree_with_scipy():
    bounds = {"c": (1, 10), "scale": (20, 50)}

    def polish(function, bounds, **_):
        return optimize.minimize(
            function, [4, 0, 33], method="Nelder-Mead", bounds=bounds, tol=1e-8
        )

    shape, _, scale = stats.fit(
        stats.weibull_min, GLASS.lower, bounds, method="mse", optimizer=polish
    ).params
    assert values(bl.fit(GLASS, "weibull", "mps")) == pytest.approx([shape, scale], rel=1e-5)


def test_progressive_spacings():
    def criterion(d):
        return -np.log(np.diff(np.r_[0, d.cdf(TIMES), 1])).sum() - REMOVED @ d.logsf(TIMES)

    assert values(bl.fit(FLUID, "weibull", "mps")) == weibull_minimum(criterion, [1, 10])


def test_ties_take_the_density():
    times = np.sort(bl.datasets.load("vinyl_chloride").lower)

    def criterion(d):
        gaps = np.diff(np.r_[0, d.cdf(times), 1])
        return -np.log(np.where(gaps > 0, gaps, np.r_[d.pdf(times), 1])).sum()

    expected = weibull_minimum(criterion, [1, 2])
    assert values(bl.fit(bl.LifeData.complete(times), "weibull", "mps")) == expected
    blurred = bl.LifeData.complete(times * (1 + 3e-16 * np.arange(len(times))))
    assert values(bl.fit(blurred, "weibull", "mps")) == expected


def test_failures_on_fixed_limits_take_the_density():
    times = np.sort(GLASS.lower)

    def criterion(rate):
        d = stats.truncexpon((times[-1] - times[0]) * rate, times[0], 1 / rate)
        ends = d.logpdf([times[0], times[-1] - 1e-12]).sum()
        return -np.log(np.diff(d.cdf(times))).sum() - ends

    fit = bl.fit(GLASS, bl.truncated("exponential", times[0], times[-1]), "mps")
    best = optimize.minimize_scalar(criterion, bounds=(1e-3, 1), options={"xatol": 1e-9})
    assert fit.params["rate"] == pytest.approx(best.x, rel=1e-5)


@pytest.mark.parametrize("method", ["ols", "wls"])
def test_progressive_least_squares(method):
    survival = np.cumprod(AT_RISK / (AT_RISK + 1))
    variance = np.cumprod(AT_RISK / (AT_RISK + 2)) - survival**2
    weights = 1 / variance if method == "wls" else 1

    def criterion(d):
        return (weights * (d.sf(TIMES) - survival) ** 2).sum()

    assert values(bl.fit(FLUID, "weibull", method)) == weibull_minimum(criterion, [1, 10])


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("weibull", {"shape": 0.2, "scale": 1e9}),
        ("gamma", {"shape": 300, "rate": 1e6}),
        ("lomax", {"shape": 1.3, "scale": 2}),
        ("rayleigh_lomax", {"alpha": 2, "lam": 1, "sigma": 30}),
        (bl.truncated("exponential", upper="estimate"), {"rate": 1, "upper": 1}),
    ],
    ids=str,
)
def test_lmoments_are_matched(family, truth):
    times = bl.distribution(family, **truth).ppf((np.arange(60) + 0.5) / 60)
    fit, orders = bl.fit(bl.LifeData.complete(times), family, "lmoments"), range(1, len(truth) + 1)
    expected = stats.lmoment(times, orders, standardize=False)
    assert fit.distribution.lmoment(orders, standardize=False) == pytest.approx(expected, rel=1e-6)


def test_censored_lmoments_are_those_of_the_distribution_cut_at_the_same_share():
    data = bl.LifeData.progressive(TIMES, [0] * 7 + [12])
    ppf = bl.fit(data, "weibull", "lmoments").distribution.ppf
    moments = [
        integrate.quad(lambda v, r=r: ppf(0.4 * v) * (2 * v - 1) ** r, 0, 1)[0] for r in (0, 1)
    ]
    assert moments == pytest.approx(stats.lmoment(TIMES, [1, 2]), rel=1e-6)


@pytest.mark.parametrize("method", ["mps", "ols", "wls"])
def test_estimated_limits_are_optimised(method):
    times, i = np.sort(GLASS.lower), np.arange(1, 32)

    def criterion(x):
        cdf = -np.expm1(-x[0] * (times - x[1])) / -np.expm1(-x[0] * (x[2] - x[1]))
        if method == "mps":
            return -np.log(np.diff(np.r_[0, cdf, 1])).sum()
        return ((cdf - i / 32) ** 2 / (i * (32 - i) if method == "wls" else 1)).sum()

    bounds = [(1e-3, 1), (1, times[0] - 1e-9), (times[-1] + 1e-9, 99)]
    best = optimize.minimize(
        criterion, [0.03, 18, 47], method="Nelder-Mead", bounds=bounds, tol=1e-10
    )
    fit = bl.fit(GLASS, bl.truncated("exponential", "estimate", "estimate"), method)
    assert values(fit) == pytest.approx(best.x, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_the_way_data_are_written_does_not_matter(method):
    times, removed = np.array([1, 2, 2, 3.5, 5, 8, 8, 11]), np.array([2, 0, 1, 0, 0, 0, 0, 3])
    expected = bl.fit(bl.LifeData.progressive(times, removed), "weibull", method)
    units, failed = np.r_[times, times.repeat(removed)], np.arange(14) < 8
    order = np.random.default_rng(1).permutation(14)
    rows, counts = np.unique(np.c_[units, failed], axis=0, return_counts=True)
    for data in (
        bl.LifeData.right_censored(units[order], failed[order]),
        bl.LifeData.right_censored([*rows[:, 0], 99], [*rows[:, 1], 1], [*counts, 0]),
    ):
        fit = bl.fit(data, "weibull", method)
        assert fit.params == pytest.approx(expected.params, rel=1e-6)
        assert fit.se == pytest.approx(expected.se, rel=1e-5)
    shape, scale = values(bl.fit(bl.LifeData.progressive(times * 1e12, removed), "weibull", method))
    assert [shape, scale / 1e12] == pytest.approx(values(expected), rel=1e-6)
    assert "weibull by" in repr(expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "scheme",
    [bl.Scheme.progressive("60,0*88,50"), bl.Scheme.type1(200, 2.0)],
    ids=["progressive", "type1"],
)
def test_standard_errors_are_the_spread_of_the_estimates(method, scheme):
    life = bl.distribution("weibull", shape=1.5, scale=2.0)
    batch = scheme.draw(life, 400, np.random.default_rng(1))
    found = estimate(model_of(life.family), batch, method)
    logs, errors = found.optimum.free, np.hypot.reduce(found.optimum.frame, axis=2)
    assert logs.mean(axis=0) == pytest.approx(np.log([1.5, 2.0]), abs=0.04)
    assert errors.mean(axis=0) == pytest.approx(logs.std(axis=0), rel=0.1)
    alone = bl.fit(bl.LifeData.from_batch(batch, 7), "weibull", method)
    assert values(alone) == pytest.approx(np.exp(logs[7]), rel=1e-6)
    assert list(alone.se.values()) == pytest.approx(np.exp(logs[7]) * errors[7], rel=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_what_is_not_defined_is_refused(method):
    with pytest.raises(bl.DataError, match="interval censored"):
        bl.fit(bl.LifeData.interval([0, 1, 2], [1, 2, 2]), "weibull", method)
    with pytest.raises(bl.DataError, match="entered late"):
        bl.fit(bl.LifeData.right_censored([2, 3], [1, 1], entry=[1, 0]), "weibull", method)
    with pytest.raises(bl.EstimationError, match="no failures"):
        bl.fit(bl.LifeData.right_censored([2, 3], [0, 0]), "weibull", method)
    for times in ([2], [2, 2, 2]):
        with pytest.raises(bl.EstimationError):
            bl.fit(bl.LifeData.complete(times), "weibull", method)


def test_inverse_needs_proportional_hazards():
    with pytest.raises(bl.DataError, match="proportional-hazard"):
        bl.fit(GLASS, "gamma", "inverse")
    with pytest.raises(bl.DataError, match="support"):
        bl.fit(bl.LifeData.complete([0, 1, 2, 4]), "gompertz", "inverse")

    def family(frailty):
        parameters = {"a": "positive", "b": "positive"}
        return bl.Family("mine", parameters, lambda x, a, b: -a * x**b, frailty=frailty)

    shape = bl.fit(FLUID, "weibull", "inverse").params["shape"]
    assert bl.fit(FLUID, family("a"), "inverse").params["b"] == pytest.approx(shape)
    with pytest.raises(bl.DataError, match="more than multiply"):
        bl.fit(FLUID, family("b"), "inverse")


def test_lmoments_with_an_outlier():
    times = np.r_[np.linspace(0.5, 1.5, 20), 1e6]
    first, second = stats.lmoment(times, [1, 2])
    fit = bl.fit(bl.LifeData.complete(times), "weibull", "lmoments")
    assert fit.params["shape"] == pytest.approx(-1 / np.log2(1 - second / first), rel=1e-6)


@pytest.mark.parametrize("method", ["ols", "wls", "lmoments"])
def test_a_long_run_after_the_last_failure_is_not_ignored_quietly(method):
    data = bl.LifeData.right_censored([1, 2, 3, 5, 500], [1, 1, 1, 1, 0], [1, 1, 1, 1, 30])
    with pytest.warns(bl.EstimateWarning, match="after the last one"):
        bl.fit(data, "weibull", method)


def test_an_upper_limit_that_the_data_cannot_feel_is_at_the_edge():
    family = bl.truncated("exponential", upper="estimate")
    life = bl.distribution(family, rate=0.3, upper=4)
    data = bl.simulate(life, bl.Scheme.progressive_hybrid("1*18", 2), random_seed=3)
    with pytest.warns(bl.BoundaryWarning, match="no upper limit"):
        fit = bl.fit(data, family)
    unlimited = bl.fit(data, "exponential").quantile(0.3).to_numpy()
    assert fit.quantile(0.3).to_numpy() == pytest.approx(unlimited)


def test_lmoments_say_when_a_limit_rests_on_the_data():
    life = bl.distribution(bl.truncated("xgamma", lower=1), theta=1)
    data = bl.simulate(life, bl.Scheme.complete(20), random_seed=1)
    with pytest.warns(bl.BoundaryWarning, match="lower rests on the first time"):
        fit = bl.fit(data, bl.truncated("xgamma", lower="estimate"), "lmoments")
    assert fit.params["lower"] == pytest.approx(data.lower.min())
    assert "another family" not in fit.warnings[0]


def test_inverse_promises_no_estimate_where_it_gives_none():
    data = bl.LifeData.complete([2.07, 2.26, 2.79, 2.82, 2.93, 12.67])
    with pytest.raises(bl.EstimationError, match=r"there is no estimate.*power law") as refusal:
        bl.fit(data, bl.truncated("weibull", lower=2), "inverse")
    assert "The estimate is" not in str(refusal.value)
