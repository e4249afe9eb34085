"""Layers of commuting gauge generators whose results multiply to each stabiliser.

The results of some generators give their product if each commutes with the product of those before
it (Suchara, Bravyi and Terhal, "Constructions and noise threshold of topological subsystem codes").
Whatever else is measured meanwhile must commute with that partial product too.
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
from homqec.circuits.timetable import in_lockstep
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
        return sorted({own for qubit in qubits for own in self.on_qubit[qubit]})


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
    for own in allowed:
        word, used = reduced(generators.words[own], frozenset([own]))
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
        within = [own for own in near if generators.qubits[own] <= support]
        if (found := _sum_among(generators, target, within)) is not None:
            return found
        support = support.union(*(generators.qubits[own] for own in near))


def _halves(generators: _Generators, factors: frozenset[int]) -> list[Steps] | None:
    """Each connected piece in two commuting halves, which can be measured in either order."""
    side: dict[int, int] = {}
    pieces = []
    for first in sorted(factors):
        if first in side:
            continue
        side[first], piece = 0, [first]
        for own in piece:
            for other in sorted(generators.clashes[own] & factors):
                if other not in side:
                    side[other] = 1 - side[own]
                    piece.append(other)
                elif side[other] == side[own]:
                    return None
        pieces.append([frozenset(own for own in piece if side[own] == half) for half in (0, 1)])
    return pieces


def _in_turn(generators: _Generators, factors: frozenset[int]) -> tuple[Steps | None, bool]:
    """Take away generators that commute with what is left, until nothing is. Others may be used
    twice on the way. Also says whether every way was tried.
    """
    target = 0
    for own in factors:
        target ^= generators.words[own]
    waiting, before = [(len(factors), 0, target, factors)], {target: (target, -1)}
    while waiting and len(before) < _MOST_STATES and 0 not in before:
        _, depth, word, left = heapq.heappop(waiting)
        odd, qubits = generators.against(left), {q for own in left for q in generators.qubits[own]}
        for own in generators.around(qubits):
            if own not in odd and (after := word ^ generators.words[own]) not in before:
                before[after] = word, own
                heapq.heappush(waiting, (len(left ^ {own}), depth + 1, after, left ^ {own}))
    if 0 not in before:
        return None, not waiting
    steps: Steps = []
    word = 0
    while word != target:
        word, own = before[word]
        if steps and own not in steps[-1] and not generators.clashes[own] & steps[-1]:
            steps[-1] |= {own}
        else:
            steps.append(frozenset([own]))
    return steps, True


class _Recipe(NamedTuple):
    """Pieces that each give their own product, with their steps forwards or backwards."""

    pieces: list[Steps]
    factors: frozenset[int]

    @property
    def length(self) -> int:
        return max((len(steps) for steps in self.pieces), default=0)


def _recipes(code: PauliCode, generators: _Generators) -> Iterator[_Recipe]:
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
        yield _Recipe(pieces, factors)


class _Layers:
    def __init__(self, generators: _Generators) -> None:
        self._generators = generators
        self.measured: dict[int, set[int]] = defaultdict(set)
        self._barred: dict[int, set[int]] = defaultdict(set)

    def _spoilers(self, steps: Steps) -> Iterator[frozenset[int]]:
        """For each step, what anticommutes with its generators or with the product before it."""
        partial: frozenset[int] = frozenset()
        for step in steps:
            yield partial.union(*(self._generators.clashes[own] for own in step))
            partial ^= self._generators.against(step)

    def _cost(self, steps: Steps, start: int) -> float:
        """How many measurements it adds."""
        for layer, (step, spoilers) in enumerate(
            zip(steps, self._spoilers(steps), strict=True), start
        ):
            if step & self._barred[layer] or spoilers & self.measured[layer]:
                return np.inf
        return sum(len(step - self.measured[layer]) for layer, step in enumerate(steps, start))

    def _at(self, recipe: _Recipe, start: int) -> tuple[float, list[Steps]]:
        total, chosen = 0.0, []
        for steps in recipe.pieces:
            cost, turn = min((self._cost(steps[::turn], start), -turn) for turn in (1, -1))
            total += cost
            chosen.append(steps[::-turn])
            if total == np.inf:
                break
        return total, chosen

    def add(self, recipe: _Recipe) -> list[tuple[int, int]]:
        """Where it needs the fewest new layers, and then the fewest new measurements."""
        depth = 1 + max((layer for layer, own in self.measured.items() if own), default=-1)
        options = ((start, *self._at(recipe, start)) for start in range(depth + 1))
        start, _, chosen = min(
            (own for own in options if own[1] < np.inf),
            key=lambda own: (max(own[0] + recipe.length, depth), own[1]),
        )
        results = []
        for steps in chosen:
            for layer, (step, spoilers) in enumerate(
                zip(steps, self._spoilers(steps), strict=True), start
            ):
                self.measured[layer] |= step
                self._barred[layer] |= spoilers
                results += [(layer, own) for own in sorted(step)]
        return results


def _outwards(recipes: Sequence[_Recipe], seed: int) -> Iterator[int]:
    """Next is the one that shares generators with most of those before it, as in colouring a map.
    Under every other seed, those of several pieces all come first.
    """
    users, chance = defaultdict(list), random.Random(seed)
    for index, recipe in enumerate(recipes):
        for own in recipe.factors:
            users[own].append(index)
    ties, neighbours = [chance.random() for _ in recipes], [0] * len(recipes)

    def rank(index: int) -> tuple[bool, int, int, float, int]:
        is_later = bool(seed % 2) and len(recipes[index].pieces) < 2
        return is_later, -neighbours[index], -len(recipes[index].factors), ties[index], index

    waiting, done = sorted(map(rank, range(len(recipes)))), set()
    while waiting:
        if (index := heapq.heappop(waiting)[-1]) not in done:
            done.add(index)
            yield index
            for other in {o for own in recipes[index].factors for o in users[own]} - done:
                neighbours[other] += 1
                heapq.heappush(waiting, rank(other))


def _packed(generators: _Generators, recipes: Sequence[_Recipe], seed: int) -> GaugeOrder:
    layers = _Layers(generators)
    results = {index: layers.add(recipes[index]) for index in _outwards(recipes, seed)}
    used = {layer: sorted(its) for layer, its in sorted(layers.measured.items()) if its}
    measured = ((layer, generator) for layer, its in used.items() for generator in its)
    number = {place: index for index, place in enumerate(measured)}
    products = [[number[place] for place in results[row]] for row in range(len(recipes))]
    return GaugeOrder(generators.rows, list(used.values()), products)


_found: dict[str, GaugeOrder] = {}


def gauge_order(code: PauliCode, extraction: str = "direct") -> GaugeOrder:
    """With the fewest layers, and then measurements, of some seeded tries."""
    if code.fingerprint not in _found:
        generators = _Generators(code)
        recipes = list(_recipes(code, generators))
        tries = np.clip(_WORK // max(sum(len(own.factors) for own in recipes), 1), 2, _MOST_TRIES)
        orders = (_packed(generators, recipes, seed) for seed in range(tries))
        _found[code.fingerprint] = min(
            orders, key=lambda own: (len(own.layers), sum(map(len, own.layers)))
        )
    order = _found[code.fingerprint]
    if extraction not in ("cx", "cz"):
        return order
    letters = paulis.letters(code.gauges)
    layers = ([letters[generator] for generator in layer] for layer in order.layers)
    tables = [in_lockstep(layer, in_turn(layer).x, extraction, is_css=False) for layer in layers]
    return replace(order, timetables=tables)
