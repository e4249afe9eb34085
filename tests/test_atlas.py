"""The atlas's pages against its committed counts, and the arithmetic between the two."""

import math
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from fnmatch import fnmatch
from functools import cache
from pathlib import Path

import atlas_answer
import atlas_pages
import atlas_plots
import atlas_probes
import atlas_records
import atlas_steps
import pytest
import stim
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


@pytest.mark.slow
def test_the_counts_are_those_of_todays_circuits_and_decoders_in_any_version(monkeypatch):
    """Or the atlas says which are not."""
    monkeypatch.setattr(atlas_records, "version", lambda _: "99.0")
    page = (atlas_steps.ATLAS / "README.md").read_text()
    sentences = re.findall(r"The counts of ([^.]*?) are\s+stale", page)
    admitted = re.findall(r"`([\w*-]+)`", " ".join(sentences))
    stale = [step.name for step in atlas_records.outdated()]
    assert [name for name in stale if not any(fnmatch(name, each) for each in admitted)] == []
    assert [each for each in admitted if not any(fnmatch(name, each) for name in stale)] == []


def test_the_counts_are_those_of_todays_configs():
    sampled = {name: record.config for name, record in atlas_records.records().items()}
    assert sampled == {step.name: atlas_records.config_digest(step) for step in atlas_steps.steps()}


@pytest.mark.slow
def test_a_changed_config_is_sampled_and_reaches_the_pages():
    root = atlas_steps.ATLAS.parents[1]
    for folder in ("tools", "results/atlas"):
        shutil.copytree(root / folder, folder)
    shutil.copy(root / "README.md", ".")
    config, line = (
        Path("results/atlas/configs/overhead.csv"),
        "toric 5,toric(5),si1000,auto,2000000",
    )
    config.write_text(config.read_text().replace(line, "steane,steane,si1000,auto,2000"))

    def atlas(*steps):
        command = [sys.executable, "tools/atlas.py", *steps]
        return subprocess.run(command, capture_output=True, text=True)

    told = atlas("*-steane").stdout
    assert re.fullmatch(r"1 of 1: si1000-auto-steane, \d+ core-seconds\n", told)
    before, after = (Path(own, "results/atlas/rates.md").read_text() for own in (root, "."))
    assert after.count("| toric [[50,2,5]]") == before.count("| toric [[50,2,5]]") - 1
    assert after.count("| steane [[7,1,3]] | 13 |") == 1
    assert "si1000-auto-toric-5" not in Path("results/atlas/counts/steps.json").read_text()

    Path("results/atlas-runs/fingerprints.json").write_text('{"si1000-auto-steane": "0"}')
    assert "other circuits or decoders" in atlas("si1000-auto-steane").stderr


def test_a_models_digest_ignores_its_text_and_sees_its_errors():
    def digest(text):
        return atlas_probes.model_digest(stim.DetectorErrorModel(text))

    plain = digest("error(0.18) D0 L0\nerror(0.01) D0 D1")
    assert plain == digest("error(0.01) D1 ^ D0\nrepeat 2 {\nerror(0.1) L0 D0\n}\ndetector(3) D1")
    assert plain != digest("error(0.18) D0 L0\nerror(0.01001) D0 D1")
    assert plain != digest("error(0.18) D1 L0\nerror(0.01) D0 D1")


def test_a_corrected_decoder_or_a_changed_circuit_makes_its_steps_stale(monkeypatch):
    by_name = {step.name: step for step in atlas_steps.steps()}
    monkeypatch.setattr(atlas_records, "steps", lambda: [by_name["published"], by_name["erasure"]])

    def stale():
        with monkeypatch.context() as patch:
            for cached in ("_probed", "_revision_if_large"):
                patch.setattr(
                    atlas_probes, cached, cache(getattr(atlas_probes, cached).__wrapped__)
                )
            return [step.name for step in atlas_records.outdated()]

    assert stale() == []
    with monkeypatch.context() as patch:
        patch.setattr(homqec.decoders.matching, "revision", lambda *_: 7)
        assert stale() == ["published"]
    plan = atlas_probes.plan_single

    def with_other_noise(code, decoder, keys):
        return plan(code, decoder, keys | {"p": 0.00101} if keys["noise"] == "erasure" else keys)

    monkeypatch.setattr(atlas_probes, "plan_single", with_other_noise)
    assert stale() == ["erasure"]


def test_a_distance_that_is_only_bounded_says_so():
    assert replace(surface(5, 1), d_lower=4).size == "[[25,1,4..5]]"
    assert replace(surface(5, 1), d_lower=5).size == "[[25,1,5]]"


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
    assert loosest.undecided == ((), (), (bound, points[2]))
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
    sampled[2] = replace(sampled[2], flips=Rate(None, 1e-7, None))
    assert list(atlas_answer._extrapolated(sampled)) == []


def test_no_stored_rate_is_ok_against_its_own_check():
    files = atlas_steps.COUNTS.glob("*.rare.json")
    rows = [curve["points"][0] for file in files for curve in atlas_steps.read_json(file, [])]
    confirmed = [row for row in rows if row["status"] == "ok"]
    assert all(row["check_rate"] >= row["check_direct_low"] > 0 for row in confirmed)
    claim = f"{len(rows) - len(confirmed)} of the {len(rows)} from cycles"
    assert claim in (atlas_steps.ATLAS / "README.md").read_text()


def test_a_ratio_with_a_lower_bound_is_a_bound():
    known, bound = Rate(100, 80, 120), Rate(None, 4, None)
    assert atlas_pages.ratio_text(known, bound) == "under 30"
    assert atlas_pages.ratio_text(replace(bound, low=600), known) == "over 5"
    assert atlas_pages.ratio_text(bound, bound) == "unknown"


def test_a_code_of_a_new_family_is_a_rival(tmp_path):
    points = [surface(9, 1e-7), replace(surface(3, 1e-7), code="toric_4d(d=3)")]
    assert next(atlas_answer.answers(points)).cheapest == (None, points[1], points[0])
    assert "| toric 4d [[9,1,3]] |" in atlas_pages.rate_table(points, "sd6")
    atlas_plots.overheads(points, tmp_path / "overhead.png")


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
