"""The files of an evaluation: the figure, the table, and a report that needs no other file."""

import base64
import re
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from homqec.algebra.binomial import rate_text
from homqec.core.figures import render
from homqec.core.files import write_file
from homqec.experiments.analysis.findings import PSEUDO_THRESHOLD
from homqec.experiments.evaluation.figure import rates_figure
from homqec.experiments.evaluation.references import Reference, references_for
from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.evaluation.tables import Row, by_quantity, csv_text, latex_text
from homqec.experiments.report import markup
from homqec.experiments.report.markup import heading
from homqec.experiments.report.page import PAGE

# A browser would break a line at an exponent's minus.
_CELL, _NUMBER = re.compile(r"<td[^>]*>[^<]*"), re.compile(r"\d\.\d+e-\d+")
_UNBROKEN = r'<span style="white-space: nowrap">\g<0></span>'
_MUCH = 0.5  # Of the failures.


def _caveats(summary: Summary) -> Iterator[str]:
    label, share = summary.label, summary.share_interval
    if summary.rate.reason:
        yield f"{summary.name}: {summary.rate.reason}"
    if label.fault_distance and label.fault_distance < (label.d_lower or 0):
        yield (
            f"{summary.name}: this circuit's fault distance is at most {label.fault_distance}, "
            f"below the code's distance of {label.d_lower}."
        )
    if share and share[0] >= _MUCH:
        yield (
            f"{summary.name}: at least {share[0]:.0%} of the failures examined were the decoder's "
            "own, so these rates describe the decoder as much as the code."
        )


def _details(summary: Summary) -> Iterator[str]:
    label, each = summary.label, summary.in_unit
    yield heading(3, summary.name)
    settings = f"{label.code}, over {label.rounds} round(s), decoded by {summary.decoder}"
    yield f'<p class="aside">{escape(settings)}.</p>'
    cycles = {p: rate_text(c.rate, c.low, c.high) for p, c in summary.comparisons.items()}
    cycles |= {rate.p: rate.text for rate in summary.estimates if rate.p}
    counts = {count.label.p: count for count in summary.counts}
    rows = [
        (
            f"{rate.p:g}",
            *((f"{count.shots:,}", count.failures, count.as_rate().text) if count else [""] * 3),
            cycles.get(rate.p or 0),
            rate_text(each(rate.rate), each(rate.low), each(rate.high)) if rate.rate else "",
        )
        for rate, count in ((rate, counts.get(rate.p)) for rate in reversed(summary.curve))
    ]
    columns = "p", "shots", "failures", "counted, per shot", "by cycles", f"per {summary.unit}"
    yield markup.table(columns, rows)


def _legend(summaries: Sequence[Summary], references: Sequence[Reference]) -> str:
    label = summaries[0].label
    rounds = "d rounds" if label.rounds_rule == "d" else f"{label.rounds} round(s)"
    bases = "X and Z failures together" if label.basis == "both" else f"basis {label.basis}"
    bases = "with each observable taken for a qubit" if label.added_noise else bases
    if label.operation:
        return (
            f"{label.operation} under {label.noise}, with {rounds}, {bases}. Intervals are 95%. A "
            "rate is for the whole experiment, with the code's rounds before and after. At the "
            "pseudo-threshold it equals p."
        )
    beside = (
        "Grey curves are counts that ship with homqec, from those codes' published circuits."
        if references
        else "No counts of other codes ship for this noise, basis and number of rounds."
    )
    return (
        f"Under {label.noise_model}, over {rounds}, {bases}. Intervals are 95%. The rate for a "
        "qubit and round follows from that of a shot, as if logical qubits failed independently. "
        f"{beside} {PSEUDO_THRESHOLD}"
    )


def write_files(folder: Path, summaries: Sequence[Summary], config: str, state: str) -> None:
    """`state` says how far the run got."""
    rows, references = list(map(Row.of, summaries)), references_for([s.label for s in summaries])
    figure = rates_figure(summaries, references)
    write_file(folder / "rates.png", png := render(figure, "png"))
    write_file(folder / "rates.pdf", render(figure, "pdf"))
    write_file(folder / "table.csv", csv_text(rows))
    write_file(folder / "table.tex", latex_text(rows))
    title = escape(f"homqec: {', '.join(summary.name for summary in summaries)}")
    names, *lines = by_quantity(rows)
    page = [
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{markup.STYLE}</style>',
        f'<h1>{title}</h1><p class="aside">{escape(state)}</p>',
        markup.caveats(filter(None, [summaries[0].label.noise_caveat])),
        markup.caveats(note for summary in summaries for note in _caveats(summary)),
        '<div class="pictures"><div><img alt="The rate against p" width="620" ',
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}"></div>',
        f'<div class="summary">{markup.table(names, lines)}</div></div>',
        f'<p class="aside">{escape(_legend(summaries, references))}</p>',
        heading(2, "Counts and estimates"),
        *(piece for summary in summaries for piece in _details(summary)),
        heading(2, "How to reproduce"),
        "<p>The same command carries on from here. This is config.toml, for homqec run.</p>",
        f"<pre>{escape(config)}</pre></html>\n",
    ]
    text = _CELL.sub(lambda cell: _NUMBER.sub(_UNBROKEN, cell[0]), "\n".join(page))
    write_file(folder / PAGE, text)
