"""The atlas's figures."""

import io

from PIL import Image

from homqec.core.figures import COLORS, panels, render, style
from homqec.experiments.report.plots import draw_group

BASELINE = "rotated surface"


def save(figure, path):
    """With a palette, which takes a third of the space."""
    picture = Image.open(io.BytesIO(render(figure, "png"))).convert("RGB")
    picture.quantize(256, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def curves(analysed, path):
    figure, all_axes = panels(len(analysed), width=4.6, height=3.6)
    for axes, finding in zip(all_axes, analysed, strict=True):
        draw_group(axes, finding, {})
        axes.set_title(f"{finding.threshold.sweep}\n{axes.get_title()}", fontsize=9)
    save(figure, path)


def overheads(code_capacity, circuit_level, path):
    figure, all_axes = panels(2, width=6, height=5.6)
    titles = ("Bit flips and phase flips at p = 0.02", "SD6 at p = 0.001")
    for axes, points, title in zip(all_axes, (code_capacity, circuit_level), titles, strict=True):
        for index, (family, rows) in enumerate(points.groupby("family", sort=False)):
            look = (
                {"color": "0.55", "marker": "o", "lw": 3}
                if family == BASELINE
                else style(index - 1)
            )
            if index > len(COLORS):
                look |= {"linestyle": "--", "markerfacecolor": "white"}
            seen, unseen = rows[rows.errors > 0], rows[rows.errors == 0]
            bars = [seen.rate - seen.low, seen.high - seen.rate]
            axes.errorbar(seen.overhead, seen.rate, bars, label=family, ms=5, **{"lw": 1, **look})
            axes.plot(unseen.overhead, unseen.high, "v", color=look["color"], mfc="none")
        axes.plot([], [], "v", color="0.3", mfc="none", label="no failures: upper bound")
        axes.set(xscale="log", yscale="log", title=title)
        axes.grid(alpha=0.25)
    all_axes[0].set(
        xlabel="data qubits per logical qubit", ylabel="X + Z failures per logical qubit"
    )
    all_axes[1].set(
        xlabel="data and ancilla qubits per logical qubit",
        ylabel="X + Z failures per logical qubit and round",
    )
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, path)
