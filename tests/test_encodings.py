"""Whatever the package prints can be printed in any encoding, and no file is in the locale's."""

import ast
import io
import os
import subprocess
import sys
from contextlib import redirect_stdout

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.errors import listening
from bayeslife.tables import Table
from tests.support import HERE

NARROW = ["cp1252", "cp437", "ascii"]
TIMES = np.arange(1.0, 31.0)  # too even for the Lomax, whose scale runs off


def printed(thing, encoding):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as stream:
        print(thing() if callable(thing) else thing, flush=True)
    return stream.buffer.getvalue().decode(encoding)


@pytest.fixture(scope="module")
def given():
    """Things that the package gives, each with words of its printout in ASCII and in UTF-8."""
    data = bl.LifeData.complete(TIMES).labelled(name="Łódź")
    own = bl.Family("mine", {"θ": "positive"}, lambda x, θ: -θ * x)
    wrong = bl.Family("wrong", {"θ": "positive"}, lambda x, θ: θ * x)
    with listening():
        edge, fit = bl.fit(data, "lomax"), bl.fit(data, own)
        posterior = bl.sample(data, own, method="quadrature")
        ranking = bl.compare(data, ["lomax", "weibull"])
        tests = fit.goodness_of_fit(replicates=0)
        study = bl.study(own, {"θ": 1}, bl.Scheme.complete(9), replications=5, random_seed=1)
        plan = bl.plan(own, {"θ": 1}, n=6, m=3)
    arrow, theta = ("scale -> inf", "scale → ∞"), ("theta", "θ")
    return [
        (ranking, *arrow),
        (edge, *arrow),
        (lambda: edge.warnings, *arrow),
        (tests, "Bagdonavicius-Nikulin Y^2", "Bagdonavičius–Nikulin Y²"),
        (data, "Lodz", "Łódź"),
        ([data], "Lodz", "Łódź"),
        *((x, *theta) for x in (fit, fit.distribution, posterior, posterior.priors, study, plan)),
        (bl.check_family(wrong), *theta),
    ]


@pytest.mark.parametrize("encoding", NARROW)
def test_everything_prints_and_reads_well(given, encoding):
    for thing, plain, proper in given:
        text = printed(thing, encoding)
        assert proper not in text
        assert encoding != "ascii" or plain in text


def test_utf8_keeps_the_signs(given):
    for thing, _, proper in given:
        assert proper in printed(thing, "utf-8")


def test_a_sign_that_the_encoding_has_is_kept():
    assert "Cramér–von Mises, c -> inf" in printed(Table(["Cramér–von Mises, č → ∞"]), "cp1252")


def test_what_has_no_stand_in_is_escaped():
    assert r"\u5bff\u547d" in printed(Table(["寿命"]), "cp1252")


def test_columns_stay_in_line():
    table = Table({"σ": ["→ ∞", "none"], "x": [1.5, 2.25]}, ["θ", "b"])
    assert printed(table, "ascii").splitlines() == [
        "        sigma    x",
        "theta  -> inf  1.5",
        "b        none 2.25",
    ]


def test_html_keeps_the_signs_whatever_the_console(tmp_path):
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")), listening():
        fit = bl.fit(bl.LifeData.complete(TIMES).labelled(name="Łódź"), "lomax")
        fit.save(tmp_path / "fit.nc")
        html = fit._repr_html_()
    assert "scale → ∞" in html and "Data: Łódź" in html
    assert bl.load(tmp_path / "fit.nc")._repr_html_() == html


def test_the_command_line(tmp_path):
    np.savetxt(tmp_path / "Prüfung.txt", TIMES)
    command = [sys.executable, "-m", "bayeslife", "compare", tmp_path / "Prüfung.txt"]
    done = subprocess.run(
        [*command, "-f", "lomax,weibull"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        cwd=HERE.parent,
        capture_output=True,
        check=True,
    )
    text = " ".join(done.stdout.decode("ascii").split())
    assert "Read Prufung" in text and text.count("scale -> inf") == 1 and "\\" not in text


def test_no_file_is_read_or_written_in_the_locales_encoding():
    def is_unstated(call):
        name = ast.unparse(call.func)
        texts = [x.value for x in call.args if isinstance(getattr(x, "value", None), str)]
        if any(each.arg == "encoding" for each in call.keywords):
            return False
        if name == "open":
            return not any("b" in mode for mode in texts)
        return name.endswith((".read_text", ".write_text")) and not any("utf-8" in x for x in texts)

    assert not [
        f"{path.name}, line {node.lineno}"
        for path in (HERE.parent / "bayeslife").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and is_unstated(node)
    ]
