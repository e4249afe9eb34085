"""Gaps: for each shot, the natural log of the odds that its prediction is right."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from homqec.algebra import gf2
from homqec.core.errors import InputError, shorten
from homqec.core.jit import Array
from homqec.decoders.interface.model import ErrorModel

# In nats for each error, and fitted to sampled failures: see `slope_of`.
_ENTROPY_PER_STEP, _MOST_ENTROPY, _LEAST_SLOPE = 0.16, 1.1, 0.6


class Weighed(NamedTuple):
    """A solver's answers, with the gap of the logical class of each."""

    errors: gf2.Matrix
    gaps: Array

    def among_twins(self, model: ErrorModel) -> "Weighed":
        """With what no detector can show: errors that look like others, or like none."""
        if not model.unseen_odds:
            return self
        hidden = np.log(model.unseen_odds + self.errors @ model.twin_odds)
        return Weighed(self.errors, -np.logaddexp(-self.gaps, hidden))


class Judged(NamedTuple):
    flips: Array  # Packed predictions.
    gaps: Array

    @staticmethod
    def joined(pieces: "Iterable[Judged]") -> "Judged":
        return Judged(*map(np.concatenate, zip(*pieces, strict=True)))

    def of(self, flips: Array) -> "Judged":
        """For other predictions. One that differs is taken to be the nearest rival."""
        differs = (flips != self.flips).any(axis=1)
        return Judged(flips, np.where(differs, -self.gaps, self.gaps))


Judge: TypeAlias = Callable[[Array], Judged]  # From packed shots.


def no_gaps(spec: str) -> InputError:
    return InputError(
        f"The decoder {shorten(spec)} gives no gaps: it weighs no rival to its answer. Use "
        "ensemble, matching or auto."
    )


def slope_of(distance: float, weight: float, branching: float, straight: float) -> float:
    """The log-odds that a nat of margin is worth.

    A heavier rival has more errors, and so more relatives of nearly its weight. How many for each
    error grows with the `distance` beyond those that are too `straight` to have any, and is none
    without `branching`, the errors for each detector. `weight` is the lightest logical error's.
    """
    entropy = np.clip(_ENTROPY_PER_STEP * (distance - straight), 0, _MOST_ENTROPY)
    entropy *= np.log2(np.clip(branching, 1, 2))
    return max(1 - float(entropy) * distance / weight, _LEAST_SLOPE) if 0 < weight < np.inf else 1.0


def gaps_from(margins: Array, slope: float, elsewhere: Array, observables: int) -> Array:
    """From how much heavier each rival class's lightest solution is, in nats: (shots, rivals).

    `elsewhere` are the odds of the rivals that share no error with the nearest, of whatever class.
    A long memory has many. Flips cancel, so no number of them makes an answer worse than a guess.
    """
    logs = -slope * margins
    with np.errstate(divide="ignore"):
        by_place = np.logaddexp(logs.max(axis=1), np.log(elsewhere))
    guess = np.log(2.0 ** min(max(observables, 1), 64) - 1)
    return np.asarray(-np.maximum(np.logaddexp.reduce(logs, axis=1), by_place.clip(max=guess)))
