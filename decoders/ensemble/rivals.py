"""Members that look for the lightest solutions outside the class of a shot's answer.

Their beliefs are biased against the answer's parts, which brings other solutions into the basis of
the ordered statistics. There the class is changed by force, and the result improved and bred.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, bit, helper, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.members import Workspace, member_settings, price
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts
from homqec.decoders.ensemble.propagation import clear, iterate
from homqec.decoders.ensemble.shortlists import EMPTY, Shortlists, offer
from homqec.decoders.ensemble.tableau import (
    NO_LABEL,
    Tableau,
    eliminate,
    improve,
    leave,
    move_cost,
    write_solution,
)
from homqec.decoders.simd.int16 import LANES

# Waves, at an effort of 1: the margin in nats below which a shot takes part, and the members.
_WAVES = (np.inf, 1), (18, 2), (12, 4), (8, 6)
_BY_DOUBT = np.array([-5, 0, 5, 12])  # Added to those margins: doubted answers hide their rivals.
_BIASES = np.array([128, 80, 176, 48], dtype=np.int16)  # By member, in 256ths of a part's cost.
_ITERATIONS, _EXITS = 5, signed(6)
_NO_MOVE, _START = signed(-1), signed(0)


@dataclass(frozen=True, eq=False)
class Scratch(Record):
    is_held: Array  # By part: whether the answer has it.
    held: Array  # uint64: a bit for each pivot that it has
    through: Array  # (checks, 2): the odds of the nearest rival through a pivot, and its share


@dataclass(frozen=True, eq=False)
class Contest(Record):
    """Some members, each against the answers of the same shots."""

    shots: Array  # Rows of the syndromes and of the shortlists.
    answers: Array  # int32 (shots, most parts), by place in `shots`
    sizes: Array
    settings: Array  # int16 (members, rows of `Beliefs.settings`)
    biases: Array
    rate: float  # The log-odds that a unit of cost is worth.
    elsewhere: Array  # (shots, 2): the most that a member has seen, and that member's nearest rival
    scratch: Scratch


@helper
def _side_of(parts: Parts, part: int) -> int:
    return signed(part >= parts.part_bounds[1])


@helper
def _odds_by_place(
    own: Tableau, costs: Array, rate: float, scratch: Scratch
) -> tuple[float, float]:
    """Of the moves that change the answer's label, summed over separate places; and the greatest.

    Each part of the answer has a share of the cheapest such move that frees it.
    """
    words, held, through = len(own.open_checks), scratch.held, scratch.through
    for word in range(words):
        held[word] = ZERO
    for check in range(len(own.pivots)):
        part = own.pivots[check]
        own.changes[check] = -costs[part] if scratch.is_held[part] else costs[part]
        held[check >> 6] |= bit(check) if scratch.is_held[part] else ZERO
    for move in range(own.move_count[0]):
        if own.moves[move, words] and not scratch.is_held[own.dependents[move]]:
            odds, freed = np.exp(-rate * max(move_cost(own, costs, move), 0)), 0
            for word in range(words):
                freed += popcount(own.moves[move, word] & held[word])
            for word in range(words):
                pending = own.moves[move, word] & held[word]
                while pending:
                    check, pending = 64 * word + lowest_bit(pending), pending & pending - ONE
                    if odds > through[check, 0]:
                        through[check, 0], through[check, 1] = odds, odds / freed
    total = most = 0.0
    for check in range(len(own.pivots)):
        total, most = total + through[check, 1], max(most, through[check, 0])
        through[check, 0] = through[check, 1] = 0
    return total, most


@helper
def _price_beside(parts: Parts, work: Workspace, answer: Array, side: int) -> np.uint64:
    """Price one side given the answer on the other, and return the answer's label on this one."""
    label, size, candidate = ZERO, _START, work.candidate
    for part in answer:
        if _side_of(parts, signed(part)) == side:
            label ^= parts.labels[part]
        else:
            candidate[size], size = part, size + 1
    price(parts, work, side, candidate[:size])
    return label


@helper
def _challenge(parts: Parts, work: Workspace, label: np.uint64, side: int) -> int:
    """Make the candidate a solution with another label on this side, and return its size."""
    own, other, candidate = work.tableaus[side], work.tableaus[1 - side], work.candidate
    size = write_solution(own, leave(own, work.costs, label), candidate, _START)
    price(parts, work, 1 - side, candidate[:size])
    improve(other, work.costs, NO_LABEL)
    size = write_solution(other, _NO_MOVE, candidate, _START)
    price(parts, work, side, candidate[:size])
    return write_solution(own, leave(own, work.costs, label), candidate, size)


@helper
def _search(
    parts: Parts, work: Workspace, shortlists: Shortlists, plan: Contest, place: int, lane: int
) -> None:
    shot, answer = plan.shots[place], plan.answers[place, : plan.sizes[place]]
    total = most = 0.0
    for side in range(2):
        exits = _EXITS * parts.observed[side]
        eliminate(parts, work.beliefs, work.tableaus[side], side, lane, exits)
    for part in answer:
        plan.scratch.is_held[part] = True
    for side in range(2):
        if parts.observed[side]:
            label = _price_beside(parts, work, answer, side)
            size = _challenge(parts, work, label, side)
            offer(parts, work.breeding, shortlists, shot, work.candidate[:size])
            _price_beside(parts, work, answer, side)
            improve(work.tableaus[side], work.costs, NO_LABEL)
            odds, nearest = _odds_by_place(work.tableaus[side], work.costs, plan.rate, plan.scratch)
            total, most = total + odds, max(most, nearest)
    for part in answer:
        plan.scratch.is_held[part] = False
    if total - most > plan.elsewhere[shot, 0]:
        plan.elsewhere[shot, 0], plan.elsewhere[shot, 1] = total - most, most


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
            _search(parts, work, shortlists, plan, (start + lane) // members, lane)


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
        checks = int(parts.check_bounds[2])
        is_held, held = np.zeros(len(parts.weights), bool), np.zeros(checks // 64 + 1, np.uint64)
        self._scratch = Scratch(is_held, held, np.zeros((checks, 2)))

    def shortlists_of(self, starts: Array, listed: Array) -> Shortlists:
        """With these solutions, as compressed rows of parts."""
        shortlists = Shortlists.empty(len(starts) - 1, len(self._work.candidate))
        _enter(self._parts, self._work, shortlists, starts.astype(int), listed.astype(np.int32))
        return shortlists

    def __call__(
        self, syndromes: Array, shortlists: Shortlists, doubts: Array, slope: float
    ) -> tuple[Array, Array]:
        """By how many nats each other class is heavier than the one that is now the lightest, and
        the odds of rivals elsewhere.
        """
        elsewhere, parts = np.zeros((len(syndromes), 2)), self._parts
        rate = slope * float(np.median(parts.weights / parts.costs.clip(1))) / STEPS_PER_NAT
        every, biases = np.arange(len(syndromes)), np.resize(_BIASES, len(self._settings))
        slots = shortlists.weights.argmin(axis=1)
        labels, weights = shortlists.labels[every, slots], shortlists.weights[every, slots]
        margins = np.full((len(every), 1), -np.inf)
        for wave, (limit, _) in enumerate(_WAVES):
            shots = np.flatnonzero(margins.min(axis=1) < limit + _BY_DOUBT[doubts])
            own, members = (shots, slots[shots]), slice(*self._bounds[wave : wave + 2])
            answers = shortlists.solutions[own], shortlists.sizes[own]
            chosen = self._settings[members], biases[members]
            plan = Contest(shots, *answers, *chosen, rate, elsewhere, self._scratch)
            _run_contest(self._parts, self._work, shortlists, plan, syndromes)
            # Lighter classes may have pushed the answer's off the list.
            is_own = (shortlists.labels == labels[:, None]) & (shortlists.weights != EMPTY)
            weights = np.minimum(weights, np.where(is_own, shortlists.weights, EMPTY).min(axis=1))
            margins = (shortlists.weights - weights[:, None]) / STEPS_PER_NAT
            margins[is_own | (shortlists.weights == EMPTY)] = np.inf
        # Costs on one side are rougher than weights, and may overrate all of a member's rivals.
        odds, most = elsewhere.T
        nearest = np.exp(-slope * margins.min(axis=1).clip(0))
        return margins, odds * np.minimum(nearest / most.clip(1e-300), 1)
