import itertools
import math
from collections import Counter

import numpy as np
import pytest
from support import knots_up_to, listed_ranks, rank

from homqec import InputError, TooLargeError, codes, knots

COLOR_45, SURFACE_45 = "hyperbolic_color(4, 5, {})", "hyperbolic_surface(4, 5, {})"
# Spec: n, k, and d or (dx, dz), from the papers or from independent constructions.
KNOWN = {
    "khovanov_unknot(1)": (5, 1, 2),
    "khovanov_unknot(2)": (33, 1, 4),
    "khovanov_unknot(3)": (245, 1, 8),
    "khovanov_unlink(1)": (4, 2, 2),
    "khovanov_unlink(2)": (18, 4, 4),
    "khovanov_unlink(3)": (88, 8, 8),
    "khovanov_torus(4, 3)": (16, 1, 4),
    "khovanov_torus(5, 3)": (40, 1, (4, 10)),
    "toric(2)": (8, 2, 2),
    "toric(9)": (162, 2, 9),
    "optimal_toric(3)": (10, 2, 3),
    "optimal_toric(6)": (36, 2, 6),
    "optimal_toric(11)": (122, 2, 11),
    "rotated_surface(4)": (16, 1, 4),
    "rotated_surface(7)": (49, 1, 7),
    "projective_plane(3)": (18, 1, 3),
    "planar_disc(1, 3)": (60, 1, 3),
    "planar_disc(4, 3)": (144, 4, 3),
    "planar_disc(4, 5)": (474, 4, 5),
    "planar_disc(4, 7)": (996, 4, 7),
    "planar_disc(9, 5)": (868, 9, 5),
    "complete_graph(5)": (10, 2, 3),
    "complete_graph(9)": (36, 20, 3),
    "complete_graph(21)": (210, 170, 3),
    "complete_graph(45)": (990, 902, 3),
    "connected_sum(toric(4), complete_graph(5))": (42, 4, 3),
    "connected_sum(projective_plane(3), projective_plane(3))": (36, 2, 3),
    COLOR_45.format(120): (120, 16, 6),
    COLOR_45.format(1320): (1320, 136, 12),
    "hyperbolic_color(8, 3, 336)": (336, 32, 8),
    "hyperbolic_color(6, 4, 240)": (240, 44, 8),
    "hyperbolic_color(6, 4, 336)": (336, 60, 6),
    "hyperbolic_color(6, 4, 2640)": (2640, 444, 10),
    "hyperbolic_color(8, 4, 336)": (336, 88, 8),
    SURFACE_45.format("relators=['a^2*b^-2*(a*b^-1*a*b^2)^2*b']"): (160, 18, (8, 6)),
    SURFACE_45.format("relators=['a*b^-1*a*b*a^-1*b^-2*a^2*b^-1*a*b^2*a*b^-1*a']"): (360, 38, 8),
    SURFACE_45.format(660): (660, 68, (10, 8)),
    "hyperbolic_surface(5, 5, 30)": (30, 8, 3),
    "hyperbolic_surface(5, 5, 330)": (330, 68, 6),
    "hyperbolic_surface(5, 5, relators=['b*(a*b^-1)^2*b^-1*a^-2*b*a^-1'])": (80, 18, 5),
    "steane": (7, 1, 3),
    "homological_product(steane, steane)": (49, 1, 7),
    "tensor_product(steane, steane)": (67, 1, 9),
    "hypergraph_product([[1,1,0],[0,1,1]], [[1,1,0],[0,1,1]])": (13, 1, 3),
}


@pytest.mark.parametrize(("spec", "expected"), KNOWN.items())
def test_known_parameters(spec, expected):
    code = codes.parse(spec)
    found = codes.parameters(code, theorems=False)
    distance = (found.dx.upper, found.dz.upper) if type(expected[2]) is tuple else found.d.upper
    assert (found.n, found.k, distance) == expected
    assert found.d.exact
    assert code.k == code.n - rank(code.hx) - rank(code.hz)
    assert np.array_equal((code.lx @ code.lz.T).toarray() % 2, np.eye(code.k))
    assert not ((code.hx @ code.lz.T).toarray() % 2).any()
    assert not ((code.hz @ code.lx.T).toarray() % 2).any()


@pytest.mark.parametrize(
    ("spec", "n", "k"),
    [
        ("khovanov_unknot(4)", 1921, 1),
        ("khovanov_unknot(5)", 15525, 1),
        ("khovanov_unlink(4)", 454, 16),
        ("khovanov_unlink(5)", 2424, 32),
        ("khovanov_torus(7)", 336, 1),
        (COLOR_45.format(6840), 6840, 688),
        ("hyperbolic_color(8, 3, 4896)", 4896, 412),
        ("random_product(8, 2, seed=1)", 64, 4),
    ],
)
@pytest.mark.slow
def test_sizes_of_large_codes(spec, n, k):
    code = codes.parse(spec)
    assert (code.n, code.k) == (n, k)


def test_a_theorem_is_labelled_and_still_has_a_real_witness():
    code = codes.khovanov_unlink(4)
    found = codes.parameters(code)
    assert (found.d.lower, found.d.upper) == (16, 16)
    assert found.dz.method.startswith("theorem")
    operator = np.bincount(found.dz.witness, minlength=code.n)
    assert not (code.hx @ operator % 2).any()
    assert (code.lx @ operator % 2).any()


@pytest.mark.slow
def test_khovanov_k_is_knotinfos_reduced_homology():
    for row in knots_up_to(8):
        link, expected = knots.knot(row["name"]), Counter()
        for (i, _), count in listed_ranks(row, "reduced_mod2", [2]).items():
            expected[i + link.signs.count(-1)] += count
        found = [codes.khovanov(link, r).k for r in range(len(link.crossings) + 1)]
        assert found == [expected[r] for r in range(len(found))], row["name"]


def test_trefoil_by_degree_and_unreduced():
    trefoil = "pd([[1,5,2,4],[3,1,4,6],[5,3,6,2]])"
    built = [[codes.khovanov(trefoil, r, reduced) for r in range(4)] for reduced in (True, False)]
    assert [(code.n, code.k) for code in built[0]] == [(2, 1), (3, 0), (6, 1), (4, 1)]
    assert [(code.n, code.k) for code in built[1]] == [(4, 2), (6, 0), (12, 2), (8, 2)]


def test_a_curl_doubles_one_distance():
    def distances(link, degree):
        found = codes.parameters(codes.khovanov(link, degree))
        return found.dx.upper, found.dz.upper

    link = knots.braid([1, 1, 1, 1])
    assert distances(link, 3) == (4, 4)
    curls = [distances(knots.reidemeister1(link, 1, s), 4 if s < 0 else 3) for s in (1, -1)]
    assert curls == [(4, 8), (8, 4)]


@pytest.mark.parametrize(("ell", "r"), [(5, 3), (6, 3), (6, 4), (7, 5)])
def test_row_weights_of_torus_link_codes(ell, r):
    code = codes.khovanov_torus(ell, r)
    assert (set(code.hx.getnnz(axis=1)), set(code.hz.getnnz(axis=1))) == (
        {r + 1},
        {2 * (ell - r + 1)},
    )


@pytest.mark.slow
def test_steane_squared_has_distance_7_just_for_symmetric_u():
    tally = Counter()
    for entries in itertools.product((0, 1), repeat=9):
        if rank(u := np.reshape(entries, (3, 3))) == 3:
            found = codes.parameters(codes.homological_product("steane", "steane", u=u))
            tally[np.array_equal(u, u.T), found.d.upper, found.d.exact, found.weight] += 1
    assert tally == {(True, 7, True, 8): 28, (False, 9, True, 8): 140}


def test_a_single_sector_code_and_its_square():
    boundary = np.outer([1, 1, 1, 0, 0], [0, 0, 1, 1, 1]) ^ np.outer(
        [0, 0, 1, 1, 1], [1, 1, 1, 0, 0]
    )
    with pytest.raises(InputError, match="commute"):
        codes.single_sector(boundary)
    z, x = (
        np.array([[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]]),
        np.array([[1, 0, 1, 1, 0], [0, 1, 1, 0, 1]]),
    )
    small = codes.single_sector(z.T @ x % 2)
    found = [codes.parameters(code) for code in (small, codes.homological_product(small, small))]
    assert [(e.n, e.k, e.d.upper) for e in found] == [(5, 1, 2), (25, 1, 4)]


@pytest.mark.parametrize(
    ("spec", "ladder"),
    [
        (COLOR_45, {120: 6, 160: 8, 320: 10, 1320: 12}),
        ("hyperbolic_color(8, 3, {})", {48: 4, 96: 6, 192: 8, 432: 10, 1008: 12}),
        (SURFACE_45, {60: 4, 160: 6, 360: 8, 1800: 10}),
        ("hyperbolic_surface(5, 5, {})", {30: 3, 40: 4, 80: 5, 150: 6, 1710: 8}),
    ],
)
def test_hyperbolic_ladders_rise(spec, ladder):
    assert {n: codes.parameters(spec.format(n)).d.lower for n in ladder} == ladder


@pytest.mark.parametrize("spec", [COLOR_45.format(120), "hyperbolic_color(6, 4, 240)"])
def test_every_qubit_has_one_face_of_each_colour(spec):
    code = codes.parse(spec)
    for color in range(3):
        assert (code.hx[code.face_colors == color].sum(axis=0) == 1).all()


@pytest.mark.parametrize(
    ("faces", "k"),
    [
        ([[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]], 0),
        ([[0, 1, 4, 3], [1, 2, 5, 4], [2, 3, 0, 5]], 1),  # A Mobius band.
        ([[i, (i + a) % 7, (i + 3) % 7] for i in range(7) for a in (1, 2)], 2),
        (["a a"], 1),
        (["a b a -b"], 2),
        (["a b -a -b c d -c -d"], 4),
    ],
)
def test_surfaces_have_the_k_of_their_topology(faces, k):
    assert codes.surface(faces).k == k


def test_the_dual_embedding_exchanges_the_distances():
    code = codes.hyperbolic_surface(4, 5, 160)
    summed = codes.parameters(codes.connected_sum(codes.dual(code), "toric(9)"))
    assert (summed.n, summed.k, summed.dx.upper, summed.dz.upper) == (322, 20, 6, 8)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("surface([[0,1,2],[0,3,4]])", "vertex 0"),
        ("surface([[0,1,2],[0,1,3],[0,1,4]])", "3 times"),
        ("complete_graph(7)", "5, 9, 13"),
        ("hyperbolic_color(4, 4, 100)", "not hyperbolic"),
        ("hyperbolic_color(5, 4, 120)", "even"),
        (COLOR_45.format(121), "Sizes on offer: .*120, .*1320"),
        (SURFACE_45.format("relators=['a^2']"), "collapse"),
        (SURFACE_45.format("relators=[]"), "did not finish"),
        ("homological_product(steane, steane, u=[[1,1,0],[1,1,0],[0,0,1]])", "invertible"),
        ("connected_sum(steane, toric(3))", "not a cell embedding"),
        ("khovanov(braid([1,1,1]), 4)", "at most 3"),
    ],
)
def test_impossible_arguments(spec, message):
    with pytest.raises(InputError, match=message):
        codes.parse(spec)


def test_large_codes_are_refused_with_their_size():
    size = sum(math.comb(12, j) ** 2 * 4**j for j in range(13))
    with pytest.raises(TooLargeError, match=f"{size:,} qubits"):
        codes.khovanov_unknot(12)
    for spec in ("toric(10000)", "planar_disc(9999, 99)", "random_product(9999, 1, 0)"):
        with pytest.raises(TooLargeError, match="limit"):
            codes.parse(spec)


@pytest.mark.parametrize(
    "spec",
    [
        "khovanov_unknot(2)",
        "khovanov_unlink(2)",
        "khovanov_torus(5, 3)",
        "dual(khovanov_torus(5, 3))",
    ],
)
def test_theorems_give_the_distances_that_a_search_proves(spec):
    code = codes.parse(spec)
    found, theorem = codes.parameters(code, theorems=False), code.structure.theorem
    assert (theorem.dx, theorem.dz) == (found.dx.lower, found.dz.lower)


def test_weights_and_degrees():
    hx, hz = [[1, 1, 0], [1, 1, 0], [1, 1, 0], [1, 1, 0]], [[1, 1, 1]]
    found = codes.parameters(codes.CSSCode(hx, hz))
    assert (found.weight, found.max_check_weight, found.max_qubit_degree) == (4, 3, 5)
