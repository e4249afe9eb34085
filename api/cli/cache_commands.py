"""Showing and clearing the cache."""

from dataclasses import asdict
from typing import Annotated

import typer

from homqec.cli import output
from homqec.core.errors import choice

app = typer.Typer()


@app.command()
def cache(
    action: Annotated[str, typer.Argument(metavar="[show|clear]")] = "show",
    clear: Annotated[bool, typer.Option("--clear", help="The same as the action clear.")] = False,
    json: output.Json = False,
) -> None:
    """Show or clear the cache of schedules, distances and compiled kernels."""
    from homqec.core import cache

    if choice("action", action, ("show", "clear")) == "clear" or clear:
        cache.clear()
    usage, folder = cache.usage(), cache.cache_folder()
    if json:
        output.print_json({"folder": str(folder), "contents": [asdict(kind) for kind in usage]})
        return
    print(f"The cache is in {folder}; HOMQEC_CACHE_DIR moves it.")
    rows = ((kind.kind, kind.entries, f"{kind.bytes / 1e6:.2f}") for kind in usage)
    output.print_table(("kind", "entries", "MB"), rows)
