"""The commands for shots that were recorded elsewhere."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homqec.cli import output
from homqec.core.errors import InputError

if TYPE_CHECKING:
    from homqec.experiments.recorded.fitting import Fit

app = typer.Typer()
_FORMATS = "01, b8, dets, hits, ptb64 or r8"
_Model = Annotated[str, typer.Argument(metavar="MODEL", help="A .stim or .dem file.")]
_Shots = Annotated[
    str, typer.Argument(metavar="SHOTS", help="Detection events, or - for standard input.")
]
_InFormat = Annotated[str | None, typer.Option(help=f"{_FORMATS}; by default, the file's ending.")]
_Appended = Annotated[
    bool, typer.Option("--appended-observables", help="Each shot ends with its true flips.")
]
_Measurements = Annotated[
    bool, typer.Option("--measurements", help="The shots are the circuit's raw results.")
]
_Sweep = Annotated[str | None, typer.Option(metavar="FILE", help="Their sweep bits.")]
_OtherFormat = Annotated[
    str | None, typer.Option(help="By default, the file's ending or else that of the shots.")
]
_MOST_NAMED = 5


@app.command()
def decode(
    model: _Model,
    shots: _Shots = "-",
    in_format: _InFormat = None,
    out: Annotated[
        str | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write the predictions here."),
    ] = None,
    out_format: Annotated[
        str | None, typer.Option(help="By default, the file's ending or else 01.")
    ] = None,
    gaps: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write the log-odds that each prediction is right."),
    ] = None,
    observables: Annotated[
        str | None, typer.Option(metavar="FILE", help="The true flips, to count failures.")
    ] = None,
    observables_format: _OtherFormat = None,
    appended_observables: _Appended = False,
    measurements: _Measurements = False,
    sweep: _Sweep = None,
    sweep_format: _OtherFormat = None,
    plot: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Draw the rate against the share of shots discarded."),
    ] = None,
    decoder: Annotated[str, typer.Option(help="A decoder, such as matching or bposd.")] = "auto",
    workers: output.Workers = None,
    json: output.Json = False,
) -> None:
    """Decode a file of shots. With nothing else to do, it prints the predictions."""
    from homqec.algebra.binomial import interval, rate_text
    from homqec.decoders.selection import short_decoder
    from homqec.experiments.recorded.decoding import Request, decode_file
    from homqec.experiments.recorded.inputs import Inputs

    if not (out or gaps or observables or appended_observables or measurements or json):
        out = "-"
    if (printed := [out, gaps].count("-")) + json > 1:
        raise InputError("Only one of the predictions, the gaps and --json can be printed.")
    inputs = Inputs(
        shots=shots,
        in_format=in_format,
        observables=observables,
        observables_format=observables_format,
        has_appended=appended_observables,
        are_measurements=measurements,
        sweep=sweep,
        sweep_format=sweep_format,
    )
    request = Request(
        model=model,
        inputs=inputs,
        output=out,
        out_format=out_format,
        gaps=gaps,
        plot=plot,
        decoder=decoder,
        workers=workers,
    )
    found = decode_file(request, progress=not json)
    rate = low = high = None
    summary = f"{short_decoder(found.decoder)} decoded {found.shots:,} shots."
    if found.errors is not None:
        rate, (low, high) = (
            found.errors / found.shots,
            map(float, interval(found.errors, found.shots)),
        )
        summary += f"\n{found.errors:,} failed. Rate per shot [95% interval]: "
        summary += rate_text(rate, low, high)
    if found.unexplained:
        summary += f"\nNo errors of the model explain {found.unexplained:,} of the shots."
    if found.misfits:
        summary += "\nThe shots do not fit the model: see the warning before using these results."
    if json:
        counts = {"shots": found.shots, "errors": found.errors, "decoder": found.decoder}
        fit = {"unexplained": found.unexplained, "misfits": found.misfits}
        output.print_json(counts | {"rate": rate, "low": low, "high": high} | fit)
    else:
        print(summary, file=sys.stderr if printed else sys.stdout)


def _listing(heading: str, items: list[str]) -> Iterator[str]:
    if items:
        yield heading.format(len(items))
        yield from (f"  {item}" for item in items[:_MOST_NAMED])
        yield from ["  ...; --json lists them all"] * (len(items) > _MOST_NAMED)


def _fit_summary(found: "Fit") -> Iterator[str]:
    yield f"Fitted {found.unknowns:,} chances to {found.shots:,} shots."
    if len(found.undetermined):
        yield (
            f"{len(found.undetermined):,} of the {found.model.num_errors:,} errors, with "
            f"{found.undetermined_share:.1%} of the noise, are too rare for these shots to fix "
            "within 50%. They follow the given model and their detectors' rates."
        )
    yield from _listing(
        "No shots can tell apart the errors in {:,} set(s), which keep their given ratios:",
        [" | ".join(twins) for twins in found.indistinguishable],
    )
    yield from _listing("{:,} error(s) fire no detector, and stay as given:", found.undetectable)
    is_whole = found.pair_reach >= found.model.num_detectors - 1
    scope = "" if is_whole else f", of those up to {found.pair_reach:,} apart,"
    yield from _listing(
        f"{{:,}} pair(s) of detectors{scope} fire together with no error to explain it:",
        [f"D{a} D{b}, like an error of chance {p:.1e}" for a, b, p in found.unexplained_pairs],
    )
    if not found.unexplained_pairs:
        yield f"No two detectors{scope} were seen to fire together with no error to explain it."
    if found.misfits:
        yield "The file may have been misread: see the warning before using this model."


@app.command()
def fit(
    model: _Model,
    shots: _Shots = "-",
    out: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The fitted model.")
    ] = Path("fitted.dem"),
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The detectors' rates; by default, beside the model."),
    ] = None,
    tie_rounds: Annotated[
        bool, typer.Option("--tie-rounds", help="Give an error one chance in all its rounds.")
    ] = False,
    in_format: _InFormat = None,
    appended_observables: _Appended = False,
    measurements: _Measurements = False,
    sweep: _Sweep = None,
    sweep_format: _OtherFormat = None,
    workers: output.Workers = None,
    json: output.Json = False,
) -> None:
    """Learn the chances of a model's errors from a file of shots."""
    from homqec import experiments

    plot = plot or out.parent / f"{out.stem}-rates.png"
    found = experiments.fit(
        model,
        shots,
        tie_rounds=tie_rounds,
        in_format=in_format,
        appended_observables=appended_observables,
        measurements=measurements,
        sweep=sweep,
        sweep_format=sweep_format,
        out=out,
        plot=plot,
        workers=workers,
        progress=not json,
    )
    if json:
        known = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in vars(found).items()}
        output.print_json(known | {"model": str(out), "plot": str(plot)})
    else:
        print(*_fit_summary(found), out, plot, sep="\n")
