"""Whether a rate from cycles may be given, and what stays in doubt."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra.binomial import interval
from homqec.core.jit import Array
from homqec.experiments.rare.cycles.direct import Core, Counted
from homqec.experiments.rare.cycles.sampling import Sampled
from homqec.experiments.rare.verdicts import mean_with_interval
from homqec.experiments.store.rare_curves import RareRate

MOST_MISSED = 0.3  # Relative to the rate.
_FEWEST_FAILURES = 30  # That carry weight.
_SHOWN = 3  # Failures that are expected of a kind, for it to be seen 19 times in 20.
_MOST_OF_OTHERS = 0.5  # What one group counts for at most, relative to all the others.
_TAIL_GROUPS = 2
_WORTH = 3  # Drawn cycles that a decoded shot stands for, where failures matter.


def _most_of_one(values: Array) -> float:
    """One wild weight says that the rate may be far higher, but not that it is."""
    return float(_MOST_OF_OTHERS * (values.sum() - values.max()))


def _wild_share(tasks: Sequence[Sampled]) -> float:
    """Of the whole weight, that of a group which is cut down; or 0."""
    values = np.concatenate([task.rates for task in tasks])
    return float(values.max() / values.sum()) if 0 < _most_of_one(values) < values.max() else 0


def pooled(tasks: Sequence[Sampled], per: int | None = None) -> tuple[float, float, float]:
    """The rate of failures with its interval; or that of flips, `per` so many observables."""
    values = np.concatenate([task.flips if per else task.rates for task in tasks]) / (per or 1)
    if not values.any():
        return 0, 0, 1
    failures = sum(task.failures for task in tasks)
    rate, low, high = mean_with_interval(values, failures)
    if 0 < (most := _most_of_one(values)) < values.max():
        rate, low, least_high = mean_with_interval(values.clip(max=most), failures)
        high = max(high, least_high)
    # The tail is so heavy that a sample seldom shows its own scatter, so allow for as much again.
    high += float((np.sort(values)[-_TAIL_GROUPS:] - np.median(values)).sum()) / len(values)
    return min(rate, 1), min(low, 1), min(high, 1)


@dataclass(frozen=True)
class Comparison:
    """Direct sampling beside cycles, with every fault `factor` times as likely."""

    factor: float
    counts: Sequence[Counted]
    samples: Sequence[Sampled]
    tried_singly: bool = True  # Whether every fault was also decoded alone.

    @property
    def shots(self) -> int:
        return sum(own.shots for own in self.counts)

    @property
    def failures(self) -> int:
        return sum(own.failures for own in self.counts)

    @property
    def cores(self) -> list[Core]:
        return [core for own in self.counts for core in own.cores]

    def direct(self) -> tuple[float, float, float]:
        low, high = interval(self.failures, self.shots)
        return self.failures / self.shots, float(low), float(high)

    @property
    def falls_short(self) -> bool:
        return pooled(self.samples)[0] < self.direct()[1]

    def extrapolated(self, cores: Sequence[Core]) -> float:
        """Their rate without the factor, which each of a core's faults takes off."""
        each = self.failures / max(len(self.cores), 1) / self.shots
        return each * sum(self.factor**-core.needed for core in cores)

    def fewest_shown(self, rate: float) -> int | None:
        """A kind of failure with this rate and so many faults would have been seen three times."""
        shortfall = _SHOWN / (self.shots * rate)
        if shortfall <= 1:
            return 0
        return math.ceil(math.log(shortfall) / math.log(self.factor)) if self.factor > 1 else None


def _log_total(rate: float, samples: Sequence[Sampled]) -> float:
    """Of the weights in these samples, if they show that rate."""
    return math.log(rate) + math.log(_WORTH * sum(task.decoded for task in samples))


def _text(rate: float, low: float, high: float) -> str:
    return f"{rate:.1e} [{low:.1e}, {high:.1e}]"


def _in_words(
    comparison: Comparison, beyond: Sequence[Core], rate: float, second_share: float
) -> str:
    factor, fewest = comparison.factor, comparison.fewest_shown(MOST_MISSED * rate)
    noise = f"With every fault {factor:g} times as likely" if factor > 1 else "At this noise"
    words = (
        f"{noise}, direct sampling gives {_text(*comparison.direct())} and "
        f"cycles give {_text(*pooled(comparison.samples))}. Of {len(comparison.cores)} failures "
        f"examined there, {len(beyond)} lie beyond the cycles' reach"
    )
    if beyond:
        words += (
            f"; they need {min(core.needed for core in beyond)} faults or more, and extrapolate to "
            f"{comparison.extrapolated(beyond):.0e} here"
        )
    words += f". The second half of the library added {second_share:.0%} of the cycles' weight."
    least = 2 if comparison.tried_singly else 1
    if fewest is None or fewest > least:
        kind = "a few" if fewest is None else " to ".join(map(str, sorted({least, fewest - 1})))
        words += (
            f" Slips of the decoder on {kind} faults, far from any light cycle, are not ruled out."
        )
    return words


def _objection(
    comparison: Comparison,
    samples: Sequence[Sampled],
    beyond: Sequence[Core],
    rate: float,
    second_share: float,
    seldom_drawn: float,
) -> str | None:
    if sum(task.failures for task in samples) < _FEWEST_FAILURES:
        return "too few of the cycles' shots failed"
    if any(task.is_cut for task in samples):
        return "a walk among the cycles did not come back"
    if second_share > MOST_MISSED:
        return f"half of the library misses {second_share:.0%} of the cycles' weight"
    if (own := comparison.extrapolated(beyond)) > MOST_MISSED * rate:
        return (
            f"failures on as few as {min(core.needed for core in beyond)} faults lie beyond the "
            f"light cycles, at an extrapolated rate of {own:.0e}; they may be the decoder's own"
        )
    if seldom_drawn > MOST_MISSED:
        share = seldom_drawn / (1 + seldom_drawn)
        return f"cycles that are seldom or never drawn may cause {share:.0%} of the failures"
    return None


def judged(
    found: RareRate,
    comparison: Comparison,
    samples: Sequence[Sampled],
    second_share: float,
    seldom_drawn: float,
) -> RareRate:
    """With the checks shown, and the upper ends widened by what is missed or else taken away."""
    assert found.rate
    # A failure is beyond reach if a single one among the samples would outweigh all the others.
    beyond = [c for c in comparison.cores if c.log_weight > _log_total(found.rate, samples)]
    # The cycles that no search found are taken to weigh as much as those that only one did.
    missed = second_share + seldom_drawn + comparison.extrapolated(beyond) / found.rate
    direct, cycles = comparison.direct(), pooled(comparison.samples)
    sizes = [task.fewest for task in (*samples, *comparison.samples) if task.fewest is not None]
    fewest = min([*sizes, *(core.faults for core in comparison.cores)], default=None)
    words = _in_words(comparison, beyond, found.rate, second_share)
    if wild := _wild_share(samples):
        words += f" One group of shots held {wild:.0%} of the weight, and is cut to a third."
    found = replace(
        found,
        fewest_faults=fewest,
        check_factor=comparison.factor,
        check_direct=direct[0],
        check_direct_low=direct[1],
        check_direct_high=direct[2],
        check_rate=cycles[0],
        check_low=cycles[1],
        check_high=cycles[2],
        missed=missed,
        checks=words,
    )
    if why := _objection(comparison, samples, beyond, found.rate or 0, second_share, seldom_drawn):
        return found.as_lower_bound(why).held_to_its_check()
    high, each = (
        min((own or 0) * (1 + missed), 1) for own in (found.high, found.rate_per_observable_high)
    )
    return replace(found, high=high, rate_per_observable_high=each).held_to_its_check()
