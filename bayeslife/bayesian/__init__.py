"""Posteriors, by sampling or on a grid, and the estimates and intervals that they give."""
