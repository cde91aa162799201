"""Simulated repetitions of a life test, in chunks that keep memory small."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.schemes import Scheme
from bayeslife.data.schemes.inferred import Inspections
from bayeslife.families.distribution import Distribution

AFFORDABLE = 4_000_000  # replicates × the work of each, which takes some seconds
_CHUNK = 200_000  # samples × rows


class _FromZero(NamedTuple):
    """A lifetime given that it is not negative, as every observed one was."""

    lifetime: Distribution
    start: Array

    def cumulative_hazard(self, x: Any) -> Array:
        return np.maximum(self.lifetime.cumulative_hazard(x) - self.start, 0.0)

    def inverse_cumulative_hazard(self, h: Any) -> Array:
        return np.maximum(self.lifetime.inverse_cumulative_hazard(h + self.start), 0.0)


def simulated_rows(batch: Batch) -> int:
    """About how many rows a repetition takes: each timed failure needs one of its own."""
    return int(np.where(batch.exact, batch.count, 1).sum(axis=1).max())


def repetitions(
    source: Distribution, which: Array, scheme: Scheme, rows: int, rng: np.random.Generator
) -> Iterator[tuple[Array, Distribution, Batch]]:
    """One test for each entry of `which`, an index into the parameters (sets, 1) of `source`.

    Each chunk comes as its positions in `which`, its distributions and its samples. A sample with
    a time that floating point cannot hold is left out.
    """
    size = max(1, _CHUNK // rows)

    def chosen(positions: Array) -> Distribution:
        params = {name: x[which[positions]] for name, x in source.params.items()}
        return Distribution(source.family, params)

    for start in range(0, len(which), size):
        positions = np.arange(start, min(start + size, len(which)))
        # One distribution for all is far quicker to draw from.
        same = (which[positions] == which[start]).all()
        lifetime = chosen(positions[:1] if same else positions)
        with np.errstate(all="ignore"):
            # At inspections a negative life is simply found at the first one.
            timed = not isinstance(scheme, Inspections)
            life = _FromZero(lifetime, lifetime.cumulative_hazard(0.0)) if timed else lifetime
            batch = scheme.draw(life, len(positions), rng)
        usable = (np.isfinite(batch.lower) & (batch.upper > 0) | (batch.count == 0)).all(axis=1)
        if usable.any():
            yield positions[usable], chosen(positions[usable]), batch.take(usable)
