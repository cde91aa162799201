"""Writes that leave either the old file or the whole new one."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from bayeslife.errors import DataError

type PathName = str | os.PathLike[str]


def as_path(path: object) -> Path:
    name = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise DataError(f"path is {path!r}: give the name of a file.")
    return Path(os.path.expanduser(name))


def destination(path: PathName) -> Path:
    """The file that a write would replace. Called early, it refuses before any work is done."""
    target = Path(os.path.realpath(as_path(path)))
    exists = os.path.exists(target)
    if exists and not target.is_file():
        problem = "it is a folder" if target.is_dir() else "it is not an ordinary file"
    elif not os.path.isdir(target.parent):
        problem = "its folder does not exist"
    elif not os.access(target.parent, os.W_OK) or (exists and not os.access(target, os.W_OK)):
        problem = "there is no permission"
    else:
        return target
    raise DataError(f"Cannot write {os.fspath(path)!r}: {problem}. Choose another path.")


def write(path: PathName, *parts: bytes | memoryview) -> None:
    """Write a new file beside the old one, and rename it once all of it is on the disk."""
    target = destination(path)
    draft = target.with_name(f".bayeslife-{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # there is no old file, or the disk keeps no permissions
                shutil.copymode(target, draft)
            file.writelines(parts)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise DataError(
            f"Cannot write {os.fspath(path)!r}: {error.strerror or error}. "
            "An earlier file of that name is unchanged."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
