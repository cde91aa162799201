"""A fit as arrays.

The estimates and their covariance are in the family's own parameters, which never change. The
free coordinates are kept as well, for the last digits, and are used while they mean the same.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from bayeslife.checks import Array
from bayeslife.classical.record import FitRecord
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError
from bayeslife.families.coordinates import to_free, to_parameters
from bayeslife.models.model import Model
from bayeslife.priors.joint import JointPrior
from bayeslife.search.estimates import Estimates
from bayeslife.search.newton import Optimum, Status

_STEP = 1e-4
_EDGE = 40.0  # a free coordinate that cannot be told from an end of the domain


def fit_group(fit: FitRecord) -> xr.Dataset:
    best, names = fit.estimates.optimum, list(fit.model.names)
    estimate, root, heading = _natural(fit.estimates)
    with np.errstate(all="ignore"):
        covariance = root @ root.T
    arrays = {
        "estimate": ("parameter", estimate),
        "covariance": (("parameter", "other"), covariance),
        "covariance_root": (("parameter", "direction"), root),
        "heading": ("parameter", heading),
        "objective": ((), best.value[0]),
        "free": ("parameter", best.free[0]),
        "free_root": (("parameter", "direction"), best.frame[0]),
        "free_heading": ("parameter", best.drift[0]),
    }
    return xr.Dataset(arrays, {"parameter": names, "other": names})


def restored_fit(
    record: Mapping[str, Any],
    group: xr.Dataset,
    data: LifeData,
    model: Model,
    priors: JointPrior | None,
) -> FitRecord:
    model, edges = priors.coordinates if priors else model, data.batch.edges
    stored = {name: x.to_numpy() for name, x in group.data_vars.items()}
    estimate, root, heading = (stored[x] for x in ("estimate", "covariance_root", "heading"))
    status = np.array([Status.OK if record["status"] == "ok" else Status.BOUNDARY])

    def at(free: Array, frame: Array, drift: Array) -> Estimates:
        best = Optimum(free[None], stored["objective"][None], frame[None], drift[None], status)
        return Estimates(model, model.batch(data), record["method"], best)

    def coordinates(points: Array) -> Array:
        return to_free(model, model.named(points.T), edges)

    estimates = at(stored["free"], stored["free_root"], stored["free_heading"])
    found, found_root, _ = _natural(estimates)
    rounding = 1e-10 * np.abs(estimate)[:, None]
    if not (_same(found, estimate) and _same(found_root, root, rounding)):
        with np.errstate(all="ignore"):
            free = np.nan_to_num(coordinates(estimate[None])[0], posinf=_EDGE, neginf=-_EDGE)
            slopes = _slopes(coordinates, estimate, np.c_[root, heading])
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        frame = slopes[:, :-1] + 0 * root  # where there was no covariance, there is none
        drift = np.sign(slopes[:, -1]) * (np.abs(slopes[:, -1]) > 0.01)
        estimates = at(free, frame, np.where(np.abs(free) == _EDGE, stored["free_heading"], drift))
        if not _same(_natural(estimates)[0], estimate):
            raise DataError(f"Its estimates {estimate} are not valid parameters of {model}.")
    return FitRecord(data, estimates, priors)


def _natural(estimates: Estimates) -> tuple[Array, Array, Array]:
    """The estimate, a square root of its covariance, and its direction towards an edge."""
    best = estimates.optimum

    def parameters(free: Array) -> Array:
        values = to_parameters(estimates.model, free, estimates.batch.edges)
        return np.stack(list(values.values()), axis=-1)

    with np.errstate(all="ignore"):
        slopes = _slopes(parameters, best.free[0], np.c_[best.frame[0], best.drift[0]])
    return parameters(best.free)[0], slopes[:, :-1], slopes[:, -1]


def _slopes(function: Callable[[Array], Array], point: Array, directions: Array) -> Array:
    """The derivative of `function` along each column of `directions`, by columns."""
    steps = _STEP * directions.T
    return (function(point + steps) - function(point - steps)).T / (2 * _STEP)


def _same(found: Array, stored: Array, rounding: Any = 0.0) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.isclose(found, stored, rtol=1e-9, atol=rounding, equal_nan=True).all())
