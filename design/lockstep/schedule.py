"""What the searches in lockstep hand each other. Their result becomes a `Timetable`."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from homqec.circuits.timetable import Layers

_MAX_GATE_PAIRS = 20_000_000  # That share a qubit. The searches keep a table of them.


@dataclass(frozen=True)
class Schedule:
    """The layers of one round's two-qubit gates.

    It is valid if no qubit is used twice in a layer, and every X check comes before every Z check
    on an even number of the qubits that they share.
    """

    x: Layers
    z: Layers
    is_symmetric: bool = False  # Whether it was searched on one check of each orbit.

    @property
    def depth(self) -> int:
        return len({layer for check in self.x + self.z for layer in check.values()})


def qubit_degrees(checks: Iterable[Collection[int]]) -> Counter[int]:
    return Counter(qubit for check in checks for qubit in check)


def is_too_dense(checks: Sequence[Collection[int]], max_weight: int) -> bool:
    pairs = sum(degree**2 for degree in qubit_degrees(checks).values())
    return pairs > _MAX_GATE_PAIRS or any(len(check) > max_weight for check in checks)


def gate_orders(layers: Layers) -> list[list[int]]:
    """Each check's qubits, in the order of their gates."""
    return [sorted(check, key=check.__getitem__) for check in layers]
