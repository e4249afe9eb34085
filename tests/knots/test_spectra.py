import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from support import braid_words

from homqec import knots
from homqec.knots import degree_zero, hodge, lanczos

TABLE_1 = [1, 0.585786, 0.381966, 0.267949, 0.198062, 0.152241, 0.120615, 0.097887, 0.0810141]
GAPS = {
    "5_1": 0.381966,
    "5_2": 0.604766,
    "6_3": 0.645488,
    "7_1": 0.198062,
    "8_20": 0.052960,
    "9_46": 0.028998,
    "10_153": 0.011328,
    "11n_34": 0.033393,
}


@pytest.mark.parametrize(("n", "gap"), list(enumerate([*TABLE_1, 0.0681483], start=1)))
def test_table_1(n, gap):
    found = knots.spectrum(knots.twisted_unknot(n), shifted=False)
    gaps = {(block.i, block.j): block.gap for block in found.blocks}
    assert found.min_gap == pytest.approx(gap, abs=6e-7)
    assert gaps[0, 3 - n] == pytest.approx(2 - 2 * math.cos(math.pi / (n + 2)), abs=1e-9)


@pytest.mark.parametrize(("name", "gap"), GAPS.items())
def test_least_gaps(name, gap):
    assert knots.spectrum(name).min_gap == pytest.approx(gap, abs=6e-7)


@pytest.mark.parametrize("name", ["9_1", "9_42", "L9n28"])
@pytest.mark.slow
def test_sparse_gaps_and_exact_ranks_agree_with_dense_eigenvalues(name):
    chain = knots.khovanov_complex(name)
    for block in knots.spectrum(name).blocks:
        values = np.linalg.eigvalsh(chain.laplacian(block.i, block.j).toarray())
        assert np.sum(values < 1e-8) == block.betti
        assert block.gap == (
            pytest.approx(values[block.betti]) if block.dim > block.betti else None
        )


def test_hodge_decomposition_and_harmonic_basis():
    chain = knots.khovanov_complex("7_7")
    (i, j), betti = max(chain.betti().items(), key=lambda item: item[1])
    vector = np.random.default_rng(0).normal(size=chain.dims[i, j])
    parts = np.array(chain.hodge_decomposition(i, j, vector))
    basis = chain.harmonic_basis(i, j)
    assert basis.T @ basis == pytest.approx(np.eye(betti))
    assert abs(chain.laplacian(i, j) @ basis).max() < 1e-9
    assert parts[0] == pytest.approx(basis @ basis.T @ vector)
    assert abs(chain.differential(i, j) @ parts[1]).max() < 1e-9
    assert abs(chain.differential(i - 1, j).T @ parts[2]).max() < 1e-9
    assert np.linalg.norm(parts, axis=1).min() > 0.1


def test_sampled_density_of_states_follows_the_exact_one(monkeypatch):
    chain = knots.khovanov_complex("9_46")
    exact = chain.density_of_states(width=2)
    monkeypatch.setattr(hodge, "_DENSE_DENSITY", 100)
    sampled = chain.density_of_states(width=2)
    assert (exact.exact, sampled.exact) == (True, False)
    assert exact.counts.sum() == sum(chain.dims.values())
    assert abs(sampled.counts - exact.counts).sum() < 0.05 * exact.counts.sum()


@pytest.mark.parametrize("n", [2, 5, 40])
def test_proposition_21(n):
    chain = knots.khovanov_complex(knots.twisted_unknot(n), shifted=False, shortened=True)
    by_degree = [
        sorted(value for i, j in chain.dims if i == degree for value in chain.eigenvalues(i, j))
        for degree in range(n + 1)
    ]
    expected = [[0, 0, 2, 2], *[[2] * 4] * (n - 2), [1, 2, 2, 2], [1, 2]]
    assert by_degree == [pytest.approx(values) for values in expected]


@given(braid_words)
def test_theorem_28_and_theorem_24(word):
    link = knots.braid(word)
    chain = knots.khovanov_complex(link, shifted=False)
    for j in (j for i, j in chain.dims if i == 0):
        graph, values = knots.degree_zero_graph(link, j), chain.eigenvalues(0, j)
        assert np.linalg.eigvalsh(graph.signless_laplacian.toarray()) == pytest.approx(
            values, abs=1e-9
        )
        assert graph.least_eigenvalue == pytest.approx(values[0])
        assert all(bound.holds for bound in graph.bounds if bound.source == "Theorem 24")


def test_examples_33_and_42():
    graph = knots.degree_zero_graph("6_3", 0)
    (claim,) = (bound for bound in graph.bounds if bound.source == "Proposition 32")
    assert graph.least_eigenvalue == pytest.approx(1.971306, abs=1e-6)
    assert (claim.value, claim.holds) == (pytest.approx(7 / 6), False)
    twisted = knots.degree_zero_graph("twisted_unknot(3)", 0)
    assert [bound.value for bound in twisted.bounds[:2]] == pytest.approx([1 / 192, 1])
    assert twisted.least_eigenvalue == pytest.approx(0.381966, abs=1e-6)


@pytest.mark.slow
def test_survey_writes_its_table_and_plots(cli):
    code, *_ = cli("knot", "survey", "pd([])", "--knots", "3-7", "--links", "2-4", "-o", "out")
    table = pd.read_csv("out/gaps.csv").set_index("link")
    assert code == 0
    assert (table.components == 1).sum() == 1 + 14
    assert table.min_gap["7_1"] == pytest.approx(GAPS["7_1"], abs=1e-6)
    names = {"gaps-knots", "gaps-links", "twisted-unknot", "density-of-states"}
    assert {path.stem for path in Path("out").glob("*.png")} == names


@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1)])
def test_a_bound_that_is_just_missed_fails(side, sign):
    held = [degree_zero._holds(side, 2 + sign * margin, 2) for margin in (1e-5, 0, -1e-5)]
    assert held == [True, True, False]


def test_lanczos_finds_a_gap_at_the_edge_of_a_dense_band():
    values = np.r_[np.zeros(50), np.linspace(0.5, 20, 2000)]
    found = lanczos.least_positive(lambda vector: values * vector, len(values))
    assert found == pytest.approx(0.5, abs=1e-8)
