"""Metropolis steps on the gates' layers, whose energy counts hook errors, idling and violations."""

from dataclasses import dataclass

import numpy as np

from homqec.circuits.timetable import GateSet
from homqec.core.jit import ONE, ZERO, Array, helper, inline, kernel, signed
from homqec.core.records import Record
from homqec.design.overlapped.constraints import Constraints
from homqec.design.overlapped.random_stream import random_below
from homqec.design.overlapped.risk import MAX_CHECK_WEIGHT, RiskModel, extent, hook_cost, list_hooks
from homqec.design.overlapped.starting_points import Assignment

_ANY_FRAME = 3
# Quantiles of the exponential distribution; rounded, since a logarithm's last digit may vary.
_EXPONENTIAL = np.round(-np.log((np.arange(1024) + 0.5) / 1024), 3)
_PENALTY_RISE, _PENALTY_DECAY = 0.25, 0.9  # Tuned. After an epoch with and without a violation.
_STEPS_ON_A_CHECK = 8  # In a row, while its neighbours are in the processor's cache.


@dataclass(frozen=True, eq=False)
class State(Record):
    """A timetable that may violate constraints, with the counts that a step updates."""

    window: int  # Gates lie in the layers from 0 to below this.
    max_spans: Array  # (2,): the most layers from first gate to last, by the ancilla's basis
    changes_bases: bool
    movable: Array  # The checks that steps may change.
    layers: Array  # (gates,)
    x_basis: Array  # (checks,): 0 or 1
    occupancy: Array  # int8 (qubits, period, 4): the gates in each frame, and in any
    odd_lags: Array  # uint64 (pairs,): a bit for each floor((t - t') / period) of odd count
    qubit_penalties: Array  # (qubits,)
    pair_penalties: Array  # (pairs,)
    costs: Array  # (checks,): each one's energy without penalties
    residues: Array  # (window, 3): t, t - 1 and t + 1, modulo the period
    lag_bits: Array  # uint64 (2 window,): the bit of `odd_lags` for t - t', at window + t - t'
    proposed: Array  # (MAX_CHECK_WEIGHT,): one check's layers after a move
    previous: Array  # The same, before it.
    stream: Array

    @staticmethod
    def of(
        constraints: Constraints, start: Assignment, gates: GateSet, seed: int, window: int = 0
    ) -> "State":
        layers, x_basis = start.layers.astype(np.int64), start.x_basis.astype(np.int64)
        period, qubits = start.form.period, constraints.qubit_of_gate
        # Aligned gates lie between the ancillas' margins. Others may drift into the next rounds.
        x_span = period - 2 * gates.margin
        window = window or (x_span if start.form.is_aligned else 5 * period // 2)
        occupancy = np.zeros((qubits.max() + 1, period, 4), dtype=np.int8)
        bases = np.repeat(x_basis, np.diff(constraints.gate_starts))
        frames = constraints.frames[np.arange(len(layers)), bases]
        np.add.at(occupancy, (qubits, layers % period, frames), 1)
        occupancy[:, :, _ANY_FRAME] = occupancy.sum(axis=2)
        lag_bits = ONE << (np.arange(-window, window) // period + 32).astype(np.uint64)
        pairs, other_gates, signs = constraints.links.T
        lags = np.repeat(layers, np.diff(constraints.link_starts)) - layers[other_gates]
        odd_lags = np.zeros(constraints.pair_count, dtype=np.uint64)
        np.bitwise_xor.at(odd_lags, pairs[signs > 0], lag_bits[window + lags[signs > 0]])
        return State(
            window=window,
            max_spans=np.array([period - 2, x_span]),
            # CZ gates need the X basis. With resets in X, each check's own letter is best.
            changes_bases=gates.gate == "cx" and not gates.native_x,
            movable=np.arange(len(x_basis)) if start.movable is None else start.movable,
            layers=layers,
            x_basis=x_basis,
            occupancy=occupancy,
            odd_lags=odd_lags,
            qubit_penalties=np.ones(len(occupancy)),
            pair_penalties=np.ones(len(odd_lags)),
            costs=np.zeros(len(x_basis)),
            residues=(np.arange(window)[:, None] + [0, -1, 1]) % period,
            lag_bits=lag_bits,
            proposed=np.zeros(MAX_CHECK_WEIGHT, dtype=np.int64),
            previous=np.zeros(MAX_CHECK_WEIGHT, dtype=np.int64),
            stream=np.array([seed], dtype=np.uint64),
        )


@inline
def _collisions(state: State, qubit: int, layer: int, frame: int) -> int:
    """The qubit's gates in that layer, and those of another frame in the layers beside it."""
    occupancy, before, after = state.occupancy, state.residues[layer, 1], state.residues[layer, 2]
    beside = occupancy[qubit, before, _ANY_FRAME] + occupancy[qubit, after, _ANY_FRAME]
    alike = occupancy[qubit, before, frame] + occupancy[qubit, after, frame]
    return signed(occupancy[qubit, state.residues[layer, 0], _ANY_FRAME] + beside - alike)


@inline
def _occupy(state: State, qubit: int, layer: int, frame: int, change: int) -> None:
    """Count one gate more, or with a `change` of -1 one fewer."""
    state.occupancy[qubit, state.residues[layer, 0], frame] += change
    state.occupancy[qubit, state.residues[layer, 0], _ANY_FRAME] += change


@helper
def _move(constraints: Constraints, state: State, check: int, layers: Array, x_basis: int) -> float:
    """Give a check the `layers` (its weight,) and that basis. Returns the rise in penalties."""
    start, old_basis, rise = constraints.gate_starts[check], state.x_basis[check], 0.0
    frames, links = constraints.frames, constraints.links
    for gate in range(start, constraints.gate_starts[check + 1]):
        old, new, qubit = state.layers[gate], layers[gate - start], constraints.qubit_of_gate[gate]
        if old == new and x_basis == old_basis:
            continue
        old_frame, new_frame = frames[gate, old_basis], frames[gate, x_basis]
        _occupy(state, qubit, old, old_frame, signed(-1))
        more = _collisions(state, qubit, new, new_frame) - _collisions(state, qubit, old, old_frame)
        _occupy(state, qubit, new, new_frame, signed(1))
        state.layers[gate] = new
        rise += more * state.qubit_penalties[qubit]
        for link in range(constraints.link_starts[gate], constraints.link_starts[gate + 1]):
            pair, other, sign = links[link, 0], state.layers[links[link, 1]], links[link, 2]
            flipped = state.lag_bits[state.window + sign * (old - other)]
            flipped ^= state.lag_bits[state.window + sign * (new - other)]
            if flipped != ZERO:
                odd = state.odd_lags[pair]
                state.odd_lags[pair] = odd ^ flipped
                rise += (signed(odd != flipped) - signed(odd != ZERO)) * state.pair_penalties[pair]
    state.x_basis[check] = x_basis
    return rise


@inline
def _propose(state: State, weight: int) -> bool:
    """Apply a random move to `state.proposed[:weight]`, or return True for a change of basis.

    The moves' shares, in 32nds, are tuned.
    """
    layers, move = state.proposed, random_below(state.stream, 32)
    gate, (first, last) = random_below(state.stream, weight), extent(layers, signed(0), weight)
    old, new = layers[gate], first - 1 + random_below(state.stream, last - first + 3)
    if move == 0 and state.changes_bases:
        return True
    if move < 18:  # The gate goes to the new layer, and any gate there to the old one.
        for i in range(weight):
            if layers[i] == new:
                layers[i] = old
        layers[gate] = new
        return False
    low, high, step = min(old, new), max(old, new), 1 if new > old else -1
    for i in range(weight):
        if move < 24:  # The gate goes to the new layer, and those in between close up behind it.
            layers[i] = new if i == gate else layers[i] - step * (low <= layers[i] <= high)
        elif move < 27:  # The layers from the old to the new are reversed.
            layers[i] = low + high - layers[i] if low <= layers[i] <= high else layers[i]
        elif move < 30:  # The gate and all beyond it shift by one.
            layers[i] += step * (step * (layers[i] - old) >= 0)
        else:  # The whole check shifts by one.
            layers[i] += step
    return False


@helper
def _cost(constraints: Constraints, model: RiskModel, state: State, check: int) -> float:
    """A check's energy without penalties: its ancilla's idling and H, and its hook errors."""
    start = constraints.gate_starts[check]
    weight = constraints.gate_starts[check + 1] - start
    first, last = extent(state.layers, start, weight)
    idle_cost, x_basis_cost = model.ancilla_costs[0], model.ancilla_costs[1]
    cost = idle_cost * (last + 1 - first - weight) + x_basis_cost * state.x_basis[check]
    for i in range(list_hooks(model, state.layers, start, weight, first)):
        cost += model.amplitudes[i] * hook_cost(constraints, model, check, model.hooks[i])
    return float(cost)


@kernel
def take_steps(
    constraints: Constraints, model: RiskModel, state: State, temperature: float, steps: int
) -> None:
    """Propose `steps` moves. Each is kept if energy rises by at most temperature * Exp(1)."""
    for check in range(len(state.costs)):
        state.costs[check] = _cost(constraints, model, state, check)
    for step in range(steps):
        if step % _STEPS_ON_A_CHECK == 0:
            check = state.movable[random_below(state.stream, len(state.movable))]
        start, old_basis = constraints.gate_starts[check], state.x_basis[check]
        weight = constraints.gate_starts[check + 1] - start
        for i in range(weight):
            state.proposed[i] = state.previous[i] = state.layers[start + i]
        x_basis = old_basis ^ signed(_propose(state, weight))
        first, last = extent(state.proposed, signed(0), weight)
        if first < 0 or last >= state.window or last - first >= state.max_spans[x_basis]:
            continue
        threshold = _EXPONENTIAL[random_below(state.stream, len(_EXPONENTIAL))]
        max_cost = state.costs[check] + temperature * threshold
        max_cost -= _move(constraints, state, check, state.proposed, x_basis)
        # No cost is negative, so the penalties alone often settle it.
        cost = _cost(constraints, model, state, check) if max_cost >= 0 else 0.0
        if cost <= max_cost:
            state.costs[check] = cost
        else:
            _move(constraints, state, check, state.previous, old_basis)


@inline
def _adapt(penalties: Array, index: int, is_violated: bool) -> int:
    """Raise one penalty, or let it decay towards 1. Returns 1 for a violation."""
    old = penalties[index]
    penalties[index] = old + _PENALTY_RISE if is_violated else 1 + _PENALTY_DECAY * (old - 1)
    return signed(is_violated)


@kernel
def adapt_penalties(state: State) -> int:
    """Update all penalties. Returns how many qubits and pairs violate their constraint."""
    counts, period, violations = state.occupancy, state.occupancy.shape[1], 0
    for qubit in range(len(state.qubit_penalties)):
        collisions = 0
        for layer in range(period):
            after = (layer + 1) % period
            for frame in range(_ANY_FRAME):
                if counts[qubit, layer, frame]:
                    collisions += counts[qubit, layer, _ANY_FRAME] - 1
                    collisions += counts[qubit, after, _ANY_FRAME] - counts[qubit, after, frame]
        violations += _adapt(state.qubit_penalties, qubit, collisions > 0)
    for pair in range(len(state.odd_lags)):
        violations += _adapt(state.pair_penalties, pair, state.odd_lags[pair] != ZERO)
    return violations
