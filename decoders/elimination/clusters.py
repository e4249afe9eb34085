"""Elimination within clusters: mending a guess wherever it misses the syndrome.

A cluster grows from one unsatisfied check by its likeliest neighbouring column, until its columns
span what is unsatisfied in it (Hillmann et al., "Localized statistics decoding"). Clusters are
solved one after another and never merged, since a later one may toggle any column again.

A cluster numbers its checks as it meets them, so its vectors have only as many words as it needs.
Row r of `images` is what the row operations so far have made of check r's unit vector.
"""

from dataclasses import dataclass

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import ONE, ZERO, Array, bit, helper, lowest_bit, signed
from homqec.core.records import Record
from homqec.decoders.elimination.frontier import Frontier, clear, pop, push

MOST_CHECKS = 1 << 14  # In one cluster: 34 MB. Beyond it, some checks may stay unsatisfied.
_MOST_MOVES = 1 << 10
_MOST_PASSES = 20


@dataclass(frozen=True, eq=False)
class Tanner(Record):
    """A check matrix both ways, as compressed rows of uint32."""

    check_starts: Array
    check_columns: Array
    column_starts: Array
    column_checks: Array

    @staticmethod
    def of(checks: gf2.Matrix) -> "Tanner":
        sides = checks, checks.T.tocsr()
        return Tanner(*(a.astype(np.uint32) for m in sides for a in (m.indptr, m.indices)))


@dataclass(frozen=True, eq=False)
class Guess(Record):
    keys: Array  # int16 (columns,): as the frontier takes them, low for likely columns
    costs: Array  # int16 (columns,)
    chosen: Array  # uint8 (columns,)
    unsatisfied: Array  # uint8 (checks,)

    @staticmethod
    def of(checks: int, columns: int) -> "Guess":
        keys, costs = np.zeros((2, columns), dtype=np.int16)
        return Guess(keys, costs, np.zeros(columns, np.uint8), np.zeros(checks, np.uint8))


@dataclass(frozen=True, eq=False)
class Cluster(Record):
    frontier: Frontier
    row_of: Array  # int32 (checks,): -1 outside the cluster
    checks: Array  # uint32, by row
    pivots: Array  # int32, by row: the column whose pivot is there, or -1
    images: Array  # uint64 (rows, words)
    moves: Array  # uint64 (moves + 1, words): the pivots that each dependent column is the sum of
    dependents: Array  # int32 (moves + 1,)
    open_rows: Array  # uint64 (words,): those without a pivot
    target: Array  # uint64 (words,): what is unsatisfied, after the row operations

    @staticmethod
    def of(checks: int, columns: int) -> "Cluster":
        rows = min(checks, MOST_CHECKS)
        words = gf2.word_count(rows) | 1  # An odd stride keeps short rows off one cache set.
        return Cluster(
            Frontier.of(columns),
            np.full(checks, -1, dtype=np.int32),
            np.zeros(rows, dtype=np.uint32),
            np.zeros(rows, dtype=np.int32),
            np.zeros((rows, words), dtype=np.uint64),
            np.zeros((_MOST_MOVES + 1, words), dtype=np.uint64),
            np.zeros(_MOST_MOVES + 1, dtype=np.int32),
            *np.zeros((2, words), dtype=np.uint64),
        )


@helper
def toggle(graph: Tanner, guess: Guess, column: int) -> None:
    guess.chosen[column] ^= 1
    for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
        guess.unsatisfied[graph.column_checks[entry]] ^= 1


@helper
def _meet(graph: Tanner, guess: Guess, work: Cluster, check: int, row: int, moves: int) -> None:
    word = row >> 6
    if not row & 63:
        work.open_rows[word] = work.target[word] = ZERO
        for earlier in range(row):
            work.images[earlier, word] = ZERO
        for move in range(moves):
            work.moves[move, word] = ZERO
    for earlier in range(word):
        work.images[row, earlier] = ZERO
    work.images[row, word] = bit(row)
    work.open_rows[word] |= bit(row)
    work.row_of[check], work.checks[row], work.pivots[row] = row, check, -1
    for entry in range(graph.check_starts[check], graph.check_starts[check + 1]):
        column = graph.check_columns[entry]
        if not work.frontier.met[column]:
            push(work.frontier, signed(column), signed(guess.keys[column]))


@helper
def _add_column(
    graph: Tanner, work: Cluster, column: int, rows: int, fresh: int, move: int
) -> bool:
    """Says whether it is dependent, and then leaves it as `move`. Rows from `fresh` on are new."""
    images, vector, words, pivot = work.images, work.moves[move], rows + 63 >> 6, -1
    for word in range(words):
        total = ZERO
        for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
            total ^= images[np.uint32(work.row_of[graph.column_checks[entry]]), word]
        vector[word] = total
        if total & work.open_rows[word]:
            pivot = 64 * word + lowest_bit(total & work.open_rows[word])
    if pivot < 0:
        return True
    pivot = rows - 1 if fresh < rows else pivot  # A pivot in a new row changes no other image.
    place, mask = pivot >> 6, bit(pivot)
    work.pivots[pivot] = column
    work.open_rows[place] ^= mask
    vector[place] ^= mask
    for row in range(pivot if fresh < rows else 0, rows):
        if images[row, place] & mask:
            for word in range(words):
                images[row, word] ^= vector[word]
    if work.target[place] & mask:
        for word in range(words):
            work.target[word] ^= vector[word]
    return False


@helper
def _grow(graph: Tanner, guess: Guess, work: Cluster, seed: int, spare: int) -> tuple[int, int]:
    """Until the target is spanned, and then by `spare` more columns. Returns rows and moves."""
    rows, moves, spanned = 1, signed(0), False
    _meet(graph, guess, work, seed, signed(0), moves)
    work.target[0] = ONE
    while not spanned or spare > 0:
        column, fresh = pop(work.frontier)[0], rows
        if column < 0:
            break
        start, end = graph.column_starts[column], graph.column_starts[column + 1]
        for entry in range(start, end):
            check = signed(graph.column_checks[entry])
            if work.row_of[check] < 0:
                if rows == len(work.checks):
                    return rows, moves
                _meet(graph, guess, work, check, rows, moves)
                if guess.unsatisfied[check] and not spanned:  # Later ones are another cluster's.
                    work.target[rows >> 6] |= bit(rows)
                rows += 1
        if _add_column(graph, work, signed(column), rows, fresh, moves) and moves < _MOST_MOVES:
            work.dependents[moves], moves = column, moves + 1
        spare, spanned = spare - 1 if spanned else spare, True
        for word in range(rows + 63 >> 6):
            spanned &= not work.target[word] & work.open_rows[word]
    return rows, moves


@helper
def _toggle_pivots(graph: Tanner, guess: Guess, work: Cluster, vector: Array, words: int) -> None:
    for word in range(words):
        pending = vector[word] & ~work.open_rows[word]
        while pending:
            toggle(graph, guess, signed(work.pivots[64 * word + lowest_bit(pending)]))
            pending &= pending - ONE


@helper
def _take_moves(graph: Tanner, guess: Guess, work: Cluster, moves: int, words: int) -> bool:
    """Take each that lowers the cost, and say whether any did."""
    moved = False
    for move in range(moves):
        column = work.dependents[move]
        change = guess.costs[column] * (1 - 2 * signed(guess.chosen[column]))
        for word in range(words):
            pending = work.moves[move, word]
            while pending:
                pivot = work.pivots[64 * word + lowest_bit(pending)]
                change += guess.costs[pivot] * (1 - 2 * signed(guess.chosen[pivot]))
                pending &= pending - ONE
        if change < 0:
            toggle(graph, guess, signed(column))
            _toggle_pivots(graph, guess, work, work.moves[move], words)
            moved = True
    return moved


@helper
def mend(graph: Tanner, guess: Guess, work: Cluster, spare: int) -> None:
    """Satisfy every check that can be. With `spare` columns, clusters are also made lighter."""
    hopeless = 0  # Checks of clusters that found no solution. Counting them bounds the time.
    for seed in range(len(guess.unsatisfied)):
        if guess.unsatisfied[seed] and hopeless <= len(guess.unsatisfied):
            rows, moves = _grow(graph, guess, work, seed, spare)
            words = rows + 63 >> 6
            _toggle_pivots(graph, guess, work, work.target, words)
            for _ in range(_MOST_PASSES if spare else 0):
                if not _take_moves(graph, guess, work, moves, words):
                    break
            left = ZERO
            for word in range(words):
                left |= work.target[word] & work.open_rows[word]
            hopeless += rows if left else 0
            for row in range(rows):
                work.row_of[work.checks[row]] = -1
            clear(work.frontier)
