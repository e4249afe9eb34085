"""A point's faults with their Poisson rates, and what its decoder makes of any set of them."""

import zlib
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import dem, gf2
from homqec.core.jit import Array, kernel
from homqec.decoders.interface.compiled import Compiled, packed_sum, predictor, unpack_shots
from homqec.decoders.interface.decoder import ErrorDecoder
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.shared.fault_sets import as_matrix, draw, row_length
from homqec.experiments.sampling.batches import flipped_observables
from homqec.experiments.sampling.prepared import borrowed

SMALLEST_FAULT_RATE = 1e-280  # Stands in for 0, far below any failure rate that is given.
_ENTRIES_AT_ONCE = 1 << 22  # Bounds the memory of a batch.
_MOST_TRIED_SINGLY, _GROUPS_OF_FAULTS = 80_000, 8_000
_NEARLY_HALF = 0.5 - 1e-7  # An even chance would need an infinite rate.


@kernel
def _packed_effects(starts: Array, bits: Array, baseline: Array, sets: Array) -> Array:
    """The XOR of each set's faults with `baseline`, as uint8 of the shape (sets, bytes).

    Args:
        starts, bits: (faults + 1,) and (entries,). Compressed rows: the bits that each fault flips.
        baseline: (bytes,). The bits of a shot without faults, packed with the lowest first.
        sets: (sets, 1 + capacity), as in `fault_sets.py`.
    """
    packed = np.empty((len(sets), len(baseline)), dtype=np.uint8)
    for shot in range(len(sets)):
        for byte in range(len(baseline)):
            packed[shot, byte] = baseline[byte]
        for column in range(1, sets[shot, 0] + 1):
            fault = sets[shot, column]
            for entry in range(starts[fault], starts[fault + 1]):
                packed[shot, bits[entry] >> 3] ^= 1 << (bits[entry] & 7)
    return packed


@dataclass(frozen=True)
class Decodings:
    """What the decoder made of some sets of faults, with a row for each."""

    wrong_observables: gf2.Matrix  # (sets, observables)
    corrections: gf2.Matrix | None  # (sets, faults); None if the decoder only predicts observables.

    def __getitem__(self, rows: Array) -> "Decodings":
        corrections = None if self.corrections is None else self.corrections[rows]
        return Decodings(self.wrong_observables[rows], corrections)


class DecodedModel:
    """Faults are sorted by their first detector, so neighbours in number are near in time.

    The decoder keeps the point's own priors, whatever noise the sets were drawn from.
    `shots_decoded` counts its work.
    """

    def __init__(self, job: Job) -> None:
        source = job.source()
        errors = dem.read_errors(dem.error_model(source))
        faults = errors.merged()[0]
        fired, first_detector = faults.detectors.tocoo(), np.full(len(faults), np.inf)
        np.minimum.at(first_detector, fired.row, fired.col)
        self.faults = faults = faults[np.argsort(first_detector, kind="stable")]
        chances = np.minimum(faults.probabilities, 1 - faults.probabilities).clip(max=_NEARLY_HALF)
        self.rates: Array = -np.log1p(-2 * chances) / 2
        self.observable_count, self.shots_decoded = int(source.num_observables), 0

        # A packed shot has whole bytes of detectors, and then the observables.
        padding = sparse.csr_matrix((len(faults), -source.num_detectors % 8), dtype=np.uint8)
        bits = sparse.hstack([faults.detectors, padding, faults.observables], format="csr")
        self._bit_rows = bits.indptr.astype(np.int32), bits.indices.astype(np.int32)
        self._baseline = packed_sum(bits[faults.probabilities > 0.5])
        self._detector_bytes = (source.num_detectors + 7) // 8

        self._decoder = job.compile_decoder(source)
        self._gives_corrections = isinstance(job.decoder(), ErrorDecoder) and not job.decompose
        self._fault_of_error = gf2.places(
            gf2.row_hashes(faults.effects), gf2.row_hashes(errors.effects)
        )

    def _shots(self, sets: Array) -> tuple[Array, Array]:
        """The packed detectors and the packed observables of each set."""
        packed = _packed_effects(*self._bit_rows, self._baseline, sets)
        syndromes, observables = np.hsplit(packed, [self._detector_bytes])
        return syndromes.copy(), observables

    def flips(self, sets: Array) -> Array:
        """How many observables the decoder gets wrong for each set. It *fails* if there are any."""
        self.shots_decoded += len(sets)
        step = max(1, 8 * _ENTRIES_AT_ONCE // len(self._baseline))
        batches = (sets[start : start + step] for start in range(0, max(len(sets), 1), step))
        return np.concatenate(
            [flipped_observables(self._decoder, *self._shots(batch)) for batch in batches]
        )

    def decode(self, sets: Array) -> Decodings:
        """In full, and in one batch."""
        self.shots_decoded += len(sets)
        syndromes, observables = self._shots(sets)
        if not (self._gives_corrections and isinstance(self._decoder, Compiled)):
            wrong = predictor(self._decoder)(syndromes) ^ observables
            return Decodings(sparse.csr_matrix(unpack_shots(wrong, self.observable_count)), None)
        errors = self._decoder.errors(syndromes, len(self._fault_of_error)).tocoo()
        corrections = gf2.from_entries(
            errors.row, self._fault_of_error[errors.col], (len(sets), len(self.rates))
        )
        residuals = gf2.mod2(corrections + as_matrix(sets, len(self.rates)))
        return Decodings(gf2.mod2(residuals @ self.faults.observables), corrections)

    def malignant_faults(self, share: slice = slice(None), group_size: int = 1) -> tuple[int, ...]:
        """Those in this share of the faults that fail alone.

        With a `group_size`, random groups are decoded first, and only the faults of those that fail
        are tried alone. That misses a fault which fails alone but not in company.
        """
        if self.flips(np.zeros((1, 2), dtype=np.int32)).any():
            return ()  # A shot without faults fails, so failures are common as it is.
        suspects = np.arange(len(self.rates), dtype=np.int32)[share]
        if group_size > 1:
            shuffled = np.random.default_rng(0).permutation(suspects)
            grouped = len(suspects) // group_size * group_size
            groups = shuffled[:grouped].reshape(-1, group_size)
            fails = self.flips(np.insert(groups, 0, group_size, axis=1)) > 0
            suspects = np.sort(np.append(groups[fails], shuffled[grouped:]))
        singles = np.stack([np.ones_like(suspects), suspects], axis=1)
        return tuple(suspects[(self.flips(singles) > 0) & (self.rates[suspects] > 0)].tolist())

    def draw_failures(self, rates: Array, shots: int, random: np.random.Generator) -> Array:
        """The sets that fail, of `shots` that are drawn with these rates."""
        step = max(1, _ENTRIES_AT_ONCE // row_length(rates))
        drawn = (draw(rates, min(step, shots - done), random) for done in range(0, shots, step))
        return np.concatenate([sets[self.flips(sets) > 0] for sets in drawn])


def decoded_model(job: Job) -> AbstractContextManager[DecodedModel]:
    """A worker keeps it from one task to the next."""
    return borrowed((DecodedModel, job.strong_id), job.memory, lambda: DecodedModel(job))


@dataclass(frozen=True)
class ModelSize:
    faults: int
    observables: int
    digest: int  # Equal for models that list the same faults in the same order.

    @property
    def group_size(self) -> int:
        """In the search for malignant faults, where a shot for each costs the size's square."""
        return self.faults // _GROUPS_OF_FAULTS if self.faults > _MOST_TRIED_SINGLY else 1

    @property
    def malignant_search_shots(self) -> int:
        return self.faults // self.group_size


def model_size(job: Job) -> ModelSize:
    with decoded_model(job) as model:
        digest = zlib.crc32(gf2.row_hashes(model.faults.effects).tobytes())
        return ModelSize(len(model.rates), model.observable_count, digest)


def malignant_faults(job: Job, share: slice, group_size: int) -> tuple[int, ...]:
    with decoded_model(job) as model:
        return model.malignant_faults(share, group_size)
