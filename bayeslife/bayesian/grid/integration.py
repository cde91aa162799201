"""The posteriors of a batch of samples by quadrature: evidence, estimates and credible limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayeslife import checks
from bayeslife.answers.quantities import Quantity
from bayeslife.bayesian.grid.marginals import Marginals, credible_limits
from bayeslife.bayesian.grid.mesh import Grid, beside, n_nodes
from bayeslife.bayesian.grid.refinement import LEEWAY, Answer, Grids
from bayeslife.bayesian.grid.surface import Surface
from bayeslife.bayesian.grid.survey import survey
from bayeslife.bayesian.losses import AbsoluteError, Loss, SquaredError, require_loss
from bayeslife.checks import Array
from bayeslife.data.batch import Batch
from bayeslife.errors import DataError, choose, listening
from bayeslife.likelihood.objective import Objective
from bayeslife.models.model import Point
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.modes import log_posterior, posterior_modes
from bayeslife.search.newton import Optimum, maximise

MOST_PARAMETERS = 3
_LIMITS = 5  # the tolerance of credible limits, as a multiple of that of estimates
_NO_MASS = 1e-12  # a share of the posterior on which a quantity need not be computable
_WEIGHTY = 1e-7  # the weight of a node at which a formula's own warnings are passed on
_WEIGHTLESS = 1e-22  # of a node that matters only to an unbounded integrand
_SURVEYED = 500  # samples at once


class Checked(NamedTuple):
    """Numbers with their estimated `error`, and whether that `failed` the check."""

    value: Array
    error: Array
    failed: Array


def integrate(
    prior: JointPrior, batch: Batch, *, tolerance: float = 1e-3, ends: list[Optimum] | None = None
) -> "Integral":
    """The posterior of each sample of a batch. It warns of nothing: read the `failed` flags.

    Parameters
    ----------
    prior : JointPrior
        From `resolve_priors`. Its settings may be arrays, with one value for each sample.
    batch : Batch
    tolerance : float
        The most that an estimate may change, in posterior SDs, on a grid of half the nodes.
        The error that remains is usually far smaller.
    ends : list, optional
        Those of `posterior_modes`, if they are known already.

    Examples
    --------
    >>> import bayeslife as bl
    >>> from bayeslife.priors.defaults import resolve_priors
    >>> from bayeslife.answers.quantities import Parameters
    >>> from bayeslife.models.model import model_of
    >>> model = model_of("exponential")
    >>> batch = Batch.of(*[np.array([[1.0, 2.0], [3.0, 4.0]])] * 2)
    >>> prior = resolve_priors(model, batch, {"rate": bl.GammaPrior(2, 1)})
    >>> integrate(prior, batch).estimate(Parameters(model)).value.round(3).tolist()
    [[1.0], [0.5]]
    """
    _require_few(prior.model)
    tolerance = checks.positive(tolerance, "tolerance")
    peaks = np.stack([end.free for end in ends or posterior_modes(prior, batch)], axis=1)
    surface = Surface(log_posterior(prior, batch))
    return Integral(prior, *_fitted(surface, peaks, tolerance, prior.has_wall), tolerance)


def _require_few(model: Any) -> None:
    if len(model.names) > MOST_PARAMETERS:
        raise DataError(
            f"{model} has {len(model.names)} parameters, and quadrature takes at most "
            f'{MOST_PARAMETERS}. Use method="nuts".'
        )


def _most_nodes(surface: Surface) -> float:
    rows = sum(len(term.weights) for term in surface.objective.terms)
    most = (5e4, 1e6, 2e6)[len(surface.logarithmic) - 1] / (1 if surface.n_samples == 1 else 5)
    return min(max(2e8 / rows, 1e5), most)


def _fitted(
    surface: Surface, ends: Array, tolerance: float, wall: bool
) -> tuple[Grids, Array, Array]:
    """Grids that give each density's integral, with the log of that and its error."""
    n, _, k = ends.shape
    fineness, depth = (4 if k < 3 else 3, 32.0) if tolerance < 1e-3 else (3, 16.0)
    modes, layouts = np.full((n, 1, k), np.nan), np.ones((n, k, 3), dtype=np.int64)
    with np.errstate(all="ignore"):
        found = np.flatnonzero(surface.value(ends[:, 0], np.arange(n)) > -np.inf)
        for start in range(0, len(found), _SURVEYED):
            part = found[start : start + _SURVEYED]
            some, layouts[part] = survey(surface, part, ends[part], fineness, depth)
            extra = max(0, some.shape[1] - modes.shape[1])
            modes = np.concatenate([modes, np.full((n, extra, k), np.nan)], axis=1)
            modes[part, : some.shape[1]] = some
    most = _most_nodes(surface)
    usable = ~np.isnan(modes[:, 0, 0]) & (n_nodes(layouts) <= 2 * most)
    grids = Grids(surface, modes, layouts, usable, most)

    def total(grid: Grid, _: Array) -> tuple[Array, Array]:
        void = None if wall else np.isinf(grid.log_mass)[:, None]
        return grid.log_total[None, :, None], grid.errors(grid.weights[:, None], void)

    answer = grids.settle(total, (1, 1), tolerance)
    grids.layouts, grids.usable = answer.layouts, np.isfinite(answer.values[0, :, 0])
    return grids, answer.values[0, :, 0], answer.error[:, 0]


@dataclass(frozen=True, eq=False)
class Integral:
    """Posteriors on grids, made by `integrate`. Answers have the shape (samples, entries).

    Attributes
    ----------
    log_total, error : (samples,)
        The log of the integral of likelihood times prior density, and its estimated error.
    """

    prior: JointPrior
    grids: Grids
    log_total: Array
    error: Array
    tolerance: float

    def arrays(self) -> dict[str, Array]:
        """All that `restored` needs. The grids themselves follow from the modes and layouts."""
        grids = self.grids
        stored = {"modes": grids.modes, "layouts": grids.layouts, "log_total": self.log_total}
        return stored | {"error": self.error}

    @classmethod
    def restored(
        cls, prior: JointPrior, batch: Batch, arrays: Mapping[str, Any], tolerance: float
    ) -> "Integral":
        modes, total, error = (np.array(arrays[x], float) for x in ("modes", "log_total", "error"))
        surface, layouts = Surface(log_posterior(prior, batch)), np.array(arrays["layouts"], "i8")
        grids = Grids(surface, modes, layouts, np.isfinite(total), _most_nodes(surface))
        return cls(prior, grids, total, error, tolerance)

    @property
    def failed(self) -> Array:
        """For which samples the posterior itself could not be integrated well enough."""
        return ~(self.error <= LEEWAY * self.tolerance)

    def estimate(self, quantity: Quantity, loss: Loss | None = None) -> Checked:
        """The estimates under a loss. Errors are shares of the posterior SD.

        Where the estimate itself is smaller than the SD, they are shares of the estimate.
        """
        loss = require_loss(loss)
        if isinstance(loss, AbsoluteError):  # the median, where the two limits meet
            limits = self.interval(quantity, 1e-9)
            return limits._replace(value=limits.value[0])
        tame = self._is_probability(quantity) and loss.log_integrand(np.zeros(1)) is None
        least = _WEIGHTLESS if tame else 0.0

        def measure(grid: Grid, entries: Array) -> tuple[Array, Array]:
            values, weights, void = self._summands(quantity, grid, entries, least)
            estimate = _expected(loss, values, weights)
            gaps = values - estimate
            unit = np.sqrt(_sum(weights * (values - _sum(weights * values)) ** 2))
            size = np.abs(estimate) if values.min() >= 0 else _sum(weights * np.abs(values))
            unit = np.maximum(np.fmin(unit, size), 1e-9 * size + self._floor(quantity))
            if (tilt := loss.log_integrand(values)) is None:
                terms = weights * gaps / unit
            else:
                slope = np.ptp(np.asarray(loss.log_integrand(np.arange(2.0))))
                tilt = tilt - loss.log_integrand(estimate)
                steep = np.exp(np.log(weights) + tilt) - weights
                terms = np.where(tilt < 1, weights * np.expm1(tilt), steep)
                terms /= np.minimum(slope * unit, 1)
            return estimate.reshape(1, len(values), -1), grid.errors(terms, void)

        answer = self.grids.settle(measure, (1, len(quantity.index)), self.tolerance)
        # Rounding in a long sum must not carry a probability past 1.
        highest = 1.0 if self._is_probability(quantity) else np.inf
        return self._checked(np.minimum(answer.values[0], highest), answer, self.tolerance)

    def sd(self, quantity: Quantity) -> Checked:
        """The posterior standard deviations, with relative errors."""

        def measure(grid: Grid, entries: Array) -> tuple[Array, Array]:
            values, weights, void = self._summands(quantity, grid, entries)
            mean = _sum(weights * values)
            # The square of a value may be out of range.
            size = _sum(weights * np.abs(values)).clip(1e-300, 1e300)
            squares = (np.sqrt(weights) * (values - mean) / size) ** 2
            variance = _sum(squares)
            unit = 2 * variance + 1e-18 + (self._floor(quantity) ** 0.5 / size.clip(1e-100)) ** 2
            errors = grid.errors((squares - weights * variance) / unit, void)
            sd = np.where(np.isinf(mean), np.inf, size * np.sqrt(variance))
            return sd.reshape(1, len(values), -1), errors

        answer = self.grids.settle(measure, (1, len(quantity.index)), self.tolerance)
        return self._checked(answer.values[0], answer, self.tolerance)

    def interval(
        self, quantity: Quantity, level: float = 0.95, method: str = "equal-tailed"
    ) -> Checked:
        """The lower and the upper credible limits, as (2, samples, entries)."""
        level = checks.probability(level)
        shortest = choose(method, {"equal-tailed": False, "hpd": True}, "interval method")

        def measure(grid: Grid, entries: Array) -> tuple[Array, Array]:
            working, natural = self._working(quantity, grid, entries, _WEIGHTLESS)
            limits, rough = credible_limits(Marginals(grid, working), level, shortest, natural)
            errors = np.zeros((*rough.shape, 3))
            errors[..., 2] = rough * (4 if shortest else 1)  # the shortest rests on slopes
            unknown = _sum(np.isnan(working) * grid.weights[:, None]).reshape(rough.shape[:2])
            errors[unknown > self.tolerance * (1 - level)] = np.inf
            return limits, errors

        tolerance = _LIMITS * self.tolerance
        answer = self.grids.settle(measure, (2, len(quantity.index)), tolerance)
        return self._checked(answer.values, answer, tolerance)

    @cached_property
    def log_evidence(self) -> Checked:
        """For each sample. Priors that are cut off are scaled up by the mass that remains."""
        prior, value, error = self.prior, self.log_total, self.error
        stated = [name for name in prior if name not in prior.weak]
        if any(prior.model.constraint or prior.domain(x) != prior[x].support for x in stated):
            alone = Objective(prior.coordinates, prior.edges, (prior.term("free"),))
            starts = np.nan_to_num(self.grids.modes[:, 0])
            ends = maximise(alone, starts, np.arange(len(starts))).free[:, None]
            _, mass, doubt = _fitted(Surface(alone), ends, self.tolerance, prior.has_wall)
            value, error = value - mass, np.maximum(error, doubt)
        return Checked(value, error, ~(error <= LEEWAY * self.tolerance))

    def _checked(self, value: Array, answer: Answer, tolerance: float) -> Checked:
        failed = ~(answer.error <= LEEWAY * tolerance) | self.failed[:, None]
        return Checked(value, answer.error, failed)

    def _floor(self, quantity: Quantity) -> float:
        """A difference too small to matter: for a probability, one far below any risk."""
        return 1e-12 if self._is_probability(quantity) else 1e-300

    def _is_probability(self, quantity: Quantity) -> bool:
        low, high = quantity.limits(self.prior.model)
        return bool(np.all(low == 0) and np.all(high == 1))

    def _working_at(self, quantity: Quantity, points: Array, samples: Array) -> Array:
        surface = self.grids.surface

        def at(points: Array, samples: Array) -> Array:
            return quantity.working(Point.of(self.prior.model, surface.parameters(points, samples)))

        found, (far, nearer) = at(points, samples), surface.beyond_floor(points)
        if far.any():  # what is still on the move at the floor goes to the end of its range
            move = found[far] - at(nearer, samples[far])
            found[far] = np.where(np.abs(move) > 1, move * np.inf, found[far])
        return found

    def _working(
        self, quantity: Quantity, grid: Grid, entries: Array, least: float = 0.0
    ) -> tuple[Array, Callable[[Array], Array]]:
        """Some entries on their working scale, as (samples, entries, *nodes), and the way back."""
        part, n = quantity.part(entries), len(grid.samples)
        points, weights = grid.points.reshape(n, -1, len(grid.axes)), grid.weights.reshape(n, -1)

        def at(nodes: Array) -> Array:
            return self._working_at(part, points[nodes], grid.samples[np.nonzero(nodes)[0]])

        working = np.full((*weights.shape, len(part.index)), np.nan)
        # A formula may fail at the absurd parameters in a grid's corners; that is no news.
        with listening() as complaints:
            working[weights > least] = at(weights > least)
        if complaints:
            at(weights > _WEIGHTY)
        shape = n, -1, *grid.weights.shape[1:]
        return working.swapaxes(1, 2).reshape(shape), lambda x: part.from_working(
            x, self.prior.model
        )

    def _summands(
        self, quantity: Quantity, grid: Grid, entries: Array, least: float = 0.0
    ) -> tuple[Array, Array, Array | None]:
        """Values and weights (samples, entries, *nodes), and the nodes that had to be left out."""
        working, natural = self._working(quantity, grid, entries, least)
        values = np.ascontiguousarray(np.moveaxis(natural(np.moveaxis(working, 1, -1)), -1, 1))
        weights, void = grid.weights[:, None], ~np.isfinite(values)
        if void.any():
            # An expectation is infinite if it is still mounting where the values overflow.
            sizes, endless = np.where(void, 0.0, weights * np.abs(values)), np.isinf(values)
            mounting = sum(_sum(sizes * beside(endless, j)) for j in range(2, values.ndim))
            void &= (_sum(void * weights) < _NO_MASS) | (weights == 0)
            void &= ~endless | (mounting <= _sum(sizes) / 10)
            values, weights = np.where(void, 0.0, values), np.where(void, 0.0, weights)
        return values, weights, None if self.prior.has_wall else void


def _sum(terms: Array) -> Array:
    return terms.sum(axis=tuple(range(2, terms.ndim)), keepdims=True)


def _expected(loss: Loss, values: Array, weights: Array) -> Array:
    """The estimates, in a shape that broadcasts against `values`."""
    if isinstance(loss, SquaredError):
        return _sum(weights * values)
    flat = (x.reshape(*x.shape[:2], -1).T for x in (values, weights))
    return loss.estimate(*flat).T.reshape(*values.shape[:2], *[1] * (values.ndim - 2))
