import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim
from support import run

import homqec
from homqec.algebra.binomial import bunched_interval, interval
from homqec.experiments.plan import jobs
from homqec.experiments.report import page as report_page

EACH = ["rate_per_observable", "rate_per_observable_low", "rate_per_observable_high"]


def test_flips_are_counted_one_by_one():
    """One error flips 8 of 70 observables, and another a ninth."""
    together = " ".join(f"L{index}" for index in range(62, 70))
    Path("a.dem").write_text(f"error(0.02) {together}\nerror(0.01) L3\nerror(0.1) D0")
    config = {"sweep": {"circuits": ["a.dem"]}, "max_shots": 200_000, "max_errors": 10**6}
    with pytest.warns(UserWarning, match="no detector"):
        (row,) = homqec.run(config, workers=1, progress=False).itertuples()
    assert row.rate_per_observable_low < 0.17 / 70 < row.rate_per_observable_high
    assert row.rate_per_observable > 5 * row.rate_per_qubit
    spread = 2 * 1.96 * np.sqrt((64 * 0.02 + 0.01) / 200_000) / 70
    assert row.rate_per_observable_high - row.rate_per_observable_low == pytest.approx(spread, 0.1)


def test_agreement_with_pymatching():
    import pymatching

    code = "hyperbolic_surface(5, 5, 80)"
    row = run(sweep={"codes": [code], "p": [0.04], "basis": "z"}, max_shots=20_000).iloc[0]
    circuit: stim.Circuit = homqec.noise.noisy_circuit(code, "bit_flip", 0.04)
    shots, truth = circuit.compile_detector_sampler(seed=1).sample(
        40_000, separate_observables=True
    )
    matcher = pymatching.Matching(circuit.detector_error_model())
    assert row.rate_per_observable == pytest.approx(
        np.mean(matcher.decode_batch(shots) != truth), 0.08
    )


@pytest.mark.parametrize("failures", [1, 4, 30, 500])
@pytest.mark.parametrize("sizes", [[1], [8], [1] * 9 + [30], list(range(1, 20))])
def test_the_interval_allows_for_bunches(failures, sizes):
    random, shots, places = np.random.default_rng(failures), 10**5, 38
    drawn = [random.choice(sizes, count) for count in random.poisson(failures, 600)]
    sums = np.array([(own.sum(), own @ own, len(own)) for own in drawn]).T
    low, high = bunched_interval(*sums, shots, places)
    truth = failures * np.mean(sizes) / shots / places
    assert np.mean((low <= truth) & (truth <= high)) >= 0.93
    assert failures < 500 or np.median(high / low) < 1.6


def test_one_observable_has_the_blocks_interval():
    errors = np.array([0, 1, 50, 100])
    assert np.allclose(bunched_interval(errors, errors, errors, 100, 1), interval(errors, 100))


def test_flips_survive_sinter_and_merging(monkeypatch):
    monkeypatch.setitem(jobs.DETECTORS_PER_BATCH, homqec.decoders.matching, 1)
    whole = run("out", {"codes": ["toric(3)"], "p": [0.1]}, max_shots=64 * 100)
    command = [Path(sys.executable).with_name("sinter"), "combine", *["out/stats.csv"] * 2]
    Path("twice.csv").write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
    homqec.merge(["out", "twice.csv"], "merged")
    assert whole.errors[0] < whole.flips[0] < 2 * whole.errors[0]
    for source in ("twice.csv", "merged"):
        assert homqec.read_stats(source)[EACH].equals(whole[EACH])


@pytest.mark.filterwarnings("ignore:.*carries on")
@pytest.mark.slow
def test_old_results_say_that_they_lack_it(monkeypatch):
    monkeypatch.setattr(report_page, "render", lambda *_: b"")  # No plot is read.
    shutil.copytree(Path(__file__).parents[2] / "stored" / "format-1", "run")
    assert homqec.read_stats("run")[EACH].isna().all(axis=None)
    assert "4 points have no rate per observable" in homqec.report("run").read_text()
    config = Path("run/config.toml")
    config.write_text(config.read_text().replace("600", "900"))
    extended = homqec.run(config, "run", workers=1, progress=False)
    assert list(zip(extended.shots, extended.flip_shots, strict=True)) == [(900, 300)] * 4


@pytest.mark.slow
def test_codes_of_different_k_are_compared_by_it():
    codes = ["hyperbolic_surface(5, 5, 30)", "hyperbolic_surface(5, 5, 80)"]
    table = run("out", {"codes": codes, "p": [0.01, 0.03, 0.06, 0.12]}, max_shots=20_000)
    entry, lowest = homqec.thresholds(table).iloc[0], table[table.p == 0.01]
    (suppression,) = entry.suppression
    assert suppression["per"] == "observable"
    assert suppression["factor"] == pytest.approx(np.divide(*lowest.rate_per_observable))
    assert entry.crossings_per_observable[0]["p"] > entry.crossings[0]["p"]
    assert Path("out/a-per-observable.png").exists()
