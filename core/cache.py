"""A cache on disk for what is slow and fixed by its input.

An entry is one file, named by its input and kept in a folder named by the source that computes it,
so a change to an algorithm starts afresh. Files are replaced whole and carry a checksum: runs may
share the cache, and a damaged entry is only a miss. So is a cache that cannot be written.
"""

import hashlib
import os
import pickle
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import platformdirs

from homqec.core.errors import InputError
from homqec.core.files import write_file

T = TypeVar("T")

KINDS = ("distances", "kernels", "schedules")
_COMPUTING_PACKAGES = ("algebra", "circuits", "codes", "core", "decoders", "knots")
_VERSION_NAME = re.compile("source-[0-9a-f]{16}")
_DAYS_KEPT = 60  # Other versions' entries are then dropped.
_LONGEST_WAIT = 120  # Seconds.


def cache_folder() -> Path:
    chosen = os.environ.get("HOMQEC_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("homqec")


@cache
def source_digest() -> str:
    """Of every file that a distance or a schedule can depend on."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    for package in _COMPUTING_PACKAGES:
        for file in sorted((root / package).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _file(kind: str, key: object, source: str | None) -> Path:
    name = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    return cache_folder() / f"source-{source or source_digest()}" / kind / name


def _checksum(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + content).digest()


def read_entry(kind: str, key: object, source: str | None = None) -> bytes | None:
    """`key` is anything whose repr tells it from every other. `source` replaces `source_digest`."""
    with suppress(OSError, RuntimeError):  # The second is for a user without a home.
        file = _file(kind, key, source)
        stored = file.read_bytes()
        if stored[:32] == _checksum(file, stored[32:]):
            return stored[32:]
    return None


def _make_room(file: Path) -> None:
    if not file.parents[1].exists():
        for version in _versions():
            if time.time() - version.stat().st_mtime > _DAYS_KEPT * 86_400:
                shutil.rmtree(version, ignore_errors=True)


def write_entry(kind: str, key: object, content: bytes, source: str | None = None) -> None:
    with suppress(OSError, RuntimeError, InputError):
        file = _file(kind, key, source)
        _make_room(file)
        write_file(file, _checksum(file, content) + content)


@contextmanager
def sole_writer(kind: str, key: object, source: str) -> Iterator[None]:
    """Wait for any other process that is computing this entry. Where that fails, both do."""
    import filelock

    with ExitStack() as stack:
        with suppress(OSError, RuntimeError, NotImplementedError):
            file = _file(kind, key, source)
            _make_room(file)
            file.parent.mkdir(parents=True, exist_ok=True)
            lock = file.with_name(f".{file.name}.lock")
            stack.enter_context(filelock.FileLock(lock, timeout=_LONGEST_WAIT))
        yield


def remembered(
    kind: str, key: object, compute: Callable[[], T], keep: Callable[[T], bool] = lambda _: True
) -> T:
    """`compute()`, from the cache if it is there. Results that fail `keep` are not stored."""
    if (content := read_entry(kind, key)) is not None:
        with suppress(Exception):  # A library that it refers to may have changed.
            return cast(T, pickle.loads(content))
    result = compute()
    if keep(result):
        write_entry(kind, key, pickle.dumps(result))
    return result


def _versions() -> list[Path]:
    """Only these are ever deleted: the user may have chosen a folder that holds other files."""
    return [path for path in cache_folder().glob("source-*") if _VERSION_NAME.fullmatch(path.name)]


@dataclass(frozen=True)
class Usage:
    kind: str
    entries: int
    bytes: int


def usage() -> list[Usage]:
    """Summed over every version of the package that has used the folder."""
    sizes = {
        kind: [
            file.stat().st_size for version in _versions() for file in version.glob(f"{kind}/[!.]*")
        ]
        for kind in KINDS
    }
    return [Usage(kind, len(own), sum(own)) for kind, own in sizes.items()]


def clear() -> None:
    for version in _versions():
        shutil.rmtree(version)
