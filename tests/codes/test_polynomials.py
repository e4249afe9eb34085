"""Polynomials, base matrices and relators, however they are written."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from homqec import InputError, TooLargeError, codes
from homqec.algebra.presentations import parse_word
from homqec.codes.spelling import polynomials

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def saved(text, name="code.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def terms(text):
    return polynomials.read(text, "a", (30, 30), "xy")


@pytest.mark.parametrize(
    ("text", "expanded"),
    [
        ("x - 1", {(1, 0), (0, 0)}),
        ("-x-y^2-1", {(1, 0), (0, 2), (0, 0)}),
        ("x^2*1", {(2, 0)}),
        ("1*x + 0*y + 3xy + 2y^2", {(1, 0), (1, 1)}),
        ("(xy)^2 + xy^2", {(2, 2), (1, 2)}),
        ("x^{12}y^{-1} + x^(-2)", {(12, 29), (28, 0)}),
        ("x⁻¹y¹² \N{MINUS SIGN} (xy)²", {(29, 12), (2, 2)}),
        ("x3y2 + X**4", {(3, 2), (4, 0)}),
        ("(1 + x)^3", {(0, 0), (1, 0), (2, 0), (3, 0)}),
        (r"$A = I + x \cdot \left(1 + y\right)$", {(0, 0), (1, 0), (1, 1)}),
        ("{1 + x}[1 + y]", {(0, 0), (1, 0), (0, 1), (1, 1)}),
    ],
)
def test_polynomials(text, expanded):
    assert terms(text) == expanded


@pytest.mark.parametrize(
    "text", ["x 2", "x^1 2", "x^2^3", "0+1+6", "x_1", "x^1.5", "(1+x", "x)", "x+", "", "(1+x)^-1"]
)
def test_unclear_polynomials_are_refused(text):
    with pytest.raises(InputError, match="has the term"):
        terms(text)


def test_polynomials_past_the_limits():
    with pytest.raises(TooLargeError):
        terms("(" * 5000 + "x" + ")" * 5000)


@given(
    st.recursive(
        st.sampled_from(["x", "y", "1", "0"]),
        lambda inner: (
            st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
            | st.builds("({})**{}".format, inner, st.integers(0, 5))
        ),
        max_leaves=8,
    )
)
def test_polynomials_agree_with_arithmetic_on_shift_matrices(text):
    class Shifts(np.ndarray):
        def __mul__(self, other):
            return self @ other % 2

        def __pow__(self, power):
            return np.linalg.matrix_power(self % 2, power) % 2

    x, y = (np.roll(np.eye(12, dtype=int), step, axis=1).view(Shifts) for step in (4, 3))
    names = {"x": x, "y": y, "e": x**0, "o": x - x}
    value = eval(
        text.replace("**1", "**True").replace("**0", "**False").translate({48: "o", 49: "e"}), names
    )
    read = polynomials.read(text, "a", (3, 4), "xy")
    assert {(4 * i + 3 * j) % 12 for i, j in read} == set(np.flatnonzero(value[0] % 2))


def test_the_toric_code_with_minus_signs():
    code = codes.bivariate_bicycle(6, 6, "x - 1", "y - 1")
    assert (code.n, code.k) == (72, 2)


def test_a_lone_polynomial_follows_the_papers():
    # Panteleev and Kalachev's B1.
    base = [np.roll([27, -1, -1, -1, -1, 0, 54], shift).tolist() for shift in range(7)]
    code = codes.lifted_product(base, "1+x+x^6", 63)
    assert (code.n, code.k) == (882, 24) == (882, codes.lifted_product("1+x+x^6", base, 63).k)
    assert code.hx[0, 441:].indices.tolist() == [0, 1, 6]
    with pytest.warns(UserWarning, match="conjugate=False, gives k = 24"):
        conjugated = codes.lifted_product(base, [["1+x+x^6"]], 63)
    chosen = codes.lifted_product(base, "1+x+x^6", 63, conjugate=True)
    assert (chosen.k, chosen.fingerprint) == (0, conjugated.fingerprint)


@pytest.mark.parametrize(
    "text",
    [
        "(0,3) -1 2\n0 4 -1",
        "Base matrix\n(0, 3), -, 2\n0, 4, -\nlift size 7",
        '"(0, 3)",-1,2.0\n0,4,-1.0',
        ',0,1,2\n0,"(0, 3)",-1,2\n1,0,4,-1',
        "(0,3);-1;2\n0;4;-1",
        "[[[0, 3], null, 2],\n [0, [4], []]]",
        "B = [(0,3) -1 2; 0 4 -1];",
        "1 + x^3 0 x^2\n1 x^4 0",
        '[["1 + x^3", "0", "x^2"], ["1", "x^4", "0"]]',
        "\\begin{pmatrix}\n1 - x^{3} & 0 & x^2 \\\\\n1 & x^4 & 0\n\\end{pmatrix}",
    ],
)
def test_base_matrices(text):
    wanted = codes.lifted_product([["1+x^3", 0, "x^2"], [1, "x^4", 0]], [[0, 2]], 7).fingerprint
    for base in (saved(text), text, [[(0, 3), -1.0, 2], [0, {4}, ()]]):
        assert codes.lifted_product(base, np.array([[0.0, 2.0]]), 7).fingerprint == wanted


def test_numbers_in_base_matrices():
    base = [[0, 2, -1], [4, 1, 0]]
    wanted = codes.lifted_product(base, base, 5).fingerprint
    np.save("a.npy", base)
    np.savetxt("a.txt", base)
    assert codes.parse("lifted_product(a.npy, a.txt, 5)").fingerprint == wanted
    assert codes.lifted_product(np.array(base).astype(str), base, 5).fingerprint == wanted
    chosen = codes.lifted_product([[0, 1]], [[0, 1]], 5, numbers="exponents")
    assert chosen.fingerprint == codes.lifted_product([["1", "x"]], [["1", "x"]], 5).fingerprint
    for damaged in ("about 3,-1,2\n0,4,-1", "3,NaN,2\n0,4,-1", "3,,2\n0,4,-1"):
        with pytest.raises(InputError, match="has the term"):
            codes.lifted_product(saved(damaged), base, 5)
    for unclear in ([[0, 2.5]], [[0, np.nan]], [["x", 3]], [["x", "3"]], [0, 1, 6], [[(0, -1)]]):
        with pytest.raises(InputError):
            codes.lifted_product(unclear, base, 5)


def test_relators_keep_their_digits_apart():
    assert parse_word("a²(ab⁻¹)**2") == parse_word("aaaBaB")
    with pytest.raises(InputError):
        parse_word("a^1 2")
