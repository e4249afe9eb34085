"""Surfaces glued from polygons."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.chain import ChainComplex
from homqec.algebra.groups import components
from homqec.core.errors import InputError
from homqec.core.jit import Array

Side: TypeAlias = tuple[int, bool]  # An edge, and whether a face runs along it from tail to head.
Place: TypeAlias = tuple[int, int]  # A face, and the index of one of its sides.


@dataclass(frozen=True)
class CellComplex:
    """Polygons whose sides are glued in pairs; a side without a partner lies on the boundary.

    The vertices are whatever corners the gluing brings together, so the result is always a surface,
    and loops and parallel edges need no special case.
    """

    faces: tuple[tuple[Side, ...], ...]

    @staticmethod
    def glue(polygons: Iterable[Iterable[tuple[Hashable, bool]]]) -> "CellComplex":
        """Glue the sides that carry the same name. Edges are numbered as they first appear."""
        number: dict[Hashable, int] = {}
        faces = tuple(
            tuple((number.setdefault(name, len(number)), forward) for name, forward in polygon)
            for polygon in polygons
        )
        uses = Counter(edge for face in faces for edge, _ in face)
        for name, edge in number.items():
            if uses[edge] > 2:
                raise InputError(
                    f"The faces run along the edge {name} {uses[edge]} times; on a surface an edge "
                    "has at most two sides. For parallel edges, write each face as a word of edge "
                    "names, such as 'a b -a -b'."
                )
        return CellComplex(faces)

    @staticmethod
    def from_walks(walks: Sequence[Sequence[int]]) -> "CellComplex":
        """The surface whose faces are these closed walks of vertex numbers."""
        surface = CellComplex.glue(
            [
                ((min(u, v), max(u, v)), u < v)
                for u, v in zip(walk, [*walk[1:], walk[0]], strict=True)
            ]
            for walk in walks
        )
        found: dict[int, int] = {}
        for walk, face in zip(walks, surface.faces, strict=True):
            for vertex, side in zip(walk, face, strict=True):
                corner = surface.endpoints.flat[_start(side)]
                if found.setdefault(vertex, corner) != corner:
                    raise InputError(
                        f"The faces do not form a surface: at vertex {vertex} they make separate "
                        "fans that touch only there. Give each fan its own vertex."
                    )
        return surface

    @cached_property
    def places(self) -> list[list[Place]]:
        """For each edge, the one or two sides that are glued to make it."""
        places = defaultdict(list)
        for f, face in enumerate(self.faces):
            for i, (edge, _) in enumerate(face):
                places[edge].append((f, i))
        return [places[edge] for edge in range(len(places))]

    @cached_property
    def endpoints(self) -> Array:
        """The tail and head vertex of each edge, shape (edges, 2)."""
        corners = [
            (_start(face[i - 1]) ^ 1, _start(side))
            for face in self.faces
            for i, side in enumerate(face)
        ]
        ends, starts = np.transpose(corners)
        return components(ends, starts, 2 * len(self.places)).reshape(-1, 2)

    @property
    def is_closed(self) -> bool:
        return all(len(pair) == 2 for pair in self.places)

    @property
    def piece_count(self) -> int:
        tails, heads = self.endpoints.T
        return int(components(tails, heads, self.endpoints.max() + 1).max()) + 1

    def chain_complex(self) -> ChainComplex:
        """Faces, edges and vertices in degrees -1, 0 and 1, with the boundary maps."""
        face_rows = gf2.from_supports([[e for e, _ in f] for f in self.faces], len(self.places))
        edge_rows = gf2.from_supports(self.endpoints, self.endpoints.max() + 1)
        return ChainComplex({-1: face_rows.T.tocsr(), 0: edge_rows.T.tocsr()})

    def dual(self) -> "CellComplex":
        """The closed surface with a face around each vertex, and the same edge numbers."""
        faces = []
        for first_end in np.unique(self.endpoints, return_index=True)[1].tolist():
            end, place = first_end, self.places[first_end // 2][0]
            start = end, place
            face: list[Side] = []
            while not face or (end, place) != start:
                # Cross the edge into the other face, then turn the corner to the next edge.
                one, other = self.places[end // 2]
                face.append((end // 2, place == one))
                f, i = other if place == one else one
                sides = self.faces[f]
                leaving = _start(sides[i]) == end
                place = (f, (i + (-1 if leaving else 1)) % len(sides))
                end = _start(sides[place[1]]) ^ leaving
            faces.append(tuple(face))
        return CellComplex(tuple(faces))

    def connected_sum(self, other: "CellComplex") -> "CellComplex":
        """Slit one edge of each surface and glue the two slits together."""
        shift = len(self.places)
        ours, theirs = self.slit_edge(), other.slit_edge()
        faces = [list(face) for face in self.faces]
        faces += [[(edge + shift, forward) for edge, forward in face] for face in other.faces]
        (f, i), (g, j) = self.places[ours][0], other.places[theirs][0]
        g += len(self.faces)
        faces[f][i], faces[g][j] = (theirs + shift, faces[f][i][1]), (ours, faces[g][j][1])
        return CellComplex(tuple(map(tuple, faces)))

    def slit_edge(self) -> int:
        rim = {v for e, pair in enumerate(self.places) if len(pair) == 1 for v in self.endpoints[e]}
        for edge, (tail, head) in enumerate(self.endpoints):
            if tail != head and not {tail, head} & rim:
                return edge
        raise InputError(
            "A connected sum needs an edge between two different vertices away from the boundary "
            "in each surface. Use a finer cell embedding."
        )


def _start(side: Side) -> int:
    """The edge end where a side begins: 2e is the tail of edge e, and 2e + 1 its head."""
    return 2 * side[0] + (0 if side[1] else 1)
