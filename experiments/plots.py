"""Plots of error rates."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.figure import Figure

from homqec.core.figures import literal, panels, style
from homqec.decoders.selection import short_decoder
from homqec.experiments.estimates import estimate_text
from homqec.experiments.table import Group, Series


def _heading(group: Group) -> str:
    basis = group["basis"] and f"basis {group['basis']}"
    schedule = group["schedule"] and f"{group['schedule']} schedule"
    parts = filter(None, (group["noise"], basis, schedule, short_decoder(group.decoder)))
    return literal(textwrap.fill(", ".join(parts), 54))


def _draw_curve(axes: Any, curve: Series, label: str, look: Mapping[str, Any]) -> None:
    seen, unseen = (
        curve.points[mask] for mask in (curve.points.errors > 0, curve.points.errors == 0)
    )
    axes.plot(seen.p, seen.rate, label=literal(label), markersize=4, linewidth=1.2, **look)
    axes.fill_between(seen.p, seen.low, seen.high, color=look["color"], alpha=0.22, linewidth=0)
    axes.vlines(seen.p, seen.low, seen.high, color=look["color"], linewidth=0.7)
    axes.plot(unseen.p, unseen.high, "v", color=look["color"], markerfacecolor="none")


def _draw_rare(axes: Any, points: Sequence[Mapping[str, Any]], color: str) -> None:
    p, rate, low, high, fitted = (
        np.array([point[key] for point in points if point["p"] > 0])
        for key in ("p", "rate", "low", "high", "extrapolated")
    )
    seen = rate > 0
    axes.plot(p[seen], rate[seen], "--", color=color, linewidth=1)
    axes.fill_between(p[seen], low[seen], high[seen], color=color, alpha=0.1, linewidth=0)
    axes.plot(p[fitted], rate[fitted], "x", color=color, markersize=5)
    axes.plot(p[~seen], high[~seen], "v", color=color, markerfacecolor="none")


def _draw_without_p(axes: Any, curves: Sequence[Series]) -> None:
    for place, curve in enumerate(curves):
        rate, low, high = (curve[key] for key in ("rate", "low", "high"))
        if rate:
            axes.errorbar(rate, place, xerr=[[rate - low], [high - rate]], **style(place))
        else:
            axes.plot(high, place, "<", color=style(place)["color"], markerfacecolor="none")
    labels = [literal(textwrap.fill(curve.label[-60:], 30)) for curve in curves]
    axes.set_yticks(range(len(curves)), labels, fontsize=7)
    axes.set(xscale="log", xlabel="logical error rate per shot")


def draw_group(
    axes: Any, group: Group, entry: Mapping[str, Any], rare: Mapping[tuple[str, str], Any]
) -> None:
    axes.set_title(_heading(group), fontsize=9)
    axes.grid(alpha=0.25)
    curves = [curve for curve in group.curves if curve["p"] is not None]
    if not curves:
        _draw_without_p(axes, group.curves)
        return
    labels = [curve.label for curve in curves]
    overlays = []
    for index, curve in enumerate(curves):
        label = (
            curve.label
            if labels.count(curve.label) == 1
            else f"{curve.label} {curve['curve'][:40]}"
        )
        _draw_curve(axes, curve, label, style(index))
        if points := rare.get((group.key, curve["curve"])):
            _draw_rare(axes, points, style(index)["color"])
            overlays += points

    keys = (
        (any((c.points.errors == 0).any() for c in curves), "v", "no failures: upper bound"),
        (overlays, "--", "rare-event estimate"),
        (any(point["extrapolated"] for point in overlays), "x", "extrapolated"),
    )
    for needed, mark, meaning in keys:
        if needed:
            axes.plot([], [], mark, color="0.3", markerfacecolor="none", label=meaning)
    if entry["status"] == "ok":
        name = "threshold" if entry["nu"] else "finite-size crossing"
        text = estimate_text(entry["threshold"], entry["low"], entry["high"])
        axes.axvspan(entry["low"], entry["high"], color="0.5", alpha=0.25, linewidth=0)
        axes.axvline(entry["threshold"], color="0.3", linestyle=":", label=f"{name}\n{text}")
    elif len(curves) > 1:
        axes.plot([], [], " ", label=entry["status"].replace("_", " "))

    p = np.concatenate([*(c.points.p for c in curves), [point["p"] for point in overlays]])
    axes.set(yscale="log", xlabel="physical error rate p", ylabel="logical error rate per shot")
    if 0 < 8 * p.min() < p.max():
        axes.set_xscale("log")
        if p.max() < 100 * p.min():
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
    axes.set_ylim(top=min(axes.get_ylim()[1], 1.2))
    axes.legend(fontsize=7.5, loc="lower right", handlelength=1.4, labelspacing=0.3, framealpha=0.6)


def sweep_figure(
    analysed: Sequence[tuple[Group, Mapping[str, Any]]], rare: Mapping[tuple[str, str], Any]
) -> Figure:
    """A panel of curves for each decoder of one sweep."""
    figure, all_axes = panels(len(analysed))
    figure.suptitle(literal(textwrap.fill(analysed[0][0]["sweep"][:150], 50)))
    for axes, (group, entry) in zip(all_axes, analysed, strict=True):
        draw_group(axes, group, entry, rare)
    return figure


def collapse_figure(analysed: Sequence[tuple[Group, Mapping[str, Any]]]) -> Figure:
    """The fitted points against the scaling variable, where a good fit puts them on one line."""
    figure, all_axes = panels(len(analysed))
    figure.suptitle(
        literal(textwrap.fill(analysed[0][0]["sweep"][:150] + ": scaling collapse", 50))
    )
    for axes, (group, entry) in zip(all_axes, analysed, strict=True):
        for index, curve in enumerate(curve for curve in group.curves if curve["d"]):
            points = curve.points[curve.points.p.between(*entry["window"])]
            x = (points.p - entry["threshold"]) * curve["d"] ** (1 / entry["nu"])
            bars = [points.rate - points.low, points.high - points.rate]
            axes.errorbar(
                x,
                points.rate,
                bars,
                linestyle="",
                markersize=4,
                label=literal(curve.label),
                **style(index),
            )
        quality = rf"$\nu$ = {entry['nu']:.2f}, $\chi^2$/dof = {entry['chi2']:.1f}/{entry['dof']}"
        axes.set_title(f"{_heading(group)}\n{quality}", fontsize=9)
        axes.set(xlabel=r"$(p - p_c)\,d^{1/\nu}$", ylabel="logical error rate per shot")
        axes.grid(alpha=0.25)
        axes.legend(fontsize=8)
    return figure


def timing_figure(sweeps: Mapping[str, Sequence[Group]]) -> Figure | None:
    """For each sweep's largest code, each decoder's failure rate against its time, over p."""
    largest = {name: [g.curves[-1] for g in groups] for name, groups in sweeps.items()}
    timed = {
        name: curves
        for name, curves in largest.items()
        if any(c.points.seconds.any() for c in curves)
    }
    if not timed:
        return None
    figure, all_axes = panels(len(timed), width=4.0, height=3.2)
    for axes, (name, curves) in zip(all_axes, timed.items(), strict=True):
        for index, curve in enumerate(curves):
            points, look = curve.points, style(index)
            time = (
                1e6 * points.decode_seconds.fillna(points.seconds).clip(lower=1e-6) / points.shots
            )
            seen = points.errors > 0
            label = literal(f"{short_decoder(curve['decoder'])[:40]}, {curve.label[-30:]}")
            axes.plot(time[seen], points.rate[seen], markersize=4, linewidth=1, label=label, **look)
            axes.plot(
                time[~seen], points.high[~seen], "v", color=look["color"], markerfacecolor="none"
            )
        axes.set(
            xscale="log",
            yscale="log",
            xlabel="microseconds per shot",
            ylabel="logical error rate per shot",
        )
        axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=8))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.set_title(literal(name[:50]), fontsize=9)
        axes.grid(alpha=0.25)
        axes.legend(fontsize=7)
    return figure
