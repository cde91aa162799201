"""What stands on the report's first screen and first printed page."""

from bayeslife import plots
from bayeslife.assessment.brief import Brief, main_quantities, typical_time
from bayeslife.assessment.choice import CLEAR_LEAD
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.report.analysis import Analysis
from bayeslife.report.blocks import Grid, Section

_MOST_TIMES = 3  # the section on reliability has them all


def opening(analysis: Analysis) -> tuple[Section, list[str]]:
    """The answer with its probability plot, and what to be careful of."""
    result, data, choice = analysis.result, analysis.result.data, analysis.choice
    asked = None if analysis.at is None else analysis.at[:_MOST_TIMES]
    quantities = main_quantities(typical_time(data) if asked is None else asked, analysis.shares)
    brief = Brief.of(result, analysis.mle, quantities, analysis.wanted)
    section = Section("Answer", brief.sentences, [Grid.of(brief.table, "", brief.table.notes)])
    caption = "Probability plot. The family suits the data if the points follow the line."
    caption += " Its figures are posterior medians." * isinstance(result, PosteriorRecord)
    shares = [0.1, *analysis.shares]
    section.draw(caption, plots.probability, result, t=asked, p=shares, **analysis.limits)
    cautions = brief.cautions
    if (behind := choice.behind(result.family.name)) > CLEAR_LEAD:
        best = next(iter(choice.fits))
        cautions.append(f"The {best} family fits clearly better, by {behind:.1f} in AIC.")
    return section, cautions
