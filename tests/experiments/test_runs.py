import json
import sys
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

import homqec
from homqec import InputError, noise

SWEEP = {"name": "a", "codes": ["toric(3)", "toric(5)"], "noise": "bit_flip", "p": [0.05, 0.15]}
CONFIG = """
max_shots = 500
[[sweep]]
codes = ["toric(d=3)", "khovanov_unlink(ell=2)"]
noise = "bit_flip"
p = [0.1]
"""


def run(out=None, sweep=None, **settings):
    config = {"max_shots": 3000, "max_errors": 10**6, "sweep": SWEEP | (sweep or {}), **settings}
    return homqec.run(config, out, workers=1, progress=False)


def counts(table):
    return sorted(zip(table.code, table.p, table.shots, table.errors, strict=True))


def test_a_run_writes_what_sinter_reads():
    table = run("out")
    stats = sinter.read_stats_from_csv_files("out/stats.csv")
    assert sorted(s.errors for s in stats) == sorted(table.errors)
    keys = {"format", "sweep", "code", "n", "k", "d", "noise", "p", "rounds", "basis"}
    assert keys <= set(stats[0].json_metadata)
    assert stats[0].decoder == "matching(correlated=False)"
    options = "plot --in out/stats.csv --x_func m.p --group_func m.d --out sinter.png"
    from sinter._command._main import main

    main(command_line_args=options.split())
    assert Path("sinter.png").stat().st_size > 10_000
    assert {"a.png", "a.pdf", "report.html", "thresholds.json"} <= {
        p.name for p in Path("out").iterdir()
    }
    (record,) = json.loads(Path("out/runs.json").read_text())
    assert (record["seed"], record["versions"]["stim"]) == (0, stim.__version__)


def test_raising_max_shots_extends_a_run():
    run("out", max_shots=700)
    extended = run("out")
    assert counts(extended) == counts(run()) == counts(homqec.read_stats("out"))
    before = Path("out/stats.csv").read_bytes()
    run("out")
    assert Path("out/stats.csv").read_bytes() == before


@pytest.mark.filterwarnings("ignore:.*half-written")
@pytest.mark.parametrize("lost", [1, 3, 450])
def test_a_half_written_line_is_sampled_again(lost):
    expected, file = counts(run("out")), Path("out/stats.csv")
    file.write_bytes(file.read_bytes()[:-lost])
    assert counts(run("out")) == expected
    assert sum(s.shots for s in sinter.read_stats_from_csv_files(file)) == 4 * 3000


def test_other_settings_never_merge_with_old_rows():
    run("out", {"decoders": ["bposd(osd_order=0)"]})
    run("out", {"decoders": ["bposd(osd_order=1)"]})
    assert list(homqec.read_stats("out").shots) == [3000] * 8


def test_a_changed_circuit_file_starts_afresh():
    sweep = {"circuits": ["d=3,p=0.1.stim"]}
    for p in (0.1, 0.2):
        noise.noisy_circuit("toric(3)", "bit_flip", p).to_file(sweep["circuits"][0])
        with pytest.warns(UserWarning, match="sampled again") if p > 0.1 else np.errstate():
            table = homqec.run({"sweep": sweep, "max_shots": 999}, "out", workers=1, progress=False)
    assert (table.shots[0], table.d[0], table.p[0]) == (999, 3, 0.1)
    assert len(homqec.read_stats("out")) == 2


def test_merging_adds_seeds_and_counts_a_batch_once(cli):
    first, second = run("one"), run("two", seed=5)
    run("again", max_shots=1000)
    assert cli("merge", "one", "two", "again", "one/stats.csv", "-o", "all")[0] == 0
    assert list(first.errors) != list(second.errors)
    merged = homqec.read_stats("all").sort_values(["d", "p"])
    assert list(merged.errors) == list(first.errors + second.errors)
    assert list(merged.shots) == [6000] * 4


def test_users_text_stays_text():
    name = '../<script>alert("$x$")</script>, =1'
    run("deep/out", {"name": name})
    assert "<script>" not in Path("deep/out/report.html").read_text()
    assert [path.name for path in Path("deep").iterdir()] == ["out"]
    assert set(homqec.read_stats("deep/out").sweep) == {name}


class NeverFlips(sinter.Decoder):
    def __init__(self, note=0):
        self.note = note

    def decode_via_files(self, *, num_shots, obs_predictions_b8_out_path, **_):
        obs_predictions_b8_out_path.write_bytes(bytes(num_shots))


def test_a_users_decoder_in_python_and_by_entry_point(monkeypatch):
    Path("plugin.py").write_text(
        "import sinter\n\ndef make(name='vacuous'):\n    return sinter.BUILT_IN_DECODERS[name]\n"
    )
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    Path("plugin-1.dist-info/entry_points.txt").write_text(
        "[homqec.decoders]\nmine = plugin:make\n"
    )
    monkeypatch.syspath_prepend(".")
    import cloudpickle

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    decoders = [NeverFlips(note=2), "mine(name='pymatching')"]
    table = run(sweep={"codes": ["toric(5)"], "p": [0.05], "decoders": decoders})
    assert list(table.decoder) == ["NeverFlips(note=2)", "mine(name='pymatching')"]
    assert table.errors[0] > 5 * table.errors[1] > 0


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows(encoding, cli):
    Path("my run.toml").write_text(CONFIG, encoding=encoding, newline="\r\n")
    assert cli("run", "my run.toml", "--workers", 1)[0] == 0
    assert list(homqec.read_stats("results/my run").shots) == [500, 500]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("noise", "nosie", "Did you mean 'noise'"),
        ("toric", "torik", "Did you mean 'toric'"),
        ("[0.1]", "[1.5]", "between 0 and 1"),
        ("[0.1]", "[0.7]", "between 0 and 0.5"),
        ("[0.1]", '[0.1]\ndecoders = ["matching"]', "graphlike"),
        ("[0.1]", '[0.1]\ndecoders = ["bpsod"]', "Did you mean 'bposd'"),
        ("[0.1]", "[0.1]\nrounds = 3", "faulty measurements"),
        ("[0.1]", "[0.1]\nseed = 3", "belongs above"),
        ("ell=2", "ell=12", "48,416,454,529|limit"),
        ("500", "-5", "max_shots"),
        ("500", "five", "not valid TOML"),
    ],
)
def test_bad_configs_are_refused_before_anything_is_written(old, new, message, cli):
    Path("a.toml").write_text(CONFIG.replace(old, new))
    with pytest.raises(InputError, match=message):
        homqec.run("a.toml", progress=False)
    code, out, errors = cli("run", "a.toml")
    assert (code, out, errors.count("Error: ")) == (2, "", 1)
    assert not Path("results").exists()
