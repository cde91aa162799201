"""The distances and their textbook p-values, against SciPy and numerical integration."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife.assessment.distances import distances
from bayeslife.assessment.textbook import textbook_p
from bayeslife.models.model import Point, model_of

LIFE = bl.distribution("weibull", shape=1.5, scale=2)
SCIPY = stats.weibull_min(1.5, scale=2)


def measured(batch, **options):
    params = {name: np.full(len(batch), x) for name, x in LIFE.params.items()}
    return distances(Point.of(model_of(LIFE.family), params).distribution(), batch, **options)


def plain(u):
    u, n = np.sort(u), len(u)
    odd = 2 * np.arange(1, n + 1) - 1
    return {
        "ks": stats.kstest(u, "uniform").statistic,
        "cvm": stats.cramervonmises(u, "uniform").statistic,
        "ad": -n - np.mean(odd * (np.log(u) + np.log1p(-u[::-1]))),
    }


def by_integration(data, cdf):
    """From SciPy's Kaplan–Meier curve, integrated piece by piece."""
    times, failed = data.lower.repeat(data.count), (data.upper < np.inf).repeat(data.count)
    u = cdf(times)
    curve = stats.ecdf(stats.CensoredData(u[failed], right=u[~failed])).cdf
    knots = np.r_[0, curve.quantiles, [1] * int(curve.probabilities[-1] == 1)]
    found = {"ks": 0, "cvm": 0, "ad": 0}
    for (a, b), level in zip(pairwise(knots), np.r_[0, curve.probabilities], strict=False):
        found["ks"] = max(found["ks"], abs(level - a), abs(level - b), abs(curve.evaluate(b) - b))
        for name, power in (("cvm", 0), ("ad", 1)):
            gap = lambda x, level, power: (level - x) ** 2 / (x * (1 - x)) ** power  # noqa: E731
            found[name] += len(u) * integrate.quad(gap, a, b, (level, power))[0]
    return found


def test_complete_data_with_ties_give_the_plain_statistics():
    times = LIFE.rvs(40, random_seed=1).round(1) + 0.05
    scores = stats.norm.ppf(SCIPY.cdf(times))
    normal = plain(stats.norm.cdf(stats.zscore(scores, ddof=1)))
    expected = plain(SCIPY.cdf(times)) | {
        "w_star": normal["cvm"] * (1 + 0.5 / 40),
        "a_star": normal["ad"] * (1 + 0.75 / 40 + 2.25 / 1600),
    }
    distinct, counts = np.unique(times, return_counts=True)
    for data in (
        bl.LifeData.complete(times),
        bl.LifeData.progressive(np.sort(times), [0] * 40),
        bl.LifeData.right_censored([*distinct, 99], [1] * len(counts) + [0], [*counts, 0]),
    ):
        assert {k: x[0] for k, x in measured(data.batch).items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    "scheme",
    [
        bl.Scheme.type1(20, 2),
        bl.Scheme.type2(20, 12),
        bl.Scheme.progressive("4,0*5,3,0*3"),
        bl.Scheme.random(20, fraction=0.4),
    ],
    ids=str,
)
def test_censored_distances_are_integrals_over_the_kaplan_meier_curve(scheme):
    batch = scheme.draw(LIFE, 3, np.random.default_rng(2))
    found = measured(batch, normal=False)
    for sample in range(3):
        expected = by_integration(bl.LifeData.from_batch(batch, sample), SCIPY.cdf)
        assert {k: x[sample] for k, x in found.items()} == pytest.approx(expected)


def test_censored_scores_are_standardised_by_a_censored_normal_fit():
    data = bl.simulate(LIFE, bl.Scheme.progressive("4,0*8,6"), random_seed=3)
    scores, failed = stats.norm.ppf(SCIPY.cdf(data.lower)), data.upper < np.inf

    def deviance(p):
        normal = stats.norm(p[0], np.exp(p[1]))
        return -data.count @ np.where(failed, normal.logpdf(scores), normal.logsf(scores))

    mean, log_sd = optimize.minimize(deviance, [0, 0]).x
    normal = stats.norm(mean, np.exp(log_sd) * np.sqrt(10 / 9))
    expected = by_integration(data, lambda t: normal.cdf(stats.norm.ppf(SCIPY.cdf(t))))
    found = measured(data.batch)
    assert found["w_star"][0] == pytest.approx(expected["cvm"] * 1.025, rel=1e-4)
    assert found["a_star"][0] == pytest.approx(expected["ad"] * 1.043125, rel=1e-4)


@pytest.mark.parametrize(
    ("test", "points"),
    [
        ("ks", [1.2238, 1.3581, 1.6276]),
        ("cvm", [0.34730, 0.46136, 0.74346]),
        ("ad", [1.9330, 2.4924, 3.8781]),
        ("w_star", [0.104, 0.126, 0.179]),
        ("a_star", [0.631, 0.752, 1.035]),
    ],
)
def test_textbook_p_values_at_the_tabled_percentage_points(test, points):
    found = textbook_p(test, np.array([*points, 1e-4, np.inf]), np.ones(5))
    tolerance = 0.025 if "star" in test else 3e-4  # those tables have three digits
    assert found == pytest.approx([0.1, 0.05, 0.01, 1, 0], rel=tolerance, abs=1e-5)


def test_the_cramer_von_mises_law_agrees_with_scipy_over_its_range():
    for seed in range(6):
        u = np.random.default_rng(seed).random(20_000) ** (1 + seed / 250)
        result = stats.cramervonmises(u, "uniform")
        found = textbook_p("cvm", np.array([result.statistic]), np.array([len(u)]))
        assert found[0] == pytest.approx(result.pvalue, abs=2e-5)
