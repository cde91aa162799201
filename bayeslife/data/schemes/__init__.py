"""Censoring schemes: how a life test is run."""

from bayeslife.data.schemes.base import Progressive, Scheme

__all__ = ["Progressive", "Scheme"]
