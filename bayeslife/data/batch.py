"""Many samples side by side: the form in which all inference sees data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.checks import Array

_FAR = 10.0  # times the last age reached: an upper limit beyond it says next to nothing


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples as arrays of shape (samples, rows).

    A row stands for `count` units that came under observation at age `entry` and failed in
    (`lower`, `upper`]. Equal limits are an exact failure, an infinite `upper` is right censoring
    and a `lower` of 0 is left censoring. Rows are in no particular order. A row with a count of 0
    is padding and means nothing, so samples of different sizes fit in one batch.

    `columns` holds the further numbers that a model reads from each row, such as a stress.
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array
    columns: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, lower: Array, upper: Array, count: Array | int = 1, entry: Array | float = 0.0
    ) -> "Batch":
        """Broadcast the columns against each other, without copying."""
        lower, upper, count, entry = np.broadcast_arrays(np.atleast_2d(lower), upper, count, entry)
        return cls(lower, upper, count, entry)

    def with_columns(self, columns: Mapping[str, Any]) -> "Batch":
        """The same rows with these `columns`, which are broadcast against them."""
        shape = self.lower.shape
        return replace(self, columns={k: np.broadcast_to(x, shape) for k, x in columns.items()})

    def select(self, pick: Callable[[Array], Array]) -> "Batch":
        """The batch of what `pick` takes from each of its arrays."""
        lower, upper, count, entry = map(pick, (self.lower, self.upper, self.count, self.entry))
        return Batch(lower, upper, count, entry, {k: pick(x) for k, x in self.columns.items()})

    def __len__(self) -> int:
        return len(self.lower)

    def take(self, samples: Array | slice) -> "Batch":
        """The chosen samples, as a batch."""
        return self.select(lambda x: x[samples])

    def thinned(self, size: int) -> "Batch":
        """A stand-in for the first sample: about `size` failed rows and as many others.

        Their counts are scaled to the same totals, so they are not whole.
        """
        rows, counts = [], []
        for kind in (self.failed[0], ~self.failed[0] & (self.count[0] > 0)):
            if (every := kind.nonzero()[0]).size:
                rows.append(every[:: 1 + len(every) // size])
                kept = self.count[0, rows[-1]]
                counts.append(kept * (self.count[0].sum(where=kind) / kept.sum()))
        chosen = np.concatenate(rows)
        return replace(self.select(lambda x: x[:1, chosen]), count=np.concatenate(counts)[None])

    @cached_property
    def exact(self) -> Array:
        """Which rows are failures at a known time."""
        return (self.lower == self.upper) & (self.count > 0)

    @cached_property
    def failed(self) -> Array:
        """Which rows are failures, at a known time or within an interval."""
        return (self.upper < np.inf) & (self.count > 0)

    @cached_property
    def running(self) -> Array:
        """Which rows are survivors, with an upper limit that is infinite, or far like 9999."""
        return (self.upper / _FAR > self.edges[1][:, None]) & (self.count > 0)

    @property
    def impossible(self) -> Array:
        """Which rows hold a negative or an infinite time, as a draw can but life data cannot."""
        return (self.count > 0) & ~((self.lower >= 0) & (self.lower < np.inf))

    @cached_property
    def n_failures(self) -> Array:
        """The number of failed units in each sample."""
        return (self.count * self.failed).sum(axis=1)

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        """For each sample, the first age by which a unit had failed and the last age reached."""
        used = self.count > 0
        first = self.upper.min(axis=1, where=used, initial=np.inf)
        last = self.lower.max(axis=1, where=used, initial=0.0)
        return np.where(first < np.inf, first, last), np.where(last > 0, last, first)
