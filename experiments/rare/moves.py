"""Random moves among sets of faults, each in detailed balance with the noise.

Fault i happens a Poisson number of times, with mean `rates[i]`, and two occurrences cancel. That is
the same noise as a flip with chance (1 - exp(-2 rate)) / 2, and no move need look for repeats.

A set is a row of int32: its size, and then its faults in any order.
"""

from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array, inline, kernel, signed

# These gave the least variance for their time on surface codes.
_REGROUPINGS = 12
_REDRAWS = 0.5


class Graph(NamedTuple):
    """Which faults fire which detectors, both ways, as compressed rows."""

    starts: Array  # Of each fault's bits: its detectors, and then its observables.
    bits: Array
    degrees: Array  # How many of them are detectors.
    detector_starts: Array
    detector_faults: Array
    hashes: Array  # Of each fault's bits. That of a sum is the XOR.
    slots: Array  # Faults by hash, with linear probing; -1 where empty.
    usual: Array  # The packed bits that are set without any fault.


class Noise(NamedTuple):
    rates: Array
    running: Array  # Sums of `rates`, from 0.
    detector_running: Array  # Sums of `rates[detector_faults]`, from 0.

    @staticmethod
    def of(graph: Graph, rates: Array) -> "Noise":
        by_detector = rates[graph.detector_faults]
        return Noise(rates, np.append(0, np.cumsum(rates)), np.append(0, np.cumsum(by_detector)))


@inline
def _below(random: np.random.Generator, count: int) -> int:
    return int(random.random() * count)


@inline
def _place(running: Array, low: int, high: int, value: float) -> int:
    """The i from `low` up to `high` with running[i] <= value < running[i + 1]."""
    while high - low > 1:
        middle = (low + high) >> 1
        if running[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@inline
def _neighbour(graph: Graph, noise: Noise, fault: int, random: np.random.Generator) -> int:
    """One of the faults at a random detector of this one, in proportion to their rates."""
    detector = graph.bits[graph.starts[fault] + _below(random, graph.degrees[fault])]
    low, high = graph.detector_starts[detector], graph.detector_starts[detector + 1]
    sums = noise.detector_running
    value = sums[low] + random.random() * (sums[high] - sums[low])
    return int(graph.detector_faults[_place(sums, low, high, value)])


@inline
def _neighbour_chance(graph: Graph, noise: Noise, fault: int, other: int) -> float:
    """The chance that `_neighbour` gives `other`."""
    total = 0.0
    for detector in graph.bits[graph.starts[fault] : graph.starts[fault] + graph.degrees[fault]]:
        for place in range(graph.starts[other], graph.starts[other] + graph.degrees[other]):
            if graph.bits[place] == detector:
                sums, starts = noise.detector_running, graph.detector_starts
                total += 1 / max(sums[starts[detector + 1]] - sums[starts[detector]], 1e-300)
    return float(total * noise.rates[other] / max(graph.degrees[fault], 1))


@inline
def _sum_of(graph: Graph, one: int, other: int) -> int:
    """The fault that does what these two do together, or -1."""
    wanted, mask = graph.hashes[one] ^ graph.hashes[other], len(graph.slots) - 1
    slot = wanted & mask
    while graph.slots[slot] >= 0 and graph.hashes[graph.slots[slot]] != wanted:
        slot = (slot + 1) & mask
    return int(graph.slots[slot])


@inline
def _regroup(graph: Graph, noise: Noise, row: Array, random: np.random.Generator) -> None:
    """Split a fault in two, or merge two. The decoder cannot tell, and so need not be asked."""
    size, rates = row[0], noise.rates
    if not size:
        return
    at = 1 + _below(random, size)
    if random.random() < 0.5:
        whole = row[at]
        if graph.degrees[whole] and size + 1 < len(row):
            piece = _neighbour(graph, noise, whole, random)
            rest = _sum_of(graph, whole, piece)
            if rest >= 0:
                back = rates[whole] * (size + 1) * _neighbour_chance(graph, noise, whole, piece)
                if random.random() * back < rates[piece] * rates[rest]:
                    row[0], row[at], row[size + 1] = size + 1, rest, piece
    elif size > 1:
        other = 1 + (at + _below(random, size - 1)) % size
        rest, piece = row[at], row[other]
        whole = _sum_of(graph, rest, piece)
        if whole >= 0:
            back = rates[whole] * size * _neighbour_chance(graph, noise, whole, piece)
            if random.random() * rates[piece] * rates[rest] < back:
                row[at] = whole
                row[0], row[other] = size - 1, row[size]


@inline
def _shift(graph: Graph, noise: Noise, row: Array, hops: int, random: np.random.Generator) -> bool:
    """Move one fault from neighbour to neighbour. Returns whether it ends elsewhere."""
    if not row[0]:
        return False
    at = 1 + _below(random, row[0])
    first = fault = signed(row[at])
    for _ in range(hops if graph.degrees[first] else 0):
        other = _neighbour(graph, noise, fault, random)
        if random.random() * graph.degrees[other] < graph.degrees[fault]:
            fault = other
    row[at] = fault
    return bool(fault != first)


@inline
def _redraw(noise: Noise, row: Array, share: float, random: np.random.Generator) -> bool:
    """Draw a run of consecutive faults afresh. Returns whether any came or went.

    Faults are in the order of their detectors, so a run often misses those that make a set fail.
    """
    count, sums = len(noise.rates), noise.running
    first, length = _below(random, count), max(1, int(share * count))
    size = 0
    for at in range(1, row[0] + 1):
        if (row[at] - first) % count >= length:
            size += 1
            row[size] = row[at]
    changed = size != row[0]
    for low, high in ((first, min(first + length, count)), (0, max(first + length - count, 0))):
        value = sums[low] - np.log1p(-random.random())
        while value < sums[high]:
            if size + 1 == len(row):
                return False
            size, changed = size + 1, True
            row[size] = _place(sums, low, high, value)
            value -= np.log1p(-random.random())
    row[0] = size
    return bool(changed)


@kernel
def effects(graph: Graph, sets: Array) -> Array:
    """For each set, its packed detectors and then observables."""
    packed = np.empty((len(sets), len(graph.usual)), dtype=np.uint8)
    for index in range(len(sets)):
        for byte in range(len(graph.usual)):
            packed[index, byte] = graph.usual[byte]
        for at in range(1, sets[index, 0] + 1):
            fault = sets[index, at]
            for place in range(graph.starts[fault], graph.starts[fault + 1]):
                packed[index, graph.bits[place] >> 3] ^= 1 << (graph.bits[place] & 7)
    return packed


@kernel
def propose(
    graph: Graph, noise: Noise, sets: Array, trials: Array, random: np.random.Generator
) -> Array:
    """Regroup each set, and try a change to it. Returns whose changes fill the first `trials`."""
    owners, count = np.empty(len(sets), dtype=np.int64), 0
    for index in range(len(sets)):
        row, trial = sets[index], trials[count]
        for _ in range(_REGROUPINGS):
            _regroup(graph, noise, row, random)
        for at in range(row[0] + 1):
            trial[at] = row[at]
        if random.random() < _REDRAWS:
            changed = _redraw(noise, trial, random.random() / 2, random)
        else:
            changed = _shift(graph, noise, trial, 1 + _below(random, 2), random)
        if changed:
            owners[count] = index
            count += 1
    return owners[:count]
