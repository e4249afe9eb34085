"""The ensemble for large models, at a cost that follows the faults.

One member runs on the whole, and is mended cluster by cluster. Further members work on regions, in
three stages that are each rarer and dearer than the last:

1. Small regions tidy up wherever mending had to overrule the beliefs.
2. A chain of overruled parts that is left gets longer beliefs, from 16 members at once.
3. A chain that none of those believes is often half of a logical cycle. The other half may run far
   from it, so it gets a large region, and members in proportion to the disbelief.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper, kernel, signed
from homqec.core.records import Record
from homqec.decoders.kernels.clusters import Cluster, Guess, Tanner, mend, toggle
from homqec.decoders.kernels.crossing import Crossing, explain
from homqec.decoders.kernels.integers import LANES
from homqec.decoders.kernels.members import member_settings
from homqec.decoders.kernels.parts import TYPICAL_COST, Parts
from homqec.decoders.kernels.patches import Patch, decode_region, has_rival
from homqec.decoders.kernels.propagation import Beliefs, propagate
from homqec.decoders.kernels.regions import KEY_SHIFT, NEUTRAL_KEY, cut, doubt_of, follow_chain

_ITERATIONS, _ITERATIONS_IF_NARROW = 8, 4
_SPARE_COLUMNS = 20  # For clusters, where no regions follow.

# The kinds of region: their checks on a side, their iterations, and their fewest members.
_TINY, _SMALL, _MEDIUM, _LARGE, _HUGE = map(signed, range(5))
_SIZES = 64, 192, 448, 960, 1984
_REGION_ITERATIONS = 5, 5, 16, 24, 28
_FEWEST = 2, 4, 2, 8, 16

_TIDIED, _EXAMINED, _SEARCHED = 1, 2, 3
# How far a belief must be overruled to call for a region: on an observed side, and on another.
_DOUBT, _UNOBSERVED_DOUBT = TYPICAL_COST // 16, TYPICAL_COST // 4
_CHAIN_DOUBT = TYPICAL_COST // 4  # For a chain to start there.
# A chain's doubt that calls for a small region, and for a medium one.
_SMALL_CHAIN, _MEDIUM_CHAIN = TYPICAL_COST, 7 * TYPICAL_COST // 4
# A chain's disbelief that calls for a large region, for a huge one, and for each member.
_LARGE_DISBELIEF, _HUGE_DISBELIEF = TYPICAL_COST, 2 * TYPICAL_COST
_DISBELIEF_PER_MEMBER = TYPICAL_COST // 8
_PASSES = 2  # Of the second stage, which may leave new chains behind.
_CORE = 4  # One in this many of a region's parts are near enough to its seed to count as searched.


@dataclass(frozen=True, eq=False)
class Whole(Record):
    parts: Parts
    graph: Tanner
    beliefs: Beliefs
    guess: Guess
    cluster: Cluster
    crossing: Crossing
    keys: Array  # int16 (LANES, parts)
    listed: Array  # int32 (parts,)
    visited: Array  # uint8 (parts,): the last stage that has dealt with it
    disbelief: Array  # int32 (parts,): in the chain of each listed part, for the last stage

    @staticmethod
    def of(parts: Parts, settings: Array, iterations: int) -> "Whole":
        checks, count = int(parts.check_bounds[2]), len(parts.weights)
        beliefs = Beliefs.of(parts, iterations)
        beliefs.settings[:] = settings[:, None]
        return Whole(
            parts,
            Tanner(parts.check_starts, parts.check_parts, parts.part_starts, parts.part_checks),
            beliefs,
            Guess.of(checks, count),
            Cluster.of(checks, count),
            Crossing.of(count, checks, count // 2 + 1),
            np.zeros((LANES, count), dtype=np.int16),
            np.zeros(count, dtype=np.int32),
            np.zeros(count, dtype=np.uint8),
            np.zeros(count, dtype=np.int32),
        )


@helper
def _write_keys(averages: Array, keys: Array) -> None:
    """For all lanes in one pass, since the beliefs of a large model do not stay in the cache."""
    for start in range(0, len(averages), 64):
        for lane in range(np.uint64(LANES)):
            for part in range(np.uint64(start), np.uint64(min(start + 64, len(averages)))):
                keys[lane, part] = NEUTRAL_KEY + (averages[part, lane] >> KEY_SHIFT)


@helper
def _first_guess(whole: Whole, lane: int, with_costs: bool) -> None:
    guess, beliefs, keys = whole.guess, whole.beliefs, whole.keys[lane]
    for check in range(len(guess.unsatisfied)):
        guess.unsatisfied[check] = beliefs.syndrome[check, lane] & 1
    for part in range(np.uint64(len(keys))):
        guess.keys[part], guess.chosen[part] = keys[part], 0
    for part in range(np.uint64(len(keys))):
        if keys[part] < NEUTRAL_KEY:
            toggle(whole.graph, guess, signed(part))
    for part in range(len(keys) if with_costs else 0):
        guess.costs[part] = max(beliefs.priors[part, lane], 1)


@helper
def _solve_around(whole: Whole, patch: Patch, seed: int, kind: int, members: int) -> None:
    cut(whole.parts, whole.guess, whole.cluster, patch.region, seed, _SIZES[kind])
    fewest, iterations = max(members, _FEWEST[kind]), _REGION_ITERATIONS[kind]
    decode_region(whole.guess, patch, patch.works[kind], iterations, fewest, kind <= _SMALL)


@helper
def _most_doubted(whole: Whole, patch: Patch) -> int:
    """The region's part on an observed side that is overruled the most, or -1. Marks them all."""
    parts, worst, found = whole.parts, 0, -1
    for index in range(patch.region.parts.part_bounds[2]):
        part = signed(patch.region.members[index])
        whole.visited[part], doubt = _TIDIED, doubt_of(whole.guess, part)
        if doubt > worst and parts.observed[signed(part >= parts.part_bounds[1])]:
            worst, found = doubt, part
    return found


@helper
def _tidy(whole: Whole, patch: Patch) -> None:
    parts, guess = whole.parts, whole.guess
    for side in range(2):
        enough = _DOUBT if parts.observed[side] else _UNOBSERVED_DOUBT
        for seed in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
            at = np.uint64(seed)
            if doubt_of(guess, at) < enough or whole.visited[at] or not patch.region.matters[at]:
                continue
            _solve_around(whole, patch, seed, _TINY, signed(0))
            worst = _most_doubted(whole, patch)
            doubt = (
                follow_chain(parts, guess, whole.cluster.frontier, worst)[0] if worst >= 0 else 0
            )
            if patch.effort * doubt >= _SMALL_CHAIN or has_rival(patch.pools):
                _solve_around(whole, patch, worst if worst >= 0 else seed, _SMALL, signed(0))
                _most_doubted(whole, patch)


@helper
def _disbelief(whole: Whole, patch: Patch, seed: int) -> int:
    """The doubt of a chain's chosen parts, by whichever of the region's members has the least."""
    frontier, least = whole.cluster.frontier, 1 << 30
    length = follow_chain(whole.parts, whole.guess, frontier, seed)[1]
    for lane in range(LANES):
        total = 0
        for place in range(length):
            part = frontier.seen[place]
            whole.visited[part], index = _EXAMINED, patch.region.local[part]
            if whole.guess.chosen[part] and index >= 0:
                total += max(patch.works[0].beliefs.averages[index, lane], 0)
        least = min(least, total)
    return least


@helper
def _examine(whole: Whole, patch: Patch) -> int:
    """List a part of each chain that is still not believed, and say how many there are."""
    parts, guess, count = whole.parts, whole.guess, 0
    for _ in range(_PASSES):
        for at in range(np.uint64(len(guess.chosen))):
            if not guess.chosen[at] or whole.visited[at] == _EXAMINED:
                continue
            seed = signed(at)
            if doubt_of(guess, at) < _CHAIN_DOUBT or not patch.region.matters[at]:
                continue
            doubt = follow_chain(parts, guess, whole.cluster.frontier, seed)[0]
            if not parts.observed[signed(seed >= parts.part_bounds[1])]:
                doubt //= 2
            if patch.effort * doubt >= _MEDIUM_CHAIN:
                _solve_around(whole, patch, seed, _MEDIUM, signed(0))
                whole.visited[at] = _EXAMINED
                disbelief = _disbelief(whole, patch, seed) if guess.chosen[at] else 0
                if patch.effort * disbelief >= _LARGE_DISBELIEF:
                    whole.listed[count], whole.disbelief[count], count = seed, disbelief, count + 1
    return count


@helper
def _mark_core(whole: Whole, patch: Patch) -> None:
    """A region lists each side's parts from near to far. A whole side has no far end."""
    bounds, all_bounds = patch.region.parts.part_bounds, whole.parts.part_bounds
    for side in range(2):
        count = bounds[side + 1] - bounds[side]
        if count < all_bounds[side + 1] - all_bounds[side]:
            count //= _CORE
        for index in range(bounds[side], bounds[side] + count):
            whole.visited[patch.region.members[index]] = _SEARCHED


@helper
def _search_widely(whole: Whole, patch: Patch, count: int) -> None:
    """From the most disbelieved of the listed chains down."""
    may_be_huge = patch.region.checks.shape[1] >= _SIZES[_HUGE]
    for _ in range(count):
        top = 0
        for place in range(count):
            top = place if whole.disbelief[place] > whole.disbelief[top] else top
        seed, disbelief = signed(whole.listed[top]), signed(whole.disbelief[top])
        whole.disbelief[top] = -1
        if whole.guess.chosen[seed] and whole.visited[seed] != _SEARCHED:
            is_huge = may_be_huge and patch.effort * disbelief >= _HUGE_DISBELIEF
            members = disbelief // _DISBELIEF_PER_MEMBER
            _solve_around(whole, patch, seed, _HUGE if is_huge else _LARGE, members)
            _mark_core(whole, patch)


@kernel
def _decode(whole: Whole, patch: Patch, syndromes: Array, answers: Array, sizes: Array) -> None:
    """Up to LANES shots, as uint8 of shape (shots, checks). Answers are as `crossing.explain`'s."""
    for lane in range(len(syndromes)):
        for check in range(syndromes.shape[1]):
            whole.beliefs.syndrome[check, lane] = -np.int16(syndromes[lane, check])
    propagate(whole.parts, whole.beliefs, len(whole.beliefs.orders))
    _write_keys(whole.beliefs.averages, whole.keys)
    for lane in range(len(syndromes)):
        _first_guess(whole, lane, patch.effort == 0)
        mend(whole.graph, whole.guess, whole.cluster, signed(0 if patch.effort else _SPARE_COLUMNS))
        if patch.effort:
            _tidy(whole, patch)
            _search_widely(whole, patch, _examine(whole, patch))
        count = 0
        for part in range(np.uint64(len(whole.listed))):
            whole.visited[part] = 0
            if whole.guess.chosen[part]:
                whole.listed[count], count = part, count + 1
        sizes[lane] = explain(whole.parts, whole.crossing, whole.listed[:count], answers[lane])[2]


class Patchwork:
    def __init__(self, parts: Parts, effort: float, matters: Array, is_narrow: bool) -> None:
        """A narrow model is a small code's memory, whose largest regions would only be longer."""
        iterations = _ITERATIONS_IF_NARROW if is_narrow else _ITERATIONS
        self._whole = Whole.of(parts, member_settings(parts, 1)[0], iterations)
        sizes = [min(size, _SIZES[_LARGE if is_narrow else _HUGE]) for size in _SIZES]
        self._patch = Patch.of(parts, matters, float(effort), sizes, max(_REGION_ITERATIONS))
        self._answers = np.zeros((LANES, len(parts.weights)), dtype=np.int32)

    def solve(self, syndromes: Array, complete: bool) -> tuple[Array, Array]:
        """The entries of every shot's answer, which is always complete, and how many each has."""
        sizes, entries = np.zeros(len(syndromes), dtype=np.int64), []
        for start in range(0, len(syndromes), LANES):
            own = slice(start, start + LANES)
            _decode(self._whole, self._patch, syndromes[own], self._answers, sizes[own])
            entries += [
                row[:size].copy() for row, size in zip(self._answers, sizes[own], strict=False)
            ]
        return np.concatenate(entries), sizes
