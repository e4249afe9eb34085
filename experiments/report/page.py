"""thresholds.json, the plots, and a report.html that needs no other file."""

import base64
import json
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from homqec.core.figures import render
from homqec.core.files import write_file
from homqec.core.workers import run_forked
from homqec.experiments.analysis.findings import Finding, Threshold, grouping_notes
from homqec.experiments.report import caveats, markup, plots, postselection, scaling_plots, tables
from homqec.experiments.report.markup import heading
from homqec.experiments.store.history import PastRun

THRESHOLDS = "thresholds.json"
PAGE = "report.html"
POSTSELECTION = "postselection.csv"

_CONTENTS = "<nav></nav>"
_OPENING_PLOTS = 3  # One row, so that the thresholds begin on the first screen.
_WIDEST_ON_A_PHONE = 600  # In pixels. A wider picture would shrink past reading, so it scrolls.


class _Rendering(NamedTuple):
    width: int  # On the page.
    png: bytes
    pdf: bytes | None


@dataclass(frozen=True, eq=False)
class _Picture:
    name: str
    draw: Callable[[], Figure]
    has_files: bool = True

    def rendered(self) -> _Rendering:
        figure = self.draw()
        png = render(figure, "png")
        figure.set_layout_engine(None)  # The layout is settled, and is half the cost.
        pdf = render(figure, "pdf") if self.has_files else None
        return _Rendering(int(100 * figure.get_figwidth()), png, pdf)


def _saved(pictures: Sequence[_Picture], folder: Path, cores: int) -> Iterator[str]:
    """Their HTML. Files get names that are safe and distinct whatever the sweeps are called."""
    taken: set[str] = set()
    renderings = run_forked([picture.rendered for picture in pictures], cores)
    for picture, (width, png, pdf) in zip(pictures, renderings, strict=True):
        if pdf is not None:
            stem = re.sub(r"[^\w.-]+", "-", picture.name).strip("-.")[:60] or "sweep"
            while stem.lower() in taken:
                stem += "_"
            taken.add(stem.lower())
            write_file(folder / f"{stem}.png", png)
            write_file(folder / f"{stem}.pdf", pdf)
        source = "data:image/png;base64," + base64.b64encode(png).decode()
        frame = '<div class="wide">' if width > _WIDEST_ON_A_PHONE else "<div>"
        yield f'{frame}<img alt="{escape(picture.name)}" width="{width}" src="{source}"></div>'


def _contents(page: str) -> str:
    headings = re.findall(r'<(h[23]) id="(\w+)">([^<]*)</', page)
    items = (f'<li class="{tag}"><a href="#{name}">{text}</a></li>' for tag, name, text in headings)
    return f"<nav><b>Contents</b><ul>{''.join(items)}</ul></nav>"


def _grouping(entries: Sequence[Threshold]) -> str:
    return escape(" ".join(grouping_notes(entries)))


def _reproduction(runs: Sequence[PastRun]) -> str:
    pieces = []
    for run in runs:
        versions = ", ".join(f"{name} {version}" for name, version in run.versions)
        how = (
            "Save this as a file and give it to homqec run."
            if run.is_toml
            else "Give this to homqec.run."
        )
        summary = f"Seed {run.seed}; {versions}. {how}"
        pieces.append(f"<p>{escape(summary)}</p><pre>{escape(run.config)}</pre>")
    return "".join(dict.fromkeys(pieces)) or "<p>No config is recorded beside these counts.</p>"


def _opening(
    sweeps: Mapping[str, Sequence[Finding]], curves: Mapping[str, _Picture], rare: plots.Overlays
) -> Iterator[_Picture]:
    """A panel for each of the first groups. A sweep of one group has it drawn already."""
    for name, own in sweeps.items():
        if len(own) == 1:
            yield curves[name]
        else:
            for finding in own:
                yield _Picture(name, partial(plots.sweep_figure, [finding], rare), has_files=False)


def _section(
    name: str, own: Sequence[Finding], curves: _Picture, rare: plots.Overlays
) -> Iterator[str | _Picture]:
    yield heading(3, name)
    for finding in own:
        whose = f"{plots.setting(finding.group)}: " if len(own) > 1 else ""
        yield markup.caveats(whose + note for note in caveats.of_group(finding, rare))
    yield '<div class="pictures">'
    yield curves
    if scaled := [finding for finding in own if finding.threshold.nu]:
        yield _Picture(f"{name}-limit", partial(scaling_plots.extrapolation_figure, scaled))
        yield _Picture(f"{name}-collapse", partial(scaling_plots.collapse_figure, scaled))
    if repeated := list(filter(plots.has_rounds, own)):
        yield _Picture(f"{name}-per-round", partial(plots.round_figure, repeated, rare))
    if growing := [finding for finding in own if plots.needs_observables(finding)]:
        yield _Picture(f"{name}-per-observable", partial(plots.observable_figure, growing, rare))
    for sheet in postselection.sheets_of(own):
        yield _Picture(f"{name}-postselection", partial(postselection.sheet_figure, name, sheet))
    yield "</div>"
    yield from (tables.details(finding, rare) for finding in own)


def _timing(sweeps: Mapping[str, Sequence[Finding]]) -> Iterator[str | _Picture]:
    largest = {name: [f.group.curves[-1] for f in own] for name, own in sweeps.items()}
    if timed := {
        name: own
        for name, own in largest.items()
        if any(point.total.seconds for curve in own for point in curve.points)
    }:
        yield heading(2, "Decoder time against failure rate")
        yield (
            "<p>Each sweep's largest code, with a point for each p. Times are for decoding on one "
            "core; in files that homqec did not write they include sampling.</p>"
        )
        yield '<div class="pictures">'
        yield _Picture("decoder-time", partial(plots.timing_figure, timed))
        yield "</div>"


def write_report(
    folder: Path,
    findings: Sequence[Finding],
    rare: plots.Overlays,
    runs: Sequence[PastRun],
    cores: int,
) -> None:
    entries = [finding.threshold for finding in findings]
    write_file(folder / THRESHOLDS, json.dumps([e.to_json() for e in entries], indent=1) + "\n")
    if any(map(postselection.has_gaps, findings)):
        write_file(folder / POSTSELECTION, postselection.table_text(findings))

    sweeps = defaultdict(list)
    for finding in findings:
        sweeps[finding.threshold.title].append(finding)
    curves = {
        name: _Picture(name, partial(plots.sweep_figure, own, rare)) for name, own in sweeps.items()
    }
    title = escape(f"homqec: {folder.resolve().name}")
    opening = list(islice(_opening(sweeps, curves, rare), _OPENING_PLOTS))
    body: list[str | _Picture] = [
        heading(2, "Thresholds"),
        tables.threshold_table(findings, rare),
        '<p class="aside">A shot fails if any logical qubit does. Intervals are 95%. A scaling '
        "fit's is for infinite size and includes the finite-size error; the others cover sampling "
        f"error. {_grouping(entries)}</p>",
        _CONTENTS,
        heading(2, "Curves"),
    ]
    for name, own in sweeps.items():
        body += _section(name, own, curves[name], rare)
    body += [
        heading(2, "Codes"),
        tables.code_table(curve for finding in findings for curve in finding.group.curves),
        *_timing(sweeps),
        heading(2, "How to reproduce"),
        _reproduction(runs),
    ]
    page = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{markup.STYLE}</style>',
        f'<h1>{title}</h1><div class="opening">',
        *opening,
        "</div>",
        *body,
        "</html>\n",
    ]
    pictures = list(dict.fromkeys(item for item in body + opening if isinstance(item, _Picture)))
    images = dict(zip(pictures, _saved(pictures, folder, cores), strict=True))
    text = "\n".join(item if isinstance(item, str) else images[item] for item in page)
    write_file(folder / PAGE, text.replace(_CONTENTS, _contents(text)))
