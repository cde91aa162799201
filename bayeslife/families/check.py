"""A numeric check that a family's formulas describe one and the same distribution."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife.checks import Array, Seed, generator
from bayeslife.errors import DataError
from bayeslife.families import inversion
from bayeslife.families.catalogue import family_of
from bayeslife.families.distribution import Distribution, distribution
from bayeslife.families.family import Family
from bayeslife.families.parameters import Parameter
from bayeslife.families.properties.law import quietly
from bayeslife.families.properties.quadrature import integrate
from bayeslife.text import prints_legibly

_POINTS = 12
_TOLERANCE = 1e-6
_SHARES = np.concatenate([[1e-4, 1e-3], np.linspace(0.01, 0.99, 50), [0.999, 0.9999]])


@prints_legibly
@dataclass(frozen=True)
class FamilyCheck:
    """What `check_family` found. It is true if nothing is wrong.

    Attributes
    ----------
    problems : tuple of str
        Each kind of fault once, with the parameters at which it first showed.
    """

    family: Family
    n_points: int
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """Whether no problem was found."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.ok:
            points = "1 set" if self.n_points == 1 else f"{self.n_points} sets"
            return f"{self.family}: no problem found at {points} of parameters."
        return "\n- ".join([f"{self.family} is not a valid family as written:", *self.problems])


def check_family(family: Any, /, *, random_seed: Seed = 0, **parameters: Any) -> FamilyCheck:
    """Check that a family's formulas make a distribution, and agree with each other.

    The survival function must fall from 1 to 0 across the support. The density must integrate
    to 1 and be the slope of the CDF. `log_cdf` and `inverse_cumulative_hazard`, where given, must
    match the survival function.

    Parameters
    ----------
    family : Family or str
    random_seed : int, optional
    **parameters : float or array, optional
        Where to check. A parameter that is left out is drawn 12 times from its typical range,
        which is safer than one round value: a wrong power of theta does not show at theta = 1.

    Returns
    -------
    FamilyCheck
        It prints what is wrong in words, lists that as ``problems``, and is true if nothing is.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.check_family("xgamma")
    xgamma: no problem found at 12 sets of parameters.
    """
    family = family_of(family)
    batch = typical(family, random_seed, **parameters)
    problems: dict[str, str] = {}
    for _, d in batch._each(batch._shape):
        where = ", ".join(f"{name} = {value:.4g}" for name, value in d.params.items())
        for kind, fault in _faults(d):
            problems.setdefault(kind, f"At {where}, {fault}")
    return FamilyCheck(family, int(np.prod(batch._shape)), tuple(problems.values()))


def typical(family: Family, random_seed: Seed, /, **given: Any) -> Distribution:
    """A batch with ordinary, valid values for the parameters that are not given."""
    if not (missing := [name for name in family.names if name not in given]):
        return distribution(family, **given)
    rng = generator(random_seed)
    try:
        columns = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in given.values()))
    except (TypeError, ValueError) as error:
        raise DataError(f"The parameters must be numbers or arrays of one shape: {error}") from None
    size = max([_POINTS, *(x.size for x in columns)])
    values = {name: np.resize(x, 20 * size) for name, x in zip(given, columns, strict=True)}
    values |= {name: _draw(family.parameters[name], rng, 20 * size) for name in missing}
    valid = Distribution(family, values)._valid
    chosen = np.flatnonzero(valid)[:size] if valid.any() else [0]
    return distribution(family, **{name: x[chosen] for name, x in values.items()})


def _draw(parameter: Parameter, rng: np.random.Generator, size: int) -> Array:
    lower, upper = parameter.lower, parameter.upper
    if parameter.typical:
        return rng.uniform(*parameter.typical, size)
    if np.isfinite(upper - lower):
        return lower + (upper - lower) * rng.uniform(0.1, 0.9, size)
    if np.isinf([lower, upper]).all():
        return rng.uniform(-1.5, 1.5, size)
    distance = np.exp(rng.uniform(np.log(0.4), np.log(4), size))
    return lower + distance if np.isfinite(lower) else upper - distance


@quietly
def _faults(d: Distribution) -> list[tuple[str, str]]:
    """Each fault's kind and wording. Quantiles mean nothing until survival is sound."""
    lower, upper = d.support()
    if not lower < upper:
        return [("support", f"the support runs from {lower:g} to {upper:g}, so it is empty.")]
    faults = list(_survival_faults(d))
    return faults or list(_disagreements(d))


def _survival_faults(d: Distribution) -> Iterator[tuple[str, str]]:
    lower, upper = d.support()
    y = np.sinh(np.linspace(-1, 1, 4001) * np.arcsinh(690))
    times = inversion.time_along(d.family, y, *d.params.values())
    times = np.unique(times[(times > lower) & (times < upper)])
    survival = np.exp(d._evaluate("rough_logsf", times))
    # A formula may overflow far out, where nothing is left.
    known = np.flatnonzero(survival < np.inf)
    if not len(known):
        yield "nan", "log_survival is NaN at every time."
        return
    if len(gaps := np.flatnonzero(np.diff(known) > 1)):
        before, after = survival[known[gaps]], survival[known[gaps + 1]]
        if len(real := gaps[(before > 1e-12) & (after < 1 - 1e-12)]):
            yield "nan", f"log_survival is NaN at time {times[known[real[0]] + 1]:.4g}."
    times, survival = times[known], survival[known]
    if (rises := np.diff(survival) > 1e-9).any():
        yield (
            "rises",
            (
                f"survival rises at time {times[np.argmax(rises)]:.4g}, but it can only fall. "
                "log_survival must be log P(X > x), not the log of the CDF."
            ),
        )
        return
    start = times[0] if abs(times[0] - lower) > 1e-9 else lower
    if _stops_short(survival[0] - 1, survival[min(2, len(known) - 1)] - 1):
        yield (
            "start",
            (
                f"survival starts from {survival[0]:.6g} at time {start:.4g}, not from 1. "
                "If the distribution begins at another time, say so with support=."
            ),
        )
    if _stops_short(survival[-1], survival[max(-3, -len(known))]):
        yield (
            "end",
            (
                f"survival ends at {survival[-1]:.6g} at time {times[-1]:.4g}, not at 0, "
                "so some units never fail."
            ),
        )


def _stops_short(last: float, earlier: float) -> bool:
    """Whether a gap is left that is not simply still closing where the floats run out."""
    return abs(last) > _TOLERANCE and not abs(last) < min(0.999 * abs(earlier), 0.1)


def _disagreements(d: Distribution) -> Iterator[tuple[str, str]]:
    family, levels = d.family, -np.log1p(-_SHARES)
    # Everything is compared with log_survival alone.
    plain = Distribution(family.once("plain", lambda: _plain(family)), d.params)
    times = plain.inverse_cumulative_hazard(levels)
    # Quantiles that rounding has put on an end of the support say nothing.
    usable = np.abs(plain.cumulative_hazard(times) / levels - 1) < 1e-8
    if usable.mean() < 0.5:
        yield "jump", "survival drops in a step, but a lifetime must have a density."
        return
    times, levels = times[usable], levels[usable]
    plain_with_density = Distribution(
        family.once("dense", lambda: _plain(family, log_density=family.log_density)), d.params
    )
    total = integrate(plain_with_density, lambda *_: (0.0, 1.0)).value
    if not abs(total - 1) < 10 * _TOLERANCE:
        yield "integral", f"the density integrates to {total:.6g}, not to 1."
    pairs = {
        "density": (
            "the density is {:.6g}, but the slope of the survival function gives {:.6g}",
            d.pdf(times),
            _slope(plain, times),
        ),
        "cdf": (
            "log_cdf gives a CDF of {:.6g}, but 1 - survival is {:.6g}",
            d.cdf(times),
            plain.cdf(times),
        ),
    }
    if family.inverse_cumulative_hazard:
        pairs["inverse"] = (
            "inverse_cumulative_hazard disagrees with log_survival: the time that it returns "
            "has a cumulative hazard of {:.6g} in place of {:.6g}",
            plain.cumulative_hazard(d.inverse_cumulative_hazard(levels)),
            levels,
        )
    for kind, (wording, found, expected) in pairs.items():
        error = np.nan_to_num(np.abs(found / expected - 1), nan=np.inf)
        if error.max() > _TOLERANCE:
            at = np.argmax(np.minimum(error, 1e3))
            yield kind, f"time {times[at]:.4g}: {wording.format(found[at], expected[at])}."


def _plain(family: Family, **formulas: Any) -> Family:
    return Family(
        family.name, family.parameters, family.log_survival, support=family.support, **formulas
    )


def _slope(d: Distribution, times: Array) -> Array:
    return -d._evaluate("rough_logsf", times, 1) * d.sf(times)
