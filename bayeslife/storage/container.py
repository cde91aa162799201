"""The netCDF file itself: a JSON record, groups of arrays, a format number and checksums."""

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from bayeslife import __version__
from bayeslife.errors import DataError
from bayeslife.storage import atomic

FORMAT = 1

_HDF5 = b"\x89HDF\r\n\x1a\n"
_SEAL = b"\nbayeslife sha256 "  # after the end of the HDF5 data, where other readers do not look
_PIECE = 1 << 24

type Groups = Mapping[str, xr.Dataset]


def write(path: atomic.PathName, record: Mapping[str, Any], groups: Groups) -> None:
    groups = {name: group for name, group in groups.items() if group.data_vars}
    contents = {name: list(group.data_vars) for name, group in groups.items()}
    text = json.dumps({**record, "contents": contents})
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {
        "bayeslife_format": FORMAT,
        "bayeslife_record": text,
        "bayeslife_checksum": _checksum(text, groups),
    }
    packed = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {
        f"/{name}": {key: packed for key, x in group.variables.items() if x.size > 1000}
        for name, group in groups.items()
    }
    body = tree.to_netcdf(engine="h5netcdf", encoding=encoding)
    atomic.write(path, body, _SEAL + hashlib.sha256(body).hexdigest().encode())


def read(path: atomic.PathName) -> tuple[dict[str, Any], Groups]:
    """The record and the groups, exactly as they were written, or a `DataError`."""
    source = atomic.as_path(path)
    try:
        if source.exists() and not source.is_file():
            raise OSError("it is not an ordinary file")
        with open(source, "rb") as file:
            return _read(file, repr(os.fspath(path)))
    except OSError as error:
        raise DataError(f"Cannot read {os.fspath(path)!r}: {error.strerror or error}.") from error


def _read(file: BinaryIO, name: str) -> tuple[dict[str, Any], Groups]:
    damaged = DataError(
        f"{name} is damaged: it was cut short or changed after it was saved. "
        "Restore it from a copy, or run the analysis again."
    )
    foreign = DataError(
        f"{name} is not a result saved by bayeslife. For a file of life data use bayeslife.read, "
        "and for other netCDF files arviz.from_netcdf."
    )
    if _seal_is_broken(file):
        raise damaged
    file.seek(0)
    if (start := file.read(len(_HDF5))) != _HDF5:
        raise damaged if _HDF5.startswith(start) else foreign
    file.seek(0)
    try:
        with xr.open_datatree(file, engine="h5netcdf", phony_dims="sort") as tree:
            if "bayeslife_format" not in tree.attrs:
                raise foreign
            if (found := int(tree.attrs["bayeslife_format"])) > FORMAT:
                raise DataError(
                    f"{name} has format {found}, from a newer release of bayeslife. This one, "
                    f"{__version__}, reads formats up to {FORMAT}. Upgrade bayeslife to open it."
                )
            text = tree.attrs["bayeslife_record"]
            record = json.loads(text)
            groups = {
                group: tree[group].to_dataset()[names].load()
                for group, names in record["contents"].items()
            }
            if found < 1 or _checksum(text, groups) != tree.attrs["bayeslife_checksum"]:
                raise damaged
    except (DataError, MemoryError):
        raise
    except Exception as error:  # the HDF5 library reports damage with errors of every class
        raise damaged from error
    return record, groups


def _seal_is_broken(file: BinaryIO) -> bool:
    """Checked first, since damage can make the HDF5 library loop for ever.

    A program that adds to the file drops the seal. The checksum of the contents then decides.
    """
    start = file.seek(max(0, file.seek(0, os.SEEK_END) - len(_SEAL) - 64))
    before, seal, stated = file.read().partition(_SEAL)
    if not seal:
        return False
    size, digest = start + len(before), hashlib.sha256()
    file.seek(0)
    for done in range(0, size, _PIECE):
        digest.update(file.read(min(_PIECE, size - done)))
    return digest.hexdigest().encode() != stated


def _checksum(text: str, groups: Groups) -> str:
    digest = hashlib.sha256(text.encode())
    for group in groups.values():
        for array in group.data_vars.values():
            values = array.to_numpy().astype("<f8")
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return digest.hexdigest()
