"""Decoding with heralds: each shot gets the probabilities that its heralds leave."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import sinter
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.erasure.announced import Erasures
from homqec.decoders.interface.compiled import (
    SLAB_BYTES,
    pack_shots,
    packed_product,
    packed_sum,
    require_packed,
    unpack_shots,
)
from homqec.decoders.interface.gaps import Judged, blind_gap
from homqec.decoders.interface.priors import LEAST_CHANCE, Builder, Repriced

# Two cases of a herald happen together in the model, but not in a circuit. So beside other noise
# they get at most this share of its least probability.
_TWO_CASES = 0.1


class Reweighted:
    """A solver on the effects of all errors, announced or not."""

    def __init__(self, erasures: Erasures, build: Builder) -> None:
        plain, cases = erasures.plain.merged()[0], erasures.cases
        chances = np.minimum(plain.probabilities, 1 - plain.probabilities)
        plain = replace(plain, probabilities=chances)
        self._undetectable = plain[np.flatnonzero(gf2.row_weights(plain.detectors) == 0)]
        plain = plain[np.flatnonzero((chances > 0) & (gf2.row_weights(plain.detectors) > 0))]
        table = Errors.joined([plain, cases.changes])
        first, kind = gf2.distinct_rows(table.effects)
        of_case = kind[len(plain) :]
        alarmed, doubled = (np.bincount(of_case, p, len(first)) for p in erasures.unannounced())
        most = _TWO_CASES * plain.probabilities.min() if len(plain) else 1
        self._quiet = (alarmed + np.minimum(doubled, most)).clip(LEAST_CHANCE, 0.4)
        self._quiet[: len(plain)] += plain.probabilities * (1 - 2 * self._quiet[: len(plain)])
        effects = replace(table[first], probabilities=self._quiet)
        # log(1 - 2p) adds up over independent errors.
        biases = np.log(np.maximum((1 - cases.odds) / (1 + cases.odds), LEAST_CHANCE))
        shape = len(erasures.totals), len(first)
        self._biases = sparse.csr_matrix((biases, (cases.signals, of_case)), shape)
        self._solve = Repriced(effects, build)

    def _priced(self, seen: gf2.Matrix) -> Iterator[tuple[Array, Array]]:
        """The shots that have the same signals, and the chances that those leave."""
        first, kind = gf2.distinct_rows(seen)
        biases = seen[first] @ self._biases
        alike = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])
        for shots, start, end in zip(alike, biases.indptr, biases.indptr[1:], strict=False):
            chances, raised = self._quiet.copy(), biases.indices[start:end]
            chances[raised] -= np.expm1(biases.data[start:end]) * (0.5 - chances[raised])
            yield shots, chances

    def _flips(self, shots: list[Array], found: list[gf2.Matrix]) -> Array:
        errors = sparse.vstack(found, format="csr")[np.argsort(np.concatenate(shots))]
        return packed_product(errors, self._solve.flips)

    def __call__(self, syndromes: Array, seen: gf2.Matrix) -> Array:
        """Packed predictions, given packed syndromes and a row of signals for each."""
        found = (
            (rows, self._solve(syndromes[rows], chances)) for rows, chances in self._priced(seen)
        )
        return self._flips(*map(list, zip(*found, strict=True)))

    def judged(self, syndromes: Array, seen: gf2.Matrix) -> Judged:
        gaps, shots, errors = np.zeros(len(syndromes)), [], []
        for rows, chances in self._priced(seen):
            found, gaps[rows] = self._solve.judged(
                syndromes[rows], chances, self._undetectable, False
            )
            shots.append(rows)
            errors.append(found)
        return Judged(self._flips(shots, errors), gaps)


class Heralded(sinter.CompiledDecoder):
    """A solution among the errors that cost nothing is the lightest, so that is tried first."""

    def __init__(self, erasures: Erasures, reweighted: Callable[[], Reweighted]) -> None:
        from homqec.decoders.erasure.eliminator import Eliminator

        self._erasures, self._build = erasures, reweighted
        self._solver = None if erasures.are_alone else reweighted()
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
    def _fallback(self) -> Reweighted | None:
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

    def _read(self, bits: Array) -> tuple[gf2.Matrix, Array, Array]:
        """The signals, what the assumed errors leave of the syndromes, and what they flip."""
        erasures = self._erasures
        seen = self._signals(sparse.csr_matrix(bits[:, erasures.heralds].view(bool)))
        syndromes = bits.take(erasures.ordinary, axis=1)
        flips = packed_product(seen, erasures.assumed.observables) ^ packed_sum(
            self._usual.observables
        )
        if erasures.assumed.detectors.nnz or len(self._usual):
            fired = packed_product(seen, erasures.assumed.detectors) ^ packed_sum(
                self._usual.detectors
            )
            syndromes ^= unpack_shots(fired, len(erasures.ordinary))
        return seen, syndromes, flips

    def _decode(self, bits: Array) -> Array:
        seen, syndromes, flips = self._read(bits)
        is_seen = seen.astype(bool)
        is_open = (syndromes > (is_seen @ self._reach).toarray()).any(axis=1)
        tried = np.flatnonzero(~is_open & syndromes.any(axis=1))
        found = np.zeros_like(flips)
        erased = (is_seen[tried] @ self._freed).sorted_indices()
        found[tried], is_open[tried] = self._eliminate(syndromes[tried], erased)
        if len(rest := np.flatnonzero(is_open)) and self._fallback:
            found[rest] = self._fallback(pack_shots(syndromes[rest]), seen[rest])
        return np.asarray(flips ^ found)

    def _judge(self, bits: Array) -> Judged:
        (seen, syndromes, assumed), erasures = self._read(bits), self._erasures
        if erasures.cases.signals.size or erasures.plain.detectors.nnz:
            flips, gaps = (self._fallback or self._build()).judged(pack_shots(syndromes), seen)
        else:
            flips, gaps = np.zeros_like(assumed), np.full(len(bits), blind_gap(erasures.plain))
        observables = erasures.plain.observables.shape[1]
        if erasures.silent_odds.any():
            # Cases that fire no detector are taken not to cancel, down to the chance of a guess.
            log_right = -np.logaddexp(0, -gaps) - seen @ np.log1p(erasures.silent_odds)
            log_right = np.maximum(log_right, -np.log(2) * observables)
            with np.errstate(divide="ignore"):
                gaps = np.minimum(gaps, log_right - np.log(-np.expm1(log_right)))
        return Judged(flips ^ assumed, gaps).of(self._decode(bits), observables)

    def _slabs(self, shots: Array) -> Iterator[Array]:
        require_packed(shots, count := len(self._erasures.heralds) + len(self._erasures.ordinary))
        step = max(1, SLAB_BYTES // 16 // count)
        for start in range(0, max(len(shots), 1), step):
            yield unpack_shots(shots[start : start + step], count)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        return np.concatenate([*map(self._decode, self._slabs(bit_packed_detection_event_data))])

    def judged(self, shots: Array) -> Judged:
        if not len(shots):
            flips = self.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
            return Judged(flips, np.zeros(0))
        return Judged.joined(map(self._judge, self._slabs(shots)))
