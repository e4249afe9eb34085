import re
import warnings

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from support import FIVE_QUBIT, WITH_Y, rank, small_codes

import homqec
from homqec import circuits, codes, decoders, noise
from homqec.algebra import paulis
from homqec.algebra.dem import error_model
from homqec.circuits.memory import Memory
from homqec.circuits.timetable import GateSet, in_step, listed_checks
from homqec.core import waiting
from homqec.design import ranking, selection
from homqec.design.lockstep.strategies import gate_layers
from homqec.design.overlapped import search
from homqec.design.overlapped.cycles import CycleSum
from homqec.noise.description import SD6, SI1000, UNIFORM

QUICK = ["toric(3)", "xzzx(toric(3))", f"stabilizer({WITH_Y})"]
SLOW = [
    "khovanov_unlink(2)",
    "optimal_toric(2)",
    "planar_disc(2, 3)",
    "complete_graph(5)",
    "khovanov_torus(4)",
    "hyperbolic_color(8, 3, 48)",
    "xzzx(rotated_surface(3))",
    "hypergraph_product([[1,1,0],[0,1,1]], [[1,1]])",
    "stabilizer(['ZZII', 'IZZI'])",
]


def searched(code, rates, p=1e-3):
    gates = GateSet.of(code, rates.gate, rates.native_x)
    return selection.timetable_for(code, "overlapped", gates, rates, p)


def operator(letters, qubits):
    return stim.PauliString([letters.get(qubit, "I") for qubit in range(qubits)])


def assert_measures_its_checks(code, table, gate, rounds=3):
    """By Stim's flows, on the gates between the two perfect rounds."""
    lines = str(Memory(code, rounds, "both", True, gate).circuit(table).flattened()).split("\n")
    dropped = ("DETECTOR", "OBSERVABLE", "MPP", "R[")
    circuit = stim.Circuit("\n".join(line for line in lines if not line.startswith(dropped)))
    flat, size = circuit.flattened(), circuit.num_qubits
    readouts = (item for item in flat if item.name in ("M", "MX"))
    read = [target.value - code.n for item in readouts for target in item.targets_copy()]
    checks = [operator(own.check, size) for own in table.measurements]
    assert sorted(read) == sorted(list(range(len(checks))) * rounds)
    flows = [stim.Flow(input=checks[own], measurements=[at]) for at, own in enumerate(read)]
    is_css = isinstance(code, homqec.CSSCode)
    sides = [paulis.of_css(code.lx, code.lz)] if is_css else [code.lx, code.lz]
    logicals = [operator(own, size) for side in sides for own in paulis.letters(side)]
    flows += [stim.Flow(input=own, output=own) for own in checks + logicals]
    assert circuit.has_all_flows(flows, unsigned=True)

    given_rows = [operator(check, size) for check in listed_checks(code)]
    own, both = ([np.concatenate(p.to_numpy()) for p in s] for s in (checks, checks + given_rows))
    assert rank(own) == rank(both) == code.n - code.k
    assert len(checks) <= sum(map(bool, listed_checks(code)))


def assert_sound(code, model):
    rates = noise.parse(model).hardware
    table = searched(code, rates)
    assert_measures_its_checks(code, table, rates.gate)
    for basis in ("z", "x", "both"):
        for rounds in (1, 2, 12):
            with warnings.catch_warnings(action="error"):  # As for a qubit used twice in a layer.
                circuit = noise.noisy_circuit(
                    code, model, 1e-3, rounds=rounds, basis=basis, schedule="overlapped"
                )
            circuit.detector_error_model()  # Stim refuses a detector that is not deterministic.
            assert circuit.num_observables == code.k * (2 if basis == "both" else 1)
            assert basis != "both" or circuit.num_detectors == (rounds + 1) * len(
                table.measurements
            )


@pytest.mark.parametrize("model", ["sd6", "si1000", "uniform"])
@pytest.mark.parametrize(
    "spec", [*QUICK, *(pytest.param(spec, marks=pytest.mark.slow) for spec in SLOW)]
)
def test_circuits_measure_their_checks_and_keep_the_logical_operators(spec, model):
    assert_sound(codes.parse(spec), model)


@pytest.mark.slow
@settings(max_examples=8)
@given(small_codes)
def test_random_codes(code):
    assume(code.k and code.hx.nnz)
    for model in ("sd6", "si1000"):
        assert_sound(code, model)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        "custom(gate='cz')",
        "custom(wait=3)",
        "custom(two_qubit=0, idle=0, reset=0, measure=0)",
        "custom(0, 0, 0, 0, 0)",
    ],
)
def test_other_rates(model):
    for code in (codes.steane(), codes.stabilizer(FIVE_QUBIT)):
        assert_sound(code, model)


def test_a_long_memory_is_a_loop_with_every_detector():
    short, long = (
        circuits.memory_circuit("toric(3)", rounds=rounds, schedule="overlapped")
        for rounds in (20, 1000)
    )
    checks = short.num_qubits - 18
    assert len(long) == len(short)
    assert long.num_ticks - short.num_ticks == 980 * 6
    assert long.num_measurements == 1000 * checks + 18
    places = short.get_detector_coordinates().values()
    assert len(set(map(tuple, places))) == len(places)
    assert {place[2] for place in places} == set(range(21))


def test_perfect_rounds_spare_no_qubit_any_layer():
    """Else overlapped rounds would seem better in basis "both" than they are."""
    table = searched(codes.toric(3), SD6)
    circuit = noise.noisy_circuit(
        "toric(3)", "sd6", 1e-3, rounds=4, basis="both", schedule="overlapped"
    )
    channels = [item for item in circuit.flattened() if item.name.startswith("DEPOLARIZE")]
    struck = np.bincount([target.value for item in channels for target in item.targets_copy()])
    assert struck[:18].min() >= 4 * table.period


def test_data_are_prepared_late_and_read_early():
    circuit = circuits.memory_circuit("toric(3)", rounds=3, schedule="overlapped")
    layers = [stim.Circuit(text) for text in str(circuit.flattened()).split("TICK")]
    for qubit in range(18):
        target = stim.GateTarget(qubit)
        busy = [
            (at, item.name)
            for at, layer in enumerate(layers)
            for item in layer
            if item.name in ("R", "H", "CX", "M") and target in item.targets_copy()
        ]
        gates = [at for at, name in busy if name == "CX"]
        assert (busy[0][1], busy[-1][1]) == ("R", "M")
        assert max(gates[0] - busy[0][0], busy[-1][0] - gates[-1]) <= 2


def test_each_noise_model_gets_its_own_circuit():
    code = codes.khovanov_unlink(2)
    quick, waiting = (searched(code, rates) for rates in (SD6, SI1000))
    assert waiting.is_aligned
    assert not quick.is_aligned
    assert quick.period < waiting.period


def test_auto_is_lockstep_without_noise_and_better_with_it():
    lockstep = circuits.memory_circuit("toric(3)", schedule="lockstep")
    assert circuits.memory_circuit("toric(3)") == lockstep
    sweeps = [
        {"codes": ["toric(3)"], "noise": "sd6", "p": 0.002, "basis": "both", "schedule": name}
        for name in ("lockstep", "auto")
    ]
    config = {"sweep": sweeps, "max_shots": 30_000, "max_errors": 10**6}
    rates = homqec.run(config, workers=1, progress=False).set_index("schedule").rate
    assert rates["auto"] < 0.75 * rates["lockstep"]


def test_auto_keeps_a_known_order_that_is_no_worse():
    kept, known = (
        noise.noisy_circuit("toric(3)", "si1000", 1e-3, schedule=name)
        for name in ("auto", "lockstep")
    )
    assert kept == known


@pytest.mark.parametrize("model", ["sd6", "si1000"])
@pytest.mark.parametrize(
    ("spec", "least"),
    [
        ("toric(3)", 3),
        pytest.param("khovanov_unlink(2)", 3, marks=pytest.mark.slow),
        pytest.param("optimal_toric(5)", 5, marks=pytest.mark.slow),
        pytest.param("rotated_surface(5)", 5, marks=pytest.mark.slow),
    ],
)
def test_auto_keeps_the_distance(spec, least, model):
    circuit = noise.noisy_circuit(spec, model, 0.001, rounds=2, basis="both")
    assert circuits.fault_distance(circuit).lower >= least


def test_sampling_overrules_a_wrong_cycle_sum():
    code, gates = codes.optimal_toric(5), GateSet("cx", controls_any=False)
    blind, good = (
        in_step(listed_checks(code), gate_layers(code, is_searched), gates)
        for is_searched in (False, True)
    )
    entrants = [
        search.Candidate(table, (CycleSum(1e-3, (0, 0, size)),))
        for table, size in ((blind, 1.0), (good, 1.2))
    ]
    best = min(ranking.finalists(code, SD6, entrants), key=lambda finalist: finalist.score(1e-3))
    assert best.candidate.table == good


@pytest.mark.slow
def test_the_published_round_competes_under_auto_alone():
    for with_named in (True, False):
        entries = selection._search(codes.rotated_surface(3), UNIFORM, with_named)
        assert ("published" in [entry.name for entry in entries]) == with_named


@pytest.mark.slow
def test_a_lower_p_keeps_the_distance_of_lockstep():
    circuit = noise.noisy_circuit("khovanov_unlink(3)", "uniform", 1e-6, rounds=2)
    assert circuits.fault_distance(circuit).lower >= 6


def test_a_sweep_aims_at_its_one_p(monkeypatch):
    aims = []
    monkeypatch.setattr(selection, "best_timetable", lambda *given: aims.append(given[-1]))
    for p in ([0.004], [0.004, 0.005]):
        config = {"sweep": {"codes": "steane", "noise": "sd6", "p": p}, "max_shots": 1}
        homqec.run(config, workers=1, progress=False)
    assert aims == [0.004, 0.001]


@pytest.mark.slow
def test_the_search_is_seeded_and_cached(monkeypatch):
    code = codes.steane()
    first = selection.best_timetable(code, SD6, False)
    assert selection._search(code, SD6, False) in selection._searched.values()
    monkeypatch.setattr(selection, "_searched", {})
    monkeypatch.setattr(selection, "_search", None)
    assert selection.best_timetable(code, SD6, False) == first


@pytest.mark.slow
def test_a_long_search_says_what_it_is(monkeypatch, caplog):
    monkeypatch.setattr(waiting, "_PATIENCE", 0)
    waiting._tell.cache_clear()
    for _ in range(2):
        selection._search(codes.steane(), SD6, False)
    assert caplog.text.count("searching for a good circuit") == 1


def test_checks_past_the_limit_fall_back_with_a_word(monkeypatch):
    monkeypatch.setattr(
        selection, "gate_layers", lambda code, **_: gate_layers(code, searched=False)
    )
    code = homqec.CSSCode(np.ones((1, 44), int), np.ones((1, 44), int))
    with pytest.warns(UserWarning, match="No overlapped schedule"):
        circuit = circuits.memory_circuit(code, rounds=1, schedule="overlapped")
    assert circuit == circuits.memory_circuit(code, rounds=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "model", "decoder", "rounds"),
    [
        ("toric(3)", "sd6(erased=0.9)", "auto", 3),
        ("toric(3)", "sd6", "matching(correlated=True)", 3),
        ("hyperbolic_surface(5, 5, 30)", "sd6", "matching", 3),
        ("khovanov_unlink(2)", "sd6", "windowed(ensemble)", 30),
        (f"stabilizer({FIVE_QUBIT})", "sd6", "auto", 3),
    ],
)
def test_every_kind_of_decoding_gains(spec, model, decoder, rounds):
    sweep = {"codes": [spec], "noise": model, "p": 0.002, "rounds": rounds, "decoders": [decoder]}
    sweeps = [sweep | {"schedule": name, "basis": "both"} for name in ("lockstep", "auto")]
    config = {"sweep": sweeps, "max_shots": 100_000, "max_errors": 400}
    rates = homqec.run(config, workers=1, progress=False).set_index("schedule").rate
    assert rates["auto"] < 0.9 * rates["lockstep"]


@pytest.mark.slow
def test_windows_find_time_in_overlapped_rounds_without_coordinates():
    circuit = noise.noisy_circuit("khovanov_unlink(2)", "sd6", 1e-3, rounds=90, detectors="all")
    bare = stim.Circuit(re.sub(r"DETECTOR\(.*?\)", "DETECTOR", str(circuit.flattened())))
    for own in (circuit, bare):
        assert isinstance(decoders.auto().choose(error_model(own)), decoders.windowed)
