"""Published codes of high rate, built from their definitions."""

from collections.abc import Callable, Sequence

import numpy as np

from homqec import CSSCode
from homqec.algebra.finite_groups import TableGroup
from homqec.codes.spelling import relators
from homqec.core.jit import Array


class GroupAlgebra:
    """Polynomials over a finite group, as binary matrices that act on its elements."""

    def __init__(self, presentation: str) -> None:
        self._presentation = relators.read(presentation)
        generators = len(self._presentation.generators)
        group = TableGroup.of(self._presentation.relators, generators, max_cosets=100_000)
        assert group is not None
        self._group = group

    def _matrix(self, polynomial: str, action: Callable[[int], Array]) -> Array:
        terms = self._presentation.polynomial(polynomial, "polynomial", self._group)
        identity = np.eye(self._group.order, dtype=np.uint8)
        return np.asarray(np.sum([identity[:, action(term)] for term in terms], axis=0))

    def left(self, polynomial: str) -> Array:
        """The sum of h -> g h over its terms g."""
        return self._matrix(polynomial, self._group.left)

    def right(self, polynomial: str) -> Array:
        """The sum of h -> h / g over its terms g."""
        return self._matrix(polynomial, self._group.right).T


def block_circulant(f: Sequence[Array], g: Sequence[Array], rows: int) -> CSSCode:
    """The first block rows of [F | G] and of [G^T | F^T], where F and G are block circulants."""
    size, count = len(f[0]), len(f)
    big_f, big_g = (
        np.block([[blocks[(j - i) % count] for j in range(count)] for i in range(count)])
        for blocks in (f, g)
    )
    hx, hz = np.hstack([big_f, big_g]), np.hstack([big_g.T, big_f.T])
    return CSSCode(hx[: rows * size], hz[: rows * size])


def lifted_rows(presentation: str, a: tuple[str, str], b: tuple[str, str]) -> CSSCode:
    """The lifted product of two 1 x 2 matrices over any group, with a rate of at least 1/5."""
    algebra = GroupAlgebra(presentation)
    (a0, a1), (b0, b1) = map(algebra.left, a), map(algebra.right, b)
    zero = 0 * a0
    hx = np.block([[a0, zero, a1, zero, b0.T], [zero, a0, zero, a1, b1.T]])
    hz = np.block([[b0, b1, zero, zero, a0.T], [zero, zero, b0, b1, a1.T]])
    return CSSCode(hx, hz)


def gala() -> CSSCode:
    """The self-dual [[132,30,12]] code of Yang, Duckering and Dua, arXiv:2608.07431."""
    shift = np.eye(11, dtype=np.uint8)
    f, g = (
        [np.roll(shift, power, axis=1) for power in powers]
        for powers in ((2, 4, 3, 6, 3, 9), (9, 2, 8, 5, 8, 7))
    )
    return block_circulant(f, g, rows=5)


def cornucopia() -> CSSCode:
    """The [[576,292,8]] code of Lu, Li and Deng, arXiv:2608.02773.

    Each block permutes the rows of a 3 x 16 grid, and shifts its columns.
    """
    fixed, rotated, reflected = np.eye(3, dtype=np.uint8)[[[0, 1, 2], [2, 0, 1], [2, 1, 0]]]

    def blocks(rows: Sequence[Array], shifts: Sequence[int]) -> list[Array]:
        columns = (np.roll(np.eye(16, dtype=np.uint8), shift, axis=1) for shift in shifts)
        return [np.kron(*pair) for pair in zip(rows, columns, strict=True)]

    f = blocks((rotated, reflected, fixed, fixed, fixed, fixed), (15, 11, 6, 4, 4, 8))
    g = blocks((fixed, fixed, rotated, reflected, fixed, fixed), (10, 4, 6, 5, 10, 13))
    return block_circulant(f, g, rows=3)


def mitten() -> CSSCode:
    """The [[300,60,14]] code of Bhardwaj et al., arXiv:2607.28795, over C10 x S3.

    The paper gives its group elements by number. These words give the authors' own matrices, with
    the elements in another order.
    """
    return lifted_rows(
        "z^10, r^3, s^2, (r*s)^2, z*r = r*z, z*s = s*z",
        ("r^2 + z*r + z^8*s", "z^2*r + z^3*r + z^9*r^2"),
        ("r + z*r^2 + z^8*r^2", "z^2*r + z^5 + z^6*r^2*s"),
    )


def zsz() -> CSSCode:
    """The [[60,12,6]] code of arXiv:2607.27644. Its second pair is conjugated here."""
    return lifted_rows(
        "x^3, y^4, y*x*y^-1 = x^2",
        ("1 + y^3 + x^2*y^3", "1 + x + x*y^2"),
        ("1 + y^-1 + (x*y^3)^-1", "1 + y^-2 + y^-3"),
    )


RIVALS = {build.__name__: build for build in (cornucopia, gala, mitten, zsz)}
