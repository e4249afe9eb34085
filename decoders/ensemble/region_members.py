"""The ensemble's members on one region of a large model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from homqec.core.jit import Array, helper, signed
from homqec.core.records import Record
from homqec.decoders.elimination.clusters import Guess
from homqec.decoders.ensemble import propagation
from homqec.decoders.ensemble.breeding import Breeding
from homqec.decoders.ensemble.members import Wave, Workspace, member_settings, search
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts
from homqec.decoders.ensemble.propagation import Beliefs, propagate
from homqec.decoders.ensemble.regions import Region
from homqec.decoders.ensemble.shortlists import CLASSES, EMPTY, Shortlists, lightest, offer
from homqec.decoders.ensemble.tableau import Tableau
from homqec.decoders.simd.int16 import LANES

_NEAR = 8 * STEPS_PER_NAT  # Another class that is heavier by less is a rival.
# Members, at an effort of 1.
_WITH_RIVAL, _MOST_FOR_DISSENT, _AFTER_NEW_CLASS, _MOST_MEMBERS = 16, 32, 6, 64
# Regions are cut where the usual beliefs failed, and stronger messages find more there.
_STRONGER, _NOISE = 1.2, 0.15


@dataclass(frozen=True, eq=False)
class RegionWork(Record):
    """A region, with what members need to work on it."""

    region: Region
    works: tuple[Workspace, ...]  # For each size of region, in the same memory.
    shortlists: Shortlists
    plan: Wave
    effort: float
    alertness: float  # Multiplies doubts. More regions also cost, so it rises slower than effort.

    @staticmethod
    def of(
        whole: Parts, matters: Array, effort: float, sizes: Sequence[int], iterations: int
    ) -> "RegionWork":
        """`sizes` are in checks on a side."""
        size = max(sizes)
        region = Region.of(whole, matters, size)
        room = len(region.members)
        full = replace(
            region.parts,
            part_bounds=np.array([0, room, room]),
            check_bounds=np.array([0, size, 2 * size]),
        )
        work = Workspace(
            Beliefs.of(full, iterations),
            (Tableau.of(size, room), Tableau.of(size, room)),
            Breeding.of(room, 2 * size, room),
            np.zeros(room, dtype=np.int16),
            np.zeros(room, dtype=np.int32),
        )
        settings = member_settings(whole, 1 + int(np.ceil(effort * _MOST_MEMBERS)))[1:]
        scalings = settings[:, propagation.HALF_SCALING]
        scalings[:] = np.minimum(_STRONGER * scalings, 32767)
        settings[:, propagation.NOISE] = _NOISE * 65536
        zero, votes = np.zeros(1, dtype=np.int64), np.zeros((1, len(settings) + 1), np.uint64)
        unused = zero, np.zeros((1, 1), dtype=np.int32), zero
        plan = Wave(zero, settings, 1, iterations, False, False, votes, *unused)
        first, second = work.tableaus
        works = (replace(work, tableaus=(first.narrowed(n), second.narrowed(n))) for n in sizes)
        return RegionWork(
            region, tuple(works), Shortlists.empty(1, room), plan, effort, effort**0.5
        )


@helper
def _prepare(guess: Guess, near: RegionWork, iterations: int) -> int:
    """List the region's chosen parts as the candidate, and make what they fire its syndrome."""
    own, beliefs, size = near.region.parts, near.works[0].beliefs, signed(0)
    for side in range(2):
        first, count = own.check_bounds[side], own.check_bounds[side + 1] - own.check_bounds[side]
        for iteration in range(iterations):
            order = beliefs.orders[iteration]
            for place in range(count):  # A shuffle that is the same for every shot.
                other = (beliefs.salts[place + 97 * iteration] & 0x7FFF) % (place + 1)
                order[first + place], order[first + other] = order[first + other], first + place
    for check in range(own.check_bounds[2]):
        for lane in range(LANES):
            beliefs.syndrome[check, lane] = 0
    for part in range(own.part_bounds[2]):
        if guess.chosen[near.region.members[part]]:
            near.works[0].candidate[size], size = part, size + 1
            for check in own.part_checks[own.part_starts[part] : own.part_starts[part + 1]]:
                for lane in range(LANES):
                    beliefs.syndrome[check, lane] = ~beliefs.syndrome[check, lane]
    for slot in range(CLASSES):
        near.shortlists.weights[0, slot] = EMPTY
    return size


@helper
def has_rival(shortlists: Shortlists) -> bool:
    best, found = lightest(shortlists, signed(0)), False
    for slot in range(CLASSES):
        found |= slot != best and shortlists.weights[0, slot] < shortlists.weights[0, best] + _NEAR
    return found


@helper
def _for_dissent(near: RegionWork, done: int) -> int:
    """Members, by how many of those so far ended in another class than the best."""
    label, dissent = near.shortlists.labels[0, lightest(near.shortlists, signed(0))], 0
    for member in range(done):
        if near.plan.votes[0, 1 + member] != label:
            dissent += 1
    return min(2 * _MOST_FOR_DISSENT * dissent // done, _MOST_FOR_DISSENT)


@helper
def decode_region(
    guess: Guess, near: RegionWork, work: Workspace, iterations: int, fewest: int, is_small: bool
) -> None:
    """Put the best that members find in the region in place of the solution that was there.

    More than `fewest` are spent on a rival, and after a change of class. In a small region they
    also follow dissent and any gain; a large one always has both, somewhere harmless.
    """
    own, shortlists, plan, zero = near.region.parts, near.shortlists, near.plan, signed(0)
    offer(own, work.breeding, shortlists, zero, work.candidate[: _prepare(guess, near, iterations)])
    until = 0
    for member in range(len(plan.settings)):
        if member % LANES == 0:
            for lane in range(LANES):
                for row in range(len(work.beliefs.settings)):
                    turn = (member + lane) % len(plan.settings)
                    work.beliefs.settings[row, lane] = plan.settings[turn, row]
            propagate(own, work.beliefs, iterations)
        best = lightest(shortlists, zero)
        weight, label = shortlists.weights[0, best], shortlists.labels[0, best]
        search(own, work, shortlists, plan, member, member % LANES)
        best, done = lightest(shortlists, zero), member + 1
        wanted = max(fewest, _WITH_RIVAL if has_rival(shortlists) else 0)
        if is_small:
            wanted = max(wanted, _for_dissent(near, done))
            if shortlists.weights[0, best] < weight - STEPS_PER_NAT:
                until = fewest + 2 * done
        elif shortlists.labels[0, best] != label:
            until = done + _AFTER_NEW_CLASS
        if done >= max(near.effort * wanted, until):
            break
    members, best = near.region.members, lightest(shortlists, zero)
    for part in range(own.part_bounds[2]):
        guess.chosen[members[part]] = 0
    for place in range(shortlists.sizes[0, best]):
        guess.chosen[members[shortlists.solutions[0, best, place]]] = 1
