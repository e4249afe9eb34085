"""The command for shots that were recorded elsewhere."""

import sys
from typing import Annotated

import typer

from homqec.cli import output
from homqec.core.errors import InputError

app = typer.Typer()
_FORMATS = "01, b8, dets, hits, ptb64 or r8"


@app.command()
def decode(
    model: Annotated[str, typer.Argument(metavar="MODEL", help="A .stim or .dem file.")],
    shots: Annotated[
        str, typer.Argument(metavar="SHOTS", help="Detection events, or - for standard input.")
    ] = "-",
    in_format: Annotated[
        str | None, typer.Option(help=f"{_FORMATS}; by default, the file's ending.")
    ] = None,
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
    observables_format: Annotated[
        str | None, typer.Option(help="By default, the file's ending or else that of the shots.")
    ] = None,
    appended_observables: Annotated[
        bool, typer.Option("--appended-observables", help="Each shot ends with its true flips.")
    ] = False,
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

    if not (out or gaps or observables or appended_observables or json):
        out = "-"
    if (printed := [out, gaps].count("-")) + json > 1:
        raise InputError("Only one of the predictions, the gaps and --json can be printed.")
    request = Request(
        model=model,
        shots=shots,
        in_format=in_format,
        observables=observables,
        observables_format=observables_format,
        has_appended=appended_observables,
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
