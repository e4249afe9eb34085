"""The ways in which a file's bits may be laid out, beside the way that it was said to have."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from homqec.core.jit import Array

Flips: TypeAlias = Literal["none", "last", "first"]
Packing: TypeAlias = Literal["b8", "big", "reversed", "unpadded", "bytes", "ptb64"]

_FLIPS: dict[Flips, str] = {
    "none": "the shots hold no true flips, so the width is wrong (leave out "
    "--appended-observables)",
    "last": "each shot ends with its true flips, so the width is wrong (give "
    "--appended-observables)",
    "first": "each shot begins with its true flips (move them to its end, and give "
    "--appended-observables)",
}
_PACKINGS: dict[Packing, str] = {
    "b8": "the format is b8",
    "big": "the bit order is wrong, with each byte's highest bit first (give numpy.packbits "
    "bitorder='little')",
    "reversed": "the bit order is wrong, with each shot's last detector first",
    "unpadded": "the shots are not padded to whole bytes, so the width is wrong (give "
    "numpy.packbits axis=1)",
    "bytes": "each bit takes a whole byte, so the width is wrong (pack them with numpy.packbits)",
    "ptb64": "the format is ptb64",
}


@dataclass(frozen=True)
class Layout:
    detectors: int
    observables: int
    flips: Flips = "none"  # Where a shot has the observables' true flips.
    packing: Packing = "b8"
    spare_bytes: int = 0  # At the end of each shot.

    @property
    def _bits(self) -> int:
        return self.detectors + self.observables * (self.flips != "none")

    @property
    def block(self) -> tuple[int, int]:
        """The fewest shots that fill whole bytes, and those bytes."""
        if self.packing == "ptb64":
            return 64, 8 * self._bits
        if self.packing == "unpadded":
            return 8, self._bits
        own = self._bits if self.packing == "bytes" else -(-self._bits // 8)
        return 1, own + self.spare_bytes

    def places(self, columns: Array) -> Array:
        """In a block, the bit of each shot and column. The true flips follow the detectors."""
        if self.packing == "reversed":
            columns = np.where(columns < self.detectors, self.detectors - 1 - columns, columns)
        if self.flips == "first":
            columns = (columns + self.observables) % self._bits
        shots = np.arange(self.block[0])[:, None]
        if self.packing == "ptb64":
            return np.asarray(64 * columns + shots)
        if self.packing == "bytes":
            return np.asarray(8 * columns + shots)
        return (columns ^ 7 if self.packing == "big" else columns) + self._bits * shots

    def read(self, data: bytes, columns: Array, most_shots: int) -> Array:
        """Zeros and ones, of shape (shots, columns)."""
        (shots, size), places = self.block, self.places(columns).ravel()
        count = min(len(data) // size, -(-most_shots // shots))
        blocks = np.frombuffer(data, np.uint8, count * size).reshape(count, size)
        bits = blocks.take(places >> 3, axis=1) >> (places & 7).astype(np.uint8) & 1
        return np.asarray(bits.reshape(count * shots, len(columns))[:most_shots])

    def differences(self, stated: "Layout") -> list[str]:
        """Each in words, with its cure."""
        spare = f"each shot has {self.spare_bytes} more byte(s), so the width is wrong"
        return [
            *([_FLIPS[self.flips]] if self.flips != stated.flips else []),
            *([_PACKINGS[self.packing]] if self.packing != stated.packing else []),
            *([spare] if self.spare_bytes else []),
        ]

    def alternatives(self, states_width: bool) -> Iterator["Layout"]:
        """Those with the fewest differences first. Text and r8 show where each shot ends."""
        layouts = [
            replace(self, flips=flips, packing=packing)
            for flips, packing in itertools.product(_FLIPS, _PACKINGS)
        ]
        if states_width:
            layouts = [own for own in layouts if own.block == self.block]
        elif self.packing == "b8":
            if self._bits % 8:  # The padding is zero, or the file is refused. So shots are padded.
                layouts = [own for own in layouts if own.block[0] == 1]
            size = self.block[1]  # Other data may follow a shot, or padding to a machine word.
            spares = sorted({1, 2, 3, 4, -size % 8, size} - {0})
            layouts += [replace(self, spare_bytes=spare) for spare in spares]
        layouts.remove(self)
        return iter(sorted(layouts, key=lambda own: len(own.differences(self))))
