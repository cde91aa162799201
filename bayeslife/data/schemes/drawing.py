"""Exact draws that the schemes share.

They work on the scale of the cumulative hazard H, where every lifetime is a standard exponential
and what is left of it after any age is one again.
"""

from typing import Any, Protocol

import numpy as np

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.errors import DataError


class Lifetime(Protocol):
    """What a scheme needs of a distribution. Its parameters broadcast against (samples, rows)."""

    def cumulative_hazard(self, x: Any) -> Array: ...

    def inverse_cumulative_hazard(self, h: Any) -> Array: ...


def require_room(size: int, rows: int) -> None:
    """Refuse arrays of shape (size, rows) that would exhaust memory."""
    if int(size) * int(rows) > checks.MAX_ROWS:
        raise DataError(
            f"This needs {size:,} × {rows:,} separate times (samples × times in each), and the "
            f"limit is {checks.MAX_ROWS:,}. Take fewer samples at once, or fewer failures in each."
        )


def hazard_at(lifetime: Lifetime, times: Any, size: int) -> Array:
    """H at fixed times, with shape (size, times)."""
    times = np.atleast_2d(np.asarray(times, float))
    return np.broadcast_to(lifetime.cumulative_hazard(times), (size, times.shape[1]))


def gap(start: Array, stop: Array) -> Array:
    """The hazard from `start` to `stop`: none if `stop` is not later, even at infinity."""
    start, stop = np.broadcast_arrays(start, stop)
    return np.subtract(stop, start, out=np.zeros(stop.shape), where=stop > start)


def chance(start: Array, stop: Array) -> Array:
    """The probability that a unit alive at H = `start` fails by H = `stop`."""
    return -np.expm1(-gap(start, stop))


def spacings(size: int, m: int, rng: np.random.Generator) -> Array:
    """Standard exponentials. Divided by the units at risk, they are the steps in H of failures."""
    require_room(size, m)
    return rng.standard_exponential((size, m))


def spread(count: Array) -> tuple[Array, Array]:
    """Give each of the `count[sample, row]` units a column: its row, and which columns are used."""
    total = count.sum(axis=1)
    require_room(len(count), total.max())
    used = np.arange(total.max()) < total[:, None]
    row = np.zeros(used.shape, np.intp)
    row[used] = np.tile(np.arange(count.shape[1]), len(count)).repeat(count.ravel())
    return row, used


def run_until(
    lifetime: Lifetime,
    start: Array,
    stop: Array,
    count: Any,
    rng: np.random.Generator,
    entry: Any = 0.0,
) -> Batch:
    """Watch groups of `count` units from H = `start`, of shape (samples, groups), to age `stop`.

    Only the failures are drawn one by one, so the size of a group costs nothing.
    """
    risk = chance(start, hazard_at(lifetime, stop, len(start)))
    failed = rng.binomial(count, risk)
    group, used = spread(failed)
    start, risk, limit, entered = (
        np.take_along_axis(np.broadcast_to(column, failed.shape), group, axis=1)
        for column in (start, risk, stop, entry)
    )
    hazard = np.where(used, start - np.log1p(-risk * rng.random(used.shape)), 1.0)
    # Rounding must not put a failure past the end of the test.
    times = np.minimum(lives(lifetime, hazard, entered), limit)
    return join(failures(times, used, entered), survivors(stop, count - failed, entry))


def lives(lifetime: Lifetime, hazard: Array, entry: Array) -> Array:
    """The ages at which H is `hazard`, which rounding does not put before a late entry."""
    times = lifetime.inverse_cumulative_hazard(hazard) if hazard.size else hazard
    return np.where(entry > 0, np.maximum(times, entry), times)


def failures(times: Array, count: Any = 1, entry: Any = 0.0) -> Batch:
    """Rows of exact failures."""
    return Batch.of(times, times, np.asarray(count, np.int64), entry)


def survivors(times: Any, count: Any, entry: Any = 0.0) -> Batch:
    """Rows of right-censored units."""
    return Batch.of(np.asarray(times, float), np.array(np.inf), np.asarray(count, np.int64), entry)


def censor(times: Array, limits: Array, entry: Any = 0.0) -> Batch:
    """Rows of single units, each watched until it fails or reaches its limit."""
    return Batch.of(np.minimum(times, limits), np.where(times <= limits, times, np.inf), 1, entry)


def join(*parts: Batch) -> Batch:
    """The rows of all the parts side by side, with harmless times in the padding."""
    lower, upper, count = (
        np.hstack([getattr(part, name) for part in parts]) for name in ("lower", "upper", "count")
    )
    padding, entry = count == 0, np.zeros(1)
    if any(part.entry.any() for part in parts):
        entry = np.where(padding, 0.0, np.hstack([part.entry for part in parts]))
    if padding.any():
        # A time of the same sample lies within the family's support, as a constant need not.
        times = np.where(lower > 0, lower, upper)
        fit = ~padding & (times > 0) & (times < np.inf)
        spare = times.min(axis=1, where=fit, initial=np.inf, keepdims=True)
        spare[spare == np.inf] = 1.0
        # A row keeps its kind, so that a column of one kind can be treated as a whole.
        timed = padding & (lower == upper)
        lower = np.where(timed | (padding & (upper == np.inf)), spare, lower)
        upper = np.where(timed, spare, upper)
    columns = {name: np.hstack([x.columns[name] for x in parts]) for name in parts[0].columns}
    return Batch.of(lower, upper, count, entry).with_columns(columns)


def in_time_order(batch: Batch) -> Batch:
    """Each sample's rows as the test saw them: by time, and failures before withdrawals."""
    running = batch.upper == np.inf
    order = np.lexsort((running, np.where(running, batch.lower, batch.upper)), axis=1)
    return batch.select(lambda x: np.take_along_axis(x, order, axis=1))
