"""A regression in a study: the groups that are simulated, and the conditions of use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.classical.intervals.repetitions import Grouped
from bayeslife.data.columns import as_column
from bayeslife.data.lifedata import LifeData
from bayeslife.data.schemes import Scheme
from bayeslife.data.schemes.groups import Groups
from bayeslife.errors import DataError
from bayeslife.models.links import column_name
from bayeslife.models.model import Model, Row
from bayeslife.models.population import Population
from bayeslife.models.regression import Regression

_LONG = 1e200  # a life that reaches every step


class _Origin(Population):
    """The conditions from which every column is counted."""

    @cached_property
    def row(self) -> Row:
        return dict.fromkeys(self.model.columns, 0.0)


@dataclass(frozen=True, eq=False)
class Setting:
    """The family's own parameters are those in `use`, so their true values have a plain meaning."""

    model: Model
    use: Population
    groups: Mapping[Scheme, Grouped]

    @classmethod
    def of(cls, made: Regression, schemes: Sequence[Scheme], use: Any) -> "Setting":
        if made.batch:
            raise DataError("A study cannot draw random batches. Use bayeslife.simulate in a loop.")
        if not isinstance(use, Mapping):
            raise DataError(
                "A study of a regression needs use=, such as {'volts': 200}: the conditions at "
                "which the family's parameters have their true values, and lives are estimated."
            )
        parts = {x: x.parts if isinstance(x, Groups) else [((), x)] for x in schemes}
        for each in parts.values():
            made.model(_stand_in(each))  # each scheme must tell the effects apart by itself
        data = _stand_in([part for each in parts.values() for part in each])
        model, layout = made.model(data), made.layout(data)
        origin = {
            column_name(name, step): x
            for name, x in layout.row_at(use).items()
            for step in range(layout.n_steps)
        }
        columns = {x: each[0] - origin.get(x, 0) for x, each in model.batch(data).columns.items()}
        rows = (dict(zip(columns, x, strict=True)) for x in zip(*columns.values(), strict=True))
        groups = {x: Grouped((next(rows), part[1]) for part in each) for x, each in parts.items()}
        return cls(model, _Origin(model, layout, dict(use)), groups)


def _stand_in(parts: Sequence[Any]) -> LifeData:
    """Data with a row for each group."""
    times, counts = np.full(len(parts), _LONG), [scheme.n_units for _, scheme in parts]
    data = LifeData.right_censored(times, np.ones(len(parts), bool), counts)
    rows = [dict(conditions) for conditions, _ in parts]
    names = dict.fromkeys(name for row in rows for name in row)
    kept = {name: as_column([row.get(name) for row in rows], name, len(rows)) for name in names}
    return replace(data, kept=kept)
