"""Ranking families: the papers' tables, and closed forms for LOO and the evidence."""

import pickle

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy.special import gammaln

import bayeslife as bl

VINYL, FLUID = bl.datasets.load("vinyl_chloride"), bl.datasets.load("fluid_34kv")
PRIORS = {
    "exponential": {"rate": bl.GammaPrior(2, 1)},
    "weibull": {"shape": bl.GammaPrior(2, 1), "scale": bl.GammaPrior(2, 0.1)},
}
# Table 7 of Etaga et al. (2023), with Ishita's AIC corrected, and Pranav's p-value, which is
# printed as 0.466: SciPy's kstest on the integrated density gives 0.46091.
COLUMNS = ["aic", "aicc", "bic", "hqic", "w_star", "a_star", "ks", "ks_p_textbook"]
ETAGA = {
    "xrama": [116.556, 116.681, 118.083, 117.077, 0.111, 0.703, 0.127, 0.647],
    "ishita": [116.606, 116.731, 118.132, 117.126, 0.095, 0.604, 0.140, 0.514],
    "akash": [117.149, 117.274, 118.676, 117.670, 0.099, 0.630, 0.157, 0.376],
    "chris_jerry": [117.854, 117.979, 119.380, 118.374, 0.103, 0.655, 0.178, 0.230],
    "pranav": [118.672, 118.797, 120.198, 119.192, 0.136, 0.847, 0.146, 0.461],
    "rama": [120.683, 120.808, 122.210, 121.204, 0.154, 0.952, 0.177, 0.238],
    "rani": [121.752, 121.877, 123.278, 122.272, 0.194, 1.165, 0.152, 0.415],
}


def test_etagas_table():
    table = bl.compare(VINYL, sorted(ETAGA))
    assert list(table.index) == list(ETAGA)
    np.testing.assert_allclose(table[COLUMNS], list(ETAGA.values()), atol=1e-3)
    support = np.exp(-np.array([row[0] for row in ETAGA.values()]) / 2)
    np.testing.assert_allclose(table.weight, support / support.sum(), rtol=1e-3)


def test_sens_table_with_the_limits_counted():
    limits = [("estimate", "estimate"), ("estimate", None), (None, "estimate")]
    families = ["exponential", "weibull", "lindley", "xgamma"]
    families += [bl.truncated("xgamma", *each) for each in limits]
    table = bl.compare(bl.datasets.load("glass_strength"), families, criterion="bic")
    k = np.array([3, 2, 2, 2, 1, 1, 1])
    loglik = -np.array([100.998, 105.49, 106.324, 109.667, 122.27, 126.99, 137.26])
    assert list(table.index[:2]) == ["xgamma[estimate, estimate]", "weibull"]
    np.testing.assert_allclose(table.aic, 2 * k - 2 * loglik, atol=0.015)
    np.testing.assert_allclose(table.bic, k * np.log(31) - 2 * loglik, atol=0.015)
    ks = [0.1130, 0.1525, 0.1655, 0.1982, 0.3245, 0.3655, 0.4586]
    np.testing.assert_allclose(table.ks, ks, atol=1e-4)
    assert round(table.ks_p_textbook.iloc[0], 5) == 0.82347


def test_all_families_with_their_marks_and_no_warning():
    table = bl.compare(VINYL)
    assert len(table) == 22
    assert table.same_as[table.same_as != ""].to_dict() == {
        "transformed_rayleigh_lomax": "weibull",
        "rayleigh_lomax": "weibull",
        "gompertz": "exponential",
        "two_parameter_rani": "exponential",
        "gamma_lindley": "exponential",
    }
    distinct = bl.compare(VINYL, table.index[table.same_as == ""])
    assert table.weight[distinct.index].tolist() == pytest.approx(distinct.weight.tolist())
    assert table.weight.sum() == pytest.approx(1)
    assert table.status["gompertz"] == "boundary"
    assert "edge" in table.notes["gompertz"]
    in_days = bl.compare(bl.LifeData.complete(VINYL.lower * 24))
    moved = (in_days.loglik + 34 * np.log(24) - table.loglik).abs() > 1e-3
    assert moved.to_dict() == table.unit_dependent.to_dict()
    assert "unit of time" in repr(pickle.loads(pickle.dumps(table)))
    assert "unit of time" in table._repr_html_()


def test_a_family_that_cannot_be_fitted_keeps_its_row():
    table = bl.compare(bl.LifeData.complete([0, 1, 2, 5]), ["weibull", "exponential"])
    assert table.status.to_dict() == {"exponential": "ok", "weibull": "failed"}
    assert "exactly 0" in table.notes["weibull"]
    with pytest.warns(bl.EstimateWarning, match="No family"):
        table = bl.compare(bl.LifeData.right_censored([1], [0]), "weibull")
    assert "no failures" in table.notes["weibull"]


def test_aicc_is_withheld_where_the_sample_is_too_small():
    table = bl.compare(
        bl.LifeData.complete([1, 2, 5]), ["weibull", "exponential"], criterion="AICc"
    )
    assert table.weight["exponential"] == 1
    assert "too small" in table.notes["weibull"]


@pytest.mark.parametrize(("sample_size", "n"), [("units", 19), ("failures", 8)])
def test_the_sample_size_under_censoring_is_stated(sample_size, n):
    table = bl.compare(FLUID, ["weibull"], sample_size=sample_size)
    assert (table.bic + 2 * table.loglik).item() == pytest.approx(2 * np.log(n))
    assert f"n = {n}, the number of {sample_size}" in " ".join(table.remarks)


def test_a_users_family_is_tried_in_other_units_and_matched_to_its_twin():
    scaled = bl.Family("my_exponential", {"mean": "positive"}, lambda x, mean: -x / mean)
    fixed = bl.Family("pareto", {"a": "positive"}, lambda x, a: -a * pt.log1p(x))
    table = bl.compare(VINYL, [scaled, fixed, "exponential"])
    assert table.unit_dependent[["my_exponential", "pareto"]].tolist() == [False, True]
    assert table.same_as["my_exponential"] == "exponential"


def test_evidence_gives_bayes_factors_and_probabilities():
    table = bl.compare(FLUID, list(PRIORS), criterion="evidence", priors=PRIORS)
    expected = {"weibull": -28.106699, "exponential": -30.196844}  # as in posteriors.csv
    factor = np.exp(expected["exponential"] - expected["weibull"])
    assert table.log_evidence.to_dict() == pytest.approx(expected, abs=1e-4)
    assert table.bayes_factor.tolist() == pytest.approx([1, factor], rel=1e-3)
    assert table.probability.iloc[0] == pytest.approx(1 / (1 + factor), rel=1e-3)
    assert "depend on the priors" in " ".join(table.remarks)


def test_equivalent_families_split_one_prior_probability():
    families = ["exponential", "weibull", "transformed_rayleigh_lomax"]
    table = bl.compare(FLUID, families, criterion="evidence", priors=PRIORS).loc[families]
    odds = np.exp(table.log_evidence) * [1, 0.5, 0.5]
    np.testing.assert_allclose(table.probability, odds / odds.sum())
    assert ["weak-gamma" in note for note in table.notes] == [False, False, True]


def test_loo_leaves_out_one_unit_and_not_one_row():
    times, failed = np.array([0.0, 1, 2, 4, 5]), np.array([0, 1, 1, 1, 0])
    counts = np.array([2, 3, 1, 4, 30])

    def log_evidence(m, exposure):
        return gammaln(2 + m) - (2 + m) * np.log(1 + exposure)

    m, exposure = counts @ failed, counts @ times
    exact = counts @ (log_evidence(m, exposure) - log_evidence(m - failed, exposure - times))
    data = bl.LifeData.right_censored(times, failed, counts)
    table = bl.compare(data, list(PRIORS), criterion="loo", priors=PRIORS, random_seed=1)
    assert table.elpd_loo["exponential"] == pytest.approx(exact, abs=0.05)
    assert table.elpd_loo.is_monotonic_decreasing
    assert table.delta_se.iloc[0] == 0 < table.delta_se.iloc[1]


def test_loo_warns_of_a_high_pareto_k():
    data = bl.LifeData.complete([1, 1.2, 0.7, 0.9, 1.5, 500])
    with pytest.warns(bl.ConvergenceWarning, match="Pareto k"):
        table = bl.compare(data, "exponential", criterion="loo", random_seed=1)
    assert "for 1 of the units" in table.notes["exponential"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": []}, "empty"),
        ({"families": ["weibul"]}, "Did you mean"),
        ({"criterion": "waic"}, "Unknown criterion"),
        ({"priors": PRIORS}, "uses no priors"),
        ({"criterion": "loo", "priors": PRIORS["weibull"]}, "a dict for each family"),
        ({"criterion": "loo", "families": "gamma", "priors": PRIORS}, "not among"),
        ({"criterion": "loo", "priors": {"gamma": PRIORS["weibull"]}}, "'scale'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(bl.DataError, match=message):
        bl.compare(VINYL, **options)


def test_a_note_reads_well_for_several_families():
    remarks = bl.compare(VINYL, ["xrama", "akash"]).remarks
    assert "xrama, akash: No free scale, so the fit and rank depend on the unit of time." in remarks
