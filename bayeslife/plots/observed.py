"""What the data say by themselves, in the shapes that plots need."""

from dataclasses import dataclass

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.data.nonparametric import first_entry, survival_curve

_CELLS = 400  # along an axis; finer detail cannot be seen


@dataclass(frozen=True, eq=False)
class Observed:
    """The Kaplan–Meier or Turnbull curve, which drops from `before` to `after` in (start, time].

    It begins at the age `origin`, the first entry, with the value `height`.
    """

    starts: Array
    times: Array
    before: Array
    after: Array
    origin: float
    height: float
    end: float
    name: str
    n_failures: int

    @classmethod
    def of(cls, data: LifeData, height: float = 1.0) -> "Observed":
        """`height` is the reliability at the first entry, of which the data say nothing."""
        curve, origin = survival_curve(data), first_entry(data)
        survival = height * np.r_[1.0, curve.survival]
        drops = np.diff(survival) < 0
        return cls(
            curve.starts[drops],
            curve.times[drops],
            survival[:-1][drops],
            survival[1:][drops],
            origin,
            height,
            curve.end,
            curve.name + (f", from age {origin:.4g}" if origin else ""),
            data.n_failures,
        )

    def corners(self) -> tuple[Array, Array]:
        """The curve as a path. A drop that lies somewhere within an interval is a slope."""
        times = np.r_[self.origin, np.c_[self.starts, self.times].ravel(), self.end]
        survival = np.r_[self.height, np.c_[self.before, self.after].ravel()]
        return times, np.r_[survival, survival[-1]]

    def path(self) -> tuple[Array, Array]:
        """The `corners`, with more points on a slope from time 0, which a log axis bends."""
        times, survival = self.corners()
        if len(self.times) and self.starts[0] == 0 < self.times[0]:
            extra = self.times[0] * np.geomspace(1e-4, 1, 20, endpoint=False)
            return np.insert(times, 2, extra), np.insert(survival, 2, self._at(extra))
        return times, survival

    def positions(self) -> tuple[Array, Array]:
        """Times, and the share failed by each: the middle of a jump, or the end of a slope."""
        middle = np.where(self.starts == self.times, (self.before + self.after) / 2, self.after)
        return self.times[middle > 0], 1 - middle[middle > 0]

    def exposure(self, t: Array) -> Array:
        """The area under the curve from its origin to `t`: time on test, per unit."""
        times, survival = self.corners()
        areas = np.r_[0, (np.diff(times) * (survival[1:] + survival[:-1]) / 2).cumsum()]
        last = (np.searchsorted(times, t, side="right") - 1).clip(0)
        return areas[last] + (t - times[last]) * (survival[last] + self._at(t)) / 2

    def _at(self, t: Array) -> Array:
        return np.interp(t, *self.corners())

    def lost(self, edges: Array) -> Array:
        """The share of units that fails in each bin. Failures at the origin count too."""
        return -np.diff(np.where(edges > self.origin, self._at(edges), self.height))

    def bins(self, start: float, log: bool) -> Array:
        """The edges of a histogram: of equal width, or inspections where no time is exact."""
        if self.n_failures and (self.starts < self.times).all():
            return self._grouped(20, max(start, self.starts[0]))
        n_bins = int(np.clip(2 * min(self.n_failures, len(self.times) ** 2) ** (1 / 3), 1, 30))
        space = np.geomspace if log else np.linspace
        return np.unique(space(max(start, self.origin), self.end, n_bins + 1))

    def balanced_bins(self, start: float) -> Array:
        """Edges with several failures between each two, so that a rate can be read from them."""
        n_bins = int(np.clip(self.n_failures**0.4, 1, 20))
        edges = self._grouped(n_bins, max(start, self.origin))
        # Survival after the last failure counts too, as long as the curve is above 0.
        return np.unique(np.r_[edges[: max(1, len(edges) - 1)], self.end])

    def _grouped(self, n_bins: int, start: float) -> Array:
        chosen = np.ceil(np.linspace(0, len(self.times), n_bins + 1)[1:]).astype(int) - 1
        return np.unique(np.r_[start, self.times[chosen].clip(start)])


def visible(*columns: Array) -> Array:
    """Which points of a monotone path can be told apart, on linear or on logarithmic axes."""
    keep = np.ones(len(columns[0]), dtype=bool)
    if len(keep) <= _CELLS:
        return keep
    keep[1:-1] = False
    with np.errstate(all="ignore"):
        for values in (*columns, *map(np.log, columns)):
            finite = values[np.isfinite(values)]
            if len(finite):
                cells = np.floor((values - finite[0]) / np.ptp(finite) * _CELLS)
                moves = np.abs(np.diff(cells)) > 0
                keep[1:] |= moves
                keep[:-1] |= moves
    return keep
