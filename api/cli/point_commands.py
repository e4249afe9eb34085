"""Commands that study one code or one circuit, without a config."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from homqec.cli import output

app = typer.Typer()
_Source = Annotated[str, typer.Argument(metavar="SPEC|FILE.stim", help="A code, or a circuit.")]
_Noise = Annotated[str | None, typer.Option(help="A noise model, such as sd6.")]
_Rounds = Annotated[str | None, typer.Option(help="A number, or d (the default).")]
_Basis = Annotated[str | None, typer.Option(help="z (the default), x or both.")]
_Schedule = Annotated[
    str | None, typer.Option(help="auto (the default), published, lockstep and others, or a file.")
]
_Detectors = Annotated[str | None, typer.Option(help="auto (the default), basis or all.")]


@app.command()
def rare(
    source: _Source,
    noise: _Noise = None,
    p: Annotated[
        list[float] | None, typer.Option("-p", help="Noise strengths: -p 1e-4 1e-3.")
    ] = None,
    more_p: Annotated[list[float] | None, typer.Argument(metavar="[P...]", hidden=True)] = None,
    decoder: output.Decoder = "auto",
    method: Annotated[
        str, typer.Option(help="auto, counted, strata, cycles or splitting.")
    ] = "auto",
    shots: Annotated[
        int | None, typer.Option(help="How many to decode in all; by default, enough for 20%.")
    ] = None,
    rounds: _Rounds = None,
    basis: _Basis = None,
    schedule: _Schedule = None,
    detectors: _Detectors = None,
    operation: Annotated[str | None, typer.Option(help='Such as measure("X0") or cnot.')] = None,
    seed: int = 0,
    workers: output.Workers = None,
    scheduler: output.Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="DIR", help="Keep the work here, to resume it."),
    ] = None,
    json: output.Json = False,
) -> None:
    """Estimate failure rates far below the reach of direct sampling."""
    from homqec import experiments
    from homqec.experiments.store.rare_curves import status_text

    table = experiments.rare(
        source,
        noise,
        [*(p or []), *(more_p or [])] or None,
        decoder=decoder,
        rounds=None if rounds is None else output.read_rounds(rounds),
        basis=basis,
        schedule=schedule,
        detectors=detectors,
        operation=operation,
        shots=shots,
        seed=seed,
        method=method,
        workers=workers,
        scheduler=scheduler,
        out=out,
        progress=not json,
    )
    rows = table.astype({"fewest_faults": "Int64"}).astype(object).where(table.notna(), None)
    if json:
        output.print_json(rows.to_dict("records"))
        return
    units = {"rate per shot [95% interval]": ("rate", "low", "high")}
    has_rounds = (table.rounds > 1).any() and table.operation.isna().all()
    for unit in ("observable", "round") if has_rounds else ("observable",):
        column = f"rate_per_{unit}"
        units[f"per {unit}"] = column, f"{column}_low", f"{column}_high"
    lines = [
        (
            r["p"] and f"{r['p']:g}",
            *(status_text(r["status"], *map(r.get, columns)) for columns in units.values()),
            f"{r['method']}, extrapolated" if r["extrapolated"] and r["rate"] else r["method"],
            r["decoder_p"] and f"{r['decoder_p']:g}",
            r["status"].replace("_", " "),
        )
        for r in rows.to_dict("records")
    ]
    output.print_table(("p", *units, "method", "priors of p", "status"), lines)
    for r in rows[rows.checks.notna()].itertuples():
        print("\n" + textwrap.fill(f"At p = {r.p:g}: {r.checks}" if r.p else r.checks, 100))


@app.command()
def diagnose(
    source: _Source,
    noise: _Noise = None,
    p: Annotated[float | None, typer.Option("-p", help="The noise strength.")] = None,
    decoder: output.Decoder = "auto",
    shots: int = 10_000,
    rounds: _Rounds = None,
    basis: _Basis = None,
    schedule: _Schedule = None,
    detectors: _Detectors = None,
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
