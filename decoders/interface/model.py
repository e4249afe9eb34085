"""A detector error model as the matrices that decoders work on."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, likeliest, odd_chances
from homqec.algebra.groups import components
from homqec.core.jit import Array


class Outlook(NamedTuple):
    """What a decoder may use of the fact that its model is a window of a memory."""

    horizon: int  # Errors that start at this detector or later hardly matter.
    round_size: float  # In detectors.


class Hidden(NamedTuple):
    """The errors that no syndrome can reveal, which a model of distance 1 or 2 has.

    Each fires no detector, or is the *twin* of a likelier error with the same detectors.
    """

    twin_of: Array  # That error of the model, or -1.
    flips: gf2.Matrix  # (hidden, observables): what it and that error flip together
    weights: Array
    twin_weights: Array  # Of that error alone, or 0.
    is_complete: bool = True  # False if the model was cut down, and some were lost with the rest.

    @staticmethod
    def of(
        flips: gf2.Matrix, chances: Array, kind: Array, standing: Array, undetectable: Errors
    ) -> "Hidden":
        """The first three describe errors. Those of one `kind` have the same detectors, and the
        model has the one that is `standing` for each kind.
        """
        is_twin = np.ones(len(kind), dtype=bool)
        is_twin[standing] = False
        twins, zeros = np.flatnonzero(is_twin), np.zeros(len(undetectable), dtype=int)
        likelier = standing[kind[twins]]
        changes = undetectable.observables
        if len(twins):
            changes = sparse.vstack([gf2.mod2(flips[twins] + flips[likelier]), changes], "csr")
        with np.errstate(divide="ignore"):
            weights = weights_of(np.append(chances[twins], undetectable.probabilities))
        twin_weights = np.append(weights_of(chances[likelier]), zeros)
        return Hidden(np.append(kind[twins], zeros - 1), changes, weights, twin_weights)

    def against(self, answers: gf2.Matrix) -> Array:
        """The log-odds of each against each answer: (shots, hidden), from (shots, errors).

        A twin happens in place of its likelier error if the answer has that, and otherwise with it.
        """
        is_twin = self.twin_of >= 0
        signs = np.ones((answers.shape[0], len(is_twin)))
        if is_twin.any():
            signs[:, is_twin] -= 2.0 * answers[:, self.twin_of[is_twin]].toarray()
        return np.asarray(-self.weights - signs * self.twin_weights)

    def among(self, errors: Array) -> "Hidden":
        """For the model that has only these errors, in rising order."""
        kept = np.flatnonzero((self.twin_of < 0) | np.isin(self.twin_of, errors))
        twin_of = np.where(self.twin_of < 0, -1, np.searchsorted(errors, self.twin_of))
        weights, is_complete = (
            (self.weights[kept], self.twin_weights[kept]),
            len(kept) == len(twin_of),
        )
        return Hidden(twin_of[kept], self.flips[kept], *weights, self.is_complete and is_complete)


@dataclass(frozen=True)
class Components:
    """The connected components of a model. Those that flip an observable are numbered first."""

    count: int  # Of those.
    of_row: Array
    of_error: Array  # `count` for all the others.
    observables: gf2.Matrix  # (count, observables): those that some error of each flips


@dataclass(frozen=True)
class ErrorModel:
    """Independent errors with distinct, non-empty sets of detectors, none likelier than not."""

    checks: gf2.Matrix  # (rows, errors)
    observables: gf2.Matrix  # (observables, errors)
    probabilities: Array
    detectors: Array  # The detector of each row.
    sources: Array  # For each error, the row that stands for it in the table that was given.
    usual: Errors  # The errors that are likelier than not, and are taken to happen in every shot.
    usual_sources: Array
    hidden: Hidden

    @staticmethod
    def of(errors: Errors) -> "ErrorModel":
        merged, sources = errors.merged()
        likely = merged.probabilities > 0.5  # Assume that it happens; not happening is the error.
        chances = np.where(likely, 1 - merged.probabilities, merged.probabilities)
        seen = np.flatnonzero((chances > 0) & (gf2.row_weights(merged.detectors) > 0))
        # No syndrome tells errors with equal detectors apart, so the likeliest stands for all.
        _, kind = gf2.distinct_rows(merged[seen].detectors)
        standing = likeliest(chances[seen], kind)
        kept = seen[standing]
        unseen = np.flatnonzero((chances > 0) & (gf2.row_weights(merged.detectors) == 0))
        undetectable = replace(merged[unseen], probabilities=chances[unseen])
        return ErrorModel(
            merged[kept].detectors.T.tocsr(),
            merged.observables[kept].T.tocsr(),
            odd_chances(chances[seen], kind),
            np.arange(errors.detectors.shape[1]),
            sources[kept],
            merged[np.flatnonzero(likely)],
            np.append(
                sources[likely], np.flatnonzero(errors.is_idle & (errors.probabilities > 0.5))
            ),
            Hidden.of(merged.observables[seen], chances[seen], kind, standing, undetectable),
        )

    @property
    def detector_count(self) -> int:
        return int(self.usual.detectors.shape[1])

    @property
    def weights(self) -> Array:
        return weights_of(self.probabilities)

    def relevant(self) -> "ErrorModel":
        """Without the components that flip no observable, which cannot change a prediction."""
        return self.restricted(self.relevance())

    def relevance(self) -> Array:
        """For each row and then each error, whether it is joined to an observable."""
        of_row, of_error = self._connected()
        return np.isin(np.append(of_row, of_error), of_error[self.observables.indices])

    def _connected(self) -> tuple[Array, Array]:
        """The connected component of each row, and of each error."""
        # Each error joins its rows to one of them.
        entries, anchor = self.checks.tocoo(), np.zeros(self.checks.shape[1], dtype=np.int32)
        anchor[entries.col] = entries.row
        of_row = components(entries.row, anchor[entries.col], self.checks.shape[0])
        return of_row, of_row[anchor]

    @cached_property
    def components(self) -> Components:
        (of_row, of_error), flips = self._connected(), self.observables.tocoo()
        is_idle = ~np.isin(np.arange(of_row.max(initial=-1) + 1), of_error[flips.col])
        number, count = np.argsort(np.argsort(is_idle, kind="stable")), int((~is_idle).sum())
        entries = np.ones(flips.nnz, dtype=bool), (number[of_error[flips.col]], flips.row)
        flipped = sparse.csr_matrix(entries, shape=(count, flips.shape[0]))
        return Components(count, number[of_row], number[of_error].clip(max=count), flipped)

    def restricted(self, keep: Array) -> "ErrorModel":
        """The rows and then the errors at which `keep` is true."""
        if keep.all():
            return self
        rows, errors = map(np.flatnonzero, np.split(keep, [self.checks.shape[0]]))
        return replace(
            self,
            checks=self.checks[rows][:, errors],
            observables=self.observables[:, errors],
            probabilities=self.probabilities[errors],
            detectors=self.detectors[rows],
            sources=self.sources[errors],
            hidden=self.hidden.among(errors),
        )


def weights_of(probabilities: Array) -> Array:
    """log((1 - p) / p)"""
    return np.asarray(np.log1p(-probabilities) - np.log(probabilities))


def warn_of_undetectable(errors: Errors) -> None:
    unseen = (gf2.row_weights(errors.detectors) == 0) & (gf2.row_weights(errors.observables) > 0)
    for row in np.flatnonzero(unseen & (errors.probabilities > 0))[:1]:
        warnings.warn(
            f"An error flips {errors.text(row)} and no detector, so the distance is 1: every shot "
            "with it counts as a failure.",
            stacklevel=2,
        )
