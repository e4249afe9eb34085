"""The exact distribution of the number of faults in a shot, and sets with a given number."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from homqec.algebra import dem, gf2
from homqec.core.errors import TooLargeError
from homqec.core.jit import Array

MAX_MEAN_FAULTS = 300
_TABLE_ENTRIES = 1 << 24  # Bounds the memory of the strata that lie far above the mean.
_LOG_NEVER = math.log(1e-300)  # Keeps the logarithm of a chance of 0 finite.


def _log_symmetric_sums(log_odds: Array, most: int) -> Iterator[Array]:
    """For w from 0 to `most`, an array with log e_w(o_i, o_{i+1}, ...) at each i."""
    sums = np.zeros(len(log_odds) + 1)
    for _ in range(most + 1):
        yield sums
        sums = np.append(np.logaddexp.accumulate((log_odds + sums[1:])[::-1])[::-1], -np.inf)


class FaultCounts:
    """Of a reference model and some targets, which give the same faults other chances.

    Attributes:
        faults: what each fault flips. They are those of all the models together.
        is_inverted: (faults,). The error is likelier than not, so its absence is the fault.
        chances: (strata, targets). P(w) for w from 0.
        tail: (targets,). A bound on the chance of more faults than the last stratum has.
    """

    def __init__(self, reference: dem.Errors, targets: Sequence[dem.Errors]) -> None:
        models = [reference, *targets]
        errors = dem.Errors.joined(models)
        first_rows, fault_of_row = gf2.distinct_rows(errors.effects)
        self.faults, chances = errors[first_rows], np.zeros((len(models), len(first_rows)))
        model_of_row = np.repeat(np.arange(len(models)), [len(model) for model in models])
        chances[model_of_row, fault_of_row] = errors.probabilities
        self.is_inverted: Array = chances[0] > 0.5
        with np.errstate(divide="ignore"):
            log_p, log_q = np.maximum([np.log(chances), np.log1p(-chances)], _LOG_NEVER)
        log_present = np.where(self.is_inverted, log_q, log_p)
        log_absent = np.where(self.is_inverted, log_p, log_q)

        mean = np.exp(log_present).sum(axis=1).max()
        if mean > MAX_MEAN_FAULTS:
            raise TooLargeError(
                f"A shot has {mean:.0f} faults on average at the largest p; the limit for "
                f"rare-event sampling is {MAX_MEAN_FAULTS}. Lower p, or sample directly."
            )
        headroom = min(300, _TABLE_ENTRIES // (1 + len(self.faults)))  # Failures may start there.
        most = min(len(self.faults), int(mean + 10 * math.sqrt(mean)) + 40 + headroom)

        # Both have a row for each model, the reference's first.
        self._log_odds = log_present - log_absent
        self._log_sums = log_sums = np.array(
            [[sums[0] for sums in _log_symmetric_sums(row, most)] for row in self._log_odds]
        )
        self._minus_log_tails = [-sums for sums in _log_symmetric_sums(self._log_odds[0], most)]
        self.chances: Array = np.exp(log_sums[1:].T + log_absent[1:].sum(axis=1))
        # Past the mean, each P(w + 1) / P(w) is at most the last such ratio.
        ratio = np.exp(log_sums[1:, -1] - log_sums[1:, max(most - 1, 0)])
        has_all = most == len(self.faults)
        self.tail: Array = 0 * ratio if has_all else self.chances[-1] * ratio / (1 - ratio)

    def draw(self, size: int, shots: int, random: np.random.Generator) -> Array:
        """(shots, size): sets as they fall under the reference, given that they have this size."""
        sets = np.zeros((shots, size), dtype=np.int64)
        lowest = np.zeros(shots, dtype=np.int64)
        for column in range(size):
            # Up to a constant, this is -log P(the next fault has this number or a higher one).
            tail = self._minus_log_tails[size - column]
            level = tail[lowest] + random.exponential(size=shots)
            sets[:, column] = np.searchsorted(tail, level, "right") - 1
            lowest = sets[:, column] + 1
        return sets

    def log_chances(self, sets: Array) -> Array:
        """(1 + targets, sets): log q of each set among those of its size, the reference's first."""
        log_products = np.array([row[sets].sum(axis=1) for row in self._log_odds])
        return np.asarray(log_products - self._log_sums[:, [sets.shape[1]]])
