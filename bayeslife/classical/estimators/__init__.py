"""Classical estimators. Each is a function from a model and a batch to an `Optimum`.

The optimum's `frame` is a square root of that estimator's own asymptotic covariance. It is NaN
where the estimator's equations have no solution and the closest point is given.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bayeslife.classical.estimators.least_squares import least_squares
from bayeslife.classical.estimators.lmoments import match_lmoments
from bayeslife.classical.estimators.pivots import inverse
from bayeslife.classical.estimators.rank_regression import rank_regression
from bayeslife.classical.estimators.spacings import maximum_spacing
from bayeslife.classical.estimators.weibayes import weibayes
from bayeslife.data.batch import Batch
from bayeslife.errors import choose
from bayeslife.models.model import Model
from bayeslife.search.estimates import Estimates
from bayeslife.search.likelihood import maximum_likelihood
from bayeslife.search.newton import Optimum


class Estimator(NamedTuple):
    """A method, and what others need to know of it.

    Attributes
    ----------
    effort : int
        The work of fitting one parameter to a small sample, in the units of `effort`.
    ranks_only : bool
        Censored units count in the ranks of the failures, but their running time does not.
    solves_equations : bool
        There may be no solution, and then the estimate is the closest point.
    interval : str
        The method of its intervals, unless another is asked for.
    median_ranks : bool
        It is fitted to the median ranks of the failures, so plots show those.
    """

    name: str
    title: str
    solve: Callable[[Model, Batch], Optimum]
    effort: int = 5
    ranks_only: bool = False
    solves_equations: bool = False
    interval: str = "wald"
    median_ranks: bool = False


_SQUARES = partial(Estimator, effort=40, ranks_only=True)
_RANKS = partial(Estimator, ranks_only=True, median_ranks=True)
_ON = "rank regression on {} (Johnson's adjusted ranks, Benard's median ranks)"

ESTIMATORS = {
    each.name: each
    for each in (
        Estimator("mle", "maximum likelihood", maximum_likelihood),
        Estimator("mps", "maximum product of spacings", maximum_spacing, effort=20),
        _SQUARES("ols", "least squares", partial(least_squares, weighted=False)),
        _SQUARES("wls", "weighted least squares", partial(least_squares, weighted=True)),
        Estimator(
            "lmoments", "L-moments", match_lmoments, 300, ranks_only=True, solves_equations=True
        ),
        Estimator("inverse", "inverse estimation", inverse, solves_equations=True),
        Estimator("weibayes", "Weibayes", weibayes, interval="chi-squared"),
        _RANKS("rrx", _ON.format("X"), partial(rank_regression, on_time=True)),
        _RANKS("rry", _ON.format("Y"), partial(rank_regression, on_time=False)),
    )
}
_MODE = ESTIMATORS["mle"]._replace(name="map", title="posterior mode (MAP)")


def estimator_of(estimates: Estimates) -> Estimator:
    """The record of the method that gave `estimates`. A posterior mode has the likelihood's."""
    return _MODE if estimates.method == _MODE.name else ESTIMATORS[estimates.method]


def effort(estimates: Estimates) -> int:
    """The work of one more such fit, apart from its rows: a million take some seconds.

    It is a count and not a time, so that what rests on it repeats on every machine.
    """
    parameters = estimates.model.parameters.values()
    limits = sum(each.at_extreme is not None for each in parameters)
    return estimator_of(estimates).effort * 4 ** (len(parameters) - 1) * 2**limits


def estimate(model: Model, batch: Batch, method: str = "mle") -> Estimates:
    """Fit every sample of a batch. A sample that has no estimate says so in its status."""
    estimator = choose(method, ESTIMATORS, "method")
    return Estimates(model, batch, estimator.name, estimator.solve(model, batch))
