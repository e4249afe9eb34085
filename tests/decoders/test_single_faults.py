"""Through `auto`, a circuit of fault distance 3 survives every single fault."""

import numpy as np
import pytest
import stim
from rewriting import Shots
from support import matrices

from homqec import decoders, noise
from homqec.algebra.dem import error_model

AUTO, CORRELATED = decoders.auto(), decoders.matching(correlated=True)


def single_faults(circuit):
    checks, flips, _ = matrices(error_model(circuit))
    return Shots(error_model(circuit, decompose=True), checks.T.astype(bool), flips.T.astype(bool))


def generated(kind, p, distance=3, rounds=3):
    rates = {"after_clifford_depolarization": p, "before_measure_flip_probability": 2 * p}
    return stim.Circuit.generated(kind, distance=distance, rounds=rounds, **rates)


@pytest.mark.parametrize("p", [1e-4, 3e-3])
@pytest.mark.parametrize("model", ["sd6", "si1000", "phenomenological", "depolarizing"])
@pytest.mark.parametrize(
    "code", ["rotated_surface(3)", "toric(3)", "xzzx(rotated_surface(3))", "khovanov_unlink(2)"]
)
@pytest.mark.slow
def test_our_circuits(code, model, p):
    assert (
        not single_faults(noise.noisy_circuit(code, model, p, detectors="all")).failed(AUTO).any()
    )


@pytest.mark.parametrize("p", [1e-4, 5e-3])
@pytest.mark.parametrize(
    ("kind", "distance"),
    [
        ("repetition_code:memory", 3),
        ("surface_code:rotated_memory_x", 3),
        ("surface_code:rotated_memory_z", 3),
        ("surface_code:unrotated_memory_z", 3),
        ("color_code:memory_xyz", 5),
    ],
)
def test_stims_circuits(kind, distance, p):
    assert not single_faults(generated(kind, p, distance)).failed(AUTO).any()


@pytest.mark.parametrize("rounds", [25, pytest.param(60, marks=pytest.mark.slow)])
def test_long_circuits_on_which_correlations_mislead(rounds):
    faults = single_faults(generated("surface_code:rotated_memory_z", 0.005, rounds=rounds))
    assert faults.failed(CORRELATED).sum() > 50
    assert not faults.failed(AUTO).any()
    assert AUTO.choose(faults.renumbered().dem) != CORRELATED


def test_a_choice_holds_at_the_lower_p_of_its_sweep():
    weak, strong = (
        single_faults(
            noise.noisy_circuit(
                "rotated_surface(3)", "sd6", p, detectors="all", schedule="lockstep"
            )
        )
        for p in (1e-4, 4e-3)
    )
    assert weak.failed(CORRELATED).any()
    assert not strong.failed(CORRELATED).any()
    assert not weak.failed(AUTO.choose(strong.dem)).any()


@pytest.mark.parametrize("kind", ["rotated_memory_x", "rotated_memory_z"])
def test_one_weak_place_in_a_large_model_is_found(kind):
    large = error_model(generated(f"surface_code:{kind}", 0.002, 7, 7), decompose=True).flattened()
    small = error_model(generated(f"surface_code:{kind}", 0.002), decompose=True).flattened()
    both = large + stim.DetectorErrorModel(f"shift_detectors {large.num_detectors}") + small
    assert AUTO.choose(large) == CORRELATED
    assert AUTO.choose(both) != CORRELATED
    assert AUTO.choose(Shots.of(both, 1).renumbered().dem) != CORRELATED


def test_a_split_into_edges_that_another_edge_undercuts():
    dem = stim.DetectorErrorModel("""
        error(0.01) D0 L0 ^ D1
        error(0.001) D0 L0
        error(0.001) D1
        error(0.001) D0 D1
    """)
    faults = Shots(dem, np.array([[True, True]]), np.array([[True]]))
    assert faults.failed(decoders.matching()).all()
    assert not faults.failed(AUTO).any()


def test_matching_stays_where_no_decoder_does_better():
    dem = stim.DetectorErrorModel("""
        error(0.01) D0 ^ D1
        error(0.01) D0
        error(0.01) D1
        error(0.001) D0 L0
        error(0.001) D0 D1
    """)
    assert AUTO.choose(dem) == decoders.matching()


def test_a_fault_whose_halves_flip_other_observables():
    circuit = noise.noisy_circuit(
        "complete_graph(9)",
        "sd6",
        0.001,
        rounds=3,
        basis="both",
        detectors="all",
        schedule="lockstep",
    )
    faults = single_faults(circuit)
    assert not faults.failed(AUTO).any()
    checks, flips, _ = matrices(dem := error_model(circuit))
    light = checks.T[checks.sum(axis=0) == 8]
    decoder = decoders.ensemble().from_dem(dem)
    assert np.array_equal(decoder.decode(light) @ flips.T % 2, decoder.predict(light))
    assert decoders.ensemble().revision(dem) == 1
    # Where the table corrects the search, the gap is that of the table's answer.
    assert decoder.predict_with_gaps(light)[1].min() > 0
