"""What each kind of row contributes to the log-likelihood."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.families.family import log_between
from bayeslife.families.parameters import Formula


class Law(NamedTuple):
    """A distribution as three functions of time."""

    logpdf: Formula
    logcdf: Formula
    logsf: Formula


FORMULAS: dict[str, Callable] = {
    "exact": lambda law, time: law.logpdf(time),
    "beyond": lambda law, time: law.logsf(time),
    "before": lambda law, time: law.logcdf(time),
    "between": lambda law, a, b: log_between(law.logcdf, law.logsf, a, b),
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
    if (within := batch.failed & ~batch.exact).any():
        found.append(Rows("before", within & (lower == 0), (upper,), count))
        found.append(Rows("between", within & (lower != 0), (lower, upper), count))
    if batch.entry.any():
        found.append(
            Rows("beyond", (count > 0) & (batch.entry > 0), (batch.entry,), np.negative(count))
        )
    return [rows for rows in found if rows.chosen.any()]
