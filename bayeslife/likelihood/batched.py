"""The log-likelihood of a batch of samples, as kernels."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.lifedata import LifeData
from bayeslife.families.family import Family, Values
from bayeslife.kernels import Kernel
from bayeslife.likelihood.objective import Objective, Term, term_kernel
from bayeslife.likelihood.rows import FORMULAS, Law, Rows, classify


def law(family: Family, p: Values) -> Law:
    """The family's cheapest formulas that hold for every time in the data."""
    if family.support:
        formulas = (family.logpdf, family.logcdf, family.rough_logsf)
    else:
        formulas = (family.inner_logpdf, family.inner_logcdf, family.inner_logsf)
    return Law(*(partial(formula, p=p) for formula in formulas))


def row_kernel(family: Family, kind: str, natural: bool = False) -> Kernel:
    """The kernel of one kind of row."""

    def expression(p: Values, *times: Any) -> Any:
        return FORMULAS[kind](law(family, p), *times)

    return term_kernel(family, ("row", kind), expression, 1 + (kind == "between"), natural)


def informative_rows(family: Family, batch: Batch) -> list[Rows]:
    """`classify`, less survival to time 0 where that is certain."""
    found = classify(batch)
    if not family.support:
        found = [
            rows._replace(chosen=rows.chosen & (rows.times[0] > 0))
            if rows.kind == "beyond"
            else rows
            for rows in found
        ]
    return [rows for rows in found if rows.chosen.any()]


def log_likelihood(family: Family, batch: Batch, natural: bool = False) -> Objective:
    """The log-likelihood of each sample, without the constant of the censoring scheme."""
    terms = (
        Term.of(row_kernel(family, kind, natural), chosen, times, weight)
        for kind, chosen, times, weight in informative_rows(family, batch)
    )
    return Objective(family, batch.edges, tuple(terms))


def pointwise(family: Family, data: LifeData, parameters: Mapping[str, Array]) -> Array:
    """The log-likelihood of each row, count included, along a new last axis."""
    values = np.broadcast_arrays(*(parameters[name] for name in family.names))
    flat = [value.reshape(-1, 1) for value in values]
    result = np.zeros((len(flat[0]), len(data.count)))
    for kind, chosen, times, weight in informative_rows(family, data.batch):
        kernel = row_kernel(family, kind, natural=True)
        part = kernel(*flat, 0.0, 0.0, *(column[chosen] for column in times))
        result[:, chosen[0]] += weight[chosen] * part
    return result.reshape(*values[0].shape, -1)
