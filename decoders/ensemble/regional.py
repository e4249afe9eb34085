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
from homqec.decoders.elimination.clusters import Cluster, Guess, Tanner, mend, toggle
from homqec.decoders.ensemble.breeding import Breeding, explain
from homqec.decoders.ensemble.members import member_settings
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.ensemble.propagation import Beliefs, propagate
from homqec.decoders.ensemble.region_members import RegionWork, decode_region, has_rival
from homqec.decoders.ensemble.regions import KEY_SHIFT, NEUTRAL_KEY, cut, doubt_of, follow_chain
from homqec.decoders.simd.int16 import LANES

_ITERATIONS, _ITERATIONS_IF_NARROW = 8, 4
_SPARE_COLUMNS = 20  # For clusters, where no regions follow.

# The kinds of region: their checks on a side, their iterations, and their fewest members.
_TINY, _SMALL, _MEDIUM, _LARGE, _HUGE = map(signed, range(5))
_SIZES = 64, 192, 448, 960, 1984
_REGION_ITERATIONS = 5, 5, 16, 24, 24
_FEWEST = 2, 4, 2, 8, 24

_TIDIED, _EXAMINED, _SEARCHED = 1, 2, 3
# How far a belief must be overruled to call for a region: on an observed side, and on another.
_DOUBT, _UNOBSERVED_DOUBT = TYPICAL_COST // 16, TYPICAL_COST // 4
_CHAIN_DOUBT = TYPICAL_COST // 4  # For a chain to start there.
# A chain's doubt that calls for a small region, and for a medium one.
_SMALL_CHAIN, _MEDIUM_CHAIN = TYPICAL_COST, 7 * TYPICAL_COST // 4
# A chain's disbelief that calls for a large region, for a huge one, and for each member.
_LARGE_DISBELIEF, _HUGE_DISBELIEF = TYPICAL_COST, 7 * TYPICAL_COST // 4
_DISBELIEF_PER_MEMBER = TYPICAL_COST // 10
_PASSES = 2  # Of the second stage, which may leave new chains behind.
_CORE = 4  # One in this many of a region's parts are near enough to its seed to count as searched.


@dataclass(frozen=True, eq=False)
class Large(Record):
    parts: Parts
    graph: Tanner
    beliefs: Beliefs
    guess: Guess
    cluster: Cluster
    breeding: Breeding
    keys: Array  # int16 (LANES, parts)
    listed: Array  # int32 (parts,)
    visited: Array  # uint8 (parts,): the last stage that has dealt with it
    disbelief: Array  # int32 (parts,): in the chain of each listed part, for the last stage

    @staticmethod
    def of(parts: Parts, settings: Array, iterations: int) -> "Large":
        checks, count = int(parts.check_bounds[2]), len(parts.weights)
        beliefs = Beliefs.of(parts, iterations)
        beliefs.settings[:] = settings[:, None]
        return Large(
            parts,
            Tanner(parts.check_starts, parts.check_parts, parts.part_starts, parts.part_checks),
            beliefs,
            Guess.of(checks, count),
            Cluster.of(checks, count),
            Breeding.of(count, checks, count // 2 + 1),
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
def _first_guess(large: Large, lane: int, with_costs: bool) -> None:
    guess, beliefs, keys = large.guess, large.beliefs, large.keys[lane]
    for check in range(len(guess.unsatisfied)):
        guess.unsatisfied[check] = beliefs.syndrome[check, lane] & 1
    for part in range(np.uint64(len(keys))):
        guess.keys[part], guess.chosen[part] = keys[part], 0
    for part in range(np.uint64(len(keys))):
        if keys[part] < NEUTRAL_KEY:
            toggle(large.graph, guess, signed(part))
    for part in range(len(keys) if with_costs else 0):
        guess.costs[part] = max(beliefs.priors[part, lane], 1)


@helper
def _solve_around(large: Large, near: RegionWork, seed: int, kind: int, members: int) -> None:
    cut(large.parts, large.guess, large.cluster, near.region, seed, _SIZES[kind])
    fewest, iterations = max(members, _FEWEST[kind]), _REGION_ITERATIONS[kind]
    decode_region(large.guess, near, near.works[kind], iterations, fewest, kind <= _SMALL)


@helper
def _most_doubted(large: Large, near: RegionWork) -> int:
    """The region's part on an observed side that is overruled the most, or -1. Marks them all."""
    parts, worst, found = large.parts, 0, -1
    for index in range(near.region.parts.part_bounds[2]):
        part = signed(near.region.members[index])
        large.visited[part], doubt = _TIDIED, doubt_of(large.guess, part)
        if doubt > worst and parts.observed[signed(part >= parts.part_bounds[1])]:
            worst, found = doubt, part
    return found


@helper
def _tidy(large: Large, near: RegionWork) -> None:
    parts, guess = large.parts, large.guess
    for side in range(2):
        enough = _DOUBT if parts.observed[side] else _UNOBSERVED_DOUBT
        for seed in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
            at = np.uint64(seed)
            if doubt_of(guess, at) < enough or large.visited[at] or not near.region.matters[at]:
                continue
            _solve_around(large, near, seed, _TINY, signed(0))
            worst = _most_doubted(large, near)
            doubt = (
                follow_chain(parts, guess, large.cluster.frontier, worst)[0] if worst >= 0 else 0
            )
            if near.alertness * doubt >= _SMALL_CHAIN or has_rival(near.shortlists):
                _solve_around(large, near, worst if worst >= 0 else seed, _SMALL, signed(0))
                _most_doubted(large, near)


@helper
def _disbelief(large: Large, near: RegionWork, seed: int) -> int:
    """The doubt of a chain's chosen parts, by whichever of the region's members has the least."""
    frontier, least = large.cluster.frontier, 1 << 30
    length = follow_chain(large.parts, large.guess, frontier, seed)[1]
    for lane in range(LANES):
        total = 0
        for place in range(length):
            part = frontier.seen[place]
            large.visited[part], index = _EXAMINED, near.region.local[part]
            if large.guess.chosen[part] and index >= 0:
                total += max(near.works[0].beliefs.averages[index, lane], 0)
        least = min(least, total)
    return least


@helper
def _examine(large: Large, near: RegionWork) -> int:
    """List a part of each chain that is still not believed, and say how many there are."""
    parts, guess, count = large.parts, large.guess, 0
    for _ in range(_PASSES):
        for at in range(np.uint64(len(guess.chosen))):
            if not guess.chosen[at] or large.visited[at] == _EXAMINED:
                continue
            seed = signed(at)
            if doubt_of(guess, at) < _CHAIN_DOUBT or not near.region.matters[at]:
                continue
            doubt = follow_chain(parts, guess, large.cluster.frontier, seed)[0]
            if not parts.observed[signed(seed >= parts.part_bounds[1])]:
                doubt //= 2
            if near.alertness * doubt >= _MEDIUM_CHAIN:
                _solve_around(large, near, seed, _MEDIUM, signed(0))
                large.visited[at] = _EXAMINED
                disbelief = _disbelief(large, near, seed) if guess.chosen[at] else 0
                if near.alertness * disbelief >= _LARGE_DISBELIEF:
                    large.listed[count], large.disbelief[count], count = seed, disbelief, count + 1
    return count


@helper
def _mark_core(large: Large, near: RegionWork) -> None:
    """A region lists each side's parts from near to far. A whole side has no far end."""
    bounds, all_bounds = near.region.parts.part_bounds, large.parts.part_bounds
    for side in range(2):
        count = bounds[side + 1] - bounds[side]
        if count < all_bounds[side + 1] - all_bounds[side]:
            count //= _CORE
        for index in range(bounds[side], bounds[side] + count):
            large.visited[near.region.members[index]] = _SEARCHED


@helper
def _search_widely(large: Large, near: RegionWork, count: int) -> None:
    """From the most disbelieved of the listed chains down."""
    may_be_huge = near.region.checks.shape[1] >= _SIZES[_HUGE]
    for _ in range(count):
        top = 0
        for place in range(count):
            top = place if large.disbelief[place] > large.disbelief[top] else top
        seed, disbelief = signed(large.listed[top]), signed(large.disbelief[top])
        large.disbelief[top] = -1
        if large.guess.chosen[seed] and large.visited[seed] != _SEARCHED:
            is_huge = may_be_huge and near.alertness * disbelief >= _HUGE_DISBELIEF
            members = disbelief // _DISBELIEF_PER_MEMBER
            _solve_around(large, near, seed, _HUGE if is_huge else _LARGE, members)
            _mark_core(large, near)


@kernel
def _decode(large: Large, near: RegionWork, syndromes: Array, answers: Array, sizes: Array) -> None:
    """Up to LANES shots, as uint8 of shape (shots, checks). Answers are as `breeding.explain`'s."""
    for lane in range(len(syndromes)):
        for check in range(syndromes.shape[1]):
            large.beliefs.syndrome[check, lane] = -np.int16(syndromes[lane, check])
    propagate(large.parts, large.beliefs, len(large.beliefs.orders))
    _write_keys(large.beliefs.averages, large.keys)
    for lane in range(len(syndromes)):
        _first_guess(large, lane, near.effort == 0)
        mend(large.graph, large.guess, large.cluster, signed(0 if near.effort else _SPARE_COLUMNS))
        if near.effort:
            _tidy(large, near)
            _search_widely(large, near, _examine(large, near))
        count = 0
        for part in range(np.uint64(len(large.listed))):
            large.visited[part] = 0
            if large.guess.chosen[part]:
                large.listed[count], count = part, count + 1
        sizes[lane] = explain(large.parts, large.breeding, large.listed[:count], answers[lane])[2]


class RegionalSolver:
    def __init__(self, parts: Parts, effort: float, matters: Array, is_narrow: bool) -> None:
        """A narrow model is a small code's memory, whose largest regions would only be longer."""
        iterations = _ITERATIONS_IF_NARROW if is_narrow else _ITERATIONS
        self._large = Large.of(parts, member_settings(parts, 1)[0], iterations)
        sizes = [min(size, _SIZES[_LARGE if is_narrow else _HUGE]) for size in _SIZES]
        self._patch = RegionWork.of(parts, matters, float(effort), sizes, max(_REGION_ITERATIONS))
        self._answers = np.zeros((LANES, len(parts.weights)), dtype=np.int32)

    def solve(self, syndromes: Array, complete: bool) -> tuple[Array, Array]:
        """The entries of every shot's answer, which is always complete, and how many each has."""
        sizes, entries = np.zeros(len(syndromes), dtype=np.int64), []
        for start in range(0, len(syndromes), LANES):
            own = slice(start, start + LANES)
            _decode(self._large, self._patch, syndromes[own], self._answers, sizes[own])
            entries += [
                row[:size].copy() for row, size in zip(self._answers, sizes[own], strict=False)
            ]
        return np.concatenate(entries), sizes
