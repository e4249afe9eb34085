"""One member of the ensemble on one shot: from its beliefs to the solutions that it proposes."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ZERO, Array, helper, kernel, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.belief_propagation import (
    HALF_SCALING,
    JITTER,
    NOISE,
    SEED,
    Beliefs,
    load_lane,
    measure_reliability,
    propagate,
)
from homqec.decoders.ensemble.best_by_class import BestByClass, propose, write_answer
from homqec.decoders.ensemble.merging import Merger
from homqec.decoders.ensemble.ordered_statistics import (
    NO_CYCLE,
    NO_LABEL,
    Basis,
    descend,
    eliminate,
    write_solution,
)
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.ensemble.routes import SMALL_MODEL
from homqec.decoders.simd.int16 import LANES

# These, and the numbers in `member_settings`, were chosen by trial; see benchmarks/ensemble.py.
_COSTLIEST_PROPOSED_CYCLE = 3 * TYPICAL_COST
_RELIABLE = TYPICAL_COST // 10  # Beliefs that are all this far from 0 need no ordered statistics.
_FEW_PARTS = 4  # For each check, as without circuit noise.

ACCEPTED = -1  # In place of a conflict: the first member's beliefs were taken as they are.
_ZERO = signed(0)  # A literal would make Numba compile a function anew.


def has_few_parts(parts: Parts) -> bool:
    return bool(len(parts.weights) <= _FEW_PARTS * parts.check_bounds[2])


def usual_scaling(parts: Parts) -> float:
    """1.25 / sqrt(checks for each part), since heavy parts make short cycles."""
    return float(1.25 / np.sqrt(len(parts.check_parts) / len(parts.weights)))


def member_settings(parts: Parts, count: int) -> Array:
    """int16 (count, rows of `Beliefs.settings`). Member 0 has no noise and no jitter.

    It has the usual scaling. The others' are spread from 0.6 to 1.6 times that by the golden ratio,
    so that any first few of them cover the range evenly.
    """
    centre = usual_scaling(parts)
    low, high, member = min(0.6 * centre, 0.8), min(1.6 * centre, 1), np.arange(count)
    spread = low + (high - low) * ((0.5 + member * (5**0.5 - 1) / 2) % 1)
    settings = np.zeros((count, 4), dtype=np.int16)
    settings[:, HALF_SCALING] = 32767 * np.where(member, spread, min(centre, 1))
    settings[1:, NOISE] = 0.25 * 65536
    settings[:, SEED] = np.asarray(np.random.PCG64(2).random_raw(count)) | np.uint64(1)
    settings[:, JITTER] = member % 4 * TYPICAL_COST // 10
    # Strong messages can lead every member to one wrong answer, so some members get faint ones.
    if len(parts.weights) <= SMALL_MODEL:
        settings[1::4, HALF_SCALING] //= 3
        settings[3::4, HALF_SCALING] //= 10
        settings[3::4, JITTER] = TYPICAL_COST
    else:
        settings[7::8, HALF_SCALING] //= 3
    return settings


@dataclass(frozen=True, eq=False)
class Workspace(Record):
    """The memory of sixteen members' beliefs, and of one member's other steps."""

    beliefs: Beliefs
    bases: tuple[Basis, Basis]  # By side.
    merger: Merger
    costs: Array  # int16 (parts,): those by which a side is being improved
    proposal: Array  # int32 (most parts,): the solution in hand

    @staticmethod
    def of(parts: Parts, iterations: int, most_parts: int = 0) -> "Workspace":
        """A member's solution has at most a basis and one more part. Others may be longer."""
        count, checks = int(parts.part_bounds[2]), int(parts.check_bounds[2])
        first, second = map(Basis.of, np.diff(parts.check_bounds), np.diff(parts.part_bounds))
        most_parts = max(most_parts, checks + 1)
        return Workspace(
            Beliefs.of(parts, iterations),
            (first, second),
            Merger.of(count, checks, most_parts),
            np.zeros(count, dtype=np.int16),
            np.zeros(most_parts, dtype=np.int32),
        )


@dataclass(frozen=True, eq=False)
class Wave(Record):
    """Some members, each to be run on the same shots; and what they write, by shot."""

    shots: Array  # int64: rows of the syndromes, of `BestByClass` and of the last two arrays
    settings: Array  # int16 (members, rows of `Beliefs.settings`)
    first_member: int
    iterations: int
    may_accept: bool  # Whether member 0 may take reliable beliefs as they are.
    both_sides: bool  # Whether it then also solves a side that is not observed.
    member_labels: Array  # uint64 (shots, all members): of each member's solution before merging
    conflicts: Array  # int64 (shots,): member 0's `_largest_conflict`, or ACCEPTED


@helper
def _descend_by_priors(parts: Parts, work: Workspace, side: int, lane: int) -> None:
    """Improve a side's solution, with the priors that belief propagation ended on as costs."""
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        work.costs[part] = max(work.beliefs.priors[part, np.uint64(lane)], 0)
    descend(work.bases[side], work.costs, NO_LABEL)


@helper
def condition_costs(parts: Parts, work: Workspace, side: int, others: Array) -> None:
    """Set a side's `work.costs`, given the parts `others` of the other side.

    A part that completes a pair with one of those costs only what the pair adds to that one.
    """
    costs = work.costs
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        costs[part] = parts.costs[part]
    for given in others:
        for pair in range(parts.pair_starts[given], parts.pair_starts[given + 1]):
            partner = parts.pair_others[pair]
            costs[partner] = min(
                costs[partner], max(parts.pair_costs[pair] - parts.costs[given], 1)
            )


@helper
def _descend_given_other(parts: Parts, work: Workspace, side: int) -> tuple[int, int]:
    """Improve a side's solution, given the other's. Returns what `descend` does."""
    size = write_solution(work.bases[1 - side], NO_CYCLE, work.proposal, _ZERO)
    condition_costs(parts, work, side, work.proposal[:size])
    return descend(work.bases[side], work.costs, NO_LABEL)


@helper
def _hard_decision(parts: Parts, work: Workspace, lane: int, both_sides: bool) -> int:
    """Make the parts with negative beliefs the proposal. Returns its size, or -1 if unreliable."""
    beliefs, size = work.beliefs, _ZERO
    for side in range(2):
        if parts.observed[side]:
            if beliefs.reliability[side, lane] < _RELIABLE:
                return -1
            most = size + len(work.bases[side].pivots)
            for part in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
                if beliefs.averages[np.uint64(part), np.uint64(lane)] < 0:
                    if size == most:
                        return -1
                    work.proposal[size], size = part, size + 1
        elif both_sides:
            eliminate(parts, beliefs, work.bases[side], side, lane, _ZERO)
            _descend_by_priors(parts, work, side, lane)
            size = write_solution(work.bases[side], NO_CYCLE, work.proposal, size)
    return size


@helper
def _largest_conflict(parts: Parts, work: Workspace, lane: int, size: int) -> int:
    """The strongest belief on an observed side that `proposal[:size]` overrules.

    This overwrites the lane's beliefs.
    """
    averages, conflict = work.beliefs.averages, 0
    for part in work.proposal[:size]:
        averages[part, lane] = ~averages[part, lane]
    for side in range(2):
        if parts.observed[side]:
            for part in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
                conflict = max(conflict, -signed(averages[np.uint64(part), np.uint64(lane)]))
    return conflict


@helper
def run_member(
    parts: Parts, work: Workspace, best: BestByClass, wave: Wave, job: int, lane: int
) -> None:
    """Turn a lane's beliefs into solutions, and propose them.

    Jobs number the wave's members on its first shot, then on its second, and so on.
    """
    place, offset = divmod(job, len(wave.settings))
    shot, member, bases = wave.shots[place], wave.first_member + offset, work.bases
    may_accept = wave.may_accept and not member
    size = _hard_decision(parts, work, lane, wave.both_sides) if may_accept else -1
    if size >= 0:
        propose(parts, work.merger, best, shot, work.proposal[:size])
        wave.conflicts[shot] = ACCEPTED
        return

    for side in range(2):
        eliminate(parts, work.beliefs, bases[side], side, lane, _ZERO)
    lead = 1 - member % 2
    _descend_by_priors(parts, work, lead, lane)
    # Each turn leaves its side's cheapest logical cycle: first the other side's, then the lead's.
    logical = _descend_given_other(parts, work, 1 - lead), _descend_given_other(parts, work, lead)
    # The solution itself, and then with each of those cycles.
    for changed_turn in range(-1, 2):
        cycle, cost = logical[max(changed_turn, 0)]
        if changed_turn >= 0 and (cycle < 0 or cost > _COSTLIEST_PROPOSED_CYCLE):
            continue
        size = _ZERO
        for turn in range(2):
            added = cycle if turn == changed_turn else NO_CYCLE
            size = write_solution(bases[lead if turn else 1 - lead], added, work.proposal, size)
        if changed_turn < 0:
            wave.member_labels[shot, member] = ZERO
            for part in work.proposal[:size]:
                wave.member_labels[shot, member] ^= parts.labels[part]
            if not member:
                wave.conflicts[shot] = _largest_conflict(parts, work, lane, size)
        propose(parts, work.merger, best, shot, work.proposal[:size])


@kernel
def run_wave(
    parts: Parts,
    work: Workspace,
    best: BestByClass,
    wave: Wave,
    syndromes: Array,
    entries: Array,
    sizes: Array,
) -> None:
    """Run each of a wave's members on each of its shots, and write those shots' answers so far.

    Args:
        syndromes: uint8 (shots, checks).
        entries, sizes: int32 (shots, most parts) and int64 (shots,), written as for `Answers`.
    """
    beliefs, members = work.beliefs, len(wave.settings)
    for start in range(0, len(wave.shots) * members, LANES):
        lanes = min(LANES, len(wave.shots) * members - start)
        for lane in range(lanes):
            place, member = divmod(start + lane, members)
            load_lane(beliefs, lane, syndromes[wave.shots[place]], wave.settings[member])
        propagate(parts, beliefs, wave.iterations)
        if wave.may_accept and not wave.first_member:
            measure_reliability(parts, beliefs)
        for lane in range(lanes):
            run_member(parts, work, best, wave, start + lane, lane)
    for shot in wave.shots:
        sizes[shot] = write_answer(parts, work.merger, best, shot, entries[shot])
