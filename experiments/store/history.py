"""runs.json: the config, seed and package versions of each run in a folder."""

import json
import os
import platform
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from homqec.core.errors import InputError
from homqec.core.files import read_text, write_file
from homqec.experiments.plan.config import Config
from homqec.experiments.plan.labels import NEWEST_FORMAT

RUNS = "runs.json"
_RECORDED_PACKAGES = ("homqec", "stim", "sinter", "pymatching", "ldpc", "numba", "numpy", "scipy")


@dataclass(frozen=True)
class PastRun:
    seed: int
    versions: tuple[tuple[str, str], ...]
    config: str
    is_toml: bool  # Otherwise the config was a dict, and is given as JSON.


def read_json_list(file: Path) -> list[dict[str, Any]]:
    if not file.exists():
        return []
    try:
        entries = json.loads(read_text(file))
    except ValueError as error:
        raise InputError(
            f"{file} is damaged ({error}). Move it away; stats.csv holds the counts."
        ) from None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{file} was not written by homqec. Move it away.")
    return entries


def past_runs(folder: Path) -> list[PastRun]:
    return [
        PastRun(
            run["seed"],
            tuple(run["versions"].items()),
            run["config_text"] or json.dumps(run["config"], indent=1),
            bool(run["config_text"]),
        )
        for run in read_json_list(folder / RUNS)
    ]


def latest_points(folder: Path) -> list[str]:
    """The strong ids of the points that the last run consisted of."""
    return [name for run in read_json_list(folder / RUNS)[-1:] for name in run.get("points", [])]


def record_run(folder: Path, config: Config) -> None:
    """Add the config, seed and versions of this run to the folder's list."""
    sweeps = [{key: value for key, value in sweep if value is not None} for sweep in config.sweep]
    versions = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    entry = {
        "format": NEWEST_FORMAT,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": config.seed,
        "config": dict(config) | {"sweep": sweeps},
        "config_text": config.text,
        "versions": versions | {"python": platform.python_version()},
        "machine": platform.machine(),
    }
    _write_runs(folder, [*read_json_list(folder / RUNS), entry])


def record_points(folder: Path, strong_ids: list[str]) -> None:
    """Note which points the latest run consists of."""
    runs = read_json_list(folder / RUNS)
    for run in runs:
        run.pop("points", None)
    runs[-1]["points"] = strong_ids
    _write_runs(folder, runs)


def _write_runs(folder: Path, runs: list[dict[str, Any]]) -> None:
    write_file(folder / RUNS, json.dumps(runs, indent=1, default=_name_of) + "\n")


def _name_of(value: object) -> str:
    return (
        os.fspath(value)
        if isinstance(value, os.PathLike)
        else getattr(value, "spec", type(value).__name__)
    )
