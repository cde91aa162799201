"""A posterior as arrays, in the groups that ArviZ expects."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from bayeslife.bayesian.draws import Draws
from bayeslife.bayesian.grid.integration import integrate
from bayeslife.bayesian.grid.nodes import Nodes
from bayeslife.bayesian.points import Points
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.data.lifedata import LifeData
from bayeslife.priors.joint import JointPrior
from bayeslife.storage.container import Groups
from bayeslife.text import storable


def posterior_parts(posterior: PosteriorRecord) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    """What a posterior adds to the record, and its groups."""
    record: dict[str, Any] = {
        "random_seed": posterior.random_seed,
        "log_likelihood": bool(posterior.keeps_log_likelihood),
    }
    groups = {
        "posterior": _by_draw(posterior.draws),
        "sample_stats": _by_draw(posterior.points.stats),
    }
    if isinstance(posterior.points, Nodes):
        arrays, record["quadrature"] = posterior.points.state()
        groups["quadrature"] = xr.Dataset(
            {name: ([f"{name}_{i}" for i in range(x.ndim)], x) for name, x in arrays.items()}
        )
    return record, groups


def _by_draw(arrays: Mapping[str, Array]) -> xr.Dataset:
    group = xr.Dataset({storable(name): (("chain", "draw"), x) for name, x in arrays.items()})
    group = group.assign_coords({name: np.arange(size) for name, size in group.sizes.items()})
    return group.assign_attrs(inference_library="bayeslife", sample_dims=["chain", "draw"])


def restored_posterior(
    record: Mapping[str, Any], groups: Groups, data: LifeData, priors: JointPrior
) -> PosteriorRecord:
    draws, stats, grid = (
        {name: x.to_numpy() for name, x in groups.get(group, {}).items()}
        for group in ("posterior", "sample_stats", "quadrature")
    )
    draws = {name: draws[storable(name)] for name in priors.model.names}
    batch = priors.model.batch(data)
    points: Points = Draws(priors, batch, draws, stats, record["random_seed"])
    if "quadrature" in record:
        points = _on_grid(priors, batch, grid, record["quadrature"])
        points.draws = draws
    return PosteriorRecord(data, record["method"], points, record["log_likelihood"])


def _on_grid(
    priors: JointPrior, batch: Batch, arrays: Mapping[str, Array], numbers: Mapping[str, Any]
) -> Nodes:
    """On the stored grid while that still gives the stored integral, and else on a new one.

    A grid's layout is relative to free coordinates, which a later release may define otherwise.
    """
    with suppress(LookupError, ValueError, StopIteration):
        nodes = Nodes.restored(priors, batch, arrays, numbers)
        if np.isclose(nodes.grid.log_total, arrays["log_total"], rtol=1e-13, atol=1e-9).all():
            return nodes
    integral = integrate(priors, batch, tolerance=numbers["tolerance"])
    shape = numbers["chains"], numbers["draws"]
    return Nodes(integral, batch, shape, numbers["random_seed"])
