"""Finer tilings of one surface: the semi-hyperbolic codes of Breuckmann, Vuillot, Campbell, Krishna
and Terhal, "Hyperbolic and semi-hyperbolic surface codes for quantum storage", and colour codes.

A new qubit is known by a hash of where it lies among the old cells, which carries symmetries over.
"""

import itertools
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.groups import components
from homqec.codes import color_graphs
from homqec.codes.cells import CellComplex
from homqec.codes.css import CSSCode, Structure, require_size, structured
from homqec.codes.families.surfaces import dual, surface_code
from homqec.codes.registry import as_css, family
from homqec.core.errors import InputError, integer
from homqec.core.jit import Array


def _tags(count: int, seed: int) -> Array:
    return np.asarray(np.random.PCG64(seed).random_raw(count))


def _carried(keys: Array, qubits: Array, moved: Iterable[Array]) -> tuple[Array, ...]:
    """Those permutations that exist, from each key's qubit to that of its moved key."""
    order, found = np.argsort(keys), []
    for images in moved:
        places = order[np.searchsorted(keys[order], images).clip(max=len(keys) - 1)]
        permutation = np.zeros(qubits.max() + 1, dtype=np.int64)
        permutation[qubits] = qubits[places]
        if (keys[places] == images).all() and len(np.unique(permutation)) == len(permutation):
            found.append(permutation)
    return tuple(found)


def _small_squares(cells: CellComplex, parts: int) -> Iterator[list[tuple[Hashable, bool]]]:
    """A face's sides run along its bottom, right, top and left."""
    for face, sides in enumerate(cells.faces):
        for x, y in itertools.product(range(parts), repeat=2):
            last = parts - 1
            outer = (y == 0, x), (x == last, y), (y == last, last - x), (x == 0, last - y)
            inner = ("-", x, y), ("|", x + 1, y), ("-", x, y + 1), ("|", x, y)
            yield [
                ((edge, step if forward else last - step), forward)
                if is_outer
                else ((face, *inner[side]), side < 2)
                for side, ((edge, forward), (is_outer, step)) in enumerate(
                    zip(sides, outer, strict=True)
                )
            ]


def _of_squares(code: CSSCode, cells: CellComplex, parts: int) -> CSSCode:
    finer = CellComplex.glue(_small_squares(cells, parts))
    qubits = np.array([[edge for edge, _ in face] for face in finer.faces]).ravel()
    centres = 2 * np.array(list(itertools.product(range(parts), repeat=2))) + 1
    x, y = (centres[:, None] + [(0, -1), (1, 0), (0, 1), (-1, 0)]).reshape(-1, 2).T
    by_side = _tags(2 * parts + 1, 0)[np.stack([y, 2 * parts - x, 2 * parts - y, x])]
    sides, tags = np.array([[edge for edge, _ in face] for face in cells.faces]), _tags(code.n, 1)
    keys, *moved = (
        (own[sides] @ by_side).ravel()
        for own in (tags, *(tags[s] for s in code.structure.symmetries))
    )
    known = code.structure
    carried = _carried(keys, qubits, moved)
    return surface_code(
        finer, Structure(symmetries=carried, tiling=known.tiling, parts=known.parts * parts)
    )


def _of_triangles(code: CSSCode, faces: Array, parts: int) -> CSSCode:
    """In the dual a qubit is a triangle, in which a point has a weight for each colour's corner."""
    points = np.array(
        [(parts - j - k, j, k) for j in range(parts + 1) for k in range(parts + 1 - j)]
    )
    number = {tuple(own): index for index, own in enumerate(points.tolist())}
    units = np.eye(3, dtype=int)
    corners = [own - units[0] + units for own in points if own[0]]
    corners += [own + units[0] - units for own in points if own[1] and own[2]]
    small = np.array([[number[tuple(point)] for point in own.tolist()] for own in corners])

    # Neighbours share the points on their common side, which have no weight of the third colour.
    one, other = color_graphs.edges(code).T
    edge, point = np.nonzero((faces[one] != faces[other]) @ points.T == 0)
    ours, theirs = (len(points) * ends[edge] + point for ends in (one, other))
    check_of = components(ours, theirs, code.n * len(points)).reshape(code.n, -1)
    count, rows = code.n * parts**2, check_of[:, small].ravel()
    checks = gf2.from_entries(rows, np.repeat(np.arange(count), 3), (rows.max() + 1, count))
    colors = np.zeros(checks.shape[0], dtype=np.int64)
    colors[check_of] = (points[:, 1] + 2 * points[:, 2]) % 3

    centres, tags = points[small].sum(axis=1).T.astype(np.uint64), _tags(code.n, 0)
    keys, *moved = (
        (own[:, None] + gf2.xor_by_row(code.hx, own)[faces] @ centres).ravel()
        for own in (tags, *(tags[symmetry] for symmetry in code.structure.symmetries))
    )
    structure = Structure(
        symmetries=_carried(keys, np.arange(count), moved),
        tiling=code.structure.tiling,
        face_colors=colors,
        parts=code.structure.parts * parts,
    )
    return structured(CSSCode(checks, checks), structure)


def _cells_from_checks(code: CSSCode) -> CellComplex | None:
    """For a closed surface without loops that is known by its matrices alone."""
    if any((gf2.column_weights(side) != 2).any() for side in (code.hx, code.hz)):
        return None
    ends, faces = gf2.supports(code.hx.T), []
    for left in filter(None, gf2.supports(code.hz)):
        vertex, face = ends[left[0]][0], []
        while onward := [edge for edge in left if vertex in ends[edge]]:
            face.append((onward[0], vertex == ends[onward[0]][0]))
            vertex = sum(ends[onward[0]]) - vertex
            left.remove(onward[0])
        if left:
            return None
        faces.append(tuple(face))
    cells = CellComplex(tuple(faces))
    vertices = np.count_nonzero(gf2.row_weights(code.hx))
    return cells if cells.endpoints.max() + 1 == vertices else None


def _is_square(cells: CellComplex) -> bool:
    return all(len(face) == 4 for face in cells.faces)


def _finer(code: CSSCode, parts: int) -> CSSCode:
    if cells := code.structure.surface or _cells_from_checks(code):
        if _is_square(cells):
            inner = 2 * len(cells.faces) * parts * (parts - 1)
            require_size("The subdivided code", code.n * parts + inner)
            return _of_squares(code, cells, parts)
        if cells.is_closed and _is_square(cells.dual()):
            whole = structured(CSSCode(code.hx, code.hz), replace(code.structure, surface=cells))
            return dual(_finer(dual(whole), parts))
        sizes = ", ".join(map(str, sorted({len(face) for face in cells.faces})))
        raise InputError(
            f"{code.spec} cannot be subdivided: its faces have {sizes} sides. A surface needs "
            "squares as all its faces, or as all those of its dual."
        )
    if color_graphs.rings(code) is None or (faces := color_graphs.faces_by_color(code)) is None:
        raise InputError(
            f"{code.spec} cannot be subdivided: it is neither a surface of squares, such as "
            "hyperbolic_surface(4, 5, 60), nor a colour code on a closed surface."
        )
    require_size("The subdivided code", code.n * parts**2)
    return _of_triangles(code, faces, parts)


@family
def subdivide(code: CSSCode | str, parts: int) -> CSSCode:
    """A colour code or a surface of squares, with each side of each cell in `parts` pieces.

    This keeps k, multiplies n by parts^2, and the distance by about `parts`.

    >>> subdivide("hyperbolic_color(8, 3, 48)", 2).n
    192
    """
    parts = integer("parts", parts, 1)
    return _finer(as_css(code, "subdivide"), parts)
