"""Classical fits, and the posterior mode."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Parameters, Quantity
from bayeslife.checks import Array, Seed
from bayeslife.classical.estimators import ESTIMATORS, estimate, estimator_of
from bayeslife.classical.explanations import at_the_edge, doubts, why_not
from bayeslife.classical.intervals import INTERVALS, TITLES, options_of
from bayeslife.data.lifedata import LifeData, require_data
from bayeslife.data.simulation import replay
from bayeslife.errors import (
    BoundaryWarning,
    DataError,
    EstimateWarning,
    EstimationError,
    choose,
    warn,
)
from bayeslife.families.catalogue import family_of
from bayeslife.families.distribution import Distribution
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.likelihood.support import require_possible
from bayeslife.priors.defaults import resolve_priors
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import posterior_mode
from bayeslife.results.result import Caution, Result, tabulate
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Status

if TYPE_CHECKING:
    from bayeslife.tables import Table


def fit(data: LifeData, family: Any, method: str = "mle", *, priors: Any = None) -> "Fit":
    """Fit a family to life data.

    Parameters
    ----------
    data : LifeData
    family : str or Family
    method : {"mle", "mps", "ols", "wls", "lmoments", "inverse"}
        Maximum likelihood, maximum product of spacings, ordinary or weighted least squares,
        L-moments, or the inverse estimator of a proportional-hazard family. All but the first
        need complete, right-censored or progressive data.
    priors : dict or "default", optional
        With priors the estimate is the posterior mode (MAP). They are given as for `sample`.

    Raises
    ------
    EstimationError
        If no estimate exists, as when the likelihood is unbounded.

    Examples
    --------
    >>> import bayeslife as bl
    >>> round(bl.fit(bl.datasets.load("vinyl_chloride"), "xrama").params["theta"], 3)
    1.349
    """
    data, family = require_data(data), family_of(family)
    require_possible(family, data)
    prior = None
    if priors is None or (isinstance(priors, str) and priors == "flat"):
        estimates = estimate(family, data.batch, method)
    elif choose(method, ESTIMATORS, "method").name == "mle":
        prior = resolve_priors(family, data.batch, priors)
        estimates = posterior_mode(prior, data.batch)
    else:
        raise DataError(f"priors go with the likelihood, so they cannot be used with {method!r}.")
    if not estimates.optimum.found[0]:
        raise EstimationError(why_not(estimates))
    result = Fit(data, estimates, prior)
    if not all(family.parameters[name].domain.contains(x) for name, x in result.params.items()):
        if result.status == "boundary":  # no unit of time would help
            raise EstimationError(at_the_edge(estimates, reached=False))
        raise EstimationError(
            f"An estimate of {family} is beyond floating point: {result.params}. "
            "Use a unit of time in which the lives are closer to 1, or another family."
        )
    result.caution(_cautions(result))
    return result


def _cautions(result: "Fit") -> Iterator[Caution]:
    if result.status == "boundary":
        yield at_the_edge(result.estimates), BoundaryWarning
    if estimator_of(result.estimates).ranks_only and (missed := _missed_failures(result)) > 7:
        message = (
            f"The method {result.method!r} counts censored units in the ranks of the failures, but "
            "not the time that they ran after the last one. Its fit makes that run without a "
            f"failure all but impossible (probability exp(-{missed:.3g})). Use maximum likelihood."
        )
        yield message, EstimateWarning
    if result.family.can_spike_at_zero and result.data.batch.edges[0][0] == 0:
        message = (
            f"With a failure at exactly 0 the likelihood of {result.family} also grows without "
            "limit as its density piles up at 0. The estimate is the best away from that limit. "
            "Record the failure as left censored to remove the doubt."
        )
        yield message, EstimateWarning


def _missed_failures(result: "Fit") -> float:
    """The hazard that the fit expects the survivors to have run up since the last failure."""
    data, hazard = result.data, result.distribution.cumulative_hazard
    last = data.lower[data.batch.exact[0]].max()
    later = (data.lower > last) & (data.count > 0)
    return (
        float(data.count[later] @ (hazard(data.lower[later]) - hazard(last))) if later.any() else 0
    )


class Fit(Result):
    """A point estimate with its confidence intervals. Made by `fit`.

    The interval ``method`` is "wald" (the default), "profile", "boot-p", "boot-t", "pivotal" or
    "plug-in". The bootstrap and the pivots take ``replicates`` and ``random_seed``. A bootstrap
    puts the number of replicates that ``failed`` in the table's ``attrs``.

    Attributes
    ----------
    params, se : dict
        The estimates, and their asymptotic standard errors under the method that was used.
    loglik : float
        The log-likelihood at the estimates, without the constant of the censoring scheme.
    status : {"ok", "boundary"}
    distribution : Distribution
    priors : mapping or None
    """

    def __init__(
        self, data: LifeData, estimates: Estimates, priors: JointPrior | None = None
    ) -> None:
        self.data, self.estimates, self.priors = data, estimates, priors
        self.family = priors.family if priors else estimates.family
        self.method = estimates.method
        self.status = "ok" if estimates.optimum.status[0] == Status.OK else "boundary"
        self._params = {name: float(x[0]) for name, x in estimates.parameters().items()}

    # The dicts are fresh each time, so that changing one cannot change the fit's answers.

    @property
    def params(self) -> dict[str, float]:
        return dict(self._params)

    @property
    def se(self) -> dict[str, float]:
        nearby = self.estimates.parameters(self.estimates.neighbours())
        errors = self.estimates.spread(np.concatenate(list(nearby.values()), axis=-1))
        return self.family.named(np.where(self.estimates.irregular()[0], np.nan, errors).tolist())

    @cached_property
    def loglik(self) -> float:
        if self.method == "mle":
            return float(self.estimates.optimum.value[0])
        likelihood = log_likelihood(self.estimates.family, self.data.batch)
        return float(likelihood.value(self.estimates.optimum.free)[0])

    @cached_property
    def distribution(self) -> Distribution:
        return Distribution(self.family, self.params)

    def answer(self, quantity: Quantity, /, **options: Any) -> tuple[Array, Array, Array]:
        return self._answer(quantity, **options)[0]

    def table(self, quantity: Quantity, /, **options: Any) -> "Table":
        columns, intervals, attrs = self._answer(quantity, **options)
        note = f"Estimates by {estimator_of(self.estimates).title}, with {intervals}."
        table = tabulate(quantity, columns, note)
        table.attrs = attrs
        return table

    def _answer(
        self, quantity: Quantity, *, level: float = 0.95, method: str = "wald", **options: Any
    ) -> tuple[tuple[Array, Array, Array], str, dict[str, Any]]:
        """The three columns, the kind of interval in words, and what its method has to report."""
        name = choose(method, {each: each for each in INTERVALS}, "interval method")
        level, options = checks.probability(level), self._options(name, options)
        limits = INTERVALS[name](self.estimates, quantity, level, **options)
        values = quantity.values(self.estimates.distribution())[0]
        (lower,), (upper,) = limits
        if name in ("wald", "boot-t"):
            lower, upper = (np.where(np.isinf(values), np.nan, x) for x in (lower, upper))
        for fault, message in doubts(self.estimates, quantity, name, values, lower, upper):
            if fault.any():
                warn(
                    message.format(", ".join(np.array(quantity.labels)[fault][:5])), EstimateWarning
                )
        attrs = {k: np.ravel(x)[0].item() for k, x in getattr(limits, "attrs", {}).items()}
        return (values, lower, upper), f"{100 * level:g}% {TITLES[name]} intervals", attrs

    def _options(self, method: str, given: dict[str, Any]) -> dict[str, Any]:
        """What the interval method takes, of the user's options and of the fit's own."""
        takes = options_of(INTERVALS[method])
        allowed = [name for name in takes if name != "priors"]
        # A seed is harmless where nothing is random, and lets one call serve every method.
        if unknown := [name for name in given if name not in (*allowed, "random_seed")]:
            raise DataError(
                f"{unknown[0]!r} is not an option of a fit's {method} interval, which takes "
                f"{', '.join(['level', *allowed])}."
            )
        options = given | {"priors": self.priors}
        if "scheme" in takes and given.get("scheme") is None:
            options["scheme"] = replay(self.data)
        return {name: options[name] for name in takes if name in options}

    def summary(self, *, level: float = 0.95) -> "Table":
        from bayeslife.tables import Table

        (lower,), (upper,) = INTERVALS["wald"](
            self.estimates, Parameters(self.family), checks.probability(level)
        )
        heading = [f"{self.family} by {estimator_of(self.estimates).title}", f"Data: {self.data}"]
        heading += [f"Prior: {line}" for line in self.priors.describe()] if self.priors else []
        notes = [f"{100 * level:g}% Wald intervals. Log-likelihood {self.loglik:.4f}."]
        if any(each.at_extreme for each in self.family.parameters.values()):
            notes.append("An estimated limit has no standard error and no Wald interval.")
        if np.isnan(self.estimates.optimum.frame).any():
            notes.append('This fit has no standard errors. interval(method="boot-p") needs none.')
        frame = {"estimate": self.params, "se": self.se}
        frame |= {"lower": self.family.named(lower), "upper": self.family.named(upper)}
        return Table.of(frame, heading, notes + [f"Warning: {text}" for text in self.warnings])

    def goodness_of_fit(
        self,
        *,
        replicates: int | None = None,
        intervals: int | None = None,
        random_seed: Seed = None,
    ) -> Any:
        """Tests of the fit. See `bayeslife.assessment.goodness.goodness_of_fit`."""
        from bayeslife.assessment.goodness import goodness_of_fit

        return goodness_of_fit(
            self, replicates=replicates, intervals=intervals, random_seed=random_seed
        )
