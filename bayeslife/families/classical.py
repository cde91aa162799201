"""The families that every reliability text has."""

import numpy as np
import pytensor.tensor as pt

from bayeslife.families.family import Family, Sketch
from bayeslife.families.parameters import RATE, SCALE, SHAPE, Parameter
from bayeslife.kernels.special import (
    Tensor,
    log_cdf_from_hazard,
    log_gamma_density,
    log_gamma_tail,
    log_normal_cdf,
)

POINT = "a distribution with all its mass at one time"
EXPONENTIAL = "the exponential"


def _log_ratio(x: Tensor, scale: Tensor) -> Tensor:
    return pt.log(x) - pt.log(scale)


def weibull_log_density(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    z = _log_ratio(x, scale)
    return pt.log(shape) - pt.log(scale) + (shape - 1) * z - pt.exp(shape * z)


weibull = Family(
    "weibull",
    {"shape": SHAPE, "scale": SCALE},
    lambda x, shape, scale: -pt.exp(shape * _log_ratio(x, scale)),
    log_density=weibull_log_density,
    log_cdf=lambda x, shape, scale: log_cdf_from_hazard(shape * _log_ratio(x, scale)),
    inverse_cumulative_hazard=lambda h, shape, scale: pt.exp(pt.log(scale) + pt.log(h) / shape),
    start=lambda s: [{"shape": s.shape, "scale": s.scale}],
    limits={"shape+": POINT, "shape-": "a power law"},
    has_scale=True,
    recipe="weibull",
)

exponential = Family(
    "exponential",
    {"rate": RATE},
    lambda x, rate: -rate * x,
    log_density=lambda x, rate: pt.log(rate) - rate * x,
    inverse_cumulative_hazard=lambda h, rate: h / rate,
    start=lambda s: [{"rate": 1 / s.scale}],
    has_scale=True,
    recipe="exponential",
)


def _gamma_start(s: Sketch) -> list[dict]:
    shape = s.shape ** np.where(s.shape > 1, 1.8, 1.3)  # matches the spread of log life
    return [{"shape": shape, "rate": shape / s.scale}]


gamma = Family(
    "gamma",
    {"shape": SHAPE, "rate": RATE},
    lambda x, shape, rate: log_gamma_tail(shape, rate * x, upper=True),
    log_density=lambda x, shape, rate: pt.log(rate) + log_gamma_density(shape, rate * x),
    log_cdf=lambda x, shape, rate: log_gamma_tail(shape, rate * x, upper=False),
    start=_gamma_start,
    limits={"shape+": POINT, "rate-": "a power law"},
    has_scale=True,
    recipe="gamma",
)


def _lognormal_log_density(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    z = (pt.log(x) - mu) / sigma
    return -z * z / 2 - pt.log(x) - (pt.log(sigma) + np.log(2 * np.pi) / 2)


lognormal = Family(
    "lognormal",
    {"mu": Parameter(-np.inf, typical=(-1.0, 1.5)), "sigma": Parameter(typical=(0.3, 1.2))},
    lambda x, mu, sigma: log_normal_cdf((mu - pt.log(x)) / sigma),
    log_density=_lognormal_log_density,
    log_cdf=lambda x, mu, sigma: log_normal_cdf((pt.log(x) - mu) / sigma),
    inverse_cumulative_hazard=lambda h, mu, sigma: pt.exp(mu - sigma * pt.ndtri_exp(-h)),
    start=lambda s: [{"mu": np.log(s.scale) - 0.5 / s.shape, "sigma": 1.3 / s.shape}],
    limits={"sigma-": POINT, "sigma+": "a power law"},
    has_scale=True,
    recipe="lognormal",
)


def _loglogistic_log_density(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    z = _log_ratio(x, scale)
    return pt.log(shape) - pt.log(scale) + (shape - 1) * z - 2 * pt.softplus(shape * z)


loglogistic = Family(
    "loglogistic",
    {"shape": SHAPE, "scale": SCALE},
    lambda x, shape, scale: -pt.softplus(shape * _log_ratio(x, scale)),
    log_density=_loglogistic_log_density,
    log_cdf=lambda x, shape, scale: -pt.softplus(-shape * _log_ratio(x, scale)),
    inverse_cumulative_hazard=lambda h, shape, scale: scale * pt.exp((h + pt.log1mexp(-h)) / shape),
    start=lambda s: [{"shape": 1.3 * s.shape, "scale": s.scale * np.exp(-0.4 / s.shape)}],
    limits={"shape+": POINT, "scale-": "a power law", "scale+": "a power law"},
    has_scale=True,
    recipe="loglogistic",
)

lomax = Family(
    "lomax",
    {"shape": SHAPE, "scale": SCALE},
    lambda x, shape, scale: -shape * pt.log1p(x / scale),
    log_density=lambda x, shape, scale: pt.log(shape / scale) - (shape + 1) * pt.log1p(x / scale),
    inverse_cumulative_hazard=lambda h, shape, scale: scale * pt.expm1(h / shape),
    # A few very early failures can give a second maximum at a tiny scale.
    start=lambda s: [
        {"shape": shape, "scale": s.scale / np.expm1(1 / shape)} for shape in (3.0, 0.3, 0.07)
    ],
    limits={"shape+": EXPONENTIAL, "scale-": "the Pareto"},
    has_scale=True,
    recipe="lomax",
)


def _gompertz_log_survival(x: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    return -rate / shape * pt.expm1(shape * x)


def _gompertz_start(s: Sketch) -> list[dict]:
    growth = np.clip(s.shape - 0.8, 0.2, 500)  # of the log hazard, up to the Weibull scale
    return [{"shape": growth / s.scale, "rate": growth / s.scale / np.expm1(growth)}]


gompertz = Family(
    "gompertz",
    {"shape": RATE, "rate": RATE},
    _gompertz_log_survival,
    log_density=lambda x, shape, rate: (
        pt.log(rate) + shape * x + _gompertz_log_survival(x, shape, rate)
    ),
    inverse_cumulative_hazard=lambda h, shape, rate: pt.log1p(h * shape / rate) / shape,
    start=_gompertz_start,
    limits={"shape-": EXPONENTIAL, "shape+": POINT},
    has_scale=True,
    recipe="gompertz",
)
