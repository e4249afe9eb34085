"""thresholds.json, the plots, and a report.html that needs no other file."""

import base64
import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from homqec.core.figures import render
from homqec.core.files import write_file
from homqec.core.workers import run_forked
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.curves import Series
from homqec.experiments.analysis.thresholds import (
    Finding,
    PairCrossing,
    PseudoThreshold,
    Threshold,
    estimate_text,
    grouping_notes,
)
from homqec.experiments.report import plots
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


def _table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        text = "" if value is None else str(value)
        return f"<td{' class=short' * (len(text) < 30)}>{escape(text)}</td>"

    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>\n" for row in rows)
    head = "".join(f"<th>{escape(column)}</th>" for column in columns)
    return f"<table><tr>{head}</tr>\n{body}</table>" if body else ""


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


def _threshold_table(entries: Sequence[Threshold]) -> str:
    fit = ("\N{GREEK SMALL LETTER NU}", "χ² / dof")
    return _table(
        (
            "sweep",
            "noise",
            "rounds",
            "basis",
            "decoder",
            "estimate [95% interval]",
            "method",
            *fit,
            "note",
        ),
        (
            (
                e.title,
                e.noise,
                e.rounds,
                e.basis,
                short_decoder(e.decoder),
                e.text,
                e.verdict,
                e.nu and f"{e.nu:.2f} [{e.nu_low:.2f}, {e.nu_high:.2f}]",
                e.nu and f"{e.chi2:.1f} / {e.dof}",
                e.reason,
            )
            for e in entries
        ),
    )


def _code_table(curves: Iterable[Series]) -> str:
    def row(curve: Series) -> tuple[object, ...]:
        code = curve.label
        distance = code.d if code.exact else f"{code.d_lower} to {code.d} (bounds)"
        return curve.key, code.n, code.k, distance, code.weight

    return _table(("code", "n", "k", "d", "check weight"), dict.fromkeys(map(row, curves)))


def _count_table(curves: Iterable[Series]) -> str:
    rows = []
    for curve in curves:
        r = curve.rates
        rates = zip(r.rate, r.low, r.high, r.rate_per_round, r.rate_per_qubit, strict=True)
        for point, p, own in zip(curve.points, curve.p, rates, strict=True):
            texts = [text.replace("nan", "") for text in (f"{p:g}", *(f"{x:.3g}" for x in own))]
            counts = point.total.shots, point.total.discards or None, point.total.errors
            rows.append((curve.name, texts[0], *counts, *texts[1:]))
    kinds = ("per shot", "low", "high", "per round", "per logical qubit")
    return _table(("code", "p", "shots", "discarded", "failures", *kinds), rows)


def _details(finding: Finding) -> str:
    def place(found: PairCrossing | PseudoThreshold) -> str:
        if found.p is None:
            return found.status.replace("_", " ")
        return estimate_text(found.p, found.low, found.high)

    entry = finding.threshold
    rows = [("crossing", " and ".join(c.sizes), place(c)) for c in entry.crossings]
    rows += [("pseudo-threshold", c.label, place(c)) for c in entry.pseudo_thresholds if c.p]
    rows += [
        (
            f"suppression Λ at p = {s.p:g}",
            " to ".join(s.sizes),
            f"{s.factor:.3g} [{s.low:.3g}, {s.high:.3g}]",
        )
        for s in entry.suppression
    ]
    return (
        f"<p><code>{escape(entry.decoder)}</code></p>"
        f"{_table(('quantity', 'codes', 'value [95% interval]'), rows)}"
        f"<details><summary>Counts</summary>{_count_table(finding.group.curves)}</details>"
    )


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
        "<p>A shot fails if any logical qubit does. Intervals are 95% and cover sampling error "
        "only; drift between the crossings of successive sizes shows the finite-size error.</p>",
        f"{_heading(2, 'Thresholds')}{_threshold_table(entries)}{_grouping(entries)}",
        f"{_heading(2, 'Codes')}{_code_table(curves)}{_heading(2, 'Curves')}",
    ]
    for name, own in sweeps.items():
        page += [_heading(3, name), _Picture(name, partial(plots.sweep_figure, own, rare))]
        if scaled := [finding for finding in own if finding.threshold.nu]:
            page.append(_Picture(f"{name}-collapse", partial(plots.collapse_figure, scaled)))
        page += map(_details, own)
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
