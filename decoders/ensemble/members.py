"""One member of the ensemble on one shot: from its beliefs to solutions for the shortlist."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ZERO, Array, helper, kernel, signed
from homqec.core.records import Record
from homqec.decoders.ensemble import propagation
from homqec.decoders.ensemble.breeding import Breeding
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.ensemble.propagation import Beliefs, measure_margins, propagate
from homqec.decoders.ensemble.shortlists import Shortlists, explain_lightest, offer
from homqec.decoders.ensemble.tableau import NO_LABEL, Tableau, eliminate, improve, write_solution
from homqec.decoders.simd.int16 import LANES

_DEAREST_RIVAL = 3 * TYPICAL_COST
_PLAIN_MARGIN = TYPICAL_COST // 10
SMALL_MODEL = 128  # In so few parts, loops are short and members cheap.
_NO_MOVE, _START = signed(-1), signed(0)


def member_settings(parts: Parts, count: int) -> Array:
    """Member 0 has the model's own priors. Heavy parts make short cycles, and want low scalings."""
    centre = 1.25 / np.sqrt(len(parts.check_parts) / len(parts.weights))
    low, high, member = min(0.6 * centre, 0.8), min(1.6 * centre, 1), np.arange(count)
    spread = low + (high - low) * ((0.5 + member * (5**0.5 - 1) / 2) % 1)
    settings = np.zeros((count, 4), dtype=np.int16)
    settings[:, propagation.HALF_SCALING] = 32767 * np.where(member, spread, min(centre, 1))
    settings[1:, propagation.NOISE] = 0.25 * 65536
    settings[:, propagation.SEED] = np.asarray(np.random.PCG64(2).random_raw(count)) | np.uint64(1)
    settings[:, propagation.JITTER] = member % 4 * TYPICAL_COST // 10
    # Where strong messages lead every member to one wrong answer, faint ones find the way out.
    if len(parts.weights) <= SMALL_MODEL:
        settings[1::4, propagation.HALF_SCALING] //= 3
        settings[3::4, propagation.HALF_SCALING] //= 10
        settings[3::4, propagation.JITTER] = TYPICAL_COST
    else:
        settings[7::8, propagation.HALF_SCALING] //= 3
    return settings


@dataclass(frozen=True, eq=False)
class Workspace(Record):
    beliefs: Beliefs
    tableaus: tuple[Tableau, Tableau]
    breeding: Breeding
    costs: Array  # int16 (parts,): those that a side is being improved by
    candidate: Array  # int32 (checks + 1,)

    @staticmethod
    def of(parts: Parts, iterations: int) -> "Workspace":
        count, checks = int(parts.part_bounds[2]), int(parts.check_bounds[2])
        first, second = map(Tableau.of, np.diff(parts.check_bounds), np.diff(parts.part_bounds))
        return Workspace(
            Beliefs.of(parts, iterations),
            (first, second),
            Breeding.of(count, checks, checks + 1),
            np.zeros(count, dtype=np.int16),
            np.zeros(checks + 1, dtype=np.int32),
        )


@dataclass(frozen=True, eq=False)
class Wave(Record):
    """Some members, each on the same shots."""

    shots: Array  # Rows of the syndromes and of the shortlists.
    settings: Array  # int16 (members, rows of `Beliefs.settings`)
    first: int  # The number of the first member.
    iterations: int
    trusting: bool  # Whether member 0 takes beliefs that plainly explain the syndrome as they are.
    complete: bool  # Whether it then solves a side that is not observed, too.
    votes: Array  # uint64 (shots, members), written: the label of each member's own solution
    doubts: Array  # int64 (shots,), written by member 0: as `_doubt`, or -1 if it trusted
    answers: Array  # int32 (shots, most parts), written: as `breeding.explain` does
    answer_sizes: Array


@helper
def _improve_by_priors(parts: Parts, work: Workspace, side: int, lane: int) -> None:
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        work.costs[part] = max(work.beliefs.priors[part, np.uint64(lane)], 0)
    improve(work.tableaus[side], work.costs, NO_LABEL)


@helper
def price(parts: Parts, work: Workspace, side: int, others: Array) -> None:
    """A part that completes a pair with one of the other side's is cheap."""
    costs = work.costs
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        costs[part] = parts.costs[part]
    for part in others:
        for pair in range(parts.pair_starts[part], parts.pair_starts[part + 1]):
            other = parts.pair_others[pair]
            costs[other] = min(costs[other], max(parts.pair_costs[pair] - parts.costs[part], 1))


@helper
def _improve_given_other(parts: Parts, work: Workspace, side: int) -> tuple[int, int]:
    size = write_solution(work.tableaus[1 - side], _NO_MOVE, work.candidate, _START)
    price(parts, work, side, work.candidate[:size])
    return improve(work.tableaus[side], work.costs, NO_LABEL)


@helper
def _believed(parts: Parts, work: Workspace, lane: int, complete: bool) -> int:
    """Make the beliefs' own solution the candidate, and give its size; -1 if it is not plain."""
    beliefs, size = work.beliefs, _START
    for side in range(2):
        if parts.observed[side]:
            if beliefs.margins[side, lane] < _PLAIN_MARGIN:
                return -1
            end = size + len(work.tableaus[side].pivots)
            for part in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
                if beliefs.averages[np.uint64(part), np.uint64(lane)] < 0:
                    if size == end:
                        return -1
                    work.candidate[size], size = part, size + 1
        elif complete:
            eliminate(parts, beliefs, work.tableaus[side], side, lane, _START)
            _improve_by_priors(parts, work, side, lane)
            size = write_solution(work.tableaus[side], _NO_MOVE, work.candidate, size)
    return size


@helper
def _doubt(parts: Parts, work: Workspace, lane: int, size: int) -> int:
    """How strongly the beliefs on the observed sides disagree with the candidate. Spoils them."""
    averages, doubt = work.beliefs.averages, 0
    for part in work.candidate[:size]:
        averages[part, lane] = ~averages[part, lane]
    for side in range(2):
        if parts.observed[side]:
            for part in range(parts.part_bounds[side], parts.part_bounds[side + 1]):
                doubt = max(doubt, -signed(averages[np.uint64(part), np.uint64(lane)]))
    return doubt


@helper
def search(
    parts: Parts, work: Workspace, shortlists: Shortlists, plan: Wave, job: int, lane: int
) -> None:
    place, column = divmod(job, len(plan.settings))
    shot, member, tableaus = plan.shots[place], plan.first + column, work.tableaus
    size = _believed(parts, work, lane, plan.complete) if plan.trusting and not member else -1
    if size >= 0:
        offer(parts, work.breeding, shortlists, shot, work.candidate[:size])
        plan.doubts[shot] = -1
        return

    for side in range(2):
        eliminate(parts, work.beliefs, tableaus[side], side, lane, _START)
    lead = 1 - member % 2
    _improve_by_priors(parts, work, lead, lane)
    rivals = _improve_given_other(parts, work, 1 - lead), _improve_given_other(parts, work, lead)
    # The solution itself, then each side's nearest one in another class.
    for changed in range(-1, 2):
        move, cost = rivals[max(changed, 0)]
        if changed >= 0 and (move < 0 or cost > _DEAREST_RIVAL):
            continue
        size = _START
        for turn in range(2):
            own = move if turn == changed else _NO_MOVE
            size = write_solution(tableaus[lead if turn else 1 - lead], own, work.candidate, size)
        if changed < 0:
            plan.votes[shot, member] = ZERO
            for part in work.candidate[:size]:
                plan.votes[shot, member] ^= parts.labels[part]
            if not member:
                plan.doubts[shot] = _doubt(parts, work, lane, size)
        offer(parts, work.breeding, shortlists, shot, work.candidate[:size])


@kernel
def run_wave(
    parts: Parts, work: Workspace, shortlists: Shortlists, plan: Wave, syndromes: Array
) -> None:
    """`syndromes` is uint8 of shape (shots, checks)."""
    beliefs, members = work.beliefs, len(plan.settings)
    for start in range(0, len(plan.shots) * members, LANES):
        lanes = min(LANES, len(plan.shots) * members - start)
        for lane in range(lanes):
            place, member = divmod(start + lane, members)
            for check in range(syndromes.shape[1]):
                beliefs.syndrome[check, lane] = -np.int16(syndromes[plan.shots[place], check])
            for row in range(len(beliefs.settings)):
                beliefs.settings[row, lane] = plan.settings[member, row]
        propagate(parts, beliefs, plan.iterations)
        if plan.trusting and not plan.first:
            measure_margins(parts, beliefs)
        for lane in range(lanes):
            search(parts, work, shortlists, plan, start + lane, lane)
    for shot in plan.shots:
        answer = plan.answers[shot]
        plan.answer_sizes[shot] = explain_lightest(parts, work.breeding, shortlists, shot, answer)
