from pathlib import Path

import numpy as np
import pytest

import homqec
from homqec import InputError, TooLargeError, codes
from homqec.algebra import gf2
from homqec.experiments.analysis.findings import SCALING
from homqec.experiments.analysis.sizes import linear_sizes, obstacle_to_scaling
from homqec.experiments.plan.labels import Label

SQUARES, COLOUR = "hyperbolic_surface(4, 5, 60)", "hyperbolic_color(8, 3, 48)"


def summary(code):
    found = codes.parameters(code)
    assert found.d.exact
    return found.n, found.k, found.dx.upper, found.dz.upper


@pytest.mark.parametrize(
    ("parent", "parts", "expected"),
    [
        (SQUARES, 2, (240, 8, 10, 8)),
        (SQUARES, 3, (540, 8, 14, 12)),
        (f"dual({SQUARES})", 2, (240, 8, 8, 10)),
        ("hyperbolic_surface(4, 5, 360)", 2, (1440, 38, 16, 16)),
        ("toric(3)", 2, (72, 2, 6, 6)),
        ("surface(['a b -a -b'])", 5, (50, 2, 5, 5)),
        (COLOUR, 1, (48, 8, 4, 4)),
        (COLOUR, 2, (192, 8, 8, 8)),
        (COLOUR, 3, (432, 8, 12, 12)),
        ("hyperbolic_color(4, 5, 120)", 2, (480, 16, 12, 12)),
    ],
)
def test_known_parameters(parent, parts, expected):
    assert summary(codes.subdivide(parent, parts)) == expected


@pytest.mark.parametrize("parent", [SQUARES, "hyperbolic_surface(5, 4, 60)", COLOUR])
@pytest.mark.parametrize("parts", [2, 3])
def test_symmetries_and_colours_carry_over(parent, parts):
    code = codes.subdivide(parent, parts)
    assert len(code.structure.symmetries) == len(codes.parse(parent).structure.symmetries) == 2
    for permutation in code.structure.symmetries:
        for side in (code.hx, code.hz):
            moved = side[:, permutation].sorted_indices()
            assert sorted(gf2.supports(moved)) == sorted(gf2.supports(side.sorted_indices()))
    if parent == COLOUR:
        assert (np.eye(3)[code.face_colors].T @ code.hx == 1).all()
        assert set(gf2.row_weights(code.hx)) == {6, 8}
        assert codes.subsystem_color(code).k == codes.subsystem_color(parent).k


@pytest.mark.parametrize("parent", [SQUARES, f"dual({SQUARES})", "hyperbolic_color(8, 3, 96)"])
def test_matrices_alone_are_enough(parent):
    known = codes.parse(parent)
    assert summary(codes.subdivide(codes.CSSCode(known.hx, known.hz), 2))[:2] == (
        4 * known.n,
        known.k,
    )


def test_subdividing_twice_is_subdividing_once():
    assert summary(codes.subdivide(codes.subdivide(SQUARES, 2), 2)) == summary(
        codes.subdivide(SQUARES, 4)
    )


@pytest.mark.parametrize(
    ("parent", "parts", "kind", "message"),
    [
        ("hyperbolic_surface(5, 5, 30)", 2, InputError, "faces have 5 sides"),
        ("steane", 2, InputError, "nor a colour code on a closed surface"),
        ("khovanov_unlink(2)", 2, InputError, "cannot be subdivided"),
        (SQUARES, 0, InputError, "parts"),
        (SQUARES, 10**9, TooLargeError, "limit is 50,000"),
        (COLOUR, 33, TooLargeError, "52,272 qubits"),
    ],
)
def test_refusals(parent, parts, kind, message):
    with pytest.raises(kind, match=message):
        codes.subdivide(parent, parts)


@pytest.mark.slow
@pytest.mark.parametrize("parent", [SQUARES, f"dual({SQUARES})", COLOUR])
def test_pictures(parent):
    code = codes.subdivide(parent, 2)
    assert codes.draw(code, "a.png").axes[0].collections
    legend = codes.plot_parameters([codes.parameters(code)]).axes[0].get_legend()
    assert any(text.get_text().endswith(", subdivided") for text in legend.get_texts())
    assert Path("a.png").stat().st_size > 50_000


@pytest.mark.slow
def test_a_subdivided_surface_has_the_toric_codes_threshold():
    specs = [f"subdivide({SQUARES}, {parts})" for parts in (2, 3, 5, 8)]
    p = {"start": 0.094, "stop": 0.11, "num": 5}
    sweep = {"codes": specs, "noise": "bit_flip", "p": p, "decoders": "matching"}
    table = homqec.run({"sweep": sweep, "max_shots": 6_000, "max_errors": 10**6}, progress=False)
    found = homqec.thresholds(table).iloc[0]
    assert found.method == SCALING
    assert found.low < 0.1031 < found.high


def test_subdivisions_scale_by_their_parts_where_distances_are_bounds():
    def label(parts, lower, upper, parent=COLOUR):
        spec = f"subdivide(code={parent}, parts={parts})" if parts > 1 else parent
        return Label(code=spec, n=48 * parts**2, k=8, weight=8, d_lower=lower, d=upper)

    ladder = [label(1, 4, 4), label(3, 12, 12), label(6, 18, 26)]
    assert (linear_sizes(ladder), obstacle_to_scaling(ladder)) == ([4, 12, 24], None)
    mixed = [*ladder, label(8, 18, 32, "another")]
    assert (linear_sizes(mixed)[2], "only bounds" in obstacle_to_scaling(mixed)) == (26, True)
