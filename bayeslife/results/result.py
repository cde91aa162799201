"""What a fit and a posterior have in common: they answer the same questions."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any

from bayeslife.answers.quantities import (
    Hazard,
    MeanLife,
    Parameters,
    Quantile,
    Quantity,
    Reliability,
)
from bayeslife.checks import Array
from bayeslife.data.lifedata import LifeData
from bayeslife.errors import BayeslifeWarning, warn
from bayeslife.families.family import Family

if TYPE_CHECKING:
    from bayeslife.tables import Table

type Caution = tuple[str, type[BayeslifeWarning]]


def tabulate(quantity: Quantity, answer: tuple[Array, Array, Array], note: str) -> "Table":
    """The estimate and the limits, with a row for each entry of the quantity."""
    import pandas as pd

    from bayeslife.tables import Table

    columns = zip(("estimate", "lower", "upper"), answer, strict=True)
    frame = pd.DataFrame(dict(columns), index=pd.Index(quantity.index, name=quantity.axis))
    return Table.of(frame, notes=[note])


class Result(ABC):
    """A family fitted to data.

    Each question is answered by a DataFrame with the columns estimate, lower and upper, which
    prints with a note on what they are. All take ``level=0.95`` and the interval's ``method``; a
    posterior also takes the ``loss``.

    Attributes
    ----------
    data : LifeData
    family : Family
    method : str
    warnings : tuple of str
        What the analysis warned of.
    """

    data: LifeData
    family: Family
    method: str
    warnings: tuple[str, ...] = ()

    def caution(self, cautions: Iterable[Caution]) -> None:
        """Warn now, and keep the words for summaries and reports."""
        for message, category in cautions:
            self.warnings += (message,)
            warn(message, category)

    @abstractmethod
    def answer(
        self, quantity: Quantity, /, *args: Any, **options: Any
    ) -> tuple[Array, Array, Array]:
        """The estimate, the lower and the upper limit for each entry of a quantity."""

    @abstractmethod
    def summary(self, *, level: float = 0.95) -> "Table":
        """The parameters with their intervals, under a description of the analysis."""

    @abstractmethod
    def table(self, quantity: Quantity, /, *args: Any, **options: Any) -> "Table":
        """The `answer`, with a note that says what the estimate and the interval are."""

    def interval(self, **options: Any) -> "Table":
        """The parameters, by name, with the columns estimate, lower and upper.

        Other Parameters
        ----------------
        level : float
            0.95 by default.
        method : str
            For a posterior "equal-tailed" (the default) or "hpd". For a fit "wald" (the default),
            "profile", "boot-p", "boot-t", "pivotal" or "plug-in".
        loss : SquaredError or Linex
            For a posterior. By default the estimate is the mean.
        replicates, random_seed, scheme
            For a fit's bootstrap; the first two also for "pivotal".
        """
        return self.table(Parameters(self.family), **options)

    def reliability(self, t: Any, **options: Any) -> "Table":
        """R(t), the probability of surviving beyond each time in `t`.

        The options are those of `interval`: ``level``, ``method`` and, for a posterior, ``loss``.
        """
        return self.table(Reliability(t), **options)

    def hazard(self, t: Any, **options: Any) -> "Table":
        """h(t), the failure rate among survivors at each time in `t`.

        The options are those of `interval`: ``level``, ``method`` and, for a posterior, ``loss``.
        """
        return self.table(Hazard(t), **options)

    def quantile(self, p: Any, **options: Any) -> "Table":
        """The time by which each share in `p` has failed. B10 life is ``p=0.1``.

        The options are those of `interval`: ``level``, ``method`` and, for a posterior, ``loss``.
        """
        return self.table(Quantile(p), **options)

    def mean_life(self, **options: Any) -> "Table":
        """The mean time to failure.

        The options are those of `interval`: ``level``, ``method`` and, for a posterior, ``loss``.
        """
        return self.table(MeanLife(), **options)

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    # Shortcuts to the layers above, which are imported only when they are called.

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """R(t) with its band, over the Kaplan–Meier curve. See `bayeslife.plots.reliability`."""
        from bayeslife.plots import reliability

        return reliability(self, ax=ax, **options)

    def report(self, path: str | PathLike[str], **options: Any) -> None:
        """Write one self-contained HTML page. See `bayeslife.report.write_report`."""
        from bayeslife.report import write_report

        write_report(self, path, **options)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a netCDF file that `bayeslife.load` reads back whole."""
        from bayeslife.storage import save

        save(self, path)
