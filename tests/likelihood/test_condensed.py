"""A few rows that stand in for many."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.families.coordinates import to_free
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.likelihood.condensed import condensed, gauss_rule
from bayeslife.models.model import model_of


def test_the_rule_keeps_the_sums_of_powers_even_with_ties_and_empty_rows():
    rng = np.random.default_rng(0)
    x = np.array([rng.normal(size=40), rng.integers(3, size=40), np.ones(40), rng.normal(size=40)])
    weights = rng.integers(4, size=x.shape) * np.array([[1.0], [1], [1], [0]])
    nodes, masses = gauss_rule(x, weights, 5)
    for power in range(10):
        sums = (weights * x**power).sum(axis=1)
        assert (masses * nodes**power).sum(axis=1) == pytest.approx(sums, rel=1e-9, abs=1e-9)


def test_a_dozen_rows_give_the_likelihood_of_censored_samples():
    life, model = bl.distribution("weibull", shape=1.5, scale=2), model_of("weibull")
    batch = bl.Scheme.type1(200, 2.5).draw(life, 3, np.random.default_rng(0))
    quick = condensed(log_likelihood(model, batch))
    assert max(len(term.weights) for term in quick.terms) == 12
    other = stats.weibull_min(1.2, scale=3)
    rows = np.where(batch.exact, other.logpdf(batch.lower), other.logsf(batch.lower))
    expected = np.sum(batch.count * rows, axis=1, where=batch.count > 0)
    free = to_free(model, {"shape": np.full(3, 1.2), "scale": np.full(3, 3.0)}, batch.edges)
    assert quick.value(free) == pytest.approx(expected, abs=1e-7)
