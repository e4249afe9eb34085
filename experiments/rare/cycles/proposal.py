"""The proposal: drawing cycles, making shots from them, and the weights that undo both.

The folder's page defines u, τ, Z, k and N.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.experiments.rare.cycles import growth, walks
from homqec.experiments.rare.cycles.injection import inject, posterior_weights
from homqec.experiments.rare.cycles.library import CycleLibrary
from homqec.experiments.rare.cycles.space import CycleSpace
from homqec.experiments.rare.cycles.tables import CycleSet, as_rows
from homqec.experiments.rare.cycles.thinning import ProposedShots, worth_decoding
from homqec.experiments.rare.shared.fault_sets import as_matrix, draw

# N starts from the library's cycles that overlap the shot most. The likeliest of those are kept, a
# few are improved by a walk, and neighbours are added up to a depth in log k.
_OVERLAPPING, _LIKELIEST, _IMPROVED, _NEIGHBOURS, _DEPTH = 1_000, 100, 2, 200, 6.0
# Steps for each class of the shortest cycle: to improve one, to measure the share within N, and to
# look for the library.
_IMPROVING_STEPS, _SHARE_STEPS, _COLD_STEPS = 150, 800, 5_000
# Failures favour likely classes by more than 2 √λ says: by this further power of it, up to a limit.
_TILT, _MOST_LOG_TILT = 0.2, 0.4


@dataclass(frozen=True)
class ProposalSettings:
    two_sided_factor: float  # See `Injection.of`.
    penalty: float  # For each class, since one failure is near many long cycles.


@dataclass(frozen=True)
class Excursions:
    cycles: Array  # (kept, 1 + capacity)
    lengths: Array  # (excursions,), in steps.
    is_truncated: bool  # They ran out of room before all were back.


class Proposal:
    """`rates` are those of the noise that is sampled, and `log_library_weight` is log τ(L)."""

    def __init__(
        self, space: CycleSpace, library: CycleLibrary, rates: Array, settings: ProposalSettings
    ) -> None:
        self._space, self._library, self._settings = space, library, settings
        self.rates, self.residuals = rates, space.residuals
        self._injection = space.injection(rates, settings.two_sided_factor)
        overlaps = np.minimum(2 * self._injection.sqrt_rates, 1)
        log_tilts = _TILT * (np.log(overlaps) - np.log(overlaps[library.typical_classes]).mean())
        log_tilts = log_tilts.clip(-_MOST_LOG_TILT, _MOST_LOG_TILT)
        self._weights = overlaps * np.exp(log_tilts - settings.penalty)
        log_taus = library.matrix @ np.log(self._weights)
        self._cumulative = np.cumsum(np.exp(log_taus - log_taus.max()))
        self.log_library_weight = float(log_taus.max() + np.log(self._cumulative[-1]))

    def log_tau(self, cycles: gf2.Matrix) -> Array:
        """For each cycle; minus infinity for one that is too long to be drawn."""
        fits = gf2.row_weights(cycles) <= self._library.capacity
        return np.where(fits, cycles @ np.log(self._weights), -np.inf)

    def excursions(
        self, count: int, stride: int, most_kept: int, random: np.random.Generator
    ) -> Excursions:
        """Each cycle that is kept stands for a weight of τ(L) `stride` / `count`."""
        positions = np.sort(random.random(count)) * self._cumulative[-1]  # Sorted, for speed.
        starts = random.permutation(np.searchsorted(self._cumulative, positions))
        kept = np.zeros((most_kept, 1 + self._library.capacity), dtype=np.int32)
        lengths, library = np.zeros(count, dtype=np.int64), self._library.cycles
        kept_count = walks.excursions(
            self._space.loops, self._weights, library, starts, stride, kept, lengths, random
        )
        return Excursions(kept[:kept_count], lengths[lengths > 0], kept_count == most_kept)

    def shots(self, cycles: Array, wanted: float, random: np.random.Generator) -> ProposedShots:
        """One for each cycle, thinned to about `wanted`."""
        sets = np.pad(draw(self.rates, len(cycles), random), ((0, 0), (0, 2 * cycles.shape[1])))
        loops, penalty = self._space.loops, self._settings.penalty
        predictions = inject(loops, self._injection, self._weights, penalty, cycles, sets, random)
        excess = cycles[:, 0] - self._library.shortest
        return worth_decoding(sets, predictions, excess, wanted, random)

    def features(self, sets: Array, cycles: Array) -> Array:
        """(4, shots), with a row for each field of `tuning.FailureFeatures`."""
        classes, two_sided = self._space.classes, self._space.classes.is_two_sided
        in_cycle, faults = as_matrix(cycles, len(classes)), as_matrix(sets, len(self.rates))
        on_cycle = in_cycle.multiply(faults @ classes.faults.T)
        two_sided_on_cycle = in_cycle.multiply(faults.multiply(two_sided) @ classes.faults.T)
        rates = self.rates * np.where(two_sided, self._settings.two_sided_factor, 1)
        shares = classes.faults @ (rates * two_sided) / (classes.faults @ rates).clip(1e-300)
        excess, ones = cycles[:, 0] - self._library.shortest, np.ones(len(classes))
        return np.array([excess, on_cycle @ ones, two_sided_on_cycle @ ones, on_cycle @ shares])

    def log_weights(
        self, sets: Array, cycles: Array, residuals: list[list[Array]], random: np.random.Generator
    ) -> Array:
        """For each failure: the log of the chance that its cycle is in N, over Σ k."""
        occurred, log_weights = self._space.classes.of_sets(sets), np.full(len(sets), -np.inf)
        loops, steps = self._space.loops, _SHARE_STEPS * self._library.shortest
        for shot, residual in enumerate(residuals):
            posterior = posterior_weights(self._injection, self._weights, sets[shot])
            nearby, log_k = self._nearby(posterior, occurred[shot].indices, residual, random)
            if share := walks.share_within(loops, posterior, nearby, cycles[shot], steps, random):
                log_weights[shot] = np.log(share) - special.logsumexp(log_k)
        return log_weights

    def reaches(self, cycles: Array, steps: int, random: np.random.Generator) -> Array:
        """Whether a cold walk, or else one of `steps` with u, meets a cycle of the first search."""
        loops, library = self._space.loops, self._library.cycles
        has_met = np.zeros(len(cycles), dtype=bool)
        cold_steps = _COLD_STEPS * self._library.shortest
        for weights, length in ((self._space.cold_weights, cold_steps), (self._weights, steps)):
            has_met[~has_met] = walks.reaches(
                loops, weights, library, cycles[~has_met], length, random
            )
        return has_met

    def _nearby(
        self, posterior: Array, occurred: Array, residual: list[Array], random: np.random.Generator
    ) -> tuple[CycleSet, Array]:
        """N, and log k for each of its cycles. It must not depend on the cycle that was drawn."""
        loops, capacity, costs = self._space.loops, self._library.capacity, -np.log(posterior)
        overlapping = self._library.most_overlapping(occurred, _OVERLAPPING)
        likeliest = overlapping[np.argsort(overlapping @ costs, kind="stable")[:_LIKELIEST]]
        fitting = gf2.from_supports([c for c in residual if len(c) <= capacity], len(posterior))
        rows = as_rows(sparse.vstack([fitting, likeliest], format="csr"), capacity)
        steps = _IMPROVING_STEPS * self._library.shortest
        walks.maximize_each(loops, posterior, rows[: fitting.shape[0] + _IMPROVED], steps, random)
        nearby = CycleSet.empty(len(rows) + _NEIGHBOURS, capacity)
        growth.add_orbits(loops, self._space.symmetries[:0], nearby, rows, 0, len(nearby.keys))
        growth.add_neighbours(loops, costs, nearby, capacity, _NEIGHBOURS, _DEPTH)
        return nearby, -(nearby.matrix(len(posterior)) @ costs)
