import json
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim
from devices import b8, device_shots
from support import repetition

from homqec.algebra.fit import constraints
from homqec.experiments.recorded import decoding


def memory(name="surface_code:rotated_memory_z", d=3, rounds=3, p=0.005):
    rates = dict.fromkeys(("after_clifford_depolarization", "before_measure_flip_probability"), p)
    return stim.Circuit.generated(name, distance=d, rounds=rounds, **rates)


def sampled(circuit, shots=2_048):
    return circuit.compile_detector_sampler(seed=0).sample(shots, separate_observables=True)


CIRCUIT = memory()
EVENTS, FLIPS = sampled(CIRCUIT)


@pytest.fixture
def decode(cli):
    def run(events, flips=None, *more, model=CIRCUIT, kind="b8", decoder="matching"):
        name = "a.stim" if isinstance(model, stim.Circuit) else "a.dem"
        model.to_file(name)
        stim.write_shot_data_file(
            data=events, path=f"a.{kind}", format=kind, num_detectors=events.shape[1]
        )
        if flips is not None:
            Path("flips.b8").write_bytes(b8(flips))
            more += "--observables", "flips.b8"
        code, out, errors = cli("decode", name, f"a.{kind}", "--json", "--decoder", decoder, *more)
        assert code == 0, errors
        found = json.loads(out)
        assert all(f"Warning: {misfit}" in errors for misfit in found["misfits"])
        return found | {"said": errors}

    return run


def reversed_in_bytes(bits):
    return np.unpackbits(np.packbits(bits, axis=1), axis=1, bitorder="little").astype(bool)


@pytest.mark.parametrize("kind", ["b8", "01", "r8"])
@pytest.mark.parametrize("flips", [None, FLIPS])
def test_a_wrong_bit_order_is_named_with_and_without_the_true_flips(decode, flips, kind):
    assert decode(EVENTS, flips, kind=kind)["misfits"] == []
    (misfit,) = decode(reversed_in_bytes(EVENTS), flips, kind=kind)["misfits"]
    assert "bitorder='little'" in misfit


def test_flips_before_the_detectors(decode):
    (misfit,) = decode(np.c_[FLIPS, EVENTS], None, "--appended-observables")["misfits"]
    assert "begins with its true flips" in misfit


@pytest.mark.parametrize("kind", ["dets", "hits", "ptb64"])
def test_appended_flips_that_are_not_there(decode, kind):
    (misfit,) = decode(EVENTS[: 25 * 64], None, "--appended-observables", kind=kind)["misfits"]
    assert "leave out --appended-observables" in misfit


def test_inverted_detectors_late_in_a_file(decode, monkeypatch):
    monkeypatch.setattr(decoding, "_MOST_AT_ONCE", 128)
    monkeypatch.setattr("homqec.experiments.recorded.checking.shots_wanted", lambda _: 512)
    inverted = EVENTS ^ np.isin(np.arange(24), (5, 13))
    (misfit,) = decode(np.r_[EVENTS, inverted])["misfits"]
    assert "from about shot 3,585: D5, D13 " in misfit


EIGHT = stim.DetectorErrorModel("".join(repetition(3, 0.03, 2 * i, i) for i in range(8)))
EIGHT_EVENTS, EIGHT_FLIPS, _ = EIGHT.compile_sampler(seed=0).sample(2_048)


@pytest.mark.parametrize(
    ("flips", "cause"),
    [
        (EIGHT_FLIPS ^ (np.arange(8) == 6), "flips of L6 are inverted"),
        (EIGHT_FLIPS[:, ::-1], "flips have the wrong bit order"),
        (np.roll(EIGHT_FLIPS, 1, axis=0), "of other shots"),
    ],
)
def test_true_flips_that_do_not_belong_to_the_shots(decode, flips, cause):
    (misfit,) = decode(EIGHT_EVENTS, flips, model=EIGHT)["misfits"]
    assert cause in misfit


def test_a_mirror_image_shows_only_in_the_failures(decode):
    circuit = memory("repetition_code:memory", 9, 3, 0.02)
    events, flips = sampled(circuit)
    assert decode(reversed_in_bytes(events), model=circuit)["misfits"] == []
    (misfit,) = decode(reversed_in_bytes(events), flips, model=circuit)["misfits"]
    assert "would without decoding. Likely cause: the bit order" in misfit


@pytest.mark.parametrize(("p", "factor"), [(0.005, 3), (0.005, 1 / 3), (0.02, 3), (0.08, 1)])
def test_a_device_is_not_blamed_even_above_its_threshold(decode, p, factor):
    circuit = memory(rounds=5, p=p)
    shots = device_shots(circuit.detector_error_model(), 2_048, 0, factor, spread=3, leakage=0.3)
    for count in (5, 2_048):
        assert decode(*(own[:count] for own in shots), model=circuit)["misfits"] == []


def test_a_long_memory_that_only_the_device_loses_is_not_blamed(decode):
    circuit = memory(d=5, rounds=25, p=0.006)
    events, flips = device_shots(circuit.detector_error_model(), 512, 0, factor=3)
    found = decode(events, flips, model=circuit)
    assert (found["rate"] > 0.4, found["misfits"]) == (True, [])


def test_an_ideal_circuit_is_refused(cli):
    CIRCUIT.without_noise().to_file("a.stim")
    Path("a.b8").write_bytes(b8(EVENTS))
    code, _, errors = cli("decode", "a.stim", "a.b8", "--gaps", "gaps.txt")
    assert (code, "the model has no noise" in errors, Path("gaps.txt").exists()) == (2, True, False)


RING = stim.DetectorErrorModel(
    "error(0.1) D0 D1 L0\nerror(0.1) D1 D2\nerror(0.1) D2 D0\nerror(1) D3\ndetector D4"
)
ALL_SHOTS = (np.arange(32)[:, None] >> np.arange(5) & 1).astype(bool)
IS_EXPLAINED = (ALL_SHOTS[:, :3].sum(axis=1) % 2 == 0) & ALL_SHOTS[:, 3] & ~ALL_SHOTS[:, 4]


@pytest.mark.parametrize("decoder", ["matching", "ensemble"])
def test_shots_that_no_errors_explain_are_counted_and_have_no_gap(decode, decoder):
    found = decode(ALL_SHOTS, None, "--gaps", "gaps.txt", model=RING, decoder=decoder)
    assert found["unexplained"] == 28
    assert "28 of the 32 shots" in found["misfits"][-1]
    assert list(np.loadtxt("gaps.txt") != 0) == list(IS_EXPLAINED)


def test_a_count_that_may_be_short_is_not_given_as_exact(decode, monkeypatch):
    monkeypatch.setattr(constraints, "_MOST_BIT_OPERATIONS", 0)
    model = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\ndetector D4")
    found = decode(ALL_SHOTS, model=model, decoder="ensemble")
    assert (found["unexplained"], found["misfits"][-1][:11]) == (None, "At least 24")


def test_gauge_detectors_are_decoded_as_stim_and_pymatching_do(decode):
    circuit = stim.Circuit("""
        RX 3
        X_ERROR(0.1) 0 1 2
        M 0 1 2 3 3
        DETECTOR rec[-5] rec[-4]
        DETECTOR rec[-4] rec[-3]
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-5]
    """)
    events, flips = sampled(circuit)
    matcher = pymatching.Matching(circuit.detector_error_model(allow_gauge_detectors=True))
    found = decode(events, flips, model=circuit)
    assert found["errors"] == (matcher.decode_batch(events) != flips).sum() > 20
    assert (found["misfits"], "D2, D3 are random" in found["said"]) == ([], True)
