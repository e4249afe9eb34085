"""The rates of one circuit's qubits and pairs, at one p."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import stim

from homqec.core.errors import InputError
from homqec.noise.description import Hardware

_Value = TypeVar("_Value", bound=Hashable)


def grouped(targets: Iterable[str], value_of: Callable[[str], _Value]) -> dict[_Value, str]:
    """The targets that share each value, as text."""
    groups = defaultdict(list)
    for target in targets:
        groups[value_of(target)].append(target)
    return {value: " ".join(group) for value, group in groups.items()}


def _some(items: Iterable[object]) -> str:
    names = list(map(str, items))
    return ", ".join(names[:6]) + f" and {len(names) - 6:,} more" * (len(names) > 6)


class Rates:
    def __init__(self, hardware: Hardware, p: float, circuit: stim.Circuit) -> None:
        self._hardware, self._p, self._table = hardware, p, hardware.calibration
        self._unlisted_qubits, self._unlisted_pairs = set[int](), set[tuple[int, int]]()
        self._places: dict[int, Iterable[float]] = {}
        if hardware.long_gates:
            given = self._table and self._table.places
            self._places.update(given or circuit.get_final_qubit_coordinates())

    def of_qubit(self, name: str, number: int) -> float:
        """`name` is a field of `Qubit`."""
        if not (table := self._table) or not table.qubits:
            return self._p * float(getattr(self._hardware, name))
        if (qubit := table.of_qubit.get(number)) is None:
            if (qubit := table.other_qubits) is None:
                raise InputError(
                    f"The circuit uses qubit {number}, and {table.file} has no row for it. Add "
                    "one, or give each of its columns a default in the device's file."
                )
            self._unlisted_qubits.add(number)
        own = getattr(qubit, name)
        return self._p * float(getattr(self._hardware, name) if own is None else own)

    def of_qubits(self, name: str, targets: str) -> dict[float, str]:
        if not self._table:
            return {getattr(self._hardware, name) * self._p: targets}
        return grouped(targets.split(), lambda q: self.of_qubit(name, int(q.lstrip("!"))))

    def _long_factor(self, pair: tuple[int, int]) -> float:
        if lacking := [qubit for qubit in pair if qubit not in self._places]:
            raise InputError(
                f"The device's long gates need the place of qubit {lacking[0]}. Give every qubit "
                "x and y in the table, or QUBIT_COORDS in the circuit."
            )
        length = round(math.dist(*(self._places[qubit] for qubit in pair)), 9)
        passed = [step for step in self._hardware.long_gates if length > step[0]]
        return max(passed, default=(0, 1.0))[1]

    def _of_pair(self, targets: str) -> float:
        low, high = sorted(map(int, targets.split()))
        rate: float | None = self._hardware.two_qubit
        if (table := self._table) and table.pairs:
            if (low, high) not in table.of_pair:
                self._unlisted_pairs.add((low, high))
            rate = table.of_pair.get((low, high), table.other_pairs)
        if rate is None:
            raise InputError(
                f"The circuit has a gate on qubits {low} and {high}, and {table and table.file} "
                "has no row for that pair. Add one, or give two_qubit a default in the device's "
                "file."
            )
        factor = self._long_factor((low, high)) if self._hardware.long_gates else 1
        return rate * self._p * factor

    def of_pairs(self, targets: str) -> dict[float, str]:
        if not (self._table or self._hardware.long_gates):
            return {self._hardware.two_qubit * self._p: targets}
        qubits = targets.split()
        return grouped(map(" ".join, zip(qubits[::2], qubits[1::2], strict=True)), self._of_pair)

    def warn_of_defaults(self) -> None:
        pairs = [f"{low}-{high}" for low, high in sorted(self._unlisted_pairs)]
        for kind, items in (("qubits", sorted(self._unlisted_qubits)), ("pairs", pairs)):
            if items and self._table:
                warnings.warn(
                    f"{self._table.file} has no rows for the {kind} {_some(items)}, which get the "
                    "device's defaults.",
                    stacklevel=2,
                )
