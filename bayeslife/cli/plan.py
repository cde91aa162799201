"""``bayeslife plan``: choose a progressive scheme."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bayeslife.cli.options import Json, TruncateLower, TruncateUpper, option
from bayeslife.cli.output import output
from bayeslife.errors import DataError


def plan(
    values: Annotated[
        list[str] | None,
        typer.Argument(
            help="A planning value or a prior for each parameter: shape=2 'scale=gamma(25,0.25)'."
        ),
    ] = None,
    family: Annotated[
        str | None, option("A family's name, or FILE.py:NAME.", "--family", "-f", metavar="NAME")
    ] = None,
    earlier: Annotated[
        Path | None, option("A saved result to average over, in place of values.", "--from")
    ] = None,
    n: Annotated[
        int | None, option("Units on test. By default as few as --max-se allows.", "--n", "-n")
    ] = None,
    m: Annotated[int | None, option("Failures to wait for. Likewise.", "--m", "-m")] = None,
    criterion: Annotated[str | None, option("quantile, reliability, D, A or cost.")] = None,
    p: Annotated[float | None, option("The quantile of interest; by default 0.1.")] = None,
    t: Annotated[float | None, option("The time of the R(t) of interest.")] = None,
    costs: Annotated[
        list[str] | None,
        option(
            "Such as unit=10; also failure, duration and time_on_test.", "--cost", metavar="TEXT"
        ),
    ] = None,
    max_se: Annotated[float | None, option("The largest standard error allowed.")] = None,
    max_duration: Annotated[float | None, option("The longest expected duration allowed.")] = None,
    scheme: Annotated[
        str | None, option("Removals of your own to compare, such as '0*9,10'.")
    ] = None,
    seed: Annotated[int, option("The random seed.", "--seed", "--random-seed")] = 0,
    truncate_lower: TruncateLower = None,
    truncate_upper: TruncateUpper = None,
    plot: Annotated[Path | None, option("Draw precision against duration in this file.")] = None,
    as_json: Json = False,
) -> None:
    """Choose the removals and the size of a progressive life test."""
    import bayeslife as bl
    from bayeslife.notation import number_or_text, read_family, read_pairs

    chosen = read_family(family, truncate_lower, truncate_upper) if family else None
    if bool(earlier) == bool(values) or not (chosen or earlier):
        raise DataError(
            "Give --family and planning values such as shape=2 scale=100, or else --from FILE."
        )
    assumed: Any = {
        name: number_or_text(x) for name, x in read_pairs(values or [], "shape=2").items()
    }
    prices = {name: number_or_text(x) for name, x in read_pairs(costs or [], "unit=10").items()}
    with output(as_json) as out:
        if earlier:
            assumed = bl.load(earlier, family=chosen)
        best = bl.plan(
            chosen or assumed.family,
            assumed,
            n=n,
            m=m,
            criterion=criterion,
            p=p,
            t=t,
            costs=prices or None,
            max_se=max_se,
            max_duration=max_duration,
            scheme=scheme,
            random_seed=seed,
        )
        found = {name: getattr(best, name) for name in ("n", "m", "proved", "target")}
        out.add(best, **found, removed=best.scheme.removed, schemes=best.table)
        if plot:
            out.figure(plot, best.plot)
