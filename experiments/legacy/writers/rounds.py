"""One round of check measurements, as lines of Stim text."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import stim

from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import Layers, Timetable

NOISELESS = "noiseless"  # The tag of instructions that noise models leave alone.
DATA_NOISE = "data_noise"  # The tag of the identity gate that marks where data qubits suffer.
_ONTO_Z = {"X": "H", "Y": "C_XYZ", "Z": "I"}  # The gate that turns each letter into Z.


class Check(NamedTuple):
    pauli: str
    row: int
    qubits: list[int]


def layers_of(table: Timetable) -> Layers:
    return [own.layers for own in table.measurements]


def instruction(name: str, targets: Iterable[object], perfect: bool = False) -> list[str]:
    """The line for an instruction, or none if it has no targets."""
    written = " ".join(map(str, targets))
    tag = f"[{NOISELESS}]" if perfect else ""
    return [f"{name}{tag} {written}"] if written else []


def repeat(count: int, body: list[str]) -> list[str]:
    return [f"REPEAT {count} {{", *body, "}"] if count > 1 else body * count


def records(offsets: Iterable[int]) -> list[str]:
    return [f"rec[{offset}]" for offset in offsets]


@cache
def turn(old: str, new: str) -> str:
    """The one gate that undoes the turn of one letter into Z, and turns another into Z."""
    undone, done = (stim.Tableau.from_named_gate(_ONTO_Z[letter]) for letter in (old, new))
    wanted = undone.inverse().then(done)
    gates = (
        own for own in stim.gate_data().values() if own.is_unitary and own.is_single_qubit_gate
    )
    return str(next(gate.name for gate in gates if gate.tableau == wanted))


def factors(operator: Pauli) -> list[str]:
    return [f"{letter}{qubit}" for qubit, letter in operator.items()]


def direct_round(checks: list[Check], perfect: bool) -> list[str]:
    """Measure each check as a Pauli product, without ancillas."""
    products = ("*".join(f"{check.pauli}{q}" for q in check.qubits) for check in checks)
    return instruction("MPP", products, perfect)


class AncillaRound:
    """Rounds with an ancilla for each check, from H, Z-basis resets and measurements, and CX or CZ.

    A data qubit is "turned" while an H is outstanding on it. With CZ gates it must be turned to
    meet an X check, so layers of H are put between the two-qubit layers where that is needed.
    """

    def __init__(self, n: int, checks: list[Check], layers: Layers, gate: str) -> None:
        self._gate = gate
        self.ancillas = range(n, n + len(checks))
        self._turned_ancillas = []
        pairs: dict[int, list[int]] = defaultdict(list)
        needs: dict[int, dict[int, bool]] = defaultdict(dict)
        for ancilla, check, times in zip(self.ancillas, checks, layers, strict=True):
            is_x = check.pauli == "X"
            if is_x or gate == "CZ":
                self._turned_ancillas.append(ancilla)
            for qubit, layer in times.items():
                pairs[layer] += [ancilla, qubit] if is_x else [qubit, ancilla]
                needs[layer][qubit] = is_x and gate == "CZ"
        self._pairs = [pairs[layer] for layer in sorted(pairs)]
        self._needs = [needs[layer] for layer in sorted(pairs)]
        self.turned_between_rounds = self._turned_for(0, set())

    def _turned_for(self, layer: int, finally_turned: set[int]) -> set[int]:
        """The data qubits that are turned for their next gate from `layer` on."""
        next_need = dict.fromkeys(finally_turned, True)
        for needs in reversed(self._needs[layer:]):
            next_need |= needs
        return {qubit for qubit, turned in next_need.items() if turned}

    def lines(self, turned: set[int], finally_turned: set[int], perfect: bool) -> list[str]:
        """From the ancillas' reset to their measurement, with no TICK before or after."""
        layers = [instruction("R", self.ancillas, perfect)]
        for layer, needs in enumerate([*self._needs, {}]):
            outer = layer in (0, len(self._needs))
            if outer or any((qubit in turned) != need for qubit, need in needs.items()):
                wanted = self._turned_for(layer, finally_turned)
                targets = sorted(turned ^ wanted) + (self._turned_ancillas if outer else [])
                layers.append(instruction("H", targets, perfect))
                turned = wanted
            if needs:
                layers.append(instruction(self._gate, self._pairs[layer], perfect))
        measure = instruction("M", self.ancillas, perfect)
        return [line for layer in layers if layer for line in (*layer, "TICK")] + measure
