"""Noticing shots that were not made by the model, although their size fits it."""

import warnings

import numpy as np

from homqec.algebra.dem import Source, sample_shots
from homqec.core.jit import Array
from homqec.decoders.interface.compiled import unpack_shots

_DETECTORS, _SHOTS, _PAIRS = 512, 4_096, 128
_CORRELATED = 0.12  # Far above what chance gives in so many shots.
_FEWEST_EVENTS, _LEAST_SHARE = 400, 0.35


def _correlations(bits: Array) -> Array:
    centred = bits - bits.mean(axis=0, dtype=np.float32)
    centred /= np.linalg.norm(centred, axis=0).clip(1e-9)
    return np.asarray(np.triu(centred.T @ centred, 1).ravel())


def warn_if_unlike(source: Source, shots: Array, name: str) -> None:
    """Detectors that share an error fire together on any device, but not in misread bytes."""
    width = min(source.num_detectors, _DETECTORS)
    if width < 2 or source.num_detectors * _SHOTS > 1 << 28:
        return
    given, usual = (
        unpack_shots(own[:_SHOTS], width) for own in (shots, sample_shots(source, 0, _SHOTS)[0])
    )
    expected = _correlations(usual)
    pairs = np.argsort(-expected)[:_PAIRS]
    pairs = pairs[expected[pairs] > _CORRELATED]
    if given[:, pairs // width].sum() < _FEWEST_EVENTS:
        return
    if (share := _correlations(given)[pairs].mean() / expected[pairs].mean()) < _LEAST_SHARE:
        warnings.warn(
            f"{name} may have the wrong width, or be of another circuit: detectors that fire "
            f"together in the model are only {max(share, 0):.0%} as correlated in it.",
            stacklevel=2,
        )
