"""The quantum algorithm's encoding of the complex: Sections 4.2 to 4.4 of Schmidhuber et al.

An enhanced state is |r>|s>: a qubit for each crossing's resolution, and a qutrit for each arc. The
lowest arc of each loop holds its label, 0 for 1 and 1 for X; every other arc is blank, written ".".
Equations 4.17 and 4.18 are used with those bit values, which the paper exchanges there.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from numpy.typing import ArrayLike
from scipy import sparse

from homqec.algebra.gf2 import Sparse
from homqec.core.errors import InputError, shorten
from homqec.knots import cube
from homqec.knots.diagram import Link
from homqec.knots.notation import as_link

MAX_REGISTER_STATES = 200_000
_BLANK = "."
_MERGE = {"00": ["0."], "01": ["1."], "10": ["1."]}
_SPLIT = {"0.": ["01", "10"], "1.": ["11"]}


@dataclass(frozen=True)
class Registers:
    """|K_r>, whose arcs are joined in pairs, and |L_r>, with a 1 at each loop's lowest arc."""

    resolved: tuple[int, ...]
    loops: str


def _resolved(link: Link, resolution: str) -> tuple[int, ...]:
    """Equation 4.7: each 1-resolved crossing has its second and fourth arcs swapped."""
    swapped = (
        (a, d, c, b) if bit == "1" else (a, b, c, d)
        for (a, b, c, d), bit in zip(link.crossings, resolution, strict=True)
    )
    return tuple(itertools.chain(*swapped))


def _lowest_arcs(link: Link, resolution: str) -> dict[int, int]:
    """For each arc, the place among the arcs of the lowest one on its loop."""
    lowest = {arc: place for place, arc in enumerate(link.arcs)}
    resolved = _resolved(link, resolution)
    for one, other in zip(resolved[::2], resolved[1::2], strict=True):
        low, high = sorted((lowest[one], lowest[other]))
        lowest = {arc: low if place == high else place for arc, place in lowest.items()}
    return lowest


def registers(link: Link | str, resolution: str) -> Registers:
    """The work registers of a resolution such as "100".

    >>> registers("5,2,4,1 | 3,6,2,5 | 1,4,6,3", "100").loops
    '101000'
    """
    link = as_link(link)
    is_bits = isinstance(resolution, str) and set(resolution) <= {"0", "1"}
    if not is_bits or len(resolution) != len(link.crossings):
        raise InputError(
            f"A resolution is a text of {len(link.crossings)} bits, not {shorten(resolution)}."
        )
    loops = set(_lowest_arcs(link, resolution).values())
    bits = "".join("1" if place in loops else "0" for place in range(len(link.arcs)))
    return Registers(_resolved(link, resolution), bits)


def _creation(k: int, qubits: int) -> Sparse:
    """Equation 4.15: the Jordan-Wigner operator Z ... Z |1><0| I ... I."""
    factors: Sequence[ArrayLike] = [[[1, 0], [0, -1]]] * k + [[[0, 0], [1, 0]]]
    string = reduce(sparse.kron, factors, sparse.identity(1))
    return sparse.kron(string, sparse.identity(2 ** (qubits - k - 1))).tocoo()


def _gamma(labels: str, before: set[int], after: set[int]) -> Iterator[str]:
    """Equations 4.17 and 4.18, on the qutrits of the loops that meet at a crossing."""
    i, j = sorted(before | after)
    for pair in (_MERGE if len(before) == 2 else _SPLIT).get(labels[i] + labels[j], []):
        yield labels[:i] + pair[0] + labels[i + 1 : j] + pair[1] + labels[j + 1 :]


def boundary_operator(link: Link | str) -> tuple[list[tuple[str, str]], Sparse]:
    """The enhanced states (r, s), and on them the sparse B of equation 4.19, whose square is the
    Hodge Laplacian of all bidegrees.
    """
    link = as_link(link)
    total = sum(degree.dim for degree in cube.whole_cube(link, reduced=False))
    cube.require_generators(total, limit=MAX_REGISTER_STATES)
    qubits = len(link.crossings)
    resolutions = ["".join(bits) for bits in itertools.product("01", repeat=qubits)]
    lowest = [_lowest_arcs(link, resolution) for resolution in resolutions]
    labellings = []
    for loops in (set(arcs.values()) for arcs in lowest):
        qutrits = ("01" if place in loops else _BLANK for place in range(len(link.arcs)))
        labellings.append(["".join(labels) for labels in itertools.product(*qutrits)])
    states = [(r, s) for r, all_s in zip(resolutions, labellings, strict=True) for s in all_s]
    number = {state: index for index, state in enumerate(states)}

    entries = {}
    for k, crossing in enumerate(link.crossings):
        creation = _creation(k, qubits)
        creation.eliminate_zeros()
        for new, old, sign in zip(creation.row, creation.col, creation.data, strict=True):
            before, after = ({lowest[r][arc] for arc in crossing} for r in (old, new))
            for labels in labellings[old]:
                for image in _gamma(labels, before, after):
                    entries[number[resolutions[new], image], number[resolutions[old], labels]] = (
                        sign
                    )
    places = [row for row, _ in entries], [column for _, column in entries]
    boundary = sparse.csr_matrix((list(entries.values()), places), shape=(total, total))
    return states, boundary + boundary.T
