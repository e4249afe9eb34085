"""The atlas's pages against its committed counts, and the arithmetic between the two."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import atlas_answer
import atlas_codes
import atlas_files
import atlas_pages
import atlas_probes
import atlas_records
import atlas_rivals
import atlas_steps
import numpy as np
import pytest
import stim

import homqec
from homqec.experiments.evaluation.summary import Summary
from homqec.experiments.plan.labels import Label
from homqec.experiments.rare.shared.counts import Failures
from homqec.experiments.results import read_findings
from homqec.experiments.store.batch import Flips, OutcomeErrors
from homqec.experiments.store.rare_curves import RareRate


def entry(qubits, failures, shots, estimate=None, status="ok"):
    """Of one logical qubit for one round, so that a shot's rate is in the atlas's unit."""
    label = Label(k=1, rounds=1, qubits=qubits, p=atlas_codes.P, basis="both")
    count = Failures(label, shots, Flips(shots, *[failures] * 3), OutcomeErrors())
    estimates = []
    if estimate:
        ends = estimate if status == "ok" else None, estimate / 1.2, estimate * 1.2
        estimates = [RareRate(label.p, *ends, decoder_p=label.p, method="cycles", status=status)]
    step = replace(next(atlas_codes.evaluations()), side=atlas_codes.OURS)
    return atlas_answer.Entry(step, Summary("a", label, "", label.p, [count], estimates, None))


@pytest.mark.slow
def test_every_table_follows_from_the_counts():
    texts = atlas_pages.sections(atlas_pages.read_entries(), atlas_pages.read_curves())
    pages = [file.read_text() for file in atlas_pages.pages()]
    assert [atlas_pages.filled(page, texts) for page in pages] == pages
    assert [name for name, text in texts.items() if text not in "".join(pages)] == []


@pytest.mark.slow
def test_the_counts_are_those_of_todays_circuits_and_decoders_in_any_version(monkeypatch):
    monkeypatch.setattr(atlas_records, "version", lambda _: "99.0")
    assert [step.name for step in atlas_records.outdated()] == []


def test_the_counts_are_those_of_todays_configs():
    sampled = {name: record.config for name, record in atlas_records.records().items()}
    assert sampled == {step.name: atlas_records.config_digest(step) for step in atlas_steps.steps()}


@pytest.mark.slow
def test_a_changed_config_is_sampled_and_reaches_the_pages():
    root = atlas_files.ATLAS.parents[1]
    for folder in ("tools", "results/atlas"):
        shutil.copytree(root / folder, folder)
    config = Path("results/atlas/configs/codes.csv")
    line = "steane,Steane,rival,steane,0.02,,,2000,"
    config.write_text(re.sub(r"(?m)^toric 50,.*", line, config.read_text()))

    def atlas(*steps):
        command = [sys.executable, "tools/atlas.py", *steps]
        return subprocess.run(command, capture_output=True, text=True)

    told = atlas("*-steane").stdout
    assert re.fullmatch(r"1 of 1: uniform-steane, \d+ core-seconds\n", told)
    before, after = (Path(own, "results/atlas/rates.md").read_text() for own in (root, "."))
    assert ("toric [[50,2,5]]" in before, "toric [[50,2,5]]" in after) == (True, False)
    assert after.count("| Steane [[7,1,3]] | 13 |") == 1
    assert "uniform-toric-50" not in Path("results/atlas/counts/steps.json").read_text()
    assert not Path("results/atlas/counts/codes/uniform-toric-50.json").exists()

    Path("results/atlas-runs/fingerprints.json").write_text('{"uniform-steane": "0"}')
    assert "other circuits or decoders" in atlas("uniform-steane").stderr


def test_a_models_digest_ignores_its_text_and_sees_its_errors():
    def digest(text):
        return atlas_probes.model_digest(stim.DetectorErrorModel(text))

    plain = digest("error(0.18) D0 L0\nerror(0.01) D0 D1")
    assert plain == digest("error(0.01) D1 ^ D0\nrepeat 2 {\nerror(0.1) L0 D0\n}\ndetector(3) D1")
    assert plain != digest("error(0.18) D0 L0\nerror(0.01001) D0 D1")
    assert plain != digest("error(0.18) D1 L0\nerror(0.01) D0 D1")


@pytest.mark.slow
def test_a_corrected_decoder_or_a_changed_circuit_makes_its_steps_stale(monkeypatch):
    by_name = {step.name: step for step in atlas_steps.steps()}
    watched = [by_name["bit-flip-toric"], by_name["erasure-toric"]]
    monkeypatch.setattr(atlas_records, "steps", lambda: watched)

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
        assert stale() == ["bit-flip-toric"]
    plan = atlas_probes.plan_single

    def with_other_noise(code, decoder, keys):
        return plan(code, decoder, keys | {"p": 0.00101} if keys["noise"] == "erasure" else keys)

    monkeypatch.setattr(atlas_probes, "plan_single", with_other_noise)
    assert stale() == ["erasure-toric"]


def test_a_code_meets_a_target_only_by_a_count_or_a_confirmed_estimate():
    misses = entry(3, 100, 10**6)
    extrapolated = entry(4, 0, 1000, 1e-20, "lower_bound")
    straddles = entry(5, 0, 1000, 9e-7)
    none_failed = entry(6, 0, 4 * 10**6, 1e-8, "lower_bound")
    confirmed = entry(7, 0, 1000, 5e-10)
    found = atlas_answer.answers([confirmed, none_failed, straddles, extrapolated, misses])
    loosest, tighter, tightest = (answer.choices[0] for answer in list(found)[:3])
    assert (loosest.cheapest, loosest.undecided) == (none_failed, [extrapolated, straddles])
    assert (tighter.cheapest, tighter.undecided) == (confirmed, [extrapolated])
    assert (tightest.cheapest, tightest.undecided) == (None, [extrapolated])
    assert (none_failed.shown_by(1e-6), confirmed.shown_by(1e-6)) == ("counted", "estimated")
    assert (
        atlas_pages.rate_text(none_failed)
        == "at least 8.3e-9, unconfirmed; at most 9.2e-7, counted"
    )


def test_a_count_overrules_an_estimate():
    assert entry(1, 4, 10**5, 1e-7).shown_by(1e-6) is None


@pytest.mark.parametrize(
    ("name", "n", "k", "d", "weight"),
    [
        ("zsz", 60, 12, 6, 9),
        ("gala", 132, 30, 12, 12),
        ("mitten", 300, 60, 14, 9),
        ("cornucopia", 576, 292, 8, 12),
    ],
)
def test_a_rival_has_its_published_parameters(name, n, k, d, weight):
    code = atlas_rivals.RIVALS[name]()
    assert (code.n, code.k, set(code.hx.getnnz(1)), set(code.hz.getnnz(1))) == (
        n,
        k,
        {weight},
        {weight},
    )
    (step,) = (s for s in atlas_codes.evaluations() if s.name == f"uniform-{name}-{n}")
    label = step.summary().label
    assert (label.code, label.d) == (code.spec, d)


def test_the_gala_code_has_its_published_short_cycles():
    checks = atlas_rivals.gala().hx.toarray().astype(int)
    shared = np.triu(checks @ checks.T, 1)
    assert (shared * (shared - 1) // 2).sum() == 660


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


def test_a_measurements_weight_is_that_of_the_operator_that_surgery_takes():
    code = homqec.codes.toric(3)
    # A logical X times a check that shares one qubit with it.
    checks, (lightest, _) = code.hx.toarray(), code.lx.toarray()
    heavier = next(lightest ^ check for check in checks if (lightest & check).sum() == 1)
    physical = "*".join(f"X{qubit}" for qubit in np.flatnonzero(heavier))
    assert [atlas_codes.Measured(each).weight(code) for each in ("", physical)] == [3, 5]
