"""The chains' diagnostics against ArviZ's public functions."""

import arviz as az
import numpy as np
import pytest

from bayeslife.bayesian.diagnostics import chain_diagnostics


def test_the_tail_ess_is_that_of_the_5_and_95_percent_quantiles():
    draws = {"x": np.random.default_rng(1).normal(size=(4, 300))}
    expected = az.ess(az.from_dict({"posterior": draws}), method="tail", prob=0.95)["x"]
    assert chain_diagnostics(draws)["ess_tail"]["x"] == pytest.approx(float(expected))
