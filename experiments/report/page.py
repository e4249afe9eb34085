"""thresholds.json, the plots, and a report.html that needs no other file."""

import base64
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from homqec.core.figures import render
from homqec.core.files import write_file
from homqec.core.workers import run_forked
from homqec.experiments.analysis.findings import Finding, Threshold, grouping_notes
from homqec.experiments.report import plots, scaling_plots, tables
from homqec.experiments.store.history import PastRun

THRESHOLDS = "thresholds.json"
PAGE = "report.html"

_CONTENTS = "<nav></nav>"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 1100px; margin: 2em auto;
       padding: 0 1em; overflow-wrap: break-word }
table { border-collapse: collapse; margin: 1em 0; font-size: 14px; display: block;
        overflow-x: auto }
th, td { text-align: left; vertical-align: top; padding: 4px 14px 4px 0;
         border-bottom: 1px solid #ddd }
td.short { white-space: nowrap }
h2 { border-bottom: 2px solid #0072B2; margin-top: 2em }
nav ul { columns: 18em; list-style: none; padding: 0 }
nav .h3 { padding-left: 1.2em }
img { max-width: 100%; vertical-align: top }
pre { background: #f4f4f4; padding: 1em; overflow-x: auto }
"""


@dataclass(frozen=True)
class _Picture:
    name: str
    draw: Callable[[], Figure]

    def rendered(self) -> tuple[int, bytes, bytes]:
        """The width on the page, the PNG and the PDF."""
        figure = self.draw()
        png = render(figure, "png")
        figure.set_layout_engine(None)  # The layout is settled, and is half the cost.
        return int(100 * figure.get_figwidth()), png, render(figure, "pdf")


def _saved(pictures: Sequence[_Picture], folder: Path, cores: int) -> Iterator[str]:
    """Their HTML. Files get names that are safe and distinct whatever the sweeps are called."""
    taken: set[str] = set()
    renderings = run_forked([picture.rendered for picture in pictures], cores)
    for picture, (width, png, pdf) in zip(pictures, renderings, strict=True):
        stem = re.sub(r"[^\w.-]+", "-", picture.name).strip("-.")[:60] or "sweep"
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        write_file(folder / f"{stem}.png", png)
        write_file(folder / f"{stem}.pdf", pdf)
        source = "data:image/png;base64," + base64.b64encode(png).decode()
        yield f'<img alt="{escape(picture.name)}" width="{width}" src="{source}">'


def _heading(level: int, text: str) -> str:
    anchor = hashlib.sha256(f"{level}{text}".encode()).hexdigest()[:10]
    return f'<h{level} id="s{anchor}">{escape(text)}</h{level}>'


def _contents(page: str) -> str:
    headings = re.findall(r'<(h[23]) id="(\w+)">([^<]*)</', page)
    items = (f'<li class="{tag}"><a href="#{name}">{text}</a></li>' for tag, name, text in headings)
    return f"<nav><b>Contents</b><ul>{''.join(items)}</ul></nav>"


def _grouping(entries: Sequence[Threshold]) -> str:
    return "".join(f"<p>{escape(note)}</p>" for note in grouping_notes(entries))


def _reproduction(runs: Sequence[PastRun]) -> str:
    parts = []
    for run in runs:
        versions = ", ".join(f"{name} {version}" for name, version in run.versions)
        how = (
            "Save this as a file and give it to homqec run."
            if run.is_toml
            else "Give this to homqec.run."
        )
        summary = f"Seed {run.seed}; {versions}. {how}"
        parts.append(f"<p>{escape(summary)}</p><pre>{escape(run.config)}</pre>")
    return "".join(dict.fromkeys(parts)) or "<p>No config is recorded beside these counts.</p>"


def write_report(
    folder: Path,
    findings: Sequence[Finding],
    rare: plots.Overlays,
    runs: Sequence[PastRun],
    cores: int,
) -> None:
    entries = [finding.threshold for finding in findings]
    write_file(folder / THRESHOLDS, json.dumps([e.to_json() for e in entries], indent=1) + "\n")

    sweeps = defaultdict(list)
    for finding in findings:
        sweeps[finding.threshold.title].append(finding)
    curves = [curve for finding in findings for curve in finding.group.curves]
    title = escape(f"homqec: {folder.resolve().name}")
    page: list[str | _Picture] = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>',
        f"<h1>{title}</h1>",
        _CONTENTS,
        "<p>A shot fails if any logical qubit does. Intervals are 95%. A scaling fit's is for "
        "infinite size and includes the finite-size error; the others cover sampling error.</p>",
        f"{_heading(2, 'Thresholds')}{tables.threshold_table(entries)}{_grouping(entries)}",
        f"{_heading(2, 'Codes')}{tables.code_table(curves)}{_heading(2, 'Curves')}",
    ]
    for name, own in sweeps.items():
        page += [_heading(3, name), _Picture(name, partial(plots.sweep_figure, own, rare))]
        if scaled := [finding for finding in own if finding.threshold.nu]:
            page += [
                _Picture(f"{name}-limit", partial(scaling_plots.extrapolation_figure, scaled)),
                _Picture(f"{name}-collapse", partial(scaling_plots.collapse_figure, scaled)),
            ]
        if growing := [finding for finding in own if finding.threshold.crossings_per_observable]:
            page.append(
                _Picture(f"{name}-per-observable", partial(plots.observable_figure, growing))
            )
        page += (tables.details(finding, rare) for finding in own)
    largest = {name: [f.group.curves[-1] for f in own] for name, own in sweeps.items()}
    if timed := {
        name: own
        for name, own in largest.items()
        if any(point.total.seconds for curve in own for point in curve.points)
    }:
        page += [
            _heading(2, "Decoder time against failure rate"),
            "<p>Each sweep's largest code, with a "
            "point for each p. Times are for decoding on one core; in files that homqec did not "
            "write they include sampling.</p>",
            _Picture("decoder-time", partial(plots.timing_figure, timed)),
        ]
    page += [_heading(2, "How to reproduce"), _reproduction(runs), "</html>\n"]
    images = _saved([part for part in page if isinstance(part, _Picture)], folder, cores)
    text = "\n".join(part if isinstance(part, str) else next(images) for part in page)
    write_file(folder / PAGE, text.replace(_CONTENTS, _contents(text)))
