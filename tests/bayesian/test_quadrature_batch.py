"""Quadrature for a batch of samples."""

import numpy as np
import pytest
from scipy import special, stats

import bayeslife as bl
from bayeslife.answers.quantities import Hazard, MeanLife, Parameters, Reliability
from bayeslife.bayesian.grid.integration import integrate
from bayeslife.data.batch import Batch
from bayeslife.families.catalogue import family_of
from bayeslife.models.model import model_of
from bayeslife.priors.defaults import resolve_priors


def test_censored_samples_with_their_own_priors_match_the_conjugate_posterior():
    x = np.random.default_rng(0).exponential(size=(600, 6))
    batch = Batch.of(np.minimum(x, 0.5), np.where(x < 0.5, x, np.inf))
    family = family_of("exponential")
    prior = resolve_priors(model_of(family), batch, "weak-gamma")
    a, b = prior["rate"].shape + batch.n_failures, prior["rate"].rate + batch.lower.sum(axis=1)
    exact, found = stats.gamma(a, scale=1 / b), integrate(prior, batch)
    rate = Parameters(family)
    for answer, expected in (
        (found.estimate(rate), a / b),
        (found.estimate(rate, bl.Linex(2)), a * np.log1p(2 / b) / 2),
    ):
        assert not answer.failed.any()
        assert np.abs((answer.value[..., 0] - expected) / exact.std()).max() < 1e-4
    limits = found.interval(rate, 0.9)
    scores = stats.norm.ppf(exact.cdf(limits.value[..., 0]))
    assert not limits.failed.any()
    assert np.abs(scores.T - stats.norm.interval(0.9)).max() < 1e-3
    # The mean life has no expectation without a failure, and only those samples are flagged.
    life, some = found.estimate(MeanLife()), batch.n_failures > 0
    assert 0 < some.sum() < len(some)
    assert np.array_equal(life.failed[:, 0], ~some)
    assert life.value[some, 0] == pytest.approx((b / (a - 1))[some], rel=2e-3)


def test_a_batch_agrees_with_its_samples_one_by_one():
    truth = bl.distribution("power_xgamma", theta=1.5, beta=2)
    x = truth.rvs((3, 15), random_seed=1)
    batch = Batch.of(x, x)
    found = integrate(resolve_priors(model_of(truth.family), batch, "weak-gamma"), batch)
    for i, times in enumerate(x):
        post = bl.sample(
            bl.LifeData.complete(times), truth.family, "weak-gamma", method="quadrature"
        )
        assert found.log_evidence.value[i] == pytest.approx(post.log_evidence, abs=1e-5)
        for quantity in (Parameters(truth.family), Reliability([0.5, 1]), Hazard(1)):
            for method in ("equal-tailed", "hpd"):
                ours = np.vstack(
                    [
                        found.estimate(quantity).value[i],
                        found.interval(quantity, method=method).value[:, i],
                    ]
                )
                gaps = ours - post._record.answer(quantity, method=method)
                assert np.abs(gaps / found.sd(quantity).value[i]).max() < 3e-3


def test_an_impossible_sample_is_flagged_and_spoils_no_other():
    family = bl.truncated("exponential", upper=5)
    x = np.array([[1.0, 2.0], [1.0, 7.0]])
    batch = Batch.of(x, x)
    found = integrate(resolve_priors(model_of(family), batch, {"rate": bl.GammaPrior(2, 1)}), batch)
    answer = found.estimate(Parameters(family))
    assert found.failed.tolist() == answer.failed[:, 0].tolist() == [False, True]
    assert np.isfinite(answer.value[:, 0]).tolist() == [True, False]


def test_a_mean_that_diverges_only_at_shapes_that_the_data_rule_out():
    """Given its shape k, a Weibull's scale^k is inverse gamma, with no mean once k < 1 / m."""
    life, m = bl.distribution("weibull", shape=1.5, scale=1), 20
    batch = bl.Scheme.progressive("5,0*18,5").draw(life, 8, np.random.default_rng(1))
    model = model_of("weibull")
    found = integrate(resolve_priors(model, batch, None), batch).estimate(Parameters(model))
    k = np.geomspace(0.15, 12, 2000)[:, None]
    log_total = np.log((batch.count * batch.lower ** k[:, None]).sum(axis=2))
    log_times = np.log(batch.lower, where=batch.exact, out=np.zeros(batch.lower.shape)).sum(axis=1)
    weights = special.softmax((m - 1) * np.log(k) + k * log_times - m * log_total, axis=0)
    scale = np.exp(log_total / k + special.gammaln(m - 1 / k) - special.gammaln(m))
    assert not found.failed.any()
    assert found.value[:, 1] == pytest.approx((weights * scale).sum(axis=0), rel=1e-4)
