"""A memory experiment from a timetable, for any code.

The layers are written in blocks of one period. A block holds pieces of several rounds, and those
far from both ends are all alike, so one of them is repeated.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet, Timetable
from homqec.experiments.legacy.writers.rounds import factors, instruction, records, repeat, turn

_SPARED = "I"  # A noiseless identity, on qubits whose experiment has not begun or is over.


@dataclass(frozen=True)
class Stored:
    """What an experiment stores and watches. Places are listed by the timetable's checks."""

    n: int
    observables: list[Pauli]
    product: Pauli | None  # The data's basis at both ends; None for two perfect rounds.
    tracked: list[bool]  # Whether each check has detectors.
    qubit_places: list[list[int]]
    check_places: list[list[int]]  # x and y, and then any coordinates that follow time.


class OverlappedMemory:
    def __init__(self, stored: Stored, table: Timetable, rounds: int) -> None:
        self._stored, self._table = stored, table
        self._steady = max(own.read for own in table.measurements) // table.period + 3
        self._rounds = min(rounds, self._steady + 3)  # Those that are written out.
        self._repeats = 1 + rounds - self._rounds
        self._layers: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        self._frames: Pauli = {}  # Where the data start and end, between two perfect rounds.
        self._count = 0
        self._latest: dict[int, int] = {}  # The number of each qubit's latest result.
        self._place_ancillas(table.gates)
        self._start, self._end = min(self._layers), max(self._layers)
        visits = table.visits
        for qubit in range(stored.n):
            shifts = range(0, self._rounds * table.period, table.period)
            own = sorted(
                (t + shift, frame) for t, frame in visits.get(qubit, ()) for shift in shifts
            )
            if stored.product:
                self._prepare_and_read(qubit, own, stored.product[qubit])
            else:
                self._expose(qubit, own)

    def _place_ancillas(self, gates: GateSet) -> None:
        for ancilla, own in enumerate(self._table.measurements, self._stored.n):
            steps = [(own.reset, "R", [ancilla]), (own.read, "M", [ancilla])]
            if own.x_basis:
                steps += [(t + 1, "H", [ancilla]) for t in (own.reset, max(own.layers.values()))]
            for qubit, layer in own.layers.items():
                gate = gates.coupling(own.check[qubit], own.x_basis)
                pair = [ancilla, qubit] if gate.from_ancilla else [qubit, ancilla]
                steps.append((layer, gate.name, pair))
            for (layer, name, targets), count in itertools.product(steps, range(self._rounds)):
                self._layers[layer + count * self._table.period][name] += targets

    def _turn_between(self, qubit: int, visits: list[tuple[int, str]]) -> None:
        for (layer, old), (_, new) in itertools.pairwise(visits):
            if old != new:
                self._layers[layer + 1][turn(old, new)].append(qubit)

    def _prepare_and_read(self, qubit: int, visits: list[tuple[int, str]], letter: str) -> None:
        """As late and as early as can be, unless the ancillas have two layers for all that."""
        reset, read = self._start, self._end
        if visits:
            (first, opening), (last, closing) = visits[0], visits[-1]
            late, early = first - 1 - (opening != letter), last + 1 + (closing != letter)
            aligned = self._table.is_aligned
            reset, read = (min(reset, late), max(read, early)) if aligned else (late, early)
        self._layers[reset]["R"].append(qubit)
        self._layers[read]["M"].append(qubit)
        self._turn_between(qubit, [(reset, letter), *visits, (read, letter)])

    def _expose(self, qubit: int, visits: list[tuple[int, str]]) -> None:
        """For a whole period each round, so that the perfect rounds hide none of its noise."""
        length = self._rounds * self._table.period
        first = max(self._start, min(visits[0][0] if visits else 0, self._end + 1 - length))
        last = max(first + length - 1, visits[-1][0] + 1 if visits else 0)
        for layer in (*range(self._start, first), *range(last + 1, self._end + 1)):
            self._layers[layer][_SPARED].append(qubit)
        if visits:
            self._frames[qubit] = visits[0][1]
            self._turn_between(qubit, [*visits, visits[0]])

    def _detector(self, index: int, time: int, results: Iterable[int]) -> str:
        x, y, *rest = self._stored.check_places[index]
        offsets = records(result - self._count for result in results)
        return f"DETECTOR({', '.join(map(str, [x, y, time, *rest]))}) {' '.join(offsets)}"

    def _is_fixed(self, check: Pauli) -> bool:
        """Whether the ends of the experiment tell its value."""
        return not self._stored.product or check.items() <= self._stored.product.items()

    def _read(self, qubits: list[int], layer: int, now: int) -> list[str]:
        """The detectors that these results complete. `now` is the shift of their coordinates."""
        first, lines = self._count, []
        self._count += len(qubits)
        for result, qubit in enumerate(qubits, first):
            index, before = qubit - self._stored.n, self._latest.get(qubit)
            self._latest[qubit] = result
            if index >= 0 and self._stored.tracked[index]:
                own = self._table.measurements[index]
                time = (layer - own.read) // self._table.period - now
                if before is not None:
                    lines.append(self._detector(index, time, [result, before]))
                elif self._is_fixed(own.check):
                    lines.append(self._detector(index, time, [result]))
        return lines

    def _block(self, number: int, is_last: bool) -> list[str]:
        period, lines = self._table.period, []
        for layer in range(number * period, (number + 1) * period):
            own = self._layers.get(layer, {})
            if own.keys() - {_SPARED}:
                for name in sorted(own, key=lambda name: (name == "M", name)):
                    lines += instruction(name, own[name], perfect=name == _SPARED)
                lines += [*self._read(own.get("M", []), layer, max(0, number)), "TICK"]
        return lines if is_last or number < 0 else [*lines, "SHIFT_COORDS(0, 0, 1)"]

    def _perfect_round(self, time: int | None) -> list[str]:
        """With detectors at `time`, if it is the closing one."""
        checks = [own.check for own in self._table.measurements]
        turns = defaultdict(list)
        for qubit, frame in self._frames.items():
            turns[turn("Z", frame) if time is None else turn(frame, "Z")].append(qubit)
        turning = [
            line for g in sorted(turns.keys() - {"I"}) for line in instruction(g, turns[g], True)
        ]
        measuring = instruction("MPP", ("*".join(factors(check)) for check in checks), True)
        measuring += [
            f"OBSERVABLE_INCLUDE({index}) {' '.join(factors(operator))}"
            for index, operator in enumerate(self._stored.observables)
        ]
        n, first = self._stored.n, self._count
        self._count += len(checks)
        if time is None:
            self._latest = {n + index: first + index for index in range(len(checks))}
            return [*instruction("R", range(n), True), *measuring, *turning, "TICK"]
        detectors = [
            self._detector(index, time, [first + index, self._latest[n + index]])
            for index, tracked in enumerate(self._stored.tracked)
            if tracked
        ]
        return [*turning, *measuring, *detectors]

    def _readout(self, time: int) -> list[str]:
        stored, latest = self._stored, self._latest
        lines = [
            self._detector(index, time, [latest[q] for q in (*own.check, stored.n + index)])
            for index, own in enumerate(self._table.measurements)
            if self._is_fixed(own.check)
        ]
        for index, operator in enumerate(stored.observables):
            results = records(latest[qubit] - self._count for qubit in operator)
            lines += instruction(f"OBSERVABLE_INCLUDE({index})", results)
        return lines

    def lines(self) -> list[str]:
        stored, period = self._stored, self._table.period
        self._count, self._latest = 0, {}
        places = [*stored.qubit_places, *stored.check_places]
        lines = [f"QUBIT_COORDS({x}, {y}) {qubit}" for qubit, (x, y, *_) in enumerate(places)]
        lines += [] if stored.product else self._perfect_round(None)
        last = max(self._layers) // period
        for number in range(min(self._layers) // period, last + 1):
            block = self._block(number, number == last)
            lines += repeat(self._repeats if number == self._steady else 1, block)
        time = self._rounds - last
        return lines + (self._readout(time) if stored.product else self._perfect_round(time))
