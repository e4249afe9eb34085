"""thresholds.json, the plots, and a report.html that needs no other file."""

import base64
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from homqec.core.figures import render
from homqec.core.files import PathLike, write_file
from homqec.decoders.selection import short_decoder
from homqec.experiments import plots
from homqec.experiments.estimates import analyse, estimate_text
from homqec.experiments.rare_events import RARE
from homqec.experiments.store import RUNS, read_json_list, stats_file
from homqec.experiments.table import Group, read_groups

THRESHOLDS = "thresholds.json"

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


def _threshold_table(entries: Sequence[Mapping[str, Any]]) -> str:
    return _table(
        (
            "sweep",
            "decoder",
            "estimate [95% interval]",
            "method",
            "\N{GREEK SMALL LETTER NU}",
            "χ² / dof",
            "note",
        ),
        (
            (
                e["sweep"],
                short_decoder(e["decoder"]),
                estimate_text(e["threshold"], e["low"], e["high"]),
                e["method"] or e["status"].replace("_", " "),
                e["nu"] and f"{e['nu']:.2f} [{e['nu_low']:.2f}, {e['nu_high']:.2f}]",
                e["nu"] and f"{e['chi2']:.1f} / {e['dof']}",
                e["reason"],
            )
            for e in entries
        ),
    )


def _code_table(all_groups: Sequence[Group]) -> str:
    rows = {
        (
            c["curve"],
            c["n"],
            c["k"],
            c["d"] if c.exact else f"{c['d_lower']} to {c['d']} (bounds)",
            c["weight"],
        ): None
        for group in all_groups
        for c in group.curves
    }
    return _table(("code", "n", "k", "d", "check weight"), rows)


def _details(group: Group, entry: Mapping[str, Any]) -> str:
    def place(found: Mapping[str, Any]) -> str:
        known = found["p"] is not None
        return (
            estimate_text(found["p"], found["low"], found["high"])
            if known
            else found["status"].replace("_", " ")
        )

    rows = [("crossing", " and ".join(c["sizes"]), place(c)) for c in entry["crossings"]]
    rows += [
        ("pseudo-threshold", c["label"], place(c)) for c in entry["pseudo_thresholds"] if c["p"]
    ]
    rows += [
        (
            f"suppression Λ at p = {s['p']:g}",
            " to ".join(s["sizes"]),
            f"{s['factor']:.3g} [{s['low']:.3g}, {s['high']:.3g}]",
        )
        for s in entry["suppression"]
    ]
    rates = ("rate", "low", "high", "rate_per_round", "rate_per_qubit")
    points = _table(
        (
            "code",
            "p",
            "shots",
            "failures",
            "per shot",
            "low",
            "high",
            "per round",
            "per logical qubit",
        ),
        (
            (
                curve.label,
                f"{point['p']:g}".replace("nan", ""),
                point["shots"],
                point["errors"],
                *(f"{point[key]:.3g}".replace("nan", "") for key in rates),
            )
            for curve in group.curves
            for point in curve.points.to_dict("records")
        ),
    )
    return (
        f"<p><code>{escape(group.decoder)}</code></p>"
        f"{_table(('quantity', 'codes', 'value [95% interval]'), rows)}"
        f"<details><summary>Counts</summary>{points}</details>"
    )


def _reproduction(runs: Sequence[Mapping[str, Any]]) -> str:
    parts = []
    for run in runs:
        versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
        how = (
            "Save this as a file and give it to homqec run."
            if run["config_text"]
            else "Give this to homqec.run."
        )
        text = run["config_text"] or json.dumps(run["config"], indent=1)
        summary = f"Seed {run['seed']}; {versions}. {how}"
        parts.append(f"<p>{escape(summary)}</p><pre>{escape(text)}</pre>")
    return "".join(dict.fromkeys(parts)) or "<p>No config is recorded beside these counts.</p>"


def report(*sources: PathLike, out: PathLike | None = None) -> Path:
    """Write thresholds.json, plots and report.html for run folders or sinter CSV files.

    They go to `out`, or beside the first source's counts. Returns the path of report.html.
    """
    all_groups = read_groups(sources)
    homes = [stats_file(source).parent for source in sources]
    folder = homes[0] if out is None else Path(out)
    rare = {
        (e["group"], e["code"]): e["points"] for home in homes for e in read_json_list(home / RARE)
    }
    entries = [analyse(group) for group in all_groups]
    write_file(folder / THRESHOLDS, json.dumps(entries, indent=1) + "\n")

    sweeps = defaultdict(list)
    for group, entry in zip(all_groups, entries, strict=True):
        sweeps[group["sweep"]].append((group, entry))
    pictures, title = _Pictures(folder), escape(f"homqec: {folder.resolve().name}")
    page = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style>',
        f"<h1>{title}</h1>",
        "<p>A shot fails if any logical qubit does. Intervals are 95% and cover sampling error "
        "only; drift between the crossings of successive sizes shows the finite-size error.</p>",
        f"<h2>Thresholds</h2>{_threshold_table(entries)}",
        f"<h2>Codes</h2>{_code_table(all_groups)}<h2>Curves</h2>",
    ]
    for name, analysed in sweeps.items():
        page += [f"<h3>{escape(name)}</h3>", pictures.add(plots.sweep_figure(analysed, rare), name)]
        if scaled := [(group, entry) for group, entry in analysed if entry["nu"]]:
            page.append(pictures.add(plots.collapse_figure(scaled), f"{name}-collapse"))
        page += [_details(group, entry) for group, entry in analysed]
    if timing := plots.timing_figure(
        {name: [group for group, _ in pairs] for name, pairs in sweeps.items()}
    ):
        page += [
            "<h2>Decoder time against failure rate</h2><p>Each sweep's largest code, with a "
            "point for each p. Times are for decoding on one core; in files that homqec did not "
            "write they include sampling.</p>",
            pictures.add(timing, "decoder-time"),
        ]
    runs = [run for home in dict.fromkeys(homes) for run in read_json_list(home / RUNS)]
    page += ["<h2>How to reproduce</h2>", _reproduction(runs), "</html>\n"]
    return write_file(folder / "report.html", "\n".join(page))
