"""Labels, colours, and several results on one axes."""

from functools import cache

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import bayeslife as bl
from bayeslife import plots
from tests.plots.support import in_view, legend, line, new

L = bl.LifeData
DATA = {
    "short": bl.datasets.load("fluid_34kv"),
    "long": L.right_censored([900, 2100, 2600, 4000, 5000], [1, 1, 1, 1, 0], [1, 1, 2, 1, 60]),
    "decades": L.complete(np.geomspace(1e-2, 1e3, 12)),
}
OF_FITS = [
    *("probability", "weibull", "reliability", "hazard", "cumulative_hazard", "density"),
    *("overlay", "pp", "qq", "total_time_on_test", "profile", "joint", "scheme"),
]


@cache
def fitted(data):
    return bl.fit(DATA[data], "weibull")


@cache
def arguments(plot, second):
    n, values = 8 + 4 * second, {"rate": 100.0**-second}
    if plot == "study":
        schemes = [bl.Scheme.complete(n), bl.Scheme.complete(10 * n)]
        return (
            bl.study("exponential", values, schemes, replications=20, random_seed=1, workers=1),
        )
    if plot == "precision_duration":
        return (bl.plan("exponential", values, n=n, m=3),)
    data = "long" if second else "short"
    if plot in ("forecast", "prior_posterior"):
        post = bl.sample(DATA[data], "exponential", method="quadrature", draws=100, random_seed=1)
        return (post, 3000 if second else 5) if plot == "forecast" else (post,)
    return (fitted(data),)


def colours(lines):
    """Those of results: what all share, such as the diagonal, is grey."""
    drawn = (each for each in lines if len(each.get_xdata()))
    return {to_hex(each.get_color()) for each in drawn} - {"#777777"}


def holds(outer, inner, log):
    """A log axis cannot reach down to 0."""
    (low, high), (own_low, own_high) = sorted(outer), sorted(inner)
    return (low <= own_low or (log and own_low <= 0)) and own_high <= high


@pytest.mark.parametrize(
    "plot", [*OF_FITS, "prior_posterior", "forecast", "study", "precision_duration"]
)
def test_label_and_colour(plot):
    draw, ax = getattr(plots, plot), new()
    draw(*arguments(plot, False), ax=ax)
    first = list(ax.lines)
    draw(*arguments(plot, True), ax=ax)
    second = ax.lines[len(first) :]
    draw(*arguments(plot, True), ax=ax, label="_new $", color="purple")
    assert colours(first) and colours(second) and not colours(first) & colours(second)
    assert colours(ax.lines[len(first) + len(second) :]) == {"#800080"}
    assert any(text.startswith(r" _new \$") for text in legend(ax))


@pytest.mark.parametrize("pair", [("short", "long"), ("long", "decades"), ("decades", "short")])
@pytest.mark.parametrize("plot", OF_FITS)
def test_two_results_are_both_in_view(plot, pair):
    draw, ax = getattr(plots, plot), new()
    for data in pair:
        draw(fitted(data), ax=ax)
    for data in pair:
        alone = draw(fitted(data), ax=new())
        if alone.get_xscale() == ax.get_xscale():
            assert holds(ax.get_xlim(), alone.get_xlim(), ax.get_xscale() == "log")
        if alone.get_yscale() == ax.get_yscale():
            assert holds(ax.get_ylim(), alone.get_ylim(), ax.get_yscale() == "log")
    for each in ax.lines:
        x, y = np.array(each.get_data(), float)
        if each.get_marker() not in ("None", "") and len(x):
            assert in_view(ax, x, y)
    if plot in ("reliability", "hazard", "cumulative_hazard", "density", "probability"):
        for curve in (each.get_xdata() for each in ax.lines if "MLE" in each.get_label()):
            ends = ax.xaxis.get_transform().transform([curve[0], curve[-1], *ax.get_xlim()])
            assert ends[2] <= ends[0] and ends[1] <= ends[3]
            assert ends[1] - ends[0] > 0.1 * (ends[3] - ends[2])


def test_a_colour_that_was_chosen_is_not_handed_out_again():
    ax = fitted("short").plot(ax=new(), color="#D55E00", label="A")
    fitted("long").plot(ax=ax, label="B")
    assert len(colours(ax.lines)) == 2
    assert legend(ax)[:3] == ["A: Kaplan–Meier", "A", "A: 95% Wald band"]


def test_a_cleared_axes_starts_afresh():
    ax = fitted("long").plot(ax=new())
    ax.clear()
    assert fitted("short").plot(ax=ax).axis() == fitted("short").plot(ax=new()).axis()


def test_axes_that_share_their_times_show_both_ranges():
    left, right = Figure().subplots(1, 2, sharex=True)
    plots.probability(fitted("short"), ax=left)
    plots.probability(fitted("long"), ax=right)
    assert in_view(left, *line(left, "Kaplan")) and in_view(right, *line(right, "Kaplan"))


def test_different_units_are_both_named():
    ax = fitted("short").plot(ax=new())
    assert fitted("long").plot(ax=ax).get_xlabel() == "Time (minutes)"
    bl.fit(DATA["long"].labelled(unit="hours"), "weibull").plot(ax=ax)
    assert ax.get_xlabel() == "Time (minutes)\nTime (hours)"


def test_failures_before_the_first_inspection_do_not_show_at_once_on_a_log_axis():
    data = L.interval([0, 100, 200], [100, 200, np.inf], [5, 3, 2])
    t, r = line(bl.fit(data, "weibull").plot(ax=new()), "Turnbull")
    assert np.interp(0, np.log(t[t > 0]), r[t > 0]) == pytest.approx(0.995, abs=1e-3)
