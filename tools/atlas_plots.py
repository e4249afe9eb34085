"""The atlas's figures."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

from atlas_answer import (
    COUNTED,
    CYCLES,
    EXTRAPOLATED,
    NOISES,
    OURS,
    TARGETS,
    Measured,
    family_order,
)
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from homqec.core.figures import COLORS, panels, render
from homqec.experiments.analysis.findings import Finding
from homqec.experiments.report.plots import draw_group

_GREYS, _RIVAL_MARKS = ("0", "0.35", "0.6"), "PXhD*pd8"


def save(figure: Figure, path: Path) -> None:
    """With a palette, which takes a third of the space."""
    picture = Image.open(io.BytesIO(render(figure, "png"))).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def curves(analysed: Sequence[Finding], verdict: Callable[[Finding], str], path: Path) -> None:
    figure, all_axes = panels(len(analysed), width=4.6, height=3.6)
    for axes, finding in zip(all_axes, analysed, strict=True):
        draw_group(axes, finding, {})
        for text in axes.get_legend().get_texts():
            if text.get_text() == finding.threshold.verdict:
                text.set_text(verdict(finding))
        axes.set_title(f"{finding.threshold.sweep}\n{axes.get_title()}", fontsize=9)
    save(figure, path)


def _look(family: str, shown: Sequence[str]) -> dict[str, str]:
    """Our families are in colour, and the rivals grey."""
    if family not in OURS:
        index = [other for other in shown if other not in OURS].index(family)
        marker = _RIVAL_MARKS[index % len(_RIVAL_MARKS)]
        return {"color": _GREYS[index % len(_GREYS)], "marker": marker}
    index, colors = OURS.index(family), COLORS[:-1]
    return {"color": colors[index % len(colors)], "marker": "os"[index // len(colors)]}


def _draw(axes: Axes, point: Measured, look: dict[str, str]) -> None:
    rate = point.flips
    face = {COUNTED: look["color"], CYCLES: "white", EXTRAPOLATED: "white"}[point.method]
    if rate.value:
        bars = [[rate.value - rate.low], [rate.high - rate.value]]
        size = 3 if point.method == EXTRAPOLATED else 7
        axes.errorbar(point.overhead, rate.value, bars, mfc=face, ms=size, lw=1, **look)
    else:
        is_lower = rate.high is None
        end = rate.low if is_lower else rate.high
        arrow = {"yerr": [[0.75 * end], [3 * end]], "lolims": is_lower, "uplims": not is_lower}
        axes.errorbar([point.overhead], [end], mfc=face, ms=5, lw=1, **arrow, **look)


def overheads(points: Sequence[Measured], path: Path) -> None:
    points = [point for point in points if point.schedule == "auto"]
    shown = sorted({point.family for point in points}, key=family_order)
    looks = {family: _look(family, shown) for family in shown}
    figure, all_axes = panels(len(NOISES), width=5.5, height=6.5)
    all_axes[1].sharey(all_axes[0])
    for axes, noise in zip(all_axes, NOISES, strict=True):
        own = [point for point in points if point.noise == noise]
        for target in TARGETS:
            axes.axhline(target, color="0.8", lw=1, zorder=0)
        for family in {point.family for point in own if point.method == EXTRAPOLATED}:
            line = [(m.overhead, m.flips.value) for m in own if m.family == family]
            axes.plot(*zip(*line, strict=True), ":", color=looks[family]["color"], lw=1, zorder=0)
        for point in own:
            _draw(axes, point, looks[point.family])
        axes.set(xscale="log", yscale="log", title=f"{noise} at p = 0.001")
        axes.set_xlabel("data and ancilla qubits for each logical qubit")
    all_axes[0].set_ylabel("X + Z flips of a logical qubit in a round")
    keys = [Line2D([], [], ls="", label=family, **looks[family]) for family in shown]
    plain = {"color": "0.2", "ls": "", "marker": "o", "ms": 7}
    keys += [
        Line2D([], [], label=f"filled: {COUNTED}", **plain),
        Line2D([], [], label=f"hollow: {CYCLES}", mfc="white", **plain),
    ]
    if any(point.method == EXTRAPOLATED for point in points):
        small = plain | {"ms": 3}
        keys.append(Line2D([], [], label=f"small: {EXTRAPOLATED}", mfc="white", **small))
    for arrow, end, bounds in (
        (r"$\uparrow$", "lower", [m for m in points if m.flips.high is None]),
        (r"$\downarrow$", "upper", [m for m in points if m.flips.value == 0]),
    ):
        if bounds:
            keys.append(Line2D([], [], label=f"{end} bound", **plain | {"marker": arrow}))
    figure.legend(handles=keys, loc="outside lower center", ncols=5)
    save(figure, path)
