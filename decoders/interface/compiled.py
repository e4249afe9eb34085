"""Bit-packed shots, and what every compiled decoder does with them before its own work."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple, Protocol, cast, runtime_checkable

import numpy as np
import sinter
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.errors import InputError
from homqec.core.jit import Array
from homqec.decoders.interface.gaps import Competitors, GapFormula, Judge, Judged
from homqec.decoders.interface.model import ErrorModel

SLAB_BYTES = 1 << 26  # Bounds the memory of decoders that unpack their shots.


class Solver(Protocol):
    """Takes packed syndromes, with a bit for each row of a model."""

    def __call__(self, shots: Array, /) -> Array:
        """Packed predictions."""


@runtime_checkable
class ErrorSolver(Solver, Protocol):
    def errors(self, shots: Array, /) -> gf2.Matrix:
        """For each shot, a row with the model's errors that explain it."""


class Decoded(NamedTuple):
    flips: Array  # Packed predictions.
    gave_up: Array  # bool (shots,): whether the search ended on an answer that it found implausible


class Explained(NamedTuple):
    errors: gf2.Matrix
    gave_up: Array


@runtime_checkable
class SelfChecking(Protocol):
    """A solver or a compiled decoder that can tell on which shots it gave up."""

    @property
    def may_give_up(self) -> bool: ...

    def decoded(self, shots: Array, /) -> Decoded: ...


@runtime_checkable
class _SelfCheckingErrorSolver(Protocol):
    def explained(self, shots: Array, /) -> Explained: ...


def may_give_up(decoder: object) -> bool:
    return isinstance(decoder, SelfChecking) and decoder.may_give_up


@runtime_checkable
class GapSolver(Protocol):
    def with_competitors(self, shots: Array, /) -> tuple[gf2.Matrix, Competitors]:
        """Each shot's errors and their competitors, also for shots that fire nothing."""


def slices_for(formula: GapFormula, shots: int) -> Iterator[slice]:
    """Of so few shots that their alternatives fit in memory."""
    step = max(1, SLAB_BYTES // 32 // max(formula.alternatives, 1))
    return (slice(start, start + step) for start in range(0, shots, step))


def unpack_shots(shots: Array, bits: int) -> Array:
    return np.unpackbits(shots, axis=1, count=bits, bitorder="little")


def pack_shots(bits: Array) -> Array:
    return np.packbits(bits, axis=1, bitorder="little")


def sparse_shots(shots: Array, bits: int) -> gf2.Matrix:
    """Only the bytes that are not zero are unpacked."""
    places = np.flatnonzero(shots != 0)
    which, bit = np.divmod(np.flatnonzero(unpack_shots(shots.ravel()[places, None], 8) != 0), 8)
    rows, byte = np.divmod(places[which], shots.shape[1])
    entries = np.ones(len(rows), dtype=np.uint8), 8 * byte + bit
    starts = np.searchsorted(rows, np.arange(len(shots) + 1))
    return sparse.csr_matrix((*entries, starts), shape=(len(shots), bits))


def require_packed(shots: Array, detectors: int) -> None:
    width = (detectors + 7) // 8
    if shots.dtype != np.uint8 or shots.ndim != 2 or shots.shape[1] != width:
        raise InputError(
            f"Expected bit-packed shots: uint8 of shape (shots, {width}) for "
            f"{detectors} detectors, not {shots.dtype} of shape {shots.shape}."
        )


def packed_product(errors: gf2.Matrix, effects: gf2.Matrix) -> Array:
    """What each row of errors flips, given a row of effects for each error."""
    return pack_shots((errors @ effects).toarray() & 1)


def _distinct_rows(rows: Array) -> tuple[Array, Array]:
    """One of each distinct row, and for each row its place among those."""
    words = np.zeros((len(rows), -(-rows.shape[1] // 8)), dtype=np.uint64)
    words.view(np.uint8)[:, : rows.shape[1]] = rows
    # Sorting hashes is several times quicker than sorting rows. A collision only hides a repeat.
    multipliers = np.random.PCG64(0).random_raw(words.shape[1]) | np.uint64(1)
    order = np.argsort((words ^ words >> np.uint64(29)) @ multipliers)
    ordered = words[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    copy_of = np.empty(len(rows), dtype=np.int64)
    copy_of[order] = np.cumsum(is_new) - 1
    return order[is_new], copy_of


def packed_sum(rows: gf2.Matrix) -> Array:
    """What all these rows flip together."""
    return np.packbits(gf2.column_weights(rows) % 2, bitorder="little")


class Compiled(sinter.CompiledDecoder):
    """Decodes each distinct, non-empty syndrome of a batch once.

    `build` is not called for a model in which nothing needs decoding.
    """

    def __init__(self, model: ErrorModel, build: Callable[[ErrorModel], Solver]) -> None:
        self._model = model
        self._solver = build(model) if model.checks.nnz else None
        self.may_give_up = may_give_up(self._solver)
        self._usual_detectors = packed_sum(model.usual.detectors)
        self._usual_observables = packed_sum(model.usual.observables)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Array) -> Array:
        return self.decoded(bit_packed_detection_event_data).flips

    def decoded(self, shots: Array) -> Decoded:
        require_packed(shots, self._model.detector_count)
        predictions = np.tile(self._usual_observables, (len(shots), 1))
        gave_up, solver = np.zeros(len(shots), dtype=bool), self._solver
        if solver is not None:
            for lit, distinct, copy_of in self._slabs(shots):
                if self.may_give_up:
                    flips, stuck = cast(SelfChecking, solver).decoded(distinct)
                    gave_up[lit] = stuck[copy_of]
                else:
                    flips = solver(distinct)
                predictions[lit] ^= flips[copy_of]
        return Decoded(predictions, gave_up)

    def errors(self, shots: Array, width: int) -> gf2.Matrix:
        """Each shot's errors beyond the usual ones, among the `width` of the model's table."""
        return self.explained(shots, width).errors

    def explained(self, shots: Array, width: int) -> Explained:
        total = sparse.csr_matrix((len(shots), width), dtype=np.uint8)
        gave_up, solver = np.zeros(len(shots), dtype=bool), self._solver
        if solver is not None:
            assert isinstance(solver, ErrorSolver)
            for lit, distinct, copy_of in self._slabs(shots):
                if isinstance(solver, _SelfCheckingErrorSolver):
                    errors, stuck = solver.explained(distinct)
                    gave_up[lit] = stuck[copy_of]
                else:
                    errors = solver.errors(distinct)
                found = errors[copy_of].tocoo()
                total += gf2.from_entries(
                    lit[found.row], self._model.sources[found.col], total.shape
                )
        return Explained(total, gave_up)

    @property
    def knows_all_hidden(self) -> bool:
        """An error that flips no observable still matters to a gap, if it has a twin that does."""
        return self._model.hidden.is_complete

    @cached_property
    def _formula(self) -> GapFormula:
        return GapFormula(self._model)

    def judged(self, shots: Array) -> Judged:
        model = self._model
        require_packed(shots, model.detector_count)
        flips = np.tile(self._usual_observables, (len(shots), 1))
        if self._solver is None:
            nothing = sparse.csr_matrix((1, 0), dtype=np.uint8)
            gap = self._formula(nothing, Competitors.none(1), model.hidden)
            return Judged(flips, np.repeat(gap, len(shots)))
        gaps = np.zeros(len(shots))
        for rows, distinct, copy_of in self._slabs(shots, with_quiet=True):
            chunks = slices_for(self._formula, len(distinct))
            found = Judged.joined(self._judged_distinct(distinct[chunk]) for chunk in chunks)
            flips[rows] ^= found.flips[copy_of]
            gaps[rows] = found.gaps[copy_of]
        return Judged(flips, gaps)

    def _judged_distinct(self, syndromes: Array) -> Judged:
        assert isinstance(self._solver, GapSolver)
        errors, competitors = self._solver.with_competitors(syndromes)
        gaps = self._formula(errors, competitors, self._model.hidden)
        return Judged(packed_product(errors, self._model.observables.T), gaps)

    def _slabs(
        self, shots: Array, with_quiet: bool = False
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The shots that fired something, their distinct syndromes, and which one each has."""
        step = max(1, SLAB_BYTES // (8 * shots.shape[1]))
        for start in range(0, len(shots), step):
            syndromes = self._model_rows(shots[start : start + step] ^ self._usual_detectors)
            lit = np.flatnonzero(syndromes.any(axis=1) | with_quiet)
            if len(lit):
                first, copy_of = _distinct_rows(syndromes[lit])
                yield start + lit, syndromes[lit[first]], copy_of

    def _model_rows(self, shots: Array) -> Array:
        model = self._model
        if len(model.detectors) == model.detector_count:
            shots[:, -1] &= 0xFF >> -model.detector_count % 8
            return np.ascontiguousarray(shots)
        return pack_shots(unpack_shots(shots, model.detector_count).take(model.detectors, axis=1))


def predictor(compiled: sinter.CompiledDecoder) -> Solver:
    return lambda shots: np.asarray(
        compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    )


def with_gaps_of(
    judge: Judge, compiled: sinter.CompiledDecoder, observables: int, agree_above: float = np.inf
) -> Judge:
    """The predictions of `compiled`, with the gaps that another decoder gives them.

    `compiled` is not asked where the gap is above `agree_above`.
    """

    def judged(shots: Array) -> Judged:
        found = judge(shots)
        flips, doubtful = found.flips.copy(), np.flatnonzero(found.gaps <= agree_above)
        flips[doubtful] = predictor(compiled)(shots[doubtful])
        return found.of(flips, observables)

    return judged


class Finder:
    """Errors of a table for each shot, from all of its model."""

    def __init__(
        self, table: Errors, build: Callable[[ErrorModel], ErrorSolver], relevant: Compiled | None
    ) -> None:
        """`relevant`, if given, serves the components that predictions come from."""
        model = ErrorModel.of(table)
        self._width, self._usual = len(table), model.usual_sources
        if relevant is None:
            self._solvers = [Compiled(model, build)]
        else:
            self._solvers = [relevant, Compiled(model.restricted(~model.relevance()), build)]
        self.may_give_up = any(solver.may_give_up for solver in self._solvers)

    def explained(self, shots: Array) -> Explained:
        rows, usual = np.arange(len(shots)), self._usual
        total = gf2.from_entries(
            np.repeat(rows, len(usual)), np.tile(usual, len(rows)), (len(rows), self._width)
        )
        errors, gave_up = zip(
            *(s.explained(shots, self._width) for s in self._solvers), strict=True
        )
        return Explained(gf2.mod2(sum(errors, total)), np.any(gave_up, axis=0))

    def __call__(self, shots: Array) -> gf2.Matrix:
        return self.explained(shots).errors
