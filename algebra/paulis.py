"""Pauli operators without their signs, as rows (x | z) of a matrix with 2n columns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.errors import InputError, shorten
from homqec.core.jit import Array

Pauli: TypeAlias = dict[int, str]  # The letter on each qubit that is not left alone.

LETTERS = "IXZY"  # By x + 2z.


def halves(rows: gf2.Matrix) -> tuple[gf2.Matrix, gf2.Matrix]:
    n = rows.shape[1] // 2
    return rows[:, :n], rows[:, n:]


def joined(x: gf2.Matrix, z: gf2.Matrix) -> gf2.Matrix:
    return sparse.hstack([x, z], format="csr", dtype=np.uint8)


def of_css(hx: gf2.Matrix, hz: gf2.Matrix) -> gf2.Matrix:
    return sparse.block_diag([hx, hz], format="csr", dtype=np.uint8)


def exchanged(rows: gf2.Matrix, qubits: Array | None = None) -> gf2.Matrix:
    """Conjugated by H on these qubits, or on all."""
    n, order = rows.shape[1] // 2, np.arange(rows.shape[1])
    own = np.arange(n) if qubits is None else qubits
    order[own], order[own + n] = own + n, own
    return rows[:, order].sorted_indices()


def clashes(one: gf2.Matrix, other: gf2.Matrix) -> gf2.Matrix:
    """A 1 for each pair of rows that anticommute."""
    return gf2.multiply(one, exchanged(other).T)


def numbered(rows: gf2.Matrix) -> gf2.Sparse:
    """With a column for each qubit, and places in LETTERS as entries."""
    x, z = halves(rows)
    return (x + 2 * z).sorted_indices()


def weights(rows: gf2.Matrix) -> Array:
    return gf2.row_weights(numbered(rows))


def letters(rows: gf2.Matrix) -> list[Pauli]:
    table = numbered(rows)
    names = iter([LETTERS[entry] for entry in table.data.tolist()])
    return [{qubit: next(names) for qubit in support} for support in gf2.supports(table)]


def from_letters(rows: Sequence[Mapping[int, str]], n: int) -> gf2.Matrix:
    x, z = ([[q for q, own in row.items() if own in kind] for row in rows] for kind in ("XY", "ZY"))
    return joined(gf2.from_supports(x, n), gf2.from_supports(z, n))


def text(pauli: Mapping[int, str], n: int) -> str:
    written = ["I"] * n
    for qubit, letter in pauli.items():
        written[qubit] = letter
    return "".join(written)


def strings(rows: gf2.Matrix) -> list[str]:
    return [text(pauli, rows.shape[1] // 2) for pauli in letters(rows)]


def from_strings(given: Iterable[str]) -> gf2.Matrix:
    """From strings of the capitals I, X, Y and Z alone."""
    rows: list[Pauli] = []
    n = 0
    for index, own in enumerate(given):
        where = f"generator {index} (counted from 0), {shorten(own)},"
        if stray := re.search(r"[^IXYZ]", own):
            raise InputError(
                f"{where} has {stray[0]!r}; write a letter I, X, Y or Z for each qubit."
            )
        if rows and len(own) != n:
            raise InputError(f"{where} has {len(own)} qubits, but generator 0 has {n}.")
        n = len(own)
        rows.append({found.start(): found[0] for found in re.finditer("[XYZ]", own)})
    if not n:
        raise InputError("there is no generator; give Pauli strings such as 'XZZXI'.")
    return from_letters(rows, n)


def single_errors(n: int) -> gf2.Matrix:
    """X on each qubit, then Z on each, then Y on each."""
    one = gf2.identity(n)
    return sparse.vstack([gf2.identity(2 * n), joined(one, one)], format="csr")


def error_indices(pauli: Pauli, n: int) -> list[int]:
    """The rows of `single_errors` whose product is this operator, in its order of qubits."""
    return [qubit + n * "XZY".index(letter) for qubit, letter in pauli.items()]


def of_error_indices(indices: Iterable[int], n: int) -> Pauli:
    return {index % n: "XZY"[index // n] for index in indices}


def paired(rows: gf2.Matrix) -> tuple[gf2.Matrix, gf2.Matrix]:
    """A symplectic basis of the span, whose second half has the early rows if they commute."""
    form, mixture = clashes(rows, rows).toarray(), np.eye(rows.shape[0], dtype=np.uint8)
    firsts, partners, left = [], [], np.ones(len(form), dtype=bool)
    while left.any():
        first = int(left.argmax())
        partner = int((form[first] & left).argmax())
        left[[first, partner]] = False
        firsts.append(first)
        partners.append(partner)
        for seen, added in ((partner, first), (first, partner)):
            changed = np.flatnonzero(form[seen] & left)
            mixture[changed] ^= mixture[added]
            form[changed] ^= form[added]
            form[:, changed] ^= form[:, [added]]
    x, z = (gf2.multiply(sparse.csr_matrix(mixture[own]), rows) for own in (partners, firsts))
    return x, z


def lightened(rows: gf2.Matrix, passes: int = 4) -> gf2.Matrix:
    """The same group, with each generator multiplied by others while that lowers its weight."""
    x, z = (gf2.pack(half) for half in halves(rows))
    for _ in range(passes):
        before = np.bitwise_count(x | z).sum()
        for row in range(len(x)):
            products = np.bitwise_count(x ^ x[row] | z ^ z[row]).sum(axis=1)
            products[row] = own = np.bitwise_count(x[row] | z[row]).sum()
            if products[other := products.argmin()] < own:
                x[row] ^= x[other]
                z[row] ^= z[other]
        if np.bitwise_count(x | z).sum() == before:
            break
    return joined(gf2.unpack(x, rows.shape[1] // 2), gf2.unpack(z, rows.shape[1] // 2))
