"""Bayesian and classical lifetime analysis of censored data, on PyMC.

Each name is imported when it is first used, so ``import bayeslife`` is instant.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "errors": "DataError EstimationError BayeslifeWarning BoundaryWarning ConvergenceWarning "
    "DataWarning EstimateWarning PriorWarning",
    "data.lifedata": "LifeData",
    "data.schemes": "Scheme",
    "data.simulation": "simulate",
    "data.reading": "read",
    "families.family": "Family",
    "families.parameters": "Parameter",
    "families.distribution": "Distribution distribution",
    "families.truncation": "truncated",
    "families.power": "power",
    "families.check": "check_family",
    "families.variables": "Lindley Shanker Xgamma Akash Ishita ChrisJerry Rama Pranav Xrama Rani "
    "TwoParameterRani GammaLindley PowerXgamma TransformedRayleighLomax RayleighLomax Exponential "
    "Weibull Gamma LogNormal LogLogistic Lomax Gompertz",
    "likelihood.priors": "GammaPrior NormalPrior",
    "likelihood.progressive": "ProgressiveCensored",
    "likelihood.observation": "observe",
    "inference.model": "build_model",
    "inference.fitting": "Fit fit",
    "inference.losses": "Linex SquaredError",
    "inference.posterior": "Posterior",
    "inference.sampling": "sample",
    "inference.removal": "removal_probability",
    "inference.comparison": "compare_methods",
    "assessment.predictive": "prior_predictive_check",
    "assessment.ranking": "compare",
    "studies": "study",
    "planning": "plan",
    "storage": "load",
}
_MODULES = ("datasets", "plots")
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
