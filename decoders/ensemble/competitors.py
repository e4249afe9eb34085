"""Members that look for the lightest solutions outside the class of a shot's answer.

Their beliefs are biased against the answer's parts, which brings other solutions into the basis of
the ordered statistics. There a logical cycle is added by force, and the result is improved and
proposed like any other.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from homqec.algebra import gf2
from homqec.core.jit import ONE, ZERO, Array, bit, helper, kernel, lowest_bit, popcount, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.belief_propagation import clear, iterate, load_lane
from homqec.decoders.ensemble.best_by_class import EMPTY, BestByClass, propose
from homqec.decoders.ensemble.members import Workspace, condition_costs, member_settings
from homqec.decoders.ensemble.ordered_statistics import (
    NO_CYCLE,
    NO_LABEL,
    Basis,
    cycle_cost,
    descend,
    eliminate,
    leave_class,
    write_solution,
)
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, Parts
from homqec.decoders.simd.int16 import LANES

# These were chosen by trial; see benchmarks/gaps.py.
# Each wave: the margin in nats below which a shot takes part, and its members at an effort of 1.
_WAVES = (np.inf, 1), (18, 2), (12, 4), (8, 6)
# Added to those margins by the shot's level of conflict, since a hard shot hides its competitors.
_REACH_BY_CONFLICT = np.array([-5, 0, 5, 12])
_BIASES = np.array([128, 80, 176, 48], dtype=np.int16)  # By member, in 256ths of a part's cost.
_ITERATIONS, _LOGICAL_CYCLES = 5, 6
_MOST_QUIET_CYCLES = 4096  # Only bounds the time.

_ZERO = signed(0)  # A literal would make Numba compile a function anew.


@dataclass(frozen=True, eq=False)
class Scratch(Record):
    """All zero between members, but for `answer_pivots`."""

    in_answer: Array  # bool (parts,)
    answer_pivots: Array  # uint64 (check words,): a bit for each pivot that is in the answer
    odds_through: Array  # float64 (checks,): of the cheapest logical cycle through such a pivot
    shares: Array  # float64 (checks,): those odds, over that cycle's pivots in the answer


@dataclass(frozen=True, eq=False)
class BiasedWave(Record):
    """Some members, each to be run against the answers of the same shots."""

    shots: Array  # int64: rows of the syndromes, of `BestByClass` and of the two arrays of odds
    answers: Array  # int32 (len(shots), most parts)
    sizes: Array  # int64 (len(shots),)
    settings: Array  # int16 (members, rows of `Beliefs.settings`)
    biases: Array  # int16 (members,)
    logical_cycles: int  # How many elimination must find on an observed side.
    log_odds_per_cost: float
    # Written, from the member that saw the most: the odds of the cycles through the answer but for
    # the nearest, and those of the nearest. Both are float64 (shots,).
    further_odds: Array
    nearest_odds: Array
    scratch: Scratch


@helper
def _side_of(parts: Parts, part: int) -> int:
    return signed(part >= parts.part_bounds[1])


@helper
def _odds_of_cycles(
    basis: Basis, costs: Array, log_odds_per_cost: float, scratch: Scratch
) -> tuple[float, float]:
    """The summed odds of the logical cycles in separate places of the answer, and the largest.

    Each pivot in the answer has an equal share of the cheapest logical cycle through it, so that a
    cycle counts at most once, and its near copies not at all.
    """
    words, answer_pivots = len(basis.open_checks), scratch.answer_pivots
    for word in range(words):
        answer_pivots[word] = ZERO
    for check in range(len(basis.pivots)):
        part = basis.pivots[check]
        basis.toggle_costs[check] = -costs[part] if scratch.in_answer[part] else costs[part]
        answer_pivots[check >> 6] |= bit(check) if scratch.in_answer[part] else ZERO
    for cycle in range(basis.cycle_count[0]):
        if basis.cycles[cycle, words] and not scratch.in_answer[basis.cycle_parts[cycle]]:
            odds, overlap = np.exp(-log_odds_per_cost * max(cycle_cost(basis, costs, cycle), 0)), 0
            for word in range(words):
                overlap += popcount(basis.cycles[cycle, word] & answer_pivots[word])
            for word in range(words):
                pending = basis.cycles[cycle, word] & answer_pivots[word]
                while pending:
                    check, pending = 64 * word + lowest_bit(pending), pending & pending - ONE
                    if odds > scratch.odds_through[check]:
                        scratch.odds_through[check], scratch.shares[check] = odds, odds / overlap
    total = largest = 0.0
    for check in range(len(basis.pivots)):
        total, largest = total + scratch.shares[check], max(largest, scratch.odds_through[check])
        scratch.odds_through[check] = scratch.shares[check] = 0
    return total, largest


@helper
def _condition_on_answer(parts: Parts, work: Workspace, answer: Array, side: int) -> np.uint64:
    """Set a side's costs, given the answer on the other. Returns the answer's label on this one."""
    label, size, others = ZERO, _ZERO, work.proposal
    for part in answer:
        if _side_of(parts, signed(part)) == side:
            label ^= parts.labels[part]
        else:
            others[size], size = part, size + 1
    condition_costs(parts, work, side, others[:size])
    return label


@helper
def _solve_outside_class(parts: Parts, work: Workspace, label: np.uint64, side: int) -> int:
    """Make the proposal a solution with another label on this side. Returns its size.

    This side leaves the class, the other is improved given that, and then this one again.
    """
    basis, other, proposal = work.bases[side], work.bases[1 - side], work.proposal
    size = write_solution(basis, leave_class(basis, work.costs, label), proposal, _ZERO)
    condition_costs(parts, work, 1 - side, proposal[:size])
    descend(other, work.costs, NO_LABEL)
    size = write_solution(other, NO_CYCLE, proposal, _ZERO)
    condition_costs(parts, work, side, proposal[:size])
    return write_solution(basis, leave_class(basis, work.costs, label), proposal, size)


@helper
def _run_biased_member(
    parts: Parts, work: Workspace, best: BestByClass, wave: BiasedWave, place: int, lane: int
) -> None:
    """Turn a lane's beliefs into a competitor on each observed side, for `wave.shots[place]`."""
    shot, answer = wave.shots[place], wave.answers[place, : wave.sizes[place]]
    total = nearest = 0.0
    for side in range(2):
        logical_cycles = wave.logical_cycles * parts.observed[side]
        eliminate(parts, work.beliefs, work.bases[side], side, lane, logical_cycles)
    for part in answer:
        wave.scratch.in_answer[part] = True
    for side in range(2):
        if parts.observed[side]:
            basis, label = work.bases[side], _condition_on_answer(parts, work, answer, side)
            size = _solve_outside_class(parts, work, label, side)
            propose(parts, work.merger, best, shot, work.proposal[:size])
            _condition_on_answer(parts, work, answer, side)
            descend(basis, work.costs, NO_LABEL)
            odds, largest = _odds_of_cycles(basis, work.costs, wave.log_odds_per_cost, wave.scratch)
            total, nearest = total + odds, max(nearest, largest)
    for part in answer:
        wave.scratch.in_answer[part] = False
    if total - nearest > wave.further_odds[shot]:
        wave.further_odds[shot], wave.nearest_odds[shot] = total - nearest, nearest


@kernel
def _run_biased_wave(
    parts: Parts, work: Workspace, best: BestByClass, wave: BiasedWave, syndromes: Array
) -> None:
    """Run each of a wave's members on each of its shots. `syndromes` is uint8 (shots, checks)."""
    beliefs, members = work.beliefs, len(wave.settings)
    for start in range(0, len(wave.shots) * members, LANES):
        lanes = min(LANES, len(wave.shots) * members - start)
        clear(parts, beliefs)
        for lane in range(lanes):
            place, member = divmod(start + lane, members)
            load_lane(beliefs, lane, syndromes[wave.shots[place]], wave.settings[member])
            for part in wave.answers[place, : wave.sizes[place]]:
                if parts.observed[_side_of(parts, signed(part))]:
                    beliefs.posteriors[part, lane] = wave.biases[member] * parts.costs[part] >> 8
        iterate(parts, beliefs, len(beliefs.orders))
        for lane in range(lanes):
            _run_biased_member(parts, work, best, wave, (start + lane) // members, lane)


@kernel
def _propose_each(
    parts: Parts, work: Workspace, best: BestByClass, starts: Array, solutions: Array
) -> None:
    """Give each shot its solution. They are compressed rows: int64 (shots + 1,) and int32."""
    for shot in range(len(starts) - 1):
        propose(parts, work.merger, best, shot, solutions[starts[shot] : starts[shot + 1]])


class Margins(NamedTuple):
    """As `Competitors.from_margins` takes them, for one component."""

    labels: Array  # (shots, CLASSES)
    margins: Array  # (shots, CLASSES)
    further_odds: Array  # (shots,)


class CompetitorSearch:
    """Not for use by two threads at once."""

    def __init__(self, parts: Parts) -> None:
        self._parts, self._work = parts, Workspace.of(parts, _ITERATIONS)
        self._checks = checks = int(parts.check_bounds[2])
        in_answer, pivots = (
            np.zeros(len(parts.weights), bool),
            np.zeros(checks // 64 + 1, np.uint64),
        )
        self._scratch = Scratch(in_answer, pivots, np.zeros(checks), np.zeros(checks))

    def starting_from(self, solutions: gf2.Matrix) -> BestByClass:
        """With one solution for each shot: a row of parts."""
        if (longest := gf2.row_weights(solutions).max()) > len(self._work.proposal):
            self._work = Workspace.of(self._parts, _ITERATIONS, longest)
        best = BestByClass.empty(solutions.shape[0], len(self._work.proposal))
        rows = solutions.indptr.astype(np.int64), solutions.indices.astype(np.int32)
        _propose_each(self._parts, self._work, best, *rows)
        return best

    def __call__(
        self,
        syndromes: Array,
        best: BestByClass,
        conflict_levels: Array,
        slope: float,
        effort: float,
    ) -> Margins:
        """The competitors of the class that is now the lightest in `best`, which this adds to.

        Args:
            syndromes: uint8 (shots, checks).
            conflict_levels: (shots,), from 0 to 3.
            slope: the log-odds that a nat of margin is worth.
        """
        parts, every = self._parts, np.arange(len(syndromes))
        # Member 0 is not used, and the first wave has a member at any effort.
        bounds = np.cumsum([1, *(int(np.ceil(effort * count)) for _, count in _WAVES)])
        bounds[1:] = bounds[1:].clip(min=2)
        settings, biases = member_settings(parts, bounds[-1]), np.resize(_BIASES, bounds[-1])
        nats_per_cost = float(np.median(parts.weights / parts.costs.clip(1))) / STEPS_PER_NAT
        further_odds, nearest_odds = np.zeros((2, len(syndromes)))
        slots = best.weights.argmin(axis=1)
        labels, weights = best.labels[every, slots], best.weights[every, slots]
        margins = np.full((len(every), 1), -np.inf)
        for (reach, _), first, end in zip(_WAVES, bounds, bounds[1:], strict=False):
            shots = np.flatnonzero(
                margins.min(axis=1) < reach + _REACH_BY_CONFLICT[conflict_levels]
            )
            wave = BiasedWave(
                shots=shots,
                answers=best.solutions[shots, slots[shots]],
                sizes=best.sizes[shots, slots[shots]],
                settings=settings[first:end],
                biases=biases[first:end],
                logical_cycles=_LOGICAL_CYCLES,
                log_odds_per_cost=float(slope * nats_per_cost),
                further_odds=further_odds,
                nearest_odds=nearest_odds,
                scratch=self._scratch,
            )
            _run_biased_wave(parts, self._work, best, wave, syndromes)
            # Lighter classes may have pushed the answer's out of its slot.
            is_answer = (best.labels == labels[:, None]) & (best.weights != EMPTY)
            weights = np.minimum(weights, np.where(is_answer, best.weights, EMPTY).min(axis=1))
            margins = (best.weights - weights[:, None]) / STEPS_PER_NAT
            margins[is_answer | (best.weights == EMPTY)] = np.inf
        # Costs on one side are rougher than weights, and may overrate all of a member's cycles.
        by_weight = np.exp(-slope * margins.min(axis=1).clip(0))
        further_odds *= np.minimum(by_weight / nearest_odds.clip(1e-300), 1)
        return Margins(best.labels ^ labels[:, None], margins, further_odds)

    def quiet_cycles(self) -> Array:
        """The weights in nats of the logical cycles that one basis gives on the empty syndrome."""
        parts, best = self._parts, self.starting_from(gf2.from_supports([[]], 1))
        wave = BiasedWave(
            shots=np.zeros(1, dtype=np.int64),
            answers=best.solutions[:, 0].copy(),
            sizes=np.zeros(1, dtype=np.int64),
            settings=member_settings(parts, 1),
            biases=_BIASES[:1],
            logical_cycles=_MOST_QUIET_CYCLES,
            log_odds_per_cost=1.0,
            further_odds=np.zeros(1),
            nearest_odds=np.zeros(1),
            scratch=self._scratch,
        )
        _run_biased_wave(parts, self._work, best, wave, np.zeros((1, self._checks), dtype=np.uint8))
        weights = [basis.logical_weights(parts.weights) for basis in self._work.bases]
        return np.asarray(np.concatenate(weights) / STEPS_PER_NAT)
