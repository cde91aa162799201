"""Formulas such as ``arrhenius(celsius) + log(volts) * design``, and the values of their factors.

formulaic finds the terms. It would run a factor as Python, so that is not left to it: the few kinds
of node that are allowed are interpreted here.
"""

import ast
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.columns import Columns, column_named, is_text
from bayeslife.errors import DataError
from bayeslife.text import quote

KELVIN_PER_EV, ZERO_CELSIUS = 11604.518, 273.15
# What each law adds to its argument to get kelvin.
THERMAL = {"arrhenius": ZERO_CELSIUS, "arrhenius_kelvin": 0.0}
THERMAL |= {"eyring": ZERO_CELSIUS, "eyring_kelvin": 0.0}


def _thermal(zero: float) -> Callable[[Array], Array]:
    return lambda x: np.where(x + zero > 0, KELVIN_PER_EV / (x + zero), np.nan)


FUNCTIONS: dict[str, Callable[..., Array]] = {
    **{name: _thermal(zero) for name, zero in THERMAL.items()},
    "inverse_power": lambda x: -np.log(x),
    "humidity": lambda x: -np.log(x),
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "power": lambda x, exponent: x**exponent,
    "reciprocal": lambda x: 1 / x,
    "I": lambda x: x,
}
_CATEGORIES = ("C", "factor")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_QUOTED = re.compile(r"`([^`]*)`|[^\W\d]\w*(?:\.\w+)+")  # a name that Python would not read
_USUAL = (ZERO_CELSIUS, 700.0)  # the kelvin of most life tests
_FAHRENHEIT = re.compile(r"(?i)fahr|(deg\w*|°|[_ (])f\b")
_LONGEST = 2000


@dataclass(frozen=True)
class Factor:
    """A column, or a function of columns, under the `text` that the user wrote for it."""

    text: str
    node: ast.expr
    symbols: dict[str, str]  # the column that each name in `node` stands for

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(self.symbols.values()))

    @property
    def function(self) -> str:
        """The outermost one, or "" if there is none."""
        return getattr(getattr(self.node, "func", None), "id", "")

    def is_category(self, columns: Columns) -> bool:
        """Text is, and so are numbers within C()."""
        lone = isinstance(self.node, ast.Name)
        return self.function in _CATEGORIES or (lone and is_text(columns[self.columns[0]]))

    def values(self, columns: Columns) -> Array:
        if self.is_category(columns):
            return columns[self.columns[0]]
        with np.errstate(all="ignore"):
            return self.number(self.node, columns)

    def kelvin(self, columns: Columns) -> Array:
        """The temperature in one of the `THERMAL` laws."""
        assert isinstance(self.node, ast.Call)
        return self.number(self.node.args[0], columns) + THERMAL[self.function]

    def number(self, node: ast.expr, columns: Columns) -> Array:
        match node:
            case ast.Name(symbol):
                if is_text(column := column_named(columns, name := self.symbols[symbol])):
                    raise DataError(
                        f"{self.text} needs numbers, but {name!r} holds text, such as "
                        f"{quote(column[0])}."
                    )
                return column.astype(float)
            case ast.Constant(int() | float() as number):
                return np.array(float(number))
            case ast.UnaryOp(ast.USub(), part):
                return -self.number(part, columns)
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](*(self.number(x, columns) for x in (left, right)))
            case ast.Call(ast.Name(name), parts, []) if name in FUNCTIONS:
                if len(parts) == 1 + (name == "power"):
                    return FUNCTIONS[name](*(self.number(x, columns) for x in parts))
        raise DataError(
            f"{quote(self.text)} is not understood. A term holds columns, numbers, + - * / and **, "
            f"and the functions {', '.join(FUNCTIONS)}. power takes a column and an exponent, and "
            "the others one column. C(column) makes groups of numbers."
        )


def wrong_temperatures(factor: Factor, columns: Columns) -> Iterator[str]:
    """A sentence if those in one of the `THERMAL` laws seem to be in another unit."""
    kelvin, law = factor.kelvin(columns), factor.function.removesuffix("_kelvin")
    given = kelvin - THERMAL[factor.function]
    unconverted = any(np.array_equal(given, columns[name]) for name in factor.columns)
    if unconverted and _FAHRENHEIT.search(" ".join(factor.columns)):
        yield f"{factor.text} does not take Fahrenheit. Convert it, as in {law}((F - 32) / 1.8)."
    elif law == factor.function and given.min() > _USUAL[0] and given.max() < _USUAL[1]:
        yield f"{factor.text} takes Celsius, but these look like kelvin. If so, use {law}_kelvin."
    elif law != factor.function and given.min() < _USUAL[0]:
        yield f"{factor.text} takes kelvin, but these look like Celsius. If so, use {law}."


type Term = tuple[Factor, ...]


def text_of(term: Term) -> str:
    return ":".join(factor.text for factor in term)


@lru_cache(maxsize=256)
def terms_of(formula: str) -> tuple[Term, ...]:
    """The terms beside the constant one: main effects first, and then interactions."""
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    if len(formula) > _LONGEST:
        raise DataError(f"A formula may have {_LONGEST:,} characters, not {len(formula):,}.")
    _refuse_false_friends(formula)
    try:
        parsed = list(DefaultFormulaParser().get_terms(formula).root)
    except (FormulaicError, SyntaxError, RecursionError, AttributeError) as error:
        raise DataError(
            f"The formula {quote(formula)} is not understood: {str(error).partition(chr(10))[0]} "
            "Join terms with +, as in arrhenius(celsius) + log(volts), and put `backticks` around "
            "a name with spaces or signs."
        ) from None
    if "1" not in parsed:
        raise DataError(f"{quote(formula)} removes the constant, which the family's scale is.")
    terms = (tuple(_factor(x, formula) for x in term.factors) for term in parsed if term != "1")
    return tuple(sorted(terms, key=len))


def _refuse_false_friends(formula: str) -> None:
    """Between terms these signs are no arithmetic, and x**2 would quietly mean x."""
    bare = re.sub("`[^`]*`", "x", formula)
    while (fewer := re.sub(r"\w\s*\([^()]*\)", "x", bare)) != bare:
        bare = fewer
    if re.search(r"\*\*|[\^/]", re.sub(r"\w\s*\(.*\)", "x", bare)):
        raise DataError(
            f"In the formula {quote(formula)}, write a power as power(x, 2), a reciprocal as "
            "reciprocal(x), and other arithmetic as I(x / y)."
        )
    if re.search("[~|]", bare):
        raise DataError(f"Give the terms alone, with no ~ or |, in place of {quote(formula)}.")


def _factor(parsed: Any, formula: str) -> Factor:
    source = f"`{parsed.expr}`" if parsed.eval_method.name == "LOOKUP" else parsed.expr
    quoted: dict[str, str] = {}

    def symbol(found: re.Match[str]) -> str:
        quoted[name := f"_{found.start()}_"] = found[0] if found[1] is None else found[1]
        return name

    try:
        node = ast.parse(_QUOTED.sub(symbol, source).strip(), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        node = ast.Constant(None)
    called = {id(each.func) for each in ast.walk(node) if isinstance(each, ast.Call)}
    names = [x.id for x in ast.walk(node) if isinstance(x, ast.Name) and id(x) not in called]
    factor = Factor(_as_written(parsed.expr, formula), node, {x: quoted.get(x, x) for x in names})
    match node:
        case ast.Call(ast.Name(name), [ast.Name()], []) if name in _CATEGORIES:
            return factor
    with np.errstate(all="ignore"):  # a trial finds what is not allowed before there are any data
        factor.number(node, dict.fromkeys(factor.columns, np.ones(1)))
    if not names:
        raise DataError(f"The term {quote(factor.text)} names no column.")
    return factor


def _as_written(expression: str, formula: str) -> str:
    """The parser changes spaces and backticks, but a coefficient is known by the user's text."""
    signs = r"[\s`]*".join(map(re.escape, re.sub(r"[\s`]", "", expression)))
    found = re.search(rf"(?<![\w`])`?{signs}`?(?!\w)", formula)
    return found[0] if found and found[0].count("`") % 2 == 0 else expression
