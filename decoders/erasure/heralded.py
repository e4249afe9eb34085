"""Decoding with heralds: each shot gets the probabilities that its heralds leave."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import sinter
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, likeliest, odd_chances
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.erasure.announced import Erasures
from homqec.decoders.interface.compiled import (
    SLAB_BYTES,
    ErrorSolver,
    pack_shots,
    packed_product,
    packed_sum,
    require_packed,
    unpack_shots,
)
from homqec.decoders.interface.model import ErrorModel

# From packed syndromes and a probability for each error of a model, to the errors of each shot.
ShotSolver: TypeAlias = Callable[[Array, Array], gf2.Matrix]

# Two cases of a herald happen together in the model, but not in a circuit. So beside other noise
# they get at most this share of its least probability.
_TWO_CASES = 0.1
_LEAST_CHANCE = 1e-100
# Belief propagation can tell nothing from an error that is exactly as likely as not.
_LARGEST_PRIOR = 0.45


class Rebuilding:
    """Any solver, built anew for each set of probabilities."""

    def __init__(self, model: ErrorModel, build: Callable[[ErrorModel], ErrorSolver]) -> None:
        build(model)  # Refusals come before any shot.
        self._model, self._build = model, build
        errors = gf2.supports(model.checks.T)
        self._error_of = {tuple(sorted(fired)): error for error, fired in enumerate(errors)}

    def __call__(self, shots: Array, probabilities: Array) -> gf2.Matrix:
        model = replace(self._model, probabilities=probabilities.clip(0, _LARGEST_PRIOR))
        found, weights = self._build(model).errors(shots), model.weights
        # Beliefs can settle on several errors where one would do.
        for shot, fired in enumerate(unpack_shots(shots, model.checks.shape[0])):
            lone = self._error_of.get(tuple(np.flatnonzero(fired).tolist()))
            if lone is not None and weights[lone] < weights[found[shot].indices].sum():
                change = gf2.from_entries([shot], [lone], found.shape)
                found = gf2.mod2(found + change + change[:, [lone]] @ found[shot])
        return found


class Reweighed:
    """A solver on the effects of all errors, announced or not."""

    def __init__(self, erasures: Erasures, build: Callable[[ErrorModel], ShotSolver]) -> None:
        plain, cases = erasures.plain.merged()[0], erasures.cases
        chances = np.minimum(plain.probabilities, 1 - plain.probabilities)
        plain = replace(plain, probabilities=chances)
        plain = plain[np.flatnonzero((chances > 0) & (gf2.row_weights(plain.detectors) > 0))]
        table = Errors.joined([plain, cases.changes])
        first, kind = gf2.distinct_rows(table.effects)
        own = kind[len(plain) :]
        alarmed, doubled = (np.bincount(own, p, len(first)) for p in erasures.unannounced())
        most = _TWO_CASES * plain.probabilities.min() if len(plain) else 1
        self._quiet = (alarmed + np.minimum(doubled, most)).clip(_LEAST_CHANCE, 0.4)
        self._quiet[: len(plain)] += plain.probabilities * (1 - 2 * self._quiet[: len(plain)])
        effects = replace(table[first], probabilities=self._quiet)
        # log(1 - 2p) adds up over independent errors.
        biases = np.log(np.maximum((1 - cases.odds) / (1 + cases.odds), _LEAST_CHANCE))
        shape = len(erasures.totals), len(first)
        self._biases = sparse.csr_matrix((biases, (cases.signals, own)), shape)
        self._columns = gf2.distinct_rows(effects.detectors)[1]
        self._flips, self._solve = effects.observables, build(ErrorModel.of(effects))

    def __call__(self, syndromes: Array, seen: gf2.Matrix) -> Array:
        """Packed predictions, given packed syndromes and a row of signals for each."""
        first, kind = gf2.distinct_rows(seen)
        biases = seen[first] @ self._biases
        alike = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])
        rows, effects = [], []
        for shots, start, end in zip(alike, biases.indptr, biases.indptr[1:], strict=False):
            chances, raised = self._quiet.copy(), biases.indices[start:end]
            chances[raised] -= np.expm1(biases.data[start:end]) * (0.5 - chances[raised])
            standing = np.arange(len(chances))
            # At distance 2, errors with the same detectors may differ in their observables.
            if self._columns[-1] + 1 < len(chances):
                standing = likeliest(chances, self._columns)
                chances = odd_chances(chances, self._columns)
            found = self._solve(syndromes[shots], chances)
            rows.append(np.repeat(shots, np.diff(found.indptr)))
            effects.append(standing[found.indices])
        shape = len(syndromes), len(self._quiet)
        errors = gf2.from_entries(np.concatenate(rows), np.concatenate(effects), shape)
        return packed_product(errors, self._flips)


class Heralded(sinter.CompiledDecoder):
    """A solution among the errors that cost nothing is the lightest, so that is tried first."""

    def __init__(self, erasures: Erasures, reweighed: Callable[[], Reweighed]) -> None:
        from homqec.decoders.erasure.eliminator import Eliminator

        self._erasures, self._build = erasures, reweighed
        self._solver = None if erasures.are_alone else reweighed()
        free = erasures.cases[np.flatnonzero(erasures.cases.odds == 1)]
        first, kind = gf2.distinct_rows(free.changes.effects)
        shape = len(erasures.totals), len(first)
        self._freed = gf2.from_entries(free.signals, kind, shape).astype(bool)
        self._reach = self._freed @ free.changes.detectors[first].astype(bool)
        self._eliminate = Eliminator(free.changes[first])
        plain = erasures.plain.merged()[0]
        self._usual = plain[np.flatnonzero(plain.probabilities > 0.5)]
        self._sizes = gf2.row_weights(signals := erasures.signals.astype(np.int32))
        shared = (signals @ signals.T).tocoo()
        inner = self._sizes[shared.row] > self._sizes[shared.col]
        self._within = gf2.from_entries(shared.row[inner], shared.col[inner], shared.shape)

    @cached_property
    def _fallback(self) -> Reweighed | None:
        """Erasures alone need a solver only for shots that no circuit gives."""
        try:
            return self._solver or self._build()
        except InputError:
            return None

    def _signals(self, fired: gf2.Matrix) -> gf2.Matrix:
        """Those whose heralds all fired, unless they are part of a larger such one."""
        seen = fired.astype(np.int32) @ self._erasures.signals.T
        seen.data = (seen.data == self._sizes[seen.indices]).astype(np.int32)
        return gf2.mod2(seen + seen @ self._within)

    def _decode(self, bits: Array) -> Array:
        own = self._erasures
        seen = self._signals(sparse.csr_matrix(bits[:, own.heralds].view(bool)))
        syndromes = bits.take(own.ordinary, axis=1)
        flips = packed_product(seen, own.assumed.observables) ^ packed_sum(self._usual.observables)
        if own.assumed.detectors.nnz or len(self._usual):
            fired = packed_product(seen, own.assumed.detectors) ^ packed_sum(self._usual.detectors)
            syndromes ^= unpack_shots(fired, len(own.ordinary))
        is_seen = seen.astype(bool)
        is_open = (syndromes > (is_seen @ self._reach).toarray()).any(axis=1)
        tried = np.flatnonzero(~is_open & syndromes.any(axis=1))
        found = np.zeros_like(flips)
        erased = (is_seen[tried] @ self._freed).sorted_indices()
        found[tried], is_open[tried] = self._eliminate(syndromes[tried], erased)
        if len(rest := np.flatnonzero(is_open)) and self._fallback:
            found[rest] = self._fallback(pack_shots(syndromes[rest]), seen[rest])
        return np.asarray(flips ^ found)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        shots, own = bit_packed_detection_event_data, self._erasures
        require_packed(shots, count := len(own.heralds) + len(own.ordinary))
        step = max(1, SLAB_BYTES // 16 // count)
        slabs = (shots[start : start + step] for start in range(0, max(len(shots), 1), step))
        return np.concatenate([self._decode(unpack_shots(slab, count)) for slab in slabs])
