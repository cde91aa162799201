"""Conditions on columns, such as ``volts < 300 and design == 'A'``.

Python's parser finds the structure of a condition, but nothing of it is compiled or run: the few
kinds of node that are allowed are interpreted here.
"""

import ast
import operator
import re
from functools import reduce
from typing import Any

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.columns import Columns, column_named, is_text, levels_of
from bayeslife.data.naming import names_mode
from bayeslife.errors import DataError, DataWarning, warn
from bayeslife.text import listing, quote

_NAME = r"[^\W\d][\w.]*"
# Inside quotes or backticks, the mark itself is written twice.
_TOKEN = re.compile(
    rf"""(?P<quoted>(?:`[^`]*`)+|(?:"[^"]*")+|(?:'[^']*')+)|(?<![\w.])(?P<name>{_NAME})"""
    r"|[=!<>]?=|&&?|\|\|?|[#\\]"
)
_SPELLINGS = {"=": "==", "&": "and", "&&": "and", "|": "or", "||": "or", "#": "?", "\\": "?"}
_SPELLINGS |= {word: word for word in ("and", "or", "not", "in")} | {"true": "1", "false": "0"}
_ORDERINGS = {ast.Lt: operator.lt, ast.LtE: operator.le, ast.Gt: operator.gt, ast.GtE: operator.ge}
# Truth is 1 or 0, or this where a number is missing. "and" then takes the least of its parts,
# "or" the greatest, and "not" leaves it undecided.
_UNDECIDED = 0.5


def rows_where(condition: str, columns: Columns) -> Array:
    """For each row, whether it meets the condition. At least one does."""
    if not isinstance(condition, str):
        raise DataError(f"A condition is text such as 'volts < 300', not {condition!r:.60}.")
    reading = _Condition(condition, columns)
    try:
        truth = reading.truth(ast.parse(reading.source, mode="eval").body)
    except (SyntaxError, RecursionError, MemoryError, OverflowError):
        raise DataError(
            f"The condition {quote(condition)} is not understood. Compare a column with a value by "
            "==, !=, <, <=, >, >= or in (...), and join comparisons with and, or and not, as in "
            "volts < 300 and design == 'A'. Put `backticks` around a name with spaces or signs."
        ) from None
    if not (truth == 1).any():
        held = " ".join(_contents(name, columns) for name in reading.used)
        raise DataError(f"No row meets the condition {quote(condition)}. {held}")
    for doubt in reading.doubts:
        warn(doubt, DataWarning)
    if undecided := (truth == _UNDECIDED).sum():
        message = f"Left out {undecided:,} of the rows: they lack a number for {quote(condition)}."
        warn(message, DataWarning)
    for name in filter(names_mode, reading.used):
        message = (
            f"Choosing rows by {name!r} leaves units out for how they ended, which biases the "
            "lives. To study one failure mode, keep all rows and censor the other modes: read the "
            f"data with status={name!r}, and that mode as failure_code=."
        )
        warn(message, DataWarning)
    return truth == 1


def written(name: str, comparison: str, value: Any) -> str:
    """The text of the condition that compares a column with a value."""
    if not re.fullmatch(_NAME, name) or name.lower() in _SPELLINGS:
        name = "`" + name.replace("`", "``") + "`"
    text = '"' + value.replace('"', '""') + '"' if isinstance(value, str) else repr(value)
    return f"{name} {comparison} {text.removesuffix('.0')}"


def _contents(name: str, columns: Columns) -> str:
    return f"{name!r} holds {listing([repr(x) for x in levels_of(columns[name])[0]])}."


class _Condition:
    """A condition in which each name and each text has given way to a symbol."""

    def __init__(self, text: str, columns: Columns) -> None:
        self.columns = columns
        self.names: dict[str, str] = {}
        self.texts: dict[str, str] = {}
        self.used: dict[str, None] = {}
        self.doubts: list[str] = []
        self.source = " ".join(_TOKEN.sub(self._symbol, text).split())

    def _symbol(self, token: re.Match[str]) -> str:
        text, mark, symbol = token[0], token[0][0], f"_{token.start()}"
        if token["quoted"]:
            (self.names if mark == "`" else self.texts)[symbol] = text[1:-1].replace(2 * mark, mark)
        elif token["name"] and text.lower() not in _SPELLINGS:
            self.names[symbol] = text
        else:
            symbol = _SPELLINGS.get(text.lower(), text)
        return f" {symbol} "

    def truth(self, node: ast.expr) -> Array:
        match node:
            case ast.BoolOp(op, parts):
                join = np.minimum if isinstance(op, ast.And) else np.maximum
                return reduce(join, map(self.truth, parts))
            case ast.UnaryOp(ast.Not() | ast.Invert(), part):
                return 1 - self.truth(part)
            case ast.Compare(first, ops, others):
                return reduce(np.minimum, map(self._compare, [first, *others], ops, others))
        raise SyntaxError

    def _compare(self, left: ast.expr, op: ast.cmpop, right: ast.expr) -> Array:
        if isinstance(op, ast.In | ast.NotIn):
            choices = right.elts if isinstance(right, ast.Tuple | ast.List | ast.Set) else [right]
            if not choices:
                raise SyntaxError
            found = reduce(np.maximum, (self._compare(left, ast.Eq(), each) for each in choices))
            return found if isinstance(op, ast.In) else 1 - found
        if isinstance(op, ast.NotEq):
            return 1 - self._compare(left, ast.Eq(), right)
        one, two = self._value(left), self._value(right)
        names = [name for x in (left, right) if (name := self.names.get(getattr(x, "id", "")))]
        if not names:
            raise SyntaxError
        if not is_text(one) and not is_text(two):
            holds = _ORDERINGS.get(type(op), operator.eq)(one, two)
            return np.where(np.isnan(one) | np.isnan(two), _UNDECIDED, holds)
        if is_text(one) != is_text(two) or not isinstance(op, ast.Eq):
            raise DataError(
                f"{_contents(names[0], self.columns)} Compare numbers with numbers, and text with "
                "text in quotes. Text can only be equal or not."
            )
        if not (equal := one == two).any() and len(names) == 1:
            held = _contents(names[0], self.columns)
            self.doubts.append(f"No row has {(two if one.ndim else one).item()!r}: {held}")
        return equal.astype(float)

    def _value(self, node: ast.expr) -> Array:
        match node:
            case ast.Name(symbol) if symbol in self.texts:
                return np.array(self.texts[symbol], object)
            case ast.Name(symbol) if symbol in self.names:
                self.used[self.names[symbol]] = None
                try:
                    return column_named(self.columns, self.names[symbol])
                except DataError as error:
                    raise DataError(f"{error} A value that is text needs quotes.") from None
            case ast.Constant(int() | float() as number):
                return np.array(float(number))
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
                return np.array(-float(number))
        raise SyntaxError
