import json
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim
from scipy import stats
from support import repetition

import homqec
from homqec.experiments.rare.splitting import diagnostics, estimate
from homqec.experiments.rare.splitting.chains import ChainResult


def split(*arguments, **options):
    options = {"method": "splitting", "workers": 1, "shots": 150_000, **options}
    return homqec.rare(*arguments, **options).iloc[0]


@pytest.mark.slow
def test_intervals_hold_an_exact_rate_of_a_users_file():
    Path("a.dem").write_text(repetition(7, 1e-4))
    exact = stats.binom.sf(3, 7, 1e-4)
    found = [split("a.dem", seed=seed) for seed in range(10)]
    assert sum(row.low <= exact <= row.high for row in found) >= 9
    assert np.mean([row.rate for row in found]) == pytest.approx(exact, rel=0.08, abs=0)
    assert {(row.method, row.fewest_faults, row.p > 0) for row in found} == {
        ("splitting", 4, False)
    }


@pytest.mark.slow
def test_agreement_with_direct_sampling_under_circuit_noise():
    sweep = {"codes": ["toric(5)"], "noise": "sd6", "p": 0.001, "decoders": ["matching"]}
    direct = homqec.run({"sweep": sweep, "max_shots": 10**6}, workers=1, progress=False).iloc[0]
    found = split("toric(5)", "sd6", 0.001, decoder="matching", shots=300_000)
    assert found.rate == pytest.approx(direct.rate, rel=0.2, abs=0)
    assert found.rate_per_observable == pytest.approx(direct.rate_per_observable, rel=0.2, abs=0)


@pytest.mark.parametrize("method", ["auto", "strata", "splitting"])
def test_one_unlikely_fault_that_fails_alone_is_found(method):
    Path("d=7,p=0.0001.dem").write_text(repetition(7, 1e-4) + "error(1e-13) L0")
    with pytest.warns(UserWarning, match="no detector"):
        found = split("d=7,p=0.0001.dem", method=method)
    assert found.low * 0.999 <= 1e-13 + stats.binom.sf(3, 7, 1e-4) <= found.high * 1.001
    assert (found.fewest_faults, found.high < 1.1 * found.low) == (1, True)


def test_every_kind_of_failure_counts():
    """Twelve separate blocks, of which a chain that kept to one would see a twelfth."""
    Path("a.dem").write_text("".join(repetition(5, 1e-4, 4 * i, i) for i in range(12)))
    found = split("a.dem", shots=300_000)
    assert found.rate == pytest.approx(12 * stats.binom.sf(2, 5, 1e-4), rel=0.2, abs=0)
    assert found.rate_per_observable == pytest.approx(found.rate / 12, rel=1e-6, abs=0)


def test_a_kind_of_failure_that_strong_noise_hides_is_found():
    """At the first level the long block fails; at the last, the short one."""
    Path("a.dem").write_text(repetition(15, 1e-3) + repetition(3, 1e-5, 14, 1))
    assert split("a.dem").rate == pytest.approx(3e-10, rel=0.02, abs=0)


@pytest.mark.slow
def test_a_hidden_kind_that_cannot_be_counted_gives_no_number(cli):
    """The hidden block is a grid, with far more light failures than are ever listed."""
    rungs = [(f"D{100 * layer + i}", 100 * layer) for layer in range(1, 5) for i in range(9)]
    grid = [f"error(1e-9) {one} D{start + 100 + i}" for one, start in rungs for i in range(9)]
    ends = [f"error(1e-9) D{100 + i} L1\nerror(1e-9) D{500 + i}" for i in range(9)]
    Path("a.dem").write_text(repetition(25, 1e-3) + "\n".join(grid + ends))
    command = ["rare", "a.dem", "--method", "splitting", "--shots", 300_000, "--workers", 1]
    code, output, errors = cli(*command, "--json")
    (row,) = json.loads(output)
    assert (code, row["rate"], row["low"], row["high"]) == (0, None, None, None)
    assert row["status"] == "chains_disagree"
    assert "disagree" in errors


@pytest.mark.slow
def test_a_stopped_call_resumes_and_workers_change_nothing(monkeypatch):
    question, calls = ("toric(4)", "bit_flip", 1e-3), []
    expected, run_chains = split(*question, workers=2), estimate.run_chains

    def interrupted(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run_chains(*arguments)

    monkeypatch.setattr(estimate, "run_chains", interrupted)
    with pytest.raises(KeyboardInterrupt):
        split(*question, out="out")
    assert split(*question, out="out").equals(expected)
    assert split(*question, out="out").equals(expected)
    assert len(calls) == 1 + len({call[-1] for call in calls})
    assert [path.name for path in Path("out").glob("rare*")] == ["rare.json"]
    assert split(*question, seed=1).rate != expected.rate


@pytest.mark.slow
def test_a_sweep_over_files_with_anybodys_decoder():
    for d in (3, 5):
        stim.Circuit.generated(
            "repetition_code:memory", distance=d, rounds=1, before_round_data_depolarization=1.5e-3
        ).to_file(f"d={d},p=0.001.stim")
    sweep = {"circuits": "*.stim", "decoders": [sinter.BUILT_IN_DECODERS["pymatching"]]}
    sweep |= {"rare": True, "rare_method": "splitting", "rare_shots": 100_000}
    homqec.run({"sweep": sweep, "max_shots": 100}, "out", workers=1, progress=False)
    rates = [curve["points"][0]["rate"] for curve in json.loads(Path("out/rare.json").read_text())]
    assert rates == pytest.approx([3e-6, 1e-8], rel=0.25, abs=0)
    assert f"{rates[1]:.2e}" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (("toric(3)", "bit_flip", 0.0), "no_failures"),
        (("toric(9)", "bit_flip", 1e-4), "too_few_shots"),
    ],
)
def test_other_reasons_for_no_number(arguments, status):
    with pytest.warns(UserWarning, match="fail|at least"):
        found = split(*arguments, shots=20_000)
    assert (found.status, np.isnan(found.rate)) == (status, True)


def test_the_interval_allows_for_light_failures_that_are_not_listed():
    """The particles miss the listed sets altogether, and the list holds 80% of their kind."""
    chains = [ChainResult(1e-9, known_rate=4e-10, known_rate_by_particles=0)] * 32
    assert diagnostics.missed_share(chains, 0.8) == pytest.approx(0.1)
    Path("a.dem").write_text(repetition(41, 0.083) + repetition(7, 1.3e-3, 40, 1))
    found, exact = split("a.dem"), stats.binom.sf(20, 41, 0.083) + stats.binom.sf(3, 7, 1.3e-3)
    assert found.status != "ok" or found.low <= exact <= found.high
