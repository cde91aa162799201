"""Matplotlib plots. Each takes ``ax=`` and returns its axes."""

from bayeslife.plots.curves import cumulative_hazard, density, hazard, overlay, reliability

__all__ = ["cumulative_hazard", "density", "hazard", "overlay", "reliability"]
