"""A point's counts with their meaning, and the rates that follow from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from homqec.algebra.binomial import bunched_interval, interval
from homqec.core.jit import Array
from homqec.experiments.analysis.rates import over_rounds, per_unit
from homqec.experiments.plan.labels import Label
from homqec.experiments.store.counts import Total

BY_SWEEP = "by sweep"  # The `grouping` of codes that were built in a sweep.


@dataclass(frozen=True)
class Measurement:
    total: Total
    label: Label
    group: str  # Equal for the points that one threshold is taken from.
    curve: str  # Equal, within a group, for the points of one code.
    family: str  # What tells the group from others of its sweep or file, such as "eta=0.5".
    grouping: str  # How that was decided, for the user.


def column(values: Iterable[float | None]) -> Array:
    """With NaN for what is not known."""
    return np.array(list(values), dtype=float)


@dataclass(frozen=True)
class Rates:
    """An entry for each point. `low` and `high` are the 95% Clopper-Pearson interval of `rate`."""

    rate: Array
    low: Array
    high: Array
    rate_per_round: Array
    rate_per_qubit: Array
    rate_per_qubit_round: Array
    rate_per_observable: Array  # Measured, and NaN where flips were not counted.
    rate_per_observable_low: Array
    rate_per_observable_high: Array
    rate_per_round_low: Array
    rate_per_round_high: Array
    rate_per_qubit_low: Array
    rate_per_qubit_high: Array
    rate_per_qubit_round_low: Array
    rate_per_qubit_round_high: Array

    @staticmethod
    def of(points: Sequence[Measurement]) -> "Rates":
        errors = column(point.total.errors for point in points)
        kept = column(point.total.shots - point.total.discards for point in points)
        labels = [point.label for point in points]
        k = column(None if label.operation else label.k for label in labels)
        rounds = column(label.memory_rounds for label in labels)
        observables = column(label.observables for label in labels)
        flips = column(count for point in points for count in point.total.flips).reshape(-1, 4)
        counted, failures, total, squares = np.where(flips[:, :1] > 0, flips, np.nan).T
        with np.errstate(invalid="ignore", divide="ignore"):
            per_shot = np.array([errors / kept, *interval(errors, kept)])
            per_round = over_rounds(per_shot, 1 / rounds, np.nan_to_num(observables, nan=1))
            derived = per_round, per_unit(per_shot, k), per_unit(per_round, k)
            ends = bunched_interval(total, squares, failures, counted, observables)
            each = total / (counted * observables)
            return Rates(
                *per_shot,
                *(rates[0] for rates in derived),
                *(each, *(np.where(np.isnan(each), np.nan, end) for end in ends)),
                *(end for rates in derived for end in rates[1:]),
            )
