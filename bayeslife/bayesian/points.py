"""A posterior as weighted points: the draws of a sampler, or the nodes of a grid."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.losses import GeneralEntropy, Linex, Loss, plain
from bayeslife.bayesian.outline import PosteriorOutline
from bayeslife.bayesian.tails import Tails
from bayeslife.bayesian.weighted import Weighted
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.errors import BayeslifeWarning, EstimateWarning
from bayeslife.models.model import Point
from bayeslife.priors.joint import JointPrior
from bayeslife.search.newton import Optimum


class Doubt(NamedTuple):
    """A warning about some `entries` of a quantity. Its `words` have a {} for their names."""

    entries: Array
    words: str
    category: type[BayeslifeWarning] = EstimateWarning


class Found(NamedTuple):
    """A `value` for each entry of a quantity, along the last axis, and any doubts about them."""

    value: Array
    doubts: tuple[Doubt, ...] = ()


class Points(ABC):
    """What a posterior's answers are worked out from.

    Attributes
    ----------
    draws, stats : dict
        Arrays of shape (chains, draws): the parameters, and what a sampler says of each step.
    """

    prior: JointPrior
    batch: Batch
    random_seed: int
    draws: dict[str, Array]
    stats: Mapping[str, Array]
    mode: Optimum | None = None  # the highest, where it is known already

    @cached_property
    @abstractmethod
    def diagnostics(self) -> dict[str, dict[str, float]]:
        """How well each parameter was computed, as {statistic: {parameter: value}}."""

    @cached_property
    @abstractmethod
    def weighted(self) -> Weighted:
        """The points that predictions and plans average over."""

    @cached_property
    def dense(self) -> Weighted:
        """For the probability of a region, whose sharp edge needs more points than an average."""
        return self.weighted

    @abstractmethod
    def estimate(self, quantity: Quantity, loss: Loss) -> Found: ...

    @abstractmethod
    def sd(self, quantity: Quantity) -> Found: ...

    @abstractmethod
    def interval(self, quantity: Quantity, level: float, method: str) -> Found:
        """The lower and the upper credible limits, along the first axis."""

    def scatter(self, quantity: Quantity, limits: Array) -> Array:
        """From where to where other points could put these limits: (2, *limits.shape)."""
        return np.array([limits, limits])

    @abstractmethod
    def typical(self, most: int) -> dict[str, Array]:
        """The parameters of equally weighted points that are spread like the posterior."""

    @abstractmethod
    def complaints(self) -> list[str]:
        """Why the points may not represent the posterior, in plain words."""

    @abstractmethod
    def provenance(self) -> str:
        """How they were computed, in a sentence."""

    @cached_property
    def tails(self) -> Tails:
        return Tails(PosteriorOutline(self.prior, self.batch, [self.mode] if self.mode else None))

    def __getstate__(self) -> dict:
        """Without the probes, whose kernels cannot be pickled. They are made again on demand."""
        return {name: x for name, x in vars(self).items() if name != "tails"}

    @property
    def log_evidence(self) -> float:
        raise AttributeError('Draws do not give the evidence. Use method="quadrature".')

    @property
    def divergences(self) -> int:
        return int(np.sum(self.stats.get("diverging", 0)))


def remedy(loss: Loss) -> str:
    """What to do about an estimate that a tail of the posterior decides."""
    if isinstance(plain(loss), GeneralEntropy):
        return "Choose a q closer to 0, or rely on the median."
    if isinstance(plain(loss), Linex):
        return "Choose a w closer to 0; its size should be about 1 / the posterior SD or less."
    return "Rely on the median and the interval."


def at_draws(points: Points) -> Point:
    """The parameters of every draw, along the first axis."""
    return Point.of(points.prior.model, {name: x.ravel() for name, x in points.draws.items()})
