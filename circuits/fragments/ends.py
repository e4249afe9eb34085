"""How an experiment begins and ends: qubit by qubit in a basis, or with perfect rounds."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from homqec.algebra.paulis import Pauli
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    needing_frames,
    tagged,
)
from homqec.circuits.fragments.rounds import DIRECT_LAYERS, Block
from homqec.circuits.timetable import Timetable
from homqec.core.jit import Array

_Key = TypeVar("_Key")


def is_fixed(operator: Pauli, basis: Pauli) -> bool:
    """Whether preparing or reading each qubit in its `basis` tells the operator's value."""
    return operator.items() <= basis.items()


def _grouped(keys: Iterable[tuple[int, _Key]]) -> dict[_Key, list[int]]:
    qubits = defaultdict(list)
    for qubit, key in keys:
        qubits[key].append(qubit)
    return qubits


def _frames(basis: Pauli, table: Timetable, visit: int) -> Pauli:
    """The frame of each qubit at its reset or readout, given that of its first or last `visit`.

    In Z, those need the qubit's letter as the frame. In X they suit the frame that an H would undo.
    """
    if not table.gates.native_x:
        return basis
    visited = {qubit: visits[visit][1] for qubit, visits in table.visits.items()}
    return {q: basis[q] if (frame := visited.get(q, "Z")) == "Y" else frame for q in basis}


def _named(name: str, letter: str, frame: str) -> str:
    return name if letter == frame else f"{name}X"


def _in_frames(frames: Pauli, layers: dict[int, int]) -> Array:
    alike = _grouped([(qubit, (layer, frames[qubit])) for qubit, layer in layers.items()])
    return needing_frames((qs, layer, frame, layer + 1) for (layer, frame), qs in alike.items())


def _perfect(name: str, basis: Pauli) -> str:
    return tagged(name + basis[0].replace("Z", ""), perfect=True)


def resets(basis: Pauli, table: Timetable) -> Fragment:
    """Each qubit as late as the rounds of `table` allow, or in step with aligned ancillas."""
    layers, frames = dict.fromkeys(basis, table.first_reset), _frames(basis, table, 0)
    for qubit in () if table.is_lockstep else basis.keys() & table.visits.keys():
        first, frame = table.visits[qubit][0]
        latest = first - 1 - (frame != frames[qubit])
        layers[qubit] = min(latest, layers[qubit]) if table.is_aligned else latest
    gates = _grouped((q, (layers[q], _named("R", basis[q], frames[q]))) for q in layers)
    return Fragment(0, gates, frames=_in_frames(frames, layers))


def reads(basis: Pauli, table: Timetable) -> tuple[Fragment, int]:
    """The mirror image of `resets`, and the layer that follows all results, the rounds' too.

    Layers count from the end of the last round's period.
    """
    end = table.last_read - table.period
    layers, frames = dict.fromkeys(basis, end), _frames(basis, table, -1)
    for qubit in () if table.is_lockstep else basis.keys() & table.visits.keys():
        last, frame = table.visits[qubit][-1]
        earliest = last + 1 + (frame != frames[qubit]) - table.period
        layers[qubit] = max(earliest, end) if table.is_aligned else earliest
    measurements = [(layers[q], _named("M", basis[q], frames[q]), str(q)) for q in layers]
    fragment = Fragment(0, {}, measurements, frames=_in_frames(frames, layers))
    return fragment, max([end, *layers.values()])


def preparation(block: Block, basis: Pauli, table: Timetable | None) -> Fragment:
    """Without a timetable it is perfect, and all qubits have one basis."""
    fixed = (index for index in block.detectors if is_fixed(block.checks[index], basis))
    flows = [Flow("", block.products[index]) for index in fixed]
    flows += [flow._replace(before="") for flow in block.kept]
    if table is None:
        return Fragment(1, {(0, _perfect("R", basis)): list(basis)}, flows=flows)
    return replace(resets(basis, table), flows=flows)


def readout(block: Block, basis: Pauli, table: Timetable | None) -> Fragment:
    """The mirror image of `preparation`, for a basis that lists the qubits in order."""
    perfect = Fragment(0, {}, [(0, _perfect("M", basis), str(qubit)) for qubit in basis])
    fragment, end = reads(basis, table) if table else (perfect, 0)
    flows = [
        Flow(block.products[index], "", list(block.checks[index]), end, place)
        for index, place in block.detectors.items()
        if is_fixed(block.checks[index], basis)
    ]
    flows += [
        flow._replace(after="", results=list(operator), layer=end)
        for flow, operator in zip(block.kept, block.observables.values(), strict=True)
    ]
    return replace(fragment, flows=flows)


def probes(block: Block) -> tuple[Fragment, Fragment]:
    """Before and after all else, in the layers of two perfect rounds: Stim reads each observable's
    operator, and so gives its flips in between. The first resets the data, and fixes no check.
    """
    reset = {(0, tagged("R", perfect=True)): range(block.n)}
    opening = [flow._replace(before="", is_probe=True) for flow in block.kept]
    closing = [flow._replace(after="", is_probe=True, layer=-DIRECT_LAYERS) for flow in block.kept]
    return Fragment(0, reset, flows=opening), Fragment(0, flows=closing)


def margins(n: int, table: Timetable, rounds: Fragment) -> tuple[Fragment, Fragment]:
    """What lies between a perfect round and the timetable's `rounds`, before and after them.

    Overlapped rounds take longer than their periods together. Each data qubit suffers one whole
    period for each round, with the basis change that would begin the next, and is spared the rest.
    """
    start, end, period = table.first_reset, table.last_read, table.period
    before, after, spared = defaultdict(list), defaultdict(list), tagged("I", perfect=True)
    for qubit in () if table.is_lockstep else range(n):
        visits = table.visits.get(qubit)
        first = max(start, min(visits[0][0] if visits else 0, end + 1 - period))
        last = max(first + period - 1, visits[-1][0] + 1 if visits else 0)
        for layer in range(start, first):
            before[layer, spared].append(qubit)
        for layer in range(last + 1, end + 1):
            after[layer - period, spared].append(qubit)
    by_layer = rounds.frames[np.argsort(rounds.frames[:, 1])]
    frames = by_layer[np.unique(by_layer[:, 0], return_index=True)[1]]  # Each qubit's first.
    frames[:, [1, 3]], frames[:, 4] = end + 1 - period, True
    return Fragment(0, before), Fragment(end + 2 - period, after, frames=frames)
