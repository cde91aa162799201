"""Whether the chains of a sampler can be trusted."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayeslife.checks import Array

_R_HAT, _ESS = 1.01, 400  # the thresholds of Vehtari et al. (2021)


def chain_diagnostics(draws: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """R-hat and effective sample sizes by ArviZ, as {statistic: {parameter: value}}."""
    from arviz_stats.base import array_stats

    values = np.stack(list(draws.values()))
    if values.shape[1] == 1:  # a single chain is compared with itself, half against half
        half = values.shape[2] // 2
        values = values[:, 0, : 2 * half].reshape(len(values), 2, half)
    with np.errstate(all="ignore"):
        found = {
            "r_hat": array_stats.rhat(values),
            "ess_bulk": array_stats.ess(values, method="bulk"),
            "ess_tail": array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
        }
    return {key: dict(zip(draws, x.tolist(), strict=True)) for key, x in found.items()}


def complaints(diagnostics: Mapping[str, Mapping[str, float]], divergences: int) -> Iterator[str]:
    """What is wrong with the chains, in plain words."""
    r_hat = diagnostics["r_hat"]
    if bad := [f"{name} {x:.3f}" for name, x in r_hat.items() if not x <= _R_HAT]:
        yield (
            f"The chains disagree (R-hat: {', '.join(bad)}; it should be at most {_R_HAT}), so the "
            'estimates may be wrong. Take more draws, or use method="quadrature".'
        )
    ess = {
        name: np.minimum(diagnostics["ess_bulk"][name], diagnostics["ess_tail"][name])
        for name in r_hat
    }
    if bad := [f"{name} {x:.0f}" for name, x in ess.items() if not x >= _ESS]:
        yield (
            f"There are too few effective draws (ESS: {', '.join(bad)}; it should be at least "
            f"{_ESS}), so estimates and intervals are imprecise. Take more draws."
        )
    if divergences:
        yield (
            f"{divergences} draws diverged: the sampler could not follow part of the posterior, so "
            'the estimates may be biased. Use more informative priors, or method="quadrature".'
        )
