"""How often a model's detectors fire, alone and in pairs.

An error of chance p has the *intensity* -log|1 - 2p| / 2, which is about p. Intensities add up: a
detector whose errors have the total t differs from its usual value with chance (1 - exp(-2t)) / 2.
If two detectors share errors of total s, their covariance is exp(-2t - 2t') (exp(4s) - 1) / 4.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra.dem import Errors, Folded
from homqec.core.jit import Array

PAIRED_DETECTORS = 512  # Pairs are taken among the first so many.
_MOST_PAIRS, _MOST_CONTROLS = 1_024, 256
_ERRORS_AT_ONCE = 1 << 19


def slabs(model: Folded) -> Iterator[Errors]:
    """The flattened model, a part at a time, since a long memory's may not fit in memory."""
    for start in range(0, len(model.rows), _ERRORS_AT_ONCE):
        yield model[start : start + _ERRORS_AT_ONCE]


def intensity_of(chance: Array | float) -> Array:
    return np.asarray(-np.log1p(-2 * np.minimum(np.minimum(chance, 1 - chance), 0.499)) / 2)


def chance_of(intensity: Array) -> Array:
    return np.asarray(-np.expm1(-2 * intensity) / 2)


def covariance(one: Array, other: Array, shared: Array) -> Array:
    """From the intensities of two detectors, and of the errors that fire both."""
    return np.asarray(-np.exp(4 * shared - 2 * one - 2 * other) * np.expm1(-4 * shared) / 4)


@dataclass(frozen=True)
class Moments:
    usual: Array  # For each detector, 1 if the errors that are likelier than not fire it.
    intensities: Array  # For each detector.
    pairs: Array  # (2, pairs): the detectors that are most strongly correlated.
    shared: Array  # For each pair, the intensity of the errors that fire both.
    correlations: Array  # For each pair.
    controls: Array  # (2, controls): pairs that share no error, though each can fire.

    @staticmethod
    def of(model: Folded) -> "Moments":
        count = model.written.detectors.shape[1]
        paired = min(count, PAIRED_DETECTORS)
        likely, intensities, joint = np.zeros(count), np.zeros(count), np.zeros((paired, paired))
        for errors in slabs(model):
            own, fired = intensity_of(errors.probabilities), errors.detectors[:, :paired]
            likely += errors.detectors.T @ (errors.probabilities > 0.5).astype(float)
            intensities += errors.detectors.T @ own
            joint += (fired.T @ sparse.diags(own) @ fired).toarray()
        pairs = np.array(np.nonzero(np.triu(joint, 1)))
        shared, rates = joint[*pairs], chance_of(intensities[pairs])
        spread = np.sqrt(rates * (1 - rates)).prod(axis=0)
        correlations = covariance(intensities[pairs[0]], intensities[pairs[1]], shared) / spread
        kept = np.argsort(-correlations, kind="stable")[:_MOST_PAIRS]
        kept = kept[correlations[kept] > 1e-3]
        usual = (likely % 2).astype(np.uint8)
        fires = intensities[:paired] > 0
        apart = np.argwhere(np.triu((joint == 0) & np.outer(fires, fires), 1))
        controls = apart[np.random.default_rng(0).permutation(len(apart))[:_MOST_CONTROLS]].T
        return Moments(
            usual, intensities, pairs[:, kept], shared[kept], correlations[kept], controls
        )

    @property
    def rates(self) -> Array:
        """For each detector, the chance that it differs from its usual value."""
        return chance_of(self.intensities)
