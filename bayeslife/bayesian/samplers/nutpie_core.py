"""The sampler inside nutpie, called on a C function. None of this is nutpie's public interface.

That interface takes a PyMC model, which needs seconds to compile, and imports ArviZ, which takes
longer than a whole analysis. So anything unexpected here is reported as `UnexpectedInterface`,
and the caller falls back on PyMC.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any, NamedTuple

import numpy as np
import pyarrow

from bayeslife.bayesian.samplers.problem import STATS
from bayeslife.checks import Array
from bayeslife.errors import ONE_THREAD
from bayeslife.kernels.compiling import c_function
from bayeslife.progress import progress_bar


class UnexpectedInterface(Exception):
    """The installed nutpie is not called, or does not answer, in the way that is known."""


class Target(NamedTuple):
    """A `gradient_callback` with its `data`, and a function from a seed to a chain's start."""

    function: Any
    data: Array
    size: int
    initial_point: Callable[[int], Array]


def run_chains(
    target: Target,
    *,
    chains: int,
    tune: int,
    draws: int,
    target_accept: float,
    seed: int,
    in_turn: bool,
    progress: bool,
) -> tuple[Array, dict[str, Array]]:
    """The draws (chains, draws, size), and the sampler's statistics (chains, draws)."""
    options = {
        "num_chains": chains,
        "num_tune": tune,
        "num_draws": draws,
        "target_accept": target_accept,
    }
    cores, done = 1 if in_turn else min(chains, os.cpu_count() or 1), 0

    def report(states: list[Any]) -> None:
        nonlocal done
        before, done = done, sum(each.finished_draws for each in states)
        advance(done - before)

    try:
        with progress_bar(chains * (tune + draws), "draws", progress) as advance:
            points, stats = _sample(
                _library(), target, options, seed, cores, report if progress else None
            )
        z = [pyarrow.array(chain["z"]).flatten().to_numpy() for chain in points]
        return np.reshape(z, (chains, tune + draws, target.size))[:, tune:], {
            name: np.array([chain[key].to_numpy()[tune:] for chain in stats])
            for name, key in STATS.items()
        }
    except (ImportError, AttributeError, TypeError, LookupError, ValueError) as error:
        raise UnexpectedInterface(f"{type(error).__name__}: {error}") from error


def _library() -> Any:
    """nutpie's compiled part, without the package around it. A later import of that finds it."""
    name = "nutpie._lib"
    with ONE_THREAD:
        if name not in sys.modules:
            package = find_spec("nutpie")
            spec = package and PathFinder.find_spec(name, package.submodule_search_locations)
            if not (spec and spec.loader):
                raise ImportError(f"there is no module {name}")
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
    return sys.modules[name]


def _sample(
    lib: Any, target: Target, options: dict[str, Any], seed: int, cores: int, report: Any
) -> tuple[Any, Any]:
    settings, size, data = lib.PyNutsSettings.Diag(seed), target.size, target.data.ctypes.data
    settings.update(options)
    sizes: dict[str, int] = {}  # of the dimensions, which the variables fill in
    model = lib.PyMcModel(
        lib.LogpFunc(target.function.address, data, target),
        lib.ExpandFunc(size, size, _keep.address, data, target),
        lib.PyVariable.new_variables(["z"], ["float64"], [(size,)], sizes, {}),
        size,
        sizes,
        {},
        target.initial_point,
        None,
    )
    quiet, store = lib.ProgressType.none(), lib.PyStorage.arrow()
    sampler = lib.PySampler.from_pymc(settings, cores, model, quiet, report, 100, store)
    try:
        sampler.wait(None)
    except KeyboardInterrupt:  # an interrupted run must stop, and must not pass for a finished one
        sampler.abort()
        raise
    return sampler.take_results().get_arrow_trace()


@partial(
    c_function, signature="int64(uint64, uint64, CPointer(float64), CPointer(float64), voidptr)"
)
def _keep(n: int, _: int, z: Any, stored: Any, data: Any) -> int:
    """The callback for what to store of a draw."""
    for i in range(n):
        stored[i] = z[i]
    return 0
