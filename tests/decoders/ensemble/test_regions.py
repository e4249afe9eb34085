"""Above 2,000 detectors the ensemble works on regions, and must be no worse a decoder for it."""

import numpy as np
import pytest
from decoding import predictions, sampled

from homqec import decoders, noise
from homqec.algebra.dem import error_model

GROSS = "bivariate_bicycle(12, 6, 'x^3+y+y^2', 'y^3+x+x^2')"


def memory(rounds, p):
    return noise.noisy_circuit(
        GROSS, "sd6", p, rounds=rounds, basis="both", detectors="all", schedule="lockstep"
    )


@pytest.mark.slow
def test_the_whole_model_mends_few_of_their_failures():
    circuit = memory(15, 0.0045)
    dem, (shots, truth) = error_model(circuit), sampled(circuit, 800)
    wrong = (predictions("auto", dem, shots) != truth).any(axis=1)
    whole = predictions("ensemble(clusters=False)", dem, shots[wrong])
    assert 8 <= wrong.sum() <= 28
    assert np.mean((whole != truth[wrong]).any(axis=1)) > 0.5


def test_counts_of_large_models_have_a_revision_of_their_own():
    small, large = (error_model(memory(rounds, 0.001)) for rounds in (2, 15))
    assert [decoders.ensemble().revision(dem) for dem in (small, large)] == [0, 1]
    assert decoders.ensemble(clusters=True).revision(small) == 1
    assert decoders.ensemble(clusters=False).revision(large) == 0
