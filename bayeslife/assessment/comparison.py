"""Maximum likelihood beside the Bayes estimates."""

from typing import Any

import numpy as np
import pandas as pd

from bayeslife.answers.quantities import Hazard, Parameters, Quantity, Reliability
from bayeslife.bayesian.losses import Linex
from bayeslife.bayesian.record import PosteriorRecord
from bayeslife.bayesian.sampling import sample_model
from bayeslife.classical.fitting import fit_model
from bayeslife.classical.record import FitRecord
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import DataWarning, EstimateWarning, EstimationError, listening, warn
from bayeslife.tables import Table


def compare_methods(
    data: LifeData,
    family: Any,
    priors: Any = None,
    *,
    at: Any = None,
    w: float = 0.5,
    level: float = 0.95,
    **options: Any,
) -> Table:
    """The MLE with its Wald interval, beside the Bayes estimates with their credible interval.

    Parameters
    ----------
    data, family, priors, **options
        As for `sample`.
    at : array-like, optional
        Times at which to add rows for R(t) and h(t).
    w : float
        The weight of the LINEX loss.
    level : float

    Returns
    -------
    DataFrame
        With the columns mle, mle_lower, mle_upper, squared_error, linex, lower and upper.

    Examples
    --------
    >>> import bayeslife as bl
    >>> table = bl.compare_methods(bl.datasets.load("fluid_34kv"), "weibull", at=5, random_seed=1)
    >>> list(table.index)
    ['shape', 'scale', 'R(5)', 'h(5)']
    """
    loss, of_time = Linex(w), [] if at is None else [Reliability(at), Hazard(at)]
    options.setdefault("log_likelihood", False)
    posterior = sample_model(data, family, priors, **options)
    quantities = [Parameters(posterior.model), *of_time]
    return side_by_side(fit_if_possible(data, family), posterior, quantities, loss, level)


def fit_if_possible(data: LifeData, family: Any) -> FitRecord | None:
    """The maximum likelihood fit, or None with a warning that says why there is none."""
    try:
        with listening(lambda _, kind: kind is DataWarning):  # the posterior has said it
            return fit_model(data, family)
    except EstimationError as error:
        warn(f"There is no maximum likelihood estimate. {error}", EstimateWarning)
        return None


def side_by_side(
    mle: FitRecord | None,
    posterior: PosteriorRecord,
    quantities: list[Quantity],
    loss: Linex,
    level: float,
) -> Table:
    """The table of `compare_methods`, from results that exist already."""
    parts = []
    for quantity in quantities:
        classical = mle.answer(quantity, level=level) if mle else [np.nan] * 3
        mean, lower, upper = posterior.answer(quantity, level=level)
        columns = dict(zip(("mle", "mle_lower", "mle_upper"), classical, strict=True))
        columns |= {"squared_error": mean, "linex": posterior.estimate(quantity, loss)}
        parts.append(pd.DataFrame(columns | {"lower": lower, "upper": upper}, quantity.labels))
    notes = [
        f"mle: maximum likelihood, with its {100 * level:g}% Wald interval."
        if mle
        else "No maximum likelihood estimate exists for these data.",
        f"squared_error: the posterior mean. linex: the estimate under {loss}.",
        f"lower, upper: the {100 * level:g}% equal-tailed credible interval.",
    ]
    warnings = dict.fromkeys([*(mle.warnings if mle else ()), *posterior.warnings])
    return Table.of(
        pd.concat(parts), posterior.describe(), notes + [f"Warning: {x}" for x in warnings]
    )
