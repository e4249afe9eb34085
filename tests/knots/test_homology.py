import ast
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import braid_words, knotinfo, knots_up_to, listed_ranks

from homqec import knots


def numbers(text):
    return ast.literal_eval(text.replace("{", "[").replace("}", "]"))


@pytest.mark.slow
def test_every_knot_up_to_nine_crossings_agrees_with_knotinfo():
    rows = knots_up_to(9)
    assert len(rows) == 84
    for row in rows:
        link = knots.knot(row["name"])
        whole, reduced = (knots.khovanov_complex(link, reduced=r) for r in (False, True))
        free, torsion = (
            listed_ranks(row, "unreduced_integral", orders) for orders in ([0], [2, 4])
        )
        mod2 = (
            Counter(free)
            + Counter(torsion)
            + Counter({(i - 1, j): n for (i, j), n in torsion.items()})
        )
        assert whole.betti() == free, row["name"]
        assert whole.betti(2) == mod2, row["name"]
        assert reduced.betti() == listed_ranks(row, "reduced_integral", [0]), row["name"]
        assert reduced.betti(2) == listed_ranks(row, "reduced_mod2", [2]), row["name"]
        lowest, _, *coefficients = numbers(row["jones_polynomial_vector"])
        jones = {2 * t: value for t, value in enumerate(coefficients, lowest) if value}
        assert knots.jones_polynomial(link, reduced=True) == jones, row["name"]


@pytest.mark.slow
def test_oriented_links_agree_with_linkinfo():
    rows = [row for row in knotinfo(links=True) if int(row["crossing_number"]) <= 8]
    assert len(rows) > 100
    for row in rows:
        lowest, _, *by_q = numbers(row["khovanov_polynomial_vector"])
        ranks = {
            (i, j): rank
            for j, (first, _, *column) in enumerate(by_q, lowest)
            for i, rank in enumerate(column, first)
            if rank
        }
        assert knots.homology(row["name"]) == ranks, row["name"]
        lowest, _, *coefficients = numbers(row["jones_polynomial_vector"])
        jones = {x: -c if x % 2 else c for x, c in enumerate(coefficients, lowest) if c}
        assert knots.jones_polynomial(row["name"], reduced=True) == jones, row["name"]


def test_the_papers_trefoil():
    found = knots.homology("5,2,4,1 | 3,6,2,5 | 1,4,6,3", shifted=False)
    assert found == dict.fromkeys([(0, -3), (1, 1), (3, 3), (3, 5)], 1)


def test_bracket_of_the_hopf_link():
    assert knots.kauffman_bracket("braid([1, 1])") == {-2: 1, 0: 1, 2: 1, 4: 1}


@given(braid_words, st.booleans(), st.sampled_from([0, 2]))
def test_euler_characteristic_is_the_jones_polynomial(word, reduced, field):
    link, euler = knots.braid(word), Counter()
    for (i, j), rank in knots.homology(link, field=field, reduced=reduced).items():
        euler[j] += -rank if i % 2 else rank
    assert {j: c for j, c in euler.items() if c} == knots.jones_polynomial(link, reduced=reduced)


@pytest.mark.parametrize(
    ("link", "trivial"),
    [
        ("pd([])", True),
        ("twisted_unknot(5)", True),
        ("braid([1, 2, 1, -2, -1, -1])", True),
        ("braid([1, -1])", False),
        ("4_1", False),
    ],
)
def test_unknot_detection(link, trivial):
    assert knots.is_unknot(link) is trivial


@given(braid_words, st.sampled_from(["trace", "plat"]), st.booleans())
@pytest.mark.slow
def test_shortened_complex_has_the_same_homology(word, closure, reduced):
    link = knots.braid([letter for letter in word for _ in range(abs(letter))][:9], closure=closure)
    short = knots.khovanov_complex(link, reduced=reduced, shortened=True)
    assert short.betti() == knots.homology(link, reduced=reduced)
    for i, j in short.dims:
        assert not (short.differential(i + 1, j) @ short.differential(i, j)).toarray().any()


def test_shortening_reaches_long_twists():
    ranks = knots.khovanov_complex(knots.braid([1] * 51), reduced=True, shortened=True).betti()
    assert ranks == {(i, 50 + 2 * i): 1 for i in (0, *range(2, 52))}
