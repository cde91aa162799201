"""A posterior, and the estimates and intervals that come from it."""

import warnings
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Parameters, Quantity, columns
from bayeslife.bayesian.credible import CREDIBLE
from bayeslife.bayesian.diagnostics import chain_diagnostics
from bayeslife.bayesian.losses import Loss, SquaredError, require_loss
from bayeslife.checks import Array, Seed
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import EstimateWarning, choose, warn
from bayeslife.likelihood.batched import pointwise
from bayeslife.likelihood.objective import to_free, to_parameters
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import log_posterior
from bayeslife.results.result import Result, tabulate

if TYPE_CHECKING:
    from bayeslife.tables import Table

_TITLES = {"nuts": "NUTS", "mh": "Metropolis–Hastings", "quadrature": "quadrature"}
_INTERVALS = {name: name for name in CREDIBLE} | {"hpd": "HPD"}


class Posterior(Result):
    """A posterior with its estimates and credible intervals. Made by `sample`.

    The ``loss`` is ``SquaredError()`` (the default) or ``Linex(w)``, and the interval ``method``
    is "equal-tailed" (the default) or "hpd".

    Attributes
    ----------
    draws : dict
        For each parameter an array of shape (chains, draws).
    idata : xarray.DataTree
        The draws for ArviZ. Its log-likelihood has one value for each row of the data.
    priors : mapping
    random_seed : int
        The seed that gives these draws again.
    """

    def __init__(
        self,
        data: LifeData,
        priors: JointPrior,
        method: str,
        draws: dict[str, Array],
        stats: Mapping[str, Array],
        random_seed: int,
    ) -> None:
        self.data, self.family, self.priors, self.method = data, priors.family, priors, method
        self.draws, self.stats, self.random_seed = draws, stats, random_seed
        self.keeps_log_likelihood = True

    @cached_property
    def idata(self) -> Any:
        import xarray as xr

        chains, draws = self.draws[self.family.names[0]].shape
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
            "sample_stats": group(self.stats, per_draw),
            "observed_data": group({"life": self.data.lower}, rows),
            "constant_data": group(others, rows),
        }
        if self.keeps_log_likelihood:
            by_row = {"life": pointwise(self.family, self.data, self.draws)}
            groups["log_likelihood"] = group(by_row, per_draw | rows)
        return xr.DataTree.from_dict(
            {name: each for name, each in groups.items() if each.data_vars}
        )

    @cached_property
    def diagnostics(self) -> dict[str, dict[str, float]]:
        """By parameter: R-hat, effective sample sizes, and Metropolis–Hastings acceptance rates."""
        found = chain_diagnostics(self.draws)
        if self.method == "mh":
            rates = {
                name: float(self.stats[f"accepted_{name}"].mean()) for name in self.family.names
            }
            found["acceptance"] = rates
        return found

    @property
    def divergences(self) -> int:
        """The number of NUTS draws that diverged."""
        return int(np.sum(self.stats.get("diverging", 0)))

    def values(self, quantity: Quantity) -> Array:
        """The quantity at every draw: (draws, entries)."""
        flat = {name: x.ravel() for name, x in self.draws.items()}
        return quantity.values(columns(self.family, flat))

    def estimate(self, loss: Loss | None = None) -> dict[str, float]:
        """The parameters' estimates under a loss, by default their posterior means."""
        return self.family.named(self.answer(Parameters(self.family), loss=loss)[0].tolist())

    def answer(
        self,
        quantity: Quantity,
        *,
        level: float = 0.95,
        method: str = "equal-tailed",
        loss: Loss | None = None,
    ) -> tuple[Array, Array, Array]:
        loss, interval = require_loss(loss), choose(method, CREDIBLE, "interval method")
        level, values = checks.probability(level), self.values(quantity)
        # Rounding in a long sum must not carry R(0) past 1.
        estimate = loss.estimate(values, 1 / len(values)).clip(values.min(0), values.max(0))
        self._doubt(quantity, loss, estimate, loss.rests_on_few(values))
        return estimate, *interval(values, level)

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
        note = f"{what}, with {100 * checks.probability(level):g}% {kind} credible intervals."
        return tabulate(quantity, answer, note)

    def _doubt(self, quantity: Quantity, loss: Loss, estimate: Array, few: Array) -> None:
        infinite = self._warn_of_infinite(quantity, loss, estimate)
        reason = "rests on a few extreme draws, and its expectation may be infinite"
        self._warn_of(few & ~infinite, quantity, loss, reason)

    def _warn_of_infinite(self, quantity: Quantity, loss: Loss, estimate: Array) -> Array:
        infinite = ~np.isfinite(estimate) | self._diverges(quantity, loss)
        reason = "does not exist, since its expectation is infinite: ignore any number given for it"
        self._warn_of(infinite, quantity, loss, reason)
        return infinite

    def _warn_of(self, doubtful: Array, quantity: Quantity, loss: Loss, reason: str) -> None:
        if doubtful.any():
            names, remedy = ", ".join(np.array(quantity.labels)[doubtful][:5]), self._remedy(loss)
            warn(f"The estimate of {names} under {loss} {reason}. {remedy}", EstimateWarning)

    @staticmethod
    def _remedy(loss: Loss) -> str:
        if isinstance(loss, SquaredError):
            return "Rely on the interval."
        return "Choose a w closer to 0; its size should be about 1 / the posterior SD or less."

    def _typical_points(self) -> Array:
        """A few hundred points that are spread like the posterior, in free coordinates."""
        few = {name: x.ravel()[:: max(1, x.size // 200)] for name, x in self.draws.items()}
        return to_free(self.priors.coordinates, few, self.data.batch.edges)

    def _diverges(self, quantity: Quantity, loss: Loss) -> Array:
        """Whether the loss outgrows the posterior's tails, which no draw would show."""
        if loss.log_integrand(np.zeros(1)) is None:
            return np.zeros(len(quantity.index), dtype=bool)
        family, edges = self.priors.coordinates, self.data.batch.edges
        inner = self._typical_points()
        reach = (0, -4, 4, -12, 12, -30, 30) if len(family.names) < 4 else (0, -30, 30)
        offsets = np.array(list(product(reach, repeat=len(family.names))))
        free = np.concatenate([inner, np.nanmedian(inner, axis=0) + offsets])
        # These points are absurd on purpose, so what the formulas say of them is no news.
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            tilt = loss.log_integrand(
                quantity.values(columns(family, to_parameters(family, free, edges)))
            )
            tilted = log_posterior(self.priors, self.data.batch).value(free)[:, None] + tilt
        tilted = np.fmax(tilted, -np.inf)
        remote = (np.abs(offsets) == 30).any(axis=1)
        near = np.concatenate([tilted[: len(inner)], tilted[len(inner) :][~remote]])
        grows = tilted[len(inner) :][remote].max(axis=0) >= near.max(axis=0) + 5
        # An integrand that stays below 1 has a finite expectation, however steep it is.
        return (grows | (near.max(axis=0) == np.inf)) & (np.asarray(tilt) > 0).any(axis=0)

    def describe(self) -> list[str]:
        """The model, the data and the priors, a line each."""
        priors = [f"Prior: {line}" for line in self.priors.describe()]
        return [f"{self.family} posterior by {_TITLES[self.method]}", f"Data: {self.data}", *priors]

    def provenance(self) -> str:
        """How the posterior was computed, in a sentence."""
        chains, draws = self.draws[self.family.names[0]].shape
        diverged = f"; {self.divergences} diverged" if self.method == "nuts" else ""
        return f"From {chains} chains of {draws:,} draws, with seed {self.random_seed}{diverged}."

    def summary(self, *, level: float = 0.95) -> "Table":
        from bayeslife.tables import Table

        values = self.values(Parameters(self.family))
        lower, upper = CREDIBLE["equal-tailed"](values, checks.probability(level))
        size = np.abs(values).max(axis=0)  # the square of a parameter may be out of range
        with np.errstate(over="ignore"):
            found = {
                "estimate": values.mean(axis=0),
                "sd": size * (values / size).std(axis=0),
                "lower": lower,
                "upper": upper,
            }
        frame = {key: self.family.named(x) for key, x in found.items()} | self.diagnostics
        note = f"Posterior means and {100 * level:g}% equal-tailed intervals. {self.provenance()}"
        return Table.of(
            frame, self.describe(), [note, *(f"Warning: {text}" for text in self.warnings)]
        )

    # Shortcuts to the layers above, which are imported only when they are called.

    def predictive_check(
        self,
        *,
        statistics: Any = None,
        replicates: int = 1000,
        level: float = 0.95,
        random_seed: Seed = None,
    ) -> "Table":
        """The data beside simulated tests. See `bayeslife.assessment.predictive`."""
        from bayeslife.assessment.predictive import predictive_check

        return predictive_check(
            self, statistics=statistics, replicates=replicates, level=level, random_seed=random_seed
        )

    def prior_sensitivity(self, *, at: Any = None) -> "Table":
        """How much the priors matter. See `bayeslife.assessment.sensitivity`."""
        from bayeslife.assessment.sensitivity import prior_sensitivity

        return prior_sensitivity(self, at=at)

    def forecast(
        self,
        horizon: Any,
        *,
        ages: Any = None,
        counts: Any = None,
        withdrawn: bool = True,
        level: float = 0.95,
    ) -> "Table":
        """The running units that fail within `horizon`. See `bayeslife.prediction.forecast`."""
        from bayeslife.prediction import forecast

        return forecast(self, horizon, ages=ages, counts=counts, withdrawn=withdrawn, level=level)

    def predict_life(self, *, level: float = 0.95) -> "Table":
        """The life of a new unit. See `bayeslife.prediction.predict_life`."""
        from bayeslife.prediction import predict_life

        return predict_life(self, level=level)

    def predict_failure(
        self,
        k: Any = 1,
        *,
        n: int | None = None,
        scheme: Any = None,
        stage: int | None = None,
        level: float = 0.95,
    ) -> "Table":
        """The time of a group's `k`-th failure. See `bayeslife.prediction.predict_failure`."""
        from bayeslife.prediction import predict_failure

        return predict_failure(self, k, n=n, scheme=scheme, stage=stage, level=level)

    def remaining_life(self, age: Any, *, level: float = 0.95) -> "Table":
        """The further life of a unit of this age. See `bayeslife.prediction.remaining_life`."""
        from bayeslife.prediction import remaining_life

        return remaining_life(self, age, level=level)

    def probability(self, requirement: Any, *, level: float = 0.95) -> "Table":
        """The probability of, say, "R(1000) >= 0.99". See `bayeslife.prediction.probability`."""
        from bayeslife.prediction import probability

        return probability(self, requirement, level=level)
