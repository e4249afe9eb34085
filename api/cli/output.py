"""What the commands share: options, and printing tables and JSON."""

import json
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

Spec = Annotated[
    str, typer.Argument(metavar="SPEC", help="A code such as 'toric(d=5)', or a file.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Noise = Annotated[str, typer.Option(help="A noise model, such as bit_flip or sd6.")]
Decoder = Annotated[str, typer.Option(help="A decoder, such as matching or bposd.")]
Rounds = Annotated[str, typer.Option(help="A number, or d for the code's distance.")]
Basis = Annotated[str, typer.Option(help="z, x or both.")]
Schedule = Annotated[
    str, typer.Option(help="auto, published, overlapped, lockstep, coloring, or a JSON file.")
]
Operation = Annotated[str, typer.Option(help='memory, measure("X0"), cnot, h or s.')]
TimeLimit = Annotated[float, typer.Option(help="Seconds for each distance search.")]
Workers = Annotated[int | None, typer.Option(help="Local processes; all cores by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask cluster.")]


def read_rounds(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


def print_json(value: object) -> None:
    print(json.dumps(value))


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Plain columns that are never wrapped or cut, so that they can be copied and searched."""
    lines = [list(columns), *(["-" if cell is None else str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
