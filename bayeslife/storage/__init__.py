"""Fits and posteriors in netCDF files. docs/saving.md describes the format."""

from bayeslife.storage.results import load, save

__all__ = ["load", "save"]
