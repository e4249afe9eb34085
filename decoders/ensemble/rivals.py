"""Members that look for the lightest solutions outside the class of a shot's answer.

Their beliefs are biased against the answer's parts, which brings other solutions into the basis of
the ordered statistics. There the class is changed by force, and the result improved and bred.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ZERO, Array, helper, kernel, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.members import Workspace, member_settings, price
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts
from homqec.decoders.ensemble.propagation import clear, iterate
from homqec.decoders.ensemble.shortlists import EMPTY, Shortlists, offer
from homqec.decoders.ensemble.tableau import NO_LABEL, eliminate, improve, leave, write_solution
from homqec.decoders.simd.int16 import LANES

# Waves, at an effort of 1: the margin in nats below which a shot takes part, and the members.
_WAVES = (np.inf, 1), (18, 2), (12, 4), (8, 6)
_BIASES = np.array([128, 80, 176, 48], dtype=np.int16)  # By member, in 256ths of a part's cost.
_ITERATIONS, _EXITS = 5, signed(6)
_NO_MOVE, _START = signed(-1), signed(0)


@dataclass(frozen=True, eq=False)
class Contest(Record):
    """Some members, each against the answers of the same shots."""

    shots: Array  # Rows of the syndromes and of the shortlists.
    answers: Array  # int32 (shots, most parts), by place in `shots`
    sizes: Array
    settings: Array  # int16 (members, rows of `Beliefs.settings`)
    biases: Array


@helper
def _side_of(parts: Parts, part: int) -> int:
    return signed(part >= parts.part_bounds[1])


@helper
def _challenge(parts: Parts, work: Workspace, answer: Array, side: int) -> int:
    """Make the candidate a solution whose class differs on this side, and return its size."""
    own, other, candidate = work.tableaus[side], work.tableaus[1 - side], work.candidate
    label, size = ZERO, _START
    for part in answer:
        if _side_of(parts, signed(part)) == side:
            label ^= parts.labels[part]
        else:
            candidate[size], size = part, size + 1
    price(parts, work, side, candidate[:size])
    size = write_solution(own, leave(own, work.costs, label), candidate, _START)
    price(parts, work, 1 - side, candidate[:size])
    improve(other, work.costs, NO_LABEL)
    size = write_solution(other, _NO_MOVE, candidate, _START)
    price(parts, work, side, candidate[:size])
    return write_solution(own, leave(own, work.costs, label), candidate, size)


@kernel
def _run_contest(
    parts: Parts, work: Workspace, shortlists: Shortlists, plan: Contest, syndromes: Array
) -> None:
    beliefs, members = work.beliefs, len(plan.settings)
    for start in range(0, len(plan.shots) * members, LANES):
        lanes = min(LANES, len(plan.shots) * members - start)
        clear(parts, beliefs)
        for lane in range(lanes):
            place, member = divmod(start + lane, members)
            for check in range(syndromes.shape[1]):
                beliefs.syndrome[check, lane] = -np.int16(syndromes[plan.shots[place], check])
            for row in range(len(beliefs.settings)):
                beliefs.settings[row, lane] = plan.settings[member, row]
            for part in plan.answers[place, : plan.sizes[place]]:
                if parts.observed[_side_of(parts, signed(part))]:
                    beliefs.totals[part, lane] = plan.biases[member] * parts.costs[part] >> 8
        iterate(parts, beliefs, len(beliefs.orders))
        for lane in range(lanes):
            place = (start + lane) // members
            for side in range(2):
                exits = _EXITS * parts.observed[side]
                eliminate(parts, beliefs, work.tableaus[side], side, lane, exits)
            for side in range(2):
                if parts.observed[side]:
                    size = _challenge(parts, work, plan.answers[place, : plan.sizes[place]], side)
                    shot = plan.shots[place]
                    offer(parts, work.breeding, shortlists, shot, work.candidate[:size])


@kernel
def _enter(
    parts: Parts, work: Workspace, shortlists: Shortlists, starts: Array, listed: Array
) -> None:
    for shot in range(len(starts) - 1):
        offer(parts, work.breeding, shortlists, shot, listed[starts[shot] : starts[shot + 1]])


class Rivals:
    def __init__(self, parts: Parts, effort: float) -> None:
        self._parts, self._work = parts, Workspace.of(parts, _ITERATIONS)
        self._bounds = np.cumsum([1, *(int(np.ceil(effort * count)) for _, count in _WAVES)])
        self._bounds[1:] = self._bounds[1:].clip(min=2)
        self._settings = member_settings(parts, self._bounds[-1])

    def shortlists_of(self, starts: Array, listed: Array) -> Shortlists:
        """With these solutions, as compressed rows of parts."""
        shortlists = Shortlists.empty(len(starts) - 1, len(self._work.candidate))
        _enter(self._parts, self._work, shortlists, starts.astype(int), listed.astype(np.int32))
        return shortlists

    def __call__(self, syndromes: Array, shortlists: Shortlists) -> Array:
        """By how many nats each other class is heavier than the one that is now the lightest."""
        every, biases = np.arange(len(syndromes)), np.resize(_BIASES, len(self._settings))
        slots = shortlists.weights.argmin(axis=1)
        labels, weights = shortlists.labels[every, slots], shortlists.weights[every, slots]
        margins = np.full((len(every), 1), -np.inf)
        for wave, (limit, _) in enumerate(_WAVES):
            shots = np.flatnonzero(margins.min(axis=1) < limit)
            own, members = (shots, slots[shots]), slice(*self._bounds[wave : wave + 2])
            answers = shortlists.solutions[own], shortlists.sizes[own]
            plan = Contest(shots, *answers, self._settings[members], biases[members])
            _run_contest(self._parts, self._work, shortlists, plan, syndromes)
            # Lighter classes may have pushed the answer's off the list.
            is_own = (shortlists.labels == labels[:, None]) & (shortlists.weights != EMPTY)
            weights = np.minimum(weights, np.where(is_own, shortlists.weights, EMPTY).min(axis=1))
            margins = (shortlists.weights - weights[:, None]) / STEPS_PER_NAT
            margins[is_own | (shortlists.weights == EMPTY)] = np.inf
        return margins
