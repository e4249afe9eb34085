import json
import re
import sys
from pathlib import Path

import sinter
import stim
from support import run

import homqec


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


class NotASubclass:
    def compile_decoder_for_dem(self, *, dem):
        return sinter.BUILT_IN_DECODERS["pymatching"].compile_decoder_for_dem(dem=dem)


class OnlyFiles:
    decode_via_files = NeverFlips.decode_via_files


def test_any_object_with_sinters_methods_is_a_decoder():
    import cloudpickle

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    table = run(
        sweep={"codes": ["toric(5)"], "p": [0.05], "decoders": [OnlyFiles(), NotASubclass()]}
    )
    assert table.errors[0] > 5 * table.errors[1] > 0


def test_the_stages_do_not_hide_the_public_functions():
    run("out", {"rare": [0.01], "rare_shots": 100})
    names = ("run", "rare", "report")
    assert all(callable(getattr(homqec.experiments, name)) for name in names)


def test_the_report_lists_its_contents_and_settings():
    run("out", {"noise": "phenomenological", "p": [0.02], "rounds": 2, "basis": "x"})
    page = Path("out/report.html").read_text()
    targets = re.findall(r'href="#(\w+)"', page)
    assert len(targets) == 7  # The contents, and the sweep in the table.
    assert all(f'id="{target}"' in page for target in targets)
    first_row = re.findall(r"<td[^>]*>(?:<a [^>]*>)?([^<]*)", page)[:4]
    assert first_row == ["a", "phenomenological", "2", "x"]
