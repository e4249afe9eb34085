"""Intervals for binomial counts."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from homqec.core.jit import Array


def interval(errors: ArrayLike, shots: ArrayLike, risk: float = 0.05) -> tuple[Array, Array]:
    """The Clopper-Pearson interval, which at any rate misses with probability `risk` at most."""
    errors, shots = np.asarray(errors, dtype=float), np.asarray(shots, dtype=float)
    low = special.betaincinv(np.maximum(errors, 1e-300), shots - errors + 1, risk / 2)
    high = special.betaincinv(errors + 1, np.maximum(shots - errors, 1e-300), 1 - risk / 2)
    return np.where(errors > 0, low, 0.0), np.where(errors < shots, high, 1.0)
