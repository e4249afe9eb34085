"""A logical operation between rounds of its code, as a list of fragments.

The data qubits come first, then any edges, and then the ancillas.
"""

import math
from dataclasses import dataclass, replace

import stim

from homqec.algebra.paulis import Pauli
from homqec.circuits.compile import compile_circuit
from homqec.circuits.fragments import ends, logic
from homqec.circuits.fragments.fragment import Fragment, Place, product
from homqec.circuits.fragments.rounds import Block, ancilla_round, data_noise, direct_round
from homqec.circuits.memory import Memory
from homqec.circuits.seams import Seams
from homqec.circuits.timetable import Timetable, listed_checks
from homqec.codes.merging.cone import Cone
from homqec.codes.merging.operators import commuting
from homqec.codes.transversal import TransversalGate
from homqec.core.lazy import importing


def measured_checks(memory: Memory, table: Timetable | None) -> list[Pauli]:
    return table.checks if table else list(filter(None, listed_checks(memory.code)))


@dataclass(frozen=True)
class _Layout:
    """On a made-up grid."""

    first_ancilla: int
    checks: int

    @property
    def places(self) -> list[Place]:
        width = math.isqrt(count := self.first_ancilla + self.checks)
        return [(index % width, index // width) for index in range(count)]

    def block(self, n: int, checks: list[Pauli], observables: dict[int, Pauli]) -> Block:
        places = self.places[self.first_ancilla :][: len(checks)]
        return Block(n, checks, dict(enumerate(places)), observables)

    def round(self, block: Block, table: Timetable | None) -> list[Fragment]:
        if table:
            return [ancilla_round(block, table, self.first_ancilla)]
        return [data_noise(block.n), direct_round(block, perfect=False)]


def _in_basis(block: Block, basis: str) -> Pauli:
    return dict.fromkeys(range(block.n), basis.upper())


def _begun(
    layout: _Layout, block: Block, table: Timetable | None, basis: str, rounds: int
) -> Seams:
    seams, one = Seams(), layout.round(block, table)
    if basis == "both":
        seams.add([ends.probes(block)[0], replace(direct_round(block, perfect=True), rounds=0)])
        seams.add(ends.margins(block.n, table, one[0])[:1] if table else [], times=bool(table))
    else:
        seams.add([ends.preparation(block, _in_basis(block, basis), table)])
    seams.add(one, rounds)
    return seams


def _ended(
    seams: Seams, layout: _Layout, block: Block, table: Timetable | None, basis: str
) -> stim.Circuit:
    if basis == "both":
        one = layout.round(block, table)
        seams.add(ends.margins(block.n, table, one[0])[1:] if table else [], times=bool(table))
        seams.add([direct_round(block, perfect=True), ends.probes(block)[1]])
    else:
        seams.add([ends.readout(block, _in_basis(block, basis), table)])
    places = layout.places if table else layout.places[: layout.first_ancilla]
    with importing():  # Like an import, it makes many objects and no garbage.
        return compile_circuit(seams.steps, places)


def measurement_circuit(
    memory: Memory,
    table: Timetable | None,
    cone: Cone,
    merged_table: Timetable | None,
    before: int,
    after: int,
) -> stim.Circuit:
    """The merge lasts the memory's rounds. The cone is built on the checks that `table` measures.

    Observable 0 is the outcome, and the others are the memory's that commute with the operator.
    """
    n, operator, letter = memory.code.n, cone.base.operator, cone.edge_letter
    layout = _Layout(cone.n, len(cone.checks))
    kept = dict(enumerate(commuting(memory.observables, operator, n), logic.OUTCOME + 1))
    first = layout.block(n, cone.base.checks, {logic.OUTCOME: operator, **kept})
    merged = layout.block(cone.n, cone.checks, {i: cone.extended(o) for i, o in kept.items()})
    last = replace(first, observables=kept)

    seams = _begun(layout, first, table, memory.basis, before)
    *noise, measuring = layout.round(merged, merged_table)
    vertices = range(len(first.checks), len(first.checks) + len(operator))
    opening = [
        logic.merge(first, merged, letter, merged_table),
        *noise,
        logic.with_outcome(measuring, product(operator), vertices),
    ]
    seams.wait_for(opening, for_results=False)
    seams.add(opening)
    seams.add([*noise, measuring], memory.rounds - 1)
    seams.add([logic.split(merged, last, letter, merged_table)])
    seams.wait_for(one := layout.round(last, table))
    seams.add(one, after)
    return _ended(seams, layout, last, table, memory.basis)


def gate_circuit(
    memory: Memory,
    table: Timetable | None,
    gate: TransversalGate,
    rounds: list[int],
    is_apart: bool = True,
) -> stim.Circuit:
    """The gate comes between each two of these numbers of rounds. The memory is of its code.

    If it `is_apart`, it shares no layer with the readouts and resets of aligned ancillas.
    """
    checks, basis = measured_checks(memory, table), memory.basis
    layout = _Layout(memory.code.n, len(checks))
    block = layout.block(memory.code.n, checks, dict(enumerate(memory.observables)))
    seams = _begun(layout, block, table, basis, rounds[0])
    is_apart = not table or (is_apart and table.is_aligned)
    earliest = table.last_read + 1 - table.period if table else 0

    def ready(qubit: int, frame: str) -> int:
        return max(seams.ready(qubit, frame), earliest) if is_apart else seams.ready(qubit, frame)

    for count in rounds[1:]:
        images = gate.images(list(block.observables.values()))
        old, block = block, replace(block, observables=dict(enumerate(images)))
        has_cx = not table or table.gates.gate != "cz"
        seams.add([acting := logic.transversal(gate, old, block, has_cx, ready)])
        over = max(layer for layer, _ in acting.gates) + 1 - (table.first_reset if table else 0)
        seams.wait_for(one := layout.round(block, table), at_least=over if is_apart else None)
        seams.add(one, count)
        basis = {"z": "x", "x": "z"}.get(basis, basis) if "H" in gate.gates else basis
    return _ended(seams, layout, block, table, basis)
