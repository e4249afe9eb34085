"""The check that a rate from cycles must pass, and what a folder keeps."""

import json
import math
from dataclasses import replace
from pathlib import Path

import pytest
from support import repetition

import homqec
from homqec.algebra.binomial import interval
from homqec.experiments.legacy.rare_rates import held_to_its_check
from homqec.experiments.rare import methods, of_sweeps
from homqec.experiments.rare.shared import tasks
from homqec.experiments.store.rare_curves import RareRate, read_rare_curves


def checked(failures, cycles):
    """A count in 1,000 shots, beside the rate and the two ends that cycles give."""
    low, high = map(float, interval(failures, 1_000))
    found = RareRate(1e-3, 2e-9, 1e-9, 3e-9, decoder_p=1e-3, method="cycles")
    found = replace(found, check_direct=failures / 1_000, check_direct_low=low)
    found = replace(found, check_direct_high=high).per_observable(2e-9, 1e-9, 3e-9)
    return replace(
        found, **dict(zip(("check_rate", "check_low", "check_high"), cycles, strict=True))
    )


@pytest.mark.parametrize(
    ("found", "status"),
    [
        (checked(20, (0.013, 0.01, 0.016)), "ok"),
        (checked(20, (0.012, 0.01, 0.016)), "lower_bound"),
        (checked(20, (0.001, 0.0005, 0.5)), "lower_bound"),  # However wide the cycles' interval.
        (checked(20, (0.04, 0.03, 0.06)), "ok"),
        (checked(20, (0.04, 0.032, 0.06)), "check_failed"),
        (checked(5, (0.005, 0.004, 0.006)), "ok"),
        (checked(4, (0.004, 0.003, 0.005)), "lower_bound"),
        (checked(0, (0.001, 0.0005, 0.002)), "lower_bound"),
        (checked(20, (None, None, None)), "lower_bound"),
    ],
)
def test_a_rate_is_ok_only_if_its_check_agrees(found, status):
    held = held_to_its_check(found)
    assert (held.status, held.low) == (status, None if status == "check_failed" else 1e-9)
    uppers = {held.rate, held.high, held.rate_per_observable, held.rate_per_observable_high}
    assert uppers == ({2e-9, 3e-9} if status == "ok" else {None})


def store_as_revision_1(cycles):
    Path("a.dem").write_text(repetition(3, 1e-3))
    homqec.rare("a.dem", workers=1, out="out")
    (entry,) = json.loads(Path("out/rare.json").read_text())
    entry |= {"revision": 1, "points": [vars(checked(20, cycles))]}
    del entry["points"][0]["comparisons"]
    Path("out/rare.json").write_text(json.dumps([entry]))
    return entry


def test_a_stored_rate_whose_check_disagrees_is_shown_as_a_bound(cli):
    entry = store_as_revision_1((0.001, 0.0005, 0.5))
    shown = cli("rare", "a.dem", "--workers", 1, "-o", "out")[1]
    assert ("at least 1.00e-09" in shown, "3.00e-09" in shown) == (True, False)
    assert json.loads(Path("out/rare.json").read_text()) == [entry]


def test_a_stored_rate_of_the_earlier_search_is_sampled_afresh_and_kept_apart():
    entry = store_as_revision_1((0.02, 0.01, 0.03))
    with pytest.warns(UserWarning, match="sampled afresh"):
        found = homqec.rare("a.dem", workers=1, out="out")
    assert found.rate[0] == pytest.approx(3e-6, rel=0.01)
    assert json.loads(Path("out/rare.json").read_text())[0] == entry
    assert [curve.is_doubtful for curve in read_rare_curves(Path("out"))] == [True, False]


def test_tasks_are_kept_only_for_the_code_that_made_them(monkeypatch):
    Path("a.dem").write_text(repetition(3, 1e-3))
    with monkeypatch.context() as patch:
        patch.setattr(of_sweeps, "add_rare_curve", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            homqec.rare("a.dem", workers=1, out="out")
        patch.setattr(methods, "_by_strata", lambda *_: math.sqrt(-1))
        with pytest.raises(ZeroDivisionError):  # The stored task is not run again,
            homqec.rare("a.dem", workers=1, out="out")
        digest = tasks.source_digest
        patch.setattr(tasks, "source_digest", lambda *given: digest(*set(given) - {"experiments"}))
        with pytest.raises(ValueError, match="math domain"):  # unless experiments/ differs.
            homqec.rare("a.dem", workers=1, out="out")
