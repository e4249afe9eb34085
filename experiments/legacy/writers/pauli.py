"""Noiseless memory experiments for stabiliser and subsystem codes that are not CSS."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

from homqec.algebra import paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import Layers
from homqec.codes.stabilizers import PauliCode
from homqec.experiments.legacy.writers.rounds import (
    DATA_NOISE,
    factors,
    instruction,
    records,
    repeat,
    turn,
)


class PauliRound:
    """An ancilla in |+> for each check controls its letters: directly, or by CZ between turns.

    A qubit's frame is the letter that has been turned into Z on it, and Z where none is listed.
    """

    def __init__(self, n: int, checks: Mapping[int, Pauli], layers: Layers, gate: str) -> None:
        self.ancillas = range(n, n + len(checks))
        gates: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        needs: dict[int, Pauli] = defaultdict(dict)
        for ancilla, check, times in zip(self.ancillas, checks.values(), layers, strict=True):
            for qubit, layer in times.items():
                gates[layer]["CZ" if gate == "cz" else f"C{check[qubit]}"] += [ancilla, qubit]
                needs[layer][qubit] = check[qubit] if gate == "cz" else "Z"
        self._gates = [gates[layer] for layer in sorted(gates)]
        self._needs = [needs[layer] for layer in sorted(gates)]
        self.between = self._frames_for(0, {})

    def _frames_for(self, layer: int, final: Pauli) -> Pauli:
        frames = dict(final)
        for needs in reversed(self._needs[layer:]):
            frames |= needs
        return frames

    def lines(self, frames: Pauli, final: Pauli) -> list[str]:
        layers = [instruction("R", self.ancillas)]
        for layer, needs in enumerate([*self._needs, {}]):
            outer = layer in (0, len(self._needs))
            if outer or any(frames.get(qubit, "Z") != need for qubit, need in needs.items()):
                wanted, turns = self._frames_for(layer, final), defaultdict(list)
                for qubit in sorted(frames | wanted):
                    turns[turn(frames.get(qubit, "Z"), wanted.get(qubit, "Z"))].append(qubit)
                turns["H"] += self.ancillas if outer else ()
                layers.append(_instructions({g: own for g, own in turns.items() if g != "I"}))
                frames = wanted
            if needs:
                layers.append(_instructions(self._gates[layer]))
        measure = instruction("M", self.ancillas)
        return [line for layer in layers if layer for line in (*layer, "TICK")] + measure


def _instructions(targets: Mapping[str, list[int]]) -> list[str]:
    return [line for name, own in sorted(targets.items()) for line in instruction(name, own)]


class PauliMemory:
    """The pieces of the circuit's text. Every round measures `checks`, in that order."""

    def __init__(self, code: PauliCode, basis: str, all_detectors: bool) -> None:
        self.n, frame = code.n, code.structure.frame
        self.checks = {i: c for i, c in enumerate(paulis.letters(code.stabilizers)) if c}
        sides = {"z": [code.lz], "x": [code.lx], "both": [code.lz, code.lx]}[basis]
        self.observables = [operator for side in sides for operator in paulis.letters(side)]
        # With a CSS parent, one basis can be prepared and read qubit by qubit.
        self.product: Pauli | None = None
        self.readable = set(self.checks)
        if frame and basis != "both":
            own, other = "ZX" if basis == "z" else "XZ"
            product = dict.fromkeys(range(self.n), own) | dict.fromkeys(
                frame.turned.tolist(), other
            )
            self.product = product
            self.readable = {i for i, c in self.checks.items() if c.items() <= product.items()}
        self.tracked = set(self.checks) if all_detectors else self.readable
        count = self.n + code.stabilizers.shape[0]
        self.places = [[i % math.isqrt(count), i // math.isqrt(count)] for i in range(count)]
        if frame and (lattice := frame.parent.structure.lattice):
            groups = lattice.qubits, lattice.x_checks, lattice.z_checks
            self.places = [place for group in groups for place in group.tolist()]

    def _start(self, ancillas: bool) -> list[str]:
        used = [*range(self.n), *(self.n + row for row in self.checks if ancillas)]
        places = (self.places[index] for index in used)
        return [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y) in enumerate(places)]

    def _detector(self, row: int, offsets: Iterable[int]) -> str:
        x, y = self.places[self.n + row]
        return f"DETECTOR({x}, {y}, 0) {' '.join(records(offsets))}"

    def _detectors(self, rows: set[int], rounds_back: int) -> list[str]:
        count = len(self.checks)
        lines = [
            self._detector(row, [index - count * back for back in range(1, rounds_back + 1)])
            for index, row in enumerate(self.checks)
            if row in rows
        ]
        return [*lines, "SHIFT_COORDS(0, 0, 1)"]

    def _measured_directly(self, perfect: bool) -> list[str]:
        products = ("*".join(factors(check)) for check in self.checks.values())
        return instruction("MPP", products, perfect)

    def _bracketed(self, ancillas: bool, middle: list[str], last: list[str]) -> list[str]:
        """Between two perfect rounds, where the observables give the flips in between. `last` are
        the detectors of the second.
        """
        logicals = [
            f"OBSERVABLE_INCLUDE({index}) {' '.join(factors(operator))}"
            for index, operator in enumerate(self.observables)
        ]
        perfect, reset = self._measured_directly(True), instruction("R", range(self.n), True)
        opening = [*self._start(ancillas), *reset, *logicals, *perfect, "TICK"]
        return [*opening, *middle, *perfect, *last, *logicals]

    def without_ancillas(self, rounds: int, faulty: bool) -> list[str]:
        body = [*instruction(f"I[{DATA_NOISE}]", range(self.n)), "TICK"]
        if faulty:
            body += [*self._measured_directly(False), *self._detectors(self.tracked, 2), "TICK"]
        return self._bracketed(False, repeat(rounds, body), self._detectors(self.tracked, 2))

    def with_ancillas(self, layers: Layers, gate: str, rounds: int) -> list[str]:
        gates, outside = PauliRound(self.n, self.checks, layers, gate), self.product or {}

        def measure(first: bool = False, last: bool = False) -> list[str]:
            lines = gates.lines(*(outside if end else gates.between for end in (first, last)))
            known = (self.readable, 1) if first and self.product else (self.tracked, 2)
            return lines + self._detectors(*known) + ([] if last and self.product else ["TICK"])

        lines = measure(first=True, last=rounds == 1)
        if rounds > 1:
            lines += repeat(rounds - 2, measure()) + measure(last=True)
        if not self.product:
            return self._bracketed(True, lines, self._detectors(self.tracked, 2))
        n, count, data = self.n, len(self.checks), range(self.n)
        readout = [
            self._detector(row, [*(qubit - n for qubit in check), index - count - n])
            for index, (row, check) in enumerate(self.checks.items())
            if row in self.readable
        ]
        logicals = itertools.chain.from_iterable(
            instruction(f"OBSERVABLE_INCLUDE({index})", records(qubit - n for qubit in operator))
            for index, operator in enumerate(self.observables)
        )
        start = [*self._start(True), *instruction("R", data)]
        return [*start, *lines, *instruction("M", data), *readout, *logicals]
