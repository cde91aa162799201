"""The No-U-Turn sampler of nutpie, PyMC's default, on the compiled log posterior."""

from itertools import count
from typing import Any

import numpy as np
import nutpie
import pyarrow
from numba import cfunc
from nutpie.compile_pymc import CompiledPyMCModel

from bayeslife import checks
from bayeslife.bayesian.draws import Draws
from bayeslife.bayesian.samplers.problem import Problem
from bayeslife.checks import Array
from bayeslife.errors import EstimationError
from bayeslife.families.coordinates import to_parameters

_THIN = 6
_AFFORDABLE = 1e8  # gradients × rows in a run that may be repeated `_THIN` times as long

_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}


@cfunc("int64(uint64, uint64, CPointer(float64), CPointer(float64), voidptr)", cache=True)
def _keep(n: int, _: int, z: Any, stored: Any, data: Any) -> int:
    """nutpie's callback for what to store of a draw."""
    for i in range(n):
        stored[i] = z[i]
    return 0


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
        target, highest = 0.95, 0.99
    else:
        target = highest = checks.probability(target_accept, "target_accept")
    thin = 1
    while True:
        posterior = _posterior(problem, draws, thin, target_accept=target, **settings)
        if posterior.divergences and target < highest:
            target = highest
        elif thin == 1 and _would_gain_from_thinning(posterior, len(problem.data.count)):
            thin = _THIN
        else:
            return posterior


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
    # A divergence counts even if its draw is not kept.
    diverging = stats["diverging"].reshape(len(free), draws, thin).any(axis=2)
    stats = {name: x[:, ::thin] for name, x in stats.items()} | {"diverging": diverging}
    free = free[:, ::thin]
    parameters = to_parameters(problem.prior.coordinates, free, problem.prior.edges)
    for name, values in parameters.items():
        if not problem.prior.model.parameters[name].domain.contains(values).all():
            raise EstimationError(
                f"Some draws of {name} are too large or too small for floating point. Use a unit "
                "of time in which the lives are closer to 1, a tighter prior, or another family."
            )
    return Draws(problem.prior, parameters, stats, problem.random_seed)


def _run(problem: Problem, **settings: Any) -> tuple[Array, dict[str, Array]]:
    centre, frame = problem.modes[0].free[0], problem.modes[0].frame[0]
    target, data = problem.in_frame(centre, frame)
    modes = [np.linalg.solve(frame, mode.free[0] - centre) for mode in problem.modes]
    turns = count()

    def initial_point(seed: int) -> Array:
        # Chains take the modes in turn, so that R-hat shows if they fail to mix between them.
        return modes[next(turns) % len(modes)] + np.random.default_rng(seed).uniform(
            -1, 1, len(centre)
        )

    model = CompiledPyMCModel(
        compiled_logp_func=target,
        compiled_expand_func=_keep,
        initial_point_func=initial_point,
        user_data=data,
        n_expanded=len(centre),
        shape_info=(["z"], None, [centre.shape]),
        _n_dim=len(centre),
        _shapes={"z": centre.shape},
        dims={},
        **dict.fromkeys(("_coords", "shared_data", "shared_var_keys", "logp_func", "expand_func")),
    )
    in_turn = len(modes) > 1 or not len(data)  # for a set order, or for Python's lock
    trace = nutpie.sample(
        model,
        seed=problem.random_seed,
        cores=1 if in_turn else None,
        progress_bar=problem.progress,
        return_raw_trace=True,
        blocking=False,
        **settings,
    )
    try:
        points, stats = trace.wait().get_arrow_trace()
    except BaseException:  # an interrupted run must stop, and must not pass for a finished one
        trace.cancel()
        raise
    kept = slice(settings["tune"], None)
    z = np.array(
        [
            pyarrow.array(chain["z"]).flatten().to_numpy().reshape(-1, len(centre))[kept]
            for chain in points
        ]
    )
    return centre + z @ frame.T, {
        name: np.array([chain[key].to_numpy()[kept] for chain in stats])
        for name, key in _STATS.items()
    }
