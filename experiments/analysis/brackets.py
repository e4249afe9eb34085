"""Crossings on a coarse grid of p, or beside rates that have saturated.

A saturated point says that the crossing lies below it, and nothing else: a fit through it is
wrong. The bracket runs from the last p at which the larger code wins to the first at which it loses
or only guesses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.analysis.crossings import EVIDENCE, Crossing, NoEstimate, aligned, crossing
from homqec.experiments.analysis.rates import Counts, z_scores

_CEILINGS = 1 - 0.5 ** np.arange(1, 13)  # Of guessing 1, 2, ... observables.
_NEAR, _BENT = 0.02, 0.2  # Below a ceiling, as shares of the room above it.
_MANY_GUESSED = 0.95
_PLATEAU = 1.15  # The least ratio of p over which a level rate is no accident.
_COARSE = 1.24  # A ratio of p that is more than finite size moves a crossing by.
_TOO_COARSE = 1.6  # For a fit to follow a curve that is on its way to saturation.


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


def saturated(counts: Counts) -> Array:
    """For each point, whether the rate has levelled off at that of guessing."""
    none = np.zeros(len(counts.p), dtype=bool)
    if not len(none):
        return none
    ceiling = _CEILINGS[np.abs(_CEILINGS - counts.rate[-1]).argmin()]
    beyond = np.abs(counts.rate.clip(max=_CEILINGS[-1]) - ceiling) - _NEAR * (1 - ceiling)
    z = beyond / np.sqrt(ceiling * (1 - ceiling) / counts.shots)
    # It starts at a point that is close to the ceiling, and no later one is far from it.
    level = np.logical_or.accumulate(np.logical_and.accumulate(z[::-1] < 3)[::-1] & (z < 2))
    if not level.any() or counts.shots[level].min() < 100:
        return none
    is_long = counts.p[-1] > _PLATEAU * counts.p[level][0]
    is_distinct = not 0.8 < ceiling < _CEILINGS[-1]  # Between these, any rate is near a ceiling.
    return level if is_long or (is_distinct and _bends_at_the_end(counts)) else none


def unsaturated(curves: Sequence[Counts]) -> list[Counts]:
    return [curve.where(~saturated(curve)) for curve in curves]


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
    first, room = loses[0], 1 - large.rate[-1]
    is_bent = is_level[first] or (is_level.any() and 1 - large.rate[first] < (1 + _BENT) * room)
    return Bracket(float(small.p[last]), float(small.p[first]), bool(is_bent))


def _continued(small: Counts, large: Counts, found: Bracket) -> float:
    """Where the gap closes if it goes on as below saturation; or else the bracket's middle."""
    small, large = aligned(small, large)
    sound = np.flatnonzero((small.p < found.high) & (small.errors > 0) & (large.errors > 0))[-2:]
    gap, x = (large.log_odds()[0] - small.log_odds()[0])[sound], np.log(small.p[sound])
    if len(sound) == 2 and gap[1] > gap[0]:
        root = x[1] - gap[1] * (x[1] - x[0]) / (gap[1] - gap[0])
        if np.log(found.low) < root < np.log(found.high):
            return float(np.exp(root))
    return float(np.sqrt(found.low * found.high))


def bracketed_crossing(small: Counts, large: Counts) -> tuple[Crossing, bool]:
    """As `crossing`, and whether the interval is just the bracket, for want of points inside it."""
    found = bracket(small, large)
    if found is None or not saturated(large).any():
        return crossing(small, large), False
    # Where many observables are guessed, the log-odds go on rising to the last point.
    is_bent = large.rate[-1] < _MANY_GUESSED
    try:
        fitted = crossing(small, large.where(~saturated(large)) if is_bent else large)
    except NoEstimate:
        fitted = None
    is_blind = is_bent and found.is_coarse and found.ends_saturated
    is_empty = not np.any((found.low < large.p) & (large.p < found.high))
    is_blind |= is_empty and found.high > _TOO_COARSE * found.low
    if fitted and not is_blind and found.low <= fitted.p <= found.high:
        return Crossing(fitted.p, max(fitted.low, found.low), min(fitted.high, found.high)), False
    return Crossing(_continued(small, large, found), found.low, found.high), True
