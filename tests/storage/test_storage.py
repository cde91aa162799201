import errno
import os
import warnings
from dataclasses import replace

import h5netcdf
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayeslife as bl
from bayeslife.families.catalogue import FAMILIES
from bayeslife.families.parameters import Standard
from tests.support import HERE

FLUID, KEVLAR = bl.datasets.load("fluid_34kv"), bl.datasets.load("kevlar")
SAMPLED = HERE / "storage" / "format1" / "sampled.nc"
RAYLEIGH = bl.Family("rayleigh", {"s": "positive"}, lambda x, s: -((x / s) ** 2) / 2)
ROUGH = bl.LifeData.interval(
    [0, 1, 2, 9, 4], [1, 3, 2, np.inf, 4], [3, 5, 1, 10**9 + 1, 0], [0, 0.5, 0, 0, 0]
).labelled('名 "a"\0\udcff', "µs", ["one\ntwo"])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "résultat 1.nc"


def quietly(function, *args, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.BayeslifeWarning)
        return function(*args, **options)


def again(result, path, **options):
    result.save(path)
    loaded = bl.load(path, **options)
    assert (type(loaded), loaded.data, repr(loaded)) == (type(result), result.data, repr(result))
    assert (loaded.data.unit, loaded.data.notes) == (result.data.unit, result.data.notes)
    assert quietly(loaded.reliability, [1, 5]).equals(quietly(result.reliability, [1, 5]))
    return loaded


@pytest.mark.parametrize(
    "arguments",
    [
        (ROUGH, "weibull"),
        (FLUID, "weibull", "mps"),
        (FLUID, "lomax"),
        (KEVLAR, bl.truncated("exponential", lower=0.02, upper="estimate")),
        (bl.LifeData.from_scheme(bl.Scheme.hybrid1(9, 5, 2e21), [4e20, 1e21]), "weibull"),
    ],
)
def test_fits_come_back_whole(path, arguments):
    fit = quietly(bl.fit, *arguments)
    loaded = again(fit, path)
    assert (loaded.params, loaded.loglik, loaded.status) == (fit.params, fit.loglik, fit.status)
    assert loaded.family is fit.family


def test_a_sampled_posterior_comes_back_whole_and_arviz_opens_it(path):
    import arviz as az

    post = bl.load(SAMPLED)
    assert again(post, path).idata.identical(post.idata)
    with az.from_netcdf(path) as tree:
        assert tree.posterior.to_dataset().equals(post.idata.posterior.to_dataset())
        assert tree.sample_stats["diverging"].dtype == bool
        means = az.summary(tree, kind="stats", round_to="none")["mean"]
    assert means.to_dict() == pytest.approx(post.estimate())


def test_a_quadrature_posterior_comes_back_whole(path):
    post = bl.sample(FLUID, "weibull", method="quadrature", draws=300, log_likelihood=False)
    loaded = again(post, path)
    with pytest.warns(bl.PriorWarning, match="weak-gamma"):
        assert (loaded.log_evidence, loaded.random_seed) == (post.log_evidence, post.random_seed)
    assert loaded.idata.identical(post.idata)
    assert dict(loaded.priors) == dict(post.priors)


def with_other_coordinates(monkeypatch, name):
    """Stand in for a release that searches in the reciprocal of the scale."""
    family = FAMILIES[name]
    scale = bl.Parameter(standard=Standard("1 / scale", lambda x: 1 / x, lambda x: 1 / x))

    def start(sketch):
        return [{**point, "scale": 1 / point["scale"]} for point in family.start(sketch)]

    changed = replace(family, parameters={**family.parameters, "scale": scale}, start=start)
    monkeypatch.setitem(FAMILIES, name, changed)


@pytest.mark.parametrize("name", ["weibull", "lomax"])
def test_a_fit_outlives_a_change_of_free_coordinates(path, monkeypatch, name):
    fit = quietly(bl.fit, FLUID, name)
    fit.save(path)
    with_other_coordinates(monkeypatch, name)
    loaded = bl.load(path)
    assert loaded._record.estimates.optimum.free[0, 1] == pytest.approx(
        -np.log(fit.params["scale"])
    )
    assert loaded.params == pytest.approx(fit.params, rel=1e-12)
    assert loaded.se == pytest.approx(fit.se, rel=1e-6, nan_ok=True)
    assert (
        loaded._record.estimates.optimum.drift == fit._record.estimates.optimum.drift * [1, -1]
    ).all()
    old, new = (quietly(each.reliability, 3).to_numpy() for each in (fit, loaded))
    assert new == pytest.approx(old, rel=1e-6)


def test_a_grid_outlives_a_change_of_free_coordinates(monkeypatch, path):
    bl.fit(FLUID, "weibull", priors="weak-gamma").save(path)
    with_other_coordinates(monkeypatch, "weibull")
    post = bl.load(SAMPLED.with_name("quadrature.nc"))
    assert post.estimate() == pytest.approx({"shape": 0.9438366, "scale": 13.05378}, rel=1e-5)
    with pytest.raises(bl.DataError, match="prior for scale is on 'scale'"):
        bl.load(path)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pm.HalfNormal.dist(tau=3),
        lambda: pm.Exponential.dist(3),
        lambda: pm.Uniform.dist(0.05, 0.1),
        lambda: pm.Truncated.dist(pm.Gamma.dist(2, 3), lower=0.01),
        lambda: pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(2, 3), pm.LogNormal.dist(0, 1)]),
        lambda: bl.Weibull.dist(2.0, 0.3),
    ],
)
def test_pymc_priors_are_built_again(path, make):
    fit = quietly(bl.fit, FLUID, "exponential", priors={"rate": make()})
    fit.save(path)
    old, new, x = fit.priors["rate"], bl.load(path).priors["rate"], np.array([0.06, 0.09, 2.0])
    assert new.support == old.support
    assert new.logpdf(x) == pytest.approx(old.logpdf(x), rel=1e-7)


def test_a_prior_with_no_stored_form_is_refused_before_writing(path):
    prior = pm.Censored.dist(pm.LogNormal.dist(0, 1), lower=None, upper=5)
    with pytest.raises(bl.DataError, match=r"prior for rate.*cannot be saved"):
        bl.fit(FLUID, "exponential", priors={"rate": prior}).save(path)
    assert not list(path.parent.iterdir())


def test_a_users_family_must_be_given_and_be_the_right_one(path):
    window = bl.truncated(RAYLEIGH, upper=50)
    fit = bl.fit(FLUID, window)
    assert again(fit, path, family=RAYLEIGH).family is window
    assert bl.load(path, family=window).params == fit.params
    with pytest.raises(bl.DataError, match=r"'rayleigh'.* s \(.*family=\.\.\."):
        bl.load(path)
    with pytest.raises(bl.DataError, match="log-likelihood"):
        bl.load(path, family=replace(RAYLEIGH, log_survival=lambda x, s: -((x / s) ** 2)))
    with pytest.raises(bl.DataError, match="has the parameters s"):
        bl.load(path, family="exponential")
    with pytest.raises(bl.DataError, match="Leave out family="):
        bl.load(SAMPLED, family=RAYLEIGH)


@pytest.mark.parametrize("trouble", [KeyboardInterrupt(), OSError(errno.ENOSPC, "Disk full")])
def test_an_interrupted_save_leaves_the_old_file(path, monkeypatch, trouble):
    def fail(_):
        raise trouble

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(bl.DataError if isinstance(trouble, OSError) else KeyboardInterrupt):
        bl.fit(FLUID, "exponential").save(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]


def test_saving_keeps_links_and_permissions(path):
    path.touch(0o600)
    (link := path.with_name("link.nc")).symlink_to(path)
    bl.fit(FLUID, "exponential").save(link)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o600
    assert bl.load(path).data == FLUID


def test_bad_paths(path):
    fit = bl.fit(FLUID, "exponential")
    for target, message in ((path.parent, "a folder"), (path / "x", "not exist"), (3, "name of")):
        with pytest.raises(bl.DataError, match=message):
            fit.save(target)
    with pytest.raises(bl.DataError, match="No such file"):
        bl.load(path)


def test_damage_anywhere_is_found(path):
    whole = SAMPLED.read_bytes()
    cut = [whole[:size] for size in (0, 5, 3000, len(whole) - 200, len(whole) - 1)]
    zeroed = [whole[:at] + bytes(64) + whole[at + 64 :] for at in range(0, len(whole) - 200, 97)]
    for content in set(cut + zeroed) - {whole}:
        path.write_bytes(content)
        with pytest.raises(bl.DataError, match="damaged"):
            bl.load(path)


def test_other_programs_may_add_to_a_file_but_not_change_it(path):
    path.write_bytes(SAMPLED.read_bytes())
    xr.Dataset({"x": ("i", [1.0])}).to_netcdf(path, "a", group="mine", engine="h5netcdf")
    assert bl.load(path).estimate() == bl.load(SAMPLED).estimate()
    with h5netcdf.File(path, "a") as file:
        file["posterior"]["alpha"][0, 0] = 1.0
    with pytest.raises(bl.DataError, match="changed after it was saved"):
        bl.load(path)


def test_newer_and_foreign_files(path):
    path.write_bytes(SAMPLED.read_bytes())
    with h5netcdf.File(path, "a") as file:
        file.attrs["bayeslife_format"] = 2
    with pytest.raises(bl.DataError, match=r"format 2, from a newer release.*Upgrade"):
        bl.load(path)
    xr.Dataset({"x": ("i", [1.0])}).to_netcdf(path, engine="h5netcdf")
    for foreign in (path, HERE / "files" / "words.csv"):
        with pytest.raises(bl.DataError, match="not a result saved by bayeslife"):
            bl.load(foreign)
