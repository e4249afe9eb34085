"""Figures 6 to 9 of Schmidhuber et al., from a survey."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy import optimize

from homqec.core.figures import COLORS, panels, save, style
from homqec.knots.degree_zero import degree_zero_graph
from homqec.knots.hodge import Density
from homqec.knots.notation import twisted_unknot

_FORMS: dict[str, tuple[Callable[..., ArrayLike], list[float], str]] = {
    "exponential": (lambda x, a, b: a * np.exp(-b * x), [3, 0.5], "--"),
    "Lorentzian": (lambda x, a, b, c: a / (1 + (x - b) ** 2 / c**2), [1, 3, 2], ":"),
}


def _draw_fits(axes: Axes, least: pd.Series) -> None:
    x, y = least.index.to_numpy(dtype=float), least.to_numpy()
    grid = np.linspace(x[0], x[-1], 100)
    for name, (form, start, line) in _FORMS.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                best = optimize.curve_fit(form, x, y, start, maxfev=20_000)[0]
        except RuntimeError:
            axes.plot([], [], " ", label=f"{name} fit did not converge")
            continue
        r2 = 1 - np.sum((form(x, *best) - y) ** 2) / np.sum((y - y.mean()) ** 2)
        label = f"{name} fit to the gaps, $R^2$ = {r2:.3f}"
        axes.plot(grid, form(grid, *best), line, color="0.2", linewidth=1, label=label)
    # The paper's fits, above, hardly feel the smallest gaps.
    slope, level = np.polyfit(x, np.log(y), 1)
    label = f"line through their logarithms: / {np.exp(-slope):.2f} a crossing"
    axes.plot(grid, np.exp(level + slope * grid), color=COLORS[4], linewidth=1, label=label)


def gap_figure(table: pd.DataFrame, kind: str) -> Figure:
    figure, (means, minima) = panels(2)
    figure.suptitle(f"Spectral gaps of {len(table):,} diagrams of {kind}")
    x = table.crossings + np.random.default_rng(0).uniform(-0.22, 0.22, len(table))
    for axes, column, name in ((means, "mean_gap", "mean"), (minima, "min_gap", "least")):
        axes.plot(x, table[column], "o", color=COLORS[0], markersize=3, alpha=0.5)
        axes.set(xlabel="crossings (spread sideways)", ylabel=f"{name} gap over the bidegrees")
        axes.locator_params(axis="x", integer=True)
        axes.grid(alpha=0.25)
    least = table.groupby("crossings").min_gap.min()
    minima.plot(least.index, least, "D", color=COLORS[4], label="least of its crossing number")
    if len(least) > 4 and least.std() > 1e-6:
        _draw_fits(minima, least)
    minima.set(yscale="log", ylim=(least.min() / 8, table.min_gap.max() * 1.5))
    minima.legend(fontsize=8, loc="lower left")
    return figure


def twisted_figure(most: int = 60) -> Figure:
    figure, (axes,) = panels(1)
    twists = np.arange(1, most + 1)
    gaps = [degree_zero_graph(twisted_unknot(n), 3 - n).least_eigenvalue for n in twists.tolist()]
    axes.plot(twists, gaps, linestyle="", markersize=4, label="computed", **style(0))
    formula = 2 - 2 * np.cos(np.pi / (twists + 2))
    axes.plot(twists, formula, color="0.3", linewidth=1, label=r"$2 - 2\cos(\pi / (n + 2))$")
    axes.set(xlabel="twists n", ylabel="gap in the unshifted bidegree (0, 3 - n)", yscale="log")
    axes.set_title("The twisted unknot")
    axes.grid(alpha=0.25)
    axes.legend()
    return figure


def density_figure(by_crossings: dict[int, list[Density]]) -> Figure:
    figure, (axes,) = panels(1, width=7.5)
    for index, (crossings, densities) in enumerate(sorted(by_crossings.items())):
        edges = max((density.edges for density in densities), key=len)
        counts = sum(np.pad(d.counts, (0, len(edges) - len(d.edges))) for d in densities)
        sampled = "" if all(density.exact for density in densities) else ", partly sampled"
        label = f"{crossings} crossings ({len(densities)}{sampled})"
        shown = np.where(counts >= 0.5, counts, np.nan)
        axes.plot(edges[:-1], shown, markersize=3, linewidth=1, label=label, **style(index))
    axes.set(xlabel="eigenvalue E", ylabel="eigenvalues from E up to E + 0.5", yscale="log")
    axes.set_title("Density of states, over all bidegrees")
    axes.grid(alpha=0.25)
    figure.legend(fontsize=8, loc="outside right center")
    return figure


def save_all(table: pd.DataFrame, densities: Sequence[Density | None], folder: Path) -> None:
    figures = {"twisted-unknot": twisted_figure()}
    for kind, rows in (("knots", table.components == 1), ("links", table.components > 1)):
        if len(gapped := table[rows].dropna()):
            figures[f"gaps-{kind}"] = gap_figure(gapped, kind)
    by_crossings = defaultdict(list)
    for crossings, density in zip(table.crossings, densities, strict=True):
        if density:
            by_crossings[crossings].append(density)
    if by_crossings:
        figures["density-of-states"] = density_figure(by_crossings)
    for name, figure in figures.items():
        for kind in ("png", "pdf"):
            save(figure, folder / f"{name}.{kind}")
