"""A folder that holds a study's finished chunks. docs/studies.md describes its files."""

import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayeslife import __version__
from bayeslife.errors import DataError
from bayeslife.families.coordinates import to_parameters
from bayeslife.families.distribution import Distribution
from bayeslife.families.family import Family
from bayeslife.storage import atomic
from bayeslife.studies.design import Design, simulated
from bayeslife.studies.sums import Sums

_FORMAT, _VERSION = "bayeslife study checkpoint", 1
_ARRAYS = {"count": "<i8", "mean": "<f8", "spread": "<f8"}


class Checkpoint:
    """Opens a folder for a study, and refuses it unless it is new or that study's own.

    Attributes
    ----------
    design : Design
        With the folder's seed, unless the caller `chose_seed`.
    finished : set of int
        The numbers of the chunks that it held when it was opened.
    """

    def __init__(self, folder: Any, design: Design, chose_seed: bool) -> None:
        self.folder = atomic.as_path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = [each.name for each in self.folder.iterdir()]
        except OSError as error:
            raise DataError(
                f"{str(self.folder)!r} cannot be a checkpoint folder: {error.strerror}. "
                "Choose another path."
            ) from error
        self.finished = {int(x[6:-5]) for x in names if re.fullmatch(r"chunk-\d{8,}\.json", x)}
        index = self.folder / "study.json"
        stored = self._description(index) if "study.json" in names or self.finished else None
        if stored and not chose_seed:
            design = replace(design, random_seed=stored["random_seed"])
        self.design, description = design, _described(design)
        if stored is None:
            _write(index, {"format": _FORMAT, "version": _VERSION, "study": description})
        elif differ := [key for key, value in description.items() if stored.get(key) != value]:
            raise DataError(
                f"The checkpoint in {str(self.folder)!r} belongs to a different study: it differs "
                f"in {differ[0]}, as its study.json shows. Run that study, or use another folder."
            )
        self._study = _digest(description)
        for number in self.finished:
            self.read(number)

    def _description(self, path: Path) -> dict[str, Any]:
        advice = "The chunks cannot be trusted without it: use another folder."
        record = _read(path, advice)
        if record.get("format") == _FORMAT and record.get("version") != _VERSION:
            raise DataError(
                f"The checkpoint in {str(self.folder)!r} has format version "
                f"{record.get('version')!r}, and this release reads {_VERSION}. Resume it with the "
                "release that wrote it, or use another folder."
            )
        return _verified(path, record, "study", advice)["study"]

    def _path(self, number: int) -> Path:
        return self.folder / f"chunk-{number:08d}.json"

    def write(self, number: int, sums: Sums) -> None:
        # JSON has no infinity, so numbers go as text, which also keeps every bit.
        arrays = {name: getattr(sums, name).astype(str).tolist() for name in _ARRAYS}
        record = {"study": self._study, "chunk": number, "warnings": sums.warnings}
        _write(self._path(number), record | arrays)

    def read(self, number: int) -> Sums:
        path, advice = self._path(number), "Delete that file, and its chunk will be run again."
        record = _verified(path, _read(path, advice), "chunk", advice)
        if (record["study"], record["chunk"]) != (self._study, number):
            raise DataError(f"{str(path)!r} belongs to a different study or chunk. {advice}")
        count, mean, spread = (np.array(record[x]).astype(kind) for x, kind in _ARRAYS.items())
        return Sums(count, mean, spread, tuple(record["warnings"]))


def _described(design: Design) -> dict[str, Any]:
    """The study in plain values. The most telling differences come first."""
    analysis, cells = design.analysis, design.cells
    priors = [
        prior.logpdf(prior.rvs(20, np.random.default_rng(0))) for prior in analysis.priors.values()
    ]
    return {
        "family": str(design.family),
        "fit": str(analysis.family),
        "values": [
            dict(each) for each in dict.fromkeys(tuple(cell.values.items()) for cell in cells)
        ],
        "schemes": [repr(each) for each in dict.fromkeys(cell.scheme for cell in cells)],
        "methods": [method.label for method in design.methods],
        "quantities": analysis.labels,
        "level": analysis.level,
        "priors": {name: repr(prior) for name, prior in analysis.priors.items()},
        "replications": design.replications,
        "replicates": analysis.replicates,
        "random_seed": design.random_seed,
        "release": __version__,
        "formulas": _rounded([*_probes(design.family), *_probes(analysis.family), *priors]),
        "samples": _rounded(simulated(design.family, cell, 5, 0).lower for cell in cells),
        "chunks": [[cell.block, design.chunk_size(cell)] for cell in cells],
    }


def _probes(family: Family) -> list[Any]:
    """Values that tell apart two families of one name, since their code cannot be compared."""
    free = np.outer([-0.9, 0.4, 1.3], 1 / np.arange(1, len(family.names) + 1))
    with np.errstate(all="ignore"):
        parameters = to_parameters(family, free, (np.ones(1), np.ones(1)))
        life = Distribution(family, {name: x[:, None] for name, x in parameters.items()})
        times = np.geomspace(1e-6, 1e6, 25) * 1.1
        return [*parameters.values(), life.logsf(times), life.logpdf(times)]


def _rounded(arrays: Iterable[Any]) -> str:
    """A digest of the leading digits, on which different machines agree."""
    digest = hashlib.sha256()
    for each in arrays:
        digest.update(" ".join(f"{x:.5e}" for x in np.ravel(each)[:500]).encode())
    return digest.hexdigest()


def _digest(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _write(path: Path, record: dict[str, Any]) -> None:
    atomic.write(path, json.dumps(record | {"sha256": _digest(record)}).encode())


def _read(path: Path, advice: str) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise DataError(f"The checkpoint file {str(path)!r} is missing or damaged. {advice}")
    return record


def _verified(path: Path, record: dict[str, Any], key: str, advice: str) -> dict[str, Any]:
    if record.pop("sha256", None) != _digest(record) or key not in record:
        raise DataError(f"The checkpoint file {str(path)!r} is damaged or is not one. {advice}")
    return record
