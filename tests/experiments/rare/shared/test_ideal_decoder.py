from pathlib import Path

import pytest
from scipy import stats
from support import repetition

import homqec
from homqec.experiments.plan.single import plan_single
from homqec.experiments.rare.shared.ideal_decoder import failure_floor
from homqec.experiments.rare.shared.model import DecodedModel
from homqec.experiments.rare.splitting import levels


def test_the_floor_of_repetition_codes_is_their_rate():
    Path("a.dem").write_text(repetition(5, 1e-4) + repetition(9, 2e-3, 4) + "error(1) D20 L1")
    model = DecodedModel(plan_single("a.dem", "matching", {}).points[0].job)
    exact = stats.binom.sf(2, 5, 1e-4) + stats.binom.sf(4, 9, 2e-3)
    assert failure_floor(model.faults, model.rates) == pytest.approx(exact, rel=0.05, abs=0)


def test_splitting_gives_no_rate_below_the_floor(monkeypatch):
    Path("a.dem").write_text(repetition(3, 1e-3))
    monkeypatch.setattr(levels, "failure_floor", lambda *_: 4e-6)
    with pytest.warns(UserWarning, match="even an ideal decoder"):
        table = homqec.rare("a.dem", method="splitting", shots=80_000, workers=1)
    assert (table.status[0], table.high.isna().all()) == ("chains_disagree", True)
