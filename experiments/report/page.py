"""thresholds.json, the plots, and a report.html that needs no other file."""

import base64
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from homqec.core.figures import render
from homqec.core.files import write_file
from homqec.decoders.selection import short_decoder
from homqec.experiments.analysis.curves import Series
from homqec.experiments.analysis.thresholds import (
    Finding,
    PairCrossing,
    PseudoThreshold,
    Threshold,
    estimate_text,
)
from homqec.experiments.report import plots
from homqec.experiments.store.history import PastRun

THRESHOLDS = "thresholds.json"
PAGE = "report.html"

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 1100px; margin: 2em auto;
       padding: 0 1em; overflow-wrap: break-word }
table { border-collapse: collapse; margin: 1em 0; font-size: 14px; display: block;
        overflow-x: auto }
th, td { text-align: left; vertical-align: top; padding: 4px 14px 4px 0;
         border-bottom: 1px solid #ddd }
td.short { white-space: nowrap }
h2 { border-bottom: 2px solid #0072B2; margin-top: 2em }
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


class _Pictures:
    """Saves figures under names that are safe and distinct whatever the sweeps are called."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._taken: set[str] = set()

    def add(self, figure: Figure, name: str) -> str:
        stem = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:60] or "sweep"
        while stem.lower() in self._taken:
            stem += "_"
        self._taken.add(stem.lower())
        png = render(figure, "png")
        figure.set_layout_engine("none")  # The layout is settled, and is half the cost.
        write_file(self._folder / f"{stem}.png", png)
        write_file(self._folder / f"{stem}.pdf", render(figure, "pdf"))
        source = "data:image/png;base64," + base64.b64encode(png).decode()
        return (
            f'<img alt="{escape(name)}" width="{int(100 * figure.get_figwidth())}" src="{source}">'
        )


def _threshold_table(entries: Sequence[Threshold]) -> str:
    fit = ("\N{GREEK SMALL LETTER NU}", "χ² / dof")
    return _table(
        ("sweep", "decoder", "estimate [95% interval]", "method", *fit, "note"),
        (
            (
                e.sweep,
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
            rows.append((curve.name, texts[0], point.total.shots, point.total.errors, *texts[1:]))
    kinds = ("per shot", "low", "high", "per round", "per logical qubit")
    return _table(("code", "p", "shots", "failures", *kinds), rows)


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
    folder: Path, findings: Sequence[Finding], rare: plots.Overlays, runs: Sequence[PastRun]
) -> None:
    entries = [finding.threshold for finding in findings]
    write_file(folder / THRESHOLDS, json.dumps([e.to_json() for e in entries], indent=1) + "\n")

    sweeps = defaultdict(list)
    for finding in findings:
        sweeps[finding.threshold.sweep].append(finding)
    curves = [curve for finding in findings for curve in finding.group.curves]
    pictures, title = _Pictures(folder), escape(f"homqec: {folder.resolve().name}")
    page = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>',
        f"<h1>{title}</h1>",
        "<p>A shot fails if any logical qubit does. Intervals are 95% and cover sampling error "
        "only; drift between the crossings of successive sizes shows the finite-size error.</p>",
        f"<h2>Thresholds</h2>{_threshold_table(entries)}",
        f"<h2>Codes</h2>{_code_table(curves)}<h2>Curves</h2>",
    ]
    for name, own in sweeps.items():
        page += [f"<h3>{escape(name)}</h3>", pictures.add(plots.sweep_figure(own, rare), name)]
        if scaled := [finding for finding in own if finding.threshold.nu]:
            page.append(pictures.add(plots.collapse_figure(scaled), f"{name}-collapse"))
        page += map(_details, own)
    if timing := plots.timing_figure(
        {name: [f.group for f in own] for name, own in sweeps.items()}
    ):
        page += [
            "<h2>Decoder time against failure rate</h2><p>Each sweep's largest code, with a "
            "point for each p. Times are for decoding on one core; in files that homqec did not "
            "write they include sampling.</p>",
            pictures.add(timing, "decoder-time"),
        ]
    page += ["<h2>How to reproduce</h2>", _reproduction(runs), "</html>\n"]
    write_file(folder / PAGE, "\n".join(page))
