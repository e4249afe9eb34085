import json
import warnings

import numpy as np
import pytest
from scipy import linalg

from homqec import knots
from homqec.knots import algorithm
from homqec.knots.algorithm import chance_of_zero, phase_scale, thermal_populations

TREFOIL = "5,2,4,1 | 3,6,2,5 | 1,4,6,3"


def test_registers_of_the_papers_examples():
    assert knots.registers(TREFOIL, "110").resolved == (5, 1, 4, 2, 3, 5, 2, 6, 1, 4, 6, 3)
    loops = [knots.registers(TREFOIL, r).loops for r in ("000", "100", "110")]
    assert loops == ["111000", "101000", "100000"]


@pytest.mark.parametrize("link", [TREFOIL, "braid([1, 1])", "4_1", "braid([1, -2, 2], 4)"])
def test_jordan_wigner_boundary_squares_to_the_laplacian(link):
    states, boundary = knots.boundary_operator(link)
    chain = knots.khovanov_complex(link, shifted=False)
    # The complex numbers its generators by resolution and then by labels, lowest bit first.
    order = sorted(range(len(states)), key=lambda e: (states[e][0][::-1], states[e][1][::-1]))
    square = (boundary @ boundary).toarray()
    for i, j in chain.dims:
        block = [
            e
            for e, (r, s) in ((e, states[e]) for e in order)
            if (r.count("1"), r.count("1") + s.count("0") - s.count("1")) == (i, j)
        ]
        assert np.array_equal(square[np.ix_(block, block)], chain.laplacian(i, j).toarray())
        square[np.ix_(block, block)] = 0
    assert not square.any()


def test_leakage_is_that_of_the_phase_estimation_circuit():
    phases = np.array([0, 0.001, 0.07, 0.31])
    kicked_back = np.exp(2j * np.pi * np.outer(phases, np.arange(16))) / 4
    after_inverse_transform = np.fft.fft(kicked_back, norm="ortho")
    assert chance_of_zero(phases, 4) == pytest.approx(abs(after_inverse_transform[:, 0]) ** 2)


def test_relaxation_runs_from_the_mixed_state_to_the_gibbs_state():
    laplacian = knots.khovanov_complex("4_1").laplacian(0, 1).toarray()
    energies, gibbs = np.linalg.eigvalsh(laplacian), linalg.expm(-laplacian / 0.7)
    expected = np.linalg.eigvalsh(gibbs / np.trace(gibbs))[::-1]
    assert thermal_populations(energies, 0.7, None) == pytest.approx(expected)
    assert thermal_populations(energies, 0.7, 1e4) == pytest.approx(expected)
    ground = [thermal_populations(energies, 0.7, time)[0] for time in (0, 1, 5, 25)]
    assert ground[0] == pytest.approx(1 / len(energies))
    assert ground == sorted(set(ground))


@pytest.mark.parametrize("method", ["thermal", "uniform"])
@pytest.mark.parametrize("link", ["braid([1, 1])", "3_1", "4_1", "6_3"])
@pytest.mark.slow
def test_every_betti_number_is_recovered(link, method):
    betti = knots.homology(link)
    for i, j in knots.khovanov_complex(link).dims:
        with warnings.catch_warnings(action="error"):
            found = knots.estimate_betti(link, i, j, method=method, seed=1)
        assert found.low == found.estimate == found.high == betti.get((i, j), 0)


@pytest.mark.filterwarnings("ignore:.*do not settle")
@pytest.mark.parametrize(("i", "j", "betti"), [(0, 1, 2), (0, 3, 0)])
@pytest.mark.parametrize("budget", [60, 10**6])
@pytest.mark.slow
def test_intervals_cover_over_seeds(i, j, betti, budget):
    link = knots.knot("6_3")
    assert knots.homology(link).get((i, j), 0) == betti
    found = [knots.estimate_betti(link, i, j, max_preparations=budget, seed=s) for s in range(60)]
    assert sum(e.low <= betti <= e.high for e in found) >= 57
    assert budget > 60 or not betti or len({e.estimate for e in found}) > 1


def test_a_hot_state_and_few_bits_fail_with_a_warning():
    with pytest.warns(UserWarning, match="leak|kernel|settle") as said:
        found = knots.estimate_betti("6_3", 0, 1, temperature=50, bits=2)
    assert found.low > 2
    assert "leak" in str(said[0].message)
    with pytest.warns(UserWarning, match="leak"):
        assert knots.estimate_betti("6_3", 0, 3, bits=1).estimate > 0


def test_a_short_relaxation_costs_preparations():
    with pytest.warns(UserWarning, match="longer relaxation"):
        short = knots.estimate_betti("6_3", 0, 1, relaxation_time=1)
    assert short.preparations > 2 * knots.estimate_betti("6_3", 0, 1).preparations


def test_commands_print_json(cli):
    def answer(*arguments):
        code, out, _ = cli("knot", *arguments, "--json")
        assert code == 0
        return json.loads(out)

    mod2 = answer("homology", "braid([1,1,1])", "--field", 2, "--reduced")
    assert mod2["betti"] == [[0, 2, 1], [2, 6, 1], [3, 8, 1]]
    assert (mod2["jones"], mod2["unknot"]) == ([[2, 1], [6, 1], [8, -1]], False)
    block = answer("spectrum", "twisted_unknot(1)", "--unshifted")["blocks"][0]
    assert block == {"i": 0, "j": -2, "dim": 1, "betti": 1, "gap": None}
    found = answer("estimate", "4_1", "--i", -2, "--j", -5, "--seed", 3)
    assert found["estimate"] == found["uniform"]["estimate"] == 1
    assert answer("graph", "twisted_unknot(3)", "--j", 0)["psi"] == 0.25


def test_the_published_cost(cli):
    arguments = "knot", "cost", "6_3", "--i", 0, "--j", 1
    found = json.loads(cli(*arguments, "--json")[1])
    chain = knots.khovanov_complex("6_3")
    energies = np.linalg.eigvalsh(chain.laplacian(0, 1).toarray())
    gap = energies[energies > 1e-9].min()
    assert (found["betti"], found["swap_tests"]) == (2, 16)
    assert found["total"] == pytest.approx(6**4 * 2**4 / gap**0.5)
    assert f"{found['total']:.1e}" == "2.6e+04"
    assert list(found["registers"].values()) == [96, 6, 96, 12, 12]
    rows = np.c_[chain.differential(0, 1).toarray().T, chain.differential(-1, 1).toarray()]
    assert found["sparsity"] == np.count_nonzero(rows, axis=1).max()
    assert found["simulated"]["swap_tests"] == knots.estimate_betti("6_3", 0, 1).swap_tests
    assert "scalings without constants" in cli(*arguments)[1]
    assert "values of j are" in cli("knot", "cost", "6_3", "--i", 0, "--j", 2)[2]


def test_no_phase_wraps_round_to_zero():
    chain = knots.khovanov_complex("4_1")
    for i, j in chain.dims:
        assert chain.eigenvalues(i, j).max() <= phase_scale(chain.laplacian(i, j)) / 2 + 1e-9


def test_all_looks_together_risk_five_percent():
    risks = []

    def never_settled(device, dim, risk):
        risks.append(risk)
        return 1, 0, dim

    algorithm._measure(algorithm._Device(np.ones(1), np.ones(1), 0), never_settled, 9, 1000)
    assert len(risks) > 1
    assert sum(risks) == pytest.approx(0.05)
