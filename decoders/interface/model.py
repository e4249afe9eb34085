"""A detector error model as the matrices that decoders work on."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from homqec.algebra import gf2
from homqec.algebra.dem import Errors, likeliest, odd_chances
from homqec.algebra.groups import components
from homqec.core.jit import Array


class Outlook(NamedTuple):
    """What a decoder may use of the fact that its model is a window of a memory."""

    horizon: int  # Errors that start at this detector or later hardly matter.
    round_size: float  # In detectors.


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
    twin_odds: Array  # For each error, those of the others with its detectors against it.
    unseen_odds: float  # Of the ways for one error or two to flip an observable and no detector.

    @staticmethod
    def of(errors: Errors) -> "ErrorModel":
        merged, sources = errors.merged()
        likely = merged.probabilities > 0.5  # Assume that it happens; not happening is the error.
        chances = np.where(likely, 1 - merged.probabilities, merged.probabilities)
        seen = np.flatnonzero((chances > 0) & (gf2.row_weights(merged.detectors) > 0))
        # No syndrome tells errors with equal detectors apart, so the likeliest stands for all.
        _, kind = gf2.distinct_rows(merged[seen].detectors)
        standing = likeliest(chances[seen], kind)
        kept, twins = seen[standing], twin_odds(chances[seen], kind, standing)
        unseen = unseen_odds(chances[gf2.row_weights(merged.detectors) == 0])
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
            twins,
            unseen + float(twins @ (chances[kept] / (1 - chances[kept])) ** 2),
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
        # Each error joins its rows to one of them.
        entries, anchor = self.checks.tocoo(), np.zeros(self.checks.shape[1], dtype=np.int32)
        anchor[entries.col] = entries.row
        label = components(entries.row, anchor[entries.col], self.checks.shape[0])
        relevant = np.isin(label, label[anchor[self.observables.indices]])
        return np.append(relevant, relevant[anchor])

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
            twin_odds=self.twin_odds[errors],
        )


def weights_of(probabilities: Array) -> Array:
    """log((1 - p) / p)"""
    return np.asarray(np.log1p(-probabilities) - np.log(probabilities))


def twin_odds(chances: Array, kind: Array, standing: Array) -> Array:
    """For each kind, the odds of its other errors against the one that is `standing` for it."""
    odds = chances / (1 - chances)
    own = odds[standing]
    odds[standing] = 0
    return np.asarray(np.bincount(kind, odds) / own)


def unseen_odds(chances: Array) -> float:
    return float((chances / (1 - chances)).sum())


def warn_of_undetectable(errors: Errors) -> None:
    unseen = (gf2.row_weights(errors.detectors) == 0) & (gf2.row_weights(errors.observables) > 0)
    for row in np.flatnonzero(unseen & (errors.probabilities > 0))[:1]:
        warnings.warn(
            f"An error flips {errors.text(row)} and no detector, so the distance is 1: every shot "
            "with it counts as a failure.",
            stacklevel=2,
        )
