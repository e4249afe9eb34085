"""The long search: sixteen runs of belief propagation on one shot, until its answer is plausible.

It serves a whole model and a region alike, and goes in *legs*. Each leg renews the working set,
draws new noise for the priors, iterates, and turns one lane's beliefs into a solution. Messages
carry over between legs, as in Müller et al., "Improved belief propagation is sufficient for
real-time decoding of quantum memory", but for lanes that are due to restart.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array, helper, kernel, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.belief_propagation import HALF_SCALING, JITTER, NOISE, SEED, iterate
from homqec.decoders.ensemble.best_by_class import (
    BestByClass,
    copy_shot,
    lightest_slot,
    margin_of,
    write_answer,
)
from homqec.decoders.ensemble.members import (
    Wave,
    Workspace,
    has_few_parts,
    run_member,
    usual_scaling,
)
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, TYPICAL_COST, Parts
from homqec.decoders.ensemble.plausibility import (
    Agreement,
    check_hard_decisions,
    doubt,
    negative_lanes,
)
from homqec.decoders.ensemble.working_set import WorkingSet, renew, renumber, start_afresh
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import LANES


class _Tuning(NamedTuple):
    iterations: int  # In a leg.
    largest_scaling: float  # Times the usual one, which is the least.
    restarting_lanes: int
    restart_period: int  # In legs.
    most_legs: int
    hopeful_steps: int  # Of doubt. Beyond them, the most legs fall as the square of the doubt.


# All below were chosen by trial; see benchmarks/heavy.py. Legs are at an effort of 1.
_MOST_IF_HOPELESS = 32
_TUNING = _Tuning(6, 2.0, LANES // 2, 4, most_legs=1024, hopeful_steps=16)
# With few parts, as without circuit noise, beliefs soon settle on a heavy solution and stay there.
_TUNING_IF_FEW_PARTS = _Tuning(12, 1.6, LANES, 2, most_legs=512, hopeful_steps=28)
_NOISE, _NOISE_IF_RESTARTING = 0.25, 0.45
_LARGEST_MESSAGE = TYPICAL_COST  # Stands for the parts outside the working set.
# From this leg on, each lane is forced to one part that so many lanes believe present.
_FIRST_FORCED_LEG, _FEWEST_BELIEVING, _MOST_BELIEVING, _FORCE = 3, 4, 10, 6 * TYPICAL_COST
# Each step of doubt doubles the legs, and so many steps are implausible. A step is about one part.
_DOUBT_STEP, _IMPLAUSIBLE_STEPS = 3 * TYPICAL_COST // 4, 7
# An answer without a quorum must last this many times as long as it took to find. One counts as
# new if it has another class, or is so much lighter.
_PATIENCE, _NEW_ANSWER = 8, 6 * STEPS_PER_NAT
# A competitor within this margin calls for so many legs, and in the first ones for more solutions.
_NEAR_MARGIN, _LEGS_IF_NEAR, _SOLUTIONS_IF_NEAR, _FIRST_LEGS = 12 * STEPS_PER_NAT, 6, 4, 16

_SHOT = signed(0)  # The search has one shot at a time.


def leg_iterations(parts: Parts) -> int:
    return (_TUNING_IF_FEW_PARTS if has_few_parts(parts) else _TUNING).iterations


@dataclass(frozen=True, eq=False)
class LongSearch(Record):
    work: Workspace
    working: WorkingSet
    agreement: Agreement
    best: BestByClass
    wave: Wave  # Has a member for each side to go first.
    restarts: Array  # int16 (restart period, LANES): whether a lane restarts at such a leg
    contested: Array  # int32 (parts,): those that the lanes are divided on
    most_legs: int
    hopeful_steps: int
    effort: float

    @staticmethod
    def of(model: Parts, room: Parts, work: Workspace, effort: float) -> "LongSearch":
        """For `model`, or regions of it. `room` has arrays as large as any that will be searched.

        `work` fits those, has `leg_iterations`, and becomes the search's own.
        """
        tuning, lanes = _TUNING_IF_FEW_PARTS if has_few_parts(model) else _TUNING, np.arange(LANES)
        is_restarting, period = lanes < tuning.restarting_lanes, tuning.restart_period
        factors = np.linspace(1, tuning.largest_scaling, LANES)[7 * lanes % LANES]
        settings = work.beliefs.settings
        settings[HALF_SCALING] = 32767 * np.minimum(usual_scaling(model) * factors, 1)
        settings[NOISE] = 65536 * np.where(is_restarting, _NOISE_IF_RESTARTING, _NOISE)
        settings[JITTER] = lanes % 4 * TYPICAL_COST // 10
        work.beliefs.largest[:] = _LARGEST_MESSAGE
        checks = len(room.check_starts) - 1
        beliefs = replace(work.beliefs, duals=v.aligned((checks, LANES), np.int16))
        restarts = v.aligned((period, LANES), np.int16)
        restarts[-lanes % period, lanes] = is_restarting
        wave = Wave(
            shots=np.array([_SHOT]),
            settings=np.zeros((2, len(settings)), dtype=np.int16),
            first_member=1,
            iterations=tuning.iterations,
            may_accept=False,
            both_sides=True,
            member_labels=np.zeros((1, 3), dtype=np.uint64),
            conflicts=np.zeros(1, dtype=np.int64),
        )
        return LongSearch(
            replace(work, beliefs=beliefs),
            WorkingSet.of(room),
            Agreement.of(checks, len(room.weights)),
            BestByClass.empty(1, len(work.proposal)),
            wave,
            restarts,
            np.zeros(len(room.weights), dtype=np.int32),
            tuning.most_legs,
            tuning.hopeful_steps,
            float(effort),
        )


@helper
def _draw(leg: int, index: int) -> int:
    """15 random bits that depend on the arguments alone."""
    mixed = (leg * 0x9E3779B1 + index * 0x85EBCA6B + 1) & 0x7FFFFFFF
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0x7FFFFFFF
    return (mixed ^ mixed >> 12) * 0x297A2D39 >> 16 & 0x7FFF


@helper
def _force_contested(search: LongSearch, leg: int) -> None:
    """Bias each lane, for this leg, towards one part that the lanes are divided on."""
    beliefs, count = search.work.beliefs, 0
    for part in range(search.working.parts.part_bounds[2]):
        if _FEWEST_BELIEVING <= negative_lanes(v.load(beliefs.averages, part)) <= _MOST_BELIEVING:
            search.contested[count], count = part, count + 1
    for lane in range(LANES if count else 0):
        part = search.contested[_draw(leg, LANES + lane) % count]
        beliefs.posteriors[part, lane] = max(beliefs.posteriors[part, lane], -(1 << 14)) - _FORCE


@helper
def _run_leg(parts: Parts, search: LongSearch, leg: int) -> tuple[int, int]:
    """Returns the steps of doubt in the answer: by a quorum of the lanes, and by one."""
    work, working, best, agreement = search.work, search.working, search.best, search.agreement
    beliefs, inner, period = work.beliefs, working.parts, len(search.restarts)
    for lane in range(LANES):
        beliefs.settings[SEED, lane] = _draw(leg, lane) | 1
    restarting = v.load(search.restarts, leg % period) if leg >= period else v.splat(0)
    renew(parts, beliefs, working, best, restarting)
    if leg >= _FIRST_FORCED_LEG:
        _force_contested(search, leg)
    iterate(inner, beliefs, search.wave.iterations)
    closest = check_hard_decisions(inner, beliefs, agreement)

    renumber(best, working.inner_parts)
    is_near = leg < _FIRST_LEGS and margin_of(best, _SHOT) < _NEAR_MARGIN
    for turn in range(_SOLUTIONS_IF_NEAR if is_near else 1):
        # The closest lane may be stuck on a known solution, so half of the legs take any.
        lane = _draw(leg, 2 * LANES + turn) % LANES if turn or leg % 2 else closest
        run_member(inner, work, best, search.wave, (leg // 2 + turn) % 2, lane)
    slot = lightest_slot(best, _SHOT)
    answer = best.solutions[_SHOT, slot, : best.sizes[_SHOT, slot]]
    by_quorum, by_one_lane = doubt(inner, beliefs, agreement, answer)
    renumber(best, working.whole_parts)
    return by_quorum // _DOUBT_STEP, by_one_lane // _DOUBT_STEP


@helper
def search_until_plausible(parts: Parts, search: LongSearch) -> bool:
    """Improve `search.best`, for the syndrome in every lane of the search's beliefs.

    Returns False if it gave up: the legs ran out on an answer that no lane had confirmed.
    """
    best, effort, slot = search.best, search.effort, lightest_slot(search.best, _SHOT)
    start_afresh(parts, search.work.beliefs, search.working)
    label, weight = best.labels[_SHOT, slot], best.weights[_SHOT, slot]
    fewest_legs, found_at, is_plausible, least_doubt = 0, 0, False, 1 << 20
    for leg in range(int(np.ceil(effort * search.most_legs))):
        by_quorum, by_one_lane = _run_leg(parts, search, leg)
        slot, done = lightest_slot(best, _SHOT), leg + 1
        if best.labels[_SHOT, slot] != label:
            fewest_legs = done + 1 + leg // 4
        if best.labels[_SHOT, slot] != label or best.weights[_SHOT, slot] < weight - _NEW_ANSWER:
            found_at, is_plausible = done, False
        label, weight = best.labels[_SHOT, slot], best.weights[_SHOT, slot]
        is_plausible |= by_one_lane < _IMPLAUSIBLE_STEPS - 1  # Of many legs, one may be lucky.
        if by_quorum < _IMPLAUSIBLE_STEPS:
            is_plausible = True
            for_competitor = _LEGS_IF_NEAR if margin_of(best, _SHOT) < _NEAR_MARGIN else 0
            if done >= max(fewest_legs, effort * max(1 << by_quorum, for_competitor)):
                break
        if is_plausible and done > effort * _PATIENCE * (found_at + 2):
            break
        # Above the threshold nearly every shot is hopeless, and would take all the legs.
        least_doubt = max(min(least_doubt, by_one_lane), 1)
        hopeful_legs = search.most_legs * search.hopeful_steps**2 // least_doubt**2
        if done >= effort * max(hopeful_legs, _MOST_IF_HOPELESS):
            break
    return is_plausible


@kernel
def search_shots(
    parts: Parts,
    search: LongSearch,
    best: BestByClass,
    shots: Array,
    syndromes: Array,
    entries: Array,
    sizes: Array,
    gave_up: Array,
) -> None:
    """Search on from `best` for each of `shots`, which are rows of it and of the other arrays.

    Args:
        syndromes: uint8 (rows, checks).
        entries, sizes, gave_up: int32 (rows, most parts), int64 (rows,) and bool (rows,), written
            as for `Answers`.
    """
    for shot in shots:
        for check in range(syndromes.shape[1]):
            fired = v.splat(-np.int16(syndromes[shot, check]))
            v.store(search.work.beliefs.syndrome, check, fired)
        copy_shot(best, shot, search.best, _SHOT)
        gave_up[shot] = not search_until_plausible(parts, search)
        copy_shot(search.best, _SHOT, best, shot)
        sizes[shot] = write_answer(parts, search.work.merger, best, shot, entries[shot])
