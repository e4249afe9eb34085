"""Commands that sample, and commands that read what was sampled."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from homqec.cli import output
from homqec.core.errors import InputError

if TYPE_CHECKING:
    from homqec.experiments.analysis.findings import Finding
    from homqec.experiments.analysis.measurements import Measurement

app = typer.Typer()
_MOST_PRINTED_POINTS = 20  # Beyond that the plots say it better.
_Sources = Annotated[
    list[Path],
    typer.Argument(metavar="DIR|CSV...", help="Run folders, sinter CSV files or tables."),
]
_Folder = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")
]
_Size = Annotated[
    str | None, typer.Option(metavar="KEY", help="The metadata key that holds the code's size.")
]
_Strength = Annotated[
    str | None, typer.Option("--p", metavar="KEY", help="The key that holds the noise strength.")
]
_GroupBy = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY...", help="The keys that tell families apart; others are pooled."),
]


class _KeysCommand(TyperCommand):
    """Lets --group-by take every word after it, up to the next option or file."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words: list[str] = []
        for word in args:
            is_key = not (word.startswith("-") or os.path.exists(word) or word.endswith(".csv"))
            words += ["--group-by", word] if is_key and words[-2:-1] == ["--group-by"] else [word]
        return super().parse_args(ctx, words)


def _print_points(points: "Sequence[Measurement]") -> None:
    from homqec.algebra.binomial import rate_text
    from homqec.decoders.selection import short_decoder
    from homqec.experiments.analysis.measurements import Rates

    rates = Rates.of(points)
    columns: dict[str, Iterable[object]] = {
        "code": [point.label.code for point in points],
        "decoder": [short_decoder(point.total.decoder) for point in points],
        "p": [point.label.p and f"{point.label.p:g}" for point in points],
        "shots": [point.total.shots for point in points],
    }
    if any(point.total.discards for point in points):
        columns["discarded"] = [point.total.discards for point in points]
    columns["failures"] = [point.total.errors for point in points]
    columns["rate per shot [95% interval]"] = map(rate_text, rates.rate, rates.low, rates.high)
    if any((point.label.observables or 1) > 1 for point in points):
        ends = rates.rate_per_observable_low, rates.rate_per_observable_high
        text = partial(rate_text, missing="not counted")
        columns["per observable"] = map(text, rates.rate_per_observable, *ends)
    output.print_table(list(columns), zip(*columns.values(), strict=True))
    print()


def _print_pseudo_thresholds(findings: "Sequence[Finding]") -> None:
    """Of the codes of a sweep, wherever no threshold speaks for them all."""
    from homqec.decoders.selection import short_decoder
    from homqec.experiments.analysis.findings import PSEUDO_THRESHOLD
    from homqec.experiments.analysis.measurements import BY_SWEEP

    rows = [
        (e.title, short_decoder(curve.decoder), found.code, found.label, found.text)
        for e, group in ((finding.threshold, finding.group) for finding in findings)
        for curve in group.curves
        for found in e.pseudo_thresholds
        if e.grouping == BY_SWEEP and found.code == curve.key
        if e.threshold is None or found.label in e.left_out
    ]
    if rows:
        print()
        columns = "sweep", "decoder", "code", "[[n,k,d]]", "pseudo-threshold [95% interval]"
        output.print_table(columns, rows)
        print(f"\n{PSEUDO_THRESHOLD}")


def _print_thresholds(findings: "Sequence[Finding]") -> None:
    from homqec.decoders.selection import short_decoder
    from homqec.experiments.analysis.findings import decoder_notes, grouping_notes

    entries = [finding.threshold for finding in findings]
    output.print_table(
        ("sweep", "decoder", "threshold [95% interval]", "method", "uncorrected", "its nu"),
        (
            (
                e.title,
                short_decoder(e.decoder),
                e.text,
                e.verdict,
                e.uncorrected and e.uncorrected.text,
                e.nu and f"{e.nu:.2f}",
            )
            for e in entries
        ),
    )
    notes = [
        f"{e.title}, {short_decoder(e.decoder)}: {note}"
        for e, finding in zip(entries, findings, strict=True)
        for note in filter(None, (e.reason, *decoder_notes(finding.group)))
    ]
    if notes:
        print("", *notes, sep="\n")
    _print_pseudo_thresholds(findings)
    print("", *grouping_notes(entries), sep="\n")


@app.command()
def run(
    config: Annotated[Path | None, typer.Argument(metavar="CONFIG.toml")] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="A packaged config, such as quickstart.")
    ] = None,
    out: _Folder = None,
    workers: output.Workers = None,
    scheduler: output.Scheduler = None,
) -> None:
    """Run or resume a config, then fit thresholds and plot them."""
    if (config is None) == (example is None):
        raise InputError(
            "Give either a config file or --example NAME, such as --example quickstart."
        )
    from homqec import experiments
    from homqec.experiments.run import run_stages

    source = config or experiments.example(str(example))
    outcome = run_stages(source, out, workers, scheduler, progress=True)
    folder = outcome.folder
    assert folder is not None  # A file or an example has a name.
    if len(outcome.points) <= _MOST_PRINTED_POINTS:
        _print_points(outcome.points)
    _print_thresholds(outcome.findings)
    print(f"\nCounts and plots are in {folder}; open {folder / 'report.html'}.")


@app.command(cls=_KeysCommand)
def threshold(
    sources: _Sources,
    size: _Size = None,
    p: _Strength = None,
    group_by: _GroupBy = None,
    json: output.Json = False,
) -> None:
    """Fit thresholds to stored counts."""
    from homqec.experiments.analysis.grouping import Keys
    from homqec.experiments.results import read_findings

    findings = read_findings(sources, Keys.of(size, p, group_by or None))
    if json:
        output.print_json([finding.threshold.to_json() for finding in findings])
    else:
        _print_thresholds(findings)


@app.command(cls=_KeysCommand)
def report(
    sources: _Sources,
    out: _Folder = None,
    size: _Size = None,
    p: _Strength = None,
    group_by: _GroupBy = None,
) -> None:
    """Write thresholds.json, plots and report.html for stored counts."""
    from homqec import experiments

    print(experiments.report(*sources, out=out, size=size, p=p, group_by=group_by or None))


@app.command()
def merge(
    sources: _Sources,
    out: Annotated[Path, typer.Option("-o", "--output", metavar="DIR|CSV", help="Where to write.")],
) -> None:
    """Merge the counts of several runs, counting each batch once."""
    from homqec import experiments

    print(experiments.merge(sources, out))
