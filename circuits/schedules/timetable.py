"""Schedules in which each ancilla has its own reset and readout, so that rounds may overlap.

A data qubit's *frame* is the letter that one-qubit gates have turned into Z on it. A CX from the
data to a plain ancilla needs the check's letter as the frame. So does a CZ with a *turned* ancilla,
which has an H after its reset and before its readout. Between two gates that need different frames,
the qubit needs a free layer.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.circuits.schedules.schedule import Schedule
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code


class Coupling(NamedTuple):
    name: str
    frame: str
    from_ancilla: bool  # Whether the ancilla is the control.


@dataclass(frozen=True)
class GateSet:
    gate: str  # "cx" or "cz".
    controls_any: bool  # Whether CY and CZ come with CX, as for codes that are not CSS.

    @staticmethod
    def of(code: Code, gate: str) -> "GateSet":
        return GateSet(gate, not (isinstance(code, CSSCode) or code.structure.frame))

    def coupling(self, letter: str, turned: bool) -> Coupling:
        if self.gate == "cz":
            return Coupling("CZ", letter, True)
        if not turned:
            return Coupling("CX", letter, False)
        if self.controls_any:
            return Coupling(f"C{letter}", "Z", True)
        return Coupling("CX", "Z" if letter == "X" else "X", True)


@dataclass(frozen=True)
class Measurement:
    """One check in the first round."""

    check: Pauli
    layers: dict[int, int]  # Of its gate on each qubit.
    reset: int
    read: int
    turned: bool

    def shifted(self, by: int) -> "Measurement":
        layers = {qubit: layer + by for qubit, layer in self.layers.items()}
        return replace(self, layers=layers, reset=self.reset + by, read=self.read + by)


@dataclass(frozen=True)
class Timetable:
    """Each round repeats the one before, `period` layers later."""

    measurements: tuple[Measurement, ...]
    period: int

    @property
    def depth(self) -> int:
        """How many layers of a period have two-qubit gates."""
        return len({t % self.period for own in self.measurements for t in own.layers.values()})

    @property
    def is_aligned(self) -> bool:
        """Whether all ancillas are reset together and read together."""
        return len({(own.reset, own.read) for own in self.measurements}) == 1

    def visits(self, gates: GateSet) -> dict[int, list[tuple[int, str]]]:
        """For each data qubit, the layer and the frame of its gates in the first round."""
        visits = defaultdict(list)
        for own in self.measurements:
            for qubit, layer in own.layers.items():
                visits[qubit].append((layer, gates.coupling(own.check[qubit], own.turned).frame))
        return {qubit: sorted(own) for qubit, own in visits.items()}

    def turns(self, gates: GateSet) -> Iterator[tuple[int, int]]:
        """For each change of a data qubit's frame, the layers of the gates on either side."""
        for visits in self.visits(gates).values():
            cycle = sorted((layer % self.period, frame) for layer, frame in visits)
            cycle.append((cycle[0][0] + self.period, cycle[0][1]))
            for (before, old), (after, new) in itertools.pairwise(cycle):
                if old != new:
                    yield before, after

    def fitted(self, gates: GateSet) -> "Timetable":
        """With a layer added wherever a one-qubit gate has no room, and no layer left empty."""
        turned = gates.gate == "cz"
        table = replace(
            self,
            measurements=tuple(replace(m, turned=m.turned or turned) for m in self.measurements),
        )
        turns = set(table.turns(gates))
        used = {t for m in table.measurements for t in (m.reset, m.read, *m.layers.values())}
        for own in (own for own in table.measurements if own.turned):
            last = max(own.layers.values())
            turns |= {(own.reset, min(own.layers.values())), (last, own.read)}
        used |= {before + 1 for before, _ in turns}
        widths = [0] * self.period
        for layer in used:
            widths[layer % self.period] = 1
        for before in {before % self.period for before, after in turns if after == before + 1}:
            widths[before] = 2
        starts = [0, *itertools.accumulate(widths)]

        def moved(layer: int) -> int:
            return layer // self.period * starts[-1] + starts[layer % self.period]

        measurements = (
            Measurement(
                own.check,
                {qubit: moved(layer) for qubit, layer in own.layers.items()},
                moved(own.reset),
                moved(own.read),
                own.turned,
            )
            for own in table.measurements
        )
        return Timetable(tuple(measurements), starts[-1])


Order: TypeAlias = Schedule | Timetable  # Whatever says when each gate comes.


def listed_checks(code: Code) -> list[Pauli]:
    """As the code lists them, empty ones too. A CSS code's X checks come first."""
    if not isinstance(code, CSSCode):
        return paulis.letters(code.stabilizers)
    sides = ("X", code.hx), ("Z", code.hz)
    return [dict.fromkeys(row, letter) for letter, side in sides for row in gf2.supports(side)]


def in_step(checks: list[Pauli], schedule: Schedule, gates: GateSet) -> Timetable:
    """Those layers of gates, with all ancillas reset together and read together."""
    layers = schedule.x + schedule.z
    period = 5 + max(layer for own in layers for layer in own.values())
    measurements = tuple(
        Measurement(
            check,
            {qubit: layer + 2 for qubit, layer in own.items()},
            reset=0,
            read=period - 1,
            turned=gates.controls_any or set(check.values()) != {"Z"},
        )
        for check, own in zip(checks, layers, strict=True)
        if check
    )
    return Timetable(measurements, period).fitted(gates)
