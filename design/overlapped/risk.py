"""A stand-in for the failure rate, and what each hook would add to it.

A decoder fails when about half of a logical cycle occurs, so each fault of chance q counts for
2 sqrt(q), and a cycle for the product of its faults. The *risk* sums that over a library of light
logical operators, and over the ways in which single errors and hooks make each one up. Hooks that
cover the same qubit exclude each other, which is reckoned with one chance for each qubit.

Where an operator meets a check in two qubits or more, those are a *pattern*: a mask of the check's
gates. Many operators share a pattern, so a check's hooks are priced from its patterns alone.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import ONE, ZERO, Array, helper, inline, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.design.overlapped.puzzle import Orbits, Puzzle, column_of

HEAVIEST_CHECK = 40  # A pattern and its check's number share one word.
HEAVIEST_OPERATOR = 64
_CACHED_BITS = 10
_NEGLIGIBLE = 0.003  # Of a check's dearest pattern.
_KEPT = 0.5  # Of the old prices at each update, so that neighbours do not all jump together.


@dataclass(frozen=True, eq=False)
class Library(Record):
    """Operator i has `sizes[i]` qubits, and the entries from `starts[i]`."""

    sizes: Array
    sides: Array
    starts: Array
    patterns: Array  # Of each entry.
    covers: Array  # uint64: each entry as a mask of the operator's own qubits
    pattern_starts: Array  # By leader.
    masks: Array  # uint64 (patterns,)

    @staticmethod
    def of(operators: gf2.Matrix, sides: Array, orbits: Orbits, n: int) -> "Library":
        def with_bits(matrix: gf2.Matrix) -> gf2.Sparse:
            places = np.arange(matrix.nnz) - np.repeat(matrix.indptr[:-1], np.diff(matrix.indptr))
            bits = ONE << places.astype(np.uint64)
            return sparse.csr_matrix((bits, matrix.indices, matrix.indptr), matrix.shape)

        columns = [column_of(*gate, n) for check in orbits.checks for gate in check.items()]
        starts = np.cumsum([0, *map(len, orbits.checks)])
        ones = np.ones(len(columns), dtype=np.uint64)
        checks = sparse.csr_matrix((ones, columns, starts), (len(orbits.checks), 3 * n))
        masks, covers = operators @ with_bits(checks).T, with_bits(operators) @ checks.T
        kept = np.bitwise_count(masks.data) > 1
        leaders = np.array(orbits.leader_of, dtype=np.uint64)[masks.indices[kept]]
        keys, patterns = np.unique(
            leaders << np.uint64(HEAVIEST_CHECK) | masks.data[kept], return_inverse=True
        )
        return Library(
            sizes=gf2.row_weights(operators).astype(np.int64),
            sides=sides,
            starts=np.concatenate([[0], np.cumsum(kept)])[masks.indptr],
            patterns=patterns.astype(np.int32),
            covers=covers.data[kept],
            pattern_starts=np.searchsorted(
                keys >> np.uint64(HEAVIEST_CHECK),
                np.arange(len(orbits.leaders) + 1, dtype=np.uint64),
            ),
            masks=keys & np.uint64((1 << HEAVIEST_CHECK) - 1),
        )


@dataclass(frozen=True, eq=False)
class Prices(Record):
    """What the annealer pays for hooks. Leader c's live patterns start where the library's do."""

    powers: Array  # Of a single error's weight, from the power -HEAVIEST_OPERATOR on.
    hook_weights: Array  # By the ancilla's idle layers at that point.
    fading: Array  # By the checks that a hook fires: its price where the library knows nothing.
    side_of: Array  # By leader.
    gains: Array  # By pattern: what the present hooks add to an operator, relative to it.
    fresh: Array  # By pattern: the risk of its operators, without this check's hooks.
    masses: Array  # The same, relative to the whole and smoothed.
    live_counts: Array
    live_masks: Array
    live_masses: Array
    risks: Array  # By operator.
    totals: Array  # (sides, 2): the risk, and its sum with the operators' sizes
    cache_starts: Array
    cache_keys: Array
    cache_values: Array
    free: Array  # Scratch: for an operator's qubits, the chance that no hook covers them.
    odds: Array  # Scratch, by entry.
    by_layer: Array  # Scratch, zero between uses: a check's gates as bits.
    hook_masks: Array  # Scratch: one check's hooks.
    hook_values: Array

    @staticmethod
    def empty(library: Library, puzzle: Puzzle, side_of: Array, period: int) -> "Prices":
        patterns, weights = len(library.masks), puzzle.weights
        cache_starts = np.cumsum([0, *(1 << np.minimum(weights - 1, _CACHED_BITS))])
        return Prices(
            powers=np.zeros(2 * HEAVIEST_OPERATOR + 1),
            hook_weights=np.zeros(period),
            fading=np.zeros(int(np.diff(puzzle.watcher_starts).max()) + 1),
            side_of=side_of,
            gains=np.zeros(patterns),
            fresh=np.zeros(patterns),
            masses=np.zeros(patterns),
            live_counts=np.zeros(len(weights), dtype=np.int64),
            live_masks=np.zeros(patterns, dtype=np.uint64),
            live_masses=np.zeros(patterns),
            risks=np.zeros(len(library.sizes)),
            totals=np.zeros((2, 2)),
            cache_starts=cache_starts,
            cache_keys=np.zeros(cache_starts[-1], dtype=np.uint64),
            cache_values=np.zeros(cache_starts[-1]),
            free=np.zeros(HEAVIEST_OPERATOR),
            odds=np.zeros(int(np.diff(library.starts).max(initial=0))),
            by_layer=np.zeros(period, dtype=np.uint64),
            hook_masks=np.zeros(HEAVIEST_CHECK, dtype=np.uint64),
            hook_values=np.zeros(HEAVIEST_CHECK),
        )


@inline
def list_hooks(prices: Prices, times: Array, start: int, weight: int, first: int) -> int:
    """Those of a check whose gates have `times[start:]`, the earliest being `first`."""
    for i in range(weight):
        prices.by_layer[times[start + i] - first] = ONE << np.uint64(i)
    done, seen, count, layer, idle = ZERO, 0, 0, 0, 0
    while seen < weight:
        gate = prices.by_layer[layer]
        if gate == ZERO:
            idle += 1
        else:
            if 2 <= seen <= weight - 2:  # The others are single errors, up to the check itself.
                prices.hook_masks[count], prices.hook_values[count] = (
                    done,
                    prices.hook_weights[idle],
                )
                count += 1
            prices.by_layer[layer] = ZERO
            done, seen, idle = done | gate, seen + 1, 0
        layer += 1
    return count


@inline
def _spared(prices: Prices, hook: np.uint64, pattern: np.uint64, weight: int) -> float:
    """The factor by which a hook, or the rest of its check, changes an operator's single errors."""
    left, own = popcount(hook ^ pattern), HEAVIEST_OPERATOR - popcount(pattern)
    return float(prices.powers[own + left] + prices.powers[own + weight - left])


@inline
def hook_price(
    puzzle: Puzzle, library: Library, prices: Prices, check: int, hook: np.uint64
) -> float:
    weight = puzzle.starts[check + 1] - puzzle.starts[check]
    if hook >> np.uint64(weight - 1):
        hook ^= (ONE << np.uint64(weight)) - ONE
    slot = signed(hook)
    if weight > _CACHED_BITS + 1:
        slot = signed(hook * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(64 - _CACHED_BITS))
    slot += prices.cache_starts[check]
    if prices.cache_keys[slot] != hook:
        fired, start = 0, library.pattern_starts[check]
        for i in range(puzzle.watcher_starts[check], puzzle.watcher_starts[check + 1]):
            fired += popcount(puzzle.watchers[i] & hook) & 1
        price = prices.fading[fired]
        for i in range(start, start + prices.live_counts[check]):
            price += prices.live_masses[i] * _spared(prices, hook, prices.live_masks[i], weight)
        prices.cache_keys[slot], prices.cache_values[slot] = hook, price
    return float(prices.cache_values[slot])


@helper
def _weigh_operator(library: Library, prices: Prices, operator: int) -> float:
    start, end = library.starts[operator], library.starts[operator + 1]
    risk = prices.powers[HEAVIEST_OPERATOR + library.sizes[operator]]
    for i in range(library.sizes[operator]):
        prices.free[i] = 1.0
    for entry in range(start, end):
        gain, rest = prices.gains[library.patterns[entry]], library.covers[entry]
        while rest != ZERO:
            gain, rest = gain * prices.free[lowest_bit(rest)], rest & rest - ONE
        risk, prices.odds[entry - start] = risk * (1 + gain), 1 + gain
        unused, rest = 1 / (1 + gain), library.covers[entry]
        while rest != ZERO:
            prices.free[lowest_bit(rest)] *= unused
            rest &= rest - ONE
    for entry in range(start, end):
        odds, rest = prices.odds[entry - start], library.covers[entry]
        mass = risk / odds
        while rest != ZERO:
            mass, rest = mass * prices.free[lowest_bit(rest)] * odds, rest & rest - ONE
        prices.fresh[library.patterns[entry]] += mass
    return float(risk)


@kernel
def weigh(puzzle: Puzzle, library: Library, prices: Prices, times: Array) -> None:
    """Fill in the risks of the operators and of the sides, for gates at these times."""
    for check in range(len(puzzle.starts) - 1):
        start, end = puzzle.starts[check], puzzle.starts[check + 1]
        first = times[start]
        for gate in range(start, end):
            first = min(first, times[gate])
        count = list_hooks(prices, times, start, end - start, first)
        for pattern in range(library.pattern_starts[check], library.pattern_starts[check + 1]):
            gain, mask = 0.0, library.masks[pattern]
            for i in range(count):
                gain += prices.hook_values[i] * _spared(
                    prices, prices.hook_masks[i], mask, end - start
                )
            prices.gains[pattern], prices.fresh[pattern] = gain, 0.0
    for side in range(2):
        prices.totals[side, 0] = prices.totals[side, 1] = 0.0
    for operator in range(len(library.sizes)):
        risk = prices.risks[operator] = _weigh_operator(library, prices, operator)
        prices.totals[library.sides[operator], 0] += risk
        prices.totals[library.sides[operator], 1] += risk * library.sizes[operator]


@kernel
def reprice(library: Library, prices: Prices, scales: Array, is_first: bool) -> None:
    """Take up the latest weighing, each side's risk times its scale."""
    kept = 0.0 if is_first else _KEPT
    for check in range(len(prices.side_of)):
        start, end = library.pattern_starts[check], library.pattern_starts[check + 1]
        dearest, count, scale = 0.0, 0, (1 - kept) * scales[prices.side_of[check]]
        for i in range(start, end):
            prices.masses[i] = kept * prices.masses[i] + scale * prices.fresh[i]
            prices.fresh[i] = (
                prices.masses[i]
                * prices.powers[HEAVIEST_OPERATOR - popcount(library.masks[i]) // 2]
            )
            dearest = max(dearest, prices.fresh[i])
        for i in range(start, end):
            if prices.fresh[i] > _NEGLIGIBLE * dearest:
                prices.live_masks[start + count] = library.masks[i]
                prices.live_masses[start + count] = prices.masses[i]
                count += 1
        prices.live_counts[check] = count
    for slot in range(len(prices.cache_keys)):
        prices.cache_keys[slot] = ZERO
