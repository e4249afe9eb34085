import numpy as np
import pytest
import stim
from devices import MISTAKES, b8, device_shots
from hypothesis import given
from hypothesis import strategies as st
from support import all_vectors, matrices

from homqec.algebra.dem import read_folded
from homqec.algebra.fit import constraints, moments
from homqec.algebra.fit.layouts import Layout
from homqec.algebra.fit.misfits import Sample
from homqec.algebra.fit.moments import Moments


def generated(name, d, rounds, p):
    rates = dict.fromkeys(("after_clifford_depolarization", "before_measure_flip_probability"), p)
    return stim.Circuit.generated(name, distance=d, rounds=rounds, **rates).detector_error_model()


COLOUR = generated("color_code:memory_xyz", 5, 8, 0.002)
SURFACE = generated("surface_code:rotated_memory_z", 3, 3, 0.005)
REPETITION = generated("repetition_code:memory", 3, 2, 0.02)


def judge(dem):
    model = Moments.of(read_folded(dem, split=False))

    def misfit(data, packing="b8", flips="none"):
        layout = Layout(dem.num_detectors, dem.num_observables, flips, packing)
        return Sample(model, data, layout, states_width=False).misfit()

    return misfit


def test_moments_are_those_of_stims_shots(monkeypatch):
    monkeypatch.setattr(moments, "_ERRORS_AT_ONCE", 50)
    dem = stim.DetectorErrorModel("error(0.9) D0 D5\nerror(1) D3\nerror(0.5) D7 D8") + SURFACE
    model = Moments.of(read_folded(dem, split=False))
    events = dem.compile_sampler(seed=0).sample(100_000)[0] ^ model.usual
    assert list(np.flatnonzero(model.usual)) == [0, 3, 5]
    assert model.rates == pytest.approx(events.mean(axis=0), abs=0.006)
    correlations = np.corrcoef(events.T)
    assert model.correlations == pytest.approx(correlations[*model.pairs], abs=0.025)
    assert np.abs(correlations[*model.controls]).max() < 0.025


@pytest.mark.parametrize("kind", MISTAKES)
def test_a_mistake_in_a_devices_shots_is_named(kind):
    make, packing, flips, cause = MISTAKES[kind]
    shots = device_shots(COLOUR, 4_096, 0, factor=2, spread=2, leakage=0.2)
    assert cause in judge(COLOUR)(make(*shots), packing, flips)


@pytest.mark.parametrize("dem", [COLOUR, SURFACE, REPETITION])
@pytest.mark.parametrize(
    "device", [(1, 1, 0, 0), (1 / 3, 3, 0, 0), (3, 3, 0.5, 0), (1 / 3, 3, 0.5, 1), (3, 1, 0.5, 1)]
)
def test_a_devices_shots_raise_no_alarm(dem, device):
    misfit, (events, _) = judge(dem), device_shots(dem, 4_096, 1, *device)
    assert [misfit(b8(events[:shots])) for shots in (1, 3, 40, 200, 4_096)] == [None] * 5


@pytest.mark.parametrize("factor", [1 / 30, 30])
def test_another_noise_strength_altogether_is_named(factor):
    dem = generated("surface_code:rotated_memory_z", 3, 3, 0.001)
    assert "another noise strength" in judge(dem)(b8(device_shots(dem, 4_096, 0, factor)[0]))


def test_a_detector_that_never_fires_is_named():
    events = device_shots(SURFACE, 8_192, 0)[0] & (np.arange(24) != 9)
    assert judge(SURFACE)(b8(events)).startswith("D9 never fire")


@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.1, 0.1, 1]), st.sets(st.integers(0, 7), max_size=5)),
        max_size=9,
    ),
    st.sampled_from([2, 100]),
)
def test_constraints_admit_exactly_the_sums_of_errors(errors, at_once):
    lines = [f"error({p}) {' '.join(f'D{i}' for i in fired)}" for p, fired in errors]
    dem = stim.DetectorErrorModel("\n".join([*lines, "error(0.1) L0", "detector D7"]))
    checks, _, chances = matrices(dem)
    checks = checks[:, chances == 0.1]
    possible = {tuple(row) for row in all_vectors(checks.shape[1]) @ checks.T % 2}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(moments, "_ERRORS_AT_ONCE", at_once)
        sets, is_complete = constraints.constraints_of(read_folded(dem, split=False))
    admitted = all_vectors(8)[~(all_vectors(8) @ sets.toarray().T % 2).any(axis=1)]
    assert is_complete
    assert set(map(tuple, admitted)) == possible
