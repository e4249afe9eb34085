"""The ensemble's members, and how many of them each shot gets.

Members come in rounds that double their number. After each round a shot goes on only if its own
results call for more, so its answer does not depend on the rest of its batch.
"""

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.core.errors import TooLargeError
from homqec.core.jit import Array
from homqec.decoders.compiled import packed_product, unpack_shots
from homqec.decoders.kernels import propagation
from homqec.decoders.kernels.members import Round, Workspace, run_round
from homqec.decoders.kernels.parts import STEPS_PER_NAT, TYPICAL_COST, Parts
from homqec.decoders.kernels.pools import Pools
from homqec.decoders.model import ErrorModel
from homqec.decoders.sides import Sides

MAX_SIDE_DETECTORS = 90_000  # Elimination keeps 2.5 bits for each pair of them: 2.5 GB.

# Members, at an effort of 1. Without observables members nearly always differ, so fewer are spent.
_MOST_MEMBERS, _MOST_WITHOUT_OBSERVABLES = 128, 32
_SMALL_MODEL, _LEAST_IF_SMALL = 128, 16  # In so few parts, loops are short and members cheap.
_DOUBTS, _MEMBERS_BY_DOUBT = np.array([0.15, 0.35]) * TYPICAL_COST, np.array([1, 4, 8])
_GAPS, _MEMBERS_BY_GAP = np.array([4, 8]) * STEPS_PER_NAT, np.array([16, 8, 1])
# More members than these are spent only while the answer keeps changing, or while few find it.
_PATIENCE, _SCATTERED = 32, 0.7
# By round; the last stands for all later ones. Iterations are cheap with few parts for each check.
_ITERATIONS, _ITERATIONS_IF_FEW_PARTS, _FEW_PARTS = (4, 4, 4, 5, 6), (4, 6, 8, 12, 16), 4
_CELLS_PER_CHUNK = 1 << 21


def _member_settings(parts: Parts, count: int) -> Array:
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
    if len(parts.weights) <= _SMALL_MODEL:
        settings[1::4, propagation.HALF_SCALING] //= 3
        settings[3::4, propagation.HALF_SCALING] //= 10
        settings[3::4, propagation.JITTER] = TYPICAL_COST
    else:
        settings[7::8, propagation.HALF_SCALING] //= 3
    return settings


class Ensemble:
    """A model with the memory to decode it. Not for use by two threads at once."""

    def __init__(self, model: ErrorModel, effort: float) -> None:
        sides = Sides.of(model.checks)
        if (largest := np.bincount(sides.side_of_row).max()) > MAX_SIDE_DETECTORS:
            raise TooLargeError(
                f"One side of the model has {largest:,} detectors; ensemble takes up to "
                f"{MAX_SIDE_DETECTORS:,}. Use fewer rounds."
            )
        self._effort, self._flips = effort, model.observables.T.tocsr()
        self._rows = np.argsort(sides.side_of_row, kind="stable")
        self._parts = Parts.of(model, sides, self._rows)
        few_parts = len(self._parts.weights) <= _FEW_PARTS * len(self._rows)
        self._iterations = _ITERATIONS_IF_FEW_PARTS if few_parts else _ITERATIONS
        self._work = Workspace.of(self._parts, max(self._iterations))
        self._least = _LEAST_IF_SMALL if len(self._parts.weights) <= _SMALL_MODEL else 1
        self._most = _MOST_MEMBERS if self._flips.nnz else _MOST_WITHOUT_OBSERVABLES
        self._settings = _member_settings(self._parts, max(1, int(np.ceil(effort * self._most))))
        # An answer's entry e >= 0 is that error, and -1 - e a part alone: a row from the end.
        errors = gf2.identity(len(model.probabilities))
        self._entry_errors = sparse.vstack([errors, sides.recipes[::-1]], format="csr")
        self._entry_flips = gf2.multiply(self._entry_errors, self._flips)
        # Compile now, so that no batch's time includes it.
        self._solve(np.zeros((1, len(self._rows)), dtype=np.uint8), complete=False)

    def __call__(self, shots: Array) -> Array:
        return packed_product(self._entries(shots, complete=False), self._entry_flips)

    def errors(self, shots: Array) -> gf2.Matrix:
        return gf2.multiply(self._entries(shots, complete=True), self._entry_errors)

    def _entries(self, shots: Array, complete: bool) -> gf2.Matrix:
        checks, width = len(self._rows), self._entry_errors.shape[0]
        step, chunks = max(16, _CELLS_PER_CHUNK // (checks + len(self._settings))), []
        for start in range(0, len(shots), step):
            syndromes = unpack_shots(shots[start : start + step], checks).take(self._rows, axis=1)
            chunks.append(self._solve(syndromes, complete))
        entries, sizes = map(np.concatenate, zip(*chunks, strict=True))
        ones, starts = np.ones(len(entries), dtype=np.uint8), np.append(0, np.cumsum(sizes))
        return sparse.csr_matrix((ones, entries % width, starts), shape=(len(shots), width))

    def _solve(self, syndromes: Array, complete: bool) -> tuple[Array, Array]:
        """The entries of every shot's answer, and how many each has."""
        count, room, most = len(syndromes), len(self._work.candidate), len(self._settings)
        pools, answers = Pools.empty(count, room), np.empty((count, room), dtype=np.int32)
        votes = np.empty((count, most), dtype=np.uint64)
        doubts, sizes, last_change = np.zeros((3, count), dtype=np.int64)
        trusting = self._effort * self._least <= 1
        shots, done = np.arange(count), 0
        while len(shots) and done < most:
            first, done = done, min(max(1, 2 * done), most)
            iterations = self._iterations[min(first.bit_length(), len(self._iterations) - 1)]
            modes, results = (trusting, complete), (votes, doubts, answers, sizes)
            plan = Round(shots, self._settings[first:done], first, iterations, *modes, *results)
            before = pools.weights[shots].min(axis=1)
            run_round(self._parts, self._work, pools, plan, syndromes)

            last_change[shots[before - pools.weights[shots].min(axis=1) > STEPS_PER_NAT]] = done
            wanted = self._wanted(
                pools, shots, votes[shots, :done], doubts[shots], last_change[shots]
            )
            shots = shots[(wanted > done) & (doubts[shots] >= 0)]
        longest = sizes.max()
        return answers[:, :longest][np.arange(longest) < sizes[:, None]], sizes

    def _wanted(
        self, pools: Pools, shots: Array, votes: Array, doubts: Array, last_change: Array
    ) -> Array:
        """Members that shots call for: a few if the first had to overrule its beliefs, more if
        another class is nearly as light, and most if members end up in different classes.
        """
        weights = pools.weights[shots]
        winners, ranked = pools.labels[shots, weights.argmin(axis=1)], np.sort(weights, axis=1)
        dissent = (votes != winners[:, None]).mean(axis=1)
        by_doubt = _MEMBERS_BY_DOUBT[np.searchsorted(_DOUBTS, doubts)]
        by_gap = _MEMBERS_BY_GAP[np.searchsorted(_GAPS, ranked[:, 1] - ranked[:, 0])]
        by_dissent = self._most * dissent * np.where(doubts < _DOUBTS[-1], 0.5, 2)
        wanted = self._effort * np.max([by_doubt, by_gap, by_dissent], axis=0).clip(self._least)
        patience = np.maximum(self._effort * _PATIENCE, 4 * last_change)
        return np.asarray(np.where(dissent > _SCATTERED, wanted, np.minimum(wanted, patience)))
