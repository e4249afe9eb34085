"""Delfosse, "Tradeoffs for reliable quantum information storage in surface codes and color codes".

Both families come from finite quotients of <a, b | a^2 = b^l = (ab)^m = 1> in which those three
orders stay exact: subgroups of PGL(2, q), or groups given by further relators.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import cast

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.groups import Group, orbits
from homqec.algebra.presentations import enumerate_group
from homqec.algebra.projective import triangle_quotients
from homqec.codes.cells import CellComplex
from homqec.codes.css import CSSCode, Structure, require_size, structured
from homqec.codes.families.surfaces import surface_code
from homqec.codes.measure import reproducible_distance
from homqec.codes.registry import family
from homqec.core.errors import InputError, TooLargeError, integer
from homqec.core.jit import Array

LARGEST_ON_OFFER = 10_000
MAX_COSETS = 4_000_000
_MAX_ROTATION_ORDER = 500


@dataclass(frozen=True)
class Tiling:
    """A family's type: (ell, m) for kind "color", or {p, q} for kind "surface"."""

    kind: str
    first: int
    second: int

    def __str__(self) -> str:
        return f"{self.kind} {self.first} {self.second}"

    def quotient(self, relators: Sequence[str], max_cosets: int = MAX_COSETS) -> Group:
        """The group with these further relators, with an involution as its generator a."""
        orders = (
            (2, self.first, self.second) if self.kind == "color" else (self.first, self.second, 2)
        )
        defining = [
            f"{word}^{order}" for word, order in zip(("a", "b", "(ab)"), orders, strict=True)
        ]
        group = enumerate_group([*defining, *relators], max_cosets)
        if group is None:
            raise TooLargeError(
                f"Coset enumeration did not finish within {max_cosets:,} cosets: these relators "
                "give an infinite or very large group. Add a relator."
            )
        if group.generator_orders() != orders:
            raise InputError(
                f"The relators collapse the tiling: a, b and ab get the orders "
                f"{group.generator_orders()}, not {orders}, in a group of order {group.order}."
            )
        # The pair (ab, a^-1) has the orders 2 and p, and its product is conjugate to b.
        return group if self.kind == "color" else Group(group.ab, np.argsort(group.a))

    def qubits(self, group: Group) -> int:
        return group.double_cover().order if self.kind == "color" else group.order // 2

    def code(self, group: Group) -> CSSCode:
        require_size("The code of these relators", self.qubits(group))
        tiling = (self.first, self.second, self.kind)
        return (_color_code if self.kind == "color" else _surface_code)(group, tiling)

    def projective_quotients(self) -> dict[int, list[Group]]:
        """The quotients in PGL(2, q), by their number of qubits."""
        max_order = LARGEST_ON_OFFER * (1 if self.kind == "color" else 2)
        by_size = defaultdict(list)
        for group in triangle_quotients(self.first, self.second, max_order):
            by_size[self.qubits(group)].append(group)
        return {n: groups for n, groups in by_size.items() if n <= LARGEST_ON_OFFER}

    def sizes(self) -> list[int]:
        """The numbers of qubits on offer."""
        return sorted({*self.projective_quotients(), *map(int, catalogue().get(str(self), {}))})


@cache
def catalogue() -> dict[str, dict[str, list[str]]]:
    """Relators for sizes that PGL(2, q) does not give, by tiling and number of qubits."""
    text = resources.files("homqec.codes.families").joinpath("hyperbolic.json").read_text()
    return dict(json.loads(text))


def _color_code(quotient: Group, tiling: tuple[int, int, str]) -> CSSCode:
    """Qubits on the vertices of the Cayley graph, or of its double cover if it is not bipartite."""
    group = quotient.double_cover()
    b_face = orbits(group.b)
    # The face g, ga, gab, ... holds a coset of <ab> and its neighbours along a. The cosets lie on
    # one side or the other of the bipartite graph, which two-colours those faces.
    ab_face = orbits(group.ab)
    side = orbits(group.ab, group.b[group.b])
    qubits, b_faces = np.arange(group.order), b_face.max() + 1
    faces = np.concatenate([b_face, b_faces + ab_face, b_faces + ab_face[group.a]])
    checks = gf2.from_entries(faces, np.tile(qubits, 3), (faces.max() + 1, group.order))
    colors = np.zeros(checks.shape[0], dtype=np.int64)
    colors[b_faces + ab_face] = 1 + side
    symmetries = tuple(group.left_multiplications())
    edges = np.transpose([np.tile(qubits, 2), np.append(group.a, group.b)])
    structure = Structure(symmetries=symmetries, tiling=tiling, face_colors=colors, edges=edges)
    return structured(CSSCode(checks, checks), structure)


def _surface_code(group: Group, tiling: tuple[int, int, str]) -> CSSCode:
    """Elements are directed edges: a reverses one, and b takes it to the next around its face."""
    edge = orbits(group.a)
    forward = np.arange(group.order) < group.a
    sides: list[Array] = [np.unique(orbits(group.b), return_index=True)[1]]
    while len(sides) < tiling[0]:
        sides.append(group.b[sides[-1]])
    faces = np.transpose(sides).tolist()
    cells = CellComplex(tuple(tuple((int(edge[g]), bool(forward[g])) for g in f) for f in faces))
    symmetries = tuple(edge[left[forward]] for left in group.left_multiplications())
    return surface_code(cells, Structure(symmetries=symmetries, tiling=tiling))


def _build(tiling: Tiling, n: int | None, relators: Sequence[str] | str | None) -> CSSCode:
    ell, m = tiling.first, tiling.second
    if 2 * (ell + m) >= ell * m:
        raise InputError(f"({ell}, {m}) is not hyperbolic: 1/{ell} + 1/{m} must be below 1/2.")
    if n is not None:
        n = integer("n", n, 1)
    if relators is None and n is not None:
        relators = catalogue().get(str(tiling), {}).get(str(n))
    if relators is not None:
        words = relators if isinstance(relators, list | tuple) else [cast(str, relators)]
        code = tiling.code(tiling.quotient(words))
        if n not in (None, code.n):
            raise InputError(f"These relators give {code.n} qubits, not n={n}. Leave n out.")
        return code
    if n is not None and (group := _best_quotient(tiling, n)):
        return tiling.code(group)
    raise InputError(
        f"{'n is needed' if n is None else f'n={n} is not on offer'} for the hyperbolic "
        f"{tiling.kind} code ({ell}, {m}). Sizes on offer: "
        f"{', '.join(map(str, tiling.sizes())) or 'none'}. For other sizes give relators=[...]."
    )


@cache
def _best_quotient(tiling: Tiling, n: int) -> Group | None:
    groups = tiling.projective_quotients().get(n, [])
    if len(groups) < 2:
        return next(iter(groups), None)

    def quality(group: Group) -> tuple[int, int]:
        distance = reproducible_distance(tiling.code(group))
        return distance.lower, distance.upper

    return max(groups, key=quality)


@family
def hyperbolic_color(
    ell: int, m: int, n: int | None = None, relators: Sequence[str] | None = None
) -> CSSCode:
    """The colour code on n qubits with faces of ell and 2m sides: k = (1 - 2/ell - 2/m) n + 4.

    Of several quotients with n qubits, this is the one with the best distance. `relators`, words
    in <a, b | a^2, b^ell, (ab)^m>, may stand in for n.
    """
    ell, m = integer("ell", ell, 3, _MAX_ROTATION_ORDER), integer("m", m, 3, _MAX_ROTATION_ORDER)
    if ell % 2:
        raise InputError(f"ell must be even for the faces to be three-colourable, not {ell}.")
    return _build(Tiling("color", ell, m), n, relators)


@family
def hyperbolic_surface(
    p: int, q: int, n: int | None = None, relators: Sequence[str] | None = None
) -> CSSCode:
    """The surface code on n edges of the {p, q} tiling: k = (1 - 2/p - 2/q) n + 2.

    Of several quotients with n qubits, this is the one with the best distance. `relators`, words
    in <a, b | a^p, b^q, (ab)^2>, may stand in for n.
    """
    p, q = integer("p", p, 3, _MAX_ROTATION_ORDER), integer("q", q, 3, _MAX_ROTATION_ORDER)
    return _build(Tiling("surface", p, q), n, relators)
