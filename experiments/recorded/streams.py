"""Cutting a file of shots, or standard input, into pieces without reading it whole."""

import io
import os
import re
import stat
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import BinaryIO, cast

import numpy as np

from homqec.core.errors import InputError
from homqec.core.files import encoding_of, locate
from homqec.experiments.recorded.formats import SEPARATORS, TEXT_FORMATS, Piece, Width

STANDARD = "-"
_BLOCK = 1 << 16
_LINE_PER_BIT, _LINE_SPARE = 16, 1 << 10  # Characters of a shot's line, beside a comment.


class _Counted(io.RawIOBase):
    """A stream whose first bytes were looked at, and that knows how far it has been read."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self.head, self.position = stream, stream.read(_BLOCK), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        data = self.head[self.position :][: len(buffer)] or self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)


class ShotFile:
    def __init__(self, stream: BinaryIO, name: str, kind: str, width: Width, size: int) -> None:
        """`size` is in bytes, and 0 if it is not known."""
        self.name, self._kind, self._width, self._size = name, kind, width, size
        self._raw, self.shots = _Counted(stream), 0
        self._stream, self._left = io.BufferedReader(self._raw, _BLOCK), b""
        encoding = encoding_of(self._raw.head)
        self._head = self._raw.head.decode(encoding, errors="replace").lstrip("\ufeff")
        self._require_kind(self._head)
        if kind in TEXT_FORMATS:
            self._lines = self._each_line(io.TextIOWrapper(self._stream, encoding, "replace"))
        elif kind != "r8":
            self._require_whole(size)

    @property
    def share_read(self) -> float | None:
        return min(self._raw.position / self._size, 1) if self._size else None

    @property
    def may_be_01(self) -> bool:
        """Whether its first lines are each a shot's zeros and ones."""
        whole = self._head if len(self._raw.head) < _BLOCK else self._head.rpartition("\n")[0]
        lines = (own for own in whole.rstrip().splitlines() if not own.lstrip().startswith("#"))
        rows = [own.partition("#")[0].encode().translate(None, SEPARATORS) for own in lines]
        is_01 = all(len(row) == self._width.bits and not row.strip(b"01") for row in rows)
        return bool(rows) and is_01

    def _require_kind(self, head: str) -> None:
        if self._raw.head.startswith(np.lib.format.MAGIC_PREFIX):
            raise InputError(
                f"{self.name} is a NumPy .npy file, whose header is no shot. Write the array with "
                "stim.write_shot_data_file."
            )
        if self._kind in TEXT_FORMATS and re.search(r"[\x00-\x08\x0e-\x19]", head):
            raise InputError(f"{self.name} is not text, as {self._kind} is. It may be b8 or r8.")
        is_text = re.fullmatch(r"([01]+\r?\n){2}[01\r\n]*|shot[\s\dDLshot]*", head)
        if self._kind not in TEXT_FORMATS and is_text:
            likely = "dets" if head.startswith("shot") else "01"
            raise InputError(f"{self.name} is text, and {self._kind} is not. It may be {likely}.")

    def _bytes_of(self, shots: int) -> int:
        bits = self._width.bits
        return shots * ((bits + 7) // 8) if self._kind == "b8" else shots * bits // 8

    def _require_whole(self, size: int) -> None:
        shots, unit = (1, "a shot") if self._kind == "b8" else (64, "64 shots")
        if left := size % (each := self._bytes_of(shots)):
            raise InputError(
                f"{self.name} is cut short or has the wrong width: {self._width.text} take "
                f"{each:,} bytes for {unit}, and its {size:,} bytes leave {left:,} over."
            )

    def _each_line(self, text: io.TextIOWrapper) -> Iterator[str]:
        longest = _LINE_PER_BIT * self._width.bits + _LINE_SPARE
        after_shots = between_shots = has_begun = False  # Where comments have been.
        for line in iter(partial(text.readline, longest + _BLOCK), ""):
            if line[0] in "01s" and line[-1] == "\n" and len(line) < longest and "#" not in line:
                has_begun = True
                yield line
                continue
            own, comment, _ = line.strip("\ufeff\x1a").replace("\xa0", " ").partition("#")
            if len(own := own.strip()) > longest or len(line) == longest + _BLOCK:
                raise InputError(
                    f"{self.name} has a line of {len(line):,} characters or more, and the model "
                    f"has {self._width.text}. In {self._kind}, each shot ends with a line break."
                )
            if comment and self._kind == "hits":
                after_shots |= bool(own)
                between_shots |= has_begun and not own
                if after_shots and between_shots:
                    raise InputError(
                        f"{self.name} has comments both after shots and on lines of their own. In "
                        "hits, such a line may be a shot in which nothing fired; remove them."
                    )
            # In hits, an empty line is a shot in which nothing fired.
            if not own and (comment or self._kind != "hits" or line[-1] != "\n"):
                continue
            if line[-1] != "\n" and not comment:
                self._require_ended(own)
            has_begun = True
            yield own + "\n"

    def _require_ended(self, line: str) -> None:
        if self._kind != "01":
            warnings.warn(
                f"{self.name} does not end with a line break, so it may be cut short within its "
                "last shot.",
                stacklevel=2,
            )
        elif (bits := len(re.findall("[01]", line))) < self._width.bits:
            raise InputError(
                f"{self.name} is cut short or has the wrong width: its last shot has {bits:,} "
                f"bits, and the model has {self._width.text}."
            )

    def _runs(self, wanted: int) -> tuple[bytes, int]:
        """Of r8, in which each shot ends with a one past its last bit."""
        each, data, ends = self._width.bits + 1, self._left, np.zeros(0, dtype=np.int64)
        more = True
        while True:
            runs = np.frombuffer(data, np.uint8)
            ends = np.cumsum(runs.astype(np.int64) + (runs < 255))
            if not more or (len(ends) and ends[-1] > wanted * each):
                break
            block = self._stream.read(max(_BLOCK, len(data)))
            data, more = data + block, bool(block)
        reach = int(ends[-1]) if len(ends) else 0
        closing = np.flatnonzero((ends % each == 0) & (runs < 255))[:wanted]
        shots = int(np.count_nonzero(ends[closing] == each * (1 + np.arange(len(closing)))))
        if shots < min(wanted, -(-reach // each)):
            raise InputError(
                f"{self.name} is cut short or has the wrong width: shot {self.shots + shots + 1:,} "
                f"does not end after the model's {self._width.text}."
            )
        stop = closing[-1] + 1 if shots else 0
        self._left = data[stop:]
        return data[:stop], shots

    def take(self, wanted: int) -> Piece:
        """That many shots, a multiple of 64, or else all that are left."""
        if self._kind in TEXT_FORMATS:
            lines = list(islice(self._lines, wanted))
            data, shots = "".join(lines).encode(), len(lines)
        elif self._kind == "r8":
            data, shots = self._runs(wanted)
        else:
            data = self._stream.read(self._bytes_of(wanted))
            self._require_whole(self._bytes_of(self.shots) + len(data))
            shots = 64 * len(data) // self._bytes_of(64)
        piece = Piece(self.name, self._kind, self._width, self.shots, shots, data)
        self.shots += shots
        return piece

    def count_all(self) -> int:
        while self.take(1 << 12).shots:
            pass
        return self.shots


@contextmanager
def open_shots(path: str, kind: str, width: Width) -> Iterator[ShotFile]:
    if path == STANDARD:
        if sys.stdin is None or sys.stdin.closed:
            raise InputError("Standard input is closed. Name a file of shots, or pipe them in.")
        yield ShotFile(cast(BinaryIO, sys.stdin.buffer), "Standard input", kind, width, 0)
        return
    try:
        stream = locate(path).open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    with stream:
        status = os.fstat(stream.fileno())
        yield ShotFile(stream, path, kind, width, status.st_size * stat.S_ISREG(status.st_mode))
