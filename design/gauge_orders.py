"""Layers of commuting gauge generators whose results multiply to each stabiliser.

The results of some generators give their product if each commutes with the product of those before
it (Suchara, Bravyi and Terhal, "Constructions and noise threshold of topological subsystem codes").
Whatever else is measured meanwhile must commute with that partial product too.

1. Each stabiliser is written as a short product of the generators on or near its support.
2. Its factors are ordered. If the graph of their anticommutations is bipartite, each connected
   piece takes two steps, in either order. Otherwise a best-first search peels off the factors.
3. The stabilisers' steps are packed greedily into shared layers, neighbours first, each where it
   needs the fewest new layers and then the fewest new measurements. The best of a few seeds stays.

The limits on that work were chosen to keep it to seconds, and are not fitted.
"""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from homqec.algebra import gf2, paulis
from homqec.circuits.fragments.gauges import GaugeOrder
from homqec.circuits.timetable import GATES, in_lockstep
from homqec.codes.stabilizers import PauliCode
from homqec.core.errors import InputError, shorten
from homqec.design.lockstep.pauli import in_turn

Steps: TypeAlias = list[frozenset[int]]  # Generators that are measured together, in turn.

_MOST_STATES = 20_000
_MOST_TRIES, _WORK = 24, 100_000  # The second is in generators placed, over all tries.


class NoOrderError(InputError):
    """The gauge results cannot be made to give a stabiliser."""


class _Generators:
    """Operators are integers with a bit for each column of (x | z)."""

    def __init__(self, code: PauliCode) -> None:
        self.rows, self.words = code.gauges, list(map(_word, gf2.supports(code.gauges)))
        self.clashes = list(map(frozenset, gf2.supports(paulis.clashes(self.rows, self.rows))))
        self.qubits = list(map(frozenset, paulis.letters(self.rows)))
        self.on_qubit = gf2.supports((paulis.numbered(self.rows) > 0).T)

    def against(self, factors: frozenset[int]) -> frozenset[int]:
        """Those that anticommute with the product."""
        odd: set[int] = set()
        for factor in factors:
            odd ^= self.clashes[factor]
        return frozenset(odd)

    def around(self, qubits: set[int]) -> list[int]:
        return sorted({generator for qubit in qubits for generator in self.on_qubit[qubit]})


def _word(columns: Sequence[int]) -> int:
    return sum(1 << column for column in columns)


def _sum_among(generators: _Generators, target: int, allowed: list[int]) -> frozenset[int] | None:
    """A short one. Generators that depend on others then make it shorter while they can."""
    pivots: dict[int, tuple[int, frozenset[int]]] = {}

    def reduced(word: int, used: frozenset[int]) -> tuple[int, frozenset[int]]:
        while known := pivots.get(word.bit_length()):
            word, used = word ^ known[0], used ^ known[1]
        return word, used

    relations = []
    for generator in allowed:
        word, used = reduced(generators.words[generator], frozenset([generator]))
        if word:
            pivots[word.bit_length()] = word, used
        else:
            relations.append(used)
    left, factors = reduced(target, frozenset())
    while not left and (shorter := [r for r in relations if len(factors ^ r) < len(factors)]):
        factors ^= shorter[0]
    return None if left else factors


def _factors(generators: _Generators, target: int, support: set[int]) -> frozenset[int]:
    """From the generators within its support, or else ever further around it."""
    while True:
        near = generators.around(support)
        within = [generator for generator in near if generators.qubits[generator] <= support]
        if (found := _sum_among(generators, target, within)) is not None:
            return found
        support = support.union(*(generators.qubits[generator] for generator in near))


def _halves(generators: _Generators, factors: frozenset[int]) -> list[Steps] | None:
    """Each connected piece in two commuting halves, which can be measured in either order."""
    side: dict[int, int] = {}
    pieces = []
    for first in sorted(factors):
        if first in side:
            continue
        side[first], piece = 0, [first]
        for generator in piece:
            for other in sorted(generators.clashes[generator] & factors):
                if other not in side:
                    side[other] = 1 - side[generator]
                    piece.append(other)
                elif side[other] == side[generator]:
                    return None
        pieces.append(
            [
                frozenset(generator for generator in piece if side[generator] == half)
                for half in (0, 1)
            ]
        )
    return pieces


def _in_turn(generators: _Generators, factors: frozenset[int]) -> tuple[Steps | None, bool]:
    """Take away generators that commute with what is left, until nothing is. Others may be used
    twice on the way. Also says whether every way was tried.
    """
    target = 0
    for generator in factors:
        target ^= generators.words[generator]
    waiting, before = [(len(factors), 0, target, factors)], {target: (target, -1)}
    while waiting and len(before) < _MOST_STATES and 0 not in before:
        _, depth, word, left = heapq.heappop(waiting)
        odd, qubits = (
            generators.against(left),
            {q for generator in left for q in generators.qubits[generator]},
        )
        for generator in generators.around(qubits):
            if generator not in odd and (after := word ^ generators.words[generator]) not in before:
                before[after] = word, generator
                heapq.heappush(
                    waiting, (len(left ^ {generator}), depth + 1, after, left ^ {generator})
                )
    if 0 not in before:
        return None, not waiting
    steps: Steps = []
    word = 0
    while word != target:
        word, generator = before[word]
        if steps and generator not in steps[-1] and not generators.clashes[generator] & steps[-1]:
            steps[-1] |= {generator}
        else:
            steps.append(frozenset([generator]))
    return steps, True


class _Ordering(NamedTuple):
    """Pieces that each give their generator product, with their steps forwards or backwards."""

    pieces: list[Steps]
    factors: frozenset[int]

    @property
    def length(self) -> int:
        return max((len(steps) for steps in self.pieces), default=0)


def _orderings(code: PauliCode, generators: _Generators) -> Iterator[_Ordering]:
    listed = zip(gf2.supports(code.stabilizers), paulis.letters(code.stabilizers), strict=True)
    for row, (columns, letters) in enumerate(listed):
        factors = _factors(generators, _word(columns), set(letters))
        pieces = _halves(generators, factors)
        if pieces is None:
            steps, is_sure = _in_turn(generators, factors)
            if steps is None:
                text = shorten(" ".join(f"{letter}{qubit}" for qubit, letter in letters.items()))
                raise NoOrderError(
                    f"No order of the gauge measurements of {code.spec} "
                    f"{'gives' if is_sure else 'was found to give'} stabiliser {row} (counted from "
                    f"0), {text}: each must commute with the product of those before it."
                )
            pieces = [steps]
        if not any(steps[1:] and steps[1] for steps in pieces):
            pieces = [steps[:1] for steps in pieces]
        yield _Ordering(pieces, factors)


class _Layers:
    def __init__(self, generators: _Generators) -> None:
        self._generators = generators
        self.measured: dict[int, set[int]] = defaultdict(set)
        self._kept_out: dict[int, set[int]] = defaultdict(set)

    def _forbidden(self, steps: Steps) -> Iterator[frozenset[int]]:
        """For each step, what anticommutes with its generators or with the product before it."""
        partial: frozenset[int] = frozenset()
        for step in steps:
            yield partial.union(*(self._generators.clashes[generator] for generator in step))
            partial ^= self._generators.against(step)

    def _cost(self, steps: Steps, start: int) -> float:
        """How many measurements it adds."""
        for layer, (step, forbidden) in enumerate(
            zip(steps, self._forbidden(steps), strict=True), start
        ):
            if step & self._kept_out[layer] or forbidden & self.measured[layer]:
                return np.inf
        return sum(len(step - self.measured[layer]) for layer, step in enumerate(steps, start))

    def _at(self, ordering: _Ordering, start: int) -> tuple[float, list[Steps]]:
        total, chosen = 0.0, []
        for steps in ordering.pieces:
            cost, is_reversed = min(
                (self._cost(steps, start), 0), (self._cost(steps[::-1], start), 1)
            )
            total += cost
            chosen.append(steps[::-1] if is_reversed else steps)
            if total == np.inf:
                break
        return total, chosen

    def add(self, ordering: _Ordering) -> list[tuple[int, int]]:
        """Where it needs the fewest new layers, and then the fewest new measurements."""
        depth = 1 + max((layer for layer, its in self.measured.items() if its), default=-1)
        options = ((start, *self._at(ordering, start)) for start in range(depth + 1))
        start, _, chosen = min(
            (option for option in options if option[1] < np.inf),
            key=lambda option: (max(option[0] + ordering.length, depth), option[1]),
        )
        results = []
        for steps in chosen:
            for layer, (step, forbidden) in enumerate(
                zip(steps, self._forbidden(steps), strict=True), start
            ):
                self.measured[layer] |= step
                self._kept_out[layer] |= forbidden
                results += [(layer, generator) for generator in sorted(step)]
        return results


def _outwards(orderings: Sequence[_Ordering], seed: int) -> Iterator[int]:
    """Next is the one that shares generators with most of those before it, as in colouring a map.
    Under every other seed, those of several pieces all come first.
    """
    users, shuffling = defaultdict(list), random.Random(seed)
    for index, ordering in enumerate(orderings):
        for generator in ordering.factors:
            users[generator].append(index)
    ties, neighbours = [shuffling.random() for _ in orderings], [0] * len(orderings)

    def rank(index: int) -> tuple[bool, int, int, float, int]:
        is_later = bool(seed % 2) and len(orderings[index].pieces) < 2
        return is_later, -neighbours[index], -len(orderings[index].factors), ties[index], index

    waiting, done = sorted(map(rank, range(len(orderings)))), set()
    while waiting:
        if (index := heapq.heappop(waiting)[-1]) not in done:
            done.add(index)
            yield index
            for other in {
                o for generator in orderings[index].factors for o in users[generator]
            } - done:
                neighbours[other] += 1
                heapq.heappush(waiting, rank(other))


def _packed(generators: _Generators, orderings: Sequence[_Ordering], seed: int) -> GaugeOrder:
    layers = _Layers(generators)
    results = {index: layers.add(orderings[index]) for index in _outwards(orderings, seed)}
    used = {layer: sorted(its) for layer, its in sorted(layers.measured.items()) if its}
    measured = ((layer, generator) for layer, its in used.items() for generator in its)
    number = {place: index for index, place in enumerate(measured)}
    products = [[number[place] for place in results[row]] for row in range(len(orderings))]
    return GaugeOrder(generators.rows, list(used.values()), products)


_found: dict[str, GaugeOrder] = {}


def gauge_order(code: PauliCode, extraction: str = "direct", native_x: bool = False) -> GaugeOrder:
    """With the fewest layers, and then measurements, of some seeded tries."""
    if code.fingerprint not in _found:
        generators = _Generators(code)
        orderings = list(_orderings(code, generators))
        tries = np.clip(
            _WORK // max(sum(len(ordering.factors) for ordering in orderings), 1), 2, _MOST_TRIES
        )
        orders = (_packed(generators, orderings, seed) for seed in range(tries))
        _found[code.fingerprint] = min(
            orders, key=lambda order: (len(order.layers), sum(map(len, order.layers)))
        )
    order = _found[code.fingerprint]
    if extraction not in GATES:
        return order
    letters = paulis.letters(code.gauges)
    layers = ([letters[generator] for generator in layer] for layer in order.layers)
    tables = [
        in_lockstep(layer, in_turn(layer).x, extraction, is_css=False, native_x=native_x)
        for layer in layers
    ]
    return replace(order, timetables=tables)
