"""A fragment: some layers of a circuit, and the stabiliser flows that they promise."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from homqec.algebra.paulis import LETTERS, Pauli
from homqec.circuits.tags import NOISELESS
from homqec.core.jit import Array

# The qubits of each instruction, by its layer and its name with any tag: {(2, "CX"): [7, 0]}.
Gates: TypeAlias = Mapping[tuple[int, str], Sequence[int]]
Result: TypeAlias = tuple[int, str, str]  # A layer, an instruction's name and one target.
Place: TypeAlias = Sequence[int]  # x and y, and then any coordinates that follow time.


class Flow(NamedTuple):
    """The operator `before`, times these results, becomes `after`, up to a sign.

    Operators are written as by `product`, on qubits without their basis changes. The empty text is
    the identity: a flow that starts from it opens a detector or an observable, and one that ends
    in it closes that. Spaces after an operator tell apart a check that is listed twice.
    """

    before: str
    after: str
    results: Sequence[int] = ()  # Places in the fragment's `measurements`.
    layer: int = 0  # The DETECTOR or OBSERVABLE_INCLUDE that it gives is written after this one.
    place: Place = ()  # Of the detector that it closes.
    observable: int | None = None
    is_probe: bool = False  # Stim then reads the observable's operator itself, with no result.
    also: Sequence[str] = ()  # Further open operators, whose product with `before` it starts from.


def needing_frames(
    needs: Iterable[tuple[Sequence[int], int, str, int]] = (), perfect: bool = False
) -> Array:
    """From some qubits, a layer, the frame that they need there, and a free layer after it.

    The result has shape (count, 5): a qubit, that layer, the frame's place in `LETTERS`, the layer
    for the next basis change, and whether that is noiseless.
    """
    parts = [np.empty((0, 5), dtype=np.int64)]
    for qubits, layer, frame, free in needs:
        parts.append(np.tile([0, layer, LETTERS.index(frame), free, perfect], (len(qubits), 1)))
        parts[-1][:, 0] = qubits
    return np.vstack(parts)


def delayed(frames: Array, layers: int) -> Array:
    later: Array = frames + layers * np.array([0, 1, 0, 1, 0])
    return later


@dataclass(frozen=True, eq=False)
class Fragment:
    """Layers count from its start, and the next fragment starts `duration` layers later.

    Operations may lie outside those layers, among a neighbour's, where that changes nothing that
    either does. Basis changes on the data are left to the compiler, which sees both neighbours.
    """

    duration: int
    gates: Gates = field(default_factory=dict)
    measurements: Sequence[Result] = ()
    flows: Sequence[Flow] = ()
    frames: Array = field(default_factory=needing_frames)
    rounds: int = 0  # By which it advances the detectors' third coordinate.

    @cached_property
    def results(self) -> dict[tuple[int, str], list[int]]:
        """Places in `measurements`, by layer and name."""
        found = defaultdict(list)
        for index, (layer, name, _) in enumerate(self.measurements):
            found[layer, name].append(index)
        return found

    @cached_property
    def extent(self) -> tuple[int, int] | None:
        """The first layer that it has a part in, and that after the last."""
        layers = {layer for layer, _ in (*self.gates, *self.results)}
        layers.update(flow.layer for flow in self.flows if not flow.after)
        if len(self.frames):
            layers |= {int(self.frames[:, 1].min()), int(self.frames[:, 3].max())}
        return (min(layers), max(layers) + 1) if layers else None

    @cached_property
    def qubits(self) -> set[int]:
        """Those on which it does more than the identity."""
        acting = (qubits for (_, name), qubits in self.gates.items() if name.split("[")[0] != "I")
        return qubits_in(" ".join(text for _, _, text in self.measurements)).union(*acting)


def qubits_in(targets: str) -> set[int]:
    return set(map(int, targets.translate(str.maketrans("XYZ*", "    ")).split()))


def product(operator: Pauli) -> str:
    """As a target of MPP, such as X0*Z3. Equal operators give equal texts."""
    return "*".join([f"{operator[qubit]}{qubit}" for qubit in sorted(operator)])


def tagged(name: str, perfect: bool) -> str:
    return f"{name}[{NOISELESS}]" if perfect else name
