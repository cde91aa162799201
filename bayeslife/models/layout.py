"""A regression's formulas on one set of data: what was tested, and what lies beyond that."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.columns import Columns, as_column, column_named, is_text, levels_of
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import Caution, DataError, DataWarning
from bayeslife.families.family import Family
from bayeslife.families.scaling import step_names
from bayeslife.families.space import EDGES
from bayeslife.models.design import Design, Regressor, shown
from bayeslife.models.formulas import THERMAL, Factor, terms_of, wrong_temperatures
from bayeslife.models.links import LIFE, OFFSET, Coefficient, column_name
from bayeslife.models.steps import NEVER, Steps
from bayeslife.text import listing

type Conditions = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Layout:
    """`formulas` has the text for each target: "life", "hazard" or a parameter of `family`."""

    family: Family
    formulas: Mapping[str, str]
    steps: Steps | None
    batch: str | None
    data: LifeData

    @cached_property
    def names(self) -> list[str]:
        """The columns that the formulas read."""
        return list(dict.fromkeys(x for text in self.formulas.values() for x in reads(text)))

    @cached_property
    def _in_steps(self) -> tuple[Array, Columns]:
        size = len(self.data.count)
        if not self.steps:
            return np.zeros((1, size)), {}
        starts, stresses = self.steps.by_row(self.data.kept, size, self.names)
        others = [
            x for target, text in self.formulas.items() if target != LIFE for x in reads(text)
        ]
        if changing := stresses.keys() & others:
            raise DataError(f"{min(changing)} changes in steps, so only life can depend on it.")
        return starts, stresses

    @property
    def n_steps(self) -> int:
        return len(self._in_steps[0])

    @cached_property
    def tested(self) -> tuple[Columns, Array]:
        """The conditions of each row in each step, one step after another, and their units."""
        (starts, stresses), data = self._in_steps, self.data
        columns = {
            name: stresses[name].ravel()
            if name in stresses
            else np.tile(column_named(data.kept, name), len(starts))
            for name in filter(None, [*self.names, self.batch])
        }
        reached = (starts == 0) | (starts < np.where(data.upper < np.inf, data.upper, data.lower))
        return columns, (data.count * reached).ravel()

    @cached_property
    def _failed(self) -> Array:
        """Which of the `tested` conditions were reached by a unit that failed."""
        return (self.tested[1] > 0) & np.tile(self.data.batch.failed[0], self.n_steps)

    @cached_property
    def designs(self) -> dict[str, Design]:
        return {target: Design(text, *self.tested) for target, text in self.formulas.items()}

    @cached_property
    def regressors(self) -> dict[str, tuple[str, Regressor]]:
        """By the name of its coefficient, the target and the regressor."""
        found = {}
        for i, (target, design) in enumerate(self.designs.items()):
            for each in design.regressors:
                taken = each.label in (*self.family.names, *EDGES, LIFE, "row", "chain", "draw")
                found[f"{target} ~ {each.label}" if i or taken else each.label] = target, each
        return found

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        own = (Coefficient(x, to, each.step) for x, (to, each) in self.regressors.items())
        return *own, *(Coefficient(name, LIFE, 1.0, f"sd({self.batch})") for name in self.batches)

    @cached_property
    def batches(self) -> dict[str, Any]:
        """The level that each random effect belongs to. The last is for a batch yet to come."""
        if not self.batch:
            return {}
        if self.batch in self.names:
            raise DataError(f"{self.batch} names the batches, so leave it out of the formula.")
        design = Design(f"C(`{self.batch}`)", self.data.kept, self.data.count)
        known = next(iter(design.levels.values())) if design.regressors else []
        return {f"{self.batch}[{shown(x)}]": x for x in known} | {f"new {self.batch}": None}

    @property
    def stresses(self) -> list[str]:
        """The columns that count as numbers, and not as names of groups."""
        factors = ((x, each) for each in self.designs.values() for x in each.factors)
        groups = {x.columns[0] for x, design in factors if x.text in design.levels}
        return [name for name in self.names if name not in groups]

    @cached_property
    def _thermal(self) -> list[Factor]:
        return [x for each in self.designs.values() for x in each.factors if x.function in THERMAL]

    @cached_property
    def _eyring(self) -> list[Factor]:
        """Eyring's law is that of Arrhenius over the temperature."""
        found = [each for each in self._thermal if each.function.startswith("eyring")]
        alone = [term[0].text for term in terms_of(self.formulas.get(LIFE, "")) if len(term) == 1]
        if stray := [each.text for each in found if each.text not in alone]:
            raise DataError(f"{stray[0]} is a law for life, and must be a term of its formula.")
        return list({each.text: each for each in found}.values())

    @property
    def has_offset(self) -> bool:
        return bool(self._eyring)

    def values(self, columns: Columns) -> dict[str, Array]:
        """What each coefficient multiplies under these conditions, and any offset."""
        values = {name: each.values(columns) for name, (_, each) in self.regressors.items()}
        size, batch = max(map(len, columns.values()), default=1), columns.get(self.batch or "")
        for name, level in self.batches.items():
            values[name] = np.broadcast_to(level is None if batch is None else batch == level, size)
        if self._eyring:
            tested, weights = self.tested
            centres = (np.average(x.kelvin(tested), weights=weights) for x in self._eyring)
            ratios = (x.kelvin(columns) / c for x, c in zip(self._eyring, centres, strict=True))
            values[OFFSET] = -np.log(list(ratios)).sum(axis=0)
        return {name: each.astype(float, copy=False) for name, each in values.items()}

    @cached_property
    def row(self) -> dict[str, Array]:
        """The columns of the model, for each row of the data."""
        starts = self._in_steps[0]
        found = dict(zip(step_names(len(starts))[1], starts[1:], strict=True))
        for name, values in self.values(self.tested[0]).items():
            steps = values.reshape(starts.shape)
            found |= {column_name(name, i): each for i, each in enumerate(steps)}
        return found

    def row_at(self, conditions: Conditions) -> dict[str, float]:
        """The columns of the model, for a unit that stays under these conditions."""
        if conditions.keys() - {self.batch} != {*self.names}:
            raise DataError(
                f"Give one value for each of {listing([repr(x) for x in self.names], 12)}, which "
                f"the lives depend on. Given: {listing([repr(x) for x in conditions]) or 'none'}."
            )
        columns = {name: self.as_column(name, value) for name, value in conditions.items()}
        for design in self.designs.values():
            design.require_known(columns)
        if self.batch in columns and columns[self.batch].item() not in self.batches.values():
            raise DataError(
                f"The data have no {self.batch} {conditions[self.batch]!r}. For a new batch, leave "
                f"{self.batch} out."
            )
        return {name: values.item() for name, values in self.values(columns).items()}

    def row_in_steps(self, conditions: Conditions) -> dict[str, float]:
        """The columns of the model, for a unit that goes through the steps of its profile."""
        assert self.steps
        kept = {name: as_column(value, name, 1) for name, value in conditions.items()}
        starts, stresses = self.steps.by_row(kept, 1, self.names)
        steady = {name: conditions[name] for name in conditions if name not in self.steps.columns}
        found: dict[str, float] = {}
        for i, start in enumerate(["", *step_names(self.n_steps)[1]]):
            own = min(i, len(starts) - 1)
            row = self.row_at(steady | {name: x[own, 0] for name, x in stresses.items()})
            found |= {column_name(name, i): x for name, x in row.items()}
            found[start] = starts[i, 0] if i == own else NEVER
        return found

    def as_column(self, name: str, value: Any) -> Array:
        if np.ndim(value):
            raise DataError(f"{name} is {value!r:.60}. Give one value, for one population.")
        if is_text(self.tested[0][name]):
            return as_column(shown(value), name, 1)
        try:
            return np.array([float({"true": 1, "false": 0}.get(str(value).lower(), value))])
        except (TypeError, ValueError):
            raise DataError(f"{name} is {value!r}, but in the data it is a number.") from None

    def rows_at(self, conditions: Conditions) -> Array:
        """Which rows of the data were under these conditions all the time."""
        same = [self.tested[0][x] == self.as_column(x, value) for x, value in conditions.items()]
        same.append(np.ones(len(self.tested[1]), bool))
        return np.all(same, axis=0).reshape(self.n_steps, -1).all(axis=0)

    def levels(self, most: int) -> list[dict[str, Any]]:
        """The conditions that were tested, in order; or none, if there are more than `most`."""
        columns = {name: self.tested[0][name] for name in self.names or self.tested[0]}
        weights = self.tested[1]
        values, codes = zip(*(levels_of(x[weights > 0]) for x in columns.values()), strict=True)
        if max(map(len, values)) > most or len(found := np.unique(codes, axis=1).T) > most:
            return []
        rows = sorted([each[i] for each, i in zip(values, row, strict=True)] for row in found)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def check(self) -> None:
        for design in self.designs.values():
            design.require_full_rank()

    def reference(self) -> str:
        """What the family's own parameters belong to, in a sentence."""
        parts = [f"{x.label} = {x.centre:g}" for _, x in self.regressors.values() if x.centre]
        parts += [
            f"{text} = {shown(levels[0])}"
            for design in self.designs.values()
            for text, levels in design.levels.items()
        ]
        where = listing(list(dict.fromkeys(parts)), 12) or "no other effect"
        where += ", in an average batch" * bool(self.batch)
        return f"The values of {listing(self.family.names)} are those of a unit with {where}."

    def doubts_at(self, conditions: Conditions) -> Iterator[str]:
        """That a condition seems to be in another unit than the data."""
        tested, asked = self.tested[0], {x: self.as_column(x, y) for x, y in conditions.items()}
        for factor in (x for each in self.designs.values() for x in each.factors):
            if factor.function in THERMAL and not any(wrong_temperatures(factor, tested)):
                yield from wrong_temperatures(factor, asked)
            name = factor.columns[0]
            if factor.function == "humidity" and (tested[name].max() > 1) != (asked[name] > 1):
                yield f"Give {name} in percent or as a share, whichever the data have."

    def beyond(self, conditions: Conditions) -> Iterator[str]:
        """A sentence for each number that lies outside the range in which units failed."""
        columns, failed = self.tested[0], self._failed
        for name, value in conditions.items():
            if name not in self.stresses or not failed.any():
                continue
            x, low, high = float(value), columns[name][failed].min(), columns[name][failed].max()
            if (gap := max(low - x, x - high)) > 0:
                width = f", by {gap / (high - low):.2g} times that range" if high > low else ""
                yield (
                    f"Units failed at {name} from {low:g} to {high:g}, and {x:g} lies outside"
                    f"{width}. The answer holds only if the formula does there, and units fail "
                    "there in the same way."
                )

    def cautions(self) -> Iterator[Caution]:
        columns, failed = self.tested[0], self._failed
        for factor in self._thermal:
            yield from ((text, DataWarning) for text in wrong_temperatures(factor, columns))
        for design in self.designs.values():
            for factor in design.factors:
                for level in design.levels.get(factor.text, ()):
                    if not (factor.values(columns)[failed] == level).any():
                        message = (
                            f"No unit of {factor.columns[0]} {level!r} failed, so the data set no "
                            "upper limit on its life, and its coefficient runs off. Profile "
                            "likelihood still gives lower limits."
                        )
                        yield message, DataWarning


def in_words(conditions: Conditions) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in conditions.items())


def reads(formula: str) -> list[str]:
    """The columns in a formula."""
    return [name for term in terms_of(formula) for factor in term for name in factor.columns]
