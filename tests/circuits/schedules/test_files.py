import json
from pathlib import Path

import pytest
from support import run

from homqec import InputError, circuits, codes
from homqec.circuits.schedules import hooks, lockstep
from homqec.circuits.schedules.coloring import coloring
from homqec.circuits.schedules.files import read_schedule, write_schedule
from homqec.circuits.schedules.orbits import free_actions

SWEEP = {"codes": ["toric(3)"], "noise": "sd6", "p": [0.005], "decoders": ["matching"]}


@pytest.fixture
def layers(cli):
    arguments = (
        "--noise",
        "sd6",
        "-p",
        0.001,
        "--schedule",
        "lockstep",
        "--save-schedule",
        "own.json",
    )
    assert cli("circuit", "toric(3)", *arguments)[0] == 0
    return json.loads(Path("own.json").read_text())["layers"]


def circuit_with(layers):
    Path("own.json").write_text(json.dumps({"layers": layers}))
    return circuits.memory_circuit("toric(3)", schedule="own.json")


def test_a_saved_schedule_gives_the_same_circuit(layers):
    assert len(layers) == 4
    assert circuit_with(layers) == circuits.memory_circuit("toric(3)")


def test_a_missing_gate_is_named(layers):
    pauli, check, qubit = layers[1].pop()
    with pytest.raises(InputError, match=f"{pauli} check {check} and qubit {qubit} is missing"):
        circuit_with(layers)


def test_a_qubit_used_twice_is_named(layers):
    with pytest.raises(InputError, match=r"layer 0 uses (qubit \d+|the ancilla .*) twice"):
        circuit_with([layers[0] + layers[1], *layers[2:]])


def test_checks_that_fail_to_commute_are_named(layers):
    with pytest.raises(InputError, match=r"X check \d+ and Z check \d+ fail to commute"):
        circuit_with([layers[1], layers[0], *layers[2:]])


@pytest.mark.parametrize("gate", [["Y", 0, 0], ["X", 99, 0], ["X", 0, 99], ["X", -1, 0], [0, 0]])
def test_a_bad_gate_is_named(layers, gate):
    with pytest.raises(InputError, match="layer 4"):
        circuit_with([*layers, [gate]])


@pytest.mark.slow
def test_a_changed_schedule_keeps_the_old_rows_and_says_so(layers):
    sweep = SWEEP | {"schedule": "own.json"}
    run("out", sweep, max_shots=300)
    before = Path("out/stats.csv").read_text()
    circuit_with(layers[::-1])
    with pytest.warns(UserWarning, match="schedule|version") as warned:
        table = run("out", sweep, max_shots=300)
    assert "has changed" in str(warned[0].message)
    assert table.shots.tolist() == [300]
    assert Path("out/stats.csv").read_text().startswith(before)


def test_a_schedule_copied_over_orbits_is_valid(monkeypatch):
    monkeypatch.setattr(hooks, "_WORK", 2e7)
    code = codes.hyperbolic_surface(4, 5, 360)
    actions = free_actions(code)
    assert len(actions[0].qubits) > 1
    schedule = lockstep._packed(code, coloring(code), 4, 4, actions)
    write_schedule(schedule, code, "own.json")
    assert read_schedule("own.json", code).depth == schedule.depth <= 9
    # Stim refuses detectors that are not deterministic.
    circuit = circuits.memory_circuit(code, rounds=2, schedule="own.json", detectors="all")
    assert circuit.detector_error_model().num_observables == 38
