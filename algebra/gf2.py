"""Linear algebra over GF(2).

Matrices are SciPy CSR matrices of ones. Elimination works on packed rows: uint64 arrays of shape
(rows, words), with column j in bit j % 64 of word j // 64.
"""

import itertools
import sys
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from homqec.core.errors import InputError
from homqec.core.jit import Array, bit, inline, kernel, lowest_bit

Sparse: TypeAlias = Any  # One of SciPy's sparse matrices; SciPy ships no types.
Matrix: TypeAlias = Sparse  # A csr_matrix of uint8.
MatrixLike: TypeAlias = Sparse  # What a user may give: one of those, an array or lists.
Indices: TypeAlias = Collection[int] | Array

_UNPACK_BITS = 1 << 24
_ROWS_AT_ONCE = 1 << 16
_MOST_ROWS_IN_PYTHON = 200


def mod2(matrix: MatrixLike) -> Matrix:
    """An integer matrix, dense or sparse, reduced modulo 2."""
    reduced = sparse.csr_matrix(matrix, dtype=np.int64, copy=True)
    reduced.sum_duplicates()
    reduced.data &= 1
    reduced.eliminate_zeros()
    return reduced.astype(np.uint8)


def binary(matrix: MatrixLike, name: str) -> Matrix:
    """A user's matrix, checked to hold only zeros and ones. Over GF(2), -1 is a one."""
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
        except ValueError:
            raise InputError(f"The rows of {name} must all have the same length.") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a matrix of zeros and ones, such as [[1, 1], [0, 1]].")
    entries = sparse.coo_matrix(matrix, dtype=np.float64, copy=True)
    entries.sum_duplicates()
    wrong = np.flatnonzero((entries.data != 0) & (abs(entries.data) != 1))
    if wrong.size:
        first = wrong[0]
        raise InputError(
            f"{name} has {entries.data[first]:g} in row {entries.row[first]}, column "
            f"{entries.col[first]} (counted from 0); entries must be 0 or 1."
        )
    return mod2(entries)


def from_entries(rows: Indices, columns: Indices, shape: tuple[int, int]) -> Matrix:
    """The sum of the unit matrices at (rows[i], columns[i]): repeated entries cancel."""
    index = (np.asarray(rows, dtype=np.int64), np.asarray(columns, dtype=np.int64))
    return mod2(sparse.coo_matrix((np.ones(len(rows), dtype=np.int64), index), shape=shape))


def from_supports(rows: Sequence[Indices] | Array, width: int) -> Matrix:
    """The matrix whose row i has ones in the columns `rows[i]`."""
    row_of_entry = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    return from_entries(row_of_entry, [j for row in rows for j in row], (len(rows), width))


def supports(matrix: Matrix) -> list[list[int]]:
    """The columns of the ones in each row."""
    matrix = matrix.tocsr()
    columns, bounds = matrix.indices.tolist(), matrix.indptr.tolist()
    return [columns[bounds[i] : bounds[i + 1]] for i in range(matrix.shape[0])]


def identity(size: int) -> Matrix:
    return sparse.identity(size, dtype=np.uint8, format="csr")


def multiply(left: Matrix, right: Matrix) -> Matrix:
    return mod2(left @ right)  # uint8 wraps at 256, which keeps parity.


def kron(left: Matrix, right: Matrix) -> Matrix:
    return mod2(sparse.kron(left, right, format="coo"))


def on_columns(matrix: Matrix, keep: Array) -> Matrix:
    """A copy that is zero in the columns where `keep` is false."""
    cut = matrix.copy()
    cut.data *= keep[cut.indices]
    cut.eliminate_zeros()
    return cut


def row_weights(matrix: Matrix) -> Array:
    return np.asarray(matrix.getnnz(axis=1))


def column_weights(matrix: Matrix) -> Array:
    return np.asarray(matrix.getnnz(axis=0))


def xor_by_row(matrix: Matrix, words: Array) -> Array:
    """For each row, the XOR of the `words` of its columns."""
    sums = np.zeros(matrix.shape[0], dtype=np.uint64)
    for start in range(0, len(sums), _ROWS_AT_ONCE):
        bounds = matrix.indptr[start : start + _ROWS_AT_ONCE + 1]
        running = np.zeros(bounds[-1] - bounds[0] + 1, dtype=np.uint64)
        entries = words.take(matrix.indices[bounds[0] : bounds[-1]])
        np.bitwise_xor.accumulate(entries, out=running[1:])
        ends = running[bounds - bounds[0]]
        sums[start : start + _ROWS_AT_ONCE] = ends[1:] ^ ends[:-1]
    return sums


def row_hashes(matrix: Matrix, salt: int = 0) -> Array:
    """A uint64 for each row, such that the hash of a sum of rows is the XOR of their hashes."""
    return xor_by_row(matrix, np.asarray(np.random.PCG64(salt).random_raw(matrix.shape[1])))


def places(words: Array, wanted: Array) -> Array:
    """Where each wanted word is among `words`, or -1."""
    if not len(words):
        return np.full(len(wanted), -1)
    order = np.argsort(words, kind="stable")
    found = order[np.searchsorted(words[order], wanted).clip(max=len(words) - 1)]
    return np.where(words[found] == wanted, found, -1)


def distinct_rows(matrix: Matrix) -> tuple[Array, Array]:
    """The first row of each kind, in rising order, and for each row the place of its kind."""
    rows = np.arange(matrix.shape[0])
    for salt in itertools.count():
        hashes = row_hashes(matrix, salt)
        order = np.argsort(hashes)
        starts = np.flatnonzero(np.diff(hashes[order], prepend=~hashes[order[:1]]))
        first = np.empty_like(order)
        first[order] = np.repeat(
            np.minimum.reduceat(order, starts), np.diff(starts, append=len(rows))
        )
        repeats = np.flatnonzero(first != rows)
        if not (matrix[repeats] != matrix[first[repeats]]).nnz:  # No hashes collided.
            break
    return np.flatnonzero(first == rows), (np.cumsum(first == rows) - 1)[first]


def word_count(bits: int) -> int:
    return (bits + 63) // 64


def pack(matrix: Matrix) -> Array:
    """The packed rows of a sparse matrix."""
    entries = matrix.tocoo()
    packed = np.zeros((matrix.shape[0], word_count(matrix.shape[1])), dtype=np.uint64)
    masks = np.uint64(1) << (entries.col & 63).astype(np.uint64)
    np.bitwise_xor.at(packed, (entries.row, entries.col >> 6), masks)
    return packed


def unpack(packed: Array, width: int, columns: Array | None = None) -> Matrix:
    """Packed rows as a sparse matrix, or only its `columns`; a slab at a time to save memory."""
    kept = np.arange(width) if columns is None else columns
    step = max(1, _UNPACK_BITS // max(1, len(kept)))
    slabs = [sparse.csr_matrix((0, len(kept)), dtype=np.uint8)]
    for start in range(0, len(packed), step):
        octets = packed[start : start + step].view(np.uint8)[:, kept >> 3]
        slabs.append(sparse.csr_matrix((octets >> (kept & 7).astype(np.uint8)) & 1))
    return sparse.vstack(slabs, format="csr")


@inline
def _add(target: Array, source: Array) -> None:
    for w in range(len(source)):
        target[w] ^= source[w]


@kernel
def _reduce(rows: Array, width: int) -> Array:
    """Bring packed rows to reduced echelon form in place, but for their order.

    Returns, for each of the `width` columns, the row whose pivot is there, or -1. Rows are read
    along their length only, and each is cleared above the pivots once, against finished rows. So
    the work follows the ones that are met: clearing each pivot's column at once, as Gauss-Jordan
    does, takes size^2 row operations on a cycle, which takes 2 size here.
    """
    height, words = rows.shape
    row_of_pivot = np.full(width, -1, dtype=np.int64)
    pivot_mask = np.zeros(words, dtype=np.uint64)
    ends = np.zeros(height, dtype=np.int64)  # A pivot's row is zero from this word on.
    for row in range(height):
        word = 0
        while word < words:
            if not rows[row, word]:
                word += 1
                continue
            column = 64 * word + lowest_bit(rows[row, word])
            other = row_of_pivot[column]
            if other < 0:
                row_of_pivot[column], ends[row] = row, words
                pivot_mask[word] |= bit(column)
                while not rows[row, ends[row] - 1]:
                    ends[row] -= 1
                break
            _add(rows[row, word : ends[other]], rows[other, word : ends[other]])
    for column in range(width - 1, -1, -1):
        row = row_of_pivot[column]
        if row < 0:
            continue
        rows[row, column >> 6] ^= bit(column)  # Set aside, so that all other pivots are cleared.
        for word in range(column >> 6, ends[row]):
            while rows[row, word] & pivot_mask[word]:
                other = row_of_pivot[64 * word + lowest_bit(rows[row, word] & pivot_mask[word])]
                _add(rows[row, word : ends[other]], rows[other, word : ends[other]])
                ends[row] = max(ends[row], ends[other])
        rows[row, column >> 6] ^= bit(column)
    return row_of_pivot


def _reduce_in_python(rows: Array, width: int) -> Array:
    """As `_reduce`, with each row an integer."""
    by_pivot: dict[int, int] = {}
    for packed in rows:
        row = int.from_bytes(packed.tobytes(), "little")
        for pivot, other in by_pivot.items():
            row ^= other if row >> pivot & 1 else 0
        if row:
            pivot = (row & -row).bit_length() - 1
            by_pivot = {
                key: old ^ row if old >> pivot & 1 else old for key, old in by_pivot.items()
            }
            by_pivot[pivot] = row
    row_of_pivot = np.full(width, -1, dtype=np.int64)
    for index, (pivot, row) in enumerate(by_pivot.items()):
        rows[index] = np.frombuffer(row.to_bytes(rows[index].nbytes, "little"), np.uint64)
        row_of_pivot[pivot] = index
    return row_of_pivot


def echelon(matrix: Matrix) -> tuple[Array, Array]:
    """The non-zero packed rows of the reduced row echelon form, and their pivot columns."""
    rows = pack(matrix)
    # Loading Numba takes a second, which a small code need never spend.
    unloaded = len(rows) <= _MOST_ROWS_IN_PYTHON and "numba" not in sys.modules
    row_of_pivot = (_reduce_in_python if unloaded else _reduce)(rows, matrix.shape[1])
    pivots = np.flatnonzero(row_of_pivot >= 0)
    return rows[row_of_pivot[pivots]], pivots


def rank(matrix: Matrix) -> int:
    return len(echelon(matrix)[1])


def independent_rows(matrix: Matrix) -> Matrix:
    """The rows that are not sums of earlier ones."""
    return matrix[echelon(matrix.T)[1]]


def kernel_vectors(rows: Array, pivots: Array, free: Array, width: int) -> Matrix:
    """For each column in `free`, the kernel vector of an echelon form that is 1 there alone."""
    entries = unpack(rows, width, free).tocoo()
    return from_entries(
        np.concatenate([np.arange(len(free)), entries.col]),
        np.concatenate([free, pivots[entries.row]]),
        (len(free), width),
    )


def null_space(matrix: Matrix) -> Matrix:
    """A basis of the vectors x with `matrix @ x = 0`, as rows."""
    rows, pivots = echelon(matrix)
    width = matrix.shape[1]
    return kernel_vectors(rows, pivots, np.setdiff1d(np.arange(width), pivots), width)


def inverse(matrix: Matrix) -> Matrix | None:
    """The inverse of a square matrix, or None if it is singular."""
    size = matrix.shape[0]
    rows, pivots = echelon(sparse.hstack([matrix, identity(size)]))
    if size and pivots[-1] >= size:
        return None
    return unpack(rows, 2 * size, np.arange(size, 2 * size))
