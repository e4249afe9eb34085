"""What the searches in lockstep hand each other. Their result becomes a `Timetable`."""

from dataclasses import dataclass

from homqec.circuits.timetable import Layers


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


def gate_orders(layers: Layers) -> list[list[int]]:
    return [sorted(check, key=check.__getitem__) for check in layers]
