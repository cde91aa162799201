"""Simulation studies of estimators, intervals and fit tests."""

from bayeslife.studies.results import Study
from bayeslife.studies.running import study

__all__ = ["Study", "study"]
