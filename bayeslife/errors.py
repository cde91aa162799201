"""The errors and warnings of the package."""

import os
import warnings
from collections.abc import Mapping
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


def warn(message: str, category: type[BayeslifeWarning]) -> None:
    """Issue a warning that points at the caller's line, outside the package."""
    warnings.warn(message, category, skip_file_prefixes=(os.path.dirname(__file__) + os.sep,))


def choose[T](name: object, options: Mapping[str, T], what: str) -> T:
    """Look up an option by name, in any letter case and with ``-`` or ``_``."""
    spellings = {key.lower().replace("-", "_"): key for key in options}
    wanted = str(name).strip().lower().replace("-", "_")
    if wanted in spellings:
        return options[spellings[wanted]]
    close = get_close_matches(wanted, spellings, n=1)
    hint = f" Did you mean {spellings[close[0]]!r}?" if close else ""
    raise DataError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(options)}.")
