import math
from pathlib import Path

import numpy as np
import pytest
from support import repetition

from homqec.algebra import gf2
from homqec.experiments.plan.single import plan_single
from homqec.experiments.rare.cycles import direct
from homqec.experiments.rare.cycles.library import Ground
from homqec.experiments.rare.landscape import Landscape, draw


@pytest.mark.parametrize(
    ("decoder", "has_errors"),
    [("ensemble", True), ("bposd", True), ("matching(correlated=True)", False)],
)
def test_witnesses_flip_just_what_the_decoder_got_wrong(decoder, has_errors):
    """Also where the other side misled it, and the likeliest error of one side is right."""
    settings = {"noise": "sd6", "p": 0.008, "schedule": "lockstep", "detectors": "all"}
    job = plan_single("rotated_surface(3)", decoder, settings).points[0].job
    land, ground = Landscape(job), Ground(job)
    sets = draw(land.rates, 1_000, np.random.default_rng(0))
    answers, classes = land.answers(sets), ground.classes
    assert (answers.blamed is not None) == has_errors
    assert np.array_equal(gf2.row_weights(answers.mistakes), land.flips(sets))
    failed = np.flatnonzero(land.flips(sets))
    found = ground.witnesses.of(sets[failed], answers[failed])
    assert len(found) > 50
    assert all(found)
    cycles = gf2.from_supports([own for pieces in found for own in pieces], len(classes))
    assert not gf2.multiply(cycles, classes.detectors).nnz
    assert gf2.row_weights(gf2.multiply(cycles, classes.observables)).all()


def test_answers_count_the_absence_of_a_likely_fault():
    Path("a.dem").write_text(repetition(5, 0.2) + "error(0.9) D0 D2 L0\nerror(0.1) D1 D2 L0")
    land = Landscape(plan_single("a.dem", "ensemble", {}).points[0].job)
    sets = draw(land.rates, 300, np.random.default_rng(0))
    assert 0 < land.flips(sets).sum() < 150
    assert np.array_equal(gf2.row_weights(land.answers(sets).mistakes), land.flips(sets))


def test_faults_that_fail_alone_are_found_in_company():
    Path("a.dem").write_text(repetition(401, 0.01) + "error(1e-9) D7 D9 L0\nerror(1e-9) D90 D92 L0")
    land = Landscape(plan_single("a.dem", "matching", {}).points[0].job)
    alone, land.decoded = land.lone_faults(), 0
    assert len(alone) == 2
    assert land.lone_faults(together=10) == alone
    assert land.decoded < 70


def test_stripping_stops_once_enough_faults_are_needed():
    Path("a.dem").write_text(repetition(41, 0.01))
    land = Landscape(plan_single("a.dem", "matching", {}).points[0].job)
    failure = np.array([[30, *range(30)]], dtype=np.int32)
    whole, needed = direct._stripped(land, failure.copy(), math.inf)
    assert whole[0, 0] == needed[0] == 21
    spent, land.decoded = land.decoded, 0
    rough, needed = direct._stripped(land, failure.copy(), 4)
    assert 4 <= needed[0] <= 21 <= rough[0, 0]
    assert land.decoded < spent / 3
