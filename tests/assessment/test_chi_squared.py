"""Y² and Pearson's statistic, against their definitions and their limiting laws."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.assessment.significance import p_values
from bayeslife.classical.estimators import estimate
from bayeslife.models.model import model_of

WEIBULL = bl.distribution("weibull", shape=1.5, scale=2)


def late_entry():
    rng = np.random.default_rng(4)
    lives, entry = WEIBULL.rvs(80, random_seed=rng), rng.uniform(-0.5, 1, 80).clip(0)
    seen = lives > entry
    return bl.LifeData.right_censored(lives[seen].clip(0, 3), lives[seen] < 3, entry=entry[seen])


@pytest.mark.parametrize("data", [bl.datasets.load("aluminium_cells"), late_entry()], ids=str)
@pytest.mark.parametrize(("family", "df"), [("weibull", 3), ("loglogistic", 4)])
def test_y2_is_the_quadratic_form_in_the_inverse_covariance(data, family, df):
    fit = bl.fit(data, family)
    tests = fit.goodness_of_fit(intervals=4, replicates=0)
    law = {"weibull": stats.weibull_min, "loglogistic": stats.fisk}[family]
    point, failures = np.array(list(fit.params.values())), data.lower[data.upper < np.inf]
    fitted, limits = law(point[0], scale=point[1]), np.r_[0, tests.intervals.upper]
    ages = np.clip(limits[:, None], data.entry, data.lower)
    expected = np.diff(-fitted.logsf(ages).sum(axis=1))
    inside = (failures > limits[:-1, None]) & (failures <= limits[1:, None])
    assert expected == pytest.approx(expected.mean())
    assert tests.intervals.expected.tolist() == pytest.approx(expected)
    assert tests.intervals.observed.tolist() == inside.sum(axis=1).tolist()

    def log_hazard(p):
        return law.logpdf(failures, p[0], scale=p[1]) - law.logsf(failures, p[0], scale=p[1])

    g = np.array([log_hazard(point + h) - log_hazard(point - h) for h in 1e-5 * np.eye(2)]) / 2e-5
    c, z = g @ inside.T, inside.sum(axis=1) - expected
    covariance = np.diag(inside.sum(axis=1)) - c.T @ np.linalg.solve(g @ g.T, c)
    y2 = z @ np.linalg.pinv(covariance, 1e-9) @ z
    assert tests.loc["y2"].tolist()[:3] == pytest.approx([y2, df, stats.chi2.sf(y2, df)], rel=1e-5)


@pytest.mark.parametrize(
    ("life", "df"),
    [(WEIBULL, 3), (bl.distribution("lindley", theta=1), 4)],
    ids=["weibull", "lindley"],
)
def test_the_mean_of_y2_is_its_degrees_of_freedom_in_large_samples(life, df):
    batch = bl.Scheme.random(600, fraction=0.2).draw(life, 600, np.random.default_rng(5))
    y2 = p_values(estimate(model_of(life.family), batch), scheme=None, intervals=4)["y2"]
    assert (y2.df == df).all()
    assert round(y2.statistic.mean()) == df  # its standard error is 0.12


def test_a_failure_on_an_estimated_upper_limit_does_not_spoil_y2():
    family = bl.truncated("exponential", upper="estimate")
    tests = bl.fit(bl.datasets.load("kevlar"), family).goodness_of_fit(replicates=0)
    assert np.isfinite(tests.statistic[["ad", "a_star", "y2"]]).all()
    assert tests.intervals.observed.sum() == 75
    assert "leave out 1 of the failures" in " ".join(tests.notes)


def test_inspections_with_withdrawals_give_conditional_binomial_counts():
    scheme = bl.Scheme.progressive_type1(100, [1, 2, 3, 4], [5, 5, 0])
    fit = bl.fit(bl.LifeData.from_scheme(scheme, counts=[30, 25, 20, 8]), "weibull")
    survival = stats.weibull_min.sf(range(5), fit.params["shape"], scale=fit.params["scale"])
    risk, at_risk = 1 - survival[1:] / survival[:-1], np.array([100, 65, 35, 15])
    x2 = ((at_risk * risk - [30, 25, 20, 8]) ** 2 / (at_risk * risk * (1 - risk))).sum()
    tests = fit.goodness_of_fit(random_seed=1)
    assert tests.loc["chi2"].tolist()[:3] == pytest.approx([x2, 2, stats.chi2.sf(x2, 2)])
    assert tests.intervals.expected.tolist() == pytest.approx(at_risk * risk)
    assert tests.p_bootstrap["chi2"] == pytest.approx(tests.p_textbook["chi2"], abs=0.06)


def test_single_inspections_are_pooled_and_expose_a_wrong_family():
    rng = np.random.default_rng(6)
    ages = rng.uniform(0.2, 2, 200)
    failed = rng.weibull(5, 200) < ages
    data = bl.LifeData.interval(np.where(failed, 0, ages), np.where(failed, ages, np.inf))
    right, wrong = (
        bl.fit(data, family).goodness_of_fit(replicates=99, random_seed=1)
        for family in ("weibull", "exponential")
    )
    assert right.intervals.observed.sum() == failed.sum()
    assert len(right.intervals) < 10
    assert right.p_bootstrap["chi2"] > 0.05
    assert wrong.p_bootstrap["chi2"] == 0.01
