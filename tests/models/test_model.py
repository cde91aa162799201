"""A model with a column goes through the likelihood, the search, the intervals and the samplers.

It is a Weibull whose log scale is linear in log kV. The reference values are those of R's survreg,
and for the profile and the posterior those of SciPy and of a dense grid.
"""

import cloudpickle
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.answers.quantities import Quantile
from bayeslife.classical.intervals.repetitions import Grouped
from bayeslife.families.catalogue import family_of
from bayeslife.models.model import Model

TABLE = bl.datasets.table("fluid_by_voltage")
DATA, X = bl.LifeData.complete(TABLE["time"]), np.log(TABLE["kv"].to_numpy() / 32)
MODEL = Model(
    "weibull by voltage",
    {"shape": bl.Parameter(), "scale": bl.Parameter(), "slope": bl.Parameter(-np.inf)},
    family_of("weibull"),
    link=lambda p, row: {"shape": p["shape"], "scale": p["scale"] * pt.exp(p["slope"] * row["x"])},
    columns=("x",),
    read=lambda data: {"x": X},
    start=lambda s: [{"shape": s.shape, "scale": s.scale, "slope": 0 * s.shape}],
)
B10 = Quantile(0.1).given(x=np.log(20 / 32))
PRIORS = {
    "shape": bl.GammaPrior(2, 1),
    "scale": bl.GammaPrior(2, 0.05),
    "slope": bl.NormalPrior(-10, 10),
}


def test_maximum_likelihood_and_its_intervals():
    fit = bl.fit(DATA, MODEL)
    assert fit.loglik == pytest.approx(-253.550154)
    assert [fit.params["shape"], fit.params["slope"]] == pytest.approx([0.725978, -16.3818], 1e-5)
    assert fit.se["slope"] == pytest.approx(2.351612, 1e-4)
    assert np.ravel(fit._record.answer(B10))[:2] == pytest.approx([3039.4059, 323.95172], 1e-4)
    assert fit._record.answer(B10, method="profile")[1] == pytest.approx(293.39909, 1e-4)
    with pytest.raises(bl.DataError, match="depend on x"):
        fit.quantile(0.1)
    with pytest.raises(bl.DataError, match="is for one population"):
        bl.fit(DATA, MODEL, "mps")


def test_the_bootstrap_repeats_each_group():
    levels, sizes = np.unique(X, return_counts=True)
    design = Grouped(({"x": x}, bl.Scheme.complete(n)) for x, n in zip(levels, sizes, strict=True))
    fit = bl.fit(DATA, MODEL)
    found = fit.interval(method="boot-t", scheme=design, replicates=4000, random_seed=1)
    # The studentised slope is a pivot, whose tails are a little heavier than the normal's.
    reach = np.abs(found.loc["slope", ["lower", "upper"]] - fit.params["slope"]) / fit.se["slope"]
    assert ((reach > 1.85) & (reach < 2.3)).all()
    with pytest.raises(bl.DataError, match="depend on x"):
        fit.interval(method="boot-p")


@pytest.fixture(scope="module")
def moments():
    axes = np.linspace(0.3, 1.3, 41), np.linspace(8, 120, 81), np.linspace(-30, -3, 41)
    shape, scale, slope = points = np.array(np.meshgrid(*axes)).reshape(3, -1)
    lives = stats.weibull_min(shape[:, None], scale=scale[:, None] * np.exp(slope[:, None] * X))
    density = lives.logpdf(DATA.lower).sum(axis=1) + stats.norm(-10, 10).logpdf(slope)
    density += stats.gamma(2).logpdf(shape) + stats.gamma(2, scale=20).logpdf(scale)
    weights = np.exp(density - density.max())
    mean = np.average(points, axis=1, weights=weights)
    return mean, np.sqrt(np.average((points.T - mean) ** 2, axis=0, weights=weights))


@pytest.mark.parametrize("method", ["quadrature", "nuts", "mh", "pymc"])
def test_posteriors(method, moments):
    post = bl.sample(DATA, MODEL, PRIORS, method=method, random_seed=1)
    (mean, sd), summary = moments, post.summary()
    allowed = 1e-3 if method == "quadrature" else 5 / np.sqrt(summary["ess_bulk"])
    assert (np.abs(summary["estimate"] - mean) / sd < allowed).all()
    assert (np.abs(summary["sd"] / sd - 1) < 2 * allowed).all()
    first = {name: x[0, 0] for name, x in post.draws.items()}
    lives = stats.weibull_min(first["shape"], scale=first["scale"] * np.exp(first["slope"] * X))
    np.testing.assert_allclose(post.idata.log_likelihood["life"][0, 0], lives.logpdf(DATA.lower))


def test_the_mode_under_a_bounded_prior_survives_pickling():
    import pymc as pm

    fit = bl.fit(DATA, MODEL, priors=PRIORS | {"shape": pm.Uniform.dist(0.5, 1)})
    assert fit.params["shape"] == pytest.approx(0.73, abs=0.02)
    assert cloudpickle.loads(cloudpickle.dumps(fit)).se == fit.se
