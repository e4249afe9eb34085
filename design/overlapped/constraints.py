"""What makes a timetable valid, as arrays for kernels, for one check of each orbit of a group."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet
from homqec.core.jit import Array
from homqec.core.records import Record


@dataclass(frozen=True)
class CheckOrbits:
    """Checks under a group of symmetries. All checks of an orbit get the same layers.

    Each check lists its qubits as the images of its representative's, so gates match by position.
    """

    checks: list[Pauli]
    representatives: list[Pauli]  # One check of each orbit.
    orbit_of_check: list[int]
    orbit_of_qubit: list[int]

    @staticmethod
    def under(group: Array, checks: list[Pauli]) -> "CheckOrbits":
        """`group` (elements, n) permutes the qubits. Only its identity fixes a qubit or check."""
        index_of = {frozenset(check.items()): index for index, check in enumerate(checks)}
        images, orbit_of, representatives = list(checks), [-1] * len(checks), list[Pauli]()
        for index, check in enumerate(checks):
            if orbit_of[index] < 0:
                for qubits in group[:, list(check)].tolist():
                    image = dict(zip(qubits, check.values(), strict=True))
                    row = index_of[frozenset(image.items())]
                    images[row], orbit_of[row] = image, len(representatives)
                representatives.append(images[index])
        orbit_of_qubit = np.unique(group.min(axis=0), return_inverse=True)[1]
        return CheckOrbits(images, representatives, orbit_of, orbit_of_qubit.tolist())

    @staticmethod
    def trivial(checks: list[Pauli], n: int) -> "CheckOrbits":
        return CheckOrbits(checks, checks, list(range(len(checks))), list(range(n)))


@dataclass(frozen=True, eq=False)
class Constraints(Record):
    """In kernels, a check is a representative and a qubit is an orbit of qubits.

    Gates are numbered check by check. A *pair* is two checks with different letters on some qubits,
    and each of those qubits *links* their two gates. An array `x_starts` gives each item's first
    entry in x, and ends with the length of x.
    """

    gate_starts: Array  # (checks + 1,)
    qubit_of_gate: Array  # (gates,)
    frames: Array  # (gates, 2): the data's frame, from 0 to 2, with a Z- and an X-basis ancilla
    link_starts: Array  # (gates + 1,)
    links: Array  # (links, 3): the pair, the other gate, and 1 in the pair's first check or else -1
    pair_count: int
    neighbour_starts: Array  # (checks + 1,)
    neighbours: Array  # uint64: for each pair of a check, the mask of the check's linked gates

    @staticmethod
    def of(orbits: CheckOrbits, gates: GateSet) -> "Constraints":
        checks = orbits.representatives
        starts = [0, *itertools.accumulate(map(len, checks))]
        on_qubit = defaultdict(list)
        for row, (check, orbit) in enumerate(
            zip(orbits.checks, orbits.orbit_of_check, strict=True)
        ):
            for gate, (qubit, letter) in enumerate(check.items(), starts[orbit]):
                on_qubit[qubit].append((row, gate, letter))
        links: list[list[tuple[int, int, int]]] = [[] for _ in range(starts[-1])]
        masks, pair_count = [], 0
        for orbit, (check, start) in enumerate(zip(checks, starts, strict=False)):
            linked = defaultdict(list)  # By the other check.
            for gate, (qubit, letter) in enumerate(check.items(), start):
                for row, other_gate, other_letter in on_qubit[qubit]:
                    if other_letter != letter:
                        linked[row].append((gate, other_gate))
            masks.append([sum(1 << gate - start for gate, _ in pair) for pair in linked.values()])
            for row in (row for row in linked if orbits.orbit_of_check[row] > orbit):
                for gate, other_gate in linked[row]:
                    links[gate].append((pair_count, other_gate, 1))
                    links[other_gate].append((pair_count, gate, -1))
                pair_count += 1
        frames = {p: ["XZY".index(basis[p].frame) for basis in gates.couplings] for p in "XZY"}
        return Constraints(
            gate_starts=np.array(starts),
            qubit_of_gate=np.array([orbits.orbit_of_qubit[q] for check in checks for q in check]),
            frames=np.array([frames[letter] for check in checks for letter in check.values()]),
            link_starts=np.cumsum([0, *map(len, links)]),
            links=np.array(list(itertools.chain(*links)), dtype=np.int32).reshape(-1, 3),
            pair_count=pair_count,
            neighbour_starts=np.cumsum([0, *map(len, masks)]),
            neighbours=np.array(list(itertools.chain(*masks)), dtype=np.uint64),
        )
