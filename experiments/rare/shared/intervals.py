"""An interval from independent estimates whose distribution is skewed."""

import math

import numpy as np
from scipy import special

from homqec.core.jit import Array
from homqec.experiments.store.rare_curves import RareRate

PRECISION = 0.2  # Without a budget, sampling goes on until both ends are this near to the rate.

_RESAMPLES = 2_000
# The chance left in each tail. With the usual 0.025, splitting's intervals held the truth 93% of
# the time, so it was halved by hand. `benchmarks/rare.py split-surface` measures the coverage.
_TAIL = 0.0125


def relative_error(estimate: RareRate) -> float:
    """How far the interval's further end is from the rate, relative to it."""
    if estimate.rate is None or estimate.low is None or estimate.high is None:
        return math.inf
    error = max(estimate.high - estimate.rate, estimate.rate - estimate.low)
    return error / estimate.rate if estimate.rate else math.inf if error > 1e-250 else 0


def mean_with_interval(estimates: Array, samples: int) -> tuple[float, float, float]:
    """The wider ends of Student's interval for the log of the mean and of a bootstrap-t interval.

    Such estimates err upwards rarely and far, and the second reaches further up when they show it.
    Even equal estimates leave a relative error of 4 / `samples`, the number of shots behind them.
    """
    mean = float(estimates.mean())
    relative, root_count = estimates / mean, np.sqrt(len(estimates))
    error = relative.std(ddof=1) / root_count
    resampled = np.random.default_rng(0).choice(relative, (_RESAMPLES, len(relative)))
    resampled_errors = (resampled.std(axis=1, ddof=1) / root_count).clip(min=error / 10 + 1e-300)
    t_values = (resampled.mean(axis=1) - 1) / resampled_errors
    student = special.stdtrit(len(relative) - 1, 1 - _TAIL) * error + 4 / samples
    below, above = np.quantile(t_values, [1 - _TAIL, _TAIL]) * error
    low, high = np.exp(-max(student, below)), max(np.exp(student), 1 - above)
    return mean, float(mean * low), float(min(mean * high, 1))
