"""Plots of a scaling fit: the way to infinite size, and the collapse."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from homqec.core.figures import COLORS, literal, panels, style
from homqec.experiments.analysis.findings import Finding, Threshold
from homqec.experiments.report.plots import heading


def _draw_extrapolation(axes: Axes, fit: Threshold) -> None:
    assert fit.uncorrected
    assert fit.threshold is not None
    rows = [
        (np.prod(c.distances) ** -0.5, c.p, c.low, c.high, not set(c.sizes) & set(fit.left_out))
        for c in fit.crossings
        if c.p is not None
    ]
    x, p, low, high, fitted = np.array(rows, dtype=float).reshape(-1, 5).T
    used, bars = fitted > 0, np.array([p - low, high - p]).clip(min=0)
    for own, color, name in (
        (used, COLORS[0], "crossings of successive sizes"),
        (~used, "0.6", "not fitted"),
    ):
        if own.any():
            axes.errorbar(x[own], p[own], bars[:, own], fmt="o", color=color, label=name)
    right = (
        1.1 * max((1 / c.distances[0] for c in fit.crossings), default=1)
        if not len(x)
        else 1.15 * x.max()
    )
    line, weights = np.linspace(0, right, 60), (high - low)[used] ** -2.0
    for index, correction in enumerate(fit.corrections if used.any() else ()):
        # The crossings of the fitted form close in on its threshold as this power of 1/d.
        power = correction.omega + 1 / correction.nu
        shape = x[used] ** power
        size = np.sum(weights * shape * (p[used] - correction.threshold)) / np.sum(
            weights * shape**2
        )
        name = f"fits with ω = {', '.join(f'{c.omega:g}' for c in fit.corrections)}"
        curve = correction.threshold + size * line**power
        axes.plot(
            line, curve, color=COLORS[0], linewidth=0.7, alpha=0.6, label=None if index else name
        )
    ends = np.array([fit.low, fit.high], dtype=float).clip(max=2 * fit.threshold)
    reach, name = np.abs(ends - fit.threshold)[:, None], f"infinite size: {fit.text}"
    axes.errorbar(0, fit.threshold, reach, fmt="s", color=COLORS[4], capsize=4, label=name)
    plain = fit.uncorrected
    axes.axhspan(
        plain.low,
        plain.high,
        color="0.5",
        alpha=0.2,
        linewidth=0,
        label=f"uncorrected: {plain.text}",
    )
    axes.set(
        xlim=(-0.04 * right, right), xlabel="1/d, for the geometric mean of two sizes", ylabel="p"
    )


def extrapolation_figure(findings: Sequence[Finding]) -> Figure:
    """Where successive sizes cross, against 1/d, with the fits that lead to the limit."""
    figure, all_axes = panels(len(findings))
    title = findings[0].threshold.title[:150] + ": to infinite size"
    figure.suptitle(literal(textwrap.fill(title, 50)))
    for axes, finding in zip(all_axes, findings, strict=True):
        _draw_extrapolation(axes, finding.threshold)
        axes.set_title(heading(finding.group), fontsize=9)
        axes.grid(alpha=0.25)
        bottom, top = axes.get_ylim()
        axes.set_ylim(top=top + 0.4 * (top - bottom))  # Room for the legend.
        axes.legend(fontsize=7.5, framealpha=0.6, loc="upper right")
    return figure


def collapse_figure(findings: Sequence[Finding]) -> Figure:
    """The fitted points against the scaling variable, where a good fit puts them on one line."""
    figure, all_axes = panels(len(findings))
    title = findings[0].threshold.title[:150] + ": uncorrected collapse"
    figure.suptitle(literal(textwrap.fill(title, 50)))
    for axes, finding in zip(all_axes, findings, strict=True):
        fit = finding.threshold
        assert fit.window
        assert fit.nu
        assert fit.uncorrected
        for index, curve in enumerate(
            curve for curve in finding.group.curves if curve.size and curve.name not in fit.left_out
        ):
            used = (curve.p >= fit.window[0]) & (curve.p <= fit.window[1])
            x = (curve.p[used] - fit.uncorrected.threshold) * curve.size ** (1 / fit.nu)
            rate, low, high = (
                r[used] for r in (curve.rates.rate, curve.rates.low, curve.rates.high)
            )
            bars, name = [rate - low, high - rate], literal(curve.name)
            axes.errorbar(x, rate, bars, linestyle="", markersize=4, label=name, **style(index))
        quality = rf"$\nu$ = {fit.nu:.2f}, $\chi^2$/dof = {fit.chi2:.1f}/{fit.dof}"
        axes.set_title(f"{heading(finding.group)}\n{quality}", fontsize=9)
        axes.set(xlabel=r"$(p - p_c)\,d^{1/\nu}$", ylabel="logical error rate per shot")
        axes.grid(alpha=0.25)
        axes.legend(fontsize=8)
    return figure
