"""A config and a seed give the counts that they always gave. counts.json is never regenerated."""

import json
from pathlib import Path

import pytest
from support import as_in_the_first_releases, has_pinned_stream

import homqec
from homqec.design import selection


class correlated_by_auto(homqec.decoders.auto):
    """What `auto` stood for on the first circuit. A point's id and seeds say that `auto` chose."""

    def choose(self, dem):
        return homqec.decoders.matching(correlated=True)


PINNED = Path(__file__).with_name("counts.json")
CIRCUIT = {"codes": ["rotated_surface(3)"], "noise": "sd6", "p": 0.004}
COLOUR = {"codes": ["hyperbolic_color(8, 3, 48)"], "noise": "phenomenological", "p": 0.02}
SWEEPS = [
    CIRCUIT | {"decoders": [correlated_by_auto(), "matching"], "max_shots": 700_000},
    CIRCUIT | {"decoders": ["ldpc_bposd"], "max_shots": 20_000, "p": 0.0005},
    COLOUR | {"decoders": ["color_matching", "bposd"], "max_shots": 120_000},
    COLOUR | {"decoders": ["ensemble", "relay"], "max_shots": 30_000, "p": 0.004},
    {"codes": ["khovanov_unlink(2)"], "noise": "si1000", "p": 0.001, "basis": "both"},
    {"codes": ["toric(3)", "toric(5)"], "noise": "bit_flip", "p": "auto", "max_errors": 500},
    {"circuits": ["d=3,p=0.01.stim"]},
]


def sampled():
    homqec.noise.noisy_circuit("steane", "depolarizing", 0.1).to_file("d=3,p=0.01.stim")
    config = {"sweep": SWEEPS, "seed": 4, "max_shots": 2000, "max_errors": 10**6}
    table = homqec.run(config, progress=False)
    return [[row.strong_id[:16], row.shots, row.errors] for row in table.itertuples()]


@pytest.mark.slow
def test_seeded_counts_are_unchanged(monkeypatch):
    # As in a stored sweep, `auto` stands for `lockstep`. A point's id and seeds say `auto`.
    monkeypatch.setattr(selection, "best_timetable", lambda *_, **__: None)
    as_in_the_first_releases(monkeypatch)
    pinned = json.loads(PINNED.read_text())
    if not has_pinned_stream():
        pytest.skip("This Stim, or this processor, turns seeds into other shots.")
    assert sampled() == pinned["points"]
