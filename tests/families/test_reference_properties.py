"""Properties against values from mpmath quadrature."""

import pytest

import bayeslife as bl
from tests.support import rows

NAMED = {
    "shannon_entropy": lambda d: d.entropy(),
    "renyi_entropy(1.5)": lambda d: d.renyi_entropy(1.5),
    "lorenz(0.5)": lambda d: d.lorenz(0.5),
    "mean_residual_life(median)": lambda d: d.mean_residual_life(d.median()),
}


@pytest.mark.parametrize(
    "row", rows("reference/properties.csv"), ids=lambda row: f"{row['family']}-{row['property']}"
)
def test_property(row):
    family, name = row["family"], row["property"]
    if row["lower"] or row["upper"]:
        family = bl.truncated(family, lower=row["lower"], upper=row["upper"])
    d = bl.distribution(family, **row["params"])
    found = NAMED[name](d) if name in NAMED else getattr(d, name)()
    assert found == pytest.approx(row["value"], rel=1e-6)
