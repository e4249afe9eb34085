"""The figure: the rate for each logical qubit and round, or for an operation, against p."""

import itertools
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from homqec.algebra.binomial import interval
from homqec.core.figures import literal, log_scale, panels, style
from homqec.experiments.analysis.rates import per_qubit_round
from homqec.experiments.evaluation.references import Reference
from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.store.rare_curves import COUNTED, LOWER_BOUND, RareRate

_FEWEST_SHOWN = 3  # Failures. A count with fewer is drawn only at the p that was asked about.
_BESIDE = 1.05  # Cycles are drawn so far to the right of the count that they are compared with.
_REFERENCE_LINES = "-", "--", "-."
_KEYS = {  # Each with its marker and its line.
    "counted": ("o", "-"),
    "estimated": ("o", "--"),
    "estimate beside a count": ("x", ""),
    "lower bound; extrapolated end": ("^", ":"),
    "lower bound": ("^", ""),
    "upper bound": ("v", ""),
    "pseudo-threshold": ("*", ""),
}


def _kind(rate: RareRate) -> str | None:
    if rate.rate:
        return "counted" if rate.method == COUNTED else "estimated"
    if rate.status == LOWER_BOUND:
        return "lower bound; extrapolated end" if rate.high else "lower bound"
    return "upper bound" if rate.high else None


def _shown(summary: Summary) -> list[RareRate]:
    def is_shown(rate: RareRate) -> bool:
        is_sparse = rate.method == COUNTED and (rate.rate or 0) * (rate.shots or 0) < _FEWEST_SHOWN
        return bool(_kind(rate)) and (rate.p == summary.p or not is_sparse)

    return list(filter(is_shown, summary.curve))


def _draw_cycles_beside_counts(axes: Axes, summary: Summary, color: str) -> bool:
    counted = {rate.p for rate in _shown(summary) if rate.method == COUNTED and rate.rate}
    compared = {p: each for p, each in summary.comparisons.items() if p in counted and each.rate}
    for p, each in compared.items():
        rate, *ends = summary.in_units(np.array([each.rate, each.low, each.high]))
        axes.plot(p * _BESIDE, rate, "x", color=color, markersize=4)
        axes.plot([p * _BESIDE] * 2, ends, color=color, lw=0.6)
    return bool(compared)


def _draw_code(axes: Axes, summary: Summary, color: str, marker: str) -> set[str]:
    """Returns the keys that it needs."""
    rates = _shown(summary)
    p, *per_shot = np.array([(r.p, r.rate, r.low, r.high) for r in rates], float).reshape(-1, 4).T
    rate, low, high = summary.in_units(np.array(per_shot))
    kinds = [str(_kind(each)) for each in rates]
    for pair in map(list, itertools.pairwise(np.flatnonzero(rate > 0))):
        axes.plot(
            p[pair], rate[pair], "-" if kinds[pair[0]] == "counted" else "--", color=color, lw=1.2
        )
    for at, kind in enumerate(kinds):
        place = next(value for value in (rate[at], low[at], high[at]) if value > 0)
        shape, face = (
            marker if rate[at] > 0 else _KEYS[kind][0],
            color if kind == "counted" else "white",
        )
        axes.plot(p[at], place, marker=shape, color=color, mfc=face, markersize=4.5, zorder=3)
        if low[at] > 0:
            axes.plot(
                [p[at]] * 2, [low[at], high[at]], "-" if rate[at] > 0 else ":", color=color, lw=1
            )
    if _draw_cycles_beside_counts(axes, summary, color):
        kinds.append("estimate beside a count")
    if (found := summary.pseudo_threshold) and found.p:
        kinds.append("pseudo-threshold")
        axes.plot(found.p, found.p, "*", color=color, markersize=9, mec="black", mew=0.4, zorder=4)
    return set(kinds)


def _draw_reference(axes: Axes, reference: Reference, line: str) -> Line2D:
    p, shots, failures = np.array(reference.counts).T
    rate, low, high = (
        per_qubit_round(each, reference.label)
        for each in (failures / shots, *interval(failures, shots))
    )
    axes.fill_between(p, low, high, color="0.6", alpha=0.25, linewidth=0)
    return axes.plot(p, rate, line, color="0.45", lw=0.9, label=reference.name, zorder=1)[0]


def rates_figure(summaries: Sequence[Summary], references: Sequence[Reference]) -> Figure:
    figure, (axes,) = panels(1, width=5.4, height=4.2 + 0.1 * len(summaries))
    handles, keys = [], set[str]()
    for index, summary in enumerate(summaries):
        keys |= _draw_code(axes, summary, **style(index))
        name = literal(textwrap.fill(textwrap.shorten(summary.name, 64, placeholder="…"), 32))
        handles.append(Line2D([], [], lw=1.2, markersize=4.5, label=name, **style(index)))
    strengths = [rate.p for summary in summaries for rate in _shown(summary) if rate.p]
    least, most = min(strengths, default=summaries[0].p), max(strengths, default=summaries[0].p)
    ends = np.array([least / 1.2, most * 1.2])
    for reference, line in zip(references, _REFERENCE_LINES, strict=False):
        handles.append(_draw_reference(axes, reference, line))
    handles += axes.plot(ends, ends, ":", color="black", lw=1, label="break-even")
    for key in (key for key in _KEYS if key in keys):
        face, size = "0.2" if key == "counted" else "white", 9 if key == "pseudo-threshold" else 4.5
        handles += axes.plot(
            [], [], "".join(_KEYS[key]), color="0.2", mfc=face, ms=size, lw=1, label=key
        )
    log_scale(axes.xaxis)
    log_scale(axes.yaxis)
    if ends[1] < 100 * ends[0]:
        steps = (1, 2, 3, 5, 7) if ends[1] < 20 * ends[0] else (1, 2, 5)
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.set(
        xlabel="physical error rate p",
        ylabel=f"logical error rate per {summaries[0].unit}",
        xlim=ends,
    )
    axes.grid(alpha=0.2)
    # The labels are given, since Matplotlib would drop a name that begins with an underscore.
    labels = [
        f"\N{ZERO WIDTH SPACE}{text}" if text[:1] == "_" else text
        for text in (str(h.get_label()) for h in handles)
    ]
    figure.legend(handles, labels, loc="outside lower center", ncols=3, fontsize=7.5, frameon=False)
    return figure
