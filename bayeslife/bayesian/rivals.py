"""Which credible limits would move much under another reasonable prior."""

from collections.abc import Iterator

import numpy as np

from bayeslife.answers.levels import Level, tails
from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.points import Points
from bayeslife.checks import Array
from bayeslife.errors import listening
from bayeslife.likelihood.objective import Objective
from bayeslife.models.model import Point
from bayeslife.priors.defaults import proper_stand_in
from bayeslife.text import rough

_POINTS = 4000
# A move is much if it is this share of the way from the limit to the median, and this factor.
_SHARE, _FACTOR = 0.25, 1.5


class Rival:
    """The posterior under weak-gamma priors in place of the default ones, by reweighting."""

    def __init__(self, points: Points) -> None:
        prior, typical = points.prior, points.typical(_POINTS)
        at = np.stack([typical[name] for name in prior], axis=-1)
        own, other = (
            Objective(each.coordinates, each.edges, (each.term("natural"),)).value(at)
            for each in (prior, proper_stand_in(prior, points.batch))
        )
        with np.errstate(invalid="ignore"):
            change = np.where(np.isfinite(own), other - own, -np.inf)
            self.weights = np.exp(change - change.max())
        self.point = Point.of(prior.model, typical)

    def moves(self, quantity: Quantity, level: Level) -> Iterator[str]:
        """A sentence for each limit that moves much."""
        if not np.isfinite(self.weights).all():
            return
        model, shares = self.point.model, tails(level.central)
        with np.errstate(all="ignore"), listening():
            values = np.nan_to_num(quantity.working(self.point))
            own = np.quantile(values, [*shares, 0.5], axis=0, method="inverted_cdf")
            weights = np.broadcast_to(self.weights[:, None], values.shape)
            other = np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")
            move = np.abs(other - own[:2])
            much = (move > _SHARE * np.abs(own[:2] - own[2])) & (move > np.log(_FACTOR))
            limits: Array = quantity.from_working(other, model)
        for entry, end in np.argwhere(much.T):
            side = ("lower", "upper")[end ^ (level.side != "both" and level.level < 0.5)]
            if level.side in ("both", side):
                yield (
                    f"The {side} limit of {quantity.labels[entry]} rests on the prior: under "
                    f'priors="weak-gamma" it would be about {rough(limits[end, entry])}.'
                )
