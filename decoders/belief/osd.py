"""Ordered-statistics decoding on packed words."""

from typing import NamedTuple

import numpy as np

from homqec.algebra.elimination import (
    Basis,
    Columns,
    add_pivot,
    clear,
    first_open_check,
    reduce_column,
)
from homqec.core.jit import ZERO, Array, bit, inline, lowest_bit, popcount
from homqec.decoders.interface.model import ErrorModel

_RADIX_BITS = 11


class Workspace(NamedTuple):
    basis: Basis
    weights: Array  # float64 (errors,)
    beliefs: Array  # float32 (errors,): the input, lowest for the likeliest error
    target: Array  # uint64 (words,): the input syndrome; on return its label words are the answer
    ranking: Array  # uint64 (2, errors): a sort key above the index of its error
    digit_counts: Array  # uint32 (3, digits): for sorting those
    vectors: Array  # uint64 (sweep order + 2, words)
    dependent: Array  # int64 (errors,)
    pivot_weights: Array  # float64 (checks,)
    rank: Array  # int64 (1,): an upper bound, exact once one elimination has run to its end
    swept: Array  # int64 (2,): the dependent errors in the answer, or -1

    @staticmethod
    def of(model: ErrorModel, columns: Columns, order: int) -> "Workspace":
        checks, errors = model.checks.shape
        basis = Basis.empty(checks, columns)
        words = basis.images.shape[1]
        return Workspace(
            basis,
            model.weights,
            np.zeros(errors, dtype=np.float32),
            np.zeros(words, dtype=np.uint64),
            np.zeros((2, errors), dtype=np.uint64),
            np.zeros((3, 1 << _RADIX_BITS), dtype=np.uint32),
            np.zeros((min(order, errors) + 2, words), dtype=np.uint64),
            np.zeros(errors, dtype=np.int64),
            np.zeros(checks),
            np.array([min(checks, errors)]),
            np.zeros(2, dtype=np.int64),
        )


@inline
def _rank_errors(work: Workspace) -> None:
    """Into `ranking[1]`, by a stable radix sort, which is several times faster than comparing."""
    source, target = work.ranking[0], work.ranking[1]
    bits, counts = work.beliefs.view(np.uint32), work.digit_counts
    counts[:] = 0
    digit = np.uint64((1 << _RADIX_BITS) - 1)
    for error in range(len(bits)):
        # Flipping these bits makes unsigned order agree with that of the floats.
        key = np.uint64(bits[error] ^ (0xFFFFFFFF if bits[error] >> 31 else 0x80000000))
        source[error] = key << np.uint64(32) | np.uint64(error)
        for place in range(3):
            counts[place, key >> np.uint64(_RADIX_BITS * place) & digit] += 1
    for place in range(3):
        total = np.uint32(0)
        for value in range(1 << _RADIX_BITS):
            counts[place, value], total = total, np.uint32(total + counts[place, value])
        for entry in source:
            key = entry >> np.uint64(32 + _RADIX_BITS * place) & digit
            target[counts[place, key]] = entry
            counts[place, key] += 1
        source, target = target, source


@inline
def _weight_of(word: np.uint64, first_check: int, pivot_weights: Array) -> float:
    total = 0.0
    while word:
        total += pivot_weights[first_check + lowest_bit(word)]
        word &= word - np.uint64(1)
    return total


@inline
def _change(work: Workspace, vector: Array, change: float, lightest: float, best: float) -> float:
    """How a kernel vector changes the solution's weight, or `best` if it cannot beat that.

    `change` starts as the weight of its columns outside the basis.
    """
    words, added = len(work.basis.open_checks), 0
    for w in range(words):
        change -= _weight_of(vector[w] & work.target[w], 64 * w, work.pivot_weights)
        added += popcount(vector[w] & ~work.target[w])
    if change + added * lightest >= best:
        return best
    for w in range(words):
        change += _weight_of(vector[w] & ~work.target[w], 64 * w, work.pivot_weights)
    return change


@inline
def _sweep(columns: Columns, work: Workspace, count: int) -> None:
    """Try each dependent column, and each pair of the first few; keep the lightest solution."""
    vectors, dependent, weights = work.vectors, work.dependent, work.weights
    order, vector, winner = min(len(vectors) - 2, count), vectors[-1], vectors[-2]
    lightest, best = np.inf, -1e-9
    for weight in weights:
        lightest = min(lightest, weight)
    winner[:] = ZERO
    for i in range(count):
        reduce_column(work.basis, columns, dependent[i], vector)
        if i < order:
            for w in range(len(vector)):
                vectors[i, w] = vector[w]
        change = _change(work, vector, weights[dependent[i]], lightest, best)
        if change < best:
            best, work.swept[0] = change - 1e-9, dependent[i]
            for w in range(len(vector)):
                winner[w] = vector[w]
    for i in range(order):
        for j in range(i + 1, order):
            for w in range(len(vector)):
                vector[w] = vectors[i, w] ^ vectors[j, w]
            change = _change(
                work, vector, weights[dependent[i]] + weights[dependent[j]], lightest, best
            )
            if change < best:
                best, work.swept[0], work.swept[1] = change - 1e-9, dependent[i], dependent[j]
                for w in range(len(vector)):
                    winner[w] = vector[w]
    for w in range(len(vector)):
        work.target[w] ^= winner[w]


@inline
def solve(columns: Columns, work: Workspace) -> None:
    """Explain `work.target` with the likeliest independent errors, as far as any errors can."""
    basis, target, vector = work.basis, work.target, work.vectors[-1]
    sweeping, full_rank = len(work.vectors) > 2, work.rank[0]
    rank, dependents = 0, 0
    clear(basis)
    work.swept[0] = work.swept[1] = -1
    _rank_errors(work)
    for entry in work.ranking[1]:
        error, check = np.int64(entry & np.uint64(0xFFFFFFFF)), -1
        if rank < full_rank:
            reduce_column(basis, columns, int(error), vector)
            check = first_open_check(basis, vector)
        if check < 0:
            work.dependent[dependents] = error
            dependents += 1
            continue
        add_pivot(basis, rank, check, int(error), vector)
        work.pivot_weights[check] = work.weights[error]
        rank += 1
        if target[check >> 6] & bit(check):
            for w in range(len(vector)):
                target[w] ^= vector[w]
            # Once the syndrome is spanned, later pivots leave the order-0 solution as it is.
            if not sweeping and first_open_check(basis, target) < 0:
                return
    work.rank[0] = rank
    if sweeping:
        _sweep(columns, work, dependents)


@inline
def write_errors(work: Workspace, errors: Array) -> None:
    """Mark the errors of the answer that `solve` found."""
    for w in range(len(work.basis.open_checks)):
        pending = work.target[w] & ~work.basis.open_checks[w]
        while pending:
            errors[work.basis.column_of_check[64 * w + lowest_bit(pending)]] = 1
            pending &= pending - np.uint64(1)
    for error in work.swept:
        if error >= 0:
            errors[error] = 1
