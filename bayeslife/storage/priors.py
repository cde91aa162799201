"""Priors as plain values: the name of a distribution and its settings."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataError
from bayeslife.families.parameters import Domain
from bayeslife.kernels.precision import double_precision
from bayeslife.kernels.special import Tensor
from bayeslife.models.model import Model
from bayeslife.priors.from_pymc import PyMCPrior
from bayeslife.priors.joint import JointPrior
from bayeslife.priors.reference import FlatPrior, OddsPrior, Restated
from bayeslife.priors.single import NAMED_PRIORS, Prior
from bayeslife.storage.families import family_record, restored_family

_OWN = NAMED_PRIORS | {"flat": FlatPrior, "odds": OddsPrior}

# The only PyMC classes that a file can name, with the keyword of each setting that PyMC keeps.
# "_" is one that follows from the others, and PyMC keeps the gamma's beta as a scale.
_PYMC = {
    "AsymmetricLaplace": "b kappa mu",
    "Beta": "alpha beta",
    "Cauchy": "alpha beta",
    "ExGaussian": "mu sigma nu",
    "Exponential": "scale",
    "Gamma": "alpha 1/beta",
    "Gumbel": "mu beta",
    "HalfCauchy": "beta",
    "HalfNormal": "_ sigma",
    "HalfStudentT": "nu sigma",
    "Interpolated": "x_points pdf_points _",
    "InverseGamma": "alpha beta",
    "Kumaraswamy": "a b",
    "Laplace": "mu b",
    "LogNormal": "mu sigma",
    "Logistic": "mu s",
    "LogitNormal": "mu sigma",
    "Moyal": "mu sigma",
    "Normal": "mu sigma",
    "Pareto": "alpha m",
    "Rice": "b sigma",
    "SkewNormal": "mu sigma alpha",
    "SkewStudentT": "a b mu sigma",
    "StudentT": "nu mu sigma",
    "Triangular": "lower c upper",
    "TruncatedNormal": "mu sigma lower upper",
    "Uniform": "lower upper",
    "VonMises": "mu kappa",
    "Wald": "mu lam alpha",
    "Weibull": "alpha beta",
}


def priors_record(priors: JointPrior) -> dict[str, Any]:
    return {
        name: {"on": priors.label(name), "default": name in priors.weak}
        | ({"form": priors.form(name)} if priors.form(name) else {})
        | _record(prior.prior if isinstance(prior, Restated) else prior, name)
        for name, prior in priors.items()
    }


def restored_priors(record: Mapping[str, Any], model: Model, data: LifeData) -> JointPrior:
    weak = frozenset(name for name, each in record.items() if each["default"])
    found = {name: _restored(each) for name, each in record.items()}
    found |= {name: Restated(found[name], x["form"]) for name, x in record.items() if "form" in x}
    priors = JointPrior(model, found, weak, data.batch.edges)
    for name, each in record.items():
        if each["on"] != priors.label(name):
            raise DataError(
                f"Its default prior for {name} is on {each['on']!r}, but this {model} puts it on "
                f"{priors.label(name)!r}. Use the definition of the family that it was saved with."
            )
    return priors


def _record(prior: Prior, name: str) -> dict[str, Any]:
    for kind, own in _OWN.items():
        if type(prior) is own:
            settings = {key: np.squeeze(x).item() for key, x in asdict(prior).items()}  # type: ignore[call-overload]
            return {"distribution": kind, "settings": settings}
    try:
        record = _pymc_record(prior.variable)  # type: ignore[attr-defined]
        copy, probes = _restored(record), prior.rvs(20, np.random.default_rng(0))
        if np.allclose(copy.logpdf(probes), prior.logpdf(probes), rtol=1e-5, atol=1e-5):
            return record
    except (AttributeError, KeyError, TypeError, ValueError):
        pass
    raise DataError(
        f"The prior for {name}, {prior}, cannot be saved, because it cannot be built again from a "
        "name and numbers. Nothing was written. Use one of PyMC's named distributions, a Truncated "
        "or a Mixture of them; or keep the draws alone with posterior.idata.to_netcdf(path)."
    )


def _pymc_record(variable: Tensor) -> dict[str, Any]:
    import pymc as pm

    op, inputs = variable.owner.op, variable.owner.inputs
    if isinstance(op, pm.Truncated.rv_type):
        base = op.base_rv_op.make_node(*inputs[:-2]).default_output()
        lower, upper = (_value(x) for x in inputs[-2:])
        parts, name, settings = [base], "Truncated", {"lower": lower, "upper": upper}
    elif isinstance(op, pm.Mixture.rv_type):
        parts, name, settings = inputs[2:], "Mixture", {"w": _value(inputs[1])}
    elif family := getattr(op, "family", None):
        settings = family.named([_value(x) for x in op.dist_params(variable.owner)])
        return {"distribution": "family", "family": family_record(family), "settings": settings}
    else:
        parts, name, settings = [], op._print_name[0], {}
        name = {getattr(getattr(pm, x), "rv_type", None): x for x in _PYMC}.get(type(op), name)
        for key, x in zip(_PYMC[name].split(), op.dist_params(variable.owner), strict=True):
            if key != "_":
                settings[key.removeprefix("1/")] = _value(1 / x if key.startswith("1/") else x)
    record = {"distribution": f"pymc.{name}", "settings": settings}
    return record | ({"of": [_pymc_record(part) for part in parts]} if parts else {})


def _value(setting: Tensor) -> Any:
    return np.squeeze(setting.eval(mode="FAST_COMPILE")).tolist()


def _restored(record: Mapping[str, Any]) -> Prior:
    own = _OWN.get(record["distribution"])
    if not own:
        return PyMCPrior(_variable(record))
    settings = record["settings"].items()
    return own(**{key: Domain(**x) if key == "domain" else x for key, x in settings})


@double_precision()
def _variable(record: Mapping[str, Any]) -> Tensor:
    import pymc as pm

    name = record["distribution"].removeprefix("pymc.")
    settings = {k: np.array(x) if isinstance(x, list) else x for k, x in record["settings"].items()}
    parts = [_variable(part) for part in record.get("of", ())]
    if name == "family":
        return restored_family(record["family"]).dist(**settings)
    if name == "Truncated":
        return pm.Truncated.dist(*parts, **{k: x for k, x in settings.items() if np.isfinite(x)})
    if name == "Mixture":
        return pm.Mixture.dist(comp_dists=parts if len(parts) > 1 else parts[0], **settings)
    if name not in _PYMC:
        raise DataError(f"This release knows no prior {name!r}. Upgrade bayeslife to open it.")
    return getattr(pm, name).dist(**settings)
