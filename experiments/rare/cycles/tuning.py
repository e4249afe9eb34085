"""Choosing a mixture whose cycles and added faults look like those of real failures.

This is the cross-entropy method. Any choice is unbiased, and a good one makes the weights even.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import Roots, prepared
from homqec.experiments.rare.cycles.mixture import Mixture, Recipe, Walked

_FIRST_MIXED, _LEAST_MIXED = 0.4, 0.2
_LEAST_EXCESS, _MOST_EXCESS = 2.7, 6  # Classes beyond those of the shortest cycle.
# A pilot misses heavy weights, whose cycles are long and whose faults are on both sides.
_SPARE_LENGTH, _SPARE_MIXED = 0.4, 1.15
_SAME_LENGTH, _SAME_MIXED = 0.7, 1.5
_MOST_PENALTY, _HALVINGS = 4.0, 6
_TRIAL_CYCLES, _TRIAL_STEPS = 500, 20  # The second is for each cycle and each class of the library.
_MOST_STRIDE, _MOST_RETURN = 250, 2_000
_PROBES, _MOST_PATIENCE = 100, 5_000_000


@dataclass(frozen=True)
class Traits:
    """Means over failures, by their weight."""

    excess: float  # Classes in the cycle, beyond those of the shortest.
    held: float  # The shot's faults in those classes.
    mixed: float  # Those of them that are on both sides,
    expected_mixed: float  # and how many would be if that made no difference to failing.


@dataclass(frozen=True)
class Aim:
    excess: float = _LEAST_EXCESS
    mixed: float = _FIRST_MIXED

    def after(self, found: Sequence[tuple[float, Traits]]) -> "Aim":
        """Given the rates and traits of some tasks. Roots keep one heavy weight from deciding."""
        if not (weights := np.sqrt([rate for rate, _ in found])).any():
            return self
        table = [(own.excess, own.held, own.mixed, own.expected_mixed) for _, own in found]
        excess, held, seen, expected = np.average(table, axis=0, weights=weights)
        odds = [(own + 0.01) / (max(held - own, 0) + 0.01) for own in (seen, expected)]
        return Aim(
            float(np.clip(excess + _SPARE_LENGTH, _LEAST_EXCESS, _MOST_EXCESS)),
            float(np.clip(_SPARE_MIXED * self.mixed * odds[0] / odds[1], _LEAST_MIXED, 1)),
        )

    def is_near(self, other: "Aim") -> bool:
        is_as_mixed = 1 / _SAME_MIXED < self.mixed / other.mixed < _SAME_MIXED
        return is_as_mixed and abs(self.excess - other.excess) < _SAME_LENGTH


@dataclass(frozen=True)
class Tuning:
    recipe: Recipe
    stride: int  # Steps between the cycles that are kept.
    patience: int  # Steps within which a walk that can reach the library mostly does.
    return_time: float  # The weight of all cycles over the library's.
    log_total: float  # Of Z.


def _trial(mixture: Mixture, steps: int, random: np.random.Generator) -> Walked:
    return mixture.walk(steps // 3, steps // _TRIAL_CYCLES, _TRIAL_CYCLES, random)


def _trial_steps(cycles: int) -> int:
    return int(np.clip(_TRIAL_STEPS * cycles, 1e5, 4e6))


def tune(job: Job, roots: Roots, factor: float, aim: Aim, seed: tuple[int, ...]) -> Tuning:
    """The least penalty that keeps cycles as short as the aim."""
    with prepared(job, roots) as (ground, library):
        random, steps = np.random.default_rng(seed), _trial_steps(library.cycles.shape[0])
        longest, low, high = library.shortest + aim.excess, 0.0, _MOST_PENALTY
        for halving in range(1 + _HALVINGS):
            penalty = (low + high) / 2 if halving else 0
            mixture = Mixture(ground, library, Recipe(factor, aim.mixed, penalty))
            walked = _trial(mixture, steps, random)
            if walked.cycles[:, 0].mean() > longest or walked.lengths.mean() > _MOST_RETURN:
                low = penalty
            elif not (high := penalty):
                break
        mixture = Mixture(ground, library, recipe := Recipe(factor, aim.mixed, high))
        lengths = _trial(mixture, 3 * steps, random).lengths.astype(float)
        # A typical step is in an excursion of this length, and cycles change within a part of it.
        typical, mean = lengths @ lengths / lengths.sum(), float(lengths.mean())
        stride = int(np.clip(typical / 16, 1, _MOST_STRIDE))
        patience = int(np.clip(8 * typical, 10_000, _MOST_PATIENCE))
        return Tuning(recipe, stride, patience, mean, mixture.log_library + math.log(mean))


def second_share(job: Job, roots: Roots, tuning: Tuning, seed: tuple[int, ...]) -> float:
    """Of Z, that which only the second search for roots leads to."""
    with prepared(job, roots) as (ground, library):
        random, mixture = np.random.default_rng(seed), Mixture(ground, library, tuning.recipe)
        walked = _trial(mixture, 3 * _trial_steps(library.cycles.shape[0]), random)
        probes = random.permutation(walked.cycles)[:_PROBES]
        return 1 - float(mixture.reach(probes, 0, tuning.patience, random).mean())
