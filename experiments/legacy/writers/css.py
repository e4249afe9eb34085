"""The text of a CSS code's memory experiment."""

import math
from collections.abc import Iterable

from homqec.algebra import gf2
from homqec.codes.css import CSSCode
from homqec.experiments.legacy.writers.rounds import (
    DATA_NOISE,
    AncillaRound,
    Check,
    direct_round,
    instruction,
    records,
    repeat,
)


class CSSMemory:
    """The pieces of the circuit's text. Every round measures `checks`, in that order."""

    def __init__(self, code: CSSCode, basis: str, all_detectors: bool, has_ancillas: bool) -> None:
        self.code, self.basis, self.has_ancillas = code, basis, has_ancillas
        self.data = range(code.n)
        self.tracked = "XZ" if all_detectors else basis.upper()
        self.checks = [
            Check(pauli, row, qubits)
            for pauli, side in (("X", code.hx), ("Z", code.hz))
            for row, qubits in enumerate(gf2.supports(side))
            if qubits and (has_ancillas or pauli in self.tracked)
        ]
        self.places = self._places()

    def _places(self) -> list[list[int]]:
        """Coordinates of the data qubits and then of the checks."""
        if lattice := self.code.structure.lattice:
            sides = {"X": lattice.x_checks.tolist(), "Z": lattice.z_checks.tolist()}
            return [*lattice.qubits.tolist(), *(sides[c.pauli][c.row] for c in self.checks)]
        count = self.code.n + len(self.checks)
        width = math.isqrt(count)
        return [[index % width, index // width] for index in range(count)]

    def _coordinates(self) -> list[str]:
        places = self.places if self.has_ancillas else self.places[: self.code.n]
        return [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(places)]

    def _detector(self, index: int, offsets: Iterable[int]) -> str:
        check, colors = self.checks[index], self.code.face_colors
        coordinates = [*self.places[self.code.n + index], 0]
        if colors is not None:  # Chromobius's convention for a check's basis and colour.
            coordinates.append(int(colors[check.row]) + (3 if check.pauli == "Z" else 0))
        return f"DETECTOR({', '.join(map(str, coordinates))}) {' '.join(records(offsets))}"

    def _round_detectors(self, first: bool) -> list[str]:
        """The first round is compared with the reset, which fixes the measured basis alone."""
        count = len(self.checks)
        known = self.tracked
        if first:
            known = "" if self.basis == "both" else self.basis.upper()
        lines = [
            self._detector(index, [index - count] if first else [index - count, index - 2 * count])
            for index, check in enumerate(self.checks)
            if check.pauli in known
        ]
        return [*lines, "SHIFT_COORDS(0, 0, 1)"]

    def _readout(self, gate: str, after_round: bool, perfect: bool) -> list[str]:
        n, count = self.code.n, len(self.checks)
        lines = instruction(gate, self.data, perfect)
        for index, check in enumerate(self.checks):
            if check.pauli == self.basis.upper():
                previous = [index - count - n] if after_round else []
                lines.append(self._detector(index, [q - n for q in check.qubits] + previous))
        for index, qubits in enumerate(
            gf2.supports(self.code.lz if self.basis == "z" else self.code.lx)
        ):
            lines += instruction(f"OBSERVABLE_INCLUDE({index})", records(q - n for q in qubits))
        return lines

    def _both_logicals(self) -> list[str]:
        """Included once before the noise and once after, these give the flips in between."""
        operators = [
            [f"{pauli}{qubit}" for qubit in qubits]
            for pauli, side in (("Z", self.code.lz), ("X", self.code.lx))
            for qubits in gf2.supports(side)
        ]
        return [f"OBSERVABLE_INCLUDE({i}) {' '.join(terms)}" for i, terms in enumerate(operators)]

    def without_ancillas(self, rounds: int, faulty: bool) -> list[str]:
        def measure(first: bool, perfect: bool) -> list[str]:
            return [*direct_round(self.checks, perfect), *self._round_detectors(first), "TICK"]

        in_x, both, bracketed = self.basis == "x", self.basis == "both", len(self.tracked) == 2
        strike = [*instruction(f"I[{DATA_NOISE}]", self.data), "TICK"]
        lines = [*self._coordinates(), *instruction("RX" if in_x else "R", self.data, True), "TICK"]
        lines += self._both_logicals() if both else []
        lines += measure(first=True, perfect=True) if bracketed else []
        lines += strike
        if faulty:
            lines += measure(first=not bracketed, perfect=False)
            lines += repeat(rounds - 1, strike + measure(first=False, perfect=False))
        lines += measure(first=False, perfect=True) if bracketed else []
        if both:
            return lines + self._both_logicals()
        return lines + self._readout("MX" if in_x else "M", faulty or bracketed, perfect=True)

    def with_ancillas(self, gates: AncillaRound, rounds: int) -> list[str]:
        # The data are reset beside the first round's ancillas and read beside the last round's.
        both = self.basis == "both"
        outside, between = (
            set(self.data) if self.basis == "x" else set(),
            gates.turned_between_rounds,
        )
        total = rounds + 2 if both else rounds

        def measure(first: bool = False, last: bool = False) -> list[str]:
            start, end = outside if first else between, outside if last else between
            lines = gates.lines(start, end, perfect=both and (first or last))
            return lines + self._round_detectors(first) + ([] if last else ["TICK"])

        lines = [*self._coordinates(), *instruction("R", self.data, both)]
        lines += self._both_logicals() if both else []
        lines += measure(first=True, last=total == 1)
        if total > 1:
            lines += repeat(total - 2, measure()) + measure(last=True)
        return lines + (self._both_logicals() if both else self._readout("M", True, perfect=False))
