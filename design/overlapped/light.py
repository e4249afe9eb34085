"""Many light operators at once, from information sets.

The distance search keeps the lightest solution of each information set. Here every light one is
kept. Columns are taken in a random order, or as a ball that grows from a column or from a solution.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.elimination import (
    Basis,
    Columns,
    add_pivot,
    clear,
    first_open_check,
    reduce_column,
)
from homqec.core.jit import ONE, ZERO, Array, helper, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.design.overlapped.chance import below, new_state

_ROOM = 4  # Times the quota, for the solutions that are kept before the ceiling falls.


@dataclass(frozen=True, eq=False)
class _Harvest(Record):
    """Solution i is `members[starts[i] : starts[i + 1]]`; `hashes` is an open table of them."""

    check_starts: Array  # The columns on each check.
    check_columns: Array
    keys: Array  # uint64 (columns,): a solution's hash is the XOR of its columns' keys
    hashes: Array
    starts: Array
    members: Array
    by_weight: Array  # How many solutions have each weight.
    order: Array
    place: Array  # Of each column in `order`.
    solution: Array
    vector: Array
    state: Array
    labelled: bool  # Whether solutions must flip a label.


@helper
def _bring(own: _Harvest, column: int, place: int) -> None:
    other, old = own.order[place], own.place[column]
    own.order[place], own.order[old] = column, other
    own.place[column], own.place[other] = place, old


@helper
def _keep(own: _Harvest, size: int, count: int) -> bool:
    """Store the solution, unless it is known."""
    key, mask = ZERO, len(own.hashes) - 1
    for i in range(size):
        key ^= own.keys[own.solution[i]]
    slot = signed(key >> ONE) & mask
    while own.hashes[slot] != ZERO:
        if own.hashes[slot] == key:
            return False
        slot = (slot + 1) & mask
    own.hashes[slot] = key
    for i in range(size):
        own.members[own.starts[count] + i] = own.solution[i]
    own.starts[count + 1] = own.starts[count] + size
    own.by_weight[size] += 1
    return True


@helper
def _sum_of(own: _Harvest, basis: Basis, column: int, ceiling: int) -> int:
    """Write out the solution that a dependent column closes. 0 if it is none, -1 if too heavy."""
    words, size, label = len(basis.open_checks), 1, ZERO
    for w in range(words, len(own.vector)):
        label |= own.vector[w]
    if own.labelled and label == ZERO:
        return 0
    for w in range(words):
        size += popcount(own.vector[w])
    if size > ceiling:
        return -1
    own.solution[0], size = column, 1
    for w in range(words):
        word = own.vector[w]
        while word != ZERO:
            own.solution[size] = basis.column_of_check[64 * w + lowest_bit(word)]
            word &= word - ONE
            size += 1
    return size


@helper
def _widen(own: _Harvest, columns: Columns, column: int, reached: int) -> int:
    """Bring a column's neighbours into the ball, which is the start of `order`."""
    for entry in range(columns.starts[column], columns.starts[column + 1]):
        check = columns.checks[entry]
        for i in range(own.check_starts[check], own.check_starts[check + 1]):
            if own.place[own.check_columns[i]] >= reached:
                _bring(own, signed(own.check_columns[i]), reached)
                reached += 1
    return reached


@kernel
def _gather(
    own: _Harvest, basis: Basis, columns: Columns, ceiling: int, slack: int, quota: int, work: int
) -> int:
    """Returns how many solutions were stored. `work` counts words, about one a nanosecond."""
    width, count, words = len(own.order), signed(0), len(own.vector)
    while work > 0 and count < len(own.starts) - 1:
        clear(basis)
        kind = below(own.state, 4) if own.labelled else 0
        reached, rank, end, seeds = width if kind == 0 else 0, 0, width, 0
        if kind == 1 and count:  # Start with about half of a recent solution.
            known = count - 1 - below(own.state, min(count, quota))
            for i in range(own.starts[known], own.starts[known + 1]):
                if below(own.state, 2):
                    _bring(own, signed(own.members[i]), reached)
                    reached += 1
            seeds = reached
        for place in range(width):
            if place >= end or count == len(own.starts) - 1:
                break
            if place >= seeds:
                # The older half of the rim goes first, which keeps the ball round.
                rim = (
                    (reached - place + (kind == 3)) >> (kind == 3)
                    if reached > place
                    else width - place
                )
                _bring(own, signed(own.order[place + below(own.state, rim)]), place)
            column = signed(own.order[place])
            if reached < width:
                reached = _widen(own, columns, column, max(reached, place + 1))
            reduce_column(basis, columns, column, own.vector)
            check = first_open_check(basis, own.vector)
            work -= 60 + 4 * words
            if check >= 0:
                add_pivot(basis, rank, check, column, own.vector)
                rank += 1
                work -= rank + rank * words // (6 if kind == 0 else 16)
                continue
            size = _sum_of(own, basis, column, ceiling)
            if size != 0 and kind != 0:
                end = min(end, 2 * place + 64)
            if size > 0 and _keep(own, size, count):
                count += 1
                ceiling = min(ceiling, size + slack)
                lighter = 0
                for weight in range(ceiling):
                    lighter += own.by_weight[weight]
                if lighter and lighter + own.by_weight[ceiling] > quota:
                    ceiling -= 1
    return count


def light_solutions(
    checks: gf2.Matrix,
    labels: gf2.Matrix | None,
    *,
    ceiling: int,
    slack: int,
    quota: int,
    work: float,
    seed: int,
) -> gf2.Matrix:
    """About `quota` of the lightest sets of columns that pass `checks` and flip any `labels`.

    None is heavier than `ceiling`, or than the lightest by more than `slack`.
    """
    width, room = checks.shape[1], _ROOM * quota
    columns = Columns.of(
        checks, sparse.csr_matrix((0, width), dtype=np.uint8) if labels is None else labels
    )
    basis = Basis.empty(checks.shape[0], columns)
    own = _Harvest(
        check_starts=checks.indptr.astype(np.int64),
        check_columns=checks.indices.astype(np.int64),
        keys=np.random.PCG64(seed).random_raw(width),
        hashes=np.zeros(2 << room.bit_length(), dtype=np.uint64),
        starts=np.zeros(room + 1, dtype=np.int64),
        members=np.zeros(room * ceiling, dtype=np.int32),
        by_weight=np.zeros(ceiling + 1, dtype=np.int64),
        order=np.arange(width),
        place=np.arange(width),
        solution=np.zeros(ceiling + 1, dtype=np.int64),
        vector=np.zeros(basis.images.shape[1], dtype=np.uint64),
        state=new_state(seed),
        labelled=labels is not None,
    )
    count = _gather(own, basis, columns, ceiling, slack, quota, int(work))
    starts = own.starts[: count + 1]
    entries = np.ones(starts[-1], dtype=np.uint8), own.members[: starts[-1]], starts
    found = sparse.csr_matrix(entries, shape=(count, width))
    weights = np.diff(starts)
    kept = np.argsort(weights, kind="stable")[: 2 * quota]
    return found[kept[weights[kept] <= weights.min(initial=ceiling) + slack]].sorted_indices()
