"""How many times a check repeats a life test."""

from typing import Any

from bayeslife import checks
from bayeslife.errors import DataError
from bayeslife.inference.estimates import Estimates
from bayeslife.inference.estimators import effort
from bayeslife.inference.intervals.repetitions import AFFORDABLE, simulated_rows


def n_replicates(replicates: Any, least: int) -> int:
    """A number of replicates that memory can hold."""
    if checks.whole(replicates, "replicates", least) > checks.MAX_ROWS:
        raise DataError(f"replicates is {replicates:,}; the limit is {checks.MAX_ROWS:,}.")
    return int(replicates)


def affordable_replicates(estimates: Estimates) -> int:
    """The replicates of a fit test that take some seconds. With 0 there is no bootstrap."""
    work = max(simulated_rows(estimates.batch), effort(estimates))
    return next(n for n in (999, 199, 0) if n * work <= AFFORDABLE)
