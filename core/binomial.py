"""Intervals for binomial counts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special


def interval(errors: Any, shots: Any, risk: float = 0.05) -> tuple[NDArray[Any], NDArray[Any]]:
    """The Clopper-Pearson interval, which at any rate misses with probability `risk` at most."""
    errors, shots = np.asarray(errors, dtype=float), np.asarray(shots, dtype=float)
    low = special.betaincinv(np.maximum(errors, 1e-300), shots - errors + 1, risk / 2)
    high = special.betaincinv(errors + 1, np.maximum(shots - errors, 1e-300), 1 - risk / 2)
    return np.where(errors > 0, low, 0.0), np.where(errors < shots, high, 1.0)
