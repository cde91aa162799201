import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.classical.estimators import estimate
from bayeslife.classical.estimators.rank_regression import median_ranks
from bayeslife.models.model import model_of
from bayeslife.search.newton import Status

L = bl.LifeData
# Out of order, with counts, tied failures, and suspensions at the time of a failure.
ROWS = [
    (70, 0, 2),
    (12, 1, 1),
    (5, 0, 3),
    (30, 0, 4),
    (30, 1, 2),
    (44, 1, 1),
    (61, 1, 3),
    (9, 1, 0),
]
DATA = L.right_censored(*zip(*ROWS, strict=True))
LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def by_hand(rows):
    """Unit by unit, as on a worksheet."""
    units = sorted((time, not failed) for time, failed, count in rows for _ in range(count))
    n, rank, points = len(units), 0.0, []
    for place, (time, suspended) in enumerate(units):
        if not suspended:
            reverse = n - place
            rank = (reverse * rank + n + 1) / (reverse + 1)
            points.append((time, (rank - 0.3) / (n + 0.4)))
    return np.array(points).T


def test_adjusted_ranks():
    data = L.right_censored([10, 30, 45, 49, 82, 90, 96, 100], [0, 1, 0, 1, 1, 1, 1, 0])
    ranks = np.array([1.125, 2.4375, 3.75, 5.0625, 6.375])
    assert median_ranks(data.batch)[1][0] == pytest.approx((ranks - 0.3) / 8.4)
    vast = L.right_censored([3, 8, 9], [1, 1, 0], [1, 1, 10**15])
    assert 1e15 * median_ranks(vast.batch)[1][0] == pytest.approx([0.7, 1.7])


@pytest.mark.parametrize("method", ["rrx", "rry"])
@pytest.mark.parametrize("family", LAWS)
def test_against_a_worksheet(family, method):
    times, shares = by_hand(ROWS)
    x, y = np.log(times), LAWS[family].ppf(shares)
    if method == "rrx":
        sigma, mu = np.polyfit(y, x, 1)
    else:
        slope, intercept = np.polyfit(x, y, 1)
        sigma, mu = 1 / slope, -intercept / slope
    expected = [mu, sigma] if family == "lognormal" else [1 / sigma, np.exp(mu)]
    fit = bl.fit(DATA, family, method)
    assert list(fit.params.values()) == pytest.approx(expected)
    assert "Johnson" in repr(fit) and "Benard" in repr(fit)


@pytest.mark.parametrize("method", ["rrx", "rry"])
def test_the_other_families_of_weibull_paper(method):
    times, shares = by_hand(ROWS)
    rate = stats.gmean(-np.log(1 - shares) / times)
    assert bl.fit(DATA, "exponential", method).params["rate"] == pytest.approx(rate)
    usual, other = (bl.fit(DATA, x, method) for x in ("weibull", "transformed_rayleigh_lomax"))
    assert other.quantile([0.1, 0.5]).to_numpy() == pytest.approx(
        usual.quantile([0.1, 0.5]).to_numpy(), rel=1e-5
    )


def test_a_batch_gives_what_its_samples_give_alone():
    life = bl.distribution("weibull", shape=2, scale=1)
    batch = bl.Scheme.type1(6, 0.6).draw(life, 40, np.random.default_rng(1))
    found = estimate(model_of("weibull"), batch, "rrx")
    assert set(found.optimum.status) == {Status.OK, Status.NO_FAILURES, Status.UNIDENTIFIED}
    assert (found.optimum.found == (batch.n_failures >= 2)).all()
    for sample in np.flatnonzero(found.optimum.found):
        alone = estimate(model_of("weibull"), L.from_batch(batch, sample).batch, "rrx").optimum
        assert found.optimum.free[sample] == pytest.approx(alone.free[0])
        ours, own = found.optimum.frame[sample], alone.frame[0]
        assert ours @ ours.T == pytest.approx(own @ own.T)


@pytest.mark.parametrize("method", ["rrx", "rry"])
@pytest.mark.parametrize("family", [*LAWS, "exponential"])
def test_standard_errors_match_the_spread_of_simulated_estimates(family, method):
    life = bl.fit(DATA, family).distribution
    batch = bl.Scheme.progressive([1] * 200).draw(life, 1500, np.random.default_rng(1))
    found = estimate(model_of(family), batch, method).optimum
    errors = np.linalg.norm(found.frame, axis=2).mean(axis=0)
    assert errors == pytest.approx(found.free.std(axis=0), rel=0.12)


def test_bootstraps_studies_and_files(tmp_path):
    fit = bl.fit(bl.datasets.load("kevlar"), "weibull", "rrx")
    wald, boot = (fit.quantile(0.5, method=x, random_seed=1) for x in ("wald", "boot-t"))
    assert boot.to_numpy() == pytest.approx(wald.to_numpy(), rel=0.05)
    values, scheme = {"mu": 1, "sigma": 2}, bl.Scheme.type2(40, 25)
    found = bl.study("lognormal", values, scheme, ["rrx", "rry"], random_seed=1, workers=1)
    assert found.table["coverage"].tolist() == pytest.approx([0.95] * 4, abs=0.03)
    fit.save(tmp_path / "fit.nc")
    assert repr(bl.load(tmp_path / "fit.nc")) == repr(fit)


@pytest.mark.parametrize(
    ("data", "family", "error", "message"),
    [
        (DATA, "gamma", bl.DataError, "not offered for gamma.*lognormal"),
        (DATA, bl.truncated("weibull", lower=1), bl.DataError, "not offered"),
        (L.interval([1, 2, 3], [2, 2, 3]), "weibull", bl.DataError, "interval censored"),
        (L.right_censored([2, 3], [1, 1], entry=[1, 0]), "weibull", bl.DataError, "entered late"),
        (L.complete([0, 1, 2]), "exponential", bl.DataError, "time 0"),
        (L.complete([2, 2, 2]), "weibull", bl.EstimationError, "too few distinct"),
        (L.right_censored([2], [0]), "exponential", bl.EstimationError, "no failures"),
        (L.complete([1e6, 1e6 + 1]), "transformed_rayleigh_lomax", bl.EstimationError, "unit"),
    ],
)
def test_refusals(data, family, error, message):
    with pytest.raises(error, match=message):
        bl.fit(data, family, "rry")


def test_a_line_that_the_survivors_contradict_is_warned_of():
    with pytest.warns(bl.EstimateWarning, match="all but impossible"):
        bl.fit(L.right_censored([1, 2, 3, 500], [1, 1, 1, 0], [1, 1, 1, 20]), "weibull", "rrx")
