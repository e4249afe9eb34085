import json
from pathlib import Path

import numpy as np
import pytest
import sinter
from scipy import special

import homqec
from homqec.experiments.analysis.rates import over_rounds

THRESHOLD, NU = 0.1, 1.5
GRID = np.linspace(0.08, 0.12, 9)


def scaling_law(d, p):
    return 0.375 * (1 + np.tanh(4 * (p - THRESHOLD) * d ** (1 / NU) - 0.35))


def write_counts(law=scaling_law, sizes=(8, 12, 16, 24), grid=GRID, shots=20_000, seed=0, **extra):
    random = np.random.default_rng(seed)
    rows = [
        sinter.TaskStats(
            strong_id=f"{d}-{p}",
            decoder="any",
            json_metadata={"d": d, "p": round(p, 6), **{key: f(d) for key, f in extra.items()}},
            shots=shots,
            errors=int(random.binomial(shots, law(d, p))),
            seconds=1.5,
        ).to_csv_line()
        for d in sizes
        for p in grid
    ]
    Path("counts.csv").write_text("\n".join([sinter.CSV_HEADER, *rows, ""]))
    return "counts.csv"


def fitted(**settings):
    return homqec.thresholds(write_counts(**settings)).iloc[0]


@pytest.mark.parametrize(
    ("settings", "method"),
    [({}, "finite-size scaling"), ({"k": lambda d: d, "sizes": (8, 16)}, "finite-size crossing")],
)
@pytest.mark.slow
def test_intervals_cover_a_known_threshold(settings, method):
    found = [fitted(seed=seed, **settings) for seed in range(60)]
    assert {entry.method for entry in found} == {method}
    assert sum(entry.low <= THRESHOLD <= entry.high for entry in found) >= 55
    assert np.median([entry.high - entry.low for entry in found]) < 0.006
    assert method.endswith("crossing") or np.median([e.nu for e in found]) == pytest.approx(
        NU, 0.05
    )


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"grid": np.linspace(0.05, 0.09, 6)}, "no_crossing"),
        ({"grid": np.linspace(0.11, 0.15, 6)}, "no_crossing"),
        ({"law": lambda d, p: scaling_law(d, 0.2 - p)}, "no_crossing"),
        ({"law": lambda d, p: p}, "too_little_data"),
        ({"law": lambda d, p: 0}, "too_little_data"),
        ({"sizes": (8,)}, "too_little_data"),
        ({"grid": [0.1]}, "too_little_data"),
    ],
)
def test_no_crossing_gives_a_reason_and_no_number(settings, status, cli):
    (entry,) = json.loads(cli("threshold", write_counts(**settings), "--json")[1])
    assert (entry["status"], entry["threshold"], entry["low"]) == (status, None, None)
    assert entry["reason"]


def test_pseudo_thresholds_and_suppression():
    def law(d, p):
        return 0.02 * (p / 0.01) ** ((d + 1) / 2)

    entry = fitted(law=law, sizes=(3, 5), grid=np.geomspace(0.002, 0.02, 9), shots=10**7)
    assert [e["p"] for e in entry.pseudo_thresholds] == pytest.approx([0.005, 0.00707], rel=0.02)
    (suppression,) = entry.suppression
    assert suppression["low"] < 0.01 / suppression["p"] < suppression["high"]


def test_a_spreadsheet_does_not_change_the_fit():
    clean = fitted()
    lines = Path("counts.csv").read_text().splitlines()
    cells = [line.replace(" ", "").replace(",", ";", 6).replace('}",', '}";') for line in lines]
    cells[0] = cells[0].replace(",", ";")
    text = "\r\n".join(["My counts;;;", *cells, ";;;;;;;", ""]).replace(";1.50;", ";1,5;")
    Path("sheet.csv").write_bytes(text.encode("utf-16"))
    assert homqec.thresholds("sheet.csv").threshold[0] == clean.threshold


@pytest.mark.parametrize("observables", [1, 12])
def test_rate_per_round_agrees_with_sinter(observables):
    expected = sinter.shot_error_rate_to_piece_error_rate(0.2, pieces=7, values=observables)
    assert over_rounds(0.2, 1 / 7, observables) == pytest.approx(expected)


def drifting_law(omega, size):
    return lambda d, p: special.expit(special.logit(scaling_law(d, p)) + size * (d / 8) ** -omega)


@pytest.mark.parametrize(("omega", "size"), [(0.5, 0.4), (1, -0.3), (1.5, 0.3), (3, 0.3)])
@pytest.mark.slow
def test_the_interval_holds_the_limit_where_the_plain_fit_does_not(omega, size):
    found = [fitted(law=drifting_law(omega, size), shots=200_000, seed=s) for s in range(8)]
    assert sum(entry.low <= THRESHOLD <= entry.high for entry in found) >= 7
    assert not any(e.uncorrected["low"] <= THRESHOLD <= e.uncorrected["high"] for e in found)
    assert all(entry.low < entry.threshold < entry.high < entry.low + 0.015 for entry in found)


def test_close_sizes_give_a_wide_interval_and_the_sizes_that_narrow_it():
    close = fitted(sizes=(8, 10, 12))
    more = fitted(sizes=(8, 10, 12, *close.suggested_sizes))
    assert close.low < THRESHOLD < close.high
    assert close.high - close.low > 5 * (close.uncorrected["high"] - close.uncorrected["low"])
    assert "d = 18 and 24" in close.reason
    assert more.high - more.low < (close.high - close.low) / 3


def parity_law(d, p):
    return special.expit(special.logit(scaling_law(d, p)) + d % 2 * 0.25)


@pytest.mark.parametrize(
    ("sizes", "left_out"), [((8, 9, 16, 24), 1), ((7, 8, 9, 11, 12, 24), 3), ((7, 12, 13, 25), 1)]
)
def test_odd_and_even_distances_are_fitted_apart(sizes, left_out):
    entry = fitted(law=parity_law, sizes=sizes, shots=200_000)
    assert 0.096 < entry.low < THRESHOLD < entry.high < 0.104
    assert len(entry.left_out) == left_out
    assert "Odd and even" in entry.reason
    assert all(np.ptp(pair["distances"]) % 2 == 0 for pair in entry.crossings)


@pytest.mark.parametrize("sizes", [(7, 9, 12), (7, 9, 12, 16)])
def test_too_few_distances_of_one_parity_are_refused(sizes):
    entry = fitted(law=parity_law, sizes=sizes)
    assert (entry.status, entry.threshold) == ("mixed_parity", None)
    assert "add d = " in entry.reason


@pytest.mark.slow
def test_the_report_runs_the_crossings_to_the_limit():
    page = homqec.report(write_counts(drifting_law(1, 0.3))).read_text()
    (entry,) = json.loads(Path("thresholds.json").read_text())
    assert set(entry["uncorrected"]) == {"threshold", "low", "high"}
    assert f"{100 * entry['uncorrected']['threshold']:.2f}%" in page
    assert [file.stat().st_size > 10_000 for file in Path().glob("*-limit.png")] == [True]


@pytest.mark.slow
def test_the_toric_threshold():
    sweep = {
        "codes": [f"toric({d})" for d in (8, 12, 16, 24)],
        "noise": "bit_flip",
        "p": {"start": 0.09, "stop": 0.115, "num": 6},
    }
    table = homqec.run({"sweep": sweep, "max_shots": 10_000, "max_errors": 10**5}, progress=False)
    entry = homqec.thresholds(table).iloc[0]
    assert 0.095 < entry.low < 0.1031 < entry.high < 0.112
    assert entry.uncorrected["threshold"] == pytest.approx(0.1031, abs=0.003)


@pytest.mark.slow
def test_automatic_p_finds_the_crossing():
    sweep = {"codes": ["toric(4)", "toric(8)", "toric(12)"], "noise": "bit_flip", "p": "auto"}
    table = homqec.run({"sweep": sweep, "max_errors": 5_000}, progress=False)
    entry = homqec.thresholds(table).iloc[0]
    assert entry.threshold == pytest.approx(0.104, abs=0.006)
    assert entry.low < 0.1031 < entry.high
    # The middle size is what shows the drift.
    assert table.groupby("d").shots.sum().idxmax() == 8
    assert table.shots[abs(table.p - entry.threshold) < 0.015].sum() > 0.7 * table.shots.sum()
