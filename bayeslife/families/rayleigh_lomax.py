"""The two families of Alghamdi, Ning and Gupta (2019). Both are a Weibull in other terms."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt

from bayeslife.families.classical import POINT, weibull
from bayeslife.families.exact import Exact, of_weibull
from bayeslife.families.family import Family
from bayeslife.families.parameters import (
    SCALE,
    Default,
    Formula,
    Parameter,
    Standard,
    as_scale,
    per_last_time,
)
from bayeslife.families.space import Sketch, Values
from bayeslife.kernels.special import Tensor

ALPHA = Parameter(typical=(0.4, 2.5), default=Default(flat=True))


def _weibull_scale(sigma: Tensor, alpha: Tensor) -> Tensor:
    return pt.exp((pt.log(sigma) + np.log(2) / 2) / alpha)


def _as_weibull(formula: Formula | None) -> Formula:
    assert formula
    return lambda x, alpha, sigma: formula(x, 2 * alpha, _weibull_scale(sigma, alpha))


_log_survival = _as_weibull(weibull.log_survival)
_log_density = _as_weibull(weibull.log_density)
_log_cdf = _as_weibull(weibull.log_cdf)
_inverse = _as_weibull(weibull.inverse_cumulative_hazard)
_exact = of_weibull(lambda p: 2 * p["alpha"], lambda p: _weibull_scale(p["sigma"], p["alpha"]))

transformed_rayleigh_lomax = Family(
    "transformed_rayleigh_lomax",
    {
        "alpha": ALPHA,
        "sigma": as_scale(
            Parameter(
                typical=(0.5, 3.0),
                time_power=1,
                standard=Standard(
                    "(2 sigma^2)^(1/(2 alpha))",
                    lambda scale, alpha: pt.exp(alpha * pt.log(scale) - np.log(2) / 2),
                    _weibull_scale,
                    needs=("alpha",),
                ),
            ),
            1,
            lambda alpha: 2 * alpha,
        ),
    },
    _log_survival,
    log_density=_log_density,
    log_cdf=_log_cdf,
    inverse_cumulative_hazard=_inverse,
    start=lambda s: [{"alpha": s.shape / 2, "sigma": s.scale}],
    limits={"alpha+": POINT, "alpha-": "a power law"},
    has_scale=True,
    exact=_exact,
    frailty="sigma",
    recipe="transformed_rayleigh_lomax",
)


def _shifted(formula: Formula) -> Formula:
    # Passed as exp(log1p(.)), whose logarithm keeps its digits when lam is huge.
    return lambda x, alpha, lam, sigma: formula(pt.exp(pt.log1p(x / lam)), alpha, sigma)


def _mean(p: Values) -> Tensor:
    assert _exact.log_moment
    return p["lam"] * pt.expm1(_exact.log_moment(1.0, p))


def _entropy(p: Values) -> Tensor:
    assert _exact.entropy
    return _exact.entropy(p) + pt.log(p["lam"])


def _start(s: Sketch) -> list[dict]:
    span = s.scale * np.minimum(s.last_hazard, 1) ** (1 / s.shape)  # where the failures are
    return [
        {"alpha": s.shape * (1 + shift) / 2, "lam": shift * span, "sigma": s.last_hazard}
        for shift in (0.3, 0.01, 5.0)
    ]


def _log_growth(alpha: Tensor, lam: Tensor, last: Tensor) -> Tensor:
    return 2 * alpha * pt.log1p(last / lam) - np.log(2)


# Sigma runs off with lam at either end of its range, while this stays put.
_LAST_HAZARD = Standard(
    "cumulative hazard at the last time",
    lambda h, alpha, lam, last: pt.exp((_log_growth(alpha, lam, last) - pt.log(h)) / 2),
    lambda sigma, alpha, lam, last: pt.exp(_log_growth(alpha, lam, last) - 2 * pt.log(sigma)),
    needs=("alpha", "lam", "last"),
)


rayleigh_lomax = Family(
    "rayleigh_lomax",
    {
        "alpha": ALPHA,
        "lam": replace(SCALE, default=Default(per_last_time("lam", 1))),
        "sigma": Parameter(
            typical=(0.5, 3.0),
            standard=_LAST_HAZARD,
            default=Default(None, True, True, lambda _, alpha: -pt.log(alpha)),
        ),
    },
    _shifted(_log_survival),
    log_density=lambda x, alpha, lam, sigma: (
        _shifted(_log_density)(x, alpha, lam, sigma) - pt.log(lam)
    ),
    log_cdf=_shifted(_log_cdf),
    inverse_cumulative_hazard=lambda h, alpha, lam, sigma: (
        lam * pt.expm1(pt.log(_inverse(h, alpha, sigma)))
    ),
    support=lambda lam: (-lam, np.inf),
    start=_start,
    limits={"lam-": "the Weibull", "lam+": "the smallest extreme value distribution"},
    has_scale=True,
    exact=Exact(mean=_mean, entropy=_entropy),
    can_spike_at_zero=True,
    recipe="rayleigh_lomax",
)
