"""A model's classes and loops, and the library of light cycles that walks start from."""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles import closing, growth, walks
from homqec.experiments.rare.cycles.classes import Classes
from homqec.experiments.rare.cycles.halves import Halves
from homqec.experiments.rare.cycles.symmetries import find_maps
from homqec.experiments.rare.cycles.tables import Loops, Shelf, as_rows
from homqec.experiments.rare.cycles.witnesses import Witnesses
from homqec.experiments.rare.ladder import raised
from homqec.experiments.rare.landscape import RAREST, as_matrix, landscape_of
from homqec.experiments.sampling.prepared import borrowed

Cycles = list[list[int]]

COLD = 1.6  # The power of the overlaps in a walk that looks for light cycles.
_DESCENT = 300  # Steps for each class of a seed.
_IMAGES, _NEIGHBOURS, _ENTRIES = 1_000_000, 200_000, 20_000_000
_NEIGHBOURS_PER_CLASS = 50
_DEPTH = 20.0  # In nats.
_LIBRARY_BYTES = 400_000_000


class Ground:
    """What depends on the model alone."""

    def __init__(self, job: Job) -> None:
        with landscape_of(job) as land:
            self.faults, self.rates = land.faults, land.rates
        self.classes = Classes.of(self.faults)
        self.class_rates: Array = (self.classes.faults @ self.rates).clip(RAREST, 0.2)
        self.costs: Array = -np.log(2 * np.sqrt(self.class_rates))
        self.loops = Loops.of(
            closing.find_loops(self.classes, self.class_rates), self.classes.labels
        )
        self._halves: dict[tuple[float, float], Halves] = {}

    def halves(self, factor: float, mixed: float) -> Halves:
        """With every fault `factor` times as likely. The last one is kept."""
        if (factor, mixed) not in self._halves:
            rates = raised(self.rates, factor)
            self._halves = {(factor, mixed): Halves.of(self.classes, self.faults, rates, mixed)}
        return self._halves[factor, mixed]

    @cached_property
    def maps(self) -> Array:
        return find_maps(self.classes)

    @cached_property
    def witnesses(self) -> Witnesses:
        return Witnesses(self.classes, self.class_rates)


def ground_of(job: Job) -> AbstractContextManager[Ground]:
    return borrowed((Ground, job.strong_id), job.memory, lambda: Ground(job))


def find_roots(job: Job, draws: int, seed: tuple[int, ...]) -> Cycles:
    """Distinct seeds, each taken to the lightest cycle around it."""
    with ground_of(job) as ground:
        random = np.random.default_rng(seed)
        seeds = closing.seeds(ground.classes, ground.class_rates, draws, random)
        if not seeds.shape[0]:
            return []
        seeds = seeds[gf2.distinct_rows(seeds)[0]]
        sizes = gf2.row_weights(seeds)
        rows, steps = as_rows(seeds, sizes.max() + 4), _DESCENT * int(np.median(sizes))
        walks.descend(ground.loops, np.exp(-COLD * ground.costs), rows, steps, random)
        roots = gf2.mod2(as_matrix(rows, len(ground.classes)))
        return gf2.supports(roots[gf2.distinct_rows(roots)[0]])


@dataclass(frozen=True)
class Roots:
    """From two independent searches. What the second adds to the first tells what both miss."""

    first: Cycles
    second: Cycles

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(pickle.dumps((self.first, self.second))).hexdigest()


class Library:
    """The roots, their images and their lightest neighbours. Origin 0 is the first search's."""

    def __init__(self, ground: Ground, roots: Roots) -> None:
        width = len(ground.classes)
        cycles = gf2.from_supports(roots.first + roots.second, width)
        costs, sizes = cycles @ ground.costs, gf2.row_weights(cycles)
        self.shortest = int(sizes[costs <= costs.min() + 2].min())  # Of those that matter.
        self.room = 3 * self.shortest + 16
        mean = min(int(np.quantile(sizes, 0.9)) + 2, self.room)
        images = min(_IMAGES, _ENTRIES // mean)
        neighbours = min(_NEIGHBOURS, _NEIGHBOURS_PER_CLASS * width, images // 5)
        self.shelf = Shelf.empty(images + neighbours, mean)
        order = np.argsort(costs, kind="stable")
        order = order[sizes[order] <= self.room]
        self.typical: Array = cycles[order[: 1 + len(order) // 2]].indices  # Classes, with repeats.
        for origin, own in enumerate((order[order < len(roots.first)], order)):
            rows, most = as_rows(cycles[own], self.room), images * (1 + origin) // 2
            growth.add_orbits(ground.loops, ground.maps, self.shelf, rows, origin, most)
        growth.flood(ground.loops, ground.costs, self.shelf, self.room, neighbours, _DEPTH)
        self.cycles = self.shelf.matrix(width)
        self._by_class = sparse.csr_matrix(self.cycles.T)
        self._counts = np.zeros(self.cycles.shape[0], dtype=np.int16)

    def holders(self, classes: Array, most: int) -> gf2.Matrix:
        """The cycles with the most of these classes."""
        starts, cycles = self._by_class.indptr, self._by_class.indices
        return self.cycles[growth.holders(starts, cycles, classes, self._counts, most)]


@contextmanager
def prepared(job: Job, roots: Roots) -> Iterator[tuple[Ground, Library]]:
    key = Library, job.strong_id, roots.digest
    with (
        ground_of(job) as ground,
        borrowed(key, _LIBRARY_BYTES, lambda: Library(ground, roots)) as library,
    ):
        yield ground, library
