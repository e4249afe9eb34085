"""One measurement of every check: through ancillas, or directly as Pauli products."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from homqec.algebra.paulis import Pauli
from homqec.circuits.fragments.fragment import (
    Flow,
    Fragment,
    Operation,
    Place,
    listed,
    needing_frames,
    needing_z,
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
        return list(map(product, self.checks))

    @cached_property
    def kept(self) -> list[Flow]:
        """The flows of a fragment that leaves the observables alone."""
        operators = {index: product(operator) for index, operator in self.observables.items()}
        return [Flow(text, text, observable=index) for index, text in operators.items()]

    def flows(self, results: Sequence[Sequence[int]], layers: Sequence[int]) -> list[Flow]:
        """Of a round in which these results, the last in these layers, give each check."""
        flows = list(self.kept)
        for index, place in self.detectors.items():
            operator, its_results = self.products[index], results[index]
            flows.append(Flow(operator, "", its_results, layers[index], place))
            flows.append(Flow("", operator, its_results))
        return flows


def ancilla_round(block: Block, table: Timetable, first_ancilla: int) -> Fragment:
    """The timetable's checks are the block's, and each has an ancilla of its own."""
    gates: list[Operation] = []
    measurements: list[Operation] = []
    free = {layer: table.free_after(layer) for layer in range(table.last_read)}
    for ancilla, scheduled in enumerate(table.measurements, first_ancilla):
        alone, couplings = str(ancilla), table.gates.couplings[scheduled.x_basis]
        gates.append((scheduled.reset, "R", alone))
        measurements.append((scheduled.read, "M", alone))
        if scheduled.x_basis:
            last = scheduled.read - 2 if table.is_lockstep else max(scheduled.layers.values())
            gates += [(scheduled.reset + 1, "H", alone), (last + 1, "H", alone)]
        for qubit, layer in scheduled.layers.items():
            name, _, from_ancilla = couplings[scheduled.check[qubit]]
            gates.append((layer, name, f"{alone} {qubit}" if from_ancilla else f"{qubit} {alone}"))
    frames = needing_frames(
        (qubit, layer, frame, free[layer])
        for qubit, visits in table.visits.items()
        for layer, frame in visits
    )
    results, reads = [(index,) for index in range(len(measurements))], [m[0] for m in measurements]
    return Fragment(table.period, gates, measurements, block.flows(results, reads), frames, 1)


def direct_round(block: Block, perfect: bool, rounds: int = 1) -> Fragment:
    """Each check as one MPP."""
    count = len(block.checks)
    measurements = [(0, tagged("MPP", perfect), text) for text in block.products]
    flows = block.flows([(index,) for index in range(count)], [0] * count)
    frames = needing_z(block.n, 0, 1, perfect)
    return Fragment(DIRECT_LAYERS, (), measurements, flows, frames, rounds)


def data_noise(n: int) -> Fragment:
    """Where the models without gates strike."""
    return Fragment(1, [(0, f"I[{DATA_NOISE}]", listed(range(n)))])
