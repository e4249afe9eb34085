"""The ensemble for large models, at a cost in proportion to the faults.

One member's beliefs run on the whole model. Elimination in clusters makes their hard decision a
solution. Further members work on regions, in three stages, each rarer and dearer than the last:

1. Every part in conflict gets a tiny region, and then a small one if much conflict remains or a
   competitor is near.
2. A *chain* is a set of parts in conflict that shared checks join. Each that is left, and heavy
   enough, gets a medium region with 16 longer runs of belief propagation. Its *firm conflict* is
   that of its chosen parts, in whichever of those runs has the least.
3. A chain with much firm conflict is often half of a logical cycle. The other half may run far from
   it, so it gets a large or a huge region, and members in proportion to that conflict.

On a heavy model the long search, on the largest region, takes the place of stages 2 and 3.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper, kernel, signed
from homqec.core.records import Record
from homqec.decoders.elimination.clusters import Cluster, Guess, Tanner, mend, toggle
from homqec.decoders.ensemble.belief_propagation import Beliefs, propagate
from homqec.decoders.ensemble.long_search import LongSearch, leg_iterations, search_until_plausible
from homqec.decoders.ensemble.members import member_settings
from homqec.decoders.ensemble.merging import Merger, form_pairs
from homqec.decoders.ensemble.parted_model import Answers
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.ensemble.region_members import (
    RegionWork,
    adopt_lightest,
    decode_region,
    has_near_competitor,
    load_region,
    workspace_for,
)
from homqec.decoders.ensemble.regions import (
    KEY_SHIFT,
    NEUTRAL_KEY,
    conflict_of,
    cut_region,
    follow_chain,
)
from homqec.decoders.simd.int16 import LANES

_TINY, _SMALL, _MEDIUM, _LARGE, _HUGE = map(signed, range(5))  # The kinds of region.

# All below were chosen by trial; see benchmarks/clusters.py.
_ITERATIONS, _ITERATIONS_IF_NARROW = 8, 4  # On the whole model.
_SPARE_COLUMNS = 20  # With which clusters are made lighter, where no regions follow.
# By the kind of region: its checks on a side, its iterations, and its fewest members.
_SIZES = 64, 192, 448, 960, 1984
_REGION_ITERATIONS = 5, 5, 16, 24, 24
_FEWEST_MEMBERS = 2, 4, 2, 8, 24
# The conflict of one part that calls for stage 1 on an observed side and on another, and stage 2.
_FOR_TINY, _FOR_TINY_IF_UNOBSERVED = TYPICAL_COST // 16, TYPICAL_COST // 4
_FOR_CHAIN = TYPICAL_COST // 4
# The conflict of a chain that calls for each kind of region; for the last two, its firm conflict.
_FOR_SMALL, _FOR_MEDIUM = TYPICAL_COST, 7 * TYPICAL_COST // 4
_FOR_LARGE, _FOR_HUGE = TYPICAL_COST, 7 * TYPICAL_COST // 4
_FIRM_CONFLICT_PER_MEMBER = TYPICAL_COST // 10
_PASSES = 2  # Of stage 2, which may leave new chains behind.
# One in this many of a region's parts are near enough to its seed to count as searched.
_CORE, _CORE_IF_HEAVY = 4, 2


@dataclass(frozen=True, eq=False)
class ModelWork(Record):
    """The whole model, with the beliefs of LANES shots and the solution of one."""

    parts: Parts
    graph: Tanner
    beliefs: Beliefs
    guess: Guess
    cluster: Cluster
    merger: Merger
    keys: Array  # int16 (LANES, parts): the beliefs, as `Guess.keys` holds them
    last_stage: Array  # uint8 (parts,): the last that has dealt with it, or 0
    listed: Array  # int32 (parts,): the seeds of stage 3, and at the end the solution
    firm_conflicts: Array  # int32 (parts,): of those seeds' chains

    @staticmethod
    def of(parts: Parts, settings: Array, iterations: int) -> "ModelWork":
        checks, count = int(parts.check_bounds[2]), len(parts.weights)
        beliefs = Beliefs.of(parts, iterations)
        beliefs.settings[:] = settings[:, None]
        return ModelWork(
            parts,
            Tanner(parts.check_starts, parts.check_parts, parts.part_starts, parts.part_checks),
            beliefs,
            Guess.of(checks, count),
            Cluster.of(checks, count),
            Merger.of(count, checks, count // 2 + 1),
            keys=np.zeros((LANES, count), dtype=np.int16),
            last_stage=np.zeros(count, dtype=np.uint8),
            listed=np.zeros(count, dtype=np.int32),
            firm_conflicts=np.zeros(count, dtype=np.int32),
        )


@helper
def _write_keys(averages: Array, keys: Array) -> None:
    """Transpose beliefs (parts, LANES) into keys, in tiles: a large model's overflow the cache."""
    for start in range(0, len(averages), 64):
        for lane in range(np.uint64(LANES)):
            for part in range(np.uint64(start), np.uint64(min(start + 64, len(averages)))):
                keys[lane, part] = NEUTRAL_KEY + (averages[part, lane] >> KEY_SHIFT)


@helper
def _hard_decision(model: ModelWork, lane: int, with_costs: bool) -> None:
    """Make `guess` the parts that a lane believes present, with the checks that they miss."""
    guess, beliefs, keys = model.guess, model.beliefs, model.keys[lane]
    for check in range(len(guess.unsatisfied)):
        guess.unsatisfied[check] = beliefs.syndrome[check, lane] & 1
    for part in range(np.uint64(len(keys))):
        guess.keys[part], guess.chosen[part] = keys[part], 0
    for part in range(np.uint64(len(keys))):
        if keys[part] < NEUTRAL_KEY:
            toggle(model.graph, guess, signed(part))
    for part in range(len(keys) if with_costs else 0):
        guess.costs[part] = max(beliefs.priors[part, lane], 1)


@helper
def _solve_around(model: ModelWork, local: RegionWork, seed: int, kind: int, members: int) -> None:
    """Decode a region of this kind around the part `seed`, with at least so many members."""
    cut_region(model.parts, model.guess, model.cluster, local.region, seed, _SIZES[kind])
    fewest, iterations = max(members, _FEWEST_MEMBERS[kind]), _REGION_ITERATIONS[kind]
    decode_region(model.guess, local, local.workspaces[kind], iterations, fewest, kind <= _SMALL)


@helper
def _finish_stage_one(model: ModelWork, local: RegionWork) -> int:
    """Mark the region's parts. Returns that with the most conflict on an observed side, or -1."""
    parts, largest, found = model.parts, 0, -1
    for index in range(local.region.parts.part_bounds[2]):
        part = signed(local.region.whole_parts[index])
        model.last_stage[part], conflict = 1, conflict_of(model.guess, part)
        if conflict > largest and parts.observed[signed(part >= parts.part_bounds[1])]:
            largest, found = conflict, part
    return found


@helper
def _stage_one(model: ModelWork, local: RegionWork) -> None:
    """Tiny and small regions, around each part in conflict."""
    parts, guess, frontier = model.parts, model.guess, model.cluster.frontier
    for side in range(2):
        threshold = _FOR_TINY if parts.observed[side] else _FOR_TINY_IF_UNOBSERVED
        for seed in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
            part = np.uint64(seed)  # An unsigned index needs no test for being negative.
            if conflict_of(guess, part) < threshold or model.last_stage[part]:
                continue
            if not local.region.eligible[part]:
                continue
            _solve_around(model, local, seed, _TINY, signed(0))
            worst = _finish_stage_one(model, local)
            conflict = follow_chain(parts, guess, frontier, worst)[0] if worst >= 0 else 0
            if local.sensitivity * conflict >= _FOR_SMALL or has_near_competitor(local.best):
                _solve_around(model, local, worst if worst >= 0 else seed, _SMALL, signed(0))
                _finish_stage_one(model, local)


@helper
def _firm_conflict(model: ModelWork, local: RegionWork, seed: int) -> int:
    """Of the chain of `seed`, by the beliefs of the region just decoded. Marks the chain."""
    frontier, least = model.cluster.frontier, 1 << 30
    length = follow_chain(model.parts, model.guess, frontier, seed)[1]
    for lane in range(LANES):
        total = 0
        for place in range(length):
            part = frontier.seen[place]
            model.last_stage[part], index = 2, local.region.inner_parts[part]
            if model.guess.chosen[part] and index >= 0:
                total += max(local.workspaces[0].beliefs.averages[index, lane], 0)
        least = min(least, total)
    return least


@helper
def _starts_long_chain(model: ModelWork, local: RegionWork, part: int | np.uint64) -> bool:
    """Whether a chosen part starts a chain with enough conflict for a region of its own."""
    parts, seed = model.parts, signed(part)
    if conflict_of(model.guess, part) < _FOR_CHAIN or not local.region.eligible[part]:
        return False
    conflict = follow_chain(parts, model.guess, model.cluster.frontier, seed)[0]
    if not parts.observed[signed(seed >= parts.part_bounds[1])]:
        conflict //= 2
    return local.sensitivity * conflict >= _FOR_MEDIUM


@helper
def _stage_two(model: ModelWork, local: RegionWork) -> int:
    """Medium regions, around chains. Lists the seeds for stage 3, and returns their number."""
    guess, count = model.guess, 0
    for _ in range(_PASSES):
        for part in range(np.uint64(len(guess.chosen))):
            if not guess.chosen[part] or model.last_stage[part] == 2:
                continue
            if _starts_long_chain(model, local, part):
                seed = signed(part)
                _solve_around(model, local, seed, _MEDIUM, signed(0))
                model.last_stage[part] = 2
                firm = _firm_conflict(model, local, seed) if guess.chosen[part] else 0
                if local.sensitivity * firm >= _FOR_LARGE:
                    model.listed[count], model.firm_conflicts[count], count = seed, firm, count + 1
    return count


@helper
def _mark_core(model: ModelWork, local: RegionWork, one_in: int) -> None:
    """Mark the region's first parts, which are nearest to its seed; or all of a whole side."""
    bounds, whole_bounds = local.region.parts.part_bounds, model.parts.part_bounds
    for side in range(2):
        count = bounds[side + 1] - bounds[side]
        if count < whole_bounds[side + 1] - whole_bounds[side]:
            count //= one_in
        for index in range(bounds[side], bounds[side] + count):
            model.last_stage[local.region.whole_parts[index]] = 3


@helper
def _stage_three(model: ModelWork, local: RegionWork, count: int) -> None:
    """Large and huge regions, around the `count` listed seeds, by falling firm conflict."""
    may_be_huge = local.region.whole_checks.shape[1] >= _SIZES[_HUGE]
    for _ in range(count):
        top = 0
        for place in range(count):
            top = place if model.firm_conflicts[place] > model.firm_conflicts[top] else top
        seed, firm = signed(model.listed[top]), signed(model.firm_conflicts[top])
        model.firm_conflicts[top] = -1
        if model.guess.chosen[seed] and model.last_stage[seed] != 3:
            kind = _HUGE if may_be_huge and local.sensitivity * firm >= _FOR_HUGE else _LARGE
            _solve_around(model, local, seed, kind, firm // _FIRM_CONFLICT_PER_MEMBER)
            _mark_core(model, local, signed(_CORE))


@helper
def _search_chains(model: ModelWork, local: RegionWork, search: LongSearch) -> bool:
    """The long search around each chain that stage 2 would take. Returns whether it gave up."""
    parts, guess, region, gave_up = model.parts, model.guess, local.region, False
    for part in range(np.uint64(len(guess.chosen))):
        if (
            guess.chosen[part]
            and model.last_stage[part] != 3
            and _starts_long_chain(model, local, part)
        ):
            cut_region(
                parts, guess, model.cluster, region, signed(part), region.whole_checks.shape[1]
            )
            load_region(guess, region, search.work, search.best, search.wave.iterations)
            gave_up |= not search_until_plausible(region.parts, search)
            adopt_lightest(guess, region, search.best)
            _mark_core(model, local, signed(_CORE_IF_HEAVY))
    return gave_up


@kernel
def _decode(
    model: ModelWork,
    local: RegionWork,
    search: LongSearch | None,
    syndromes: Array,
    entries: Array,
    sizes: Array,
    gave_up: Array,
) -> None:
    """Decode up to LANES shots. A heavy model has a `search`.

    Args:
        syndromes: uint8 (shots, checks).
        entries, sizes, gave_up: int32 (LANES, parts), int64 (shots,) and bool (shots,), written as
            for `Answers`.
    """
    for lane in range(len(syndromes)):
        for check in range(syndromes.shape[1]):
            model.beliefs.syndrome[check, lane] = -np.int16(syndromes[lane, check])
    propagate(model.parts, model.beliefs, len(model.beliefs.orders))
    _write_keys(model.beliefs.averages, model.keys)
    for lane in range(len(syndromes)):
        _hard_decision(model, lane, local.effort == 0)
        mend(model.graph, model.guess, model.cluster, signed(0 if local.effort else _SPARE_COLUMNS))
        if local.effort:
            _stage_one(model, local)
            if search is None:
                _stage_three(model, local, _stage_two(model, local))
            else:
                gave_up[lane] = _search_chains(model, local, search)
        count = 0
        for part in range(np.uint64(len(model.listed))):
            model.last_stage[part] = 0
            if model.guess.chosen[part]:
                model.listed[count], count = part, count + 1
        sizes[lane] = form_pairs(model.parts, model.merger, model.listed[:count], entries[lane])[2]


class RegionalSolver:
    def __init__(
        self, parts: Parts, effort: float, eligible: Array, is_narrow: bool, heavy: bool
    ) -> None:
        """Only `eligible` parts, a bool for each, enter regions.

        A narrow model is a small code's memory, in which a huge region would only be longer.
        """
        iterations = _ITERATIONS_IF_NARROW if is_narrow else _ITERATIONS
        self._model = ModelWork.of(parts, member_settings(parts, 1)[0], iterations)
        sizes = [min(size, _SIZES[_LARGE if is_narrow else _HUGE]) for size in _SIZES]
        self._local = RegionWork.of(parts, eligible, float(effort), sizes, max(_REGION_ITERATIONS))
        self._long, region = None, self._local.region
        if heavy:
            work = workspace_for(region, leg_iterations(parts))
            self._long = LongSearch.of(parts, region.parts, work, effort)
        self._entries = np.zeros((LANES, len(parts.weights)), dtype=np.int32)

    def solve(self, syndromes: Array, both_sides: bool) -> Answers:
        """As `WholeSolver.solve`. These answers always have both sides."""
        sizes, entries = np.zeros(len(syndromes), dtype=np.int64), []
        gave_up, work = np.zeros(len(syndromes), dtype=bool), (self._model, self._local, self._long)
        for start in range(0, len(syndromes), LANES):
            rows = slice(start, start + LANES)
            _decode(*work, syndromes[rows], self._entries, sizes[rows], gave_up[rows])
            written = zip(self._entries, sizes[rows], strict=False)
            entries += [row[:size].copy() for row, size in written]
        return Answers(np.concatenate(entries), sizes, gave_up)
