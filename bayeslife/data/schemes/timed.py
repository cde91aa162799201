"""Schemes with a time limit: Type-I censoring, the hybrids, and adaptive progressive tests."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.schemes import arguments
from bayeslife.data.schemes.base import Scheme
from bayeslife.data.schemes.drawing import (
    Lifetime,
    failures,
    hazard_at,
    join,
    run_until,
    spacings,
    survivors,
)
from bayeslife.data.schemes.ordered import (
    Progressive,
    Type2,
    draw_progressive,
    progressive_rows,
    withdrawals,
)


def _stopped(times: Array, stop: float, n: int) -> Batch:
    """One test of `n` units in which all that had not failed left at `stop`."""
    return join(failures(times), survivors([stop], n - len(times)))


def _cut(times: Array, at_risk: Array, time: float) -> Batch:
    """Progressive tests with these failure times, but ended at `time`."""
    seen, removed = times <= time, withdrawals(at_risk)
    stages = removed > 0
    left = np.r_[at_risk, 0][seen.sum(axis=1, keepdims=True)]
    return join(
        failures(times, seen),
        survivors(times[:, stages], (removed * seen)[:, stages]),
        survivors([time], left),
    )


@dataclass(frozen=True)
class Type1(Scheme):
    kind = "type1"
    n: int
    time: float

    def __post_init__(self) -> None:
        self._store(n=arguments.units(self.n), time=checks.positive(self.time, "time"))

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        return run_until(lifetime, np.zeros((size, 1)), np.array(self.time), self.n, rng)

    def _record(self, times: Any) -> Batch:
        times = checks.times(times, "times")
        arguments.at_most(times, self.n)
        arguments.by(times, self.time)
        return _stopped(times, self.time, self.n)

    def _label(self) -> str:
        return f"Type-I n={self.n} T={arguments.number(self.time)}"


@dataclass(frozen=True)
class _Hybrid(Scheme):
    n: int
    m: int
    time: float

    def __post_init__(self) -> None:
        self._store(**arguments.sizes(self.n, self.m), time=checks.positive(self.time, "time"))

    def _hazards(self, size: int, rng: np.random.Generator) -> Array:
        """H at the first m failures."""
        return (spacings(size, self.m, rng) / Type2(self.n, self.m).at_risk).cumsum(axis=1)

    @property
    def _design(self) -> str:
        return f"n={self.n} m={self.m} T={arguments.number(self.time)}"


class Hybrid1(_Hybrid):
    kind = "hybrid1"

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        times = lifetime.inverse_cumulative_hazard(self._hazards(size, rng))
        return _cut(times, Type2(self.n, self.m).at_risk, self.time)

    def _record(self, times: Any) -> Batch:
        times = checks.times(times, "times")
        arguments.at_most(times, self.m)
        arguments.by(times, self.time)
        return _stopped(times, times.max() if len(times) == self.m else self.time, self.n)

    def _label(self) -> str:
        return f"Type-I hybrid {self._design}"


class Hybrid2(_Hybrid):
    kind = "hybrid2"

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        hazards = self._hazards(size, rng)
        times = lifetime.inverse_cumulative_hazard(hazards)
        late = times[:, -1:] >= self.time
        running = self.n - self.m
        return join(
            failures(times),
            survivors(times[:, -1:], running * late),
            run_until(lifetime, hazards[:, -1:], np.array(self.time), running * ~late, rng),
        )

    def _record(self, times: Any) -> Batch:
        times = checks.times(times, "times")
        arguments.at_most(times, self.n)
        arguments.exactly(times[: self.m], self.m)
        stop = max(np.sort(times)[self.m - 1], self.time)
        arguments.by(times, stop)
        return _stopped(times, stop, self.n)

    def _label(self) -> str:
        return f"Type-II hybrid {self._design}"


@dataclass(frozen=True)
class _Planned(Scheme):
    """A progressive plan that is followed up to and including `time`."""

    removed: tuple[int, ...]
    time: float

    def __post_init__(self) -> None:
        self._store(removed=self._plan.removed, time=checks.positive(self.time, "time"))

    @property
    def _plan(self) -> Progressive:
        return Progressive(self.removed)

    @property
    def n_units(self) -> int:
        return self._plan.n_units

    @property
    def _design(self) -> str:
        return f"{self._plan.design} T={arguments.number(self.time)}"


class ProgressiveHybrid(_Planned):
    kind = "progressive_hybrid"

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        at_risk = self._plan.at_risk
        hazards = (spacings(size, len(at_risk), rng) / at_risk).cumsum(axis=1)
        return _cut(lifetime.inverse_cumulative_hazard(hazards), at_risk, self.time)

    def _record(self, times: Any) -> Batch:
        times, m = arguments.in_order(times), len(self.removed)
        arguments.at_most(times, m)
        arguments.by(times, self.time)
        unseen = np.full(m - len(times), np.inf)
        return _cut(np.r_[times, unseen][None], self._plan.at_risk, self.time)

    def _label(self) -> str:
        return f"progressive hybrid {self._design}"


class Adaptive(_Planned):
    kind = "adaptive"

    def _adapted(self, in_time: Array) -> Array:
        """The units at risk, given which failures came by the time limit."""
        stage = np.arange(len(self.removed))
        planned = np.minimum(stage, in_time.sum(axis=-1, keepdims=True))
        return self._plan.at_risk[planned] - (stage - planned)

    def draw(self, lifetime: Lifetime, size: int, rng: np.random.Generator) -> Batch:
        steps = spacings(size, len(self.removed), rng)
        # The plan holds until the first failure after the limit, so it decides which one that is.
        planned = (steps / self._plan.at_risk).cumsum(axis=1)
        at_risk = self._adapted(planned <= hazard_at(lifetime, self.time, size))
        return draw_progressive(lifetime, steps, at_risk)

    def _record(self, times: Any) -> Batch:
        times = arguments.in_order(times)
        arguments.exactly(times, len(self.removed))
        return progressive_rows(times, self._adapted(times <= self.time))

    def _label(self) -> str:
        return f"adaptive {self._design}"
