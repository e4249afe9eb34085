"""Each shot's lightest known solutions, one for each of a few logical classes."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper
from homqec.core.records import Record
from homqec.decoders.kernels.crossing import Crossing, cross, explain
from homqec.decoders.kernels.parts import STEPS_PER_NAT, Parts

CLASSES = 4
EMPTY = 1 << 60
_REACH = 10 * STEPS_PER_NAT  # Classes that are heavier by more are not bred any further.


@dataclass(frozen=True, eq=False)
class Pools(Record):
    solutions: Array  # int32 (shots, CLASSES, most parts)
    sizes: Array  # int64 (shots, CLASSES)
    weights: Array  # int64 (shots, CLASSES): EMPTY where there is none
    labels: Array  # uint64 (shots, CLASSES)

    @staticmethod
    def empty(shots: int, most_parts: int) -> "Pools":
        return Pools(
            np.empty((shots, CLASSES, most_parts), dtype=np.int32),
            np.zeros((shots, CLASSES), dtype=np.int64),
            np.full((shots, CLASSES), EMPTY),
            np.zeros((shots, CLASSES), dtype=np.uint64),
        )


@helper
def _keep(pools: Pools, shot: int, solution: Array, weight: int, label: np.uint64) -> None:
    """In place of its class's solution, or else of the heaviest, if it is lighter than that."""
    weights, slot = pools.weights[shot], 0
    for other in range(CLASSES):
        if weights[other] != EMPTY and pools.labels[shot, other] == label:
            slot = other
            break
        if weights[other] > weights[slot]:
            slot = other
    if weight < weights[slot] and len(solution) <= pools.solutions.shape[2]:
        weights[slot], pools.labels[shot, slot], pools.sizes[shot, slot] = (
            weight,
            label,
            len(solution),
        )
        for place in range(len(solution)):
            pools.solutions[shot, slot, place] = solution[place]


@helper
def lightest(pools: Pools, shot: int) -> int:
    best = 0
    for slot in range(CLASSES):
        if pools.weights[shot, slot] < pools.weights[shot, best]:
            best = slot
    return best


@helper
def _breed(parts: Parts, work: Crossing, pools: Pools, shot: int, slot: int, mate: Array) -> None:
    weight, label = pools.weights[shot, slot], pools.labels[shot, slot]
    cross(parts, work, pools.solutions[shot, slot, : pools.sizes[shot, slot]], mate)
    for child in range(2):
        if work.sizes[child] >= 0:
            solution = work.children[child, : work.sizes[child]]
            _keep(pools, shot, solution, weight + work.weights[child], label ^ work.labels[child])


@helper
def offer(parts: Parts, work: Crossing, pools: Pools, shot: int, candidate: Array) -> None:
    """Cross a member's solution with those kept, and share what the lightest gains by it."""
    weights, best = pools.weights[shot], lightest(pools, shot)
    before = weights[best]
    if before == EMPTY:
        weight, label, _ = explain(parts, work, candidate, work.children[0])
        _keep(pools, shot, candidate, weight, label)
        return
    for slot in range(CLASSES):
        if weights[slot] < before + _REACH:
            _breed(parts, work, pools, shot, slot, candidate)
    best = lightest(pools, shot)
    if weights[best] < before:
        for slot in range(CLASSES):
            if slot != best and weights[slot] != EMPTY:
                mate = pools.solutions[shot, best, : pools.sizes[shot, best]]
                _breed(parts, work, pools, shot, slot, mate)


@helper
def explain_lightest(parts: Parts, work: Crossing, pools: Pools, shot: int, errors: Array) -> int:
    """Write a shot's answer as `crossing.explain` does, and return how many entries it has."""
    best = lightest(pools, shot)
    return explain(parts, work, pools.solutions[shot, best, : pools.sizes[shot, best]], errors)[2]
