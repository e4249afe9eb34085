"""The atlas's pages against its committed counts, and the arithmetic between the two."""

import math
from collections import Counter
from dataclasses import replace

import atlas_answer
import atlas_bicycle
import atlas_pages
import atlas_steps
import pytest
from atlas_answer import Measured, Rate

import homqec
from homqec.experiments.results import read_findings


def surface(d, rate, spread=1.2):
    flips = Rate(rate, rate / spread, rate * spread)
    code = f"rotated_surface(d={d})"
    return Measured(code, d * d, 1, d, "sd6", "auto", 2 * d * d - 1, "cycles", flips, flips)


@pytest.mark.slow
def test_every_table_follows_from_the_counts():
    texts = atlas_pages.sections(*atlas_pages.read_counts())
    pages = [file.read_text() for file in atlas_pages.pages()]
    assert [atlas_pages.filled(page, texts) for page in pages] == pages
    assert [name for name, text in texts.items() if text not in "".join(pages)] == []


def test_every_step_has_been_sampled():
    records = atlas_steps.read_json(atlas_steps.COUNTS / "steps.json", {})
    assert list(records) == [step.name for step in atlas_steps.steps()]


def test_flips_of_rounds_cancel():
    each = 0.1
    odd_in_three = 3 * each * (1 - each) ** 2 + each**3
    assert Rate(odd_in_three, 0, None).per_round(3).value == pytest.approx(each)
    assert Rate(3e-20, 0, None).per_round(3, times=2).value == pytest.approx(2e-20, rel=1e-6, abs=0)
    saturated = Rate(0.49, odd_in_three, 0.52).per_round(3)
    assert (saturated.value, saturated.low, saturated.high) == (None, pytest.approx(each), None)


def test_a_code_meets_a_target_only_with_its_whole_interval():
    bound = replace(surface(5, 1), flips=Rate(None, 1e-20, None))
    points = [surface(3, 1e-3), bound, surface(7, 9e-7), surface(9, 5e-7)]
    loosest, tighter, *_ = atlas_answer.answers(points)
    assert loosest.cheapest == (None, None, points[3])
    assert loosest.undecided == (bound, points[2])
    assert tighter.cheapest == (None, None, None)


def test_extrapolation_follows_a_line_and_stops_at_the_last_target():
    sampled = [surface(d, 0.3 * 10 ** (-d / 1.5)) for d in (5, 7, 9, 11, 13)]
    found = list(atlas_answer._extrapolated(sampled))
    assert [(m.d, m.overhead) for m in found] == [(15, 449), (17, 577), (19, 721)]
    assert {m.method for m in found} == {"extrapolated"}
    assert found[-1].flips.value == pytest.approx(0.3 * 10 ** (-19 / 1.5), rel=1e-6, abs=0)
    # The variance of a line through d = 7 to 13, at 9 from their mean.
    spread = math.log(1.2) * math.sqrt(1 / 4 + 81 / 20)
    assert math.log(found[-1].flips.high / found[-1].flips.value) == pytest.approx(spread)
    assert list(atlas_answer._extrapolated(sampled[:3])) == []


@pytest.mark.parametrize(
    ("p", "verdict"),
    [
        ([0.03, 0.05], "[[128,2,8]] wins from 3 to 5%"),
        ([0.14, 0.16], "[[32,2,4]] wins from 14 to 16%"),
    ],
)
def test_without_a_crossing_the_better_code_is_named(p, verdict, tmp_path):
    sweep = {"codes": ["toric(4)", "toric(8)"], "noise": "bit_flip", "p": p}
    homqec.run({"sweep": [sweep], "max_shots": 10_000}, tmp_path, workers=1, progress=False)
    (finding,) = read_findings([tmp_path])
    assert atlas_pages.verdict(finding) == verdict


def test_the_bicycle_circuit_has_the_published_faults():
    circuit, places = atlas_bicycle.circuit(72, 0.001, "xz"), Counter()
    for line in circuit.flattened():
        if line.gate_args_copy() == [0.001]:
            places[line.name] += len(line.target_groups()) / 6
    # In a round: six gates for each check, two idle layers for the data, a reset and a readout.
    assert places == {"DEPOLARIZE2": 432, "DEPOLARIZE1": 144, "X_ERROR": 72, "Z_ERROR": 72}
    assert circuit.detector_error_model().num_observables == 24
    assert homqec.circuits.fault_distance(atlas_bicycle.circuit(72, 0.001, "z")).upper == 6
