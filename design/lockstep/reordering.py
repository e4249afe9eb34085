"""Changing one check's gate order to ease the packing, without a logical error of fewer faults."""

from contextlib import suppress

import numpy as np

from homqec.codes.distance import backtracking
from homqec.core.jit import ZERO, Array, inline, kernel
from homqec.design.lockstep.hooks import HookSearch, OutOfWork
from homqec.design.lockstep.metropolis import acceptance_table, accepts, next_random
from homqec.design.lockstep.packing import Gates, Packing, State, first_fit, move_gate
from homqec.design.lockstep.schedule import Schedule

_MAX_WEIGHT = 16  # Verdicts are kept for every subset of a check's qubits.
_WORK = 4e8  # In nodes of the backtracking search, for each of X and Z.
_PATIENCE = 60  # Passes over the checks without losing a layer.
_PASSES_PER_WEIGHT = 8
_BYSTANDERS = 0.2  # The share of checks without violations that move too, to make room.
_STEPS_PER_GATE = 300
_ACCEPTANCE = acceptance_table(temperature=0.35)
# Errors on a subset of a check's qubits are harmful if few other faults make them logical.
_UNKNOWN, _HARMLESS, _HARMFUL = range(3)


def shallowest(x: HookSearch, z: HookSearch) -> Schedule:
    """Take layers away for as long as the gates fit into the rest and the weight stays cleared."""
    x_orders, z_orders = ([s.orders[check] for check in s.action.representatives] for s in (x, z))
    start = first_fit(x_orders, z_orders, x.action.qubit_orbits.tolist())
    packing = Packing(start, x.action, z.action)
    x.work = z.work = _WORK
    with suppress(OutOfWork):
        while packing.can_shrink:
            packing.depth -= 1
            fits, passes = packing.anneal(work_per_gate=10_000), 0
            while not fits and passes < _PATIENCE:
                for check, violations in enumerate(packing.state.violations):
                    if violations or packing.random.random() < _BYSTANDERS:
                        _reorder(packing, check, x, z)
                fits, passes = packing.anneal(work_per_gate=500), passes + 1
            if not fits:
                break
    return packing.schedule()


def safest(start: Schedule, x: HookSearch, z: HookSearch, distance: int) -> Schedule:
    """Keep the depth of `start`, whose orders `x` and `z` hold, and seek harmless hook errors."""
    packing = Packing(start, x.action, z.action)
    x.work = z.work = _WORK
    with suppress(OutOfWork):
        for weight in range(2, distance):
            for _ in range(_PASSES_PER_WEIGHT):
                for check in range(len(packing.state.violations)):
                    _reorder(packing, check, x, z, weight)
    packing.anneal(work_per_gate=0)
    return packing.schedule()


def _reorder(packing: Packing, check: int, x: HookSearch, z: HookSearch, weight: int = 0) -> None:
    """Move a check to layers with no more violations, and with no new harmful hook error.

    Harm is a logical error of up to `weight` faults, which by default is the cleared weight.
    """
    x_count = len(x.action.representatives)
    search, place = (x, check) if check < x_count else (z, check - x_count)
    row = search.action.representatives[place]
    first, last = packing.gates.check_starts[check : check + 2]
    if not 4 <= last - first <= _MAX_WEIGHT:
        return
    weight = weight or max(2, search.cleared)
    graph, scratch = search.graph_without(row, weight)
    qubits, steps = packing.qubit_of[first:last], _STEPS_PER_GATE * (last - first)
    where = (first, packing.depth, steps, packing.random.getrandbits(48))
    if _walk(packing.gates, packing.state, where, graph, scratch, qubits, weight):
        search.set_order(row, packing.order(check))
    search.charge(int(scratch.counters[backtracking.NODES]) + 10 * int(steps))


@kernel
def _completes(
    graph: backtracking.Graph, scratch: backtracking.Scratch, qubits: Array, subset: int, limit: int
) -> bool:
    """Whether `limit` other faults make errors on a subset logical, or the work ran out first.

    `subset` is a mask of one check's `qubits` (its weight,).
    """
    columns, parity = graph.columns, scratch.parity
    flips = np.full(columns.labels.shape[1], ZERO)
    for place in range(len(qubits)):
        if subset >> place & 1:
            flips ^= columns.labels[qubits[place]]
            for entry in range(columns.starts[qubits[place]], columns.starts[qubits[place] + 1]):
                parity[columns.checks[entry]] ^= 1
    syndrome = np.flatnonzero(parity).astype(np.uint32)
    scratch.solutions[:] = 0
    scratch.counters[backtracking.FOUND] = 0
    scratch.counters[backtracking.NODES] += 100
    return not backtracking.complete(
        graph, scratch, syndrome, flips, limit, (0, 0, 1), False, np.zeros(1, dtype=np.bool_)
    ) or bool(scratch.solutions.any())


@kernel
def _is_safe(
    graph: backtracking.Graph,
    scratch: backtracking.Scratch,
    qubits: Array,
    occupant: Array,
    verdicts: Array,
    weight: int,
    trusting: bool,
) -> bool:
    """Whether no one or two faults on the ancilla are in a logical error of `weight` faults.

    `occupant` (depth,) has the check's gate in each layer, as a place in `qubits`, or -1.
    `verdicts` (2, 2^len(qubits)) remembers the answer by the faults less one and by the subset that
    they spread to. With `trusting`, unknown subsets are recorded as harmless without a search.
    """
    size, whole = len(qubits), (1 << len(qubits)) - 1
    prefixes, count = np.zeros(size + 1, dtype=np.int64), 0
    for place in occupant:
        if place >= 0:
            prefixes[count + 1] = prefixes[count] | 1 << place
            count += 1
    for start in range(size):
        for stop in range(start + (3 if start else 2), 0 if start == 1 else size - 1):
            subset, faults = prefixes[stop] ^ prefixes[start], 2 if start else 1
            subset = min(subset, whole ^ subset)
            if verdicts[faults - 1, subset] == _UNKNOWN:
                limit = weight - faults
                harmful = not trusting and _completes(graph, scratch, qubits, subset, limit)
                verdicts[faults - 1, subset] = _HARMFUL if harmful else _HARMLESS
            if verdicts[faults - 1, subset] == _HARMFUL:
                return False
    return True


@inline
def _exchange(gates: Gates, state: State, first: int, occupant: Array, a: int, b: int) -> int:
    """Exchange what a check does in the layers a and b, and return the rise in energy."""
    occupant[a], occupant[b] = occupant[b], occupant[a]
    rise = 0
    for layer in (a, b):
        if occupant[layer] >= 0:
            rise += move_gate(gates, state, first + occupant[layer], layer)
    return rise


@kernel
def _walk(
    gates: Gates,
    state: State,
    where: tuple[int, int, int, int],
    graph: backtracking.Graph,
    scratch: backtracking.Scratch,
    qubits: Array,
    weight: int,
) -> bool:
    """Metropolis steps among one check's safe orders. It ends in the latest of least energy.

    `where` is the check's first gate, the depth, the number of steps and a seed. `qubits` (its
    weight,) are those of its gates. Returns whether any step reached that energy.
    """
    first, depth, steps, seed = where
    occupant = np.full(depth, -1)
    for gate in range(len(qubits)):
        occupant[state.layer[first + gate]] = gate
    verdicts = np.zeros((2, 1 << len(qubits)), dtype=np.int8)
    _is_safe(graph, scratch, qubits, occupant, verdicts, weight, True)  # The present hook errors.
    best, energy, least, moved = occupant.copy(), 0, 0, False
    for _ in range(steps):
        seed = next_random(seed)
        a, b = (seed >> 16 & 0xFFFF) % depth, (seed >> 32) % depth
        if occupant[a] == occupant[b]:
            continue
        rise, seed = _exchange(gates, state, first, occupant, a, b), next_random(seed)
        allowed = accepts(_ACCEPTANCE, rise, seed)
        if not (allowed and _is_safe(graph, scratch, qubits, occupant, verdicts, weight, False)):
            _exchange(gates, state, first, occupant, a, b)
            continue
        energy += rise
        if energy <= least:
            best[:], least, moved = occupant, energy, True
    count = 0
    for layer in range(depth):
        if best[layer] >= 0:
            move_gate(gates, state, first + best[layer], layer)
            state.sequence[first + count] = first + best[layer]
            count += 1
    return moved
