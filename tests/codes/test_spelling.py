"""Codes as people write them."""

import json
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse
from support import FIVE_QUBIT, rank

import homqec
from homqec import CSSCode, InputError, StabilizerCode, codes
from homqec.algebra import paulis
from homqec.codes.formats import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
EIGHT_QUBIT = ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]
SHOR = [f"{'III ' * b}{pair}{' III' * (2 - b)}" for b in range(3) for pair in ("ZZI", "IZZ")]
SHOR += ["XXX XXX III", "III XXX XXX"]


def bits(strings):
    return np.array([np.concatenate(stim.PauliString(s).to_numpy()) for s in strings], dtype=int)


def assert_group(code, strings):
    rows = paulis.of_css(code.hx, code.hz) if isinstance(code, CSSCode) else code.gauges
    wanted = bits(strings)
    assert rows.shape[1] == wanted.shape[1]
    assert rank(rows) == rank(wanted) == rank(np.vstack([rows.toarray(), wanted]))


def saved(text, name="code.txt"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def random_group(seed, n):
    """Independent generators of weight two or more, which leave no qubit idle."""
    random = np.random.default_rng(seed)
    while True:
        tableau = stim.Tableau(n)
        for gate in random.choice(["H", "S", "CX"], 12 * n):
            qubits = random.choice(n, 2 if gate == "CX" else 1, replace=False)
            tableau.append(stim.Tableau.from_named_gate(gate), qubits.tolist())
        strings = [str(tableau.z_output(q))[1:].replace("_", "I") for q in range(n - 1)]
        idle = any(set(column) == {"I"} for column in zip(*strings, strict=True))
        if not idle and all(n - s.count("I") > 2 for s in strings) and "I" in "".join(strings):
            return strings


def numbered(form, gap, first):
    return lambda s: gap.join(form.format(p, q + first) for q, p in enumerate(s) if p != "I")


def halves(gap, bar):
    return lambda s: bar.join(gap.join(map(str, half)) for half in np.split(bits([s])[0], 2))


def over_gf4(*symbols):
    return lambda s: " ".join(symbols["IXZY".index(letter)] for letter in s)


ANY_GAP, PUNCTUATION = ["\n", ", ", ",", ";", " ", "\t", ";\n", "\n\n"], ["\n", ", ", "; ", ",\n"]
# How a generator is written, and what may stand between two.
STRINGS = [
    *((lambda s, i=i: s.replace("I", i), ANY_GAP) for i in "I_.*"),
    (str.lower, ANY_GAP),
    ("*".join, ANY_GAP),
    (" ⊗ ".join, ANY_GAP),
    (r" \otimes ".join, PUNCTUATION),
    (" ".join, PUNCTUATION),
    (",".join, ["\n", ";"]),
    (" & ".join, [" \\\\\n", r" \\ ", "\n"]),
    *((numbered("{}{}", "*", first), ANY_GAP) for first in (0, 1)),
    *((numbered("{}{}", gap, 1), PUNCTUATION) for gap in (" ", "")),
    (numbered("{}_{{{}}}", " ", 1), PUNCTUATION),
]
MATRICES = [
    (halves("", "|"), ANY_GAP, None),
    (halves(" ", " | "), ["\n", "; "], None),
    (halves(",", "|"), ["\n"], None),
    (halves(" & ", " & "), [" \\\\\n"], "blocks"),
    (lambda s: " ".join(map(str, -bits([s])[0])), ["\n"], "blocks"),
    (lambda s: str(bits([s]).reshape(2, -1).T.ravel().tolist()), [", ", ",\n"], "interleaved"),
    (over_gf4("0", "1", "w", "w^2"), ["\n", "; "], "gf4"),
    (over_gf4("0", "1", r"\omega", r"\bar{\omega}"), [" \\\\\n"], "gf4"),
    (over_gf4(*"0123"), ["\n"], "gf4"),
    (over_gf4(*"0132"), ["\n"], "ixyz"),
]
groups = st.builds(random_group, st.integers(0, 10**6), st.integers(5, 11))


def joined(data, pieces, gaps):
    return pieces[0] + "".join(data.draw(st.sampled_from(gaps)) + piece for piece in pieces[1:])


@pytest.mark.parametrize(("write", "gaps"), STRINGS)
@settings(max_examples=8)
@given(groups, st.sampled_from(["", "g{} = ", "S_{}: ", "M_{{{}}}="]), st.data())
def test_pauli_strings_read_back_as_the_same_group(write, gaps, strings, label, data):
    signs = st.sampled_from(["", "", "+", "-", "\N{MINUS SIGN}"])
    pieces = [label.format(i) + data.draw(signs) + write(s) for i, s in enumerate(strings, 1)]
    text = joined(data, pieces, gaps)
    assert_group(codes.load(saved(text)), strings)
    assert_group(codes.parse(f"stabilizer({text!r})"), strings)
    assert_group(StabilizerCode(pieces), strings)
    if not label:
        assert_group(codes.load(saved(json.dumps(pieces, ensure_ascii=False))), strings)


@pytest.mark.parametrize(("write", "gaps", "notation"), MATRICES)
@settings(max_examples=8)
@given(groups, st.data())
def test_matrices_read_back_as_the_same_group(write, gaps, notation, strings, data):
    pieces = list(map(write, strings))
    text = joined(data, pieces, gaps)
    assert_group(codes.load(saved(text), notation=notation), strings)
    assert_group(codes.stabilizer(text, notation=notation), strings)
    assert_group(codes.stabilizer(pieces, notation=notation), strings)


@pytest.mark.parametrize(
    "text",
    [
        "XZZXI, IXZZX, XIXZZ, ZXIXZ.",
        "XZZXI IXZZX XIXZZ ZXIXZ",
        "XZZXI IXZZX\nXIXZZ ZXIXZ",
        "X Z Z X I  I X Z Z X  X I X Z Z  Z X I X Z",
        "XZZX*\n*XZZX\nX*XZZ\nZX*XZ",
        "X Z Z X *\n* X Z Z X\nX * X Z Z\nZ X * X Z",
        "X * Z * Z * X * I\nI * X * Z * Z * X\nX * I * X * Z * Z\nZ * X * I * X * Z",
        "* XZZXI\n* IXZZX\n* XIXZZ\n* ZXIXZ",
        "1. XZZXI\n2. IXZZX\n3. XIXZZ\n4. ZXIXZ",
        ",generator\n0,XZZXI\n1,IXZZX\n2,XIXZZ\n3,ZXIXZ",
        "S = ⟨XZZXI, IXZZX, XIXZZ, ZXIXZ⟩",
        "{XZZXI, IXZZX, XIXZZ, ZXIXZ}",
        "stabilizers = [\n  'XZZXI',  # first\n  'IXZZX',\n  'XIXZZ',\n  'ZXIXZ',\n]",
        str([stim.PauliString(string) for string in FIVE_QUBIT]),
        str([list(string) for string in FIVE_QUBIT]),
        "[[5,1,3]] code\nLogical qubits: 1\nn = 5\nXZZXI\nIXZZX\nXIXZZ\nZXIXZ\nFound in 1996",
        "Stabilizer 1: XZZXI\nStabilizer 2: IXZZX\nStabilizer 3: XIXZZ\nStabilizer 4: ZXIXZ",
        "XZZXI\nIXZZX\nXIXZZ\nZXIXZ\nZ_L = ZZZZZ",
        "\\begin{array}{c|ccccc}\n"
        + "".join(f"g_{i} & {' & '.join(s)} \\\\\n" for i, s in enumerate(FIVE_QUBIT))
        + "\\hline\n\\bar{Z} & Z & Z & Z & Z & Z\n\\end{array}",
        "".join(f"g_{i} &= {s} \\\\\n" for i, s in enumerate(FIVE_QUBIT)),
        "X₁Z₂Z₃X₄\nX₂Z₃Z₄X₅\nX₁X₃Z₄Z₅\nZ₁X₂X₄Z₅",
        "10010|01100\n01001|00110\n10100|00011\n01010|10001\nThis is the [[5,1,3]] code",
        "(10010|01100)\n(01001|00110)\n(10100|00011)\n(01010|10001)",
        "1 w w 1 0\n0 1 w w 1\n1 0 1 w w\nw 1 0 1 w",
        "1 ω ω 1 0\n0 1 ω ω 1\n1 0 1 ω ω\nω 1 0 1 ω",
        "1 2 2 1 0\n0 1 2 2 1\n1 0 1 2 2\n2 1 0 1 2",
    ],
)
def test_the_five_qubit_code_in_a_file(text):
    assert_group(codes.load(saved(text)), FIVE_QUBIT)


def test_python_objects():
    by_qubit = [{q: p for q, p in enumerate(s) if p != "I"} for s in FIVE_QUBIT]
    by_name = {f"g{i}": string for i, string in enumerate(FIVE_QUBIT)}
    for given_ in (
        by_qubit,
        by_name,
        np.array(FIVE_QUBIT),
        map(list, FIVE_QUBIT),
        -bits(FIVE_QUBIT),
    ):
        assert_group(codes.stabilizer(given_), FIVE_QUBIT)
    assert_group(codes.stabilizer([r"X^{\otimes 4}", "Z^⊗4"]), ["XXXX", "ZZZZ"])
    dotted = codes.stabilizer("\n".join(FIVE_QUBIT).replace("I", "."))
    assert_group(codes.parse(dotted.spec), FIVE_QUBIT)
    assert_group(
        codes.parse(r'stabilizer("\begin{matrix} X & X \\ Z & Z \end{matrix}")'), ["XX", "ZZ"]
    )


def test_blocks_of_one_generator_stay_together():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for code in (codes.load(saved("\n".join(SHOR))), codes.stabilizer(SHOR)):
            assert_group(code, [string.replace(" ", "") for string in SHOR])
    with pytest.warns(UserWarning, match="2 generators on 8 qubits or 4 generators on 4 qubits"):
        assert codes.load(saved("XXXX XXXX\nZZZZ ZZZZ")).n == 8
    assert codes.parse("load(code.txt, notation=words)").n == 4
    assert codes.load(saved("XXXX ZZZZ"), notation="lines").n == 8
    assert codes.subsystem("XXII IIXX\nZIZI IZIZ").gauge == 1


def test_numbered_qubits_say_where_they_start():
    with pytest.warns(UserWarning, match="from1.*from0"):
        assert codes.stabilizer(["X1 X2", "Z1 Z2"]).n == 2
    assert codes.stabilizer(["X1 X2", "Z1 Z2"], notation="from0").n == 3
    assert codes.stabilizer(["X0*X1", "Z0*Z1*I3"]).n == 4
    assert codes.stabilizer(["Z0", "Z1"]).k == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("XZZXI IXZZ XIXZZ ZXIXZ", "has 4 qubits"),
        ("XZZXI\nIXZZX\nXIXZZ\nZXIQZ", "has 'Q'"),
        ("XZZXI (first)\nIXZZX\nXIXZZ\nZXIXZ", "has 'F'"),
        ("XZZXI\nIXZZX\nXIXZZ\nZX1XZ", "has '1'"),
        ("XXII, IIXX\nZIZI, IZIZ", "anticommute"),
        ("XZZX \n XZZX\nX XZZ\nZX XZ", "identity or nothing"),
        ("Z & Z & \\\\\n & Z & Z", "identity or nothing"),
        ("X,Z,Z,X,\n,X,Z,Z,X\nX,,X,Z,Z\nZ,X,,X,Z", "identity or nothing"),
        ("Z,Z,\n,Z,Z", "identity or nothing"),
        ("XXI.\nZZI.", "identity or a full stop"),
        ("XX*XX\nZZ*ZZ", "identity or a product"),
        ("XXXX\nZZZZ\nLogical operators:\nXXII", "stands among the generators"),
        ("X1 X2 Z1 Z2", "names qubit 1 twice"),
        ("X1X2 X3X4\nZ1Z2 Z3Z4", "one generator or several"),
        ("X0*X1\nZ0*Z", "Number every letter"),
        ("X0*X99999999999", "past the limit"),
        ("X^{⊗99999999999}", "more than"),
        ("1 w w 1 0\n0 1 w w 1", r"k = 3.*k = 1.*gf4_linear"),
        ("1 1 0\n0 1 1\n0 1 x", "line 3 has 'x'"),
        ("110\n011\n01l", "line 3 has '01l'"),
        ("1 1 0\nand\n0 1 1", "line 2 has 'and'"),
        ("Hx = [[1, 1, 1, 1]]\nHz = [[1, 1, 1, 1]]", "line 2 has 'Hz'"),
        ("110 011", "one row or several"),
    ],
)
def test_what_is_unclear_is_refused_by_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        codes.load(saved(text))


def test_a_linear_code_over_gf4():
    found = codes.parameters(codes.stabilizer("1 w w 1 0; 0 1 w w 1", notation="gf4_linear"))
    assert (found.n, found.k, found.d.upper) == (5, 1, 3)
    with pytest.raises(InputError, match="does not apply"):
        codes.stabilizer(FIVE_QUBIT, notation="gf4")


def test_layouts_of_matrix_market():
    blocks = bits(EIGHT_QUBIT)
    paired = blocks.reshape(5, 2, 8).transpose(0, 2, 1).reshape(5, 16)
    for matrix, comment in (
        (paired, "intercalated columns"),
        (paired, "pair=1"),
        (blocks, "pair=2"),
    ):
        io.mmwrite("a.mtx", sparse.coo_matrix(matrix), comment=comment)
        assert_group(codes.stabilizer("a.mtx"), EIGHT_QUBIT)
        assert codes.parameters("a.mtx").d.upper == 3
    io.mmwrite("a.mtx", sparse.coo_matrix(-paired))
    with pytest.raises(InputError, match=r"'blocks'.*'interleaved'"):
        codes.stabilizer("a.mtx")
    assert_group(codes.parse("load(a.mtx, notation=interleaved)"), EIGHT_QUBIT)
    np.savetxt("a.txt", paired)
    with pytest.warns(UserWarning, match="two orders"):
        codes.stabilizer("a.txt")
    strings = random_group(1, 9)
    io.mmwrite("b.mtx", bits(strings).reshape(8, 2, 9).transpose(0, 2, 1).reshape(8, 18))
    assert_group(codes.stabilizer("b.mtx"), strings)


@pytest.mark.parametrize(
    "text",
    [
        "H = [1 1 0; 0 1 1];",
        "[1,1,0;0,1,1]",
        "1,0;1,0;0,0\n0,0;1,0;1,0",
        "{{1, 1, 0}, {0, 1, 1}}",
        "array([[1, 1,\n  0],\n [0, 1,\n  1]], dtype=uint8)",
        '["110", "011"]',
        "\\begin{pmatrix}\n1 & 1 & 0 \\\\\n0 & 1 & 1\n\\end{pmatrix}",
        "1 \N{MINUS SIGN}1 0\n0 1 -1",
        "1 1|0\n0 1|1",
        "(2, 3)\n01 01 00\n00 01 01",
        "Hx (2 x 3)\nw1,w2,w3\n1,1,0\n0,1,1",
        "X checks\n1 1 0\n0 1 1\nA repetition code of distance 3",
    ],
)
def test_more_forms_of_one_matrix(text):
    assert read_matrix(saved(text)).toarray().tolist() == [[1, 1, 0], [0, 1, 1]]


@given(st.text("XYZI01w_.*,;|&=:+- \n[]()\\^{}g", max_size=14))
@settings(max_examples=150)
def test_any_text_is_read_or_refused(text):
    for read in (codes.stabilizer, lambda own: codes.lifted_product(own, "1 + x", 3)):
        with suppress(InputError):
            assert read(text).n > 0


@pytest.mark.slow
def test_a_stored_curve_does_not_mix_two_readings_of_one_file():
    def run(text, p):
        sweep = {"name": "s", "codes": [saved(text)], "noise": "depolarizing", "p": p}
        config = {"name": "r", "max_shots": 50, "sweep": [sweep]}
        homqec.run(config, "out", workers=1, progress=False)

    run("XXXX\nZZZZ", [0.01])
    with pytest.warns(UserWarning, match="Only the latest are analysed"):
        run("XXXXXX\nZZZZZZ", [0.02])
