"""Classical estimators. Each is a function from a family and a batch to an `Optimum`."""

from collections.abc import Callable
from typing import NamedTuple

from bayeslife.data.batch import Batch
from bayeslife.errors import choose
from bayeslife.families.family import Family
from bayeslife.inference.estimates import Estimates
from bayeslife.inference.estimators.likelihood import maximum_likelihood
from bayeslife.inference.newton import Optimum


class Estimator(NamedTuple):
    name: str
    title: str
    solve: Callable[[Family, Batch], Optimum]


ESTIMATORS = {
    each.name: each for each in (Estimator("mle", "maximum likelihood", maximum_likelihood),)
}


def estimate(family: Family, batch: Batch, method: str = "mle") -> Estimates:
    """Fit every sample of a batch. A sample that has no estimate says so in its status."""
    estimator = choose(method, ESTIMATORS, "method")
    return Estimates(family, batch, estimator.name, estimator.solve(family, batch))
