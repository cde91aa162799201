"""Lattices, against closed forms and against grids."""

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife.answers.quantities import Parameters, Reliability
from bayeslife.bayesian.grid.integration import integrate, integrate_many
from bayeslife.bayesian.lattice import refinement
from bayeslife.bayesian.outline import PosteriorOutline
from bayeslife.data.batch import Batch
from bayeslife.models.model import model_of
from bayeslife.priors.defaults import resolve_priors


@pytest.mark.parametrize("k", [3, 4, 6])
def test_ratios_of_exponential_groups_follow_the_f_distribution(k):
    """Under flat priors each group's rate is gamma, whatever the others."""
    times = np.random.default_rng(k).exponential(size=(k, 5))
    data = bl.LifeData.complete(times.ravel()).with_columns(g=np.repeat(list("abcdef"[:k]), 5))
    model = model_of(bl.regression("exponential", "g"), data)
    found = integrate_many(
        PosteriorOutline(resolve_priors(model, batch := model.batch(data), None), batch)
    )
    effects, centres = (
        Parameters(model).part(np.arange(1, k)),
        np.log(times[1:].sum(1) / times[0].sum()),
    )
    means, limits = found.estimate(effects), found.interval(effects, 0.9)
    assert not means.failed.any() and not limits.failed.any()
    sd = np.sqrt(2 * special.polygamma(1, 5))
    assert np.abs(means.value[0] - centres).max() < 2e-3 * sd
    scores = stats.norm.ppf(stats.f.cdf(np.exp(limits.value[:, 0] - centres), 10, 10))
    assert np.abs(scores.T - stats.norm.interval(0.9)).max() < (1e-2 if k == 3 else 3e-2)


@pytest.fixture(scope="module")
def bent():
    """Priors, samples and grids of a family whose posterior lies on a curved ridge."""
    life = bl.distribution(bl.power("lomax"), shape=2, scale=1, beta=1.5)
    batch = bl.Scheme.type2(40, 30).draw(life, 2, np.random.default_rng(1))
    priors = dict.fromkeys(life.family.names, bl.GammaPrior(2, 1))
    prior = resolve_priors(model_of(life.family), batch, priors)
    return prior, batch, integrate(prior, batch)


class Precautionary(bl.Loss):
    def estimate(self, values, weights):
        return np.sqrt(weights @ values**2)


def test_a_lattice_agrees_with_the_grid(bent):
    prior, batch, grid = bent
    found = integrate_many(PosteriorOutline(prior, batch))
    assert not len(found.grids.on_grids)
    for quantity in (Parameters(prior.model), Reliability(1)):
        sd = grid.sd(quantity).value
        for loss in (None, bl.Linex(0.5), bl.GeneralEntropy(1), Precautionary()):
            gaps = found.estimate(quantity, loss).value - grid.estimate(quantity, loss).value
            assert np.abs(gaps / sd).max() < 1e-3
        for method in ("equal-tailed", "hpd"):
            gaps = (
                found.interval(quantity, 0.95, method).value
                - grid.interval(quantity, 0.95, method).value
            )
            assert np.abs(gaps / sd).max() < 0.03  # a skewed tail has several SDs to a normal score


def test_what_no_lattice_settles_goes_to_a_grid(bent, monkeypatch):
    prior, batch, grid = bent
    monkeypatch.setattr(refinement.Lattices.__init__, "__defaults__", ((22, 46),))
    found, parameters = integrate_many(PosteriorOutline(prior, batch)), Parameters(prior.model)
    assert found.grids.on_grids.tolist() == [0, 1]
    assert found.estimate(parameters).value == pytest.approx(grid.estimate(parameters).value)


def test_an_infinite_expectation_fails_and_an_impossible_sample_spoils_no_other():
    family = bl.truncated(bl.power("lomax"), upper=50)
    x = np.array([[0.2, 0.5, 1.0, 2.0, 3.0], [0.2, 0.5, 1.0, 2.0, 70.0]])
    priors = dict.fromkeys(family.names, bl.GammaPrior(9, 6))
    found = integrate_many(
        PosteriorOutline(resolve_priors(model_of(family), batch := Batch.of(x, x), priors), batch)
    )
    shape = Parameters(family).part(np.arange(1))
    assert found.estimate(shape).failed[:, 0].tolist() == [False, True]
    assert found.estimate(shape, bl.Linex(-20)).failed.all()
