import numpy as np
import pytest
import stim

from homqec.algebra import dem
from homqec.algebra.dem.periods import error_spans, find_period


def period(rounds, *, exact):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=8, rounds=rounds, after_clifford_depolarization=0.01
    )
    fired = dem.read_errors(circuit.detector_error_model()).detectors.toarray() > 0
    count = fired.shape[1]
    firsts, lasts = fired.argmax(axis=1), count - 1 - fired[:, ::-1].argmax(axis=1)
    return find_period(*error_spans(firsts, lasts, count), count, exact=exact)


@pytest.mark.parametrize(
    ("rounds", "exact", "expected"), [(12, True, 7), (12, False, 7), (3, True, 0), (3, False, 7)]
)
def test_a_round_has_a_detector_for_each_check(rounds, exact, expected):
    assert period(rounds, exact=exact) == expected


@pytest.mark.parametrize("exact", [True, False])
def test_random_errors_have_no_period(exact):
    ends = np.sort(np.random.default_rng(0).integers(200, size=(2, 2_000)), axis=0)
    assert find_period(*error_spans(*ends, 200), 200, exact=exact) == 0
