"""Memory experiments that measure gauge generators, and multiply their results to stabilisers."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.fragments.gauges import GaugeOrder
from homqec.codes.stabilizers import PauliCode
from homqec.experiments.legacy.writers.pauli import PauliMemory, PauliRound
from homqec.experiments.legacy.writers.rounds import (
    DATA_NOISE,
    factors,
    instruction,
    layers_of,
    records,
    repeat,
)

_HEAVIEST_RELATION = 8


def _disjoint(layer: list[int], gauges: list[Pauli]) -> list[list[int]]:
    """The layer in steps that use no qubit twice."""
    steps: list[list[int]] = []
    taken: dict[int, set[int]] = defaultdict(set)
    for own in layer:
        busy = set().union(*(taken[qubit] for qubit in gauges[own]))
        step = min(set(range(len(steps) + 1)) - busy)
        steps += [[]] if step == len(steps) else []
        steps[step].append(own)
        for qubit in gauges[own]:
            taken[qubit].add(step)
    return steps


def _relations(rows: gf2.Matrix) -> list[list[int]]:
    """A few operators each, whose product is the identity."""
    found = gf2.null_space(sparse.csr_matrix(rows[:, np.unique(rows.indices)].T))
    return [own for own in gf2.supports(found) if len(own) <= _HEAVIEST_RELATION]


def _products(operators: list[Pauli]) -> list[str]:
    return instruction("MPP", ("*".join(factors(own)) for own in operators))


class GaugeMemory(PauliMemory):
    """Between two perfect measurements of the stabilisers. `extraction` is not "final"."""

    def __init__(self, code: PauliCode, basis: str, extraction: str, order: GaugeOrder) -> None:
        super().__init__(code, basis, True)
        self._rows, self._gauges = code.gauges, paulis.letters(code.gauges)
        self._extraction, self._order = extraction, order
        self._measured = [(layer, own) for layer, its in enumerate(order.layers) for own in its]
        self._steps = [
            (layer, step)
            for layer, own in enumerate(self._order.layers)
            for step in (_disjoint(own, self._gauges) if extraction == "pairs" else [own])
        ]
        places = [(layer, own) for layer, step in self._steps for own in step]
        self.count = len(places)
        self._offsets = {place: index - len(places) for index, place in enumerate(places)}

    @cached_property
    def _rounds(self) -> list[PauliRound]:
        """One for each layer. They take turns with the same ancillas."""
        return [
            PauliRound(self.n, dict(enumerate(table.checks)), layers_of(table), self._extraction)
            for table in self._order.timetables
        ]

    def round(self) -> list[str]:
        if self._extraction in ("cx", "cz"):
            return [line for own in self._rounds for line in (*own.lines({}, {}), "TICK")]
        steps = ([self._gauges[own] for own in step] for _, step in self._steps)
        lines = [line for own in steps for line in (*_products(own), "TICK")]
        strike = [*instruction(f"I[{DATA_NOISE}]", range(self.n)), "TICK"]
        return strike + lines if self._extraction == "direct" else lines

    def _results(self, row: int, later: int) -> list[int]:
        """Those that give a stabiliser, with so many `later` results."""
        return [self._offsets[self._measured[i]] - later for i in self._order.results[row]]

    @cached_property
    def _within_layers(self) -> list[str]:
        """Where generators of one layer depend on each other, so do their results."""
        lines = []
        for layer, own in enumerate(self._order.layers):
            for relation in _relations(self._rows[own]):
                x, y = self.places[min(self._gauges[own[relation[0]]], default=0)]
                offsets = records(self._offsets[layer, own[index]] for index in relation)
                lines.append(f"DETECTOR({x}, {y}, 0) {' '.join(offsets)}")
        return lines

    def _compared(self, first: bool) -> Iterator[str]:
        for index, row in enumerate(self.checks):
            perfect = [index - len(self.checks) - self.count]
            before = perfect if first else self._results(row, self.count)
            yield self._detector(row, self._results(row, 0) + before)
        yield from (*self._within_layers, "SHIFT_COORDS(0, 0, 1)")

    def lines(self, rounds: int) -> list[str]:
        one, count = self.round(), len(self.checks)
        middle = [*one, *self._compared(True), *repeat(rounds - 1, [*one, *self._compared(False)])]
        last = [
            self._detector(row, [index - count, *self._results(row, count)])
            for index, row in enumerate(self.checks)
        ]
        return self._bracketed(False, middle, last)
