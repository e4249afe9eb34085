"""Plots of what codes give up in rate for their distance."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from homqec.codes.measure import Parameters
from homqec.core.figures import literal, panels, save, style
from homqec.core.files import PathLike


def _family(spec: str) -> str:
    name, _, rest = spec.partition("(")
    return f"{_family(rest.removeprefix('code='))}, subdivided" if name == "subdivide" else name


def plot_parameters(found: Sequence[Parameters], path: PathLike | None = None) -> Figure:
    """k/n against d/n with the quantum Hamming bound, and Delfosse's ratio k d^2 / (n log^2 k).

    Bars span distances that are only bounds. The ratio needs k > 1, and uses the natural logarithm.
    """
    figure, (rates, ratios) = panels(2)
    families = defaultdict(list)
    for entry in found:
        if entry.d:
            families[_family(entry.code)].append((entry.n, entry.k, entry.d.lower, entry.d.upper))
    for index, (name, rows) in enumerate(families.items()):
        n, k, lower, upper = np.array(rows, dtype=float).T
        label, look = literal(name), style(index)
        rates.errorbar(
            upper / n, k / n, xerr=[(upper - lower) / n, 0 * n], ls="", label=label, **look
        )
        if (many := k > 1).any():
            low, high = (
                k[many] * d[many] ** 2 / (n[many] * np.log(k[many]) ** 2) for d in (lower, upper)
            )
            ratios.errorbar(n[many], high, yerr=[high - low, 0 * high], ls="", label=label, **look)

    t = np.linspace(0, 0.1893, 200)  # Correctable errors per qubit; the bound reaches 0 there.
    entropy = (special.entr(t) + special.entr(1 - t)) / np.log(2)
    rates.plot(
        2 * t, 1 - t * np.log2(3) - entropy, color="0.3", label="quantum Hamming bound, large n"
    )
    rates.set(xlabel="d / n", ylabel="k / n", xlim=(0, None), ylim=(0, 1.02))
    ratios.set(xlabel="n", ylabel=r"$k d^2 / (n \ln^2 k)$", xscale="log", yscale="log")
    for axes in (rates, ratios):
        axes.grid(alpha=0.25)
    rates.legend(fontsize=8)
    if path is not None:
        save(figure, path)
    return figure
