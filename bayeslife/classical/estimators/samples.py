"""What the estimators that work on ordered failures ask of a sample."""

from collections.abc import Callable

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.simulation import Ranked
from bayeslife.errors import DataError
from bayeslife.search.newton import Optimum, Status


def require_ordered(batch: Batch, what: str) -> None:
    """Refuse data whose failures cannot be ranked among all the units."""
    if batch.columns:
        raise DataError(f"{what} is for one population. Maximum likelihood takes any model.")
    faults = {
        "some failures are left or interval censored": batch.failed & ~batch.exact,
        "some units entered late": (batch.entry > 0) & (batch.count > 0),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise DataError(
                f"{what} needs complete, right-censored or progressive data, but {fault}. "
                "Maximum likelihood, with Wald or profile intervals, takes data of every kind."
            )


def n_distinct(batch: Batch, chosen: Array) -> Array:
    """How many different times the `chosen` rows of each sample have."""
    times = np.sort(np.where(chosen, batch.lower, -1.0), axis=1)
    return (np.diff(times, axis=1, prepend=-1.0) > 0).sum(axis=1)


def where_enough(enough: Array, batch: Batch, k: int, solve: Callable[[Batch], Optimum]) -> Optimum:
    """Solve the samples that have `enough` failures, and give the others the reason."""
    if enough.all():
        return solve(batch)
    n = len(batch)
    status = np.where(batch.n_failures > 0, Status.UNIDENTIFIED, Status.NO_FAILURES)
    optimum = Optimum(
        np.full((n, k), np.nan), np.full(n, -np.inf), np.zeros((n, k, k)), np.zeros((n, k)), status
    )
    if enough.any():
        optimum.put(enough, solve(batch.take(enough)))
    return optimum


def expected_survival(ranked: Ranked) -> tuple[Array, Array]:
    """The mean s of R at each failure, and the steps d of its covariance.

    R falls at each failure by an independent factor, the largest of as many uniforms as there are
    units at risk. So for i <= j, cov(R_i, R_j) = s_i s_j (d_1 + ... + d_i).
    """
    at_risk = ranked.at_risk.astype(float)
    survival = np.exp(-np.log1p(1 / at_risk).cumsum(axis=1))
    relative_variance = np.expm1(np.log1p(1 / (at_risk * (at_risk + 2))).cumsum(axis=1))
    return survival, np.diff(relative_variance, axis=1, prepend=0.0) * ranked.observed


def sandwich(frame: Array, curvature: Array, errors: Array, steps: Array) -> Array:
    """A square root of C^-1 cov(sum_i errors_i R_i / s_i) C^-1, where C is the `curvature`.

    `errors` has the shape (samples, failures, k), and `steps` are those of `expected_survival`.
    Only the directions that the search's `frame` spans are free; the others are held.
    """
    with np.errstate(all="ignore"):
        shocks = errors[:, ::-1].cumsum(axis=1)[:, ::-1] * np.sqrt(steps)[:, :, None] @ frame
        bend = frame.mT @ curvature @ frame
    good = np.isfinite(shocks).all(axis=(1, 2)) & np.isfinite(bend).all(axis=(1, 2))
    root = np.full(frame.shape, np.nan)
    spread = np.linalg.qr(shocks[good], mode="r").mT
    root[good] = frame[good] @ np.linalg.pinv(bend[good], hermitian=True) @ spread
    return root
