"""What chains walk on: a point's faults as Poisson rates, and the decoder's verdict on sets."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import dem, gf2
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import Compiled, packed_sum, predictor, unpack_shots
from homqec.decoders.interface.decoder import ErrorDecoder
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare import moves
from homqec.experiments.sampling.batches import flipped_observables
from homqec.experiments.sampling.prepared import borrowed

SNAPSHOTS = 8  # Of each walker in a walk.
RAREST = 1e-280  # Stands in for a rate of 0, far below any failure rate that is given.
_CELLS_AT_ONCE = 1 << 22
_NEARLY_HALF = 0.5 - 1e-7  # An even chance would need an infinite rate.


def _slots(hashes: Array) -> Array:
    """An open-addressed table of the places of `hashes`."""
    slots = np.full(1 << (4 * len(hashes)).bit_length(), -1, dtype=np.int32)
    waiting, wanted = np.arange(len(hashes)), hashes
    while len(waiting):
        wanted = wanted % len(slots)
        free = slots[wanted] < 0
        slots[wanted[free]] = waiting[free]
        lost = slots[wanted] != waiting
        waiting, wanted = waiting[lost], wanted[lost] + 1
    return slots


def _graph(detectors: gf2.Matrix, observables: gf2.Matrix, usual: Array) -> moves.Graph:
    whole_bytes = len(usual), -detectors.shape[1] % 8
    sides = [detectors, sparse.csr_matrix(whole_bytes, dtype=np.uint8), observables]
    bits, by_detector = sparse.hstack(sides, format="csr"), detectors.T.tocsr()
    bits.sort_indices()
    hashes = gf2.row_hashes(bits).view(np.int64)
    tables = bits.indptr, bits.indices, gf2.row_weights(detectors)
    return moves.Graph._make(
        [
            *(a.astype(np.int32) for a in (*tables, by_detector.indptr, by_detector.indices)),
            hashes,
            _slots(hashes),
            packed_sum(bits[usual]),
        ]
    )


@dataclass(frozen=True)
class Answers:
    """A row for each set of faults."""

    mistakes: gf2.Matrix  # The observables that are left wrong.
    blamed: gf2.Matrix | None  # The faults in the decoder's answer, unless it only predicts.

    def __getitem__(self, rows: Array) -> "Answers":
        return Answers(self.mistakes[rows], None if self.blamed is None else self.blamed[rows])


class Landscape:
    def __init__(self, job: Job) -> None:
        source = job.source()
        table = dem.read_errors(dem.error_model(source))
        faults = table.merged()[0]
        entries, first_detector = faults.detectors.tocoo(), np.full(len(faults), np.inf)
        np.minimum.at(first_detector, entries.row, entries.col)
        self.faults = faults = faults[np.argsort(first_detector, kind="stable")]
        # A fault that is likelier than not is taken to happen, and its absence is the fault.
        chances = np.minimum(faults.probabilities, 1 - faults.probabilities).clip(max=_NEARLY_HALF)
        self.rates: Array = -np.log1p(-2 * chances) / 2
        self.graph = _graph(faults.detectors, faults.observables, faults.probabilities > 0.5)
        self.observables, self.decoded = int(source.num_observables), 0
        self._decoder, self._bytes = job.compile_decoder(source), (source.num_detectors + 7) // 8
        self._picks_errors = isinstance(job.decoder(), ErrorDecoder) and not job.decompose
        self._fault_of_error = gf2.places(*(gf2.row_hashes(own.effects) for own in (faults, table)))

    def flips(self, sets: Array) -> Array:
        """How many observables each set leaves wrong."""
        self.decoded += len(sets)
        step, counts = max(1, 8 * _CELLS_AT_ONCE // len(self.graph.usual)), []
        for start in range(0, max(len(sets), 1), step):
            syndromes, truth = np.hsplit(
                moves.effects(self.graph, sets[start : start + step]), [self._bytes]
            )
            counts.append(flipped_observables(self._decoder, syndromes.copy(), truth))
        return np.concatenate(counts)

    def answers(self, sets: Array) -> Answers:
        """For a few sets."""
        self.decoded += len(sets)
        syndromes, truth = np.hsplit(moves.effects(self.graph, sets), [self._bytes])
        if not (self._picks_errors and isinstance(self._decoder, Compiled)):
            wrong = predictor(self._decoder)(syndromes.copy()) ^ truth
            return Answers(sparse.csr_matrix(unpack_shots(wrong, self.observables)), None)
        errors = self._decoder.errors(syndromes.copy(), len(self._fault_of_error)).tocoo()
        blamed = gf2.from_entries(
            errors.row, self._fault_of_error[errors.col], (len(sets), len(self.rates))
        )
        left = gf2.mod2(blamed + as_matrix(sets, len(self.rates)))
        return Answers(gf2.mod2(left @ self.faults.observables), blamed)

    def lone_faults(self, share: slice = slice(None), together: int = 1) -> tuple[int, ...]:
        """Those that fail alone; and, if several are tried `together` first, in that company."""
        if self.flips(np.zeros((1, 2), dtype=np.int32)).any():
            return ()  # The usual shot fails, so failures are common as it is.
        faults = np.arange(len(self.rates), dtype=np.int32)[share]
        if together > 1:
            shuffled = np.random.default_rng(0).permutation(faults)
            whole = len(faults) // together * together
            groups = shuffled[:whole].reshape(-1, together)
            failing = self.flips(np.insert(groups, 0, together, axis=1)) > 0
            faults = np.sort(np.append(groups[failing], shuffled[whole:]))
        alone = np.stack([np.ones_like(faults), faults], axis=1)
        return tuple(faults[(self.flips(alone) > 0) & (self.rates[faults] > 0)].tolist())

    def failing(self, rates: Array, shots: int, random: np.random.Generator) -> Array:
        """Those of `shots` sets drawn from the noise that fail."""
        step = max(1, _CELLS_AT_ONCE // row_length(rates))
        drawn = (draw(rates, min(step, shots - done), random) for done in range(0, shots, step))
        return np.concatenate([sets[self.flips(sets) > 0] for sets in drawn])

    def walk(self, rates: Array, sets: Array, steps: int, random: np.random.Generator) -> Array:
        """Move failing sets in place. Returns snapshots, of the shape (sets, SNAPSHOTS, row)."""
        noise, trials, snapshots = moves.Noise.of(self.graph, rates), sets.copy(), []
        for _ in range(SNAPSHOTS):
            for _ in range(steps // SNAPSHOTS):
                owners = moves.propose(self.graph, noise, sets, trials, random)
                failing = np.flatnonzero(self.flips(trials[: len(owners)]))
                sets[owners[failing]] = trials[failing]
            snapshots.append(sets.copy())
        return np.stack(snapshots, axis=1)


def landscape_of(job: Job) -> AbstractContextManager[Landscape]:
    return borrowed((Landscape, job.strong_id), job.memory, lambda: Landscape(job))


def row_length(rates: Array) -> int:
    """Room for more faults than a set drawn from this noise will ever have."""
    return int(rates.sum() + 10 * math.sqrt(rates.sum())) + 32


def draw(rates: Array, shots: int, random: np.random.Generator) -> Array:
    sets, running = np.zeros((shots, row_length(rates)), dtype=np.int32), np.cumsum(rates)
    sets[:, 0] = sizes = random.poisson(rates.sum(), shots)
    sets[:, 1:][is_filled(sets)] = np.searchsorted(
        running, random.random(sizes.sum()) * running[-1:], "right"
    )
    return sets


def is_filled(sets: Array) -> Array:
    return np.asarray(np.arange(sets.shape[1] - 1) < sets[:, :1])


def as_matrix(sets: Array, width: int) -> gf2.Matrix:
    """How often each set has each entry."""
    filled = is_filled(sets)
    entries = np.ones(filled.sum(), dtype=np.int32), (np.nonzero(filled)[0], sets[:, 1:][filled])
    return sparse.csr_matrix(entries, shape=(len(sets), width))


def sums_over(sets: Array, values: Array) -> Array:
    """For each set, the sum of its faults' `values`."""
    return np.asarray((values[sets[:, 1:]] * is_filled(sets)).sum(axis=1))
