"""The periods that are worth trying, and timetables for annealing to start from."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.paulis import Pauli
from homqec.circuits.timetable import GateSet, Timetable
from homqec.core.jit import Array
from homqec.design.lockstep.coloring import color_edges
from homqec.noise.description import Hardware


@dataclass(frozen=True, order=True)
class Shape:
    """What is settled before annealing."""

    period: int
    turned: str  # The letters of the checks whose ancillas start out turned.
    is_aligned: bool  # Whether all ancillas are reset together and read together.


@dataclass(frozen=True)
class Solution:
    """For the leaders. Where aligned, times count from the layer after the ancillas' first H."""

    shape: Shape
    times: Array
    turned: Array
    risk: float = np.inf


def _letter(check: Pauli) -> str:
    return next(iter(check.values()))


def shortest_shapes(checks: list[Pauli], gates: GateSet, rates: Hardware) -> list[Shape]:
    """For each way of turning the ancillas, the period below which nothing fits."""
    # Overlapped rounds save about four layers, and make every layer one of waiting.
    is_aligned = rates.wait * max(map(len, checks)) > 4 * rates.idle
    ways = ["XYZ"] if gates.gate == "cz" else ["", "XYZ"] if gates.controls_any else ["", "X", "Z"]
    shapes = []
    for way in ways:
        frames, layers = defaultdict(list), 0
        for check in checks:
            turned = _letter(check) in way
            layers = max(layers, len(check) + (4 if turned or is_aligned else 2))
            for qubit, letter in check.items():
                frames[qubit].append(gates.coupling(letter, turned).frame)
        for own in frames.values():
            kinds = len(set(own))
            layers = max(layers, len(own) + (kinds + 3 if is_aligned else kinds * (kinds > 1)))
        shapes.append(Shape(layers, way, is_aligned))
    return shapes


def _started(checks: list[Pauli], shape: Shape, times: list[list[int]]) -> Solution:
    turned = np.array([_letter(check) in shape.turned for check in checks], dtype=np.int64)
    return Solution(shape, np.array(list(itertools.chain(*times))), turned)


def scattered(checks: list[Pauli], shape: Shape, seed: int) -> Solution:
    """Each check's gates in any order, with the Z checks half a round after the others."""
    random, period, times = np.random.default_rng(seed), shape.period, []
    for check in checks:
        is_late = _letter(check) == "Z"
        offset = period // 2 * (1 + is_late) + (period - len(check)) // 2
        if shape.is_aligned:
            offset = is_late * (period - 4 - len(check))
        times.append((random.permutation(len(check)) + offset).tolist())
    return _started(checks, shape, times)


def two_halves(checks: list[Pauli], n: int) -> Array | None:
    """Whether each qubit is late, so that X and Z checks that share two have one of each.

    Bicycle codes, hypergraph products and square lattices have such halves.
    """
    sides = [[list(check) for check in checks if _letter(check) == letter] for letter in "XZ"]
    on_qubit, pairs = defaultdict(list), []
    for index, row in enumerate(sides[1]):
        for qubit in row:
            on_qubit[qubit].append(index)
    for row in sides[0]:
        shared = defaultdict(list)
        for qubit in row:
            for index in on_qubit[qubit]:
                shared[index].append(qubit)
        pairs += [qubits for qubits in shared.values() if len(qubits) == 2]
    if not pairs:
        return None
    # In two copies of the qubits, a pair joins each of its own to the other's copy.
    one, other = np.array(pairs).T
    joined = gf2.from_supports(
        np.concatenate([[one, other + n], [other, one + n]], axis=1).T, 2 * n
    )
    parts = csgraph.connected_components(joined.T.astype(int) @ joined)[1]
    return None if (parts[:n] == parts[n:]).any() else np.asarray(parts[:n] > parts[n:])


def left_right(checks: list[Pauli], is_late: Array, shape: Shape) -> Solution:
    """Each check meets its early qubits and then its late ones, the Z checks half a period on.

    After Strikis, Browne and Beverland. It fills the shortest period, where annealing seldom can.
    """
    layers: dict[int, dict[int, int]] = defaultdict(dict)
    for letter, offset in (("X", shape.period // 2), ("Z", shape.period // 2 * 2)):
        own = [index for index, check in enumerate(checks) if _letter(check) == letter]
        for half in (False, True):
            rows = [[qubit for qubit in checks[index] if is_late[qubit] == half] for index in own]
            colors = color_edges(gf2.from_supports(rows, len(is_late)))
            for index, row in zip(own, colors, strict=True):
                layers[index] |= {qubit: offset + color for qubit, color in row.items()}
            offset += 1 + max((color for row in colors for color in row.values()), default=-1)
    times = []
    for index, check in enumerate(checks):
        gates = np.array([layers[index][qubit] for qubit in check])
        if np.ptp(gates) >= shape.period - 2 or gates.max() >= 2 * shape.period:
            gates = min(gates.min(), shape.period) + np.argsort(np.argsort(gates))
        times.append(gates.tolist())
    return _started(checks, shape, times)


def as_solution(table: Timetable) -> Solution:
    """Of an aligned timetable, with its checks as the leaders."""
    times = [own.layers[qubit] - 2 for own in table.measurements for qubit in own.check]
    turned = np.array([own.x_basis for own in table.measurements], dtype=np.int64)
    return Solution(Shape(table.period, "", True), np.array(times), turned)
