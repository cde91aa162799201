"""A cache of machine code that is damaged, or cannot be written, only means compiling again."""

import numba
import pytest
from numba.core import caching

from bayeslife.kernels.compiling import c_function, jit


def double(x):
    return 2 * x


COMPILERS = [lambda: jit(double), lambda: c_function(double, "float64(float64)").ctypes]


@pytest.mark.parametrize("compiled", COMPILERS)
@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_replaced(compiled, ending, kept, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiled()(2.0) == 4
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(path.read_bytes()[:kept])
    assert compiled()(3.0) == 6
    assert path.stat().st_size > kept


@pytest.mark.parametrize("compiled", COMPILERS)
def test_no_folder_can_be_written(compiled, monkeypatch):
    def refuse(*args, **options):
        raise PermissionError

    monkeypatch.setattr(caching.os, "makedirs", refuse)
    assert compiled()(2.0) == 4
