import re

import numpy as np
import pytest
import stim
from support import matrices, run

from homqec import InputError, decoders, noise
from homqec.algebra.dem import error_model, read_folded
from homqec.decoders.windows.timeline import timelines

COLOUR = "hyperbolic_color(ell=4, m=5, n=120)"


def surface(rounds, p=0.004):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_z",
        distance=3,
        rounds=rounds,
        after_clifford_depolarization=p,
        before_measure_flip_probability=p,
    )


def failures(spec, circuit, shots, change=lambda dem: dem):
    decoder = decoders.parse(spec)
    dem = change(error_model(circuit, decompose=decoder.wants_decomposition))
    sampler = circuit.compile_detector_sampler(seed=3)
    syndromes, truth = sampler.sample(shots, separate_observables=True, bit_packed=True)
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
    return int((predicted != truth).any(axis=1).sum())


def without_coordinates(dem):
    return stim.DetectorErrorModel(re.sub(r"(detectors?)\([^)]*\)", r"\1", str(dem)))


@pytest.mark.parametrize("inner", ["matching", "matching(True)", "bposd", "ensemble"])
def test_windows_fail_about_as_often_as_the_whole(inner):
    circuit = surface(24)
    whole = failures(inner, circuit, 1500)
    assert 40 < whole < 250
    assert failures(f"windowed({inner}, window=8, commit=4)", circuit, 1500) <= 1.2 * whole


def test_windows_without_overlap_fail_far_more():
    circuit = surface(24)
    with pytest.warns(UserWarning, match="too short"):
        blind = failures("windowed(matching, window=1, commit=1)", circuit, 1500)
    assert blind > 1.5 * failures("matching", circuit, 1500)


def test_colour_matching_in_windows():
    circuit = noise.noisy_circuit(COLOUR, "phenomenological", 0.012, rounds=16)
    whole = failures("color_matching", circuit, 600)
    assert 20 < failures("windowed(color_matching, 8, 4)", circuit, 600) <= 1.2 * whole


@pytest.mark.parametrize("flat", [False, True])
def test_rounds_are_found_without_coordinates(flat):
    def change(dem):
        return without_coordinates(dem.flattened() if flat else dem)

    circuit = surface(30)
    dem = change(circuit.detector_error_model())
    assert next(timelines(dem, read_folded(dem, split=False))).rounds in (30, 31)
    windowed = failures("windowed(matching, 8, 4)", circuit, 1000, change)
    assert windowed <= 1.1 * failures("matching", circuit, 1000)


def test_rounds_are_found_in_shuffled_detectors():
    checks, flips, chances = matrices(surface(30).detector_error_model())
    random = np.random.default_rng(0)
    checks, errors = random.permutation(checks), random.random((600, len(chances))) < chances
    syndromes, truth = errors @ checks.T % 2, errors @ flips.T % 2
    whole, windowed = (
        (decoder.from_matrix(checks, chances, flips).predict(syndromes) != truth).sum()
        for decoder in (decoders.bposd(), decoders.windowed("bposd", 8, 4))
    )
    assert 15 < windowed <= 1.25 * whole


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec", ["ensemble(clusters=True)", "ensemble(0, clusters=True)", "bposd(clusters=True)"]
)
def test_clusters_explain_the_syndrome_whatever_the_batch(spec):
    circuit = noise.noisy_circuit("khovanov_unlink(2)", "sd6", 0.004, rounds=12, detectors="all")
    dem = circuit.detector_error_model()
    syndromes, decoder = circuit.compile_detector_sampler(seed=1).sample(60), decoders.parse(spec)
    standalone = decoder.from_dem(dem)
    errors = standalone.decode(syndromes)
    assert np.array_equal(errors @ matrices(dem)[0].T % 2, syndromes)
    assert np.array_equal(standalone.decode(syndromes[::-7]), errors[::-7])


def test_clusters_fail_about_as_often_as_the_whole():
    circuit = noise.noisy_circuit("khovanov_unlink(2)", "sd6", 0.002, rounds=20, detectors="all")
    whole = failures("ensemble(clusters=False)", circuit, 1000)
    assert 50 < failures("ensemble(clusters=True)", circuit, 1000) <= 1.2 * whole


def test_auto_takes_windows_on_a_long_memory_and_records_them():
    sweep = {"codes": ["khovanov_unlink(2)"], "noise": "sd6", "p": [0.001], "rounds": 150}
    (decoder,) = run(sweep=sweep, max_shots=64).decoder
    assert re.fullmatch(r"windowed\(decoder=ensemble\(.*\), window=\d+, commit=\d+\)", decoder)
    assert decoders.parse(decoder).spec == decoder


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("windowed(bposd, window=3, commit=4)", "more rounds than the window"),
        ("windowed(windowed)", "one of homqec's decoders"),
        ("windowed(bposd, window=0)", "window"),
    ],
)
def test_bad_windows_are_named(spec, cause):
    with pytest.raises(InputError, match=cause):
        decoders.parse(spec)
