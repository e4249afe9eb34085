from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given
from support import bivariate_bicycle, least_logical_weight, small_codes

from homqec import codes
from homqec.codes.distance import search
from homqec.codes.distance.enumeration import Enumeration
from homqec.codes.distance.problem import Problem

GROSS_A, GROSS_B = [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]


@given(small_codes)
def test_random_codes_agree_with_brute_force(code):
    assume(code.k)
    found = codes.parameters(code)
    assert found.dz.lower == found.dz.upper == least_logical_weight(code.hx, code.hz)
    assert found.dx.lower == found.dx.upper == least_logical_weight(code.hz, code.hx)


@given(small_codes)
def test_each_exhaustive_method_finds_the_distance_unaided(code):
    assume(code.k)
    problem, expected = Problem(code.hx, code.lx), least_logical_weight(code.hx, code.hz)
    growing, listing = search.Search(problem), search.Search(problem)
    listing._enumeration = Enumeration(problem)
    while growing.is_open:
        growing._backtrack(search.Budget(work=1e9))
    while listing.is_open:
        listing._enumerate(search.Budget(work=1e9))
    assert growing.upper == listing.upper == expected


@pytest.mark.parametrize(("ell", "expected"), [(6, (72, 12, 6)), (12, (144, 12, 12))])
def test_bivariate_bicycle_codes(ell, expected):
    found = codes.parameters(bivariate_bicycle(ell, 6, GROSS_A, GROSS_B))
    assert (found.n, found.k, found.d.lower) == expected


@pytest.mark.parametrize("seed", range(4))
def test_symmetry_and_threads_change_no_distance(seed, monkeypatch):
    terms = np.random.default_rng(seed).permutation([(i, j) for i in range(6) for j in range(5)])
    code = bivariate_bicycle(6, 5, terms[:2], terms[2:6])
    plain = codes.parameters(code)
    # A false symmetry must be noticed and ignored.
    code.structure = replace(code.structure, symmetries=(np.roll(np.arange(code.n), 1),))
    monkeypatch.setattr(search, "_WORTH_PREPARING", 0)
    monkeypatch.setattr(search.Search, "_sample", lambda *_: None)
    helped = codes.parameters(code)
    assert (helped.dx.lower, helped.dz.lower) == (plain.dx.upper, plain.dz.upper)


def test_dense_codes_use_enumeration():
    found = codes.parameters("random_complex(80, 2, 1)")
    assert found.d.exact
    assert "Zimmermann" in found.method


def test_a_time_limit_gives_marked_bounds():
    found = codes.parameters("khovanov_unlink(5)", time_limit=0, theorems=False).d
    assert found.lower < 32 <= found.upper == len(found.witness)
    assert found.method.startswith("bounds")
    assert ".." in str(found)


@pytest.mark.parametrize(("spec", "expected"), [("steane", 3), ("khovanov_unlink(2)", 4)])
def test_odd_weights_are_skipped_only_where_none_is_possible(spec, expected, monkeypatch):
    monkeypatch.setattr(search, "_WORTH_PREPARING", 0)
    monkeypatch.setattr(search.Search, "_sample", lambda *_: None)
    monkeypatch.setattr(search.enumeration, "MAX_WIDTH", 0)
    code = codes.parse(spec)
    unaided = search.Search(Problem(code.hx, code.lx))
    while unaided.is_open:
        unaided.step(search.Budget(work=1e9))
    assert unaided.lower == unaided.upper == expected


def test_a_search_that_is_cut_short_proves_nothing():
    code = bivariate_bicycle(12, 6, GROSS_A, GROSS_B)
    cut = search.Search(Problem(code.hx, code.lx))
    cut.lower, cut._searched = 11, 10
    cut._backtrack(search.Budget(work=10))
    assert cut.lower == 11


@pytest.mark.parametrize("support", [[0], [0, 2, 4, 6]])
def test_a_detected_error_or_a_stabiliser_is_no_witness(support):
    code = codes.steane()
    with pytest.raises(AssertionError, match="false witness"):
        search.Search(Problem(code.hx, code.lx)).offer(np.array(support))
