"""The one kind of schedule: when each ancilla is reset, meets its qubits and is read.

A data qubit's *frame* is the letter that basis changes have mapped to Z on it. A CX from the data
to an ancilla in |0> needs the check's letter as the frame, and so does a CZ with an ancilla in |+>.
Between two gates that need different frames, the qubit needs a free layer for its basis change.
"""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.codes.css import CSSCode
from homqec.codes.stabilizers import Code

Layers: TypeAlias = list[dict[int, int]]  # For each check, the layer of its gate on each qubit.

GATES = ("cx", "cz", "cx+cz")  # The last has CY too, so its data never change their frame.


class Coupling(NamedTuple):
    """The two-qubit gate between an ancilla and a data qubit."""

    name: str
    frame: str
    from_ancilla: bool  # Whether the ancilla is the control.


@dataclass(frozen=True)
class GateSet:
    gate: str  # One of `GATES`.
    controls_any: bool  # Whether CY and CZ come with CX, as for codes that are not CSS.
    native_x: bool = False  # Whether there are resets and measurements in X.

    @staticmethod
    def of(code: Code, gate: str, native_x: bool = False) -> "GateSet":
        return GateSet(gate, not (isinstance(code, CSSCode) or code.structure.frame), native_x)

    @property
    def ancillas_control(self) -> bool:
        """Whether every ancilla is in the X basis."""
        return self.gate != "cx"

    def needs_h(self, x_basis: bool) -> bool:
        """Whether such an ancilla has an H after its reset and before its readout."""
        return x_basis and not self.native_x

    @property
    def margin(self) -> int:
        """The layers that an ancilla in the X basis needs on each side of its gates."""
        return 1 if self.native_x else 2

    def coupling(self, letter: str, x_basis: bool) -> Coupling:
        if self.gate == "cz":
            return Coupling("CZ", letter, True)
        if self.gate == "cx+cz":
            return Coupling(f"C{letter}", "Z", True)
        if not x_basis:
            return Coupling("CX", letter, False)
        if self.controls_any:
            return Coupling(f"C{letter}", "Z", True)
        return Coupling("CX", "Z" if letter == "X" else "X", True)

    @cached_property
    def couplings(self) -> list[dict[str, Coupling]]:
        """By the ancilla's `x_basis` and then by the check's letter."""
        return [{p: self.coupling(p, x_basis) for p in "XYZ"} for x_basis in (False, True)]


@dataclass(frozen=True)
class ScheduledCheck:
    """One check in the first round."""

    check: Pauli
    layers: dict[int, int]  # Of its gate on each qubit.
    reset: int
    read: int
    x_basis: bool  # Whether the ancilla starts in |+> and is read in X.

    def retimed(self, new_layer: Callable[[int], int]) -> "ScheduledCheck":
        layers = {qubit: new_layer(layer) for qubit, layer in self.layers.items()}
        return replace(self, layers=layers, reset=new_layer(self.reset), read=new_layer(self.read))

    def shifted(self, by: int) -> "ScheduledCheck":
        return self.retimed(lambda layer: layer + by)


@dataclass(frozen=True)
class Timetable:
    """Each round repeats the one before, `period` layers later, so rounds may overlap."""

    measurements: tuple[ScheduledCheck, ...]
    period: int
    gates: GateSet
    is_lockstep: bool = False  # Then one-qubit gates have layers of their own.

    @property
    def checks(self) -> list[Pauli]:
        return [scheduled.check for scheduled in self.measurements]

    @cached_property
    def gate_layers(self) -> set[int]:
        """The layers of a period that have two-qubit gates."""
        layers = {layer for scheduled in self.measurements for layer in scheduled.layers.values()}
        return {layer % self.period for layer in layers}

    @cached_property
    def first_reset(self) -> int:
        return min((scheduled.reset for scheduled in self.measurements), default=0)

    @cached_property
    def last_read(self) -> int:
        return max((scheduled.read for scheduled in self.measurements), default=self.period - 1)

    @cached_property
    def is_aligned(self) -> bool:
        """Whether all ancillas are reset together and read together."""
        return len({(scheduled.reset, scheduled.read) for scheduled in self.measurements}) <= 1

    def free_after(self, layer: int) -> int:
        """Where a qubit that is busy in `layer` gets its next one-qubit gate."""
        layer += 1
        while self.is_lockstep and layer in self.gate_layers:
            layer += 1
        return layer

    @cached_property
    def visits(self) -> dict[int, list[tuple[int, str]]]:
        """For each data qubit, the layer and the frame of its gates in the first round."""
        visits = defaultdict(list)
        for scheduled in self.measurements:
            couplings, check = self.gates.couplings[scheduled.x_basis], scheduled.check
            for qubit, layer in scheduled.layers.items():
                visits[qubit].append((layer, couplings[check[qubit]].frame))
        return {qubit: sorted(gates) for qubit, gates in visits.items()}

    def _basis_changes(self) -> Iterator[tuple[int, int]]:
        """For each change of a data qubit's frame, the layers of the gates on either side."""
        for visits in self.visits.values():
            cycle = sorted((layer % self.period, frame) for layer, frame in visits)
            cycle.append((cycle[0][0] + self.period, cycle[0][1]))
            for (before, old), (after, new) in itertools.pairwise(cycle):
                if old != new:
                    yield before, after

    def lengthened(self, period: int) -> "Timetable":
        """With empty layers at the end of each period, or before aligned readouts."""
        extra = period - self.period

        def later(m: ScheduledCheck) -> ScheduledCheck:
            moved = m.retimed(lambda layer: layer + layer // self.period * extra)
            return replace(moved, read=m.read + extra) if self.is_aligned else moved

        return replace(self, measurements=tuple(map(later, self.measurements)), period=period)

    def beside(self, other: "Timetable", first_qubit: int) -> "Timetable":
        """Both at once, with the other's qubits from that one on. They must have one gate set."""
        period = max(self.period, other.period)
        moved = (
            replace(
                m,
                check={first_qubit + qubit: letter for qubit, letter in m.check.items()},
                layers={first_qubit + qubit: layer for qubit, layer in m.layers.items()},
            )
            for m in other.lengthened(period).measurements
        )
        return Timetable(
            (*self.lengthened(period).measurements, *moved), period, self.gates
        ).fitted()

    def fitted(self) -> "Timetable":
        """With a layer added wherever a one-qubit gate has no room, and no layer left empty."""
        in_x = self.gates.ancillas_control
        checks = tuple(replace(m, x_basis=m.x_basis or in_x) for m in self.measurements)
        gaps = set(replace(self, measurements=checks)._basis_changes())  # noqa: SLF001
        for m in (m for m in checks if self.gates.needs_h(m.x_basis)):
            gaps |= {(m.reset, min(m.layers.values())), (max(m.layers.values()), m.read)}
        used = {layer for m in checks for layer in (m.reset, m.read, *m.layers.values())}
        widths = [0] * self.period
        for layer in used | {before + 1 for before, _ in gaps}:
            widths[layer % self.period] = 1
        for before in (before for before, after in gaps if after == before + 1):
            widths[before % self.period] = 2
        starts = [0, *itertools.accumulate(widths)]

        def new_layer(layer: int) -> int:
            return layer // self.period * starts[-1] + starts[layer % self.period]

        return Timetable(tuple(m.retimed(new_layer) for m in checks), starts[-1], self.gates)


def listed_checks(code: Code) -> list[Pauli]:
    """As the code lists them, empty ones too. A CSS code's X checks come first."""
    if not isinstance(code, CSSCode):
        return paulis.letters(code.stabilizers)
    sides = ("X", code.hx), ("Z", code.hz)
    return [dict.fromkeys(row, letter) for letter, side in sides for row in gf2.supports(side)]


def _aligned(checks: list[Pauli], layers: Layers, gates: GateSet, extra: set[int]) -> Timetable:
    """Reset, H, those layers of gates, H, measure. Each of the `extra` follows a free layer."""
    used = sorted({layer for times in layers for layer in times.values()})
    steps = (1 + (layer in extra) for layer in used)
    new_layer = {old: 1 + step for old, step in zip(used, itertools.accumulate(steps), strict=True)}
    read, is_any = 3 + len(used) + len(extra), gates.controls_any or gates.ancillas_control
    measurements = tuple(
        ScheduledCheck(
            check,
            {qubit: new_layer[layer] for qubit, layer in times.items()},
            reset=0,
            read=read,
            x_basis=is_any or {*check.values()} != {"Z"},
        )
        for check, times in zip(checks, layers, strict=True)
        if check
    )
    return Timetable(measurements, read + 1, gates)


def in_step(checks: list[Pauli], layers: Layers, gates: GateSet) -> Timetable:
    """All ancillas are reset together and read together; basis changes run beside other gates."""
    return _aligned(checks, layers, gates, set()).fitted()


def in_lockstep(
    checks: list[Pauli], layers: Layers, gate: str, is_css: bool, native_x: bool = False
) -> Timetable:
    """As `in_step`, but basis changes get layers of their own, as few as can be."""
    needs = defaultdict(list)
    for check, times in zip(checks, layers, strict=True) if gate == "cz" else ():
        for qubit, layer in times.items():
            needs[layer].append((qubit, check[qubit]))
    extra: set[int] = set()
    frames: Pauli = {}  # Of the qubits that have had a gate since the last layer of basis changes.
    for layer in sorted(needs):
        if any(frames.get(qubit, frame) != frame for qubit, frame in needs[layer]):
            extra.add(layer)
            frames = {}
        frames.update(needs[layer])
    gates = GateSet(gate, not is_css, native_x)
    return replace(_aligned(checks, layers, gates, extra), is_lockstep=True)
