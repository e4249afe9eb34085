"""A stored sweep goes on with its own circuits, whatever a search would now find."""

import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import as_in_the_first_releases, run

import homqec
from homqec import codes
from homqec.circuits.memory import Memory
from homqec.design import selection
from homqec.experiments.results import read_findings

SWEEP = {"codes": ["toric(3)"], "noise": "sd6", "p": [0.005], "decoders": ["matching"]}


def ids(folder):
    return set(homqec.read_stats(folder).strong_id)


@pytest.mark.parametrize("decoder", ["matching", "auto"])
@pytest.mark.usefixtures("no_report")
def test_a_sweep_of_lockstep_circuits_keeps_them_for_new_codes_too(monkeypatch, decoder):
    sweep = SWEEP | {"decoders": [decoder]}
    grown = sweep | {"codes": ["toric(3)", "steane" if decoder == "auto" else "toric(2)"]}
    with monkeypatch.context() as before_the_search:
        before_the_search.setattr(selection, "best_timetable", lambda *_, **__: None)
        as_in_the_first_releases(before_the_search)
        run("old", sweep, max_shots=300)
    first = ids("old")
    with pytest.warns(UserWarning, match="carries on with the `lockstep` circuits"):
        assert list(run("old", grown, max_shots=600).shots) == [600, 600]
    assert (len(ids("old")), first < ids("old")) == (2, True)
    assert not Path("old/schedules").exists()


@pytest.mark.usefixtures("no_report")
def test_a_timetable_is_kept_with_its_counts_and_merged_with_them(monkeypatch, cli):
    run("first", SWEEP, max_shots=300)
    assert cli("merge", "first", "-o", "merged")[0] == 0
    monkeypatch.setattr(selection, "best_timetable", lambda *_, **__: pytest.fail("searched"))
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert list(run("merged", SWEEP, max_shots=600).shots) == [600]
    assert ids("merged") == ids("first")
    (file,) = Path("merged/schedules").iterdir()
    assert homqec.circuits.memory_circuit("toric(3)", schedule=file).num_ticks < 3 * 8


@pytest.mark.parametrize("damage", [shutil.rmtree, lambda own: next(own.iterdir()).write_text("{")])
@pytest.mark.usefixtures("no_report")
def test_a_lost_timetable_is_searched_again(damage):
    run("out", SWEEP, max_shots=300)
    before = ids("out")
    damage(Path("out/schedules"))
    damage(Path("out/resolved"))
    run("out", SWEEP, max_shots=600)
    assert ids("out") == before


@pytest.mark.usefixtures("no_report")
def test_a_search_that_ends_elsewhere_is_announced(monkeypatch):
    run("out", SWEEP, max_shots=300)
    shutil.rmtree("out/schedules")
    shutil.rmtree("out/resolved")
    monkeypatch.setattr(selection, "best_timetable", lambda *_, **__: None)
    with pytest.warns(UserWarning, match="has changed|version"):
        run("out", SWEEP, max_shots=300)
    assert len(ids("out")) == 2


@pytest.mark.parametrize("schedule", ["auto", "coloring"])
@pytest.mark.usefixtures("no_report")
def test_a_sweep_resumes_from_its_stored_circuit_whatever_would_be_written_now(
    monkeypatch, schedule
):
    run("out", SWEEP | {"schedule": schedule}, max_shots=300)
    before = ids("out")
    monkeypatch.setattr(Memory, "circuit", lambda *_: pytest.fail("written again"))
    monkeypatch.setattr(selection, "best_timetable", lambda *_, **__: pytest.fail("searched"))
    grown = run("out", SWEEP | {"schedule": schedule, "p": [0.005, 0.01]}, max_shots=600)
    assert (list(grown.shots), before < ids("out"), len(ids("out"))) == ([600, 600], True, 2)


@pytest.mark.usefixtures("no_report")
def test_other_rounds_keep_the_stored_timetable(monkeypatch):
    run("out", SWEEP, max_shots=64)
    monkeypatch.setattr(selection, "best_timetable", lambda *_, **__: pytest.fail("searched"))
    assert list(run("out", SWEEP | {"rounds": 5}, max_shots=64).rounds) == [5]


@pytest.mark.usefixtures("no_report")
def test_a_stored_circuit_does_not_outlive_its_codes_file():
    toric, sweep = codes.toric(3), SWEEP | {"codes": ["mine.npz"], "noise": "bit_flip"}
    np.savez("mine.npz", hx=toric.hx.toarray(), hz=toric.hz.toarray())
    run("out", sweep | {"p": [0.05, 0.1]}, max_shots=64)
    np.savez("mine.npz", hx=toric.hz.toarray(), hz=toric.hx.toarray())
    with pytest.warns(UserWarning, match="has changed|version") as warned:
        run("out", sweep | {"p": [0.05]}, max_shots=64)
    assert "sampled afresh" in str(warned[0].message)
    with pytest.warns(UserWarning, match="2 point"):
        (finding,) = read_findings(["out"])
    assert (len(ids("out")), list(finding.group.curves[0].p)) == (3, [0.05])


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_a_new_sweep_imports_nothing_that_knows_of_earlier_releases():
    homqec.noise.noisy_circuit("steane", "bit_flip", 0.1).to_file("d=3,p=0.1.stim")
    sweeps = [SWEEP | {"noise": "bit_flip"}, {"circuits": "d=3,p=0.1.stim", "decoders": "bposd"}]
    config = {"sweep": sweeps, "max_shots": 64}
    script = (
        f"import sys, homqec; config = {config!r}\n"
        "import homqec.experiments.results as results; results.publish = lambda *_: None\n"
        "for _ in range(2): homqec.run(config, 'out', workers=1, progress=False)\n"
        "print([name for name in sys.modules if name.startswith('homqec.experiments.legacy')])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.slow
def test_a_users_code_file_runs_on_a_searched_circuit_to_a_plot(cli):
    toric = codes.toric(3)
    codes.export(homqec.CSSCode(toric.hx, toric.hz), "mine.npz")
    Path("mine.toml").write_text(
        'max_shots = 500\n[[sweep]]\ncodes = ["mine.npz"]\nnoise = "sd6"\np = [0.003, 0.006]\n'
    )
    assert cli("run", "mine.toml", "-o", "out")[0] == 0
    assert len(list(Path("out/schedules").iterdir())) == 1
    assert list(Path("out").rglob("*.png"))
