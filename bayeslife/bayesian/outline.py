"""What is known of a batch's posteriors before they are integrated: their modes and ridges."""

from functools import cached_property

import numpy as np

from bayeslife.bayesian.grid.surface import Surface
from bayeslife.bayesian.ridge import Ridge
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.likelihood.condensed import condensed
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import log_posterior, posterior_modes
from bayeslife.search.newton import Optimum


class Outline:
    """Integration and the probes of the tails share it, so that each search is made once.

    Attributes
    ----------
    ends : list of Optimum
        Those of `posterior_modes`. They may be given, if they are known already.
    surface : Surface
    """

    def __init__(self, prior: JointPrior, batch: Batch, ends: list[Optimum] | None = None) -> None:
        self.prior, self.batch, self.ends = prior, batch, ends or posterior_modes(prior, batch)
        self.surface = Surface(log_posterior(prior, batch))

    @cached_property
    def peaks(self) -> Array:
        """The places of the `ends`, as (samples, ends, k)."""
        return np.stack([end.free for end in self.ends], axis=1)

    @cached_property
    def quick(self) -> Surface:
        """Nearly the `surface`, from a few rows that stand in for the data."""
        return Surface(condensed(self.surface.objective))

    @cached_property
    def ridge(self) -> Ridge:
        return Ridge(self.quick, self.peaks[:, 0])
