"""Minimal failing sets, found from the model's logical errors and not by waiting for them."""

from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.binomial import interval
from homqec.core.jit import Array
from homqec.experiments.rare.shared.blocks import Blocks
from homqec.experiments.rare.shared.fault_sets import from_lists, row_length
from homqec.experiments.rare.shared.logical_errors import logical_errors
from homqec.experiments.rare.shared.stripping import strip
from homqec.experiments.rare.shared.unions import UnionSampler
from homqec.experiments.rare.splitting.moves import FailureWalk

_PARTICLES, _PARTICLES_IN_A_BLOCK = 72, 6
_WALKS, _STEPS = 3, 32  # Sets are stripped before each walk.
_MOST_BACKGROUND = 0.5  # The mean number of other faults in a shot, during the search.


@dataclass(frozen=True)
class KnownFailures:
    """Minimal failing sets, and how complete their list is.

    Their *relatives* are the failures that a walk from them reaches.
    """

    sets: tuple[tuple[int, ...], ...] = ()
    coverage: float = 1.0  # The share of the relatives that contain one of `sets`,
    least_coverage: float = 1.0  # and the lower end of its interval.


def _distinct(sets: Array) -> list[tuple[int, ...]]:
    return sorted({tuple(sorted(row[1 : 1 + row[0]])) for row in sets.tolist()})


def _search(walk: FailureWalk, rates: Array, random: np.random.Generator) -> list[tuple[int, ...]]:
    """A whole logical error fails. Strip it in a random order, walk, and strip what is met."""
    model = walk.model
    likeliest = list(logical_errors(model.faults, rates, random))
    starts = [random.permutation(likeliest[i % len(likeliest)]) for i in range(_PARTICLES)]
    if len(blocks := Blocks(replace(model.faults, probabilities=rates))) > 1:
        of_blocks = gf2.supports(blocks.missing_from(gf2.identity(len(rates))[:0], random))
        of_blocks = [faults for faults in of_blocks if rates[faults].all()]
        starts += [random.permutation(faults) for faults in of_blocks * _PARTICLES_IN_A_BLOCK]
    weak_rates = rates * min(1, _MOST_BACKGROUND / rates.sum())
    sets = from_lists(starts, row_length(weak_rates))
    sets, visited = sets[model.flips(sets) > 0], []
    for _ in range(_WALKS):
        strip(model, sets)
        visited.append(sets.copy())
        visited.append(walk.run(weak_rates, sets, _STEPS, random).reshape(-1, sets.shape[1]))
    minimal = from_lists(_distinct(np.concatenate(visited)), 1)
    strip(model, minimal)
    return [faults for faults in _distinct(minimal) if 0 < len(set(faults)) == len(faults)]


def find_failures(walk: FailureWalk, rates: Array, random: np.random.Generator) -> KnownFailures:
    """Their coverage is the share of long walks from them that end on one of them."""
    if not (found := _search(walk, rates, random)):
        return KnownFailures()
    union = UnionSampler(found, rates)
    sets, _ = union.draw(_PARTICLES, random)
    sets = sets[walk.model.flips(sets) > 0]
    ends = walk.run(rates, sets, _WALKS * _STEPS, random)[:, -1]
    covered, walks = 1 + int(np.count_nonzero(union.ways(ends))), 1 + len(sets)
    return KnownFailures(tuple(found), covered / walks, float(interval(covered, walks)[0]))
