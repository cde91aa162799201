"""The numbers that a formula makes of the columns of data, and of any other conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.columns import Columns, column_named, is_text, levels_of
from bayeslife.errors import DataError
from bayeslife.models.formulas import Factor, Term, terms_of, text_of
from bayeslife.text import listing, quote

_MOST_COEFFICIENTS = 40  # the Hessian's formula grows with their square


@dataclass(frozen=True)
class Regressor:
    """What one coefficient multiplies: a term, with a level for each of its categories.

    It is counted from `centre`, which is among the data. `step` is a power of ten near its spread.
    """

    term: Term
    levels: tuple[Any, ...]
    centre: float = 0.0
    step: float = 1.0

    @property
    def label(self) -> str:
        pairs = zip(self.term, self.levels, strict=True)
        return ":".join(
            x.text + ("" if level is None else f"[{shown(level)}]") for x, level in pairs
        )

    def values(self, columns: Columns) -> Array:
        found: Any = 1.0
        for factor, level in zip(self.term, self.levels, strict=True):
            own = factor.values(columns)
            found = found * (own if level is None else own == level)
        return found - self.centre


@dataclass(frozen=True, eq=False)
class Design:
    """A formula on the `columns` of some data, whose rows stand for `weights` units each."""

    formula: str
    columns: Columns
    weights: Array

    @property
    def terms(self) -> tuple[Term, ...]:
        return terms_of(self.formula)

    @cached_property
    def factors(self) -> list[Factor]:
        return list({factor.text: factor for term in self.terms for factor in term}.values())

    @cached_property
    def levels(self) -> dict[str, list]:
        """Of each category, in order. The first is the baseline."""
        for factor in self.factors:
            _require_values(factor, self.columns, "in row {} of the data (counting from 0)")
        categories = (x for x in self.factors if x.is_category(self.columns))
        used = self.weights > 0
        return {x.text: sorted(levels_of(x.values(self.columns)[used])[0]) for x in categories}

    @cached_property
    def regressors(self) -> list[Regressor]:
        found = [each for term in self.terms for each in self._of_term(term)]
        if len(found) > _MOST_COEFFICIENTS:
            raise DataError(
                f"{quote(self.formula)} has {len(found):,} coefficients on these data; the limit "
                f"is {_MOST_COEFFICIENTS}. Does a column hold numbers as text, or names of units?"
            )
        return [self._centred(each) for each in found]

    def _of_term(self, term: Term) -> Iterator[Regressor]:
        present = {frozenset(x.text for x in each) for each in ((), *self.terms)}
        choices = []
        for factor in term:
            levels = self.levels.get(factor.text, [None])
            if len(levels) == 1 and factor.text in self.levels:
                raise _constant(factor.text, levels[0])
            # The baseline needs no coefficient where the term without this factor stands for it.
            implied = frozenset(x.text for x in term if x is not factor) in present
            choices.append(levels[1:] if implied and len(levels) > 1 else levels)
        return (Regressor(term, levels) for levels in product(*choices))

    def _centred(self, raw: Regressor) -> Regressor:
        values, shares = raw.values(self.columns), self.weights / self.weights.sum()
        mean = float(np.einsum("r,r", shares, values))
        spread = np.sqrt(np.einsum("r,r", shares, (values - mean) ** 2))
        if not spread > 1e-10 * abs(mean):
            if len(raw.term) == 1:
                raise _constant(raw.label, self.columns[raw.term[0].columns[0]][shares > 0][0])
            raise DataError(f"The test has no units that would show the effect of {raw.label}.")
        if None not in raw.levels:
            return raw
        exponent = round(np.log10(spread))
        return Regressor(raw.term, raw.levels, round(mean, 1 - exponent), 10.0**exponent)

    def require_known(self, columns: Columns) -> None:
        """Refuse conditions under which a regressor has no value."""
        for factor in self.factors:
            _require_values(factor, columns, "in these conditions")
            known = self.levels.get(factor.text)
            for level in levels_of(factor.values(columns))[0] if known else ():
                if level not in (known or ()):
                    raise DataError(
                        f"The data have no {factor.columns[0]} {level!r}, so they say nothing of "
                        f"it. They have {listing([repr(x) for x in known or ()], 12)}."
                    )

    def require_full_rank(self) -> None:
        """Refuse a regressor that the constant and those before it add up to."""
        used = self.weights > 0
        matrix = np.array([np.ones(len(used)), *(x.values(self.columns) for x in self.regressors)])
        matrix = matrix if used.all() else matrix[:, used]
        matrix /= np.sqrt(np.einsum("ir,ir->i", matrix, matrix))[:, None]
        if np.linalg.eigvalsh(matrix @ matrix.T)[0] > 1e-8:  # far quicker, and mostly enough
            return
        triangle = np.linalg.qr(matrix.T, mode="r")
        for i, each in enumerate(self.regressors, 1):
            if i >= len(triangle) or abs(triangle[i, i]) < 1e-8:
                shares = np.linalg.solve(triangle[:i, :i], triangle[:i, i])[1:]
                tied = zip(self.regressors, shares, strict=False)
                others = [x.label for x, share in tied if abs(share) > 1e-6]
                raise DataError(
                    f"{each.label} is collinear with {listing(others) or 'the constant'}: in these "
                    "data they change only together, so their effects cannot be told apart. Leave "
                    f"{text_of(each.term)} out of the formula, or test more combinations."
                    + " Write an interaction of groups as a * b."
                    * (len(each.term) > 1)
                )


def shown(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _constant(label: str, value: Any) -> DataError:
    return DataError(
        f"{label} has only one level in these data ({shown(value)}), so its effect cannot be "
        "estimated. Leave it out of the formula."
    )


def _require_values(factor: Factor, columns: Columns, place: str) -> None:
    for name in factor.columns:
        column = column_named(columns, name)
        if (missing := column == "" if is_text(column) else np.isnan(column)).any():
            raise DataError(
                f"{name!r} has no value {place.format(missing.argmax())}. Fill it in, or leave "
                "such rows out with where."
            )
    if not factor.is_category(columns) and not (fine := np.isfinite(factor.values(columns))).all():
        row = fine.argmin()
        held = ", ".join(f"{name} = {shown(columns[name][row])}" for name in factor.columns)
        raise DataError(f"{factor.text} has no finite value {place.format(row)}, where {held}.")
