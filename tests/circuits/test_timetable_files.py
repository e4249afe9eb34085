import json
from pathlib import Path

import pytest
from support import FIVE_QUBIT

from homqec import InputError, circuits, codes, noise
from homqec.circuits import drawing

# A repetition code, with the second check a layer behind the first.
CODE = codes.stabilizer(["ZZI", "IZZ"])
LAYERS = [[], [["Z", 0, 0]], [["Z", 0, 1]], [["Z", 1, 1]], [["Z", 1, 2]]]


def circuit_with(code, **content):
    Path("own.json").write_text(json.dumps(content))
    return circuits.memory_circuit(code, rounds=2, schedule="own.json", basis="both")


@pytest.fixture
def saved(cli):
    arguments = "--noise", "sd6", "-p", 0.001, "--save-schedule", "own.json"
    assert cli("circuit", "toric(3)", *arguments)[0] == 0
    return json.loads(Path("own.json").read_text())


@pytest.mark.parametrize("model", ["sd6", "si1000"])
@pytest.mark.parametrize(
    "spec", ["khovanov_unlink(2)", "xzzx(toric(3))", f"stabilizer({FIVE_QUBIT})"]
)
@pytest.mark.parametrize("name", ["overlapped", "lockstep"])
@pytest.mark.slow
def test_what_is_saved_drawn_and_reported_is_the_circuit(cli, spec, model, name):
    options = "--noise", model, "-p", 0.001, "--schedule", name, "--json"
    summary = json.loads(cli("circuit", spec, *options, "--save-schedule", "own.json")[1])
    short, long, again = (
        noise.noisy_circuit(spec, model, 0.001, rounds=rounds, schedule=schedule)
        for rounds, schedule in ((7, name), (8, name), (8, "own.json"))
    )
    assert again == long
    assert summary["period"] == long.num_ticks - short.num_ticks
    assert summary["checks"] == long.num_measurements - short.num_measurements


def test_a_picture_has_a_row_for_each_ancilla(cli, saved):
    checks = [{int(w[1:]): w[0] for w in own["pauli"].split()} for own in saved["checks"]]
    circuit = circuits.memory_circuit("toric(3)", rounds=7, schedule="own.json")
    rows = drawing.cells_of(circuit, 18, checks, 3)
    assert [(row[0].layer, row[-1].layer) for row in rows] == [
        (own["reset"], own["read"]) for own in saved["checks"]
    ]
    assert [sorted(int(c.label) for c in row if "gate" in c.kind) for row in rows] == [
        list(check) for check in checks
    ]
    for name, start in (("a.png", b"\x89PNG"), ("a.SVG", b"<?xml")):
        assert cli("circuit", "toric(3)", "--noise", "sd6", "-p", 0.001, "--draw", name)[0] == 0
        assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("model", "name", "cause"), [("sd6", "a.txt", ".png"), ("bit_flip", "a.png", "no gates")]
)
def test_what_cannot_be_drawn_is_refused(cli, model, name, cause):
    status, _, message = cli("circuit", "toric(3)", "--noise", model, "-p", 0.001, "--draw", name)
    assert status
    assert cause in message
    assert not Path(name).exists()


def test_a_period_alone_overlaps_the_codes_own_checks():
    circuit = circuit_with(CODE, period=4, layers=LAYERS)
    assert circuit.num_ticks == 1 + 4 + 6
    assert circuit.detector_error_model().num_detectors == 6


def test_checks_alone_are_measured_in_lockstep():
    layers = [[["Z", 0, 0], ["Z", 1, 2]], [["Z", 0, 1], ["Z", 1, 0]]]
    circuit = circuit_with(CODE, checks=["Z0 Z1", "z0*z2"], layers=layers)
    assert "Z0*Z2" in str(circuit)
    assert circuit.detector_error_model().num_detectors == 6


def test_the_other_gate_gets_room_for_its_turns(saved):
    with pytest.warns(UserWarning, match="period becomes"):
        circuit = noise.noisy_circuit("toric(3)", "si1000", 0.001, schedule="own.json")
    assert circuits.fault_distance(circuit).lower == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"period": 3}, "takes 4 layers"),
        ({"period": 0}, "period must be"),
        ({"period": "soon"}, "period must be"),
        ({"period": 1e9}, "period must be"),
        ({"checks": 2}, "must be a list"),
        ({"checks": ["Z0 Z1", "Z1"]}, "entry 1 of the checks, 'Z1', is not a stabiliser"),
        ({"checks": ["Z0 Z1", "X1 X2"]}, "not a stabiliser|mixes"),
        ({"checks": ["Z0 Z1", "Z1 Z0"]}, "never be measured"),
        ({"checks": ["Z0 Z1", "Z1 Z7"]}, "qubit 7"),
        ({"checks": ["Z0 Z1", "Z1 Z1"]}, "a check is like"),
        ({"checks": ["Z0 Z1", {"pauli": "Z1 Z2", "rest": 1}]}, "a check is like"),
        ({"checks": ["Z0 Z1", {"pauli": "Z1 Z2", "reset": 3}]}, "cannot be reset in layer 3"),
        ({"checks": ["Z0 Z1", {"pauli": "Z1 Z2", "read": 5}], "period": None}, "need a .period"),
        ({"layers": [*LAYERS[:3], [], [], [["Z", 1, 2]], [["Z", 1, 1]]]}, "of another round"),
    ],
)
def test_a_fault_in_the_file_is_named(content, cause):
    with pytest.raises(InputError, match=cause):
        circuit_with(CODE, **{"period": 4, "layers": LAYERS, **content})


def test_rounds_that_fail_to_commute_are_named():
    """Within a round X is first on both qubits; the next round's X is first on one."""
    code = codes.stabilizer(["XXII", "ZZII"])
    gates = {1: ["X", 0, 0], 2: ["X", 0, 1], 6: ["Z", 0, 0], 9: ["Z", 0, 1]}
    layers = [[gates[at]] if at in gates else [] for at in range(10)]
    with pytest.raises(InputError, match=r"fail to commute.*round"):
        circuit_with(code, period=6, layers=layers)


def test_a_css_code_keeps_its_two_kinds_of_check(saved):
    saved["checks"].append("X0 Z1")
    with pytest.raises(InputError, match="mixes"):
        circuit_with("toric(3)", **saved)
