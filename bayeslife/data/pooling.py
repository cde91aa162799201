"""The warning that one population is being fitted to units that are not of one.

A column is reported if it has few values and names a stress, or if it clearly splits the lives:
a log-rank test, at the 0.1% level over all the splits tried, prefers a hazard ratio of 2 or more
to equal hazards. Asking for such a ratio keeps a slight difference in a large sample from counting.
"""

import shlex
from statistics import NormalDist

import numpy as np

from bayeslife.checks import Array
from bayeslife.data.columns import is_text, levels_of
from bayeslife.data.conditions import written
from bayeslife.data.lifedata import LifeData
from bayeslife.data.naming import names_mode, names_stress
from bayeslife.data.risk import covering
from bayeslife.errors import Caution, DataWarning
from bayeslife.text import listing

_FEW = 20
_LEVEL = 0.001
_RATIOS = 2.0 ** np.arange(1, 9)  # the hazard ratios that are tried
_MOST_TIMES = 1000  # more are grouped, so that a large sample is quick to test

type Splits = dict[str, Array]  # the rows that each of some conditions chooses


def pooling_cautions(data: LifeData) -> list[Caution]:
    """One warning if the data's columns show several populations, and otherwise none."""
    if not data.kept or not data.n_failures:
        return []
    splits = {name: found for name in data.kept if (found := _groups(data, name))}
    stresses = [name for name in data.kept if names_stress(name)]
    names = [name for name in stresses if name in splits]
    splits |= {
        name: found for name in stresses if name not in names and (found := _halves(data, name))
    }
    why = "were tested at different levels of"
    if not names:
        names, why = _splitting(data, splits), "have clearly different lives according to"
    if not names:
        return []
    # The example is the group with the most failures, so that it can be fitted.
    failures, parts = data.count * data.batch.failed[0], []
    for name in names:
        parts.append(max(splits[name], key=lambda part: failures[splits[name][part]].sum()))
        failures = failures * splits[name][parts[-1]]
    condition = " and ".join(parts)
    terms = {name: name if name.isidentifier() else f"`{name}`" for name in names}
    formula = " + ".join(
        term if name in stresses or is_text(data.kept[name]) else f"C({term})"
        for name, term in terms.items()
    )
    message = (
        f"These units {why} {listing([repr(name) for name in names])}, but were pooled into one "
        "population, whose estimates may describe none of them. Let life depend on the conditions, "
        f"as with bayeslife.regression(family, {formula!r}) or --formula {shlex.quote(formula)}. "
        "Or analyse one group at a time, as "
        f"with data.where({condition!r}) or --where {shlex.quote(condition)}."
    )
    return [(message, DataWarning)]


def _groups(data: LifeData, name: str) -> Splits:
    """The groups of a column that has few values, and is no failure mode."""
    column, used, failed = data.kept[name], data.count > 0, data.batch.failed[0]
    values, codes = levels_of(column)
    present = np.unique(codes[used & (column != "" if is_text(column) else np.isfinite(column))])
    if names_mode(name) or not 2 <= len(present) <= min(_FEW, data.n_units / 2):
        return {}
    # Under any name, a mode shows itself in that survivors and failures share no value.
    running = codes[used & ~failed]
    if len(running) and not np.isin(running, codes[failed]).any() and not names_stress(name):
        return {}
    return {written(name, "==", values[code]): codes == code for code in present}


def _halves(data: LifeData, name: str) -> Splits:
    """The lower and the upper half of a column of numbers."""
    column = data.kept[name]
    if is_text(column) or len(values := np.unique(column[np.isfinite(column)])) < 2:
        return {}
    middle = values[len(values) // 2].item()
    low = column < middle
    return {written(name, "<", middle): low, written(name, ">=", middle): column >= middle}


def _splitting(data: LifeData, splits: dict[str, Splits]) -> list[str]:
    """The column in which a group differs most clearly from all other units, if any does."""
    if not splits:
        return []
    test = _LogRank(data)
    critical = NormalDist().inv_cdf(_LEVEL / 2 / sum(map(len, splits.values()))) ** 2
    most, name = max((test.statistic(rows), x) for x in splits for rows in splits[x].values())
    return [name] if most > critical else []


class _LogRank:
    """The log-rank test in its likelihood-ratio form, which holds also for few failures.

    A failure within an interval is put at the end that speaks least for a difference.
    """

    def __init__(self, data: LifeData) -> None:
        self.count, self.failed = data.count, data.batch.failed[0]
        times = np.unique(np.r_[data.lower, data.upper[self.failed]])
        times = times[:: -(1 + len(times) // _MOST_TIMES)][::-1]
        after = np.searchsorted(times, data.lower, side="right")
        # The position among the times at which each unit leaves: at the latest and the earliest.
        late = np.searchsorted(times, np.where(self.failed, data.upper, data.lower))
        self.leaves = late, np.minimum(after, late)
        self.enters = np.searchsorted(times, data.entry, side="right") * (data.entry > 0)
        self.size = len(times)
        self.totals = [self._table(leaves, slice(None)) for leaves in self.leaves]

    def _table(self, leaves: Array, rows: Array | slice) -> Array:
        """The failures and the units at risk at each time."""
        count, leaves = self.count[rows], leaves[rows]
        failures = np.bincount(leaves, count * self.failed[rows], self.size)
        enters = np.minimum(self.enters[rows], leaves)
        return np.array([failures, covering(enters, leaves + 1, count, self.size)])

    def statistic(self, rows: Array) -> float:
        """Twice the log of the partial likelihood ratio, for these rows against the others."""
        late, early = (self._table(leaves, rows) for leaves in self.leaves)
        others_late, others_early = self.totals[0] - late, self.totals[1] - early
        return 2 * max(_gain(late, others_early), _gain(others_late, early))


def _gain(group: Array, others: Array) -> float:
    """How far Cox's log partial likelihood rises if the group has the higher hazard."""
    failures, at_risk = group + others
    share = group[1] / np.maximum(at_risk, 1)
    expected = np.log1p(np.outer(_RATIOS - 1, share)) @ failures
    return float(np.max(group[0].sum() * np.log(_RATIOS) - expected))
