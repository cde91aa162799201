"""What the scripts share: the ``--full`` flag, and the checks that make them fail."""

import argparse
import io
from collections.abc import Mapping
from typing import Any

import arviz as az
import pandas as pd


def full_requested(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--full", action="store_true", help="run the whole simulation design")
    return parser.parse_args().full


def require(holds: Any, claim: str) -> None:
    if not holds:
        raise SystemExit(f"Check failed: {claim}.")


def summarise(idata: Any, exact: Mapping[str, float] | None = None) -> None:
    """Print the posterior. Fail if the run is unsound, or misses the `exact` posterior means."""
    table = az.summary(idata, ci_prob=0.95, round_to="none")
    print(f"\nPosterior by pm.sample\n{table.to_string(float_format='{:.4g}'.format)}")
    require(not idata.sample_stats["diverging"].any(), "the sampler must not diverge")
    require((table["r_hat"] <= 1.01).all(), "R-hat must be at most 1.01")
    require((table[["ess_bulk", "ess_tail"]] >= 400).all(axis=None), "the ESS must reach 400")
    for name, mean in (exact or {}).items():
        error = abs(table.loc[name, "mean"] - mean) / table.loc[name, "mcse_mean"]
        require(error < 5, f"the posterior mean of {name} must be {mean:.5g}, as by quadrature")


def require_coverage(rows: pd.DataFrame, level: float) -> None:
    """Fail unless these rows of a study cover at `level`, to 0.01 and their Monte Carlo error."""
    allowed = 0.01 + 4 * (level * (1 - level) / rows["replications"]) ** 0.5
    holds = len(rows) and (abs(rows["coverage"] - level) < allowed).all()
    require(holds, f"the intervals must cover {level:.0%} of the time")


def beside(title: str, ours: pd.DataFrame, printed: str, rtol: float = 0) -> dict[str, str]:
    """Print a paper's table with our figures under it, and give it as Markdown by its title.

    `printed` has the row and column labels of `ours`. A figure must agree with ours to one in its
    last digit, plus the share `rtol` that the source's optimiser leaves. One that ends in "!" is
    known to be wrong and must differ, and "-" stands for none.
    """
    paper = pd.read_csv(io.StringIO(printed), sep=r"\s+", index_col=0, dtype=str)
    digits = paper.map(lambda text: len(text.rstrip("!").partition(".")[2]))
    rows, faults = [[paper.index.name, "", *paper.columns], ["---"] * (paper.shape[1] + 2)], []
    for label in paper.index:
        above, below = [label, "printed"], ["", "ours"]
        for column, text in paper.loc[label].items():
            value, figure, wrong = ours.loc[label, column], text.rstrip("!"), text.endswith("!")
            above.append(f"**{figure}**" if wrong else figure)
            below.append("-" if pd.isna(value) else f"{value:.{digits[column].max()}f}")
            if figure == "-":
                continue
            allowed = 10.0 ** -digits.loc[label, column] + rtol * abs(value)
            if pd.isna(value) or (abs(value - float(figure)) <= allowed) == wrong:
                faults.append(f"{column} of {label} is {value:.8g}, against {text}")
        rows += [above, below]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
    print(f"\n{title}\n{table}")
    require(not faults, f"in {title}, {'; '.join(faults)}")
    return {title: table}
