"""``bayeslife analyze``: the posterior beside the maximum likelihood fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bayeslife.cli.compare import for_terminal
from bayeslife.cli.options import (
    Json,
    Seed,
    Source,
    TruncateLower,
    TruncateUpper,
    option,
    read_data,
    reads_data,
)
from bayeslife.cli.output import Output, output
from bayeslife.errors import DataError, EstimationError
from bayeslife.text import paragraphs

if TYPE_CHECKING:
    from bayeslife.bayesian.record import PosteriorRecord
    from bayeslife.data.lifedata import LifeData

_MOST_POINTWISE_ROWS = 5000


@reads_data
def analyze(
    source: Source,
    family: Annotated[
        str | None,
        option(
            "A family's name, or FILE.py:NAME. By default the best by AIC.",
            "--family",
            "-f",
            metavar="NAME",
        ),
    ] = None,
    at: Annotated[list[float] | None, option("Times for R(t) and h(t).", metavar="T...")] = None,
    quantile: Annotated[
        list[float] | None, option("Shares for B-lives, such as 0.1.", metavar="P...")
    ] = None,
    horizon: Annotated[
        list[float] | None,
        option("Forecast the failures within this further time.", metavar="T..."),
    ] = None,
    prior: Annotated[
        list[str] | None,
        option("Such as 'shape=gamma(2,1)'; once for each parameter.", metavar="TEXT"),
    ] = None,
    method: Annotated[str, option("nuts, mh, quadrature or pymc.")] = "nuts",
    draws: Annotated[int | None, option("Draws for each chain.")] = None,
    chains: Annotated[int, option("The number of chains.")] = 4,
    w: Annotated[float, option("The weight of the LINEX loss.")] = 0.5,
    level: Annotated[float, option("The level of the intervals.")] = 0.95,
    seed: Seed = None,
    truncate_lower: TruncateLower = None,
    truncate_upper: TruncateUpper = None,
    report: Annotated[Path | None, option("Write an HTML report to this file.")] = None,
    save: Annotated[Path | None, option("Save the posterior to this netCDF file.")] = None,
    as_json: Json = False,
    **reading: str | None,
) -> None:
    """Give Bayes estimates beside the maximum likelihood fit."""
    from bayeslife import checks, notation
    from bayeslife.answers import quantities
    from bayeslife.bayesian.losses import Linex
    from bayeslife.bayesian.sampling import sample_model

    # Everything that can be checked is, before the work begins.
    loss, level = Linex(w), checks.probability(level)
    asked: list[quantities.Quantity] = (
        [quantities.Reliability(at), quantities.Hazard(at)] if at else []
    )
    asked += [quantities.Quantile(quantile)] if quantile else []
    checks.times(horizon or [], "horizon")
    priors = notation.read_pairs(prior or [], "shape=gamma(2,1)")
    chosen = notation.read_family(family, truncate_lower, truncate_upper) if family else None
    if not chosen and (priors or truncate_lower or truncate_upper):
        raise DataError("Priors and truncation belong to a family, so they need --family.")
    _check_destinations(source, report, save)
    with output(as_json) as out:
        data = read_data(source, reading, out)
        ranking = None if chosen else _rank(data, out)
        posterior = sample_model(
            data,
            chosen or out.values["family"],
            priors,
            method=method,
            draws=draws,
            chains=chains,
            random_seed=seed,
            log_likelihood=save is not None and len(data.count) <= _MOST_POINTWISE_ROWS,
        )
        if not at:
            middle = _middle(data)
            asked[:0] = [quantities.Reliability(middle), quantities.Hazard(middle)]
        _estimates(posterior, [quantities.Parameters(posterior.family), *asked], loss, level, out)
        _diagnostics(posterior, out)
        if save:
            from bayeslife.storage.records import save_record

            save_record(posterior, save)
            out.add(f"Saved the posterior to {save}", saved=save)
        if horizon and not data.n_censored:
            out.add("Every unit has failed, so there is nothing to forecast.", forecast=None)
        elif horizon:
            from bayeslife.prediction import forecast

            expected = forecast(posterior, horizon, level=level)
            out.add(expected, forecast=expected)
        if report:
            from bayeslife.report import write_report

            write_report(
                posterior, report, at=at, horizon=horizon, level=level, w=w, ranking=ranking
            )
            out.add(f"Wrote the report to {report}", report=report)


def _check_destinations(source: str, *paths: Path | None) -> None:
    taken = {Path(source).resolve()}
    for path in filter(None, paths):
        from bayeslife.storage.atomic import destination

        if (target := destination(path)) in taken:
            raise DataError(
                f"Writing {path} would replace the data or another output. Choose another path."
            )
        taken.add(target)


def _rank(data: "LifeData", out: Output) -> Any:
    from bayeslife.assessment.ranking import compare

    ranking = compare(data)
    regular = ranking[ranking["status"] == "ok"]
    if regular.empty:
        raise EstimationError(
            f"No family can be ranked, so name one with --family. {ranking['notes'].iloc[0]}"
        )
    name, best = regular.index[0], regular.iloc[0]
    reason = [f"Took {name}: it has the lowest AIC of the families with a regular fit."]
    if close := [x for x in regular.index[1:] if regular.loc[x, "aic"] < best["aic"] + 2]:
        reason.append(
            f"The data hardly tell it from {', '.join(close)}, which may differ from it beyond the "
            "range of the data. Choose with --family where that matters."
        )
    if best["unit_dependent"]:
        reason.append("Its fit depends on the unit of time.")
    out.add(for_terminal(ranking), ranking=ranking)
    out.add(paragraphs(" ".join(reason)), family=name, reason=" ".join(reason))
    return ranking


def _middle(data: "LifeData") -> float:
    """A round time among the failures, for when none was asked for."""
    import numpy as np

    failed = data.upper[data.batch.failed[0]]
    return float(f"{np.median(failed) if len(failed) else data.lower.max():.2g}")


def _estimates(
    posterior: "PosteriorRecord", asked: list, loss: Any, level: float, out: Output
) -> None:
    from bayeslife.assessment.comparison import fit_if_possible, side_by_side

    mle = fit_if_possible(posterior.data, posterior.family)
    table = side_by_side(mle, posterior, asked, loss, level)
    table.heading = tuple(line for line in table.heading if not line.startswith("Data:"))
    out.add(
        table,
        family=posterior.family.name,
        method=posterior.method,
        priors=posterior.family.named(posterior.priors.describe()),
        level=level,
        w=loss.w,
        estimates=table,
        mle=mle and {key: getattr(mle, key) for key in ("params", "se", "loglik", "status")},
    )


def _diagnostics(posterior: "PosteriorRecord", out: Output) -> None:
    from bayeslife.tables import Table

    points = posterior.points
    table = Table.of(points.diagnostics, ["Diagnostics"], [points.provenance()])
    out.add(
        table, diagnostics=table, divergences=points.divergences, random_seed=points.random_seed
    )
