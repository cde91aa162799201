"""Which credible limits would move much under another reasonable prior.

Reweighting the posterior's points finds the limits that may move. It cannot say where to, since the
other posterior may lie where this one has few points. So that is integrated, where a grid is quick.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from bayeslife.answers.levels import Level, tails
from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.grid.integration import Integral, integrate
from bayeslife.bayesian.points import Points
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.errors import EstimationError, listening
from bayeslife.likelihood.objective import Objective
from bayeslife.models.model import Point
from bayeslife.priors.defaults import as_stated, proper_stand_in, resolve_priors
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.reference import DEFAULT, FlatPrior, Restated
from bayeslife.text import listing, rough

_POINTS = 4000
_MOST_PARAMETERS, _MOST_ROWS = 2, 2000  # for a grid
# A move is much if it is this share of the way from the limit to the median, and this factor.
_SHARE, _FACTOR = 0.25, 1.5


@dataclass(frozen=True, eq=False)
class _Rival:
    name: str
    prior: JointPrior
    batch: Batch
    weights: Array

    @cached_property
    def _integral(self) -> Integral:
        return integrate(self.prior, self.batch, tolerance=5e-3)

    def limits(self, quantity: Quantity, level: Level) -> Array:
        """(2, entries), with NaN where they cannot be had."""
        if len(self.prior) > _MOST_PARAMETERS or self.batch.count.size > _MOST_ROWS:
            return np.full((2, len(quantity.index)), np.nan)
        return self._integral.interval(quantity, level.central).value[:, 0]


class Rivals:
    """The posterior under other priors than those that the package chose."""

    def __init__(self, points: Points) -> None:
        prior, typical = points.prior, points.typical(_POINTS)
        at = np.stack([typical[name] for name in prior], axis=-1)

        def log_density(each: JointPrior) -> Array:
            return Objective(each.coordinates, each.edges, (each.term("natural"),)).value(at)

        own, self.rivals = log_density(prior), []
        for name, other in _other_priors(prior, points.batch):
            with np.errstate(invalid="ignore"):
                change = np.where(np.isfinite(own), log_density(other) - own, -np.inf)
            if np.isfinite(change.max()):
                self.rivals.append(_Rival(name, other, points.batch, np.exp(change - change.max())))
        self.point = Point.of(prior.model, typical)

    def moves(self, quantities: list[Quantity], level: Level) -> Iterator[str]:
        """Sentences on the limits that move much, each under the prior that moves it most."""
        moved: dict[tuple[str, str], dict[str, float]] = {}
        for quantity in quantities if self.rivals else []:
            with np.errstate(all="ignore"), listening():
                for side, rival, label, limit in self._moves(quantity, level):
                    moved.setdefault((side, rival), {})[label] = limit
        for (side, rival), limits in moved.items():
            s, rests, it = ("s", "rest", "they") if len(limits) > 1 else ("", "rests", "it")
            where = f"be about {listing([*map(rough, limits.values())])}"
            yield (
                f"The {side} limit{s} of {listing([*limits])} {rests} on the prior: under {rival} "
                f"{it} would {'differ much' if np.isnan([*limits.values()]).any() else where}."
            )

    def _moves(self, quantity: Quantity, level: Level) -> Iterator[tuple[str, str, str, float]]:
        values, shares = np.nan_to_num(quantity.working(self.point)), tails(level.central)
        quantile = partial(np.quantile, values, axis=0, method="inverted_cdf")
        own = quantile(shares)
        moves = np.abs([quantile(shares, weights=each.weights) - own for each in self.rivals])
        least = np.maximum(_SHARE * np.abs(own - quantile(0.5)), np.log(_FACTOR))
        for entry, end in np.argwhere((moves.max(axis=0) > least).T):
            side = ("lower", "upper")[end ^ (level.side != "both" and level.level < 0.5)]
            rival = self.rivals[moves[:, end, entry].argmax()]
            if level.side in ("both", side):
                limit = rival.limits(quantity.part(np.array([entry])), level)[end, 0]
                yield side, rival.name, quantity.labels[entry], limit


def _other_priors(prior: JointPrior, batch: Batch) -> Iterator[tuple[str, JointPrior]]:
    if prior.weak:
        stated = {x: each for x, each in as_stated(prior).items() if x not in prior.weak}
        with suppress(EstimationError):
            yield "the default priors", resolve_priors(prior.model, batch, stated)
    elif prior.defaults and batch.n_failures[0]:  # with none, a warning has said more already
        yield "the weak-gamma priors", proper_stand_in(prior, batch)
        half, none = (Restated(FlatPrior(added), DEFAULT) for added in (0.5, 0.0))
        if flat := {name: none for name in prior if prior[name] == half}:
            yield "a flat prior with no failure added", replace(prior, priors={**prior, **flat})
