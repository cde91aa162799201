"""The errors and warnings of the package."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class DataError(ValueError):
    """The input cannot be used. The message says what was found, where, and what to do."""


class EstimationError(RuntimeError):
    """No estimate exists for these data and this family, or none could be found."""


class BayeslifeWarning(UserWarning):
    """Base class of every warning of the package."""


class DataWarning(BayeslifeWarning):
    """Part of the input was left out, or was read in a way that should be checked."""


class BoundaryWarning(BayeslifeWarning):
    """The best fit lies at the edge of the parameter space."""


class ConvergenceWarning(BayeslifeWarning):
    """A sampler, an integral or a search did not reach the accuracy that it aims for."""


class PriorWarning(BayeslifeWarning):
    """The answer rests on the prior more than on the data."""


class EstimateWarning(BayeslifeWarning):
    """An estimate or an interval is infinite, undefined, or less reliable than it looks."""


type Caution = tuple[str, type[BayeslifeWarning]]

# Held while a setting of the whole process is changed, as PyTensor does when it builds a graph.
ONE_THREAD = threading.RLock()

_listener: ContextVar[list[Caution] | None] = ContextVar("listener", default=None)


def warn(message: str, category: type[BayeslifeWarning]) -> None:
    """Issue a warning that points at the caller's line, outside the package."""
    if (heard := _listener.get()) is not None:
        heard.append((message, category))
    else:
        warnings.warn(message, category, skip_file_prefixes=(os.path.dirname(__file__) + os.sep,))


@contextmanager
def listening(wanted: Callable[[str, type], bool] | None = None) -> Iterator[list[Caution]]:
    """Collect the package's warnings instead of issuing them: all, or those that are `wanted`.

    Unlike ``warnings.catch_warnings``, it leaves other threads alone.
    """
    heard: list[Caution] = []
    token = _listener.set(heard)
    try:
        yield heard
    finally:
        _listener.reset(token)
        others = [each for each in heard if wanted and not wanted(*each)]
        heard[:] = [each for each in heard if each not in others]
        for each in others:
            warn(*each)


@contextmanager
def ignoring(message: str = "") -> Iterator[None]:
    """Drop those warnings of other libraries that start with the pattern `message`."""
    with ONE_THREAD, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message)
        yield


def choose[T](name: object, options: Mapping[str, T], what: str) -> T:
    """Look up an option by name, in any letter case and with ``-`` or ``_``."""
    spellings = {key.lower().replace("-", "_"): key for key in options}
    wanted = str(name).strip().lower().replace("-", "_")
    if wanted in spellings:
        return options[spellings[wanted]]
    close = get_close_matches(wanted, spellings, n=1)
    hint = f" Did you mean {spellings[close[0]]!r}?" if close else ""
    raise DataError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(options)}.")
