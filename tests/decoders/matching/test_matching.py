import warnings

import pymatching
import pytest
import stim
from decoding import failures, predictions, sampled

from homqec import InputError, decoders, noise
from homqec.algebra.dem import error_model


@pytest.mark.parametrize("correlated", [False, True])
def test_matching_is_pymatchings(correlated):
    circuit = noise.noisy_circuit(
        "rotated_surface(5)", "sd6", 0.005, detectors="all", schedule="lockstep"
    )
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


def test_matching_says_when_it_ignores_a_flag():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1")
    flagged = dem + stim.DetectorErrorModel("error(0.01) D0 D1 ^ D2")
    with pytest.warns(UserWarning, match="ignores 1 detector.*D2"):
        decoders.matching().from_dem(flagged)
    with warnings.catch_warnings(action="error"):
        decoders.matching().from_dem(dem)
