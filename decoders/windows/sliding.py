"""Decoding a long memory in overlapping windows of rounds.

Each window commits the errors that start in its oldest rounds, and hands on the detectors that they
fire later (Skoric et al., "Parallel window decoding enables scalable fault tolerant quantum
computation"; Huang and Puri, "Improved noisy syndrome decoding of quantum LDPC codes with sliding
window"). Equal windows share one compiled decoder.
"""

import hashlib
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import sinter
import stim
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import MAX_ERRORS, Errors, Folded
from homqec.core.errors import TooLargeError
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import (
    SLAB_BYTES,
    Decoded,
    Finder,
    pack_shots,
    packed_product,
    predictor,
    require_packed,
    unpack_shots,
)
from homqec.decoders.interface.decoder import Decoder, ErrorDecoder
from homqec.decoders.interface.model import Outlook
from homqec.decoders.matching.colors import color_matching, detector_kinds, split_by_basis
from homqec.decoders.matching.decoder import matching, require_graphlike
from homqec.decoders.windows.timeline import Timeline


class _Cut(NamedTuple):
    """A window, in places of the timeline."""

    start: int
    committed: int  # Errors with a detector before this are settled.
    end: int
    rounds: int


class _Window(NamedTuple):
    decode: Callable[[Array], Decoded]  # Its flips are observables, and then later detectors.
    carried: int  # How many of those, from the place `committed` on.
    may_give_up: bool = False


def _renumbered(errors: Errors, places: Array, start: int) -> Errors:
    fired = errors.detectors
    moved = sparse.csr_matrix(
        (fired.data, places[fired.indices] - start, fired.indptr), fired.shape
    )
    return replace(errors, detectors=moved[:, : moved.indices.max(initial=0) + 1].sorted_indices())


def _compile(decoder: Decoder, errors: Errors, owners: Array, cut: _Cut, kinds: Array) -> _Window:
    """`errors` and `kinds` count detectors from the window's start."""
    size, committed = cut.end - cut.start, cut.committed - cut.start
    detectors = errors.detectors.copy()
    detectors.resize(len(errors), max(size, detectors.shape[1]))
    errors = replace(errors, detectors=detectors)
    if isinstance(decoder, color_matching):
        errors = split_by_basis(errors, kinds[: detectors.shape[1]])
        detectors = errors.detectors
    settles = (gf2.row_weights(detectors[:, :committed]) > 0) | (gf2.row_weights(detectors) == 0)
    effects = sparse.hstack([errors.observables, detectors[:, committed:]], format="csr")
    effects.data *= np.repeat(settles, gf2.row_weights(effects))
    effects.eliminate_zeros()
    effects = effects[:, : max(errors.observables.shape[1], effects.indices.max(initial=-1) + 1)]
    carried, seen = effects.shape[1] - errors.observables.shape[1], detectors[:, :size]
    if isinstance(decoder, ErrorDecoder):
        outlook = Outlook((committed + 2 * size) // 3, size / cut.rounds)
        build = partial(decoder.solver_for_window, outlook)
        find = Finder(replace(errors, detectors=seen), build, None)

        def decode(shots: Array) -> Decoded:
            found, gave_up = find.explained(shots)
            return Decoded(packed_product(found, effects), gave_up)

        return _Window(decode, carried, find.may_give_up)
    # Matching picks edges and not errors, so what is handed on is predicted like an observable.
    parts = Errors(seen, effects, errors.probabilities)
    if isinstance(decoder, matching):
        require_graphlike(errors)
    assert isinstance(decoder, matching | color_matching)
    compiled = decoder.compile_parts(
        parts, owners if isinstance(decoder, matching) else kinds[:size]
    )
    predict = predictor(compiled)
    return _Window(lambda shots: Decoded(predict(shots), np.zeros(len(shots), bool)), carried)


def _fingerprint(*arrays: Array) -> bytes:
    return hashlib.blake2b(b"|".join(array.tobytes() for array in arrays)).digest()


class Sliding(sinter.CompiledDecoder):
    def __init__(
        self,
        decoder: Decoder,
        window: int,
        commit: int,
        dem: stim.DetectorErrorModel,
        folded: Folded,
        timeline: Timeline,
    ) -> None:
        self._order, self._observables = timeline.order, dem.num_observables
        self._steps: list[tuple[_Cut, _Window]] = []
        rounds, in_order = timeline.rounds, (np.diff(self._order) > 0).all()
        colored = isinstance(decoder, color_matching)
        kinds = detector_kinds(dem)[self._order] if colored else np.zeros(0, dtype=np.int64)
        by_round = np.argsort(timeline.starts, kind="stable")
        firsts = np.cumsum([0, *np.bincount(timeline.starts, minlength=rounds)])
        known: dict[bytes, _Window] = {}
        for first in range(0, rounds, commit):
            last = min(first + window, rounds)
            committed = last if last == rounds else first + commit
            cut = _Cut._make([*timeline.bounds[[first, committed, last]].tolist(), last - first])
            parts = np.sort(by_round[firsts[first] : firsts[last]])
            if (size := np.count_nonzero(np.diff(folded.owners[parts]))) >= MAX_ERRORS:
                raise TooLargeError(
                    f"A window has {size + 1:,} errors; the limit is {MAX_ERRORS:,}. Shorten it."
                )
            # Windows of one loop are known to be equal without writing them out.
            shape = np.subtract(cut[:3], cut.start)
            place = _fingerprint(shape, folded.rows[parts], folded.shifts[parts] - cut.start)
            if place not in known or not in_order:
                errors = _renumbered(folded[parts], timeline.places, cut.start)
                owners = np.unique(folded.owners[parts], return_inverse=True)[1]
                flips, later_kinds = errors.effects, kinds[cut.start :]
                tables = (
                    flips.indptr,
                    flips.indices,
                    errors.probabilities,
                    owners,
                    later_kinds[: shape[-1]],
                )
                if (content := _fingerprint(shape, *tables)) not in known:
                    with warnings.catch_warnings(action="ignore" if known else None):
                        known[content] = _compile(decoder, errors, owners, cut, later_kinds)
                known[place] = known[content]
            self._steps.append((cut, known[place]))
            if last == rounds:
                break
        self.may_give_up = any(window.may_give_up for _, window in self._steps)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        return self.decoded(bit_packed_detection_event_data).flips

    def decoded(self, shots: Array) -> Decoded:
        count, gave_up = self._observables, np.zeros(len(shots), dtype=bool)
        require_packed(shots, len(self._order))
        flips = np.zeros((len(shots), count), dtype=np.uint8)
        step = max(16, SLAB_BYTES // len(self._order))
        for rows in (slice(start, start + step) for start in range(0, len(shots), step)):
            syndromes = unpack_shots(shots[rows], len(self._order)).take(self._order, axis=1)
            for cut, window in self._steps:
                found = window.decode(pack_shots(syndromes[:, cut.start : cut.end]))
                bits = unpack_shots(found.flips, count + window.carried)
                gave_up[rows] |= found.gave_up
                flips[rows] ^= bits[:, :count]
                syndromes[:, cut.committed : cut.committed + window.carried] ^= bits[:, count:]
        return Decoded(pack_shots(flips), gave_up)
