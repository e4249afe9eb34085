"""What is known of one code so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from homqec.algebra.binomial import interval
from homqec.core.jit import Array
from homqec.experiments.analysis.break_even import pseudo_threshold
from homqec.experiments.analysis.findings import PseudoThreshold
from homqec.experiments.analysis.grouping import place
from homqec.experiments.analysis.rates import per_qubit_round
from homqec.experiments.analysis.series import Series
from homqec.experiments.evaluation.steering import DecoderShare, Evaluation
from homqec.experiments.plan.labels import Label
from homqec.experiments.rare.shared.counts import Failures
from homqec.experiments.store.counts import Total
from homqec.experiments.store.rare_curves import (
    COUNTED,
    FEWEST_COUNTED,
    NOT_REACHED,
    Comparison,
    RareRate,
)

_SOME_FAILURES = 5  # Such a count says more than a bound from cycles.


def _total(count: Failures, decoder: str) -> Total:
    counted = count.shots, count.failures, 0, 0.0, None, count.flips
    return Total(str(count.label.p), decoder, count.label.to_json(), *counted)


def _span(rate: RareRate) -> float:
    return rate.high / rate.low if rate.status == "ok" and rate.high and rate.low else float("inf")


def _best(count: Failures | None, estimate: RareRate | None, p: float) -> RareRate:
    if count is None:
        unknown = RareRate(p, None, None, None, decoder_p=p, method=COUNTED)
        return estimate or unknown.refused(NOT_REACHED, "The time was up before its first shots.")
    counted = count.as_rate()
    if estimate is None or estimate.low is None:
        return counted
    if estimate.status == "ok":
        return min(counted, estimate, key=_span)
    if count.failures >= _SOME_FAILURES:
        return counted
    seen = f"{count.failures} of {count.shots:,} shots failed"
    reason = f"{estimate.reason} {seen}, so a shot's rate is below {counted.high:.1e}."
    return replace(estimate, reason=reason)


@dataclass(frozen=True)
class Summary:
    name: str
    label: Label
    decoder: str
    p: float
    counts: Sequence[Failures]  # From strong noise to weak.
    estimates: list[RareRate]
    decoder_share: DecoderShare | None

    @staticmethod
    def of(evaluation: Evaluation, name: str) -> "Summary":
        curve = evaluation.curve
        found = evaluation.counts, evaluation.estimates, evaluation.decoder_share
        return Summary(name, curve.label, curve.choice.decoder.spec, evaluation.p, *found)

    @cached_property
    def pseudo_threshold(self) -> PseudoThreshold | None:
        points = place([_total(count, self.decoder) for count in reversed(self.counts)])
        return pseudo_threshold(Series(tuple(points))) if points else None

    @property
    def comparisons(self) -> dict[float, Comparison]:
        """By the p of each count that the estimate at p was checked against."""
        checked = [each for rate in self.estimates if rate.p == self.p for each in rate.comparisons]
        return {
            p: each
            for each in checked
            for p in (count.label.p or 0 for count in self.counts)
            if math.isclose(p, self.p * each.factor, rel_tol=1e-4)
        }

    def at(self, p: float) -> RareRate:
        """The count or the estimate, whichever says more."""
        count = next((count for count in self.counts if count.label.p == p), None)
        return _best(count, next((rate for rate in self.estimates if rate.p == p), None), p)

    @property
    def rate(self) -> RareRate:
        return self.at(self.p)

    @property
    def curve(self) -> list[RareRate]:
        """By rising p."""
        strengths = {count.label.p for count in self.counts} | {r.p for r in self.estimates}
        return [self.at(p) for p in sorted(p for p in strengths if p)]

    @property
    def unit(self) -> str:
        return "operation" if self.label.operation else "qubit and round"

    def in_units(self, rates: Array) -> Array:
        """From the rates of a shot."""
        return rates if self.label.operation else per_qubit_round(rates, self.label)

    def in_unit(self, rate: float | None) -> float | None:
        return None if rate is None else float(self.in_units(np.array(rate)))

    @property
    def outcome_count(self) -> Failures | None:
        """Of a measurement, at the strength nearest to p that shows its kinds of failure."""
        seen = [count for count in self.counts if count.failures >= FEWEST_COUNTED]
        nearest = sorted(seen, key=lambda count: abs(math.log((count.label.p or 0) / self.p)))
        return nearest[0] if nearest and self.label.has_outcome else None

    @property
    def share_interval(self) -> tuple[float, float, float] | None:
        """Of the failures, those that are provably the decoder's, with the 95% interval."""
        if not (share := self.decoder_share) or not share.failures:
            return None
        low, high = interval(share.blamed, share.failures)
        return share.blamed / share.failures, float(low), float(high)
