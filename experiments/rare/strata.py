"""Failure rates far below the reach of direct sampling, from shots with a fixed number of faults.

The rate at p is the sum over w of P(w faults) times the chance that w faults fail. The first factor
is computed exactly. The second is sampled once, at a reference p, and reweighted to every other.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from homqec.algebra import dem, gf2
from homqec.algebra.binomial import interval
from homqec.core.errors import TooLargeError
from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cores import distance_bound
from homqec.experiments.sampling.batches import flipped_observables
from homqec.experiments.store.rare_curves import NOT_REACHED, RareRate

MAX_MEAN_FAULTS = 300
_FIRST_SHOTS = 64
_CHUNK_CELLS = 1 << 23
_NEGLIGIBLE_FIT = 0.01
_ANCHOR_FAILURES = 25
_POWERS = np.linspace(1, 3, 81)
_TABLE_CELLS = 1 << 24
_LOG_NEVER = math.log(1e-300)
_NOTHING = 1e-250  # Smaller chances come from that floor alone.


def _symmetric_sums(log_odds: Array, most: int) -> Iterator[Array]:
    """For w from 0: at i, the log of the sum over w-subsets of errors i, i+1, ... of their odds."""
    sums = np.zeros(len(log_odds) + 1)
    for _ in range(most + 1):
        yield sums
        sums = np.append(np.logaddexp.accumulate((log_odds + sums[1:])[::-1])[::-1], -np.inf)


@dataclass
class _Stratum:
    """Sums over the failed shots of their weights at each p, which average 1 over all shots.

    After an entry for each p come as many again, weighted by the share of observables flipped.
    """

    shots: int = 0
    failures: int = 0
    exhaustive: bool = False
    total: Array = field(default_factory=lambda: np.zeros(1))
    squares: Array = field(default_factory=lambda: np.zeros(1))
    heaviest: Array = field(default_factory=lambda: np.ones(1))

    def estimate(self) -> tuple[Array, Array, Array]:
        """The chance of failure with its interval, at each p."""
        if self.exhaustive:
            return self.total, self.total, self.total
        unseen = np.minimum(1.0, interval(0, self.shots)[1] * self.heaviest)
        if not self.failures:
            return 0 * unseen, 0 * unseen, unseen
        # Unequal weights count as fewer, heavier failures. Far from the reference they underflow.
        weighed = self.squares > _NOTHING
        scale = np.divide(self.squares, self.total, out=np.ones_like(self.total), where=weighed)
        low, high = interval(np.minimum(self.total / scale, self.shots / scale), self.shots / scale)
        rate = self.total / self.shots
        return rate, np.minimum(low, rate), np.maximum(np.where(weighed, high, unseen), rate)


class Strata:
    """`reference` is the job whose decoder is used, and `targets` those whose rates are wanted."""

    def __init__(
        self, reference: Job, targets: Sequence[Job], distance: float | None, seed: int
    ) -> None:
        """Some set of half the `distance` must fail. That shapes the fit, never the interval.

        Where it is not known, the model is searched for it.
        """
        circuit = reference.source()
        models = [
            dem.read_errors(dem.error_model(job.source())).merged()[0]
            for job in (reference, *targets)
        ]
        every = dem.Errors.joined(models)
        first, kind = gf2.distinct_rows(every.effects)
        effects, chances = every[first], np.zeros((len(models), len(first)))
        model_of = np.repeat(np.arange(len(models)), [len(model) for model in models])
        chances[model_of, kind] = every.probabilities
        # An error that is likelier than not is taken to happen, and its absence is the fault.
        usual = chances[0] > 0.5
        with np.errstate(divide="ignore"):
            happens, does_not = np.maximum([np.log(chances), np.log1p(-chances)], _LOG_NEVER)
        log_faulty = np.where(usual, does_not, happens)
        log_sound = np.where(usual, happens, does_not)
        mean = np.exp(log_faulty).sum(axis=1).max()
        if mean > MAX_MEAN_FAULTS:
            raise TooLargeError(
                f"A shot has {mean:.0f} faults on average at the largest p; the limit for "
                f"rare-event sampling is {MAX_MEAN_FAULTS}. Lower p, or sample directly."
            )
        headroom = min(300, _TABLE_CELLS // (1 + len(effects)))  # To climb to failures.
        most = min(len(effects), int(mean + 10 * math.sqrt(mean)) + 40 + headroom)
        log_odds = log_faulty - log_sound
        log_sums = np.array([[sums[0] for sums in _symmetric_sums(row, most)] for row in log_odds])

        # Rows are strata and columns are targets.
        self.chance = np.exp(log_sums[1:].T + log_sound[1:].sum(axis=1))
        # Past the mean, each P(w + 1) / P(w) is at most the last such ratio.
        ratio = np.exp(log_sums[1:, -1] - log_sums[1:, max(most - 1, 0)])
        self.beyond: Array = (
            self.chance[-1] * ratio / (1 - ratio) if most < len(effects) else 0 * ratio
        )
        self.chance, self.beyond = np.tile(self.chance, 2), np.tile(self.beyond, 2)
        self.spent, self._observables = 0, circuit.num_observables
        self.strata = [_Stratum() for _ in range(most + 1)]
        self._distance, self._effects = distance, effects
        self._log_odds, self._log_sums = log_odds, log_sums
        self._tails = [-sums for sums in _symmetric_sums(log_odds[0], most)]
        sides = effects.detectors, effects.observables
        self._flips = [gf2.pack(side) for side in sides]
        self._usual = [np.bitwise_xor.reduce(flips[usual], axis=0) for flips in self._flips]
        self._bytes = [(side.shape[1] + 7) // 8 for side in sides]
        self._decoder = reference.compile_decoder(circuit)
        self._random = np.random.default_rng(seed)

    def _draw(self, weight: int, shots: int) -> Array:
        """Sets of `weight` errors, exactly as they fall given that there are so many."""
        faults = np.zeros((shots, weight), dtype=np.int64)
        first = np.zeros(shots, dtype=np.int64)
        for place in range(weight):
            tail = self._tails[weight - place]  # -log P(the next error is here or later) + const.
            faults[:, place] = (
                np.searchsorted(tail, tail[first] + self._random.exponential(size=shots), "right")
                - 1
            )
            first = faults[:, place] + 1
        return faults

    def _decode(self, weight: int, faults: Array, exhaustive: bool) -> None:
        syndromes, truth = (
            np.ascontiguousarray(
                (np.bitwise_xor.reduce(flips[faults], axis=1) ^ usual).view(np.uint8)[:, :size]
            )
            for flips, usual, size in zip(self._flips, self._usual, self._bytes, strict=True)
        )
        flips = flipped_observables(self._decoder, syndromes, truth)
        failed, stratum = flips > 0, self.strata[weight]
        self.spent += len(faults)
        # The chance of each set among those of its size. The first sets of a stratum show how far
        # the weights spread even if none fails.
        shown = (
            faults[failed]
            if stratum.shots
            else np.concatenate([faults[failed], faults[:_FIRST_SHOTS]])
        )
        log_chance = (
            np.array([row[shown].sum(axis=1) for row in self._log_odds])
            - self._log_sums[:, [weight]]
        )
        weights = np.exp(log_chance[1:] - (0 if exhaustive else log_chance[0]))
        heaviest = np.tile(weights.max(axis=1, initial=1.0), 2)
        stratum.heaviest = np.maximum(stratum.heaviest, heaviest)
        weights = weights[:, : failed.sum()]
        weights = np.vstack([weights, weights * flips[failed] / self._observables])
        stratum.shots += len(faults)
        stratum.failures += int(failed.sum())
        stratum.total = stratum.total + weights.sum(axis=1)
        stratum.squares = stratum.squares + (weights**2).sum(axis=1)

    def _extend(self, weight: int, shots: int, remaining: int) -> int:
        """Add shots to a stratum, or list all of it where that costs little more."""
        errors = self._log_odds.shape[1]
        chunk = max(
            _FIRST_SHOTS,
            _CHUNK_CELLS
            // ((weight + 1) * (1 + self._flips[0].shape[1] + self._flips[1].shape[1])),
        )
        size = math.comb(errors, weight)
        if size <= min(16 * shots, remaining):
            self.strata[weight] = _Stratum(exhaustive=True)
            subsets = itertools.combinations(range(errors), weight)
            while listed := list(itertools.islice(subsets, chunk)):
                self._decode(weight, np.array(listed, dtype=np.int64), exhaustive=True)
            return size
        for done in range(0, shots, chunk):
            self._decode(weight, self._draw(weight, min(chunk, shots - done)), exhaustive=False)
        return shots

    def _contributions(self) -> tuple[Array, Array, Array]:
        estimates = [np.broadcast_arrays(*s.estimate(), self.beyond)[:3] for s in self.strata]
        rate, low, high = np.array(estimates).swapaxes(0, 1) * self.chance
        return rate, low, high

    def _anchor(self, budget: int) -> int:
        """Climb to where failures are common, and follow them down. Returns the shots spent."""
        spent, weight, top = 0, 1, len(self.strata) - 1
        while spent < budget and 1 <= weight <= top:
            stratum = self.strata[weight]
            if stratum.shots and not any(s.failures for s in self.strata) and weight < top:
                weight = min(top, weight + 1 + weight // 6)
            elif stratum.failures >= _ANCHOR_FAILURES or stratum.exhaustive:
                weight -= 1 + weight // 12
            else:
                shots = min(max(_FIRST_SHOTS, stratum.shots // 2), budget - spent)
                spent += self._extend(weight, shots, budget - spent)
        return spent

    def sample(self, budget: int) -> None:
        """Find failures with up to half of `budget`; spend the rest where intervals narrow most."""
        budget -= self._anchor(budget // 2)
        while budget > 0:
            rate, _, high = self._contributions()
            scale = np.maximum(
                np.sqrt(high.sum(axis=0) * np.maximum(rate.sum(axis=0), high.sum(axis=0) / 100)),
                1e-300,
            )
            doubt = np.hsplit((high - rate) / scale, 2)[0].max(axis=1)
            costs = np.array([max(_FIRST_SHOTS, stratum.shots // 2) for stratum in self.strata])
            if doubt.max() < 1e-3:
                return
            weight = int(np.argmax(doubt**2 / costs))
            budget -= self._extend(weight, min(int(costs[weight]), budget), budget)

    def _fit_strata(self) -> int:
        """How many of the lowest strata the fit describes; 0 if failures are too few for one."""
        common = [w for w, s in enumerate(self.strata) if w and s.failures >= 3][:4]
        return common[-1] + 1 if len(common) > 1 else 0

    def _fitted(self, rate: Array, high: Array) -> Array:
        """What strata without a failure add, if failures grow as a power of C(w, onset).

        The onset is the highest that the counts allow, but may be as low as 1.
        """
        seen = [w for w, s in enumerate(self.strata) if s.failures and w]
        if not (lowest := self.strata[: self._fit_strata()]):
            return np.zeros_like(self.beyond)
        shots, failures = np.array([(s.shots, s.failures) for s in lowest], dtype=float).T
        if all(s.failures or s.exhaustive for s in lowest[1:]):
            return np.zeros_like(self.beyond)
        self._distance = self._distance or distance_bound(self._effects)
        onsets = np.arange(min(seen[0], math.ceil(self._distance / 2)), 0, -1)
        sets = special.comb(np.arange(len(lowest)), onsets[:, None])
        shapes = (sets / sets[:, -1:])[:, None] ** _POWERS[:, None]  # By onset, power and w.
        curves = shapes * failures[1:].sum() / (shapes @ shots)[..., None]
        fits = special.xlogy(failures[1:], curves[..., 1:]).sum(axis=2)
        onset = np.argmax(fits.max(axis=1) >= fits.max() - 2)
        curve = curves[onset, fits[onset].argmax()]
        unseen = [w for w, s in enumerate(lowest) if not s.failures]
        expected = curve[unseen, None] * self.chance[unseen]
        total = sum(stratum.total / stratum.shots for stratum in lowest if stratum.failures)
        blocks = np.hsplit(np.asarray(total), 2)[0]
        added = np.minimum(
            expected * total / np.tile(blocks, 2).clip(min=1e-300), high[unseen]
        ).sum(axis=0)
        return np.where(added > _NEGLIGIBLE_FIT * rate.sum(axis=0), added, 0)

    def results(self, strengths: Sequence[float | None], reference: float | None) -> list[RareRate]:
        """For each target, given what their strengths and the reference's are called."""
        rate, low, high = self._contributions()
        total, fitted = rate.sum(axis=0), self._fitted(rate, high)
        # Sampling errors add in quadrature; strata that might hide failures add in full.
        failing = np.array([stratum.failures > 0 for stratum in self.strata])
        lower = total - np.hypot.reduce(rate - low, axis=0)
        upper = (
            total
            + np.hypot.reduce((high - rate)[failing], axis=0, initial=0)
            + high[~failing].sum(axis=0)
            + self.beyond
        )
        ends = np.stack([total + fitted, lower.clip(min=0), upper.clip(max=1)], axis=1).tolist()
        found = [
            RareRate(
                p,
                *ends[i],
                extrapolated=bool(fitted[i]),
                decoder_p=reference,
                shots=self.spent,
                fewest_faults=int(failing.argmax()) if failing.any() else None,
            ).per_observable(*ends[len(strengths) + i])
            for i, p in enumerate(strengths)
        ]
        above_fit = np.arange(len(failing)) >= self._fit_strata()
        hidden = high[~failing & above_fit].sum(axis=0) + self.beyond
        reached = hidden <= np.maximum(total + fitted, _NOTHING)
        if failing.any():
            status, why = NOT_REACHED, "Strata that showed no failure could hold most of the rate."
        else:
            status, why = "no_failures", "No set of faults was seen to fail."
        reason = f"{why} The interval stands; more shots would narrow it."
        return [own if reached[i] else own.withheld(status, reason) for i, own in enumerate(found)]
