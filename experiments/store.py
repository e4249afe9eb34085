"""Counts by point, each batch once, and the folder of a run that keeps them."""

import itertools
import json
import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

import filelock

from homqec.core.errors import InputError
from homqec.core.files import PathLike, decode, locate, read_bytes, read_text, write_file
from homqec.experiments.batches import Batch
from homqec.experiments.config import Config
from homqec.experiments.sinter_csv import HEADER, NEWEST_FORMAT, Row, read_rows

STATS = "stats.csv"
RUNS = "runs.json"
_PER_ROW = 500  # Batches; more would overflow a spreadsheet's cell.
_RECORDED_PACKAGES = ("homqec", "stim", "sinter", "pymatching", "ldpc", "numba", "numpy", "scipy")


@dataclass
class Record:
    """Everything known of one point."""

    strong_id: str
    decoder: str
    metadata: Any
    batches: dict[tuple[int, int], Batch] = field(default_factory=dict)  # By seed and start.
    anonymous: list[Row] = field(default_factory=list)

    def distinct_batches(self) -> Iterator[Batch]:
        """Batches that share no shot. Runs with other limits may have cut a stream differently."""
        reached: dict[int, int] = {}
        for _, batch in sorted(self.batches.items()):
            if batch.start >= reached.get(batch.seed, 0):
                reached[batch.seed] = batch.stop
                yield batch

    def rows(self) -> list[Row]:
        batches = list(self.distinct_batches())
        named = (
            Row.of_batches(self.strong_id, self.decoder, self.metadata, batches[i : i + _PER_ROW])
            for i in range(0, len(batches), _PER_ROW)
        )
        return [*self.anonymous, *named]


class Store:
    """Records by strong id, from the least to the most recently added to."""

    def __init__(self, rows: Iterable[Row] = ()) -> None:
        self.records: dict[str, Record] = {}
        self._file: BinaryIO | None = None
        for row in rows:
            self.absorb(row)

    def absorb(self, row: Row) -> None:
        # Hand-made files often reuse one id, so anonymous rows must agree on the rest to add up.
        key = (
            row.strong_id
            if row.batches
            else json.dumps([row.strong_id, row.decoder, row.metadata], sort_keys=True)
        )
        record = self.records.pop(key, None) or Record(row.strong_id, row.decoder, row.metadata)
        self.records[key] = record
        if not row.batches:
            record.anonymous.append(row)
        for batch in row.batches:
            known = record.batches.get(batch[:2])
            if known is None or known.stop < batch.stop:
                record.batches[batch[:2]] = batch

    def batch_at(self, strong_id: str, seed: int, start: int) -> Batch | None:
        record = self.records.get(strong_id)
        return record.batches.get((seed, start)) if record else None

    def append(self, strong_id: str, decoder: str, point_metadata: Any, batch: Batch) -> None:
        # Sinter refuses a file in which one id has two sets of metadata.
        known = self.records.get(strong_id)
        row = Row.of_batches(
            strong_id, decoder, known.metadata if known else point_metadata, [batch]
        )
        if self._file:
            size, line = self._file.tell(), row.line().encode()
            try:
                while line:
                    line = line[self._file.write(line) :]
            except OSError as error:
                self._file.truncate(size)
                raise OSError(
                    f"Cannot write to {self._file.name}: {error.strerror}. The counts so far are "
                    "safe; run the same command again to carry on."
                ) from None
        self.absorb(row)

    def text(self) -> str:
        return HEADER + "".join(
            row.line() for record in self.records.values() for row in record.rows()
        )


def stats_file(source: PathLike) -> Path:
    path = locate(source)
    return path / STATS if path.is_dir() else path


def read_store(sources: Iterable[PathLike]) -> Store:
    store = Store()
    for file in dict.fromkeys(stats_file(source).resolve() for source in sources):
        for row in read_rows(read_text(file), file)[0]:
            store.absorb(row)
        # Where a circuit was changed and changed back, the last run knows which rows are current.
        for run in read_json_list(file.with_name(RUNS))[-1:] if file.name == STATS else []:
            for strong_id in run.get("points", []):
                if strong_id in store.records:
                    store.records[strong_id] = store.records.pop(strong_id)
    return store


def merge(sources: Iterable[PathLike], out: PathLike) -> Path:
    """Add the counts of several runs to any already in `out`; each batch counts once."""
    folder = Path(out) if Path(out).suffix.lower() != ".csv" else None
    target = folder / STATS if folder else Path(out)
    sources = list(sources)
    read_store(sources)  # Refuse bad input before anything is created.
    with locked(target.parent):
        return write_file(target, read_store([target] * target.exists() + sources).text())


def read_json_list(file: Path) -> list[dict[str, Any]]:
    if not file.exists():
        return []
    try:
        entries = json.loads(read_text(file))
    except ValueError as error:
        raise InputError(
            f"{file} is damaged ({error}). Move it away; {STATS} holds the counts."
        ) from None
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{file} was not written by homqec. Move it away.")
    return entries


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The operating system holds the lock, so it goes with the process however that ends."""
    lock = filelock.FileLock(folder / ".lock", blocking=False)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another run is using {folder}. Wait for it, or choose another folder."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write to the folder {folder}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    """The folder's counts, with new batches appended to its file."""
    file = folder / STATS
    with locked(folder):
        raw = read_bytes(file) if file.exists() else b""
        rows, cut_short = read_rows(decode(raw, file), file)
        store = Store(rows)
        appendable = (
            raw.startswith(HEADER.encode())
            and raw.count(b"json_metadata") == 1
            and b"\0" not in raw
        )
        if appendable and cut_short:
            os.truncate(file, raw.rstrip().rfind(b"\n") + 1)
        elif not (appendable and raw.endswith(b"\n")):
            if rows and not appendable:  # Another program saved it, perhaps with notes of its own.
                backups = (folder / f"{STATS}.{number}.bak" for number in itertools.count(1))
                write_file(next(backup for backup in backups if not backup.exists()), raw)
            write_file(file, store.text())
        with open(file, "ab", buffering=0) as store._file:
            yield store


def record_run(folder: Path, config: Config) -> None:
    """Add the config, seed and versions of this run to the folder's list."""
    sweeps = [{key: value for key, value in sweep if value is not None} for sweep in config.sweep]
    versions = {name: metadata.version(name) for name in _RECORDED_PACKAGES}
    entry = {
        "format": NEWEST_FORMAT,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": config.seed,
        "config": dict(config) | {"sweep": sweeps},
        "config_text": config._text,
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


def _name_of(value: Any) -> str:
    return (
        os.fspath(value)
        if isinstance(value, os.PathLike)
        else getattr(value, "spec", type(value).__name__)
    )
