"""Packing given gate orders into few layers, with X and Z checks overlapping in time.

Starting from a valid schedule, the last layer is taken away and the gates are annealed until no
two share a qubit and a layer and every X/Z pair commutes again. That repeats until it fails. An
order may be reversed, or its first or last two gates swapped, since its hook errors stay the same.
"""

import itertools
import math
import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array, inline, kernel
from homqec.design.lockstep.orbits import Action
from homqec.design.lockstep.schedule import Schedule, gate_orders

_WORK = 400_000_000  # Pairs of gates compared, in all: a few seconds.


class Gates(NamedTuple):
    """Gates are numbered check by check. Rivals are the other gates on the same qubit."""

    check_starts: Array
    check_of: Array
    rival_starts: Array
    rivals: Array
    rival_pairs: Array  # The X/Z pair of checks that two rivals belong to, or -1.


class State(NamedTuple):
    layer: Array  # By gate.
    sequence: Array  # Each check's gates in order of layer.
    odd: Array  # By pair: whether the X check is first on an odd number of qubits.
    trouble: Array  # By check: the clashes and odd pairs that it is in.


def first_fit(x_orders: list[list[int]], z_orders: list[list[int]], orbit: list[int]) -> Schedule:
    """A valid schedule with these orders: each `orbit` of qubits meets its X checks first."""
    schedule = Schedule([], [])
    busy: dict[int, set[int]] = defaultdict(set)
    for orders, checks in ((x_orders, schedule.x), (z_orders, schedule.z)):
        ready = {qubit: max(taken) + 1 for qubit, taken in busy.items()}
        for order in orders:
            layer = -1
            checks.append({})
            for qubit in order:
                layer = max(layer + 1, ready.get(orbit[qubit], 0))
                while layer in busy[orbit[qubit]]:
                    layer += 1
                busy[orbit[qubit]].add(layer)
                checks[-1][qubit] = layer
    return schedule


def _index(orders: list[list[int]], x_count: int, z_action: Action, letters: Array | None) -> Gates:
    """For the leaders of the orbits of checks. Gates on one orbit of qubits are rivals."""
    qubits = np.array([qubit for order in orders for qubit in order])
    qubit_of = z_action.qubit_orbits[qubits]
    check_of = np.repeat(np.arange(len(orders)), [len(order) for order in orders])
    on_qubit = np.split(np.argsort(qubit_of, kind="stable"), np.cumsum(np.bincount(qubit_of))[:-1])
    rivals = np.concatenate([on_qubit[qubit] for qubit in qubit_of])
    gates = np.repeat(np.arange(len(qubit_of)), np.bincount(qubit_of)[qubit_of])
    gates, rivals = gates[gates != rivals], rivals[gates != rivals]
    low, high = np.sort([gates, rivals], axis=0)
    kinds = check_of >= x_count if letters is None else letters
    mixed = kinds[low] != kinds[high]
    x, z = low[mixed], high[mixed]
    met = check_of[z]
    if letters is None:  # The Z check on the X gate's own qubit.
        leaders = np.array(z_action.leaders, dtype=np.int64)[met - x_count]
        met = z_action.carried(leaders, qubits[z], qubits[x])
    pairs = np.unique(check_of[x] * (met.max(initial=0) + 1) + met, return_inverse=True)[1]
    rival_pairs = np.full(len(rivals), -1)
    rival_pairs[mixed] = pairs
    return Gates(
        np.cumsum([0, *map(len, orders)]),
        check_of,
        np.searchsorted(gates, np.arange(len(qubit_of) + 1)),
        rivals,
        rival_pairs,
    )


def chance_table(temperature: float) -> Array:
    """For each rise in energy, the chance of taking it, out of 2^30."""
    return np.array([round(2**30 * math.exp(-rise / temperature)) for rise in range(8)])


class Packing:
    """A valid schedule, and an attempt at one with `depth` layers. X checks come first.

    It holds the leaders of the orbits alone, and so does `start`. Checks that mix Paulis come with
    the `letters` of their gates, in order.
    """

    def __init__(
        self, start: Schedule, x_action: Action, z_action: Action, letters: Array | None = None
    ) -> None:
        self._actions = x_action, z_action
        checks, self._x_count = start.x + start.z, len(start.x)
        orders = gate_orders(checks)
        self._valid = np.array([layer for check in checks for layer in sorted(check.values())])
        self.qubit_of = np.array([qubit for order in orders for qubit in order])
        self.gates = _index(orders, self._x_count, z_action, letters)
        self.state = State(
            self._valid.copy(),
            np.arange(len(self._valid)),
            np.zeros(self.gates.rival_pairs.max(initial=-1) + 1, dtype=np.int64),
            np.zeros(len(orders), dtype=np.int64),
        )
        self.depth = int(self._valid.max()) + 1
        self.random = random.Random(0)
        self.work = _WORK
        self._least = max(max(map(len, orders)), np.diff(self.gates.rival_starts).max() + 1)

    @property
    def can_shrink(self) -> bool:
        return bool(self.depth > self._least and self.work > 0)

    def anneal(self, work_per_gate: int) -> bool:
        """Work on the attempt. Says whether it has become valid, and if so keeps it."""
        allowance = min(self.work, work_per_gate * len(self._valid))
        seed = self.random.getrandbits(48)
        self.work -= _anneal(self.gates, self.state, self.depth, _CHANCES, allowance, seed)
        if self.state.trouble.any():
            return False
        self._valid = self.state.layer.copy()
        return True

    def order(self, check: int) -> list[int]:
        first, last = self.gates.check_starts[check : check + 2]
        return list(self.qubit_of[self.state.sequence[first:last]].tolist())

    def schedule(self) -> Schedule:
        layers = np.unique(self._valid, return_inverse=True)[1].tolist()
        qubits = self.qubit_of.tolist()
        checks = [
            dict(zip(qubits[first:last], layers[first:last], strict=True))
            for first, last in itertools.pairwise(self.gates.check_starts)
        ]
        x, z = self._actions
        return Schedule(x.copied(checks[: self._x_count]), z.copied(checks[self._x_count :]))


_CHANCES = chance_table(temperature=0.17)


@inline
def move_gate(gates: Gates, state: State, gate: int, new: int) -> int:
    """Put one gate in another layer, and return the change in clashes and odd pairs."""
    old, change = state.layer[gate], 0
    state.layer[gate] = new
    for entry in range(gates.rival_starts[gate], gates.rival_starts[gate + 1]):
        rival, pair = gates.rivals[entry], gates.rival_pairs[entry]
        theirs = state.layer[rival]
        step = int(new == theirs) - int(old == theirs)
        tie = int(gate < rival)  # X gates have the lower numbers, and count as first in a tie.
        if pair >= 0 and (old < theirs + tie) != (new < theirs + tie):
            step += 1 - 2 * state.odd[pair]
            state.odd[pair] ^= 1
        state.trouble[gates.check_of[gate]] += step
        state.trouble[gates.check_of[rival]] += step
        change += step
    return change


@inline
def next_random(seed: int) -> int:
    return (seed * 0x5DEECE66D + 11) & (1 << 48) - 1


@kernel
def _anneal(
    gates: Gates, state: State, depth: int, chances: Array, allowance: int, seed: int
) -> int:
    """Squeeze the gates into `depth` layers and try to mend the damage. Returns the work done."""
    starts, layer, sequence = gates.check_starts, state.layer, state.sequence
    energy, work = state.trouble.sum() // 2, 0
    for check in range(len(starts) - 1):
        for place in range(starts[check], starts[check + 1]):
            latest = depth - (starts[check + 1] - place)
            energy += move_gate(gates, state, sequence[place], min(layer[sequence[place]], latest))

    proposed, wanted, previous = np.zeros((3, depth + 1), dtype=np.int64)
    check = 0
    while energy > 0 and work < allowance:
        check, work, seed = (check + 1) % (len(starts) - 1), work + 1, next_random(seed)
        first, size = starts[check], starts[check + 1] - starts[check]
        if size == 0 or (state.trouble[check] == 0 and seed >> 45):
            continue
        for i in range(size):
            proposed[i] = sequence[first + i]
            wanted[i] = layer[proposed[i]]
        seed = next_random(seed)
        kind, choice = seed >> 44, seed >> 16 & 0xFFFFFFF
        if kind == 0:
            for i in range(size):
                proposed[i] = sequence[first + size - 1 - i]
        elif kind < 4 and size > 1:
            i = (size - 2) * (choice & 1)
            proposed[i], proposed[i + 1] = proposed[i + 1], proposed[i]
        else:
            place = choice % size
            target = place + choice // size % (depth - size + 1)
            for i in range(size):  # The other gates give way.
                if (i <= place and wanted[i] > target - place + i) or (
                    i >= place and wanted[i] < target - place + i
                ):
                    wanted[i] = target - place + i

        rise = 0
        for i in range(size):
            gate = proposed[i]
            previous[i] = layer[gate]
            if previous[i] != wanted[i]:
                rise += move_gate(gates, state, gate, wanted[i])
                work += gates.rival_starts[gate + 1] - gates.rival_starts[gate]
        seed = next_random(seed)
        if rise <= 0 or (rise < len(chances) and seed >> 18 < chances[rise]):
            energy += rise
            for i in range(size):
                sequence[first + i] = proposed[i]
        else:
            for i in range(size):
                if previous[i] != wanted[i]:
                    move_gate(gates, state, proposed[i], previous[i])
    return int(work)
