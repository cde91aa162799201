"""Tables, plots and the command."""

import csv
import io
import json

import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import bayeslife as bl
from bayeslife.cli import app
from bayeslife.studies import formats

S = bl.Scheme
FILE = """
family = { name = "xgamma", lower = 0.5 }
methods = ["mle", "linex(0.5):hpd"]
replications = 30
at = [1]
random_seed = 1
schemes = [{ kind = "complete", n = 20 }, { kind = "progressive", removed = "0*9,20" }]
priors = { theta = "gamma(2, 1)" }

[values]
theta = [1, 2]
"""


@pytest.fixture(scope="module")
def result():
    schemes = [S.type2(n, m) for n in (40, 20) for m in (n // 2, n - 2)]
    return bl.study(
        "exponential",
        {"rate": [1, 2]},
        schemes,
        ["mle", "mps"],
        at=1,
        replications=60,
        random_seed=1,
    )


def test_csv_keeps_every_digit(result, tmp_path):
    assert result.to_csv(tmp_path / "a.csv") == (tmp_path / "a.csv").read_text()
    header, *rows = csv.reader(io.StringIO(result.to_csv()))
    assert header == list(result.table)
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        values = result.table[name].tolist()
        assert list(map(type(values[0]), cells)) == values


def test_csv_text_is_never_a_formula():
    texts = ["=1+1", "+1", "-1", "@x", "\t=1", "a;=1", "a\n=1", "a-b"]
    rows = list(csv.reader(io.StringIO(formats.csv(pd.DataFrame({"x": texts, "y": -1.5})))))[1:]
    assert [x for x, _ in rows] == ["'=1+1", "'+1", "'-1", "'@x", "' =1", "a;'=1", "a =1", "a-b"]
    assert {y for _, y in rows} == {"-1.5"}


def test_latex_keeps_a_users_text_as_text():
    family = bl.Family("a&b\n\\input{x}%^^M", {"s_1": "positive"}, lambda x, s_1: -x / s_1)
    scheme = S.random(20, bl.distribution(family, s_1=9))
    text = bl.study(family, {"s_1": [1, 2]}, scheme, replications=9, random_seed=1).to_latex()
    body = [line for line in text.splitlines() if not line.startswith("%")]
    assert body[0] == r"\begin{tabular}{llllrrrrr}" and body[2].startswith(r"s\_1 & scheme")
    assert r"a\&b \textbackslash{}input\{x\}\%" in body[4]
    assert r"\input" not in "".join(body) and "^^" not in text
    assert {line.count(" & ") for line in body if line.endswith(r"\\")} == {8}


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.051234, 0.00134, "0.0512 (0.0013)"),
        (-1234.56, 210.2, "-1235 (210)"),
        (1.23456e-12, 2.1e-15, "1.2346e-12 (2.1e-15)"),
        (1.0, 0.0, "1 (0)"),
        (float("nan"), 1.0, ""),
    ],
)
def test_a_value_is_shown_to_the_digits_of_its_error(value, error, text):
    assert formats.with_error(value, error) == text


def test_the_summary_shows_the_chosen_statistics(result):
    summary, row = result.summary(["rmse"]), result.table.iloc[-1]
    assert list(summary) == ["rmse", "failed"] and summary.index[-1][0] == "2"
    assert summary["rmse"].iloc[-1] == formats.with_error(row["rmse"], row["rmse_mcse"])
    assert "rmse" in result.to_latex(statistics=["rmse"]) and "<table" in result._repr_html_()
    with pytest.raises(bl.DataError, match="Unknown statistic"):
        result.summary(["rejection"])


def test_the_plot_joins_like_schemes_in_order_of_n(result):
    table = result.table
    ax = result.plot("bias", quantity="R(1)", where=table["true_rate"] == 2, ax=Figure().subplots())
    lines = {each.get_label(): each.lines[0] for each in ax.containers}
    assert list(lines) == ["mle, type2 #1", "mps, type2 #1", "mle, type2 #2", "mps, type2 #2"]
    rows = table.query("true_rate == 2 and quantity == 'R(1)' and method == 'mps' and m == n - 2")
    assert lines["mps, type2 #2"].get_xydata().tolist() == rows[["n", "bias"]][::-1].values.tolist()
    assert len(result.plot(ax=Figure().subplots()).containers) == 8
    with pytest.raises(bl.DataError, match="Unknown quantity"):
        result.plot(quantity="R(2)")


def command(tmp_path, text, *args):
    (tmp_path / "s.toml").write_text(text)
    arguments = ["study", str(tmp_path / "s.toml"), *map(str, args)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_command_runs_the_study_of_the_file(tmp_path):
    expected = bl.study(
        bl.truncated("xgamma", lower=0.5),
        {"theta": [1, 2]},
        [S.complete(20), S.progressive("0*9,20")],
        ["mle", "linex(0.5):hpd"],
        replications=30,
        at=1,
        priors={"theta": bl.GammaPrior(2, 1)},
        random_seed=1,
    )
    files = {"--csv": "a.csv", "--latex": "a.tex", "--plot": "a.png", "--checkpoint": "kept"}
    shown = command(tmp_path, FILE, *(f"{flag}={tmp_path / x}" for flag, x in files.items()))
    assert shown.exit_code == 0 and repr(expected) in shown.output
    assert (tmp_path / "a.csv").read_text() == expected.to_csv()
    assert (tmp_path / "a.tex").read_text() == expected.to_latex()
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert len(list((tmp_path / "kept").iterdir())) == 5
    answer = json.loads(command(tmp_path, FILE, "--json", "--seed", 7, "--replications", 9).stdout)
    assert answer["random_seed"] == 7
    assert [row["replications"] for row in answer["table"]] == [9] * 24


def test_a_family_file_is_found_beside_the_study_file(tmp_path):
    (tmp_path / "own.py").write_text(
        "import bayeslife as bl\nmine = bl.Family('own', {'s': 'positive'}, lambda x, s: -x / s)"
    )
    text = 'family = "own.py:mine"\nvalues = {s = 2}\nschemes = {kind = "complete", n = 9}'
    assert "Study of own with s = 2" in command(tmp_path, text).output


@pytest.mark.parametrize(
    ("text", "args", "message"),
    [
        ("family = ", (), "not a TOML file"),
        (FILE.replace("replications", "replicatons"), (), "Did you mean 'replications'"),
        (FILE + "level = 0.9", (), "Move it to the top"),
        ('family = "weibull"', (), "has no values"),
        (FILE.replace("lower", "low"), (), "truncated family"),
        (FILE.replace("gamma(2, 1)", "gamma"), (), "not a prior"),
        (FILE, ("--csv", "nowhere/a.csv"), "folder does not exist"),
        (FILE, ("--csv", "s.toml"), "different files"),
        (FILE, ("--plot", "a.doc"), "Unknown file ending"),
        (FILE, ("--statistic", "mse"), "Give --plot"),
        (FILE, ("--workers", "2", "--scheduler", "unused"), "not both"),
    ],
)
def test_the_command_refuses_clearly(text, args, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = command(tmp_path, text, *args)
    assert found.exit_code == 1 and message in found.output and "Study of" not in found.output


@pytest.mark.parametrize(
    ("option", "words"),
    [("--quantity=thta", "Did you mean 'theta'"), ("--statistic=rejection", "None of the study's")],
)
def test_a_plot_of_nothing_is_refused_before_the_run(tmp_path, option, words):
    kept, plot = tmp_path / "kept", f"--plot={tmp_path / 'a.png'}"
    shown = command(tmp_path, FILE, plot, f"--checkpoint={kept}", option)
    assert shown.exit_code == 1 and words in shown.output and not kept.exists()
    assert command(tmp_path, FILE, plot, "--quantity=R(1)", "--workers=1").exit_code == 0


def test_the_default_statistic_is_one_that_the_quantity_has():
    methods = ["mle", "tests:textbook"]
    found = bl.study(
        "exponential", {"rate": 1}, S.complete(30), methods, replications=20, random_seed=1
    )
    assert found.plot(quantity="ks", ax=Figure().subplots()).get_ylabel() == "Rejection rate: ks"
