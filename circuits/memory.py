"""Noiseless memory experiments."""

import math
from collections.abc import Iterable

import stim

from homqec.algebra import gf2
from homqec.circuits.pauli_memory import PauliMemory
from homqec.circuits.rounds import (
    DATA_NOISE,
    AncillaRound,
    Check,
    direct_round,
    instruction,
    records,
    repeat,
)
from homqec.circuits.strategies import require_schedule, schedule_for
from homqec.codes.css import CSSCode
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import as_code
from homqec.codes.stabilizers import Code, PauliCode
from homqec.core.errors import InputError, choice, integer
from homqec.core.files import PathLike

BASES = ("z", "x", "both")
DETECTOR_SETS = ("basis", "all")
MAX_ROUNDS = 1_000_000


def resolve_rounds(code: Code, rounds: int | str) -> int:
    """A number of rounds. "d" is the distance, or its upper bound where only bounds are known."""
    if rounds == "d":
        return reproducible_distance(code).upper
    if isinstance(rounds, str):
        raise InputError(f'rounds must be a whole number or "d", not {rounds!r}.')
    return integer("rounds", rounds, 1, MAX_ROUNDS)


def memory_circuit(
    code: Code | str,
    *,
    rounds: int | str = "d",
    basis: str = "z",
    schedule: PathLike = "auto",
    detectors: str = "basis",
    extraction: str = "cx",
) -> stim.Circuit:
    """A noiseless circuit that stores all k logical qubits while measuring the checks.

    Args:
        basis: "z" or "x" prepares and reads out the data in that basis, with k observables. "both"
            tracks the k logical Z and then the k logical X operators between two perfect rounds.
            A code that is not CSS has those two rounds in every basis, unless it is an `xzzx` code.
        schedule: "auto", "coloring", or the path of a JSON file.
        detectors: "basis" declares those of the measured basis alone, "all" those of both.
        extraction: "cx" or "cz" uses ancillas and that gate; "direct" measures Pauli products;
            "final" measures nothing before the perfect readout, as code-capacity noise does.

    >>> memory_circuit("toric(d=3)").num_qubits
    36
    """
    choice("basis", basis, BASES)
    choice("detectors", detectors, DETECTOR_SETS)
    require_schedule(schedule)
    choice("extraction", extraction, ("cx", "cz", "direct", "final"))
    code = as_code(code)
    if code.k == 0:
        raise InputError(
            f"{code.spec} has no logical qubits (k = 0), so there is nothing to store."
        )
    if extraction == "final" and rounds not in ("d", 1):
        raise InputError(
            f"rounds={rounds!r} needs noise with faulty measurements, such as phenomenological or "
            "sd6. Code-capacity noise strikes once: leave rounds out."
        )
    count = 1 if extraction == "final" else resolve_rounds(code, rounds)
    if not isinstance(code, CSSCode):
        parts = PauliMemory(code, basis, detectors == "all")
        return stim.Circuit("\n".join(_beyond_css(parts, code, count, schedule, extraction)))
    memory = _Memory(code, basis, detectors == "all" or basis == "both", extraction in ("cx", "cz"))
    if memory.has_ancillas:
        gates = AncillaRound(
            code.n, memory.checks, schedule_for(code, schedule), extraction.upper()
        )
        return stim.Circuit("\n".join(memory.with_ancillas(gates, count)))
    return stim.Circuit("\n".join(memory.without_ancillas(count, extraction == "direct")))


def _beyond_css(
    memory: PauliMemory, code: PauliCode, rounds: int, schedule: PathLike, extraction: str
) -> list[str]:
    if extraction not in ("cx", "cz"):
        return memory.without_ancillas(rounds, extraction == "direct")
    if code.gauge:
        raise InputError(
            f"{code.spec} is a subsystem code, and those have no circuit-level noise here. Use "
            "code-capacity or phenomenological noise."
        )
    return memory.with_ancillas(schedule_for(code, schedule), extraction, rounds)


class _Memory:
    """The parts of the circuit's text. Every round measures `checks`, in that order."""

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
            coordinates.append(int(colors[check.row]) + 3 * (check.pauli == "Z"))
        return f"DETECTOR({', '.join(map(str, coordinates))}) {' '.join(records(offsets))}"

    def _round_detectors(self, first: bool) -> list[str]:
        """The first round is compared with the reset, which fixes the measured basis alone."""
        count = len(self.checks)
        known = self.basis.upper() if first and self.basis != "both" else self.tracked * (not first)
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
                previous = [index - count - n] * after_round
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
        total = rounds + 2 * both

        def measure(first: bool = False, last: bool = False) -> list[str]:
            start, end = outside if first else between, outside if last else between
            lines = gates.lines(start, end, perfect=both and (first or last))
            return lines + self._round_detectors(first) + ["TICK"] * (not last)

        lines = [*self._coordinates(), *instruction("R", self.data, both)]
        lines += self._both_logicals() if both else []
        lines += measure(first=True, last=total == 1)
        if total > 1:
            lines += repeat(total - 2, measure()) + measure(last=True)
        return lines + (self._both_logicals() if both else self._readout("M", True, perfect=False))
