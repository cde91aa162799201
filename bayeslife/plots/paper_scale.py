"""An axis that is ruled as probability paper, and marked in percent failed."""

from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.scale import FuncScale
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator, NullFormatter, NullLocator

from bayeslife.checks import Array
from bayeslife.families.papers import Paper
from bayeslife.plots import style


class PaperScale(FuncScale):
    """Its `name`, which ``ax.get_yscale()`` gives, is the paper's key in `PAPERS`."""

    def __init__(self, axis: Axis, paper: Paper) -> None:
        self.paper, self.name = paper, paper.name.lower()
        functions: Any = self.height, self.share
        super().__init__(axis, functions)

    def height(self, share: Array) -> Array:
        """Finite also at 0 and 1, so that a band which reaches them can be drawn."""
        return self.paper.height(np.clip(share, 1e-300, 1 - 1e-16))

    def share(self, height: Array) -> Array:
        return self.paper.share(np.clip(height, *self.height(np.array([0.0, 1.0]))))

    def set_default_locators_and_formatters(self, axis: Axis) -> None:
        axis.set_major_locator(_RoundShares())
        axis.set_major_formatter(FuncFormatter(lambda share, _: style.percent(share)))
        axis.set_minor_locator(NullLocator())
        axis.set_minor_formatter(NullFormatter())


class _RoundShares(Locator):
    """Round percentages that stand well apart on the paper."""

    def __call__(self) -> list[float]:
        assert isinstance(self.axis, Axis)
        height = self.axis.get_transform().transform
        low, high = sorted(self.axis.get_view_interval())
        decades = 10.0 ** -np.arange(1, 20)
        wanted = np.r_[0.1, 0.5, decades, 0.9, 0.99, 0.9999, 0.999]
        wanted = np.r_[wanted, 5 * decades, 2 * decades, 0.7, 0.3, 0.95]
        wanted = wanted[(wanted >= low) & (wanted <= high)]
        gap, ticks = np.ptp(height(np.array([low, high]))) / 12, dict[float, float]()
        for share, at in zip(wanted, height(wanted), strict=True):
            if all(abs(at - other) > gap for other in ticks.values()):
                ticks[share] = at
        return sorted(ticks if len(ticks) > 1 else MaxNLocator(4).tick_values(low, high))
