"""Running a config from start to finish."""

import re
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from homqec.core.errors import InputError
from homqec.core.files import PathLike
from homqec.core.lazy import importing
from homqec.experiments.config import Config, load_config
from homqec.experiments.display import Display
from homqec.experiments.pools import open_pool

if TYPE_CHECKING:
    import pandas as pd


def folder_of(config: Config, out: PathLike | None) -> Path | None:
    if out is not None:
        return Path(out)
    if config.name is None:
        return None
    if re.search(r"[/\\:\x00-\x1f]", config.name) or not config.name.strip(". "):
        raise InputError(
            f"The name {config.name!r} cannot be that of a folder under results/. Use one without "
            "slashes or colons, or give the folder with -o."
        )
    return Path("results", config.name)


def run(
    config: Config | PathLike | Mapping[str, Any],
    out: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> "pd.DataFrame":
    """Sample a config's sweeps, or what is left of them, and return a row for each point.

    Args:
        config: a TOML file, a dict of the same shape, or an `example`. A dict may hold codes, noise
            models and any `sinter.Decoder` in place of their specs.
        out: the folder for counts, thresholds, plots and the report; results/<name> by default. A
            dict without a name keeps no files.
        workers: local processes; all cores by default.
        scheduler: the address of a Dask scheduler, or a Dask client.
    """
    config = load_config(config)
    folder = folder_of(config, out)
    if folder is None and any(sweep.rare for sweep in config.sweep):
        raise InputError(
            "A sweep's rare curves go to a folder: give a name or out, or call rare()."
        )
    display = Display(progress)
    with (
        open_pool(workers, scheduler) as pool,
        nullcontext() if display.bar.disable else display.bar,
    ):
        with importing():  # This is slow, so the workers start meanwhile.
            from homqec.experiments.execution import execute

        return execute(config, folder, pool, display)
