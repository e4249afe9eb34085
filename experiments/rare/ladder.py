"""The rungs from a noise at which failures are common down to the noise that was asked about."""

import math
from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cores import Core, Cores, find_cores
from homqec.experiments.rare.landscape import landscape_of

_COMMON = 0.012  # Drawing a failure then costs about as much as walking one rung.
_TRIAL_SHOTS = 1_000
_SATURATED = 4  # A rate at which a fault is as likely as not.
_MOST_FAULTS = 100_000
_STRIDE = 0.75  # The spread of log-weights from one rung to the next.
_CORE_VARIANCE = 1.5  # Of the number of faults that make a set fail.


@dataclass(frozen=True)
class Ladder:
    lone: tuple[int, ...]  # Faults that fail alone. Chains would miss an unlikely one.
    factors: tuple[float, ...]  # On every other fault's rate, falling to 1.
    top_rate: float  # Roughly how often sets fail on the first rung; 0 if no noise made any fail.
    cores: tuple[Core, ...]
    hold: float  # At most this share of the cores' kinds of failure holds one of them.
    decoded: int


def without(rates: Array, faults: tuple[int, ...]) -> Array:
    kept = rates.copy()
    kept[list(faults)] = 0
    return kept


def _factors(top: float, mean: float) -> tuple[float, ...]:
    """`mean` is the number of faults in a shot at the foot."""
    factors = [top]
    while (factor := factors[-1]) > 1:
        left = math.ceil(math.log(factor) * math.sqrt(factor * mean + _CORE_VARIANCE) / _STRIDE)
        factors.append(factor ** (1 - 1 / left))
    return tuple(factors)


def scout(job: Job, seed: tuple[int, ...]) -> Ladder:
    """Try every fault alone, turn the noise up until failures are common, and look for cores."""
    with landscape_of(job) as land:
        before, faults = land.decoded, np.arange(len(land.rates), dtype=np.int32)
        alone = np.stack([np.ones_like(faults), faults], axis=1)
        lone = tuple(np.flatnonzero((land.flips(alone) > 0) & (land.rates > 0)).tolist())
        rates, random = without(land.rates, lone), np.random.default_rng(seed)
        factor, rate = 1.0, 0.0
        while mean := factor * float(rates.sum()):
            # Most strengths on the way up show no failure, and a few shots tell them.
            for shots in (_TRIAL_SHOTS // 5, _TRIAL_SHOTS):
                if not (rate := len(land.failing(factor * rates, shots, random)) / shots):
                    break
            if rate >= _COMMON or mean > min(_MOST_FAULTS, _SATURATED * len(rates)):
                break
            factor *= max(1 + (0.5 if rate else 1.5) / math.sqrt(1 + mean), 1.05, 0.05 / mean)
        factors = _factors(factor, float(rates.sum()))
        cores = find_cores(land, rates, random) if rate and factor > 1 else ()
        hold = Cores(cores, rates).hold(land, random) if cores else 1.0
        return Ladder(lone, factors, rate, cores, float(hold), land.decoded - before)
