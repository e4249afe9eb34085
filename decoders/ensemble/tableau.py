"""Ordered statistics on one side, followed by exchanges that make the solution lighter.

A vector has a bit for each of the side's checks and then one word of label, in whole blocks. The
row operations so far are kept as the image of each check's unit vector, and also transposed, so a
pivot costs only as much as the vectors that it changes. A check's image is made when it is first
met. Elimination stops once the syndrome is spanned and enough dependent parts are known.
"""

from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import ONE, ZERO, Array, bit, helper, inline, lowest_bit, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.ensemble.propagation import JITTER, SEED, Beliefs
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import BLOCK_WORDS

_BUCKETS = 1024
_BUCKET_SHIFT = 2
_LOWEST_BELIEF = -4 * TYPICAL_COST
_FEWEST_MOVES, _MOVES_PER_FIRED = 100, 2
_MOST_PASSES = 50
NO_LABEL = ~ZERO  # Labels are hashes, so no class has this one.


@dataclass(frozen=True, eq=False)
class Tableau(Record):
    """Checks are numbered from the side's first; parts keep their numbers."""

    images: Array  # uint64 (checks, words)
    holders: Array  # uint64 (checks, words): for an open check, the images that have its bit
    met: Array  # uint8 (checks,)
    open_checks: Array  # uint64 (check words,): those without a pivot
    solution: Array  # uint64 (1, words): the syndrome after the row operations
    pivots: Array  # int32 (checks,): the part whose pivot is there
    changes: Array  # int16 (64 * check words,): what toggling that part adds to the cost
    moves: Array  # uint64 (most + 1, words): the pivots that each dependent part is the sum of
    dependents: Array  # int32 (most + 1,)
    move_count: Array  # int64 (1,)
    buckets: Array  # uint16 (parts,)
    counts: Array  # uint32 (_BUCKETS + 1,)
    ranking: Array  # uint32 (parts,)

    @staticmethod
    def of(checks: int, parts: int) -> "Tableau":
        most_moves = min(parts, _FEWEST_MOVES + checks // 2)
        check_words = gf2.word_count(checks)
        words = (check_words // BLOCK_WORDS + 1) * BLOCK_WORDS
        return Tableau(
            v.aligned((checks, words), np.uint64),
            v.aligned((checks, words), np.uint64),
            np.zeros(checks, dtype=np.uint8),
            np.zeros(check_words, dtype=np.uint64),
            v.aligned((1, words), np.uint64),
            np.zeros(checks, dtype=np.int32),
            v.aligned((64 * check_words,), np.int16),
            v.aligned((most_moves + 1, words), np.uint64),
            np.zeros(most_moves + 1, dtype=np.int32),
            np.zeros(1, dtype=np.int64),
            np.zeros(parts, dtype=np.uint16),
            np.zeros(_BUCKETS + 1, dtype=np.uint32),
            np.zeros(parts, dtype=np.uint32),
        )

    def narrowed(self, checks: int) -> "Tableau":
        """In the same memory, one for fewer checks, whose vectors are shorter."""
        check_words = gf2.word_count(checks)
        words = (check_words // BLOCK_WORDS + 1) * BLOCK_WORDS

        def cut(vectors: Array, rows: int) -> Array:
            return vectors.ravel()[: rows * words].reshape(rows, words)

        return replace(
            self,
            images=cut(self.images, checks),
            holders=cut(self.holders, checks),
            open_checks=self.open_checks[:check_words],
            solution=cut(self.solution, 1),
            pivots=self.pivots[:checks],
            moves=cut(self.moves, min(len(self.moves), _FEWEST_MOVES + checks // 2 + 1)),
        )


@helper
def _add(target: Array, row: int, source: Array, other: int, blocks: int) -> None:
    for block in range(blocks):
        at = row * blocks + block
        total = v.xor_blocks(v.load_block(target, at), v.load_block(source, other * blocks + block))
        v.store_block(target, at, total)


@helper
def _make_unit(vectors: Array, check: int, blocks: int) -> None:
    for block in range(blocks):
        v.store_block(vectors, check * blocks + block, v.zero_block())
    vectors[check, check >> 6] = bit(check)


@helper
def _rank(work: Tableau, beliefs: Beliefs, first: int, end: int, lane: int) -> None:
    """A counting sort of the side's parts, likeliest first, with the member's jitter."""
    counts, averages, salts = work.counts, beliefs.averages, beliefs.salts
    buckets = work.buckets[: end - first]
    seed, column = signed(beliefs.settings[SEED, lane]) * 40_503, np.uint64(lane)
    jitter = beliefs.settings[JITTER, lane]
    for bucket in range(len(counts)):
        counts[bucket] = 0
    for index in range(np.uint64(len(buckets))):
        part = index + np.uint64(first)
        belief = averages[part, column] + (np.int16(salts[part] * seed) * jitter >> 15)
        buckets[index] = min(max(belief - _LOWEST_BELIEF >> _BUCKET_SHIFT, 0), _BUCKETS - 1)
    for key in buckets:
        counts[key + ONE] += 1
    for bucket in range(1, len(counts)):
        counts[bucket] += counts[bucket - 1]
    for index in range(np.uint64(len(buckets))):
        key = buckets[index]
        work.ranking[counts[key]] = index + np.uint64(first)
        counts[key] += 1


@helper
def _is_spanned(work: Tableau) -> bool:
    left = ZERO
    for word in range(len(work.open_checks)):
        left |= work.solution[0, word] & work.open_checks[word]
    return bool(left == ZERO)


@helper
def eliminate(
    parts: Parts, beliefs: Beliefs, work: Tableau, side: int, lane: int, exits: int
) -> None:
    """Explain a lane's syndrome with its likeliest independent parts, as far as any can.

    Goes on until that many of the moves are `exits`, which change the label.
    """
    images, holders, moves, open_checks = work.images, work.holders, work.moves, work.open_checks
    first_check, words, blocks = parts.check_bounds[side], len(open_checks), moves.shape[1] >> 3
    first_part, end_part = parts.part_bounds[side], parts.part_bounds[side + 1]
    _rank(work, beliefs, first_part, end_part, lane)
    for word in range(moves.shape[1]):
        work.solution[0, word] = ZERO
    for word in range(words):
        open_checks[word] = ~ZERO
    wanted = _FEWEST_MOVES
    for check in range(parts.check_bounds[side + 1] - first_check):
        work.met[check] = 0
        fired = np.uint64(beliefs.syndrome[first_check + check, lane] & 1)
        work.solution[0, check >> 6] |= fired << np.uint64(check & 63)
        wanted += _MOVES_PER_FIRED * signed(fired)

    found, wanted, spanned = 0, min(wanted, len(moves) - 1 - exits), _is_spanned(work)
    for part in work.ranking[: end_part - first_part]:
        if spanned and found >= wanted and exits <= 0:
            break
        start, end, pivot = parts.part_starts[part], parts.part_starts[part + 1], -1
        for entry in range(start, end):
            check = parts.part_checks[entry] - first_check
            if not work.met[check]:  # A pivot here changes no other image.
                work.met[check], pivot = 1, check
                _make_unit(images, check, blocks)
                _make_unit(holders, check, blocks)
        for block in range(blocks):
            total = v.zero_block()
            for entry in range(start, end):
                at = (parts.part_checks[entry] - first_check) * blocks + block
                total = v.xor_blocks(total, v.load_block(images, at))
            v.store_block(moves, found * blocks + block, total)
        moves[found, words] ^= parts.labels[part]
        if pivot < 0:
            for word in range(words):
                free = moves[found, word] & open_checks[word]
                if free:
                    pivot = 64 * word + lowest_bit(free)
        if pivot < 0:
            work.dependents[found] = part
            is_exit = moves[found, words] != ZERO
            if found < wanted or (is_exit and exits > 0 and found < len(moves) - 1):
                found += 1
            exits -= is_exit
            continue

        work.pivots[pivot] = part
        open_checks[pivot >> 6] ^= bit(pivot)
        moves[found, pivot >> 6] ^= bit(pivot)
        for word in range(words):
            pending = holders[pivot, word]
            while pending:
                _add(images, 64 * word + lowest_bit(pending), moves, found, blocks)
                pending &= pending - ONE
            pending = moves[found, word] & open_checks[word]
            while pending:
                _add(holders, 64 * word + lowest_bit(pending), holders, pivot, blocks)
                pending &= pending - ONE
        if work.solution[0, pivot >> 6] & bit(pivot):
            _add(work.solution, 0, moves, found, blocks)
            spanned = _is_spanned(work)
    work.move_count[0] = found


@helper
def _exchange(work: Tableau, costs: Array, move: int) -> None:
    """Take a move. Its part becomes a pivot, in place of the dearest one that it frees."""
    moves, changes, solution = work.moves, work.changes, work.solution
    blocks, freed = moves.shape[1] >> 3, -1
    for word in range(len(work.open_checks)):
        pending = moves[move, word]
        while pending:
            check = 64 * word + lowest_bit(pending)
            pending &= pending - ONE
            changes[check] = -changes[check]
            if solution[0, word] & bit(check) and (freed < 0 or changes[check] > changes[freed]):
                freed = check
    moves[move, freed >> 6] ^= bit(freed)
    _add(solution, 0, moves, move, blocks)
    for other in range(work.move_count[0]):
        if moves[other, freed >> 6] & bit(freed):
            _add(moves, other, moves, move, blocks)
    moves[move, freed >> 6] ^= bit(freed)
    work.pivots[freed], work.dependents[move] = work.dependents[move], work.pivots[freed]
    changes[freed] = -costs[work.pivots[freed]]


@inline
def move_cost(work: Tableau, costs: Array, move: int) -> int:
    total = v.splat(0)
    for word in range(np.uint64(len(work.open_checks))):
        total = v.add_selected(total, work.changes, word, work.moves[move, word])
    return int(v.lane_sum(total) + costs[np.uint32(work.dependents[move])])


@helper
def improve(work: Tableau, costs: Array, barred: np.uint64) -> tuple[int, int]:
    """Take moves while any lowers the cost, where no cost is negative, but none to that label.

    Returns the cheapest move left that changes the label, or -1, and what it costs.
    """
    moves, changes, words = work.moves, work.changes, len(work.open_checks)
    for check in range(len(work.pivots)):
        cost = costs[np.uint32(work.pivots[check])]
        changes[check] = -cost if work.solution[0, check >> 6] & bit(check) else cost
    rival, rival_cost = -1, 0
    for _ in range(_MOST_PASSES):
        moved, rival, rival_cost = False, -1, 1 << 30
        for move in range(np.uint64(work.move_count[0])):
            if work.solution[0, words] ^ moves[move, words] == barred:
                continue
            cost = move_cost(work, costs, move)
            if cost < 0:
                _exchange(work, costs, signed(move))
                moved, rival, rival_cost = True, -1, 1 << 30
            elif cost < rival_cost and moves[move, words]:
                rival, rival_cost = signed(move), cost
        if not moved:
            break
    return rival, rival_cost


@helper
def leave(work: Tableau, costs: Array, barred: np.uint64) -> int:
    """Go to a light solution with another label. Returns a move that is still to be made, or -1."""
    words = len(work.open_checks)
    if work.solution[0, words] == barred:
        move, freed = improve(work, costs, NO_LABEL)[0], ZERO
        if work.solution[0, words] == barred:
            for word in range(words if move >= 0 else 0):
                freed |= work.moves[move, word] & work.solution[0, word]
            if not freed:
                return move
            _exchange(work, costs, move)
    improve(work, costs, barred)
    return -1


@helper
def write_solution(work: Tableau, move: int, listed: Array, size: int) -> int:
    """Append the solution's parts to `listed`, after `move` unless that is -1. Returns the size."""
    for word in range(len(work.open_checks)):
        pending = work.solution[0, word] & ~work.open_checks[word]
        if move >= 0:
            pending ^= work.moves[move, word]
        while pending:
            listed[size] = work.pivots[64 * word + lowest_bit(pending)]
            size, pending = size + 1, pending & pending - ONE
    if move >= 0:
        listed[size] = work.dependents[move]
        size += 1
    return size
