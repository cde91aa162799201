"""Numba's compiler, with a cache of machine code that is never a reason to fail."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache, NullCache
from numba.core.ccallback import CFunc
from numba.core.sigutils import normalize_signature


class _ForgivingCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be written is not kept."""

    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # a damaged pickle raises errors of every class
            with suppress(OSError):
                self.flush()  # or else the damaged index would refuse the new code too
            return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            super().save_overload(*args)


def _cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _ForgivingCache(function)
    except (RuntimeError, OSError):  # there is no folder to write in
        return NullCache()


def jit(function: Callable[..., Any], signature: Any = None) -> Any:
    """The compiled function. With a `signature` it is compiled at once, and for that alone."""
    compiled = njit(error_model="numpy", nogil=True)(function)
    compiled._cache = _cache_for(function)
    if signature is not None:
        compiled.compile(signature)
        compiled.disable_compile()
    return compiled


def machine_code(compiled: Any) -> Any:
    """Numba's record of a function that `jit` compiled for one signature."""
    (only,) = compiled.overloads.values()
    return only


def c_function(function: Callable[..., Any], signature: str) -> Any:
    """The compiled function for callers in C, who find it at its ``address``."""
    compiled: Any = CFunc(function, normalize_signature(signature), {}, {"error_model": "numpy"})
    compiled._cache = _cache_for(function)
    compiled.compile()
    return compiled
