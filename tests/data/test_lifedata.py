import pickle
import re

import numpy as np
import pandas as pd
import pytest

from bayeslife import DataError, LifeData, Scheme

INF = np.inf


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("complete", ([1, np.nan],), "times[1] is nan"),
        ("complete", ([1, None],), "times[1] is None"),
        ("complete", (np.ma.array([1, 2], mask=[0, 1]),), "times[1] is nan"),
        ("complete", ([1, 2, -3],), "times[2] is -3"),
        ("complete", ([INF],), "times[0] is inf"),
        ("complete", ([1, "two"],), "times[1] is 'two'"),
        ("complete", ([[1, 2], [3, 4]],), "shape (2, 2)"),
        ("complete", ([],), "times is empty"),
        ("right_censored", ([1, 2, 7], [1, 0]), "times[2] = 7 has no partner"),
        ("right_censored", ([1, 2], [1, 2]), "failed[1] is 2"),
        ("right_censored", ([1, 2], [1, 0], [1, 0.5]), "counts[1] is 0.5"),
        ("right_censored", ([1, 2], [1, 0], [0, 0]), "Every count is 0"),
        ("right_censored", ([1, 2], [1, 0], None, [0, 3]), "entry[1] is 3"),
        ("interval", ([1, 5], [2, 4]), "upper[1] is 4"),
        ("interval", ([1, 5], [2, np.nan]), "upper[1] is nan"),
        ("progressive", ([1, 2], [0, 1.5]), "removed[1] is 1.5"),
        ("progressive", ([1, 2], [-1, 1]), "removed[0] is -1"),
        ("progressive", ([1, 3, 2], [0, 0, 1]), "times[2] is 2"),
        ("progressive", ([1, 2], [0, 0, 4]), "removed[2] = 4 has no partner"),
        ("progressive", ([], []), "times is empty"),
    ],
)
def test_an_error_names_the_position_and_the_value(method, arguments, message):
    with pytest.raises(DataError, match=re.escape(message)):
        getattr(LifeData, method)(*arguments)


@pytest.mark.parametrize("form", [tuple, np.array, iter, lambda x: pd.Series(x, index=[9, 4, 7])])
def test_any_array_like_keeps_its_order(form):
    data = LifeData.complete(form([3, 1, 1]))
    assert data.lower.tolist() == [3, 1, 1]
    assert data.scheme == Scheme.complete(3)


def test_progressive_data_keep_their_scheme_and_may_tie():
    data = LifeData.progressive([1, 1, 2], "2,0,1")
    assert (data.n_units, data.n_failures, data.scheme.removed) == (6, 3, (2, 0, 1))
    assert pickle.loads(pickle.dumps(data)) == data


def test_data_do_not_change():
    times = np.array([1.0, 2.0])
    data = LifeData.complete(times)
    times[0] = 5
    assert data.lower[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.lower[0] = 5


def test_kinds_and_counts():
    data = LifeData.interval([1, 0, 2, 3], [1, 2, 4, INF], counts=[1, 2, 3, 10**9])
    assert list(data.kinds) == ["failure", "left censored", "interval censored", "right censored"]
    assert (data.n_failures, data.n_censored) == (6, 10**9)


def test_a_left_censored_unit_that_entered_late_failed_after_its_entry():
    data = LifeData.interval([0], [5], entry=[2])
    assert (data.lower[0], data.upper[0], data.entry[0]) == (2, 5, 2)
