"""A run's folder: reading its counts, appending to them under a lock, and merging."""

import itertools
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from homqec.core.files import PathLike, decode, locate, read_bytes, read_text, write_file
from homqec.core.locks import locked
from homqec.experiments.plan.labels import Label, StoredPoint, is_own
from homqec.experiments.plan.resolved import CIRCUIT_FILES, SCHEDULE_FILES, StoredSweep
from homqec.experiments.store.counts import Store, Total
from homqec.experiments.store.history import latest_points
from homqec.experiments.store.sinter_csv import HEADER, read_rows

STATS = "stats.csv"
_KEPT_FILES = (
    SCHEDULE_FILES.replace("*", "t" + "[0-9a-f]" * 12),
    CIRCUIT_FILES.replace("*", "[0-9a-f]" * 16),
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
        for strong_id in latest_points(file.parent) if file.name == STATS else []:
            if strong_id in store.records:
                store.records[strong_id] = store.records.pop(strong_id)
    return store


def read_totals(sources: Iterable[PathLike]) -> list[Total]:
    return [record.total() for record in read_store(sources).records.values()]


def stored_points(folder: Path | None) -> list[StoredPoint]:
    """The points of earlier runs in a folder. Nothing is locked or written."""
    if folder is None or not (folder / STATS).is_file():
        return []
    with warnings.catch_warnings(action="ignore"):  # `open_store` gives them again.
        records = [r for r in read_store([folder]).records.values() if is_own(r.metadata)]
    return [StoredPoint(r.strong_id, r.decoder, Label.from_json(r.metadata)) for r in records]


def stored_sweep(folder: Path | None, points: Iterable[StoredPoint], name: str) -> StoredSweep:
    rows, where = [point for point in points if point.label.sweep == name], Path(folder or "")
    if all(row.label.circuit_digest for row in rows):
        return StoredSweep(rows, where.absolute(), is_reported=bool(folder))
    from homqec.experiments.legacy.sweeps import EarlierSweep

    return EarlierSweep(rows, where.absolute(), is_reported=True)


def merge(sources: Iterable[PathLike], out: PathLike) -> Path:
    """Add the counts of several runs to any already in `out`; each batch counts once."""
    folder = Path(out) if Path(out).suffix.lower() != ".csv" else None
    target = folder / STATS if folder else Path(out)
    sources = list(sources)
    read_store(sources)  # Refuse bad input before anything is created.
    with locked(target.parent):
        own = [target] if target.exists() else []
        for source, pattern in itertools.product(sources if folder else (), _KEPT_FILES):
            for file in stats_file(source).parent.glob(pattern):
                if not (copy := target.parent / file.parent.name / file.name).exists():
                    write_file(copy, read_bytes(file))
        return write_file(target, read_store([*own, *sources]).text())


@contextmanager
def open_store(folder: Path | None) -> Iterator[Store]:
    """The folder's counts, with new batches appended to its file. None keeps them in memory."""
    if folder is None:
        yield Store()
        return
    file = folder / STATS
    with locked(folder):
        raw = read_bytes(file) if file.exists() else b""
        rows, cut_short = read_rows(decode(raw, file), file)
        store = Store(rows)
        appendable = (
            raw.startswith(HEADER.encode())
            and raw.count(b"strong_id,json_metadata") == 1
            and not any(line.count(b'"') % 2 for line in raw.rstrip().split(b"\n")[:-1])
            and b"\0" not in raw
        )
        if appendable and cut_short:
            os.truncate(file, raw.rstrip().rfind(b"\n") + 1)
        elif not (appendable and raw.endswith(b"\n")):
            if rows and not appendable:  # Another program saved it, perhaps with notes of its own.
                backups = (folder / f"{STATS}.{number}.bak" for number in itertools.count(1))
                write_file(next(backup for backup in backups if not backup.exists()), raw)
            write_file(file, store.text())
        with open(file, "ab", buffering=0) as stream:
            store.append_to(stream)
            yield store
