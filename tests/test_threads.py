"""Threads get right numbers, and leave each other's warnings alone."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor.tensor as pt
import pytest

import bayeslife as bl
from bayeslife.kernels import Kernel


@pytest.fixture
def pool():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(8) as threads:
        yield threads
    sys.setswitchinterval(usual)


def test_a_kernel_on_the_fallback(pool):
    kernel = Kernel(lambda a, x: pt.dot(pt.stack([a, x]), pt.stack([x, x])), 2, 1)
    found = pool.map(lambda a: kernel(a, np.arange(3.0)), range(2000))
    assert np.array_equal(list(found), np.outer(range(2000), range(3)) + np.arange(3) ** 2)


def test_kernels_that_are_built_at_the_same_moment(pool):
    data = bl.datasets.load("fluid_34kv")
    rate = data.n_failures / (data.count @ data.lower)
    for _ in range(3):
        family = bl.Family("mine", {"rate": "positive"}, lambda x, rate: -rate * x)
        for fit in pool.map(bl.fit, [data] * 8, [family] * 8):
            assert [fit.params["rate"], fit.se["rate"]] == pytest.approx(
                [rate, rate / 8**0.5], 1e-4
            )


def test_warnings_outlive_comparisons_in_threads(pool):
    data = bl.LifeData.complete([1, 2, 3, 4, 5])
    with warnings.catch_warnings(record=True, action="always") as caught:
        tables = list(pool.map(lambda _: bl.compare(data, ["lomax", "weibull"]), range(24)))
        assert not caught
        bl.fit(data, "lomax")
    assert [each.category for each in caught] == [bl.BoundaryWarning]
    assert all(table["notes"].str.count("edge").tolist() == [0, 1] for table in tables)
