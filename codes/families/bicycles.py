"""Homological products over the group algebra of one cycle or two."""

import warnings
from contextlib import suppress

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.finite_groups import AbelianGroup
from homqec.codes.css import CSSCode, Structure, require_size, structured
from homqec.codes.families.two_block import over_group
from homqec.codes.formats import base_matrices
from homqec.codes.formats.base_matrices import BaseMatrix
from homqec.codes.registry import family
from homqec.codes.spelling import polynomials
from homqec.codes.spelling.polynomials import Polynomial
from homqec.core.errors import InputError, choice, flag, integer
from homqec.core.jit import Array


def _shift(term: tuple[int, int], orders: tuple[int, int]) -> Array:
    """The column of the one in each row of a monomial's matrix."""
    x, y = np.divmod(np.arange(orders[0] * orders[1]), orders[1])
    return np.asarray((x + term[0]) % orders[0] * orders[1] + (y + term[1]) % orders[1])


def _bicycle(a: Polynomial, b: Polynomial, orders: tuple[int, int]) -> CSSCode:
    first, second = ([x * orders[1] + y for x, y in own] for own in (a, b))
    return over_group(AbelianGroup([[orders[0], 0], [0, orders[1]]]), first, second)


@family
def bivariate_bicycle(l: int, m: int, a: str, b: str) -> CSSCode:  # noqa: E741
    """hx = [A | B] and hz = [B^T | A^T], for polynomials such as "x^3 + y + y^2".

    x and y are the cyclic shifts of Z_l x Z_m. With three terms each, a round has the seven layers
    of Bravyi et al., "High-threshold and low-overhead fault-tolerant quantum memory".
    """
    orders = integer("l", l, 1), integer("m", m, 1)
    require_size("The bicycle code", 2 * orders[0] * orders[1])
    return _bicycle(
        polynomials.read(a, "a", orders, "xy"), polynomials.read(b, "b", orders, "xy"), orders
    )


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


def _lifted(a: BaseMatrix, b: BaseMatrix, ell: int, conjugate: bool) -> CSSCode:
    if a.is_lone and b.is_lone and not conjugate:
        return _bicycle(a.entries[0][0], b.entries[0][0], (ell, 1))
    one, other = _by_power(a.entries), _by_power(b.entries)
    if not conjugate:
        other = {-power % ell: own.T.tocsr() for power, own in other.items()}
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


@family
def lifted_product(
    a: gf2.MatrixLike,
    b: gf2.MatrixLike,
    ell: int,
    *,
    conjugate: bool | None = None,
    numbers: str | None = None,
) -> CSSCode:
    """The hypergraph product of two matrices of polynomials in x, or files of them; x^ell = 1.

    Two matrices give hx = [A x I | I x B*] and hz = [I x B | A* x I]. With a lone polynomial, B and
    B* change places, so that hx = [A | bI], as in Panteleev and Kalachev, "Degenerate quantum LDPC
    codes with good finite length performance". `conjugate` says outright whether hx has B*.

    Whole numbers are exponents, with -1 for no term, and a tuple of them is a sum. Where they might
    be constants, `numbers` is "exponents" or "constants".
    """
    ell = integer("ell", ell, 1)
    require_size("The lifted product", 2 * ell, at_least=True)
    if numbers is not None:
        choice("numbers", numbers, ("exponents", "constants"))
    first, second = (
        base_matrices.read(a, "a", ell, numbers),
        base_matrices.read(b, "b", ell, numbers),
    )
    if conjugate is not None:
        return _lifted(first, second, ell, flag("conjugate", conjugate))
    conjugate = not (first.is_lone or second.is_lone)
    code = _lifted(first, second, ell, conjugate)
    if code.n <= code.hx.shape[0] + code.hz.shape[0] and not code.k:
        with suppress(InputError):  # The other may be past the limits.
            if k := _lifted(first, second, ell, not conjugate).k:
                warnings.warn(
                    f"This lifted product has k = 0, with {'B*' if conjugate else 'B'} in hx. The "
                    f"other convention, conjugate={not conjugate}, gives k = {k}.",
                    stacklevel=3,
                )
    return code
