import numpy as np
import pytest
from hypothesis import assume, given
from support import all_vectors, rank, small_codes

import homqec
from homqec import codes
from homqec.algebra import gf2, paulis
from homqec.circuits.timetable import listed_checks
from homqec.design.overlapped import search
from homqec.design.overlapped.check_sets import check_sets
from homqec.design.overlapped.low_weight import low_weight_solutions
from homqec.noise.description import UNIFORM


@given(small_codes)
def test_low_weight_operators_are_those_of_brute_force(code):
    assume(code.k)
    vectors = all_vectors(code.n)
    is_logical = ~(vectors @ code.hz.T % 2).any(axis=1) & (vectors @ code.lz.T % 2).any(axis=1)
    logicals, weights = vectors[is_logical], vectors[is_logical].sum(axis=1)
    rows = low_weight_solutions(code.hz, code.lz, limit=20, slack=1, quota=999, work=3e6, seed=1)
    found = set(map(tuple, rows.toarray()))
    assert len(found) == rows.shape[0]
    assert set(map(tuple, logicals[weights == weights.min()])) <= found
    assert found <= set(map(tuple, logicals[weights <= weights.min() + 1]))


@given(small_codes)
def test_each_set_of_checks_generates_the_stabilisers(code):
    given_checks = list(filter(None, listed_checks(code)))
    for checks in check_sets(code):
        chosen, both = (
            paulis.from_letters(rows, code.n) for rows in (checks, checks + given_checks)
        )
        assert rank(chosen) == rank(both) == code.n - code.k
        assert len(checks) <= len(given_checks)


def test_heavy_sums_of_light_checks_are_taken_apart():
    code = codes.rotated_surface(5)
    summed = (np.cumsum(side.toarray(), axis=0) % 2 for side in (code.hx, code.hz))
    heavy = homqec.CSSCode(*summed)
    assert gf2.row_weights(heavy.hx).max() > 8
    lightest = check_sets(heavy)[0]
    assert sorted(map(len, lightest)) == sorted(map(len, listed_checks(code)))


def test_dependent_checks_are_tried_and_left_out():
    sizes = [len(checks) for checks in check_sets(codes.homological_product("steane", "steane"))]
    assert min(sizes) == 48
    assert any(48 < size < 98 for size in sizes)


@pytest.mark.slow
def test_a_shuffled_bicycle_code_gets_the_shortest_period():
    code = codes.bivariate_bicycle(6, 6, "x^3 + y + y^2", "y^3 + x + x^2")
    random = np.random.default_rng(3)
    qubits = random.permutation(code.n)
    bare = homqec.CSSCode(*(h[random.permutation(36)][:, qubits] for h in (code.hx, code.hz)))
    best = min(search.candidates(bare, UNIFORM), key=lambda found: found.cycle_sum(1e-3)).table
    assert (best.period, best.last_read) == (8, 8)  # X and Z checks one layer apart.
