import numpy as np
import pytest
from scipy import stats

from homqec.experiments.plan.single import plan_single
from homqec.experiments.rare.shared.fault_sets import draw, is_filled
from homqec.experiments.rare.shared.model import DecodedModel
from homqec.experiments.rare.splitting import diagnostics, moves
from homqec.experiments.rare.splitting.chains import ChainResult
from homqec.experiments.rare.splitting.failing_sets import KnownFailures
from homqec.experiments.rare.splitting.levels import Levels


@pytest.mark.slow
def test_the_moves_keep_the_noise_as_it_is():
    point = plan_single("rotated_surface(2)", "matching", {"noise": "sd6", "p": 0.02}).points[0]
    model, random = DecodedModel(point.job), np.random.default_rng(0)
    graph = moves.FaultGraph.of(model.faults)
    sets, noise = draw(model.rates, 40_000, random), moves.RateTables.of(graph, model.rates)
    trials = sets.copy()
    for _ in range(30):
        owners = moves.propose(graph, noise, sets, trials, random)
        sets[owners] = trials[: len(owners)]
    seen, expected = np.bincount(sets[:, 1:][is_filled(sets)]), 40_000 * model.rates
    assert len(owners) > 10_000
    assert stats.chi2.sf(np.sum((seen - expected) ** 2 / expected), len(seen)) > 1e-3


def test_chains_that_agree_without_mixing_are_refused():
    random = np.random.default_rng(0)
    stuck, mixed = (
        [
            ChainResult(
                1e-9, projection_means=tuple(random.normal(0, apart, 12)), projection_variance=1
            )
            for _ in range(32)
        ]
        for apart in (1, 0.1)
    )
    levels = Levels((), (2, 1), 0.1, KnownFailures(), 0)
    assert diagnostics.objection(stuck, levels)[0] == "not_mixed"
    assert diagnostics.objection(mixed, levels) is None
