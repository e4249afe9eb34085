import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import braid_words

from homqec import InputError, TooLargeError, knots

TREFOIL = [[1, 5, 2, 4], [3, 1, 4, 6], [5, 3, 6, 2]]


@pytest.mark.parametrize(
    "text",
    [
        "[[1,5,2,4],[3,1,4,6],[5,3,6,2]]",
        "PD[X[1,5,2,4], X[3,1,4,6], X[5,3,6,2]]",
        "[(1,5,2,4), (3,1,4,6), (5,3,6,2)]",
        "[[0,4,1,3],[2,0,3,5],[4,2,5,1]]",
        "{{1, 5, 2, 4}, {3, 1, 4, 6}, {5, 3, 6, 2}}",
        "1,5,2,4 | 3,1,4,6 | 5,3,6,2",
        "pd(PD[X[1,5,2,4], X[3,1,4,6], X[5,3,6,2]])",
        "braid([1,1,1])",
        "braid([2,2,2], closure='plat')",
        "3_1",
        "knot('3_1')",
    ],
)
def test_ways_to_write_the_trefoil(text):
    assert knots.homology(text) == {(0, 1): 1, (0, 3): 1, (2, 5): 1, (3, 9): 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[1,5,2,4],[3,1,4,6],[5,3,6]]", "Crossing 3"),
        ("[[1,5,2,4],[3,1,4,6],[5,3,6,7]]", "arc 2 appears 1"),
        ("[[1,4,2,5],[3,1,4,6],[5,3,6,2]]", "not planar"),
        ("[[1,2,1,2]]", "not planar"),
        ("[[1,5,2,4],[3,1,4,6],[5,3,6,x]]", "Unexpected 'x'"),
        ("braid([1,0])", "count from 1"),
        ("8_99", "KnotInfo has no"),
    ],
)
def test_bad_diagrams_say_where(text, message):
    with pytest.raises(InputError, match=message):
        knots.parse(text)


@pytest.mark.parametrize("link", ["twisted_unknot(17)", "twisted_unknot(15)", "braid([], 90)"])
def test_large_diagrams_are_refused_with_the_limit(link):
    with pytest.raises(TooLargeError, match="limit"):
        knots.homology(link)


@given(braid_words, st.data())
@pytest.mark.slow
def test_reidemeister_moves_keep_the_homology(word, data):
    link = knots.braid(word)
    arcs = st.sampled_from(link.arcs)
    moved = [knots.reidemeister1(link, data.draw(arcs), sign) for sign in (1, -1)]
    over = data.draw(arcs)
    for under in link.arcs:
        try:
            moved.append(knots.reidemeister2(link, over, under))
        except InputError:
            continue
    assert len(moved) > 2
    for other in moved[:2] + moved[-2:]:
        assert len(other.crossings) > len(link.crossings)
        assert knots.homology(other) == knots.homology(link)


def test_third_move_is_the_braid_relation():
    link = knots.braid([1, 2, 1, 1, 3, -2, 3])
    with pytest.raises(InputError, match=r"Those that do: \[\[") as refusal:
        knots.reidemeister3(link, [1, 1, 1])
    assert "[5, 6, 7]" in str(refusal.value)
    moved = knots.reidemeister3(link, [5, 6, 7])
    expected = knots.braid([2, 1, 2, 1, 3, -2, 3])
    assert knots.khovanov_complex(moved).dims == knots.khovanov_complex(expected).dims
    assert knots.khovanov_complex(moved).dims != knots.khovanov_complex(link).dims
    assert knots.homology(moved) == knots.homology(link)


@given(braid_words)
def test_mirror_negates_both_gradings(word):
    link = knots.braid(word)
    expected = {(-i, -j): rank for (i, j), rank in knots.homology(link).items()}
    assert knots.homology(knots.mirror(link)) == expected


def test_sums_multiply_the_ranks():
    def total(link, reduced):
        return sum(knots.homology(link, reduced=reduced).values())

    assert total(knots.connected_sum(TREFOIL, "4_1"), True) == 3 * 5
    assert total(knots.disjoint_union(TREFOIL, "4_1"), False) == 4 * 6
