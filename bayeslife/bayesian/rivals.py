"""Which credible limits would move much under another reasonable prior."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bayeslife.answers.levels import Level, tails
from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.points import Points
from bayeslife.checks import Array
from bayeslife.errors import listening
from bayeslife.likelihood.objective import Objective
from bayeslife.models.model import Point
from bayeslife.priors.defaults import proper_stand_in
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.reference import DEFAULT, FlatPrior, Restated
from bayeslife.priors.single import Prior
from bayeslife.text import listing, rough

_POINTS = 4000
# A move is much if it is this share of the way from the limit to the median, and this factor.
_SHARE, _FACTOR = 0.25, 1.5


class Rivals:
    """The posterior under other priors than the default ones, by reweighting its points."""

    def __init__(self, points: Points) -> None:
        prior, typical = points.prior, points.typical(_POINTS)
        at = np.stack([typical[name] for name in prior], axis=-1)

        def log_density(each: JointPrior) -> Array:
            return Objective(each.coordinates, each.edges, (each.term("natural"),)).value(at)

        others = {'priors="weak-gamma"': proper_stand_in(prior, points.batch)}
        if flat := {x: Restated(FlatPrior(), DEFAULT) for x in prior if _adds_half(prior[x])}:
            others["a flat prior with no failure added"] = replace(prior, priors={**prior, **flat})
        own, self.weights = log_density(prior), {}
        for name, other in others.items():
            with np.errstate(invalid="ignore"):
                change = np.where(np.isfinite(own), log_density(other) - own, -np.inf)
            if np.isfinite(change.max()):
                self.weights[name] = np.exp(change - change.max())
        self.point = Point.of(prior.model, typical)

    def moves(self, quantities: list[Quantity], level: Level) -> Iterator[str]:
        """Sentences on the limits that move much, each under the prior that moves it most."""
        moved: dict[tuple[str, str], dict[str, str]] = {}
        for quantity in quantities if self.weights else []:
            for side, rival, label, limit in self._moves(quantity, level):
                moved.setdefault((side, rival), {})[label] = rough(limit)
        for (side, rival), limits in moved.items():
            s, rests, it = ("s", "rest", "they") if len(limits) > 1 else ("", "rests", "it")
            yield (
                f"The {side} limit{s} of {listing([*limits])} {rests} on the prior: under {rival} "
                f"{it} would be about {listing([*limits.values()])}."
            )

    def _moves(self, quantity: Quantity, level: Level) -> Iterator[tuple[str, str, str, float]]:
        shares, names = tails(level.central), list(self.weights)
        with np.errstate(all="ignore"), listening():
            values = np.nan_to_num(quantity.working(self.point))
            quantile = partial(np.quantile, values, axis=0, method="inverted_cdf")
            own = quantile(shares)
            others = np.array([quantile(shares, weights=each) for each in self.weights.values()])
            moves = np.abs(others - own)
            much = moves.max(axis=0) > np.maximum(
                _SHARE * np.abs(own - quantile(0.5)), np.log(_FACTOR)
            )
            limits = quantity.from_working(others, self.point.model)
        for entry, end in np.argwhere(much.T):
            side = ("lower", "upper")[end ^ (level.side != "both" and level.level < 0.5)]
            rival = moves[:, end, entry].argmax()
            if level.side in ("both", side):
                yield side, names[rival], quantity.labels[entry], limits[rival, end, entry]


def _adds_half(prior: Prior) -> bool:
    return prior == Restated(FlatPrior(0.5), DEFAULT)
