"""A cache on disk for what is slow and fixed by its input.

An entry is one file, named by its input and kept in a folder named by the source that computes it,
so a change to an algorithm starts afresh, and one to a comment or a docstring does not. Files are
replaced whole and carry a checksum: runs may share the cache, and a damaged entry is only a miss.
So is a cache that cannot be written.
"""

import ast
import hashlib
import os
import pickle
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import platformdirs

from homqec.core.errors import InputError
from homqec.core.files import write_file
from homqec.core.lazy import importing

T = TypeVar("T")

KINDS = ("distances", "kernels", "schedules")
# The folders whose source an entry can depend on. A kernel depends on the files that it can reach.
_OF_CODES = ("algebra", "codes", "core", "knots")
_FOLDERS: dict[str, tuple[str, ...]] = {
    "distances": _OF_CODES,
    "schedules": (*_OF_CODES, "circuits", "decoders", "design", "noise"),
}
_ANY_SOURCE = "0" * 16  # The table of files' digests serves every version.
_MOST_DIGESTS = 2000  # In that table; the package has a few hundred files.
_VERSION_NAME = re.compile("source-[0-9a-f]{16}")
_DAYS_KEPT = 60  # Other versions' entries are then dropped.
_LONGEST_WAIT = 120  # Seconds.


def cache_folder() -> Path:
    chosen = os.environ.get("HOMQEC_CACHE_DIR")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("homqec")


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _outline(node: object) -> object:
    """A syntax tree as nested lists, without docstrings or line numbers."""
    if isinstance(node, ast.AST):
        return [type(node).__name__, *[_outline(getattr(node, name)) for name in node._fields]]
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    return node


def _syntax_digest(text: bytes) -> bytes:
    with importing():
        return hashlib.sha256(ascii(_outline(ast.parse(text))).encode()).digest()[:16]


def code_digests(files: Iterable[Path]) -> list[bytes]:
    """For each Python file, a digest of its syntax tree, which holds no comments or layout.

    Parsing the package takes a second or more, so a table in the cache gives each file's digest
    from a hash of its bytes.
    """
    stored = read_entry("digests", sys.version, _ANY_SOURCE) or b""
    table = {stored[at : at + 16]: stored[at + 16 : at + 32] for at in range(0, len(stored), 32)}
    known, digests = len(table), []
    for file in files:
        text = file.read_bytes()
        key = hashlib.sha256(text).digest()[:16]
        table[key] = table.pop(key, b"") or _syntax_digest(text)  # The latest go last, and stay.
        digests.append(table[key])
    if len(table) > known:
        rows = [key + digest for key, digest in table.items()]
        write_entry("digests", sys.version, b"".join(rows[-_MOST_DIGESTS:]), _ANY_SOURCE)
    return digests


@cache
def source_digest(*folders: str) -> str:
    """Of the code in folders of the package, such as "codes" or "experiments/rare".

    With none, of all that a distance or a schedule can depend on.
    """
    root = Path(__file__).parents[1]
    for folder in folders:
        if not (root / folder).is_dir():
            raise ValueError(f"The package has no folder {folder!r}.")
    chosen = folders or _FOLDERS["schedules"]
    files = sorted({file for folder in chosen for file in (root / folder).rglob("*.py")})
    digest = hashlib.sha256()
    for file, code in zip(files, code_digests(files), strict=True):
        digest.update(file.relative_to(root).as_posix().encode() + code)
    return digest.hexdigest()[:16]


def _file(kind: str, key: object, source: str | None) -> Path:
    name = hashlib.sha256(repr(key).encode()).hexdigest()[:32]
    return cache_folder() / f"source-{source or source_digest(*_FOLDERS[kind])}" / kind / name


def _checksum(file: Path, content: bytes) -> bytes:
    return hashlib.sha256(file.name.encode() + content).digest()


def read_entry(kind: str, key: object, source: str | None = None) -> bytes | None:
    """`key` is anything whose repr tells it from every other.

    `source` is a digest of what computes the entry, by default that of its kind's folders.
    """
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
    return [Usage(kind, len(found), sum(found)) for kind, found in sizes.items()]


def clear() -> None:
    for version in _versions():
        shutil.rmtree(version)
