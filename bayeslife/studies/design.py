"""A study's checked arguments, and its division into cells and chunks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Hazard, Parameters, Quantile, Quantity, Reliability
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.schemes import Scheme
from bayeslife.data.schemes.base import require_scheme
from bayeslife.data.schemes.drawing import join
from bayeslife.errors import DataError
from bayeslife.families.distribution import Distribution, distribution
from bayeslife.families.family import Family
from bayeslife.models.model import Model, Point, model_of
from bayeslife.models.population import Population
from bayeslife.priors.given import Stated, stated_priors
from bayeslife.studies.methods import Analysis, Method, read_method
from bayeslife.studies.regression import Setting

_OVERHEAD = 50  # what a fit costs whatever its size, in rows
_BLOCK = 200_000  # rows that are drawn at once
_WORK = 2_000_000  # rows fitted in one chunk: about a second
_MOST_CELLS = 10_000
_MOST_TIMES = 200


@dataclass(frozen=True, eq=False)
class Cell:
    """One true distribution under one scheme. A sample has about `rows` rows."""

    values: dict[str, float]
    scheme: Scheme
    rows: int
    setting: Setting | None = None

    @property
    def block(self) -> int:
        """How many samples share a seed. It ignores the methods, so they never alter the data."""
        return max(1, _BLOCK // (self.rows + _OVERHEAD))


class Chunk(NamedTuple):
    """The replications from `start` to `stop` of a cell. They lie within one block."""

    number: int
    cell: int
    start: int
    stop: int


class Split(NamedTuple):
    """How many of a cell's samples share a seed, and how many of those make a chunk."""

    block: int
    size: int


@dataclass(frozen=True, eq=False)
class Design:
    """All that decides a study's table. It chooses its own `splits`, unless a checkpoint has."""

    family: Family
    cells: tuple[Cell, ...]
    methods: tuple[Method, ...]
    analysis: Analysis
    replications: int
    random_seed: int
    splits: tuple[Split, ...] = ()  # one for each cell

    def __post_init__(self) -> None:
        if not self.splits:
            object.__setattr__(self, "splits", tuple(map(self._split, self.cells)))

    @property
    def name(self) -> str:
        """Of what is simulated."""
        setting = self.analysis.setting
        return f"{setting.model} at {setting.use}" if setting else self.family.name

    def _split(self, cell: Cell) -> Split:
        cost = sum(method.cost(self.analysis) for method in self.methods)
        parts = int(np.ceil(cell.block * (cell.rows + _OVERHEAD) * cost / _WORK))
        return Split(cell.block, -(-cell.block // parts))

    def chunks(self) -> Iterator[Chunk]:
        numbers = count()
        for index, (block, size) in enumerate(self.splits):
            for first in range(0, self.replications, block):
                last = min(first + block, self.replications)
                for start in range(first, last, size):
                    yield Chunk(next(numbers), index, start, min(start + size, last))

    @property
    def n_chunks(self) -> int:
        total = 0
        for block, size in self.splits:
            blocks, rest = divmod(self.replications, block)
            total += blocks * -(-block // size) + -(-rest // size)
        return total

    def seed(self, *key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.random_seed, spawn_key=key)

    def draw(self, chunk: Chunk) -> Batch:
        cell, block = self.cells[chunk.cell], self.splits[chunk.cell].block
        index, offset = divmod(chunk.start, block)
        size = min(block, self.replications - index * block)
        batch = simulated(self.family, cell, size, self.seed(chunk.cell, index))
        return batch.take(slice(offset, offset + chunk.stop - chunk.start))

    def truths(self, cell: Cell) -> dict[str, float]:
        """The true value of each quantity. Another family's parameters have none."""
        parameters, *others = self.analysis.quantities
        known = [parameters, *others] if self.analysis.family is self.family else others
        point = Point.of(cell.setting.model if cell.setting else model_of(self.family), cell.values)
        return {
            label: float(value)
            for each in known
            for label, value in zip(each.labels, each.values(point), strict=True)
        }


def simulated(family: Family, cell: Cell, size: int, seed: checks.Seed) -> Batch:
    rng, setting = checks.generator(seed), cell.setting
    with np.errstate(all="ignore"):
        if not setting:
            return cell.scheme.draw(Distribution(family, cell.values), size, rng)
        parts = [
            each.draw(setting.model.distribution(cell.values, row), size, rng).with_columns(row)
            for row, each in setting.groups[cell.scheme]
        ]
    return join(*parts)


def spelled(values: Mapping[str, float]) -> str:
    """Such as "shape=2, scale=100"."""
    return ", ".join(f"{name}={x:.12g}" for name, x in values.items())


def schemes_of(given: Any) -> list[Scheme]:
    return [
        Scheme.from_dict(each) if isinstance(each, Mapping) else require_scheme(each)
        for each in _listed(given, "schemes")
    ]


def cells_of(
    family: Family, values: Any, schemes: list[Scheme], setting: Setting | None
) -> tuple[Cell, ...]:
    effects, grids = setting.model.effects if setting else (), _listed(values, "values")
    points = [point for grid in grids for point in _points(family, effects, grid)]
    _require_few(len(points) * len(schemes))
    _require_distinct([spelled(point) for point in points], "values")
    _require_distinct(schemes, "schemes")
    cells = (Cell(point, scheme, 0, setting) for point, scheme in product(points, schemes))
    return tuple(replace(x, rows=simulated(family, x, 1, 0).count.shape[1]) for x in cells)


def _points(family: Family, effects: tuple[str, ...], grid: Any) -> Iterator[dict[str, float]]:
    """Every combination of the parameters' values."""
    if not isinstance(grid, Mapping):
        raise DataError(
            f"values holds {grid!r}. Give a dict with a number or a list for each of "
            f"{', '.join(family.names + effects)}, or a list of such dicts."
        )
    lists = {str(name): _listed(each, str(name)) for name, each in grid.items()}
    _require_few(prod(map(len, lists.values())))
    for combination in product(*lists.values()):
        point = dict(zip(lists, combination, strict=True))
        for name, x in point.items():
            if not checks.is_number(x):
                raise DataError(f"A true value of {name} is {x!r}: it must be a finite number.")
        if missing := [name for name in effects if name not in point]:
            raise DataError(f"values needs a true value for the coefficient {missing[0]!r}.")
        own = distribution(family, **{x: point[x] for x in point if x not in effects}).params
        yield {name: float(x) for name, x in {**own, **{x: point[x] for x in effects}}.items()}


def methods_of(given: Any) -> tuple[Method, ...]:
    methods = tuple(read_method(each) for each in _listed(given, "methods"))
    _require_distinct([method.label for method in methods], "methods")
    return methods


def quantities_of(
    model: Model, at: Any, quantiles: Any, use: Population | None
) -> tuple[Quantity, ...]:
    times: Array = checks.times(() if at is None else at, "at")
    shares = checks.numbers(() if quantiles is None else quantiles, "quantiles")
    for name, given, kind in (("at", times, Reliability), ("quantiles", shares, Quantile)):
        if len(given) > _MOST_TIMES:
            raise DataError(f"{name} holds {len(given):,} values; the limit is {_MOST_TIMES}.")
        _require_distinct(kind(given).labels if len(given) else (), name)
    lives: list[Quantity] = [Reliability(times), Hazard(times)] if len(times) else []
    lives += [Quantile(shares)] if len(shares) else []
    return Parameters(model), *(each.within(use) if use else each for each in lives)


def priors_of(model: Model, given: Any, methods: Sequence[Method]) -> Stated:
    priors = stated_priors(model, given)
    if priors and not any(method.takes_priors for method in methods):
        raise DataError('There are priors, but no method uses them. Add "bayes" to the methods.')
    for name, prior in priors.items():
        if isinstance(prior, str):
            continue
        parameter, support = model.parameters[name], prior.support
        # Such a prior is cut off at each sample's own extreme, and a batch shares one cut.
        if parameter.at_extreme and (support.lower > 0 or support.upper < np.inf):
            raise DataError(
                f"The prior for {name}, {prior}, is bounded, and a study cannot use that for an "
                "estimated limit. Give a GammaPrior, or leave it to the default."
            )
    return priors


def _listed(given: Any, name: str) -> list[Any]:
    """A list of the items, or of the one thing that was given."""
    if isinstance(given, set | frozenset):
        raise DataError(f"{name} is a set, whose order can change from run to run. Give a list.")
    given = given.tolist() if isinstance(given, np.ndarray) else given
    single = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
    if not (items := [given] if single else list(given)):
        raise DataError(f"{name} is empty: give at least one.")
    return items


def _require_few(n_cells: int) -> None:
    if n_cells > _MOST_CELLS:
        raise DataError(
            f"The grid has {n_cells:,} combinations or more; the limit is {_MOST_CELLS:,}. "
            "Split it into several studies."
        )


def _require_distinct(items: Sequence[Any], name: str) -> None:
    if len(set(items)) < len(items):
        twice = next(each for i, each in enumerate(items) if each in items[:i])
        raise DataError(f"{name} holds {twice} twice. Give each once.")
