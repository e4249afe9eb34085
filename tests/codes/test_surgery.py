import json

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from support import random_css

import homqec
from homqec import InputError, TooLargeError, codes
from homqec.algebra import gf2, paulis
from homqec.codes.stabilizers import symplectic
from homqec.codes.transversal import transversal_gate

PERFECT = "stabilizer(['XZZXI', 'IXZZX', 'XIXZZ', 'ZXIXZ'])"


def as_integers(rows):
    return [sum(1 << column for column in support) for support in gf2.supports(rows)]


def span(words):
    found = np.zeros(1, dtype=np.int64)
    for word in words:
        found = found if word in found else np.concatenate([found, found ^ word])
    return found


def brute_force_distance(code):
    """Over the whole normaliser."""
    checks, lx, lz = map(as_integers, symplectic(code))
    operators = span(checks)[:, None] ^ span(lx + lz)[1:]
    return int(np.bitwise_count((operators | operators >> code.n) % (1 << code.n)).min())


def random_code(seed, is_css):
    if is_css:
        return random_css(seed, 9, 3, 4)
    random, rows = np.random.default_rng(seed), []
    while len(rows) < 5:
        row = random.integers(2, size=14)
        if not any(row @ np.roll(other, 7) % 2 for other in rows):
            rows.append(row)
    return homqec.StabilizerCode(np.array(rows))


def holds(code, operator):
    stabilizers = symplectic(code)[0]
    both = paulis.from_letters([*paulis.letters(stabilizers), operator], code.n)
    return gf2.rank(both) == gf2.rank(stabilizers)


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["X0", "Z1", "Y0", "X0*Z1", "X0*X1"]))
def test_a_merged_code_loses_that_logical_qubit_and_keeps_the_distance(seed, is_css, product):
    code = random_code(seed, is_css)
    merged = codes.surgery(code, product)
    assume(merged.n <= 17)
    _, lx, lz = symplectic(code)
    rows = {"X": [lx], "Z": [lz], "Y": [lx, lz]}
    factors = [side[int(f[1])] for f in product.split("*") for side in rows[f[0]]]
    wanted = paulis.letters(gf2.mod2(sum(factors)))[0]
    graph = merged.structure.graph
    assert merged.k == code.k - 1
    assert holds(merged, graph.operator)
    both = paulis.from_letters([wanted, graph.operator], code.n)
    assert holds(code, paulis.letters(gf2.mod2(both[0] + both[1]))[0])
    distance = brute_force_distance(merged)
    assert distance >= brute_force_distance(code)
    assert str(codes.parameters(merged).d) == str(distance)


@pytest.mark.parametrize(
    ("spec", "operator", "d"),
    [
        ("toric(3)", "X0*X1", 3),
        ("direct_sum(toric(3), toric(3))", "Z0*Z2", 3),
        (f"direct_sum(steane, {PERFECT})", "X0*Y1", 3),
    ],
)
def test_products_and_bridges_keep_the_distance(spec, operator, d):
    found = codes.parameters(f"surgery({spec}, {operator})")
    assert (found.k, found.d.lower >= d) == (codes.parse(spec).k - 1, True)


def test_a_physical_operator_stays_on_its_qubits():
    merged = codes.surgery("steane", physical="*".join(f"Z{q}" for q in range(7)))
    assert merged.structure.graph.operator == dict.fromkeys(range(7), "Z")
    assert isinstance(merged, homqec.CSSCode)
    assert len(codes.surgery("steane", "Z0").structure.graph.operator) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"operator": "X1"}, "names logical qubit 1, and the code has 1"),
        ({"operator": "X0*X0"}, "is the identity"),
        ({"operator": "X0 Q1"}, "Cannot read the operator"),
        ({"physical": "X0"}, "no logical operator of .* anticommutes with 2 of the checks"),
        ({"physical": "X0*X1*X2*X3"}, "is a stabiliser"),
        ({}, "Give one operator"),
    ],
)
def test_what_cannot_be_measured_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        codes.surgery(
            homqec.CSSCode([[1, 1, 1, 1, 0]], [[1, 1, 0, 0, 0], [1, 0, 1, 0, 0], [0, 0, 1, 1, 0]]),
            **arguments,
        )


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(TooLargeError, match="5,000 at most"):
        codes.surgery("toric(51)", "X0")
    repetition = homqec.CSSCode(np.zeros((0, 101)), np.eye(100, 101) + np.eye(100, 101, 1))
    with pytest.raises(TooLargeError, match="on 101 qubits"):
        codes.surgery(repetition, "X0")


def test_a_direct_sum_keeps_its_blocks_operators_and_the_lesser_distance():
    one, other = codes.toric(4), codes.steane()
    both = codes.direct_sum(one, other)
    assert gf2.supports(both.lx) == [*gf2.supports(one.lx), [32 + q for q in other.lx.indices]]
    found = codes.parameters(both)
    assert (found.k, str(found.d), min(found.dx.witness) >= 32) == (3, "3", True)


def test_the_gates_of_steanes_code_are_the_textbooks(cli):
    found = json.loads(cli("gates", "steane", "--json")[1])
    assert found["h"]["action"] == {"X0": "Z0", "Z0": "X0"}
    assert found["cnot"]["action"] == {"X0": "X0*X1", "X1": "X1", "Z0": "Z0", "Z1": "Z0*Z1"}
    # S on all seven qubits is the inverse of the logical S.
    assert (found["s"]["gates"], found["s"]["action"]) == (
        {"S": [*range(7)]},
        {"X0": "-Y0", "Z0": "Z0"},
    )


def test_codes_have_the_gates_that_their_checks_allow(cli):
    def gates(spec):
        found = json.loads(cli("gates", spec, "--json")[1])
        return [name for name in found if found[name]["transversal"]]

    assert (
        gates("hyperbolic_color(8, 3, 48)")
        == gates("hyperbolic_color(6, 4, 72)")
        == ["cnot", "h", "s"]
    )
    assert gates("toric(3)") == gates("xzzx(toric(3))") == ["cnot"]
    assert gates(PERFECT) == []
    assert "no transversal H: with X and Z exchanged" in cli("gates", "toric(3)")[1]


def test_s_keeps_the_sign_of_checks_of_weight_six():
    code = codes.hyperbolic_color(6, 4, 72)
    gate = transversal_gate(code, "s")
    circuit = stim.Circuit("\n".join(f"{g} {' '.join(map(str, q))}" for g, q in gate.gates.items()))
    assert set(gate.gates) == {"S", "S_DAG"}
    for support in gf2.supports(code.hx):
        x, z = (stim.PauliString(paulis.text(dict.fromkeys(support, p), code.n)) for p in "XZ")
        assert x.after(circuit) == x * z


def test_the_graph_is_drawn():
    figure = codes.draw("surgery(toric(3), X0)", "graph.svg")
    assert sorted(text.get_text()[0] for text in figure.axes[0].texts).count("X") == 3
