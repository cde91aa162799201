"""The chains' diagnostics against ArviZ's public functions."""

import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from bayeslife.bayesian.diagnostics import chain_diagnostics, complaints


@pytest.mark.parametrize("shape", [(4, 1000), (2, 301)])
@pytest.mark.parametrize("memory", [-0.6, 0.0, 0.8, 0.995])
@pytest.mark.parametrize("decimals", [1, 12], ids=["tied", "distinct"])
def test_they_are_those_of_arviz(shape, memory, decimals):
    noise = np.random.default_rng(1).standard_t(4, shape)
    draws = {"x": lfilter([1], [1, -memory], noise).round(decimals)}
    idata = az.from_dict({"posterior": draws})
    expected = az.rhat(idata), az.ess(idata), az.ess(idata, method="tail", prob=0.95)
    found = [each["x"] for each in chain_diagnostics(draws).values()]
    assert found == pytest.approx([float(each["x"]) for each in expected])


def test_chains_that_do_not_move_are_complained_of():
    stuck = chain_diagnostics({"x": np.ones((4, 500))})
    assert "The chains disagree" in next(complaints(stuck, 0))
