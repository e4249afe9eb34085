"""From codes to a paper's figure and table."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from homqec.cli import output
from homqec.core.errors import InputError

app = typer.Typer()


@app.command()
def evaluate(
    specs: Annotated[list[str], typer.Argument(metavar="CODE...", help="Specs or files.")],
    noise: output.Noise = "uniform",
    p: Annotated[
        float | None,
        typer.Option("-p", help="The lowest noise strength: 0.001, or a device's own."),
    ] = None,
    minutes: Annotated[float, typer.Option(help="When to stop at the latest.")] = 10,
    out: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")
    ] = Path("results", "evaluate"),
    name: Annotated[
        list[str] | None, typer.Option(help="For the legend and the table; once for each code.")
    ] = None,
    decoder: output.Decoder = "auto",
    rounds: output.Rounds = "d",
    basis: output.Basis = "both",
    schedule: output.Schedule = "auto",
    operation: output.Operation = "memory",
    seed: int = 0,
    workers: output.Workers = None,
    scheduler: output.Scheduler = None,
    json: output.Json = False,
) -> None:
    """Search each code's circuit, and draw its failure rate from the pseudo-threshold down to p."""
    from homqec.experiments.evaluation.entry import evaluated
    from homqec.experiments.evaluation.tables import Row, by_quantity

    if name and not len(set(name)) == len(name) == len(specs):
        raise InputError(
            f"Give each of the {len(specs)} code(s) a --name of its own, or give none."
        )
    settings = {"noise": noise, "p": p, "decoders": [decoder], "basis": basis, "schedule": schedule}
    settings |= {"rounds": output.read_rounds(rounds), "operation": operation}
    codes = dict(zip(name, specs, strict=True)) if name else specs
    pools = workers, scheduler
    found, is_interrupted = evaluated(codes, settings, minutes, seed, out, pools, not json)
    rows = list(map(Row.of, found))
    if json:
        output.print_json(list(map(asdict, rows)))
    else:
        names, *lines = by_quantity(rows)
        output.print_table(names, ([cell or None for cell in line] for line in lines))
        print("".join(f"\n{row.name}: {row.reason}" for row in rows if row.reason))
        print(out / "report.html")
    if is_interrupted:
        raise KeyboardInterrupt
