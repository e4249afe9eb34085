"""Commands that sample, and commands that read what was sampled."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from homqec.cli import output
from homqec.core.errors import InputError

if TYPE_CHECKING:
    from homqec.experiments.analysis.measurements import Measurement
    from homqec.experiments.analysis.thresholds import Finding

app = typer.Typer()
_MOST_PRINTED_POINTS = 20  # Beyond that the plots say it better.
_Sources = Annotated[
    list[Path], typer.Argument(metavar="DIR|CSV...", help="Run folders or sinter CSV files.")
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
    from homqec.decoders.selection import short_decoder
    from homqec.experiments.analysis.measurements import Rates

    rates, discards = Rates.of(points), any(point.total.discards for point in points)
    output.print_table(
        (
            "code",
            "decoder",
            "p",
            "shots",
            *["discarded"] * discards,
            "failures",
            "rate per shot [95% interval]",
        ),
        (
            (
                point.label.code,
                short_decoder(point.total.decoder),
                point.label.p and f"{point.label.p:g}",
                point.total.shots,
                *[point.total.discards] * discards,
                point.total.errors,
                f"{rate:.2e} [{low:.2e}, {high:.2e}]",
            )
            for point, rate, low, high in zip(
                points, rates.rate, rates.low, rates.high, strict=True
            )
        ),
    )
    print()


def _print_thresholds(findings: "Sequence[Finding]") -> None:
    from homqec.decoders.selection import short_decoder
    from homqec.experiments.analysis.thresholds import grouping_notes

    entries = [finding.threshold for finding in findings]
    output.print_table(
        ("sweep", "decoder", "threshold [95% interval]", "nu", "method"),
        (
            (e.title, short_decoder(e.decoder), e.text, e.nu and f"{e.nu:.2f}", e.verdict)
            for e in entries
        ),
    )
    if notes := [f"{e.title}, {short_decoder(e.decoder)}: {e.reason}" for e in entries if e.reason]:
        print("", *notes, sep="\n")
    print("", *grouping_notes(entries), sep="\n")


@app.command()
def run(
    config: Annotated[Path | None, typer.Argument(metavar="CONFIG.toml")] = None,
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="A packaged config, such as quickstart.")
    ] = None,
    out: _Folder = None,
    workers: Annotated[
        int | None, typer.Option(help="Local processes; all cores by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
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


@app.command()
def rare(
    spec: output.Spec,
    noise: output.Noise,
    p: Annotated[list[float], typer.Option("-p", help="Noise strengths: -p 1e-4 1e-3.")],
    more_p: Annotated[list[float] | None, typer.Argument(metavar="[P...]", hidden=True)] = None,
    decoder: Annotated[str, typer.Option(help="A decoder, such as matching.")] = "auto",
    rounds: output.Rounds = "d",
    basis: output.Basis = "z",
    schedule: output.Schedule = "auto",
    shots: Annotated[
        int, typer.Option(help="Samples in all, over every number of faults.")
    ] = 1_000_000,
    seed: int = 0,
    json: output.Json = False,
) -> None:
    """Estimate failure rates far below the reach of direct sampling."""
    from homqec import experiments

    rows = experiments.rare(
        spec,
        noise,
        p + (more_p or []),
        decoder=decoder,
        rounds=output.read_rounds(rounds),
        basis=basis,
        schedule=schedule,
        shots=shots,
        seed=seed,
    ).to_dict("records")
    if json:
        output.print_json(rows)
    else:
        output.print_table(
            ("p", "rate per shot", "95% low", "95% high", "extrapolated"),
            (
                (
                    f"{r['p']:g}",
                    *(f"{r[key]:.3e}" for key in ("rate", "low", "high")),
                    "yes" if r["extrapolated"] else "no",
                )
                for r in rows
            ),
        )


@app.command()
def diagnose(
    source: Annotated[
        str, typer.Argument(metavar="SPEC|FILE.stim", help="A code, or a noisy circuit.")
    ],
    noise: Annotated[str | None, typer.Option(help="A noise model, such as sd6.")] = None,
    p: Annotated[float | None, typer.Option("-p", help="The noise strength.")] = None,
    decoder: Annotated[str, typer.Option(help="A decoder, such as bposd.")] = "auto",
    shots: int = 10_000,
    rounds: Annotated[str | None, typer.Option(help="A number, or d (the default).")] = None,
    basis: Annotated[str | None, typer.Option(help="z (the default), x or both.")] = None,
    schedule: Annotated[str | None, typer.Option(help="auto (the default) or coloring.")] = None,
    detectors: Annotated[str | None, typer.Option(help="auto (the default), basis or all.")] = None,
    seed: int = 0,
    json: output.Json = False,
) -> None:
    """Count the failures that are provably the decoder's, and not the code's."""
    from homqec import experiments
    from homqec.decoders.selection import short_decoder

    found = experiments.diagnose(
        source,
        noise,
        p,
        decoder=decoder,
        shots=shots,
        rounds=None if rounds is None else output.read_rounds(rounds),
        basis=basis,
        schedule=schedule,
        detectors=detectors,
        seed=seed,
    )
    if json:
        output.print_json(found)
        return
    failures, blamed = found["failures"], found["decoder_failures"]
    print(f"{short_decoder(found['decoder'])} failed in {failures:,} of {found['shots']:,} shots.")
    if failures:
        print(
            f"In {blamed:,} of those a likelier error than its answer would have been right.\n"
            f"The decoder's share is at least {blamed / failures:.1%} (95% interval of this lower "
            f"bound: {found['low']:.1%} to {found['high']:.1%})."
        )
    else:
        print("That says nothing of the decoder's share: raise p or --shots.")
