"""Metropolis–Hastings as in section 9 of Boudjerda (2025).

One parameter moves at a time, by a normal proposal on its own scale, from the maximum likelihood
estimate. A proposal outside the parameter space has no density and is rejected.

Under default priors, and those on a B-life, a scale's posterior can span many orders of magnitude,
which no such step could cross. The moves are then along the axes of the mode, in free coordinates.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numba import types

from bayeslife import checks
from bayeslife.bayesian.draws import Draws
from bayeslife.bayesian.samplers.problem import Problem
from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.families.coordinates import reachable_parameters
from bayeslife.kernels.compiling import jit
from bayeslife.progress import progress_bar
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Status

_BEST_RATE = 0.44  # of acceptance, for moves in one dimension
_ROUND = 50  # sweeps between adjustments of the widths
_STRETCH = 2000  # sweeps between updates of the progress bar

_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_TARGET = types.FunctionType(types.float64(_VECTOR, _VECTOR))


@partial(jit, signature=types.void(_TARGET, _VECTOR, _VECTOR, _MATRIX, _MATRIX, _MATRIX, _MATRIX))
def _sweeps(
    target: Any, data: Array, x: Array, axes: Array, steps: Array, thresholds: Array, path: Array
) -> None:
    """Move `x` through one sweep for each row of `steps`: a move along each row of `axes`.

    `thresholds` holds the logs of uniform variates, and each is overwritten by 1 or 0 for an
    accepted or rejected move. Each row of `path` gets the point and its log density.
    """
    current, trial = target(data, x), np.empty(len(x))
    for sweep in range(len(steps)):
        for i in range(len(x)):
            for j in range(len(x)):
                trial[j] = x[j] + steps[sweep, i] * axes[i, j]
            proposed = target(data, trial)
            accepted = thresholds[sweep, i] < proposed - current and proposed < np.inf
            if accepted:
                current = proposed
                for j in range(len(x)):
                    x[j] = trial[j]
            thresholds[sweep, i] = accepted
        for j in range(len(x)):
            path[sweep, j] = x[j]
        path[sweep, len(x)] = current


def metropolis(
    problem: Problem,
    draws: int,
    chains: int,
    *,
    tune: int = 2000,
    thin: int = 1,
    proposal_sd: Mapping[str, float] | None = None,
) -> Draws:
    """Run `tune` sweeps of burn-in, then keep every `thin`-th sweep.

    The widths that `proposal_sd` does not give are tuned, during the burn-in only.
    """
    names = problem.prior.model.names
    tune, thin = checks.whole(tune, "tune", 0), checks.whole(thin, "thin")
    given = _given_widths(proposal_sd, names)
    prior = problem.prior
    natural = not any(map(prior.form, prior)) or not np.isnan(given).all()
    target, data, compiled = problem.density("natural" if natural else "free")
    sweeps = _sweeps if compiled else _sweeps.py_func
    if natural:
        (start, guessed), axes = _start(problem, lambda x: target(data, x)), np.eye(len(names))
    else:
        start, guessed, frame = (
            problem.modes[0].free[0],
            np.full(len(names), 2.0),
            problem.modes[0].frame[0],
        )
        axes = np.ascontiguousarray(np.linalg.cholesky(frame @ frame.T).T)

    def advance(x: Array, widths: Array, n: int, rng: np.random.Generator) -> tuple[Array, Array]:
        steps = widths * rng.standard_normal((n, len(x)))
        accepted, path = -rng.standard_exponential(steps.shape), np.empty((n, len(x) + 1))
        sweeps(target, data, x, axes, steps, accepted, path)
        report(n)
        return path, accepted

    paths, acceptances, used = [], [], []
    with progress_bar(chains * (tune + draws * thin), "sweeps", problem.progress) as report:
        for rng in np.random.default_rng(problem.random_seed).spawn(chains):
            x, widths = start.copy(), np.where(np.isnan(given), guessed, given)
            for turn, n in enumerate(_pieces(tune, _ROUND), start=1):
                rate = advance(x, widths, n, rng)[1].mean(axis=0)
                widths *= np.where(np.isnan(given), np.exp(3 * (rate - _BEST_RATE) / turn**0.5), 1)
            kept, rates = [], []
            for n in _pieces(draws, max(1, _STRETCH // thin)):
                path, accepted = advance(x, widths, n * thin, rng)
                kept.append(path[thin - 1 :: thin].copy())
                rates.append(accepted.reshape(n, thin, -1).mean(axis=1))
            paths.append(np.vstack(kept))
            acceptances.append(np.vstack(rates))
            used.append(np.tile(widths, (draws, 1)))
    *values, log_density = np.moveaxis(np.array(paths), 2, 0)
    stats = {"lp": log_density}
    for label, arrays in (("accepted", acceptances), ("proposal_sd", used)):
        stats |= {f"{label}_{name}": np.array(arrays)[..., i] for i, name in enumerate(names)}
    parameters = problem.prior.model.named(values)
    if not natural:
        parameters = reachable_parameters(prior.coordinates, np.stack(values, -1), prior.edges)
    return problem.result(parameters, stats)


def _pieces(total: int, size: int) -> list[int]:
    return [min(size, total - start) for start in range(0, total, size)]


def _given_widths(given: Any, names: tuple[str, ...]) -> Array:
    """NaN for each width that is to be tuned."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not set(given) <= set(names):
        raise DataError(
            f"proposal_sd is {given!r}: give a dict with keys among {', '.join(names)}."
        )
    return np.array(
        [checks.positive(given[x], f"proposal_sd of {x}") if x in given else np.nan for x in names]
    )


def _start(problem: Problem, density: Callable[[Array], float]) -> tuple[Array, Array]:
    """The maximum likelihood estimate, or the mode where there is none, and first widths."""
    mode = Estimates(problem.prior.coordinates, problem.batch, "map", problem.modes[0])
    at_mode, at_mle = (np.concatenate(list(x.parameters().values())) for x in (mode, problem.mle))
    usable = problem.mle.optimum.status[0] == Status.OK and np.isfinite(density(at_mle))
    nearby = np.concatenate(list(mode.parameters(mode.neighbours()).values()), axis=-1)
    return at_mle if usable else at_mode, 2 * mode.spread(nearby)
