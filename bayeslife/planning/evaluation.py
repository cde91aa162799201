"""What to expect of one test."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayeslife import checks
from bayeslife.answers.quantities import Quantile
from bayeslife.checks import Array, Seed
from bayeslife.data.schemes import Ordered
from bayeslife.data.schemes.ordered import withdrawals
from bayeslife.errors import EstimateWarning, warn
from bayeslife.planning.assumptions import assume
from bayeslife.planning.bench import Bench, target_of
from bayeslife.planning.integrals import invert
from bayeslife.prediction.ranks import ordered_scheme, require_few, stage_cdf
from bayeslife.prediction.waiting import Waiting
from bayeslife.tables import Table


def evaluate(
    family: Any,
    values: Any,
    scheme: Any,
    *,
    p: float | None = None,
    t: float | None = None,
    random_seed: Seed = 0,
) -> "Evaluation":
    """The expected information, precision and duration of a test under one scheme.

    `scheme` is a complete, Type-II, progressive or first-failure `Scheme`, or the removals of a
    progressive one. The other arguments are those of `plan`.

    Examples
    --------
    >>> from bayeslife.planning import evaluate
    >>> test = evaluate("exponential", {"rate": 2}, [3, 0, 0, 1])
    >>> round(test.se, 6), round(test.duration, 6)
    (0.5, 0.604167)
    """
    scheme = ordered_scheme(scheme)
    require_few(scheme.n_units)
    draws, source = assume(family, values, checks.generator(random_seed))
    test = Evaluation(Bench(draws, target_of(draws, p, t), scheme.n_units), scheme, source)
    test.caution()
    return test


class Evaluation:
    """A test under one scheme. Made by `evaluate` and `plan`. Figures are averaged over any priors.

    Attributes
    ----------
    scheme : Scheme
    information, covariance : DataFrame
        The expected Fisher information, and its inverse: the large-sample covariance of the
        maximum likelihood estimates.
    se : float
        The large-sample standard error of the log quantile or of R(t).
    duration, time_on_test : float
        The expected time of the last failure, and the expected running time of all units together.
    """

    def __init__(self, bench: Bench, scheme: Ordered, source: str) -> None:
        self.scheme, self._bench, self._source = scheme, bench, source
        removed = withdrawals(scheme.at_risk)[None]
        figures, names = bench.figures(removed), list(bench.draws.family.names)
        information = bench.expect(removed)[0][:, :, 0]
        self.information = pd.DataFrame(information.mean(axis=-1), names, names)
        self._covariances = invert(information)[0]
        self.covariance = pd.DataFrame(self._covariances.mean(axis=-1), names, names)
        self.se = float(np.sqrt(figures.variance[0]))
        self.duration = float(figures.duration[0])
        self.time_on_test = float(figures.time_on_test[0])

    def caution(self) -> None:
        """Warn of figures that cannot be taken at face value."""
        m, k = len(self.scheme.at_risk), len(self.information)
        if m < k or self.se == np.inf:
            warn(
                f"A test with m = {m} cannot fix the {k} parameters of {self._bench.draws.family}, "
                "so its standard error means little. Plan for more failures.",
                EstimateWarning,
            )
        if self.duration == np.inf:
            warn(
                f"The expected duration under {self.scheme} is infinite, because lives have a "
                "heavy tail. Its quantiles are finite, and max_duration avoids such schemes.",
                EstimateWarning,
            )
        draws, g = self._bench.draws, self._bench.target.gradient
        at_each = {
            "standard error": np.einsum("ijd,id,jd->d", self._covariances, g, g),
            "expected duration": abs(draws.inverse_cumulative_hazard(sum(1 / self.scheme.at_risk))),
        }
        for name, x in at_each.items():
            if len(x) > 50 and x.max() > 0.1 * x.sum():
                warn(
                    f"The {name} rests on a few extreme values of the parameters, and its true "
                    "average may be far larger. Plan with narrower priors or planning values.",
                    EstimateWarning,
                )

    @cached_property
    def _waiting(self) -> Waiting:
        return Waiting(self._bench.draws, stage_cdf(self.scheme.at_risk))

    def duration_cdf(self, time: Any) -> Array:
        """The probability that the test has ended by each `time`."""
        found = [self._waiting.cdf(each) for each in checks.times(time, "time")]
        return np.array(found if np.ndim(time) else found[0])[()]

    def duration_quantile(self, p: Any) -> Array:
        """The time by which the test has ended with each probability `p`."""
        found = [max(self._waiting.ppf(each), 0.0) for each in Quantile(p).at]
        return np.array(found if np.ndim(p) else found[0])[()]

    def summary(self) -> Table:
        """The precision and the duration."""
        errors = np.sqrt(np.diag(self.covariance))
        shares = (0.05, 0.5, 0.95)
        rows: dict[str, Any] = {f"se of {self._bench.target.label}": self.se}
        rows |= {f"se of {name}": x for name, x in zip(self.covariance, errors, strict=True)}
        rows["expected duration"] = self.duration
        rows |= {f"duration, {q:.0%} point": self.duration_quantile(q) for q in shares}
        rows["expected time on test"] = self.time_on_test
        return Table.of({"value": rows}, [f"Test: {self.scheme}", f"Lives: {self._source}"])

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
