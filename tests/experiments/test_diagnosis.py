import json

import numpy as np
import pytest
import stim
from support import all_vectors

import homqec
from homqec import InputError, codes, decoders, noise


def test_the_share_is_the_one_that_listing_every_error_gives():
    code, p, errors = codes.steane(), 0.05, all_vectors(7)
    checks, logicals, sizes = code.hz.toarray(), code.lz.toarray(), errors.sum(axis=1)
    syndromes, flips = errors @ checks.T % 2, errors @ logicals.T % 2
    answers = decoders.bposd().from_matrix(checks, p, logicals).decode(syndromes)
    failed = (answers @ logicals.T % 2 != flips)[:, 0]
    effects = np.hstack([syndromes, flips])
    least = np.array([sizes[(effects == effect).all(axis=1)].min() for effect in effects])
    chances = p**sizes * (1 - p) ** (7 - sizes)
    share = chances[failed & (least < answers.sum(axis=1))].sum() / chances[failed].sum()
    found = homqec.diagnose(code, "bit_flip", p, decoder="bposd", shots=40_000)
    assert 0.3 < found["low"] < share < found["high"] < found["low"] + 0.04
    assert found["failures"] / 40_000 == pytest.approx(chances[failed].sum(), rel=0.06)


def test_an_exact_decoder_is_never_blamed():
    found = homqec.diagnose("toric(6)", "bit_flip", 0.09, shots=2000)
    assert found["failures"] > 200
    assert (found["decoder_failures"], found["low"]) == (0, 0)


def test_ignoring_correlations_is_the_decoders_fault(cli):
    noise.noisy_circuit("toric(6)", "depolarizing", 0.1, basis="both").to_file("a.stim")
    code, out, _ = cli("diagnose", "a.stim", "--decoder", "matching", "--shots", 1000, "--json")
    assert (code, json.loads(out)["low"] > 0.5) == (0, True)
    assert "lower bound" in cli("diagnose", "a.stim", "--shots", 300)[1]


def test_disjoint_noise_is_sampled_from_the_circuit():
    lines = "HERALDED_ERASE(0.5) 0\nDETECTOR rec[-1]\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    stim.Circuit(lines).to_file("erased.stim")
    with pytest.warns(UserWarning, match="disjoint"):
        found = homqec.diagnose("erased.stim", shots=4000)
    assert (found["failures"], found["decoder_failures"]) == (pytest.approx(1000, rel=0.1), 0)


def test_no_failure_gives_no_share(cli):
    found = homqec.diagnose("steane", "bit_flip", 0, shots=10)
    assert (found["failures"], found["low"], found["high"]) == (0, 0, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["steane"], "needs noise and p"), (["a.stim", None, 0.1], "leave out p")],
)
def test_missing_and_needless_noise_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        homqec.diagnose(*arguments)
