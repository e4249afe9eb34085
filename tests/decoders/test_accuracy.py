import hashlib
import os
import subprocess
import sys
from pathlib import Path

import ldpc
import numpy as np
import pymatching
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from homqec import InputError, decoders, noise
from homqec.algebra.dem import error_model


def predictions(spec, dem, shots):
    compiled = decoders.parse(spec).compile_decoder_for_dem(dem=dem)
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)


def sampled(circuit, count):
    sampler = circuit.compile_detector_sampler(seed=1)
    return sampler.sample(count, separate_observables=True, bit_packed=True)


def failures(circuit, count, *specs):
    shots, truth = sampled(circuit, count)
    models = (error_model(circuit, decompose=spec.startswith("matching")) for spec in specs)
    return [
        int((predictions(spec, dem, shots) != truth).any(axis=1).sum())
        for spec, dem in zip(specs, models, strict=True)
    ]


def random_problem(seed, count=60):
    """A model with an observable for each error, so that predictions are whole corrections."""
    random = np.random.default_rng(seed)
    columns = sorted({tuple(sorted(random.choice(24, 3, replace=False))) for _ in range(70)})
    rates = random.uniform(0.02, 0.12, len(columns))
    lines = (
        f"error({p}) {' '.join(f'D{d}' for d in column)} L{e}"
        for e, (p, column) in enumerate(zip(rates, columns, strict=True))
    )
    checks = np.array([np.isin(np.arange(24), column) for column in columns], dtype=np.uint8).T
    syndromes = (random.random((count, len(rates))) < rates) @ checks.T % 2
    return stim.DetectorErrorModel("\n".join([*lines, "detector D23"])), checks, rates, syndromes


def corrections(spec, dem, syndromes):
    packed = predictions(spec, dem, np.packbits(syndromes, axis=1, bitorder="little"))
    return np.unpackbits(packed, axis=1, count=dem.num_observables, bitorder="little")


@given(st.integers(0, 999), st.sampled_from([0, 1, 7, 20]), st.sampled_from([0, 0.625, 0.9]))
def test_bposd_gives_ldpcs_corrections(seed, order, scaling):
    dem, checks, rates, syndromes = random_problem(seed)
    peer = ldpc.BpOsdDecoder(
        sparse.csr_matrix(checks),
        error_channel=rates.tolist(),
        max_iter=6,
        bp_method="minimum_sum",
        ms_scaling_factor=float(scaling),
        osd_method="osd_cs" if order else "osd_0",
        osd_order=order,
    )
    theirs = np.array([peer.decode(syndrome) for syndrome in syndromes])
    ours = corrections(f"bposd(6, {scaling}, {order})", dem, syndromes)
    # Beliefs that tie may round differently in single precision. ldpc's sweep also weighs an error
    # by log(1/p), where the likelihood is log((1 - p)/p).
    assert (ours == theirs).all(axis=1).mean() >= 0.9


@given(
    st.integers(0, 999),
    st.sampled_from(
        ["bposd", "bposd(3, 1, 0, layered)", "relay(legs=5)", "relay(2, 1, 2)", "ensemble"]
    ),
)
def test_an_answer_explains_its_syndrome_and_ignores_its_neighbours(seed, spec):
    dem, checks, _, syndromes = random_problem(seed)
    together = corrections(spec, dem, syndromes)
    assert np.array_equal(together @ checks.T % 2, syndromes)
    for part in (slice(7, 8), slice(None, None, -3)):
        assert np.array_equal(corrections(spec, dem, syndromes[part]), together[part])


def digest(specs):
    dem, _, _, syndromes = random_problem(0, count=500)
    answers = [corrections(spec, dem, syndromes) for spec in specs]
    return hashlib.sha256(np.array(answers).tobytes()).hexdigest()


@pytest.mark.parametrize(
    "specs", [["bposd", "relay"], pytest.param(["ensemble"], marks=pytest.mark.slow)]
)
def test_a_processor_without_wide_vectors_gives_the_same_answers(specs):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    program = f"import runpy; print(runpy.run_path({__file__!r})['digest']({specs}))"
    printed = subprocess.check_output([sys.executable, "-c", program], env=os.environ | generic)
    assert printed.decode().strip() == digest(specs)


def test_bp_decoders_on_a_circuit():
    circuit = noise.noisy_circuit("khovanov_unlink(2)", "sd6", 0.003, rounds=3, schedule="coloring")
    specs = ("ldpc_bposd", "bposd", "relay", "auto", "ldpc_bplsd")
    peer, ours, relay, auto, lsd = failures(circuit, 1500, *specs)
    assert peer > 100
    assert abs(ours - peer) <= 0.05 * peer
    assert max(relay, auto) <= 1.05 * peer
    assert lsd <= 1.5 * peer


@pytest.mark.parametrize("correlated", [False, True])
def test_matching_is_pymatchings(correlated):
    circuit = noise.noisy_circuit("rotated_surface(5)", "sd6", 0.005, detectors="all")
    dem, (shots, _) = error_model(circuit, decompose=True), sampled(circuit, 2000)
    graph = pymatching.Matching.from_detector_error_model(dem, enable_correlations=correlated)
    expected = graph.decode_batch(shots, bit_packed_shots=True, enable_correlations=correlated)
    assert (predictions(f"matching({correlated})", dem, shots) == expected).mean() > 0.998


def test_correlations_help_under_depolarizing_noise():
    circuit = noise.noisy_circuit("toric(8)", "depolarizing", 0.1, basis="both")
    plain, correlated = failures(circuit, 4000, "matching", "matching(correlated=True)")
    assert correlated < 0.7 * plain


@pytest.mark.parametrize(
    ("model", "p", "basis"),
    [("bit_flip", 0.03, "z"), ("depolarizing", 0.03, "both"), ("phenomenological", 0.015, "x")],
)
def test_color_matching_is_near_bposd(model, p, basis):
    rounds = 3 if model == "phenomenological" else 1
    circuit = noise.noisy_circuit(
        "hyperbolic_color(4, 5, 120)", model, p, basis=basis, rounds=rounds
    )
    matched, believed = failures(circuit, 2000, "color_matching", "bposd")
    assert 10 < matched < 400
    assert matched < (4 if basis == "both" else 1.5) * believed


def test_color_matching_refuses_other_codes():
    with pytest.raises(InputError, match="bposd"):
        failures(noise.noisy_circuit("toric(3)", "bit_flip", 0.1), 1, "color_matching")


def test_sinter_collect_takes_the_decoders():
    import sinter

    noise.noisy_circuit("toric(3)", "sd6", 0.004).to_file("a.stim")
    names = ["pymatching", "homqec-bposd", "homqec-relay", "homqec-auto", "homqec-ensemble"]
    options = (
        "collect --circuits a.stim --custom_decoders_module_function homqec:sinter_decoders "
        "--max_shots 2000 --max_errors 2000 --processes 1 --save_resume_filepath a.csv --decoders"
    )
    sinter_program = Path(sys.executable).with_name("sinter")
    subprocess.run([sinter_program, *options.split(), *names], check=True, capture_output=True)
    errors = {stats.decoder: stats.errors for stats in sinter.read_stats_from_csv_files("a.csv")}
    assert set(errors) == set(names)
    assert 0 < max(errors.values()) < 3 * min(errors.values())
