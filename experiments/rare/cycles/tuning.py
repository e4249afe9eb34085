"""Fitting the proposal, so that its cycles and added faults look like those of real failures.

This is the cross-entropy method. Any proposal is unbiased, and a good one makes the weights even.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import CycleLibrary, FoundCycles, space_and_library
from homqec.experiments.rare.cycles.proposal import Excursions, Proposal, ProposalSettings
from homqec.experiments.rare.shared.model import decoded_model

_FIRST_TWO_SIDED_FACTOR, _LEAST_TWO_SIDED_FACTOR = 0.4, 0.2
_LEAST_EXCESS, _MOST_EXCESS = 2.7, 6
# A pilot misses the largest weights, whose cycles are long and whose faults are two-sided.
_EXTRA_EXCESS, _EXTRA_TWO_SIDED = 0.4, 1.15
_SAME_EXCESS, _SAME_TWO_SIDED = 0.7, 1.5  # Within these, another pilot is not worth its shots.
_MOST_PENALTY, _BISECTIONS = 4.0, 6
_TRIAL_CYCLES, _TRIAL_STEPS_PER_CYCLE = 500, 20  # The second is for each cycle of the library.
_MOST_STRIDE, _LONGEST_MEAN_EXCURSION, _MOST_REACH_STEPS = 250, 2_000, 5_000_000
_PROBED_CYCLES = 100


@dataclass(frozen=True)
class FailureFeatures:
    """Means over failures, by their weight."""

    excess: float  # Classes in the drawn cycle, beyond those of the shortest.
    on_cycle: float  # The shot's faults in that cycle's classes.
    two_sided: float  # Those of them that are two-sided,
    expected_two_sided: float  # and how many would be if the proposal's factor were right.


@dataclass(frozen=True)
class TuningTarget:
    excess: float = _LEAST_EXCESS  # The mean that the drawn cycles are to have.
    two_sided_factor: float = _FIRST_TWO_SIDED_FACTOR

    def updated(self, pilots: Sequence[tuple[float, FailureFeatures]]) -> "TuningTarget":
        """Given some tasks' rates and features. Square roots keep an outlier from deciding."""
        if not (weights := np.sqrt([rate for rate, _ in pilots])).any():
            return self
        table = [astuple(features) for _, features in pilots]
        excess, on_cycle, seen, expected = np.average(table, axis=0, weights=weights)
        seen_odds, expected_odds = (
            (count + 0.01) / (max(on_cycle - count, 0) + 0.01) for count in (seen, expected)
        )
        factor = _EXTRA_TWO_SIDED * self.two_sided_factor * seen_odds / expected_odds
        return TuningTarget(
            float(np.clip(excess + _EXTRA_EXCESS, _LEAST_EXCESS, _MOST_EXCESS)),
            float(np.clip(factor, _LEAST_TWO_SIDED_FACTOR, 1)),
        )

    def is_near(self, other: "TuningTarget") -> bool:
        ratio = self.two_sided_factor / other.two_sided_factor
        has_same_excess = abs(self.excess - other.excess) < _SAME_EXCESS
        return has_same_excess and 1 / _SAME_TWO_SIDED < ratio < _SAME_TWO_SIDED


@dataclass(frozen=True)
class Tuning:
    """A proposal's settings, and what trial excursions showed of it."""

    settings: ProposalSettings
    stride: int  # Steps between the cycles that are kept.
    reach_steps: int  # Within so many, a walk that can reach the library mostly does.
    mean_excursion: float  # In steps. It is Z / τ(L).
    log_z: float


def _trial(
    proposal: Proposal, library: CycleLibrary, effort: int, random: np.random.Generator
) -> Excursions:
    """Their steps are bounded, however long an excursion is, by `effort` times a basic number."""
    steps = effort * int(np.clip(_TRIAL_STEPS_PER_CYCLE * library.matrix.shape[0], 1e5, 4e6))
    return proposal.excursions(steps // 3, steps // _TRIAL_CYCLES, _TRIAL_CYCLES, random)


def tune(job: Job, found: FoundCycles, target: TuningTarget, seed: tuple[int, ...]) -> Tuning:
    """By bisection, the least penalty that keeps cycles as short as the target, and walks short."""
    with decoded_model(job) as model, space_and_library(found) as (space, library):
        random = np.random.default_rng(seed)
        longest, low, high = library.shortest + target.excess, 0.0, _MOST_PENALTY
        for bisection in range(1 + _BISECTIONS):
            penalty = (low + high) / 2 if bisection else 0
            settings = ProposalSettings(target.two_sided_factor, penalty)
            trial = _trial(Proposal(space, library, model.rates, settings), library, 1, random)
            is_too_long = trial.cycles[:, 0].mean() > longest
            if is_too_long or trial.lengths.mean() > _LONGEST_MEAN_EXCURSION:
                low = penalty
            elif not (high := penalty):
                break
        settings = ProposalSettings(target.two_sided_factor, high)
        proposal = Proposal(space, library, model.rates, settings)
        lengths = _trial(proposal, library, 3, random).lengths.astype(float)
        # A typical step is in an excursion of this length, and cycles change within a part of it.
        typical, mean = lengths @ lengths / lengths.sum(), float(lengths.mean())
        stride = int(np.clip(typical / 16, 1, _MOST_STRIDE))
        reach_steps = int(np.clip(8 * typical, 10_000, _MOST_REACH_STEPS))
        log_z = proposal.log_library_weight + math.log(mean)
        return Tuning(settings, stride, reach_steps, mean, log_z)


def second_search_share(found: FoundCycles, tuning: Tuning, seed: tuple[int, ...]) -> float:
    """The share of Z from which no walk leads to a cycle of the first search."""
    with space_and_library(found) as (space, library):
        random, proposal = (
            np.random.default_rng(seed),
            Proposal(space, library, space.rates, tuning.settings),
        )
        cycles = random.permutation(_trial(proposal, library, 3, random).cycles)[:_PROBED_CYCLES]
        return 1 - float(proposal.reaches(cycles, tuning.reach_steps, random).mean())
