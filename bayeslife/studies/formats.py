"""A study's table as CSV and as LaTeX, in which a user's text stays text."""

import math
import os
import re

import pandas as pd

from bayeslife.tables import Table, number
from bayeslife.text import one_line

_LATEX = {each: "\\" + each for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the end of a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


def with_error(value: float, error: float) -> str:
    """Such as "0.0512 (0.0013)": to the second digit of the Monte Carlo error."""
    if math.isnan(value):
        return ""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{number(value)} ({error:g})"
    decimals = 1 - math.floor(math.log10(error))
    if decimals > 7 or max(abs(value), error) >= 1e7:
        digits = math.floor(math.log10(max(abs(value), error))) + decimals
        return f"{value:.{min(digits, 15)}e} ({error:.1e})"
    return f"{value:.{max(decimals, 0)}f} ({error:.{max(decimals, 0)}f})"


def csv(table: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def inert(cell: object) -> object:
        if not isinstance(cell, str):
            return cell
        # Some spreadsheets also split at semicolons, whatever the quotes.
        return re.sub(r"(^|;)(?=[\s\"]*[-+=@])", r"\1'", one_line(cell))

    return pd.DataFrame(table).map(inert).to_csv(index=False, lineterminator="\n")


def latex(summary: Table) -> str:
    """A tabular, with the heading and the notes as comments. A repeated label is left blank."""
    keys, rows = summary.index.nlevels, []
    before: tuple[str, ...] = ()
    for labels, cells in zip(summary.index, summary.to_numpy().tolist(), strict=True):
        same = next((i for i, x in enumerate(before) if x != labels[i]), 0)
        rows += [r"\hline"] * (same < keys - 2)
        shown = [""] * same + [_escaped(x) for x in labels[same:]]
        rows.append(" & ".join([*shown, *map(_as_maths, cells)]) + r" \\")
        before = labels
    names = (_escaped(x) for x in (*summary.index.names, *summary.columns))
    lines = [f"% {one_line(text).replace('^', ' ')}" for text in (*summary.heading, *summary.notes)]
    lines += [rf"\begin{{tabular}}{{{'l' * keys}{'r' * len(summary.columns)}}}", r"\hline"]
    return "\n".join([*lines, " & ".join(names) + r" \\", *rows, r"\hline", r"\end{tabular}", ""])


def saved(text: str, path: str | os.PathLike[str] | None) -> str:
    if path is not None:
        from bayeslife.storage.atomic import write

        write(path, text.encode())
    return text


def _escaped(text: object) -> str:
    return "".join(_LATEX.get(each, each) for each in one_line(str(text)))


def _as_maths(cell: object) -> str:
    text = re.sub(r"e\+?(-?)0*(\d+)", r"\\times10^{\1\2}", str(cell))
    text = text.replace("inf", r"\infty").replace(" (nan)", "").replace(" ", r"\;")
    return text and f"${text}$"
