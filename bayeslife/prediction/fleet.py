"""How many of a fleet's running units will fail within a horizon."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayeslife import checks
from bayeslife.answers.levels import Level, tails
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError
from bayeslife.families.distribution import Distribution
from bayeslife.prediction.counts import Count, cumulants, exact_pmf
from bayeslife.prediction.waiting import draws_of, hazard_borne, require_reachable
from bayeslife.tables import Table

_BINS = 64  # of each of three kinds, for a fleet of many ages
_EXACT = 1200  # ages × possible counts, up to which the law of the count is worked out exactly
_BLOCK = 100_000  # ages × draws held at once


def forecast(
    posterior: Any,
    horizon: Any,
    *,
    ages: Any = None,
    counts: Any = None,
    withdrawn: bool = True,
    level: float = 0.95,
    side: str = "both",
) -> Table:
    """The number of running units that fail within each `horizon`, with no replacement.

    `Posterior.forecast` describes the arguments and the table.
    """
    posterior = PosteriorRecord.of(posterior)
    draws, wanted = draws_of(posterior), Level.of(level, side)
    horizons = checks.times(horizon, "horizon")
    checks.same_length(horizon=horizons)
    data = posterior.population.units if posterior.population and ages is None else posterior.data
    if data is None:
        raise DataError(
            f"The data have no units at {posterior.population}, so a forecast needs the ages of "
            "a fleet."
        )
    ages, counts, who = _fleet(data, ages, counts, withdrawn)
    total = int(counts.sum())
    require_reachable(draws, ages[-1])
    if len(ages) > 6 * _BINS:
        ages, counts = condensed(ages, counts)
    rows = [_answer(draws, ages, counts, total, each, wanted.central) for each in horizons]
    frame = pd.DataFrame(rows, pd.Index(horizons, name="horizon"), ["estimate", "lower", "upper"])
    limits = wanted.limits(frame["lower"].to_numpy(), frame["upper"].to_numpy(), (0, total))
    frame[["lower", "upper"]] = np.transpose(limits).astype(int)
    note = (
        f"Expected numbers and {wanted.words('prediction')}. "
        "Each unit runs on from its own age, and is not replaced."
    )
    return Table.of(frame, [f"Failures among {total:,} unit{'s' * (total > 1)}{who}"], [note])


def _fleet(data: LifeData, ages: Any, counts: Any, withdrawn: Any) -> tuple[Array, Array, str]:
    """The distinct ages in order, the units of each, and words for who they are."""
    if not isinstance(withdrawn, bool | np.bool_):
        raise DataError(f"withdrawn is {withdrawn!r}: it must be True or False.")
    if ages is not None:
        if not withdrawn:
            raise DataError("withdrawn=False chooses among the data's units: leave out ages.")
        checks.same_labels(ages=ages, counts=counts)
        ages, who = checks.times(ages, "ages"), ""
        counts = np.ones(len(ages), int) if counts is None else checks.counts(counts, "counts")
        checks.same_length(ages=ages, counts=counts)
        if not 0 < (total := counts.sum(dtype=float)) <= checks.MAX_COUNT:
            raise DataError(f"counts add up to {total:,.0f}: give 1 to {checks.MAX_COUNT:,} units.")
    elif counts is not None:
        raise DataError("counts needs ages: give the age of each row, 0 for new units.")
    else:
        ages, last = data.lower, data.batch.edges[1][0]
        counts = data.count * (data.upper == np.inf) * (withdrawn | (ages == last))
        who = f" running at the data's last time, {last:.6g}"
        if not counts.any():
            raise DataError(f"There is no unit{who}. Give a fleet as ages and counts.")
        if early := counts[ages < last].sum():
            who = f" that had not failed, of which {early:,} had run for less than {last:.6g}"
    ages, row = np.unique(ages[counts > 0], return_inverse=True)
    return ages, np.bincount(row, counts[counts > 0]), who


def condensed(ages: Array, counts: Array) -> tuple[Array, Array]:
    """Few ages with weights, in place of many: the two-point Gauss rule within each of some bins.

    It keeps three moments of age in each bin. The bins are narrow in age, in log age and in units.
    """
    shares = counts.cumsum() / counts.sum()
    edges = np.r_[
        np.linspace(ages[0], ages[-1], _BINS),
        np.geomspace(max(ages[1], 1e-9 * ages[-1]), ages[-1], _BINS),
        np.interp(np.linspace(0, 1, _BINS), shares, ages),
    ]
    _, row = np.unique(np.searchsorted(np.sort(edges), ages), return_inverse=True)
    units, scaled = np.bincount(row, counts), ages / ages[-1]
    mean = np.bincount(row, counts * scaled) / units
    second, third = (np.bincount(row, counts * (scaled - mean[row]) ** k) / units for k in (2, 3))
    second = np.maximum(second, 1e-60)
    lean = third / second / 2
    half = np.sqrt(lean**2 + second)
    nodes = np.r_[mean + lean - half, mean + lean + half] * ages[-1]
    younger = units * (1 + lean / half) / 2
    return nodes.clip(ages[0], ages[-1]), np.r_[younger, units - younger]


def _answer(
    draws: Distribution, ages: Array, counts: Array, total: int, horizon: float, level: float
) -> tuple[float, int, int]:
    def hazards() -> Iterator[Array]:
        size, width = len(next(iter(draws.params.values()))), _BLOCK // len(ages)
        for start in range(0, size, width):
            part = {name: x[start : start + width] for name, x in draws.params.items()}
            some = Distribution(draws.family, part)
            yield hazard_borne(some, horizon, ages[:, None], some.logsf(ages[:, None]))

    mean, variance, skew = np.hstack([cumulants(hazard, counts) for hazard in hazards()])
    count = Count(mean, variance, skew, total)
    cdf: Any = count.cdf
    size = int(min(total, np.max(mean + count.reach))) + 1
    if len(ages) > 1 and len(ages) * size <= _EXACT:
        table = np.sum([exact_pmf(each, counts, size) for each in hazards()], axis=0) / len(mean)

        def cdf(x: int) -> float:
            return table[: x + 1].sum()

    lower, upper = (count.ppf(q, cdf) for q in tails(level))
    return float(mean.mean()), lower, upper
