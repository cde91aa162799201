"""Wald intervals, on a scale that keeps them in range."""

import numpy as np

from bayeslife.answers.levels import normal_limit
from bayeslife.answers.quantities import Parameters, Quantity
from bayeslife.checks import Array
from bayeslife.search.estimates import Estimates


def working_estimate(estimates: Estimates, quantity: Quantity) -> tuple[Array, Array]:
    """The quantity on its working scale, and its standard error there."""
    error = estimates.spread(quantity.working(estimates.point(estimates.neighbours())))
    # Where every parameter is at an edge or on a limit, no curvature is left to give an error.
    error[~estimates.optimum.frame.any(axis=(1, 2))] = np.nan
    if isinstance(quantity, Parameters):
        error[estimates.irregular()[:, quantity.positions(estimates.model)]] = np.nan
    else:
        error[estimates.effects_run_off()] = np.nan
    return quantity.working(estimates.point()), error


def wald(estimates: Estimates, quantity: Quantity, level: float) -> tuple[Array, Array]:
    centre, error = working_estimate(estimates, quantity)
    half = normal_limit(level) * error
    with np.errstate(invalid="ignore"):
        lower, upper = quantity.from_working(
            np.array([centre - half, centre + half]), estimates.model
        )
    return lower, upper
