import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from homqec import InputError, TooLargeError, circuits, codes
from homqec.algebra.finite_groups import AbelianGroup, TableGroup, relation_basis

NON_ABELIAN = "1 + r", "1 + s + r^6 + s^3*r + s*r^7 + s^3*r^5"
BICYCLE = "x^3 + y + y^2", "y^3 + x + x^2"


def same(one, other):
    return not (one.hx != other.hx).nnz and not (one.hz != other.hz).nnz


@pytest.mark.parametrize(
    ("arguments", "published"),
    [
        (("1 + x + x^-2*y", "1 + y + x*y^2", ["y^10", "x^6*y^4"], True), (120, 8, 12)),
        (("1 + x + x^-2*y", "1 + y + x*y^-2", ["y^12", "x^4*y^2"], True), (96, 4, 12)),
        ((*NON_ABELIAN, ["s^4", "r^9", "s^-1*r*s*r"]), (72, 8, 9)),
    ],
)
def test_published_codes(arguments, published):
    code = codes.two_block(*arguments)
    found = codes.parameters(code)
    assert (found.n, found.k, found.d.lower, found.d.upper) == (*published, published[2])
    assert codes.parse(code.spec).fingerprint == code.fingerprint
    assert circuits.memory_circuit(code, rounds=2, schedule="coloring").detector_error_model()


@pytest.mark.parametrize(
    ("relators", "abelian"),
    [
        (["x^12", "y^6"], True),
        ("y^6 = x^12 = 1", True),
        (["x^{12} - 1", "y⁶ + 1 = 0"], True),
        (["x^12", "y^6", "xy = yx"], False),
        (["x^12", "y^6", "xyXY"], False),
        ("<x, y | x^12, y^6, [x, y]>", False),
        ("[x^12, y^6]", True),
        (["[x^12, y^6]"], True),
        ("['x^12', 'y^6']", True),
        ("(x^12, y^6)", True),
        (r"\{x^{12}, y^{6}\}", True),
        ("[x^12, y^6, [x, y]]", False),
        ("[x, y], x^12, (y^6)", False),
    ],
)
def test_a_bicycle_code_is_a_case(relators, abelian):
    code = codes.two_block(*BICYCLE, relators, abelian)
    assert same(code, known := codes.bivariate_bicycle(12, 6, *BICYCLE))
    assert code.structure.layers == known.structure.layers


def test_a_list_in_one_text_is_no_commutator():
    found = codes.parameters(codes.two_block("1+x+y", "1+x^2+y^2", "[x^3, y^3]", abelian=True))
    assert (found.n, found.k, found.d.lower, found.d.upper) == (18, 4, 4, 4)


@pytest.mark.slow
def test_the_largest_dihedral_group():
    """It is a toric code, whose long cycles fill in under Gauss-Jordan elimination."""
    code = codes.two_block("1+r", "1+s", "r^12500, s^2, (rs)^2")
    assert (code.n, code.k) == (50_000, 2)
    assert (code.lx @ code.lz.T).toarray().tolist() == [[1, 0], [0, 1]]


def test_three_variables_and_numbered_ones():
    one = codes.two_block("x + z^4", "x + y^2 + z^2", ["x^3", "y^5", "z = x*y"], abelian=True)
    other = codes.two_block("x_1 + x_3^4", "x1 + x2^2 + x3^2", "x_1^3, x_2^5, x_3 = x_1 x_2", True)
    assert same(one, other)
    assert (one.n, one.k) == (30, codes.bivariate_bicycle(3, 5, "x + x^4y^4", "x + y^2 + x^2y^2").k)


def test_a_multiplies_from_the_left_and_b_from_the_right():
    """Against the permutations of three things."""
    elements = list(itertools.permutations(range(3)))

    def matrix(term, from_left):
        pairs = ((term, own) if from_left else (own, term) for own in elements)
        return np.eye(6, dtype=int)[[elements.index(tuple(a[i] for i in b)) for a, b in pairs]]

    a, b = (np.eye(6, dtype=int) + matrix((1, 0, 2), side) for side in (True, False))
    code = codes.two_block("1 + s", "1 + s", ["s^2", "r^3", "(sr)^2"])
    assert code.k == codes.CSSCode(np.c_[a, b], np.c_[b.T, a.T]).k
    assert (code.hx[:, :6] != code.hx[:, 6:]).nnz


@given(st.lists(st.lists(st.integers(-9, 9), min_size=3, max_size=3), min_size=3, max_size=3))
def test_abelian_groups_agree_with_coset_enumeration(rows):
    relators = [tuple(enumerate(row)) for row in rows]
    group = AbelianGroup(relation_basis(relators, 3))
    assert group.order == abs(round(np.linalg.det(rows)))
    if group.order:
        commutators = [((g, 1), (h, 1), (g, -1), (h, -1)) for g, h in ((0, 1), (0, 2), (1, 2))]
        assert TableGroup.of(relators + commutators, 3, 10**6).order == group.order
        assert not group.number(np.array(rows)).any()


@pytest.mark.parametrize(
    ("a", "relators", "abelian", "kind", "message"),
    [
        ("1 + x", ["x^6*y^4"], True, InputError, "infinite: the relators give y no"),
        ("1 + x", ["[x^3, y^3]", "xy = yx"], True, InputError, "commutator; if it is a list"),
        ("1 + z", ["x^6", "y^6"], True, InputError, "z, which is in no relator"),
        ("1 + x", ["x^6", "y^6"], False, TooLargeError, "infinite or too large.*abelian=True"),
        ("1 + x", ["x^1000000000", "y^6"], True, TooLargeError, "limit is 50,000"),
        ("1 + x", ["x^2", "y^8"], "yes", InputError, "abelian"),
        ("1 + x", ["x^6 + y + 1", "y^6"], True, InputError, "no word or equation"),
        ("1 + x", 6, True, InputError, "must be a list"),
        ("x + x^7", ["x^6", "y^6"], True, InputError, "is zero"),
    ],
)
def test_refusals(a, relators, abelian, kind, message):
    with pytest.raises(kind, match=message):
        codes.two_block(a, "1 + y", relators, abelian)


def test_the_centre_of_the_group_gives_symmetries():
    code = codes.two_block(*NON_ABELIAN, ["s^4", "r^9", "s^-1*r*s*r"])
    moving = [p for p in code.structure.symmetries if (p != np.arange(code.n)).any()]
    assert len(moving) == 1  # The centre is 1 and s^2.
    for side in (code.hx.toarray(), code.hz.toarray()):
        assert sorted(side[:, moving[0]].tolist()) == sorted(side.tolist())
