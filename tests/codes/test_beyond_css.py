import json
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import FIVE_QUBIT, all_vectors, bacon_shor, bivariate_bicycle, rank

from homqec import CSSCode, InputError, StabilizerCode, SubsystemCode, codes
from homqec.algebra import paulis
from homqec.codes.measure import reproducible_distance

QUATERNARY = "4 2\n2 4\n2 2 2 2\n4 4\n" + "1 2\n" * 4 + "1 2 3 4\n" * 2
BICYCLES = [
    (6, 6, "x^3 + y + y^2", "y^3 + x + x^2", (72, 12, 6)),
    (15, 3, "x^9 + y + y^2", "1 + x^2 + x^7", (90, 8, 10)),
    (9, 6, "x^3 + y + y^2", "y^3 + x + x^2", (108, 8, 10)),
    (12, 6, "x^3 + y + y^2", "y^3 + x + x^2", (144, 12, 12)),
]


def summary(code):
    found = codes.parameters(code)
    assert found.d.exact
    return found.n, found.k, found.d.upper


def odd(one, other):
    return one @ np.roll(other, other.shape[1] // 2, axis=1).T % 2


def by_brute_force(gauges):
    """k, the gauge qubits and the dressed distance, from every Pauli operator."""
    n, group = gauges.shape[1] // 2, all_vectors(len(gauges)) @ gauges % 2
    centre, every = group[~odd(group, gauges).any(axis=1)], all_vectors(gauges.shape[1])
    inside, gauge = set(map(tuple, group)), (rank(gauges) - rank(centre)) // 2
    logical = [v for v in every[~odd(every, centre).any(axis=1)] if tuple(v) not in inside]
    distance = min(((v[:n] | v[n:]).sum() for v in logical), default=None)
    return n - rank(centre) - gauge, gauge, distance


def test_the_five_qubit_code(cli):
    (found,) = json.loads(cli("params", f"stabilizer([{', '.join(FIVE_QUBIT)}])", "--json")[1])
    assert [found[key] for key in ("n", "k", "gauge", "weight", "dx")] == [5, 1, 0, 4, None]
    witness = stim.PauliString(found["d"]["witness"])
    assert witness.weight == found["d"]["lower"] == found["d"]["upper"] == 3
    assert all(witness.commutes(stim.PauliString(check)) for check in FIVE_QUBIT)


@pytest.mark.parametrize("d", [3, 5])
def test_bacon_shor(d):
    code = codes.subsystem(bacon_shor(d))
    assert (*summary(code), code.gauge) == (d * d, 1, d, (d - 1) ** 2)
    assert set(paulis.weights(code.stabilizers)) == {2 * d}


@given(st.integers(0, 10**6), st.integers(3, 6), st.integers(0, 2), st.integers(1, 2))
def test_random_codes_against_brute_force(seed, n, gauge, k):
    random, tableau = np.random.default_rng(seed), stim.Tableau(n)
    for gate in random.choice(["H", "S", "CX"], 20 * n):
        qubits = random.choice(n, 2 if gate == "CX" else 1, replace=False)
        tableau.append(stim.Tableau.from_named_gate(gate), qubits.tolist())
    strings = [tableau.z_output(q) for q in range(n - k)]
    strings += [tableau.x_output(q) for q in range(min(gauge, n - k))]
    rows = np.array([np.concatenate(string.to_numpy()) for string in strings], dtype=int)
    code = SubsystemCode(strings)
    found = codes.parameters(code)
    assert (found.k, found.gauge, found.d.lower) == by_brute_force(rows)
    assert np.array_equal(odd(code.lx.toarray(), code.lz.toarray()), np.eye(k))
    assert not odd(np.vstack([code.lx.toarray(), code.lz.toarray()]), rows).any()
    witness = paulis.from_strings([found.to_dict()["d"]["witness"]])
    assert paulis.weights(witness) == [found.d.lower]
    assert rank(np.vstack([rows, witness.toarray()])) > rank(rows)
    assert not paulis.clashes(witness, code.stabilizers).nnz


@pytest.mark.parametrize("generators", [["XXXX", "ZZZZ"], ["-YYYY", "+zzzz"]])
def test_a_css_group_takes_the_css_path(generators):
    for code in (codes.stabilizer(generators), codes.subsystem(generators)):
        assert isinstance(code, CSSCode)
    assert codes.parameters(StabilizerCode(generators)).dx.upper == 2


@pytest.mark.parametrize(
    ("generators", "cause"),
    [
        (["XXI", "ZZI", "IZZ"], "generators 0 and 2 .*XXI.*IZZ.*anticommute"),
        (["XXI", "ZZ"], "generator 1 .* has 2 qubits"),
        (["XQI"], "has 'Q'"),
        ([], "no generator"),
        ([[1, 0, 1]], "2n columns"),
    ],
)
def test_bad_generators_are_named(generators, cause):
    with pytest.raises(InputError, match=cause):
        codes.stabilizer(generators)


@pytest.mark.parametrize("ending", ["json", "npz", "mtx", "alist", "txt"])
def test_files_round_trip(ending):
    with_y = codes.stabilizer([*FIVE_QUBIT, "XYIYX"])
    for code in (with_y, codes.subsystem(bacon_shor(3))):
        if code.gauge and ending == "alist":
            with pytest.raises(InputError, match="gauge generators"):
                codes.export(code, "a.alist")
            continue
        (file,) = codes.export(code, f"a.{ending}")
        loaded = codes.load(file)
        assert (type(loaded), loaded.fingerprint) == (type(code), code.fingerprint)


def test_other_peoples_files():
    Path("a.alist").write_text(QUATERNARY + "1 1 1 1\n2 2 2 2\n" + "1 2\n" * 4)
    assert summary("a.alist") == (4, 2, 2)
    Path("b.txt").write_text("\r\n".join(f"+{s.replace('I', '_')}" for s in FIVE_QUBIT), "utf-16")
    np.savetxt("c.txt", paulis.from_strings(FIVE_QUBIT).toarray())
    assert summary("b.txt") == summary("stabilizer(c.txt)") == (5, 1, 3)
    with pytest.raises(InputError, match=r"stabilizer\('c.txt'\)"):
        codes.load("c.txt")


@pytest.mark.parametrize(
    ("colour", "table"),
    [((4, 5, 120), (360, 8, 246, 106, 4)), ((4, 5, 160), (480, 10, 328, 142, 4))],
)
@pytest.mark.slow
def test_subsystem_colour_codes(colour, table):
    parent = codes.hyperbolic_color(*colour)
    code = codes.subsystem_color(parent)
    distance = reproducible_distance(code)
    assert (code.n, code.k, code.gauge, rank(code.stabilizers), distance.upper) == table
    assert set(paulis.weights(code.gauges)) == {2}
    assert codes.subsystem_color(CSSCode(parent.hx, parent.hz)).k == code.k
    assert codes.draw(code).axes[0].collections


@pytest.mark.parametrize(("n", "expected"), [(320, (960, 18, 6, 6)), (1320, (3960, 68, 6, 8))])
@pytest.mark.slow
def test_the_subsystem_distance_grows(n, expected):
    code = codes.subsystem_color(codes.hyperbolic_color(4, 5, n))
    distance = reproducible_distance(code)
    assert (code.n, code.k, distance.lower, distance.upper) == expected


@pytest.mark.parametrize("parent", ["toric(4)", "rotated_surface(5)", "planar_disc(1, 3)"])
def test_xzzx_has_its_parents_parameters(parent):
    code = codes.xzzx(parent)
    assert summary(code) == summary(parent) == summary(StabilizerCode(code.stabilizers))
    full = (own for own in paulis.letters(code.stabilizers) if len(own) == 4)
    assert {"".join(sorted(own.values())) for own in full} == {"XXZZ"}


@pytest.mark.parametrize(
    "spec", ["subsystem_color(steane)", "xzzx(steane)", "dual(xzzx(toric(3)))"]
)
def test_constructions_refuse_other_codes(spec):
    with pytest.raises(InputError, match="needs a"):
        codes.parse(spec)


@pytest.mark.parametrize("row", BICYCLES)
def test_the_bicycle_table(row):
    assert summary(codes.bivariate_bicycle(*row[:4])) == row[4]


def test_bicycles_are_the_papers_matrices_however_they_are_written():
    plain = bivariate_bicycle(6, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)])
    code = codes.bivariate_bicycle(6, 6, "y² + x**9 + y + x*y + yx", "x^2+x+y^-3")
    assert code.fingerprint == plain.fingerprint
    with pytest.raises(InputError, match="the term 'z'"):
        codes.bivariate_bicycle(6, 6, "x + z", "y")


def test_lifted_products():
    # Panteleev and Kalachev's A2, and Xu et al.'s first code.
    a2 = codes.lifted_product("1+x+x^14+x^16+x^22", "1+x^3+x^13+x^20+x^42", 63)
    base = [[0, 0, 0, 0, 0], [0, 2, 4, 7, 11], [0, 3, 10, 14, 15]]
    lifted = codes.lifted_product(base, base, 16)
    assert (a2.n, a2.k, lifted.n, lifted.k) == (126, 28, 544, 80)
    assert summary(codes.lifted_product([["1 + x"]], [["1 + x^3"]], 5)) == (10, 2, 3)
    one, other = [[1, 1, 0], [0, 1, 1]], [[1, 1]]
    assert summary(codes.lifted_product(one, other, 1)) == summary(
        codes.hypergraph_product(one, other)
    )
    with pytest.raises(InputError, match="exponents or constants"):
        codes.lifted_product(one, other, 3)
