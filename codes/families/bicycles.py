"""Homological products over the group algebra of one cycle or two."""

import re
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.css import CSSCode, Structure, require_entries, require_size, structured
from homqec.codes.registry import family
from homqec.core.errors import InputError, integer, shorten
from homqec.core.jit import Array

Polynomial: TypeAlias = list[tuple[int, int]]  # The powers of x and y in each term.

_FACTOR = re.compile(r"([xy])(?:\^?\{?\(?(-?\d{1,18})\)?\}?)?")
_PLAIN = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹\N{MINUS SIGN}", "-0123456789-", " \t*\N{MIDDLE DOT}")
# The layers of Bravyi et al., for a check's three qubits on the left and then on the right.
_X_LAYERS, _Z_LAYERS = (5, 1, 6, 3, 2, 4), (2, 3, 4, 0, 5, 1)


def _polynomial(text: object, name: str, orders: tuple[int, int], variables: str) -> Polynomial:
    if not isinstance(text, str):
        raise InputError(f"{name} must be a polynomial such as '1 + x^2', not {shorten(text)}.")
    terms: Counter[tuple[int, int]] = Counter()
    for term in text.lower().replace("**", "^").translate(_PLAIN).split("+"):
        factors = _FACTOR.findall(term)
        is_product = factors and not _FACTOR.sub("", term)
        if not (term in ("0", "1") or is_product) or any(v not in variables for v, _ in factors):
            raise InputError(
                f"{name} = {shorten(text)} has the term {term!r}. Write a sum of powers of "
                f"{' and '.join(variables)}, such as '1 + x^3 + {variables[-1]}'."
            )
        x, y = (sum(int(power or 1) for v, power in factors if v == own) for own in "xy")
        terms[x % orders[0], y % orders[1]] += term != "0"
    return [term for term, count in terms.items() if count % 2]


def _shift(term: tuple[int, int], orders: tuple[int, int], sign: int = 1) -> Array:
    """The column of the one in each row of a monomial's matrix, or of its transpose."""
    x, y = np.divmod(np.arange(orders[0] * orders[1]), orders[1])
    return np.asarray(
        (x + sign * term[0]) % orders[0] * orders[1] + (y + sign * term[1]) % orders[1]
    )


def _bicycle(a: Polynomial, b: Polynomial, orders: tuple[int, int]) -> CSSCode:
    size = orders[0] * orders[1]
    if not (a and b):
        raise InputError("A polynomial is zero, once equal terms have cancelled.")
    require_entries("The code", 2 * size * (len(a) + len(b)))
    # However they were written, the terms come in the order of the paper's table.
    a, b = sorted(a, key=lambda term: term[::-1]), sorted(b)
    x_checks, z_checks = (
        np.transpose(
            [_shift(term, orders, sign) for term in left]
            + [size + _shift(term, orders, sign) for term in right]
        ).tolist()
        for left, right, sign in ((a, b, 1), (b, a, -1))
    )
    shifts = (_shift(term, orders) for term in ((1, 0), (0, 1)))
    layers = (
        [dict(zip(check, _X_LAYERS, strict=False)) for check in x_checks],
        [dict(zip(check, _Z_LAYERS, strict=False)) for check in z_checks],
    )
    structure = Structure(
        symmetries=tuple(np.append(shift, size + shift) for shift in shifts),
        layers=layers if len(a) == len(b) == 3 else None,
    )
    hx, hz = (gf2.from_supports(checks, 2 * size) for checks in (x_checks, z_checks))
    return structured(CSSCode(hx, hz), structure)


@family
def bivariate_bicycle(l: int, m: int, a: str, b: str) -> CSSCode:  # noqa: E741
    """hx = [A | B] and hz = [B^T | A^T], for polynomials such as "x^3 + y + y^2".

    x and y are the cyclic shifts of Z_l x Z_m. With three terms each, a round has the seven layers
    of Bravyi et al., "High-threshold and low-overhead fault-tolerant quantum memory".
    """
    orders = integer("l", l, 1), integer("m", m, 1)
    require_size("The bicycle code", 2 * orders[0] * orders[1])
    return _bicycle(_polynomial(a, "a", orders, "xy"), _polynomial(b, "b", orders, "xy"), orders)


def _entries(matrix: object, name: str, ell: int) -> list[list[Polynomial]]:
    rows = matrix.tolist() if isinstance(matrix, np.ndarray) else matrix
    rows = [[rows]] if isinstance(rows, str) else rows
    is_table = isinstance(rows, list | tuple) and all(isinstance(r, list | tuple) for r in rows)
    if not is_table or not isinstance(rows, Sequence) or len({len(r) for r in rows} - {0}) != 1:
        raise InputError(f"{name} must be a polynomial, or a list of rows of equal length.")
    cells = [cell for row in rows for cell in row]
    are_constants = ell == 1 or any(isinstance(cell, str) for cell in cells)
    if not are_constants and all(cell in (0, 1) for cell in cells):
        raise InputError(
            f"The zeros and ones of {name} may be exponents or constants. Write them as "
            "polynomials: '0', '1' or 'x'."
        )

    def written(cell: object) -> object:
        if cell is None or not isinstance(cell, Integral):
            return "0" if cell is None else cell
        return str(cell) if are_constants else "0" if cell == -1 else f"x^{cell}"

    return [[_polynomial(written(cell), name, (ell, 1), "x") for cell in row] for row in rows]


def _by_power(entries: list[list[Polynomial]]) -> dict[int, gf2.Matrix]:
    """The matrix of coefficients of each power of x."""
    width = max(map(len, entries))
    powers = {term for row in entries for cell in row for term in cell} or {(0, 0)}
    return {
        term[0]: gf2.from_supports(
            [[j for j, cell in enumerate(row) if term in cell] for row in entries], width
        )
        for term in powers
    }


@family
def lifted_product(a: gf2.MatrixLike, b: gf2.MatrixLike, ell: int) -> CSSCode:
    """The hypergraph product of two matrices of polynomials in x, where x^ell = 1.

    hx = [A x I | I x B*] and hz = [I x B | A* x I], after Panteleev and Kalachev. A matrix of whole
    numbers lists exponents, with -1 for no term. Two lone polynomials give the generalised bicycle
    code hx = [A | B], as in the papers on those.
    """
    ell = integer("ell", ell, 1)
    require_size("The lifted product", 2 * ell, at_least=True)
    first, second = _entries(a, "a", ell), _entries(b, "b", ell)
    if isinstance(a, str) and isinstance(b, str):
        return _bicycle(first[0][0], second[0][0], (ell, 1))
    one, other = _by_power(first), _by_power(second)
    (m1, n1), (m2, n2) = (next(iter(side.values())).shape for side in (one, other))
    require_size("The lifted product", ell * (n1 * n2 + m1 * m2), ell * max(m1 * n2, n1 * m2))

    def lifted(side: dict[int, gf2.Matrix], before: int, after: int) -> gf2.Matrix:
        return gf2.mod2(
            sum(
                gf2.kron(
                    gf2.kron(gf2.kron(gf2.identity(before), own), gf2.identity(after)),
                    gf2.identity(ell)[_shift((power, 0), (ell, 1))],
                )
                for power, own in side.items()
            )
        )

    hx = sparse.hstack([lifted(one, 1, n2), lifted(other, m1, 1).T])
    hz = sparse.hstack([lifted(other, n1, 1), lifted(one, 1, m2).T])
    turn = _shift((0, 1), (n1 * n2 + m1 * m2, ell))
    return structured(CSSCode(hx, hz), Structure(symmetries=(turn,)))
