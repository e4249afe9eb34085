import json
import math
from pathlib import Path

import pytest

import homqec


def test_the_leading_order_of_the_toric_code(cli):
    command = "rare toric(d=5) --noise bit_flip --decoder matching -p 1e-4 1e-5 --json"
    found = json.loads(cli(*command.split())[1])
    assert [row["rate"] for row in found] == pytest.approx([1e-13, 1e-10], rel=0.02, abs=0)
    assert not any(row["extrapolated"] for row in found)


def test_a_repetition_code_has_its_exact_curve():
    checks = [[int(j in (i, i + 1)) for j in range(7)] for i in range(6)]
    table = homqec.rare(homqec.CSSCode([[0] * 7], checks), "bit_flip", [1e-3, 0.2], method="strata")
    for row in table.itertuples():
        exact = sum(math.comb(7, w) * row.p**w * (1 - row.p) ** (7 - w) for w in range(4, 8))
        assert row.low * 0.999 <= exact <= row.high * 1.001
        assert row.rate == pytest.approx(exact, rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("code", "model", "p"),
    [
        ("toric(3)", "sd6", [0.001, 0.004]),
        pytest.param("khovanov_unlink(2)", "si1000", [0.001], marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_agreement_with_direct_sampling_at_circuit_level(code, model, p):
    sweep = {"codes": [code], "noise": model, "p": p}
    direct = homqec.run({"sweep": sweep, "max_shots": 10**6, "max_errors": 2000}, progress=False)
    rare = homqec.rare(code, model, p, shots=60_000, method="strata", workers=1)
    assert list(rare.rate) == pytest.approx(list(direct.rate), rel=0.12, abs=0)
    assert (rare.low < direct.high).all()
    assert (direct.low < rare.high).all()


@pytest.mark.slow
def test_unseen_strata_widen_the_interval_and_mark_the_fit():
    options = {"shots": 50_000, "method": "strata", "workers": 1}
    (row,) = homqec.rare("toric(11)", "bit_flip", 1e-4, **options).itertuples()
    leading_order = 22 * math.comb(11, 6) * 1e-4**6
    assert row.extrapolated
    assert 0.1 < row.rate / leading_order < 10
    assert row.low < leading_order < row.high


def test_a_sweep_keeps_its_rare_curves():
    sweep = {"codes": ["toric(3)"], "noise": "bit_flip", "p": [0.05], "rare": True}
    sweep["rare_method"] = "strata"
    direct = homqec.run({"sweep": sweep, "max_errors": 5000}, "out", progress=False)
    (curve,) = json.loads(Path("out/rare.json").read_text())
    assert curve["points"][0]["p"] == 0.0005
    assert curve["points"][-1]["rate"] == pytest.approx(direct.rate[0], rel=0.06, abs=0)
