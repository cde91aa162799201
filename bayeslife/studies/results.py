"""The result of a study: its table, and what the reader of that table must know."""

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayeslife.errors import choose
from bayeslife.priors.reference import Restated
from bayeslife.studies import formats
from bayeslife.studies.design import Cell, Design
from bayeslife.studies.methods import Bayes, Tests
from bayeslife.studies.sums import Sums, one_of_each
from bayeslife.tables import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

STATISTICS = ("mean", "bias", "mse", "rmse", "coverage", "length", "rejection")
_COUNTS = {
    "failed": "had no estimate, and are left out of every statistic",
    "boundary": "had their best fit at the edge of the parameter space, and count with that limit",
    "infinite": "had an infinite estimate, and are left out of the mean, the bias and the MSE",
    "missing": "had no interval or p-value, and are left out of coverage, length and rejection",
    "unbounded": "had an unbounded interval, which counts for the coverage but not for the length",
}


class Study:
    """The result of `study`. It prints the main statistics with their Monte Carlo errors.

    Attributes
    ----------
    table : DataFrame
        One row for each true value, scheme, method and quantity. Each statistic has its Monte
        Carlo standard error in a column whose name ends in ``_mcse``.
    schemes : dict
        Each scheme, by its label in the table.
    level : float
    random_seed : int
        The seed that gives this table again, also if none was chosen.
    warnings : tuple of str
    """

    def __init__(
        self,
        design: Design,
        totals: Sequence[Sums],
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        self.level, self.random_seed = design.analysis.level, design.random_seed
        labels: dict[Any, str] = {}
        for scheme in dict.fromkeys(cell.scheme for cell in design.cells):
            taken = str(scheme) in labels.values()  # the label of a long scheme is abridged
            labels[scheme] = f"{scheme} #{len(labels) + 1}" if taken else str(scheme)
        self.schemes = {label: scheme for scheme, label in labels.items()}
        parts = [
            _rows(design, cell, labels[cell.scheme], sums)
            for cell, sums in zip(design.cells, totals, strict=True)
        ]
        frame = pd.DataFrame({name: np.concatenate([x[name] for x in parts]) for name in parts[0]})
        heard = one_of_each(tuple(text for sums in totals for text in sums.warnings))
        self.warnings = (*_cautions(frame), *heard, *warnings)
        notes = [*_remarks(design, frame), *notes, *(f"Warning: {text}" for text in self.warnings)]
        self.table = Table.of(frame, _heading(design), notes)

    def summary(self, statistics: Sequence[str] | None = None) -> Table:
        """The table as text for reading: each statistic, with its Monte Carlo error in brackets."""
        table = self.table
        offered = {name: name for name in STATISTICS if name in table}
        if statistics is None:
            usual = ("bias" if table["true"].notna().all() else "mean", "bias", "mse", "coverage")
            chosen = [x for x in (*usual, "length", "rejection") if x in offered]
            statistics = [x for x in chosen if table[x].notna().any()]
        names = [statistics] if isinstance(statistics, str) else statistics
        truths = {
            x[5:]: table[x] for x in table if x.startswith("true_") and table[x].nunique() > 1
        }
        keys = [x.map("{:.12g}".format).rename(name) for name, x in truths.items()]
        keys += [table[x] for x in ("scheme", "method", "quantity")]
        shown = {
            name: list(map(formats.with_error, table[name], table[f"{name}_mcse"]))
            for name in (choose(each, offered, "statistic") for each in names)
        }
        counts = {x: table[x].tolist() for x in _COUNTS if x == "failed" or table[x].any()}
        frame = pd.DataFrame(shown | counts, pd.MultiIndex.from_arrays(keys))
        notes = ("Monte Carlo standard errors are in brackets.", *table.notes)
        return Table.of(frame, table.heading, notes)

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """The whole table with every digit, as text and, if a path is given, in that file."""
        return formats.saved(formats.csv(self.table), path)

    def to_latex(
        self, path: str | os.PathLike[str] | None = None, *, statistics: Sequence[str] | None = None
    ) -> str:
        """The `summary` as a LaTeX tabular that needs no package, as text and in `path`."""
        return formats.saved(formats.latex(self.summary(statistics)), path)

    def plot(self, statistic: str | None = None, **options: Any) -> "Axes":
        """A statistic against the number of units. See `bayeslife.plots.study`."""
        from bayeslife.plots.studies import study

        return study(self, statistic, **options)

    def __repr__(self) -> str:
        with pd.option_context("display.max_rows", None):
            return repr(self.summary())

    def _repr_html_(self) -> str:
        with pd.option_context("display.max_rows", None):
            return self.summary()._repr_html_()


def _rows(design: Design, cell: Cell, scheme: str, sums: Sums) -> dict[str, Any]:
    """The columns of one cell."""
    pairs = [
        (x, row) for x in design.methods for row in x.rows(design.analysis.labels, cell.scheme)
    ]
    truths, total = design.truths(cell), design.replications
    is_test = np.array([isinstance(method, Tests) for method, _ in pairs])
    asked = np.array([method.variant != "none" for method, _ in pairs])
    true = np.where(is_test, np.nan, [truths.get(row, np.nan) for _, row in pairs])
    (mean, error), (mse, mse_error) = sums.average("estimate"), sums.average("squared_error")
    with np.errstate(all="ignore"):
        statistics = {
            "mean": (mean, error),
            "bias": (mean - true, error + 0 * true),
            "mse": (mse, mse_error),
            "rmse": (np.sqrt(mse), np.where(mse == 0, mse_error, mse_error / (2 * np.sqrt(mse)))),
            "coverage": np.array(sums.average("hit")) + 0 * true,
            "length": sums.average("length"),
        }
    if is_test.any():
        statistics["rejection"] = np.where(is_test, sums.average("hit"), np.nan)
    columns: dict[str, Any] = {f"true_{name}": x for name, x in cell.values.items()}
    columns |= {"scheme": scheme, "n": cell.scheme.n_units, "m": sums.average("m")[0]}
    columns |= {"method": [x.label for x, _ in pairs], "quantity": [row for _, row in pairs]}
    columns["true"] = true
    for name, (value, mcse) in statistics.items():
        columns |= {name: value, f"{name}_mcse": mcse}
    columns["replications"] = total
    columns |= {name: sums.counted(name) for name in ("failed", "boundary", "infinite")}
    columns["missing"] = asked * (total - sums.counted("failed") - sums.counted("hit"))
    has_length = ~is_test & (design.analysis.side == "both")
    columns["unbounded"] = has_length * (sums.counted("hit") - sums.counted("length"))
    return {name: np.broadcast_to(x, len(pairs)) for name, x in columns.items()}


def _heading(design: Design) -> Iterator[str]:
    analysis, first = design.analysis, design.cells[0].values
    fixed = [
        f"{name} = {x:.12g}"
        for name, x in first.items()
        if all(cell.values[name] == x for cell in design.cells)
    ]
    fitted = "" if analysis.family is design.family else f", fitted by {analysis.family}"
    yield f"Study of {design.name}{' with ' * bool(fixed)}{', '.join(fixed)}{fitted}"
    yield (
        f"{design.replications:,} replications, level {analysis.level:g}, "
        + f"one-sided {analysis.side} bounds, " * (analysis.side != "both")
        + f"random seed {design.random_seed}"
    )
    if any(method.takes_priors for method in design.methods):
        for name in analysis.model.names:
            prior = analysis.priors.get(name, "the default of each sample")
            yield f"Prior: {prior.on if isinstance(prior, Restated) else name} ~ {prior}"
    by_default = len(analysis.priors) < len(analysis.model.names)
    if by_default and any(isinstance(x, Bayes) and not x.loss for x in design.methods):
        yield "bayes gives the posterior mean, or the median where a prior's tail decides the mean"


def _cautions(frame: pd.DataFrame) -> Iterator[str]:
    for name, meaning in _COUNTS.items():
        if (rows := frame[name] > 0).any():
            worst = frame.loc[frame[name].idxmax()]
            yield (
                f"In {rows.sum():,} of {len(frame):,} rows some replications {meaning}: see the "
                f"column {name!r}. The most is {worst[name]:,} of {worst['replications']:,}, for "
                f"{worst['quantity']} by {worst['method']} under '{worst['scheme']}'."
            )
    if np.isinf(frame.filter(like="_mcse").to_numpy(float)).any():
        yield "Some estimates or lengths are so large that their squares overflow to infinity."


def _remarks(design: Design, frame: pd.DataFrame) -> Iterator[str]:
    if design.analysis.family is not design.family:
        yield f"The parameters of {design.analysis.family} have no true value, and so no bias."
    # A relative error of a third means that some ten replications make up the whole sum.
    for name, words in {"mse": "MSE", "length": "mean length"}.items():
        few = (frame[f"{name}_mcse"] > frame[name] / 3) & (design.replications >= 200)
        if few.any():
            yield (
                f"In {few.sum():,} of {len(frame):,} rows a few replications decide the {words}. "
                "Its exact value may be infinite, and then its Monte Carlo error is no guide."
            )
