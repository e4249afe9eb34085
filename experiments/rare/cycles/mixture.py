"""Shots that hold half of a random cycle, and the weights that undo that choice.

A cycle is drawn with the product τ of its classes' odds, over the sum Z for all cycles. With a shot
E it then has the noise's density times k / Z, where k is the product of the odds given E. A failure
weighs Z / Σ k, summed over a set N of cycles, if its cycle is in N, and else nothing. That is
unbiased for any N that depends on E alone and that walks from the library can reach.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, sparse, special

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.rare.cycles import growth, walks
from homqec.experiments.rare.cycles.halves import add_halves, odds_given
from homqec.experiments.rare.cycles.library import COLD, Ground, Library
from homqec.experiments.rare.cycles.tables import Shelf, as_rows
from homqec.experiments.rare.ladder import raised
from homqec.experiments.rare.landscape import as_matrix, draw

_HOLDERS, _LIKELIEST, _DESCENDED, _NEIGHBOURS = 1_000, 100, 2, 200  # What goes into N.
_NEAR = 6.0  # In nats. Cycles that cost so much more add little to a sum.
_DESCENT, _STAY, _COLD_SEARCH = 150, 800, 5_000  # Steps for each class of a short cycle.
_TILT, _MOST_TILT = 0.2, 0.4  # Failures favour likely classes by more than their overlaps say.
# Shots are thinned before they are decoded, by their weight times the root of their chance to fail
# with it. These fits, which were alike on five circuits, give that chance's log-odds and log Σ k.
_AT_NO_LURE, _FOR_LURE, _FOR_EXCESS = -0.8, 0.75, -0.33
_HOPELESS, _FALL = -4.5, 0.9  # Below that margin a shot weighs much, but hardly ever fails.
_FOR_LIKELIEST, _FOR_MARGIN, _FOR_SHORTFALL = 0.6, 0.35, 0.4
_POWER, _EVENLY, _LIGHT = 0.7, 0.35, 0.1
_WEIGHED, _WEIGHED_EVENLY = 0.4, 0.15  # Of the failures, those that are given their exact weight.


@dataclass(frozen=True)
class Recipe:
    factor: float  # On the noise.
    mixed: float  # As for `Halves`.
    penalty: float  # For each class, since long cycles count a failure many times.


@dataclass(frozen=True)
class Walked:
    cycles: Array  # As rows.
    lengths: Array  # Of the excursions.
    is_cut: bool


@dataclass(frozen=True)
class Shots:
    """Those to decode. Over a sum of k, a weight becomes a share of the rate."""

    chosen: Array  # Of the cycles.
    sets: Array
    log_weights: Array
    rough: Array  # A guess at the log of that sum.

    def __getitem__(self, rows: Array) -> "Shots":
        return Shots(self.chosen[rows], self.sets[rows], self.log_weights[rows], self.rough[rows])

    def thinned(self, log_chances: Array, random: np.random.Generator) -> tuple["Shots", Array]:
        """Those that are kept, made heavier to stand for all; and which they are."""
        kept = np.flatnonzero(np.log1p(-random.random(len(self.chosen))) < log_chances)
        return replace(self, log_weights=self.log_weights - log_chances)[kept], kept

    def heaviest(self, random: np.random.Generator) -> tuple["Shots", Array]:
        """Likewise, the failures that are worth an exact weight."""
        wanted, guessed = max(_WEIGHED * len(self.chosen), 8), self.log_weights - self.rough
        return self.thinned(_log_chances(guessed, guessed, wanted, _WEIGHED_EVENLY), random)


def _log_chances(log_weights: Array, log_worth: Array, wanted: float, evenly: float) -> Array:
    """Of being kept, so that about `wanted` shots are.

    A heavy shot that fails though it seemed worth little would spoil a rate, so the heavier half
    shares a part of the chances `evenly`.
    """
    if len(log_weights) <= wanted:
        return np.zeros(len(log_weights))
    floor = _LIGHT + special.expit(log_weights - np.median(log_weights))
    floor *= evenly * wanted / floor.sum()
    worth = np.exp((log_worth - log_worth.max()).clip(min=-50))

    def chances(log_scale: float) -> Array:
        return np.asarray(np.minimum(np.exp(log_scale) * worth + floor, 1))

    scale = optimize.brentq(lambda scale: chances(scale).sum() - wanted, -60, 60)
    return np.asarray(np.log(chances(scale)))


class Mixture:
    def __init__(self, ground: Ground, library: Library, recipe: Recipe) -> None:
        self._ground, self._library, self._recipe = ground, library, recipe
        self.rates, self.witnesses = raised(ground.rates, recipe.factor), ground.witnesses
        self._halves = ground.halves(recipe.factor, recipe.mixed)
        overlaps = np.minimum(2 * self._halves.roots, 1)
        tilts = _TILT * (np.log(overlaps) - np.log(overlaps[library.typical]).mean())
        self._odds = overlaps * np.exp(tilts.clip(-_MOST_TILT, _MOST_TILT) - recipe.penalty)
        logs = library.cycles @ np.log(self._odds)
        self._running = np.cumsum(np.exp(logs - logs.max()))
        self.log_library = float(logs.max() + np.log(self._running[-1]))

    def log_odds(self, cycles: gf2.Matrix) -> Array:
        """The log of τ for each cycle; minus infinity for one that is too long to be drawn."""
        fits = gf2.row_weights(cycles) <= self._library.room
        return np.where(fits, cycles @ np.log(self._odds), -np.inf)

    def walk(self, starts: int, stride: int, most: int, random: np.random.Generator) -> Walked:
        """Each cycle that is kept stands for `stride` / `starts` of the library's weight."""
        draws = np.sort(random.random(starts)) * self._running[-1]  # Sorted, they are found faster.
        first = random.permutation(np.searchsorted(self._running, draws))
        kept = np.zeros((most, 1 + self._library.room), dtype=np.int32)
        lengths, shelf = np.zeros(starts, dtype=np.int64), self._library.shelf
        count = walks.excursions(
            self._ground.loops, self._odds, shelf, first, stride, kept, lengths, random
        )
        return Walked(kept[:count], lengths[lengths > 0], count == most)

    def shots(self, cycles: Array, wanted: float, random: np.random.Generator) -> Shots:
        """One for each cycle, thinned to about so many."""
        sets = np.pad(draw(self.rates, len(cycles), random), ((0, 0), (0, 2 * cycles.shape[1])))
        loops, penalty = self._ground.loops, self._recipe.penalty
        found = add_halves(loops, self._halves, self._odds, penalty, cycles, sets, random)
        log_weights, likeliest, margins, lures = found
        excess = cycles[:, 0] - self._library.shortest
        promise = special.log_expit(_AT_NO_LURE + _FOR_LURE * lures + _FOR_EXCESS * excess) / 2
        promise += _FALL * (margins - log_weights - _HOPELESS).clip(max=0)
        rough = _FOR_LIKELIEST * likeliest + _FOR_MARGIN * margins
        rough -= _FOR_SHORTFALL * margins.clip(max=0)
        guessed = log_weights - rough
        chances = _log_chances(guessed, promise + _POWER * guessed, wanted, _EVENLY)
        return Shots(np.arange(len(sets)), sets, log_weights, rough).thinned(chances, random)[0]

    def traits(self, sets: Array, cycles: Array) -> Array:
        """A row for each field of `Traits`, and a column for each shot."""
        classes, own = self._ground.classes, as_matrix(cycles, len(self._odds))
        faults = as_matrix(sets, len(self.rates))
        rates = self.rates * np.where(classes.is_mixed, self._recipe.mixed, 1)
        held = own.multiply(faults @ classes.faults.T)
        seen = own.multiply(faults.multiply(classes.is_mixed) @ classes.faults.T)
        shares = classes.faults @ (rates * classes.is_mixed) / (classes.faults @ rates).clip(1e-300)
        excess, ones = cycles[:, 0] - self._library.shortest, np.ones(len(shares))
        return np.array([excess, held @ ones, seen @ ones, held @ shares])

    def weights(
        self, sets: Array, cycles: Array, known: list[list[Array]], random: np.random.Generator
    ) -> Array:
        """The log of 1 / Σ k for each failure, times the chance that its cycle is in N.

        A cycle is a draw from k, and so is every step of a walk from it; they all give that chance.
        """
        held, logs = self._ground.classes.held(sets), np.full(len(sets), -np.inf)
        steps = _STAY * self._library.shortest
        for index, witnesses in enumerate(known):
            given = odds_given(self._halves, self._odds, sets[index])
            near, log_odds = self._near(given, held[index].indices, witnesses, random)
            if share := walks.time_within(
                self._ground.loops, given, near, cycles[index], steps, random
            ):
                logs[index] = np.log(share) - special.logsumexp(log_odds)
        return logs

    def reachable(
        self, witnesses: list[Array], patience: int, random: np.random.Generator
    ) -> list[Array]:
        """Those from which a walk meets the library."""
        fitting = [own for own in witnesses if len(own) <= self._library.room]
        rows = as_rows(gf2.from_supports(fitting, len(self._odds)), self._library.room)
        return [fitting[own] for own in np.flatnonzero(self.reach(rows, 1, patience, random))]

    def density(self, shot: Array, known: list[Array], random: np.random.Generator) -> float:
        """The log of Σ k for a shot with these witnesses."""
        given = odds_given(self._halves, self._odds, shot)
        held = self._ground.classes.held(shot[None]).indices
        log_odds = self._near(given, held, known, random)[1]
        return float(special.logsumexp(log_odds)) if len(log_odds) else -np.inf

    def reach(
        self, cycles: Array, origin: int, patience: int, random: np.random.Generator
    ) -> Array:
        """Whether a walk from each cycle meets the library's cycles of that origin or before."""
        loops, shelf = self._ground.loops, self._library.shelf
        met, cold = np.zeros(len(cycles), dtype=bool), np.exp(-COLD * self._ground.costs)
        for odds, steps in ((cold, _COLD_SEARCH * self._library.shortest), (self._odds, patience)):
            met[~met] = walks.reaches(loops, odds, shelf, origin, cycles[~met], steps, random)
        return met

    def _near(
        self, given: Array, held: Array, witnesses: list[Array], random: np.random.Generator
    ) -> tuple[Shelf, Array]:
        """N, and the log of k for each of its cycles."""
        loops, room, costs = self._ground.loops, self._library.room, -np.log(given)
        known = self._library.holders(held, _HOLDERS)
        known = known[np.argsort(known @ costs, kind="stable")[:_LIKELIEST]]
        found = gf2.from_supports([own for own in witnesses if len(own) <= room], len(given))
        rows = as_rows(sparse.vstack([found, known], format="csr"), room)
        steps = _DESCENT * self._library.shortest
        walks.descend(loops, given, rows[: found.shape[0] + _DESCENDED], steps, random)
        near = Shelf.empty(len(rows) + _NEIGHBOURS, room)
        growth.add_orbits(loops, self._ground.maps[:0], near, rows, 0, len(near.keys))
        growth.flood(loops, costs, near, room, _NEIGHBOURS, _NEAR)
        return near, -(near.matrix(len(given)) @ costs)
