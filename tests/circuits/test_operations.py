import json
import re
from pathlib import Path

import numpy as np
import pytest
import stim
from support import merged_errors

import homqec
from homqec import InputError, circuits, codes, noise
from homqec.algebra import paulis
from homqec.circuits.memory import Memory
from homqec.circuits.operations import gate_circuit
from homqec.codes.stabilizers import symplectic
from homqec.codes.transversal import transversal_gate

PERFECT = "stabilizer(['XZZXI', 'IXZZX', 'XIXZZ', 'ZXIXZ'])"
FOUR = "stabilizer(['XXXX', 'ZZZZ'])"
QUIET = {"progress": False, "workers": 1}


def logical(code, product):
    _, lx, lz = (list(map(stim.PauliString, paulis.strings(rows))) for rows in symplectic(code))
    found = stim.PauliString(code.n)
    for letter, index in re.findall(r"([XYZ])(\d+)", product):
        x, z = lx[int(index)], lz[int(index)]
        found *= {"X": x, "Z": z, "Y": 1j * x * z}[letter]
    return found


def parts(circuit):
    """Without the perfect rounds; and for each observable, its results counted from the first."""
    body, results = stim.Circuit(), {}
    for item in circuit.flattened():
        if item.name == "OBSERVABLE_INCLUDE":
            records = (t.value for t in item.targets_copy() if t.is_measurement_record_target)
            own = results.setdefault(int(item.gate_args_copy()[0]), [])
            own += [body.num_measurements + record for record in records]
        elif item.name != "DETECTOR" and not (item.tag and item.name in ("R", "MPP")):
            body.append(item)
    return body, results


def run_on(simulator, body):
    before = len(simulator.current_measurement_record())
    simulator.do(body)
    return np.array(simulator.current_measurement_record()[before:])


@pytest.mark.parametrize(
    ("spec", "product", "commuting", "extraction"),
    [
        ("toric(3)", "X0", "X1", "cx"),
        ("toric(3)", "Z0*Z1", "Z0", "cz"),
        ("toric(3)", "X0*Z1", "X0", "cx+cz"),
        (f"direct_sum(steane, {PERFECT})", "Y0*X1", "X1", "cx"),
        (FOUR, "Z1", "X0", "direct"),
    ],
)
def test_a_measurement_gives_the_operators_value_and_the_same_again(
    spec, product, commuting, extraction
):
    code = codes.parse(spec)
    settings = {"operation": f"measure({product})", "extraction": extraction, "rounds": 2}
    body, results = parts(circuits.memory_circuit(code, **settings))
    checks = list(map(stim.PauliString, paulis.strings(symplectic(code)[0])))
    representative = codes.surgery(code, product).structure.graph.operator
    measured, other = (
        stim.PauliString(paulis.text(representative, code.n)),
        logical(code, commuting),
    )
    seen = set()
    for seed in range(24):
        simulator = stim.TableauSimulator(seed=seed)
        simulator.do_tableau(stim.Tableau.random(code.n), list(range(code.n)))
        for check in checks:
            simulator.measure_observable(check)
        known = simulator.measure_observable(measured) if seed % 2 else None
        first, second = (run_on(simulator, body)[results[0]].sum() % 2 for _ in range(2))
        assert first == second == simulator.measure_observable(measured)
        assert known in (None, first)
        seen.add(first)
    assert seen == {0, 1}
    flow = stim.Flow(input=other, output=other)
    assert body.solve_flow_measurements([flow]) != [None]


@pytest.mark.parametrize("name", ["cnot", "h", "s"])
@pytest.mark.parametrize(
    ("spec", "extraction"), [("steane", "cz"), ("hyperbolic_color(8, 3, 48)", "direct")]
)
def test_a_gate_does_what_the_command_says(cli, spec, extraction, name):
    code = transversal_gate(codes.parse(spec), name).code
    body, _ = parts(circuits.memory_circuit(spec, operation=name, rounds=1, extraction=extraction))
    checks = list(map(stim.PauliString, paulis.strings(symplectic(code)[0])))
    for before, after in json.loads(cli("gates", spec, "--json")[1])[name]["action"].items():
        generators = [*checks, logical(code, before)]
        state = stim.Tableau.from_stabilizers(
            generators, allow_redundant=True, allow_underconstrained=True
        )
        simulator = stim.TableauSimulator()
        simulator.do_tableau(state, list(range(code.n)))
        simulator.do(body)
        assert simulator.peek_observable_expectation(logical(code, after)) == (
            -1 if "-" in after else 1
        )
        assert all(simulator.peek_observable_expectation(check) == 1 for check in checks)


@pytest.mark.parametrize("rounds", [1, 2, 3, 4])
def test_the_fault_distance_grows_with_the_rounds_of_merging(rounds):
    circuit = noise.noisy_circuit(
        "toric(3)", "phenomenological", 0.01, operation="measure(X0)", rounds=rounds
    )
    assert str(circuits.fault_distance(circuit)) == str(min(rounds, 3))


@pytest.mark.parametrize(
    ("operation", "basis"),
    [
        ("measure(X0)", "x"),
        ("measure(Z0, before=9, after=8)", "z"),
        ("cnot(times=2)", "x"),
        ("h", "z"),
        ("s", "z"),
    ],
)
@pytest.mark.parametrize(("model", "schedule"), [("uniform", "auto"), ("si1000", "lockstep")])
def test_every_detector_is_there_and_a_loop_is_its_passes(
    monkeypatch, operation, basis, model, schedule
):
    def build():
        settings = {"operation": operation, "basis": basis, "schedule": schedule, "rounds": 9}
        return noise.noisy_circuit("steane", model, 0.001, **settings)

    looped = build()
    assert "REPEAT" in str(looped)
    assert looped.missing_detectors().num_detectors == 0
    monkeypatch.setattr(
        "homqec.circuits.placement._passes", lambda steps, at: [1] * steps[at].times
    )
    assert merged_errors(looped) == merged_errors(build())


def test_a_detector_across_a_cnot_has_three_results_at_most():
    gate = transversal_gate(codes.toric(3), "cnot")
    circuit = gate_circuit(Memory(gate.code, 1, "both", True, "direct"), None, gate, [1, 1])
    sizes = [len(item.targets_copy()) for item in circuit if item.name == "DETECTOR"]
    assert (sizes.count(3), sizes.count(2)) == (18, 3 * 36 - 18)


@pytest.mark.parametrize(
    ("spec", "model", "settings", "message"),
    [
        ("toric(3)", "sd6", {"operation": "h"}, "no transversal H"),
        ("toric(3)", "sd6", {"operation": "measure(X0)", "basis": "z"}, 'Use basis "x" or "both"'),
        ("steane", "sd6", {"operation": "s", "basis": "x"}, "turns X into Y"),
        ("steane", "bit_flip", {"operation": "cnot"}, "needs rounds with faulty measurements"),
        ("steane", "sd6", {"operation": "cnot", "detectors": "basis"}, "has all detectors"),
        ("steane", "sd6", {"operation": "mesure(X0)"}, "Did you mean 'measure'"),
    ],
)
def test_what_an_operation_cannot_do_is_refused(spec, model, settings, message):
    with pytest.raises(InputError, match=message):
        noise.noisy_circuit(spec, model, 0.001, **settings)


@pytest.mark.slow
def test_the_command_counts_the_added_qubits_and_takes_a_schedule_file(cli):
    common = "circuit", "toric(3)", "--noise", "uniform", "-p", "0.001", "--json"
    memory = json.loads(cli(*common, "--schedule", "published", "--save-schedule", "own.json")[1])
    found = json.loads(
        cli(*common, "--operation", "measure(X0)", "--schedule", "own.json", "--draw", "g.png")[1]
    )
    assert found["qubits"] == memory["qubits"] + found["added_qubits"]
    assert (found["merged_distance"]["lower"], found["distance"]["upper"]) == (3, 3)
    assert Path("g.png").stat().st_size


def test_stored_results_name_the_operation_and_tell_its_failures_apart():
    sweep = {"codes": ["toric(3)"], "noise": "phenomenological", "p": 0.01, "rounds": 1}
    config = {
        "sweep": [sweep, sweep | {"operation": "measure(X0)"}],
        "max_shots": 20_000,
        "max_errors": 10**6,
    }
    homqec.run(config, "out", **QUIET)
    memory, measurement = homqec.read_stats("out").sort_values("sweep").itertuples()
    assert (memory.operation, measurement.operation) == ("memory", "measure(operator='X0')")
    assert np.isnan(
        [memory.wrong_outcome, measurement.rate_per_round, measurement.rate_per_qubit]
    ).all()
    # In one round, an odd number of wrong results among three vertices goes unseen.
    assert measurement.wrong_outcome / 20_000 > 0.025
    assert max(measurement.wrong_outcome, measurement.damaged) < measurement.errors
    assert measurement.errors < measurement.wrong_outcome + measurement.damaged
    assert "damage to the rest" in Path("out/report.html").read_text()
    assert list(homqec.run(config, "out", **QUIET).shots) == [20_000] * 2


@pytest.mark.slow
def test_evaluate_and_rare_give_the_rate_of_a_whole_operation():
    settings = "toric(3)", "phenomenological", 0.004
    (row,) = homqec.evaluate(*settings, operation="measure(X0)", out="out", **QUIET).itertuples()
    assert (row.rate_per_qubit_round, row.added_qubits, row.status) == (None, 5, "ok")
    assert 0 < row.wrong_outcome < row.outcome_failures
    assert "rate per operation" in Path("out/table.tex").read_text()
    (rare,) = homqec.rare(*settings, operation="measure(X0)", workers=1).itertuples()
    assert rare.rate == pytest.approx(row.rate, rel=0.4)
    assert np.isnan(rare.rate_per_round)
