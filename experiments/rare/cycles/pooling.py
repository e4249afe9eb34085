"""A rate and its interval from the groups' estimates, whose distribution has a heavy tail."""

from collections.abc import Sequence

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.rare.cycles.sampling import GroupEstimates
from homqec.experiments.rare.shared.intervals import mean_with_interval

_OUTLIER_CAP = 0.5  # What one group counts for at most, relative to all the others together.
_TAIL_GROUPS = 2


def _cap(values: Array) -> float:
    """What the largest value is cut to if it is an outlier; otherwise 0.

    One outlier says that the rate may be far higher, but not that it is.
    """
    cap = float(_OUTLIER_CAP * (values.sum() - values.max()))
    return cap if cap < values.max() else 0


def outlier_share(tasks: Sequence[GroupEstimates]) -> float:
    """Of the whole weight, that of a group which is cut down; or 0."""
    values = np.concatenate([task.rates for task in tasks])
    return float(values.max() / values.sum()) if _cap(values) else 0


def pooled(
    tasks: Sequence[GroupEstimates], observables: int | None = None
) -> tuple[float, float, float]:
    """The failure rate and its ends; or, given the number of `observables`, the rate for each."""
    values = np.concatenate([task.flips if observables else task.rates for task in tasks])
    values = values / (observables or 1)
    if not values.any():
        return 0, 0, 1
    failures = sum(task.failures for task in tasks)
    rate, low, high = mean_with_interval(values, failures)
    if cap := _cap(values):
        rate, low, capped_high = mean_with_interval(values.clip(max=cap), failures)
        high = max(high, capped_high)
    # A sample seldom shows the whole tail, so allow for its largest values once more.
    high += float((np.sort(values)[-_TAIL_GROUPS:] - np.median(values)).sum()) / len(values)
    return min(rate, 1), min(low, 1), min(high, 1)
