"""Surfaces cut from the square lattice, and the rotated surface code.

Coordinates are doubled, so that every cell has whole ones:

    v - e - v       vertices (X checks) at (even, even)
    |       |
    e   f   e       faces (Z checks) at (odd, odd)
    |       |
    v - e - v       edges (qubits) between them
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np

from homqec.algebra import gf2
from homqec.codes.cells import CellComplex
from homqec.codes.css import CSSCode, Lattice, Structure, require_size, structured
from homqec.codes.families.surfaces import surface_code
from homqec.codes.registry import family
from homqec.core.errors import integer

Point: TypeAlias = tuple[int, int]
Order: TypeAlias = Mapping[Point, int]  # The layer of the gate in each direction from a check.

NORTH, WEST, EAST, SOUTH = (0, 1), (-1, 0), (1, 0), (0, -1)

# A fault half-way through a check spreads to its last two qubits. In four layers those must be
# adjacent, which is harmless while the lightest logical operators run straight.
_FOUR_LAYERS = {NORTH: 0, WEST: 1, EAST: 2, SOUTH: 3}
# On a slanted torus every diagonal is a short cut, so the last two qubits must be opposite. No four
# layers allow that and keep the checks commuting; six do.
_SIX_LAYERS_X = {WEST: 0, EAST: 1, NORTH: 2, SOUTH: 3}
_SIX_LAYERS_Z = {NORTH: 2, SOUTH: 3, WEST: 4, EAST: 5}


def _square(x: int, y: int) -> list[tuple[Point, bool]]:
    """The sides of the face at (x, y), counter-clockwise; edges point east or north."""
    return [((x, y - 1), True), ((x + 1, y), True), ((x, y + 1), False), ((x - 1, y), False)]


def _layers(
    checks: Iterable[Point], order: Order, qubit_at: Callable[[Point], int | None]
) -> list[dict[int, int]]:
    return [
        {q: t for (dx, dy), t in order.items() if (q := qubit_at((x + dx, y + dy))) is not None}
        for x, y in checks
    ]


def _lattice_code(
    faces: list[Point],
    wrap: Callable[[Point], Point] = lambda point: point,
    x_order: Order = _FOUR_LAYERS,
    z_order: Order = _FOUR_LAYERS,
) -> CSSCode:
    """The code on these faces, where `wrap` maps each point to its representative."""
    polygons = [[(wrap(edge), forward) for edge, forward in _square(*face)] for face in faces]
    cells = CellComplex.glue(polygons)
    edges = list(dict.fromkeys(edge for polygon in polygons for edge, _ in polygon))
    number = {edge: qubit for qubit, edge in enumerate(edges)}
    vertex_at = {}
    for (x, y), (tail, head) in zip(edges, cells.endpoints.tolist(), strict=True):
        vertex_at[tail] = wrap((x - x % 2, y - y % 2))
        vertex_at[head] = wrap((x + x % 2, y + y % 2))
    vertices = [vertex_at[vertex] for vertex in range(len(vertex_at))]
    lattice = Lattice(
        np.array(edges),
        np.array(vertices),
        np.array(faces),
        _layers(vertices, x_order, lambda point: number.get(wrap(point))),
        _layers(faces, z_order, lambda point: number.get(wrap(point))),
    )
    return surface_code(cells, Structure(lattice=lattice))


def _block(width: int, height: int, left: int = 0, bottom: int = 0) -> list[Point]:
    """A rectangle of faces, measured in faces."""
    return [(2 * (left + x) + 1, 2 * (bottom + y) + 1) for y in range(height) for x in range(width)]


@family
def toric(d: int) -> CSSCode:
    """Kitaev's toric code: [[2d^2, 2, d]]."""
    d = integer("d", d, 2)
    require_size(f"toric(d={d})", 2 * d * d)
    return _lattice_code(_block(d, d), lambda p: (p[0] % (2 * d), p[1] % (2 * d)))


@family
def optimal_toric(d: int) -> CSSCode:
    """Bombin and Martin-Delgado's torus: [[d^2 + 1, 2, d]] for odd d, [[d^2, 2, d]] for even d."""
    d = integer("d", d, 2)
    require_size(f"optimal_toric(d={d})", d * d + d % 2)
    a, b = (d + 1) // 2, d // 2  # The lattice is taken modulo (a, b) and (-b, a).
    area = a * a + b * b

    def wrap(point: Point) -> Point:
        x, y = point
        s, t = (a * x + b * y) // (2 * area), (a * y - b * x) // (2 * area)
        return x - 2 * (s * a - t * b), y - 2 * (s * b + t * a)

    faces = [face for face in _block(d, d, left=-b) if wrap(face) == face]
    return _lattice_code(faces, wrap, _SIX_LAYERS_X, _SIX_LAYERS_Z)


@family
def planar_disc(holes: int, d: int) -> CSSCode:
    """The disc with h holes, D_h, cut from a square grid: [[n, h, d]]."""
    holes, d = integer("holes", holes, 1), integer("d", d, 2)
    half_perimeter = max(2, (d + 1) // 2)
    width, height, gap = half_perimeter // 2, (half_perimeter + 1) // 2, d - 1
    per_row = math.isqrt(holes - 1) + 1
    pitch_x, pitch_y = width + gap, height + gap

    # Counted as edges: two for each face, one more along the top and right, none inside a hole.
    span_x, span_y = per_row * pitch_x + gap, -(-holes // per_row) * pitch_y + gap
    area = span_x * span_y - (-holes % per_row) * pitch_x * pitch_y
    edges = 2 * area + span_x + span_y - holes * (2 * width * height - width - height)
    require_size(f"planar_disc(holes={holes}, d={d})", edges)

    faces: set[Point] = set()
    for hole in range(holes):
        left, bottom = hole % per_row * pitch_x, hole // per_row * pitch_y
        surround = _block(width + 2 * gap, height + 2 * gap, left, bottom)
        faces |= set(surround) - set(_block(width, height, left + gap, bottom + gap))
    return _lattice_code(sorted(faces))


@family
def projective_plane(d: int) -> CSSCode:
    """A d by d square with opposite boundary points glued, one crosscap: [[2d^2, 1, d]]."""
    d = integer("d", d, 2)
    require_size(f"projective_plane(d={d})", 2 * d * d)

    def glued(edge: Point, forward: bool) -> tuple[Point, bool]:
        opposite = (2 * d - edge[0], 2 * d - edge[1])
        return (opposite, not forward) if 2 * d in edge else (edge, forward)

    polygons = [[glued(*side) for side in _square(*face)] for face in _block(d, d)]
    return surface_code(CellComplex.glue(polygons))


@family
def rotated_surface(d: int) -> CSSCode:
    """The rotated surface code, the usual baseline: [[d^2, 1, d]]."""
    d = integer("d", d, 2)
    require_size(f"rotated_surface(d={d})", d * d)
    qubits = _block(d, d)
    number = {point: qubit for qubit, point in enumerate(qubits)}
    inner, across = range(2, 2 * d, 2), range(0, 2 * d + 1, 2)
    x_checks = [(x, y) for y in across for x in inner if (x + y) % 4 == 2]
    z_checks = [(x, y) for y in inner for x in across if (x + y) % 4 == 0]
    # Each check's last two qubits lie across the logical operator of its own type.
    x_layers = _layers(x_checks, {(1, 1): 0, (-1, 1): 1, (1, -1): 2, (-1, -1): 3}, number.get)
    z_layers = _layers(z_checks, {(1, 1): 0, (1, -1): 1, (-1, 1): 2, (-1, -1): 3}, number.get)
    lattice = Lattice(np.array(qubits), np.array(x_checks), np.array(z_checks), x_layers, z_layers)
    code = CSSCode(gf2.from_supports(x_layers, d * d), gf2.from_supports(z_layers, d * d))
    return structured(code, Structure(lattice=lattice))
