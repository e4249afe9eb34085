"""Rates from strata: their sum, its interval, and whether they reached the failures that matter."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.labels import FROM_FILE
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.shared.limits import SMALLEST_RATE
from homqec.experiments.rare.shared.logical_errors import distance_bound
from homqec.experiments.rare.strata.fit import failure_chances, fitted_strata
from homqec.experiments.rare.strata.sampler import StratifiedSampler
from homqec.experiments.store.rare_curves import NOT_REACHED, RareRate

_NEGLIGIBLE_FIT = 0.01  # Of the rate. A smaller extrapolation is left out, and so is its mark.


class StratifiedRates:
    """The rates at `targets` with the decoder of `reference`, from what `sampler` has so far."""

    def __init__(self, reference: Point, targets: Sequence[Point], seed: int) -> None:
        self.sampler = StratifiedSampler(reference.job, [point.job for point in targets], seed)
        self._reference, self._strengths = reference.label, [point.label.p for point in targets]

    @cached_property
    def _distance(self) -> float:
        # A file's d is whatever it was called, and must not move its rate.
        stated = (
            None
            if self._reference.noise == FROM_FILE or self._reference.operation
            else self._reference.d
        )
        return stated or distance_bound(self.sampler.faults)

    def _extrapolated(self, rate: Array, high: Array) -> Array:
        """For each quantity, what the fit adds for strata without a failure, up to their bounds."""
        strata = fitted_strata(self.sampler.strata)
        if all(stratum.failures or stratum.is_exhaustive for stratum in strata[1:]):
            return np.zeros_like(self.sampler.tail)
        empty = [size for size, stratum in enumerate(strata) if not stratum.failures]
        fitted = failure_chances(strata, self._distance)[empty, None] * self.sampler.chances[empty]
        # The fit's failures flip as large a share of the observables as those that were seen.
        seen = np.asarray(sum(s.weight_sum / s.shots for s in strata if s.failures))
        seen_failures = np.tile(np.hsplit(seen, 2)[0], 2).clip(min=1e-300)
        added = np.minimum(fitted * seen / seen_failures, high[empty]).sum(axis=0)
        return np.where(added > _NEGLIGIBLE_FIT * rate.sum(axis=0), added, 0)

    def rates(self) -> list[RareRate]:
        strata, tail = self.sampler.strata, self.sampler.tail
        rate, low, high = self.sampler.contributions()
        sampled, extrapolated = rate.sum(axis=0), self._extrapolated(rate, high)
        has_failures = np.array([stratum.failures > 0 for stratum in strata])
        lower = sampled - np.hypot.reduce(rate - low, axis=0)
        upper = (
            sampled
            + np.hypot.reduce((high - rate)[has_failures], axis=0, initial=0)
            + high[~has_failures].sum(axis=0)
            + tail
        )
        total = sampled + extrapolated
        quantities = np.stack([total, lower.clip(min=0), upper.clip(max=1)], axis=1).tolist()

        is_above_fit = np.arange(len(strata)) >= len(fitted_strata(strata))
        unexplored = high[~has_failures & is_above_fit].sum(axis=0) + tail
        is_reached = unexplored <= np.maximum(total, SMALLEST_RATE)
        if has_failures.any():
            status, why = NOT_REACHED, "Strata that showed no failure could hold most of the rate."
        else:
            status, why = "no_failures", "No set of faults was seen to fail."
        reason, estimates = f"{why} The interval stands; more shots would narrow it.", []
        for target, p in enumerate(self._strengths):
            estimate = RareRate(
                p,
                *quantities[target],
                extrapolated=bool(extrapolated[target]),
                decoder_p=self._reference.p,
                shots=self.sampler.shots_decoded,
                fewest_faults=int(has_failures.argmax()) if has_failures.any() else None,
            ).per_observable(*quantities[len(self._strengths) + target])
            estimates.append(estimate if is_reached[target] else estimate.withheld(status, reason))
        return estimates
