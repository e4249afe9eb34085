"""Counting how often sets of detectors fire together, and the intensities that this gives."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from homqec.algebra.learning.equations import LARGEST_SET
from homqec.core.jit import Array, kernel, popcount

_MOST_PAIRS = 4_000_000
_WORDS_AT_ONCE = 64  # Of each detector, so that all of them stay in the cache.
_SETS_AT_ONCE = 1 << 15
_CLEAR_OF_ZERO = 5  # Standard errors, without which a mean parity has no logarithm.
_RISK = 0.01  # Of naming any pair by chance.


@kernel
def _count_sets(events: Array, sets: Array, counts: Array) -> None:
    for row in range(len(sets)):
        a, b, c = events[sets[row, 0]], events[sets[row, 1]], events[sets[row, 2]]
        d, e, total = events[sets[row, 3]], events[sets[row, 4]], 0
        for word in range(len(a)):
            total += popcount(a[word] & b[word] & c[word] & d[word] & e[word])
        counts[row] += total


@kernel
def _count_pairs(events: Array, first: int, counts: Array) -> None:
    for row in range(len(counts)):
        a = events[first + row]
        for apart in range(min(counts.shape[1], len(events) - first - row)):
            b, total = events[first + row + apart], 0
            for word in range(len(a)):
                total += popcount(a[word] & b[word])
            counts[row, apart] += total


class Estimates(NamedTuple):
    """For each set. One whose parities are too near random has an infinite variance."""

    intensities: Array
    variances: Array  # For one shot.
    slopes: Array  # By which a variance would rise with the intensity.


def _estimates(together: Array, shots: int) -> Estimates:
    """`together` (sets, 2^size) is the share of shots in which each subset fires."""
    masks = np.arange(together.shape[1])
    signs, is_subset = linalg.hadamard(len(masks)), masks[:, None] & masks == masks[:, None]
    parities = together @ (is_subset * (-2.0) ** np.bitwise_count(masks)[:, None])
    is_clear = (np.abs(parities) > min(_CLEAR_OF_ZERO / np.sqrt(shots), 0.5)).all(axis=1)
    parities[~is_clear] = 1
    terms = signs[-1] / len(masks)
    # By the delta method: each pattern's chance, and what one shot of it adds to the estimate.
    chances, effects = parities @ signs / len(masks), terms / parities @ signs
    variances = np.where(is_clear, (chances * effects**2).sum(axis=1), np.inf)
    return Estimates(np.log(np.abs(parities)) @ terms, variances, np.abs(effects[:, -1]))


class Coincidences:
    """Its memory does not grow with the shots."""

    def __init__(self, sets: list[Array], workers: int) -> None:
        detectors, self.shots, self._workers = len(sets[0]), 0, workers
        words = np.asarray(np.random.PCG64(0).random_raw(detectors))
        hashes, subsets = [], []
        for alike in sets:
            size = alike.shape[1]
            for mask in range(1, 1 << size):
                members = [place for place in range(size) if mask >> place & 1]
                padded = members + members[:1] * (LARGEST_SET - len(members))
                own = np.bitwise_xor.reduce(words[alike[:, members]], axis=1)
                hashes.append(own)
                subsets.append(alike[:, padded])
        _, firsts, places = np.unique(
            np.concatenate(hashes), return_index=True, return_inverse=True
        )
        order = np.argsort(firsts)  # Neighbours in the list then share their detectors.
        self._subsets = np.concatenate(subsets)[firsts[order]]
        ends = np.cumsum([len(alike) * ((1 << alike.shape[1]) - 1) for alike in sets])
        by_size = np.split(np.argsort(order).astype(np.int32)[places], ends[:-1])
        self._places = [
            each.reshape((2 << index) - 1, -1).T for index, each in enumerate(by_size) if len(each)
        ]
        self._counts = np.zeros(len(self._subsets), dtype=np.int64)
        # A row for each detector, and a column for each difference of two detectors' numbers.
        self._pairs = np.zeros((detectors, min(detectors, _MOST_PAIRS // detectors + 2)), np.int64)

    @property
    def rates(self) -> Array:
        return np.asarray(self._pairs[:, 0] / self.shots)

    @property
    def reach(self) -> int:
        """Pairs are counted whose numbers differ by at most so much."""
        return int(self._pairs.shape[1] - 1)

    def add(self, events: Array) -> None:
        """`events` has zeros and ones, of shape (shots, detectors)."""
        self.shots += len(events)
        blocks = []
        for start in range(0, len(events), 64 * _WORDS_AT_ONCE):
            block = events[start : start + 64 * _WORDS_AT_ONCE]
            block = np.pad(block, ((0, -len(block) % 64), (0, 0)))
            blocks.append(np.ascontiguousarray(np.packbits(block, axis=0).T).view(np.uint64))

        def count(part: int) -> None:
            sets, pairs = (
                slice(size * part // self._workers, size * (part + 1) // self._workers)
                for size in (len(self._counts), len(self._pairs))
            )
            for block in blocks:
                _count_sets(block, self._subsets[sets], self._counts[sets])
                _count_pairs(block, pairs.start, self._pairs[pairs])

        with ThreadPoolExecutor(self._workers) as threads:
            list(threads.map(count, range(self._workers)))

    def _pieces(self) -> Iterator[Estimates]:
        for places in self._places:
            for start in range(0, len(places), _SETS_AT_ONCE):
                shares = self._counts[places[start : start + _SETS_AT_ONCE]] / self.shots
                yield _estimates(np.insert(shares, 0, 1, axis=1), self.shots)

    def estimates(self) -> Estimates:
        return Estimates(*map(np.concatenate, zip(*self._pieces(), strict=True)))

    def correlated_pairs(self) -> tuple[Array, Array]:
        """Those that fire together more often than by chance, as (2, pairs), and for each the
        chance of one error that would explain it.
        """
        first, apart = np.nonzero(self._pairs[:, 1:])
        second, both = first + apart + 1, self._pairs[first, apart + 1]
        one, other = self.rates[first], self.rates[second]
        # The count is hypergeometric, whose tail this Poisson's bounds.
        tails = special.pdtrc(both - 1, one * other * self.shots)
        spread = np.abs((1 - 2 * one) * (1 - 2 * other)).clip(1e-12)
        chances = (1 - (1 + 4 * (both / self.shots - one * other).clip(0) / spread) ** -0.5) / 2
        is_clear = tails < _RISK / self._pairs.size
        return np.array([first, second])[:, is_clear], chances[is_clear]
