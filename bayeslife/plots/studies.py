"""A study's statistics against the number of units on test."""

from collections import Counter
from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer

from bayeslife.errors import DataError, choose
from bayeslife.plots import style
from bayeslife.plots.pen import Pen

_TITLES = {
    "mean": "Mean estimate",
    "bias": "Bias",
    "mse": "MSE",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "length": "Mean interval length",
    "rejection": "Rejection rate",
}
_MOST_LINES = 30


@runtime_checkable
class Study(Protocol):
    """What is drawn of the result of `bayeslife.study`."""

    table: Any
    schemes: dict[str, Any]
    level: float


def study(
    result: Study,
    statistic: str | None = None,
    *,
    quantity: str | None = None,
    where: Any = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """A statistic against n, with bars of 1.96 Monte Carlo standard errors to either side.

    There is a line for each true value, kind of scheme and method. Where several schemes of one
    kind share an n, a line joins the first at each n, another the second, and so on.

    Parameters
    ----------
    result : Study
    statistic : {"mse", "rmse", "bias", "mean", "coverage", "length", "rejection"}, optional
        By default the MSE, or else the first that the quantity has.
    quantity : str, optional
        Such as "theta", "R(5)" or "ks". By default the first that has the statistic.
    where : array of bool, optional
        The rows of ``result.table`` to draw.
    ax : Axes, optional
    label : str, optional
        Stands before each entry of the legend.
    color : Matplotlib colour, optional
        One colour for all the lines, which then differ in their dashes and markers.
    """
    if not isinstance(result, Study):
        raise DataError(f"Expected the result of bayeslife.study, not {type(result).__name__}.")
    table = result.table
    if where is not None:
        if np.shape(where) != (len(table),) or np.asarray(where).dtype != bool:
            raise DataError("where needs True or False for each row of the study's table.")
        table = table[np.asarray(where)]
    if quantity and not statistic:  # a test has no MSE, so the default follows the quantity
        table = table[table["quantity"] == _chosen(quantity, table["quantity"])]
    names = dict.fromkeys(("mse", "rejection", *_TITLES))
    offered = {name: name for name in names if name in table and table[name].notna().any()}
    if not offered:
        raise DataError("There is nothing to plot: none of these rows has a statistic.")
    name = choose(statistic or next(iter(offered)), offered, "statistic")
    quantity = _chosen(quantity, table["quantity"][table[name].notna()])
    table = table[table["quantity"] == quantity]

    truths = [x for x in table if x.startswith("true_") and table[x].nunique() > 1]
    parts = [table["method"], table["scheme"].map(_series(result))]
    parts += [table[x].map(lambda value, x=x: f"{x[5:]} = {value:.12g}") for x in truths]
    parts = [parts[0], *(part for part in parts[1:] if part.nunique() > 1)]
    labels = np.array([", ".join(each) for each in zip(*parts, strict=True)])
    lines = {x: table[labels == x] for x in dict.fromkeys(labels[table[name].notna()])}
    if len(lines) > _MOST_LINES:
        raise DataError(
            f"That would be {len(lines)} lines, and at most {_MOST_LINES} can be told apart. "
            "Choose rows with where=, such as result.table['method'] == 'mle'."
        )

    ax = style.axes(ax)
    aim = {"bias": 0.0, "coverage": result.level, "rejection": 1 - result.level}.get(name)
    if aim is not None:
        ax.axhline(aim, color=style.GREY, linewidth=1)
    for text, rows in lines.items():
        rows = rows.sort_values("n")
        y, error = (rows[x].where(np.isfinite(rows[x])) for x in (name, f"{name}_mcse"))
        lost = rows[["failed", "infinite", "missing", "unbounded"]]
        lost = lost[_left_out(name)].sum(axis=1) / rows["replications"]
        text += f" (up to {100 * lost.max():.2g}% left out)" * bool(lost.any())
        text += " (infinite in part)" * bool(np.isinf(rows[name]).any())
        pen = Pen(ax, label, color)
        look: dict[str, Any] = pen.line | {"marker": pen.marker, "markersize": 4}
        ax.errorbar(rows["n"], y, 1.96 * error, capsize=2, label=pen.about(text), **look)
    drawn = [each for each in ax.containers if isinstance(each, ErrorbarContainer)]
    sizes = np.unique(np.concatenate([each.lines[0].get_xdata() for each in drawn])).astype(int)
    if sizes.max() > 8 * sizes.min():
        ax.set_xscale("log")
    pen.finish("Units on test, n", f"{_TITLES[name]}: {quantity}", ncols=1 + len(drawn) // 11)
    if len(sizes) <= 6:
        ax.set_xticks(sizes, [f"{n:,}" for n in sizes])
    return ax


def _chosen(quantity: str | None, among: Iterable[str]) -> str:
    known = {each: each for each in among}
    wanted = quantity or next(iter(known))
    return known.get(wanted) or choose(wanted, known, "quantity")


def _left_out(statistic: str) -> list[str]:
    """The counts of the replications that a statistic does not rest on."""
    if statistic in ("coverage", "rejection"):
        return ["failed", "missing"]
    return ["failed", "missing", "unbounded"] if statistic == "length" else ["failed", "infinite"]


def _series(result: Study) -> dict[str, str]:
    """For each scheme's label, the name of the line that it lies on."""
    seen: Counter[tuple[str, int]] = Counter()
    ranks = {}
    for label, scheme in result.schemes.items():
        seen[scheme.kind, scheme.n_units] += 1
        ranks[label] = scheme.kind, seen[scheme.kind, scheme.n_units]
    sizes = Counter(ranks.values())
    return {
        label: label if sizes[kind, rank] == 1 else kind + f" #{rank}" * ((kind, 2) in sizes)
        for label, (kind, rank) in ranks.items()
    }
