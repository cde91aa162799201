"""Schemes that repeat the pattern of observed data whose design is not known."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.risk import risk_table
from bayeslife.data.schemes.base import Scheme
from bayeslife.data.schemes.drawing import (
    Lifetime,
    censor,
    chance,
    hazard_at,
    join,
    lives,
    require_room,
    run_until,
    spacings,
    survivors,
)
from bayeslife.data.schemes.inspection import ProgressiveType1

_CERTAIN = 100.0  # a step in H that no exponential draw passes


class Dropout(ProgressiveType1):
    """Inspections at which each running unit leaves with the probability in `fractions`."""

    kind = "dropout"
    _record = Scheme._record

    def _leaving(self, at: int, running: Array, rng: Any = None) -> Array:
        assert self.fractions is not None
        return rng.binomial(running, self.fractions[at])

    def _label(self) -> str:
        return f"{super()._label()} leaving at random"


@dataclass(frozen=True, eq=False)
class _Rows(Scheme):
    """A scheme with a value for each row of the data, held in arrays since rows may be many."""

    times: Array
    count: Array
    entry: Array

    def __post_init__(self) -> None:
        read = {"count": checks.counts, "failed": checks.counts}
        columns = {k: read.get(k, checks.times)(v, k) for k, v in self._columns.items()}
        checks.same_length(**columns)
        for column in columns.values():
            column.setflags(write=False)
        self._store(**columns)

    @property
    def _columns(self) -> dict[str, Array]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.compare}

    @property
    def n_units(self) -> int:
        return int(self.count.sum())

    def _start(self, lifetime: Lifetime, size: int) -> Array:
        """H at each row's entry."""
        require_room(size, len(self.times))
        if not self.entry.any():
            return np.zeros((size, len(self.times)))
        return np.where(self.entry > 0, hazard_at(lifetime, self.entry, size), 0.0)

    @property
    def _design(self) -> str:
        return f"n={self.n_units}{' with late entry' if self.entry.any() else ''}"

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {k: v.tolist() for k, v in self._columns.items()}

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and all(
            map(np.array_equal, self._columns.values(), other._columns.values())
        )

    def __hash__(self) -> int:
        return hash((self.kind, self.n_units))


class CurrentStatus(_Rows):
    """Each unit is inspected once, at its time, and found failed or running."""

    kind = "current_status"

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        risk = chance(self._start(lifetime, size), hazard_at(lifetime, self.times, size))
        failed = rng.binomial(self.count, risk)
        return join(
            Batch.of(self.entry, self.times, failed, self.entry),
            survivors(self.times, self.count - failed, self.entry),
        )

    def _label(self) -> str:
        return f"one inspection of each unit {self._design}"


Inspections = ProgressiveType1 | CurrentStatus  # the schemes that count failures and time none


@dataclass(frozen=True, eq=False)
class Conditional(_Rows):
    """The conditional bootstrap of right-censored data.

    A censored unit keeps its censoring time. A failed unit's lay beyond its failure, and is drawn
    from the Kaplan–Meier estimate of censoring given that; what the estimate leaves over means no
    censoring. Each life is drawn given survival to the unit's entry.
    """

    kind = "conditional"
    failed: Array

    @cached_property
    def _censoring(self) -> tuple[Array, Array]:
        """The censoring times followed by infinity, and H of censoring just before each."""
        failed = self.failed > 0
        # A unit that failed at a censoring time was no longer there to be censored.
        until = np.where(failed, np.nextafter(self.times, -np.inf), self.times)
        seen = until >= self.entry
        at, censored, at_risk = risk_table(
            until[seen], ~failed[seen], self.count[seen], self.entry[seen]
        )
        with np.errstate(divide="ignore"):
            steps = np.minimum(-np.log1p(-censored / at_risk), _CERTAIN)
        return np.r_[at, np.inf], np.r_[0, steps.cumsum()]

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        start, failed = self._start(lifetime, size), self.failed > 0
        pooled = ~failed & (self.count > 1)
        require_room(size, self.count[~pooled].sum() + pooled.sum())
        row = np.flatnonzero(~pooled).repeat(self.count[~pooled])

        at, before = self._censoring
        reach = before[np.searchsorted(at, self.times[row])] + spacings(size, len(row), rng)
        drawn = at[np.searchsorted(before, reach, side="right") - 1]
        limit = np.where(failed[row], drawn, self.times[row])
        hazard = start[:, row] + spacings(size, len(row), rng)

        singly = censor(lives(lifetime, hazard, self.entry[row]), limit, self.entry[row])
        if not pooled.any():
            return singly
        times, count, entry = (column[pooled] for column in (self.times, self.count, self.entry))
        return join(singly, run_until(lifetime, start[:, pooled], times, count, rng, entry))

    def _label(self) -> str:
        return f"censoring as observed {self._design}"
