"""Logical operations from their specs: what can be refused, and their circuits."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import stim

from homqec.circuits.memory import Memory
from homqec.circuits.timetable import GATES, Timetable
from homqec.codes.css import CSSCode
from homqec.core.errors import InputError, integer, shorten
from homqec.core.spec import Registry
from homqec.noise.description import Hardware

if TYPE_CHECKING:  # It brings NetworkX, which a memory does not need.
    from homqec.codes.merging.cone import Cone

MEMORY = "memory"
_MOST_ROUNDS, _MOST_GATES = 1_000_000, 1_000


class Written(NamedTuple):
    circuit: stim.Circuit
    period: int | None  # During a merge, that of the merged code.
    cone: "Cone | None" = None


class Operation:
    """It takes the place of a memory's rounds, and has that memory's code and settings."""

    spec: str
    has_outcome = False

    def check(self, memory: Memory) -> None:
        """Refuses what needs no search."""
        if memory.extraction not in (*GATES, "direct"):
            raise InputError(
                f"{self.spec} needs rounds with faulty measurements, and no pair measurements. Use "
                "noise such as uniform or phenomenological."
            )
        if memory.basis != "both" and not isinstance(memory.code, CSSCode):
            raise InputError(f'{memory.code.spec} is not CSS, so {self.spec} needs basis "both".')

    def written(
        self, memory: Memory, table: Timetable | None, schedule: str, hardware: Hardware | None
    ) -> Written:
        raise NotImplementedError


@dataclass
class _Measurement(Operation):
    operator: str | None
    physical: str | None
    before: int
    after: int
    has_outcome = True

    def check(self, memory: Memory) -> None:
        from homqec.codes.merging.operators import requested_operator

        letters = {*requested_operator(memory.code, self.operator, self.physical).values()}
        super().check(memory)
        if memory.basis != "both" and letters != {memory.basis.upper()}:
            own = f'"{min(letters).lower()}" or ' * (letters in ({"X"}, {"Z"}))
            raise InputError(
                f"In basis {memory.basis} the outcome of {self.spec} is random, and no error of it "
                f'can be counted. Use basis {own}"both".'
            )

    def written(
        self, memory: Memory, table: Timetable | None, schedule: str, hardware: Hardware | None
    ) -> Written:
        from homqec.circuits.operations import measurement_circuit
        from homqec.codes.merging.operators import requested_operator
        from homqec.design.merges import merge_for

        operator = requested_operator(memory.code, self.operator, self.physical)
        is_exact = self.physical is not None
        cone, merged = merge_for(memory, table, operator, is_exact, schedule, hardware)
        circuit = measurement_circuit(memory, table, cone, merged, self.before, self.after)
        return Written(circuit, merged.period if merged else None, cone)


@dataclass
class _Gate(Operation):
    name: str
    before: int | None
    after: int | None
    times: int

    def check(self, memory: Memory) -> None:
        from homqec.codes.transversal import transversal_gate

        transversal_gate(memory.code, self.name)
        super().check(memory)
        if (self.name, memory.basis, self.times % 2) == ("s", "x", 1):
            raise InputError('S turns X into Y, which is not read out. Use basis "z" or "both".')

    def written(
        self, memory: Memory, table: Timetable | None, schedule: str, hardware: Hardware | None
    ) -> Written:
        from homqec.circuits.operations import gate_circuit
        from homqec.codes.transversal import transversal_gate

        gate, each = transversal_gate(memory.code, self.name), memory.rounds
        if table and gate.code.n > memory.code.n:
            table = table.beside(table, memory.code.n)
        rounds = [self.before or each, *[each] * (self.times - 1), self.after or each]
        is_apart = hardware is None or hardware.for_search().wait > 0  # Readouts are slow.
        circuit = gate_circuit(replace(memory, code=gate.code), table, gate, rounds, is_apart)
        return Written(circuit, table.period if table else None)


OPERATIONS: Registry[Operation] = Registry(
    "operation", 'measure("X0")', pasted={"operator": False, "physical": False}
)


def _gate(name: str, before: int | None, after: int | None, times: int) -> Operation:
    for key, rounds in (("before", before), ("after", after)):
        integer(key, 1 if rounds is None else rounds, 1, _MOST_ROUNDS)
    return _Gate(name, before, after, integer("times", times, 1, _MOST_GATES))


@OPERATIONS.recording
def measure(
    operator: str | None = None, physical: str | None = None, before: int = 2, after: int = 2
) -> Operation:
    """A product of logical operators, by surgery, between so many rounds of the code."""
    ends = integer("before", before, 1, _MOST_ROUNDS), integer("after", after, 1, _MOST_ROUNDS)
    return _Measurement(operator, physical, *ends)


@OPERATIONS.recording
def cnot(before: int | None = None, after: int | None = None, times: int = 1) -> Operation:
    """From one block to another, so many times. The rounds are the experiment's, unless given."""
    return _gate("cnot", before, after, times)


@OPERATIONS.recording
def h(before: int | None = None, after: int | None = None, times: int = 1) -> Operation:
    return _gate("h", before, after, times)


@OPERATIONS.recording
def s(before: int | None = None, after: int | None = None, times: int = 1) -> Operation:
    return _gate("s", before, after, times)


def as_operation(spec: object) -> Operation | None:
    """None for a memory."""
    if not isinstance(spec, str):
        raise InputError(f"An operation is a text such as 'measure(\"X0\")', not {shorten(spec)}.")
    if (bare := spec.strip()).lower() == MEMORY:
        return None
    return OPERATIONS.parse(bare.lower() if bare.isalpha() else bare)
