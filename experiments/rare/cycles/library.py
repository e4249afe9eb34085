"""The library of light logical cycles, from which excursions start and to which they return."""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles import growth
from homqec.experiments.rare.cycles.space import CycleList, CycleSpace, cycle_space
from homqec.experiments.rare.cycles.tables import CycleSet, as_rows
from homqec.experiments.sampling.prepared import borrowed

# These keep a library within about `_BYTES`. Entries are the classes of all the images together.
_MOST_IMAGES, _MOST_NEIGHBOURS, _MOST_ENTRIES = 1_000_000, 200_000, 20_000_000
_BYTES = 400_000_000
_NEIGHBOURS_PER_CLASS = 50
_DEPTH = 20.0  # The most by which a neighbour's cost may exceed the lightest cycle's.


@dataclass(frozen=True)
class FoundCycles:
    """From two independent searches. What the second adds to the first tells what both miss."""

    job: Job  # Whose classes they number.
    first: CycleList
    second: CycleList

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(pickle.dumps((self.first, self.second))).hexdigest()

    def matrix(self, class_count: int) -> gf2.Matrix:
        return gf2.from_supports(self.first + self.second, class_count)


class CycleLibrary:
    """The cycles that were found, their images under symmetries, and their lightest neighbours.

    Attributes:
        cycles, matrix: all of them, for kernels and as a matrix of the shape (cycles, classes).
        shortest: the fewest classes in a cycle that is nearly the lightest.
        capacity: the most classes in any cycle that a walk may visit.
        typical_classes: those of the lighter half of the found cycles, with repeats.
    """

    def __init__(self, space: CycleSpace, found: FoundCycles) -> None:
        class_count = len(space.classes)
        cycles = found.matrix(class_count)
        costs, sizes = cycles @ space.costs, gf2.row_weights(cycles)
        self.shortest = int(sizes[costs <= costs.min() + 2].min())
        self.capacity = capacity = 3 * self.shortest + 16
        mean_size = min(int(np.quantile(sizes, 0.9)) + 2, capacity)
        images = min(_MOST_IMAGES, _MOST_ENTRIES // mean_size)
        neighbours = min(_MOST_NEIGHBOURS, _NEIGHBOURS_PER_CLASS * class_count, images // 5)
        self.cycles = CycleSet.empty(images + neighbours, mean_size)
        by_cost = np.argsort(costs, kind="stable")
        by_cost = by_cost[sizes[by_cost] <= capacity]
        self.typical_classes: Array = cycles[by_cost[: 1 + len(by_cost) // 2]].indices
        # The first search's cycles may fill half of the room, and all cycles then the rest.
        for search, numbers in enumerate((by_cost[by_cost < len(found.first)], by_cost)):
            rows, most = as_rows(cycles[numbers], capacity), images * (1 + search) // 2
            growth.add_orbits(space.loops, space.symmetries, self.cycles, rows, search, most)
        growth.add_neighbours(space.loops, space.costs, self.cycles, capacity, neighbours, _DEPTH)
        self.matrix = self.cycles.matrix(class_count)
        self._by_class = sparse.csr_matrix(self.matrix.T)
        self._overlaps = np.zeros(self.matrix.shape[0], dtype=np.int16)

    def most_overlapping(self, classes: Array, most: int) -> gf2.Matrix:
        """Up to `most` cycles, those with the most of these classes."""
        starts, cycles = self._by_class.indptr, self._by_class.indices
        return self.matrix[growth.most_overlapping(starts, cycles, classes, self._overlaps, most)]


@contextmanager
def space_and_library(found: FoundCycles) -> Iterator[tuple[CycleSpace, CycleLibrary]]:
    """A worker keeps them from one task to the next."""
    key = CycleLibrary, found.job.strong_id, found.digest
    with (
        cycle_space(found.job) as space,
        borrowed(key, _BYTES, lambda: CycleLibrary(space, found)) as library,
    ):
        yield space, library
