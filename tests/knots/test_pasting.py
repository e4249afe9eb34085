import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import braid_words, knotinfo, knots_up_to

from homqec import InputError, codes, knots
from homqec.knots import diagram

pytestmark = pytest.mark.filterwarnings("ignore:.*(mirror image|braid word)")
RIGHT = {2: 1, 6: 1, 8: -1}  # The right-handed trefoil, reduced, by powers of q.
TREFOILS = [
    "braid({1,1,1})",
    "braid(1, 1, 1)",
    "braid([1 1 1])",
    "{1,1,1}",
    "{2, {1, 1, 1}}",
    "BR[2,{1,1,1}]",
    "BR(2,{1,1,1})",
    "Braid:[1,1,1]",
    "TorusKnot[3, 2]",
    "pd({{1,5,2,4},{3,1,4,6},{5,3,6,2}})",
    "pd(X1524 X3146 X5362)",
    "[[1;5;2;4];[3;1;4;6];[5;3;6;2]]",
    "[1,5,2,4], [3,1,4,6], [5,3,6,2]",
    "1,5,2,4 | 3,1,4,6 | 5,3,6,2",
    "X1524 X3146 X5362",
    "X1524, X3146, X5362",
    "X_{1524} X_{3146} X_{5362}",
    "X11,15,12,14 X13,11,14,16 X15,13,16,12",
    "X[1,5,2,4], X[3,1,4,6], X[5,3,6,2]",
    "PD[X[1,5,2,4], X[3,1,4,6], X[5,3,6,2]]",
    "PD[Subscript[X, 1,5,2,4], Subscript[X, 3,1,4,6], Subscript[X, 5,3,6,2]]",
    "Link([(0,4,1,3), (2,0,3,5), (4,2,5,1)])",
    "3_1",
    "knot(3_1)",
    "Knot[3, 1]",
    "dt(4, 6, 2)",
    "dt([4, 6, 2])",
    "4 6 2",
    "DTCode[4, 6, 2]",
    "DT:[(4,6,2)]",
    "DT[cacbca.001]",
    "gauss({1,-2,3,-1,2,-3})",
    "GaussCode[\u22121, 3, \u22122, 1, \u22123, 2]",
    "-1, 3, -2, 1, -3, 2",
    "O1+ U2+ O3+ U1+ O2+ U3+",
]


def jones(link):
    return knots.jones_polynomial(link, reduced=True)


def mirrored(polynomial):
    return {-power: value for power, value in polynomial.items()}


@pytest.mark.parametrize("text", TREFOILS)
def test_whatever_is_a_link_alone_is_one_as_an_argument(text):
    assert jones(text) == jones(knots.parse(text).spec) == RIGHT
    assert jones(f"mirror({text})") == jones(f"mirror(link={text})") == mirrored(RIGHT)
    for pair in (f"{text}, braid([1])", f"3_1, mirror({text})", f"braid([-1]), {text}"):
        assert knots.parse(f"connected_sum({pair})").components == 1
    for arguments in (f"{text}, 3", f"{text}, degree=3, reduced=true"):
        assert codes.parse(f"khovanov({arguments})").k == 1


def listed_jones(row):
    """KnotInfo's V(t), at q = -sqrt(t)."""
    low, _, *values = map(int, re.findall(r"-?\d+", row["jones_polynomial_vector"]))
    return {2 * (low + step): value for step, value in enumerate(values) if value}


@pytest.mark.parametrize("column", ["pd", "braid", "dt", "gauss"])
@pytest.mark.slow
def test_every_notation_of_knotinfo_gives_its_jones_polynomial(column):
    for row in knots_up_to(8):
        text, listed = row[f"{column}_notation"], listed_jones(row)
        allowed = [listed] if column != "gauss" else [listed, mirrored(listed)]
        assert jones(f"{column}({text})") == jones(text)
        assert jones(text) in allowed, row["name"]


@pytest.mark.parametrize(
    "column", ["pd_notation_math", "braid_notation", "gauss_notation", "dt_code"]
)
@pytest.mark.slow
def test_every_notation_of_linkinfo_gives_its_link(column):
    def up_to_orientation(link):
        polynomial = jones(link)
        values = [
            abs(polynomial.get(power, 0)) for power in range(min(polynomial), max(polynomial) + 1)
        ]
        return min(values, values[::-1])

    for row in knotinfo(links=True)[:60]:
        assert up_to_orientation(row[column]) == up_to_orientation(row["name"]), row["name"]


@given(braid_words)
def test_a_signed_gauss_code_keeps_the_diagram(word):
    link = knots.braid(word)
    passes = (
        " ".join(
            f"{'O' if end % 2 else 'U'}{i + 1}{'-' if link.signs[i] < 0 else '+'}"
            for i, end in strand
        )
        for strand in diagram.strands(link.crossings)
    )
    rebuilt = knots.gauss(" | ".join(passes))
    assert jones(rebuilt) == jones(knots.pd(link.crossings))


def test_a_guess_is_announced():
    with pytest.warns(UserWarning, match="mirror image"):
        knots.dt([4, 6, 2])
    with pytest.warns(UserWarning, match="read as a braid word"):
        knots.parse("{1, -2, 1, -2}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("dt([4, 6, 6])", "each of 2, 4, 6"),
        ("dt([4, 6, 8, 10, 2])", "No diagram in the plane"),
        ("gauss([1, 2, -1, -2])", "No diagram in the plane"),
        ("gauss([1, -2, 3, -1, 2])", "once from above"),
        ("braid([1, 1_1])", "Unexpected '_'"),
        ("braid([1, 2-1])", "Unexpected '-'"),
        ("[[1, 1, 1]]", "has 3 arcs"),
        ("1 5 2 4 3 1 4 6 5 3 6 6", "has 12 arcs"),
        ("X15241 X3146", "has 5 arcs"),
        ("BR[2, {1, 2}]", "strands must be at least 3"),
    ],
)
def test_bad_notation_is_named(text, message):
    with pytest.raises(InputError, match=message):
        knots.parse(text)


def test_a_python_set_has_lost_its_order():
    with pytest.raises(InputError, match="in order"):
        knots.braid({1, 2})


PIECES = ["mirror(", "dt(", "gauss(", "BR[", "DT[", "PD[", "X", "O", "cac", *"()[]{},-+ 12_4|"]


@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_text_is_a_link_or_is_refused(text):
    try:
        link = knots.parse(text)
    except InputError:
        return
    assert knots.parse(link.spec) == link
