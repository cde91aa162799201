"""The compiled search gives what the general one gives, or leaves the sample to it."""

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.errors import listening
from bayeslife.search import compiled, likelihood
from bayeslife.search.compiled import plain_maximum


@pytest.mark.parametrize("family", ["weibull", "xrama", "lomax"])
def test_a_loop_of_fits_keeps_its_answers(family, monkeypatch):
    life = bl.distribution("weibull", shape=0.8, scale=10)
    samples = bl.simulate(life, bl.Scheme.random(30, fraction=0.3), size=40, random_seed=1)
    samples.append(
        bl.LifeData.interval([0, 1, 2, 4, 7], [1, 3, 2, 4, np.inf], entry=[0, 0, 1, 0, 2])
    )
    taken = []
    monkeypatch.setattr(
        compiled, "plain_maximum", lambda *args: taken.append(plain_maximum(*args)) or taken[-1]
    )

    def answers(often):
        monkeypatch.setattr(likelihood, "_OFTEN", often)
        with listening():
            fits = [bl.fit(data, family) for data in samples]
        return [[x.status == "ok", x.loglik, *x.params.values(), *x.se.values()] for x in fits]

    general = answers(np.inf)
    assert not taken
    np.testing.assert_allclose(answers(0), general, rtol=1e-5)
    assert len(taken) == len(samples)
    assert any(taken) or family != "weibull"
