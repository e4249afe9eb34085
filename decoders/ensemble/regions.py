"""Cutting a small model out of a large one, around a part on which the solution is in conflict.

The region holds the checks that are nearest by the beliefs, on both sides, and every part that lies
within them. Outside it the solution stays as it is, and makes the parts that pair with it cheaper.
In this file `whole` is the large model's `Parts`, and `inner` the region's.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, helper, inline, signed
from homqec.core.records import Record
from homqec.decoders.elimination.clusters import Cluster, Guess
from homqec.decoders.elimination.frontier import Frontier, clear, pop, push
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts

_PARTS_PER_CHECK, _EDGES_PER_PART, _PAIRS_PER_PART = 32, 8, 16  # The room; the rest is left out.
# `Guess.keys` holds beliefs, as NEUTRAL_KEY + (belief >> KEY_SHIFT).
NEUTRAL_KEY, KEY_SHIFT = 128, 3
# The conflict from which a part draws a region towards it, and what each shared check adds to a
# distance, in keys. Chosen by trial; see benchmarks/clusters.py.
_FOLLOWED_CONFLICT, _STEP = TYPICAL_COST // 8, 4


@dataclass(frozen=True, eq=False)
class Region(Record):
    parts: Parts  # With room for the largest region; its bounds say how much of that is used.
    whole_checks: Array  # int32 (2, most on a side): each check's number in the large model
    whole_parts: Array  # int32 (most parts,): likewise
    inner_parts: Array  # int32 (parts of the large model,): each one's number here, or -1
    eligible: Array  # bool (parts of the large model,): whether it may be in a region

    @staticmethod
    def of(whole: Parts, eligible: Array, side_checks: int) -> "Region":
        checks = 2 * side_checks
        count = _PARTS_PER_CHECK * checks
        edges, pairs = _EDGES_PER_PART * count, _PAIRS_PER_PART * count
        # Pairs keep their errors' numbers, but for those whose saving changes, which get new ones.
        errors = len(whole.savings) + pairs // 2
        inner = Parts(
            part_bounds=np.zeros(3, dtype=np.int64),
            check_bounds=np.zeros(3, dtype=np.int64),
            check_starts=np.zeros(checks + 1, dtype=np.uint32),
            check_parts=np.zeros(edges, dtype=np.uint32),
            part_starts=np.zeros(count + 1, dtype=np.uint32),
            part_checks=np.zeros(edges, dtype=np.uint32),
            weights=np.zeros(count, dtype=np.int64),
            costs=np.zeros(count, dtype=np.int16),
            labels=np.zeros(count, dtype=np.uint64),
            pair_starts=np.zeros(count + 1, dtype=np.uint32),
            pair_others=np.zeros(pairs, dtype=np.uint32),
            pair_costs=np.zeros(pairs, dtype=np.int16),
            pair_errors=np.zeros(pairs, dtype=np.int32),
            savings=np.zeros(errors, dtype=np.int64),
            label_changes=np.zeros(errors, dtype=np.uint64),
            observed=np.zeros(2, dtype=bool),
        )
        inner.savings[: len(whole.savings)] = whole.savings
        inner.label_changes[: len(whole.savings)] = whole.label_changes
        return Region(
            inner,
            np.zeros((2, side_checks), dtype=np.int32),
            np.zeros(count, dtype=np.int32),
            np.full(len(whole.weights), -1, dtype=np.int32),
            eligible,
        )


@inline
def conflict_of(guess: Guess, part: int | np.uint64) -> int:
    """By how much the solution overrules a part's belief, as a cost; negative if it agrees."""
    belief = signed(guess.keys[part]) - NEUTRAL_KEY
    return (belief if guess.chosen[part] else -belief) << KEY_SHIFT


@helper
def follow_chain(whole: Parts, guess: Guess, frontier: Frontier, seed: int) -> tuple[int, int]:
    """Find the *chain* of `seed`: the parts in conflict that shared checks join to it.

    Returns their summed conflict, and how many they are. They are left first in `frontier.seen`.
    """
    total = 0
    push(frontier, seed, signed(0))
    while True:
        part = pop(frontier)[0]
        if part < 0:
            length = frontier.counters[0]
            clear(frontier)
            return total, length
        total += max(conflict_of(guess, part), 0)
        for check in whole.part_checks[whole.part_starts[part] : whole.part_starts[part + 1]]:
            start, end = whole.check_starts[check], whole.check_starts[check + 1]
            for other in whole.check_parts[start:end]:
                if conflict_of(guess, signed(other)) > 0 and not frontier.met[other]:
                    push(frontier, signed(other), signed(0))


@inline
def _enqueue(frontier: Frontier, guess: Guess, part: int, distance: int) -> None:
    """An unlikely part is far. One in conflict is near, so that a region follows a chain."""
    belief = 0 if guess.chosen[part] else max(signed(guess.keys[part]) - NEUTRAL_KEY, 0)
    is_followed = conflict_of(guess, part) > _FOLLOWED_CONFLICT
    push(frontier, part, distance // 4 if is_followed else distance + belief)


@helper
def _choose_checks(
    whole: Parts, guess: Guess, cluster: Cluster, region: Region, seed: int, size: int
) -> None:
    """Take the checks of parts by their distance from `seed`, until its side would pass `size`.

    This leaves each side's count of checks, and not yet their sum, in `check_bounds[1:]`.
    """
    frontier, counts = cluster.frontier, region.parts.check_bounds
    counts[1] = counts[2] = 0
    push(frontier, seed, signed(0))
    while True:
        part, distance = pop(frontier)
        if part < 0:
            return
        side = signed(part >= whole.part_bounds[1])
        start, end = whole.part_starts[part], whole.part_starts[part + 1]
        if counts[1 + side] + signed(end - start) > size:
            if side == (seed >= whole.part_bounds[1]):
                return
            continue
        for check in whole.part_checks[start:end]:
            if cluster.row_of[check] < 0:
                row = counts[1 + side]
                cluster.row_of[check], region.whole_checks[side, row] = row, check
                counts[1 + side] = row + 1
                for entry in range(whole.check_starts[check], whole.check_starts[check + 1]):
                    other = whole.check_parts[entry]
                    if not frontier.met[other]:
                        _enqueue(frontier, guess, signed(other), distance + _STEP)
                    frontier.met[other] += 1
        for pair in range(whole.pair_starts[part], whole.pair_starts[part + 1]):
            other = whole.pair_others[pair]
            if not frontier.met[other]:
                _enqueue(frontier, guess, signed(other), distance)


@helper
def _list_parts(whole: Parts, cluster: Cluster, region: Region) -> None:
    """Number the parts whose checks are all inside, as they were met, and list their checks."""
    frontier, inner, count, edges = cluster.frontier, region.parts, 0, 0
    for side in range(2):
        for part in frontier.seen[: frontier.counters[0]]:
            if (part >= whole.part_bounds[1]) != side or frontier.met[part] < 2:
                continue
            start, end = signed(whole.part_starts[part]), signed(whole.part_starts[part + 1])
            fits = count < len(region.whole_parts) and edges + end - start <= len(inner.part_checks)
            if frontier.met[part] > end - start and fits and region.eligible[part]:
                region.whole_parts[count], region.inner_parts[part], count = part, count, count + 1
                for entry in range(start, end):
                    row = cluster.row_of[whole.part_checks[entry]]
                    inner.part_checks[edges], edges = row + side * inner.check_bounds[1], edges + 1
                inner.part_starts[count] = edges
        inner.part_bounds[1 + side] = count


@helper
def _transpose(inner: Parts) -> None:
    """List the parts of each check, from the checks of each part."""
    starts, checks, count = inner.check_starts, inner.check_bounds[2], inner.part_bounds[2]
    for check in range(checks + 1):
        starts[check] = 0
    for check in inner.part_checks[: inner.part_starts[count]]:
        starts[check] += 1
    for check in range(checks):
        starts[check + 1] += starts[check]
    for part in range(count):
        for check in inner.part_checks[inner.part_starts[part] : inner.part_starts[part + 1]]:
            starts[check] -= 1
            inner.check_parts[starts[check]] = part


@helper
def _is_paired_outside(whole: Parts, guess: Guess, region: Region, part: int) -> bool:
    """Whether a part of the large model can pair with a chosen one outside the region."""
    for other in whole.pair_others[whole.pair_starts[part] : whole.pair_starts[part + 1]]:
        if guess.chosen[other] and region.inner_parts[other] < 0:
            return True
    return False


@helper
def _condition_on_outside(whole: Parts, guess: Guess, region: Region, index: int) -> None:
    """Lower the weight and cost of the region's part `index` by its best pair with the outside."""
    inner, part = region.parts, region.whole_parts[index]
    for pair in range(whole.pair_starts[part], whole.pair_starts[part + 1]):
        other = signed(whole.pair_others[pair])
        is_outside = guess.chosen[other] and region.inner_parts[other] < 0
        if is_outside and not _is_paired_outside(whole, guess, region, other):
            weight = whole.weights[part] - whole.savings[whole.pair_errors[pair]]
            cost = max(whole.pair_costs[pair] - whole.costs[other], 1)
            inner.weights[index] = min(inner.weights[index], weight)
            inner.costs[index] = min(inner.costs[index], cost)


@helper
def _copy_weights_and_pairs(whole: Parts, guess: Guess, region: Region) -> None:
    inner, inner_parts, pairs = region.parts, region.inner_parts, ZERO
    for index in range(inner.part_bounds[2]):
        part, meets_outside = np.uint32(region.whole_parts[index]), False
        start, end = whole.pair_starts[part], whole.pair_starts[part + ONE]
        for pair in range(start, end if pairs + end - start < len(inner.pair_others) else start):
            # Each pair is written, and kept only if it is inside: a branch would be unpredictable.
            other = whole.pair_others[pair]
            inner.pair_others[pairs] = inner_parts[other]
            inner.pair_costs[pairs] = whole.pair_costs[pair]
            inner.pair_errors[pairs] = whole.pair_errors[pair]
            pairs += np.uint64(inner_parts[other] >= 0)
            meets_outside |= (guess.chosen[other] != 0) & (inner_parts[other] < 0)
        inner.weights[index], inner.costs[index] = whole.weights[part], whole.costs[part]
        inner.labels[index], inner.pair_starts[index + 1] = whole.labels[part], pairs
        if meets_outside:
            _condition_on_outside(whole, guess, region, index)


@helper
def _lower_savings(whole: Parts, region: Region) -> None:
    """A part pairs only once, so what it saves outside is taken off its pairs inside."""
    inner, spare = region.parts, len(whole.savings)
    for index in range(inner.part_bounds[2]):
        saved = whole.weights[region.whole_parts[index]] - inner.weights[index]
        first = inner.pair_starts[index]
        for pair in range(first, inner.pair_starts[index + 1] if saved else first):
            error, other = inner.pair_errors[pair], inner.pair_others[pair]
            if spare < len(inner.savings):
                inner.savings[spare] = max(inner.savings[error] - saved, 0)
                inner.label_changes[spare] = inner.label_changes[error]
                inner.pair_errors[pair] = spare
                for back in range(inner.pair_starts[other], inner.pair_starts[other + 1]):
                    if inner.pair_errors[back] == error:
                        inner.pair_errors[back] = spare
                spare += 1


@helper
def cut_region(
    whole: Parts, guess: Guess, cluster: Cluster, region: Region, seed: int, size: int
) -> None:
    """Make `region` the model around the part `seed`, with up to `size` checks on a side.

    `guess` has the large model's beliefs and solution, and `cluster` only lends its memory.
    """
    inner = region.parts
    for part in region.whole_parts[: inner.part_bounds[2]]:
        region.inner_parts[part] = -1
    _choose_checks(whole, guess, cluster, region, seed, size)
    _list_parts(whole, cluster, region)
    clear(cluster.frontier)
    for side in range(2):
        inner.observed[side] = whole.observed[side]
        for check in region.whole_checks[side, : inner.check_bounds[1 + side]]:
            cluster.row_of[check] = -1
    inner.check_bounds[2] += inner.check_bounds[1]
    _transpose(inner)
    _copy_weights_and_pairs(whole, guess, region)
    _lower_savings(whole, region)
