"""Further columns: adding them, choosing rows by them, saving them, and pooling over them."""

import ast
import json
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import bayeslife as bl
from bayeslife.cli import app
from bayeslife.data.pooling import pooling_cautions
from bayeslife.errors import listening

DATA = bl.LifeData.right_censored([1, 2, 3, 4, 5], [1, 1, 1, 1, 0]).with_columns(
    {"Stress (kV/mm)": [1.5, 1.5, 2.5, 2.5, -1], "class": ["a`b", "it's", 'a "b"', "µ", None]},
    volts=[200, 200, 300, 300, 400],
    design=list("ABABA"),
    coated=[True, False, True, False, False],
    gap=[1, None, 2, np.nan, 3],
)


def test_columns_are_a_table_with_a_row_for_each_row():
    assert bl.LifeData.complete([1, 2]).columns.shape == (2, 0)
    assert DATA.columns.index.equals(DATA.to_frame().index)
    assert [DATA.columns[x].dtype.kind for x in ("volts", "coated", "gap")] == ["i", "b", "f"]
    assert list(DATA.with_columns(volts=5).columns["volts"]) == [5] * 5
    assert bl.LifeData.complete(range(5)).with_columns(DATA.columns).columns.equals(DATA.columns)


def test_columns_do_not_change():
    volts = np.array([1.0, 2.0])
    data = bl.LifeData.complete([1, 2]).with_columns(volts=volts)
    table = data.columns
    volts[0] = table.loc[1, "volts"] = 9
    assert list(data.columns["volts"]) == [1, 2]


@pytest.mark.parametrize("values", [[1, 2], [[1] * 5], {"a": 1}, pd.to_timedelta(range(5), "D")])
def test_a_column_that_does_not_fit_is_refused(values):
    with pytest.raises(bl.DataError, match="The column 'x'"):
        DATA.with_columns(x=values)


@pytest.mark.parametrize(
    ("condition", "times"),
    [
        ("volts < 300", [1, 2]),
        ("200 < volts <= 3e2", [3, 4]),
        ("design == 'A' and not volts > 300", [1, 3]),
        ('design != "A" or volts = 400', [2, 4, 5]),
        ("volts == 200 & design == 'B' | volts == 400", [2, 5]),
        ("volts in (200, 400) AND design not in ['B']", [1, 5]),
        ("`Stress (kV/mm)` == -1", [5]),
        ("`Stress (kV/mm)` < volts\nand coated == True", [1, 3]),
        ("class in ('a`b', 'it''s', 'µ')", [1, 2, 4]),
        ("class == ''", [5]),
    ],
)
def test_where(condition, times):
    chosen = DATA.where(condition)
    assert list(chosen.lower) == times
    expected = DATA.columns.iloc[np.array(times) - 1]
    assert list(chosen.columns["volts"]) == list(expected["volts"])


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("Volt < 300", "no column 'Volt'. Did you mean 'volts'"),
        ("design == A", "needs quotes"),
        ("design == 'C'", "No row meets.*'A' and 'B'"),
        ("design == 1", "text with text"),
        ("design < 'B'", "only be equal or not"),
        *(
            (text, "not understood")
            for text in ("", "volts", "1 < 2", "volts + 1 > 2", "volts < 3 # x")
        ),
        *(
            (text, "not understood")
            for text in ("len(design) > 0", "design[0] == 'A'", "volts in ()")
        ),
        ("(" * 500 + "volts < 300" + ")" * 500, "not understood"),
        ("volts < 3\0", "not understood"),
        (True, "A condition is text"),
    ],
    ids=lambda text: str(text)[:20],
)
def test_a_bad_condition_is_refused(condition, message):
    with pytest.raises(bl.DataError, match=message):
        DATA.where(condition)


def test_a_condition_is_not_run(tmp_path):
    with pytest.raises(bl.DataError, match="not understood"):
        DATA.where(f"volts < open({str(tmp_path / 'made')!r}, 'w').fileno()")
    assert not list(tmp_path.iterdir())


def test_doubtful_choices_are_announced():
    with pytest.warns(bl.DataWarning, match="Left out 2"):
        assert list(DATA.where("not gap > 2").lower) == [1, 3]
    assert list(DATA.where("gap > 2 or volts < 400").lower) == [1, 2, 3, 4, 5]
    with pytest.warns(bl.DataWarning, match="No row has 'a'"):
        DATA.where("design != 'a'")
    with pytest.warns(bl.DataWarning, match="biases"):
        DATA.with_columns(mode=[*"xyxy", ""]).where("mode == 'x'")


def test_where_keeps_a_scheme_only_if_it_is_true():
    data = bl.LifeData.progressive([1, 2, 3], [0, 0, 2]).with_columns(x=[1, 2, 1, 1])
    assert data.where("x > 0").scheme == data.scheme
    assert data.where("x == 1").scheme is None
    complete = bl.LifeData.complete([1, 2, 3]).with_columns(x=[1, 2, 1])
    assert complete.where("x == 1") == bl.LifeData.complete([1, 3])


def test_columns_survive_copies_and_files(tmp_path):
    with listening():
        bl.fit(DATA, "exponential").save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc").data
    for copy in (pickle.loads(pickle.dumps(DATA)), DATA.labelled("x"), loaded):
        pd.testing.assert_frame_equal(copy.columns, DATA.columns)


def groups(ratio, name="design", size=20, values=("old", "new")):
    """Two groups of Weibull quantiles, of which the second lives longer by a ratio."""
    times = stats.weibull_min.ppf((np.arange(size) + 0.5) / size, 1.5)
    data = bl.LifeData.complete(np.r_[times, ratio * times])
    return data.with_columns({name: np.repeat(values, size)})


def inspected(data, steps):
    lower = np.floor(data.lower / steps) * steps
    return bl.LifeData.interval(lower, lower + steps).with_columns(data.columns)


@pytest.mark.parametrize(
    "data",
    [
        groups(1, "DegreesC", values=(80, 120)),
        groups(1, "Field (V/m)", values=(0.1, 0.3)),
        groups(5),
        groups(5, "in `use`", values=('a "b"', "it's")),
        inspected(groups(5), 0.5),
        groups(5).with_columns(design=1, strain=np.arange(40) / 7),
    ],
)
def test_pooling_is_announced_with_a_call_that_ends_it(data):
    with pytest.warns(bl.DataWarning, match="pooled into one population") as caught:
        (message,) = bl.fit(data, "weibull").warnings
    assert len(caught) == 1
    call, flag = re.search(r"data.where\((.*)\) or --where (.*)\.$", message).groups()
    assert [ast.literal_eval(call)] == shlex.split(flag)
    part = data.where(ast.literal_eval(call))
    assert part.n_units == 20
    assert "strain" in message or not pooling_cautions(part)


@pytest.mark.parametrize(
    "data",
    [
        groups(1),
        groups(1.1, size=20_000),
        groups(1, "kv", values=(30, 30)),
        groups(20, "Failure Mode"),
        groups(20).with_columns(design=1, serial=range(40)),
        inspected(groups(1, size=200), np.repeat([0.1, 3], 200)),
        bl.LifeData.right_censored(range(1, 41), [1] * 30 + [0] * 10).with_columns(
            xyz=["seal"] * 15 + ["shaft"] * 15 + ["none"] * 10
        ),
    ],
)
def test_harmless_columns_and_failure_modes_pass(data):
    assert pooling_cautions(data) == []


def test_late_entry_is_no_longer_life():
    times = stats.expon.ppf((np.arange(50) + 0.5) / 50)
    entry = np.repeat([0, 2], 50)
    data = bl.LifeData.right_censored(np.tile(times, 2) + entry, [1] * 100, entry=entry)
    assert pooling_cautions(data.with_columns(fleet=entry)) == []


def test_chance_alone_seldom_gives_the_warning():
    rng = np.random.default_rng(1)
    samples = (bl.LifeData.complete(rng.weibull(2, 40)) for _ in range(400))
    assert sum(len(pooling_cautions(x.with_columns(lot=np.arange(40) % 4))) for x in samples) <= 4


@pytest.mark.parametrize(
    "analysis",
    [
        lambda data: bl.sample(data, "exponential", method="quadrature", random_seed=1),
        lambda data: bl.compare_methods(data, "exponential", method="quadrature", random_seed=1),
        lambda data: bl.compare(data, ["exponential", "weibull"]),
    ],
)
def test_each_analysis_says_it_once(analysis):
    with listening() as heard:
        analysis(bl.datasets.load("fluid_by_voltage"))
    assert sum("'kv'" in message for message, _ in heard) == 1


def test_the_flag_chooses_rows(tmp_path):
    bl.datasets.table("fluid_by_voltage").to_csv(tmp_path / "fluid.csv", index=False)
    for source in ("fluid_by_voltage", str(tmp_path / "fluid.csv")):
        command = ["compare", source, "-f", "exponential", "--where", "kv == 34", "--json"]
        result = json.loads(CliRunner().invoke(app, command).stdout)
        assert (result["data"]["n_units"], result["warnings"]) == (19, [])
