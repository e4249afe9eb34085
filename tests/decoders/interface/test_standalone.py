import ldpc
import numpy as np
import pymatching
import pytest
from scipy import sparse
from support import matrices

from homqec import InputError, codes, decoders, noise
from homqec.algebra.dem import error_model

CHAIN = [[1, 1, 0], [0, 1, 1]]


@pytest.mark.parametrize(
    ("spec", "code"),
    [
        *((spec, "toric(3)") for spec in ("matching", "matching(True)", "auto")),
        *((spec, "steane") for spec in ("bposd", "relay(5, 3)", "ldpc_bposd", "ldpc_bplsd")),
        ("color_matching", "hyperbolic_color(8, 3, 48)"),
    ],
)
@pytest.mark.parametrize("model", ["depolarizing", "phenomenological"])
def test_errors_explain_the_shots_and_agree_with_sinters_interface(spec, code, model):
    circuit = noise.noisy_circuit(code, model, 0.03, detectors="all")
    dem, decoder = error_model(circuit, decompose=True), decoders.parse(spec)
    shots = circuit.compile_detector_sampler(seed=1).sample(100)
    packed = decoder.compile_decoder_for_dem(dem=dem).decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(shots, axis=1, bitorder="little")
    )
    (checks, flips, _), standalone = matrices(dem), decoder.from_dem(dem)
    errors, predicted = standalone.decode(shots), standalone.predict(shots)
    assert np.array_equal(errors @ checks.T % 2, shots)
    assert np.array_equal(errors @ flips.T % 2, predicted)
    assert np.array_equal(np.packbits(predicted, axis=1, bitorder="little"), packed)


def test_a_matrix_is_decoded_as_the_peers_do():
    random, checks = np.random.default_rng(0), codes.toric(6).hz
    priors = random.uniform(0.02, 0.12, checks.shape[1])
    syndromes = (random.random((200, len(priors))) < priors) @ checks.T % 2
    graph = pymatching.Matching.from_check_matrix(checks, weights=np.log(1 / priors - 1))
    ours = decoders.matching().from_matrix(checks, priors).decode(syndromes)
    assert np.array_equal(ours, graph.decode_batch(syndromes))
    options = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.5, "osd_method": "osd_0"}
    peer = ldpc.BpOsdDecoder(checks.copy(), error_channel=list(priors), max_iter=30, **options)
    ours = decoders.bposd(osd_order=0).from_matrix(checks, priors).decode(syndromes)
    assert (ours == [peer.decode(syndrome) for syndrome in syndromes]).all(axis=1).mean() > 0.97


@pytest.mark.parametrize(
    "form", [list, np.array, np.bool, np.float32, sparse.csr_array, sparse.coo_matrix]
)
def test_any_form_of_matrix_and_any_number_of_shots(form):
    decoder = decoders.ensemble.from_matrix(form(CHAIN), 0.1, form([[1, 0, 0]]))
    assert decoder.decode([1, 0]).tolist() == [1, 0, 0]
    assert decoder.predict(form([[1, 0], [0, 0]])).tolist() == [[1], [0]]
    assert decoder.decode(np.zeros((0, 2))).shape == (0, 3)


@pytest.mark.parametrize("decoder", [decoders.ensemble(), decoders.bposd(), decoders.matching()])
def test_every_column_keeps_its_place(decoder):
    """Impossible, empty, repeated and certain columns."""
    checks = [[1, 0, 1, 1, 0, 0], [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 0, 0]]
    standalone = decoder.from_matrix(checks, [0, 0.1, 0.1, 0.1, 1, 0.9])
    assert standalone.decode([1, 1, 0]).tolist() == [0, 0, 1, 0, 1, 1]
    likelier = decoder.from_matrix([[1, 1]], [0.01, 0.2])
    assert likelier.decode([1]).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.from_matrix([[2, 0]], 0.1), "entries must be 0 or 1"),
        (lambda d: d.from_matrix(CHAIN, [0.1, 0.1]), "each of the 3 columns"),
        (lambda d: d.from_matrix(CHAIN, [0.1, np.nan, 0.1]), "from 0 to 1"),
        (lambda d: d.from_matrix(CHAIN, 0.1, [[1, 0]]), "observables has 2 columns"),
        (lambda d: d.from_matrix(CHAIN, 0.1).predict([1, 0]), "no observables"),
        (lambda d: d.from_matrix(CHAIN, 0.1).decode([1, 0, 0]), r"shape \(2,\)"),
        (lambda d: d.from_matrix(CHAIN, 0.1).decode([2, 0]), "modulo 2"),
        (lambda d: d.from_matrix(CHAIN, 0.1).decode("10"), "must be numbers"),
        (lambda d: d.from_dem("error(0.1) D0"), "stim.DetectorErrorModel"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call(decoders.bposd())
