import json
from pathlib import Path

import pytest
from support import run

from homqec import InputError, circuits, codes, noise
from homqec.circuits.schedule_files import read_schedule, schedule_text
from homqec.circuits.timetable import in_lockstep, listed_checks
from homqec.design.lockstep import css as lockstep
from homqec.design.lockstep import hooks
from homqec.design.lockstep.coloring import coloring
from homqec.design.lockstep.orbits import free_actions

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


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"layers": LAYERS, "peroid": 8}', "'peroid'. Did you mean 'period'"),
        ('{"layers": LAYERS, "Checks": []}', "Did you mean 'checks'"),
        ('{"layers": [], "layers": LAYERS}', "'layers' is given 2 times"),
    ],
)
@pytest.mark.parametrize("model", ["sd6", "bit_flip"])
def test_no_key_is_passed_over(layers, text, cause, model):
    Path("own.json").write_text(text.replace("LAYERS", json.dumps(layers)))
    with pytest.raises(InputError, match=cause):
        noise.noisy_circuit("toric(3)", model, 0.001, schedule="own.json")


@pytest.mark.parametrize("model", ["bit_flip", "phenomenological"])
def test_a_file_that_plays_no_part_must_exist_and_is_said_to_be_unused(layers, model):
    sweep = SWEEP | {"noise": model, "schedule": "lost.json"}
    with pytest.raises(InputError, match=r"lost\.json"):
        noise.noisy_circuit("toric(3)", model, 0.001, schedule="lost.json")
    with pytest.raises(InputError, match=r"lost\.json"):
        run(sweep=sweep)
    with pytest.warns(UserWarning, match="own.json is not used"):
        run(sweep=sweep | {"schedule": "own.json"}, max_shots=64)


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
    table = in_lockstep(listed_checks(code), schedule.x + schedule.z, "cx", is_css=True)
    Path("own.json").write_text(schedule_text(table, code))
    assert len(read_schedule("own.json", code).gate_layers) == schedule.depth <= 9
    # Stim refuses detectors that are not deterministic.
    circuit = circuits.memory_circuit(code, rounds=2, schedule="own.json", detectors="all")
    assert circuit.detector_error_model().num_observables == 38
