import runpy
import sys

import pytest
from nbformat import read, write
from nbformat.v4 import new_code_cell, new_notebook, new_output

from tests.support import HERE

RUNNER = runpy.run_path(str(HERE.parent / "scripts" / "run_notebooks.py"))
WARNING = "<cell>:1: BoundaryWarning: At the edge.\n  bl.fit(data, 'lomax')\n"
TAG = ["warns-BoundaryWarning"]


def problems(output, tags=()):
    return " ".join(RUNNER["problems"](new_code_cell(outputs=[output], metadata={"tags": [*tags]})))


@pytest.mark.parametrize(
    ("text", "tags", "expected"),
    [
        (WARNING, [], "wrote to stderr"),
        (WARNING + "Something else\n", TAG, "Something else"),
        (WARNING + WARNING.replace("Boundary", "Prior"), TAG, "PriorWarning"),
        ("", TAG, "but did not"),
    ],
)
def test_only_intended_warnings_pass(text, tags, expected):
    assert expected in problems(new_output("stream", name="stderr", text=text), tags)


@pytest.mark.parametrize("text", ["'/home/x/a.csv'", r"C:\Users\x", f"<p>{HERE}</p>"])
def test_a_local_path_is_found(text):
    assert "local path" in problems(new_output("stream", text=text))
    assert "local path" in problems(new_output("display_data", {"text/html": text}))


def test_outputs_are_stored_only_from_a_clean_run(tmp_path):
    path = tmp_path / "one.ipynb"
    source = (
        f"import sys, warnings; assert sys.prefix == {sys.prefix!r}\n"
        "warnings.warn('meant', UserWarning)\n6 * 7"
    )
    notebook = new_notebook(cells=[new_code_cell(source, metadata={"tags": ["warns-UserWarning"]})])
    write(notebook, path)
    assert RUNNER["run"](path, write=True) == []
    (cell,) = read(path, 4).cells
    assert cell.outputs[-1].data["text/plain"] == "42"
    assert list(cell.metadata) == ["tags"]

    notebook.cells.append(new_code_cell("1 / 0"))
    write(notebook, path)
    assert "ZeroDivisionError" in RUNNER["run"](path, write=True)[0]
    assert read(path, 4).cells[0].outputs == []
