"""Probability papers: the scales on which a family's share failed is a straight line in log time.

On each, log t = location + spread * height(share failed by t).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from bayeslife.checks import Array
from bayeslife.families.catalogue import family_of
from bayeslife.families.family import Family


class Paper(NamedTuple):
    """The `height` at which a share failed is drawn, and the `share` at a height."""

    name: str
    height: Callable[[Array], Array]
    share: Callable[[Array], Array]


def _log_hazard(share: Array) -> Array:
    return np.log(-np.log1p(-share))


def _share_at(log_hazard: Array) -> Array:
    return -np.expm1(-np.exp(log_hazard))


WEIBULL = Paper("Weibull", _log_hazard, _share_at)
LOGNORMAL = Paper("lognormal", ndtri, ndtr)
LOGLOGISTIC = Paper("loglogistic", logit, expit)
PAPERS = {each.name.lower(): each for each in (WEIBULL, LOGNORMAL, LOGLOGISTIC)}


class Line(NamedTuple):
    """A family's paper, and its `parameters` from the location and the spread of a line there.

    A family that has one parameter takes the location alone, and has a spread of 1.
    """

    paper: Paper
    parameters: Callable[..., dict[str, Array]]


def _shape_and_scale(location: Array, spread: Array) -> dict[str, Array]:
    return {"shape": 1 / spread, "scale": np.exp(location)}


def _alpha_and_sigma(location: Array, spread: Array) -> dict[str, Array]:
    return {"alpha": 0.5 / spread, "sigma": np.exp(0.5 * location / spread) / np.sqrt(2)}


LINES: dict[Family, Line] = {
    family_of(name): line
    for name, line in {
        "weibull": Line(WEIBULL, _shape_and_scale),
        "lognormal": Line(LOGNORMAL, lambda location, spread: {"mu": location, "sigma": spread}),
        "loglogistic": Line(LOGLOGISTIC, _shape_and_scale),
        "exponential": Line(WEIBULL, lambda location: {"rate": np.exp(-location)}),
        "transformed_rayleigh_lomax": Line(WEIBULL, _alpha_and_sigma),
    }.items()
}


def paper_of(family: Family) -> Paper:
    """The paper on which a family is straight. Where there is none, Weibull paper is the custom."""
    if isinstance(family.recipe, tuple) and family.recipe[0] == "fixed":
        return paper_of(family_of(family.recipe[1]))
    return LINES[family].paper if family in LINES else WEIBULL
