"""Putting half of a cycle into an ordinary shot, and how much likelier that makes a shot.

Each class of the cycle adds one of its faults, or else nothing. Given the cycle, a shot then has
the noise's density times a product over the classes, of the chance of nothing plus the `boosts` of
the faults that the shot holds.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.algebra.dem import Errors
from homqec.core.jit import Array, inline, kernel
from homqec.core.records import Record
from homqec.experiments.rare.cycles.classes import Classes
from homqec.experiments.rare.cycles.tables import Loops, copy, mark
from homqec.experiments.rare.cycles.walks import settle
from homqec.experiments.rare.landscape import RAREST

_HELD = 0.45  # Under a half, since the heaviest failures are those on the fewest faults.
_ERASING = 3.7, 0.5  # Where faults on both sides are never added, and where at their full rate.
_LURE_OF_ERASING, _GIVEAWAY = 0.45, 1.7  # Fitted to the failures of five circuits.
_SETTLING = 30  # Steps for each class of a cycle.


@dataclass(frozen=True, eq=False)
class Additions(Record):
    """The mean number of each fault that each class adds, as compressed rows both ways."""

    totals: Array
    starts: Array
    faults: Array
    means: Array
    fault_starts: Array
    classes: Array
    boosts: Array  # The mean over the fault's rate.

    @staticmethod
    def of(means: sparse.csr_matrix, rates: Array) -> "Additions":
        means, boosts = means.tocsr(), (means @ sparse.diags(1 / rates)).T.tocsr()
        rows = ((own.indptr.astype(np.int64), own.indices, own.data) for own in (means, boosts))
        return Additions(means @ np.ones(len(rates)), *(array for own in rows for array in own))


@dataclass(frozen=True, eq=False)
class Halves(Record):
    roots: Array  # Of each class's rate. Twice that is how alike shots are with and without it.
    giveaways: Array  # For each fault, what its other side tells the decoder.
    held: Additions
    # Where a shot has the other half of a Y fault, a decoder gets this half almost for nothing.
    # Such faults are added too, and a plain weight makes up for them.
    erasing: Additions

    @staticmethod
    def of(classes: Classes, faults: Errors, rates: Array, mixed: float) -> "Halves":
        """A fault on both sides gives itself away to most decoders, so that failures have only
        `mixed` times its share. It is added at the root of that, since a decoder may miss many.
        """
        rates, strength = rates.clip(min=RAREST), np.interp(mixed, (0, 1), _ERASING)
        own = classes.faults @ sparse.diags(rates * np.where(classes.is_mixed, math.sqrt(mixed), 1))
        totals = own @ np.ones(len(rates))
        roots = np.sqrt(totals)
        giveaways = (_GIVEAWAY * (1 - mixed) - math.log(mixed) / 2) * classes.is_mixed
        erasing = sparse.diags(strength / 2 / roots) @ _other_halves(classes, faults, rates)
        held = Additions.of(sparse.diags(_HELD / totals) @ own, rates)
        return Halves(roots, giveaways, held, Additions.of(erasing, rates))


def _other_halves(classes: Classes, faults: Errors, rates: Array) -> sparse.csr_matrix:
    """For each class, the faults that have what one of its own has on the other side."""
    entries, words = classes.faults.tocoo(), gf2.row_hashes(faults.detectors)
    rest = gf2.places(words, words[entries.col] ^ gf2.row_hashes(classes.detectors)[entries.row])
    split = classes.is_mixed[entries.col] & (rest >= 0)
    own, whole, rest = entries.row[split], entries.col[split], rest[split]
    shape = classes.faults.shape
    alike = sparse.csr_matrix((rates[whole], (rest, whole)), shape[1:] * 2) + sparse.diags(rates)
    alike = sparse.diags(1 / (alike @ np.ones(len(rates)))) @ alike
    return sparse.csr_matrix((np.sqrt(rates[whole] * rates[rest]), (own, rest)), shape) @ alike


@inline
def _add(additions: Additions, own: int, shot: Array, random: np.random.Generator) -> None:
    place, left = additions.starts[own], random.random() * additions.totals[own]
    while place < additions.starts[own + 1] - 1 and left > additions.means[place]:
        left, place = left - additions.means[place], place + 1
    if shot[0] + 1 < len(shot):
        shot[0] += 1
        shot[shot[0]] = additions.faults[place]


@inline
def _erase(
    erasing: Additions, cycle: Array, inside: Array, shot: Array, random: np.random.Generator
) -> tuple[float, float]:
    """Add a Poisson number. Returns its mean, and the log of the gain from the shot's faults."""
    mean = gain = 0.0
    for own in cycle[1 : 1 + cycle[0]]:
        mean += erasing.totals[own]
        waited = -np.log1p(-random.random())
        while waited < erasing.totals[own]:
            _add(erasing, own, shot, random)
            waited -= np.log1p(-random.random())
    mark(cycle, inside, 1)
    for fault in shot[1 : 1 + shot[0]]:
        boost = 0.0
        for place in range(erasing.fault_starts[fault], erasing.fault_starts[fault + 1]):
            boost += erasing.boosts[place] * inside[erasing.classes[place]]
        gain += np.log1p(boost)
    mark(cycle, inside, 0)
    return mean, gain


@inline
def _boost(held: Additions, odds: Array, shot: Array, given: Array) -> None:
    for fault in shot[1 : 1 + shot[0]]:
        for place in range(held.fault_starts[fault], held.fault_starts[fault + 1]):
            given[held.classes[place]] += odds[held.classes[place]] * held.boosts[place]


@kernel
def odds_given(halves: Halves, odds: Array, shot: Array) -> Array:
    """The odds of each class, given that this shot was made."""
    given = np.empty(len(odds))
    for own in range(len(odds)):
        given[own] = odds[own] * (1 - _HELD)
    _boost(halves.held, odds, shot, given)
    return given


@inline
def _add_half(
    loops: Loops,
    halves: Halves,
    half: Array,
    row: Array,
    inside: Array,
    shot: Array,
    random: np.random.Generator,
) -> float:
    """Returns how much cheaper than these classes a decoder may find their faults."""
    slack = 0.0
    for own in half[1 : 1 + half[0]]:
        _add(halves.held, own, shot, random)
        slack += halves.giveaways[shot[shot[0]]] - np.log(halves.roots[own])
    steps = _SETTLING * half[0]
    return slack + settle(loops, halves.roots, 0.0, half, row, inside, steps, random)[0]


@kernel
def add_halves(
    loops: Loops,
    halves: Halves,
    odds: Array,
    penalty: float,
    cycles: Array,
    shots: Array,
    random: np.random.Generator,
) -> Array:
    """Add half of each cycle to its shot. Returns rows with the log of each shot's weight, the most
    log-odds of a cycle nearby, with and without its `penalty`, and how far the decoder is lured.
    """
    given, inside = np.empty(len(odds)), np.zeros(len(odds), np.uint8)
    row, half = np.empty(cycles.shape[1], np.int32), np.empty(cycles.shape[1], np.int32)
    best, found, held = np.empty(cycles.shape[1], np.int32), np.empty((4, len(cycles))), halves.held
    for own in range(len(odds)):
        given[own] = odds[own] * (1 - _HELD)
    for index in range(len(cycles)):
        shot, half[0], row[0] = shots[index], 0, 0
        copy(cycles[index], best)
        for own in best[1 : 1 + best[0]]:
            chosen = half if random.random() < _HELD else row
            chosen[0] += 1
            chosen[chosen[0]] = own
        mean, gain = _erase(halves.erasing, row, inside, shot, random)
        slack = _add_half(loops, halves, half, row, inside, shot, random)
        _boost(held, odds, shot, given)
        steps = _SETTLING * best[0]
        likeliest, margin = settle(loops, given, penalty, best, row, inside, steps, random)
        found[0, index], found[1, index], found[2, index] = mean - gain, likeliest, margin
        found[3, index] = margin + _LURE_OF_ERASING * gain - slack
        for fault in shot[1 : 1 + shot[0]]:
            for place in range(held.fault_starts[fault], held.fault_starts[fault + 1]):
                given[held.classes[place]] = odds[held.classes[place]] * (1 - _HELD)
    return found
