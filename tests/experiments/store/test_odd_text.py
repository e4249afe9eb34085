from pathlib import Path

import pytest
import sinter
from hypothesis import given
from hypothesis import strategies as st
from support import counts, run

import homqec
from homqec.core.files import decode, one_line
from homqec.experiments.store.sinter_csv import HEADER, Row, read_rows

SWEEP = {"codes": ["toric(3)"], "p": [0.1]}


class Mine(sinter.Decoder):
    def __init__(self, spec):
        self.spec = spec

    def compile_decoder_for_dem(self, *, dem):
        return homqec.decoders.matching().compile_decoder_for_dem(dem=dem)


pytestmark = pytest.mark.usefixtures("no_report")


@given(st.text(st.characters() | st.sampled_from('\n\r\0",;#= \xa0\x1a')), st.text())
def test_any_spec_and_label_read_back(spec, label):
    row = Row("id", one_line(spec), {label: label}, 10, 1, 0, 0.5)
    text = decode((HEADER + 2 * row.line()).encode(), "a")
    assert read_rows(text, "a") == ([row, row], False)


@pytest.mark.parametrize("spec", ['mine(\n  a="1",\r\n)', " json_metadata\0\ud800", "=1+1"])
def test_a_run_with_an_odd_spec_resumes(spec):
    sweep = SWEEP | {"decoders": [Mine(spec)], "name": "a\n$b"}
    run("out", sweep, max_shots=256)
    table = run("out", sweep, max_shots=512)
    assert counts(homqec.read_stats("out")) == counts(table)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files("out/stats.csv")] == [512]
    assert not list(Path("out").glob("*.bak"))
    assert ",=" not in Path("out/stats.csv").read_text()


def test_a_stored_line_break_is_read_and_resumed():
    sweep, file = SWEEP | {"decoders": [Mine("mine(\na,\n\n#b)")]}, Path("out/stats.csv")
    first = run("out", sweep, max_shots=512)
    file.write_text(file.read_text().replace("\\n", "\n"))
    assert counts(homqec.read_stats("out")) == counts(first)
    run("out", sweep, max_shots=768)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(file)] == [768]
