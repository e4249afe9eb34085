"""Rates, factors and intervals against their definitions, on counts whose truth is known."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

import homqec
from homqec.experiments.analysis.crossings import crossing
from homqec.experiments.analysis.rates import Counts
from homqec.experiments.analysis.scaling import fit_scaling


def odd_in(rounds, each):
    return (1 - (1 - 2 * each) ** rounds) / 2


def test_rates_of_several_qubits_over_rounds_with_discards():
    each, kept = 0.01, 10**9
    errors = round(kept * (1 - (1 - odd_in(5, each)) ** 3))
    Path("a.csv").write_text(
        f"d,p,k,rounds,shots,discards,errors\n3,0.1,3,5,{4 * kept},{3 * kept},{errors}\n"
    )
    row = homqec.read_stats("a.csv").iloc[0]
    assert row.low < row.rate == errors / kept < row.high
    assert row.rate_per_qubit == pytest.approx(odd_in(5, each))
    assert row.rate_per_round == pytest.approx(1 - (1 - each) ** 3)
    assert row.rate_per_qubit_round == pytest.approx(each)


def test_suppression_and_pseudo_thresholds_are_by_the_round():
    """A round fails with 0.02 (p / 0.01)^((d + 1) / 2), and a shot has 3d rounds."""

    def errors(d, p):
        return round(1e12 * odd_in(3 * d, 0.02 * (p / 0.01) ** ((d + 1) / 2)))

    rows = [
        f"{d},{p},{3 * d},{10**12},{errors(d, p)}"
        for d in (3, 7)
        for p in (0.002, 0.004, 0.0045, 0.0055, 0.006, 0.0075, 0.0085, 0.009)
    ]
    Path("a.csv").write_text("\n".join(["d,p,rounds,shots,errors", *rows]))
    entry = homqec.thresholds("a.csv").iloc[0]
    assert [(own["p"], own["factor"]) for own in entry.suppression] == [(0.002, pytest.approx(5))]
    expected = [0.005, 0.01 * 0.5 ** (1 / 3)]
    assert [own["p"] for own in entry.pseudo_thresholds] == pytest.approx(expected, rel=0.005)


def curves(sizes, seed):
    p, draw = np.linspace(0.09, 0.11, 7), np.random.default_rng(seed).binomial
    rates = (special.expit(10 * (p - 0.1) * d ** (2 / 3) - 1) for d in sizes)
    return [Counts(p, np.full(7, 20_000), draw(20_000, rate)) for rate in rates]


def test_a_crossings_interval_is_as_wide_as_its_scatter():
    p, low, high = np.transpose([crossing(*curves((8, 24), seed)) for seed in range(100)])
    assert np.mean((low <= 0.1) & (high >= 0.1)) >= 0.9
    assert np.median(high - low) == pytest.approx(2 * 1.96 * p.std(), rel=0.3)


def test_the_plain_fits_interval_is_as_wide_as_its_scatter():
    found = [fit_scaling(curves((8, 12, 24), seed), (8, 12, 24), 0.1) for seed in range(16)]
    scatter = np.sqrt(np.mean([(own.threshold - 0.1) ** 2 for own in found]))
    assert np.median([own.high - own.low for own in found]) == pytest.approx(3.92 * scatter, 0.4)
