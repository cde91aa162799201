"""The schemes with the package's own distributions."""

import pickle

import numpy as np
import pytest

import bayeslife as bl


def test_random_censoring_by_a_distribution():
    scheme = bl.Scheme.random(20_000, bl.distribution("exponential", rate=1))
    data = bl.simulate(bl.distribution("exponential", rate=3), scheme, random_seed=1)
    assert data.n_censored / data.n_units == pytest.approx(1 / 4, abs=0.012)
    assert data.lower.mean() == pytest.approx(1 / 4, abs=0.007)

    record = {"kind": "random", "n": 20_000, "censoring": {"family": "exponential", "rate": 1.0}}
    assert scheme.to_dict() == record
    assert len({scheme, bl.Scheme.from_dict(record), pickle.loads(pickle.dumps(scheme))}) == 1
    assert str(scheme) == "random n=20000 by exponential(rate=1)"


def test_censoring_by_a_truncated_family_draws_but_is_not_saved_under_a_wrong_name():
    scheme = bl.Scheme.random(50, bl.distribution(bl.truncated("exponential", upper=1), rate=1))
    data = bl.simulate(bl.distribution("exponential", rate=0.1), scheme, random_seed=1)
    assert data.lower.max() <= 1
    with pytest.raises(bl.DataError, match="cannot be saved"):
        scheme.to_dict()


def test_a_number_is_not_taken_for_a_censoring_distribution():
    with pytest.raises(bl.DataError, match="use fraction="):
        bl.Scheme.random(5, 0.2)


@pytest.mark.parametrize(
    "scheme",
    [bl.Scheme.type1(6, 3), bl.Scheme.hybrid2(6, 2, 3), bl.Scheme.progressive_type1(6, [1, 3, 4])],
    ids=str,
)
def test_every_unit_fails_in_a_test_that_outlasts_the_support(scheme):
    life = bl.distribution(bl.truncated("exponential", upper=2), rate=1)
    batch = scheme.draw(life, 50, np.random.default_rng(1))
    assert (batch.n_failures == 6).all()
    assert (batch.lower[batch.count > 0] <= 2).all()
