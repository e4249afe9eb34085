import csv
import json
import math
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import homqec
from homqec.experiments.evaluation import entry, references, steering, tables
from homqec.experiments.plan.labels import Label
from homqec.experiments.rare.shared.counts import Count
from homqec.experiments.store.batch import Flips, OutcomeErrors

FILES = "report.html", "rates.png", "rates.pdf", "table.csv", "table.tex", "config.toml"
QUICK = {"noise": "bit_flip", "basis": "z", "workers": 1, "progress": False, "out": "out"}
ODD_NAME = '=<b>_a&$x^$ #1 "é码"\\'


def repetition_code(n):
    return homqec.CSSCode(
        np.zeros((0, n), int), np.eye(n - 1, n, dtype=int) + np.eye(n - 1, n, 1, int)
    )


def exact(n, p):
    return stats.binom.sf(n // 2, n, p)


def test_a_counted_rate_and_a_pseudo_threshold_are_those_of_theory():
    """Steane's code fails on 21 pairs, 7 triples, 28 sets of four, 7 of six and all seven."""
    # It ends with enough failures in seconds. The minutes are so many that no clock cuts it short.
    (row,) = homqec.evaluate("steane", p=0.01, minutes=100, **QUICK).itertuples()

    def rate(p):
        return sum(
            c * p**w * (1 - p) ** (7 - w) for w, c in ((2, 21), (3, 7), (4, 28), (6, 7), (7, 1))
        )

    assert (row.method, row.status, row.n, row.k, row.d) == ("counted", "ok", 7, 1, 3)
    assert row.rate == pytest.approx(rate(0.01), rel=0.15)  # Three standard errors.
    assert row.high < 1.25 * row.low
    assert row.decoder_share == 0 < row.decoder_share_high < 0.2  # The decoder is exact here.
    even = optimize.brentq(lambda p: rate(p) - p, 0.01, 0.3)
    assert row.pseudo_threshold == pytest.approx(even, rel=0.2)
    assert all(Path("out", name).stat().st_size for name in FILES)
    assert b"Type3" not in Path("out/rates.pdf").read_bytes()


def test_it_resumes_and_its_config_adds_to_the_same_rows():
    first = homqec.evaluate("toric(3)", p=0.02, minutes=0.5, **QUICK)
    stored = homqec.read_stats("out")
    again = homqec.evaluate("toric(3)", p=0.02, minutes=0.5, **QUICK)
    assert again.rate[0] == first.rate[0]
    table = homqec.run("out/config.toml", "out", workers=1, progress=False)
    assert set(table.strong_id) == set(stored.strong_id)


@pytest.mark.slow
def test_a_rate_too_low_to_count_is_estimated_and_compared():
    (row,) = homqec.evaluate(repetition_code(9), p=0.001, minutes=0.4, **QUICK).itertuples()
    assert (row.method, row.status) == ("cycles", "ok")
    assert row.low <= exact(9, 0.001) <= row.high < 2 * row.low
    assert "by cycles" in Path("out/report.html").read_text()


def test_ctrl_c_leaves_a_report(monkeypatch, cli):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(entry._Progress, "after_turn", interrupted)
    code, shown, _ = cli("evaluate", "toric(3)", "--noise", "bit_flip", "--workers", 1, "-o", "out")
    assert (code, "at most" in shown) == (130, True)
    assert "Stopped early" in Path("out/report.html").read_text()


def test_with_no_time_there_is_a_report_and_no_number():
    (row,) = homqec.evaluate("toric(3)", minutes=0, **QUICK).itertuples()
    assert (row.status, row.rate, row.high) == ("not_reached", None, None)
    assert Path("out/rates.png").exists()


def test_the_command_names_codes_and_their_text_stays_text(cli, monkeypatch):
    monkeypatch.setattr(steering, "MOST_FAILURES", 30)
    options = "--noise", "uniform", "-p", 0.004, "--schedule", "published", "--workers", 1, "--json"
    names = "--name", ODD_NAME, "--name", "_plain"
    rows = json.loads(cli("evaluate", "toric(3)", "rotated_surface(3)", *options, *names)[1])
    assert [(row["name"], row["n"]) for row in rows] == [(ODD_NAME, 18), ("_plain", 9)]
    row = rows[0]
    assert (row["qubits"], row["period"], row["fault_distance"], row["rounds"]) == (36, 6, 3, 3)
    assert row["rate_per_qubit_round"] == pytest.approx(row["rate"] / 6, rel=0.05)
    assert (
        row["rate_per_qubit_round_low"]
        < row["rate_per_qubit_round"]
        < row["rate_per_qubit_round_high"]
    )
    folder = Path("results/evaluate")
    page = (folder / "report.html").read_text()
    assert ("<b>_a" in page, "&lt;b&gt;_a" in page, "Grey curves" in page) == (False, True, True)
    assert next(csv.DictReader((folder / "table.csv").open()))["name"] == f"'{ODD_NAME}"
    latex = (folder / "table.tex").read_text()
    assert r"=$<$b$>$\_a\&\$x\textasciicircum{}\$ \#1 ''éU+7801''\textbackslash{} &" in latex
    if shutil.which("pdflatex"):
        Path("paper.tex").write_text(
            rf"\documentclass{{article}}\begin{{document}}{latex}\end{{document}}"
        )
        subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], check=True, capture_output=True)


def test_a_lower_bound_never_reads_as_a_rate():
    blank = dict.fromkeys(tables.Row.__dataclass_fields__) | {"p": 0.001, "operation": "memory"}
    ends = {"rate_per_qubit_round_low": 1e-9, "rate_per_qubit_round_high": 1e-7}
    row = tables.Row(**blank | ends | {"method": "cycles", "status": "lower_bound"})
    assert row.rate_text == "at least 1.00e-09, extrapolated to at most 1.00e-07"
    assert replace(row, status="no_failures").rate_text == "at most 1.00e-07"


def test_references_share_the_noise_the_basis_and_the_rounds():
    label = Label(code="mine", n=100, d=9, noise="uniform", basis="both", rounds=9, rounds_rule="d")
    names = [reference.name for reference in references.references_for([label])]
    assert names == ["surface [[81,1,9]]", "bicycle [[90,8,10]]", "bicycle [[72,12,6]]"]
    assert not references.references_for([replace(label, noise="sd6")])
    assert not references.references_for([replace(label, basis="z")])
    (only,) = references.references_for([replace(label, rounds=5, rounds_rule="5")])
    assert only.name == "surface [[25,1,5]]"


def test_a_shipped_count_is_what_is_sampled_today():
    (reference,) = (each for each in references._shipped() if each.label.n == 9)
    p, shots, failures = reference.counts[-2]
    sweep = {"codes": reference.label.code, "noise": "uniform", "p": p, "basis": "both"}
    config = {"sweep": sweep | {"schedule": "published"}, "seed": 5}
    today = homqec.run(config, workers=1, progress=False).rate[0]
    assert abs(math.log(failures / shots / today)) < 3 / math.sqrt(failures)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("steane toric(3) --name a", "a --name of its own"),
        ("steane -p 0", "above 0"),
        ("steane --minutes -1", "minutes"),
        ("a.stim", "homqec rare"),
        ("steane --noise sd7", "sd6"),
    ],
)
def test_bad_arguments_are_named_before_anything_is_written(arguments, message, cli):
    Path("a.stim").write_text("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    code, _, errors = cli("evaluate", *arguments.split(), "--workers", 1)
    assert (code, message in errors, Path("results").exists()) == (2, True, False)


def test_a_steep_curve_is_counted_between_its_usual_steps(monkeypatch):
    """Its rate falls a hundredfold in two steps. With more time left, the count goes deeper."""
    known = {12: (100, 128), 10: (80, 10_000), 8: (0, 3000)}

    def count(_, step):
        failures, shots = known.get(step, (0, 0))
        label = Label(p=0.001 * 2 ** (step / 4))
        return Count(
            label, shots, Flips(shots, *[failures] * 3), OutcomeErrors(), None, shots / 1e3
        )

    monkeypatch.setattr(steering.Evaluation, "count", count)
    evaluation = object.__new__(steering.Evaluation)
    evaluation.p, evaluation._steps = 0.001, set(known)
    for seconds, step in ((20, 10), (150, 9), (5000, 8)):
        monkeypatch.setattr(steering.Evaluation, "_left", seconds)
        assert evaluation._deepest_count() == step
