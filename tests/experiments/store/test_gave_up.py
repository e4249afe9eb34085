"""Shots on which the decoder gave up, from a worker to the report."""

from pathlib import Path

import pytest
import sinter
from support import heavy_bicycle

import homqec
from homqec import noise
from homqec.experiments.store import batch
from homqec.experiments.store.batch import Batch, GaveUp, custom_counts, read_contents

DECODER = "ensemble(effort=0.008)"


def write_circuit(p):
    circuit = noise.noisy_circuit(heavy_bicycle(), "bit_flip", p)
    circuit.to_file("heavy.stim")
    return circuit


def run(out, p, shots, **keys):
    write_circuit(p)
    sweep = {"circuits": ["heavy.stim"], "decoders": DECODER, **keys}
    return homqec.run(
        {"sweep": sweep, "max_shots": shots, "max_errors": 10**6}, out, progress=False
    )


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("gave_up", [GaveUp(), GaveUp(3, 0), GaveUp(5, 4)])
@pytest.mark.parametrize("copies", [1, 2])
def test_the_counts_survive_a_row_even_if_sinter_adds_it_to_itself(named, gave_up, copies):
    first, second = Batch(7, 0, 256, 1, 1.0, 0.5), Batch(7, 256, 512, 9, 1.0, 0.5, gave_up=gave_up)
    counts = custom_counts([first], True) | custom_counts([second], named)
    read = read_contents({key: copies * n for key, n in counts.items()}, 512 * copies, 2.0)
    assert [own.gave_up for own in read.batches] == [GaveUp(), gave_up]


def test_a_run_counts_them_and_says_that_the_rate_is_the_decoders(cli, monkeypatch):
    monkeypatch.setattr(batch, "_NAMED_BATCHES", 1)
    (first,) = run("out", 0.06, 256).itertuples()
    (point,) = run("out", 0.06, 400).itertuples()
    assert 0 < first.gave_up < point.gave_up < point.shots
    assert point.errors / 2 < point.gave_up_errors <= min(point.errors, point.gave_up)
    Path("combined.csv").write_text(
        "\n".join([sinter.CSV_HEADER, *map(str, sinter.read_stats_from_csv_files("out/stats.csv"))])
    )
    assert list(homqec.read_stats("combined.csv").gave_up) == [point.gave_up]
    said = f"gave up on {point.gave_up_errors} of the {point.errors} shots that failed"
    assert said in Path("out/report.html").read_text()
    assert said in cli("threshold", "out")[1]


@pytest.mark.usefixtures("no_report")
def test_they_are_counted_beside_gaps_and_easy_shots_have_none(cli):
    assert run("gaps", 0.06, 64, gaps=True).gave_up[0] > 0
    assert list(run("easy", 0.01, 256).gave_up) == [0]
    assert "gave up" not in cli("threshold", "easy")[1]


def test_decode_warns_of_them(cli):
    write_circuit(0.06).compile_detector_sampler(seed=1).sample_write(
        64, filepath="a.b8", format="b8"
    )
    code, _, errors = cli("decode", "heavy.stim", "a.b8", "-o", "a.01", "--decoder", DECODER)
    assert code == 0
    assert "The decoder gave up on" in errors
