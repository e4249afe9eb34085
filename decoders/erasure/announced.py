"""What a model's heralds say about its errors.

The errors that fire the same heralds, a signal, are taken as the exclusive cases of one channel.
Where a signal is seen, its likeliest case is assumed, and each other case is a change to that one,
at the odds between the two. An erasure's errors thus cost nothing, and a weak herald's nearly as
much as ever.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import stim

from homqec.algebra import gf2
from homqec.algebra.dem import (
    Errors,
    Source,
    error_model,
    has_disjoint_noise,
    likeliest,
    read_errors,
)
from homqec.algebra.heralds import SAME_CHANCE, find_heralds
from homqec.core.jit import Array

_NEGLIGIBLE = 0.05  # As a share of an error's probability.


@dataclass(frozen=True)
class Cases:
    """Changes to the likeliest case of a signal, that fire some detector."""

    changes: Errors  # With the probabilities of their cases.
    signals: Array
    odds: Array  # Where the signal is seen; at most 1.

    def __getitem__(self, rows: Array) -> "Cases":
        return Cases(self.changes[rows], self.signals[rows], self.odds[rows])


@dataclass(frozen=True)
class Erasures:
    """A model without its herald detectors."""

    heralds: Array
    ordinary: Array  # The other detectors.
    signals: gf2.Matrix  # (signals, heralds)
    assumed: Errors  # By signal, as are the next two: its likeliest case.
    totals: Array  # The probability of all its cases.
    false_alarms: Array  # By how much the signal alone is likelier than any other case.
    silent_odds: Array  # Of its cases that differ from the likeliest in their observables alone.
    cases: Cases
    plain: Errors  # Those that fire no herald.

    @staticmethod
    def of(errors: Errors) -> "Erasures | None":
        """None for a model without heralds."""
        if not len(heralds := find_heralds(errors)):
            return None
        ordinary = np.setdiff1d(np.arange(errors.detectors.shape[1]), heralds)
        is_announced = gf2.row_weights(errors.detectors[:, heralds]) > 0
        plain = errors[np.flatnonzero(~is_announced & (errors.probabilities > 0))]
        announced = errors[np.flatnonzero(is_announced)].merged()[0]
        fired = announced.detectors[:, heralds]
        first, signal = gf2.distinct_rows(fired)
        rests, chances = on_detectors(announced, ordinary), announced.probabilities
        best = likeliest(np.where(rests.is_idle, chances / SAME_CHANCE, chances), signal)
        assumed = rests[best]
        changes = Errors(
            gf2.mod2(rests.detectors + assumed.detectors[signal]),
            gf2.mod2(rests.observables + assumed.observables[signal]),
            chances,
        )
        odds, second = chances / chances[best][signal], np.zeros(len(best))
        odds[odds > SAME_CHANCE] = 1
        np.maximum.at(second, signal, np.where(changes.is_idle, 0, odds))
        is_silent = gf2.row_weights(changes.detectors) == 0
        return Erasures(
            heralds,
            ordinary,
            fired[first],
            assumed,
            np.bincount(signal, chances),
            np.where(assumed.is_idle, (1 - second) * chances[best], 0),
            np.bincount(signal, odds * (is_silent & ~changes.is_idle)),
            Cases(changes, signal, odds)[np.flatnonzero(~is_silent)],
            on_detectors(plain, ordinary),
        )

    @property
    def are_alone(self) -> bool:
        """Whether erasures are all that fires a detector, so that any solution in them is best."""
        return not self.plain.detectors.nnz and bool((self.cases.odds == 1).all())

    def unannounced(self) -> tuple[Array, Array]:
        """By case, the chances that a false alarm, and that another case, hides its signal."""
        chances, signals = self.cases.changes.probabilities, self.cases.signals
        alarms = self.false_alarms[signals]
        return chances * alarms, chances * (self.totals[signals] - alarms - chances).clip(0)


def on_detectors(errors: Errors, detectors: Array) -> Errors:
    return replace(errors, detectors=errors.detectors[:, detectors])


def model_hides_heralds(source: Source) -> bool:
    """Whether a circuit's error model, in which two cases of a channel can cancel their herald,
    makes some unannounced error noticeably likelier than the circuit does.
    """
    if not has_disjoint_noise(source):
        return False
    if not (erasures := Erasures.of(read_errors(error_model(source)))):
        return False
    plain = erasures.plain
    kind = gf2.distinct_rows(Errors.joined([plain, erasures.cases.changes]).effects)[1]
    real = np.bincount(kind[: len(plain)], plain.probabilities, len(kind))
    hidden = np.bincount(kind[len(plain) :], np.add(*erasures.unannounced()), len(kind))
    return bool((hidden > _NEGLIGIBLE * real).any())


def tagged_heralds(dem: stim.DetectorErrorModel) -> Array:
    """The detectors tagged `herald`. Counts of revision 0 took those, and no others, as heralds."""
    # Writing a large model out takes far longer than seeing that it has no tags.
    if dem == dem.without_tags():
        return np.zeros(0, dtype=np.int64)
    # As errors they are unrolled like any other.
    kept = (line for line in str(dem).split("\n") if not line.lstrip().startswith("error"))
    text = re.sub(r"detector\[herald\](\([^)]*\))?", "error(1)", "\n".join(kept))
    return np.unique(read_errors(stim.DetectorErrorModel(text)).detectors.indices)
