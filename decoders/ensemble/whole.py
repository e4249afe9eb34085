"""The ensemble on a whole model: how many members each shot gets.

Members come in waves that double their number. After each wave a shot goes on only if its own
results call for more, so its answer does not depend on the rest of its batch. On a heavy
model the long search takes the place of all waves but the first.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from homqec.core.errors import TooLargeError
from homqec.core.jit import Array
from homqec.decoders.ensemble.best_by_class import BestByClass
from homqec.decoders.ensemble.long_search import LongSearch, leg_iterations, search_shots
from homqec.decoders.ensemble.members import (
    ACCEPTED,
    Wave,
    Workspace,
    has_few_parts,
    member_settings,
    run_wave,
)
from homqec.decoders.ensemble.parted_model import Answers
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, TYPICAL_COST, Parts
from homqec.decoders.ensemble.routes import SMALL_MODEL

MAX_SIDE_DETECTORS = 90_000  # Elimination keeps 2.5 bits for each pair of them: 2.5 GB.
_CELLS_PER_CHUNK = 1 << 21

# All below were chosen by trial; see benchmarks/ensemble.py. Members are at an effort of 1.
# Without observables members nearly always differ, so fewer are spent.
_MOST_MEMBERS, _MOST_WITHOUT_OBSERVABLES = 128, 32
_FEWEST_IF_SMALL = 16
# The members that a shot wants below the first threshold, between the two, and above the second:
# by the first member's conflict, and by the margin of the nearest competitor.
_CONFLICTS, _MEMBERS_BY_CONFLICT = np.array([0.15, 0.35]) * TYPICAL_COST, np.array([1, 4, 8])
_MARGINS, _MEMBERS_BY_MARGIN = np.array([4, 8]) * STEPS_PER_NAT, np.array([16, 8, 1])
# More members than these are spent only while the answer keeps improving, or above this dissent.
_PATIENCE, _HIGH_DISSENT = 32, 0.7
# By wave; the last stands for all later ones. Iterations are cheap with few parts for each check.
_ITERATIONS, _ITERATIONS_IF_FEW_PARTS = (4, 4, 4, 5, 6), (4, 6, 8, 12, 16)


def require_whole(parts: Parts, when: str) -> None:
    if (largest := np.diff(parts.check_bounds).max()) > MAX_SIDE_DETECTORS:
        raise TooLargeError(
            f"One side of the model has {largest:,} detectors; {when}, ensemble takes up to "
            f"{MAX_SIDE_DETECTORS:,}."
        )


def chunks_of(shots: int, cells_per_shot: int) -> Iterator[slice]:
    """Slices of so few shots that their solutions take little memory."""
    step = max(16, _CELLS_PER_CHUNK // cells_per_shot)
    return (slice(start, start + step) for start in range(0, shots, step))


class Outcome(NamedTuple):
    answers: Answers
    best: BestByClass
    conflict_levels: Array  # (shots,): 0 if the beliefs were accepted, else 1 to 3 by `_CONFLICTS`


class WholeSolver:
    def __init__(self, parts: Parts, effort: float, has_observables: bool, heavy: bool) -> None:
        require_whole(parts, "without clusters")
        # A low effort shortens the long search, and keeps no shot from it.
        self._parts, self._effort = parts, max(effort, 1) if heavy else effort
        self._iterations = _ITERATIONS_IF_FEW_PARTS if has_few_parts(parts) else _ITERATIONS
        self._work = Workspace.of(parts, max(self._iterations))
        self._fewest = _FEWEST_IF_SMALL if len(parts.weights) <= SMALL_MODEL else 1
        self._most = _MOST_MEMBERS if has_observables else _MOST_WITHOUT_OBSERVABLES
        members = 1 if heavy else max(1, int(np.ceil(effort * self._most)))
        self._settings, self._long = member_settings(parts, members), None
        if heavy:
            work = Workspace.of(parts, leg_iterations(parts))
            self._long = LongSearch.of(parts, parts, work, effort)

    def solve(self, syndromes: Array, both_sides: bool) -> Answers:
        """`syndromes` is uint8 (shots, checks).

        Without `both_sides`, an answer may leave out a side that no observable depends on.
        """
        chunks = chunks_of(len(syndromes), syndromes.shape[1] + len(self._settings))
        return Answers.joined([self.search(syndromes[rows], both_sides).answers for rows in chunks])

    def search(self, syndromes: Array, both_sides: bool) -> Outcome:
        """As `solve` for one chunk, with what a search for competitors can start from."""
        count, room, most = len(syndromes), len(self._work.proposal), len(self._settings)
        best, entries = BestByClass.empty(count, room), np.empty((count, room), dtype=np.int32)
        labels = np.empty((count, most), dtype=np.uint64)
        conflicts, sizes, last_improved = np.zeros((3, count), dtype=np.int64)
        may_accept, gave_up = self._effort * self._fewest <= 1, np.zeros(count, dtype=bool)
        shots, done = np.arange(count), 0
        while len(shots) and done < most:
            first, done = done, min(max(1, 2 * done), most)
            iterations = self._iterations[min(first.bit_length(), len(self._iterations) - 1)]
            settings = self._settings[first:done]
            wave = Wave(
                shots, settings, first, iterations, may_accept, both_sides, labels, conflicts
            )
            before = best.weights[shots].min(axis=1)
            run_wave(self._parts, self._work, best, wave, syndromes, entries, sizes)

            last_improved[shots[before - best.weights[shots].min(axis=1) > STEPS_PER_NAT]] = done
            wanted = self._members_wanted(
                best, shots, labels[shots, :done], conflicts[shots], last_improved[shots]
            )
            shots = shots[(wanted > done) & (conflicts[shots] != ACCEPTED)]
        if self._long:
            search_shots(self._parts, self._long, best, shots, syndromes, entries, sizes, gave_up)
        longest = sizes.max()
        answers = Answers(entries[:, :longest][np.arange(longest) < sizes[:, None]], sizes, gave_up)
        levels = (conflicts != ACCEPTED) + np.searchsorted(_CONFLICTS, conflicts)
        return Outcome(answers, best, levels)

    def _members_wanted(
        self, best: BestByClass, shots: Array, labels: Array, conflicts: Array, last_improved: Array
    ) -> Array:
        """For each of `shots`: a few for a conflict, more for a near competitor, most for dissent.

        `labels` are those of the members so far, and `last_improved` is how many had run when the
        answer last became lighter by a nat.
        """
        weights = best.weights[shots]
        winners, ranked = best.labels[shots, weights.argmin(axis=1)], np.sort(weights, axis=1)
        dissent = (labels != winners[:, None]).mean(axis=1)
        by_conflict = _MEMBERS_BY_CONFLICT[np.searchsorted(_CONFLICTS, conflicts)]
        by_margin = _MEMBERS_BY_MARGIN[np.searchsorted(_MARGINS, ranked[:, 1] - ranked[:, 0])]
        by_dissent = self._most * dissent * np.where(conflicts < _CONFLICTS[-1], 0.5, 2)
        wanted = np.max([by_conflict, by_margin, by_dissent], axis=0).clip(self._fewest)
        patience = np.maximum(self._effort * _PATIENCE, 4 * last_improved)
        return np.asarray(
            np.minimum(self._effort * wanted, np.where(dissent > _HIGH_DISSENT, np.inf, patience))
        )
