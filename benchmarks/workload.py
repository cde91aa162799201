"""The data and the stopwatch that both sides use. It needs NumPy alone."""

import json
import resource
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

PRIORS = {"shape": (2, 1), "scale": (2, 0.1)}  # gamma: shape, rate
POWER_XGAMMA = {"theta": 0.8, "beta": 0.5}
VAGUE = (1, 0.1)


def censored_weibull(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Distinct times, of which about 30% are right censored at random."""
    rng = np.random.default_rng(seed)
    life, end = 10 * rng.weibull(1.5, n), rng.exponential(25, n)
    return np.minimum(life, end), life <= end


def with_covariates(n: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, flags and normal covariates: two for a small sample, and ten for a large one."""
    rng = np.random.default_rng(seed)
    covariates = rng.normal(size=(2 if n <= 1000 else 10, n))
    life = 10 * np.exp(0.3 * covariates.sum(axis=0)) * rng.weibull(1.5, n)
    end = rng.exponential(30, n)
    return np.minimum(life, end), life <= end, covariates


def power_xgamma(n: int, seed: int) -> np.ndarray:
    rng, theta = np.random.default_rng(seed), POWER_XGAMMA["theta"]
    shapes = np.where(rng.random(n) < theta / (1 + theta), 1, 3)
    return rng.gamma(shapes, 1 / theta) ** (1 / POWER_XGAMMA["beta"])


def main(tasks: dict[str, Callable[..., dict[str, Any]]]) -> None:
    """Run ``TASK N REPEATS``, each call on new data, and print the figures as JSON.

    A task imports what it needs, so the first call includes imports and compilation. It may
    return `later`, a function for figures such as the ESS that are not part of the timed work.
    """
    name, n, repeats = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
    seconds, results = [], []
    special = {"xgamma": power_xgamma, "regression": with_covariates}
    make = next((each for word, each in special.items() if word in name), censored_weibull)
    for seed in range(1 + repeats):
        data = make(n, seed)
        start = time.perf_counter()
        result = tasks[name](data, seed)
        seconds.append(time.perf_counter() - start)
        results.append(result.pop("later", dict)() | result)
    figures = {"cold": seconds[0], "warm": statistics.median(seconds[1:] or seconds)}
    if "ess" in results[0]:
        rates = [each["ess"] / took for each, took in zip(results, seconds, strict=True)]
        figures["rate"] = statistics.median(rates[1:])
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    figures["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte
    print(json.dumps(figures | {"answer": [float(x) for x in results[0]["answer"]]}))


def from_draws(idata: Callable[[], Any], names: Any) -> dict[str, Any]:
    """Posterior means and the smallest bulk ESS, worked out after the clock has stopped."""

    def later() -> dict[str, Any]:
        import arviz as az

        posterior = idata().posterior
        sizes = az.ess(posterior.to_dataset()[list(names)])
        return {
            "answer": [posterior[name].mean() for name in names],
            "ess": min(float(sizes[name]) for name in names),
        }

    return {"later": later}
