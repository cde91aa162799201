"""The quick check at a family's first use."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayeslife as bl
from tests.families.examples import TWO

KEVLAR = bl.datasets.load("kevlar")
NO_LOG = bl.Family("no_log", TWO, lambda x, a, b: pt.exp(-((x / b) ** a)))


def weibull(x, a, b):
    return -((x / b) ** a)


def in_a_model():
    with pm.Model():
        NO_LOG("life", a=1, b=1, observed=[1.0])


@pytest.mark.parametrize(
    "use",
    [
        lambda: bl.fit(KEVLAR, NO_LOG),
        lambda: bl.fit(KEVLAR, bl.truncated(NO_LOG, upper=20)),
        lambda: bl.fit(KEVLAR, bl.power(NO_LOG)),
        lambda: bl.sample(KEVLAR, NO_LOG),
        lambda: bl.build_model(KEVLAR, NO_LOG),
        lambda: bl.distribution(NO_LOG, a=1, b=1),
        lambda: bl.study(NO_LOG, {"a": 1, "b": 1}, bl.Scheme.complete(9)),
        lambda: bl.study("exponential", {"rate": 1}, bl.Scheme.complete(9), fit=NO_LOG),
        lambda: bl.plan(NO_LOG, {"a": 1, "b": 1}, n=6, m=3),
        lambda: bl.plan(NO_LOG, dict.fromkeys("ab", bl.GammaPrior(9, 9)), n=6, m=3),
        lambda: bl.prior_predictive_check(KEVLAR, NO_LOG, dict.fromkeys("ab", bl.GammaPrior(9, 9))),
        lambda: NO_LOG.dist(a=1, b=1),
        in_a_model,
    ],
)
def test_every_use_refuses_a_forgotten_log(use):
    with pytest.raises(
        bl.DataError, match=r"no_log is not a distribution.*needs pt\.log\(\.\.\.\)"
    ):
        use()


def test_compare_lists_it_as_failed():
    table = bl.compare(KEVLAR, [NO_LOG, "weibull"])
    assert table.status.to_dict() == {"weibull": "ok", "no_log": "failed"}
    assert "survival is above 1" in table.notes["no_log"]
    assert not bl.check_family(NO_LOG)


@pytest.mark.parametrize(
    ("log_survival", "fields", "cause"),
    [
        (lambda x, a, b: 1 - pt.exp(weibull(x, a, b)), {}, r"needs pt\.log\(1 - \.\.\.\)"),
        (lambda x, a, b: pt.log(1 - pt.exp(weibull(x, a, b))), {}, "not the log of the CDF"),
        (lambda x, a, b: (x / b) ** a, {}, "minus sign"),
        (lambda x, a, b: pt.log(a) - a * x, {}, "not the log density"),
        (lambda x, a, b: pt.log((1 + a + a * x) * pt.exp(-a * x)), {}, "above 1"),
        (lambda x, a, b: a * pt.log(b / x), {}, "support="),
        (lambda x, a, b: -((1 + b * x) ** a), {}, "starts from 0.367879"),
        (lambda x, a, b: pt.log(-a - x), {}, "NaN at every time"),
        (weibull, {"log_density": lambda x, a, b: weibull(x, a, b)}, "log_density gives"),
        (weibull, {"log_cdf": lambda x, a, b: -pt.expm1(weibull(x, a, b))}, "log_cdf gives"),
        (weibull, {"inverse_cumulative_hazard": lambda h, a, b: b * h**a}, "hazard gives a time"),
    ],
)
def test_the_likely_cause_is_named(log_survival, fields, cause):
    with pytest.raises(bl.DataError, match=cause):
        bl.fit(KEVLAR, bl.Family("mine", TWO, log_survival, **fields))


REAL = {"a": "real", "b": "positive"}
USABLE = {
    "some never fail": (lambda x, a, b: -a * (1 - pt.exp(-b * x)), TWO, 1, 1),
    "noise early on": (
        lambda x, a, b: pt.log((pt.exp(-a * x) - pt.exp(-b * x)) / (b - a) / x), TWO, 1, 2,
    ),
    "overflows to 1": (lambda x, a, b: a * pt.log(1 - x / pt.sqrt(b + x**2)), TWO, 1, 1),
    "NaN past its end": (lambda x, a, b: pt.log(1 - a * x / b) / a, REAL, 0.3, 1),
    "valid in a part": (lambda x, a, b: -a * x - b * x**2, REAL, 1, 1),
    "normal far from 0": (lambda x, a, b: pt.log(pt.erfc((x - a) / b) / 2), REAL, 100, 1),
    "huge unit": (lambda x, a, b: weibull(x / 1e30, a, b), TWO, 40, 1),
    "sound once truncated": (lambda x, a, b: -a * b * pt.log(x), TWO, 1, 1),
}  # fmt: skip


@pytest.mark.parametrize("name", USABLE)
def test_awkward_families_are_accepted(name):
    formula, domains, a, b = USABLE[name]
    family = bl.Family("mine", domains, formula)
    family = bl.truncated(family, lower=1) if "truncated" in name else family
    d = bl.distribution(family, a=a, b=b)
    assert d.cdf(d.ppf(0.3)) == pytest.approx(0.3)


def test_parameters_at_which_it_is_no_distribution_are_warned_of():
    linear = bl.Family("linear", dict.fromkeys("ab", "real"), lambda x, a, b: -a * x - b * x**2)
    with pytest.warns(bl.EstimateWarning, match="not a distribution at these parameters"):
        bl.distribution(linear, a=-1, b=1)
    falling = bl.LifeData.complete(np.random.default_rng(1).weibull(0.6, 100))
    with pytest.warns(bl.EstimateWarning, match="not a distribution at these parameters"):
        assert bl.fit(falling, linear).params["b"] < 0
