import warnings
from pathlib import Path

import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import merged_errors

import homqec
from homqec import InputError, noise

LAYERS = ["CX 0 1 2 3", "CX 2 1 4 3", "M 1 3", "R 1 3"]
QUIET = pytest.mark.filterwarnings("ignore:The circuit")


def test_missing_ticks_lose_no_idle_noise():
    def memory(separator):
        return stim.Circuit(f"R 0 1 2 3 4\nTICK\nREPEAT 3 {{\n{separator.join(LAYERS)}\nTICK\n}}")

    with pytest.warns(UserWarning, match="split into layers"):
        split = noise.sd6().apply(memory("\n"), 0.01)
    assert split == noise.sd6().apply(memory("\nTICK\n"), 0.01)
    assert "DEPOLARIZE1(0.01) 0 2 4" in str(split)


def one_target_at_a_time(circuit):
    """What happens to each qubit in each layer, in order."""
    events, layer = {}, 0
    for item in circuit.flattened():
        layer += 1 if item.name == "TICK" else 0
        for group in item.target_groups():
            for target in group:
                entry = layer, item.name, item.gate_args_copy(), [t.value for t in group]
                events.setdefault(target.value, []).append(entry)
    return events


steps = st.sampled_from(
    [*LAYERS, "H 0", "H 4 4", "TICK", "MR 2", "X[noiseless] 1", "X_ERROR(0.1) 0"]
)
bodies = st.recursive(
    st.lists(steps, max_size=3).map("\n".join),
    lambda inner: st.builds(
        "{}\nREPEAT {} {{\n{}\n}}\n{}".format, inner, st.integers(1, 6), inner, inner
    ),
    max_leaves=7,
)


@QUIET
@given(bodies, st.sampled_from(["sd6", "custom(wait=2)", "custom(idle=0)"]))
def test_a_repeat_block_gets_the_noise_of_its_passes(text, spec):
    circuit, model = stim.Circuit(text), noise.parse(spec)
    folded, flat = (model.apply(form, 0.01) for form in (circuit, circuit.flattened()))
    assert one_target_at_a_time(folded) == one_target_at_a_time(flat)


@QUIET
def test_a_long_block_stays_a_block():
    circuit = stim.Circuit("H 0\nREPEAT[a\\Cb] 1000000000 {\nH 1\nH 0\n}\nH 2")
    assert len(str(noise.sd6().apply(circuit, 0.01))) < 1000


def test_noise_that_is_there_is_kept_to_the_last_digit():
    text = "X_ERROR(0.123456789012) 0\nHERALDED_ERASE(0.1) 1\nM(0.2) 0 1"
    with pytest.warns(UserWarning, match="noise already"):
        noisy = noise.sd6().apply(stim.Circuit(text), 0.01)
    assert noisy == stim.Circuit(text.replace("M(", "X_ERROR(0.01) 0 1\nM("))


@pytest.mark.parametrize("gate", ["MPP Z0*!Z1", "MZZ 0 1", "MXX 0 1", "M !0", "MRY 0"])
@pytest.mark.parametrize(("given_rate", "rate"), [("", 0.125), ("(0.25)", 0.3125)])
def test_phenomenological_noise_reaches_every_measurement(gate, given_rate, rate):
    name, targets = gate.split(" ", 1)
    circuit = stim.Circuit(f"I[data_noise] 0\n{name}[a tag (1)]{given_rate} {targets}")
    noisy = noise.phenomenological(q=0.125).apply(circuit, 0)
    assert noisy == stim.Circuit(f"{name}[a tag (1)]({rate}) {targets}")


@QUIET
@pytest.mark.parametrize("spec", ["sd6", "si1000", "phenomenological"])
def test_every_gate_has_a_rule_or_is_refused_by_name(spec):
    for name, gate in stim.gate_data().items():
        if name in ("REPEAT", "ELSE_CORRELATED_ERROR") or not (
            gate.is_unitary or gate.is_noisy_gate
        ):
            continue
        rates = [0.01] * min(gate.num_parens_arguments_range)
        targets = ["X0", "Z1"] if gate.takes_pauli_targets else ["0", "1"]
        written = f"{name}({','.join(map(str, rates))})" if rates else name
        circuit = stim.Circuit(f"I[data_noise] 2\nTICK\n{written} {' '.join(targets)}")
        try:
            noisy, refusal = noise.parse(spec).apply(circuit, 0.02), ""
        except InputError as error:
            noisy, refusal = None, str(error)
        assert name in refusal if refusal else name in [item.name for item in noisy]
        if noisy and gate.produces_measurements and not rates:
            after = list(noisy)[[item.name for item in noisy].index("TICK") :]
            assert any(item.gate_args_copy() for item in after if item.name != "DEPOLARIZE1")


def chance_of_a_flip(circuit, qubit):
    """By the noise that a qubit in |0> gets, as Stim sums it."""
    watched = circuit + stim.Circuit(f"M {qubit}\nDETECTOR rec[-1]")
    return merged_errors(watched).get("D0", 0)


@pytest.mark.parametrize("collapse", ["M 0", "R 0", "MR 0", "MZZ 0 3"])
@pytest.mark.parametrize(
    ("beside", "shrinking"),
    [
        ("", 1 - 4 / 3 * 0.001),
        ("I 1", 1 - 4 / 3 * 0.001),
        ("S 1", 1 - 4 / 3 * 0.001),
        ("CZ 1 2", 1 - 16 / 15 * 0.01),
    ],
)
def test_si1000_makes_every_other_qubit_wait_for_a_measurement(collapse, beside, shrinking):
    for layer in (f"{collapse}\n{beside}", f"{beside}\n{collapse}"):
        noisy = noise.si1000().apply(stim.Circuit(f"R[noiseless] 1\nTICK\n{layer}"), 0.01)
        expected = (1 - shrinking * (1 - 4 / 3 * 0.02)) / 2
        assert chance_of_a_flip(noisy, 1) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("model", ["sd6", "si1000", "em3", "sd6(erased=0.5)", "custom(wait=1)"])
@pytest.mark.parametrize(
    "control", ["CX sweep[0] 1", "CZ 1 sweep[2]", "CY rec[-1] 1", "XCZ 1 rec[-1]"]
)
def test_a_pauli_that_a_bit_controls_is_noiseless_and_takes_no_time(model, control):
    plain, controlled = (
        noise.parse(model).apply(stim.Circuit(f"R 1\nM 0\nTICK\nH 0\n{text}\nTICK\nH 1"), 0.01)
        for text in ("", control)
    )
    lines = str(controlled).split("\n")
    lines.remove(control)
    assert stim.Circuit("\n".join(lines)) == plain


def test_gates_keep_their_noise_and_their_order_beside_a_control():
    noisy = noise.custom(idle=0).apply(stim.Circuit("CX 0 1 sweep[0] 1 2 3"), 0.01)
    expected = "CX 0 1\nDEPOLARIZE2(0.01) 0 1\nCX sweep[0] 1 2 3\nDEPOLARIZE2(0.01) 2 3"
    assert noisy == stim.Circuit(expected)


@pytest.mark.parametrize(
    "line",
    [
        "I_ERROR[LEAKAGE_NOISE:0.1] 0",
        "I_ERROR[atom_loss](0.02) 0",
        "I_ERROR(0.02) 0",
        "II_ERROR[LEAKAGE_TRANSITION_2: (0.1, U_U-->2_U)] 0 1",
        "I[R_Z(theta=0.1*pi)] 0",
        "S[T] 0",
        "M[LEAKAGE_PROJECTION_Z: (0.9, 2)] 1",
    ],
)
@QUIET
def test_what_stim_does_not_simulate_is_named_wherever_a_circuit_comes_in(line):
    text = f"X_ERROR(0.1) 0\nREPEAT 2 {{\n    {line}\n}}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    Path("a.stim").write_text(text)
    for use in (
        lambda: homqec.diagnose("a.stim", decoder="matching", shots=8),
        lambda: noise.sd6().apply(stim.Circuit(text), 0.01),
        lambda: homqec.circuits.fault_distance(stim.Circuit(text)),
    ):
        with pytest.warns(UserWarning) as warned:  # noqa: PT030
            use()
        said = [str(w.message) for w in warned if "not be simulated" in str(w.message)]
        assert line[:4] in said[0]


def test_harmless_tags_are_kept_without_a_word():
    circuit = stim.Circuit("I[data_noise] 0\nI[noiseless] 1\nH[slow] 2\nI 3\nTICK[end]\nM[last] 0")
    with warnings.catch_warnings(action="error"):
        noisy = noise.sd6().apply(circuit, 0.01)
    assert [item.tag for item in noisy if item.tag] == [item.tag for item in circuit if item.tag]
