"""The expected information and time of each failure in a complete sample, by quadrature.

The information of a test is the sum, over the failures that it sees, of E[g g'], where g is the
gradient of the log hazard. `prediction.ranks` gives the chance that each failure is seen.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln

from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.families.coordinates import term_kernel
from bayeslife.families.distribution import Distribution
from bayeslife.families.properties.law import quietly

_TAIL = 34.0  # log odds of failure, beyond those of 1 in n, up to which information is summed
_FAR = 700.0  # the same for times, whose tails can be heavy
_SINGULAR = 1e-11  # of a pivot, as a share of its diagonal entry


class Moments(NamedTuple):
    """For each of the n failures in order."""

    information: Array  # (n, k, k, draws)
    time: Array  # (n,), averaged over the draws


def gradient(draws: Distribution, key: str, expression: Callable[..., Any], x: Any) -> Array:
    """The derivatives of ``expression(parameters, x)`` by the parameters, along a first axis."""
    kernel = term_kernel(draws.family, key, expression, 1, natural=True)
    return kernel.derivatives(*draws.params.values(), 0.0, 1.0, x, order=1)[1:]


def survival_gradient(draws: Distribution, x: Any) -> Array:
    """The `gradient` of log R(x)."""
    return gradient(draws, "log survival", lambda p, x: draws.family.logsf(x, p), x)


@quietly
def invert(information: Array) -> tuple[Array, Array]:
    """The inverses and log determinants of matrices (k, k, ...). NaN where one is singular.

    By Gauss–Jordan sweeps, which the units of the parameters do not upset, and which are far
    quicker than LAPACK on millions of small matrices.
    """
    work, log_det = information.copy(), np.zeros(information.shape[2:])
    for i in range(len(work)):
        pivot = np.where(work[i, i] > _SINGULAR * information[i, i], work[i, i], np.nan)
        row = work[i] / pivot
        work -= work[:, i, None] * row
        work[i], work[:, i], work[i, i] = row, row, -1 / pivot
        log_det += np.log(pivot)
    return -work, log_det


@quietly
def moments(draws: Distribution, n: int) -> Moments:
    """By the trapezoid rule in s, where the log odds of failure are 2 sinh(s).

    Each order statistic is then a smooth bump some nodes wide, so the error falls exponentially.
    """
    step = min(0.02, 0.5 / np.sqrt(n))
    s = np.arange(-np.arcsinh((_TAIL + np.log(n)) / 2), np.arcsinh(_FAR / 2), step)
    odds, width = 2 * np.sinh(s), 2 * np.cosh(s) * step
    hazard, log_failed = np.logaddexp(0, odds), -np.logaddexp(0, -odds)
    times = draws.inverse_cumulative_hazard(hazard[:, None])
    near = odds < _TAIL + np.log(n)
    mass = (width * np.exp(log_failed - hazard))[near]
    products = _products(draws, times[near], odds[near], mass)
    lives = np.maximum(times, 0).mean(axis=1)  # no test ends before it starts
    known = np.logical_and.accumulate(lives < 1e300)
    information, time = [], []
    for rank in np.array_split(np.arange(1.0, n + 1)[:, None], 1 + n // 500):
        left = n - rank + 1
        log_density = rank * log_failed - left * hazard - betaln(rank, left)
        information.append(np.tensordot((width * np.exp(log_density))[:, near], products, 1))
        log_terms = (log_density + np.log(lives))[:, known]
        time.append(_with_tail(log_terms, odds[known], width[known]))
    return Moments(np.concatenate(information), np.concatenate(time))


def _with_tail(log_terms: Array, odds: Array, width: Array) -> Array:
    """Integrals over the odds, with the last slope carried on. Infinite where it does not fall."""
    decay = (log_terms[:, -2] - log_terms[:, -1]) / (odds[-1] - odds[-2])
    beyond = np.exp(log_terms[:, -1] - decay * width[-1] / 2) / decay
    return np.exp(log_terms) @ width + np.where(decay > 1e-9, beyond, np.inf)


def _products(draws: Distribution, times: Array, odds: Array, mass: Array) -> Array:
    """g g' as (nodes, k, k, draws), once it is known to have a finite, invertible integral."""
    family = draws.family
    g = gradient(
        draws,
        "log hazard",
        lambda p, x: family.inner_logpdf(x, p) - family.inner_logsf(x, p),
        times,
    )
    lowest, highest = draws.support()
    # Far enough out, a time cannot be told from the end of the support.
    known = (np.abs(g) < 1e150).all(axis=0) & (times > lowest) & (times < highest)
    g = np.where(known, g, 0.0)
    products = np.einsum("ixd,jxd->xijd", g, g)
    first, last = (end(np.where(known, odds[:, None], 0.0), axis=0) for end in (np.min, np.max))
    depth = np.minimum(odds[:, None] - first, last - odds[:, None])
    total, outer, inner = (
        mass @ (g * g * part) for part in (True, depth < 4, (depth >= 4) & (depth < 8))
    )
    diverges = (outer > 2e-4 * total) | ((outer > 1e-9 * total) & (outer > inner / 2))
    # In a regular model, the parameters have no hold on R(x) as x nears the start of the support.
    jumps = survival_gradient(draws, times[np.searchsorted(odds, -20)]) ** 2 > 1e-6 * total
    _refuse(
        draws,
        (diverges | jumps).any(axis=0) | (mass @ ~known > 1e-7),
        "is infinite or cannot be computed. Either a parameter moves an end of the support, "
        "which bayeslife.truncated can fix at a known time, or the values are too extreme",
    )
    _refuse(
        draws,
        np.isnan(invert(np.tensordot(mass, products, 1))[1]),
        "is singular: no test could tell its parameters apart. Plan with a simpler family",
    )
    return products


def _refuse(draws: Distribution, bad: Array, reason: str) -> None:
    if bad.any():
        at = ", ".join(f"{name} = {x[bad.argmax()]:.6g}" for name, x in draws.params.items())
        advice = " Narrower priors may avoid such values." * (len(bad) > 1)
        raise DataError(f"At {at}, the Fisher information of {draws.family} {reason}.{advice}")
