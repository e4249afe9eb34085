"""Codes from Pauli strings, and the two constructions that leave CSS codes behind."""

import os
import re
from collections import defaultdict

import numpy as np
from scipy import sparse

from homqec.algebra import paulis
from homqec.codes import color_graphs
from homqec.codes.css import CSSCode, Frame, Structure
from homqec.codes.formats import read_generators, read_logicals
from homqec.codes.formats.generators import Listed
from homqec.codes.logicals import SIDES, Given
from homqec.codes.registry import as_css, family
from homqec.codes.spelling.generators import Generators, listed, of_value
from homqec.codes.spelling.logicals import among, rows_of
from homqec.codes.stabilizers import (
    Code,
    StabilizerCode,
    SubsystemCode,
    centre,
    require_qubits,
)
from homqec.core.errors import InputError
from homqec.core.files import locate


def _is_file(value: Generators) -> bool:
    if not isinstance(value, str):
        return isinstance(value, os.PathLike)
    is_named_so = re.fullmatch(r".*\.(?![IXYZixyz_]+$)[A-Za-z]\w*|[^\n#]*[^/\n]/[^/\n]+", value)
    return bool(is_named_so) or os.path.isfile(locate(value))


def _code(
    value: Generators, are_gauges: bool, notation: str | None, lx: Generators, lz: Generators
) -> Code:
    """`lx` and `lz` take the place of the logical operators that come with a file."""
    value, chosen = listed(value), {"lx": lx, "lz": lz}
    if _is_file(value):
        sides = SIDES if lx is None and lz is None else ()
        found = read_generators(value, notation, are_gauges, sides)
    else:
        rows = of_value(value, "gauges" if are_gauges else "stabilizers", notation)
        found = Listed(rows, logicals=among(value, rows.shape[1] // 2, notation))
    n, generators = found.rows.shape[1] // 2, found.written or value
    for name, given in chosen.items():
        if _is_file(given):
            chosen[name] = read_logicals(given, name, n, notation)
        else:
            chosen[name] = rows_of(given, name, n, notation, generators)
    logicals = found.logicals.joined(Given(**chosen))
    return found._replace(are_gauges=are_gauges, logicals=logicals).code()


@family
def stabilizer(
    generators: Generators,
    *,
    notation: str | None = None,
    lx: Generators = None,
    lz: Generators = None,
) -> Code:
    """The code of commuting Pauli strings, of a matrix with rows (x | z), or of a file of either.

    A group that is CSS gives a `CSSCode`. `notation` settles what has two readings: "lines" or
    "words" for what one string is, "from0" or "from1" for numbered qubits, "blocks" or
    "interleaved" for a binary matrix, and "gf4", "gf4_linear" or "ixyz" for entries up to 3.
    `lx` and `lz` choose the logical operators, in any of these spellings.
    """
    return _code(generators, False, notation, lx, lz)


@family
def subsystem(
    gauges: Generators, *, notation: str | None = None, lx: Generators = None, lz: Generators = None
) -> Code:
    """The subsystem code of these gauge generators, which are given as for `stabilizer`."""
    return _code(gauges, True, notation, lx, lz)


@family
def xzzx(code: CSSCode | str) -> StabilizerCode:
    """A square-lattice code with H on one sublattice, so that every check is XZZX.

    The logical operators and the gate order are the parent's.
    """
    parent = as_css(code, "xzzx")
    if (lattice := parent.structure.lattice) is None:
        raise InputError(
            f"xzzx needs a square lattice, which {parent.spec} is not. Use toric, optimal_toric, "
            "planar_disc or rotated_surface."
        )
    x, y = lattice.qubits.T
    # The rotated code has its qubits on a chessboard, and the others on edges of two directions.
    turned = np.flatnonzero((x + y) % 4 == 2 if (lattice.qubits % 2).all() else y % 2)
    built = StabilizerCode(paulis.exchanged(paulis.of_css(parent.hx, parent.hz), turned))
    built.structure = Structure(frame=Frame(parent, turned))
    return built


@family
def subsystem_color(code: CSSCode | str) -> SubsystemCode:
    """Bombin's subsystem form of a colour code: n = 3V, k = 2 - chi, and gauge weight two.

    Each vertex becomes a qubit in each of its three faces ("Topological subsystem codes"). Those
    three are joined by ZZ, and the qubits around a face by XX and YY in turn.
    """
    parent = as_css(code, "subsystem_color")
    require_qubits(f"subsystem_color({parent.spec})", n := 3 * parent.n)
    if (rings := color_graphs.rings(parent)) is None:
        raise InputError(
            "subsystem_color needs a colour code on a closed surface, such as "
            "hyperbolic_color(...): equal X and Z checks, with every qubit at the corner of three. "
            f"{parent.spec} is not one."
        )
    used = [0] * parent.n
    gauges = [
        {3 * vertex + corner: "Z", 3 * vertex + (corner + 1) % 3: "Z"}
        for vertex in range(parent.n)
        for corner in range(3)
    ]
    on_vertices = [frozenset([vertex]) for vertex in range(parent.n) for _ in range(3)]
    for ring in rings:
        qubits = [3 * vertex + used[vertex] for vertex in ring]
        for place, vertex in enumerate(ring):
            used[vertex] += 1
            gauges.append(dict.fromkeys((qubits[place - 1], qubits[place]), "XY"[place % 2]))
            on_vertices.append(frozenset((ring[place - 1], vertex)))

    # Each face has two stabilisers, made of the gauge generators on its own vertices.
    rows, at_vertex = paulis.from_letters(gauges, n), defaultdict(list)
    for index, vertices in enumerate(on_vertices):
        at_vertex[min(vertices)].append(index)
    local = (
        [i for vertex in ring for i in at_vertex[vertex] if on_vertices[i].issubset(ring)]
        for ring in rings
    )
    stabilizers = sparse.vstack([centre(rows[own], rows) for own in local], format="csr")
    built = SubsystemCode(rows, stabilizers=stabilizers)
    if (tiling := parent.structure.tiling) and parent.structure.parts == 1:
        built.structure = Structure(tiling=(*tiling[:2], "subsystem"))
    return built
