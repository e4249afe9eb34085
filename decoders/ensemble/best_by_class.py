"""Each shot's lightest known solutions, one for each of a few logical classes."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper
from homqec.core.records import Record
from homqec.decoders.ensemble.merging import Merger, form_pairs, merge
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts

# The classes kept, and the margin beyond which one takes no more proposals. Chosen by trial; see
# benchmarks/ensemble.py.
CLASSES = 4
_MOST_MARGIN_MERGED = 10 * STEPS_PER_NAT
EMPTY = 1 << 60  # The weight of a slot that holds nothing.


@dataclass(frozen=True, eq=False)
class BestByClass(Record):
    """A shot has CLASSES slots, in no order."""

    solutions: Array  # int32 (shots, CLASSES, most parts)
    sizes: Array  # int64 (shots, CLASSES)
    weights: Array  # int64 (shots, CLASSES)
    labels: Array  # uint64 (shots, CLASSES)

    @staticmethod
    def empty(shots: int, most_parts: int) -> "BestByClass":
        return BestByClass(
            np.empty((shots, CLASSES, most_parts), dtype=np.int32),
            np.zeros((shots, CLASSES), dtype=np.int64),
            np.full((shots, CLASSES), EMPTY),
            np.zeros((shots, CLASSES), dtype=np.uint64),
        )


@helper
def _keep(best: BestByClass, shot: int, solution: Array, weight: int, label: np.uint64) -> None:
    """Put a solution in place of its class's, or else of the heaviest, if it is lighter."""
    weights, slot = best.weights[shot], 0
    for other in range(CLASSES):
        if weights[other] != EMPTY and best.labels[shot, other] == label:
            slot = other
            break
        if weights[other] > weights[slot]:
            slot = other
    if weight < weights[slot] and len(solution) <= best.solutions.shape[2]:
        weights[slot], best.labels[shot, slot], best.sizes[shot, slot] = (
            weight,
            label,
            len(solution),
        )
        for place in range(len(solution)):
            best.solutions[shot, slot, place] = solution[place]


@helper
def lightest_slot(best: BestByClass, shot: int) -> int:
    lightest = 0
    for slot in range(CLASSES):
        if best.weights[shot, slot] < best.weights[shot, lightest]:
            lightest = slot
    return lightest


@helper
def margin_of(best: BestByClass, shot: int) -> int:
    """How much heavier the nearest known competitor is than the lightest solution."""
    lightest, nearest = lightest_slot(best, shot), EMPTY
    for slot in range(CLASSES):
        if slot != lightest:
            nearest = min(nearest, best.weights[shot, slot])
    return int(nearest - best.weights[shot, lightest])


@helper
def copy_shot(source: BestByClass, shot: int, target: BestByClass, place: int) -> None:
    for slot in range(CLASSES):
        target.sizes[place, slot] = source.sizes[shot, slot]
        target.weights[place, slot] = source.weights[shot, slot]
        target.labels[place, slot] = source.labels[shot, slot]
        for index in range(source.sizes[shot, slot]):
            target.solutions[place, slot, index] = source.solutions[shot, slot, index]


@helper
def _merge_into(
    parts: Parts, merger: Merger, best: BestByClass, shot: int, slot: int, solution: Array
) -> None:
    """Merge a solution with that of one slot, and keep both results where they belong."""
    weight, label = best.weights[shot, slot], best.labels[shot, slot]
    merge(parts, merger, best.solutions[shot, slot, : best.sizes[shot, slot]], solution)
    for result in range(2):
        if merger.sizes[result] >= 0:
            merged = merger.results[result, : merger.sizes[result]]
            _keep(
                best, shot, merged, weight + merger.weights[result], label ^ merger.labels[result]
            )


@helper
def propose(parts: Parts, merger: Merger, best: BestByClass, shot: int, solution: Array) -> None:
    """Merge a solution, an int32 array of parts, into a shot's slots.

    If that gives a new lightest one, it is merged into the others in turn.
    """
    weights = best.weights[shot]
    before = weights[lightest_slot(best, shot)]
    if before == EMPTY:
        weight, label, _ = form_pairs(parts, merger, solution, merger.results[0])
        _keep(best, shot, solution, weight, label)
        return
    for slot in range(CLASSES):
        if weights[slot] < before + _MOST_MARGIN_MERGED:
            _merge_into(parts, merger, best, shot, slot, solution)
    lightest = lightest_slot(best, shot)
    if weights[lightest] < before:
        for slot in range(CLASSES):
            if slot != lightest and weights[slot] != EMPTY:
                improved = best.solutions[shot, lightest, : best.sizes[shot, lightest]]
                _merge_into(parts, merger, best, shot, slot, improved)


@helper
def write_answer(parts: Parts, merger: Merger, best: BestByClass, shot: int, entries: Array) -> int:
    """Write a shot's lightest solution as `Answers` holds it. Returns the number of entries."""
    slot = lightest_slot(best, shot)
    solution = best.solutions[shot, slot, : best.sizes[shot, slot]]
    return form_pairs(parts, merger, solution, entries)[2]
