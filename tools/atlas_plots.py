"""The atlas's figures."""

import io
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from atlas_answer import Entry, answers
from matplotlib.figure import Figure
from PIL import Image

from homqec.core.figures import panels, render
from homqec.experiments.analysis.findings import Finding
from homqec.experiments.evaluation.figure import rates_figure
from homqec.experiments.evaluation.references import references_for
from homqec.experiments.report.plots import draw_group

_MOST_CURVES, _EXAMPLE = 6, "uniform-optimal-50"


def save(figure: Figure, path: Path) -> None:
    """With a palette, which halves the size. Other methods lose or tint the faint greys."""
    picture = Image.open(io.BytesIO(render(figure, "png"))).convert("RGB")
    picture.quantize(256, Image.Quantize.MEDIANCUT).save(path, optimize=True)


def curves(analysed: Sequence[Finding], verdict: Callable[[Finding], str], path: Path) -> None:
    figure, all_axes = panels(len(analysed), width=4.6, height=3.6)
    for axes, finding in zip(all_axes, analysed, strict=True):
        draw_group(axes, finding, {})
        for text in legend.get_texts() if (legend := axes.get_legend()) else ():
            if text.get_text() == finding.threshold.verdict:
                text.set_text(verdict(finding))
        axes.set_title(f"{finding.threshold.sweep}\n{axes.get_title()}", fontsize=9)
    save(figure, path)


def winners(entries: Sequence[Entry], noise: str, path: Path) -> None:
    """The figure of `evaluate`, for the cheapest codes that meet the loosest targets."""
    choices = (c for answer in answers(entries) if answer.noise == noise for c in answer.choices)
    shown = list({c.cheapest.step: c.cheapest for c in choices if c.cheapest}.values())
    summaries = [
        replace(entry.summary, name=f"{entry.summary.name}: {entry.qubits_text} qubits each")
        for entry in sorted(shown[:_MOST_CURVES], key=lambda entry: entry.qubits_each)
    ]
    figure = rates_figure(summaries, references=[])
    figure.set_size_inches(7, 5.4)
    save(figure, path)


def example(entries: Sequence[Entry], path: Path) -> None:
    """For the README: one code, as `evaluate` draws it."""
    (summary,) = (entry.summary for entry in entries if entry.step.name == _EXAMPLE)
    save(rates_figure([summary], references_for([summary.label])), path)
