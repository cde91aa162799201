"""Closed forms of a family's properties, and those that all gamma mixtures share."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayeslife.families.space import Values
from bayeslife.kernels.special import (
    Tensor,
    as_float,
    at_least,
    log_between,
    log_gamma_ratio,
    log_gamma_tail,
)


class Exact(NamedTuple):
    """Optional formulas, each taking the parameters last, as one mapping.

    Where a formula is absent or gives NaN, the property is integrated numerically.
    """

    mean: Callable[[Values], Tensor] | None = None  # where the other moments have no formula
    log_moment: Callable[[Tensor, Values], Tensor] | None = None  # log E[X^r]
    # log E[X^r; X <= x] and log E[X^r; X > x], from (x, r, parameters), for x from 0 to infinity
    log_moment_below: Callable[[Tensor, Tensor, Values], Tensor] | None = None
    log_moment_above: Callable[[Tensor, Tensor, Values], Tensor] | None = None
    entropy: Callable[[Values], Tensor] | None = None
    cgf: Callable[[Tensor, Values], Tensor] | None = None
    cf_real: Callable[[Tensor, Values], Tensor] | None = None
    cf_imaginary: Callable[[Tensor, Values], Tensor] | None = None


def of_gammas(
    parts: Callable[[Values], list[tuple[Tensor, Tensor]]], rate: Callable[[Values], Tensor]
) -> Exact:
    """For a mixture of gammas with a common rate. `parts` gives each one's weight and shape."""

    def mixed(term: Callable[[Tensor], Tensor], p: Values) -> Tensor:
        logs = (pt.log(as_float(weight)) + term(as_float(shape)) for weight, shape in parts(p))
        return reduce(pt.logaddexp, logs)

    def log_moment(r: Tensor, p: Values, tail: Callable = lambda shape: 0.0) -> Tensor:
        return mixed(lambda k: log_gamma_ratio(k, r) + tail(k + r), p) - r * pt.log(rate(p))

    def side(upper: bool) -> Callable[[Tensor, Tensor, Values], Tensor]:
        return lambda x, r, p: log_moment(
            r, p, lambda shape: log_gamma_tail(shape, rate(p) * x, upper=upper)
        )

    def cgf(t: Tensor, p: Values) -> Tensor:
        exponential = -pt.log1p(-t / rate(p))
        # Close to t = 0 the sum is close to 1, and only its excess has all the digits.
        excess = sum(weight * pt.expm1(shape * exponential) for weight, shape in parts(p))
        value = pt.switch(abs(excess) < 0.5, pt.log1p(excess), mixed(lambda k: k * exponential, p))
        return pt.switch(t < rate(p), value, np.inf)

    def cf(wave: Callable[[Tensor], Tensor]) -> Callable[[Tensor, Values], Tensor]:
        return lambda t, p: sum(
            weight
            * pt.exp(-k / 2 * pt.log1p((t / rate(p)) ** 2))
            * wave(k * pt.arctan(t / rate(p)))
            for weight, k in parts(p)
        )

    return Exact(None, log_moment, side(False), side(True), None, cgf, cf(pt.cos), cf(pt.sin))


def of_power(
    base: Exact,
    exponent: Callable[[Values], Tensor],
    log_scale: Callable[[Values], Tensor] = lambda p: 0.0,
) -> Exact:
    """For X, where (X / scale)^exponent has the closed forms `base`."""

    def log_moment(r: Tensor, p: Values) -> Tensor:
        assert base.log_moment
        return r * log_scale(p) + base.log_moment(r / exponent(p), p)

    def side(formula: Callable | None) -> Callable | None:
        def partial(x: Tensor, r: Tensor, p: Values) -> Tensor:
            assert formula
            raised = pt.exp(exponent(p) * (pt.log(x) - log_scale(p)))
            value = r * log_scale(p) + formula(raised, r / exponent(p), p)
            return pt.switch((x > 0) & (raised < 1e-300), np.nan, value)

        return partial if formula else None

    return Exact(
        log_moment=log_moment if base.log_moment else None,
        log_moment_below=side(base.log_moment_below),
        log_moment_above=side(base.log_moment_above),
    )


def of_weibull(shape: Callable[[Values], Tensor], scale: Callable[[Values], Tensor]) -> Exact:
    """For a Weibull, which is a power of the exponential."""
    unit = of_gammas(lambda p: [(1.0, 1.0)], lambda p: as_float(1.0))
    return of_power(unit, shape, lambda p: pt.log(scale(p)))._replace(
        entropy=lambda p: 1 + np.euler_gamma * (1 - 1 / shape(p)) + pt.log(scale(p) / shape(p))
    )


def of_window(
    base: Exact,
    window: Callable[[Values], tuple[Tensor, Tensor]],
    log_mass: Callable[[Values], Tensor],
) -> Exact:
    """For a family confined to a window, to which the base gives the probability exp(log_mass)."""
    whole, below, above = base.log_moment, base.log_moment_below, base.log_moment_above
    if not (whole and below and above):
        return Exact()

    def between(a: Tensor, b: Tensor, r: Tensor, p: Values) -> Tensor:
        lower, upper = (at_least(as_float(end), 0.0) for end in window(p))
        a, b, total = pt.clip(a, lower, upper), pt.clip(b, lower, upper), whole(r, p)
        share = log_between(
            lambda x: below(x, r, p) - total, lambda x: above(x, r, p) - total, a, b
        )
        # The logs of a window very far out are too large to be subtracted.
        return pt.switch(log_mass(p) > -1e5, total + share - log_mass(p), np.nan)

    start, end = as_float(0.0), as_float(np.inf)
    return Exact(
        log_moment=lambda r, p: between(start, end, r, p),
        log_moment_below=lambda x, r, p: between(start, x, r, p),
        log_moment_above=lambda x, r, p: between(x, end, r, p),
    )
