from pathlib import Path

import pytest
from support import run

from homqec import TooLargeError
from homqec.experiments.plan import costs, forecast
from homqec.experiments.plan.single import plan_single


def plan(shots):
    settings = {"noise": "sd6", "p": 0.005}
    own = plan_single("toric(5)", "matching", settings)
    return type(own)(own.sweep, shots, shots, own.points, own.ladders)


@pytest.mark.slow
def test_only_a_long_run_gets_an_estimate():
    assert forecast.forecast([plan(1000)], {}, 2) is None
    long = plan(10**12)
    assert "days of decoding on 2 worker" in forecast.forecast([long], {}, 2)
    assert forecast.forecast([long], {long.points[0].strong_id: 10**12}, 2) is None


def test_a_model_past_the_memory_is_refused_before_anything_is_written(monkeypatch):
    monkeypatch.setattr(costs, "memory_limit", lambda: 10**8)
    with pytest.raises(TooLargeError, match=r"would take about 0\.3 GB.*allows 0\.1 GB"):
        run("out")
    assert not Path("out").exists()


@pytest.mark.slow
def test_too_many_workers_are_refused_with_the_number_that_fit(monkeypatch):
    monkeypatch.setattr(forecast, "machine_memory", lambda: 8 * 10**8)
    with pytest.raises(TooLargeError, match="Use --workers 3"):
        forecast.require_memory([plan(1000)], 16)
