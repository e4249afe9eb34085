import numpy as np
import pytest
import stim
from support import all_vectors

import homqec
from homqec import decoders, noise
from homqec.algebra.dem import error_model

PLAIN, CORRELATED, ENSEMBLE = decoders.matching(), decoders.matching(True), decoders.ensemble()


def chosen(circuit):
    return decoders.auto().choose(error_model(circuit, decompose=True))


@pytest.mark.parametrize(
    ("code", "model", "detectors", "expected"),
    [
        ("toric(4)", "sd6", "basis", PLAIN),
        ("rotated_surface(5)", "sd6", "basis", PLAIN),
        ("toric(4)", "phenomenological", "all", PLAIN),
        ("toric(4)", "sd6", "all", CORRELATED),
        ("rotated_surface(3)", "si1000", "all", ENSEMBLE),
        ("rotated_surface(4)", "si1000", "all", CORRELATED),
        ("rotated_surface(5)", "depolarizing", "all", CORRELATED),
        ("planar_disc(1, 3)", "sd6", "all", CORRELATED),
        ("steane", "bit_flip", "basis", ENSEMBLE),
        ("khovanov_unlink(2)", "bit_flip", "basis", ENSEMBLE),
        ("hyperbolic_color(8, 3, 48)", "depolarizing", "all", ENSEMBLE),
    ],
)
def test_what_auto_chooses(code, model, detectors, expected):
    assert (
        chosen(noise.noisy_circuit(code, model, 0.001, detectors=detectors, schedule="lockstep"))
        == expected
    )


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("repetition_code:memory", PLAIN),
        ("surface_code:rotated_memory_x", CORRELATED),
        ("surface_code:unrotated_memory_z", CORRELATED),
        ("color_code:memory_xyz", ENSEMBLE),
    ],
)
def test_stims_own_circuits(kind, expected):
    rates = {"after_clifford_depolarization": 0.001, "before_measure_flip_probability": 0.001}
    assert chosen(stim.Circuit.generated(kind, distance=5, rounds=4, **rates)) == expected


def test_a_split_that_changes_the_observables_is_no_graph():
    model = stim.DetectorErrorModel("error(0.1) D0 ^ D1 L0\nerror(0.01) D0\nerror(0.01) D1")
    assert decoders.auto().from_dem(model).predict([[0, 1], [1, 1]]).tolist() == [[0], [1]]


def sampled(circuit, shots):
    circuit.to_file("a.stim")
    config = {"sweep": {"circuits": ["a.stim"]}, "max_shots": shots, "max_errors": shots}
    return homqec.run(config, workers=1, progress=False).iloc[0]


def test_the_steane_code_is_decoded_as_well_as_it_can_be():
    circuit = noise.noisy_circuit("steane", "bit_flip", 0.02)
    code, errors = homqec.codes.steane(), all_vectors(7)
    chances = 0.02 ** errors.sum(axis=1) * 0.98 ** (7 - errors.sum(axis=1))
    by_effect = np.zeros((8, 2))
    np.add.at(
        by_effect, (errors @ code.hz.T % 2 @ [1, 2, 4], (errors @ code.lz.T % 2)[:, 0]), chances
    )
    row = sampled(circuit, 100_000)
    assert row.rate == pytest.approx(by_effect.min(axis=1).sum(), rel=0.12)


def erased_repetition(flips):
    circuit = stim.Circuit(
        f"HERALDED_ERASE(0.4) 0 1 2 3 4\nX_ERROR({flips}) 0 1 2 3 4\nM 0 1 2 3 4"
    )
    lines = [f"DETECTOR rec[{-10 + qubit}]" for qubit in range(5)]
    lines += [f"DETECTOR rec[{-5 + qubit}] rec[{-4 + qubit}]" for qubit in range(4)]
    return circuit + stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


@pytest.mark.parametrize("flips", [0, 1e-5])
def test_heralds_are_used(flips):
    assert sampled(erased_repetition(flips), 100_000).rate == pytest.approx(0.4**5 / 2, rel=0.15)


@pytest.mark.parametrize(
    ("settings", "decoder", "detectors"),
    [
        ({"noise": "sd6"}, CORRELATED, "all"),
        ({"noise": "sd6", "detectors": "basis"}, PLAIN, "basis"),
        ({"noise": "sd6", "decoders": ["matching"]}, PLAIN, "basis"),
        ({"noise": "depolarizing", "decoders": ["ensemble"]}, ENSEMBLE, "all"),
        ({"noise": "phenomenological"}, PLAIN, "basis"),
    ],
)
def test_a_sweep_declares_both_bases_where_they_help(settings, decoder, detectors):
    sweep = {"codes": ["toric(4)"], "p": [0.01], "schedule": "lockstep", **settings}
    row = homqec.run({"sweep": sweep, "max_shots": 10}, workers=1, progress=False).iloc[0]
    assert (row.decoder, row.detectors) == (decoder.spec, detectors)
