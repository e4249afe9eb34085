"""The risk of a timetable, and its linearisation in the hook errors.

The package's docstring has the formulas and the words. A set of one check's qubits, such as a hook
error or an overlap, is a mask of that check's gates. Many operators have the same overlap with a
check, so gains and derivatives are kept for each distinct overlap.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.core.jit import ONE, ZERO, Array, helper, inline, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.design.overlapped.constraints import CheckOrbits, Constraints

MAX_CHECK_WEIGHT = 40  # So that an overlap and its check's number share one word.
MAX_OPERATOR_WEIGHT = 64  # So that a set of an operator's qubits is one word.
_CACHED_BITS = 10  # A check's cache of hook costs has at most 2^10 slots.
_NEGLIGIBLE = 0.003  # Tuned. Overlaps below this share of a check's costliest are left out.
_DAMPING = 0.5  # Tuned. The old derivatives' share, lest neighbouring checks all move together.


def _with_position_bits(matrix: gf2.Matrix) -> gf2.Sparse:
    """With 2^i as the i-th entry of each row, so that a product sums them to a mask."""
    positions = np.arange(matrix.nnz) - np.repeat(matrix.indptr[:-1], np.diff(matrix.indptr))
    bits = ONE << positions.astype(np.uint64)
    return sparse.csr_matrix((bits, matrix.indices, matrix.indptr), matrix.shape)


@dataclass(frozen=True, eq=False)
class Overlaps(Record):
    """Where operators agree with checks. An *entry* is an operator and a check with |P| >= 2."""

    weights: Array  # (operators,)
    sectors: Array  # (operators,): 0 or 1
    entry_starts: Array  # (operators + 1,)
    overlap_of_entry: Array  # (entries,)
    operator_masks: Array  # uint64 (entries,): P as a mask of the operator's qubits
    overlap_starts: Array  # (checks + 1,)
    check_masks: Array  # uint64 (overlaps,): P as a mask of the check's gates

    @staticmethod
    def of(operators: gf2.Matrix, sectors: Array, orbits: CheckOrbits) -> "Overlaps":
        """`operators` (operators, 3n) has the columns of `paulis.single_errors`."""
        n, shift = len(orbits.orbit_of_qubit), np.uint64(MAX_CHECK_WEIGHT)
        errors = [error for check in orbits.checks for error in paulis.error_indices(check, n)]
        starts = np.cumsum([0, *map(len, orbits.checks)])
        ones = np.ones(len(errors), dtype=np.uint64)
        checks = sparse.csr_matrix((ones, errors, starts), (len(orbits.checks), 3 * n))
        masks = operators @ _with_position_bits(checks).T
        is_entry = np.bitwise_count(masks.data) > 1
        orbit = np.array(orbits.orbit_of_check, dtype=np.uint64)[masks.indices[is_entry]]
        keys, overlaps = np.unique(orbit << shift | masks.data[is_entry], return_inverse=True)
        bounds = np.arange(len(orbits.representatives) + 1, dtype=np.uint64)
        return Overlaps(
            weights=gf2.row_weights(operators).astype(np.int64),
            sectors=sectors,
            entry_starts=np.concatenate([[0], np.cumsum(is_entry)])[masks.indptr],
            overlap_of_entry=overlaps.astype(np.int32),
            operator_masks=(_with_position_bits(operators) @ checks.T).data[is_entry],
            overlap_starts=np.searchsorted(keys >> shift, bounds),
            check_masks=keys & (ONE << shift) - ONE,
        )


@dataclass(frozen=True, eq=False)
class RiskModel(Record):
    """The amplitudes, what `evaluate` and `linearise` compute from them, and scratch space."""

    overlaps: Overlaps
    # The caller fills these in.
    powers: Array  # s^i is at MAX_OPERATOR_WEIGHT + i, for negative i too.
    hook_amplitudes: Array  # (period,): u, by the ancilla's idle layers
    prior_costs: Array  # A hook error's cost for unlisted operators, by the checks that it fires.
    ancilla_costs: Array  # (2,): the energy of an ancilla's idle layer, and of its two H
    # `evaluate` fills these in.
    gains: Array  # (overlaps,)
    derivatives: Array  # (overlaps,): of the risk by the gain
    terms: Array  # (operators,): of the risk
    totals: Array  # (2, 2): for each sector the risk, and the sum of risk times weight
    # `linearise` fills these in. A check's active overlaps start where all its overlaps do.
    slopes: Array  # (overlaps,): derivatives in units of energy, damped over the epochs
    active_ends: Array  # (checks,)
    active_masks: Array  # uint64 (overlaps,)
    active_slopes: Array  # (overlaps,)
    # A direct-mapped cache of `hook_cost` for each check. The key 0 is an empty slot.
    cache_starts: Array
    cache_keys: Array
    cache_costs: Array
    # Scratch.
    uncovered: Array  # (MAX_OPERATOR_WEIGHT,): f(q)
    factors: Array  # factor(c), for one operator's entries.
    gate_at: Array  # uint64 (period,): one check's gates as bits, by layer; zero between uses
    hooks: Array  # uint64 (MAX_CHECK_WEIGHT,): one check's hook errors
    amplitudes: Array  # (MAX_CHECK_WEIGHT,): their u

    @staticmethod
    def empty(overlaps: Overlaps, constraints: Constraints, period: int) -> "RiskModel":
        count, weights = len(overlaps.check_masks), np.diff(constraints.gate_starts)
        cache_starts = np.cumsum([0, *(1 << np.minimum(weights - 1, _CACHED_BITS))])
        words = partial(np.zeros, dtype=np.uint64)
        return RiskModel(
            overlaps=overlaps,
            powers=np.zeros(2 * MAX_OPERATOR_WEIGHT + 1),
            hook_amplitudes=np.zeros(period),
            prior_costs=np.zeros(int(np.diff(constraints.neighbour_starts).max()) + 1),
            ancilla_costs=np.zeros(2),
            gains=np.zeros(count),
            derivatives=np.zeros(count),
            terms=np.zeros(len(overlaps.weights)),
            totals=np.zeros((2, 2)),
            slopes=np.zeros(count),
            active_ends=np.zeros(len(weights), dtype=np.int64),
            active_masks=words(count),
            active_slopes=np.zeros(count),
            cache_starts=cache_starts,
            cache_keys=words(cache_starts[-1]),
            cache_costs=np.zeros(cache_starts[-1]),
            uncovered=np.zeros(MAX_OPERATOR_WEIGHT),
            factors=np.zeros(int(np.diff(overlaps.entry_starts).max(initial=0))),
            gate_at=words(period),
            hooks=words(MAX_CHECK_WEIGHT),
            amplitudes=np.zeros(MAX_CHECK_WEIGHT),
        )


@inline
def extent(layers: Array, start: int, weight: int) -> tuple[int, int]:
    """The least and the greatest of `layers[start : start + weight]`."""
    first = last = layers[start]
    for gate in range(start + 1, start + weight):
        first, last = min(first, layers[gate]), max(last, layers[gate])
    return first, last


@inline
def list_hooks(model: RiskModel, layers: Array, start: int, weight: int, first: int) -> int:
    """Write one check's hook errors to `model.hooks` and `model.amplitudes`; return their number.

    Its gates are in `layers[start : start + weight]`, of which `first` is the least.
    """
    for i in range(weight):
        model.gate_at[layers[start + i] - first] = ONE << np.uint64(i)
    hook, gates_done, layer, idle = ZERO, 0, 0, 0
    while gates_done < weight:
        gate, model.gate_at[layer] = model.gate_at[layer], ZERO
        layer, idle = layer + 1, idle + 1
        if gate != ZERO:
            if gates_done >= 2:
                model.hooks[gates_done - 2] = hook
                model.amplitudes[gates_done - 2] = model.hook_amplitudes[idle - 1]
            hook, gates_done, idle = hook | gate, gates_done + 1, 0
    return max(weight - 3, 0)  # The last one listed is a single error, up to the check.


@inline
def _completion(model: RiskModel, hook: np.uint64, overlap: np.uint64, weight: int) -> float:
    """s^(m - |P|) + s^(w - m - |P|), for a check of this weight."""
    missing, origin = popcount(hook ^ overlap), MAX_OPERATOR_WEIGHT - popcount(overlap)
    return float(model.powers[origin + missing] + model.powers[origin + weight - missing])


@inline
def hook_cost(constraints: Constraints, model: RiskModel, check: int, hook: np.uint64) -> float:
    """The energy of a hook error for each unit of its amplitude, since the last `linearise`."""
    weight = constraints.gate_starts[check + 1] - constraints.gate_starts[check]
    if hook >> np.uint64(weight - 1):  # A set and its complement are the same error.
        hook ^= (ONE << np.uint64(weight)) - ONE
    slot = signed(hook)
    if weight > _CACHED_BITS + 1:
        slot = signed(hook * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _CACHED_BITS))
    slot += model.cache_starts[check]
    if model.cache_keys[slot] != hook:
        fired = 0
        for i in range(
            constraints.neighbour_starts[check], constraints.neighbour_starts[check + 1]
        ):
            fired += popcount(constraints.neighbours[i] & hook) & 1
        cost = model.prior_costs[fired]
        for i in range(model.overlaps.overlap_starts[check], model.active_ends[check]):
            cost += model.active_slopes[i] * _completion(model, hook, model.active_masks[i], weight)
        model.cache_keys[slot], model.cache_costs[slot] = hook, cost
    return float(model.cache_costs[slot])


@helper
def _operator_risk(model: RiskModel, operator: int) -> float:
    """One operator's term of the risk. Its mean-field derivatives are added to the model's."""
    overlaps, uncovered = model.overlaps, model.uncovered
    start, end = overlaps.entry_starts[operator], overlaps.entry_starts[operator + 1]
    risk = model.powers[MAX_OPERATOR_WEIGHT + overlaps.weights[operator]]
    for i in range(overlaps.weights[operator]):
        uncovered[i] = 1.0
    for entry in range(start, end):
        gain, qubits = model.gains[overlaps.overlap_of_entry[entry]], overlaps.operator_masks[entry]
        while qubits != ZERO:
            gain, qubits = gain * uncovered[lowest_bit(qubits)], qubits & qubits - ONE
        risk, model.factors[entry - start] = risk * (1 + gain), 1 + gain
        shrinkage, qubits = 1 / (1 + gain), overlaps.operator_masks[entry]
        while qubits != ZERO:
            uncovered[lowest_bit(qubits)] *= shrinkage
            qubits &= qubits - ONE
    # The derivative by a check's gain is the term without that check, times f(q) without it.
    for entry in range(start, end):
        factor, qubits = model.factors[entry - start], overlaps.operator_masks[entry]
        term = risk / factor
        while qubits != ZERO:
            term, qubits = term * uncovered[lowest_bit(qubits)] * factor, qubits & qubits - ONE
        model.derivatives[overlaps.overlap_of_entry[entry]] += term
    return float(risk)


@kernel
def evaluate(constraints: Constraints, model: RiskModel, layers: Array) -> None:
    """Fill in the model's gains, derivatives, terms and totals, for these `layers` (gates,)."""
    overlaps, starts = model.overlaps, constraints.gate_starts
    for check in range(len(starts) - 1):
        start, weight = starts[check], starts[check + 1] - starts[check]
        count = list_hooks(model, layers, start, weight, extent(layers, start, weight)[0])
        for overlap in range(overlaps.overlap_starts[check], overlaps.overlap_starts[check + 1]):
            gain, mask = 0.0, overlaps.check_masks[overlap]
            for i in range(count):
                gain += model.amplitudes[i] * _completion(model, model.hooks[i], mask, weight)
            model.gains[overlap], model.derivatives[overlap] = gain, 0.0
    for sector in range(2):
        model.totals[sector, 0] = model.totals[sector, 1] = 0.0
    for operator in range(len(overlaps.weights)):
        risk = model.terms[operator] = _operator_risk(model, operator)
        model.totals[overlaps.sectors[operator], 0] += risk
        model.totals[overlaps.sectors[operator], 1] += risk * overlaps.weights[operator]


@kernel
def linearise(model: RiskModel, scales: Array, is_first: bool) -> None:
    """Turn the latest derivatives into the slopes of `hook_cost`, and overwrite them.

    `scales` (checks,) is the energy of a unit of risk. The first call has no old slopes to keep.
    """
    damping, masks = 0.0 if is_first else _DAMPING, model.overlaps.check_masks
    importance, starts = model.derivatives, model.overlaps.overlap_starts
    for check in range(len(scales)):
        greatest, end, scale = 0.0, starts[check], (1 - damping) * scales[check]
        for i in range(starts[check], starts[check + 1]):
            model.slopes[i] = damping * model.slopes[i] + scale * model.derivatives[i]
            # The slope times s^(-|P| / 2): the cost of a hook error that supplies much of P.
            exponent = MAX_OPERATOR_WEIGHT - popcount(masks[i]) // 2
            importance[i] = model.slopes[i] * model.powers[exponent]
            greatest = max(greatest, importance[i])
        for i in range(starts[check], starts[check + 1]):
            if importance[i] > _NEGLIGIBLE * greatest:
                model.active_masks[end], model.active_slopes[end] = masks[i], model.slopes[i]
                end += 1
        model.active_ends[check] = end
    for slot in range(len(model.cache_keys)):
        model.cache_keys[slot] = ZERO
