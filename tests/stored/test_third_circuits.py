"""Circuits as 0.3.0 wrote them, and a run that it began. The files are never regenerated.

`texts.json` has a hash of that release's own text for each case, and the schedule files are its own
searches'. The frozen writers must give those texts, and today's compiler the same experiments.
"""

import hashlib
import itertools
import json
import math
import re
import shutil
import tomllib
from pathlib import Path

import pytest
import stim
from support import WITH_Y, bacon_shor, has_pinned_stream, merged_errors

import homqec
from homqec import noise
from homqec.design.experiment import checked_memory, timetable_of
from homqec.experiments.legacy.writers.writing import frozen_circuit

STORED = Path(__file__).with_name("third-circuits")
CODES = {
    "toric": "toric(3)",
    "twice-listed": "optimal_toric(2)",
    "khovanov": "khovanov_unknot(1)",
    "colour": "hyperbolic_color(8, 3, 48)",
    "xzzx": "xzzx(rotated_surface(3))",
    "with-y": f"stabilizer({WITH_Y})",
    "pairs": "stabilizer(['ZZI', 'IZZ'])",
    "gauges": f"subsystem({bacon_shor(3)})",
}
# Unequal rates tell a one-qubit gate from idling, and erasures tell the order of a layer's gates.
GATES = {
    "cx": ["custom(one_qubit=3, idle=0.5, reset=2, measure=1.5)", "sd6(erased=0.5)"],
    "cz": ["custom(one_qubit=3, idle=0.5, gate='cz')", "si1000"],
}
WITHOUT_GATES = ["depolarizing", "erasure", "phenomenological"]
SEARCHED = ["toric", "xzzx", "with-y"]


def cases(name):
    ways = [(model, "auto") for model in WITHOUT_GATES + ["em3"] * (name in ("pairs", "gauges"))]
    for gate, models in GATES.items():
        schedules = ["coloring"] + ["lockstep"] * (name in ("toric", "twice-listed", "xzzx"))
        schedules += [f"{name}-{gate}.json"] * (name in SEARCHED)
        ways += itertools.product(models[: 1 if name == "colour" else 2], schedules)
    ends = [("z", "basis", 1), ("x", "all", 2), ("x", "basis", 10), ("both", "all", 10)]
    for (model, schedule), (basis, detectors, rounds) in itertools.product(ways, ends):
        is_long = name == "colour" or "erased" in model
        rounds = 1 if model in WITHOUT_GATES[:2] else min(rounds, 2) if is_long else rounds
        yield model, schedule, basis, detectors, rounds


def measured(circuit):
    """For each result, its target; None where it is perfect, since that needs no ancilla."""
    lines = re.findall(
        r"^(?:M|HERALDED)\w*(\[\w+\])?(?:\(.*?\))? (.*)", str(circuit.flattened()), re.M
    )
    return [None if tag else target for tag, targets in lines for target in targets.split()]


@pytest.mark.parametrize("name", CODES)
@pytest.mark.slow
def test_qubits_results_detectors_and_errors_are_as_they_were(name):
    hashes = json.loads((STORED / "texts.json").read_text())[name].split()
    for case, pinned in zip(cases(name), hashes, strict=True):
        model, schedule, basis, detectors, rounds = case
        schedule = STORED / schedule if schedule.endswith(".json") else schedule
        memory = checked_memory(
            CODES[name], rounds, basis, detectors, noise.parse(model).extraction
        )
        frozen = frozen_circuit(memory, timetable_of(memory, schedule, None))
        text = noise.parse(model).noisy_text(frozen, 0.001)
        assert hashlib.sha256(text.encode()).hexdigest()[:8] == pinned, case
        old = stim.Circuit(text)
        options = {"rounds": rounds, "basis": basis, "schedule": schedule, "detectors": detectors}
        new = noise.noisy_circuit(CODES[name], model, 0.001, **options)
        for view in (
            stim.Circuit.get_final_qubit_coordinates,
            stim.Circuit.get_detector_coordinates,
            lambda circuit: (circuit.num_qubits, circuit.num_observables),
            measured,
        ):
            assert view(new) == view(old), case
        errors, expected = merged_errors(new), merged_errors(old)
        assert errors.keys() == expected.keys(), case
        assert all(math.isclose(errors[key], expected[key]) for key in errors), case


@pytest.mark.usefixtures("no_report")
@pytest.mark.filterwarnings("ignore:An error flips L0 and no detector")
def test_its_run_resumes_and_extends_with_the_shots_that_it_would_have_taken():
    shutil.copytree(STORED / "run", ".", dirs_exist_ok=True)
    stored, config = homqec.read_stats("."), tomllib.loads(Path("config.toml").read_text())
    before = Path("stats.csv").read_bytes()
    with pytest.warns(UserWarning, match="'gauges' carries on .* lacks detectors") as warned:
        homqec.run(config, ".", workers=1, progress=False)
    assert Path("stats.csv").read_bytes() == before
    assert not any("afresh" in str(warning.message) for warning in warned)
    config["max_shots"] = 2000
    for sweep in config["sweep"]:
        sweep["p"].append(2 * sweep["p"][0])
    with pytest.warns(UserWarning, match="lacks detectors"):
        extended = homqec.run(config, ".", workers=1, progress=False)
    expected = json.loads((STORED / "extended.json").read_text())
    assert set(stored.strong_id) < set(extended.strong_id)
    assert [name[:16] for name in extended.strong_id] == list(expected)
    if has_pinned_stream():
        assert list(extended.errors) == list(expected.values())


def test_its_rare_rate_of_a_code_is_not_sampled_again():
    shutil.copy(STORED / "rare.json", ".")
    (curve,) = json.loads(Path("rare.json").read_text())
    options = {"decoder": "matching", "shots": 500, "method": "strata", "workers": 1, "out": "."}
    assert (
        homqec.rare("toric(3)", "bit_flip", 1e-3, **options).rate[0] == curve["points"][0]["rate"]
    )
    assert json.loads(Path("rare.json").read_text()) == [curve]
