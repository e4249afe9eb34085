"""Gaps: for each shot, the natural log of the odds that its prediction is right.

A *competitor* is a logical class other than the answer's, and its *margin* is how much heavier its
lightest known solution is than the answer, in nats. With one observable the margin is the
complementary gap. A decoder finds the nearest competitors in each connected component of its model
(`Competitors`), and `GapFormula` combines the components, which are independent.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.algebra.groups import components
from homqec.core.errors import InputError, shorten
from homqec.core.jit import Array
from homqec.decoders.interface.model import ErrorModel, Hidden

# Rises when a correction changes gaps, so that counts by gap from before it are never added to.
GAP_REVISION = 1
COMPETITORS = 4  # Slots for each shot and component; as many as the ensemble has classes.

# Of `slope_of`, in nats for each error. They were fitted to sampled failures, by no script that is
# kept; benchmarks/gaps.py prints the calibration that they give.
_ENTROPY_PER_STEP, _MOST_ENTROPY, _LEAST_SLOPE = 0.16, 1.1, 0.6
_MOST_SHARED = 8  # Flips are cancelled exactly among so many observables, at a cost of 2^this.
_FAR = 10.0  # Nats behind the nearest competitor, from which a class is negligible. Not fitted.
_FIRST_ORDER = -30.0  # Below these log-odds, a plain sum of odds is exact to rounding.
_LARGEST_LOG_ODDS = 300.0  # Keeps sums of odds finite.


class Competitors(NamedTuple):
    """Both arrays have shape (shots, `model.components.count`, COMPETITORS)."""

    labels: Array  # uint64: `gf2.row_hashes` of the observables in which it differs from the answer
    log_odds: Array  # Against the answer's class; -inf where there is none.

    @staticmethod
    def none(shots: int, components: int = 0) -> "Competitors":
        shape = shots, components, COMPETITORS
        return Competitors(np.zeros(shape, dtype=np.uint64), np.full(shape, -np.inf))

    @staticmethod
    def from_margins(
        labels: Array, margins: Array, slopes: Array, further_odds: Array, observables: Array
    ) -> "Competitors":
        """Turn margins into odds, and add those of solutions that the margins leave out.

        Args:
            labels, margins: (shots, components, COMPETITORS); a margin is infinite for none.
            slopes: (components,), from `slope_of`.
            further_odds: (shots, components), the summed odds of competing solutions in other
                places than the nearest, of which a long memory has many. They may be of the listed
                classes, so the larger of the two totals counts.
            observables: (components,), how many each can flip. Flips in many places cancel, and
                never make an answer worse than a guess.
        """
        log_odds = -slopes[:, None] * margins
        # If one or two classes are near, none was crowded out, and a guess is among their sums.
        near = np.count_nonzero(margins < margins.min(axis=2, keepdims=True) + _FAR, axis=2)
        flippable = np.where(near <= 2, np.minimum(near, observables), observables)
        nearest = log_odds.argmax(axis=2)[..., None]
        largest = np.take_along_axis(log_odds, nearest, axis=2)[..., 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            guess = np.log(2.0 ** flippable.clip(1, 64) - 1)
            by_place = np.logaddexp(largest, np.log(further_odds)).clip(max=guess)
            by_class = np.logaddexp.reduce(log_odds, axis=2)
            # What the listed classes lack of that total is credited to the nearest.
            credited = np.logaddexp(largest, by_place + np.log(-np.expm1(by_class - by_place)))
        credited = np.where((by_place > by_class) & (largest > -np.inf), credited, largest)
        np.put_along_axis(log_odds, nearest, credited[..., None], axis=2)
        return Competitors(labels, log_odds)

    def doubting(self, gave_up: Array) -> "Competitors":
        """With the nearest competitor of these shots, a bool each, at even odds or better.

        Where a decoder gave up, the right class is often one that it never met.
        """
        if not gave_up.any():
            return self
        log_odds, shots = self.log_odds.reshape(len(gave_up), -1).copy(), np.flatnonzero(gave_up)
        nearest = log_odds[shots].argmax(axis=1)
        log_odds[shots, nearest] = log_odds[shots, nearest].clip(min=0)
        return Competitors(self.labels, log_odds.reshape(self.log_odds.shape))


def slope_of(distance: float, weight: float, branching: float, straight: float) -> float:
    """The log-odds that one nat of margin is worth: 1 - entropy / (mean weight of an error).

    A heavier solution has more errors, and so its class has more solutions of nearly its weight.

    Args:
        distance, weight: the number of errors in the lightest logical error, and its weight.
        branching: errors for each detector. At 1, as in a repetition code, there is no entropy.
        straight: the distance up to which a logical error has no room to bend.
    """
    entropy = np.clip(_ENTROPY_PER_STEP * (distance - straight), 0, _MOST_ENTROPY)
    entropy *= np.log2(np.clip(branching, 1, 2))
    return max(1 - float(entropy) * distance / weight, _LEAST_SLOPE) if 0 < weight < np.inf else 1.0


def _summing(kind: Array, count: int) -> sparse.csr_matrix:
    """The matrix that adds up the rows of each kind."""
    entries = np.ones(len(kind)), (kind, np.arange(len(kind)))
    return sparse.csr_matrix(entries, shape=(count, len(kind)))


class GapFormula:
    """The odds that the true observables are the answer's, given every way for them to differ.

    The alternatives to the answer fall into independent *factors*: a connected component, an error
    with its twins, or an undetectable error. At most one alternative of a factor holds. The answer
    is right if what they flip sums to zero. Sources are grouped by the observables that they share.
    In a group on k observables, the Walsh-Hadamard transform gives

        P(zero) = 2^-k * sum over masks m of the product over factors f of (1 - 2 q[f, m]),

    where q[f, m] is the chance that f flips an odd number of the observables in m. Beyond
    `_MOST_SHARED` observables in a group, P(zero) is taken as the chance that no factor flips any.
    """

    def __init__(self, model: ErrorModel) -> None:
        connected, hidden, observables = model.components, model.hidden, model.observables.shape[0]
        alone = np.where(hidden.twin_of < 0, -1 - np.arange(len(hidden.twin_of)), hidden.twin_of)
        hidden_factors = connected.count + np.unique(alone, return_inverse=True)[1]
        # Alternatives are numbered as the components' competitors, and then the hidden errors.
        self._factor_of = np.append(
            np.repeat(np.arange(connected.count), COMPETITORS), hidden_factors
        )
        factors = int(self._factor_of.max(initial=-1)) + 1
        self._by_factor = _summing(self._factor_of, factors)
        self._hidden_labels = gf2.row_hashes(hidden.flips)

        seen, unseen = connected.observables.tocoo(), hidden.flips.tocoo()
        owners, flipped = np.append(seen.row, hidden_factors[unseen.row]), (seen.col, unseen.col)
        group = components(owners, factors + np.concatenate(flipped), factors + observables)
        group_of_factor, group_of_observable = group[:factors], group[factors:]
        self._by_group = _summing(group_of_factor, int(group.max(initial=-1)) + 1)
        widths = np.bincount(group_of_observable, minlength=self._by_group.shape[0])
        has_several = np.diff(self._by_group.indptr) > 1
        self._log_guess = np.where(has_several, -np.log(2) * widths, -np.inf)
        self._shared = np.flatnonzero(has_several & (widths <= _MOST_SHARED))
        self._width = int(widths[self._shared].max(initial=0))

        # Every label of those groups, and its observables as the bits of a number.
        labels = np.zeros((len(self._shared), 1), dtype=np.uint64)
        hashes = gf2.row_hashes(gf2.identity(observables))[np.argsort(group_of_observable)]
        firsts, widths = (np.cumsum(widths) - widths)[self._shared], widths[self._shared]
        for place in range(self._width):
            step = hashes[firsts + np.minimum(place, widths - 1)] * (place < widths)
            labels = np.hstack([labels, labels ^ step[:, None]])
        self._labels = labels.ravel()

    @property
    def alternatives(self) -> int:
        return len(self._factor_of)

    def __call__(self, answers: gf2.Matrix, competitors: Competitors, hidden: Hidden) -> Array:
        """The gaps of `answers`, a row of the model's errors for each shot.

        `hidden` lists what the model's does, and may have other odds.
        """
        shots, listed = answers.shape[0], self.alternatives - len(self._hidden_labels)
        log_odds = np.hstack([competitors.log_odds.reshape(shots, listed), hidden.against(answers)])
        odds = np.exp(log_odds.T.clip(max=_LARGEST_LOG_ODDS))
        factor_odds = self._by_factor @ odds
        log_right = self._by_group @ -np.log1p(factor_odds)
        if len(self._shared):
            unseen = np.broadcast_to(self._hidden_labels, (shots, len(self._hidden_labels)))
            labels = np.hstack([competitors.labels.reshape(shots, listed), unseen]).T
            with_cancelling = self._log_zero(labels, odds / (1 + factor_odds[self._factor_of]))
            log_right[self._shared] = np.maximum(log_right[self._shared], with_cancelling)
        is_wide = ~np.isin(np.arange(len(log_right)), self._shared)
        log_right[is_wide] = np.maximum(log_right[is_wide], self._log_guess[is_wide, None])
        total, first_order = log_right.sum(axis=0), np.logaddexp.reduce(log_odds, axis=1)
        with np.errstate(divide="ignore"):
            gaps = total - np.log(-np.expm1(total))
        return np.asarray(np.where(first_order < _FIRST_ORDER, -first_order, gaps))

    def _log_zero(self, labels: Array, chances: Array) -> Array:
        """log P(zero) for each shared group and shot, from arrays of (alternatives, shots)."""
        bits = gf2.places(self._labels, labels.ravel()).reshape(labels.shape) % (1 << self._width)
        by_group = self._by_group[self._shared]
        wrong = np.zeros((len(self._shared), labels.shape[1]))
        with np.errstate(divide="ignore"):
            for mask in range(1, 1 << self._width):
                odd = self._by_factor @ (chances * (np.bitwise_count(bits & mask) & 1))
                # The product in logarithms and signs, so that tiny chances are not rounded away.
                log_size = by_group @ np.log1p(-2 * np.minimum(odd, 1 - odd).clip(0))
                is_negative = by_group @ (odd > 0.5) % 2 == 1
                wrong += np.where(is_negative, 1 + np.exp(log_size), -np.expm1(log_size))
            return np.asarray(np.log1p(-(wrong / (1 << self._width)).clip(max=1)))


def blind_gap(undetectable: Errors) -> float:
    """The gap of every shot, if these are the only errors."""
    model = ErrorModel.of(undetectable)
    nothing = sparse.csr_matrix((1, 0), dtype=np.uint8)
    return float(GapFormula(model)(nothing, Competitors.none(1), model.hidden)[0])


class Judged(NamedTuple):
    flips: Array  # Packed predictions.
    gaps: Array

    @staticmethod
    def joined(slabs: "Iterable[Judged]") -> "Judged":
        return Judged(*map(np.concatenate, zip(*slabs, strict=True)))

    def of(self, flips: Array, observables: int) -> "Judged":
        """The gaps of other predictions for the same shots.

        With one observable, a prediction that differs is right whenever this one is wrong. With
        more, it is taken to be right at most that often, and at most as often as this one.
        """
        differs = (flips != self.flips).any(axis=1)
        other = -self.gaps if observables == 1 else -np.abs(self.gaps)
        return Judged(flips, np.where(differs, other, self.gaps))


Judge: TypeAlias = Callable[[Array], Judged]  # From packed shots.


def no_gaps(spec: str) -> InputError:
    return InputError(
        f"The decoder {shorten(spec)} gives no gaps: it compares its answer with no other logical "
        "class. Use ensemble, matching or auto."
    )
