"""Plots of error rates."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from homqec.core.figures import Style, literal, log_scale, panels, style
from homqec.core.jit import Array
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.break_even import bare_qubits
from homqec.experiments.analysis.findings import UNRELATED, Finding
from homqec.experiments.analysis.measurements import column
from homqec.experiments.analysis.rates import per_qubit_round
from homqec.experiments.analysis.series import Group, Series
from homqec.experiments.plan.labels import Label
from homqec.experiments.store.rare_curves import (
    COUNTED,
    CYCLES,
    LOWER_BOUND,
    SPLITTING,
    STRATA,
    RareCurve,
    RareRate,
)

Overlays: TypeAlias = Mapping[tuple[str, str], RareCurve]  # By group and curve.

_METHOD_MARKS = {COUNTED: ".", STRATA: "+", CYCLES: "*", SPLITTING: "1"}


def setting(group: Group) -> str:
    basis = group.label.basis and f"basis {group.label.basis}"
    schedule = group.label.schedule and f"{group.label.schedule} schedule"
    gauges = group.label.measured and "gauge measurements"
    words = filter(
        None,
        (
            group.label.operation,
            group.label.noise_model,
            basis,
            schedule or gauges,
            short_decoder(group.decoder),
        ),
    )
    return ", ".join(words)


def heading(group: Group) -> str:
    return literal(textwrap.fill(setting(group), 54))


def _draw_curve(
    axes: Axes, p: Array, rate: Array, low: Array, high: Array, label: str, look: Style
) -> None:
    seen, color = rate > 0, look["color"]
    axes.plot(p[seen], rate[seen], label=literal(label), markersize=4, linewidth=1.2, **look)
    axes.fill_between(p[seen], low[seen], high[seen], color=color, alpha=0.22, linewidth=0)
    axes.vlines(p[seen], low[seen], high[seen], color=color, linewidth=0.7)
    axes.plot(p[~seen], high[~seen], "v", color=color, markerfacecolor="none")


def _rare_curves(rare: Overlays, group: Group, curve: Series) -> list[RareCurve]:
    """A code has a rare-event curve, and each ready-made file a point of its own."""
    files = ((p.label.group_key(p.total.decoder), str(p.label.code)) for p in curve.points)
    own = dict.fromkeys([(group.key, curve.key), *files])
    return [rare[place] for place in own if place in rare]


def rare_points(rare: Overlays, group: Group, curve: Series) -> list[RareRate]:
    return [point for own in _rare_curves(rare, group, curve) for point in own.points]


def is_doubtful(rare: Overlays, group: Group, curve: Series) -> bool:
    return any(own.is_doubtful for own in _rare_curves(rare, group, curve))


def _each_observable(point: RareRate) -> RareRate:
    ends = point.rate_per_observable_low, point.rate_per_observable_high
    return replace(point, rate=point.rate_per_observable, low=ends[0], high=ends[1])


def _each_qubit_and_round(point: RareRate, label: Label) -> RareRate:
    ends = point.rate, point.low, point.high
    rate, low, high = (end and float(per_qubit_round(end, label)) for end in ends)
    return replace(point, rate=rate, low=low, high=high)


def _draw_rare(
    axes: Axes, points: Sequence[RareRate], counted: tuple[Array, Array], color: str, line: str
) -> None:
    """One line runs on from the lowest of the `counted` p and rates that saw a failure."""
    points = sorted((r for r in points if r.p), key=lambda r: r.p or 0)
    rows = [(r.p, r.rate, r.low, r.high, r.extrapolated) for r in points]
    p, rate, low, high, extrapolated = np.array(rows, dtype=float).reshape(-1, 5).T
    fitted, seen = extrapolated > 0, rate > 0
    joined = np.flatnonzero(counted[1] > 0)[:1]
    joined = joined[counted[0][joined] > p[seen].max(initial=0)]
    path = np.append(p[seen], counted[0][joined]), np.append(rate[seen], counted[1][joined])
    axes.plot(*path, line, color=color, linewidth=1)
    axes.fill_between(p[seen], low[seen], high[seen], color=color, alpha=0.1, linewidth=0)
    for method, mark in _METHOD_MARKS.items():
        own = seen & np.array([r.method == method for r in points], dtype=bool)
        axes.plot(p[own], rate[own], mark, color=color, markersize=7)
    bounded = np.array([r.status == LOWER_BOUND for r in points], dtype=bool)
    axes.plot(p[fitted], np.where(bounded, high, rate)[fitted], "x", color=color, markersize=5)
    axes.plot(p[~seen & ~bounded], high[~seen & ~bounded], "v", color=color, markerfacecolor="none")
    axes.plot(p[bounded], low[bounded], "^", color=color, markerfacecolor="none")


def _draw_without_p(axes: Axes, curves: Sequence[Series]) -> None:
    for place, curve in enumerate(curves):
        rate, low, high = curve.rates.rate[-1], curve.rates.low[-1], curve.rates.high[-1]
        if rate:
            axes.errorbar(rate, place, xerr=[[rate - low], [high - rate]], **style(place))
        else:
            axes.plot(high, place, "<", color=style(place)["color"], markerfacecolor="none")
    labels = [literal(textwrap.fill(curve.name[-60:], 30)) for curve in curves]
    axes.set_yticks(range(len(curves)), labels, fontsize=7)
    log_scale(axes.xaxis)
    axes.set(xlabel="logical error rate per shot")


def _draw_curves(
    axes: Axes, group: Group, curves: Sequence[Series], rare: Overlays, unit: str
) -> Array:
    """Counted and rare-event rates, with the keys that they need. Gives every p that was drawn."""
    labels = [curve.name for curve in curves]
    overlays: list[RareRate] = []
    lines = set()
    for index, curve in enumerate(curves):
        label = curve.name if labels.count(curve.name) == 1 else f"{curve.name} {curve.key[:40]}"
        r, points = curve.rates, rare_points(rare, group, curve)
        rates = r.rate, r.low, r.high
        if unit == "qubit and round":
            rates = r.rate_per_qubit_round, r.rate_per_qubit_round_low, r.rate_per_qubit_round_high
            points = [_each_qubit_and_round(point, curve.label) for point in points]
        elif unit == "observable":
            rates = r.rate_per_observable, r.rate_per_observable_low, r.rate_per_observable_high
            points = list(map(_each_observable, points))
            label += ", not counted" if np.isnan(rates[0]).all() else ""
        _draw_curve(axes, curve.p, *rates, label, style(index))
        if points:
            line = ":" if is_doubtful(rare, group, curve) else "--"
            _draw_rare(axes, points, (curve.p, rates[0]), style(index)["color"], line)
            overlays += points
            if any(point.rate for point in points):
                lines.add(line)

    bounded = any(point.high and not (point.rate or point.extrapolated) for point in overlays)
    keys = (
        (any((c.errors == 0).any() for c in curves) or bounded, "v", "upper bound"),
        ("--" in lines, "--", "rare-event estimate"),
        (":" in lines, ":", "rare events, may be wrong"),
        *(
            (
                any(point.rate and point.method == method for point in overlays),
                mark,
                method if method == COUNTED else f"by {method}",
            )
            for method, mark in _METHOD_MARKS.items()
        ),
        (any(point.status == LOWER_BOUND for point in overlays), "^", "lower bound"),
        (any(point.extrapolated for point in overlays), "x", "extrapolated"),
    )
    for needed, mark, meaning in keys:
        if needed:
            axes.plot([], [], mark, color="0.3", markerfacecolor="none", label=meaning)
    return np.concatenate([*(c.p for c in curves), column(r.p for r in overlays)])


def _draw_break_even(axes: Axes, finding: Finding, curves: Sequence[Series]) -> None:
    """A ring where each code's curve meets that of its bare qubits."""
    places = {own.code: own.p for own in finding.threshold.pseudo_thresholds if own.p}
    for index, curve in enumerate(curves):
        if p := places.get(curve.key):
            rate = bare_qubits(curve.label, np.array([p])).rate
            axes.plot(p, rate, "o", color=style(index)["color"], markersize=11, fillstyle="none")
    if places:
        axes.plot(
            [], [], "o", color="0.3", markersize=9, fillstyle="none", label="pseudo-threshold"
        )


def draw_group(axes: Axes, finding: Finding, rare: Overlays) -> None:
    group, entry = finding.group, finding.threshold
    axes.set_title(heading(group), fontsize=9)
    axes.grid(alpha=0.25)
    curves = [curve for curve in group.curves if curve.label.p is not None]
    if not curves:
        _draw_without_p(axes, group.curves)
        return
    drawn = _draw_curves(axes, group, curves, rare, "shot")
    if entry.status == UNRELATED:
        _draw_break_even(axes, finding, curves)
    elif entry.low is not None and entry.high is not None:
        name = "threshold at infinite size" if entry.nu else "finite-size crossing"
        # A wide interval must not squeeze the curves.
        least, most = min(c.p[0] for c in curves), max(c.p[-1] for c in curves)
        shown = np.clip([entry.low, entry.high], 0.9 * least, 1.1 * most)
        band = axes.axvspan(shown[0], shown[1], color="0.5", alpha=0.25, linewidth=0)
        if entry.threshold is None:
            band.set_label(f"crossing\n{entry.text}")
        else:
            axes.axvline(entry.threshold, color="0.3", linestyle=":", label=f"{name}\n{entry.text}")
    elif len(curves) > 1:
        axes.plot([], [], " ", label=entry.verdict)
    axes.set(xlabel="physical error rate p", ylabel="logical error rate per shot")
    _scale_axes(axes, drawn)


def _scale_x(axes: Axes, x: Array) -> None:
    """A narrow range is linear, since it may hold only one round power."""
    if 0 < 8 * x.min() < x.max():
        log_scale(axes.xaxis)
        if x.max() < 100 * x.min():
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6))


def _scale_axes(axes: Axes, p: Array) -> None:
    log_scale(axes.yaxis)
    _scale_x(axes, p)
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.2))
    axes.legend(fontsize=7.5, loc="lower right", handlelength=1.4, labelspacing=0.3, framealpha=0.6)


def sweep_figure(findings: Sequence[Finding], rare: Overlays) -> Figure:
    """A panel of curves for each decoder of one sweep."""
    figure, all_axes = panels(len(findings))
    figure.suptitle(literal(textwrap.fill(findings[0].threshold.title[:150], 50)))
    for axes, finding in zip(all_axes, findings, strict=True):
        draw_group(axes, finding, rare)
    return figure


def needs_observables(finding: Finding) -> bool:
    """Whether it has codes of different k, with measured rates for each observable."""
    curves = [curve for curve in finding.group.curves if len(curve.observable_counts.p)]
    return len({curve.label.k for curve in curves}) > 1


def observable_figure(findings: Sequence[Finding], rare: Overlays) -> Figure:
    """The measured rate of each observable, by which codes of different k compare fairly."""
    figure, all_axes = panels(len(findings))
    title = findings[0].threshold.title[:150] + ": each logical qubit"
    figure.suptitle(literal(textwrap.fill(title, 50)))
    for axes, finding in zip(all_axes, findings, strict=True):
        drawn = _draw_curves(axes, finding.group, finding.group.curves, rare, "observable")
        axes.set_title(heading(finding.group), fontsize=9)
        axes.set(xlabel="physical error rate p", ylabel="flips per observable and shot")
        _scale_axes(axes, drawn)
        axes.grid(alpha=0.25)
    return figure


def has_rounds(finding: Finding) -> bool:
    """Whether a rate for each qubit and round says something new of all its curves."""
    curves = finding.group.curves
    is_known = all(c.label.k and c.label.memory_rounds and len(c.counts.p) for c in curves)
    return is_known and any(curve.label.rounds != 1 for curve in curves)


def round_figure(findings: Sequence[Finding], rare: Overlays) -> Figure:
    figure, all_axes = panels(len(findings))
    figure.suptitle(literal(textwrap.fill(findings[0].threshold.title[:150] + ": each round", 50)))
    for axes, finding in zip(all_axes, findings, strict=True):
        drawn = _draw_curves(axes, finding.group, finding.group.curves, rare, "qubit and round")
        even = np.geomspace(drawn[drawn > 0].min(), np.nanmax(drawn), 30)
        axes.plot(even, even, ":", color="black", linewidth=1, label="break-even")
        axes.set_title(heading(finding.group), fontsize=9)
        axes.set(xlabel="physical error rate p", ylabel="logical error rate per qubit and round")
        _scale_axes(axes, drawn)
        axes.grid(alpha=0.25)
    return figure


def timing_figure(timed: Mapping[str, Sequence[Series]]) -> Figure:
    """A panel for each sweep, with these curves' failure rates against their times, over p."""
    figure, all_axes = panels(len(timed), width=4.0, height=3.2)
    for axes, (name, curves) in zip(all_axes, timed.items(), strict=True):
        times = []
        for index, curve in enumerate(curves):
            totals, look, rates = [p.total for p in curve.points], style(index), curve.rates
            seconds = column(
                t.seconds if t.decode_seconds is None else t.decode_seconds for t in totals
            )
            time = 1e6 * seconds.clip(min=1e-6) / column(total.shots for total in totals)
            times.append(time)
            seen = curve.errors > 0
            label = literal(f"{short_decoder(curve.decoder)[:40]}, {curve.name[-30:]}")
            axes.plot(time[seen], rates.rate[seen], markersize=4, linewidth=1, label=label, **look)
            axes.plot(
                time[~seen], rates.high[~seen], "v", color=look["color"], markerfacecolor="none"
            )
        axes.set(xlabel="microseconds per shot", ylabel="logical error rate per shot")
        log_scale(axes.yaxis)
        _scale_x(axes, np.concatenate(times))
        axes.set_title(literal(name[:50]), fontsize=9)
        axes.grid(alpha=0.25)
        axes.legend(fontsize=7)
    return figure
