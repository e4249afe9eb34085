"""The command line. Commands import what they need when they run, which keeps `--help` quick."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

from homqec import __version__
from homqec.cli import (
    cache_commands,
    code_commands,
    decode_command,
    evaluate_command,
    knot_commands,
    point_commands,
    run_commands,
)
from homqec.core.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(evaluate_command.app)
app.add_typer(code_commands.app)
app.add_typer(run_commands.app)
app.add_typer(point_commands.app)
app.add_typer(decode_command.app)
app.add_typer(cache_commands.app)
app.add_typer(knot_commands.app, name="knot")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"homqec {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Homological quantum codes, from their definition to a threshold plot."""


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 on bad input, 1 if the machine fails, and 130 on Ctrl-C."""
    atexit.register(gc.freeze)  # Collecting Numba's and pandas's objects would delay the exit.
    said: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.showwarning = show_warning
        try:
            app(arguments, prog_name="homqec")
        except (InputError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
