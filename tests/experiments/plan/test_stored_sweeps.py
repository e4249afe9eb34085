"""Folders that were begun under other choices, or before a decoder was corrected."""

import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import pytest
import stim
from support import as_in_the_first_releases, counts, run

import homqec
from homqec import decoders
from homqec.experiments.plan import choices

CORRELATED, PLAIN = decoders.matching(correlated=True), decoders.matching()
BOTH_BASES = {"noise": "depolarizing", "p": [0.1]}
LONG = {"noise": "phenomenological", "p": [0.01], "rounds": 14}

pytestmark = pytest.mark.usefixtures("no_report")


@contextmanager
def auto_being(decoder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoders.auto, "choose", lambda self, dem: decoder)
        yield


def run_and_hear(*arguments, **settings):
    with warnings.catch_warnings(record=True, action="always") as heard:
        return run(*arguments, **settings), [str(warning.message) for warning in heard]


def run_files(circuits):
    config = {"sweep": {"circuits": circuits}, "max_shots": 256}
    return homqec.run(config, "out", workers=1, progress=False)


@pytest.mark.parametrize("p", [[0.1], "auto"])
def test_a_sweep_keeps_its_decoder_and_takes_no_shot_again(p, monkeypatch):
    sweep, file = BOTH_BASES | {"p": p}, Path("out/stats.csv")
    with auto_being(PLAIN):
        first = run("out", sweep, max_shots=300)
    before, tried, try_decoder = file.read_bytes(), [], choices.try_decoder
    monkeypatch.setattr(choices, "try_decoder", lambda *a: tried.append(a[0]) or try_decoder(*a))
    with pytest.warns(UserWarning, match="carries on with the decoder"):
        again = run("out", sweep, max_shots=300)
    assert (counts(again), file.read_bytes(), tried) == (counts(first), before, [PLAIN] * 2)
    assert set(run("other", sweep, max_shots=300).decoder) == {CORRELATED.spec}


def test_new_codes_and_strengths_get_what_the_sweep_recorded():
    with auto_being(PLAIN):
        first = run("out", BOTH_BASES | {"detectors": "basis"}, max_shots=256)
    more = BOTH_BASES | {"codes": ["toric(7)", "toric(3)", "toric(5)"], "p": [0.1, 0.2]}
    with pytest.warns(UserWarning, match="carries on"):
        table = run("out", more, max_shots=512)
    assert set(first.strong_id) < set(table.strong_id)
    assert set(zip(table.decoder, table.detectors, strict=True)) == {(PLAIN.spec, "basis")}
    assert list(homqec.read_stats("out").shots) == [512] * 6
    assert set(run("out", more | {"detectors": "all"}, max_shots=64).decoder) == {CORRELATED.spec}


def test_matching_is_not_lent_to_a_code_that_it_does_not_suit():
    with auto_being(PLAIN):
        run("out", BOTH_BASES, max_shots=64)
    with pytest.warns(UserWarning, match="carries on"):
        table = run("out", BOTH_BASES | {"codes": ["toric(3)", "steane"]}, max_shots=64)
    assert dict(zip(table.code, table.decoder, strict=True))["steane"] == decoders.ensemble().spec


def test_a_record_holds_for_a_file_only_while_it_is_unchanged():
    for name in "ab":
        homqec.noise.noisy_circuit("toric(5)", "depolarizing", 0.1, detectors="all").to_file(name)
    with auto_being(PLAIN):
        run_files(["a"])
    with pytest.warns(UserWarning, match="carries on"):
        assert list(run_files(["b", "a"]).decoder) == [PLAIN.spec] * 2
    homqec.noise.noisy_circuit("toric(5)", "depolarizing", 0.2, detectors="all").to_file("a")
    assert list(run_files(["a"]).decoder) == [CORRELATED.spec]


@pytest.mark.parametrize("decoder", ["auto", "matching"])
def test_counts_from_before_a_correction_are_never_added_to(decoder, monkeypatch):
    sweep = {"decoders": [decoder]}
    old = run("out", sweep | {"p": [0.05, 0.1, 0.15]}, max_shots=256)
    monkeypatch.setattr(decoders.matching, "revision", lambda _, dem: int(dem.num_detectors > 10))
    new, heard = run_and_hear("out", sweep, max_shots=512)
    (message,) = (text for text in heard if "afresh" in text)
    assert ("toric(d=5)" in message, "toric(d=3)" in message) == (True, False)
    assert list(new.strong_id.isin(old.strong_id)) == list(new.d == 3)
    assert [json.loads(text).get("decoder_revision") for text in new.json_metadata] == [
        None,
        None,
        1,
        1,
    ]
    stored = homqec.read_stats("out")
    assert sorted(stored.shots[stored.d == 5]) == [256] * 3 + [512] * 2
    with pytest.warns(UserWarning, match="3 point.* before their decoder was corrected"):
        (finding,) = homqec.experiments.results.read_findings(["out"])
    assert [list(curve.p) for curve in finding.group.curves] == [[0.05, 0.1, 0.15], [0.05, 0.15]]
    with pytest.warns(UserWarning, match="3 point.* before"):
        assert len(homqec.thresholds(stored)) == 1
    before = Path("out/stats.csv").read_bytes()
    assert not any("afresh" in text for text in run_and_hear("out", sweep, max_shots=512)[1])
    assert Path("out/stats.csv").read_bytes() == before


def test_corrected_windows_give_way_to_todays_choice(monkeypatch):
    monkeypatch.setattr(decoders.windowed, "revision", lambda *_: 0)
    with auto_being(decoders.windowed(PLAIN, 12, 6)):
        run("out", LONG | {"p": [0.01, 0.02]}, max_shots=64)
    monkeypatch.setattr(decoders.windowed, "revision", lambda *_: 1)
    for afresh in (1, 0):
        table, heard = run_and_hear("out", LONG, max_shots=64)
        assert set(table.decoder) == {PLAIN.spec}
        assert sum("afresh" in text for text in heard) == afresh
    with pytest.warns(UserWarning, match="4 point.* before"):
        assert list(homqec.thresholds("out").decoder) == [PLAIN.spec]


def test_rows_that_do_not_name_their_request_stay_one_family(monkeypatch):
    as_in_the_first_releases(monkeypatch)
    sweep, file = LONG | {"decoders": ["auto", "windowed(matching)"]}, Path("out/stats.csv")
    run("out", sweep, max_shots=64)
    name = decoders.windowed("matching").spec
    file.write_text(file.read_text().replace(f'""requested_decoder"":""{name}"",', ""))
    run(
        "out",
        sweep | {"p": [0.01, 0.02], "codes": [f"toric({d})" for d in (3, 5, 7)]},
        max_shots=64,
    )
    assert "requested_decoder" not in file.read_text()
    assert (len(homqec.read_stats("out")), len(homqec.thresholds("out"))) == (12, 2)


def test_requests_that_come_to_one_decoder_each_have_every_size():
    sweep = LONG | {"decoders": ["windowed(matching)", "windowed(auto)"]}
    first = run("out", sweep, max_shots=64)
    assert list(first.groupby("group").d.nunique()) == [2, 2]
    assert list(run("out", sweep, max_shots=64).strong_id) == list(first.strong_id)


def test_a_stored_rare_rate_that_was_not_reached_is_sampled_again():
    stim.DetectorErrorModel("error(0.001) D0 L0\nerror(0.01) D0").to_file("a.dem")
    options = {"method": "splitting", "shots": 20_000, "workers": 1, "out": "out"}
    right, file = homqec.rare("a.dem", **options).rate[0], Path("out/rare.json")
    (curve,) = json.loads(file.read_text())
    del curve["revision"]
    curve["points"][0]["rate"] = 1e-10
    file.write_text(json.dumps([curve]))
    with pytest.warns(UserWarning, match="afresh"):
        assert homqec.rare("a.dem", **options).rate[0] == right == pytest.approx(0.001, rel=0.02)
