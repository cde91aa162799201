"""A posterior, and the estimates and credible intervals that come from it."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Parameters, Quantity
from bayeslife.answers.record import Record, tabulate
from bayeslife.bayesian.credible import CREDIBLE
from bayeslife.bayesian.losses import Loss, SquaredError, require_loss
from bayeslife.bayesian.points import Doubt, Found, Points, at_draws, remedy
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import Caution, choose, listening, warn
from bayeslife.families.coordinates import to_parameters
from bayeslife.likelihood.batched import pointwise
from bayeslife.models.model import Point
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import log_posterior

if TYPE_CHECKING:
    from bayeslife.tables import Table

_METHODS = {
    "nuts": "NUTS",
    "mh": "Metropolis–Hastings",
    "quadrature": "quadrature",
    "pymc": "pm.sample",
}
_INTERVALS = {name: name for name in CREDIBLE}


class PosteriorRecord(Record):
    """The record of a `Posterior`. It answers in one way, whatever kind of `points` it has."""

    wanted, maker = "a posterior", "bayeslife.sample"
    priors: JointPrior

    def __init__(
        self, data: LifeData, method: str, points: Points, keeps_log_likelihood: bool = True
    ) -> None:
        self.data, self.method, self.points = data, method, points
        self.priors, self.model = points.prior, points.prior.model
        self.random_seed, self.keeps_log_likelihood = points.random_seed, keeps_log_likelihood

    @property
    def draws(self) -> dict[str, Array]:
        return self.points.draws

    def values(self, quantity: Quantity) -> Array:
        """The quantity at every draw: (draws, entries)."""
        return quantity.values(at_draws(self.points))

    def estimate(self, quantity: Quantity, loss: Loss | None = None) -> Array:
        """The estimates of a quantity under a loss."""
        return _warned(quantity, self._estimate(quantity, require_loss(loss)))

    def answer(
        self,
        quantity: Quantity,
        *,
        level: float = 0.95,
        method: str = "equal-tailed",
        loss: Loss | None = None,
    ) -> tuple[Array, Array, Array]:
        loss, method = require_loss(loss), choose(method, _INTERVALS, "interval method")
        limits = self.points.interval(quantity, checks.probability(level), method)
        lower, upper = _warned(quantity, limits)
        return self.estimate(quantity, loss), lower, upper

    def table(
        self,
        quantity: Quantity,
        *,
        level: float = 0.95,
        method: str = "equal-tailed",
        loss: Loss | None = None,
    ) -> "Table":
        answer = self.answer(quantity, level=level, method=method, loss=loss)
        loss, kind = require_loss(loss), choose(method, _INTERVALS, "interval method")
        what = "Posterior means" if isinstance(loss, SquaredError) else f"Estimates under {loss}"
        note = f"{what}, with {100 * level:g}% {kind.replace('hpd', 'HPD')} credible intervals."
        return tabulate(quantity, answer, note)

    def summary(self, *, level: float = 0.95) -> "Table":
        import pandas as pd

        from bayeslife.tables import Table

        parameters, points = Parameters(self.model), self.points
        limits = points.interval(parameters, checks.probability(level), "equal-tailed")
        estimate, sd = self._estimate(parameters, SquaredError()), points.sd(parameters)
        columns = dict(
            zip(
                ("estimate", "sd", "lower", "upper"),
                (estimate.value, sd.value, *limits.value),
                strict=True,
            )
        )
        columns |= {name: list(by.values()) for name, by in points.diagnostics.items()}
        frame = pd.DataFrame(np.transpose([*columns.values()]), [*self.model.names], [*columns])
        doubts = _in_words(parameters, (*estimate.doubts, *sd.doubts, *limits.doubts))
        warnings = (f"Warning: {x}" for x in (*self.warnings, *(words for words, _ in doubts)))
        note = f"Posterior means and {100 * level:g}% equal-tailed intervals. {points.provenance()}"
        return Table.of(frame, self.describe(), [note, *warnings])

    def describe(self) -> list[str]:
        """The model, the data and the priors, a line each."""
        priors = [f"Prior: {line}" for line in self.priors.describe()]
        return [f"{self.model} posterior by {_METHODS[self.method]}", f"Data: {self.data}", *priors]

    def _estimate(self, quantity: Quantity, loss: Loss) -> Found:
        """An estimate that does not exist is said to be so, in place of any lesser doubt."""
        value, doubts = self.points.estimate(quantity, loss)
        unknown = np.isnan(value)
        infinite = np.isinf(value) | self._diverges(quantity, loss)
        reasons = (
            (unknown, "is NaN: a formula overflows on part of the posterior"),
            (
                infinite,
                "does not exist, since its expectation is infinite: ignore any number given for it",
            ),
        )
        grave = (
            Doubt(which, f"The estimate of {{}} under {loss} {reason}. {remedy(loss)}")
            for which, reason in reasons
        )
        lesser = (each._replace(entries=each.entries & ~unknown & ~infinite) for each in doubts)
        return Found(value, (*grave, *lesser))

    def _diverges(self, quantity: Quantity, loss: Loss) -> Array:
        """Whether the loss outgrows the posterior's tails, which no draw would show."""
        if loss.log_integrand(np.zeros(1)) is None:
            return np.zeros(len(quantity.index), dtype=bool)
        model, edges = self.priors.coordinates, self.data.batch.edges
        inner = self.points.typical()
        reach = (0, -4, 4, -12, 12, -30, 30) if len(model.names) < 4 else (0, -30, 30)
        offsets = np.array(list(product(reach, repeat=len(model.names))))
        free = np.concatenate([inner, np.nanmedian(inner, axis=0) + offsets])
        # These points are absurd on purpose, so what the formulas say of them is no news.
        with np.errstate(all="ignore"), listening():
            tilt = loss.log_integrand(
                quantity.values(Point.of(model, to_parameters(model, free, edges)))
            )
            tilted = (
                log_posterior(self.priors, self.model.batch(self.data)).value(free)[:, None] + tilt
            )
        tilted = np.fmax(tilted, -np.inf)
        remote = (np.abs(offsets) == 30).any(axis=1)
        near = np.concatenate([tilted[: len(inner)], tilted[len(inner) :][~remote]])
        grows = tilted[len(inner) :][remote].max(axis=0) >= near.max(axis=0) + 5
        # An integrand that stays below 1 has a finite expectation, however steep it is.
        return (grows | (near.max(axis=0) == np.inf)) & (np.asarray(tilt) > 0).any(axis=0)

    @cached_property
    def idata(self) -> Any:
        import xarray as xr

        chains, draws = self.draws[self.model.names[0]].shape
        per_draw, rows = (
            {"chain": np.arange(chains), "draw": np.arange(draws)},
            {"row": np.arange(len(self.data.count))},
        )

        def group(arrays: Mapping[str, Array], coords: dict[str, Array]) -> xr.Dataset:
            variables = {name: (tuple(coords), np.array(x)) for name, x in arrays.items()}
            return xr.Dataset(
                variables,
                coords,
                {"inference_library": "bayeslife", "sample_dims": ["chain", "draw"]},
            )

        others = {name: getattr(self.data, name) for name in ("upper", "count", "entry")}
        groups = {
            "posterior": group(self.draws, per_draw),
            "sample_stats": group(self.points.stats, per_draw),
            "observed_data": group({"life": self.data.lower}, rows),
            "constant_data": group(others, rows),
        }
        if self.keeps_log_likelihood:
            by_row = {"life": pointwise(self.model, self.data, self.draws)}
            groups["log_likelihood"] = group(by_row, per_draw | rows)
        return xr.DataTree.from_dict(
            {name: each for name, each in groups.items() if each.data_vars}
        )


def _in_words(quantity: Quantity, doubts: Iterable[Doubt]) -> Iterator[Caution]:
    for entries, words, category in doubts:
        if entries.any():
            yield words.replace("{}", quantity.names(entries)), category


def _warned(quantity: Quantity, found: Found) -> Array:
    """The value, once its doubts have been issued as warnings."""
    for caution in _in_words(quantity, found.doubts):
        warn(*caution)
    return found.value
