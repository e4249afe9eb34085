import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import as_in_the_first_releases, bacon_shor, rank, run

import homqec
from homqec import InputError, circuits, codes, noise
from homqec.algebra import gf2, paulis
from homqec.design.gauge_orders import NoOrderError, gauge_order

COLOUR = "subsystem_color(hyperbolic_color(8, 3, 48))"
# The three anticommute in pairs, so only all of them together make the stabiliser.
NO_ORDER = ["XXIII", "YIXII", "ZIIXI"]


@pytest.mark.parametrize("model", ["phenomenological", "sd6", "si1000"])
@pytest.mark.parametrize(("d", "basis"), [(3, "z"), (3, "both"), (4, "x"), (5, "z")])
def test_bacon_shor_keeps_its_distance(d, basis, model):
    circuit = noise.noisy_circuit(codes.subsystem(bacon_shor(d)), model, 0.001, basis=basis)
    assert len(circuit.shortest_graphlike_error()) == d
    assert circuit.num_measurements == d * 2 * d * (d - 1) + 2 * 2 * (d - 1)
    assert d > 3 or circuits.fault_distance(circuit).lower == d


def test_pair_measurements_use_no_qubit_twice_in_a_layer():
    with warnings.catch_warnings(action="error"):
        circuit = noise.noisy_circuit(codes.subsystem(bacon_shor(3)), "em3", 0.001, basis="both")
    # One fault can flip two qubits of a logical operator.
    assert (circuit.num_qubits, circuits.fault_distance(circuit).lower) == (10, 2)
    repetition = noise.noisy_circuit(codes.stabilizer(["ZZI", "IZZ"]), "em3", 0.001, rounds=2)
    assert repetition.detector_error_model().num_detectors == 6
    with pytest.raises(InputError, match=r"at most two qubits.*one on 4"):
        noise.noisy_circuit("toric(3)", "em3", 0.001)


@pytest.mark.parametrize("model", ["phenomenological", "sd6", "si1000", "em3"])
def test_the_subsystem_colour_code_is_measured_in_pairs(model):
    code = codes.parse(COLOUR)
    circuit = noise.noisy_circuit(code, model, 0.001, rounds=2, basis="both")
    dem = circuit.detector_error_model()  # Stim refuses a detector that is not deterministic.
    assert dem.num_detectors >= 3 * code.stabilizers.shape[0]
    assert circuits.fault_distance(circuit).lower >= 2
    if model == "phenomenological":
        noisy = [op for op in circuit.flattened() if op.name == "MPP" and op.gate_args_copy()]
        assert {len(group) for op in noisy for group in op.target_groups()} == {2}


@pytest.mark.parametrize(
    "gauges",
    [
        bacon_shor(3),
        ["ZZII", "IZZI", "IIZZ", "XIII"],
        ["ZZIII", "IIZZI", "IXXII"],  # Nothing that is measured disturbs the two halves of ZZZZ.
        COLOUR,
    ],
)
def test_a_generator_that_is_measured_twice_with_nothing_between_has_a_detector(gauges):
    code = codes.parse(gauges) if gauges == COLOUR else homqec.SubsystemCode(gauges)
    circuit = circuits.memory_circuit(code, rounds=3, basis="both", extraction="direct").flattened()
    circuit.detector_error_model()  # Stim refuses a detector that is not deterministic.
    measured, detectors = [], []
    for item in circuit:
        if item.name == "DETECTOR":
            detectors.append([len(measured) + target.value for target in item.targets_copy()])
        for group in item.target_groups() if item.name == "MPP" else ():
            measured.append({target.value: target.pauli_type for target in group})
    first, last = code.stabilizers.shape[0], len(measured) - code.stabilizers.shape[0]
    repeats = []
    for later in range(first, last):
        for earlier in range(later - 1, first - 1, -1):
            one, other = measured[earlier], measured[later]
            if one == other:
                repeats.append([earlier, later])
            if one == other or sum(one[q] != other[q] for q in one.keys() & other.keys()) % 2:
                break
    assert bool(repeats) == (gauges != bacon_shor(3))
    declared, wanted = (
        gf2.from_supports(rows, len(measured)) for rows in (detectors, detectors + repeats)
    )
    assert rank(declared) == rank(wanted)
    assert len(set(map(frozenset, detectors))) == len(detectors)


@pytest.mark.parametrize("model", ["sd6", "si1000", "em3"])
def test_a_code_without_stabilisers_says_why_it_has_no_noise(model):
    with pytest.warns(UserWarning, match="no stabilisers, so its rounds have no gates"):
        circuit = noise.noisy_circuit("subsystem('XXI ZII')", model, 0.001)
    assert circuit.detector_error_model().num_errors == 0


def test_a_users_file_gets_an_order_too():
    codes.export(COLOUR, "mine.json")
    assert len(gauge_order(codes.load("mine.json")).layers) <= 7
    assert (
        noise.noisy_circuit("mine.json", "sd6", 0.001, rounds=2).detector_error_model().num_errors
    )


@given(st.integers(0, 10**6))
def test_an_order_that_is_found_gives_every_stabiliser(seed):
    random = np.random.default_rng(seed)
    gauges = ["".join(random.choice(list("IIIXYZ"), 6)) for _ in range(random.integers(3, 8))]
    code = homqec.SubsystemCode(gauges)
    try:
        order = gauge_order(code)
    except NoOrderError:
        return
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do_tableau(stim.Tableau.random(6), range(6))
    measured = [stim.PauliString(gauges[gauge]) for layer in order.layers for gauge in layer]
    results = [simulator.measure_observable(gauge) for gauge in measured]
    for stabiliser, places in zip(paulis.strings(code.stabilizers), order.results, strict=True):
        product = stim.PauliString(6)
        for place in places:
            product *= measured[place]
        assert product / product.sign == stim.PauliString(stabiliser)
        sign = (-1) ** sum(results[place] for place in places)
        assert simulator.peek_observable_expectation(product) == sign


@pytest.mark.parametrize(
    ("gauges", "steps"),
    [("XYIY YZYX XIII YIXX IXII", 3), ("IXZZ ZYYZ YIZX IIZI YYIZ ZYXZ", 4)],
)
def test_an_order_may_need_more_than_two_steps(gauges, steps):
    code = homqec.SubsystemCode(gauges.split())
    assert len(gauge_order(code).layers) >= steps
    for model in ("phenomenological", "sd6"):
        circuit = noise.noisy_circuit(code, model, 0.01, rounds=3, basis="both", measure="gauges")
        assert circuit.detector_error_model().num_detectors >= 4


def test_a_stabiliser_without_an_order_is_named():
    code, message = codes.subsystem(NO_ORDER), r"No order .* gives stabiliser 0 .* 'X1 X2 X3'"
    for options in ({"noise": "sd6"}, {"noise": "phenomenological", "measure": "gauges"}):
        with pytest.raises(InputError, match=message):
            noise.noisy_circuit(code, p=0.01, **options)
    with pytest.warns(UserWarning, match=f"{message}.*measured directly"):
        noise.noisy_circuit(code, "phenomenological", 0.01)


@pytest.mark.slow
def test_a_stored_sweep_keeps_its_experiment_and_results_say_which(monkeypatch):
    code = codes.subsystem(bacon_shor(3))
    sweep = {"codes": [code], "noise": "phenomenological", "p": 0.02, "decoders": "matching"}
    with monkeypatch.context() as earlier:
        as_in_the_first_releases(earlier)
        old = run("run", sweep | {"measure": "stabilizers"}, max_shots=1_000)
    with pytest.warns(UserWarning, match="carries on measuring the stabilisers"):
        resumed = run("run", sweep, max_shots=2_000)
    new = run("other", sweep, max_shots=2_000)
    assert (resumed.strong_id[0], resumed.shots[0]) == (old.strong_id[0], 2_000)
    assert [(own.measured[0], own.weight[0]) for own in (resumed, new)] == [
        ("stabilizers", 6),
        ("gauges", 2),
    ]
    assert new.rate[0] > resumed.rate[0]
    assert json.loads(Path("other/thresholds.json").read_text())[0]["measured"] == "gauges"


def test_the_command_counts_the_gauge_measurements(cli):
    codes.export(codes.subsystem(bacon_shor(3)), "a.json")
    found = json.loads(cli("circuit", "a.json", "--noise", "sd6", "-p", 0.001, "--json")[1])
    assert (found["checks"], found["measured"], found["two_qubit_depth"]) == (12, "gauges", 4)
