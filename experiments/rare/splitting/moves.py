"""Metropolis steps among failing sets of faults.

Each proposal is in detailed balance with the Poisson noise, so a step need only reject the sets
that do not fail. A `row` is one set, as in `shared/fault_sets.py`.
"""

from typing import NamedTuple

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array, inline, kernel, signed
from homqec.experiments.rare.shared.model import DecodedModel

SNAPSHOTS = 8  # Of each particle in a walk.
_SPLITS_OR_MERGES = 12  # Tried before each proposal.
_REDRAW_SHARE = 0.5  # Of the proposals; the others move one fault.


def _hash_table(hashes: Array) -> Array:
    """The index of each hash, in a table with linear probing; -1 where it is empty."""
    slots = np.full(1 << (4 * len(hashes)).bit_length(), -1, dtype=np.int32)
    waiting, wanted = np.arange(len(hashes)), hashes
    while len(waiting):
        wanted = wanted % len(slots)
        is_free = slots[wanted] < 0
        slots[wanted[is_free]] = waiting[is_free]
        is_displaced = slots[wanted] != waiting
        waiting, wanted = waiting[is_displaced], wanted[is_displaced] + 1
    return slots


class FaultGraph(NamedTuple):
    """Which faults fire which detectors, both ways, as compressed rows."""

    fault_starts: Array  # (faults + 1,)
    fault_detectors: Array
    degrees: Array  # (faults,): how many detectors each fires.
    detector_starts: Array  # (detectors + 1,)
    detector_faults: Array
    hashes: Array  # (faults,): of each one's detectors and observables. That of a sum is the XOR.
    slots: Array  # The faults by hash.

    @staticmethod
    def of(faults: Errors) -> "FaultGraph":
        by_fault, by_detector = faults.detectors.sorted_indices(), faults.detectors.T.tocsr()
        hashes = gf2.row_hashes(faults.effects).view(np.int64)
        return FaultGraph(
            by_fault.indptr.astype(np.int32),
            by_fault.indices.astype(np.int32),
            gf2.row_weights(by_fault).astype(np.int32),
            by_detector.indptr.astype(np.int32),
            by_detector.indices.astype(np.int32),
            hashes,
            _hash_table(hashes),
        )


class RateTables(NamedTuple):
    """One level's rates, with the running sums from 0 by which faults are drawn."""

    rates: Array  # (faults,)
    cumulative: Array  # (faults + 1,)
    cumulative_by_detector: Array  # Of the rates in the order of `FaultGraph.detector_faults`.

    @staticmethod
    def of(graph: FaultGraph, rates: Array) -> "RateTables":
        by_detector = np.append(0, np.cumsum(rates[graph.detector_faults]))
        return RateTables(rates, np.append(0, np.cumsum(rates)), by_detector)


@inline
def _random_below(random: np.random.Generator, count: int) -> int:
    return int(random.random() * count)


@inline
def _bisect(cumulative: Array, low: int, high: int, value: float) -> int:
    """The i from `low` up to `high` with cumulative[i] <= value < cumulative[i + 1]."""
    while high - low > 1:
        middle = (low + high) >> 1
        if cumulative[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@inline
def _draw_neighbour(
    graph: FaultGraph, noise: RateTables, fault: int, random: np.random.Generator
) -> int:
    """One of the faults at a random detector of this one, in proportion to their rates."""
    entry = graph.fault_starts[fault] + _random_below(random, graph.degrees[fault])
    detector, cumulative = graph.fault_detectors[entry], noise.cumulative_by_detector
    low, high = graph.detector_starts[detector], graph.detector_starts[detector + 1]
    value = cumulative[low] + random.random() * (cumulative[high] - cumulative[low])
    return int(graph.detector_faults[_bisect(cumulative, low, high, value)])


@inline
def _neighbour_chance(graph: FaultGraph, noise: RateTables, fault: int, neighbour: int) -> float:
    """The chance that `_draw_neighbour` gives `neighbour` for `fault`."""
    total, starts = 0.0, graph.fault_starts
    for detector in graph.fault_detectors[starts[fault] : starts[fault + 1]]:
        for entry in range(starts[neighbour], starts[neighbour + 1]):
            if graph.fault_detectors[entry] == detector:
                low, high = graph.detector_starts[detector], graph.detector_starts[detector + 1]
                cumulative = noise.cumulative_by_detector
                total += 1 / max(cumulative[high] - cumulative[low], 1e-300)
    return float(total * noise.rates[neighbour] / max(graph.degrees[fault], 1))


@inline
def _sum_of(graph: FaultGraph, one: int, other: int) -> int:
    """The fault that flips what these two flip together, or -1."""
    wanted, mask = graph.hashes[one] ^ graph.hashes[other], len(graph.slots) - 1
    slot = wanted & mask
    while graph.slots[slot] >= 0 and graph.hashes[graph.slots[slot]] != wanted:
        slot = (slot + 1) & mask
    return int(graph.slots[slot])


@inline
def _split_or_merge(
    graph: FaultGraph, noise: RateTables, row: Array, random: np.random.Generator
) -> None:
    """Replace a fault by two with the same sum, or two by one. The syndrome stays the same.

    A split of `whole` into `piece` and `rest`, which leaves n faults, is accepted with the ratio
    λ(piece) λ(rest) / (λ(whole) n P(piece is drawn for whole)), and a merge with its inverse.
    """
    size, rates = row[0], noise.rates
    if not size:
        return
    column = 1 + _random_below(random, size)
    if random.random() < 0.5:
        whole = row[column]
        if graph.degrees[whole] and size + 1 < len(row):
            piece = _draw_neighbour(graph, noise, whole, random)
            rest = _sum_of(graph, whole, piece)
            if rest >= 0:
                merged = rates[whole] * (size + 1) * _neighbour_chance(graph, noise, whole, piece)
                if random.random() * merged < rates[piece] * rates[rest]:
                    row[0], row[column], row[size + 1] = size + 1, rest, piece
    elif size > 1:
        other_column = 1 + (column + _random_below(random, size - 1)) % size
        rest, piece = row[column], row[other_column]
        whole = _sum_of(graph, rest, piece)
        if whole >= 0:
            merged = rates[whole] * size * _neighbour_chance(graph, noise, whole, piece)
            if random.random() * rates[piece] * rates[rest] < merged:
                row[column] = whole
                row[0], row[other_column] = size - 1, row[size]


@inline
def _move_fault(
    graph: FaultGraph, noise: RateTables, row: Array, hops: int, random: np.random.Generator
) -> bool:
    """Take one fault through `hops` Metropolis steps among neighbours. Returns whether it moved."""
    if not row[0]:
        return False
    column = 1 + _random_below(random, row[0])
    first = fault = signed(row[column])
    for _ in range(hops if graph.degrees[first] else 0):
        neighbour = _draw_neighbour(graph, noise, fault, random)
        if random.random() * graph.degrees[neighbour] < graph.degrees[fault]:
            fault = neighbour
    row[column] = fault
    return bool(fault != first)


@inline
def _redraw(noise: RateTables, row: Array, share: float, random: np.random.Generator) -> bool:
    """A Gibbs step on a cyclic range with this share of all faults. Returns whether `row` changed.

    Faults are in the order of their detectors, so a range often misses those that make a set fail.
    """
    count, cumulative = len(noise.rates), noise.cumulative
    first, length = _random_below(random, count), max(1, int(share * count))
    size = 0
    for column in range(1, row[0] + 1):
        if (row[column] - first) % count >= length:
            size += 1
            row[size] = row[column]
    changed = size != row[0]
    for low, high in ((first, min(first + length, count)), (0, max(first + length - count, 0))):
        arrival = cumulative[low] - np.log1p(-random.random())  # Of a Poisson process.
        while arrival < cumulative[high]:
            if size + 1 == len(row):
                return False
            size, changed = size + 1, True
            row[size] = _bisect(cumulative, low, high, arrival)
            arrival -= np.log1p(-random.random())
    row[0] = size
    return bool(changed)


@kernel
def propose(
    graph: FaultGraph, noise: RateTables, sets: Array, proposals: Array, random: np.random.Generator
) -> Array:
    """Split and merge each set's faults in place, and propose a change that the decoder must judge.

    Args:
        sets: (particles, 1 + capacity).
        proposals: of the same shape. Its first rows get the proposals that differ from their set.

    Returns:
        For each of those rows, the index of its set.
    """
    proposers, count = np.empty(len(sets), dtype=np.int64), 0
    for particle in range(len(sets)):
        row, proposal = sets[particle], proposals[count]
        for _ in range(_SPLITS_OR_MERGES):
            _split_or_merge(graph, noise, row, random)
        for column in range(row[0] + 1):
            proposal[column] = row[column]
        if random.random() < _REDRAW_SHARE:
            changed = _redraw(noise, proposal, random.random() / 2, random)
        else:
            changed = _move_fault(graph, noise, proposal, 1 + _random_below(random, 2), random)
        if changed:
            proposers[count] = particle
            count += 1
    return proposers[:count]


class FailureWalk:
    """The Markov chain on a model's failing sets."""

    def __init__(self, model: DecodedModel) -> None:
        self.model, self._graph = model, FaultGraph.of(model.faults)

    def run(self, rates: Array, sets: Array, steps: int, random: np.random.Generator) -> Array:
        """Move failing `sets` in place. Returns snapshots: (sets, SNAPSHOTS, 1 + capacity)."""
        noise, proposals, snapshots = RateTables.of(self._graph, rates), sets.copy(), []
        for _ in range(SNAPSHOTS):
            for _ in range(steps // SNAPSHOTS):
                proposers = propose(self._graph, noise, sets, proposals, random)
                accepted = np.flatnonzero(self.model.flips(proposals[: len(proposers)]))
                sets[proposers[accepted]] = proposals[accepted]
            snapshots.append(sets.copy())
        return np.stack(snapshots, axis=1)
