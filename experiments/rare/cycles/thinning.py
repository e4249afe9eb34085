"""Thinning: keeping each proposed shot with a chance, and dividing its weight by that chance.

Any positive chances leave the mean as it is. The variance is least where they follow a shot's
weight times the root of its chance to fail, so both are predicted from `injection.inject`.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from homqec.core.jit import Array

# Linear regressions, which came out alike on five circuits and which no script repeats.
# The log-odds of failure, from the failure score and the cycle's classes beyond the shortest's:
_FAILURE_INTERCEPT, _PER_SCORE, _PER_EXCESS = -0.8, 0.75, -0.33
# Below this margin a shot has a large weight but hardly ever fails, and is kept less often:
_LOWEST_USEFUL_MARGIN, _PER_MARGIN_BELOW = -4.5, 0.9
# log Σ k, from the largest log k, the margin, and how far the margin is below zero:
_PER_LOG_K, _PER_MARGIN, _PER_NEGATIVE_MARGIN = 0.6, 0.35, 0.4

# Chosen by hand.
_WEIGHT_POWER = 0.7  # Under 1, since the predicted weights are rough.
_DEFENSIVE_SHARE, _LIGHT_SHOTS_SHARE = 0.35, 0.1
_WEIGHED_SHARE, _WEIGHED_DEFENSIVE_SHARE = 0.4, 0.15  # Of the failures, for an exact weight.


@dataclass(frozen=True)
class ProposedShots:
    """Each array has a row for each shot."""

    cycle_numbers: Array  # Which of the drawn cycles made it.
    sets: Array
    log_weights: Array  # For the partner faults and for thinning, but not yet Z / Σ k.
    predicted_log_sums: Array  # Of Σ k.

    def __getitem__(self, rows: Array) -> "ProposedShots":
        return ProposedShots(
            self.cycle_numbers[rows],
            self.sets[rows],
            self.log_weights[rows],
            self.predicted_log_sums[rows],
        )

    def thinned(
        self, log_chances: Array, random: np.random.Generator
    ) -> tuple["ProposedShots", Array]:
        """The shots that are kept, and which rows they were."""
        kept = np.flatnonzero(np.log1p(-random.random(len(self.sets))) < log_chances)
        return replace(self, log_weights=self.log_weights - log_chances)[kept], kept


def _log_chances(
    log_weights: Array, log_priorities: Array, wanted: float, defensive_share: float
) -> Array:
    """Chances in proportion to the priorities, at most 1, that keep about `wanted` shots.

    A heavy shot that fails in spite of a low priority would be an outlier. So the
    `defensive_share` of the chances is spread about evenly over the heavier half of the shots.
    """
    if len(log_weights) <= wanted:
        return np.zeros(len(log_weights))
    floor = _LIGHT_SHOTS_SHARE + special.expit(log_weights - np.median(log_weights))
    floor *= defensive_share * wanted / floor.sum()
    priorities = np.exp((log_priorities - log_priorities.max()).clip(min=-50))

    def chances(log_scale: float) -> Array:
        return np.asarray(np.minimum(np.exp(log_scale) * priorities + floor, 1))

    log_scale = optimize.brentq(lambda value: chances(value).sum() - wanted, -60, 60)
    return np.asarray(np.log(chances(log_scale)))


def worth_decoding(
    sets: Array, predictions: Array, excess: Array, wanted: float, random: np.random.Generator
) -> ProposedShots:
    """About `wanted` of the sets.

    Args:
        predictions: (4, sets), from `injection.inject`.
        excess: (sets,). How many more classes each one's cycle has than the shortest.
    """
    log_weights, log_k, margins, scores = predictions
    log_odds = _FAILURE_INTERCEPT + _PER_SCORE * scores + _PER_EXCESS * excess
    log_root_chance = special.log_expit(log_odds) / 2
    shortfall = (margins - log_weights - _LOWEST_USEFUL_MARGIN).clip(max=0)
    log_root_chance += _PER_MARGIN_BELOW * shortfall
    log_sums = _PER_LOG_K * log_k + _PER_MARGIN * margins
    log_sums -= _PER_NEGATIVE_MARGIN * margins.clip(max=0)
    predicted = log_weights - log_sums
    log_priorities = log_root_chance + _WEIGHT_POWER * predicted
    log_chances = _log_chances(predicted, log_priorities, wanted, _DEFENSIVE_SHARE)
    shots = ProposedShots(np.arange(len(sets)), sets, log_weights, log_sums)
    return shots.thinned(log_chances, random)[0]


def worth_weighing(
    failures: ProposedShots, random: np.random.Generator
) -> tuple[ProposedShots, Array]:
    """Those whose Σ k is worth computing, and which rows they were."""
    wanted = max(_WEIGHED_SHARE * len(failures.sets), 8)
    predicted = failures.log_weights - failures.predicted_log_sums
    log_chances = _log_chances(predicted, predicted, wanted, _WEIGHED_DEFENSIVE_SHARE)
    return failures.thinned(log_chances, random)
