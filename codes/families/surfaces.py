"""Codes on any cell embedding.

Bombin and Martin-Delgado, "Topological Quantum Error Correction with Optimal Encoding Rate":
qubits on edges, X checks on vertices, Z checks on faces.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from homqec.codes.cells import CellComplex
from homqec.codes.css import CSSCode, Lattice, Structure, from_complex, require_size, structured
from homqec.codes.registry import as_css, family
from homqec.codes.spelling.tables import read_integer_rows
from homqec.core.errors import InputError, integer, shorten
from homqec.core.files import PathLike


def surface_code(cells: CellComplex, structure: Structure | None = None) -> CSSCode:
    return from_complex(cells.chain_complex(), 0, replace(structure or Structure(), surface=cells))


@family
def surface(faces: Sequence[Sequence[int]] | Sequence[str] | PathLike) -> CSSCode:
    """Any connected surface, orientable or not, with or without boundary.

    `faces` are closed walks of vertex numbers, or a file with one on each line. A graph with loops
    or parallel edges is written with a word of edge names for each face, where a minus sign runs
    along an edge backwards.

    >>> surface(["a b -a -b"]).k
    2
    """
    given: Any = read_integer_rows(faces) if isinstance(faces, str | os.PathLike) else faces
    if not hasattr(given, "__len__") or not len(given):
        raise InputError(f"faces must be a list of closed walks, not {shorten(faces)}.")
    if all(isinstance(face, str) for face in given):
        cells = CellComplex.glue(map(_read_word, given))
    else:
        cells = CellComplex.from_walks([_read_walk(face) for face in given])
    require_size("The surface", len(cells.places))
    if cells.piece_count > 1:
        raise InputError(f"The faces form {cells.piece_count} separate surfaces; give only one.")
    return surface_code(cells)


def _read_word(word: str) -> list[tuple[str, bool]]:
    names = word.replace(",", " ").split()
    if not names or not all(re.fullmatch(r"-?\w+", name) for name in names):
        raise InputError(f"The face {shorten(word)} is not a word of edge names like 'a b -a -b'.")
    return [(name.lstrip("-"), not name.startswith("-")) for name in names]


def _read_walk(face: Any) -> list[int]:
    if not hasattr(face, "__len__"):
        raise InputError(f"Each face must be a list of vertex numbers, not {shorten(face)}.")
    walk = [integer("A vertex", vertex) for vertex in face]
    if len(walk) > 1 and walk[0] == walk[-1]:
        walk.pop()
    if len(walk) < 2 or any(vertex == walk[i - 1] for i, vertex in enumerate(walk)):
        raise InputError(
            f"The face {shorten(face)} is too short or steps from a vertex to itself. For loops, "
            "write each face as a word of edge names, such as 'a b -a -b'."
        )
    return walk


@family
def complete_graph(s: int) -> CSSCode:
    """The self-dual embedding of K_s for s = 5, 9, 13, ...: [[C(s,2), C(s,2) - 2(s-1), 3]]."""
    s = integer("s", s, 5)
    if s % 4 != 1:
        raise InputError(f"K_{s} has no self-dual embedding here: s must be 5, 9, 13, 17, ...")
    require_size(f"K_{s}", s * (s - 1) // 2)
    # Each group of steps a, b, -a, -b returns to the face's first vertex.
    offsets = [x for a in range(1, s // 2, 2) for x in (0, a, a + (a + 1), a + 1)]
    return surface_code(CellComplex.from_walks([[(t + x) % s for x in offsets] for t in range(s)]))


def _cells_of(code: CSSCode) -> CellComplex:
    if code.structure.surface is None:
        raise InputError(f"{code.spec} is not a cell embedding; use a family such as toric(d=3).")
    return code.structure.surface


@family
def connected_sum(a: CSSCode | str, b: CSSCode | str) -> CSSCode:
    """The connected sum of two surfaces: n and k add. Nest it for any genus or crosscap number."""
    a, b = (as_css(code, "connected_sum") for code in (a, b))
    require_size("The connected sum", a.n + b.n)
    return surface_code(_cells_of(a).connected_sum(_cells_of(b)))


@family
def dual(code: CSSCode | str) -> CSSCode:
    """The code with X and Z checks exchanged; on a closed surface, that of the dual embedding."""
    code = as_css(code, "dual", keeps_logicals=True)
    known = code.structure
    theorem, grid, cells = known.theorem, known.lattice, known.surface
    exchanged = replace(
        known,
        theorem=theorem and replace(theorem, dx=theorem.dz, dz=theorem.dx),
        lattice=grid
        and Lattice(grid.qubits, grid.z_checks, grid.x_checks, grid.z_layers, grid.x_layers),
        surface=cells.dual() if cells and cells.is_closed else None,
        tiling=known.tiling if known.tiling and known.tiling[2] == "color" else None,
    )
    if known.tiling and known.tiling[2] == "surface":
        exchanged = replace(exchanged, tiling=(known.tiling[1], known.tiling[0], "surface"))
    lx, lz = (code.lx, code.lz) if code.given_logicals.sides else (None, None)
    return structured(CSSCode(code.hz, code.hx, lx=lz, lz=lx), exchanged)
