"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import shlex
import warnings

import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import bayeslife as bl
from bayeslife.cli import app
from tests.support import HERE

PAGES = [HERE.parent / "README.md", *sorted((HERE.parent / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def pages(chosen):
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages([page for page in PAGES if BLOCK.search(page.read_text(encoding="utf-8"))])
def test_examples_run(page, tmp_path, monkeypatch):
    """A TOML block is written to study.toml, and of shell blocks our own commands are run."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    namespace = {"__name__": "__main__"}
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            with warnings.catch_warnings(action="ignore", category=bl.BayeslifeWarning):
                exec(compile(code, page.name, "exec"), namespace)
        elif language == "toml":
            (tmp_path / "study.toml").write_text(code, encoding="utf-8")
        else:
            for line in re.findall(r"^bayeslife (?!.*--scheduler)(.*)", code, re.MULTILINE):
                result = CliRunner().invoke(app, shlex.split(line, comments=True))
                assert result.exit_code == 0, result.output
    plt.close("all")


@pages(PAGES)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
