"""The prior of all of a model's parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.families.parameters import Domain, Formula
from bayeslife.families.space import EDGES
from bayeslife.kernels import Kernel
from bayeslife.kernels.special import Tensor
from bayeslife.likelihood.objective import Term
from bayeslife.models.model import Model
from bayeslife.priors.single import Prior
from bayeslife.text import prints_legibly

type Measure = Literal["stated", "free", "natural"]


@prints_legibly
@dataclass(frozen=True, eq=False)
class JointPrior(Mapping[str, Prior]):
    """Independent priors, by parameter, cut off where the parameters are not valid.

    The priors named in `defaults` are on the parameter's standard form, and the others on the
    parameter itself. `edges` are those of the data, which an estimated limit must stay outside.
    """

    model: Model
    priors: Mapping[str, Prior]
    defaults: frozenset[str]
    edges: tuple[Array, Array]

    def __getitem__(self, name: str) -> Prior:
        return self.priors[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.model.names)

    def __len__(self) -> int:
        return len(self.priors)

    def domain(self, name: str) -> Domain:
        """Where the quantity that has the prior `name` can lie."""
        parameter, support = self.model.parameters[name], self[name].support
        if name in self.defaults:
            return parameter.standard_domain
        lower, upper = max(parameter.lower, support.lower), min(parameter.upper, support.upper)
        if parameter.at_extreme:
            first, last = self.edges
            side = (0, first.min()) if parameter.at_extreme > 0 else (last.max(), np.inf)
            lower, upper = max(lower, side[0]), min(upper, side[1])
        if not lower < upper:
            raise DataError(
                f"The prior for {name}, {self[name]}, gives no probability to the values that "
                f"{name} can take with this family and these data."
            )
        return Domain(float(lower), float(upper))

    @cached_property
    def coordinates(self) -> Model:
        """The model with free coordinates that cover the priors' supports and no more.

        A sampler that met the wall of a bounded prior would diverge there.
        """
        bounded = (
            name
            for name, parameter in self.model.parameters.items()
            if name not in self.defaults
            and (
                self[name].support.lower > parameter.lower
                or self[name].support.upper < parameter.upper
            )
        )
        for name in self:
            self.domain(name)  # refuses a prior that leaves no value possible
        return self.model.narrowed(tuple((name, self.domain(name)) for name in bounded))

    def term(self, measure: Measure) -> Term:
        """The log density, as a term to add to the log-likelihood of `coordinates`.

        "stated" is the density as the priors state it, with no Jacobian, whose maximum is the MAP.
        "free" is the density of the free coordinates. "natural" is that of the parameters, and
        its kernel takes those in place of free coordinates.
        """
        model, n = self.coordinates, len(self)
        settings = [
            np.reshape(x, (1, -1)).astype(float) for name in self for x in self[name].settings
        ]
        key = ("prior", measure, self.defaults, *(self[name].kind for name in self))

        def build(*inputs: Tensor) -> Tensor:
            return self._log_density(measure, inputs[:n], inputs[n : n + 2], iter(inputs[n + 2 :]))

        kernel = model.once(key, lambda: Kernel(build, n + 2 + len(settings), n))
        return Term(kernel, tuple(settings), np.ones((1, 1)))

    def _log_density(self, measure: Measure, point: Any, edges: Any, settings: Iterator) -> Tensor:
        model = self.coordinates
        p = model.named(point) if measure == "natural" else model.from_free(point, edges)
        others = dict(zip(EDGES, edges, strict=True)) | dict(p)
        # The model's own free coordinates reach valid parameters only.
        may_stray = measure == "natural" or (model.constraint and model is not self.model)
        total = pt.switch(model.is_valid(p), 0.0, -np.inf) if may_stray else 0.0
        for (name, parameter), x in zip(model.parameters.items(), point, strict=True):
            if measure == "natural":
                # An estimated limit on the wrong side of the data has no standard form.
                standard = parameter.to_standard(x, others)
                inside = parameter.standard_domain.contains(standard)
                total += pt.switch(inside, 0.0, -np.inf) if parameter.at_extreme else 0.0
            else:
                standard = parameter.standard_domain.from_free(x)
            stated = standard if name in self.defaults else p[name]
            total += self[name].log_density(stated, *(next(settings) for _ in self[name].settings))
            if measure == "free":
                total += parameter.standard_domain.log_slope(x)
            if parameter.standard and measure == ("natural" if name in self.defaults else "free"):
                stretch = _log_slope(parameter.from_standard, standard, others)
                total += stretch if measure == "free" else -stretch
        return total

    def label(self, name: str) -> str:
        """The quantity that has the prior `name`."""
        standard = self.model.parameters[name].standard
        return standard.label if standard and name in self.defaults else name

    def describe(self) -> list[str]:
        """One line for each prior."""
        lines = []
        for name in self:
            cut = self.domain(name) != self[name].support and name not in self.defaults
            remark = (
                " (default)" * (name in self.defaults)
                + f", cut to values {self.domain(name)}" * cut
            )
            label = self.label(name)
            label = label if name in label else f"{name}'s {label}"
            lines.append(f"{label} ~ {self[name]}{remark}")
        return lines

    def __repr__(self) -> str:
        return "; ".join(self.describe())


def _log_slope(function: Formula, at: Tensor, others: Mapping[str, Tensor]) -> Tensor:
    """log |d function / d at|, with the other parameters held still."""
    x, held = pt.dscalar(), {name: pt.dscalar() for name in others}
    slope = pt.grad(function(x, held), x)
    actual = {x: at} | {held[name]: pt.as_tensor_variable(others[name]) for name in others}
    return pt.log(abs(graph_replace(slope, actual, strict=False)))
