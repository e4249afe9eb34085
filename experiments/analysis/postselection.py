"""What is left of a point's failures once its least sure shots are discarded."""

from dataclasses import dataclass

import numpy as np

from homqec.algebra.binomial import interval
from homqec.core.jit import Array
from homqec.experiments.store.gap_counts import LOWEST, WIDTH, GapCounts


@dataclass(frozen=True)
class Postselection:
    """An entry for each band of gaps, with all the shots below it discarded."""

    least_gap: Array
    discarded: Array  # As a share.
    kept: Array
    errors: Array
    rate: Array
    low: Array
    high: Array

    @staticmethod
    def of(counts: GapCounts) -> "Postselection":
        numbers, shots, errors = np.array(counts.bands).T
        kept, errors = np.cumsum(shots[::-1])[::-1], np.cumsum(errors[::-1])[::-1]
        least = np.where(numbers > LOWEST, numbers * WIDTH, -np.inf)
        rates = errors / kept, *interval(errors, kept)
        return Postselection(least, 1 - kept / kept[0], kept, errors, *rates)
