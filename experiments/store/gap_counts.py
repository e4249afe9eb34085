"""Shots and failures by gap."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array

# Band b has the gaps from b * WIDTH up to the next, and the outermost have all those beyond.
WIDTH, LOWEST, HIGHEST = 0.5, -16, 80


class Band(NamedTuple):
    number: int
    shots: int
    errors: int


class GapCounts(NamedTuple):
    bands: tuple[Band, ...] = ()  # Those with shots, by rising gap.

    @staticmethod
    def of(gaps: Array, is_wrong: Array) -> "GapCounts":
        # Rounding keeps a tie in one band, whichever way its last bit falls.
        within = gaps.clip(LOWEST * WIDTH, HIGHEST * WIDTH) / WIDTH
        places = np.floor(within.round(6)).astype(int) - LOWEST
        shots, errors = np.bincount(places).tolist(), np.bincount(places, is_wrong).tolist()
        counts = enumerate(zip(shots, map(int, errors), strict=True), LOWEST)
        return GapCounts(tuple(Band(number, *pair) for number, pair in counts if pair[0]))

    @staticmethod
    def sum_of(terms: "Iterable[GapCounts]") -> "GapCounts":
        shots: Counter[int] = Counter()
        errors: Counter[int] = Counter()
        for band in (band for term in terms for band in term.bands):
            shots[band.number] += band.shots
            errors[band.number] += band.errors
        return GapCounts(tuple(Band(n, shots[n], errors[n]) for n in sorted(shots)))

    @property
    def totals(self) -> tuple[int, int]:
        return sum(band.shots for band in self.bands), sum(band.errors for band in self.bands)

    def text(self) -> str:
        """The first band's number, then the shots and the errors of each from there on."""
        first, by_number = self.bands[0].number, {band.number: band for band in self.bands}
        every = [by_number.get(n, Band(n, 0, 0)) for n in range(first, self.bands[-1].number + 1)]
        lists = ("/".join(str(band[field] or "") for band in every) for field in (1, 2))
        return ":".join([str(first), *(counts.rstrip("/") for counts in lists)])

    @staticmethod
    def from_text(text: str) -> "GapCounts":
        first, *lists = text.split(":")
        shots, errors = ([int(count or 0) for count in listed.split("/")] for listed in lists)
        counts = enumerate(zip(shots, errors + [0] * len(shots), strict=False), int(first))
        return GapCounts(tuple(Band(number, *pair) for number, pair in counts if pair[0]))
