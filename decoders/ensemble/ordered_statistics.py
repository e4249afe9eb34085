"""Ordered statistics decoding on one side, followed by exchanges that make the solution lighter.

A vector has a bit for each of the side's checks and then one word of label, padded to whole blocks
of 8 words. After the row operations, bit c of a vector stands for the part whose pivot is at check
c. The operations so far are kept as the image of each check's unit vector, and also transposed, so
that a pivot costs only as much as the vectors that it changes. A check's image is made when it is
first met. Elimination stops once the syndrome is spanned and enough cycles are known.
"""

from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import ONE, ZERO, Array, bit, helper, inline, lowest_bit, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.belief_propagation import JITTER, SEED, Beliefs
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import BLOCK_WORDS

# The counting sort tells beliefs apart from -4 to 12 typical costs, in steps of 4 units.
_BUCKETS, _BUCKET_SHIFT, _LOWEST_BELIEF = 1024, 2, -4 * TYPICAL_COST
# The cycles to collect: so many, and more for each check that fired. Chosen by trial; see
# benchmarks/ensemble.py.
_FEWEST_CYCLES, _CYCLES_PER_FIRED = 100, 2
_MOST_PASSES = 50  # Only bounds the time, where saturated costs would let exchanges go round.
NO_LABEL = ~ZERO  # Labels are hashes, so no class has this one.
NO_CYCLE = signed(-1)


@dataclass(frozen=True, eq=False)
class Basis(Record):
    """The state of elimination. Checks count from the side's first; parts keep their numbers.

    Each cycle is one part outside the basis, together with the pivots that it is the sum of.
    """

    images: Array  # uint64 (checks, words)
    transposed: Array  # uint64 (checks, words): for an open check, the images that have its bit
    met: Array  # uint8 (checks,): whether a check has its image yet
    open_checks: Array  # uint64 (check words,): those without a pivot
    solution: Array  # uint64 (1, words): the syndrome after the row operations
    pivots: Array  # int32 (checks,): the part whose pivot is there
    toggle_costs: Array  # int16 (64 * check words,): what toggling that part adds to the cost
    cycles: Array  # uint64 (most + 1, words): the pivots and the label of each
    cycle_parts: Array  # int32 (most + 1,): its part outside the basis
    cycle_count: Array  # int64 (1,)
    buckets: Array  # uint16 (parts,)
    bucket_starts: Array  # uint32 (_BUCKETS + 1,)
    ranking: Array  # uint32 (parts,): the likeliest first

    @staticmethod
    def of(checks: int, parts: int) -> "Basis":
        most_cycles = min(parts, _FEWEST_CYCLES + checks // 2)
        check_words = gf2.word_count(checks)
        words = (check_words // BLOCK_WORDS + 1) * BLOCK_WORDS
        return Basis(
            images=v.aligned((checks, words), np.uint64),
            transposed=v.aligned((checks, words), np.uint64),
            met=np.zeros(checks, dtype=np.uint8),
            open_checks=np.zeros(check_words, dtype=np.uint64),
            solution=v.aligned((1, words), np.uint64),
            pivots=np.zeros(checks, dtype=np.int32),
            toggle_costs=v.aligned((64 * check_words,), np.int16),
            cycles=v.aligned((most_cycles + 1, words), np.uint64),
            cycle_parts=np.zeros(most_cycles + 1, dtype=np.int32),
            cycle_count=np.zeros(1, dtype=np.int64),
            buckets=np.zeros(parts, dtype=np.uint16),
            bucket_starts=np.zeros(_BUCKETS + 1, dtype=np.uint32),
            ranking=np.zeros(parts, dtype=np.uint32),
        )

    def narrowed(self, checks: int) -> "Basis":
        """In the same memory, one for fewer checks, whose vectors are shorter."""
        check_words = gf2.word_count(checks)
        words = (check_words // BLOCK_WORDS + 1) * BLOCK_WORDS

        def cut(vectors: Array, rows: int) -> Array:
            return vectors.ravel()[: rows * words].reshape(rows, words)

        return replace(
            self,
            images=cut(self.images, checks),
            transposed=cut(self.transposed, checks),
            open_checks=self.open_checks[:check_words],
            solution=cut(self.solution, 1),
            pivots=self.pivots[:checks],
            cycles=cut(self.cycles, min(len(self.cycles), _FEWEST_CYCLES + checks // 2 + 1)),
        )

    def logical_weights(self, weights: Array) -> Array:
        """The weight of each known cycle that has a label, given those of the parts."""
        logical = np.flatnonzero(self.cycles[: self.cycle_count[0], len(self.open_checks)])
        pivots = gf2.unpack(self.cycles[logical], len(self.pivots))
        return np.asarray(pivots @ weights[self.pivots] + weights[self.cycle_parts[logical]])


@helper
def _add_row(target: Array, row: int, source: Array, source_row: int, blocks: int) -> None:
    """target[row] ^= source[source_row]"""
    for block in range(blocks):
        to, start = row * blocks + block, source_row * blocks + block
        v.store_block(
            target, to, v.xor_blocks(v.load_block(target, to), v.load_block(source, start))
        )


@helper
def _make_unit(vectors: Array, check: int, blocks: int) -> None:
    for block in range(blocks):
        v.store_block(vectors, check * blocks + block, v.zero_block())
    vectors[check, check >> 6] = bit(check)


@helper
def _rank(basis: Basis, beliefs: Beliefs, first: int, end: int, lane: int) -> None:
    """Fill `ranking` by a counting sort of the parts from `first` to `end`, with jitter."""
    starts, averages, salts = basis.bucket_starts, beliefs.averages, beliefs.salts
    buckets = basis.buckets[: end - first]
    # 2^16 over the golden ratio makes the jitter differ from the noise on the priors.
    seed, column = signed(beliefs.settings[SEED, lane]) * 40_503, np.uint64(lane)
    jitter = beliefs.settings[JITTER, lane]
    for bucket in range(len(starts)):
        starts[bucket] = 0
    for index in range(np.uint64(len(buckets))):
        part = index + np.uint64(first)
        belief = averages[part, column] + (np.int16(salts[part] * seed) * jitter >> 15)
        buckets[index] = min(max(belief - _LOWEST_BELIEF >> _BUCKET_SHIFT, 0), _BUCKETS - 1)
    for key in buckets:
        starts[key + ONE] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    for index in range(np.uint64(len(buckets))):
        key = buckets[index]
        basis.ranking[starts[key]] = index + np.uint64(first)
        starts[key] += 1


@helper
def _is_spanned(basis: Basis) -> bool:
    """Whether the pivots so far explain the syndrome."""
    left = ZERO
    for word in range(len(basis.open_checks)):
        left |= basis.solution[0, word] & basis.open_checks[word]
    return bool(left == ZERO)


@helper
def eliminate(
    parts: Parts, beliefs: Beliefs, basis: Basis, side: int, lane: int, logical_wanted: int
) -> None:
    """Explain a lane's syndrome with its likeliest independent parts, as far as any can.

    This also collects cycles, and goes on until `logical_wanted` of them have had a label.
    """
    images, transposed, cycles = basis.images, basis.transposed, basis.cycles
    open_checks, first_check = basis.open_checks, parts.check_bounds[side]
    words, blocks = len(open_checks), cycles.shape[1] >> 3  # The label is word number `words`.
    first_part, end_part = parts.part_bounds[side], parts.part_bounds[side + 1]
    _rank(basis, beliefs, first_part, end_part, lane)
    for word in range(cycles.shape[1]):
        basis.solution[0, word] = ZERO
    for word in range(words):
        open_checks[word] = ~ZERO
    wanted = _FEWEST_CYCLES
    for check in range(parts.check_bounds[side + 1] - first_check):
        basis.met[check] = 0
        fired = np.uint64(beliefs.syndrome[first_check + check, lane] & 1)
        basis.solution[0, check >> 6] |= fired << np.uint64(check & 63)
        wanted += _CYCLES_PER_FIRED * signed(fired)

    found, wanted, spanned = 0, min(wanted, len(cycles) - 1 - logical_wanted), _is_spanned(basis)
    for part in basis.ranking[: end_part - first_part]:
        if spanned and found >= wanted and logical_wanted <= 0:
            break
        # The part's column after the row operations goes into the first free row of `cycles`.
        start, end, pivot = parts.part_starts[part], parts.part_starts[part + 1], -1
        for entry in range(start, end):
            check = parts.part_checks[entry] - first_check
            if not basis.met[check]:  # A pivot here changes no other image.
                basis.met[check], pivot = 1, check
                _make_unit(images, check, blocks)
                _make_unit(transposed, check, blocks)
        for block in range(blocks):
            column = v.zero_block()
            for entry in range(start, end):
                at = (parts.part_checks[entry] - first_check) * blocks + block
                column = v.xor_blocks(column, v.load_block(images, at))
            v.store_block(cycles, found * blocks + block, column)
        cycles[found, words] ^= parts.labels[part]
        if pivot < 0:
            for word in range(words):
                free = cycles[found, word] & open_checks[word]
                if free:
                    pivot = 64 * word + lowest_bit(free)

        if pivot < 0:  # It is a sum of pivots.
            basis.cycle_parts[found] = part
            is_logical = cycles[found, words] != ZERO
            if found < wanted or (is_logical and logical_wanted > 0 and found < len(cycles) - 1):
                found += 1
            logical_wanted -= is_logical
            continue

        # Add the column, less its pivot's bit, to every vector that has that bit.
        basis.pivots[pivot] = part
        open_checks[pivot >> 6] ^= bit(pivot)
        cycles[found, pivot >> 6] ^= bit(pivot)
        for word in range(words):
            pending = transposed[pivot, word]
            while pending:
                _add_row(images, 64 * word + lowest_bit(pending), cycles, found, blocks)
                pending &= pending - ONE
            pending = cycles[found, word] & open_checks[word]
            while pending:
                _add_row(transposed, 64 * word + lowest_bit(pending), transposed, pivot, blocks)
                pending &= pending - ONE
        if basis.solution[0, pivot >> 6] & bit(pivot):
            _add_row(basis.solution, 0, cycles, found, blocks)
            spanned = _is_spanned(basis)
    basis.cycle_count[0] = found


@helper
def _exchange(basis: Basis, costs: Array, cycle: int) -> None:
    """Add a cycle to the solution. Its part replaces, as a pivot, the costliest that it removes."""
    cycles, toggle_costs, solution = basis.cycles, basis.toggle_costs, basis.solution
    blocks, leaving = cycles.shape[1] >> 3, -1
    for word in range(len(basis.open_checks)):
        pending = cycles[cycle, word]
        while pending:
            check = 64 * word + lowest_bit(pending)
            pending &= pending - ONE
            toggle_costs[check] = -toggle_costs[check]
            is_removed = solution[0, word] & bit(check)
            if is_removed and (leaving < 0 or toggle_costs[check] > toggle_costs[leaving]):
                leaving = check
    cycles[cycle, leaving >> 6] ^= bit(leaving)
    _add_row(solution, 0, cycles, cycle, blocks)
    for other in range(basis.cycle_count[0]):
        if cycles[other, leaving >> 6] & bit(leaving):
            _add_row(cycles, other, cycles, cycle, blocks)
    cycles[cycle, leaving >> 6] ^= bit(leaving)
    entering = basis.cycle_parts[cycle]
    basis.pivots[leaving], basis.cycle_parts[cycle] = entering, basis.pivots[leaving]
    toggle_costs[leaving] = -costs[entering]


@inline
def cycle_cost(basis: Basis, costs: Array, cycle: int) -> int:
    """What adding a cycle changes the cost by, given `toggle_costs`. `costs` is int16 (parts,)."""
    total = v.splat(0)
    for word in range(np.uint64(len(basis.open_checks))):
        total = v.add_selected(total, basis.toggle_costs, word, basis.cycles[cycle, word])
    return int(v.lane_sum(total) + costs[np.uint32(basis.cycle_parts[cycle])])


@helper
def descend(basis: Basis, costs: Array, barred: np.uint64) -> tuple[int, int]:
    """Add cycles while any lowers the cost, but none that gives the solution the `barred` label.

    `costs` is int16 (parts,), and none is negative. Returns the cheapest logical cycle that is
    left, or NO_CYCLE, and what it would add to the cost.
    """
    cycles, toggle_costs, words = basis.cycles, basis.toggle_costs, len(basis.open_checks)
    for check in range(len(basis.pivots)):
        cost = costs[np.uint32(basis.pivots[check])]
        toggle_costs[check] = -cost if basis.solution[0, check >> 6] & bit(check) else cost
    logical, logical_cost = -1, 0
    for _ in range(_MOST_PASSES):
        improved, logical, logical_cost = False, -1, 1 << 30
        for cycle in range(np.uint64(basis.cycle_count[0])):
            if basis.solution[0, words] ^ cycles[cycle, words] == barred:
                continue
            cost = cycle_cost(basis, costs, cycle)
            if cost < 0:
                _exchange(basis, costs, signed(cycle))
                improved, logical, logical_cost = True, -1, 1 << 30
            elif cost < logical_cost and cycles[cycle, words]:
                logical, logical_cost = signed(cycle), cost
        if not improved:
            break
    return logical, logical_cost


@helper
def leave_class(basis: Basis, costs: Array, barred: np.uint64) -> int:
    """Go to a light solution whose label is not `barred`.

    A cycle that removes no part cannot be exchanged in. Such a one is returned for `write_solution`
    to add, and otherwise NO_CYCLE.
    """
    words = len(basis.open_checks)
    if basis.solution[0, words] == barred:
        cycle, removed = descend(basis, costs, NO_LABEL)[0], ZERO
        if basis.solution[0, words] == barred:
            for word in range(words if cycle >= 0 else 0):
                removed |= basis.cycles[cycle, word] & basis.solution[0, word]
            if not removed:
                return cycle
            _exchange(basis, costs, cycle)
    descend(basis, costs, barred)
    return -1


@helper
def write_solution(basis: Basis, cycle: int, listed: Array, size: int) -> int:
    """Append the parts of the solution plus a cycle, or NO_CYCLE, to `listed[:size]`.

    Returns the new size.
    """
    for word in range(len(basis.open_checks)):
        pending = basis.solution[0, word] & ~basis.open_checks[word]
        if cycle >= 0:
            pending ^= basis.cycles[cycle, word]
        while pending:
            listed[size] = basis.pivots[64 * word + lowest_bit(pending)]
            size, pending = size + 1, pending & pending - ONE
    if cycle >= 0:
        listed[size] = basis.cycle_parts[cycle]
        size += 1
    return size
