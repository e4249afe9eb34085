"""Heralds are found from the errors, and weigh what the model says."""

import itertools
import re
import warnings
from functools import cache

import numpy as np
import pytest
import stim

import homqec
from homqec import InputError, codes, decoders, noise
from homqec.algebra.dem import error_model, read_errors
from homqec.algebra.heralds import heralds_of
from homqec.decoders.erasure.announced import tagged_heralds

GENERAL = ["auto", "ensemble", "bposd", "relay", "ldpc_bposd", "ldpc_bplsd"]


def predictions(spec, dem, fired):
    compiled = decoders.parse(spec).compile_decoder_for_dem(dem=dem)
    packed = np.packbits(fired, axis=1, bitorder="little")
    found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    return np.unpackbits(found, axis=1, count=dem.num_observables, bitorder="little")


def missed_single_faults(spec, dem):
    faults = read_errors(dem).merged()[0]
    found = predictions(spec, dem, faults.detectors.toarray())
    return int((found != faults.observables.toarray()).any(axis=1).sum())


def surface(channel, distance=3, p=1e-4, after="CX"):
    """Stim's memory, with a heralded channel on each qubit of each gate, and no tags."""
    plain = stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=distance,
        rounds=distance,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )
    lines, places, total = [], [], 0

    def moved(record):
        return f"rec[{places[int(record[1])] - total}"

    for item in plain.flattened():
        lines.append(re.sub(r"rec\[(-\d+)", moved, str(item)))
        places += range(total, total := total + item.num_measurements)
        for target in item.targets_copy() if item.name == after else ():
            lines += [f"{channel} {target.value}", "DETECTOR rec[-1]"]
            total += 1
    return stim.Circuit("\n".join(lines))


@cache
def erased(code, share, detectors="all"):
    return noise.noisy_circuit(code, f"sd6(erased={share})", 0.001, rounds=2, detectors=detectors)


def colour_circuit(share):
    """Steane's code, with perfect checks of both kinds after a layer of noisy gates."""
    code = codes.steane()
    sides = (("X", code.hx), ("Z", code.hz), ("Z", code.lz))
    rows = [(pauli, np.flatnonzero(row)) for pauli, h in sides for row in h.toarray()]
    measure = "MPP[noiseless] " + " ".join("*".join(f"{p}{q}" for q in row) for p, row in rows)
    spares = " ".join(f"{qubit} {qubit + 7}" for qubit in range(7))
    lines = ["R[noiseless] " + " ".join(map(str, range(14))), measure, f"CZ {spares}", measure]
    lines += [f"DETECTOR rec[{i - 7}] rec[{i - 14}]" for i in range(6)]
    circuit = stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))
    return noise.sd6(erased=share).apply(circuit, 0.001)


@pytest.mark.parametrize("share", [1, 0.5])
@pytest.mark.parametrize("spec", [*GENERAL[:4], "matching"])
@pytest.mark.parametrize("detectors", ["all", "basis"])
def test_every_single_fault_of_a_surface_code_is_corrected(spec, share, detectors):
    dem = error_model(erased("rotated_surface(3)", share, detectors), decompose=True)
    assert missed_single_faults(spec, dem) == 0


@pytest.mark.parametrize("share", [1, 0.5])
@pytest.mark.parametrize("spec", GENERAL)
def test_every_single_fault_of_a_colour_code_is_corrected(spec, share):
    dem = error_model(colour_circuit(share))
    assert len(heralds_of(dem)) == 7
    assert missed_single_faults(spec, dem) == 0


@pytest.mark.parametrize("decompose", [False, True])
@pytest.mark.parametrize("spec", ["auto", "matching"])
@pytest.mark.parametrize(
    "cases", ["0.01, 0, 0, 0.01", "0, 0, 0.01, 0", "0.001, 0.002, 0.003, 0.004"]
)
def test_every_single_fault_is_corrected_under_biased_heralds(cases, spec, decompose):
    dem = error_model(surface(f"HERALDED_PAULI_CHANNEL_1({cases})"), decompose=decompose)
    assert missed_single_faults(spec, dem) == 0


@pytest.mark.parametrize("decompose", [False, True])
@pytest.mark.parametrize("spec", ["auto", "matching", "matching(correlated=True)", "bposd"])
def test_untagged_erasures_help_at_distance_three(spec, decompose):
    circuit = surface("HERALDED_ERASE(0.02)")
    fired, truth = circuit.compile_detector_sampler(seed=1).sample(4000, separate_observables=True)
    dem = error_model(circuit, decompose=decompose)
    assert len(heralds_of(dem)) == 144
    # Without the heralds' evidence about 350 fail, and 80 on sides that cut errors in two.
    assert (predictions(spec, dem, fired) != truth).sum() < 25


@pytest.mark.parametrize("spec", ["auto", "matching", "bposd"])
@pytest.mark.parametrize(
    "channel", ["HERALDED_ERASE(0.02)", "HERALDED_PAULI_CHANNEL_1(0.05, 0.002, 0.002, 0.002)", None]
)
def test_tags_change_no_prediction(spec, channel):
    circuit = surface(channel, p=0.004, after=channel and "MR")
    fired, text = circuit.compile_detector_sampler(seed=1).sample(150), str(circuit)
    texts = [
        text,
        text.replace("DETECTOR rec", "DETECTOR[herald] rec"),
        text.replace("DETECTOR rec", "DETECTOR[Herald] rec"),
        text.replace("DETECTOR(2", "DETECTOR[herald](2"),
    ]
    plain, *tagged = (
        predictions(spec, error_model(stim.Circuit(text), decompose=True), fired) for text in texts
    )
    assert all(np.array_equal(plain, found) for found in tagged)


# The probabilities of a herald without and with a flip, of another flip, and of a misread herald.
CHANNELS = {
    "erasure": (0.1, 0.1, 0.003, 0),
    "false alarms": (0.2, 0.004, 0.02, 0),
    "missed erasures": (0.03, 0.03, 0.05, 0),
    "misread heralds": (0.03, 0.03, 0.0001, 0.05),
    "mostly flips": (0.02, 0.1, 0.01, 0),
    "always flips": (0, 0.1, 0.01, 0),
    "no other noise": (0.05, 0.03, 0, 0),
}


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("spec", ["ensemble", "matching", "bposd"])
def test_heralds_weigh_what_the_model_says(spec, channel, copies):
    """Against the best answer to every pattern of heralds and flips on a repetition code."""
    quiet, flip, unseen, misread = CHANNELS[channel]
    qubits = "0 1 2 3 4"
    lines = [
        f"MPAD({misread}) 0 0 0 0 0",
        f"HERALDED_PAULI_CHANNEL_1({quiet}, {flip}, 0, 0) {qubits}",
    ]
    lines += [f"X_ERROR({unseen}) {qubits}", f"M {qubits}", "OBSERVABLE_INCLUDE(0) rec[-1]"]
    lines += [f"DETECTOR rec[{qubit - 10}] rec[{qubit - 15}]" for qubit in range(5)] * copies
    lines += [f"DETECTOR rec[{qubit - 5}] rec[{qubit - 4}]" for qubit in range(4)]
    dem = error_model(stim.Circuit("\n".join(lines)), decompose=True)
    assert heralds_of(dem).tolist() == list(range(5 * copies))

    table = np.array([[1 - quiet - flip, 0], [quiet, flip]])
    table = table * (1 - unseen) + table[:, ::-1] * unseen
    table = table * (1 - misread) + table[::-1] * misread
    heralds, flips = np.hsplit(np.array(list(itertools.product((0, 1), repeat=10))), 2)
    chances, opposite = (table[heralds, bits].prod(axis=1) for bits in (flips, 1 - flips))
    fired = np.hstack([*[heralds] * copies, flips[:, 1:] ^ flips[:, :-1]]).astype(np.uint8)
    wrong = predictions(spec, dem, fired)[:, 0] != flips[:, -1]
    assert chances[wrong].sum() <= 1.05 * np.minimum(chances, opposite).sum() / 2


@pytest.mark.parametrize("spec", ["auto", "matching"])
def test_two_qubits_may_share_a_herald(spec):
    qubits = " ".join(map(str, range(10)))
    lines = [f"HERALDED_ERASE(0.2) {qubits}", f"X_ERROR(0.003) {qubits}", f"M {qubits}"]
    lines += [f"DETECTOR rec[{qubit - 20}] rec[{qubit - 15}]" for qubit in range(5)]
    lines += [f"DETECTOR rec[{qubit - 10}] rec[{qubit - 9}]" for qubit in range(9)]
    circuit = stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))
    dem = error_model(circuit, decompose=True)
    assert heralds_of(dem).tolist() == list(range(5))
    assert missed_single_faults(spec, dem) == 0


@pytest.mark.parametrize("spec", ["auto", "matching"])
def test_one_erasure_is_corrected_at_distance_two(spec):
    dem = error_model(noise.noisy_circuit("rotated_surface(2)", "erasure", 0.2), decompose=True)
    assert missed_single_faults(spec, dem) == 0


def test_a_model_of_erasures_alone_may_hide_its_heralds():
    """Sampled as a model, two errors of a herald can cancel it."""
    dem = error_model(noise.noisy_circuit("toric(5)", "erasure", 0.1))
    faults = read_errors(dem)
    fired, flips = faults.detectors.toarray(), faults.observables.toarray()
    fired[:, heralds_of(dem)] = 0
    first, second = np.random.default_rng(0).integers(len(fired), size=(2, 300))
    for spec in ("auto", "matching"):
        found = predictions(spec, dem, fired[first] ^ fired[second])
        assert np.array_equal(found, flips[first] ^ flips[second])


@pytest.mark.parametrize(
    "model", ["bit_flip", "depolarizing", "biased(eta=10)", "phenomenological"]
)
@pytest.mark.parametrize("code", ["steane", "rotated_surface(3)", "rotated_surface(5)", "toric(2)"])
def test_corners_and_boundaries_are_no_heralds(code, model):
    for detectors in ("all", "basis"):
        dem = error_model(noise.noisy_circuit(code, model, 0.01, detectors=detectors))
        assert not len(heralds_of(dem))
        assert decoders.matching().revision(dem) == decoders.bposd().revision(dem) == 0


@pytest.mark.filterwarnings("ignore:The circuit uses")
@pytest.mark.parametrize("rounds", [1, 3])
@pytest.mark.parametrize("bases", ["X", "XZ"])
@pytest.mark.parametrize("model", ["sd6", "custom(idle=0, one_qubit=0, measure=0, reset=0)"])
def test_flags_are_no_heralds(model, bases, rounds):
    """Steane's code, with a flag on each check."""
    supports = [np.flatnonzero(row) for row in codes.steane().hx.toarray()]
    lines = ["R 0 1 2 3 4 5 6"]
    for turn, basis, (a, b, c, d) in itertools.product(range(rounds), bases, supports):
        pairs = [(7, qubit)[:: 1 if basis == "X" else -1] for qubit in (a, 8, b, c, 8, d)]
        other = "Z" if basis == "X" else "X"
        lines += [f"R{basis} 7", f"R{other} 8", *(f"CX {one} {two}" for one, two in pairs)]
        lines += [f"M{basis} 7", f"M{other} 8", "DETECTOR rec[-1]"]
        if basis == "Z":
            lines.append("DETECTOR rec[-2] rec[-14]" if turn else "DETECTOR rec[-2]")
    lines.append("M 0 1 2 3 4 5 6")
    for check, support in enumerate(supports):
        earlier = [2 * check - 13] if "Z" in bases else []
        lines.append("DETECTOR " + " ".join(f"rec[{i}]" for i in [*support - 7, *earlier]))
    lines.append("OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[{q - 7}]" for q in range(7)))
    circuit = noise.parse(model).apply(stim.Circuit("\n".join(lines)), 0.001)
    assert not len(heralds_of(error_model(circuit)))


def test_sides_keep_errors_whole_that_flip_other_observables_than_their_halves():
    """Each detector has a boundary edge, as at distance 3, and those of the first are rare."""
    lines = []
    for a, b in ((2 * copy, 2 * copy + 1) for copy in range(20)):
        lines += [f"error(1e-6) D{a} L0", f"error(0.1) D{a} D{b}", f"error(0.1) D{b}"]
        lines += [f"error(0.01) D{a} D{a + 2} L0", f"error(0.01) D{b} D{b + 2}"]
    dem = stim.DetectorErrorModel("\n".join(lines))
    fired = np.random.default_rng(0).random((300, dem.num_detectors)) < 0.03
    assert np.array_equal(predictions("ensemble", dem, fired), predictions("matching", dem, fired))


def test_revisions_rise_where_answers_differ_from_those_by_tags():
    alone = error_model(noise.noisy_circuit("toric(3)", "erasure", 0.1))
    mixed = error_model(erased("rotated_surface(3)", 0.5))
    plain = error_model(noise.noisy_circuit("rotated_surface(5)", "depolarizing", 0.1))
    mistagged = plain + stim.DetectorErrorModel("detector[herald] D0")
    assert np.array_equal(tagged_heralds(mixed), heralds_of(mixed))
    models = alone, alone.without_tags(), mixed, plain, mistagged
    assert [decoders.ensemble().revision(dem) for dem in models] == [0, 1, 1, 0, 1]
    assert [decoders.bposd().revision(dem) for dem in models] == [0, 1, 1, 0, 0]
    assert [decoders.matching().revision(dem) for dem in models] == [1, 1, 1, 0, 1]


def test_matching_in_windows_keeps_the_heralds():
    circuit = noise.noisy_circuit("rotated_surface(3)", "sd6(erased=1)", 0.002, rounds=12)
    dem, fired = error_model(circuit), circuit.compile_detector_sampler(seed=1).sample(100)
    with pytest.warns(UserWarning, match="decoded whole"):
        found = predictions("windowed(matching, 8, 2)", dem, fired)
    assert np.array_equal(found, predictions("matching", dem, fired))


def test_rare_events_are_refused_only_where_the_model_misleads():
    surface("HERALDED_ERASE(0.05)").to_file("erased.stim")
    with pytest.raises(InputError, match="heralded erasure"):
        homqec.rare("erased.stim", workers=1)
    surface("HERALDED_ERASE(0.001)", p=0.002, after="MR").to_file("faint.stim")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = homqec.rare("faint.stim", shots=500, method="strata", workers=1)
    assert len(found) == 1
    assert any("disjoint" in str(warning.message) for warning in caught)
