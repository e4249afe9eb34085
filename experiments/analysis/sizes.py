"""Which sizes have something to say about a threshold."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np
from scipy import special

from homqec.experiments.analysis.rates import Counts

T = TypeVar("T")

_SATURATED = 0.45  # One observable fails at most half the time.
_THIN = 0.1  # Of the shots that the other sizes have at a point.


def why_unusable(counts: Counts) -> str | None:
    if len(counts.p) < 2:
        return "a single value of p"
    rate = counts.errors.sum() / counts.shots.sum()
    scatter = np.sum((counts.errors - rate * counts.shots) ** 2 / counts.shots)
    chi2 = scatter / max(rate * (1 - rate), 1e-12)
    is_flat = special.chdtrc(len(counts.p) - 1, chi2) > 1e-3 or np.ptp(counts.rate) < 0.01
    if rate > _SATURATED and is_flat and counts.shots.min() >= 100:
        return "one saturated failure rate at every p"
    return None


def shorter_ladders(ladder: Sequence[T]) -> Iterator[list[T]]:
    """Without one size, from the largest down, and then without more at the ends."""
    if len(ladder) > 2:
        yield from ([*ladder[:i], *ladder[i + 1 :]] for i in reversed(range(len(ladder))))
    for length in range(len(ladder) - 2, 1, -1):
        yield from (list(ladder[i : i + length]) for i in range(len(ladder) - length + 1))


def speaks_at(counts: Counts, p: float, others: Sequence[Counts]) -> bool:
    """Whether a curve is well sampled on both sides of p."""
    usual = np.median(np.concatenate([other.shots for other in others]))
    solid = counts.p[counts.shots >= _THIN * usual]
    return bool((solid < p).any() and (solid > p).any())
