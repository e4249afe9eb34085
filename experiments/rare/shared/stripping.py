"""Stripping a failing set of the faults that it does not need in order to fail."""

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.rare.shared.model import DecodedModel


def strip(model: DecodedModel, sets: Array) -> None:
    """Change failing `sets` in place.

    This is delta debugging: drop a run of consecutive entries if the set still fails without it,
    and halve the runs' length after each pass, down to single faults.
    """
    columns, run = (
        np.arange(sets.shape[1] - 1),
        1 << int(sets[:, 0].max(initial=0) // 4).bit_length(),
    )
    while run:
        for start in reversed(range(0, sets[:, 0].max(initial=0), run)):
            rows = np.flatnonzero(sets[:, 0] > start)
            shorter = sets[rows]
            shorter[:, 0] = np.maximum(shorter[:, 0] - run, start)
            skipping_run = (columns + run * (columns >= start)).clip(max=columns[-1])
            shorter[:, 1:] = shorter[:, 1:][:, skipping_run]
            fails = model.flips(shorter) > 0
            sets[rows[fails]] = shorter[fails]
        run //= 2
