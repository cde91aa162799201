"""Families in which some parameters are held at known values."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from bayeslife.errors import DataError
from bayeslife.families import inversion
from bayeslife.families.exact import Exact
from bayeslife.families.family import Family
from bayeslife.families.parameters import Formula, Parameter, Standard, call
from bayeslife.families.space import Values
from bayeslife.kernels.kernel import Kernel
from bayeslife.kernels.special import Tensor, as_float

type Held = tuple[tuple[str, float], ...]


@lru_cache(maxsize=128)
def fixing_of(base: Family, held: Held) -> Family:
    values = dict(held)
    free = {name: each for name, each in base.parameters.items() if name not in values}

    def whole(p: Values) -> Values:
        return {name: as_float(values[name]) if name in values else p[name] for name in base.names}

    def of_time(expression: Formula) -> Formula:
        return lambda x, **p: expression(x, whole(p))

    def with_held(formula: Formula) -> Formula:
        return lambda *x, **p: call(formula, *x, among={k: as_float(v) for k, v in held} | p)

    def form(standard: Standard | None) -> Standard | None:
        if not standard or not values.keys() & standard.needs:
            return standard
        needs = tuple(name for name in standard.needs if name not in values)
        to, back = with_held(standard.to_parameter), with_held(standard.from_parameter)
        return Standard(standard.label, to, back, needs, standard.domain)

    def parameter(each: Parameter) -> Parameter:
        if default := each.default:
            weight = default.log_weight and with_held(default.log_weight)
            default = replace(default, form=form(default.form), log_weight=weight)
        return replace(each, standard=form(each.standard), default=default)

    def inverse(h: Tensor, p: Values) -> Tensor:
        assert base.inverse_cumulative_hazard
        return base.apply(base.inverse_cumulative_hazard, h, p)

    parameters = {name: parameter(each) for name, each in free.items()}
    confined = _confined(base, values)
    return Family(
        f"{base}({', '.join(f'{name}={x:.15g}' for name, x in held)})",
        parameters | confined,
        of_time(base.inner_logsf),
        log_density=of_time(base.inner_logpdf),
        log_cdf=of_time(base.inner_logcdf) if base.log_cdf else None,
        inverse_cumulative_hazard=of_time(inverse) if base.inverse_cumulative_hazard else None,
        support=base.support and with_held(base.support),
        constraint=base.constraint and (with_held(base.constraint[0]), base.constraint[1]),
        start=None if confined else base.start,
        can_spike_at_zero=base.can_spike_at_zero,
        has_scale=base.has_scale if _are_shapes(base, values) else None,
        frailty=base.frailty if base.frailty in free else None,
        exact=Exact(*(x and _with_whole(x, whole) for x in base.exact)),
        recipe=("fixed", base, held),
    )


def _with_whole(formula: Formula, whole: Formula) -> Formula:
    return lambda *x: formula(*x[:-1], whole(x[-1]))


def _are_shapes(base: Family, values: dict[str, float]) -> bool:
    """Whether the held parameters are known to be the same in every unit of time."""
    defaults = (base.parameters[name].default for name in values)
    return all(each and each.flat and not each.sets_level for each in defaults)


def _confined(base: Family, values: dict[str, float]) -> dict[str, Parameter]:
    """A lone parameter with the smaller domain that the family's constraint leaves it, if any."""
    name, *others = (name for name in base.names if name not in values)
    parameter = base.parameters[name]
    if others or not base.constraint or parameter.standard:
        return {}
    value_at = Kernel(parameter.domain.from_free, 1)

    def valid(x: Any) -> Any:
        return inversion.is_valid(base, *(values.get(each, value_at(x)) for each in base.names))

    probes = np.linspace(-30, 30, 241)
    if (inside := valid(probes)).all():
        return {}
    if not inside.any():
        raise DataError(f"{base.constraint[1]}, and with {values} no {name} meets that.")
    ends = [parameter.lower, parameter.upper]
    for side in (0, -1):
        good, bad = probes[inside][side], probes[side]
        if good != bad:
            for _ in range(60):
                middle = (good + bad) / 2
                good, bad = (middle, bad) if valid(middle) else (good, middle)
            ends[side] = float(value_at(good))
    return {name: Parameter(*ends)}
