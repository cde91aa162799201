"""The public interface does not break, and imports run one way.

A line of interface.txt may change only so that every call that it allowed still works.
"""

import ast
import inspect
import pkgutil
import re

import pytest
import typer

import bayeslife as bl
from bayeslife.cli import app
from bayeslife.families.catalogue import FAMILIES
from tests.support import HERE

PINNED = dict(
    line.partition(" ")[::2] for line in (HERE / "interface.txt").read_text().splitlines()
)
LAYERS = [
    {"errors", "text", "__version__"},
    {"checks", "tables", "progress"},
    {"kernels"},
    {"families", "data"},
    {"likelihood", "datasets"},
    {"inference", "notation"},
    {"assessment", "prediction"},
    {"planning", "storage"},
    {"studies"},
    {"plots"},
    {"report"},
    {"cli"},
    {"__main__"},
]
# Their methods are shortcuts, such as result.plot(), that import a later layer when called.
SHORTCUTS = {"result.py", "fitting.py", "posterior.py", "plans.py", "results.py"}


def describe(name):
    """A signature without its annotations; the flags of a command; a PyMC class's parameters."""
    if name.startswith("$"):
        command = typer.main.get_command(app).commands[name[1:]]
        return " ".join(flag for each in command.params for flag in each.opts)
    found = pkgutil.resolve_name(f"bayeslife.{name}")
    if getattr(found, "family", None) in FAMILIES.values():
        return ", ".join(found.family.names)
    if not callable(found) or (isinstance(found, type) and issubclass(found, Exception)):
        return "-"
    signature = inspect.signature(found)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


@pytest.mark.parametrize("name", PINNED)
def test_signature(name):
    assert describe(name) == PINNED[name]


def test_every_public_name_is_pinned_and_documented():
    assert set(bl.__all__) <= {name.split(".")[0] for name in PINNED}
    assert {f"plots.{name}" for name in bl.plots.__all__} <= set(PINNED)
    page = (HERE.parent / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`bl\.(\w+)", page)) == set(bl.__all__)


def test_imports_run_one_way():
    rank = {name: place for place, layer in enumerate(LAYERS) for name in layer}
    package, upward = HERE.parent / "bayeslife", []
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        tree = ast.parse(path.read_text(encoding="utf-8"))
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for node in tree.body if path.name in SHORTCUTS else ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("bayeslife."):
                other = node.module.split(".")[1]
                if other != own and rank[other] >= rank[own]:
                    upward.append(f"{path.name} imports {node.module}")
    assert upward == []
