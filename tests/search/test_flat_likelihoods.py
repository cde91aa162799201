"""Where the likelihood is flat, no answer may turn on the last digit of the data."""

from dataclasses import replace

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.answers.quantities import Quantile
from bayeslife.classical.estimators import estimate
from bayeslife.classical.intervals.wald import wald
from bayeslife.models.model import model_of

LIMITED = bl.truncated("exponential", upper="estimate")
LIFE = bl.distribution(LIMITED, rate=0.3, upper=4)
SCHEMES = [
    bl.Scheme.progressive_hybrid("1*18", 2),
    bl.Scheme.type2(20, 8),
    bl.Scheme.progressive_type1(40, [0.5, 1, 1.5, 2, 3]),
]


def limits(family, batch, factor=1.0):
    moved = replace(batch, lower=batch.lower * factor, upper=batch.upper * factor)
    found = estimate(model_of(family), moved)
    return found.optimum, np.hstack(wald(found, Quantile(0.3), 0.95))


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.kind)
@pytest.mark.parametrize(
    "family", [LIMITED, bl.truncated("xgamma", upper="estimate"), "lomax", "gompertz"], ids=str
)
def test_the_last_digit_does_not_matter(family, scheme):
    batch = scheme.draw(LIFE, 200, np.random.default_rng(1))
    best, expected = limits(family, batch)
    assert not (expected[:, 1] < 1.01 * expected[:, 0]).any()
    for factor in np.nextafter(1, [0, 2]):
        other, found = limits(family, batch, factor)
        assert other.status.tolist() == best.status.tolist()
        np.testing.assert_allclose(found, expected, rtol=5e-3)


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.kind)
def test_a_limit_that_runs_off_leaves_the_interval_of_the_family_without_it(scheme):
    batch = scheme.draw(LIFE, 500, np.random.default_rng(2))
    best, found = limits(LIMITED, batch)
    lost = best.drift[:, 1] > 0
    assert lost.sum() > 20
    np.testing.assert_allclose(found[lost], limits("exponential", batch)[1][lost], rtol=1e-4)


def test_a_fit_with_no_free_direction_has_no_wald_interval():
    with pytest.warns(bl.BoundaryWarning):
        uniform = bl.fit(bl.LifeData.complete([1, 2.5, 3, 3.5, 4]), LIMITED)
    with pytest.warns(bl.EstimateWarning, match="There is no wald interval for B30"):
        assert uniform.quantile(0.3).to_numpy()[0] == pytest.approx(
            [1.2, np.nan, np.nan], nan_ok=True
        )
