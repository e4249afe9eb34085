import ldpc
import numpy as np
from decoding import corrections, failures, random_problem
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from homqec import noise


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


def test_bp_decoders_on_a_circuit():
    circuit = noise.noisy_circuit("khovanov_unlink(2)", "sd6", 0.003, rounds=3, schedule="coloring")
    specs = ("ldpc_bposd", "bposd", "relay", "auto", "ldpc_bplsd")
    peer, ours, relay, auto, lsd = failures(circuit, 1500, *specs)
    assert peer > 100
    assert abs(ours - peer) <= 0.05 * peer
    assert max(relay, auto) <= 1.05 * peer
    assert lsd <= 1.5 * peer
