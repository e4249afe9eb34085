from pathlib import Path

import numpy as np
from support import repetition

from homqec.algebra import gf2
from homqec.experiments.plan.single import plan_single
from homqec.experiments.rare.shared.fault_sets import draw
from homqec.experiments.rare.shared.model import DecodedModel
from homqec.experiments.rare.shared.stripping import strip


def test_decodings_count_the_absence_of_a_likely_fault():
    Path("a.dem").write_text(repetition(5, 0.2) + "error(0.9) D0 D2 L0\nerror(0.1) D1 D2 L0")
    model = DecodedModel(plan_single("a.dem", "ensemble", {}).points[0].job)
    sets = draw(model.rates, 300, np.random.default_rng(0))
    assert 0 < model.flips(sets).sum() < 150
    assert np.array_equal(gf2.row_weights(model.decode(sets).wrong_observables), model.flips(sets))


def test_faults_that_fail_alone_are_found_in_company():
    Path("a.dem").write_text(repetition(401, 0.01) + "error(1e-9) D7 D9 L0\nerror(1e-9) D90 D92 L0")
    model = DecodedModel(plan_single("a.dem", "matching", {}).points[0].job)
    alone, model.shots_decoded = model.malignant_faults(), 0
    assert len(alone) == 2
    assert model.malignant_faults(group_size=10) == alone
    assert model.shots_decoded < 70


def test_stripping_leaves_the_faults_that_a_failure_needs():
    Path("a.dem").write_text(repetition(41, 0.01))
    model = DecodedModel(plan_single("a.dem", "matching", {}).points[0].job)
    failure = np.array([[30, *range(30)]], dtype=np.int32)
    strip(model, failure)
    assert failure[0, 0] == 21
