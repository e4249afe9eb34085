"""Intervals for binomial counts."""

import math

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


def bunched_interval(
    total: Array, squares: Array, bunches: Array, shots: Array, places: Array
) -> tuple[Array, Array]:
    """A 95% interval for the rate at each of a shot's `places`, where events come in bunches.

    `total` and `squares` sum the bunches' sizes and their squares. The count is scaled to have a
    binomial's variance, and the upper end allows for one more bunch (Fay and Feuer, "Confidence
    intervals for directly standardized rates"). With one place it is Clopper and Pearson's.
    """
    scale = np.maximum(squares, 1) / np.maximum(total, 1)
    low = interval(total / scale, shots * places / scale)[0]
    # Few bunches say little of how large the next may be.
    unseen = np.minimum(places, scale + places / (1 + bunches))
    scale = (squares + unseen**2) / (total + unseen)
    clean = np.maximum((shots * places - total) / scale, 1e-300)
    return low, special.betaincinv((total + unseen) / scale, clean, 0.975)


def rate_text(
    rate: float | None, low: float | None = None, high: float | None = None, missing: str = "none"
) -> str:
    value = missing if rate is None or math.isnan(rate) else f"{rate:.2e}"
    if high is None or math.isnan(high):
        return f"at least {low:.2e}" if low and not math.isnan(low) else value
    return f"{value} [{low:.2e}, {high:.2e}]"
