"""The failure rate against the share of shots that is discarded, as a plot and as a table."""

import csv
import io
import textwrap
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from homqec.core.figures import literal, log_scale, panels, style
from homqec.core.files import as_cell
from homqec.experiments.analysis.findings import Finding
from homqec.experiments.analysis.measurements import Measurement
from homqec.experiments.analysis.postselection import Postselection
from homqec.experiments.analysis.series import Series
from homqec.experiments.report.plots import heading
from homqec.experiments.store.gap_counts import GapCounts

_MOST_PANELS = 12

Panel: TypeAlias = tuple[str, list[tuple[str, GapCounts]]]  # A title, and named counts.


def _with_gaps(curve: Series) -> list[Measurement]:
    return [point for point in curve.points if point.total.gaps.bands]


def has_gaps(finding: Finding) -> bool:
    return any(map(_with_gaps, finding.group.curves))


def _draw(axes: Axes, curves: Sequence[tuple[str, GapCounts]]) -> None:
    """A curve ends where no failure is left, in the upper end of that rate's interval."""
    is_bounded, smallest = False, 0.01
    for index, (name, counts) in enumerate(curves):
        own, look = Postselection.of(counts), style(index)
        seen, share, color = own.errors > 0, own.discarded, look["color"]
        axes.plot(share[seen], own.rate[seen], label=literal(name), markersize=3, **look)
        axes.fill_between(share[seen], own.low[seen], own.high[seen], color=color, alpha=0.2, lw=0)
        end = np.flatnonzero(~seen)[:1]
        axes.plot(share[end], own.high[end], "v", color=color, markerfacecolor="none")
        is_bounded |= len(end) > 0
        smallest = min(smallest, max(own.high[0], 1e-6))  # Less changes a rate little.
    if is_bounded:
        axes.plot([], [], "v", color="0.3", markerfacecolor="none", label="upper bound")
    axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(smallest)), linscale=0.6)
    axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    log_scale(axes.yaxis)
    axes.set(xlim=(0, 1), xlabel="shots discarded, least sure first")
    axes.set_ylabel("logical error rate per kept shot")
    axes.grid(alpha=0.25)
    axes.legend(fontsize=7.5, loc="lower left", framealpha=0.6)


def figure_of_shots(title: str, counts: GapCounts) -> Figure:
    figure, (axes,) = panels(1)
    axes.set_title(literal(textwrap.fill(title[-150:], 54)), fontsize=9)
    _draw(axes, [(f"{counts.totals[0]:,} shots, with 95% intervals", counts)])
    return figure


def _panels(finding: Finding) -> list[Panel]:
    """One with every code where there is one p, and else one for each code."""
    title = heading(finding.group)
    points = [(c.name[-50:], own) for c in finding.group.curves if (own := _with_gaps(c))]
    strengths = {point.label.p for _, own in points for point in own}
    if len(strengths) == 1:
        at = "" if (p := strengths.pop()) is None else f"\np = {p:g}"
        return [(title + at, [(name, own[0].total.gaps) for name, own in points])]
    return [
        (f"{title}\n{literal(name)}", [(_strength(point), point.total.gaps) for point in own])
        for name, own in points
    ]


def _strength(point: Measurement) -> str:
    return "p not given" if point.label.p is None else f"p = {point.label.p:g}"


def sheets_of(findings: Sequence[Finding]) -> list[list[Panel]]:
    """The panels, in sheets that stay readable."""
    every = [panel for finding in findings if has_gaps(finding) for panel in _panels(finding)]
    return [every[start : start + _MOST_PANELS] for start in range(0, len(every), _MOST_PANELS)]


def sheet_figure(title: str, sheet: Sequence[Panel]) -> Figure:
    figure, all_axes = panels(len(sheet))
    figure.suptitle(literal(textwrap.fill(f"{title[:150]}: postselection by gap", 50)))
    for axes, (name, curves) in zip(all_axes, sheet, strict=True):
        axes.set_title(name, fontsize=9)
        _draw(axes, curves)
    return figure


def table_text(findings: Sequence[Finding]) -> str:
    """CSV, with a row for each point and band."""
    text, fields = io.StringIO(), list(Postselection.__dataclass_fields__)
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["sweep", "code", "decoder", "p", *fields])
    for curve in (curve for finding in findings for curve in finding.group.curves):
        for point in _with_gaps(curve):
            names = point.label.sweep, point.label.code, point.total.decoder
            columns = (own.tolist() for own in vars(Postselection.of(point.total.gaps)).values())
            place = [*(as_cell(str(name)) for name in names), point.label.p]
            writer.writerows([*place, *row] for row in zip(*columns, strict=True))
    return text.getvalue()
