"""``pm.sample`` on the model that `build_model` gives."""

from typing import Any

import pymc as pm

from bayeslife.bayesian.draws import Draws
from bayeslife.bayesian.pymc_model import with_priors
from bayeslife.bayesian.samplers.problem import STATS, TARGET_ACCEPT, Problem
from bayeslife.errors import DataError
from bayeslife.kernels.precision import double_precision
from bayeslife.text import storable

_OURS = ("model", "var_names", "return_inferencedata", "discard_tuned_samples", "trace")


def pymc(problem: Problem, draws: int, chains: int, **options: Any) -> Draws:
    """The `options` are those of ``pm.sample``.

    ``step`` may be a class such as ``pm.Slice``, since a step can only be made within the model.
    """
    if taken := [name for name in options if name in _OURS]:
        raise DataError(
            f"{taken[0]}= cannot be passed on to pm.sample, since a posterior is made from its "
            "result. Call pm.sample on bayeslife.build_model(data, family, priors) yourself."
        )
    settings: dict[str, Any] = {
        "progressbar": problem.progress,
        "quiet": not (problem.progress or options.get("progressbar")),
        "compute_convergence_checks": False,
    }
    if not options.keys() & {"step", "nuts"}:
        settings["target_accept"] = TARGET_ACCEPT
    with double_precision(), with_priors(problem.data, problem.prior, problem.modes[0].free[0]):
        if isinstance(options.get("step"), type):
            options["step"] = options["step"]()
        trace = pm.sample(
            draws, chains=chains, random_seed=problem.random_seed, **settings | options
        )
    if trace.posterior.sizes["chain"] != chains or trace.posterior.sizes["draw"] != draws:
        raise KeyboardInterrupt  # PyMC swallows it, and returns the draws so far
    stats = {
        name: x.to_numpy()
        for name, x in trace.sample_stats.data_vars.items()
        if x.dims == ("chain", "draw") and x.dtype.kind in "biuf"
    }
    stats |= {name: stats[key] for name, key in STATS.items() if key in stats}
    return problem.result(
        {x: trace.posterior[storable(x)].to_numpy() for x in problem.prior}, stats
    )
