"""What each kind of row contributes to the log-likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.families.parameters import Formula
from bayeslife.kernels.special import LOST, Tensor, log_between


class Law(NamedTuple):
    """A distribution as three functions of time."""

    logpdf: Formula
    logcdf: Formula
    logsf: Formula


def _reached(law: Law, entry: Tensor) -> Tensor:
    log_survival = law.logsf(entry)
    # Once the subtraction has lost its digits, a search would climb the rounding errors.
    return pt.switch(log_survival < -LOST, -np.inf, -log_survival)


FORMULAS: dict[str, Callable] = {
    "exact": lambda law, time: law.logpdf(time),
    "beyond": lambda law, time: law.logsf(time),
    "before": lambda law, time: law.logcdf(time),
    "between": lambda law, a, b: log_between(law.logcdf, law.logsf, a, b),
    "entry": _reached,
}


class Rows(NamedTuple):
    """The rows in `chosen` each add ``weight * FORMULAS[kind](law, *times)``."""

    kind: str
    chosen: Array
    times: tuple[Array, ...]
    weight: Array


def classify(batch: Batch) -> list[Rows]:
    """The kinds of contribution that a batch has. Late entry divides by survival to entry."""
    lower, upper, count = batch.lower, batch.upper, batch.count
    found = [
        Rows("exact", batch.exact, (lower,), count),
        Rows("beyond", (count > 0) & ~batch.failed, (lower,), count),
    ]
    if np.count_nonzero(within := batch.failed ^ batch.exact):
        found.append(Rows("before", within & (lower == 0), (upper,), count))
        found.append(Rows("between", within & (lower != 0), (lower, upper), count))
    if np.count_nonzero(batch.entry):
        found.append(Rows("entry", (count > 0) & (batch.entry > 0), (batch.entry,), count))
    return [rows for rows in found if np.count_nonzero(rows.chosen)]
