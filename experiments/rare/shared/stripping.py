"""Stripping a failing set of the faults that it does not need in order to fail."""

import math

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.rare.shared.model import DecodedModel


def strip(model: DecodedModel, sets: Array, enough: float = math.inf) -> Array:
    """Change failing `sets` in place. Returns how many of its faults each needs, at least.

    This is delta debugging: drop a run of consecutive entries if the set still fails without it,
    and halve the runs' length after each pass, down to single faults. Each run that stays holds a
    fault that is needed, and a set is left as it is once `enough` runs stay.
    """
    columns, needed = np.arange(sets.shape[1] - 1), np.zeros(len(sets), dtype=int)
    run = 1 << int(sets[:, 0].max(initial=0) // 4).bit_length()
    while run and (is_active := needed < enough).any():
        for start in reversed(range(0, sets[is_active, 0].max(), run)):
            rows = np.flatnonzero(is_active & (sets[:, 0] > start))
            shorter = sets[rows]
            shorter[:, 0] = np.maximum(shorter[:, 0] - run, start)
            skipping_run = (columns + run * (columns >= start)).clip(max=columns[-1])
            shorter[:, 1:] = shorter[:, 1:][:, skipping_run]
            fails = model.flips(shorter) > 0
            sets[rows[fails]] = shorter[fails]
        needed[is_active], run = -(-sets[is_active, 0] // run), run // 2
    return needed
