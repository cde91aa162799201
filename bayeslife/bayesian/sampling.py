"""From data and priors to a posterior."""

import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.bayesian.diagnostics import complaints
from bayeslife.bayesian.record import Posterior
from bayeslife.bayesian.samplers.problem import Problem
from bayeslife.checks import Seed
from bayeslife.classical.estimators import estimate
from bayeslife.data.lifedata import LifeData, require_data
from bayeslife.errors import ConvergenceWarning, DataError, PriorWarning, choose
from bayeslife.families.catalogue import family_of
from bayeslife.likelihood.batched import log_likelihood
from bayeslife.likelihood.support import require_possible
from bayeslife.priors.defaults import resolve_priors
from bayeslife.results.result import Caution
from bayeslife.search.newton import Status

# By module and function, since each brings slow imports of its own.
SAMPLERS = {"nuts": "nuts", "mh": "metropolis", "quadrature": "quadrature"}
MAX_DRAWS = 50_000_000
MAX_POINTWISE = 250_000_000  # draws × rows: 2 GB


def sample(
    data: LifeData,
    family: Any,
    priors: Any = None,
    *,
    method: str = "nuts",
    draws: int | None = None,
    chains: int = 4,
    random_seed: Seed = None,
    progress: bool | None = None,
    log_likelihood: bool = True,
    **options: Any,
) -> Posterior:
    """The posterior of a family's parameters, given life data.

    Parameters
    ----------
    data : LifeData
    family : str or Family
    priors : dict, optional
        For some or all parameters a `GammaPrior`, a `NormalPrior` or an unnamed PyMC
        distribution. The others get weak default priors, which every summary prints.
    method : {"nuts", "mh", "quadrature"}
    draws : int, optional
        For each chain. By default 1,000, or 10,000 for "mh".
    chains : int
    random_seed : int, optional
    progress : bool, optional
        Whether to show a progress bar. By default on a terminal only.
    log_likelihood : bool
        Whether `Posterior.idata` holds the pointwise log-likelihood, of size draws × rows.
    **options
        For "nuts": `tune` and `target_accept`. For "mh": `tune` (the burn-in), `thin`, and
        `proposal_sd`, a dict of widths that are then not tuned. For "quadrature": `tolerance`.

    Examples
    --------
    >>> import bayeslife as bl
    >>> data = bl.datasets.load("fluid_34kv")
    >>> post = bl.sample(data, "exponential", {"rate": bl.GammaPrior(2, 1)}, random_seed=1)
    >>> round(post.estimate()["rate"], 1)
    0.1
    """
    data, family = require_data(data), family_of(family)
    name = choose(method, SAMPLERS, "method")
    sampler = getattr(import_module(f"{__package__}.samplers.{name}"), name)
    known = list(sampler.__kwdefaults__)
    if unknown := [option for option in options if option not in known]:
        raise DataError(
            f"method={method!r} has no option {unknown[0]!r}. It has: {', '.join(known) or 'none'}."
        )
    chains = checks.whole(chains, "chains")
    draws = (
        (10_000 if name == "metropolis" else 1000)
        if draws is None
        else checks.whole(draws, "draws", 8)
    )
    _require_room(draws * chains, len(data.count) * log_likelihood)
    require_possible(family, data)
    mle = estimate(family, data.batch)
    problem = Problem(
        data,
        resolve_priors(family, data.batch, priors, mle),
        mle,
        recordable_seed(random_seed),
        sys.stderr.isatty() if progress is None else progress,
    )
    posterior = sampler(problem, draws, chains, **options)
    posterior.keeps_log_likelihood = log_likelihood
    posterior.caution(_prior_cautions(problem))
    if name != "quadrature":
        found = complaints(posterior.diagnostics, posterior.divergences)
        posterior.caution((message, ConvergenceWarning) for message in found)
    return posterior


def _require_room(draws: int, rows: int) -> None:
    if draws > MAX_DRAWS:
        raise DataError(f"draws × chains is {draws:,}; the limit is {MAX_DRAWS:,}.")
    if draws * rows > MAX_POINTWISE:
        raise DataError(
            f"The pointwise log-likelihood would hold {draws:,} draws × {rows:,} rows; the limit "
            f"is {MAX_POINTWISE:,} values. Pass log_likelihood=False, take fewer draws, or give "
            "equal rows once with a count."
        )


def recordable_seed(random_seed: Seed) -> int:
    """A plain number that stands for the seed, so that a saved result can state it."""
    rng = checks.generator(random_seed)
    plain = isinstance(random_seed, int | np.integer) and random_seed < 2**63
    return int(random_seed if plain else rng.integers(2**31))  # type: ignore[arg-type]


def _prior_cautions(problem: Problem) -> Iterator[Caution]:
    best, family = problem.mle.optimum, problem.prior.family
    advice = "so the answer rests on the prior. State priors that you believe, and try others."
    if best.status[0] == Status.NO_FAILURES:
        yield f"The data hold no failures, {advice}", PriorWarning
    elif best.status[0] > Status.STALLED:
        yield f"These data alone do not fix the parameters of {family}, {advice}", PriorWarning
    elif best.status[0] == Status.STALLED:
        message = (
            f"The data call for parameters of {family} beyond those that could be computed, so the "
            "answer rests on the prior and may fit the data badly. Try another family."
        )
        yield message, PriorWarning
    else:
        likelihood = log_likelihood(problem.prior.coordinates, problem.data.batch)
        cost = best.value[0] - likelihood.value(problem.modes[0].free)[0]
        if cost > 15:
            message = (
                f"The priors conflict with the data: at the posterior mode the log-likelihood is "
                f"{cost:.3g} below its maximum. Check the priors and their unit of time."
            )
            yield message, PriorWarning
