from contextlib import closing

import pytest
from support import SWEEP

from homqec import InputError
from homqec.codes import measure
from homqec.core import cache
from homqec.experiments.lookahead import Lookahead
from homqec.experiments.plan.config import load_config
from homqec.experiments.plan.resolved import StoredSweep
from homqec.experiments.plan.sweeps import plan_sweep
from homqec.experiments.sampling.pools import LocalPool


def test_the_first_sweep_waits_for_no_worker():
    config = load_config({"sweep": [SWEEP, SWEEP | {"name": "b", "codes": ["toric(5)"]}]})
    with closing(LocalPool(1)) as pool:
        assert not Lookahead(config, pool, resumed=())._searches


@pytest.mark.slow
def test_workers_search_for_later_sweeps_and_leave_refusals_to_planning(monkeypatch):
    later, wrong = (
        SWEEP | {"name": name, "codes": [code]}
        for name, code in (("b", "rotated_surface(7)"), ("c", "toric(-1)"))
    )
    config = load_config({"sweep": [SWEEP, later, wrong]})
    monkeypatch.setattr(measure, "_reproducible", {})
    monkeypatch.setattr(cache, "read_entry", lambda *_: None)
    monkeypatch.setattr(measure, "_distances", lambda *_, **__: pytest.fail("searched again"))
    with closing(LocalPool(1)) as pool:
        ahead = Lookahead(config, pool, resumed=())
        for sweep in config.sweep:
            ahead.collect(sweep)
    assert plan_sweep(config, config.sweep[1], StoredSweep(), lambda: None).curves[0].distance == 7
    with pytest.raises(InputError, match="Sweep 'c'"):
        plan_sweep(config, config.sweep[2], StoredSweep(), lambda: None)
