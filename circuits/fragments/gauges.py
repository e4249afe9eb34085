"""A round of gauge measurements, whose results multiply to the stabilisers."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    Place,
    Result,
    delayed,
    needing_frames,
    product,
)
from homqec.circuits.fragments.rounds import Block, ancilla_round
from homqec.circuits.timetable import Timetable

_HEAVIEST_RELATION = 8


@dataclass(frozen=True)
class GaugeOrder:
    """Layers of generators that commute. Results are numbered through all the layers."""

    generators: gf2.Matrix  # With rows (x | z).
    layers: list[list[int]]
    results: list[list[int]]  # For each stabiliser, those that multiply to it.
    timetables: Sequence[Timetable] = ()  # For each layer, where it is measured through ancillas.


def _disjoint_steps(operators: Sequence[Pauli]) -> list[int]:
    """For each operator, the first step in which its qubits are free."""
    steps: list[int] = []
    taken: dict[int, set[int]] = defaultdict(set)
    for operator in operators:
        busy = set().union(*(taken[qubit] for qubit in operator))
        steps.append(min(set(range(len(busy) + 1)) - busy))
        for qubit in operator:
            taken[qubit].add(steps[-1])
    return steps


def gauge_layers(n: int, order: GaugeOrder, in_pairs: bool) -> Fragment:
    """One round, without its flows. `in_pairs` uses no qubit twice in a layer of the circuit."""
    generators, start = paulis.letters(order.generators), 0
    gates: dict[tuple[int, str], Sequence[int]] = {}
    measurements: list[Result] = []
    frames = [needing_frames([(range(n), 0, "Z", 1)])]
    for number, layer in enumerate(order.layers):
        operators = [generators[index] for index in layer]
        if order.timetables:  # The layers take turns with the same ancillas.
            part = ancilla_round(Block(n, operators, {}, {}), order.timetables[number], n)
        else:
            steps = _disjoint_steps(operators) if in_pairs else [0] * len(layer)
            products = zip(steps, map(product, operators), strict=True)
            part = Fragment(1 + max(steps), {}, [(step, "MPP", text) for step, text in products])
        gates |= {(start + at, name): qubits for (at, name), qubits in part.gates.items()}
        measurements += [(start + at, name, text) for at, name, text in part.measurements]
        frames.append(delayed(part.frames, start))
        start += part.duration
        frames.append(needing_frames([(range(n), start - 1, "Z", start + 1)]))
    return Fragment(max(start, 1), gates, measurements, (), np.vstack(frames), rounds=1)


def _relations(order: GaugeOrder) -> Iterator[list[int]]:
    """A few results of one layer each, whose generators multiply to the identity."""
    first = 0
    for layer in order.layers:
        rows = order.generators[layer]
        found = gf2.null_space(sparse.csr_matrix(rows[:, np.unique(rows.indices)].T))
        for relation in gf2.supports(found):
            if len(relation) <= _HEAVIEST_RELATION:
                yield [first + index for index in relation]
        first += len(layer)


def _repeats(order: GaugeOrder) -> Iterator[tuple[int, int]]:
    """Two results of one generator, with nothing between that disturbs it.

    Those of the round before are numbered below 0.
    """
    clashes = gf2.supports(paulis.clashes(order.generators, order.generators))
    results, latest = itertools.count(-sum(map(len, order.layers))), dict[int, int]()
    for layer in order.layers * 2:
        for generator, result in zip(layer, results, strict=False):
            if generator in latest and result >= 0:
                yield latest[generator], result
            latest[generator] = result
            for other in clashes[generator]:
                latest.pop(other, None)


class _Span:
    """Of sets of results, under symmetric difference. They are local, and so stay small."""

    def __init__(self) -> None:
        self._by_last: dict[int, set[int]] = {}

    def grows_by(self, results: Iterable[int]) -> bool:
        left = set(results)
        while left and (known := self._by_last.get(max(left))):
            left ^= known
        if left:
            self._by_last[max(left)] = left
        return bool(left)


def gauge_flows(block: Block, order: GaugeOrder, places: Sequence[Place], layer: int) -> list[Flow]:
    """The block's checks are the stabilisers that are not empty, and `places` are its qubits'.

    The detectors follow that `layer`: the stabilisers', the relations within a layer, and then the
    repeated results, within the round and across two.
    """
    results, generators = list(filter(None, order.results)), paulis.letters(order.generators)
    measured = [generators[index] for together in order.layers for index in together]
    flows, span, count = block.flows(results, [layer] * len(results)), _Span(), len(measured)
    for product_of in results:
        span.grows_by([*product_of, *(result - count for result in product_of)])
    repeats = list(_repeats(order))
    for chosen in (*_relations(order), *(pair for pair in repeats if pair[0] >= 0)):
        flows.append(Flow("", "", chosen, layer, places[min(measured[chosen[0]])]))
        span.grows_by(chosen)
        span.grows_by(result - count for result in chosen)
    for earlier, later in repeats:
        # A generator that is a stabiliser has this detector already.
        if earlier < 0 and span.grows_by((earlier, later)):
            operator, place = product(measured[later]), places[min(measured[later])]
            flows += [
                Flow(operator, "", [later], layer, place),
                Flow("", operator, [earlier + count]),
            ]
    return flows
