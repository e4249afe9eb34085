"""A stored sweep goes on with its own circuits, whatever a search would now find."""

import shutil
import warnings
from pathlib import Path

import pytest
from support import run

import homqec
from homqec import codes
from homqec.circuits.memory import selection

SWEEP = {"codes": ["toric(3)"], "noise": "sd6", "p": [0.005], "decoders": ["matching"]}


def ids(folder):
    return set(homqec.read_stats(folder).strong_id)


@pytest.mark.parametrize("decoder", ["matching", "auto"])
def test_a_sweep_of_lockstep_circuits_keeps_them_for_new_codes_too(monkeypatch, decoder):
    sweep = SWEEP | {"decoders": [decoder]}
    grown = sweep | {"codes": ["toric(3)", "steane" if decoder == "auto" else "toric(2)"]}
    with monkeypatch.context() as before_the_search:
        before_the_search.setattr(selection, "best_timetable", lambda *_, **__: None)
        run("old", sweep, max_shots=300)
        run("expected", grown, max_shots=600)
    with pytest.warns(UserWarning, match="carries on with the `lockstep` circuits"):
        assert list(run("old", grown, max_shots=600).shots) == [600, 600]
    assert ids("old") == ids("expected")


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
def test_a_lost_timetable_is_searched_again(damage):
    run("out", SWEEP, max_shots=300)
    before = ids("out")
    damage(Path("out/schedules"))
    run("out", SWEEP, max_shots=600)
    assert ids("out") == before


def test_a_search_that_ends_elsewhere_is_announced(monkeypatch):
    run("out", SWEEP, max_shots=300)
    shutil.rmtree("out/schedules")
    monkeypatch.setattr(selection, "best_timetable", lambda *_, **__: None)
    with pytest.warns(UserWarning, match="has changed|version"):
        run("out", SWEEP, max_shots=300)
    assert len(ids("out")) == 2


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
