"""Logical operators that a user chose: checked against the code, and completed if half is given."""

import hashlib
from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2, paulis
from homqec.core.errors import InputError

SIDES = ("lx", "lz")


class Given(NamedTuple):
    """A row for each operator, or None for a side that is left to us.

    Rows are (x | z). With n columns they are X operators in `lx`, and Z operators in `lz`.
    """

    lx: gf2.Matrix | None = None
    lz: gf2.Matrix | None = None

    @property
    def sides(self) -> dict[str, gf2.Matrix]:
        return {name: rows for name, rows in zip(SIDES, self, strict=True) if rows is not None}

    def joined(self, other: "Given") -> "Given":
        if twice := sorted(self.sides.keys() & other.sides.keys()):
            raise InputError(f"{twice[0]} is given twice, with the generators and beside them.")
        return Given(**self.sides, **other.sides)

    def symplectic(self, n: int) -> "Given":
        """With 2n columns."""
        sides = self.sides
        for name, rows in sides.items():
            if not rows.shape[0]:
                sides[name] = gf2.from_supports([], 2 * n)
            elif rows.shape[1] == n:
                sides[name] = gf2.multiply(rows, gf2.identity(2 * n)[_half(name, n)])
            elif rows.shape[1] != 2 * n:
                raise InputError(
                    f"{name} has {rows.shape[1]} columns, and the code has {n} qubits. It needs a "
                    "row for each operator, with a column for each qubit or with (x | z)."
                )
        return Given(**sides)

    def css(self, n: int) -> "Given | None":
        """With n columns; or None unless `lx` is made of X alone and `lz` of Z alone."""
        whole = self.symplectic(n).sides
        halves = {name: rows[:, _half(name, n)] for name, rows in whole.items()}
        return Given(**halves) if all(halves[s].nnz == whole[s].nnz for s in whole) else None


def _half(name: str, n: int) -> slice:
    return slice(0, n) if name == "lx" else slice(n, 2 * n)


def matrix(given: gf2.MatrixLike, name: str) -> gf2.Matrix | None:
    """A lone operator may be a vector."""
    if given is None:
        return None
    is_vector = getattr(given, "ndim", 0) == 1 and not sparse.issparse(given)
    if is_vector or (isinstance(given, list | tuple) and all(map(np.isscalar, given))):
        given = [given] if len(given) else np.zeros((0, 0))
    return gf2.binary(given, name)


def _require_logical(name: str, rows: gf2.Matrix, generators: gf2.Matrix, kind: str) -> None:
    if (odd := paulis.clashes(rows, generators).tocoo()).nnz:
        (generator,) = paulis.letters(generators[odd.col[0]])
        factors = [f"{letter}{qubit}" for qubit, letter in generator.items()]
        raise InputError(
            f"Row {odd.row[0]} of {name} (counted from 0) is no logical operator: it anticommutes "
            f"with the {kind} {'*'.join(factors[:12])}{'...' * (len(factors) > 12)}."
        )


def _partners(name: str, rows: gf2.Matrix, basis: gf2.Matrix) -> gf2.Matrix:
    """Products of `basis` that commute with each other, the i-th anticommuting with row i alone."""
    odd = paulis.clashes(rows, basis)
    pivots = gf2.echelon(odd)[1]
    if (inverse := gf2.inverse(odd[:, pivots]) if len(pivots) == rows.shape[0] else None) is None:
        row = np.setdiff1d(np.arange(rows.shape[0]), gf2.echelon(odd.T)[1])[0]
        what = "a product of earlier rows and stabilisers" if odd[row].nnz else "a stabiliser"
        raise InputError(f"Row {row} of {name} (counted from 0) is {what}, so it adds no qubit.")
    partners = gf2.multiply(inverse.T, basis[pivots])
    return gf2.mod2(partners + sparse.triu(paulis.clashes(partners, partners)) @ rows)


def completed(
    given: Given, basis: gf2.Matrix, generators: gf2.Matrix, kind: str
) -> tuple[gf2.Matrix, gf2.Matrix]:
    """lx and lz: the given rows exactly, and partners for them where a side is missing.

    All rows are (x | z). `basis` is any 2k independent logical operators of the code, and `kind`
    is the word for one of its `generators`.
    """
    k, found = basis.shape[0] // 2, {}
    for name, rows in given.sides.items():
        if rows.shape[0] != k:
            raise InputError(
                f"{name} has {rows.shape[0]} row(s), and the code has k = {k}. Give an operator "
                f"for each logical qubit, or leave {name} out."
            )
        _require_logical(name, rows, generators, kind)
        if (odd := paulis.clashes(rows, rows).tocoo()).nnz:
            raise InputError(
                f"Rows {odd.row[0]} and {odd.col[0]} of {name} (counted from 0) anticommute, so "
                "they do not act on different logical qubits."
            )
        found["lz" if name == "lx" else "lx"] = _partners(name, rows, basis)
    found |= given.sides
    odd = paulis.clashes(found["lx"], found["lz"])
    if (wrong := gf2.mod2(odd + gf2.identity(k)).tocoo()).nnz:
        x_row, z_row = wrong.row[0], wrong.col[0]
        raise InputError(
            f"lx and lz are not paired: row {x_row} of lx and row {z_row} of lz (counted from 0) "
            f"{'commute' if x_row == z_row else 'anticommute'}. Row i of lx must anticommute with "
            "row i of lz alone. Give only the side that you measure, and its partners are found."
        )
    return found["lx"], found["lz"]


def digest(kept: tuple[gf2.Matrix, ...], default: tuple[gf2.Matrix, ...]) -> str | None:
    """A hash of the operators in their order, or None if they are the default ones."""
    supports = [gf2.supports(rows) for rows in kept]
    if supports == [gf2.supports(rows) for rows in default]:
        return None
    return hashlib.sha256(repr(supports).encode()).hexdigest()[:12]
