import json

import pytest
import stim
from support import FIVE_QUBIT

import homqec
from homqec import circuits, codes, noise
from homqec.design import fault_distance
from homqec.design.experiment import checked_memory, timetable_of


def found(spec, model, basis="z", detectors="all", schedule="lockstep", rounds=2, seconds=None):
    """With the circuit itself."""
    model = noise.parse(model)
    memory = checked_memory(
        spec, rounds, basis, detectors, model.extraction, "auto", model.native_x
    )
    table = timetable_of(memory, schedule, model.hardware)
    circuit = model.apply(memory.circuit(table), 1e-3)
    return fault_distance.memory_distance(memory, table, model, seconds), circuit


CASES = [
    ("khovanov_unlink(2)", "sd6", "z", "basis", "coloring"),
    ("khovanov_unlink(2)", "si1000", "x", "all", "lockstep"),
    ("rotated_surface(5)", "uniform", "both", "all", "coloring"),
    ("toric(3)", "uniform", "both", "all", "overlapped"),
    ("toric(4)", "phenomenological", "z", "all", "auto"),
    ("toric(3)", "sd6(erased=0.5)", "z", "all", "lockstep"),
    ("xzzx(rotated_surface(3))", "sd6", "both", "all", "lockstep"),
    (f"stabilizer({FIVE_QUBIT})", "sd6", "both", "all", "lockstep"),
]


@pytest.mark.parametrize("case", CASES)
def test_it_is_that_of_a_search_of_the_whole_model(case):
    bounds, circuit = found(*case)
    assert str(bounds) == str(circuits.fault_distance(circuit))
    assert len(bounds.faults) == bounds.upper
    witness = stim.DetectorErrorModel("\n".join(f"error(1) {fault}" for fault in bounds.faults))
    fired, flipped, _ = witness.compile_sampler().sample(1)
    assert (fired.any(), flipped.any()) == (False, True)


@pytest.mark.parametrize("case", CASES)
def test_with_no_search_at_all_the_upper_bound_is_the_codes(case, monkeypatch):
    monkeypatch.setattr(fault_distance, "close_in", lambda *_: None)
    assert found(*case, seconds=0)[0].upper == codes.parameters(case[0]).d.upper


def test_a_long_memory_is_searched_in_fewer_rounds():
    bounds, _ = found("toric(3)", "sd6", detectors="basis", rounds=10**4)
    assert (str(bounds), bounds.below_code) == ("3", None)
    assert bounds.rounds < 200


def test_the_command_says_it_unasked(cli):
    command = "circuit", "rotated_surface(5)", "--noise", "uniform", "-p", "0.001"
    command += "--basis", "both", "--schedule"
    assert "fault distance: 5 (shortest cycle)\n" in cli(*command, "published")[1]
    lost = json.loads(cli(*command, "coloring", "--json")[1])["distance"]
    assert (lost["upper"] < 5, lost["below_code"]) == (True, 5)
    assert "below the code's distance of 5" in cli(*command, "coloring")[1]


def test_the_report_says_it_also_after_resuming(tmp_path):
    sweep = {"codes": ["rotated_surface(5)"], "noise": "sd6", "schedule": "coloring"}
    for p in ([0.001], [0.002, 0.001]):
        config = {"sweep": sweep | {"p": p, "basis": "both"}, "max_shots": 100}
        homqec.run(config, tmp_path, workers=1, progress=False)
        assert (tmp_path / "report.html").read_text().count(", below d<") == 1
