import json
from pathlib import Path

import pytest
import stim

import homqec
from homqec import InputError, noise

QUIET = {"progress": False, "workers": 1}


@pytest.fixture(autouse=True)
def files():
    for d in (3, 5):
        circuit = stim.Circuit.generated("repetition_code:memory", distance=d, rounds=d)
        circuit.to_file(f"d={d},rounds={d}.stim")
    Path("plain.stim").write_text(Path("d=3,rounds=3.stim").read_text())


def test_the_command_puts_noise_on_a_file_and_finds_its_fault_distance(cli):
    command = "circuit d=5,rounds=5.stim --noise sd6 -p 0.01 -o noisy.stim --distance --json"
    found = json.loads(cli(*command.split())[1])
    noisy = stim.Circuit.from_file("noisy.stim")
    assert noisy == noise.sd6().apply(stim.Circuit.from_file("d=5,rounds=5.stim"), 0.01)
    assert found["distance"]["lower"] == len(noisy.shortest_graphlike_error()) == 5
    command = "circuit plain.stim --noise sd6 -p 0.01 -o plain.stim"
    assert "overwritten" in cli(*command.split())[2]
    assert "needs a strength" in cli("circuit", "plain.stim", "--noise", "sd6")[2]


@pytest.mark.slow
def test_a_sweep_gives_a_threshold_and_resumes():
    sweep = {"circuits": ["d=*.stim"], "noise": "sd6", "p": [0.02, 0.04, 0.06, 0.08, 0.1, 0.12]}
    config = {"sweep": sweep, "max_shots": 20_000, "max_errors": 10**6}
    table = homqec.run(config, "out", **QUIET)
    assert (set(table.noise), set(table.d), len(table)) == ({"sd6"}, {3, 5}, 12)
    (found,) = homqec.thresholds(table).itertuples()
    assert found.noise == "sd6"
    assert 0.02 < found.threshold < 0.1
    homqec.run(config, "out", **QUIET)
    assert list(homqec.read_stats("out").shots) == [20_000] * 12


def test_a_rare_rate_is_that_of_the_noisy_file():
    noise.sd6().apply(stim.Circuit.from_file("plain.stim"), 1e-4).to_file("noisy.stim")
    one, other = (
        homqec.rare("plain.stim", "sd6", 1e-4, workers=1),
        homqec.rare("noisy.stim", workers=1),
    )
    assert one.rate[0] == pytest.approx(other.rate[0], rel=0.2, abs=0)


def test_evaluate_needs_the_rounds_and_its_config_runs():
    with pytest.raises(InputError, match="give the --rounds"):
        homqec.evaluate("plain.stim", "sd6", **QUIET)
    (row,) = homqec.evaluate("plain.stim", "sd6", 0.01, rounds=3, out="out", **QUIET).itertuples()
    assert (row.noise, row.rounds, row.fault_distance, row.status) == ("sd6", 3, 3, "ok")
    stored = set(homqec.read_stats("out").strong_id)
    assert set(homqec.run("out/config.toml", "out", **QUIET).strong_id) == stored
