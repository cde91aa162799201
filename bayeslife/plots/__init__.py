"""Matplotlib plots. Each takes ``ax=`` and returns its axes."""

from bayeslife.plots.censoring import scheme
from bayeslife.plots.curves import cumulative_hazard, density, hazard, overlay, reliability
from bayeslife.plots.forecast import forecast
from bayeslife.plots.parameters import joint, prior_posterior, profile
from bayeslife.plots.planning import precision_duration
from bayeslife.plots.probability import pp, qq, total_time_on_test, weibull
from bayeslife.plots.studies import study

__all__ = [
    "cumulative_hazard",
    "density",
    "forecast",
    "hazard",
    "joint",
    "overlay",
    "pp",
    "precision_duration",
    "prior_posterior",
    "profile",
    "qq",
    "reliability",
    "scheme",
    "study",
    "total_time_on_test",
    "weibull",
]
