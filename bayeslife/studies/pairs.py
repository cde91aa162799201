"""A strength and a stress as one model, so that the methods for one sample serve the two.

The samples share no parameter. So their fits are made apart, and then set side by side.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayeslife import checks
from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.grid.surface import Surface
from bayeslife.bayesian.outline import Outline
from bayeslife.checks import Array
from bayeslife.classical.estimators import estimate
from bayeslife.classical.intervals import Interval
from bayeslife.classical.intervals.repetitions import repetitions, simulated_rows
from bayeslife.classical.intervals.replicates import enough_replicates, percentiles
from bayeslife.data.batch import Batch
from bayeslife.data.schemes import Scheme
from bayeslife.data.schemes.groups import GROUP, Groups
from bayeslife.decisions.overlap import log_odds
from bayeslife.errors import DataError
from bayeslife.families.distribution import Distribution
from bayeslife.families.family import Family
from bayeslife.likelihood.objective import Objective
from bayeslife.models.model import Point
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Optimum
from bayeslife.studies.samples import STRESS, Analysis, Samples

if TYPE_CHECKING:
    from bayeslife.bayesian.integrals import Answers

# Each node of a lattice costs an integral here, so they are fewer, and the tolerance is wider.
_SIZES, _TOLERANCE = (502, 1018, 3758, 16_382), 1e-2


class TwoTests(Groups):
    """A test of strengths, and one of stresses."""

    @classmethod
    def of(cls, strength: Scheme, stress: Scheme) -> "TwoTests":
        return cls([({"of": "strength"}, strength), ({"of": "stress"}, stress)])

    def _label(self) -> str:
        strength, stress = (each._label() for _, each in self.parts)
        return f"{strength}, for both" if strength == stress else f"{strength}; stress: {stress}"


@dataclass(frozen=True, eq=False)
class Pair:
    """The parameters of a strength's family and then a stress's. It stands in for a `Model`."""

    strength: Family
    stress: Family
    effects = random = ()

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return merged(self.strength.parameters, self.stress.parameters)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.parameters)

    def laws(self, values: Mapping[str, Any]) -> tuple[Distribution, Distribution]:
        """Of the strength and of the stress."""
        return (
            Distribution(self.strength, {x: values[x] for x in self.strength.names}),
            Distribution(self.stress, {x: values[STRESS + x] for x in self.stress.names}),
        )

    def halves(self, free: Array) -> list[Array]:
        return np.split(free, [len(self.strength.names)], axis=-1)


def merged[T](strength: Mapping[str, T], stress: Mapping[str, T]) -> dict[str, T]:
    return {**strength, **{STRESS + name: x for name, x in stress.items()}}


class Holding(Quantity):
    """The probability that at least s of k strengths exceed one stress, for each (s, k)."""

    axis = "system"

    def __init__(self, systems: Sequence[tuple[int, int]]) -> None:
        self.index = systems

    def label(self, entry: Any) -> str:
        s, k = entry
        return "P(strength > stress)" if k == 1 else f"P({s} of {k} > stress)"

    def limits(self, model: Any) -> tuple[Any, Any]:
        return 0.0, 1.0

    def values(self, point: Point) -> Array:
        return expit(self.working(point))

    def working(self, point: Any) -> Array:
        strength, stress = point.model.laws(point.parameters)
        return np.concatenate([log_odds(stress, strength, *each) for each in self.index], axis=-1)

    def within(self, population: Any) -> Any:
        raise NotImplementedError("A pair has no populations.")


@dataclass(frozen=True, eq=False)
class _Fits(Estimates):
    """The estimates of both `sides`."""

    model: Any
    sides: tuple[Estimates, ...]

    @classmethod
    def of(cls, strength: Estimates, stress: Estimates) -> "_Fits":
        a, b, model = (
            strength.optimum,
            stress.optimum,
            Pair(strength.model.family, stress.model.family),
        )
        optimum = Optimum(
            np.hstack([a.free, b.free]),
            a.value + b.value,
            _on_diagonal(a.frame, b.frame),
            np.hstack([a.drift, b.drift]),
            np.maximum(a.status, b.status),
        )
        # A side with no curvature left has no error, and the other's must not pass for the whole.
        optimum.frame[~(a.frame.any(axis=(1, 2)) & b.frame.any(axis=(1, 2)))] = 0.0
        return cls(model, strength.batch, strength.method, optimum, (strength, stress))

    def take(self, samples: Array | slice) -> "_Fits":
        return self.of(*(each.take(samples) for each in self.sides))

    def parameters(self, free: Array | None = None) -> dict[str, Array]:
        halves = self.model.halves(self.optimum.free if free is None else free)
        return merged(*(each.parameters(x) for each, x in zip(self.sides, halves, strict=True)))


def _on_diagonal(a: Array, b: Array) -> Array:
    corner = np.zeros((len(a), a.shape[1], b.shape[1]))
    return np.block([[a, corner], [corner.mT, b]])


def _percentile_bootstrap(
    fits: _Fits,
    quantity: Quantity,
    level: float,
    *,
    scheme: Groups,
    replicates: int,
    random_seed: Any,
) -> tuple[Array, Array]:
    """Both tests are repeated, each on its own fitted distribution."""
    which = np.tile(np.arange(len(fits.batch)), enough_replicates(replicates, level))
    rng, sides = checks.generator(random_seed), []
    for fit, (_, test) in zip(fits.sides, scheme.parts, strict=True):
        found = np.full((len(fit.model.names), len(which)), np.nan)
        for at, _, batch in repetitions(
            fit.point(), which, test, 50 + simulated_rows(fit.batch), rng
        ):
            refit = estimate(fit.model, batch, fit.method)
            found[:, at] = np.where(refit.optimum.found, [*refit.parameters().values()], np.nan)
        sides.append(fit.model.named(found))
    usable = np.isfinite([*(both := merged(*sides)).values()]).all(axis=0)
    values = np.full((len(which), len(quantity.index)), np.nan)
    values[usable] = quantity.values(Point.of(fits.model, both).take(usable))
    draws = values.reshape(replicates, len(fits.batch), -1)
    lower, upper = np.where(np.isnan(draws).mean(axis=0) > 0.5, np.nan, percentiles(draws, level))
    return lower, upper


@dataclass(frozen=True, eq=False)
class _Surfaces(Surface):
    """The product of two posteriors. Its `objective` is the strength's."""

    pair: Pair
    other: Objective

    @cached_property
    def _sides(self) -> tuple[Surface, Surface]:
        return Surface(self.objective), Surface(self.other)

    @cached_property
    def condensed(self) -> "_Surfaces":
        own, other = (side.condensed.objective for side in self._sides)
        return _Surfaces(own, self.pair, other)

    def _each(self, method: str, points: Array, *rest: Any) -> list[Any]:
        parts = zip(self._sides, self.pair.halves(points), strict=True)
        return [getattr(side, method)(own, *rest) for side, own in parts]

    @cached_property
    def logarithmic(self) -> Array:
        return np.concatenate([side.logarithmic for side in self._sides])

    def parameters(self, points: Array, samples: Array) -> dict[str, Array]:
        return merged(*self._each("parameters", points, samples))

    def value(self, points: Array, samples: Array) -> Array:
        return np.add(*self._each("value", points, samples))

    def derivatives(self, points: Array, samples: Array, held: int) -> tuple[Array, Array, Array]:
        values, gradients, hessians = zip(
            *self._each("derivatives", points, samples, 0), strict=True
        )
        return (
            np.add(*values),
            np.hstack(gradients)[:, held:],
            _on_diagonal(*hessians)[:, held:, held:],
        )


@dataclass(frozen=True, eq=False)
class _Both(Samples):
    """The samples of both `sides`, for what is asked of the two together."""

    sides: tuple[Samples, ...] = field(kw_only=True)

    def estimates(self, estimator: str = "mle", priors: str = "") -> Estimates:
        return _Fits.of(*(each.estimates(estimator, priors) for each in self.sides))

    def interval(self, name: str) -> Interval:
        if name not in ("wald", "plain-wald", "boot-p"):
            raise DataError("For stress and strength, choose wald, plain-wald, boot-p or none.")
        return _percentile_bootstrap if name == "boot-p" else super().interval(name)

    def posteriors(self, priors: str) -> "Answers":
        return self.once(("whole", priors), lambda: self._integrated(priors))

    def _integrated(self, priors: str) -> "Answers":
        from bayeslife.bayesian.integrals import Answers
        from bayeslife.bayesian.lattice.refinement import Lattices

        pair = Pair(*(each.analysis.family for each in self.sides))
        own, other = (each.outline(priors) for each in self.sides)
        peaks = [np.hstack([a.free, b.free]) for a in own.ends for b in other.ends]
        surface = _Surfaces(own.surface.objective, pair, other.surface.objective)
        outline = Outline(surface, np.stack(peaks, axis=1), own.has_wall or other.has_wall)
        lattices = Lattices(outline, _TOLERANCE, None, _SIZES)
        return Answers(pair, lattices, lattices.error, _TOLERANCE)  # type: ignore[arg-type]

    def medians(self, priors: str, quantity: Quantity) -> None:
        """A probability always has a mean."""

    def expansion(self, name: str, priors: str) -> Any:
        raise DataError('For stress and strength, use "bayes" or a loss without an approximation.')


def batches_of(analysis: Analysis, batch: Batch) -> list[Batch]:
    """One for each of the analysis's sides."""
    if not analysis.stress:
        return [batch]
    bare, is_stress = replace(batch, columns={}), batch.columns[GROUP][0] == 1
    return [bare.select(lambda x: x[:, ~is_stress]), bare.select(lambda x: x[:, is_stress])]


def samples_of(
    analysis: Analysis, scheme: Any, batch: Batch, seed: np.random.SeedSequence
) -> list[Samples]:
    """What a method is applied to, in the order of the analysis's labels."""
    if not analysis.stress:
        return [Samples(analysis, scheme, batch, seed)]
    alone = replace(analysis, stress=None, joint=())
    tests = [test for _, test in scheme.parts]
    sides = tuple(
        map(Samples, (alone, analysis.stress), tests, batches_of(analysis, batch), [seed] * 2)
    )
    both = replace(alone, quantities=analysis.joint)
    return [*sides, _Both(both, scheme, batch, seed, sides=sides)]
