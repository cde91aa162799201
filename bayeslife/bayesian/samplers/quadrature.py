"""A posterior that is integrated on a grid, with no sampling."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Parameters, Quantity
from bayeslife.bayesian.grid.drawing import draw
from bayeslife.bayesian.grid.integration import Checked, Integral, integrate
from bayeslife.bayesian.grid.mesh import Grid
from bayeslife.bayesian.losses import Loss, SquaredError, require_loss
from bayeslife.bayesian.record import Posterior
from bayeslife.bayesian.samplers.problem import Problem
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import ConvergenceWarning, DataError, EstimateWarning, EstimationError, warn
from bayeslife.priors.joint import JointPrior

if TYPE_CHECKING:
    from bayeslife.tables import Table

_HOPELESS = 0.05  # an error of the posterior's mass that leaves nothing worth reporting
_NEGLIGIBLE = 1e-7  # a share of the posterior that no decision rests on
_ADVICE = 'Use more informative priors, or compare with method="nuts".'


def quadrature(
    problem: Problem, draws: int, chains: int, *, tolerance: float = 1e-4
) -> "QuadraturePosterior":
    """Integrate until a grid of half the nodes agrees within `tolerance` posterior SDs."""
    if not 1e-9 <= checks.positive(tolerance, "tolerance") <= 5e-3:
        raise DataError(f"tolerance is {tolerance:g}: it must be between 1e-9 and 0.005.")
    integral = integrate(problem.prior, problem.data.batch, tolerance=tolerance, ends=problem.ends)
    error, family = integral.error[0], problem.prior.family
    if not error < _HOPELESS:
        _ = problem.modes  # says so if the priors rule the data out
        raise EstimationError(
            f"The posterior of {family} cannot be integrated on a grid: it has a part that is too "
            f"narrow, or too far out to be computed. The priors are: {problem.prior}. {_ADVICE}"
        )
    posterior = QuadraturePosterior(problem.data, integral, (chains, draws), problem.random_seed)
    if integral.failed[0]:
        message = (
            f"The posterior of {family} was integrated only to about {error:.1g} of its mass, so "
            f"estimates and intervals may be off by that share of a posterior SD. {_ADVICE}"
        )
        posterior.caution([(message, ConvergenceWarning)])
    return posterior


class QuadraturePosterior(Posterior):
    """A `Posterior` whose estimates and intervals come from a grid, with no Monte Carlo error.

    Its `draws` are independent. They are made when first asked for.

    Examples
    --------
    >>> import bayeslife as bl
    >>> data, priors = bl.datasets.load("fluid_34kv"), {"rate": bl.GammaPrior(2, 1)}
    >>> post = bl.sample(data, "exponential", priors, method="quadrature")
    >>> round(post.estimate()["rate"], 6), round(post.log_evidence, 4)
    (0.135704, -30.1968)
    """

    def __init__(
        self, data: LifeData, integral: Integral, shape: tuple[int, int], random_seed: int
    ) -> None:
        self.data, self.priors, self.family = data, integral.prior, integral.prior.family
        self.method, self.stats, self.random_seed = "quadrature", {}, random_seed
        self.keeps_log_likelihood = True
        self._integral, self._shape = integral, shape

    def state(self) -> tuple[dict[str, Array], dict[str, Any]]:
        """Small named arrays and plain numbers, from which `restored` gives the same answers."""
        numbers = dict(zip(("chains", "draws"), self._shape, strict=True))
        numbers |= {"random_seed": self.random_seed}
        return self._integral.arrays(), {**numbers, "tolerance": self._integral.tolerance}

    @classmethod
    def restored(
        cls,
        data: LifeData,
        priors: JointPrior,
        arrays: Mapping[str, Any],
        numbers: Mapping[str, Any],
    ) -> "QuadraturePosterior":
        """The posterior that had this `state`."""
        integral = Integral.restored(priors, data.batch, arrays, float(numbers["tolerance"]))
        shape = int(numbers["chains"]), int(numbers["draws"])
        return cls(data, integral, shape, int(numbers["random_seed"]))

    def __reduce__(self) -> tuple:
        kept = {"warnings": self.warnings, "keeps_log_likelihood": self.keeps_log_likelihood}
        return self.restored, (self.data, self.priors, *self.state()), kept

    @property
    def grid(self) -> Grid:
        grids = self._integral.grids
        with np.errstate(all="ignore"):
            return next(grids.grids(grids.layouts, np.arange(1)))

    @cached_property
    def draws(self) -> dict[str, Array]:  # type: ignore[override]
        surface, rng = self._integral.grids.surface, np.random.default_rng(self.random_seed)
        with np.errstate(all="ignore"):
            points, error = draw(surface, self.grid, int(np.prod(self._shape)), rng)
        if error > 0.01:
            message = f"The draws may misplace {error:.0%} of the posterior. The estimates and "
            warn(message + "intervals do not rest on them.", ConvergenceWarning)
        return surface.parameters(points.reshape(*self._shape, -1), np.zeros((), int))

    @property
    def log_evidence(self) -> float:
        """The log of the probability of the data, averaged over the priors.

        It leaves out the constant of the censoring scheme. A prior that is cut off is scaled up
        to a mass of 1.
        """
        value, error, failed = (x[0] for x in self._integral.log_evidence)
        if not error < _HOPELESS:
            raise EstimationError(
                f"The evidence needs the mass that remains of the cut-off priors ({self.priors}), "
                "and that could not be integrated. Use narrower priors."
            )
        if failed:
            warn(f"The log evidence may be off by about {error:.1g}.", ConvergenceWarning)
        return float(value)

    @cached_property
    def diagnostics(self) -> dict[str, dict[str, float]]:
        """By parameter: the integration error of its mean and SD, as a share of the SD."""
        errors = np.max([each.error[0] for each in self._moments], axis=0)
        return {"error": self.family.named(errors.clip(min=self._integral.error[0]).tolist())}

    @cached_property
    def _moments(self) -> tuple[Checked, Checked]:
        parameters = Parameters(self.family)
        return self._integral.estimate(parameters), self._integral.sd(parameters)

    def _typical_points(self) -> Array:
        grid = self.grid
        nodes = np.searchsorted(grid.weights.cumsum(), (np.arange(200) + 0.5) / 200)
        return grid.points.reshape(-1, len(grid.axes))[nodes]

    def estimate(self, loss: Loss | None = None) -> dict[str, float]:
        return self.family.named(self._estimate(Parameters(self.family), loss).tolist())

    def answer(
        self,
        quantity: Quantity,
        *,
        level: float = 0.95,
        method: str = "equal-tailed",
        loss: Loss | None = None,
    ) -> tuple[Array, Array, Array]:
        loss, limits = require_loss(loss), self._integral.interval(quantity, level, method)
        for doubt in self._doubts("credible interval", quantity, limits, _ADVICE):
            warn(doubt, ConvergenceWarning)
        return self._estimate(quantity, loss), limits.value[0, 0], limits.value[1, 0]

    def _estimate(self, quantity: Quantity, loss: Loss | None) -> Array:
        loss = require_loss(loss)
        found = self._integral.estimate(quantity, loss)
        if isinstance(loss, SquaredError) and (found.failed | np.isinf(found.value)).any():
            found = self._without_the_far_tail(quantity, found)
        unknown = np.isnan(found.value[0])
        reason = "is NaN: a formula overflows on part of the posterior"
        self._warn_of(unknown, quantity, loss, reason)
        infinite = self._warn_of_infinite(quantity, loss, np.where(unknown, 0.0, found.value[0]))
        finite = found._replace(failed=found.failed & ~infinite & ~unknown)
        advice = f"Its expectation may be infinite. {self._remedy(loss)}"
        for doubt in self._doubts(f"estimate under {loss}", quantity, finite, advice):
            warn(doubt, EstimateWarning)
        return found.value[0]

    def _without_the_far_tail(self, quantity: Quantity, found: Checked) -> Checked:
        """Replace means that only a negligible tail ruins, as a Weibull shape near 0 does."""
        wider, narrower = self._integral.trimmed_means(quantity, (_NEGLIGIBLE, 100 * _NEGLIGIBLE))
        steady = np.isfinite(wider) & np.isclose(wider, narrower, rtol=0.01, atol=0)
        ruined = steady & (found.value[0] > 1.1 * wider) & (wider > 0)
        reason = (
            f"leaves out the highest {_NEGLIGIBLE:g} of the posterior, which would make its "
            "expectation far larger or infinite"
        )
        self._warn_of(ruined, quantity, SquaredError(), reason)
        return found._replace(
            value=np.where(ruined, wider, found.value), failed=found.failed & ~ruined
        )

    def _doubts(self, what: str, quantity: Quantity, found: Checked, advice: str) -> list[str]:
        """The failed checks in words, but for those that only repeat the posterior's own."""
        failed = found.failed[0] & ~(found.error[0] <= 10 * self._integral.error[0])
        if not failed.any():
            return []
        names, error = (
            ", ".join(np.array(quantity.labels)[failed][:5]),
            found.error[0, failed].max(),
        )
        if np.isinf(found.value[..., 0, failed]).all():
            return [f"For {names}, the {what} is infinite. {self._remedy(SquaredError())}"]
        size = f"off by about {error:.1g} posterior SDs" if error < _HOPELESS else "far off"
        return [f"For {names}, the {what} did not settle on the grid, and may be {size}. {advice}"]

    def provenance(self) -> str:
        return (
            f"From a grid of {self.grid.weights.size:,} nodes. error: a cautious estimate of the "
            "integration error of the mean and the SD, as a share of the SD."
        )

    def summary(self, *, level: float = 0.95) -> "Table":
        import pandas as pd

        from bayeslife.tables import Table

        parameters, (mean, sd) = Parameters(self.family), self._moments
        limits, heavy = self._integral.interval(parameters, level), self._remedy(SquaredError())
        found = {"estimate": mean.value[0], "sd": sd.value[0]}
        found |= {"lower": limits.value[0, 0], "upper": limits.value[1, 0]}
        found["error"] = list(self.diagnostics["error"].values())
        frame = pd.DataFrame(np.transpose([*found.values()]), [*self.family.names], [*found])
        doubts = [
            *self._doubts("mean", parameters, mean, f"It may be infinite. {heavy}"),
            *self._doubts("SD", parameters, sd, f"It may be infinite. {heavy}"),
            *self._doubts("credible interval", parameters, limits, _ADVICE),
        ]
        note = f"Posterior means and {100 * level:g}% equal-tailed intervals. {self.provenance()}"
        warnings = (f"Warning: {text}" for text in (*self.warnings, *doubts))
        return Table.of(frame, self.describe(), [note, *warnings])
