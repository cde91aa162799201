"""Default priors, by one principle: flat where the data allow it, and else as Jeffreys has it.

A scale and a shape are flat in their logs. Changing the unit of time, or taking a power of it, then
changes no answer, and credible limits are exact confidence limits wherever such limits exist.

They exist for a test that stops at a failure. One that stops at a set time lies between two such:
that which ended at its last failure, and that whose next failure came just as it stopped. So half a
failure is added at its last time; with no failures a whole one, which gives the classical bound.

A flat prior is of no use where the likelihood does not fall to 0 at both ends: for a parameter
whose limit is a simpler family, within truncation, or on data that say too little. Those get an
`OddsPrior`.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.errors import EstimationError
from bayeslife.families.mixing import can_be_dead_on_arrival
from bayeslife.families.parts import tagged
from bayeslife.models.causes import alone
from bayeslife.models.model import Model
from bayeslife.priors.given import WEAK_GAMMA, Stated, stated_priors
from bayeslife.priors.joint import OF_FIRST_FAILURE, JointPrior
from bayeslife.priors.reference import DEFAULT, FlatPrior, OddsPrior, PerSample, Restated
from bayeslife.priors.single import GammaPrior, NormalPrior, Prior, UniformPrior
from bayeslife.priors.weak_gamma import weak_gamma_priors
from bayeslife.search.estimates import Estimates
from bayeslife.search.likelihood import maximum_likelihood_estimates
from bayeslife.search.newton import Status
from bayeslife.search.spikes import threshold_in
from bayeslife.text import listing

# With all failures at one time the likelihood grows as a power of the shape, and only a tail that
# falls exponentially holds it.
_HOLDING = GammaPrior(0.5, 0.05)
_BEYOND_LAST = GammaPrior(1, 0.5)  # of an upper limit; it is level where the likelihood peaks
# Within subpopulations: proper priors that are nearly flat in the logs of shares and of scales.
_BY_ROLE = {
    "vanishing": GammaPrior(1, 0.1),  # of -log(share), which makes the share Beta(0.1, 1)
    "first life": OddsPrior(0.0, 3.0),  # of a component's life over the last time
    "later life": GammaPrior(2, 0.25),  # of the log of its ratio to an earlier one, which is not 0
}
_SPREAD = GammaPrior(1, 1)  # of batches, in log life: 1 in 20 allows a factor above 20
_WIDEST = 20.0  # of an `OddsPrior` on a log, so that its tails stay within floating point


def resolve_priors(
    model: Model, batch: Batch, given: Any, mle: Estimates | None = None
) -> JointPrior:
    """The priors that were `given`, and default ones for the other parameters."""
    stated = stated_priors(model, given)
    priors = {name: prior for name, prior in stated.items() if isinstance(prior, Prior)}
    weak = [name for name in stated if name not in priors]
    for i, name in enumerate(model.random):
        priors.setdefault(name, Restated(NormalPrior(0, 1) if i else _SPREAD, DEFAULT))
    weak = [name for name in weak if name not in model.random]
    missing = [name for name in model.names if name not in (*stated, *model.random)]
    if weak or any(not model.parameters[name].default for name in missing):
        mle = mle or maximum_likelihood_estimates(model, batch)
        scaled = cache(partial(weak_gamma_priors, mle))
        priors |= {name: scaled()[name] for name in weak}
        priors |= {x: _around(mle, x, scaled) for x in missing if not model.parameters[x].default}
        # A sampler must not meet the wall at the first failure, where the likelihood is infinite.
        if (mle.optimum.status == Status.AT_FIRST_FAILURE).any():
            name = threshold_in(model.family) or ""
            if name in missing and not model.parameters[name].standard:
                priors[name] = Restated(UniformPrior(0, 1), OF_FIRST_FAILURE)
    names = [name for name in missing if name not in priors]
    for name in names:
        if (role := model.parameters[name].default.role) == "narrowing":  # type: ignore[union-attr]
            mle = mle or maximum_likelihood_estimates(model, batch)
            priors[name] = _held_back(mle, name)
        elif role:
            priors[name] = Restated(_BY_ROLE[role], DEFAULT)
    names = [name for name in names if name not in priors]
    for cause, own, its in alone(model, batch):  # each gets the priors that it would get by itself
        whole = {name: tagged(name, cause) for name in own.names}
        wanted, unstated = ([x for x in whole if whole[x] in each] for each in (names, missing))
        found = _defaults(own, its, wanted, unstated, None, cause)
        priors |= {whole[name]: prior for name, prior in found.items()}
    if not model.causes:
        priors |= _defaults(model, batch, names, missing, mle)
    return JointPrior(model, priors, frozenset(weak), batch.edges)


def _defaults(
    model: Model,
    batch: Batch,
    names: list[str],
    missing: list[str],
    mle: Estimates | None,
    cause: str = "",
) -> dict[str, Prior]:
    """`_by_principle`, provided that the data fix the coefficients."""
    held = np.ones(len(batch), bool)
    if set(model.effects) & set(missing):
        # Each flat coefficient takes up one failure, and the shape needs one more.
        mle = mle or maximum_likelihood_estimates(model, batch)
        free = np.isin(model.names, missing) & np.isin(model.names, model.effects)
        moving = mle.optimum.drift[:, free].any(axis=1)
        held = mle.optimum.found & ~moving & (batch.n_failures >= len(missing))
        if len(batch) == 1 and not held[0]:
            error = _not_fixed(mle, np.array(model.names)[free & (mle.optimum.drift[0] != 0)])
            raise EstimationError(f"For the cause {cause}: {error}") if cause else error
    return _by_principle(model, batch, names, missing, held)


def _held_back(mle: Estimates, name: str) -> Prior:
    """For a component's shape. Its tail falls exponentially, from well beyond the estimate."""
    estimate = np.exp(mle.optimum.free[:, mle.model.names.index(name)].clip(max=10))
    reach = np.where(mle.optimum.status == Status.OK, 5 * estimate, 0.0).clip(25)
    return Restated(GammaPrior(0.5, 1 / reach.squeeze()[()]), DEFAULT)


def _not_fixed(mle: Estimates, running: Array) -> EstimationError:
    if not len(running):
        return EstimationError(
            f"These data have too few failures, or too few distinct ones, for {mle.model}. Take a "
            f"simpler formula, or state priors for {listing(mle.model.effects)}."
        )
    return EstimationError(
        f"These data do not fix {listing(running)}, as when no unit failed under some condition. "
        "Any answer would come from a prior alone. State one that you believe, or leave that "
        "condition or term out."
    )


def made_proper(stated: Stated, model: Model) -> Stated:
    """With weak-gamma priors in place of the default ones, which may be flat."""
    own = {x: prior for x, prior in stated.items() if not _is_default(prior)}
    # A weak-gamma prior on a form of the scale cannot stand beside a B-life, which needs it.
    lives = {name for name, prior in own.items() if isinstance(prior, Restated)}
    parameters = model.parameters.items()
    kept = {name for name, x in parameters if lives & set(getattr(x.standard, "needs", ()))}
    return {name: WEAK_GAMMA for name in model.names if name not in kept} | own


def _is_default(prior: Any) -> bool:
    return isinstance(prior, Restated) and prior.on == DEFAULT


def is_held_by_prior(prior: JointPrior) -> bool:
    """Whether the data said too little for the usual defaults."""
    return Restated(_HOLDING, DEFAULT) in prior.values()


def proper_stand_in(prior: JointPrior, batch: Batch) -> JointPrior:
    """The priors that are `made_proper`."""
    return resolve_priors(prior.model, batch, made_proper(as_stated(prior), prior.model))


def as_stated(prior: JointPrior) -> Stated:
    """What to give `resolve_priors` for the same choice of priors on other data."""
    stated = (name for name in prior if name not in prior.defaults)
    return {name: WEAK_GAMMA if name in prior.weak else prior[name] for name in stated}


def _by_principle(
    model: Model, batch: Batch, names: list[str], missing: list[str], held: Array
) -> dict[str, Prior]:
    """For the parameters that have a `Default`. `missing` are all that have no stated prior.

    `held` marks the samples that fix their coefficients.
    """
    if not names:
        return {}
    timed = batch.exact | (batch.failed & (batch.lower > 0))
    if can_be_dead_on_arrival(model.family):  # such units say nothing of the others' lives
        timed &= batch.upper > 0
    earliest = batch.upper.min(axis=1, where=timed, initial=np.inf)
    apart = earliest < batch.lower.max(axis=1, where=timed, initial=0.0)
    # If all entered late, lives could be ever shorter with the survivors ever rarer.
    from_new = ((batch.entry == 0) & (batch.lower > 0) & (batch.count > 0)).any(axis=1)
    spike = model.family.can_spike_at_zero & (batch.edges[0] == 0)
    defaults = {name: x for name in names if (x := model.parameters[name].default)}
    level_alone = len(missing) == 1 and defaults[missing[0]].sets_level
    none_failed = batch.n_failures == 0
    enough = (timed.any(axis=1) | none_failed if level_alone else apart) & from_new & ~spike
    enough &= held
    added = np.where(none_failed, 1.0, _stopped_by_time(batch) / 2) * (not model.link)
    added = added[0].item() if (added == added[0]).all() else added
    unheld = ~apart & (batch.exact.any(axis=1) | none_failed) & (not level_alone)
    found: dict[str, Prior] = {}
    for name, default in defaults.items():
        cases: list[tuple[Any, Prior]] = [
            (default.flat & enough, FlatPrior(added if default.sets_level else 0.0)),
            (unheld | spike, _HOLDING),
            (True, _over_its_range(model, batch, name) if name in model.effects else OddsPrior()),
        ]
        first = np.argmax(np.broadcast_arrays(*(applies for applies, _ in cases)), axis=0)
        used, chosen = np.unique(first, return_inverse=True)
        priors = tuple(cases[i][1] for i in used)
        found[name] = Restated(PerSample(chosen, priors) if len(priors) > 1 else priors[0], DEFAULT)
    return found


def _over_its_range(model: Model, batch: Batch, effect: str) -> Prior:
    """Jeffreys' odds for the factor that a coefficient makes across the tested range."""
    step = model.parameters[effect].to_standard(1.0, {})
    columns = (x for name, x in batch.columns.items() if name.partition(" in step ")[0] == effect)
    tested = np.hstack([x[batch.count > 0] for x in columns])
    return OddsPrior(0.0, float(step / np.ptp(tested)))


def _stopped_by_time(batch: Batch) -> Array:
    """Whether the last thing known of each sample is a unit that was still running."""
    latest = batch.upper.max(axis=1, where=batch.exact, initial=0.0)
    last = batch.edges[1]
    return (batch.running & (batch.lower == last[:, None])).any(axis=1) & (latest < last)


def _around(mle: Estimates, name: str, weak_gamma: Callable[[], dict[str, Prior]]) -> Prior:
    """For a parameter of which nothing is known but its domain.

    The prior is centred on the estimate and is many standard errors wide. Where there is no regular
    estimate it is the weak-gamma one.
    """
    model, best = mle.model, mle.optimum
    parameter, i = model.parameters[name], model.names.index(name)
    domain, regular = parameter.standard_domain, best.status == Status.OK
    if domain.n_limits == 2:
        return Restated(UniformPrior(domain.lower, domain.upper), DEFAULT)
    if parameter.at_extreme:
        return Restated(_BEYOND_LAST, DEFAULT)
    width = np.hypot(1, 2 * np.linalg.norm(best.frame[:, i], axis=1))
    width = np.minimum(width, _WIDEST if domain.n_limits else np.inf)
    settings = (np.where(regular, x, 1.0).squeeze()[()] for x in (best.free[:, i], width))
    centred = OddsPrior(next(settings), next(settings), domain)
    if regular.all():
        return Restated(centred, DEFAULT)
    weak = weak_gamma()[name]
    return Restated(PerSample(regular, (weak, centred)) if regular.any() else weak, DEFAULT)
