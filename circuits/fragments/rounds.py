"""One measurement of every check: through ancillas, or directly as Pauli products."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from homqec.algebra.paulis import Pauli
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    Place,
    needing_frames,
    product,
    tagged,
)
from homqec.circuits.tags import DATA_NOISE
from homqec.circuits.timetable import Timetable

DIRECT_LAYERS = 2  # A direct round's second layer is for any basis changes that follow.


@dataclass(frozen=True)
class Block:
    """The data qubits 0 to n - 1, what is measured on them, and what is followed through time."""

    n: int
    checks: Sequence[Pauli]
    detectors: Mapping[int, Place]  # By the number of each check that has detectors.
    observables: Mapping[int, Pauli]

    @cached_property
    def products(self) -> list[str]:
        texts: dict[str, None] = {}
        for text in map(product, self.checks):
            while text in texts:
                text += " "
            texts[text] = None
        return list(texts)

    @cached_property
    def kept(self) -> list[Flow]:
        """The flows of a fragment that leaves the observables alone."""
        operators = {index: product(operator) for index, operator in self.observables.items()}
        return [Flow(text, text, observable=index) for index, text in operators.items()]

    def flows(self, results: Sequence[Sequence[int]], layers: Sequence[int]) -> list[Flow]:
        """Of a round in which these results, the last in these layers, give each check."""
        operators, places = self.products, self.detectors
        closing = [Flow(operators[i], "", results[i], layers[i], places[i]) for i in places]
        return [*self.kept, *closing, *[Flow("", operators[i], results[i]) for i in places]]

    @cached_property
    def direct_flows(self) -> list[Flow]:
        return self.flows([(index,) for index in range(len(self.checks))], [0] * len(self.checks))


def ancilla_round(block: Block, table: Timetable, first_ancilla: int) -> Fragment:
    """The timetable's checks are the block's, and each has an ancilla of its own."""
    gates, needs = defaultdict[tuple[int, str], list[int]](list), defaultdict(list)
    measurements = []
    for ancilla, scheduled in enumerate(table.measurements, first_ancilla):
        check, couplings = scheduled.check, table.gates.couplings[scheduled.x_basis]
        basis = "X" if scheduled.x_basis and table.gates.native_x else ""
        gates[scheduled.reset, f"R{basis}"].append(ancilla)
        measurements.append((scheduled.read, f"M{basis}", str(ancilla)))
        if table.gates.needs_h(scheduled.x_basis):
            last = scheduled.read - 2 if table.is_lockstep else max(scheduled.layers.values())
            gates[scheduled.reset + 1, "H"].append(ancilla)
            gates[last + 1, "H"].append(ancilla)
        for qubit, layer in scheduled.layers.items():
            name, frame, from_ancilla = couplings[check[qubit]]
            gates[layer, name] += (ancilla, qubit) if from_ancilla else (qubit, ancilla)
            needs[layer, frame].append(qubit)
    frames = needing_frames((qs, t, frame, table.free_after(t)) for (t, frame), qs in needs.items())
    reads = [scheduled.read for scheduled in table.measurements]
    flows = block.flows([(index,) for index in range(len(reads))], reads)
    return Fragment(table.period, gates, measurements, flows, frames, rounds=1)


def direct_round(block: Block, perfect: bool) -> Fragment:
    """Each check as one MPP."""
    name, frames = tagged("MPP", perfect), needing_frames([(range(block.n), 0, "Z", 1)], perfect)
    measurements = [(0, name, text) for text in block.products]
    return Fragment(DIRECT_LAYERS, {}, measurements, block.direct_flows, frames, rounds=1)


def data_noise(n: int) -> Fragment:
    """Where the models without gates strike."""
    return Fragment(1, {(0, f"I[{DATA_NOISE}]"): range(n)})
