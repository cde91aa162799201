"""What a study asks of its samples, and the fits that its methods share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife.answers.levels import Level
from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.expansions import APPROXIMATIONS, Expansion
from bayeslife.bayesian.outline import PosteriorOutline
from bayeslife.bayesian.tails import Tails
from bayeslife.checks import Array
from bayeslife.classical.estimators import estimate
from bayeslife.classical.intervals import INTERVALS, Interval
from bayeslife.data.batch import Batch
from bayeslife.data.schemes import Scheme
from bayeslife.families.family import Family
from bayeslife.models.competing import Competing
from bayeslife.models.model import Model, model_of
from bayeslife.priors.defaults import resolve_priors
from bayeslife.priors.given import Stated
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import posterior_mode
from bayeslife.search.estimates import Estimates
from bayeslife.studies.regression import Setting

if TYPE_CHECKING:
    from bayeslife.bayesian.integrals import Answers

STRESS = "stress_"  # before the names of a stress's parameters


@dataclass(frozen=True, eq=False)
class Analysis:
    """What is fitted to each sample, and what is asked of the fit.

    Attributes
    ----------
    priors : dict
        Each set of priors by its name, which is "" if there is only one.
    setting : Setting, optional
        For a regression.
    stress, joint
        Where the samples are strengths: the analysis of the stresses, and what is asked of both.
    causes : Competing, optional
        Where the cause of each failure is recorded.
    """

    family: Family
    quantities: tuple[Quantity, ...]
    level: float
    priors: dict[str, Stated]
    replicates: int
    side: str = "both"
    setting: Setting | None = None
    stress: "Analysis | None" = None
    joint: tuple[Quantity, ...] = ()
    causes: Competing | None = None

    @property
    def model(self) -> Model:
        return self.setting.model if self.setting else model_of(self.causes or self.family)

    @property
    def wanted(self) -> Level:
        return Level(self.level, self.side)

    @property
    def sides(self) -> "dict[str, Analysis]":
        """This one and any of the stress, by what stands before their parameters' names."""
        return {"": self} | ({STRESS: self.stress} if self.stress else {})

    @property
    def labels(self) -> list[str]:
        asked = [(start, x) for start, each in self.sides.items() for x in each.quantities]
        asked += [("", x) for x in self.joint]
        return [start + label for start, quantity in asked for label in quantity.labels]


@dataclass(frozen=True, eq=False)
class Samples:
    """Simulated samples, with the fits that several methods share. `priors` names a set."""

    analysis: Analysis
    scheme: Scheme
    batch: Batch
    seed: np.random.SeedSequence
    _made: dict[Any, Any] = field(default_factory=dict)

    def once[T](self, key: Any, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def estimates(self, estimator: str = "mle", priors: str = "") -> Estimates:
        if estimator == "map":
            return self.once(
                ("map", priors), lambda: posterior_mode(self.prior(priors), self.batch)
            )
        return self.once(estimator, lambda: estimate(self.analysis.model, self.batch, estimator))

    def interval(self, name: str) -> Interval:
        return INTERVALS[name]

    def prior(self, priors: str) -> JointPrior:
        model, given, mle = self.analysis.model, self.analysis.priors[priors], self._made.get("mle")
        return self.once(("prior", priors), lambda: resolve_priors(model, self.batch, given, mle))

    def outline(self, priors: str) -> PosteriorOutline:
        return self.once(
            ("outline", priors), lambda: PosteriorOutline(self.prior(priors), self.batch)
        )

    def posteriors(self, priors: str) -> "Answers":
        from bayeslife.bayesian.grid.integration import integrate_many

        return self.once(("whole", priors), lambda: integrate_many(self.outline(priors)))

    def medians(self, priors: str, quantity: Quantity) -> Array | None:
        """Where a default prior's tail decides the mean. None if all priors are stated."""
        if not self.prior(priors).defaults:
            return None
        return self.once(("tails", priors), lambda: Tails(self.outline(priors))).decide_mean(
            quantity
        )

    def expansion(self, name: str, priors: str) -> Expansion:
        return self.once(
            (name, priors),
            lambda: APPROXIMATIONS[name](self.prior(priors), self.batch, self.estimates),
        )
