"""Cells from Python objects: frames, series, arrays, lists and the values of a worksheet."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import islice, zip_longest
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayeslife import checks
from bayeslife.checks import Array
from bayeslife.errors import DataError
from bayeslife.reading.names import understand
from bayeslife.reading.table import HEAD, TEXT, Grid, check_size, tidy


def from_object(source: Any) -> Grid:
    """The cells of a frame, a mapping of columns, a series, or a sequence of values or rows."""
    if isinstance(source, pd.Series):
        source = source.to_frame("" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return _from_pandas(source)
    if type(source).__module__.startswith("polars"):
        source = source.collect() if hasattr(source, "collect") else source
        series = source.get_columns() if hasattr(source, "get_columns") else [source]
        return from_columns([one.to_numpy() for one in series], [one.name for one in series])
    if isinstance(source, Mapping):
        return _from_mapping(source)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _from_mapping({name: source[name] for name in source.dtype.names})
    if isinstance(source, np.ma.MaskedArray):
        source = np.ma.filled(source.astype(object), np.nan)
    if isinstance(source, np.ndarray) and source.ndim in (1, 2):
        return from_columns(list(np.atleast_2d(np.asarray(source).T)), [])
    if not isinstance(source, Iterable) or isinstance(source, set | frozenset | np.ndarray):
        raise DataError(
            f"Cannot read this {type(source).__name__}. Give a path, text, an open file, a list, "
            "an array of one or two dimensions, or a frame."
        )
    return _from_items(source)


def _from_pandas(frame: pd.DataFrame) -> Grid:
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else n for n in frame.columns]
    names = ["" if isinstance(n, Real) or str(n).startswith("Unnamed: ") else str(n) for n in names]
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    for level, name in enumerate(frame.index.names):
        if (
            isinstance(name, str)
            and name not in names
            and understand(name).role not in ("", "label")
        ):
            names.append(name)
            columns.append(frame.index.get_level_values(level))
    return from_columns([column.to_numpy() for column in columns], names)


def _from_mapping(source: Mapping[Any, Any]) -> Grid:
    for name, values in source.items():
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise DataError(f"The column {name!r} must be a sequence of values.")
    checks.same_labels(**{repr(name): values for name, values in source.items()})
    return from_columns(list(source.values()), list(map(str, source)))


def _from_items(source: Iterable[Any]) -> Grid:
    if isinstance(source, Sequence):
        check_size(len(source))
    items = list(islice(source, checks.MAX_ROWS + HEAD + 1))
    check_size(len(items))
    if items and all(isinstance(item, Mapping) for item in items):
        return _from_pandas(pd.DataFrame(items))
    if items and all(isinstance(item, list | tuple | np.ndarray) for item in items):
        fields = getattr(items[0], "_fields", None)
        return from_columns(list(zip_longest(*items)), list(fields) if fields else None)
    floats = set(map(type, items)) <= {float, np.float64}
    return from_columns([np.array(items) if floats else items], [])


def from_columns(columns: Sequence[Any], names: list[str] | None) -> Grid:
    """With `names` of None, the header is still to be found among the rows."""
    height, width = max(map(len, columns), default=0), max(len(columns), 1)
    check_size(height, width)
    cells, typed = np.zeros((height, width), TEXT), np.zeros((height, width), bool)
    for at, values in enumerate(columns):
        cells[: len(values), at], typed[: len(values), at] = _as_text(values)
    header = names and [" ".join(tidy(name).split()) for name in names]
    return Grid(cells, np.arange(1, height + 1), typed, np.full(height, width), header)


def _as_text(values: Any) -> tuple[Array, Array]:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and values.ndim == 1:
        text, known = values.astype(TEXT), ~np.isnan(values)
        text[~known] = ""
        return text, known
    pairs = [_cell(value) for value in values]
    return np.array([text for text, _ in pairs], TEXT), np.array([t for _, t in pairs], bool)


def _cell(value: Any) -> tuple[str, bool]:
    """A value as text, and whether it was a number."""
    if isinstance(value, str):
        return tidy(value).strip(), False
    if pd.isna(value) is True:
        return "", False
    if isinstance(value, np.timedelta64) and np.datetime_data(value)[0] in "YM":
        return str(value), False  # such as "3 months": these have no length in days
    if isinstance(value, datetime.timedelta | np.timedelta64):
        # The exponent keeps the point from being taken for a thousands separator.
        return f"{pd.Timedelta(value) / pd.Timedelta(days=1):.16e} days", False
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        text = str(value)
        return (str(float(value)) if "/" in text else text.removesuffix(".0")), True
    return tidy(str(value)), False
