import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import sinter

import homqec
from homqec import InputError
from homqec.experiments.report import page as report_page

SIZES = (5, 7, 9)


def family(threshold, describe, sizes=SIZES, grid=None, shots=10**5):
    """Rows on an exact scaling law, at strengths that no other threshold's rows share."""
    for d, p in itertools.product(sizes, grid or threshold * np.linspace(0.85, 1.15, 5)):
        rate = 0.25 * (1 + np.tanh(0.5 * (p / threshold - 1) * d ** (2 / 3) - 0.3))
        yield describe(d, round(float(p), 6)), shots, round(shots * rate)


def write(*families):
    lines = [
        sinter.TaskStats(str(i), "any", metadata, shots=shots, errors=errors).to_csv_line()
        for i, (metadata, shots, errors) in enumerate(itertools.chain(*families))
    ]
    Path("a.csv").write_text("\n".join([sinter.CSV_HEADER, *lines, ""]))
    return "a.csv"


def found(*families, **keys):
    table = homqec.thresholds(write(*families), **keys)
    return table.sort_values("threshold").reset_index()


@pytest.mark.parametrize(
    ("one", "other", "names"),
    [
        (lambda d, p: {"eta": 0.5}, lambda d, p: {"eta": 1}, ["eta=0.5", "eta=1"]),
        (
            lambda d, p: {"style": "a", "q": 2 * d * d - 1},
            lambda d, p: {"style": "b", "q": (2 * d - 1) ** 2},
            ["style=a", "style=b"],
        ),
        (lambda d, p: {"r": d}, lambda d, p: {"r": 3 * d}, ["r=1d", "r=3d"]),
        (lambda d, p: {"r": d + 1}, lambda d, p: {"r": 10}, ["r=d+1", "r=10"]),
        (lambda d, p: {"q": p}, lambda d, p: {"q": 2 * p, "x": 1}, ["x=None", "x=1"]),
        (lambda d, p: {"q": p, "n": d}, lambda d, p: {"q": p / 9, "n": d + 1}, None),
        (lambda d, p: {"file": f"a_{d}_{p}"}, lambda d, p: {"file": f"b_{d}_{p}"}, None),
        (lambda d, p: {"noise": {"bias": 1}}, lambda d, p: {"noise": {"bias": 3}}, None),
        (lambda d, p: {"flag": True}, lambda d, p: {"flag": False}, ["flag=true", "flag=false"]),
    ],
)
def test_any_key_but_one_that_follows_splits_a_family(one, other, names):
    table = found(
        family(0.1, lambda d, p: {"d": d, "p": p, **one(d, p)}),
        family(0.2, lambda d, p: {"d": d, "p": p, **other(d, p)}),
    )
    assert list(table.threshold) == pytest.approx([0.1, 0.2], rel=0.01)
    assert names in (None, list(table.sweep))


def test_a_key_splits_even_where_the_sizes_do_not_overlap():
    one = family(0.1, lambda d, p: {"d": d, "p": p, "eta": 1})
    other = family(0.1, lambda d, p: {"d": d, "p": p, "eta": 2}, sizes=(11, 13, 15))
    assert len(found(one, other)) == 2


@pytest.mark.parametrize(
    "describe",
    [
        lambda d, p: {"distance": d, "error_rate": p, "rounds": 3 * d, "k": min(d, 7) // 9 + 1},
        lambda d, p: {"L": d, "d": 2, "noise": p, "idle": p / 10, "seed": hash((d, p))},
        lambda d, p: {"code_d": str(d), "P": str(p), "noise": "si1000"},
        lambda d, p: {"path": f"circuits/r={d},d={d},p={p},b=X.stim"},
    ],
)
def test_usual_spellings_and_keys_that_follow(describe):
    table = found(family(0.1, describe))
    assert list(table.threshold) == pytest.approx([0.1], rel=0.01)
    assert "size " in table.grouping[0]


@pytest.mark.slow
def test_the_options_settle_the_rest(cli, monkeypatch):
    monkeypatch.setattr(report_page, "render", lambda *_: b"")  # No plot is read.

    def rows():
        return (
            family(t, lambda d, p, t=t, seed=seed: {"w": d, "x": p, "t": t, "u": 1, "seed": seed})
            for t in (0.1, 0.2)
            for seed in (1, 2)
        )

    assert "--size and --p" in found(*rows()).grouping[0]
    assert len(found(*rows(), size="w", p="x")) == 4
    options = ["--size", "w", "--p", "x", "--group-by", "t", "u"]
    pooled = json.loads(cli("threshold", *options, "a.csv", "--json")[1])
    assert [entry["threshold"] for entry in pooled] == pytest.approx([0.1, 0.2], rel=0.01)
    assert "seed pooled" in pooled[0]["grouping"]
    again = homqec.thresholds(homqec.read_stats("a.csv"), size="w", p="x", group_by=["t"])
    assert list(again.high) == [entry["high"] for entry in pooled]
    assert cli("report", "a.csv", *options)[0] == 0
    assert ">200000<" in Path("report.html").read_text()
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        homqec.thresholds("a.csv", group_by="sead")


def plain(d, p):
    return {"d": d, "p": p}


@pytest.mark.parametrize("size", [3, 11])
@pytest.mark.parametrize(
    "weak",
    [
        lambda d: family(0.1, plain, [d], grid=[0.1]),
        lambda d: family(0.1, plain, [d], grid=[0.085, 0.09]),
        lambda d: family(0.1, plain, [d], shots=6),
        lambda d: ((plain(d, p), 1000, 500) for p in (0.085, 0.1, 0.115)),
    ],
)
def test_a_thin_or_saturated_size_vetoes_nothing(size, weak):
    table = found(family(0.1, plain), weak(size))
    assert table.threshold[0] == pytest.approx(0.1, rel=0.01)
    assert table.left_out[0] == [f"d={size}"]
    assert f"d={size} is left out" in table.reason[0]


def test_a_well_sampled_size_that_disagrees_is_not_left_out():
    worse = ((metadata, shots, errors * 2) for metadata, shots, errors in family(0.1, plain, [11]))
    assert found(family(0.1, plain), worse).status[0] == "no_crossing"


@pytest.mark.slow
def test_dozens_of_families_at_once():
    settings = list(itertools.product("abcdefgh", "XZ", (1, 3)))
    families = (
        family(
            0.01 + i / 1000,
            lambda d, p, c=c, b=b, r=r: {
                **plain(d, p),
                "c": c,
                "b": b,
                "r": r * d,
                "q": d * d + (1 if c > "f" else 0),
            },
            sizes=(3, 5, 7, 9),
        )
        for i, (c, b, r) in enumerate(settings)
    )
    expected = [0.01 + i / 1000 for i in range(len(settings))]
    assert list(found(*families).threshold) == pytest.approx(expected, rel=0.01)
