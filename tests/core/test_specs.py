from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from homqec import InputError, codes, decoders, knots, noise
from homqec.core.files import read_text, write_file


@pytest.mark.parametrize("text", ["toric(d=3)", " toric( 3 ) ", "toric(d = 3,)"])
def test_spellings_give_one_spec(text):
    assert codes.parse(text).spec == codes.toric(3).spec == "toric(d=3)"


@pytest.mark.parametrize(
    "text",
    [
        "khovanov(mirror(braid([1, 1, 1])), 1, reduced=false)",
        "connected_sum(toric(2), dual(complete_graph(5)))",
        "homological_product(steane, steane, v=[[1,1,0],[0,1,0],[0,0,1]])",
    ],
)
def test_a_recorded_spec_builds_the_same_code(text):
    code = codes.parse(text)
    again = codes.parse(code.spec)
    assert again.spec == code.spec
    assert not (again.hx != code.hx).nnz


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (codes.parse, "torik(d=3)", "Did you mean 'toric'"),
        (codes.parse, "toric(dd=3)", "Did you mean 'd'"),
        (codes.parse, "toric", r"Write toric\(d\)"),
        (codes.parse, "toric(d=2.5)", "whole number"),
        (codes.parse, "toric(d=True)", "whole number"),
        (codes.parse, "toric(d=1+2)", "arithmetic"),
        (codes.parse, "toric(d=3", "Cannot read"),
        (codes.parse, "missing.json", "Cannot read missing.json"),
        (noise.parse, "bitflip", "Did you mean 'bit_flip'"),
        (decoders.parse, "bp_osd", "Did you mean 'bposd'"),
        (decoders.parse, "bposd(scaling=2)", "between 0 and 1"),
    ],
)
def test_bad_specs_name_the_cause(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_specs_are_never_evaluated():
    with pytest.raises(InputError):
        codes.parse("toric(d=open('made', 'w').write('abc'))")
    assert not Path("made").exists()


PIECES = ["toric", "steane", "braid", "pd", "bposd", "biased", "d=", *"()[],-.'3 =", "1", "None"]


@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_any_text_is_built_or_refused(text):
    for parse in (codes.parse, noise.parse, decoders.parse, knots.parse):
        try:
            built = parse(text)
        except InputError:
            continue
        assert parse(built.spec).spec == built.spec


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(encoding, ending):
    Path("a").write_bytes(f"one{ending}é{ending}".encode(encoding))
    assert read_text("a") == "one\né\n"


def test_a_failed_write_keeps_the_old_file(monkeypatch):
    write_file("a", "old")

    def no_space(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "replace", no_space)
    with pytest.raises(InputError, match="No space"):
        write_file("a", "new")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
