"""Many low-weight solutions of a sparse parity-check matrix, by information-set decoding.

Each pass eliminates the columns in some order. A column that depends on the earlier ones closes a
solution: itself and the pivots that sum to it. Every solution of low weight is kept, not only the
best. The order is uniformly random, or it follows a cluster that grows through the Tanner graph:
low-weight operators of sparse codes are connected, so a short pass over a cluster finds them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import elimination, gf2
from homqec.algebra.elimination import Basis, Columns
from homqec.core.jit import ONE, ZERO, Array, helper, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.design.overlapped.random_stream import random_below

_CAPACITY = 4  # Times the quota: room for the solutions that are stored before the limit falls.
# The orders of a pass, which are equally likely. All but the first grow a cluster: from half of a
# recent solution; from one column; or from one column, oldest neighbours first, which is rounder.
_UNIFORM, _FROM_SOLUTION, _FROM_COLUMN, _ROUND = range(4)


@dataclass(frozen=True, eq=False)
class _Search(Record):
    """Stored solution i is the columns `members[starts[i] : starts[i + 1]]`."""

    check_starts: Array  # With `check_columns`, the matrix in CSR form.
    check_columns: Array
    must_flip: bool  # Whether a solution must flip a logical operator.
    keys: Array  # uint64 (columns,): a solution's hash is the XOR of its columns' keys
    hashes: Array  # uint64: an open-addressing table of the stored solutions; 0 is an empty slot
    starts: Array
    members: Array
    count_by_weight: Array
    order: Array  # (columns,): the eliminated columns, then the cluster's boundary, then the rest
    position: Array  # (columns,): the inverse of `order`
    solution: Array  # The columns of the solution at hand.
    vector: Array  # uint64: the column at hand after elimination; see `algebra/elimination.py`
    stream: Array


@helper
def _swap_to(search: _Search, column: int, position: int) -> None:
    """Put the column at that position of the order."""
    other, old = search.order[position], search.position[column]
    search.order[position], search.order[old] = column, other
    search.position[column], search.position[other] = position, old


@helper
def _store(search: _Search, weight: int, count: int) -> bool:
    """Add `search.solution[:weight]` to the `count` stored solutions, unless it is among them."""
    key, mask = ZERO, len(search.hashes) - 1
    for i in range(weight):
        key ^= search.keys[search.solution[i]]
    slot = signed(key >> ONE) & mask
    while search.hashes[slot] != ZERO:
        if search.hashes[slot] == key:
            return False
        slot = (slot + 1) & mask
    search.hashes[slot], search.starts[count + 1] = key, search.starts[count] + weight
    for i in range(weight):
        search.members[search.starts[count] + i] = search.solution[i]
    search.count_by_weight[weight] += 1
    return True


@helper
def _read_solution(search: _Search, basis: Basis, column: int, max_weight: int) -> int:
    """Write the solution that a dependent column closes to `search.solution`.

    Returns its weight; or 0 if it flips no logical operator and must, or -1 if it is too heavy.
    """
    check_words, weight, flips = len(basis.open_checks), 1, ZERO
    for w in range(check_words, len(search.vector)):
        flips |= search.vector[w]
    if search.must_flip and flips == ZERO:
        return 0
    for w in range(check_words):
        weight += popcount(search.vector[w])
    if weight > max_weight:
        return -1
    search.solution[0], weight = column, 1
    for w in range(check_words):
        word = search.vector[w]
        while word != ZERO:
            search.solution[weight] = basis.column_of_check[64 * w + lowest_bit(word)]
            word, weight = word & word - ONE, weight + 1
    return weight


@helper
def _grow(search: _Search, columns: Columns, column: int, cluster_size: int) -> int:
    """Add a column's neighbours to the cluster `order[:cluster_size]`, and return its new size."""
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        check = columns.checks[entry]
        for i in range(search.check_starts[check], search.check_starts[check + 1]):
            if search.position[search.check_columns[i]] >= cluster_size:
                _swap_to(search, signed(search.check_columns[i]), cluster_size)
                cluster_size += 1
    return cluster_size


@kernel
def _collect(
    search: _Search, basis: Basis, columns: Columns, limit: int, slack: int, quota: int, work: int
) -> int:
    """Make passes until the `work` or the room is used up. Returns the number of stored solutions.

    `work` counts operations on words, about one a nanosecond. The `limit` on the weight falls to
    the least weight plus `slack`, and further while more than `quota` solutions are within it.
    """
    width, count, words = len(search.order), signed(0), len(search.vector)
    capacity, stream = len(search.starts) - 1, search.stream
    while work > 0 and count < capacity:
        elimination.clear(basis)
        kind = random_below(stream, 4) if search.must_flip else _UNIFORM
        cluster_size, rank, end, preset = width if kind == _UNIFORM else 0, 0, width, 0
        if kind == _FROM_SOLUTION and count:
            recent = count - 1 - random_below(stream, min(count, quota))
            for i in range(search.starts[recent], search.starts[recent + 1]):
                if random_below(stream, 2):
                    _swap_to(search, signed(search.members[i]), cluster_size)
                    preset = cluster_size = cluster_size + 1
        for position in range(width):
            if position >= end or count == capacity:
                break
            if position >= preset:
                boundary = cluster_size - position
                choices = (boundary + 1) >> 1 if kind == _ROUND else boundary
                offset = random_below(stream, choices if boundary > 0 else width - position)
                _swap_to(search, signed(search.order[position + offset]), position)
            column = signed(search.order[position])
            if cluster_size < width:
                cluster_size = _grow(search, columns, column, max(cluster_size, position + 1))
            elimination.reduce_column(basis, columns, column, search.vector)
            check = elimination.first_open_check(basis, search.vector)
            work -= 60 + 4 * words
            if check >= 0:
                elimination.add_pivot(basis, rank, check, column, search.vector)
                rank += 1
                work -= rank + rank * words // (6 if kind == _UNIFORM else 16)
                continue
            weight = _read_solution(search, basis, column, limit)
            if weight != 0 and kind != _UNIFORM:  # A cluster doubles after its first solution.
                end = min(end, 2 * position + 64)
            if weight > 0 and _store(search, weight, count):
                count, limit, lighter = count + 1, min(limit, weight + slack), 0
                for lower in range(limit):
                    lighter += search.count_by_weight[lower]
                if lighter and lighter + search.count_by_weight[limit] > quota:
                    limit -= 1
    return count


def low_weight_solutions(
    checks: gf2.Matrix,
    flips: gf2.Matrix | None,
    limit: int,
    slack: int,
    quota: int,
    work: float,
    seed: int,
) -> gf2.Matrix:
    """About `quota` of the lightest x with `checks @ x = 0`, as rows, lightest first.

    Unless `flips` is None, `flips @ x` is not zero. No weight is above `limit`, or above the least
    by more than `slack`. The search is random, and may miss some.
    """
    width, capacity = checks.shape[1], _CAPACITY * quota
    columns = Columns.of(checks, checks[:0] if flips is None else flips)
    basis = Basis.empty(checks.shape[0], columns)
    search = _Search(
        check_starts=checks.indptr.astype(np.int64),
        check_columns=checks.indices.astype(np.int64),
        must_flip=flips is not None,
        keys=np.random.PCG64(seed).random_raw(width),
        hashes=np.zeros(2 << capacity.bit_length(), dtype=np.uint64),
        starts=np.zeros(capacity + 1, dtype=np.int64),
        members=np.zeros(capacity * limit, dtype=np.int32),
        count_by_weight=np.zeros(limit + 1, dtype=np.int64),
        order=np.arange(width),
        position=np.arange(width),
        solution=np.zeros(limit + 1, dtype=np.int64),
        vector=np.zeros(basis.images.shape[1], dtype=np.uint64),
        stream=np.array([seed], dtype=np.uint64),
    )
    starts = search.starts[: _collect(search, basis, columns, limit, slack, quota, int(work)) + 1]
    entries = np.ones(starts[-1], dtype=np.uint8), search.members[: starts[-1]], starts
    found, weights = sparse.csr_matrix(entries, shape=(len(starts) - 1, width)), np.diff(starts)
    kept = np.argsort(weights, kind="stable")[: 2 * quota]
    return found[kept[weights[kept] <= weights.min(initial=limit) + slack]].sorted_indices()
