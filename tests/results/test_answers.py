"""The five questions are answered by a table that says what its numbers are."""

import pandas as pd
import pytest

import bayeslife as bl

FLUID = bl.datasets.load("fluid_34kv")


def answers(result, **options):
    yield from (ask(**options) for ask in (result.interval, result.mean_life))
    yield from (ask(0.5, **options) for ask in (result.reliability, result.hazard, result.quantile))


def test_a_fit_states_its_method_and_level():
    fit = bl.fit(FLUID, "exponential")
    note = "Estimates by maximum likelihood, with 90% profile likelihood intervals."
    for table in answers(fit, level=0.9, method="Profile"):
        assert isinstance(table, pd.DataFrame) and list(table) == ["estimate", "lower", "upper"]
        assert note in repr(table) and note in table._repr_html_()
    assert fit.interval(method="boot-p", replicates=200, random_seed=1).attrs["failed"] == 0


def test_a_posterior_states_its_loss_and_level():
    post = bl.sample(FLUID, "exponential", {"rate": bl.GammaPrior(2, 1)}, method="quadrature")
    for table in answers(post):
        assert table.notes == ("Posterior means, with 95% equal-tailed credible intervals.",)
    (note,) = post.reliability(1, loss=bl.Linex(2), level=0.8, method="hpd").notes
    assert note == "Estimates under LINEX loss (w = 2), with 80% HPD credible intervals."


@pytest.mark.parametrize("t", [1e-7, 1e-11])
def test_a_reliability_near_1_is_not_shown_as_1(t):
    fit = bl.fit(FLUID, "exponential")
    shown = float(repr(fit.reliability([t])).splitlines()[2].split()[1])
    assert 1 - shown == pytest.approx(fit.params["rate"] * t, rel=0.01, abs=0)
