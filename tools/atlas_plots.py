"""The atlas's figures."""

import io

from atlas_answer import BASELINES
from PIL import Image

from homqec.core.figures import COLORS, panels, render, style
from homqec.experiments.report.plots import draw_group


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


def overheads(points, path):
    settings = points.groupby(["p", "noise"])
    figure, all_axes = panels(len(settings), width=4.6, height=5.2)
    families = sorted(set(points.family) - set(BASELINES))
    looks = {family: style(index) | {"lw": 1} for index, family in enumerate(families)}
    for family in families[len(COLORS) :]:
        looks[family] |= {"linestyle": "--", "markerfacecolor": "white"}
    for family, grey, marker in zip(BASELINES, ("0.6", "0.35"), "os", strict=True):
        looks[family] = {"color": grey, "marker": marker, "lw": 3}
    for axes, ((p, noise), own) in zip(all_axes, settings, strict=True):
        for family, rows in own.groupby("family"):
            look, seen, unseen = looks[family], rows[rows.rate > 0], rows[rows.rate == 0]
            # Codes of one rate are no sequence in the overhead, so they are not joined.
            look = look | ({"linestyle": ""} if "hyperbolic" in family else {})
            bars = [seen.rate - seen.low, seen.high - seen.rate]
            axes.errorbar(seen.overhead, seen.rate, bars, label=family, ms=5, elinewidth=1, **look)
            axes.plot(unseen.overhead, unseen.high, "v", color=look["color"], mfc="none")
        axes.plot([], [], "v", color="0.3", mfc="none", label="no failures: upper bound")
        axes.set(xscale="log", yscale="log", title=f"{noise} at p = {p:g}")
        axes.set_xlabel("data and ancilla qubits per logical qubit")
        axes.grid(alpha=0.25)
    all_axes[0].set_ylabel("X + Z flips per logical qubit and round")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    save(figure, path)
