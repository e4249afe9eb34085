"""Cutting a small model out of a large one, around a place where a solution is in doubt.

The region holds the checks that are nearest by the beliefs, on both sides, and every part that lies
within them. Outside it the solution stays as it is, and makes the parts that pair with it cheaper.
"""

from dataclasses import dataclass, fields

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, helper, inline, signed
from homqec.core.records import Record
from homqec.decoders.elimination.clusters import Cluster, Guess
from homqec.decoders.elimination.frontier import Frontier, clear, pop, push
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts

_PARTS_PER_CHECK, _EDGES_PER_PART, _PAIRS_PER_PART = 32, 8, 16
NEUTRAL_KEY = 128  # The key of a part whose belief is 0.
KEY_SHIFT = 3  # Keys are beliefs without their lowest bits.
_FOLLOWED = TYPICAL_COST // 8  # A doubt.
_STEP = 4  # What a shared check adds to a distance, in keys.


@dataclass(frozen=True, eq=False)
class Region(Record):
    """`parts` has room for the largest region, and its bounds say how much of that is used."""

    parts: Parts
    checks: Array  # int32 (2, most on a side): the large model's
    members: Array  # int32, by part: the large model's
    local: Array  # int32, by part of the large model: its number here, or -1
    matters: Array  # bool, likewise: whether it may be in a region

    @staticmethod
    def of(whole: Parts, matters: Array, side_checks: int) -> "Region":
        checks = 2 * side_checks
        count = _PARTS_PER_CHECK * checks
        edges, pairs = _EDGES_PER_PART * count, _PAIRS_PER_PART * count
        # Pairs keep their errors' numbers, but for those whose gain changes, which get new ones.
        errors = len(whole.gains) + pairs // 2
        bounds, by_part, by_pair = (3, 3, checks + 1, edges, count + 1, edges), count, pairs
        sizes = *bounds, *[by_part] * 3, count + 1, *[by_pair] * 3, errors, errors, 2
        kinds = (getattr(whole, own.name).dtype for own in fields(whole))
        parts = Parts(*(np.zeros(n, kind) for n, kind in zip(sizes, kinds, strict=True)))
        parts.gains[: len(whole.gains)] = whole.gains
        parts.label_changes[: len(whole.gains)] = whole.label_changes
        local = np.full(len(whole.weights), -1, dtype=np.int32)
        members, rows = np.zeros(count, np.int32), np.zeros((2, side_checks), np.int32)
        return Region(parts, rows, members, local, matters)


@inline
def doubt_of(guess: Guess, part: int | np.uint64) -> int:
    """By how much a part's belief is overruled."""
    belief = signed(guess.keys[part]) - NEUTRAL_KEY
    return (belief if guess.chosen[part] else -belief) << KEY_SHIFT


@helper
def follow_chain(whole: Parts, guess: Guess, frontier: Frontier, seed: int) -> tuple[int, int]:
    """The overruled parts that share checks with `seed` or with one another.

    Returns their summed doubt, and how many they are. They are left first in `frontier.seen`.
    """
    total = 0
    push(frontier, seed, signed(0))
    while True:
        part = pop(frontier)[0]
        if part < 0:
            length = frontier.counters[0]
            clear(frontier)
            return total, length
        total += max(doubt_of(guess, part), 0)
        for check in whole.part_checks[whole.part_starts[part] : whole.part_starts[part + 1]]:
            for other in whole.check_parts[
                whole.check_starts[check] : whole.check_starts[check + 1]
            ]:
                if doubt_of(guess, signed(other)) > 0 and not frontier.met[other]:
                    push(frontier, signed(other), signed(0))


@inline
def _reach(frontier: Frontier, guess: Guess, part: int, distance: int) -> None:
    """Overruled parts count as near, so that a region follows a wrong chain."""
    belief = 0 if guess.chosen[part] else max(signed(guess.keys[part]) - NEUTRAL_KEY, 0)
    push(frontier, part, distance // 4 if doubt_of(guess, part) > _FOLLOWED else distance + belief)


@helper
def _grow(whole: Parts, guess: Guess, work: Cluster, region: Region, seed: int, size: int) -> None:
    """Take parts by their distance from `seed`, until its side has `size` checks."""
    frontier, counts = work.frontier, region.parts.check_bounds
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
            if work.row_of[check] < 0:
                work.row_of[check], region.checks[side, counts[1 + side]] = counts[1 + side], check
                counts[1 + side] += 1
                for entry in range(whole.check_starts[check], whole.check_starts[check + 1]):
                    other = whole.check_parts[entry]
                    if not frontier.met[other]:
                        _reach(frontier, guess, signed(other), distance + _STEP)
                    frontier.met[other] += 1
        for pair in range(whole.pair_starts[part], whole.pair_starts[part + 1]):
            other = whole.pair_others[pair]
            if not frontier.met[other]:
                _reach(frontier, guess, signed(other), distance)


@helper
def _list_parts(whole: Parts, work: Cluster, region: Region) -> None:
    """Those whose checks are all inside, side by side, with their checks."""
    frontier, own, count, edges = work.frontier, region.parts, 0, 0
    for side in range(2):
        for part in frontier.seen[: frontier.counters[0]]:
            if (part >= whole.part_bounds[1]) != side or frontier.met[part] < 2:
                continue
            start, end = signed(whole.part_starts[part]), signed(whole.part_starts[part + 1])
            fits = count < len(region.members) and edges + end - start <= len(own.part_checks)
            if frontier.met[part] > end - start and fits and region.matters[part]:
                region.members[count], region.local[part], count = part, count, count + 1
                for entry in range(start, end):
                    row = work.row_of[whole.part_checks[entry]]
                    own.part_checks[edges], edges = row + side * own.check_bounds[1], edges + 1
                own.part_starts[count] = edges
        own.part_bounds[1 + side] = count


@helper
def _transpose(own: Parts) -> None:
    starts, checks, count = own.check_starts, own.check_bounds[2], own.part_bounds[2]
    for check in range(checks + 1):
        starts[check] = 0
    for check in own.part_checks[: own.part_starts[count]]:
        starts[check] += 1
    for check in range(checks):
        starts[check + 1] += starts[check]
    for part in range(count):
        for check in own.part_checks[own.part_starts[part] : own.part_starts[part + 1]]:
            starts[check] -= 1
            own.check_parts[starts[check]] = part


@helper
def _is_taken(whole: Parts, guess: Guess, region: Region, part: int) -> bool:
    """Whether a chosen part outside already pairs with another that is outside."""
    for other in whole.pair_others[whole.pair_starts[part] : whole.pair_starts[part + 1]]:
        if guess.chosen[other] and region.local[other] < 0:
            return True
    return False


@helper
def _discount(whole: Parts, guess: Guess, region: Region, index: int) -> None:
    """For a part that would pair with a chosen one outside."""
    own, part = region.parts, region.members[index]
    for pair in range(whole.pair_starts[part], whole.pair_starts[part + 1]):
        other = signed(whole.pair_others[pair])
        is_outside = guess.chosen[other] and region.local[other] < 0
        if is_outside and not _is_taken(whole, guess, region, other):
            weight = whole.weights[part] - whole.gains[whole.pair_errors[pair]]
            cost = max(whole.pair_costs[pair] - whole.costs[other], 1)
            own.weights[index] = min(own.weights[index], weight)
            own.costs[index] = min(own.costs[index], cost)


@helper
def _copy_pairs(whole: Parts, guess: Guess, region: Region) -> None:
    own, local, pairs = region.parts, region.local, ZERO
    for index in range(own.part_bounds[2]):
        part, meets_outside = np.uint32(region.members[index]), False
        start, end = whole.pair_starts[part], whole.pair_starts[part + ONE]
        for pair in range(start, end if pairs + end - start < len(own.pair_others) else start):
            other = whole.pair_others[pair]  # No branches: what is inside cannot be predicted.
            own.pair_others[pairs], own.pair_costs[pairs] = local[other], whole.pair_costs[pair]
            own.pair_errors[pairs] = whole.pair_errors[pair]
            pairs += np.uint64(local[other] >= 0)
            meets_outside |= (guess.chosen[other] != 0) & (local[other] < 0)
        own.weights[index], own.costs[index] = whole.weights[part], whole.costs[part]
        own.labels[index], own.pair_starts[index + 1] = whole.labels[part], pairs
        if meets_outside:
            _discount(whole, guess, region, index)


@helper
def _lower_gains(whole: Parts, region: Region) -> None:
    """A part pairs once, so what it gains outside is taken off its pairs inside."""
    own, spare = region.parts, len(whole.gains)
    for index in range(own.part_bounds[2]):
        gain, first = (
            whole.weights[region.members[index]] - own.weights[index],
            own.pair_starts[index],
        )
        for pair in range(first, own.pair_starts[index + 1] if gain else first):
            error, other = own.pair_errors[pair], own.pair_others[pair]
            if spare < len(own.gains):
                own.gains[spare] = max(own.gains[error] - gain, 0)
                own.label_changes[spare], own.pair_errors[pair] = own.label_changes[error], spare
                for back in range(own.pair_starts[other], own.pair_starts[other + 1]):
                    if own.pair_errors[back] == error:
                        own.pair_errors[back] = spare
                spare += 1


@helper
def cut(whole: Parts, guess: Guess, work: Cluster, region: Region, seed: int, size: int) -> None:
    own = region.parts
    for part in region.members[: own.part_bounds[2]]:
        region.local[part] = -1
    _grow(whole, guess, work, region, seed, size)
    _list_parts(whole, work, region)
    clear(work.frontier)
    for side in range(2):
        own.observed[side] = whole.observed[side]
        for check in region.checks[side, : own.check_bounds[1 + side]]:
            work.row_of[check] = -1
    own.check_bounds[2] += own.check_bounds[1]
    _transpose(own)
    _copy_pairs(whole, guess, region)
    _lower_gains(whole, region)
