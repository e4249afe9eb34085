"""The ensemble on a whole model: how many members each shot gets.

Members come in waves that double their number. After each wave a shot goes on only if its own
results call for more, so its answer does not depend on the rest of its batch.
"""

from collections.abc import Iterator

import numpy as np

from homqec.core.errors import TooLargeError
from homqec.core.jit import Array
from homqec.decoders.ensemble.members import (
    SMALL_MODEL,
    Wave,
    Workspace,
    member_settings,
    run_wave,
)
from homqec.decoders.ensemble.parts import STEPS_PER_NAT, TYPICAL_COST, Parts
from homqec.decoders.ensemble.shortlists import Shortlists

MAX_SIDE_DETECTORS = 90_000  # Elimination keeps 2.5 bits for each pair of them: 2.5 GB.

# Members, at an effort of 1. Without observables members nearly always differ, so fewer are spent.
_MOST_MEMBERS, _MOST_WITHOUT_OBSERVABLES = 128, 32
_LEAST_IF_SMALL = 16
_DOUBTS, _MEMBERS_BY_DOUBT = np.array([0.15, 0.35]) * TYPICAL_COST, np.array([1, 4, 8])
_GAPS, _MEMBERS_BY_GAP = np.array([4, 8]) * STEPS_PER_NAT, np.array([16, 8, 1])
# More members than these are spent only while the answer keeps changing, or while few find it.
_PATIENCE, _SCATTERED = 32, 0.7
# By wave; the last stands for all later ones. Iterations are cheap with few parts for each check.
_ITERATIONS, _ITERATIONS_IF_FEW_PARTS, _FEW_PARTS = (4, 4, 4, 5, 6), (4, 6, 8, 12, 16), 4
_CELLS_PER_CHUNK = 1 << 21


def require_whole(parts: Parts, when: str) -> None:
    if (largest := np.diff(parts.check_bounds).max()) > MAX_SIDE_DETECTORS:
        raise TooLargeError(
            f"One side of the model has {largest:,} detectors; {when}, ensemble takes up to "
            f"{MAX_SIDE_DETECTORS:,}."
        )


def chunks_of(syndromes: Array, members: int) -> Iterator[Array]:
    step = max(16, _CELLS_PER_CHUNK // (syndromes.shape[1] + members))
    return (syndromes[start : start + step] for start in range(0, len(syndromes), step))


class WholeSolver:
    def __init__(self, parts: Parts, effort: float, has_observables: bool) -> None:
        require_whole(parts, "without clusters")
        self._parts, self._effort = parts, effort
        few_parts = len(parts.weights) <= _FEW_PARTS * parts.check_bounds[2]
        self._iterations = _ITERATIONS_IF_FEW_PARTS if few_parts else _ITERATIONS
        self._work = Workspace.of(parts, max(self._iterations))
        self._least = _LEAST_IF_SMALL if len(parts.weights) <= SMALL_MODEL else 1
        self._most = _MOST_MEMBERS if has_observables else _MOST_WITHOUT_OBSERVABLES
        self._settings = member_settings(parts, max(1, int(np.ceil(effort * self._most))))

    def solve(self, syndromes: Array, complete: bool) -> tuple[Array, Array]:
        """The entries of every shot's answer, and how many each has."""
        chunks = [
            self.search(own, complete)[:2] for own in chunks_of(syndromes, len(self._settings))
        ]
        entries, sizes = map(np.concatenate, zip(*chunks, strict=True))
        return entries, sizes

    def search(self, syndromes: Array, complete: bool) -> tuple[Array, Array, Shortlists, Array]:
        """As `solve` for one chunk, with the shortlists and how far each shot was in doubt: 0 if
        its beliefs were plain, and from 1 to 3 by how far they were overruled.
        """
        count, room, most = len(syndromes), len(self._work.candidate), len(self._settings)
        shortlists, answers = Shortlists.empty(count, room), np.empty((count, room), dtype=np.int32)
        votes = np.empty((count, most), dtype=np.uint64)
        doubts, sizes, last_change = np.zeros((3, count), dtype=np.int64)
        trusting = self._effort * self._least <= 1
        shots, done = np.arange(count), 0
        while len(shots) and done < most:
            first, done = done, min(max(1, 2 * done), most)
            iterations = self._iterations[min(first.bit_length(), len(self._iterations) - 1)]
            modes, results = (trusting, complete), (votes, doubts, answers, sizes)
            plan = Wave(shots, self._settings[first:done], first, iterations, *modes, *results)
            before = shortlists.weights[shots].min(axis=1)
            run_wave(self._parts, self._work, shortlists, plan, syndromes)

            last_change[shots[before - shortlists.weights[shots].min(axis=1) > STEPS_PER_NAT]] = (
                done
            )
            wanted = self._wanted(
                shortlists, shots, votes[shots, :done], doubts[shots], last_change[shots]
            )
            shots = shots[(wanted > done) & (doubts[shots] >= 0)]
        longest = sizes.max()
        entries = answers[:, :longest][np.arange(longest) < sizes[:, None]]
        return entries, sizes, shortlists, (doubts >= 0) + np.searchsorted(_DOUBTS, doubts)

    def _wanted(
        self, shortlists: Shortlists, shots: Array, votes: Array, doubts: Array, last_change: Array
    ) -> Array:
        """Members that shots call for: a few if the first had to overrule its beliefs, more if
        another class is nearly as light, and most if members end up in different classes.
        """
        weights = shortlists.weights[shots]
        winners, ranked = shortlists.labels[shots, weights.argmin(axis=1)], np.sort(weights, axis=1)
        dissent = (votes != winners[:, None]).mean(axis=1)
        by_doubt = _MEMBERS_BY_DOUBT[np.searchsorted(_DOUBTS, doubts)]
        by_gap = _MEMBERS_BY_GAP[np.searchsorted(_GAPS, ranked[:, 1] - ranked[:, 0])]
        by_dissent = self._most * dissent * np.where(doubts < _DOUBTS[-1], 0.5, 2)
        wanted = self._effort * np.max([by_doubt, by_gap, by_dissent], axis=0).clip(self._least)
        patience = np.maximum(self._effort * _PATIENCE, 4 * last_change)
        return np.asarray(np.where(dissent > _SCATTERED, wanted, np.minimum(wanted, patience)))
