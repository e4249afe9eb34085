from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from support import rank

from homqec import InputError
from homqec.algebra import gf2
from homqec.algebra.binomial import interval
from homqec.algebra.presentations import enumerate_group, parse_word
from homqec.algebra.projective import ProjectiveGroup
from homqec.algebra.ranks import pivot_rows


def random_matrix(seed, height, width, density):
    return gf2.mod2(np.random.default_rng(seed).random((height, width)) < density)


sizes = st.sampled_from([1, 2, 7, 63, 64, 65, 130])
matrices = st.builds(random_matrix, st.integers(0, 999), sizes, sizes, st.floats(0, 1))


@given(matrices)
def test_rank_and_kernel_agree_with_ldpc(matrix):
    kernel = gf2.null_space(matrix)
    assert gf2.rank(matrix) == rank(matrix) == gf2.independent_rows(matrix).shape[0]
    assert rank(kernel) == kernel.shape[0] == matrix.shape[1] - rank(matrix)
    assert not (matrix.toarray().astype(int) @ kernel.toarray().T % 2).any()


@given(matrices)
def test_packing_round_trips(matrix):
    assert not (gf2.unpack(gf2.pack(matrix), matrix.shape[1]) != matrix).nnz


@given(st.integers(0, 999), sizes)
def test_inverse_exists_just_at_full_rank(seed, size):
    matrix = random_matrix(seed, size, size, 0.5)
    inverse = gf2.inverse(matrix)
    assert (inverse is None) == (rank(matrix) < size)
    if inverse is not None:
        assert np.array_equal(gf2.multiply(matrix, inverse).toarray(), np.eye(size))


def rational_rank(rows):
    rows = [[Fraction(int(value)) for value in row] for row in rows]
    found = 0
    while rows:
        top = rows.pop()
        if (pivot := next((j for j, value in enumerate(top) if value), None)) is not None:
            found += 1
            rows = [
                [a - r[pivot] / top[pivot] * b for a, b in zip(r, top, strict=True)] for r in rows
            ]
    return found


@given(st.integers(0, 999), st.integers(1, 6))
def test_exact_ranks_of_integer_matrices(seed, inner):
    random = np.random.default_rng(seed)
    dense = random.integers(-2, 3, (7, inner)) @ random.integers(-2, 3, (inner, 9))
    none = np.zeros(9, dtype=bool)
    assert pivot_rows(sparse.csr_matrix(dense), none, False).sum() == rational_rank(dense)
    assert pivot_rows(sparse.csr_matrix(dense), none, True).sum() == rank(dense % 2)


def test_huge_entries_are_refused_not_wrapped():
    dense = np.random.default_rng(0).integers(-99, 99, (30, 30))
    with pytest.raises(InputError, match="64 bits"):
        pivot_rows(sparse.csr_matrix(dense), np.zeros(30, dtype=bool), False)


@pytest.mark.parametrize(
    ("relators", "order"),
    [
        (["a^2", "b^3", "(a*b)^5"], 60),
        (["a^2", "b^3", "(ab)^7", "(abAB)^4"], 168),
        (["a^4", "a^2*b^-2", "b^-1*a*b*a"], 8),
        (["a", "b"], 1),
    ],
)
def test_coset_enumeration_gives_known_orders(relators, order):
    assert enumerate_group(relators, 10_000).order == order


def test_infinite_group_ends_the_enumeration():
    assert enumerate_group(["a^2", "b^3", "(ab)^7"], 10_000) is None


@given(st.text("abAB()^-*2 x", max_size=12))
def test_any_relator_text_is_read_or_refused(text):
    try:
        letters = parse_word(text)
    except InputError:
        return
    assert set(letters) <= {0, 1, 2, 3}
    assert parse_word(f"({text})^-1") == [letter ^ 1 for letter in reversed(letters)]


@pytest.mark.parametrize(("q", "order"), [(7, 168), (8, 504), (13, 1092)])
def test_hurwitz_groups_are_found_in_pgl(q, order):
    ambient = ProjectiveGroup(q)
    groups = [ambient.generate(a, b, 10**5) for a, b in ambient.triangle_generators(3, 7)]
    assert {group.order for group in groups} == {order}


@pytest.mark.parametrize(("errors", "shots"), [(0, 10), (3, 1000), (10, 10)])
@pytest.mark.parametrize("risk", [0.05, 1e-3])
def test_interval_is_clopper_pearson(errors, shots, risk):
    expected = stats.binomtest(errors, shots).proportion_ci(1 - risk)
    assert interval(errors, shots, risk) == pytest.approx(expected)


def gauss_jordan(dense):
    dense, pivots = dense.copy(), []
    for column in range(dense.shape[1]):
        if len(below := np.flatnonzero(dense[len(pivots) :, column])):
            top = len(pivots)
            dense[[top, top + below[0]]] = dense[[top + below[0], top]]
            dense[(dense[:, column] == 1) & (np.arange(len(dense)) != top)] ^= dense[top].copy()
            pivots.append(column)
    return dense[: len(pivots)], pivots


@pytest.mark.parametrize("reduce", [gf2._reduce, gf2._reduce_in_python])
@given(st.integers(0, 999), st.integers(0, 90), st.integers(1, 300), st.sampled_from([0.01, 0.3]))
def test_elimination_gives_the_reduced_echelon_form(reduce, seed, height, width, density):
    matrix = random_matrix(seed, height, width, density)
    rows, (expected, pivots) = gf2.pack(matrix), gauss_jordan(matrix.toarray())
    row_of_pivot = reduce(rows, width)
    assert np.flatnonzero(row_of_pivot >= 0).tolist() == pivots
    assert np.array_equal(gf2.unpack(rows[row_of_pivot[pivots]], width).toarray(), expected)
