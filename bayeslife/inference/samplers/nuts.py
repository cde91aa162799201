"""The No-U-Turn sampler of nutpie, PyMC's default, on the compiled log posterior."""

from itertools import count
from typing import Any

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.inference.posterior import Posterior
from bayeslife.inference.samplers.problem import Problem
from bayeslife.likelihood.objective import to_parameters

_STATS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}
_MANY_ROWS = 2000  # from here on, threads gain more than they lose to Python's lock


def nuts(
    problem: Problem,
    draws: int,
    chains: int,
    *,
    tune: int = 400,
    target_accept: float | None = None,
) -> Posterior:
    """Sample in coordinates that are centred on the mode and scaled by its curvature.

    Unless `target_accept` is given, a run with divergences is repeated with smaller steps.
    """
    settings = {"draws": draws, "chains": chains, "tune": checks.whole(tune, "tune")}
    targets = (
        [0.85, 0.99]
        if target_accept is None
        else [checks.probability(target_accept, "target_accept")]
    )
    for target in targets:
        free, stats = _run(problem, target_accept=target, **settings)
        if not stats["diverging"].any():
            break
    parameters = to_parameters(problem.prior.coordinates, free, problem.prior.edges)
    return Posterior(problem.data, problem.prior, "nuts", parameters, stats, problem.random_seed)


def _run(problem: Problem, **settings: Any) -> tuple[Array, dict[str, Array]]:
    import nutpie
    import pyarrow
    from nutpie.compiled_pyfunc import from_pyfunc

    centre, frame = problem.modes[0].free[0], problem.modes[0].frame[0]
    target = problem.in_frame(centre, frame)
    modes = [np.linalg.solve(frame, mode.free[0] - centre) for mode in problem.modes]
    turns = count()

    def initial_point(seed: int) -> Array:
        # Chains take the modes in turn, so that R-hat shows if they fail to mix between them.
        return modes[next(turns) % len(modes)] + np.random.default_rng(seed).uniform(
            -1, 1, len(centre)
        )

    model = from_pyfunc(
        len(centre),
        lambda: target,
        lambda *_: lambda z: {"z": z},
        [np.dtype(float)],
        [centre.shape],
        ["z"],
        make_initial_point_fn=initial_point,
    )
    threaded = len(problem.data.count) > _MANY_ROWS and len(modes) == 1
    trace = nutpie.sample(
        model,
        seed=problem.random_seed,
        cores=None if threaded else 1,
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
        [pyarrow.array(chain["z"]).flatten().to_numpy().reshape(-1, len(centre))[kept] for chain in points]
    )
    return centre + z @ frame.T, {
        name: np.array([chain[key].to_numpy()[kept] for chain in stats])
        for name, key in _STATS.items()
    }
