"""A fragment: some layers of a circuit, and the stabiliser flows that they promise."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from homqec.algebra.paulis import LETTERS, Pauli
from homqec.circuits.tags import NOISELESS
from homqec.core.jit import Array

# A layer, an instruction's name with its tag, and its targets, such as (2, "CX", "7 0").
Operation: TypeAlias = tuple[int, str, str]
Place: TypeAlias = Sequence[int]  # x and y, and then any coordinates that follow time.


class Flow(NamedTuple):
    """The operator `before`, times these results, becomes `after`, up to a sign.

    Operators are written as by `product`, on qubits without their basis changes. The empty text is
    the identity: a flow that starts from it opens a detector or an observable, and one that ends
    in it closes that.
    """

    before: str
    after: str
    results: Sequence[int] = ()  # Places in the fragment's `measurements`.
    layer: int = 0  # The DETECTOR or OBSERVABLE_INCLUDE that it gives is written after this one.
    place: Place = ()  # Of the detector that it closes.
    observable: int | None = None
    is_probe: bool = False  # Stim then reads the observable's operator itself, with no result.


def needing_frames(
    frames: Iterable[tuple[int, int, str, int]] = (), perfect: bool = False
) -> Array:
    """From a qubit, a layer, the frame that it needs there, and the layer for its next change.

    The result has shape (count, 5): those four, with the frame as its place in `LETTERS`, and
    whether that next basis change is noiseless.
    """
    rows = [(qubit, at, LETTERS.index(frame), free, perfect) for qubit, at, frame, free in frames]
    return np.array(rows, dtype=np.int64).reshape(-1, 5)


def needing_z(n: int, layer: int, free: int, perfect: bool) -> Array:
    """`needing_frames` for qubits 0 to n - 1, all without a basis change."""
    frames = np.repeat(needing_frames([(0, layer, "Z", free)], perfect), n, axis=0)
    frames[:, 0] = np.arange(n)
    return frames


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
    gates: Sequence[Operation] = ()
    measurements: Sequence[Operation] = ()  # Each gives one result.
    flows: Sequence[Flow] = ()
    frames: Array = field(default_factory=needing_frames)
    rounds: int = 0  # By which it advances the detectors' third coordinate.

    @cached_property
    def instructions(self) -> dict[tuple[int, str, bool], list[int]]:
        """Places in `gates` or `measurements`, by layer, name and whether it is the latter."""
        found = defaultdict(list)
        for measures, operations in ((False, self.gates), (True, self.measurements)):
            for index, (layer, name, _) in enumerate(operations):
                found[layer, name, measures].append(index)
        return found

    @cached_property
    def overhang(self) -> tuple[int, int]:
        """How many layers it reaches back before its start, and on past its duration."""
        layers = {layer for layer, _, _ in self.instructions} | {f.layer for f in self.flows}
        layers.update(np.unique(self.frames[:, [1, 3]]).tolist())
        return max(0, -min(layers, default=0)), max(0, max(layers, default=0) + 1 - self.duration)

    @cached_property
    def qubits(self) -> set[str]:
        """Those on which it does more than the identity."""
        acting = (*self.gates, *self.measurements)
        return qubits_in(" ".join(text for _, name, text in acting if name.split("[")[0] != "I"))


def qubits_in(targets: str) -> set[str]:
    return set(targets.translate(str.maketrans("XYZ*", "    ")).split())


def product(operator: Pauli) -> str:
    """As a target of MPP, such as X0*Z3. Equal operators give equal texts."""
    return "*".join([f"{operator[qubit]}{qubit}" for qubit in sorted(operator)])


def tagged(name: str, perfect: bool) -> str:
    return f"{name}[{NOISELESS}]" if perfect else name


def listed(qubits: Iterable[int]) -> str:
    return " ".join(map(str, qubits))
