"""Classical estimators. Each is a function from a family and a batch to an `Optimum`.

The optimum's `frame` is a square root of that estimator's own asymptotic covariance. It is NaN
where the estimator's equations have no solution and the closest point is given.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bayeslife.data.batch import Batch
from bayeslife.errors import choose
from bayeslife.families.family import Family
from bayeslife.inference.estimates import Estimates
from bayeslife.inference.estimators.least_squares import least_squares
from bayeslife.inference.estimators.likelihood import maximum_likelihood
from bayeslife.inference.estimators.lmoments import match_lmoments
from bayeslife.inference.estimators.pivots import inverse
from bayeslife.inference.estimators.spacings import maximum_spacing
from bayeslife.inference.newton import Optimum


class Estimator(NamedTuple):
    name: str
    title: str
    solve: Callable[[Family, Batch], Optimum]


ESTIMATORS = {
    each.name: each
    for each in (
        Estimator("mle", "maximum likelihood", maximum_likelihood),
        Estimator("mps", "maximum product of spacings", maximum_spacing),
        Estimator("ols", "least squares", partial(least_squares, weighted=False)),
        Estimator("wls", "weighted least squares", partial(least_squares, weighted=True)),
        Estimator("lmoments", "L-moments", match_lmoments),
        Estimator("inverse", "inverse estimation", inverse),
    )
}


def estimate(family: Family, batch: Batch, method: str = "mle") -> Estimates:
    """Fit every sample of a batch. A sample that has no estimate says so in its status."""
    estimator = choose(method, ESTIMATORS, "method")
    return Estimates(family, batch, estimator.name, estimator.solve(family, batch))
