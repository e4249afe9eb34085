"""Decoding with heralds: in each shot, the errors of the heralds that fired cost nothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import sinter
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, read_parts
from homqec.algebra.heralds import heralds_of
from homqec.core.jit import Array
from homqec.decoders.compiled import (
    SLAB_BYTES,
    pack_shots,
    packed_product,
    packed_sum,
    require_packed,
    unpack_shots,
)
from homqec.decoders.model import ErrorModel

# From one packed syndrome and the model's errors that are free, to the errors that explain it.
FreeSolver: TypeAlias = Callable[[Array, Array], Array]

_UNANNOUNCED = 1e-3  # Of the least probability: what an erasure's error has without its herald.


@dataclass(frozen=True)
class Erasures:
    """A model without its herald detectors."""

    heralds: Array
    ordinary: Array  # The other detectors.
    plain: Errors  # Those that no herald announces.
    erased: Errors  # The distinct effects of the others.
    announced: gf2.Matrix  # (heralds, erased)

    @staticmethod
    def of(dem: stim.DetectorErrorModel, split: bool) -> "Erasures | None":
        """None for a model without heralds. With `split`, errors come in their parts."""
        if not len(heralds := heralds_of(dem)):
            return None
        parts, owner = read_parts(dem, split=split)
        members = gf2.from_entries(owner, np.arange(len(owner)), (dem.num_errors, len(owner)))
        fired = gf2.multiply(members, parts.detectors[:, heralds])[owner]
        ordinary = np.setdiff1d(np.arange(dem.num_detectors), heralds)
        parts = replace(parts, detectors=parts.detectors[:, ordinary])
        is_erased, real = gf2.row_weights(fired) > 0, (parts.probabilities > 0) & ~parts.is_idle
        rows = np.flatnonzero(is_erased & real)
        first, kind = gf2.distinct_rows(parts[rows].effects)
        kinds = gf2.from_entries(np.arange(len(rows)), kind, (len(rows), len(first)))
        announced = (fired[rows].T.astype(np.int32) @ kinds > 0).tocsr()
        plain = parts[np.flatnonzero(~is_erased & real)]
        return Erasures(heralds, ordinary, plain, parts[rows[first]], announced)

    def only(self, keep: Array) -> "Erasures":
        """With these of the erased errors."""
        kept = np.flatnonzero(keep)
        return replace(self, erased=self.erased[kept], announced=self.announced[:, kept])


class Heralded(sinter.CompiledDecoder):
    """Without other noise any solution within the erasures is optimal, and `build` is not used."""

    def __init__(
        self, erasures: Erasures, build: Callable[[ErrorModel], FreeSolver] | None
    ) -> None:
        self._erasures, erased = erasures, erasures.erased
        if build is None or not erasures.plain.detectors.nnz:
            from homqec.decoders.kernels.erased import Eliminator

            self._decode: Callable[[Array, gf2.Matrix], Array] = Eliminator(erased)
            return
        least = _UNANNOUNCED * erasures.plain.probabilities.min()
        faint = replace(erased, probabilities=np.full(len(erased), least))
        self._model = model = ErrorModel.of(Errors.joined([erasures.plain, faint]))
        self._flips, self._solve = model.observables.T.tocsr(), build(model)
        together = sparse.vstack([model.checks.T, erased.detectors], format="csr")
        self._column_of = gf2.distinct_rows(together)[1][len(model.weights) :]
        self._is_seen = gf2.row_weights(erased.detectors) > 0
        # At distance 2, an erased error may have the detectors of one with other observables.
        stand_ins = self._flips[np.where(self._is_seen, self._column_of, 0)]
        self._changes = gf2.mod2(stand_ins + erased.observables)
        self._differs = self._is_seen & (gf2.row_weights(self._changes) > 0)
        self._usual = packed_sum(model.usual.detectors), packed_sum(model.usual.observables)
        self._decode = self._shot_by_shot

    def _shot_by_shot(self, syndromes: Array, erased: gf2.Matrix) -> Array:
        answers, changes = [], []
        for shot, syndrome in enumerate(pack_shots(syndromes) ^ self._usual[0]):
            own = erased.indices[erased.indptr[shot] : erased.indptr[shot + 1]]
            own = own[self._is_seen[own]]
            free, first = np.unique(self._column_of[own], return_index=True)
            answers.append(self._solve(syndrome[None], free) if syndrome.any() else free[:0])
            odd = own[first][self._differs[own[first]]]
            changes.append(odd[np.isin(self._column_of[odd], answers[-1])] if len(odd) else odd)
        flips, changed = (
            packed_product(gf2.from_supports(rows, effects.shape[0]), effects)
            for rows, effects in ((answers, self._flips), (changes, self._changes))
        )
        return np.asarray(flips ^ changed ^ self._usual[1])

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        shots, own = bit_packed_detection_event_data, self._erasures
        require_packed(shots, count := len(own.heralds) + len(own.ordinary))
        step, found = max(1, SLAB_BYTES // 16 // count), []
        for start in range(0, max(len(shots), 1), step):
            bits = unpack_shots(shots[start : start + step], count)
            erased = sparse.csr_matrix(bits[:, own.heralds].view(bool)) @ own.announced
            found.append(self._decode(bits.take(own.ordinary, axis=1), erased.sorted_indices()))
        return np.concatenate(found)
