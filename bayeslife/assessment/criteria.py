"""The scores by which families are ranked."""

from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError
from bayeslife.likelihood.batched import pointwise

MOST_LOO_ROWS = 20_000
GOOD_K = 0.7  # the largest Pareto k at which importance sampling can be trusted
_BLOCK = 500  # rows whose log-likelihood is held at once


def information_criteria(loglik: float, k: int, n: int) -> dict[str, float]:
    """For `k` parameters and a sample of size `n`. One whose penalty is not positive is NaN."""
    penalties = {
        "aic": 2.0,
        "aicc": 2 * n / (n - k - 1) if n > k + 1 else np.nan,
        "bic": np.log(n) if n > 1 else np.nan,
        "hqic": 2 * np.log(np.log(n)) if n > 2 else np.nan,
    }
    return {name: k * penalty - 2 * loglik for name, penalty in penalties.items()}


@dataclass(frozen=True)
class Units:
    """A row of the data for each distinct kind of unit, and how many units are of that kind."""

    rows: Array
    count: Array

    @classmethod
    def of(cls, data: LifeData, by_row: bool = False) -> "Units":
        """`by_row` keeps rows apart that have the same times, since their columns may differ."""
        used = np.flatnonzero(data.count)
        rows = np.c_[data.lower, data.upper, data.entry, np.arange(len(data.count)) * by_row][used]
        rows, first, kind = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        if len(rows) > MOST_LOO_ROWS:
            raise DataError(
                f"The data have {len(rows):,} distinct rows, and criterion='loo' takes at most "
                f"{MOST_LOO_ROWS:,}. Use 'aic', which is quick and on so many rows ranks alike."
            )
        return cls(used[first], np.bincount(kind, data.count[used]))

    def standard_error(self, values: Array) -> float:
        """Of the sum over all units of `values`, which has one for each kind."""
        return float(np.sqrt(self.count @ (values - np.average(values, weights=self.count)) ** 2))


class LeftOut(NamedTuple):
    """For one unit of each kind: its log predictive density, Pareto k, and share of p_loo."""

    elpd: Array
    pareto_k: Array
    p_loo: Array


def leave_one_out(posterior: PosteriorRecord, units: Units) -> LeftOut:
    """PSIS-LOO by ArviZ. One unit is left out at a time, not a whole row with its count."""
    from arviz_stats.base import array_stats

    draws, r_eff = posterior.draws, 1.0
    if posterior.method != "quadrature":
        values = np.stack(list(draws.values()))
        r_eff = float(array_stats.ess(values, method="bulk", relative=True).mean())

    def of_unit(loglik: Array) -> tuple[float, float, float]:
        if np.sort(loglik, axis=None)[: loglik.size // 50 + 5].std() < 1e-12:
            # The largest weights are all alike, so there is no tail to smooth.
            elpd = -logsumexp(-loglik, b=1 / loglik.size)
            return elpd, -np.inf, logsumexp(loglik, b=1 / loglik.size) - elpd
        return array_stats.loo(loglik, r_eff=r_eff)

    found: list[tuple[float, float, float]] = []
    for rows in np.array_split(units.rows, 1 + len(units.rows) // _BLOCK):
        block = posterior.points.batch.select(itemgetter((slice(None), rows)))
        block = replace(block, count=np.ones_like(block.count))
        with np.errstate(all="ignore"):
            found += map(of_unit, np.moveaxis(pointwise(posterior.model, block, draws), -1, 0))
    return LeftOut(*np.array(found, float).T)
