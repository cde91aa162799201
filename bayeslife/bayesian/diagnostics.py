"""Whether the chains of a sampler can be trusted."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import ndtri

from bayeslife.checks import Array

_R_HAT, _ESS = 1.01, 400  # the thresholds of Vehtari et al. (2021)


def chain_diagnostics(draws: Mapping[str, Array]) -> dict[str, dict[str, float]]:
    """R-hat and effective sample sizes, as {statistic: {parameter: value}}.

    They are those of Vehtari et al. (2021). ArviZ gives the same, but to import it takes longer
    than all the rest of an analysis.
    """
    found: dict[str, dict[str, float]] = {"r_hat": {}, "ess_bulk": {}, "ess_tail": {}}
    for name, chains in draws.items():
        # A single chain is compared with itself, half against half.
        halves = _halves(chains if len(chains) > 1 else _halves(chains))
        scores, folded = map(_normal_scores, (halves, np.abs(halves - np.median(halves))))
        tails = (halves <= limit for limit in np.quantile(chains, [0.05, 0.95]))
        with np.errstate(all="ignore"):
            found["r_hat"][name] = max(_r_hat(scores), _r_hat(folded))
            found["ess_bulk"][name] = _effective_size(scores)
            found["ess_tail"][name] = min(_effective_size(x) for x in tails)
    return found


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.vstack([chains[:, :half], chains[:, -half:]])


def _normal_scores(values: Array) -> Array:
    """Blom's scores of the ranks among all chains. Ties share their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape)


def _variances(chains: Array) -> tuple[float, float]:
    """The variance within chains, and the estimate of the whole that allows for their means."""
    between = chains.mean(axis=1).var(ddof=1)
    return chains.var(axis=1, ddof=1).mean(), chains.var(axis=1).mean() + between


def _r_hat(chains: Array) -> float:
    within, whole = _variances(chains)
    return float(np.sqrt(whole / within))


def _effective_size(chains: Array) -> float:
    """The draws over their summed autocorrelations, by Geyer's initial monotone sequence."""
    (within, whole), n = _variances(chains), chains.shape[1]
    if not whole:  # no error is left in what does not vary
        return float(chains.size)
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * n)
    autocovariance = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=0))[:n] / n
    correlation = np.r_[1.0, 1 - (within - autocovariance[1:]) / whole]
    pairs = correlation[: 2 * max((n - 1) // 2, 1)].reshape(-1, 2).sum(axis=1)
    # The sums of neighbouring lags are positive and falling until noise takes over.
    end = int(np.r_[pairs[:-1] <= 0, True].argmax())
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() + max(correlation[2 * end], 0) - 1
    return float(chains.size / max(time, 1 / np.log10(chains.size)))


def complaints(diagnostics: Mapping[str, Mapping[str, float]], divergences: int) -> Iterator[str]:
    """What is wrong with the chains, in plain words."""
    r_hat = diagnostics["r_hat"]
    or_grid = ', or use method="quadrature"' * (len(r_hat) <= 3)
    if bad := [f"{name} {x:.3f}" for name, x in r_hat.items() if not x <= _R_HAT]:
        yield (
            f"The chains disagree (R-hat: {', '.join(bad)}; it should be at most {_R_HAT}), so the "
            f"estimates may be wrong. Take more draws{or_grid}."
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
            f"the estimates may be biased. Use more informative priors{or_grid}."
        )
