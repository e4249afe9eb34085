"""The atlas's figures."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path

from atlas_answer import COUNTED, CYCLES, EXTRAPOLATED, FAMILIES, NOISES, RIVALS, TARGETS, Measured
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from homqec.core.figures import COLORS, panels, render
from homqec.experiments.analysis.findings import Finding
from homqec.experiments.report.plots import draw_group

_GREYS = "0", "0.35", "0.6"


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


def _look(family: str) -> dict[str, str]:
    """Our families are in colour, and the rivals grey."""
    if family in RIVALS:
        return {"color": _GREYS[RIVALS.index(family)], "marker": "PXh"[RIVALS.index(family)]}
    index, colors = FAMILIES.index(family), COLORS[:-1]
    return {"color": colors[index % len(colors)], "marker": "os"[index // len(colors)]}


def _draw(axes: Axes, point: Measured) -> None:
    look, rate = _look(point.family), point.flips
    face = {COUNTED: look["color"], CYCLES: "white", EXTRAPOLATED: "white"}[point.method]
    if rate.value:
        bars = [[rate.value - rate.low], [rate.high - rate.value]]
        size = 3 if point.method == EXTRAPOLATED else 7
        axes.errorbar(point.overhead, rate.value, bars, mfc=face, ms=size, lw=1, **look)
    else:
        end, arrow = (rate.low, "^") if rate.high is None else (rate.high, "v")
        axes.plot(point.overhead, end, arrow, color=look["color"], mfc=face)
        # Two families share each colour, and the arrow hides which.
        below = {"xytext": (0, -12), "textcoords": "offset points", "ha": "center"}
        axes.annotate(point.size, (point.overhead, end), fontsize=7, **below)


def overheads(points: Sequence[Measured], path: Path) -> None:
    points = [point for point in points if point.schedule == "auto"]
    figure, all_axes = panels(len(NOISES), width=5.5, height=6.5)
    all_axes[1].sharey(all_axes[0])
    for axes, noise in zip(all_axes, NOISES, strict=True):
        own = [point for point in points if point.noise == noise]
        for target in TARGETS:
            axes.axhline(target, color="0.8", lw=1, zorder=0)
        for family in {point.family for point in own if point.method == EXTRAPOLATED}:
            line = [(m.overhead, m.flips.value) for m in own if m.family == family]
            axes.plot(*zip(*line, strict=True), ":", color=_look(family)["color"], lw=1, zorder=0)
        for point in own:
            _draw(axes, point)
        axes.set(xscale="log", yscale="log", title=f"{noise} at p = 0.001")
        axes.set_xlabel("data and ancilla qubits for each logical qubit")
    all_axes[0].set_ylabel("X + Z flips of a logical qubit in a round")
    shown = sorted({point.family for point in points}, key=FAMILIES.index)
    keys = [Line2D([], [], ls="", label=family, **_look(family)) for family in shown]
    plain = {"color": "0.2", "ls": "", "marker": "o", "ms": 7}
    keys += [
        Line2D([], [], label=f"filled: {COUNTED}", **plain),
        Line2D([], [], label=f"hollow: {CYCLES}", mfc="white", **plain),
        Line2D([], [], label=f"small: {EXTRAPOLATED}", mfc="white", **plain | {"ms": 3}),
    ]
    for arrow, end, bounds in (
        ("^", "lower", [m for m in points if m.flips.high is None]),
        ("v", "upper", [m for m in points if m.flips.value == 0]),
    ):
        if bounds:
            keys.append(Line2D([], [], label=f"{end} bound", **plain | {"marker": arrow}))
    figure.legend(handles=keys, loc="outside lower center", ncols=5)
    save(figure, path)
