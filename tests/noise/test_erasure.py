import numpy as np
import pytest
import stim
from support import rank, run

import homqec
from homqec import InputError, circuits, codes, decoders, noise
from homqec.algebra.dem import error_model
from homqec.algebra.heralds import heralds_of


def failures(decoder, circuit, shots):
    dem = error_model(circuit, decompose=decoder.wants_decomposition)
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    sampler = circuit.compile_detector_sampler(seed=1)
    syndromes, truth = sampler.sample(shots, separate_observables=True, bit_packed=True)
    found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=syndromes)
    return int((found != truth).any(axis=1).sum())


@pytest.mark.parametrize("spec", ["auto", "matching", "bposd"])
@pytest.mark.slow
def test_erasures_alone_are_decoded_optimally(spec):
    code, random, chances = codes.toric(4), np.random.default_rng(0), []
    for erased in random.random((1500, code.n)) < 0.4:
        checks, logicals = code.hz.toarray()[:, erased], code.lz.toarray()[:, erased]
        chances.append(1 - 2.0 ** (rank(checks) - rank(np.vstack([checks, logicals]))))
    found = failures(decoders.parse(spec), noise.noisy_circuit(code, "erasure", 0.4), 10_000)
    assert found / 10_000 == pytest.approx(np.mean(chances), abs=0.022)


@pytest.mark.slow
def test_the_toric_threshold_is_a_half():
    sweep = {"codes": [f"toric({d})" for d in (6, 10, 16)], "noise": "erasure"}
    table = run(sweep=sweep | {"p": [0.46, 0.48, 0.5, 0.52, 0.54]}, max_shots=4000)
    found = homqec.thresholds(table).iloc[0]
    assert found.low <= 0.5 <= found.high
    assert found.threshold == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("rounds", [1, 2, 3, 9])
@pytest.mark.parametrize("spec", ["rotated_surface(3)", "xzzx(toric(2))"])
def test_heralds_leave_the_other_detectors_as_they_were(spec, rounds):
    def model(name):
        circuit = noise.noisy_circuit(spec, name, 0.002, rounds=rounds, detectors="all")
        return circuit, error_model(circuit)

    (circuit, dem), (plain, plain_dem) = model("sd6(erased=0.5)"), model("sd6")
    heralds = heralds_of(dem)
    perfect = circuits.memory_circuit(spec, rounds=rounds).flattened()
    assert len(heralds) == sum(len(i.targets_copy()) // 2 for i in perfect if i.name[0] == "C")
    fired = circuit.compile_detector_sampler(seed=1).sample(20_000).mean(axis=0)
    usual = plain.compile_detector_sampler(seed=2).sample(20_000).mean(axis=0)
    assert fired[heralds].mean() == pytest.approx(0.001, rel=0.15)
    assert np.delete(fired, heralds) == pytest.approx(usual, abs=0.008)
    assert not len(heralds_of(plain_dem))


@pytest.mark.parametrize("spec", ["ensemble", "matching"])
@pytest.mark.slow
def test_heralds_help_in_circuits(spec):
    heralded, plain = (
        failures(decoders.parse(spec), noise.noisy_circuit("rotated_surface(5)", name, 0.007), 1200)
        for name in ("sd6(erased=0.98)", "sd6")
    )
    assert 10 < heralded < 0.7 * plain


def test_rare_events_are_refused():
    with pytest.raises(InputError, match="heralded erasure"):
        homqec.rare("toric(3)", "erasure", 0.01, workers=1)


@pytest.mark.filterwarnings("ignore:The circuit")
@pytest.mark.parametrize("tag", ["", "[herald]", "[Herald]", "[rec[-1]"])
def test_a_circuits_own_heralds_and_records_keep_their_meaning(tag):
    circuit = stim.Circuit(f"""
        X 2
        M 2
        REPEAT 5 {{
            HERALDED_ERASE{tag}(1) 3
            CX 0 1
            DETECTOR{tag}(7) rec[-1]
            MR{tag} 4
            CX 0 1
            DETECTOR(8) rec[-1]
        }}
        OBSERVABLE_INCLUDE(0) rec[-2] rec[-11]
    """)
    noisy = noise.sd6(erased=0.5).apply(circuit, 1e-9)
    fired, flips = noisy.compile_detector_sampler(seed=1).sample(5, separate_observables=True)
    places = list(noisy.get_detector_coordinates().values())
    assert places == [[], [7], [], [8]] * 5
    assert fired.tolist() == [[False, True, False, False] * 5] * 5
    assert flips.all()


def test_postselection_counts_the_detectors_without_the_heralds():
    def discarded(name):
        sweep = {"codes": ["rotated_surface(3)"], "noise": name, "p": 0.004, "detectors": "basis"}
        sweep |= {"postselect": [0, 1, 2, 3], "decoders": ["matching"], "rounds": 1}
        return run(sweep=sweep, max_shots=4000, max_errors=4000).iloc[0].discards

    assert discarded("sd6(erased=0.5)") == pytest.approx(discarded("sd6"), rel=0.2)
