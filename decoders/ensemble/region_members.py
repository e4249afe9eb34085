"""The ensemble's members on one region of a large model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from homqec.core.jit import Array, helper, signed
from homqec.core.records import Record
from homqec.decoders.elimination.clusters import Guess
from homqec.decoders.ensemble.belief_propagation import HALF_SCALING, NOISE, Beliefs, propagate
from homqec.decoders.ensemble.best_by_class import (
    CLASSES,
    EMPTY,
    BestByClass,
    lightest_slot,
    margin_of,
    propose,
)
from homqec.decoders.ensemble.members import Wave, Workspace, member_settings, run_member
from homqec.decoders.ensemble.merging import Merger
from homqec.decoders.ensemble.ordered_statistics import Basis
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts
from homqec.decoders.ensemble.regions import Region
from homqec.decoders.simd.int16 import LANES

# These were chosen by trial; see benchmarks/clusters.py.
_NEAR_MARGIN = 8 * STEPS_PER_NAT
# Members at an effort of 1: for a near competitor, at most for dissent, after the answer changes
# its class, and at most in all.
_FOR_COMPETITOR, _MOST_FOR_DISSENT, _AFTER_NEW_CLASS, _MOST_MEMBERS = 16, 32, 6, 64
# Regions are cut where the usual beliefs failed, and stronger messages find more there.
_SCALING_FACTOR, _NOISE = 1.2, 0.15

_SHOT = signed(0)  # A region is decoded for one shot at a time.


def workspace_for(region: Region, iterations: int) -> Workspace:
    """With room for the largest region."""
    room, size = len(region.whole_parts), region.whole_checks.shape[1]
    largest = replace(
        region.parts,
        part_bounds=np.array([0, room, room]),
        check_bounds=np.array([0, size, 2 * size]),
    )
    return Workspace(
        Beliefs.of(largest, iterations),
        (Basis.of(size, room), Basis.of(size, room)),
        Merger.of(room, 2 * size, room),
        np.zeros(room, dtype=np.int16),
        np.zeros(room, dtype=np.int32),
    )


@dataclass(frozen=True, eq=False)
class RegionWork(Record):
    """A region, with what members need to work on it."""

    region: Region
    workspaces: tuple[Workspace, ...]  # For each size of region, in the same memory.
    best: BestByClass
    wave: Wave  # Every member that a region may get. They are numbered from 1.
    effort: float
    # Multiplies a conflict before it is held to a threshold. It is the root of the effort, since
    # effort also makes each region dearer.
    sensitivity: float

    @staticmethod
    def of(
        whole: Parts, eligible: Array, effort: float, sizes: Sequence[int], iterations: int
    ) -> "RegionWork":
        """`sizes` are in checks on a side."""
        size = max(sizes)
        region = Region.of(whole, eligible, size)
        work = workspace_for(region, iterations)
        first, second = work.bases
        settings = member_settings(whole, 1 + int(np.ceil(effort * _MOST_MEMBERS)))[1:]
        settings[:, HALF_SCALING] = np.minimum(_SCALING_FACTOR * settings[:, HALF_SCALING], 32767)
        settings[:, NOISE] = _NOISE * 65536
        wave = Wave(
            shots=np.array([_SHOT]),
            settings=settings,
            first_member=1,
            iterations=iterations,
            may_accept=False,
            both_sides=False,
            member_labels=np.zeros((1, len(settings) + 1), dtype=np.uint64),
            conflicts=np.zeros(1, dtype=np.int64),
        )
        workspaces = (replace(work, bases=(first.narrowed(n), second.narrowed(n))) for n in sizes)
        best = BestByClass.empty(1, len(work.proposal))
        return RegionWork(region, tuple(workspaces), best, wave, effort, effort**0.5)


@helper
def load_region(
    guess: Guess, region: Region, work: Workspace, best: BestByClass, iterations: int
) -> None:
    """Make the region's chosen parts its one known solution, and what they fire its syndrome."""
    inner, size = region.parts, signed(0)
    beliefs = work.beliefs
    for side in range(2):
        first = inner.check_bounds[side]
        for iteration in range(iterations):
            order = beliefs.orders[iteration]
            # A Fisher-Yates shuffle of the checks, which is the same for every shot.
            for place in range(inner.check_bounds[side + 1] - first):
                other = (beliefs.salts[place + 97 * iteration] & 0x7FFF) % (place + 1)
                order[first + place], order[first + other] = order[first + other], first + place
    for check in range(inner.check_bounds[2]):
        for lane in range(LANES):
            beliefs.syndrome[check, lane] = 0
    for part in range(inner.part_bounds[2]):
        if guess.chosen[region.whole_parts[part]]:
            work.proposal[size], size = part, size + 1
            for check in inner.part_checks[inner.part_starts[part] : inner.part_starts[part + 1]]:
                for lane in range(LANES):
                    beliefs.syndrome[check, lane] = ~beliefs.syndrome[check, lane]
    for slot in range(CLASSES):
        best.weights[_SHOT, slot] = EMPTY
    propose(inner, work.merger, best, _SHOT, work.proposal[:size])


@helper
def adopt_lightest(guess: Guess, region: Region, best: BestByClass) -> None:
    """Put the region's lightest solution in place of the large model's there."""
    whole_parts, slot = region.whole_parts, lightest_slot(best, _SHOT)
    for part in range(region.parts.part_bounds[2]):
        guess.chosen[whole_parts[part]] = 0
    for place in range(best.sizes[_SHOT, slot]):
        guess.chosen[whole_parts[best.solutions[_SHOT, slot, place]]] = 1


@helper
def has_near_competitor(best: BestByClass) -> bool:
    return margin_of(best, _SHOT) < _NEAR_MARGIN


@helper
def _members_for_dissent(local: RegionWork, done: int) -> int:
    """In proportion to those so far that ended outside the best class, and most if half did."""
    label, dissenting = local.best.labels[_SHOT, lightest_slot(local.best, _SHOT)], 0
    for member in range(done):
        if local.wave.member_labels[_SHOT, 1 + member] != label:
            dissenting += 1
    return min(2 * _MOST_FOR_DISSENT * dissenting // done, _MOST_FOR_DISSENT)


@helper
def decode_region(
    guess: Guess, local: RegionWork, work: Workspace, iterations: int, fewest: int, is_small: bool
) -> None:
    """Replace the solution within the region by the best that members find, starting from it.

    More than `fewest` members are spent on a near competitor. A small region also gets more for
    dissent and after any improvement. A large one always has both, somewhere harmless, and gets
    more only after a change of class.
    """
    inner, best, wave = local.region.parts, local.best, local.wave
    load_region(guess, local.region, work, best, iterations)
    at_least = 0
    for member in range(len(wave.settings)):
        if member % LANES == 0:
            for lane in range(LANES):
                for row in range(len(work.beliefs.settings)):
                    turn = (member + lane) % len(wave.settings)
                    work.beliefs.settings[row, lane] = wave.settings[turn, row]
            propagate(inner, work.beliefs, iterations)
        slot = lightest_slot(best, _SHOT)
        weight_before, label_before = best.weights[_SHOT, slot], best.labels[_SHOT, slot]
        run_member(inner, work, best, wave, member, member % LANES)
        slot, done = lightest_slot(best, _SHOT), member + 1
        wanted = max(fewest, _FOR_COMPETITOR if has_near_competitor(best) else 0)
        if is_small:
            wanted = max(wanted, _members_for_dissent(local, done))
            if best.weights[_SHOT, slot] < weight_before - STEPS_PER_NAT:
                at_least = fewest + 2 * done
        elif best.labels[_SHOT, slot] != label_before:
            at_least = done + _AFTER_NEW_CLASS
        if done >= max(local.effort * wanted, at_least):
            break
    adopt_lightest(guess, local.region, best)
