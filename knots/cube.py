"""The cube of resolutions of a diagram, and Khovanov's differential on it.

A state resolves every crossing (a, b, c, d): bit i is 0 where crossing i joins a-b and c-d, and 1
where it joins a-d and c-b. A generator is a state with a label, 0 or 1, on each of its circles;
in the reduced complex the circle through the marked point has none.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra.gf2 import Sparse
from homqec.algebra.groups import components
from homqec.core.errors import TooLargeError, count_text
from homqec.core.jit import Array
from homqec.knots.diagram import Link

MAX_CUBE_CROSSINGS = 62  # A state is one int64.
MAX_WHOLE_CUBE_CROSSINGS = 16
MAX_GENERATORS = 10_000_000
MARKED = 2  # Stands for the label of the marked circle.


@dataclass(frozen=True)
class Algebra:
    """What the differential does to labels. The marked circle is always written first."""

    merge: Mapping[tuple[int, int], int]
    split: Mapping[int, tuple[tuple[int, int], ...]]


# Audoux's basis over GF(2): label 0 is "-" = 1, and label 1 is "+" = 1 + X.
PLUS_MINUS = Algebra(
    merge={(0, 0): 0, (0, 1): 1, (1, 0): 1, (1, 1): 0, (MARKED, 0): MARKED, (MARKED, 1): MARKED},
    split={0: ((0, 1), (1, 0)), 1: ((0, 0), (1, 1)), MARKED: ((MARKED, 0), (MARKED, 1))},
)

# Khovanov's basis: label 0 is 1, and label 1 is X. The marked circle behaves as X.
ONE_X = Algebra(
    merge={(0, 0): 0, (0, 1): 1, (1, 0): 1, (MARKED, 0): MARKED},
    split={0: ((0, 1), (1, 0)), 1: ((1, 1),), MARKED: ((MARKED, 1),)},
)


class Resolutions:
    """The states of one degree, that is, with `degree` crossings 1-resolved.

    Circles are numbered by their first arc, with the marked arc first of all. Generators are
    numbered state by state, and within a state by their labels, read as a binary number.
    """

    def __init__(self, link: Link, degree: int, reduced: bool) -> None:
        arcs = sorted(link.arcs, key=lambda arc: arc != link.marked)
        number = {arc: index for index, arc in enumerate(arcs)}
        ends = [[number[arc] for arc in crossing] for crossing in link.crossings]
        ones = itertools.combinations(range(len(ends)), degree) if degree >= 0 else []
        self.crossings = np.array(ends, dtype=np.int64).reshape(-1, 4)
        self.unlabelled = int(reduced)
        self.states = np.array(sorted(sum(1 << i for i in bits) for bits in ones), dtype=np.int64)
        self.circle_of_arc = self._trace_circles(len(arcs))
        self.circles = self.circle_of_arc.max(axis=1, initial=0) + 1
        self.dim = sum(1 << (count - self.unlabelled) for count in self.circles.tolist())

    def _trace_circles(self, arc_count: int) -> Array:
        a, b, c, d = self.crossings.T
        one = self.states[:, None] >> np.arange(len(a)) & 1
        offset = arc_count * np.arange(len(self.states))[:, None]
        sources = np.hstack([offset + a, offset + c]).ravel()
        targets = np.hstack([offset + np.where(one, d, b), offset + np.where(one, b, d)]).ravel()
        circles = components(sources, targets, arc_count * len(self.states)).reshape(-1, arc_count)
        return np.asarray(circles - circles[:, :1], dtype=np.int64)

    def first_generators(self) -> Array:
        sizes = 1 << (self.circles - self.unlabelled)
        return np.asarray(np.cumsum(sizes) - sizes)

    def generators(self) -> tuple[Array, Array]:
        """For each generator, the index of its state, and its labels with circle i in bit i."""
        state = np.repeat(np.arange(len(self.states)), 1 << (self.circles - self.unlabelled))
        return state, (np.arange(self.dim) - self.first_generators()[state]) << self.unlabelled

    def quantum_degrees(self) -> Array:
        """For each generator: its 1-resolved crossings, plus its 1s, minus its Xs."""
        state, labels = self.generators()
        highest = np.bitwise_count(self.states) + self.circles - self.unlabelled
        return np.asarray(highest[state] - 2 * np.bitwise_count(labels))

    def first_arcs(self) -> Array:
        """An arc of each circle of each state; 0 past a state's last circle."""
        circles = np.arange(self.circles.max(initial=0))
        return np.asarray((self.circle_of_arc[:, None, :] == circles[:, None]).argmax(axis=2))


def differential(source: Resolutions, target: Resolutions, algebra: Algebra) -> Sparse:
    """The signed sparse matrix from one degree to the next."""
    state, labels = source.generators()
    first_arcs, first_generators = source.first_arcs(), target.first_generators()
    empty = np.zeros(0, dtype=np.int64)
    rows, columns, signs = [empty], [empty], [empty]

    for crossing, (a, _, c, _) in enumerate(source.crossings):
        # Every generator that is 0-resolved here moves along this edge of the cube at once.
        moving = np.flatnonzero(source.states[state] >> crossing & 1 == 0)
        old, old_labels = state[moving], labels[moving]
        new = np.searchsorted(target.states, source.states[old] | 1 << crossing)
        sign = np.where(np.bitwise_count(source.states[old] & (1 << crossing) - 1) & 1, -1, 1)
        before = np.sort(source.circle_of_arc[:, [a, c]], axis=1)[old].T
        after = np.sort(target.circle_of_arc[:, [a, c]], axis=1)[new].T

        bystanders = old_labels & ~(1 << before[0] | 1 << before[1])
        carried = np.zeros_like(bystanders)
        for circle in range(first_arcs.shape[1]):
            carried |= (bystanders >> circle & 1) << target.circle_of_arc[
                new, first_arcs[old, circle]
            ]

        x, y = np.where(before < source.unlabelled, MARKED, old_labels >> before & 1)
        merging = before[0] != before[1]
        terms = [(merging & (x == p) & (y == q), z, z) for (p, q), z in algebra.merge.items()]
        terms += [(~merging & (x == p), *pair) for p in algebra.split for pair in algebra.split[p]]
        for applies, first, second in terms:
            new_labels = carried | (first & 1) << after[0] | (second & 1) << after[1]
            rows.append((first_generators[new] + (new_labels >> target.unlabelled))[applies])
            columns.append(moving[applies])
            signs.append(sign[applies])

    entries = (np.concatenate(signs), (np.concatenate(rows), np.concatenate(columns)))
    return sparse.csr_matrix(entries, shape=(target.dim, source.dim))


def require_whole_cube(link: Link) -> None:
    if len(link.crossings) > MAX_WHOLE_CUBE_CROSSINGS:
        raise TooLargeError(
            f"The diagram has {len(link.crossings)} crossings; the limit for its whole cube of "
            f"resolutions is {MAX_WHOLE_CUBE_CROSSINGS}."
        )


def require_generators(count: int, limit: int = MAX_GENERATORS, *, at_least: bool = False) -> None:
    if count > limit:
        amount = f"at least {count_text(count)}" if at_least else count_text(count)
        raise TooLargeError(
            f"The complex would have {amount} generators; the "
            f"limit is {limit:,}. Use a diagram with fewer crossings."
        )


def whole_cube(link: Link, reduced: bool) -> list[Resolutions]:
    require_whole_cube(link)
    degrees = [Resolutions(link, r, reduced) for r in range(len(link.crossings) + 1)]
    require_generators(sum(degree.dim for degree in degrees))
    return degrees


def differentials(degrees: list[Resolutions]) -> list[Sparse]:
    """The maps between successive degrees, in Khovanov's basis."""
    return [differential(*pair, ONE_X) for pair in itertools.pairwise(degrees)]
