"""Files as each format version wrote them. They are never regenerated."""

import shutil
from pathlib import Path

import pytest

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
    resumed = homqec.run("run/config.toml", "run", workers=1, progress=False)
    assert sorted(resumed.errors) == sorted(stored.errors)
    assert Path("run/stats.csv").read_bytes() == (FORMAT_1 / "stats.csv").read_bytes()
