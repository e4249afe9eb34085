"""Crossings on a coarse grid of p, or beside rates that have saturated.

A saturated point says that the crossing lies below it, and nothing else: a fit through it is
wrong. So an estimate is first sought without such points, which then cannot move it. Where they
alone show that the larger code loses, there is a bracket, from the last p at which it wins to
the first at which it loses or only guesses.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.analysis.crossings import EVIDENCE, NoEstimate, aligned, crossing
from homqec.experiments.analysis.rates import Counts, z_scores

T = TypeVar("T")

_CEILINGS = 1 - 0.5 ** np.arange(1, 13)  # Of guessing 1, 2, ... observables.
_NEAR = 0.02  # Below a ceiling, as a share of the room above it.
BENT_RATE = 0.4  # From here on, the lowest ceiling may flatten a curve.
_MANY_GUESSED = 0.95
_PLATEAU = 1.15  # The least ratio of p over which a level rate is no accident.
_COARSE = 1.24  # A ratio of p that is more than finite size moves a crossing by.
_FAR = 1.3  # A ratio of p over which no fit follows a curve to its ceiling.
_TOO_COARSE = 1.6  # For a fit to follow a curve that is on its way to saturation.
_APART = 0.2  # In log-odds. Saturation squeezes two curves closer than this.
_FARTHEST, _LOOSEST = 1.25, 0.1  # Of an extrapolation: its ratio of p, and its relative error.


class Located(NamedTuple):
    p: float | None  # None where only the bracket is known.
    low: float
    high: float
    is_bracket: bool  # The interval is just the bracket, and `p` is extrapolated.


class Bracket(NamedTuple):
    low: float
    high: float
    ends_saturated: bool  # The larger code's curve has bent towards guessing by `high`.

    @property
    def is_coarse(self) -> bool:
        return self.high > _COARSE * self.low

    def admits(self, p: float, low: float, high: float) -> bool:
        """Whether an estimate lies inside it, with an interval that is no wider."""
        return self.low <= p <= self.high and high - low <= self.high - self.low


def _bends_at_the_end(counts: Counts) -> bool:
    """Whether the last step is long, and climbs less than half as steeply as the one before."""
    steps = np.diff(np.log(counts.p[-3:]))
    slopes = np.diff(np.log((counts.errors[-3:] + 0.5) / counts.shots[-3:])) / steps
    return bool(len(steps) == 2 and steps[1] > np.log(_COARSE) and 2 * slopes[1] < slopes[0])


def _at_ceiling(counts: Counts) -> tuple[Array, float]:
    """The last points, as far as they all have one rate of guessing; and that rate."""
    ceiling = _CEILINGS[np.abs(_CEILINGS - counts.rate[-1]).argmin()]
    beyond = np.abs(counts.rate.clip(max=_CEILINGS[-1]) - ceiling) - _NEAR * (1 - ceiling)
    z = beyond / np.sqrt(ceiling * (1 - ceiling) / counts.shots)
    # It starts at a point that is close to the ceiling, and no later one is far from it.
    return np.logical_or.accumulate(np.logical_and.accumulate(z[::-1] < 3)[::-1] & (z < 2)), ceiling


def saturated(counts: Counts) -> Array:
    """For each point, whether the rate has levelled off at that of guessing."""
    none = np.zeros(len(counts.p), dtype=bool)
    if not len(none):
        return none
    level, ceiling = _at_ceiling(counts)
    if not level.any() or counts.shots[level].max() < 100:
        return none
    is_long = counts.p[-1] > _PLATEAU * counts.p[level][0]
    is_distinct = not 0.8 < ceiling < _CEILINGS[-1]  # Between these, any rate is near a ceiling.
    return level if is_long or (is_distinct and _bends_at_the_end(counts)) else none


def unsaturated(curves: Sequence[Counts]) -> list[Counts]:
    return [curve.where(~saturated(curve)) for curve in curves]


def _onset(counts: Counts) -> float:
    """The p from which a curve has saturated, if that is far above its last informative point.

    A curve that a fine grid follows up to its ceiling has none, since smaller codes still have
    something to say there.
    """
    if len(counts.p) < 2:
        return np.inf
    # With few shots, any rate passes for level.
    level = _at_ceiling(counts)[0] & (counts.rate > BENT_RATE / 2)
    is_far = np.append(False, counts.p[1:] >= _FAR * counts.p[:-1])
    if len(unbent := counts.p[counts.rate < BENT_RATE]):
        is_far |= saturated(counts) & (counts.p >= _FAR * unbent[-1])
    return float(counts.p[level & is_far].min(initial=np.inf))


def preferably_unsaturated(curves: Sequence[Counts], estimate: Callable[[list[Counts]], T]) -> T:
    """From the points below where the last curve, or their own, saturates; or else from all."""
    limit = _onset(curves[-1]) if curves else np.inf
    kept = [curve.where(curve.p < min(limit, _onset(curve))) for curve in curves]
    is_shorter = any(len(own.p) < len(curve.p) for own, curve in zip(kept, curves, strict=True))
    if is_shorter and all(len(own.p) for own in kept):
        with suppress(NoEstimate):
            return estimate(kept)
    return estimate(list(curves))


def _has_bent(counts: Counts, index: int) -> bool:
    """Whether a high rate may be held down by a ceiling, judging by the points up to it alone.

    Without a ceiling, the log-odds climb ever more steeply in log p.
    """
    if counts.rate[index] < BENT_RATE:
        return False
    if counts.p[index] > _TOO_COARSE * counts.p[index - 1]:  # The step hides the curve's shape.
        return True
    own = counts.where((np.arange(len(counts.p)) <= index) & (counts.errors > 0))
    slopes = np.diff(own.log_odds()[0]) / np.diff(np.log(own.p))
    if len(slopes) < 2:
        return bool(counts.rate[index] < _MANY_GUESSED)
    return bool(slopes[-1] < 0.8 * slopes[-3:-1].max())


def bracket(small: Counts, large: Counts) -> Bracket | None:
    try:
        small, large = aligned(small, large)
    except NoEstimate:
        return None
    z = z_scores(small, large)
    is_level = saturated(large)
    wins = (z < -EVIDENCE) & ~is_level
    if not wins.any():
        return None
    last = np.flatnonzero(wins)[-1]
    loses = np.flatnonzero((z > EVIDENCE) | is_level)
    if not len(loses) or loses[0] <= last:
        return None
    found = Bracket(float(small.p[last]), float(small.p[loses[0]]), bool(is_level[loses[0]]))
    is_bent = found.is_coarse and _has_bent(large, loses[0])
    return found._replace(ends_saturated=found.ends_saturated or is_bent)


def _continued(small: Counts, large: Counts, found: Bracket) -> float | None:
    """Where the gap closes if it goes on as below saturation, unless that is far or uncertain."""
    small, large = aligned(small, large)
    has_failures = (small.errors > 0) & (large.errors > 0)
    inside = (found.low < small.p) & (small.p < found.high) & (large.rate < BENT_RATE)
    before = np.flatnonzero(has_failures & (small.p <= found.low))[-2:]
    sound = np.append(before, np.flatnonzero(has_failures & inside))
    (y_small, var_small), (y_large, var_large) = small.log_odds(), large.log_odds()
    if len(sound) < 2:
        # With no trend to follow, a straight line will do if the curves are still well apart.
        ends = np.isin(small.p, (found.low, found.high))
        gap = (y_large - y_small)[ends]
        if gap[1] < _APART or not has_failures[ends].all():
            return None
        return float(np.exp(np.interp(0, gap, np.log(small.p[ends]))))
    weight, x = (var_small + var_large)[sound] ** -0.5, np.log(small.p[sound] / found.low)
    solver = np.linalg.pinv(np.vander(x, 2) * weight[:, None])
    slope, offset = solver @ ((y_large - y_small)[sound] * weight)
    if slope <= 0:
        return None
    root = -offset / slope
    error = np.linalg.norm([root, 1] @ solver) / slope
    reach = max(x[-1], min(np.log(_FARTHEST), np.log(found.high / found.low) / 2))
    return float(found.low * np.exp(root)) if 0 < root <= reach and error < _LOOSEST else None


def _located(pair: Sequence[Counts]) -> Located:
    small, large = pair
    found = bracket(small, large)
    if found is None or not (found.ends_saturated or saturated(large).any()):
        return Located(*crossing(small, large), False)
    # Where many observables are guessed, the log-odds go on rising to the last point.
    is_bent = large.rate[-1] < _MANY_GUESSED
    is_empty = not np.any((found.low < large.p) & (large.p < found.high))
    is_blind = (is_bent and found.is_coarse) or (is_empty and found.high > _TOO_COARSE * found.low)
    is_blind &= found.ends_saturated
    # A blind fit still stands near a point inside the bracket that has not bent.
    unbent = large.p[(found.low < large.p) & (large.rate < BENT_RATE)]
    trusted = _FARTHEST * unbent.max(initial=0) if is_blind else found.high
    left_out = saturated(large) & is_bent & (large.p > found.high if is_blind else True)
    with suppress(NoEstimate):
        p, low, high = crossing(small, large.where(~left_out))
        if found.low <= p <= min(trusted, found.high):
            return Located(p, max(low, found.low), min(high, found.high), False)
    if not found.ends_saturated:
        return Located(*crossing(small, large), False)
    return Located(_continued(small, large, found), found.low, found.high, True)


def bracketed_crossing(small: Counts, large: Counts) -> Located:
    """As `crossing`, or else the bracket, for want of sound points inside it."""
    return preferably_unsaturated([small, large], _located)
