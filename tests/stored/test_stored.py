"""Files as each format version wrote them. They are never regenerated."""

import shutil
import tomllib
from pathlib import Path

import pytest
from support import has_pinned_stream

import homqec

FORMAT_1 = Path(__file__).with_name("format-1")


@pytest.mark.parametrize("name", ["code.json", "code.npz"])
def test_exported_codes_open(name):
    code, built = homqec.codes.load(FORMAT_1 / name), homqec.codes.khovanov_unlink(2)
    assert not (code.hx != built.hx).nnz
    assert not (code.hz != built.hz).nnz


def test_results_open_and_their_run_carries_on():
    shutil.copytree(FORMAT_1, "run")
    stored = homqec.read_stats("run")
    assert list(stored.shots) == [600] * 4
    assert "Seed 3" in homqec.report("run").read_text()
    with pytest.warns(UserWarning, match="carries on with the decoder"):
        resumed = homqec.run("run/config.toml", "run", workers=1, progress=False)
    assert sorted(resumed.errors) == sorted(stored.errors)
    assert Path("run/stats.csv").read_bytes() == (FORMAT_1 / "stats.csv").read_bytes()


@pytest.mark.usefixtures("no_report")
def test_a_run_of_the_first_release_extends_with_its_own_decoders():
    shutil.copytree(FORMAT_1.with_name("first-auto"), ".", dirs_exist_ok=True)
    stored, config = homqec.read_stats("."), tomllib.loads(Path("config.toml").read_text())
    config["max_shots"] = 300
    config["sweep"][0]["codes"].append("khovanov_unlink(ell=2)")
    config["sweep"][1]["p"].append(0.06)
    with pytest.warns(UserWarning, match="carries on with the decoder"):
        extended = homqec.run(config, ".", workers=1, progress=False)
    assert set(stored.strong_id) < set(extended.strong_id)
    assert set(extended.decoder) == set(stored.decoder)
    assert set(extended.detectors.dropna()) == {"basis"}
    assert list(homqec.read_stats(".").shots) == [300] * 6


def test_rows_of_two_releases_decoders_are_never_one_curve():
    sweep = {"name": "toric", "codes": ["code.json"], "noise": "bit_flip", "p": [0.1]}
    shutil.copy(FORMAT_1 / "code.json", ".")
    homqec.run({"sweep": sweep, "max_shots": 99}, "new", progress=False)
    merged = homqec.thresholds(homqec.read_stats(FORMAT_1, "new"))
    assert "ensemble(effort=1.0)" in list(merged.decoder)


@pytest.mark.usefixtures("no_report")
@pytest.mark.slow
def test_a_stored_ensemble_at_distance_3_goes_on_with_its_own_answers():
    shutil.copytree(FORMAT_1.with_name("second-ensemble"), ".", dirs_exist_ok=True)
    stored, config = homqec.read_stats("."), tomllib.loads(Path("config.toml").read_text())
    config |= {"max_shots": 8000, "max_errors": 10**6}
    for sweep in config["sweep"]:
        sweep["p"].append(0.005)
    with pytest.warns(UserWarning, match="carries on with the decoder"):
        extended = homqec.run(config, ".", workers=1, progress=False)
    assert set(stored.strong_id) < set(extended.strong_id)
    assert list(homqec.read_stats(".").shots) == [8000] * 4
    assert set(homqec.run(config, progress=False).strong_id).isdisjoint(extended.strong_id)
    if has_pinned_stream():
        assert list(extended.errors) == [536, 712, 363, 531]  # As 0.2.0 counts them.


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_counts_from_before_the_long_search_go_on_as_they_were_or_are_kept_apart():
    """The whole model's answers can still be given, and those in regions cannot."""
    shutil.copytree(FORMAT_1.with_name("third-heavy"), ".", dirs_exist_ok=True)
    stored, config = homqec.read_stats("."), tomllib.loads(Path("config.toml").read_text())
    with (
        pytest.warns(UserWarning, match="carries on with the decoder"),
        pytest.warns(UserWarning, match="sampled afresh"),
    ):
        whole, regions = homqec.run(config | {"max_shots": 768}, ".", progress=False).itertuples()
    assert whole.strong_id in set(stored.strong_id)
    assert regions.strong_id not in set(stored.strong_id)
    assert sorted(homqec.read_stats(".").shots) == [256, 768, 768]
    assert set(homqec.run(config, progress=False).strong_id).isdisjoint(stored.strong_id)
    if has_pinned_stream():
        assert whole.errors == 20  # As 0.3.0 counts them.
