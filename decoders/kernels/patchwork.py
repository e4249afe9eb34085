"""The ensemble for large models, at a cost that follows the faults.

One member runs on the whole, and is mended cluster by cluster. Wherever that had to overrule its
beliefs, a region is cut out, and further members run on the region alone.
"""

from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array, helper, inline, kernel, signed, spliced
from homqec.decoders.kernels.clusters import Cluster, Guess, Tanner, mend, toggle
from homqec.decoders.kernels.crossing import Crossing, explain
from homqec.decoders.kernels.integers import LANES
from homqec.decoders.kernels.members import Round, Workspace, member_settings, search
from homqec.decoders.kernels.parts import STEPS_PER_NAT, TYPICAL_COST, Parts
from homqec.decoders.kernels.pools import CLASSES, EMPTY, Pools, lightest, offer
from homqec.decoders.kernels.propagation import Beliefs, propagate
from homqec.decoders.kernels.regions import (
    KEY_SHIFT,
    NEUTRAL_KEY,
    Region,
    chain_doubt,
    cut,
    doubt_of,
)
from homqec.decoders.kernels.tableau import Tableau, narrowed

_ITERATIONS, _ITERATIONS_IF_NARROW, _REGION_ITERATIONS = 6, 4, 5
_SIZES = 64, 192, 448, 1344  # A region's checks on one side. It grows while doubts remain.
# How far a belief must be overruled to call for a region: on an observed side, and on another.
_DOUBT, _UNOBSERVED_DOUBT = TYPICAL_COST // 16, TYPICAL_COST // 4
# The doubt along a chain of parts that a region of each size may leave without growing.
_CHAINS = TYPICAL_COST, 2 * TYPICAL_COST, 7 * TYPICAL_COST // 2
_CONVINCING_LEVEL = 2  # If a region of this size confirms the solution, the beliefs were wrong.
_NEAR = 8 * STEPS_PER_NAT  # Another class that is heavier by less is a rival.
# Members, at an effort of 1.
_FEWEST, _FEWEST_IF_GROWN, _WITH_RIVAL, _MOST_FOR_DISSENT, MOST_MEMBERS = 2, 4, 16, 32, 64
_SPARE_COLUMNS = 20  # For clusters, where no regions follow.


class Whole(NamedTuple):
    parts: Parts
    graph: Tanner
    beliefs: Beliefs
    guess: Guess
    cluster: Cluster
    crossing: Crossing
    keys: Array  # int16 (LANES, parts)
    listed: Array  # int32 (parts,)
    pending: Array  # uint8 (parts,): in doubt, and in no region yet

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
        )


class Patch(NamedTuple):
    """A region, with what members need to work on it."""

    region: Region
    work: Workspace
    pools: Pools
    plan: Round
    effort: float
    last_level: int  # Of `_SIZES`.

    @staticmethod
    def of(
        whole: Parts, matters: Array, settings: Array, effort: float, last_level: int
    ) -> "Patch":
        side_checks, iterations = _SIZES[last_level], _REGION_ITERATIONS
        region, checks = Region.of(whole, matters, side_checks), 2 * side_checks
        room = len(region.members)
        full = region.parts._replace(
            part_bounds=np.array([0, room, room]), check_bounds=np.array([0, side_checks, checks])
        )
        work = Workspace(
            Beliefs.of(full, iterations),
            (Tableau.of(side_checks, room), Tableau.of(side_checks, room)),
            Crossing.of(room, checks, room),
            np.zeros(room, dtype=np.int16),
            np.zeros(room, dtype=np.int32),
        )
        zero, votes = np.zeros(1, dtype=np.int64), np.zeros((1, len(settings) + 1), np.uint64)
        unused = zero, np.zeros((1, 1), dtype=np.int32), zero
        plan = Round(zero, settings, 1, iterations, False, False, votes, *unused)
        return Patch(region, work, Pools.empty(1, room), plan, effort, last_level)


@helper
def _prepare(guess: Guess, patch: Patch) -> int:
    """List the region's chosen parts as the candidate, and make what they fire its syndrome."""
    own, beliefs, size = patch.region.parts, patch.work.beliefs, signed(0)
    for side in range(2):
        first, count = own.check_bounds[side], own.check_bounds[side + 1] - own.check_bounds[side]
        for iteration in range(len(beliefs.orders)):
            order = beliefs.orders[iteration]
            for place in range(count):  # A shuffle that is the same for every shot.
                other = (beliefs.salts[place + 97 * iteration] & 0x7FFF) % (place + 1)
                order[first + place], order[first + other] = order[first + other], first + place
    for check in range(own.check_bounds[2]):
        for lane in range(LANES):
            beliefs.syndrome[check, lane] = 0
    for part in range(own.part_bounds[2]):
        if guess.chosen[patch.region.members[part]]:
            patch.work.candidate[size], size = part, size + 1
            for check in own.part_checks[own.part_starts[part] : own.part_starts[part + 1]]:
                for lane in range(LANES):
                    beliefs.syndrome[check, lane] = ~beliefs.syndrome[check, lane]
    for slot in range(CLASSES):
        patch.pools.weights[0, slot] = EMPTY
    return size


@helper
def _has_rival(pools: Pools) -> bool:
    best, found = lightest(pools, signed(0)), False
    for slot in range(CLASSES):
        found |= slot != best and pools.weights[0, slot] < pools.weights[0, best] + _NEAR
    return found


@spliced
def _run_members(patch: Patch, fewest: int) -> None:
    """More while the answer changes, while it has a rival, or while members end elsewhere."""
    own, beliefs, plan, pools = patch.region.parts, patch.work.beliefs, patch.plan, patch.pools
    last_change = 0
    for member in range(len(plan.settings)):
        if member % LANES == 0:
            for lane in range(min(LANES, len(plan.settings) - member)):
                for row in range(len(beliefs.settings)):
                    beliefs.settings[row, lane] = plan.settings[member + lane, row]
            propagate(own, beliefs, plan.iterations)
        before = pools.weights[0, lightest(pools, signed(0))]
        search(own, patch.work, pools, plan, member, member % LANES)
        best, done, dissent = lightest(pools, signed(0)), member + 1, 0
        if pools.weights[0, best] < before - STEPS_PER_NAT:
            last_change = done
        for vote in plan.votes[0, 1 : done + 1]:
            dissent += vote != pools.labels[0, best]
        contested = max(_WITH_RIVAL * _has_rival(pools), 2 * _MOST_FOR_DISSENT * dissent // done)
        wanted = max(fewest, min(contested, _MOST_FOR_DISSENT))
        if done >= max(patch.effort * wanted, fewest + 2 * last_change):
            break


@spliced
def _settle(whole: Whole, patch: Patch, seed: int, level: int) -> int:
    """Decode the region around a part, in place of the solution that was there.

    Returns the part around which a larger one is called for, or -1.
    """
    parts, guess, region, pools = whole.parts, whole.guess, patch.region, patch.pools
    cut(parts, guess, whole.cluster, region, seed, _SIZES[level])
    so_far = patch.work.candidate[: _prepare(guess, patch)]
    offer(region.parts, patch.work.crossing, pools, signed(0), so_far)
    before = pools.weights[0, lightest(pools, signed(0))]
    _run_members(patch, signed(_FEWEST_IF_GROWN if level else _FEWEST))
    members, best = region.members[: region.parts.part_bounds[2]], lightest(pools, signed(0))
    for part in members:
        guess.chosen[part] = whole.pending[part] = 0
    for part in pools.solutions[0, best, : pools.sizes[0, best]]:
        guess.chosen[members[part]] = 1
    stands = pools.weights[0, best] > before - STEPS_PER_NAT and not _has_rival(pools)
    if level == patch.last_level or (stands and level >= _CONVINCING_LEVEL):
        return -1
    worst = 0
    for part in members:
        doubt = doubt_of(guess, signed(part))
        if doubt > worst and parts.observed[signed(part >= parts.part_bounds[1])]:
            worst, seed = doubt, signed(part)
    chain = chain_doubt(parts, guess, whole.cluster.frontier, seed) if worst else 0
    grows = patch.effort * chain >= _CHAINS[level] or (level == 0 and _has_rival(pools))
    return seed if grows else -1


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
def _list_doubts(whole: Whole, matters: Array) -> int:
    parts, count = whole.parts, 0
    for side in range(2):
        enough = _DOUBT if parts.observed[side] else _UNOBSERVED_DOUBT
        for part in range(
            np.uint64(parts.part_bounds[side]), np.uint64(parts.part_bounds[side + 1])
        ):
            if doubt_of(whole.guess, part) >= enough and matters[part]:
                whole.listed[count], count = part, count + 1
                whole.pending[part] = 1
    return count


@inline
def _for_size(patch: Patch, size: int) -> Patch:
    full = patch.work
    tableaus = narrowed(full.tableaus[0], size), narrowed(full.tableaus[1], size)
    work = Workspace(full.beliefs, tableaus, full.crossing, full.costs, full.candidate)
    return Patch(patch.region, work, patch.pools, patch.plan, patch.effort, patch.last_level)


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
        mend(
            whole.graph,
            whole.guess,
            whole.cluster,
            signed(0 if patch.effort else _SPARE_COLUMNS),
        )
        for seed in whole.listed[
            : _list_doubts(whole, patch.region.matters) if patch.effort else 0
        ]:
            centre, level = signed(seed if whole.pending[seed] else -1), signed(0)
            while centre >= 0:
                centre = _settle(whole, _for_size(patch, _SIZES[level]), centre, level)
                level += 1
            whole.pending[seed] = 0
        count = 0
        for part in range(np.uint64(len(whole.listed))):
            if whole.guess.chosen[part]:
                whole.listed[count], count = part, count + 1
        sizes[lane] = explain(whole.parts, whole.crossing, whole.listed[:count], answers[lane])[2]


class Patchwork:
    def __init__(self, parts: Parts, effort: float, matters: Array, is_narrow: bool) -> None:
        """A narrow model is a small code's memory, whose largest regions would only be longer."""
        settings = member_settings(parts, 1 + int(np.ceil(effort * MOST_MEMBERS)))
        iterations = _ITERATIONS_IF_NARROW if is_narrow else _ITERATIONS
        self._whole = Whole.of(parts, settings[0], iterations)
        self._patch = Patch.of(parts, matters, settings[1:], effort, len(_SIZES) - 1 - is_narrow)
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
