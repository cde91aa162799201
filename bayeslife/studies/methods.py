"""The methods that a study compares, and what each of them makes of a batch of samples."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bayeslife.answers.levels import Level
from bayeslife.answers.quantities import Parameters, Quantity
from bayeslife.bayesian.credible import CREDIBLE
from bayeslife.bayesian.losses import AbsoluteError, Linex, Loss, SquaredError
from bayeslife.bayesian.tails import Tails
from bayeslife.checks import Array
from bayeslife.classical.estimators import ESTIMATORS, estimate
from bayeslife.classical.intervals import INTERVALS, options_of
from bayeslife.data.batch import Batch
from bayeslife.data.schemes import Scheme
from bayeslife.data.schemes.inferred import Inspections
from bayeslife.errors import DataError, choose
from bayeslife.families.family import Family
from bayeslife.models.model import Model, model_of
from bayeslife.notation import number_or_text
from bayeslife.priors.defaults import resolve_priors
from bayeslife.priors.given import Stated
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import posterior_mode
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Status
from bayeslife.studies.regression import Setting

_PIVOTS = 2000  # the fewest draws of a generalised pivot, which need no fit and so are cheap


@dataclass(frozen=True, eq=False)
class Analysis:
    """What is fitted to each sample, and what is asked of the fit."""

    family: Family
    quantities: tuple[Quantity, ...]
    level: float
    priors: Stated
    replicates: int
    side: str = "both"
    setting: Setting | None = None  # for a regression

    @property
    def model(self) -> Model:
        return self.setting.model if self.setting else model_of(self.family)

    @property
    def wanted(self) -> Level:
        return Level(self.level, self.side)

    @property
    def labels(self) -> list[str]:
        return [label for quantity in self.quantities for label in quantity.labels]


@dataclass(frozen=True, eq=False)
class Samples:
    """Simulated samples, with the fits that several methods share."""

    analysis: Analysis
    scheme: Scheme
    batch: Batch
    seed: np.random.SeedSequence
    _made: dict[Any, Any] = field(default_factory=dict)

    def once[T](self, key: Any, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def estimates(self, estimator: str) -> Estimates:
        if estimator == "map":
            return self.once("map", lambda: posterior_mode(self.prior(), self.batch))
        return self.once(estimator, lambda: estimate(self.analysis.model, self.batch, estimator))

    def prior(self) -> JointPrior:
        model, given, mle = self.analysis.model, self.analysis.priors, self._made.get("mle")
        return self.once("prior", lambda: resolve_priors(model, self.batch, given, mle))


class Findings(NamedTuple):
    """Arrays that broadcast to (samples, rows). NaN stands for what does not exist."""

    failed: Any
    boundary: Any = False
    estimate: Any = np.nan
    lower: Any = np.nan
    upper: Any = np.nan
    rejected: Any = np.nan


@dataclass(frozen=True)
class Method(ABC):
    """`variant` is the kind of interval or of p-value."""

    label: str
    variant: str

    @property
    def takes_priors(self) -> bool:
        return False

    def rows(self, labels: list[str], scheme: Scheme) -> list[str]:
        """What the method reports on, given the `labels` of the quantities."""
        return labels

    @abstractmethod
    def cost(self, analysis: Analysis) -> float:
        """The work for one sample, roughly, in maximum likelihood fits."""

    @abstractmethod
    def apply(self, samples: Samples) -> Findings: ...


@dataclass(frozen=True)
class Classical(Method):
    estimator: str

    @property
    def takes_priors(self) -> bool:
        return self.estimator == "map"

    def cost(self, analysis: Analysis) -> float:
        entries, refits = len(analysis.labels), analysis.replicates * len(analysis.quantities)
        costs = {"profile": 20 * entries, "pivotal": 5 * entries, "boot-p": refits}
        return 1 + entries / 10 + (costs | {"boot-t": refits}).get(self.variant, 0)

    def apply(self, samples: Samples) -> Findings:
        estimates, analysis = samples.estimates(self.estimator), samples.analysis
        found = _has_estimate(estimates)
        columns = np.full((3, len(found), len(analysis.labels)), np.nan)
        if found.any():
            fitted = estimates if found.all() else estimates.take(found)
            parts = [self._answer(fitted, each, samples) for each in analysis.quantities]
            columns[:, found] = np.concatenate(parts, axis=2)
        boundary = found & (estimates.optimum.status == Status.BOUNDARY)
        return Findings(np.isnan(columns[0]), boundary[:, None], *columns)

    def _answer(self, fitted: Estimates, quantity: Quantity, samples: Samples) -> Array:
        # Where a parameter runs off, the point at which the search stopped means nothing.
        whole = isinstance(quantity, Parameters)
        values = fitted.limiting() if whole else quantity.values(fitted.point())
        if self.variant == "none":
            return np.array([values, values * np.nan, values * np.nan])
        interval, analysis = INTERVALS[self.variant], samples.analysis
        options = {
            "scheme": analysis.setting.groups[samples.scheme]
            if analysis.setting
            else samples.scheme,
            "replicates": max(analysis.replicates, _PIVOTS * (self.variant == "pivotal")),
            "random_seed": samples.seed,
            "one_sided": analysis.side != "both",
        }
        taken = {name: options[name] for name in options_of(interval) if name in options}
        limits = np.array(interval(fitted, quantity, analysis.wanted.central, **taken))
        if self.variant in ("wald", "boot-t"):
            limits[:, np.isinf(values)] = np.nan
        ends = quantity.limits(fitted.model)
        return np.array([values, *analysis.wanted.limits(limits[0], limits[1], ends)])


@dataclass(frozen=True)
class Bayes(Method):
    """With no `loss` the estimate is the mean, or the median where a default prior decides that."""

    loss: Loss | None

    @property
    def takes_priors(self) -> bool:
        return True

    def cost(self, analysis: Analysis) -> float:
        return 10 ** len(analysis.model.names) * (1 + len(analysis.labels) / 4)

    def apply(self, samples: Samples) -> Findings:
        from bayeslife.bayesian.grid.integration import integrate

        integral = samples.once("integral", lambda: integrate(samples.prior(), samples.batch))
        prior, quantities, wanted = (
            integral.prior,
            samples.analysis.quantities,
            samples.analysis.wanted,
        )
        method = self.variant if wanted.side == "both" else "equal-tailed"

        def under(loss: Loss | None, quantity: Quantity) -> Array:
            found = integral.estimate(quantity, loss)
            return np.where(found.failed & ~np.isinf(found.value), np.nan, found.value)

        def estimate(quantity: Quantity) -> Array:
            if self.loss or not prior.defaults:
                return under(self.loss, quantity)
            medians = samples.once("tails", lambda: Tails(prior, samples.batch)).decide_mean(
                quantity
            )
            values = np.full(medians.shape, np.nan)
            if len(tame := np.flatnonzero(~medians.all(axis=0))):
                values[:, tame] = under(SquaredError(), quantity.part(tame))
            medians |= ~np.isfinite(values)
            if len(wild := np.flatnonzero(medians.any(axis=0))):
                found = under(AbsoluteError(), quantity.part(wild))
                values[:, wild] = np.where(medians[:, wild], found, values[:, wild])
            return values

        def interval(quantity: Quantity) -> Array:
            found = integral.interval(quantity, wanted.central, method)
            lower, upper = np.where(found.failed, np.nan, found.value)
            return np.array(wanted.limits(lower, upper, quantity.limits(prior.model)))

        def estimates() -> Array:
            return np.hstack([estimate(each) for each in quantities])

        def limits() -> Array:
            return np.concatenate([interval(each) for each in quantities], axis=2)

        values = np.where(integral.failed[:, None], np.nan, samples.once(self.loss, estimates))
        ends = () if self.variant == "none" else samples.once(self.variant, limits)
        return Findings(np.isnan(values), False, values, *ends)


@dataclass(frozen=True)
class Tests(Method):
    def rows(self, labels: list[str], scheme: Scheme) -> list[str]:
        from bayeslife.assessment.goodness import TITLES

        return [name for name in TITLES if (name == "chi2") == isinstance(scheme, Inspections)]

    def cost(self, analysis: Analysis) -> float:
        return 4 * (1 + analysis.replicates * (self.variant == "bootstrap"))

    def apply(self, samples: Samples) -> Findings:
        from bayeslife.assessment.significance import p_values

        mle, analysis = samples.estimates("mle"), samples.analysis
        if analysis.setting:
            raise DataError("The tests of fit are for a family alone.")
        found, names = _has_estimate(mle), self.rows(analysis.labels, samples.scheme)
        p = np.full((len(found), len(names)), np.nan)
        if found.any():
            outcomes = p_values(
                mle.take(found),
                scheme=samples.scheme,
                replicates=analysis.replicates * (self.variant == "bootstrap"),
                random_seed=samples.seed,
            )
            for name in outcomes.keys() & names:
                p[found, names.index(name)] = getattr(outcomes[name], self.variant)
        # A bootstrap p-value can equal 1 - level but for rounding.
        rejected = np.where(np.isnan(p), np.nan, p <= 1 - analysis.level + 1e-12)
        boundary = found & (mle.optimum.status == Status.BOUNDARY)
        return Findings(~found[:, None], boundary[:, None], rejected=rejected)


def _has_estimate(estimates: Estimates) -> Array:
    """For which samples `bayeslife.fit` would give a result."""
    return estimates.optimum.found & np.isfinite(list(estimates.parameters().values())).all(axis=0)


def read_method(given: Any) -> Method:
    """From text such as "mle", "mps:boot-p", "linex(0.5):hpd" or "tests", or from a loss."""
    if isinstance(given, SquaredError):
        return Bayes("bayes", "equal-tailed", given)
    if isinstance(given, AbsoluteError | Linex):
        given = f"linex({float(given.w)!r})" if isinstance(given, Linex) else "median"
    if not isinstance(given, str):
        raise DataError(f'A method is {given!r}. Give text such as "mle" or "bayes:hpd".')
    name, colon, rest = (part.strip() for part in given.lower().partition(":"))

    def choice(*variants: str) -> tuple[str, str]:
        """The label and the variant, which is the first by default."""
        options = {each: each for each in variants}
        variant = choose(rest, options, f"option of {name}") if colon else variants[0]
        return f"{name}:{variant}" if colon else name, variant

    if name.startswith("linex"):
        if not (match := re.fullmatch(r"linex\s*\((.*)\)", name)):
            raise DataError(f'The method {given!r} needs its w, as in "linex(0.5)".')
        loss = Linex(number_or_text(match[1]))
        name = f"linex({loss.w:.15g})"
        return Bayes(*choice(*CREDIBLE, "none"), loss)
    known = (*ESTIMATORS, "map", "bayes", "median", "linex(w)", "tests")
    name = choose(name, {each: each for each in known}, "method")
    if name in ("bayes", "median"):
        return Bayes(*choice(*CREDIBLE, "none"), AbsoluteError() if name == "median" else None)
    if name == "tests":
        return Tests(*choice("bootstrap", "textbook"))
    intervals = [] if name == "map" else dict.fromkeys([ESTIMATORS[name].interval, *INTERVALS])
    return Classical(*choice(*(intervals or ["wald"]), "none"), name)
