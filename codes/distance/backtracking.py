"""Exhaustive search over connected sets of columns, which results call "cluster search".

A lightest solution has no smaller subset that passes the checks. So it can be grown from any of its
columns by always adding a column of some unsatisfied check, and the search picks the check with
the fewest columns left. A branch ends when the columns that remain cannot cancel its syndrome.
"""

import math
from typing import NamedTuple

import numpy as np

from homqec.algebra.elimination import Columns
from homqec.codes.distance.problem import Problem
from homqec.core.jit import ZERO, Array, bit, helper, kernel, signed

MAX_TABLE_ENTRIES = 1 << 25

# Slots of `Scratch.counters`.
NODES, BUDGET, BRANCHES, FOUND = range(4)


class Graph(NamedTuple):
    """A problem's Tanner graph, with a meet-in-the-middle table."""

    row_starts: Array  # uint32 (checks + 1,)
    row_columns: Array  # uint32 (entries,)
    columns: Columns
    check_hashes: Array  # uint64 (checks,): a syndrome's hash is the XOR over its checks
    column_hashes: Array  # uint64 (columns,)
    # uint64 (depth, words): row r has the bit of each hash of at most r + 1 columns. A clear bit
    # proves that so few columns cannot give a syndrome, so collisions cost time but never results.
    reachable: Array
    heaviest: int


class Scratch(NamedTuple):
    """One thread's state. Arrays by level have a row for each column that is picked."""

    parity: Array  # int8 (checks,)
    free: Array  # int32 (checks,): columns that are neither picked nor ruled out
    blocked: Array  # bool (columns,)
    trail: Array  # int64 (columns,): what was blocked, in order, to undo it
    unsatisfied: Array  # int64 (levels, checks)
    frames: Array  # int64 (levels, 4): unsatisfied checks, next entry, last entry, trail length
    hashes: Array  # uint64 (levels,)
    picked: Array  # int64 (levels,)
    solutions: Array  # int64 (levels + 1,): how many were met, by weight
    counters: Array  # int64 (4,)


def table_depth(problem: Problem, entries: float) -> int:
    """How many columns the table can sum with about this many entries."""
    limit = min(entries, MAX_TABLE_ENTRIES)
    return max(r for r in range(1, 5) if r == 1 or math.comb(problem.width, r) <= limit)


def build_graph(problem: Problem, depth: int) -> Graph:
    check_hashes = np.asarray(np.random.PCG64(0).random_raw(problem.check_count))
    running = np.bitwise_xor.accumulate(np.append(ZERO, check_hashes[problem.columns.checks]))
    starts = problem.columns.starts
    column_hashes = running[starts[1:]] ^ running[starts[:-1]]
    entries = sum(math.comb(problem.width, r) for r in range(depth + 1))
    reachable = np.zeros((depth, 1 << (entries // 4).bit_length()), dtype=np.uint64)
    _fill_table(column_hashes, reachable)
    return Graph(
        problem.checks.indptr.astype(np.uint32),
        problem.checks.indices.astype(np.uint32),
        problem.columns,
        check_hashes,
        column_hashes,
        reachable,
        int(problem.column_weights.max(initial=0)),
    )


def new_scratch(graph: Graph, max_weight: int, budget: int) -> Scratch:
    checks, columns, levels = len(graph.check_hashes), len(graph.column_hashes), max_weight + 2
    return Scratch(
        np.zeros(checks, dtype=np.int8),
        np.diff(graph.row_starts).astype(np.int32),
        np.zeros(columns, dtype=np.bool_),
        np.zeros(columns, dtype=np.int64),
        np.zeros((levels, checks + graph.heaviest), dtype=np.int64),
        np.zeros((levels, 4), dtype=np.int64),
        np.zeros(levels, dtype=np.uint64),
        np.zeros(levels, dtype=np.int64),
        np.zeros(levels + 1, dtype=np.int64),
        np.array([0, budget, 0, 0], dtype=np.int64),
    )


@kernel
def _fill_table(hashes: Array, reachable: Array) -> None:
    depth, mask = len(reachable), np.uint64(64 * reachable.shape[1] - 1)
    following = np.zeros(depth, dtype=np.int64)
    sums = np.zeros(depth + 1, dtype=np.uint64)
    reachable[0, 0] = 1
    level = 0
    while level >= 0:
        if following[level] == len(hashes):
            level -= 1
            continue
        sums[level + 1] = sums[level] ^ hashes[following[level]]
        following[level] += 1
        place = np.int64(sums[level + 1] & mask)
        reachable[level, place >> 6] |= bit(int(place))
        if level + 1 < depth:
            following[level + 1] = following[level]
            level += 1
    for level in range(1, depth):
        for w in range(reachable.shape[1]):
            reachable[level, w] |= reachable[level - 1, w]


@helper
def _block(columns: Columns, scratch: Scratch, column: int, blocked: bool) -> None:
    scratch.blocked[column] = blocked
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        scratch.free[columns.checks[entry]] += -1 if blocked else 1


@helper
def _toggle(columns: Columns, parity: Array, column: int) -> None:
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        parity[columns.checks[entry]] ^= 1


@helper
def _flips_logical(labels: Array, label: Array, picked: Array, size: int) -> bool:
    for w in range(len(label)):
        word = label[w]
        for i in range(size):
            word ^= labels[picked[i], w]
        if word:
            return True
    return False


@kernel
def complete(
    graph: Graph,
    scratch: Scratch,
    syndrome: Array,
    label: Array,
    limit: int,
    share: tuple[int, int, int],
    count_all: bool,
    stop: Array,
) -> bool:
    """Find at most `limit` columns that cancel `syndrome` (uint32 checks) but not `label`.

    `share` is (level, job, jobs): of the branches at that level, only every jobs-th is taken.
    Solutions are counted in `scratch.solutions`; without `count_all` the first ends the search and
    stays in `scratch.picked`. Returns False if the budget or `stop[0]` cut the search short.
    """
    columns, reachable = graph.columns, graph.reachable
    parity, free, blocked, trail, unsatisfied, frames, hashes, picked, solutions, counters = scratch
    table_mask = np.uint64(64 * reachable.shape[1] - 1)
    if len(syndrome) == 0:
        if _flips_logical(columns.labels, label, picked, 0):
            solutions[0] += 1
        return True
    hashes[0] = ZERO
    for i in range(len(syndrome)):
        unsatisfied[0, i] = syndrome[i]
        parity[syndrome[i]] = 1
        hashes[0] ^= graph.check_hashes[syndrome[i]]
    frames[0, 0], frames[0, 1] = len(syndrome), -1
    level, trail_length, nodes, finished = 0, 0, counters[NODES], True

    while level >= 0:
        size = frames[level, 0]
        if frames[level, 1] < 0:
            check = unsatisfied[level, 0]
            for i in range(1, size):
                if free[unsatisfied[level, i]] < free[check]:
                    check = unsatisfied[level, i]
            frames[level, 1], frames[level, 2] = (
                graph.row_starts[check],
                graph.row_starts[check + 1],
            )
            frames[level, 3] = trail_length
            if nodes > counters[BUDGET] or stop[0]:
                finished = False

        left, entry, last, chosen = limit - level - 1, frames[level, 1], frames[level, 2], -1
        while entry < last and finished and left >= 0 and not counters[FOUND]:
            column = np.int64(graph.row_columns[entry])
            entry += 1
            if blocked[column]:
                continue
            nodes += 1
            digest = hashes[level] ^ graph.column_hashes[column]
            if left == 0 and digest:
                continue
            if 0 < left <= len(reachable):
                place = np.int64(digest & table_mask)
                if not reachable[left - 1, place >> 6] & bit(int(place)):
                    continue
            weight = size
            for e in range(columns.starts[column], columns.starts[column + 1]):
                weight += 1 - 2 * parity[columns.checks[e]]
            if weight > left * graph.heaviest:
                continue
            # Later branches leave this column out: every solution with it is met in this one.
            _block(columns, scratch, int(column), True)
            trail[trail_length], picked[level] = column, column
            trail_length += 1
            if weight == 0:
                if _flips_logical(columns.labels, label, picked, level + 1):
                    solutions[level + 1] += 1
                    counters[FOUND] = not count_all
                continue
            if level == share[0]:
                counters[BRANCHES] += 1
                if counters[BRANCHES] % share[2] != share[1]:
                    continue
            chosen, hashes[level + 1] = int(column), digest
            break
        frames[level, 1] = entry

        if chosen >= 0:
            _toggle(columns, parity, chosen)
            count = 0
            for i in range(size):
                unsatisfied[level + 1, count] = unsatisfied[level, i]
                count += parity[unsatisfied[level, i]]
            for e in range(columns.starts[chosen], columns.starts[chosen + 1]):
                unsatisfied[level + 1, count] = columns.checks[e]
                count += parity[columns.checks[e]]
            level += 1
            frames[level, 0], frames[level, 1] = count, -1
        else:
            while trail_length > frames[level, 3]:
                trail_length -= 1
                _block(columns, scratch, trail[trail_length], False)
            level -= 1
            if level >= 0:
                _toggle(columns, parity, picked[level])

    for i in range(len(syndrome)):
        parity[syndrome[i]] = 0
    counters[NODES] = nodes
    return finished


@kernel
def search_orbits(
    graph: Graph,
    scratch: Scratch,
    members: Array,
    bounds: Array,
    weight: int,
    share: tuple[int, int, int],
    stop: Array,
) -> int:
    """Look for a solution of at most `weight` that meets one of the orbits `members[bounds]`.

    Returns the first column of one, whose other columns are in `scratch.picked`; -1 if there is
    none; or -2 if the search was cut short.
    """
    columns = graph.columns
    for orbit in range(len(bounds) - 1):
        root = members[bounds[orbit]]
        _block(columns, scratch, root, True)
        syndrome = columns.checks[columns.starts[root] : columns.starts[root + 1]]
        label = columns.labels[root]
        count_all = signed(0) > 0  # A literal False would be compiled as a type of its own.
        finished = complete(graph, scratch, syndrome, label, weight - 1, share, count_all, stop)
        if scratch.solutions.any():
            return int(root)
        if not finished:
            return -2
        # By symmetry no other column of this orbit is in a solution either.
        for member in range(bounds[orbit] + 1, bounds[orbit + 1]):
            _block(columns, scratch, members[member], True)
    return -1
