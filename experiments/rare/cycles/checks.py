"""Whether a rate from cycles may be given, and what stays in doubt.

The comparison with the count itself is `RareRate.held_to_its_check`, which also judges stored
rates.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from homqec.algebra.binomial import interval
from homqec.experiments.rare.cycles.counting import DirectCount, ExaminedFailure
from homqec.experiments.rare.cycles.pooling import outlier_share, pooled
from homqec.experiments.rare.cycles.sampling import GroupEstimates
from homqec.experiments.store.rare_curves import RareRate

_MOST_MISSED = 0.3  # Relative to the rate, by each check.
_FEWEST_FAILURES = 30  # With a weight, among the cycles' shots.
_EXPECTED_TO_BE_SEEN = 3  # A kind of failure that is expected so often shows 19 times in 20.
_PROPOSED_PER_DECODED = 3  # Roughly, among the shots whose failures matter.


@dataclass(frozen=True)
class CountCheck:
    """Direct sampling beside cycles, with every fault `factor` times as likely."""

    factor: float
    counts: Sequence[DirectCount]
    by_cycles: Sequence[GroupEstimates]

    @property
    def shots(self) -> int:
        return sum(count.shots for count in self.counts)

    @property
    def failures(self) -> int:
        return sum(count.failures for count in self.counts)

    @property
    def examined(self) -> list[ExaminedFailure]:
        return [failure for count in self.counts for failure in count.examined]

    def counted(self) -> tuple[float, float, float]:
        """The count's rate and its two ends."""
        low, high = interval(self.failures, self.shots)
        return self.failures / self.shots, float(low), float(high)

    @property
    def falls_short(self) -> bool:
        return pooled(self.by_cycles)[0] < self.counted()[1]

    def extrapolated(self, failures: Sequence[ExaminedFailure]) -> float:
        """Their rate without the factor, which each fault that one needs takes off once."""
        rate_of_one = self.failures / max(len(self.examined), 1) / self.shots
        return rate_of_one * sum(self.factor**-failure.needed_faults for failure in failures)

    def fewest_faults_seen(self, rate: float) -> int | None:
        """The fewest faults with which a kind of failure of this rate would have been counted."""
        shortfall = _EXPECTED_TO_BE_SEEN / (self.shots * rate)
        if shortfall <= 1:
            return 0
        return math.ceil(math.log(shortfall) / math.log(self.factor)) if self.factor > 1 else None


def _text(rate: float, low: float, high: float) -> str:
    return f"{rate:.1e} [{low:.1e}, {high:.1e}]"


@dataclass(frozen=True)
class Evidence:
    """All that the checks of one rate go by."""

    rate: float
    samples: Sequence[GroupEstimates]  # Those that gave the rate.
    check: CountCheck
    second_search_share: float
    seldom_drawn: float  # Relative to the rate.
    tried_singly: bool  # Whether every fault was also decoded alone.

    @property
    def beyond_reach(self) -> list[ExaminedFailure]:
        """The counted failures of which one among the samples would outweigh all the others."""
        proposed = _PROPOSED_PER_DECODED * sum(task.shots_decoded for task in self.samples)
        log_total = math.log(self.rate) + math.log(proposed)
        return [failure for failure in self.check.examined if failure.log_weight > log_total]

    @property
    def missed(self) -> float:
        """Relative to the rate. Cycles that no search found count as those that only one did."""
        beyond_reach = self.check.extrapolated(self.beyond_reach) / self.rate
        return self.second_search_share + self.seldom_drawn + beyond_reach

    @property
    def fewest_faults(self) -> int | None:
        sizes = [task.fewest_faults for task in (*self.samples, *self.check.by_cycles)]
        sizes += [failure.faults for failure in self.check.examined]
        return min((size for size in sizes if size is not None), default=None)

    def objection(self) -> str | None:
        if sum(task.failures for task in self.samples) < _FEWEST_FAILURES:
            return "too few of the cycles' shots failed"
        if any(task.is_truncated for task in self.samples):
            return "a walk among the cycles did not come back"
        if self.second_search_share > _MOST_MISSED:
            share = self.second_search_share
            return f"half of the library misses {share:.0%} of the cycles' weight"
        beyond = self.beyond_reach
        if (rate := self.check.extrapolated(beyond)) > _MOST_MISSED * self.rate:
            fewest = min(failure.needed_faults for failure in beyond)
            return (
                f"failures on as few as {fewest} faults lie beyond the light cycles, at an "
                f"extrapolated rate of {rate:.0e}; they may be the decoder's own"
            )
        if self.seldom_drawn > _MOST_MISSED:
            share = self.seldom_drawn / (1 + self.seldom_drawn)
            return f"cycles that are seldom or never drawn may cause {share:.0%} of the failures"
        return None

    def in_words(self) -> str:
        check, beyond = self.check, self.beyond_reach
        stronger = f"With every fault {check.factor:g} times as likely"
        words = (
            f"{stronger if check.factor > 1 else 'At this noise'}, direct sampling gives "
            f"{_text(*check.counted())} and cycles give {_text(*pooled(check.by_cycles))}. Of "
            f"{len(check.examined)} failures examined there, {len(beyond)} lie beyond the cycles' "
            "reach"
        )
        if beyond:
            words += (
                f"; they need {min(failure.needed_faults for failure in beyond)} faults or more, "
                f"and extrapolate to {check.extrapolated(beyond):.0e} here"
            )
        words += (
            f". The second half of the library added {self.second_search_share:.0%} of the cycles' "
            "weight."
        )
        fewest_open = 2 if self.tried_singly else 1
        fewest_seen = check.fewest_faults_seen(_MOST_MISSED * self.rate)
        if fewest_seen is None or fewest_seen > fewest_open:
            ends = ["a few"] if fewest_seen is None else sorted({fewest_open, fewest_seen - 1})
            words += (
                f" Slips of the decoder on {' to '.join(map(str, ends))} faults, far from any "
                "light cycle, are not ruled out."
            )
        if share := outlier_share(self.samples):
            words += f" One group of shots held {share:.0%} of the weight, and is cut to a third."
        return words


def checked(estimate: RareRate, evidence: Evidence) -> RareRate:
    """With the checks shown, and its upper ends either widened by what is missed or taken away."""
    counted, by_cycles = evidence.check.counted(), pooled(evidence.check.by_cycles)
    widening = 1 + evidence.missed
    estimate = replace(
        estimate,
        high=min((estimate.high or 0) * widening, 1),
        rate_per_observable_high=min((estimate.rate_per_observable_high or 0) * widening, 1),
        fewest_faults=evidence.fewest_faults,
        check_factor=evidence.check.factor,
        check_direct=counted[0],
        check_direct_low=counted[1],
        check_direct_high=counted[2],
        check_rate=by_cycles[0],
        check_low=by_cycles[1],
        check_high=by_cycles[2],
        missed=evidence.missed,
        checks=evidence.in_words(),
    )
    if objection := evidence.objection():
        estimate = estimate.as_lower_bound(objection)
    return estimate.held_to_its_check()
