import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import sinter
from hypothesis import given
from hypothesis import strategies as st
from support import repetition

import homqec
from homqec.experiments.plan import jobs
from homqec.experiments.report import page
from homqec.experiments.store.folder import read_totals
from homqec.experiments.store.gap_counts import GapCounts

# The first batch of `run`, as release 0.3.0 stored it.
BEFORE_THE_CORRECTION = (
    "shots,errors,discards,seconds,decoder,strong_id,json_metadata,custom_counts\n"
    "256,2,0,0.567381,matching(correlated=False),"
    "c17248d90b1b764ef959d2c808117c2c56c4b0529e9d38d506c9c4a563261ab3,"
    '"{""auto"":false,""basis"":null,""code"":""a.dem"",""counts_gaps"":true,""d"":null,'
    '""format"":1,""k"":1,""n"":null,""noise"":""from file"",""p"":null,""rounds"":null,'
    '""sweep"":""sweep-1""}","{""batch:0:0:256:2"":1,""decode_microseconds"":567270,'
    '""flips:0:0:256:2:2"":1,""gaps:0:0:256:4:23/////////68////////165:2"":1}"\n'
)


def run(out, shots, seed=0, **keys):
    Path("a.dem").write_text(repetition(5, 0.1))
    sweep = {"circuits": ["a.dem"], "gaps": True, "decoders": "matching", **keys}
    config = {"sweep": sweep, "max_shots": shots, "max_errors": 10**6, "seed": seed}
    return homqec.run(config, out=out, progress=False)


def gaps(*sources):
    (total,) = read_totals(sources)
    assert total.gaps.totals == (total.shots - total.discards, total.errors)
    return total.gaps


@given(st.lists(st.tuples(st.floats(allow_nan=False), st.booleans()), min_size=1))
def test_counts_survive_their_text_and_add_up(shots):
    values, is_wrong = map(np.array, zip(*shots, strict=True))
    counts = GapCounts.of(values, is_wrong)
    assert GapCounts.from_text(counts.text()) == counts
    assert counts.totals == (len(shots), is_wrong.sum())
    halves = (GapCounts.of(values[first::2], is_wrong[first::2]) for first in (0, 1))
    assert GapCounts.sum_of(halves) == counts


def test_counts_resume_merge_and_pass_through_sinter(monkeypatch):
    monkeypatch.setitem(jobs.DETECTORS_PER_BATCH, homqec.decoders.matching, 1_024)
    monkeypatch.setattr(page, "write_report", lambda *_: None)
    run("whole", 10_000)
    run("resumed", 3_000)
    run("resumed", 10_000)
    run("other", 2_000, seed=1)
    whole = gaps("whole")
    assert gaps("resumed") == gaps("resumed", "whole") == whole
    homqec.merge(["whole", "other", "resumed"], "merged")
    assert gaps("merged") == GapCounts.sum_of([whole, gaps("other")])
    (combined,) = sinter.read_stats_from_csv_files("whole/stats.csv", "other/stats.csv")
    Path("sinter.csv").write_text(f"{sinter.CSV_HEADER}\n{combined.to_csv_line()}\n")
    assert combined.shots == 12_000
    assert gaps("sinter.csv") == gaps("sinter.csv", "other") == gaps("merged")


def test_the_report_gives_the_rate_of_what_is_kept():
    run("run", 40_000, name="=mine")
    table = pd.read_csv("run/postselection.csv")
    # The chain's gaps are 1, 3 and 5 times log 9, for two faults, one and none.
    assert table.least_gap.tolist() == [2, 6.5, 10.5]
    assert table.discarded.tolist() == pytest.approx([0, 0.081, 0.4095], abs=0.01)
    assert table.rate[0] == pytest.approx(0.00856, rel=0.15)
    assert table.low[1] < 0.00046 / 0.919 < table.high[1]
    assert set(table.sweep) == {" =mine"}
    assert Path("run/mine-postselection.png").exists()
    assert "mine-postselection" in Path("run/report.html").read_text()


def test_a_sweep_that_gains_gaps_is_sampled_afresh():
    run("run", 500, gaps=False)
    with pytest.warns(UserWarning, match="sampled again"):
        run("run", 500)
    without, with_gaps = read_totals(["run"])
    assert "counts_gaps" not in json.dumps(without.metadata)
    assert (without.gaps.bands, with_gaps.gaps.totals[0]) == ((), 500)


@pytest.mark.filterwarnings("ignore:.*before their decoder was corrected")
def test_gaps_from_before_their_correction_are_not_added_to():
    Path("run").mkdir()
    Path("run/stats.csv").write_text(BEFORE_THE_CORRECTION)
    (stored,) = read_totals(["run"])
    with pytest.warns(UserWarning, match="sampled (afresh|again)"):
        run("run", 1_000)
    old, new = read_totals(["run"])
    assert (old.shots, old.gaps, new.shots) == (256, stored.gaps, 1_000)
    assert pd.read_csv("run/postselection.csv").kept.max() == 1_000


def test_detectors_discard_before_gaps_are_counted():
    run("run", 1_000, postselect=[0])
    assert 700 < gaps("run").totals[0] < 900


def test_a_decoder_without_gaps_is_refused_before_sampling():
    with pytest.raises(homqec.InputError, match="gives no gaps"):
        run("run", 500, decoders=["matching", "bposd"])
    assert not Path("run/stats.csv").exists()
