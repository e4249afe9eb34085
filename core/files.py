"""Reading users' files however they were saved, and writing files whole or not at all."""

import codecs
import os
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from homqec.core.errors import InputError, TooLargeError, shorten
from homqec.core.termination import unwinding_on_termination

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 1 << 30

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_base_folder: ContextVar[Path] = ContextVar("base_folder")


@contextmanager
def relative_to(folder: Path) -> Iterator[None]:
    """Look for relative paths in `folder` first, and in the working directory second."""
    token = _base_folder.set(folder)
    try:
        yield
    finally:
        _base_folder.reset(token)


def base_folder() -> Path:
    return _base_folder.get(Path())


def locate(path: PathLike) -> Path:
    """Where a path that the user wrote points."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file name, not {shorten(path)}.")
    given = Path(os.path.expanduser(path))
    beside = base_folder() / given
    return beside if os.path.exists(beside) else given


def read_bytes(path: PathLike) -> bytes:
    file = locate(path)
    try:
        size = file.stat().st_size
        if size > MAX_FILE_BYTES:
            raise TooLargeError(f"{file} has {size:,} bytes; the limit is {MAX_FILE_BYTES:,}.")
        return file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None


def encoding_of(raw: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, by the start of a text."""
    encoding = next((codec for mark, codec in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(raw) >= 2 and (raw[0] == 0) != (raw[1] == 0):
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return encoding


def decode(raw: bytes, name: object) -> str:
    """Text with Unix line ends and no byte-order mark."""
    encoding = encoding_of(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8" or b"\0" in raw:
            raise InputError(f"{name} is not a text file. Save it as UTF-8.") from None
        # Every format here keeps its data in ASCII, so only titles and names can come out wrong.
        line = raw.count(b"\n", 0, error.start) + 1
        warnings.warn(f"{name}, line {line}, is not UTF-8; read as Windows-1252.", stacklevel=2)
        text = raw.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\r", "\n").replace("\xa0", " ")


def one_line(text: str) -> str:
    """With line breaks and other unprintable characters written as escapes, such as \\n."""
    if text.isprintable():
        return text.strip()
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text.strip())


def as_cell(text: str) -> str:
    """After a space, a spreadsheet does not take it for a formula."""
    return f" {text}" if text.startswith(tuple("=+-@")) else text


def read_text(path: PathLike) -> str:
    return decode(read_bytes(path), path)


@contextmanager
def _writing(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from None


def _quietly(clean_up: Callable[[], None]) -> None:
    with suppress(OSError):
        clean_up()


@contextmanager
def replacing(path: PathLike) -> Iterator[Callable[[bytes], None]]:
    """Gives what writes to the file. It is replaced in one step at the end, so that a failure
    leaves the old one as it was.
    """
    file = Path(path)
    with _writing(file):
        draft = target = file
        if file.is_file() or not file.exists():  # A pipe or a device cannot be replaced.
            target = file.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".{target.name}.{uuid.uuid4().hex[:12]}.tmp")

    def write(data: bytes) -> None:
        with _writing(file):
            stream.write(data)
            stream.flush()

    with unwinding_on_termination(), ExitStack() as cleaning:
        if draft != target:
            cleaning.callback(_quietly, draft.unlink)
        with _writing(file):
            stream = draft.open("wb")
        cleaning.callback(_quietly, stream.close)
        yield write
        with _writing(file):
            stream.close()
            if draft != target:
                draft.replace(target)


def write_file(path: PathLike, content: str | bytes) -> Path:
    """As `replacing`, all at once."""
    with replacing(path) as write:
        write(content.encode() if isinstance(content, str) else content)
    return Path(path)
