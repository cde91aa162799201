"""Families as plain values. A user's own formulas are code, and are never stored."""

from collections.abc import Mapping
from typing import Any

from bayeslife.errors import DataError
from bayeslife.families.catalogue import FAMILIES, rebuild
from bayeslife.families.family import Family
from bayeslife.models.model import Model
from bayeslife.models.regression import Regression
from bayeslife.models.steps import Steps


def model_record(model: Model) -> dict[str, Any]:
    """A regression is stored as its formulas, from which the stored data give the same model."""
    if not isinstance(made := model.template, Regression):
        if model.link:
            raise DataError(f"{model} cannot be saved, because it is defined by code.")
        return family_record(model.family)
    record = {"kind": "regression", "base": family_record(made.family)}
    return record | {
        "formulas": made.formulas,
        "steps": made.steps and made.steps.table,
        "batch": made.batch,
    }


def restored_model(record: Mapping[str, Any], given: Family | None) -> Family | Regression:
    if record["kind"] != "regression":
        return restored_family(record, given)
    formulas = tuple((str(target), str(text)) for target, text in record["formulas"])
    steps = record["steps"] and Steps.of(dict(record["steps"]))
    return Regression(restored_family(record["base"], given), formulas, steps, record["batch"])


def family_record(family: Family) -> dict[str, Any]:
    if isinstance(family.recipe, tuple):
        kind, base, *limits = family.recipe
        record = {"kind": kind, "base": family_record(base)}
        if kind == "fixed":
            return record | {"values": dict(limits[0])}
        return record | dict(zip(("lower", "upper"), limits, strict=False))
    if FAMILIES.get(family.recipe or "") is family:
        return {"kind": "built-in", "name": family.recipe}
    domains = {name: str(each.domain) for name, each in family.parameters.items()}
    return {"kind": "user", "name": family.name, "parameters": domains}


def restored_family(record: Mapping[str, Any], given: Family | None = None) -> Family:
    """`given` is the user's family, with or without what was made around it."""
    if "base" in record:
        limits = [record[side] for side in ("lower", "upper") if side in record]
        limits += [tuple(record["values"].items())] if "values" in record else []
        return rebuild((record["kind"], restored_family(record["base"], given), *limits))
    while given and isinstance(given.recipe, tuple):
        given = given.recipe[1]
    name = record["name"]
    if record["kind"] == "built-in":
        if name not in FAMILIES:
            raise DataError(f"This release has no family {name!r}. Upgrade bayeslife to open it.")
        if given and given is not FAMILIES[name]:
            raise DataError(f"Its family is the built-in {name}, not {given}. Leave out family=.")
        return FAMILIES[name]
    wanted = ", ".join(f"{key} ({domain})" for key, domain in record["parameters"].items())
    if not given:
        raise DataError(
            f"It needs the user-defined family {name!r}, with the parameters {wanted}. Formulas "
            "are not stored: define that family again, and call bayeslife.load(path, family=...)."
        )
    domains = [(key, str(each.domain)) for key, each in given.parameters.items()]
    if domains != list(record["parameters"].items()):
        raise DataError(
            f"{given} is not the family it was saved with: {name!r} has the parameters {wanted}."
        )
    return given
