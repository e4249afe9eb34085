"""How an experiment begins and ends: qubit by qubit in a basis, or with perfect rounds."""

from collections import defaultdict

from homqec.algebra.paulis import Pauli
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    Operation,
    listed,
    needing_frames,
    tagged,
)
from homqec.circuits.fragments.rounds import DIRECT_LAYERS, Block
from homqec.circuits.timetable import Timetable

_PERFECT_X = {"Z": "", "X": "X"}


def is_fixed(operator: Pauli, basis: Pauli) -> bool:
    """Whether preparing or reading each qubit in its `basis` tells the operator's value."""
    return operator.items() <= basis.items()


def _by_layer(name: str, layers: dict[int, int]) -> list[Operation]:
    qubits = defaultdict(list)
    for qubit, layer in layers.items():
        qubits[layer].append(qubit)
    return [(layer, name, listed(together)) for layer, together in qubits.items()]


def preparation(block: Block, basis: Pauli, table: Timetable | None) -> Fragment:
    """Each qubit as late as the rounds of `table` allow, or in step with aligned ancillas.

    Without a timetable it is perfect, and all qubits have one basis.
    """
    fixed = (index for index in block.detectors if is_fixed(block.checks[index], basis))
    flows = [Flow("", block.products[index]) for index in fixed]
    flows += [flow._replace(before="") for flow in block.kept]
    if table is None:
        name = tagged("R" + _PERFECT_X[basis[0]], perfect=True)
        return Fragment(1, [(0, name, listed(basis))], flows=flows)
    layers = dict.fromkeys(basis, table.first_reset)
    for qubit, ((first, frame), *_) in table.visits.items():
        latest = first - 1 - (frame != basis[qubit])
        layers[qubit] = min(latest, layers[qubit]) if table.is_aligned else latest
    frames = needing_frames((q, layer, basis[q], layer + 1) for q, layer in layers.items())
    return Fragment(0, _by_layer("R", layers), flows=flows, frames=frames)


def readout(block: Block, basis: Pauli, table: Timetable | None) -> Fragment:
    """The mirror image of `preparation`. Its detectors come after all those of the rounds."""
    name, layers, end = tagged("M" + _PERFECT_X[basis[0]], True), dict.fromkeys(basis, 0), 0
    frames = needing_frames()
    if table:  # Layers count from the end of the last round's period.
        name, end = "M", table.last_read - table.period
        layers = dict.fromkeys(basis, end)
        for qubit, (*_, (last, frame)) in table.visits.items():
            earliest = last + 1 + (frame != basis[qubit]) - table.period
            layers[qubit] = max(earliest, end) if table.is_aligned else earliest
        end = max(end, *layers.values())
        frames = needing_frames((q, layer, basis[q], layer + 1) for q, layer in layers.items())
    result_of = {qubit: index for index, qubit in enumerate(basis)}
    flows = [
        Flow(block.products[index], "", [result_of[q] for q in block.checks[index]], end, place)
        for index, place in block.detectors.items()
        if is_fixed(block.checks[index], basis)
    ]
    flows += [
        flow._replace(after="", results=[result_of[qubit] for qubit in operator], layer=end)
        for flow, operator in zip(block.kept, block.observables.values(), strict=True)
    ]
    measurements = [(layer, name, str(qubit)) for qubit, layer in layers.items()]
    return Fragment(0 if table else 1, (), measurements, flows, frames)


def probes(block: Block) -> tuple[Fragment, Fragment]:
    """Before and after all else, in the layers of two perfect rounds: Stim reads each observable's
    operator, and so gives its flips in between. The first resets the data, and fixes no check.
    """
    reset = (0, tagged("R", perfect=True), listed(range(block.n)))
    opening = [flow._replace(before="", is_probe=True) for flow in block.kept]
    closing = [flow._replace(after="", is_probe=True, layer=-DIRECT_LAYERS) for flow in block.kept]
    return Fragment(0, [reset], flows=opening), Fragment(0, flows=closing)


def margins(n: int, table: Timetable) -> tuple[Fragment, Fragment]:
    """What lies between a perfect round and the timetable's rounds, before and after them.

    Overlapped rounds take longer than their periods together. Each data qubit suffers one whole
    period for each round, with the basis change that would begin the next, and is spared the rest.
    """
    start, end, period = table.first_reset, table.last_read, table.period
    before, after, frames = defaultdict(list), defaultdict(list), []
    for qubit in range(n):
        visits = table.visits.get(qubit)
        first = max(start, min(visits[0][0] if visits else 0, end + 1 - period))
        last = max(first + period - 1, visits[-1][0] + 1 if visits else 0)
        for layer in range(start, first):
            before[layer].append(qubit)
        for layer in range(last + 1, end + 1):
            after[layer - period].append(qubit)
        if visits:
            frames.append((qubit, end + 1 - period, visits[0][1], end + 1 - period))
    opening, closing = (
        [(layer, tagged("I", perfect=True), listed(qubits)) for layer, qubits in spared.items()]
        for spared in (before, after)
    )
    return (
        Fragment(0, opening),
        Fragment(end + 2 - period, closing, frames=needing_frames(frames, perfect=True)),
    )
