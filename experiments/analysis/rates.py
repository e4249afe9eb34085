"""Binomial counts: intervals, comparisons, and rates per round and per qubit."""

from typing import NamedTuple

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.labels import Label

Z95 = 1.959964


class Counts(NamedTuple):
    """One curve, by rising p."""

    p: Array
    shots: Array
    errors: Array

    @property
    def rate(self) -> Array:
        return np.asarray(self.errors / self.shots)

    def log_odds(self) -> tuple[Array, Array]:
        """The log-odds of failure and its variance; half a count keeps both finite."""
        failed, passed = self.errors + 0.5, self.shots - self.errors + 0.5
        return np.log(failed / passed), 1 / failed + 1 / passed

    def where(self, keep: Array) -> "Counts":
        return Counts(self.p[keep], self.shots[keep], self.errors[keep])


def z_scores(one: Counts, other: Counts) -> Array:
    """By how many standard errors `other` fails more often than `one`, at each p."""
    joint = (one.errors + other.errors) / (one.shots + other.shots)
    spread = np.sqrt(joint * (1 - joint) * (1 / one.shots + 1 / other.shots))
    correction = (1 / one.shots + 1 / other.shots) / 2  # Yates's, for small counts.
    difference = other.rate - one.rate
    excess = np.sign(difference) * np.maximum(np.abs(difference) - correction, 0)
    return np.asarray(excess / np.maximum(spread, 1e-300))


def per_unit(rate: Array | float, units: Array | float) -> Array:
    """The rate of each of `units` independent things, if any of them fails at `rate`."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.log1p(-np.asarray(rate, dtype=float)) / units))


def over_rounds(rate: Array | float, rounds: Array | float, observables: Array | float) -> Array:
    """The rate over `rounds` times as long, if observables flip independently and flips cancel.

    A fraction of a round gives the rate per round.
    """
    each = np.minimum(per_unit(rate, observables), 0.5)
    longer = per_unit(per_unit(2 * each, 1 / rounds) / 2, 1 / observables)
    return np.where(rounds == 1, rate, longer)


def per_round(rate: Array | float, label: Label) -> Array:
    """From the rate of a shot. NaN where the rounds are not known, and for an operation."""
    return over_rounds(rate, 1 / (label.memory_rounds or np.nan), label.observables or 1)


def per_qubit_round(rate: Array | float, label: Label) -> Array:
    return per_unit(per_round(rate, label), label.k or np.nan)
