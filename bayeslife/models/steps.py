"""Stresses that change in steps during a test."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.data.columns import Columns, as_column, column_named, levels_of
from bayeslife.errors import DataError

NEVER = 1e300  # the start of a step that a shorter profile does not have


@dataclass(frozen=True)
class Steps:
    """A table with a row for each step: its `start`, its stresses, and perhaps its profile."""

    table: tuple[tuple[str, tuple], ...]

    @classmethod
    def of(cls, given: Any) -> "Steps":
        if not hasattr(given, "keys") or "start" not in given or len(given.keys()) < 2:
            raise DataError(
                "steps must be a dict or a frame with the time at which each step starts and its "
                "stress, as in {'start': [0, 200], 'kv': [30, 36]}."
            )
        size = len(checks.times(given["start"], "start"))
        for name in given:
            if np.shape(given[name]) != (size,):
                raise DataError(f"steps has {size} starts, so {name!r} needs {size} values too.")
        return cls(tuple((str(x), tuple(as_column(given[x], x, size).tolist())) for x in given))

    @property
    def columns(self) -> Columns:
        return {name: as_column(values, name, len(values)) for name, values in self.table}

    def without(self, stresses: Collection[str]) -> "Steps | None":
        """None if nothing would be left that changes from one step to the next."""
        rest = Steps(tuple(each for each in self.table if each[0] not in stresses))
        later = np.flatnonzero(self.columns["start"] > 0)
        changing = [x for x in rest.columns.values() if (x[later] != x[later - 1]).any()]
        return rest if len(changing) > 1 else None

    def by_row(self, kept: Columns, size: int, used: Collection[str]) -> tuple[Array, Columns]:
        """The starts, and the stresses that a formula has `used`, as arrays (steps, rows).

        Any other column of the table names the profile, and the data have it too.
        """
        own = self.columns
        keys = [name for name in own if name != "start" and name not in used]
        if len(keys) > 1 or (keys and keys[0] not in kept) or not own.keys() & {*used}:
            raise DataError(
                f"steps has the columns {', '.join(own)}. Beside start, each must be in the "
                "formula, except for one that names the profile and is a column of the data too."
            )
        nothing = np.zeros(len(own["start"]))
        names, profile = levels_of(column_named(kept, keys[0]) if keys else np.zeros(size))
        rows = [np.flatnonzero((own[keys[0]] if keys else nothing) == name) for name in names]
        for name, each in zip(names, rows, strict=True):
            if not len(each):
                raise DataError(f"The data have the {keys[0]} {name!r}, but steps does not.")
            if own["start"][each[0]] != 0 or (np.diff(own["start"][each]) <= 0).any():
                raise DataError(
                    f"The starts of a profile must begin at 0 and rise, not be "
                    f"{own['start'][each].tolist()}. For several profiles, add a column that "
                    "names them."
                )
        place = np.arange(max(map(len, rows)))
        picked = np.transpose([each[np.minimum(place, len(each) - 1)] for each in rows])
        starts = np.where(place[:, None] < [*map(len, rows)], own["start"][picked], NEVER)
        return starts[:, profile], {x: own[x][picked][:, profile] for x in own if x in used}
