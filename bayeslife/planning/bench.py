"""The precision and the duration of many schemes at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.data.schemes.ordered import risk_sets
from bayeslife.errors import DataError
from bayeslife.families.distribution import Distribution
from bayeslife.families.properties.law import quietly
from bayeslife.planning.integrals import invert, moments, survival_gradient
from bayeslife.prediction.ranks import require_few, sightings


class Target(NamedTuple):
    """What is to be estimated: its name, and its gradient (k, draws) by the parameters."""

    label: str
    gradient: Array


@quietly
def target_of(draws: Distribution, p: float | None, t: float | None) -> Target:
    """R(t), or else the log of the quantile at `p`, by default 0.1."""
    if t is not None:
        if p is not None:
            raise DataError("Give p for a quantile or t for R(t), not both.")
        t = checks.positive(t, "t")
        survival, slope = draws.sf(t), survival_gradient(draws, t)
        target = Target(f"R({t:.6g})", survival * np.where(survival > 0, slope, 0.0))
    else:
        p = checks.probability(0.1 if p is None else p, "p")
        if not ((time := draws.ppf(p)) > 0).all():
            raise DataError(
                f"The quantile at p = {p:g} can be {time.min():.6g}, which has no logarithm. "
                "Choose a larger p or less extreme values or priors, or give t to plan for R(t)."
            )
        # log R(quantile) is constant, so the quantile moves by d log R / hazard.
        slope = survival_gradient(draws, time) / (time * draws.hazard(time))
        target = Target(f"log B{100 * p:.6g}", slope)
    if not np.isfinite(target.gradient).all() or not (target.gradient**2).any():
        raise DataError(
            f"{target.label} does not change with the parameters near these values, or cannot be "
            "computed there. Check the unit of time, and choose a time at which units fail."
        )
    return target


class Figures(NamedTuple):
    """One entry for each scheme. The variances are averages over the draws."""

    variance: Array  # of the target
    determinant: Array  # the geometric mean of the covariance's eigenvalues
    trace: Array
    duration: Array
    time_on_test: Array


@dataclass(eq=False)
class Bench:
    """Works out tests of `n` units. Schemes are rows of removals, (schemes, m)."""

    draws: Distribution
    target: Target
    n: int

    def __post_init__(self) -> None:
        require_few(self.n)
        self.moments = moments(self.draws, self.n)

    def work(self, m: int) -> float:
        """Roughly the nanoseconds that a scheme takes. Budgets use it, so results repeat."""
        n, k, _, draws = self.moments.information.shape
        return 5 * m * (n - m + 1) + 20 * n + draws * k * k * (n / 8 + 10 * k)

    def expect(self, removed: Array) -> tuple[Array, Array, Array]:
        """The information (k, k, schemes, draws), the duration and the total time on test."""
        m, leaving = removed.shape[1], removed.T + 1.0
        seen, last, left = np.zeros((3, self.n, len(removed)))
        for rank, (stages, chance) in enumerate(sightings(risk_sets(removed).T)):
            seen[rank] = chance.sum(axis=0)
            left[rank] = np.einsum("is,is->s", chance, leaving[stages])
            last[rank] = chance[-1] if stages.stop == m else 0.0
        information = np.tensordot(seen, self.moments.information, (0, 0)).transpose(1, 2, 0, 3)
        time, spare = self.moments.time, removed[:, -1]
        endless = np.isinf(time)
        # The last failure can be as late as rank n - spare, however small the chance of that.
        excess = np.where(endless[self.n - 1 - spare], np.inf, 0.0)
        finite = np.where(endless, 0.0, time)
        return information, finite @ last + excess, finite @ left + excess

    def figures(self, removed: Array) -> Figures:
        n, k, _, draws = self.moments.information.shape
        size = max(64, 200_000 // (n + draws * k * k))  # arrays that fit the processor's cache
        parts = [self._figures(removed[i : i + size]) for i in range(0, len(removed), size)]
        return Figures(*np.hstack(parts))

    def _figures(self, removed: Array) -> Array:
        information, duration, time_on_test = self.expect(removed)
        covariance, log_det = invert(information)
        g = self.target.gradient
        spreads = np.array(
            [
                np.einsum("ijsd,ijd->s", covariance, g[:, None] * g) / g.shape[1],
                np.exp(-log_det.mean(axis=1) / len(g)),
                np.trace(covariance).mean(axis=1),
            ]
        )
        return np.vstack([np.where(np.isnan(spreads), np.inf, spreads), duration, time_on_test])
