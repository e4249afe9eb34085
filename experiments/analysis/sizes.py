"""Which sizes have something to say about a threshold."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Protocol, TypeVar

import numpy as np
from scipy import special

from homqec.experiments.analysis.rates import Counts
from homqec.experiments.plan.labels import Label


class _Labelled(Protocol):
    @property
    def label(self) -> Label: ...


T = TypeVar("T", bound=_Labelled)

_SATURATED = 0.45  # One observable fails at most half the time.
_THIN = 0.1  # Of the shots that the other sizes have at a point.


def are_subdivisions(codes: Sequence[Label]) -> bool:
    """Whether all are tilings of one surface, so that their size is known without a distance."""
    parents = {
        re.sub(r"^subdivide\(code=(.*), parts=\d+\)$", r"\1", str(own.code)) for own in codes
    }
    return (
        len(parents) == 1 and len({own.code for own in codes}) > 1 and all(own.n for own in codes)
    )


def linear_sizes(codes: Sequence[Label]) -> list[float]:
    """The distances; or where subdivisions have only bounds, the smallest's times their parts."""
    if all(own.exact for own in codes) or not are_subdivisions(codes):
        return [own.d or 0 for own in codes]
    least = min(codes, key=lambda own: own.n or 0)
    return [round((least.d or 0) * ((own.n or 0) / (least.n or 1)) ** 0.5, 6) for own in codes]


def obstacle_to_scaling(codes: Sequence[Label]) -> str | None:
    """Why these codes are not one system at several sizes, or None if they are."""
    if not all(code.exact for code in codes) and not are_subdivisions(codes):
        return "some distances are only bounds"
    if len({code.k for code in codes}) > 1:
        return "k changes with size"
    if len({code.weight for code in codes}) > 1:
        return "the check weight changes with size"
    return "there are fewer than three distances" if len({code.d for code in codes}) < 3 else None


def by_parity(ladder: Sequence[T]) -> list[list[T]]:
    """A family's odd and even distances, those with more sizes first; or else the whole ladder."""
    classes = [[curve for curve in ladder if (curve.label.d or 0) % 2 == odd] for odd in (0, 1)]
    mixed = all(classes) and sum(map(len, classes)) == len(ladder)
    if not mixed or obstacle_to_scaling([curve.label for curve in ladder]):
        return [list(ladder)]
    return sorted(classes, key=lambda own: (len({c.label.d for c in own}), own[-1].label.d))[::-1]


def successive(ladder: Sequence[T]) -> list[tuple[T, T]]:
    """Neighbours of different sizes."""
    pairs = itertools.pairwise(ladder)
    return [(small, large) for small, large in pairs if small.label.d != large.label.d]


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
