import itertools
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import homqec
from homqec import InputError, noise
from homqec.noise import quantities

ERRORS = "[errors]\ntwo_qubit = 0.01\none_qubit = 0.001\nreset = 0.002\nmeasure = 0.005\n"
DURATIONS = '[durations]\none_qubit = "25 ns"\ntwo_qubit = "40 ns"\nreset = 0\nmeasure = "0.5 us"\n'
TABLE = """qubit,partner,T1 (us),T2 (us),measure,two_qubit
0,,80,60,0.01,
1,,40,70,0.02,
2,,60,20,,
0,1,,,,0.002
2,1,,,,0.006
"""
CHAIN = stim.Circuit("R 0 1 2\nTICK\nCZ 0 1\nTICK\nCZ 1 2\nTICK\nM 0 1 2")


def device(top="", sections=ERRORS, table=None):
    if table is not None:
        Path("table.csv").write_text(table)
        top, sections = top + '\ntable = "table.csv"', sections + DURATIONS
    Path("device.toml").write_text(f'gate = "cz"\n{top}\n{sections}')
    return noise.device("device.toml")


def channels(model, circuit, p=None):
    """For each channel's name and qubits, its chances each time."""
    found = {}
    for item in model.apply(stim.Circuit(str(circuit)), p or model.own_p).flattened():
        for group in item.target_groups() if item.gate_args_copy() else ():
            if item.name not in ("QUBIT_COORDS", "DETECTOR"):
                key = item.name, *(target.value for target in group)
                found.setdefault(key, []).extend(item.gate_args_copy())
    return found


def twirled(t, t1, t2):
    """From the Kraus operators of amplitude damping and then of phase damping."""
    lost, dephased = 1 - math.exp(-t / t1), 1 - math.exp(t / t1 - 2 * t / t2)
    damping = [np.diag([1, math.sqrt(1 - lost)]), np.array([[0, math.sqrt(lost)], [0, 0]])]
    phase = [np.diag([1, math.sqrt(1 - dephased)]), np.diag([0, math.sqrt(dephased)])]
    kraus = [a @ b for a in phase for b in damping]
    paulis = [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]
    return [sum(abs(np.trace(np.array(p) @ k) / 2) ** 2 for k in kraus) for p in paulis]


@pytest.mark.parametrize(("t1", "t2"), [(80, 60), (1, 2), (3, 0.2)])
@pytest.mark.parametrize("scale", [1, 3])
def test_idling_is_the_twirled_channel_for_what_is_left_of_the_layer(t1, t2, scale):
    model = device(f't1 = "{t1} us"\nt2 = "{t2} us"', ERRORS + DURATIONS)
    found = channels(model, "M 0\nH 1\nTICK\nI[noiseless] 0 1\nTICK\nH 0 2\nCZ 3 4", scale * 0.01)

    def expected(*times):
        return pytest.approx(
            [p for t in times for p in twirled(scale * t, t1, t2)], rel=1e-9, abs=1e-15
        )

    assert found["PAULI_CHANNEL_1", 0] == expected(0.015)
    assert found["PAULI_CHANNEL_1", 1] == expected(0.475, 0.04)
    assert found["PAULI_CHANNEL_1", 3] == expected(0.5)


def test_a_table_overrules_the_defaults_and_p_is_the_mean_of_its_pairs():
    model = device(table=TABLE)
    assert model.own_p == 0.004
    found = channels(model, CHAIN, 0.008)
    assert found["DEPOLARIZE2", 0, 1] + found["DEPOLARIZE2", 1, 2] == pytest.approx([0.004, 0.012])
    assert [found["X_ERROR", q][1] for q in range(3)] == pytest.approx([0.02, 0.04, 0.01])
    assert found["PAULI_CHANNEL_1", 2] == pytest.approx(twirled(0.08, 60, 20))


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.replace(",", ";").replace(".", ","),
        TABLE.replace(",", "\t"),
        "Calibration of 3 May\n\n" + TABLE.replace("\n", ",,\n") + ",,,,\n",
        TABLE.replace("0.01,", "1%,").replace("80,", "0.08 ms,").replace("T2 (us)", "t2_\xb5s"),
        TABLE.replace("measure", "Readout error (%)").replace("0.01,", "1,").replace("0.02,", "2,"),
        "\n".join([TABLE.split("\n")[0], *TABLE.split("\n")[:0:-1]]),
    ],
)
def test_a_table_is_the_same_however_it_was_saved(saved):
    assert device(table=saved).spec == device(table=TABLE).spec


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("T1 (us)", "T1", "row 2: t1 has no unit"),
        ("40,", "40 kHz,", "row 3: t1 has the unit 'khz'"),
        ("0.02", "2", "row 3: measure is 2; .* write 2%"),
        ("0.02", "120%", "row 3: measure is 120%"),
        ("0.02", "n/a", "row 3: measure is 'n/a'"),
        ("0.02", "0,02,5", "row 3 has more cells"),
        ("40,70", "40,81", "row 3: T2 is 81 us, and cannot be above twice T1"),
        ("40,", '"1,234",', "row 3: t1 is 1,234, which may be 1234 or 1.234"),
        ("1,,40", ",,40", "row 3: the qubit is missing"),
        ("1,,40,70,0.02,\n", "", "row 4: qubit 1 has no row"),
        ("1,,40", "1,,", "row 3: t1 is empty"),
        ("2,1,", "1,0,", "row 6: qubit 0 and 1 has other values in table.csv, row 5"),
    ],
)
def test_a_bad_row_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        device(table=TABLE.replace(old, new))


@pytest.mark.parametrize(
    ("top", "sections", "message"),
    [
        ("t1 = 80", ERRORS + DURATIONS, "t1 has no unit"),
        ('t1 = "80 us"', ERRORS, "give both or neither"),
        ("t1 = 80 us", ERRORS, "needs quotes"),
        ("baias = 2", ERRORS, "Did you mean 'bias'"),
        ("", "[errors]\ntwo_qubit = 0.01", "lacks one_qubit and reset and measure"),
        ("", ERRORS.replace("0.01", "{ ZQ = 0.1 }"), "Unknown Pauli of two_qubit"),
    ],
)
def test_a_bad_file_is_refused(top, sections, message):
    with pytest.raises(InputError, match=message):
        device(top, sections)


def test_qubits_and_pairs_that_the_table_lacks_are_named():
    with pytest.raises(InputError, match=r"uses qubit 3, and table\.csv has no row"):
        channels(device(table=TABLE), "H 3")
    with pytest.warns(UserWarning, match="no rows for the pairs 0-2"):
        assert channels(device(table=TABLE), "CZ 2 0")["DEPOLARIZE2", 2, 0] == pytest.approx([0.01])
    with pytest.warns(UserWarning, match="is read as 30%"):
        device(table=TABLE.replace("0.02", "0.3"))


@given(st.floats(1e-9, 0.09), st.sampled_from(["{!r}", "{:.12E}", " {:.20f} "]), st.booleans())
def test_a_chance_is_read_back(value, form, as_percentage):
    text = form.format(100 * value) + "%" if as_percentage else form.format(value)
    assert quantities.chance("p", text) == pytest.approx(value, rel=1e-9, abs=0)


def test_results_flip_in_their_order_and_blocks_may_end_layers():
    top = 'measurement_flips = "result"\nblocks_end_layers = true'
    model = device(top, ERRORS + "after_measure = 0.03\nwait = 0.04\n", TABLE)
    found = channels(model, "REPEAT 2 {\nM 2 0\n}\nM !1")
    assert [key for key in found if key[0] == "M"] == [("M", 2), ("M", 0), ("M", 1)]
    assert found["M", 1] == pytest.approx([0.02])
    assert found["DEPOLARIZE1", 1] == pytest.approx([0.04, 0.04, 0.03])


def test_long_gates_go_by_true_places():
    model = device("", ERRORS + "[long_gates]\nlonger_than = 1\nfactor = 5")
    places = "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(0, 1) 1\nQUBIT_COORDS(1, 2) 2\n"
    found = channels(model, places + str(CHAIN))
    assert found["DEPOLARIZE2", 0, 1] + found["DEPOLARIZE2", 1, 2] == pytest.approx([0.01, 0.05])
    with pytest.raises(InputError, match="place of qubit 0"):
        channels(model, CHAIN)
    with pytest.raises(InputError, match="made-up grid"):
        noise.noisy_circuit("steane", model, 0.001, schedule="lockstep")


def test_an_ion_chain_has_one_gate_at_a_time_and_slow_measurements():
    found = channels(noise.ion_chain(), "R 0\nTICK\nCX 0 1 2 3 4 5\nTICK\nM 0", 0.01)
    assert found["DEPOLARIZE1", 5] == pytest.approx([1e-4] * 4 + [29e-4])
    assert found["M", 0] == pytest.approx([1e-3])


def test_atoms_have_the_published_channels():
    with pytest.warns(UserWarning, match="no atom loss"):
        model = noise.neutral_atoms()
    steps = {
        0: [(8.06e-4, 2.458e-3), (6.549e-4, 3.184e-3)],
        2: [(3.066e-4, 4.639e-4), (5.149e-4, 2.185e-3)],
    }
    steps[1] = [steps[2][0], steps[0][1]]
    by_hand = "".join(
        f"PAULI_CHANNEL_1({x}, {x}, {z}) {q}\n" for q, each in steps.items() for x, z in each
    )
    for basis, qubit in itertools.product("XZ", range(3)):
        start, end = f"R{basis} 0 1 2\n", f"M{basis} {qubit}\nDETECTOR rec[-1]"
        noisy = model.apply(stim.Circuit("CZ 0 1\nTICK\nR 2"), model.own_p)
        ours = "".join(f"{item}\n" for item in noisy if "PAULI" in item.name)
        one, other = (
            stim.Circuit(start + text + end).detector_error_model(approximate_disjoint_errors=True)
            for text in (ours, by_hand)
        )
        assert one[0].args_copy() == pytest.approx(other[0].args_copy(), rel=1e-4)


def test_a_bias_favours_the_paulis_of_zs_alone():
    found = channels(noise.custom(bias=10, erased=0, idle=0), "H 0\nCX 1 2", 0.042)
    assert found["PAULI_CHANNEL_1", 0] == pytest.approx([0.0035, 0.0035, 0.035])
    assert found["PAULI_CHANNEL_2", 1, 2] == pytest.approx(
        [0.01 if place in (2, 11, 14) else 0.001 for place in range(15)]
    )


def test_custom_has_the_presets_as_values():
    for preset, same in (("uniform", "custom(x_basis=True)"), ("sd6(0.5)", "custom(erased=0.5)")):
        one, other = (
            noise.noisy_circuit("steane", m, 0.01, schedule="lockstep") for m in (preset, same)
        )
        assert one == other


@pytest.mark.slow
def test_under_a_bias_xzzx_fails_less_often_than_its_parent():
    sweep = {
        "codes": ["rotated_surface(3)", "xzzx(rotated_surface(3))"],
        "p": 0.004,
        "basis": "both",
    }
    sweep |= {"noise": "custom(bias=1000, x_basis=True, reset=0.1, measure=0.1)"}
    parent, xzzx = homqec.run({"sweep": sweep}, progress=False, workers=1).itertuples()
    assert xzzx.high < 0.8 * parent.low


@pytest.mark.slow
def test_slow_readout_gets_a_circuit_whose_ancillas_are_read_together():
    def layers_with_readouts(measure):
        sections = ERRORS + DURATIONS.replace("0.5 us", measure)
        circuit = noise.noisy_circuit("steane", device('t1 = "4 us"', sections), 0.01, rounds=3)
        return sum(item.name == "M" for item in circuit.flattened())

    assert layers_with_readouts("2 us") <= 4 < layers_with_readouts("10 ns")


def test_an_edited_device_never_adds_to_old_counts():
    sweep = {"codes": ["steane"], "noise": "device(device.toml)", "schedule": "lockstep"}
    config = {"sweep": sweep, "max_shots": 256}
    first = device()
    assert list(homqec.run(config, "out", progress=False, workers=1).p) == [0.01]
    assert device("# A comment.").spec == first.spec
    device(sections=ERRORS.replace("0.005", "0.006"))
    with warnings.catch_warnings(action="ignore"):
        homqec.run(config, "out", progress=False, workers=1)
    table = homqec.read_stats("out")
    assert (table.noise.nunique(), list(table.shots)) == (2, [256, 256])
    with pytest.raises(InputError, match="has been edited"):
        noise.parse(first.spec)
