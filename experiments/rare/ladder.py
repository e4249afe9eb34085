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
SATURATED = 2  # A rate at which a fault is nearly as likely as not.
MOST_FAULTS, _MOST_FACTOR = 100_000, 1e300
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
    fell_short: bool = False  # Nothing failed, and some faults were still unlikely at the top.
    least_hold: float = 1.0  # The lower end of the interval of `hold`.


def without(rates: Array, faults: tuple[int, ...]) -> Array:
    kept = rates.copy()
    kept[list(faults)] = 0
    return kept


def raised(rates: Array, factor: float) -> Array:
    """The rates on a rung. Each stops where it saturates, so that unlikely faults catch up."""
    return np.asarray(np.minimum(factor * rates, np.maximum(rates, SATURATED)))


def _rising(rates: Array, factor: float, most: float = SATURATED) -> float:
    """The mean number of those faults in a shot that the factor takes to less than `most`."""
    return factor * float(rates[(factor * rates < most) & (rates < SATURATED)].sum())


def _factors(top: float, rates: Array) -> tuple[float, ...]:
    factors = [top]
    while (factor := factors[-1]) > 1:
        # A step is by less than 2, so faults further above saturation stay as they are.
        variance = _rising(rates, factor, 2 * SATURATED) + _CORE_VARIANCE
        left = math.ceil(math.log(factor) * math.sqrt(variance) / _STRIDE)
        factors.append(factor ** (1 - 1 / left))
    return tuple(factors)


def scout(job: Job, seed: tuple[int, ...]) -> Ladder:
    """Try every fault alone, turn the noise up until failures are common, and look for cores."""
    with landscape_of(job) as land:
        before, lone = land.decoded, land.lone_faults()
        rates, random = without(land.rates, lone), np.random.default_rng(seed)
        factor = 1.0
        while True:
            top, rising = raised(rates, factor), _rising(rates, factor)
            # Most strengths on the way up show no failure, and a few shots tell them.
            for shots in (_TRIAL_SHOTS // 5, _TRIAL_SHOTS):
                if not (rate := len(land.failing(top, shots, random)) / shots) and rising:
                    break
            if rate >= _COMMON or not rising or top.sum() > MOST_FAULTS or factor == _MOST_FACTOR:
                break
            step = max(1 + (0.5 if rate else 1.5) / math.sqrt(1 + rising), 1.05, 0.05 / rising)
            factor = min(factor * step, _MOST_FACTOR)
        cores = find_cores(land, rates, random) if rate and factor > 1 else ()
        hold, least = Cores(cores, rates).hold(land, random) if cores else (1.0, 1.0)
        factors, spent = _factors(factor, rates) if rate else (1.0,), land.decoded - before
        return Ladder(lone, factors, rate, cores, hold, spent, not rate and rising > 0, least)
