"""The levels, from a noise at which failures are common down to the noise that was asked about."""

import math
from dataclasses import dataclass

import numpy as np

from homqec.algebra.dem.sources import SATURATED
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.shared.amplification import (
    NoiseProbe,
    amplified,
    amplify_until_failures,
)
from homqec.experiments.rare.shared.ideal_decoder import failure_floor
from homqec.experiments.rare.shared.model import decoded_model
from homqec.experiments.rare.splitting.failing_sets import KnownFailures, find_failures
from homqec.experiments.rare.splitting.moves import FailureWalk

# At 1.2%, drawing a failure costs about as much as taking a particle through one level.
_TOP_FAILURES, _TOP_SHOTS = 12, 1_000
_LOG_WEIGHT_SPREAD = 0.75  # The standard deviation from one level to the next.
_NEEDED_FAULTS_VARIANCE = 1.5  # Of the number of faults that make a set fail.


@dataclass(frozen=True)
class Levels:
    """All that the chains share. It is chosen before them, and so biases none."""

    malignant: tuple[int, ...]  # These faults are left out of every level.
    factors: tuple[float, ...]  # On the other faults' rates, falling to 1.
    top_failure_rate: float  # Roughly, at the first level; 0 if no noise made a shot fail.
    known: KnownFailures
    shots_decoded: int
    stopped_short: bool = False  # Nothing failed, though some faults could have become likelier.
    floor: float = 0.0  # No decoder fails less often at the last level.


def without(rates: Array, faults: tuple[int, ...]) -> Array:
    remaining = rates.copy()
    remaining[list(faults)] = 0
    return remaining


def _factors(top: float, rates: Array) -> tuple[float, ...]:
    """Each fault adds log(step) to a log-weight, so steps shrink as their number varies more."""
    factors = [top]
    while (factor := factors[-1]) > 1:
        # A step is by less than 2, so faults further above saturation stay as they are.
        is_changing = (factor * rates < 2 * SATURATED) & (rates < SATURATED)
        variance = factor * float(rates[is_changing].sum()) + _NEEDED_FAULTS_VARIANCE
        steps_left = math.ceil(math.log(factor) * math.sqrt(variance) / _LOG_WEIGHT_SPREAD)
        factors.append(factor ** (1 - 1 / steps_left))
    return tuple(factors)


def choose_levels(job: Job, seed: tuple[int, ...]) -> Levels:
    """Try every fault alone, amplify the others until failures are common, and list light ones."""
    with decoded_model(job) as model:
        decoded_before, malignant = model.shots_decoded, model.malignant_faults()
        rates, random = without(model.rates, malignant), np.random.default_rng(seed)

        def probe(factor: float, shots: int) -> NoiseProbe:
            return NoiseProbe.of(model, amplified(rates, factor), shots, random)

        top = amplify_until_failures(probe, _TOP_SHOTS, _TOP_FAILURES)
        factors = _factors(top.factor, rates) if top.failure_rate else (1.0,)
        known = KnownFailures()
        if len(factors) > 1:
            known = find_failures(FailureWalk(model), rates, random)
        shots_decoded = model.shots_decoded - decoded_before
        stopped_short = not top.failure_rate and not top.is_saturated
        floor = failure_floor(model.faults, model.rates)
        return Levels(
            malignant, factors, top.failure_rate, known, shots_decoded, stopped_short, floor
        )
