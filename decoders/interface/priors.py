"""Decoding with error probabilities that come with the shots."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, likeliest, odd_chances
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import (
    ErrorSolver,
    pack_shots,
    packed_product,
    slices_for,
    unpack_shots,
)
from homqec.decoders.interface.gaps import Competitors, GapFormula, Judged, blind_gap
from homqec.decoders.interface.model import ErrorModel, Hidden

LEAST_CHANCE = 1e-100
# Belief propagation can tell nothing from an error that is exactly as likely as not.
_LARGEST_PRIOR = 0.45
_STAND_IN = 1e-3  # For an error that the model itself rules out, while a solver is laid out.


class ShotSolver(ABC):
    """Takes packed syndromes, and a probability for each error of its model."""

    @abstractmethod
    def __call__(self, shots: Array, probabilities: Array) -> gf2.Matrix:
        """The errors of each shot."""

    def with_competitors(
        self, shots: Array, probabilities: Array, reference: ErrorModel
    ) -> tuple[gf2.Matrix, Competitors]:
        """The same errors, and their competitors.

        `reference` has the model's checks. Its observables define the classes, and its
        probabilities how margins become odds. Either array is the same object until it changes.
        """
        raise NotImplementedError

    def correlate(self, probabilities: Array) -> None:  # noqa: B027
        """Take those of the table that the model was made from, if they matter beyond it."""


Builder: TypeAlias = Callable[[ErrorModel], ShotSolver]


class Rebuilding(ShotSolver):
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


class _Reference(NamedTuple):
    """What gaps were last computed for."""

    standing: Array
    model: ErrorModel
    formula: GapFormula


class Repriced:
    """A solver on distinct effects that each fire a detector, at any chances up to a half."""

    def __init__(self, effects: Errors, build: Builder) -> None:
        self._columns, self.flips = gf2.distinct_rows(effects.detectors)[1], effects.observables
        self._model = ErrorModel.of(effects)
        self.solver = build(self._model)
        self._last: _Reference | None = None

    def _merged(self, chances: Array) -> tuple[Array, Array]:
        """At distance 2, effects with the same detectors differ in their observables."""
        if self._columns[-1] + 1 == len(chances):
            return np.arange(len(chances)), chances
        return likeliest(chances, self._columns), odd_chances(chances, self._columns)

    def _as_effects(self, found: gf2.Matrix, standing: Array) -> gf2.Matrix:
        entries = found.data, standing[found.indices], found.indptr
        return sparse.csr_matrix(entries, shape=(found.shape[0], len(self._columns)))

    def __call__(self, syndromes: Array, chances: Array) -> gf2.Matrix:
        standing, merged = self._merged(chances)
        return self._as_effects(self.solver(syndromes, merged), standing)

    def _reference(
        self, standing: Array, chances: Array, undetectable: Errors, typical: Array
    ) -> _Reference:
        """The model in which these effects stand for their twins, and flip what they do."""
        last = self._last
        if last is None or not np.array_equal(last.standing, standing):
            hidden = Hidden.of(self.flips, chances, self._columns, standing, undetectable)
            flips = self.flips[standing].T.tocsr()
            is_first = not (flips != self._model.observables).nnz
            flips = self._model.observables if is_first else flips
            model = replace(self._model, observables=flips, hidden=hidden)
            last = _Reference(standing, model, GapFormula(model))
        elif len(last.model.hidden.twin_of):
            hidden = Hidden.of(self.flips, chances, self._columns, standing, undetectable)
            last = last._replace(model=replace(last.model, hidden=hidden))
        if not np.array_equal(last.model.probabilities, typical):
            last = last._replace(model=replace(last.model, probabilities=typical))
        self._last = last
        return last

    def judged(
        self, syndromes: Array, chances: Array, undetectable: Errors, are_typical: bool
    ) -> tuple[gf2.Matrix, Array]:
        """The effects of each shot, and its gap.

        `undetectable` are the same errors in each call, at any probabilities. Chances that
        `are_typical` stand for a model of their own; others for what one shot's heralds leave.
        """
        standing, merged = self._merged(chances)
        typical = merged if are_typical else self._model.probabilities
        _, model, formula = self._reference(standing, chances, undetectable, typical)
        errors, gaps = [], []
        for chunk in slices_for(formula, len(syndromes)):
            found, competitors = self.solver.with_competitors(syndromes[chunk], merged, model)
            errors.append(found)
            gaps.append(formula(found, competitors, model.hidden))
        effects = self._as_effects(sparse.vstack(errors, format="csr"), standing)
        # An answer has an effect that is ruled out only where nothing else explains the shot.
        is_impossible = effects @ (chances <= LEAST_CHANCE).astype(float) > 0
        return effects, np.where(is_impossible, 0.0, np.concatenate(gaps))


class WithPriors(Protocol):
    """Takes packed shots, and a probability for each error of the flattened model."""

    def predictions(self, shots: Array, priors: Array) -> Array: ...

    def errors(self, shots: Array, priors: Array) -> gf2.Matrix: ...

    def judged(self, shots: Array, priors: Array) -> Judged: ...


class _Priced(NamedTuple):
    usual: Array  # The rows that are likelier than not, and are taken to happen.
    rows: Array  # The chance that each row does otherwise.
    effects: Array


class Table:
    """Decodes a table's rows, each of which has the probability of its `owner` among the priors."""

    def __init__(self, table: Errors, owner: Array, build: Builder) -> None:
        self._table, self._owner = table, owner
        self._real = np.flatnonzero(gf2.row_weights(table.detectors))
        self._unseen = np.flatnonzero(~table.is_idle & (gf2.row_weights(table.detectors) == 0))
        self._undetectable = table[self._unseen]
        first, self._kind = gf2.distinct_rows(table[self._real].effects)
        chances = self._chances(np.minimum(table.probabilities, 1 - table.probabilities))
        chances = np.where(chances > LEAST_CHANCE, chances, _STAND_IN)
        effects = replace(table[self._real[first]], probabilities=chances)
        self._repriced = Repriced(effects, build) if len(first) else None

    def _chances(self, rows: Array) -> Array:
        # log(1 - 2p) adds up over independent errors.
        biases = np.log1p(-2 * rows[self._real].clip(max=0.5 - 1e-12))
        return np.asarray((-np.expm1(np.bincount(self._kind, biases)) / 2).clip(LEAST_CHANCE))

    def _priced(self, priors: Array) -> _Priced:
        given = priors[self._owner]
        rows = np.minimum(given, 1 - given)
        if self._repriced:
            self._repriced.solver.correlate(rows)
        return _Priced(np.flatnonzero(given > 0.5), rows, self._chances(rows))

    def _less_usual(self, packed: Array, effects: gf2.Matrix, priced: _Priced) -> Array:
        if not len(priced.usual):
            return packed
        return np.asarray(packed ^ pack_shots(gf2.column_weights(effects[priced.usual])[None] % 2))

    def _effects(self, shots: Array, priced: _Priced) -> gf2.Matrix:
        if not self._repriced:
            return sparse.csr_matrix((len(shots), 0), dtype=np.uint8)
        syndromes = self._less_usual(shots, self._table.detectors, priced)
        return self._repriced(syndromes, priced.effects)

    def _flips(self, effects: gf2.Matrix, priced: _Priced) -> Array:
        observables = self._table.observables
        flips = packed_product(effects, self._repriced.flips if self._repriced else observables[:0])
        return self._less_usual(flips, observables, priced)

    def predictions(self, shots: Array, priors: Array) -> Array:
        priced = self._priced(priors)
        return self._flips(self._effects(shots, priced), priced)

    def errors(self, shots: Array, priors: Array) -> gf2.Matrix:
        """Rows of the table."""
        priced = self._priced(priors)
        found, usual = self._effects(shots, priced).tocoo(), priced.usual
        rows = self._real[likeliest(priced.rows[self._real], self._kind)][found.col]
        places = np.append(found.row, np.repeat(np.arange(len(shots)), len(usual)))
        rows = np.append(rows, np.tile(usual, len(shots)))
        return gf2.from_entries(places, rows, (len(shots), len(self._table)))

    def judged(self, shots: Array, priors: Array) -> Judged:
        priced = self._priced(priors)
        undetectable = replace(self._undetectable, probabilities=priced.rows[self._unseen])
        if not self._repriced:
            return Judged(
                self.predictions(shots, priors), np.full(len(shots), blind_gap(undetectable))
            )
        syndromes = self._less_usual(shots, self._table.detectors, priced)
        effects, gaps = self._repriced.judged(syndromes, priced.effects, undetectable, True)
        return Judged(self._flips(effects, priced), gaps)
