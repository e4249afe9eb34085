"""A detector error model as the matrices that decoders work on."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import stim
from scipy import sparse
from scipy.sparse import csgraph

from homqec.core import gf2
from homqec.core.dem import Effect, either, matrices, merge, read_errors
from homqec.core.jit import Array


@dataclass(frozen=True)
class ErrorModel:
    """Independent errors with distinct, non-empty sets of detectors, none likelier than not."""

    checks: gf2.Matrix  # (rows, errors)
    observables: gf2.Matrix  # (observables, errors)
    probabilities: Array
    detectors: Array  # The detector of each row.
    detector_count: int
    usual: Effect  # What the errors that are likelier than not flip together.

    @staticmethod
    def from_dem(dem: stim.DetectorErrorModel, *, split: bool = False) -> "ErrorModel":
        """With `split`, the parts that `^` separates count as errors of their own."""
        errors = list(read_errors(dem, split=split))
        warn_of_undetectable(errors)
        return ErrorModel.from_effects(merge(errors), dem.num_detectors, dem.num_observables)

    @staticmethod
    def from_effects(
        effects: dict[Effect, float], detectors: int, observables: int
    ) -> "ErrorModel":
        usual_detectors: set[int] = set()
        usual_observables: set[int] = set()
        likeliest: dict[tuple[int, ...], tuple[float, Effect]] = {}
        total: dict[tuple[int, ...], float] = {}
        for effect, probability in effects.items():
            if probability > 0.5:  # Assume that it happens; not happening is then the error.
                usual_detectors ^= set(effect.detectors)
                usual_observables ^= set(effect.observables)
                probability = 1 - probability
            # No syndrome tells errors with equal detectors apart, so the likeliest stands for all.
            if probability and (key := effect.detectors):
                total[key] = either(total.get(key, 0.0), probability)
                if key not in likeliest or probability > likeliest[key][0]:
                    likeliest[key] = probability, effect
        checks, flips = matrices(
            [effect for _, effect in likeliest.values()], detectors, observables
        )
        usual = Effect(tuple(sorted(usual_detectors)), tuple(sorted(usual_observables)))
        probabilities = np.array(list(total.values()), dtype=np.float64)
        return ErrorModel(checks, flips, probabilities, np.arange(detectors), detectors, usual)

    @property
    def weights(self) -> Array:
        """log((1 - p) / p) for each error."""
        return np.asarray(np.log1p(-self.probabilities) - np.log(self.probabilities))

    def relevant_part(self) -> "ErrorModel":
        """Without the connected parts that flip no observable, which cannot change a prediction."""
        rows = self.checks.shape[0]
        if not self.checks.nnz:
            kept_rows, kept = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        else:
            graph = sparse.bmat([[None, self.checks], [self.checks.T, None]])
            part = csgraph.connected_components(graph, directed=False)[1]
            relevant = np.isin(part, part[rows:][gf2.column_weights(self.observables) > 0])
            kept_rows, kept = np.flatnonzero(relevant[:rows]), np.flatnonzero(relevant[rows:])
        return ErrorModel(
            self.checks[kept_rows][:, kept],
            self.observables[:, kept],
            self.probabilities[kept],
            self.detectors[kept_rows],
            self.detector_count,
            self.usual,
        )


def warn_of_undetectable(errors: Iterable[tuple[float, list[Effect]]]) -> None:
    for _, (effect, *others) in errors:
        if effect.observables and not effect.detectors and not others:
            warnings.warn(
                f"An error flips {effect} and no detector, so the distance is 1: every shot with "
                "it counts as a failure.",
                stacklevel=2,
            )
            return
