import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ldpc.alist import save_alist
from scipy import io, sparse
from support import small_codes

from homqec import CSSCode, InputError, TooLargeError, codes
from homqec.codes.formats import read_matrix

pytestmark = pytest.mark.filterwarnings("ignore:.*is read as")
MATRIX = [[1, 1, 0], [0, 1, 1]]
BANNER = "%%MatrixMarket matrix coordinate {} general\n"
FORMS = {
    "spaces.txt": "1 1 0\n0 1 1\n",
    "commas.csv": "1,1,0\n\n0,1,1",
    "sheet.csv": "My matrix;;\n1;1;0\n;;\n0;1;1\n",
    "pandas.csv": ",0,1,2\n0,1,1,0\n1,0,1,1\n",
    "joined.txt": "110\n011\n",
    "numpy.txt": "1.000000000000000000e+00 1.0e+00 0.0e+00\n0.0e+00 1.0e+00 1.0e+00\n",
    "printed.txt": "[[1 1 0]\n [0 1 1]]",
    "pattern.mtx": BANNER.format("pattern") + "%% note\n\n2 3 4\n1 1\n1 2\n2 2\n2 3\n",
    "real.mmx": BANNER.format("real") + "% Field: GF(2)\n2 3 4\n1 1 1.0\n1 2 1\n2 2 1e0\n2 3 1\n",
    "padded.alist": "3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3\n",
    "bare.alist": "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n",
    "checks_first.alist": "2 3\n2 2\n2 2\n1 2 1\n1 2\n2 3\n1\n1 2\n2\n",
}


@given(small_codes, st.sampled_from([".json", ".npz", ".mtx", ".alist", ".txt"]))
def test_export_then_load(code, ending):
    codes.export(code, f"code{ending}")
    loaded = codes.load(f"code{ending}")
    assert not (loaded.hx != code.hx).nnz
    assert not (loaded.hz != code.hz).nnz


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FORMS)
def test_forms_of_one_matrix(name, encoding):
    Path(name).write_text(FORMS[name], encoding=encoding, newline="\r\n")
    assert read_matrix(name).toarray().tolist() == MATRIX


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_scipy_reads_ours_and_we_read_scipys(layout):
    code = codes.toric(3)
    x_file, _ = codes.export(code, "a.mtx")
    assert not (io.mmread(x_file) != code.hx).nnz
    sparse.save_npz("x.npz", code.hx.asformat(layout))
    io.mmwrite("z.mtx", code.hz.toarray())
    assert codes.parse("load(hx=x.npz, hz=z.mtx)").k == 2


def test_json_has_check_lists():
    codes.export("steane", "a.json")
    record = json.loads(Path("a.json").read_text())
    assert (record["n"], record["k"], record["checks"]["X"][0]) == (7, 1, [0, 2, 4, 6])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        (
            "a.json",
            '{"n": 3, "checks": {"X": [[0,1],[1,2]], "Z": [[0,1]]}}',
            "row 1 of hx and row 0",
        ),
        ("a.json", '{"n": 2, "k": 1, "checks": {"X": [[0,1]], "Z": [[0,1]]}}', "give k = 0"),
        ("a.json", '{"n": 2, "checks": {"X": [[1,2]], "Z": []}}', "counted from 0"),
        ("a.mtx", BANNER.format("complex") + "2 1 2\n1 1 1 1\n2 1 0 1\n", "anticommute"),
        ("a.mtx", BANNER.format("pattern") + "2 2 3\n1 1\n", "promises 3"),
        ("a.txt", "1 1 0\n0 1\n", "line 2 has 2 entries"),
        ("a.txt", "1 1 0\n0 2 1\n", "line 2 has 2"),
        ("a.csv", "NaN,1,0\n0,1,1\n", "line 1 has 'NaN'"),
        ("a.csv", "1,1,0\n#REF!,1,1\n", "line 2 has '#REF!'"),
        ("a_hx.txt", "1 1 0\n", "a_hz.txt"),
        ("a.txt", "", "empty"),
    ],
)
def test_bad_files_name_the_cause(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        codes.load(name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.mtx", BANNER.format("pattern") + "99999999999 99999999999 1\n1 1\n"),
        ("a.alist", "99999999999 99999999999\n1 1\n"),
        ("a.json", '{"n": 99999999999, "checks": {"X": [], "Z": []}}'),
    ],
)
def test_absurd_headers_are_refused(name, text):
    Path(name).write_text(text)
    with pytest.raises(TooLargeError):
        codes.load(name)


def test_pickles_are_never_loaded():
    np.savez("a.npz", hx=np.array([{}]), hz=np.array([{}]))
    with pytest.raises(InputError, match="pickled"):
        codes.load("a.npz")


def test_an_ambiguous_alist_asks_for_its_order():
    x_file, z_file = codes.export(CSSCode([[1, 1], [0, 0]], [[0, 0], [1, 1]]), "a.alist")
    with pytest.raises(InputError, match="alist_order"):
        codes.load(hx=x_file, hz=z_file)


@given(st.sampled_from(list(FORMS)), st.integers(0, 120), st.text("0129 ,;.-%e\n", max_size=3))
def test_damaged_files_are_read_or_refused(name, place, damage):
    text = FORMS[name]
    place %= len(text)
    Path(name).write_text(text[:place] + damage + text[place + 1 :])
    try:
        matrix = read_matrix(name)
    except InputError:
        return
    assert set(matrix.data) <= {1}


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("named", [False, True])
@pytest.mark.filterwarnings("ignore:Line 1")
def test_what_pandas_saves_is_read_or_called_ambiguous(width, index, named):
    matrix = np.array([[1, 0, 1], [1, 1, 0]])[:, :width]
    pd.DataFrame(matrix, columns=list("abc")[:width] if named else None).to_csv(
        "a.csv", index=index
    )
    if width < 3 and not (index or named):
        with pytest.raises(InputError, match="column numbers that pandas"):
            read_matrix("a.csv")
    else:
        assert np.array_equal(read_matrix("a.csv").toarray(), matrix)


@pytest.mark.parametrize("kind", [np.uint8, np.uint64, int, float])
@pytest.mark.parametrize("form", [np.array, sparse.coo_matrix])
@pytest.mark.parametrize("rows", [[[1, 1, 0], [1, 0, 1], [0, 1, 1]], [[1, 1, 0], [0, 0, 1]]])
def test_whatever_scipy_writes_as_matrix_market(kind, form, rows):
    io.mmwrite("a.mtx", form(np.array(rows, dtype=kind)))
    assert read_matrix("a.mtx").toarray().tolist() == rows


@pytest.mark.parametrize("spec", ["steane", "toric(3)", "khovanov_unlink(2)"])
def test_a_pair_of_alists_from_ldpc(spec):
    code = codes.parse(spec)
    save_alist("a_hx.alist", code.hx.toarray())
    save_alist("a_hz.alist", code.hz.toarray())
    loaded = codes.load("a.alist")
    assert not (loaded.hx != code.hx).nnz
    assert not (loaded.hz != code.hz).nnz


def test_a_windows_path_has_no_escapes():
    codes.export("steane", "new\\test.json")
    assert codes.parse(r'load("new\test.json")').n == 7
    assert codes.parse(codes.load("new\\test.json").spec).n == 7


@pytest.mark.filterwarnings("ignore:Line 1")
@pytest.mark.parametrize("text", ["0,1,2,3\n1,1,0,\n0,1,1,\n", ",1,2,3\n1,1,0,0\n1,1,1,0\n"])
def test_rows_must_fit_their_column_numbers(text):
    Path("a.csv").write_text(text)
    with pytest.raises(InputError, match=r"numbers \d columns"):
        read_matrix("a.csv")
