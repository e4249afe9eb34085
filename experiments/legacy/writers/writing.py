"""A memory experiment's text, for any kind of code and of schedule."""

import math

import stim

from homqec.algebra import gf2
from homqec.algebra.paulis import Pauli
from homqec.circuits.memory import Memory
from homqec.circuits.timetable import Timetable, listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code
from homqec.experiments.legacy.writers.css import CSSMemory
from homqec.experiments.legacy.writers.gauges import GaugeMemory
from homqec.experiments.legacy.writers.overlapped import OverlappedMemory, Stored
from homqec.experiments.legacy.writers.pauli import PauliMemory
from homqec.experiments.legacy.writers.rounds import AncillaRound, layers_of


def frozen_circuit(memory: Memory, table: Timetable | None) -> stim.Circuit:
    return stim.Circuit("\n".join(_Writer(**vars(memory)).lines(table)))


class _Writer(Memory):
    def lines(self, table: Timetable | None) -> list[str]:
        code, rounds, faulty = self.code, self.rounds, self.extraction == "direct"
        if table and not table.is_lockstep:
            return OverlappedMemory(self._stored(table), table, rounds).lines()
        if not isinstance(code, CSSCode):
            if self.gauges:
                return GaugeMemory(code, self.basis, self.extraction, self.gauges).lines(rounds)
            general = PauliMemory(code, self.basis, self.all_detectors)
            if table is None:
                return general.without_ancillas(rounds, faulty)
            return general.with_ancillas(layers_of(table), self.extraction, rounds)
        all_detectors = self.all_detectors or self.basis == "both"
        memory = CSSMemory(code, self.basis, all_detectors, table is not None)
        if table is None:
            return memory.without_ancillas(rounds, faulty)
        one = AncillaRound(code.n, memory.checks, layers_of(table), self.extraction.upper())
        return memory.with_ancillas(one, rounds)

    def _ends(self) -> tuple[list[Pauli], Pauli | None]:
        """The observables, and the basis of each qubit if they are prepared one by one."""
        code = self.code
        if not isinstance(code, CSSCode):
            general = PauliMemory(code, self.basis, self.all_detectors)
            return general.observables, general.product
        observables = [
            dict.fromkeys(qubits, letter)
            for letter, side in (("Z", code.lz), ("X", code.lx))
            if self.basis in ("both", letter.lower())
            for qubits in gf2.supports(side)
        ]
        product = dict.fromkeys(range(code.n), self.basis.upper())
        return observables, None if self.basis == "both" else product

    def _stored(self, table: Timetable) -> Stored:
        (observables, product), n = self._ends(), self.code.n
        checks = [own.check for own in table.measurements]
        tracked = [
            self.all_detectors or not product or c.items() <= product.items() for c in checks
        ]
        places = _places(self.code, checks)
        return Stored(n, observables, product, tracked, places[:n], places[n:])


def _places(code: Code, checks: list[Pauli]) -> list[list[int]]:
    """Of the qubits and then the checks: on the code's lattice and in its colours, if they fit."""
    count, frame = code.n + len(checks), code.structure.frame
    width = math.isqrt(count)
    places = [[index % width, index // width] for index in range(count)]
    listed = {frozenset(check.items()): row for row, check in enumerate(listed_checks(code))}
    rows = [listed.get(frozenset(check.items()), -1) for check in checks]
    if -1 in rows:
        return places
    if lattice := (frame.parent if frame else code).structure.lattice:
        faces = lattice.x_checks.tolist() + lattice.z_checks.tolist()
        places = [*lattice.qubits.tolist(), *(faces[row] for row in rows)]
    if isinstance(code, CSSCode) and (colors := code.face_colors) is not None:
        for index, row in enumerate(rows, code.n):  # Chromobius's convention.
            is_z, face = divmod(row, len(colors))
            places[index] = [*places[index], int(colors[face]) + 3 * is_z]
    return places
