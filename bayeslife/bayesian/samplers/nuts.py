"""The No-U-Turn sampler of nutpie, PyMC's default, on the compiled log posterior."""

from itertools import count
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.bayesian.draws import Draws
from bayeslife.bayesian.samplers.nutpie_core import Target, UnexpectedInterface, run_chains
from bayeslife.bayesian.samplers.problem import TARGET_ACCEPT, Problem
from bayeslife.checks import Array
from bayeslife.errors import BayeslifeWarning, warn
from bayeslife.families.coordinates import reachable_parameters

_THIN = 6
_AFFORDABLE = 1e8  # gradients × rows in a run that may be repeated `_THIN` times as long


def nuts(
    problem: Problem,
    draws: int,
    chains: int,
    *,
    tune: int = 400,
    target_accept: float | None = None,
) -> Draws:
    """Sample in coordinates that are centred on the mode and scaled by its curvature.

    Unless `target_accept` is given, a run with divergences is repeated with smaller steps. One
    that mixes slowly is repeated with longer chains, which are thinned to the same size.
    """
    settings = {"chains": chains, "tune": checks.whole(tune, "tune")}
    if target_accept is None:
        target, highest = TARGET_ACCEPT, 0.99
    else:
        target = highest = checks.probability(target_accept, "target_accept")
    thin = 1
    while True:
        try:
            posterior = _posterior(problem, draws, thin, target_accept=target, **settings)
        except UnexpectedInterface as error:
            return _through_pymc(problem, error, draws=draws, target_accept=target, **settings)
        if posterior.divergences and target < highest:
            target = highest
        elif thin == 1 and _would_gain_from_thinning(posterior, len(problem.data.count)):
            thin = _THIN
        else:
            return posterior


def _through_pymc(problem: Problem, error: Exception, **settings: Any) -> Draws:
    from bayeslife.bayesian.samplers.pymc import pymc

    warn(
        f"The installed nutpie does not work as expected ({error}), so PyMC's own NUTS is used. "
        "It samples the same posterior, but more slowly. Upgrade bayeslife to get the speed back.",
        BayeslifeWarning,
    )
    return pymc(problem, nuts_sampler="pymc", **settings)


def _would_gain_from_thinning(posterior: Draws, n_rows: int) -> bool:
    """Whether slow mixing is the only fault, and a longer run is cheap and could mend it."""
    steps = posterior.stats["n_steps"]
    return bool(
        steps.size >= 2000
        and steps.sum() * n_rows < _AFFORDABLE
        and steps.mean() < 100
        and not posterior.divergences
        and posterior.complaints()
    )


def _posterior(problem: Problem, draws: int, thin: int, **settings: Any) -> Draws:
    free, stats = _run(problem, draws=draws * thin, **settings)
    # A fault, such as a divergence, counts even if its draw is not kept.
    stats = {
        name: x.reshape(len(x), draws, thin).any(axis=2) if x.dtype == bool else x[:, ::thin]
        for name, x in stats.items()
    }
    free = free[:, ::thin]
    parameters = reachable_parameters(problem.prior.coordinates, free, problem.prior.edges)
    return problem.result(parameters, stats)


def _run(problem: Problem, **settings: Any) -> tuple[Array, dict[str, Array]]:
    centre, frame = problem.modes[0].free[0], problem.modes[0].frame[0]
    target, data = problem.in_frame(centre, frame)
    modes = [np.linalg.solve(frame, mode.free[0] - centre) for mode in problem.modes]
    turns = count()

    def initial_point(seed: int) -> Array:
        # Chains take the modes in turn, so that R-hat shows if they fail to mix between them.
        jitter = np.random.default_rng(seed).uniform(-1, 1, len(centre))
        return modes[next(turns) % len(modes)] + jitter

    try:
        z, stats = run_chains(
            Target(target, data, len(centre), initial_point),
            seed=problem.random_seed,
            in_turn=len(modes) > 1 or not len(data),  # for a set order, or for Python's lock
            progress=problem.progress,
            **settings,
        )
    finally:
        if error := getattr(target, "error", None):
            raise error from None
    free = centre + z @ frame.T
    expected = problem.log_posterior.value(free[:, -1])
    if not np.allclose(stats["lp"][:, -1], expected, rtol=1e-6, atol=1e-2):
        raise UnexpectedInterface("its draws do not have the log density that it reports")
    return free, stats
