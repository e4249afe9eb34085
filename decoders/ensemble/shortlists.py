"""Each shot's lightest known solutions, one for each of a few logical classes."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper
from homqec.core.records import Record
from homqec.decoders.ensemble.breeding import Breeding, breed, explain
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts

CLASSES = 4
EMPTY = 1 << 60
_REACH = 10 * STEPS_PER_NAT  # Classes that are heavier by more are not bred any further.


@dataclass(frozen=True, eq=False)
class Shortlists(Record):
    solutions: Array  # int32 (shots, CLASSES, most parts)
    sizes: Array  # int64 (shots, CLASSES)
    weights: Array  # int64 (shots, CLASSES): EMPTY where there is none
    labels: Array  # uint64 (shots, CLASSES)

    @staticmethod
    def empty(shots: int, most_parts: int) -> "Shortlists":
        return Shortlists(
            np.empty((shots, CLASSES, most_parts), dtype=np.int32),
            np.zeros((shots, CLASSES), dtype=np.int64),
            np.full((shots, CLASSES), EMPTY),
            np.zeros((shots, CLASSES), dtype=np.uint64),
        )


@helper
def _keep(
    shortlists: Shortlists, shot: int, solution: Array, weight: int, label: np.uint64
) -> None:
    """In place of its class's solution, or else of the heaviest, if it is lighter than that."""
    weights, slot = shortlists.weights[shot], 0
    for other in range(CLASSES):
        if weights[other] != EMPTY and shortlists.labels[shot, other] == label:
            slot = other
            break
        if weights[other] > weights[slot]:
            slot = other
    if weight < weights[slot] and len(solution) <= shortlists.solutions.shape[2]:
        weights[slot], shortlists.labels[shot, slot], shortlists.sizes[shot, slot] = (
            weight,
            label,
            len(solution),
        )
        for place in range(len(solution)):
            shortlists.solutions[shot, slot, place] = solution[place]


@helper
def lightest(shortlists: Shortlists, shot: int) -> int:
    best = 0
    for slot in range(CLASSES):
        if shortlists.weights[shot, slot] < shortlists.weights[shot, best]:
            best = slot
    return best


@helper
def _improve_slot(
    parts: Parts, work: Breeding, shortlists: Shortlists, shot: int, slot: int, mate: Array
) -> None:
    weight, label = shortlists.weights[shot, slot], shortlists.labels[shot, slot]
    breed(parts, work, shortlists.solutions[shot, slot, : shortlists.sizes[shot, slot]], mate)
    for child in range(2):
        if work.sizes[child] >= 0:
            solution = work.children[child, : work.sizes[child]]
            _keep(
                shortlists, shot, solution, weight + work.weights[child], label ^ work.labels[child]
            )


@helper
def offer(
    parts: Parts, work: Breeding, shortlists: Shortlists, shot: int, candidate: Array
) -> None:
    """Breed a member's solution with those kept, and share what the lightest gains by it."""
    weights, best = shortlists.weights[shot], lightest(shortlists, shot)
    before = weights[best]
    if before == EMPTY:
        weight, label, _ = explain(parts, work, candidate, work.children[0])
        _keep(shortlists, shot, candidate, weight, label)
        return
    for slot in range(CLASSES):
        if weights[slot] < before + _REACH:
            _improve_slot(parts, work, shortlists, shot, slot, candidate)
    best = lightest(shortlists, shot)
    if weights[best] < before:
        for slot in range(CLASSES):
            if slot != best and weights[slot] != EMPTY:
                mate = shortlists.solutions[shot, best, : shortlists.sizes[shot, best]]
                _improve_slot(parts, work, shortlists, shot, slot, mate)


@helper
def explain_lightest(
    parts: Parts, work: Breeding, shortlists: Shortlists, shot: int, errors: Array
) -> int:
    """Write a shot's answer as `breeding.explain` does, and return how many entries it has."""
    best = lightest(shortlists, shot)
    return explain(
        parts, work, shortlists.solutions[shot, best, : shortlists.sizes[shot, best]], errors
    )[2]
