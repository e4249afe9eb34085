"""Whether a rate from cycles is confirmed by counts, and what can be said of it if it is not.

Whatever cycles miss makes their rate too low. So they are set beside counts at several strengths of
the noise. They are confirmed if the two agree within a factor of 2 at the lowest of those, and if
the counts do not pull away as the noise falls. Otherwise they give a lower bound, and what they
left unexplained is carried down along the counts' own slope, to an extrapolated upper end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from homqec.experiments.rare.cycles.pooling import outlier_share
from homqec.experiments.rare.cycles.sampling import GroupEstimates
from homqec.experiments.store.rare_curves import CHECK_FAILED, FEWEST_COUNTED, Comparison, RareRate

_AGREEMENT = 2  # The most by which a count and cycles may differ, as a factor.
_MOST_MISSED = 0.3  # Relative to the rate, by each of the cycles' own checks.
_FEWEST_FAILURES = 30  # With a weight, among the cycles' shots.
_FEWEST_FOR_A_SLOPE = 5


def _text(rate: float, low: float, high: float) -> str:
    return f"{rate:.1e} [{low:.1e}, {high:.1e}]"


@dataclass(frozen=True)
class Evidence:
    """All that the checks of one rate go by."""

    samples: Sequence[GroupEstimates]  # Those that gave the rate.
    comparisons: Sequence[Comparison]  # From the weakest noise to the strongest.
    second_search_share: float
    seldom_drawn: float  # Relative to the rate.

    @property
    def _usable(self) -> list[Comparison]:
        return [each for each in self.comparisons if each.failures >= FEWEST_COUNTED]

    @property
    def deciding(self) -> Comparison | None:
        return next(iter(self._usable), None)

    @property
    def _growth(self) -> float:
        """The power of 1 / p with which counts over cycles rise, if beyond chance; else 0."""
        usable = [each for each in self._usable if each.rate and each.low]
        if len(usable) < 2:
            return 0
        variances = [1 / c.failures + (math.log(c.high / c.low) / 4) ** 2 for c in usable]
        logs = np.log([(each.factor, each.excess) for each in usable]).T
        weights = 1 / np.array(variances)
        centred = logs[0] - np.average(logs[0], weights=weights)
        precision = float(weights @ centred**2)
        slope = float(weights * centred @ logs[1]) / precision
        return -slope if slope < -2 / math.sqrt(precision) else 0

    @property
    def excess(self) -> float:
        """What a count would give over what cycles do, at the rate's own noise."""
        if self.deciding is None:
            return 1
        return self.deciding.excess * math.exp(
            min(self._growth * math.log(self.deciding.factor), 99)
        )

    @property
    def missed(self) -> float:
        """Relative to the rate. Cycles that no search found count as those that only one did."""
        return max(self.second_search_share + self.seldom_drawn, self.excess - 1)

    @property
    def unexplained(self) -> float | None:
        """The most that the lowest count has beyond cycles, carried down by the counts' slope."""
        counts = [each for each in self.comparisons if each.failures >= _FEWEST_FOR_A_SLOPE]
        if not counts or (len(counts) == 1 and counts[0].factor > 1):
            return None
        lowest, slope = counts[0], 1.0
        # The least slope that the intervals allow. That of two close counts says little.
        for above in counts[1:3]:
            rise = above.counted[1] / lowest.counted[2]
            slope = max(slope, math.log(rise) / math.log(above.factor / lowest.factor))
        return float(max(lowest.counted[2] - lowest.low, 0) * lowest.factor**-slope)

    def _disagreement(self) -> str | None:
        deciding = self.deciding
        if deciding is None or (len(self._usable) < 2 and deciding.factor > 1):
            return "too few failures were counted, at too few strengths, to confirm it"
        for each in self.comparisons:
            is_apart = each is deciding and not 1 / _AGREEMENT <= each.excess <= _AGREEMENT
            if is_apart or (
                each.factor < deciding.factor and each.counted[1] > _AGREEMENT * each.high
            ):
                return f"cycles give {1 / each.excess:.2g} of the rate that is counted {each.where}"
        if self.excess > _AGREEMENT:
            return "the counts rise above the cycles as the noise falls"
        return None

    def objection(self) -> str | None:
        if sum(task.failures for task in self.samples) < _FEWEST_FAILURES:
            return "too few of the cycles' shots failed"
        if any(task.is_truncated for task in self.samples):
            return "a walk among the cycles did not come back"
        if self.second_search_share > _MOST_MISSED:
            share = self.second_search_share
            return f"half of the library misses {share:.0%} of the cycles' weight"
        if self.seldom_drawn > _MOST_MISSED:
            share = self.seldom_drawn / (1 + self.seldom_drawn)
            return f"cycles that are seldom or never drawn may cause {share:.0%} of the failures"
        return self._disagreement()

    def in_words(self) -> str:
        words = [
            f"{each.where.capitalize()}, direct sampling gives {_text(*each.counted)} and cycles "
            f"give {_text(each.rate, each.low, each.high)}."
            for each in reversed(self.comparisons)
        ]
        words.append(
            f"The second half of the library added {self.second_search_share:.0%} of the cycles' "
            "weight."
        )
        if self.deciding and self.deciding.factor > 1:
            words.append("A kind of failure that is too rare to show in these is not ruled out.")
        if share := outlier_share(self.samples):
            words.append(
                f"One group of shots held {share:.0%} of the weight, and is cut to a third."
            )
        return " ".join(words)


def _with_upper_ends(estimate: RareRate, factor: float, added: float) -> RareRate:
    """Its failures are taken to flip as many observables as those that cycles found."""
    high = min((estimate.high or 0) * factor + added, 1)
    each = (estimate.rate_per_observable_high or 0) / (estimate.high or 1) * high
    return replace(estimate, high=high, rate_per_observable_high=min(each, 1))


def checked(estimate: RareRate, evidence: Evidence) -> RareRate:
    """With the checks shown, and its upper ends widened or extrapolated."""
    estimate = replace(
        estimate,
        missed=evidence.missed,
        checks=evidence.in_words(),
        comparisons=tuple(evidence.comparisons),
    )
    if deciding := evidence.deciding:
        counted, low, high = deciding.counted
        estimate = replace(
            estimate,
            check_factor=deciding.factor,
            check_direct=counted,
            check_direct_low=low,
            check_direct_high=high,
            check_rate=deciding.rate,
            check_low=deciding.low,
            check_high=deciding.high,
        )
        if deciding.excess < 1 / _AGREEMENT and deciding.low > high:
            reason = (
                f"Cycles give {1 / deciding.excess:.2g} times the rate that is counted "
                f"{deciding.where}, beyond both intervals. Try another seed or method."
            )
            return estimate.refused(CHECK_FAILED, reason)
    if not (objection := evidence.objection()):
        return _with_upper_ends(estimate, 1 + evidence.missed, 0)
    bound = estimate.as_lower_bound(objection)
    if (unexplained := evidence.unexplained) is None:
        return bound
    own_doubts = 1 + evidence.second_search_share + evidence.seldom_drawn
    ends = _with_upper_ends(estimate, own_doubts, unexplained)
    return replace(
        bound,
        high=ends.high,
        rate_per_observable_high=ends.rate_per_observable_high,
        extrapolated=True,
        reason=f"{bound.reason} The upper end is an extrapolation from the counts' slope.",
    )
