"""Packing given gate orders into few layers, with X and Z checks overlapping in time.

This is step 3 of the package's page. A *pair* is two checks whose letters differ on some qubits. A
*violation* is a pair of which one check comes first on an odd number of those, or two gates in one
layer on one qubit. The energy is the number of violations. An order may be reversed, or its first
or last two gates swapped, since its hook errors stay the same.
"""

import itertools
import random
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array, inline, kernel
from homqec.design.lockstep.metropolis import acceptance_table, accepts, next_random
from homqec.design.lockstep.orbits import Action
from homqec.design.lockstep.schedule import Schedule, gate_orders

_WORK = 400_000_000  # Pairs of gates compared, in all: a few seconds.
_ACCEPTANCE = acceptance_table(temperature=0.17)


class Gates(NamedTuple):
    """Gates are numbered check by check. A gate's neighbours are the other gates on its qubit."""

    check_starts: Array  # (checks + 1,): each one's first gate
    check_of: Array  # (gates,)
    neighbour_starts: Array  # (gates + 1,): each one's first entry
    neighbours: Array  # (entries,)
    pair_of: Array  # (entries,): the pair of checks of the gate and that neighbour, or -1


class State(NamedTuple):
    layer: Array  # (gates,)
    sequence: Array  # (gates,): each check's gates in order of layer
    odd: Array  # (pairs,): whether the earlier check is first on an odd number of qubits
    violations: Array  # (checks,): how many each is in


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


def _gates_of(
    orders: list[list[int]], x_count: int, z_action: Action, letters: Array | None
) -> Gates:
    """For the representatives' orders, of which `x_count` are of X checks.

    All gates on one orbit of qubits are neighbours.
    """
    qubits = np.array([qubit for order in orders for qubit in order])
    qubit_of = z_action.qubit_orbits[qubits]
    check_of = np.repeat(np.arange(len(orders)), [len(order) for order in orders])
    on_qubit = np.split(np.argsort(qubit_of, kind="stable"), np.cumsum(np.bincount(qubit_of))[:-1])
    neighbours = np.concatenate([on_qubit[qubit] for qubit in qubit_of])
    gates = np.repeat(np.arange(len(qubit_of)), np.bincount(qubit_of)[qubit_of])
    gates, neighbours = gates[gates != neighbours], neighbours[gates != neighbours]
    low, high = np.sort([gates, neighbours], axis=0)
    letter_of = check_of >= x_count if letters is None else letters
    differs = letter_of[low] != letter_of[high]
    x, z = low[differs], high[differs]
    partner = check_of[z]
    if letters is None:  # Of that orbit of Z checks, the one that is on the X gate's very qubit.
        z_checks = np.array(z_action.representatives, dtype=np.int64)[partner - x_count]
        partner = z_action.transported(z_checks, qubits[z], qubits[x])
    keys = check_of[x] * (partner.max(initial=0) + 1) + partner
    pair_of = np.full(len(neighbours), -1)
    pair_of[differs] = np.unique(keys, return_inverse=True)[1]
    starts = np.searchsorted(gates, np.arange(len(qubit_of) + 1))
    return Gates(np.cumsum([0, *map(len, orders)]), check_of, starts, neighbours, pair_of)


class Packing:
    """A valid schedule, and an attempt at one with `depth` layers. X checks come first.

    It holds the representatives alone, and so does `start`. Checks that mix Paulis come with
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
        self.gates = _gates_of(orders, self._x_count, z_action, letters)
        odd = np.zeros(self.gates.pair_of.max(initial=-1) + 1, dtype=np.int64)
        violations = np.zeros(len(orders), dtype=np.int64)
        self.state = State(self._valid.copy(), np.arange(len(self._valid)), odd, violations)
        self.depth, self.random, self.work = int(self._valid.max()) + 1, random.Random(0), _WORK
        self._min_depth = max(*map(len, orders), np.diff(self.gates.neighbour_starts).max() + 1)

    @property
    def can_shrink(self) -> bool:
        return bool(self.depth > self._min_depth and self.work > 0)

    def anneal(self, work_per_gate: int) -> bool:
        """Work on the attempt. Says whether it has become valid, and if so keeps it."""
        allowance = min(self.work, work_per_gate * len(self._valid))
        seed = self.random.getrandbits(48)
        self.work -= _anneal(self.gates, self.state, self.depth, allowance, seed)
        if self.state.violations.any():
            return False
        self._valid = self.state.layer.copy()
        return True

    def order(self, check: int) -> list[int]:
        """Its qubits, as the attempt has them."""
        first, last = self.gates.check_starts[check : check + 2]
        return list(self.qubit_of[self.state.sequence[first:last]].tolist())

    def schedule(self) -> Schedule:
        """The latest valid one, for all checks and without empty layers."""
        layers = np.unique(self._valid, return_inverse=True)[1].tolist()
        qubits = self.qubit_of.tolist()
        checks = [
            dict(zip(qubits[first:last], layers[first:last], strict=True))
            for first, last in itertools.pairwise(self.gates.check_starts)
        ]
        x, z = self._actions
        return Schedule(x.copied(checks[: self._x_count]), z.copied(checks[self._x_count :]))


@inline
def move_gate(gates: Gates, state: State, gate: int, new: int) -> int:
    """Put one gate in another layer, and return the rise in energy."""
    old, change = state.layer[gate], 0
    state.layer[gate] = new
    for entry in range(gates.neighbour_starts[gate], gates.neighbour_starts[gate + 1]):
        neighbour, pair = gates.neighbours[entry], gates.pair_of[entry]
        other_layer = state.layer[neighbour]
        step = int(new == other_layer) - int(old == other_layer)
        tie = int(gate < neighbour)  # X gates have the lower numbers, and count as first in a tie.
        if pair >= 0 and (old < other_layer + tie) != (new < other_layer + tie):
            step += 1 - 2 * state.odd[pair]
            state.odd[pair] ^= 1
        state.violations[gates.check_of[gate]] += step
        state.violations[gates.check_of[neighbour]] += step
        change += step
    return change


@kernel
def _anneal(gates: Gates, state: State, depth: int, allowance: int, seed: int) -> int:
    """Squeeze the gates into `depth` layers, and take Metropolis steps until the energy is zero.

    Returns the work done, in pairs of gates compared. It stops soon after the `allowance`.
    """
    starts, layer, sequence = gates.check_starts, state.layer, state.sequence
    energy, work = state.violations.sum() // 2, 0
    for check in range(len(starts) - 1):
        for place in range(starts[check], starts[check + 1]):
            latest = depth - (starts[check + 1] - place)
            energy += move_gate(gates, state, sequence[place], min(layer[sequence[place]], latest))

    # For one check: its gates in the proposed order, their new layers, and their old ones.
    proposed, new, old = np.zeros((3, depth + 1), dtype=np.int64)
    check = 0
    while energy > 0 and work < allowance:
        check, work, seed = (check + 1) % (len(starts) - 1), work + 1, next_random(seed)
        first, weight = starts[check], starts[check + 1] - starts[check]
        # A check without violations gets one turn in eight, to make room for others.
        if weight == 0 or (state.violations[check] == 0 and seed >> 45):
            continue
        for i in range(weight):
            proposed[i] = sequence[first + i]
            new[i] = layer[proposed[i]]
        seed = next_random(seed)
        move, choice = seed >> 44, seed >> 16 & 0xFFFFFFF
        if move == 0:  # The order is reversed.
            for i in range(weight):
                proposed[i] = sequence[first + weight - 1 - i]
        elif move < 4 and weight > 1:  # The first two gates, or the last two, are swapped.
            i = (weight - 2) * (choice & 1)
            proposed[i], proposed[i + 1] = proposed[i + 1], proposed[i]
        else:  # One gate goes to any layer that it may have, and the others give way.
            place, slack = choice % weight, choice // weight % (depth - weight + 1)
            for i in range(weight):
                if (i <= place and new[i] > slack + i) or (i >= place and new[i] < slack + i):
                    new[i] = slack + i

        rise = 0
        for i in range(weight):
            gate = proposed[i]
            old[i] = layer[gate]
            if old[i] != new[i]:
                rise += move_gate(gates, state, gate, new[i])
                work += gates.neighbour_starts[gate + 1] - gates.neighbour_starts[gate]
        seed = next_random(seed)
        if accepts(_ACCEPTANCE, rise, seed):
            energy += rise
            for i in range(weight):
                sequence[first + i] = proposed[i]
        else:
            for i in range(weight):
                if old[i] != new[i]:
                    move_gate(gates, state, proposed[i], old[i])
    return int(work)
