"""A memory experiment's text, for any kind of code and of schedule."""

import math
from dataclasses import dataclass

import stim

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.memory.css import CSSMemory
from homqec.circuits.memory.gauges import GaugeMemory
from homqec.circuits.memory.overlapped import OverlappedMemory, Stored
from homqec.circuits.memory.pauli import PauliMemory
from homqec.circuits.memory.rounds import AncillaRound
from homqec.circuits.schedules.timetable import GateSet, Order, Timetable, listed_checks
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code, StabilizerCode


@dataclass(frozen=True)
class Memory:
    """All but the schedule. The fields are those of `memory_circuit`, once checked."""

    code: Code
    rounds: int
    basis: str
    all_detectors: bool
    extraction: str
    by_gauges: bool = False

    @property
    def has_schedule(self) -> bool:
        return self.extraction in ("cx", "cz") and not self.by_gauges

    def of_gauges(self) -> GaugeMemory:
        """A stabiliser code's checks are its gauge generators."""
        code = self.code
        if isinstance(code, CSSCode):
            code = StabilizerCode(paulis.of_css(code.hx, code.hz), spec=code.spec)
        return GaugeMemory(code, self.basis, self.extraction)

    def circuit(self, order: Order | None) -> stim.Circuit:
        return stim.Circuit("\n".join(self.lines(order)))

    def lines(self, order: Order | None) -> list[str]:
        """`order` is None where there is no schedule."""
        if self.by_gauges:
            return self.of_gauges().lines(self.rounds)
        code, rounds, faulty = self.code, self.rounds, self.extraction == "direct"
        if isinstance(order, Timetable):
            gates = GateSet.of(code, self.extraction)
            return OverlappedMemory(self._stored(order), order, gates, rounds).lines()
        if not isinstance(code, CSSCode):
            general = PauliMemory(code, self.basis, self.all_detectors)
            if order is None:
                return general.without_ancillas(rounds, faulty)
            return general.with_ancillas(order, self.extraction, rounds)
        all_detectors = self.all_detectors or self.basis == "both"
        memory = CSSMemory(code, self.basis, all_detectors, order is not None)
        if order is None:
            return memory.without_ancillas(rounds, faulty)
        one = AncillaRound(code.n, memory.checks, order, self.extraction.upper())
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
