import math

import pytest

import homqec
from homqec.experiments.rare.cycles import estimate


@pytest.mark.slow
def test_auto_takes_cycles_where_strata_cannot_see():
    table = homqec.rare("toric(7)", "bit_flip", 1e-4, workers=1)
    assert table.method[0] == "cycles"
    assert homqec.rare("toric(3)", "bit_flip", 1e-4, workers=1).method[0] == "strata"
    assert table.rate[0] == pytest.approx(14 * math.comb(7, 4) * 1e-16, rel=0.3, abs=0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("toric(3) --noise sd6 -p 0.001 --method split", "splitting"),
        ("toric(3)", "needs noise and p"),
        ("a.stim -p 0.001", "leave out p"),
    ],
)
def test_bad_arguments_are_named(arguments, message, cli):
    code, _, errors = cli("rare", *arguments.split(), "--workers", 1)
    assert (code, message in errors) == (2, True)


def test_it_counts_where_that_is_quick_and_gives_rates_for_a_round():
    settings = {"rounds": 4, "schedule": "lockstep", "decoder": "matching", "workers": 1}
    found = homqec.rare("toric(3)", "sd6", 0.002, **settings).iloc[0]
    sweep = {"codes": "toric(3)", "noise": "sd6", "p": 0.002, "rounds": 4, "schedule": "lockstep"}
    config = {"sweep": sweep | {"decoders": "matching"}, "max_errors": 120}
    counted = homqec.run(config, workers=1, progress=False).iloc[0]
    assert (found.method, counted.method, found.status) == ("counted", "counted", "ok")
    assert found.high < 1.2 * found.rate < 1.5 * found.low
    for name in ("rate", "low", "rate_per_round_high", "rate_per_qubit_round_low", "shots"):
        assert found[name] == pytest.approx(counted[name], rel=1e-12)


def test_a_count_without_failures_is_a_bound():
    with pytest.warns(UserWarning, match="None of 1,000 shots"):
        found = homqec.rare("toric(5)", "bit_flip", 1e-4, method="counted", shots=1000, workers=1)
    assert (found.status[0], math.isnan(found.rate[0])) == ("no_failures", True)
    assert found.high[0] == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_one_library_serves_every_p(monkeypatch):
    searches, find = [], estimate.find_cycles
    monkeypatch.setattr(
        estimate, "find_cycles", lambda *a: searches.append(a[0].strong_id) or find(*a)
    )
    table = homqec.rare(
        "toric(5)", "bit_flip", [1e-5, 1e-4], method="cycles", shots=12_000, workers=1
    )
    assert len(set(searches)) == 1
    assert list(table.rate) == pytest.approx([100 * p**3 for p in table.p], rel=0.15, abs=0)
