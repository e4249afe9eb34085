import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
import sinter
from scipy import stats
from support import repetition

import homqec
from homqec import decoders
from homqec.experiments.rare import counting, methods
from homqec.experiments.rare.cycles import budget, estimate, space
from homqec.experiments.rare.cycles.space import find_cycles
from homqec.experiments.rare.shared import amplification

BICYCLE = 'bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")'


def cycles(*arguments, **options):
    options = {"method": "cycles", "workers": 1, "shots": 8_000, **options}
    return homqec.rare(*arguments, **options).iloc[0]


@pytest.mark.slow
def test_separate_blocks_add_up_to_their_exact_rate():
    Path("a.dem").write_text("".join(repetition(9, 1e-4, 8 * i, i) for i in range(12)))
    found, exact = cycles("a.dem"), 12 * stats.binom.sf(4, 9, 1e-4)
    assert found.low <= exact <= found.high < 1.5 * found.low
    assert found.rate_per_observable == pytest.approx(found.rate / 12, rel=1e-6, abs=0)
    assert found.check_direct_low <= found.check_high
    assert found.check_low <= found.check_direct_high
    assert (found.method, found.status, found.check_factor > 10) == ("cycles", "ok", True)
    counted = sum(each["shots"] for each in found.comparisons)
    assert len(found.comparisons) >= 2
    assert 7_000 < found.shots - counted < 8_000 + 20_000


def test_an_unlikely_fault_that_fails_alone_counts():
    Path("a.dem").write_text(repetition(7, 1e-4) + "error(5e-15) L0")
    with pytest.warns(UserWarning, match="no detector"):
        found = cycles("a.dem")
    assert found.low <= 5e-15 + stats.binom.sf(3, 7, 1e-4) <= found.high < 1.3 * found.low


class Slipping(sinter.Decoder):
    """Matching, but wrong whenever four detectors near the middle of a chain fire."""

    def compile_decoder_for_dem(self, *, dem):
        return _Slipping(decoders.matching().compile_decoder_for_dem(dem=dem))


class _Slipping(sinter.CompiledDecoder):
    def __init__(self, inner):
        self.inner = inner

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        shots = bit_packed_detection_event_data
        slips = (shots[:, 2] & 0b11011) == 0b11011
        return (
            self.inner.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
            ^ slips[:, None]
        )


def test_a_decoders_own_failures_leave_a_lower_bound():
    """The slip is on detectors of another block, which no cycle passes."""
    idle = "".join(f"error(1e-3) D{i} D{i + 1}\n" for i in range(16, 22))
    Path("a.dem").write_text(repetition(11, 1e-3) + idle)
    with pytest.warns(UserWarning, match="only a lower bound.*is an extrapolation"):
        found = cycles("a.dem", decoder=Slipping())
    assert (found.status, math.isnan(found.rate), found.extrapolated) == ("lower_bound", True, True)
    assert 0 < found.low < 1e-6 < found.high < 1e-4  # Two faults make the slip.


@pytest.mark.slow
def test_auto_splits_where_the_decoders_own_failures_matter(monkeypatch):
    monkeypatch.setattr(methods, "_by_strata", lambda *_: [])
    idle = "".join(f"error(1e-5) D{i} D{i + 1}\n" for i in range(16, 22))
    Path("a.dem").write_text(repetition(11, 1e-5) + idle)
    found = cycles("a.dem", decoder=Slipping(), method="auto", shots=260_000)
    assert found.method == "splitting"
    assert found.rate == pytest.approx(1e-10, rel=0.3, abs=0)


def test_missing_families_leave_a_lower_bound(monkeypatch):
    """Both searches find the same two blocks of twelve, so only direct sampling can tell."""
    Path("a.dem").write_text("".join(repetition(5, 1e-3, 4 * i, i) for i in range(12)))
    monkeypatch.setattr(
        estimate, "find_cycles", lambda job, *_: sorted(find_cycles(job, 8, (0,)), key=len)[:2]
    )
    monkeypatch.setattr(
        space, "class_symmetries", lambda classes: np.zeros((0, len(classes)), np.int32)
    )
    with pytest.warns(UserWarning, match="only a lower bound"):
        found = cycles("a.dem")
    assert found.low == pytest.approx(2 * stats.binom.sf(2, 5, 1e-3), rel=0.2, abs=0)
    assert found.missed == pytest.approx(5, rel=0.6, abs=0)


def test_searches_that_keep_finding_new_families_leave_a_lower_bound(monkeypatch):
    Path("a.dem").write_text("".join(repetition(5, 2e-3, 4 * i, i) for i in range(40)))
    monkeypatch.setattr(estimate, "_SEARCHES", (1, 2))
    monkeypatch.setattr(estimate, "find_cycles", lambda *given: [min(find_cycles(*given), key=len)])
    monkeypatch.setattr(
        space, "class_symmetries", lambda classes: np.zeros((0, len(classes)), np.int32)
    )
    with pytest.warns(UserWarning, match="half of the library misses"):
        assert cycles("a.dem").status == "lower_bound"


@pytest.mark.parametrize(
    ("model", "shots", "status"),
    [
        ("error(0.01) D0 L0\nerror(0.01) D1", 8_000, "not_reached"),
        ("error(0) D0 L0", 8_000, "not_reached"),
        (repetition(5, 1e-3), 100, "too_few_shots"),
    ],
)
def test_no_number_is_given_without_cycles_or_shots(model, shots, status):
    Path("a.dem").write_text(model)
    with pytest.warns(UserWarning, match="No set of faults|need at least"):
        found = cycles("a.dem", shots=shots)
    assert (found.status, math.isnan(found.rate), math.isnan(found.low)) == (status, True, True)


def test_the_command_shows_the_comparison(cli):
    Path("a.dem").write_text(repetition(5, 1e-3))
    command = ["rare", "a.dem", "--method", "cycles", "--shots", 5_000, "--workers", 1]
    assert "direct sampling gives" in " ".join(cli(*command)[1].split())
    (row,) = json.loads(cli(*command, "--json")[1])
    assert row["check_direct_low"] < row["check_direct"] < row["check_direct_high"]


def test_a_stopped_call_carries_on_to_the_same_result(monkeypatch):
    Path("a.dem").write_text(repetition(7, 1e-3))
    whole = cycles("a.dem", shots=4_500)
    with monkeypatch.context() as patch:
        patch.setattr(estimate, "checked", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            cycles("a.dem", shots=4_500, out="kept")
    for task in ("find_cycles", "tune", "second_search_share", "sample"):
        monkeypatch.setattr(estimate, task, lambda *_: 1 / 0)
    assert cycles("a.dem", shots=4_500, out="kept").equals(whole)


@pytest.mark.slow
def test_workers_change_nothing():
    options = {"decoder": "matching", "schedule": "lockstep"}
    one, two = (cycles("toric(3)", "sd6", 1e-4, workers=count, **options) for count in (1, 2))
    assert one.equals(two)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "noise", "p", "basis"),
    [
        ("toric(5)", "sd6", 0.003, "both"),
        (BICYCLE, "phenomenological", 0.008, "z"),
        ("perfect", "depolarizing", 0.003, "both"),
    ],
)
def test_agreement_with_direct_sampling(code, noise, p, basis):
    if code == "perfect":
        code = homqec.StabilizerCode(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"])
    options = {"basis": basis, "rounds": 2} if noise != "depolarizing" else {"basis": basis}
    options |= {"schedule": "lockstep"} if noise == "sd6" else {}
    sweep = {"codes": [code], "noise": noise, "p": p, **options}
    config = {"sweep": sweep, "max_shots": 10**8, "max_errors": 400}
    direct = homqec.run(config, workers=1, progress=False).iloc[0]
    found = cycles(code, noise, p, shots=16_000, **options)
    assert max(found.low, direct.low) <= min(found.high, direct.high)
    assert found.rate == pytest.approx(direct.rate, rel=0.3, abs=0)
    assert found.rate_per_observable == pytest.approx(direct.rate_per_observable, rel=0.3, abs=0)


def test_an_amplification_that_stopped_early_by_luck_does_not_cost_the_rate(monkeypatch):
    early = amplification.Amplification(2, 0.01, 6)
    monkeypatch.setattr(counting, "amplify_until_failures", lambda *_: early)
    found = cycles("toric(3)", "bit_flip", 1e-4)
    assert (found.status, found.check_factor > 50) == ("ok", True)
    assert found.rate == pytest.approx(6 * 3e-8, rel=0.15, abs=0)


@pytest.mark.slow
def test_progress_says_how_precise_the_rate_is_and_how_far_it_may_go(monkeypatch, capsys):
    monkeypatch.setattr(budget, "_PROPOSED_IF_MATCHING", (32_768, 32_768))
    monkeypatch.setattr(estimate, "PRECISION", 0)
    cycles("toric(3)", "bit_flip", 1e-4, shots=None, progress=True)
    told = capsys.readouterr().err
    assert re.search(r"to 16,384 of at most 16,384 shots; so far 1\.\d\de-07 \[", told)


@pytest.mark.slow
def test_a_sweep_draws_and_explains_its_cycles():
    sweep = {"codes": ["toric(3)"], "noise": "bit_flip", "p": [0.02, 0.05], "rare": [1e-4, 1e-3]}
    sweep |= {"rare_method": "cycles", "rare_shots": 12_000}
    homqec.run({"sweep": sweep, "max_shots": 2_000}, out="run", workers=1, progress=False)
    page = Path("run/report.html").read_text()
    assert page.count("direct sampling gives") >= 4
    (curve,) = json.loads(Path("run/rare.json").read_text())
    assert curve["points"][0]["rate"] == pytest.approx(6 * 3e-8, rel=0.15, abs=0)
