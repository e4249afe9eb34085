"""All that the method derives from the model alone, and the search's task."""

import zlib
from contextlib import AbstractContextManager
from functools import cached_property

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles import search, walks
from homqec.experiments.rare.cycles.classes import FaultClasses
from homqec.experiments.rare.cycles.injection import Injection
from homqec.experiments.rare.cycles.residuals import ResidualFinder
from homqec.experiments.rare.cycles.symmetries import class_symmetries
from homqec.experiments.rare.cycles.tables import Loops, as_rows
from homqec.experiments.rare.shared.fault_sets import as_matrix
from homqec.experiments.rare.shared.model import SMALLEST_FAULT_RATE, decoded_model
from homqec.experiments.sampling.prepared import borrowed

CycleList = list[list[int]]  # The classes of each cycle.

_INVERSE_TEMPERATURE = 1.6  # Of a walk that looks for light cycles.
_STEPS_PER_CLASS = 300  # Of such a walk from a cycle that the search found.
_LARGEST_CLASS_RATE = 0.2  # So that every class has a positive cost.


class CycleSpace:
    """A model's classes, and the loops by which walks move among their cycles.

    Attributes:
        rates: (faults,).
        class_rates, costs: (classes,). A cost is -log(2 √λ).
        cold_weights: (classes,). A walk with these keeps to light cycles.
    """

    def __init__(self, job: Job) -> None:
        with decoded_model(job) as model:
            self.faults, self.rates = model.faults, model.rates
        self.classes = FaultClasses.of(self.faults)
        summed = self.classes.faults @ self.rates
        self.class_rates: Array = summed.clip(SMALLEST_FAULT_RATE, _LARGEST_CLASS_RATE)
        self.costs: Array = -np.log(2 * np.sqrt(self.class_rates))
        self.cold_weights: Array = np.exp(-_INVERSE_TEMPERATURE * self.costs)
        loops = search.find_loops(self.classes, self.class_rates)
        self.loops = Loops.of(loops, self.classes.observable_hashes)
        self._last_injection: dict[tuple[int, float], Injection] = {}

    def injection(self, rates: Array, two_sided_factor: float) -> Injection:
        if (key := (zlib.crc32(rates.tobytes()), two_sided_factor)) not in self._last_injection:
            injection = Injection.of(self.classes, self.faults, rates, two_sided_factor)
            self._last_injection = {key: injection}
        return self._last_injection[key]

    @cached_property
    def symmetries(self) -> Array:
        return class_symmetries(self.classes)

    @cached_property
    def residuals(self) -> ResidualFinder:
        return ResidualFinder(self.classes, self.class_rates)


def cycle_space(job: Job) -> AbstractContextManager[CycleSpace]:
    """A worker keeps it from one task to the next."""
    return borrowed((CycleSpace, job.strong_id), job.memory, lambda: CycleSpace(job))


def find_cycles(job: Job, searches: int, seed: tuple[int, ...]) -> CycleList:
    """Distinct logical cycles from BP-OSD, each taken to the lightest that a walk from it meets."""
    with cycle_space(job) as space:
        random = np.random.default_rng(seed)
        cycles = search.logical_cycles(space.classes, space.class_rates, searches, random)
        if not cycles.shape[0]:
            return []
        cycles = cycles[gf2.distinct_rows(cycles)[0]]
        sizes = gf2.row_weights(cycles)
        rows, steps = as_rows(cycles, sizes.max() + 4), _STEPS_PER_CLASS * int(np.median(sizes))
        walks.maximize_each(space.loops, space.cold_weights, rows, steps, random)
        cycles = gf2.mod2(as_matrix(rows, len(space.classes)))
        return gf2.supports(cycles[gf2.distinct_rows(cycles)[0]])
