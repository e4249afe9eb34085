"""The shortened complex of twist regions: Section 6.5 of Schmidhuber et al.

A twist of n crossings has one resolution that runs along it, V, and one that cuts across it, H.
Its cube of 2^n states is homotopic to H -> H -> ... -> H -> V, or to the same backwards. The map
next to V is the saddle; the others multiply by X on one side of H, minus or plus the other side.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra.gf2 import Sparse
from homqec.core.errors import TooLargeError, count_text
from homqec.core.jit import Array
from homqec.knots import cube, diagram
from homqec.knots.diagram import Link

MAX_TERMS = 100_000


@dataclass(frozen=True)
class _Twist:
    """Its terms are numbered from 0 to the number of its crossings."""

    crossings: tuple[int, ...]
    across: int  # The resolution, 0 or 1, that is H.

    def resolution(self, term: int) -> int:
        return int(term > 0 if self.across else term == len(self.crossings))

    def quantum_shift(self, term: int) -> int:
        n = len(self.crossings)
        return max(0, 2 * term - 1) if self.across else min(2 * term + 1 - n, n)

    def steps_from_saddle(self, term: int) -> int:
        """For the map out of `term`."""
        return term if self.across else len(self.crossings) - 1 - term


def _twists(link: Link) -> list[_Twist]:
    """Chains of crossings joined by alternating bigons. Every crossing is in exactly one."""
    chain: dict[int, tuple[int, ...]] = {index: (index,) for index in range(len(link.crossings))}
    across: dict[int, int] = {}
    for (one, p), (other, q) in (f for f in diagram.faces(link.crossings) if len(f) == 2):
        closing = 1 - p % 2  # The resolution that makes this bigon a circle.
        fits = p % 2 == q % 2 and all(across.get(c, closing) == closing for c in (one, other))
        if fits and chain[one] != chain[other]:
            across[one] = across[other] = closing
            joined = chain[one] + chain[other]
            chain |= dict.fromkeys(joined, joined)
    return [_Twist(members, across.get(members[0], 0)) for members in dict.fromkeys(chain.values())]


def _one_crossing_each(link: Link, twists: list[_Twist]) -> Link:
    name = {arc: arc for arc in link.arcs}
    for twist in twists:
        for a, b, c, d in (link.crossings[index] for index in twist.crossings[1:]):
            for one, other in ((a, b), (c, d)) if twist.across else ((a, d), (c, b)):
                kept, dropped = name[one], name[other]
                name = {arc: kept if new == dropped else new for arc, new in name.items()}
    crossings = tuple(tuple(name[arc] for arc in link.crossings[t.crossings[0]]) for t in twists)
    return Link(crossings, link.loops, name[link.marked])


class _SmallCube:
    """The cube of the diagram with one crossing for each twist, state by state."""

    def __init__(self, link: Link, reduced: bool) -> None:
        self._degrees = cube.whole_cube(link, reduced)
        self._maps = cube.differentials(self._degrees)
        self._gradings = [d.quantum_degrees() - r for r, d in enumerate(self._degrees)]
        marked = 1 if reduced else 0
        self._where = {
            state: (r, index, slice(first, first + (1 << circles - marked)))
            for r, d in enumerate(self._degrees)
            for index, (state, first, circles) in enumerate(
                zip(d.states.tolist(), d.first_generators(), d.circles, strict=True)
            )
        }

    def grading(self, state: int) -> Array:
        r, _, generators = self._where[state]
        return self._gradings[r][generators]

    def saddle(self, state: int, crossing: int) -> tuple[Array, Array, Array]:
        r, _, generators = self._where[state]
        block = self._maps[r][self._where[state | 1 << crossing][2], generators].tocoo()
        return block.row, block.col, abs(block.data)

    def dots(self, state: int, crossing: int, sign: int) -> tuple[Array, Array, Array]:
        """X on one side of the crossing, plus `sign` times X on the other."""
        r, index, _ = self._where[state]
        degree, labels = self._degrees[r], np.arange(len(self.grading(state)))
        circles = degree.circle_of_arc[index, degree.crossings[crossing, ::2]]
        pieces = []
        for circle, factor in zip(circles, (1, sign), strict=True):
            mask = (1 << circle) >> degree.unlabelled  # Zero for the marked circle, which is X.
            ones = labels[(labels & mask == 0) & (mask > 0)]
            pieces.append((ones | mask, ones, np.full(len(ones), factor)))
        rows, columns, values = map(np.concatenate, zip(*pieces, strict=True))
        return rows, columns, values


def shortened_complex(link: Link, reduced: bool) -> tuple[list[Sparse], list[Array]]:
    """The differential out of each degree, and each degree's quantum gradings."""
    twists = _twists(link)
    count = math.prod(len(twist.crossings) + 1 for twist in twists)
    if count > MAX_TERMS:
        raise TooLargeError(
            f"The shortened complex would have {count_text(count)} terms; the limit is "
            f"{MAX_TERMS:,}."
        )
    small = _SmallCube(_one_crossing_each(link, twists), reduced)
    gradings: list[list[Array]] = [[] for _ in range(len(link.crossings) + 1)]
    dims, first, state_of = [0] * len(gradings), {}, {}
    for terms in itertools.product(*(range(len(twist.crossings) + 1) for twist in twists)):
        pairs = list(zip(twists, terms, strict=True))
        state_of[terms] = sum(twist.resolution(t) << c for c, (twist, t) in enumerate(pairs))
        grading = small.grading(state_of[terms]) + sum(tw.quantum_shift(t) for tw, t in pairs)
        first[terms] = dims[sum(terms)]
        dims[sum(terms)] += len(grading)
        gradings[sum(terms)].append(grading)
        cube.require_generators(sum(dims), at_least=True)

    def maps_from(terms: tuple[int, ...]) -> Iterator[tuple[Array, Array, Array]]:
        for c, (twist, term) in enumerate(zip(twists, terms, strict=True)):
            if term < len(twist.crossings):
                steps, state = twist.steps_from_saddle(term), state_of[terms]
                rows, columns, values = (
                    small.dots(state, c, (-1) ** steps) if steps else small.saddle(state, c)
                )
                target = (*terms[:c], term + 1, *terms[c + 1 :])
                yield rows + first[target], columns + first[terms], values * (-1) ** sum(terms[:c])

    entries: dict[int, list[tuple[Array, Array, Array]]] = defaultdict(list)
    for terms in first:
        entries[sum(terms)] += maps_from(terms)
    maps = []
    for r in range(len(link.crossings)):
        rows, columns, values = map(np.concatenate, zip(*entries[r], strict=True))
        maps.append(sparse.csr_matrix((values, (rows, columns)), shape=(dims[r + 1], dims[r])))
        maps[-1].eliminate_zeros()
    return maps, [np.concatenate(pieces) for pieces in gradings]
