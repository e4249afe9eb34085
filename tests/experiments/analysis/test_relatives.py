import json
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from support import run

import homqec
from homqec.experiments.analysis.relatives import relatives
from homqec.experiments.plan.labels import Label

GROSS = "bivariate_bicycle(l={}, m={}, a='x^3+y+y^2', b='y^3+x+x^2')"
TILING = "hyperbolic_surface(p=4, q=5, n=60)"


def label(code, n, k, d, weight):
    return Label(code=code, n=n, k=k, d=d, d_lower=d, weight=weight)


def files(*rows):
    return [(f"load(path='{name}.npz')", *sizes) for name, *sizes in rows]


@pytest.mark.parametrize(
    "codes",
    [
        [("toric(d=3)", 18, 2, 3, 4), ("toric(d=5)", 50, 2, 5, 4)],
        [(GROSS.format(6, 6), 72, 12, 6, 6), (GROSS.format(9, 6), 108, 8, 10, 6)],
        [("steane", 7, 1, 3, 4), ("homological_product(a=steane, b=steane)", 49, 1, 9, 8)],
        [(TILING, 60, 8, 4, 5), (f"subdivide(code={TILING}, parts=2)", 240, 8, 8, 5)],
        [("xzzx(code=toric(d=3))", 18, 2, 3, 4), ("xzzx(code=toric(d=5))", 50, 2, 5, 4)],
        [("code_0a1b2c3d", 7, 1, 3, 4), ("code_ffe01234", 19, 1, 5, 6)],
        [("surface(faces=[[0, 1]])", 18, 2, 3, 4), ("surface(faces=<data 0af>)", 800, 2, 20, 4)],
        files(("bb_72", 72, 12, 6, 6), ("bb_90", 90, 8, 10, 6), ("bb_144", 144, 12, 12, 6)),
        files(("small", 9, 1, 3, 4), ("large", 25, 1, 5, 4)),
    ],
)
def test_a_family_is_recognised(codes):
    (family,) = relatives([label(*code) for code in codes])
    assert family.has_sizes


@pytest.mark.parametrize(
    "codes",
    [
        [("steane", 7, 1, 3, 4), ("toric(d=4)", 32, 2, 4, 4), (GROSS.format(6, 6), 72, 12, 6, 6)],
        [("toric(d=3)", 18, 2, 3, 4), ("xzzx(code=toric(d=5))", 50, 2, 5, 4)],
        files(("steane", 7, 1, 3, 4), ("colour", 37, 1, 7, 6), ("bb", 72, 12, 6, 6)),
        files(("steane", 7, 1, 3, 4), ("tanner", 72, 8, 8, 9)),
        [("code_0a1b2c3d", 37, 1, 7, 6), ("code_ffe01234", 60, 8, 4, 5)],
    ],
)
def test_unrelated_codes_are_each_alone(codes):
    assert [len(own.members) for own in relatives([label(*c) for c in codes])] == [1] * len(codes)


def steane_rate(p):
    """By the weights of the bit flips that the Hamming code miscorrects."""
    return sum(n * p**w * (1 - p) ** (7 - w) for w, n in {2: 21, 3: 7, 4: 28, 6: 7, 7: 1}.items())


BREAK_EVEN = optimize.brentq(lambda p: steane_rate(p) - p, 0.01, 0.3)
UNRELATED = {"codes": ["steane", "toric(4)", "rotated_surface(5)"]}


def test_unrelated_codes_get_pseudo_thresholds_and_no_threshold(cli, no_report):
    run("out", UNRELATED | {"p": [0.03, 0.045, 0.06, 0.075]}, max_shots=20_000)
    (entry,) = json.loads(cli("threshold", "out", "--json")[1])
    assert (entry["status"], entry["threshold"]) == ("unrelated_codes", None)
    assert entry["crossings"] == entry["suppression"] == []
    steane, _, surface = entry["pseudo_thresholds"]
    assert 0.9 * BREAK_EVEN < steane["low"] < BREAK_EVEN < steane["high"] < 1.1 * BREAK_EVEN
    printed = cli("threshold", "out")[1]
    assert f"{100 * steane['p']:.2f}% [" in printed
    assert "bare qubits" in printed
    assert "larger code" not in printed
    assert surface["p"] is None
    assert f"above {100 * surface['above']:g}%" in printed
    assert homqec.thresholds("out", group_by="sweep").status[0] != "unrelated_codes"


def test_each_family_of_a_mixed_sweep_keeps_its_own_crossing():
    toric, planar = ["toric(4)", "toric(8)"], ["rotated_surface(3)", "rotated_surface(7)"]
    sweep = {"codes": [*toric, *planar, "steane"], "p": [0.04, 0.1, 0.16]}
    table = run(sweep=sweep, max_shots=2_000)
    mixed = homqec.thresholds(table).set_index("family")
    assert sorted(mixed.index) == ["other codes", "rotated_surface", "toric"]
    for name in ("toric", "rotated_surface"):
        alone = homqec.thresholds(table[table.code.str.startswith(name)]).iloc[0]
        assert mixed.threshold[name] == alone.threshold > 0.05
    beside = homqec.thresholds(table[~table.code.str.startswith("rotated")]).iloc[0]
    assert (beside.threshold, beside.left_out) == (mixed.threshold["toric"], ["[[7,1,3]]"])


@pytest.mark.slow
def test_automatic_p_finds_each_unrelated_codes_pseudo_threshold():
    run("out", UNRELATED | {"p": "auto"}, max_shots=20_000)
    (entry,) = json.loads(Path("out/thresholds.json").read_text())
    found = [own["p"] for own in entry["pseudo_thresholds"]]
    assert np.all(np.array(found) > 0.05)
    assert found[0] == pytest.approx(BREAK_EVEN, rel=0.08)
    assert "bare qubits" in Path("out/report.html").read_text()
