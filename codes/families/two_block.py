"""Lin and Pryadko, "Quantum two-block group algebra codes"."""

from collections.abc import Collection, Sequence

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.finite_groups import AbelianGroup, FiniteGroup, TableGroup, relation_basis
from homqec.codes.css import (
    MAX_QUBITS,
    CSSCode,
    Structure,
    require_entries,
    require_size,
    structured,
)
from homqec.codes.registry import family
from homqec.codes.spelling import relators as presentations
from homqec.codes.spelling.relators import Presentation
from homqec.core.errors import InputError, TooLargeError, flag

# The layers of Bravyi et al., for a check's three qubits on the left and then on the right.
_X_LAYERS, _Z_LAYERS = (5, 1, 6, 3, 2, 4), (2, 3, 4, 0, 5, 1)
_TABLE_CELLS = 8_000_000


def over_group(group: FiniteGroup, a: Collection[int], b: Collection[int]) -> CSSCode:
    size = group.order
    if not (a and b):
        raise InputError("A polynomial is zero, once equal terms have cancelled.")
    require_entries("The code", 2 * size * (len(a) + len(b)))
    first, second = sorted(a), sorted(b)
    if isinstance(
        group, AbelianGroup
    ):  # As in the table of Bravyi et al., however they were written.
        first.sort(key=lambda term: group.powers(term).tolist()[::-1])
    left, right = list(map(group.left, first)), list(map(group.right, second))
    x_checks, z_checks = (
        np.transpose([*one, *(size + own for own in other)]).tolist()
        for one, other in ((left, right), (map(np.argsort, right), map(np.argsort, left)))
    )
    layers = (
        [dict(zip(check, _X_LAYERS, strict=False)) for check in x_checks],
        [dict(zip(check, _Z_LAYERS, strict=False)) for check in z_checks],
    )
    structure = Structure(
        symmetries=tuple(np.append(own, size + own) for own in map(group.left, group.centre())),
        layers=layers if len(a) == len(b) == 3 else None,
    )
    hx, hz = (gf2.from_supports(checks, 2 * size) for checks in (x_checks, z_checks))
    return structured(CSSCode(hx, hz), structure)


def _group(given: Presentation, is_abelian: bool) -> FiniteGroup:
    count = len(given.generators)
    quotient = AbelianGroup(relation_basis(given.relators, count))
    if not quotient.order:
        free = given.generators[count - 1 - quotient.sides[::-1].index(0)]
        hint = " Among other relators, [u, v] is a commutator; if it is a list, drop its brackets."
        raise InputError(
            f"The group is infinite: the relators give {free} no finite order."
            f"{hint if given.has_commutator else ''}"
        )
    require_size("The two-block code", 2 * quotient.order, at_least=not is_abelian)
    if is_abelian:
        return quotient
    cosets, letters = _TABLE_CELLS // (2 * count), sum(abs(p) for w in given.relators for _, p in w)
    group = TableGroup.of(given.relators, count, cosets) if letters <= 4 * MAX_QUBITS else None
    if group is None:
        raise TooLargeError(
            "The group is infinite or too large: coset enumeration did not finish. If its "
            "generators commute, give abelian=True; otherwise add a relator."
        )
    require_size("The two-block code", 2 * group.order)
    return quotient if group.order == quotient.order else group


@family
def two_block(a: str, b: str, relators: Sequence[str] | str, abelian: bool = False) -> CSSCode:
    """hx = [A | B] and hz = [B^T | A^T], over the finite group that the `relators` present.

    The polynomial a multiplies from the left, and b from the right. A relator is a word such as
    "x^6*y^4", or an equation of words. With `abelian`, the generators also commute.

    >>> two_block("1 + x + x^-2*y", "1 + y + x*y^2", ["y^10", "x^6*y^4"], abelian=True).k
    8
    """
    given = presentations.read(relators)
    group = _group(given, flag("abelian", abelian))
    return over_group(group, given.polynomial(a, "a", group), given.polynomial(b, "b", group))
