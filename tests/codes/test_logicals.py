"""A user's logical operators, and the other keys of a code's file: used, or refused by name."""

import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from support import FIVE_QUBIT, bacon_shor, rank, small_codes

from homqec import CSSCode, InputError, StabilizerCode, circuits, codes
from homqec.algebra import gf2, paulis
from homqec.codes import SubsystemCode
from homqec.codes.formats import archives
from homqec.codes.identity import cache_key
from homqec.codes.stabilizers import as_stabilizer_code

H = [[1, 1, 1, 1]]
LX, LZ = [[1, 1, 0, 0], [1, 0, 1, 0]], [[0, 1, 0, 1], [1, 1, 0, 0]]
X_STRINGS, Z_STRINGS = ["XXII", "XIXI"], ["IZIZ", "ZZII"]
CHECKS = {"n": 4, "checks": {"X": [[0, 1, 2, 3]], "Z": [[0, 1, 2, 3]]}}
CHOSEN = {
    "css": lambda: CSSCode(H, H, lx=LX, lz=LZ),
    "stabiliser": lambda: StabilizerCode(FIVE_QUBIT, lx=["YYYYY"], lz=["XXXXX"]),
    "css group": lambda: StabilizerCode(["ZZI", "IZZ"], lx="IZI", lz="XXX"),
    "subsystem": lambda: SubsystemCode(bacon_shor(3), lx="IIIXXXIII", lz="IIZIIZIIZ"),
}


def operators(code):
    return code.lx.toarray().tolist(), code.lz.toarray().tolist()


def save(record):
    Path("a.json").write_text(json.dumps(record))
    return "a.json"


@given(small_codes, st.integers(0, 999), st.sampled_from(["lx", "lz"]))
def test_any_basis_is_kept_and_gets_partners(code, seed, side):
    random, k = np.random.default_rng(seed), code.k
    while rank(mixing := random.integers(2, size=(k, k))) < k:
        pass
    checks = (code.hx if side == "lx" else code.hz).toarray()
    rows = mixing @ getattr(code, side) + random.integers(2, size=(k, len(checks))) @ checks
    chosen = CSSCode(code.hx, code.hz, **{side: rows % 2})
    lx, lz = map(np.array, operators(chosen))
    assert np.array_equal(getattr(chosen, side).toarray(), rows % 2)
    assert np.array_equal(lx @ lz.T % 2, np.eye(k))
    assert not (code.hz @ lx.T % 2).any()
    assert not (code.hx @ lz.T % 2).any()


@pytest.mark.parametrize("side", ["lx", "lz"])
@pytest.mark.parametrize("trial", range(4))
def test_partners_of_any_commuting_operators_make_a_tableau(side, trial):
    random, tableau = np.random.default_rng(trial), stim.Tableau(7)
    for _ in range(80):
        tableau.append(stim.Tableau.from_named_gate("CX"), random.permutation(7)[:2].tolist())
        tableau.append(
            stim.Tableau.from_named_gate(random.choice(["H", "S"])), [random.integers(7)]
        )
    images = [tableau.z_output(qubit) for qubit in range(7)]
    code = StabilizerCode(images[:3], **{side: images[3:]})
    kept = paulis.strings(getattr(code, side))
    assert kept == [str(image)[1:].replace("_", "I") for image in images[3:]]
    found = [stim.PauliString(s) for rows in (code.lx, code.lz) for s in paulis.strings(rows)]
    odd = [[not one.commutes(other) for other in found + images[:3]] for one in found]
    assert np.array_equal(odd, np.c_[np.roll(np.eye(8), 4, axis=1), np.zeros((8, 3))])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CSSCode(H, H, lx=LX[:1]), r"lx has 1 row\(s\), and the code has k = 2"),
        (lambda: CSSCode(H, H, lz=LZ + H), "lz has 3 row"),
        (lambda: CSSCode(H, H, lz=[]), "lz has 0 row"),
        (lambda: CSSCode(H, H, lx=[[1, 1, 0], [1, 0, 1]]), "3 columns"),
        (lambda: CSSCode(H, H, lx=[LX[0], [1, 0, 0, 0]]), r"Row 1 of lx.*check Z0\*Z1\*Z2\*Z3"),
        (lambda: CSSCode(H, H, lz=[LZ[0], H[0]]), "Row 1 of lz.*is a stabiliser"),
        (lambda: CSSCode(H, H, lz=[[1, 1, 0, 0], [0, 0, 1, 1]]), "Row 1 of lz.*earlier rows"),
        (lambda: CSSCode(H, H, lx=LX[::-1], lz=LZ), "not paired: row 0 of lx and row 0"),
        (lambda: CSSCode(H, H, lx=[[2, 0, 0, 0]]), "0 or 1"),
        (lambda: CSSCode(H, H, lx=np.c_[LX, LX]), "X alone"),
        (lambda: StabilizerCode(["XXXX", "ZZZZ"], lz=["XXII", "IZZI"]), "0 and 1 of lz.*anti"),
        (lambda: StabilizerCode(FIVE_QUBIT, lz="ZZZZ"), "on 4 qubits"),
        (lambda: StabilizerCode(FIVE_QUBIT, lz="Z1*Z2*Z3*Z4*Z5"), "names qubit 5"),
        (lambda: StabilizerCode([*FIVE_QUBIT, "Z_L = ZZZZZ"], lz="XXXXX"), "given twice"),
        (lambda: SubsystemCode(bacon_shor(3), lx="XIIIXIIIX"), "with the gauge generator"),
    ],
)
def test_refusals_name_the_row(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("ending", [".json", ".npz", ".mtx", ".txt", ".alist"])
@pytest.mark.parametrize("kind", CHOSEN)
def test_they_survive_export_and_pickling(kind, ending):
    if (kind, ending) == ("subsystem", ".alist"):
        ending = ".mmx"
    code = CHOSEN[kind]()
    codes.export(code, f"a{ending}")
    loaded = codes.parse(f"a{ending}")
    assert operators(loaded) == operators(pickle.loads(pickle.dumps(loaded))) == operators(code)
    assert loaded.logicals_id == code.logicals_id is not None
    assert codes.load(f"a{ending}", logicals="neither").logicals_id is None
    if Path(f"a{ending}").exists():
        family = codes.subsystem if kind == "subsystem" else codes.stabilizer
        assert operators(family(f"a{ending}")) == operators(code)


def test_a_later_export_does_not_inherit_operators():
    codes.export(CHOSEN["css"](), "a.mtx")
    codes.export(CSSCode(H, H), "a.mtx")
    assert operators(codes.load("a.mtx")) == operators(CSSCode(H, H))


def test_a_sparse_archive_keeps_them(monkeypatch):
    monkeypatch.setattr(archives, "_DENSE_LIMIT", 0)
    codes.export(CHOSEN["css"](), "a.npz")
    assert "lx_indptr" in np.load("a.npz")
    assert operators(codes.load("a.npz")) == (LX, LZ)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "record",
    [
        CHECKS | {"lx": LX, "lz": LZ},
        CHECKS | {"Lx": [[0, 1], [0, 2]], "L_Z": [[1, 3], [0, 1]]},
        CHECKS | {"logicals": {"x": X_STRINGS, "z": ["Z1*Z3", "Z0*Z1"]}},
        CHECKS | {"logical_x": LX, "logicals": {"Z": LZ}, "distance": {"d": 2}, "name": "mine"},
        {"stabilizers": ["XXXX", "ZZZZ"], "lx": X_STRINGS, "lz": Z_STRINGS},
        {"stabilizers": ["XXXX", "ZZZZ"], "lx": LX, "lz": np.c_[np.zeros((2, 4)), LZ].tolist()},
        {"stabilizers": {"g1": "XXXX", "g2": "ZZZZ", "Z_L1": "IZIZ", "Z_L2": "ZZII"}, "lx": LX},
        {"gauges": ["XXXX", "ZZZZ"], "logical_operators": {"X": X_STRINGS, "Z": Z_STRINGS}},
    ],
)
def test_spellings_in_json(record):
    assert operators(codes.load(save(record))) == (LX, LZ)


@pytest.mark.filterwarnings("ignore:No generator names qubit 0")
@pytest.mark.parametrize(
    "text",
    [
        "XXXX\nZZZZ\nX_L1 = XXII\nZ_L1 = IZIZ\nX_L2 = XIXI\nZ_L2 = ZZII",
        "XXXX\nZZZZ\nlogical Z2: ZZII\nlogical Z1: IZIZ\nlogical X: XXII, XIXI",
        "g_1 & X & X & X & X \\\\\ng_2 & Z & Z & Z & Z \\\\\n\\bar{X}_1 & X & X & I & I \\\\\n"
        "\\bar{X}_2 & X & I & X & I \\\\\n\\bar{Z}_1 & I & Z & I & Z \\\\\n"
        "\\bar{Z}_2 & Z & Z & I & I",
        "X1X2X3X4\nZ1Z2Z3Z4\nX_L1 = X1X2\nX_L2 = X1X3\nZ_L1 = Z2Z4\nZ_L2 = Z1Z2",
    ],
)
def test_labelled_lines(text):
    Path("a.txt").write_text(text)
    for code in (codes.load("a.txt"), codes.stabilizer(text), StabilizerCode(text).simplest()):
        assert operators(code) == (LX, LZ)


@pytest.mark.filterwarnings("ignore:No generator names qubit 0")
def test_numbered_qubits_start_where_those_of_the_generators_do():
    from_one = codes.stabilizer(["Z1*Z2", "Z2*Z3"], lz="Z2")
    Path("a.txt").write_text("Z1*Z2\nZ2*Z3")
    from_zero = codes.parse("stabilizer(['Z0*Z1', 'Z1*Z2'], lz='Z1')")
    for code in (from_one, from_zero, codes.stabilizer("a.txt", lz="Z2")):
        assert operators(code)[1] == [[0, 1, 0]]


def test_archives_and_separate_files():
    np.savez("a.npz", Hx=H, Hz=H, Lx=np.array(LX, dtype=bool), Lz=np.array(LZ, float), n=4, k=2)
    for name, rows in (("h", H), ("x", LX), ("z", LZ)):
        np.savetxt(f"{name}.txt", rows)
    for spec in (
        "a.npz",
        "load(hx=a.npz, hz=a.npz)",
        "load(hx=h.txt, hz=h.txt, lx=x.txt, lz=z.txt)",
        "load(hx=h.txt, hz=h.txt, lx=a.npz, lz=a.npz)",
        "stabilizer([XXXX, ZZZZ], lx=x.txt, lz=z.txt)",
    ):
        assert operators(codes.parse(spec)) == (LX, LZ)


def test_an_unpaired_file_is_refused_with_a_way_out(cli):
    np.savez("a.npz", hx=H, hz=H, lx=LX[::-1], lz=LZ)
    with pytest.raises(InputError, match=r'a\.npz: lx and lz are not paired.*logicals="lz"'):
        codes.load("a.npz")
    assert operators(codes.parse("load(a.npz, logicals=lz)"))[1] == LZ
    assert operators(codes.load("a.npz", logicals="lx"))[0] == LX[::-1]
    assert cli("params", "a.npz")[0] != 0


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (CHECKS | {"lx": LX, "logicals": {"X": LX[::-1]}}, "Keep one"),
        (CHECKS | {"lx": LX, "LX": LX[::-1]}, "Keep one"),
        (CHECKS | {"logicals": X_STRINGS + Z_STRINGS}, "which are X and which Z"),
        (CHECKS | {"lx": [[0, 4], [0, 1]]}, "lx row 0"),
        (CHECKS | {"lx": 5}, "lx must be a matrix"),
        (CHECKS | {"lx": [[0, 1], 2]}, "lx must be a list of lists"),
        (CHECKS | {"gauges": ["XXII"]}, "another code without it"),
        ({"stabilizers": ["XXXX", "ZZZZ"], "code_type": "subsystem"}, 'needs "gauges"'),
    ],
)
def test_keys_that_cannot_be_used_are_refused(record, message):
    with pytest.raises(InputError, match=message):
        codes.load(save(record))


@pytest.mark.parametrize(("extra", "message"), [({"k": 1}, "k = 1"), ({"gx": H}, "another code")])
def test_so_are_arrays(extra, message):
    np.savez("a.npz", hx=H, hz=H, **extra)
    with pytest.raises(InputError, match=message):
        codes.load("a.npz")


def test_other_keys_are_named():
    np.savez("a.npz", hx=H, hz=H, logcal_z=LZ, d=2)
    for file in ("a.npz", save(CHECKS | {"logcal_z": LZ, "provenance": {}})):
        with pytest.warns(UserWarning, match="not used: 'logcal_z'[.]"):
            codes.load(file)


@pytest.mark.parametrize("key", ["centre", "stabilizers", "stabilisers"])
def test_stabilisers_beside_gauges_are_used(key):
    file = save({"gauges": ["XXII", "IIXX", "ZIZI", "IZIZ"], key: ["YYYY", "ZZZZ"]})
    for code in (codes.load(file), codes.subsystem(file)):
        assert paulis.strings(code.stabilizers) == ["YYYY", "ZZZZ"]


@pytest.mark.parametrize("kind", ["css", "stabiliser", "subsystem"])
def test_no_cache_confuses_two_choices(kind):
    code = CHOSEN[kind]()
    checks = (code.hx, code.hz) if kind == "css" else (code.gauges,)
    default = type(code)(*checks)
    assert cache_key(code) != cache_key(default)
    assert code.spec != default.spec
    assert cache_key(type(code)(*checks, lx=default.lx, lz=default.lz)) == cache_key(default)


def test_constructions_carry_them_or_say_that_they_do_not():
    code = CHOSEN["css"]()
    assert operators(codes.dual(code)) == (LZ, LX)
    assert paulis.strings(as_stabilizer_code(code).lz) == Z_STRINGS
    with pytest.warns(UserWarning, match="do not carry over"):
        codes.tensor_product(code, "steane")
    codes.export("steane", "a.json")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        codes.tensor_product("a.json", "steane")


def flipped_by(circuit, operator):
    """The observables that a logical operator flips, if it strikes between two rounds."""
    flat = circuit.flattened()
    place = next(index for index, line in enumerate(flat) if line.name == "DETECTOR")
    while flat[place].name == "DETECTOR":
        place += 1
    error = stim.Circuit(f"E(0.1) {' '.join(f'{p}{q}' for q, p in operator.items())}")
    (line,) = (
        e
        for e in (flat[:place] + error + flat[place:]).detector_error_model()
        if e.args_copy() == [0.1] and e.type == "error"
    )
    return [str(target) for target in line.targets_copy()]


@pytest.mark.parametrize("basis", ["z", "x", "both"])
def test_observables_are_the_rows_in_order(basis):
    code = CHOSEN["css"]()
    circuit = circuits.memory_circuit(code, rounds=3, basis=basis, schedule="coloring")
    x, z = (
        [dict.fromkeys(row, p) for row in gf2.supports(side)]
        for p, side in (("X", code.lx), ("Z", code.lz))
    )
    partners = {"z": x, "x": z, "both": x + z}[basis]
    assert [flipped_by(circuit, row) for row in partners] == [
        [f"L{i}"] for i in range(len(partners))
    ]


def test_pair_measurements_keep_them_too():
    code = CSSCode([[0, 0, 0, 0]], [[1, 1, 0, 0], [0, 0, 1, 1]], lz=[[1, 0, 1, 0], [0, 0, 0, 1]])
    circuit = circuits.memory_circuit(code, rounds=2, extraction="pairs")
    assert flipped_by(circuit, {0: "X", 1: "X"}) == ["L0"]
    assert flipped_by(circuit, {2: "X", 3: "X"}) == ["L0", "L1"]
