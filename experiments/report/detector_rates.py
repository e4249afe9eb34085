"""How often each detector fired, against a model's rate before and after a fit."""

import numpy as np
from matplotlib.figure import Figure

from homqec.algebra.binomial import interval
from homqec.core.figures import COLORS, panels
from homqec.core.jit import Array


def rates_before_and_after(measured: Array, given: Array, fitted: Array, shots: int) -> Figure:
    figure, both = panels(2, width=4.2, height=4.2)
    low, high = interval(np.round(measured * shots), shots)
    ends = 0, 1.05 * max(high.max(), given.max(), fitted.max())
    for axes, name, rates in zip(both, ("given", "fitted"), (given, fitted), strict=True):
        axes.plot(ends, ends, color="0.5", lw=0.8)
        axes.vlines(rates, low, high, color=COLORS[0], lw=0.6, alpha=0.6)
        axes.plot(rates, measured, ".", color=COLORS[0], markersize=3)
        within = np.mean((low <= rates) & (rates <= high))
        axes.set_title(f"{name}: {within:.0%} within their 95% intervals", fontsize=10)
        axes.set(xlabel=f"a detector's rate in the {name} model", xlim=ends, ylim=ends)
    both[0].set_ylabel(f"measured in {shots:,} shots")
    return figure
