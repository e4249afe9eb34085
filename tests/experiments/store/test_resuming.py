import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sinter
from support import counts, run

import homqec
from homqec import noise
from homqec.experiments.plan import jobs


@pytest.mark.slow
def test_raising_max_shots_extends_a_run():
    run("out", max_shots=700)
    extended = run("out")
    assert counts(extended) == counts(run()) == counts(homqec.read_stats("out"))
    before = Path("out/stats.csv").read_bytes()
    run("out")
    assert Path("out/stats.csv").read_bytes() == before


@pytest.mark.filterwarnings("ignore:.*half-written")
@pytest.mark.parametrize("lost", [1, 3, 450])
@pytest.mark.slow
def test_a_half_written_line_is_sampled_again(lost):
    expected, file = counts(run("out")), Path("out/stats.csv")
    file.write_bytes(file.read_bytes()[:-lost])
    assert counts(run("out")) == expected
    assert sum(s.shots for s in sinter.read_stats_from_csv_files(file)) == 4 * 3000


@pytest.mark.slow
def test_other_settings_never_merge_with_old_rows():
    run("out", {"decoders": ["bposd(osd_order=0)"]})
    run("out", {"decoders": ["bposd(osd_order=1)"]})
    assert list(homqec.read_stats("out").shots) == [3000] * 8


@pytest.mark.slow
def test_a_changed_circuit_file_starts_afresh():
    sweep = {"circuits": ["d=3,p=0.1.stim"]}
    for p in (0.1, 0.2):
        noise.noisy_circuit("toric(3)", "bit_flip", p).to_file(sweep["circuits"][0])
        with pytest.warns(UserWarning, match="sampled again") if p > 0.1 else np.errstate():
            table = homqec.run({"sweep": sweep, "max_shots": 999}, "out", workers=1, progress=False)
    assert (table.shots[0], table.d[0], table.p[0]) == (999, 3, 0.1)
    assert len(homqec.read_stats("out")) == 2


@pytest.mark.slow
def test_merging_adds_seeds_and_counts_a_batch_once(cli):
    first, second = run("one"), run("two", seed=5)
    run("again", max_shots=1000)
    assert cli("merge", "one", "two", "again", "one/stats.csv", "-o", "all")[0] == 0
    assert list(first.errors) != list(second.errors)
    merged = homqec.read_stats("all").sort_values(["d", "p"])
    assert list(merged.errors) == list(first.errors + second.errors)
    assert list(merged.shots) == [6000] * 4


def sinter_says(*arguments):
    program = Path(sys.executable).with_name("sinter")
    return subprocess.run([program, *arguments], check=True, capture_output=True).stdout


@pytest.mark.slow
def test_a_run_of_many_batches_survives_sinter(monkeypatch):
    monkeypatch.setitem(jobs.DETECTORS_PER_BATCH, homqec.decoders.matching, 1)
    sweep, shots = {"codes": ["toric(3)"], "p": [0.1]}, 64 * 7000
    whole = run("out", sweep, max_shots=shots)
    Path("combined").mkdir()
    Path("combined/stats.csv").write_bytes(sinter_says("combine", "out/stats.csv"))
    assert Path("combined/stats.csv").stat().st_size < 5000
    Path("twice.csv").write_bytes(sinter_says("combine", *["combined/stats.csv"] * 2))
    homqec.merge(["out", "combined", "twice.csv"], "merged")
    sinter_says("plot", "--in", "twice.csv", "merged/stats.csv", "--out", "a.png")
    for source in ("combined", "twice.csv", "merged"):
        assert counts(homqec.read_stats(source)) == counts(whole)
    longer = [run(folder, sweep, max_shots=shots + 640) for folder in ("out", "combined")]
    assert counts(longer[0]) == counts(longer[1]) != counts(whole)


@pytest.mark.slow
def test_overlapping_runs_that_sinter_added_up_are_never_counted_twice(monkeypatch):
    monkeypatch.setitem(jobs.DETECTORS_PER_BATCH, homqec.decoders.matching, 1)
    for batches in (80, 100):
        run(f"out{batches}", {"codes": ["toric(3)"], "p": [0.1]}, max_shots=64 * batches)
    Path("sum.csv").write_bytes(sinter_says("combine", "out80/stats.csv", "out100/stats.csv"))
    with pytest.warns(UserWarning, match="overlap"):
        assert homqec.read_stats("sum.csv").shots[0] <= 6400
