"""Stim's formats for shots: which one a file has, and pieces of it to bits and back."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np
import stim

from homqec.core.errors import InputError, choice, shorten
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import pack_shots, unpack_shots

FORMATS = ("01", "b8", "dets", "hits", "ptb64", "r8")
TEXT_FORMATS = ("01", "dets", "hits")
SEPARATORS = b" \t,;"


def format_of(name: str, given: str | None, option: str, default: str | None = None) -> str:
    if given is not None:
        return choice("format", given.lower().lstrip("."), FORMATS)
    if (ending := PurePath(name).suffix.lower()[1:]) in FORMATS:
        return ending
    if default is None:
        raise InputError(
            f"The ending of {name} names no format, so give {option}: one of {', '.join(FORMATS)}."
        )
    return default


class Width(NamedTuple):
    """What each shot of a file holds."""

    detectors: int
    observables: int
    ignored: int = 0  # Observables that `dets` may name although they are not asked for.
    measurements: int = 0  # Of the circuit, to recognise a file of those.
    unit: str = "detector"  # Or what else the first bits are: "measurement" or "sweep bit".

    @property
    def bits(self) -> int:
        return self.detectors + self.observables

    @property
    def text(self) -> str:
        counts = (self.detectors, self.unit), (self.observables, "observable")
        return " and ".join(f"{n:,} {kind}{'s' * (n != 1)}" for n, kind in counts if n)

    def hint(self, bits: int) -> str:
        if self.ignored and bits == self.bits + self.ignored:
            return " If the last are the true flips, give --appended-observables."
        if self.measurements and bits == self.measurements:
            return " If they are measurements, give --measurements."
        return ""


@dataclass(frozen=True)
class Piece:
    """Whole shots of a file, as they are written. Text has Unix line ends."""

    name: str
    kind: str
    width: Width
    first: int
    shots: int
    data: bytes

    def _error(self, index: int, problem: str, hint: str = "") -> InputError:
        return InputError(
            f"{self.name} has the wrong width or format: shot {self.first + index + 1:,} "
            f"{problem}, and the model has {self.width.text}.{hint}"
        )

    def _from_01(self) -> Array:
        data, bits = self.data.translate(None, SEPARATORS), self.width.bits
        if len(data) == self.shots * (bits + 1):
            digits = np.frombuffer(data, np.uint8).reshape(self.shots, -1)[:, :-1] - ord("0")
            if digits.max(initial=0) < 2:
                return pack_shots(digits)
        lines = enumerate(data.split(b"\n"))
        index, line = next(own for own in lines if len(own[1]) != bits or own[1].strip(b"01"))
        if line.strip(b"01"):
            raise self._error(index, f"is {shorten(line.decode())}, not zeros and ones")
        raise self._error(index, f"has {len(line):,} bits", self.width.hint(len(line)))

    def _from_b8(self) -> Array:
        packed = np.frombuffer(self.data, np.uint8).reshape(self.shots, -1)
        if (used := self.width.bits % 8) and len(extra := np.flatnonzero(packed[:, -1] >> used)):
            hint = self.width.hint(self.width.bits + self.width.ignored)
            if not (packed[:, -1] & (0xFF >> used)).any():
                hint = (
                    " The bit order may be wrong, with each byte's highest bit first: give "
                    f"numpy.packbits bitorder='little'.{hint}"
                )
            raise self._error(int(extra[0]), "has bits set past its end", hint)
        return packed

    def _misfit(self) -> InputError:
        """Of a list of hits, which Stim has refused."""
        first = "D" if self.width.unit == "detector" else "M"
        sizes = {first: self.width.detectors, "L": self.width.observables + self.width.ignored}
        for index, line in enumerate(self._listed().decode().split("\n")[:-1]):
            form = r"shot( [DLM]\d+)*" if self.kind == "dets" else r"(\d+(,\d+)*)?"
            if not re.fullmatch(form, line):
                return self._error(index, f"is {shorten(line)}, which is no line of {self.kind}")
            for letter, number in re.findall(r"([DLM]?)(\d+)", line):
                if int(number[:20]) >= sizes.get(letter, 0 if letter else self.width.bits):
                    bits = self.width.measurements if letter == "M" else int(number[:20]) + 1
                    return self._error(index, f"names {letter}{number}", self.width.hint(bits))
        return InputError(f"Stim cannot read {self.name} as {self.kind}.")

    def _listed(self) -> bytes:
        """With the spacing that Stim insists on."""
        mark = b" " if self.kind == "dets" else b","
        data = self.data.translate(bytes.maketrans(SEPARATORS, mark * len(SEPARATORS)))
        while mark + mark in data:
            data = data.replace(mark + mark, mark)
        return data.replace(mark + b"\n", b"\n").replace(b"\n" + mark, b"\n").lstrip(mark)

    def _by_stim(self) -> Array:
        width, data = self.width, self._listed() if self.kind in TEXT_FORMATS else self.data
        observables = width.observables + width.ignored * (self.kind == "dets")
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "piece")).write_bytes(data)
            try:
                packed: Array = stim.read_shot_data_file(
                    path=str(file),
                    format=self.kind,
                    bit_packed=True,
                    num_measurements=width.detectors * (width.unit != "detector"),
                    num_detectors=width.detectors * (width.unit == "detector"),
                    num_observables=observables,
                )
            except (ValueError, RuntimeError, IndexError):
                raise self._misfit() from None
        return packed

    def packed(self) -> Array:
        """The shots as b8 has them."""
        rows = {"01": self._from_01, "b8": self._from_b8}.get(self.kind, self._by_stim)()
        if self.kind == "dets" and self.width.ignored:
            return pack_shots(unpack_shots(rows, self.width.bits))
        return rows

    def read(self) -> tuple[Array, Array]:
        """Packed detectors and observables."""
        bits = unpack_shots(self.packed(), self.width.bits)
        detectors, observables = np.hsplit(bits, [self.width.detectors])
        return pack_shots(detectors), pack_shots(observables)


def written(flips: Array, observables: int, kind: str) -> bytes:
    """Packed predictions in a format."""
    if kind == "b8":
        return flips.tobytes()
    if kind == "ptb64" and len(flips) % 64:
        raise InputError("ptb64 holds shots in blocks of 64, and these do not fill the last one.")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "piece")
        stim.write_shot_data_file(
            data=flips, path=str(file), format=kind, num_observables=observables
        )
        return file.read_bytes()
