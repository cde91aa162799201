"""Families that are made from other families."""

from typing import Any

import numpy as np

from bayeslife.checks import is_number
from bayeslife.errors import DataError
from bayeslife.families.catalogue import family_of
from bayeslife.families.family import Family
from bayeslife.families.power import power_of
from bayeslife.families.truncation import Limit, truncation_of


def power(family: Any) -> Family:
    """The family of X where X^beta follows `family`: S(x) = S_family(x^beta).

    The new parameter is called ``beta``, or ``power`` where the family has a ``beta`` already.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.power("lindley")
    <Family power_lindley: theta, beta>
    """
    return power_of(family_of(family))


def truncated(family: Any, lower: Limit = None, upper: Limit = None) -> Family:
    """A family confined to [lower, upper]: its density is f(x) / (F(upper) - F(lower)).

    Parameters
    ----------
    family : str or Family
    lower, upper : float, "estimate" or None
        A limit given as "estimate" becomes a parameter of that name.

    Examples
    --------
    >>> import bayeslife as bl
    >>> bl.truncated("xgamma", lower=18.83, upper="estimate")
    <Family xgamma[18.83, estimate]: theta, upper>
    """
    lower, upper = _checked(lower, "lower", -np.inf), _checked(upper, "upper", np.inf)
    if lower is None and upper is None:
        raise DataError('Give a lower or an upper limit: a number, or "estimate".')
    if isinstance(upper, float) and upper <= (lower if isinstance(lower, float) else 0):
        raise DataError(f"upper is {upper:g}: it must be above 0 and above the lower limit.")
    return truncation_of(family_of(family), lower, upper)


def _checked(limit: Any, name: str, absent: float) -> Limit:
    if isinstance(limit, str) and limit.lower() == "estimate":
        return "estimate"
    if limit is None or (isinstance(limit, float) and limit == absent):
        return None
    if not is_number(limit) or limit < 0:
        raise DataError(f'{name} is {limit!r}: a limit is a time of 0 or more, or "estimate".')
    return float(limit)
