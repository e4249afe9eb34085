"""Making every fault likelier by one factor, until failures can be counted.

The steps here were chosen by hand, and not fitted. They change the cost, and bias no estimate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from homqec.algebra.dem.sources import SATURATED
from homqec.core.jit import Array
from homqec.experiments.rare.shared.model import DecodedModel

_MOST_FAULTS, _MOST_FACTOR = 100_000, 1e280  # The first is a mean number in a shot.


def amplified(rates: Array, factor: float) -> Array:
    """Each rate stops where it saturates, so that unlikely faults catch up with likely ones."""
    return np.asarray(np.minimum(factor * rates, np.maximum(rates, SATURATED)))


@dataclass(frozen=True)
class NoiseProbe:
    """Some shots of amplified noise."""

    failures: int
    mean_faults: float  # In a shot.
    mean_unsaturated: float  # Those of them that can still become likelier.

    @staticmethod
    def of(
        model: DecodedModel, rates: Array, shots: int, random: np.random.Generator
    ) -> "NoiseProbe":
        failures = len(model.draw_failures(rates, shots, random))
        return NoiseProbe(failures, float(rates.sum()), float(rates[rates < SATURATED].sum()))


@dataclass(frozen=True)
class Amplification:
    factor: float
    failure_rate: float  # Roughly; 0 if no noise made a shot fail.
    next_factor: float  # At which failures are a few times as common.
    is_saturated: bool = False  # No fault can become likelier.


def amplify_until_failures(
    probe: Callable[[float, int], NoiseProbe], shots: int, wanted: int
) -> Amplification:
    """The first of some rising factors at which `shots` show the `wanted` number of failures.

    `probe(factor, shots)` samples. With m faults in a shot, their number varies by √m, so a step
    of 1 / √m in the factor changes the failure rate by a few times at most.
    """
    factor, has_failed = 1.0, False
    while True:
        # Most factors on the way show no failure, and a quarter of the shots tells them.
        first = probe(factor, shots // 4)
        failures, unsaturated = first.failures, first.mean_unsaturated
        if failures or has_failed or not unsaturated:
            failures += probe(factor, shots - shots // 4).failures
        has_failed = has_failed or failures > 0
        step = (0.5 if has_failed else 1) / math.sqrt(1 + unsaturated)
        # While a shot hardly ever has a fault, jump to where one in fifty does.
        next_factor = float(f"{factor * max(1 + step, 1.04, 0.02 / (unsaturated or 1)):.3g}")
        is_at_limit = first.mean_faults > _MOST_FAULTS or factor > _MOST_FACTOR
        if failures >= wanted or not unsaturated or is_at_limit:
            return Amplification(factor, failures / shots, next_factor, not unsaturated)
        factor = next_factor
