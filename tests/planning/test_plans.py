import re
from itertools import product

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife.planning import evaluate, search

WEIBULL = {"shape": 2.0, "scale": 100.0}
COSTS = {"unit": 10, "failure": 20, "duration": 3, "time_on_test": 0.1}


@pytest.fixture(scope="module")
def all_tests():
    schemes = (r for r in product(range(6), repeat=3) if sum(r) == 5)
    return [evaluate("weibull", WEIBULL, removed) for removed in schemes]


@pytest.mark.parametrize(
    ("options", "loss"),
    [
        ({}, lambda x: x.se**2),
        ({"criterion": "D"}, lambda x: np.linalg.det(x.information) ** -0.5),
        ({"criterion": "a"}, lambda x: np.trace(np.linalg.inv(x.information))),
        ({"costs": COSTS}, lambda x: 140 + 3 * x.duration + 0.1 * x.time_on_test),
    ],
)
@pytest.mark.parametrize("limit", [None, 80])
def test_the_best_of_every_scheme(all_tests, options, loss, limit):
    plan = bl.plan("weibull", WEIBULL, n=8, m=3, max_duration=limit, **options)
    best = min((x for x in all_tests if x.duration <= (limit or np.inf)), key=loss)
    assert (plan.scheme, plan.proved, len(plan.tried)) == (best.scheme, True, 21)
    by_removals = {x.scheme.removed: x for x in all_tests}
    usual = [by_removals[r] for r in ((5, 0, 0), (0, 0, 5), (1, 2, 2))]
    assert_allclose(plan.table["efficiency"], [loss(best) / loss(x) for x in (best, *usual)])
    assert_allclose(plan.table["duration"], [x.duration for x in (best, *usual)])


@pytest.mark.parametrize(
    ("family", "values", "options"),
    [
        ("weibull", WEIBULL, {}),
        ("weibull", WEIBULL, {"criterion": "D", "max_duration": 85}),
        ("lognormal", {"mu": 0, "sigma": 1}, {"p": 0.5, "max_duration": 1.1}),
        ("xrama", {"theta": 1.0}, {"t": 1}),
        ("weibull", WEIBULL, {"costs": COSTS, "p": 0.5, "max_se": 0.2}),
    ],
)
def test_search_finds_what_enumeration_proves(monkeypatch, family, values, options):
    proved = bl.plan(family, values, n=24, m=7, **options)
    monkeypatch.setattr(search, "_ENUMERATE", 0)
    found = bl.plan(family, values, n=24, m=7, **options)
    assert (proved.proved, found.proved) == (True, False)
    assert found.scheme == proved.scheme
    assert len(found.tried) < len(proved.tried) / 10


def test_two_billion_schemes():
    plan = bl.plan("weibull", WEIBULL, n=50, m=10, scheme="4*10")
    assert "of 2,054,455,634 schemes, not proved" in repr(plan)
    assert plan.given.se == pytest.approx(plan.table.loc["even", "se"])
    assert (plan.table["efficiency"].iloc[1:] < 1).all()


def test_ties_go_to_the_quickest():
    plan = bl.plan("exponential", {"rate": 2}, n=60, m=12)
    assert plan.scheme == bl.Scheme.progressive("0*11,48")
    assert_allclose(plan.table["efficiency"], 1)


def test_smallest_exponential_tests():
    def sizes(**options):
        plan = bl.plan("exponential", {"rate": 1}, max_se=0.25, **options)
        return plan.n, plan.m

    assert sizes() == (16, 16)
    assert sizes(n=30) == (30, 16)
    assert sizes(m=18) == (18, 18)
    durations = {n: np.sum(1 / np.arange(n - 15, n + 1)) for n in range(16, 300)}
    assert sizes(max_duration=0.5) == (min(n for n, x in durations.items() if x <= 0.5), 16)
    cheapest = min(durations, key=lambda n: n + 30 * durations[n])
    assert sizes(costs={"unit": 1, "duration": 30}) == (cheapest, 16)


def test_smallest_and_cheapest_weibull_tests_against_all_sizes():
    costs = {}
    for n in range(2, 15):
        for m in range(2, n + 1):
            removed = search.every_scheme(n, m)
            if m == 2:
                bench = evaluate("weibull", WEIBULL, removed[0])._bench
            x = bench.figures(removed)
            cost = 10 * n + 20 * m + 3 * x.duration + 0.1 * x.time_on_test
            if (enough := x.variance <= 0.42**2).any():
                costs[n, m] = cost[enough].min()
    plan = bl.plan("weibull", WEIBULL, max_se=0.42)
    assert (plan.n, plan.m) == min(costs)
    plan = bl.plan("weibull", WEIBULL, max_se=0.42, costs=COSTS)
    assert (plan.n, plan.m) == min(costs, key=costs.get)


def test_a_narrow_range_of_sufficient_n_is_not_missed():
    errors = {n: evaluate("weibull", WEIBULL, [0, 0, 0, 0, n - 5]).se for n in range(30, 60)}
    wanted = min(errors.values()) * 1.0001
    plan = bl.plan("weibull", WEIBULL, m=5, max_se=wanted)
    assert plan.best.se <= wanted
    assert plan.n <= min(n for n, se in errors.items() if se <= wanted)


def test_earlier_results_are_averaged_over():
    data = bl.datasets.load("fluid_34kv")
    exposure, harmonic = data.lower @ data.count, 1 / 5 + 1 / 4
    priors = {"rate": bl.GammaPrior(2, 1)}
    post = bl.sample(data, "exponential", priors, method="mh", random_seed=1)
    plan = bl.plan("exponential", post, n=5, m=2)
    assert_allclose(plan.best.duration, harmonic * (exposure + 1) / 9, rtol=0.02)
    plan = bl.plan("exponential", bl.fit(data, "exponential"), n=5, m=2)
    assert_allclose(plan.best.duration, harmonic * exposure / 8 * np.exp(1 / 16), rtol=2e-3)
    with pytest.raises(bl.DataError, match="those of exponential"):
        bl.plan("weibull", post, n=5, m=2)


def test_plot():
    plan = bl.plan("weibull", WEIBULL, n=12, m=4, max_duration=90)
    ax = Figure().subplots()
    assert plan.plot(ax) is ax
    marks = {each.get_label(): each.get_offsets()[0] for each in ax.collections}
    assert_allclose(marks["Best"], [plan.best.duration, plan.best.se])
    assert ax.lines[0].get_ydata()[-1] == plan.tried["se"].min()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 11}, "more failures"),
        ({"m": None}, "Give m"),
        ({"n": 10**6}, "limit here"),
        ({"criterion": "E"}, "Unknown criterion"),
        ({"criterion": "reliability"}, "goes with t"),
        ({"criterion": "cost"}, "Give a dict"),
        ({"costs": {"units": 1}}, "Did you mean 'unit'"),
        ({"costs": {"unit": -1}}, "0 or more"),
        ({"p": 10}, "between 0 and 1"),
        ({"p": 0.1, "t": 5}, "not both"),
        ({"t": 1e6}, "does not change"),
        ({"max_duration": 1}, "quickest takes 67.05"),
        ({"max_se": 0.01}, "least standard error"),
        ({"max_se": 0.01, "m": None}, "Leave n out"),
        ({"scheme": [1, 1]}, "leave out n and m"),
        ({"scheme": bl.Scheme.type1(10, 5)}, "does not fix the units"),
        ({"values": {"shape": 2}}, "each of shape, scale"),
        ({"values": {"shape": -2, "scale": 1}}, "shape is -2"),
        ({"values": {"shape": "2", "scale": 1}}, "is not a prior"),
        ({"values": {"shape": bl.NormalPrior(-5, 1), "scale": 1}}, "not valid"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bl.DataError, match=message):
        bl.plan(**{"family": "weibull", "values": WEIBULL, "n": 10, "m": 4} | options)


def test_a_quicker_scheme_that_is_as_good_is_named():
    plan = bl.plan("weibull", WEIBULL, n=40, m=12, p=0.5)
    quick = evaluate("weibull", WEIBULL, re.search(r"R=\((.*)\)", plan.table.notes[-1])[1], p=0.5)
    assert plan.best.se < quick.se <= 1.01**0.5 * plan.best.se
    rivals = plan.tried.duration[plan.tried.se**2 <= 1.01 * plan.best.se**2]
    assert quick.duration == pytest.approx(rivals.min())
    assert quick.duration < 0.95 * plan.best.duration
    assert "quickest" not in repr(bl.plan("exponential", {"rate": 1}, n=8, m=3))
