"""The constraints on a timetable, for one check of each orbit of a group.

An operator is a list of *columns*: X on qubit q is q, Z is n + q and Y is 2n + q. A *site* is an
orbit of qubits. Two checks that differ on some qubits are a *pair*. They commute if, for every
number of periods, an even count of those qubits see one check lag the other by that number.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet
from homqec.core.jit import Array
from homqec.core.records import Record

LETTERS = "XZY"


def column_of(qubit: int, letter: str, n: int) -> int:
    return qubit + n * LETTERS.index(letter)


@dataclass(frozen=True)
class Orbits:
    """Each check lists its qubits as the images of its leader's, so gates match by position."""

    checks: list[Pauli]
    leader_of: list[int]  # Counted among the leaders.
    leaders: list[int]
    site_of: list[int]

    @staticmethod
    def trivial(checks: list[Pauli], n: int) -> "Orbits":
        each = list(range(len(checks)))
        return Orbits(checks, each, each, list(range(n)))

    @staticmethod
    def under(group: Array, checks: list[Pauli]) -> "Orbits":
        """`group` has a row of qubits for each element, and fixes no check or qubit."""
        number = {frozenset(check.items()): index for index, check in enumerate(checks)}
        listed, leader_of, leaders = list(checks), [-1] * len(checks), list[int]()
        for index, check in enumerate(checks):
            if leader_of[index] < 0:
                for qubits in group[:, list(check)].tolist():
                    image = dict(zip(qubits, check.values(), strict=True))
                    own = number[frozenset(image.items())]
                    listed[own], leader_of[own] = image, len(leaders)
                leaders.append(index)
        sites = np.unique(group.min(axis=0), return_inverse=True)[1]
        return Orbits(listed, leader_of, leaders, sites.tolist())

    @property
    def order(self) -> int:
        return len(self.checks) // len(self.leaders)


@dataclass(frozen=True, eq=False)
class Puzzle(Record):
    """Leader c has the gates from `starts[c]`, and gate g the links from `link_starts[g]`."""

    starts: Array
    sites: Array
    frames: Array  # (gates, 2): with a plain and with a turned ancilla
    link_starts: Array
    links: Array  # (links, 3): the pair, its other gate on this qubit, and the sign of their lag
    pair_count: int
    # Each check that sees a hook of leader c, as a mask of c's gates, from `watcher_starts[c]`.
    watcher_starts: Array
    watchers: Array

    @staticmethod
    def of(orbits: Orbits, gates: GateSet) -> "Puzzle":
        leaders = [orbits.checks[index] for index in orbits.leaders]
        starts = [0, *itertools.accumulate(map(len, leaders))]
        on_qubit = defaultdict(list)
        for index, check in enumerate(orbits.checks):
            for gate, (qubit, letter) in enumerate(check.items(), starts[orbits.leader_of[index]]):
                on_qubit[qubit].append((index, gate, letter))
        links: list[list[tuple[int, int, int]]] = [[] for _ in range(starts[-1])]
        watchers, pairs = [], 0
        for leader, check in enumerate(leaders):
            shared = defaultdict(list)
            for gate, (qubit, letter) in enumerate(check.items(), starts[leader]):
                for rival, its_gate, its_letter in on_qubit[qubit]:
                    if its_letter != letter:
                        shared[rival].append((gate, its_gate))
            watchers.append(
                [sum(1 << g - starts[leader] for g, _ in own) for own in shared.values()]
            )
            for own in (own for rival, own in shared.items() if orbits.leader_of[rival] > leader):
                for gate, its_gate in own:
                    links[gate].append((pairs, its_gate, 1))
                    links[its_gate].append((pairs, gate, -1))
                pairs += 1
        frame_of = {
            letter: [
                LETTERS.index(gates.coupling(letter, turned).frame) for turned in (False, True)
            ]
            for letter in LETTERS
        }
        return Puzzle(
            starts=np.array(starts),
            sites=np.array([orbits.site_of[qubit] for check in leaders for qubit in check]),
            frames=np.array([frame_of[letter] for check in leaders for letter in check.values()]),
            link_starts=np.cumsum([0, *map(len, links)]),
            links=np.array(list(itertools.chain(*links)), dtype=np.int32).reshape(-1, 3),
            pair_count=pairs,
            watcher_starts=np.cumsum([0, *map(len, watchers)]),
            watchers=np.array(list(itertools.chain(*watchers)), dtype=np.uint64),
        )

    @property
    def weights(self) -> Array:
        return np.diff(self.starts)
