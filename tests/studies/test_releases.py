"""Checkpoints outlive the release that wrote them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayeslife as bl
from bayeslife.families.parameters import Standard
from bayeslife.priors.from_pymc import PyMCPrior
from bayeslife.studies import checkpoint, description, design, running, workers
from tests.studies.format1.studies import PROBED, RAYLEIGH, STUDIES
from tests.support import HERE

FILES = HERE / "studies" / "format1"
NAMESAKE = replace(RAYLEIGH, log_survival=lambda x, s: -((x / s) ** 2.001))
SMALL = {"values": {"rate": [1, 2]}, "schemes": bl.Scheme.complete(9), "replications": 5}


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "checkpoint"


def copy(name, folder, without=()):
    shutil.copytree(FILES / name, folder)
    for number in without:
        (folder / f"chunk-{number:08d}.json").unlink()


def resume(name, folder, **changes):
    return bl.study(**STUDIES[name] | {"workers": 1} | changes, checkpoint=folder)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_as_released(result, name, rtol=1e-9):
    released = pd.read_csv(FILES / f"{name}.csv")
    pd.testing.assert_frame_equal(
        result.table[released.columns], released, check_dtype=False, rtol=rtol, atol=rtol
    )


def change(monkeypatch, what):
    """As a later release or library might."""
    if what == "formulas":
        logpdf = bl.Distribution.logpdf
        monkeypatch.setattr(bl.Distribution, "logpdf", lambda life, x: logpdf(life, x) + 0.01)
    else:
        default_rng = np.random.default_rng
        monkeypatch.setattr(np.random, "default_rng", lambda x: default_rng(x).spawn(1)[0])


@pytest.mark.parametrize("name", STUDIES)
def test_a_finished_one_gives_its_table_and_runs_nothing(name, folder, monkeypatch):
    copy(name, folder)
    for module, function in [(running, "rehearse"), (workers, "run_chunk")]:
        monkeypatch.setattr(module, function, None)
    result = resume(name, folder, random_seed=None, workers=None, client="not to be reached")
    assert_as_released(result, name)
    assert f"0.1.0 ran {len(contents(folder)) - 1}." in result.table.notes[-1]
    assert contents(folder) == contents(FILES / name)


@pytest.mark.parametrize("name", STUDIES)
def test_an_unfinished_one_goes_on_to_the_table_of_its_release(name, folder):
    copy(name, folder, without=[0, 3])
    before = contents(folder)
    result = resume(name, folder)
    assert_as_released(result, name, rtol=1e-5)  # searches and grids stop short of the last digit
    assert f"0.1.0 ran {len(before) - 1}, and {bl.__version__} ran 2." in result.table.notes[-1]
    assert contents(folder).items() > before.items()
    assert repr(resume(name, folder)) == repr(result)


def test_the_stored_division_into_chunks_holds(folder, monkeypatch):
    copy("stated_priors", folder, without=[1])
    monkeypatch.setattr(design, "_BLOCK", 500)
    monkeypatch.setattr(design, "_WORK", 20_000)
    assert_as_released(resume("stated_priors", folder), "stated_priors", rtol=1e-5)


def test_other_coordinates_and_wordings_do_not_matter(folder, monkeypatch):
    monkeypatch.setattr(bl.GammaPrior, "__repr__", lambda _: "reworded")
    monkeypatch.setattr(PyMCPrior, "_description", "reworded")
    rate = bl.Parameter(standard=Standard("1 / s", lambda x: 1 / x, lambda x: 1 / x))
    moved = {"family": replace(RAYLEIGH, parameters={"s": rate}), "fit": RAYLEIGH}
    for name, changes in {"stated_priors": {}, "own_family": moved}.items():
        copy(name, folder / name, without=[1])
        resume(name, folder / name, **changes)
        assert contents(folder / name).keys() == contents(FILES / name).keys()


@pytest.mark.parametrize("family", PROBED, ids=str)
def test_formulas_are_probed_where_the_first_release_probed_them(family):
    released = json.loads((FILES / "probes.json").read_bytes())[family.name]
    found = description._probed_parameters(family)
    np.testing.assert_allclose(list(found.values()), released, rtol=1e-12)


@pytest.mark.parametrize("what", ["formulas", "samples"])
def test_after_a_change_a_finished_one_warns_and_an_unfinished_one_is_kept(
    what, folder, monkeypatch
):
    copy("default_priors", folder)
    change(monkeypatch, what)
    with pytest.warns(bl.EstimateWarning, match=rf"0\.1\.0, and its {what} differ"):
        assert_as_released(resume("default_priors", folder), "default_priors")
    (folder / "chunk-00000002.json").unlink()
    before = contents(folder)
    with pytest.raises(bl.DataError, match=rf"0\.1\.0, and its {what} differ.*3 of 4.*Finish it"):
        resume("default_priors", folder)
    assert contents(folder) == before


@pytest.mark.parametrize("what", ["formulas", "samples"])
def test_a_library_that_changes_under_one_release_costs_no_finished_table(
    what, folder, monkeypatch
):
    first = bl.study("exponential", **SMALL, checkpoint=folder)
    assert "release" not in repr(first)
    change(monkeypatch, what)
    with pytest.warns(bl.EstimateWarning, match=f"its {what} differ"):
        assert bl.study("exponential", **SMALL, checkpoint=folder).to_csv() == first.to_csv()


@pytest.mark.parametrize(
    ("name", "changes", "differs"),
    [
        ("stated_priors", {"replications": 13}, "replications"),
        ("stated_priors", {"fit": "gamma", "priors": None}, "fit"),
        ("stated_priors", {"priors": None}, "priors"),
        ("default_priors", {"random_seed": 1}, "random_seed"),
        ("default_priors", {"priors": {"shape": bl.GammaPrior(2, 1)}}, "priors"),
        ("own_family", {"priors": {"s": pm.LogNormal.dist(0, 2)}}, "priors"),
    ],
)
def test_a_finished_table_is_not_given_for_another_study(name, changes, differs, folder):
    copy(name, folder)
    with pytest.raises(bl.DataError, match=f"different study: it differs in {differs}"):
        resume(name, folder, **changes)


def test_a_namesake_is_refused_by_a_release_that_has_worked_on_the_checkpoint(folder):
    copy("own_family", folder, without=[4])
    resume("own_family", folder)
    with pytest.raises(bl.DataError, match="different study: it differs in formulas"):
        resume("own_family", folder, family=NAMESAKE)


def test_a_namesake_that_only_censors_is_refused(folder):
    def run(family):
        scheme = bl.Scheme.random(40, bl.distribution(family, s=1))
        bl.study("exponential", **SMALL | {"schemes": scheme}, checkpoint=folder)

    run(RAYLEIGH)
    with pytest.raises(bl.DataError, match="different study: it differs in samples"):
        run(NAMESAKE)


@pytest.mark.parametrize("order", [1, -1])
def test_a_built_in_family_and_its_namesake_differ_in_any_release(order, folder, monkeypatch):
    own = bl.Family("exponential", {"rate": "positive"}, lambda x, rate: -x / rate)
    first, second = ["exponential", own][::order]
    bl.study(first, **SMALL, checkpoint=folder)
    monkeypatch.setattr(checkpoint, "__version__", "9.0.0")
    with pytest.raises(bl.DataError, match="different study: it differs in own_code"):
        bl.study(second, **SMALL, checkpoint=folder)


def test_a_study_that_is_refused_claims_no_folder(folder):
    with pytest.raises(bl.DataError, match="cannot be used under"):
        bl.study(
            "exponential", {"rate": 1}, bl.Scheme.type1(9, 1), "mle:pivotal", checkpoint=folder
        )
    assert not folder.exists()
