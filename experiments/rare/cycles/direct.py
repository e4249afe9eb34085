"""Failures that are sampled directly, under stronger noise, and whether the cycles reach them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.library import Ground, Library, Roots, prepared
from homqec.experiments.rare.cycles.mixture import Mixture
from homqec.experiments.rare.cycles.tuning import Tuning
from homqec.experiments.rare.ladder import MOST_FAULTS, SATURATED, raised
from homqec.experiments.rare.landscape import Landscape, as_matrix, is_filled, landscape_of

_SEEN = 2  # Failures that end the climb.
_MOST_ALONE, _GROUPS = 80_000, 8_000
_BEYOND = 1e4  # For an infinite logarithm, which JSON cannot hold.


@dataclass(frozen=True)
class Size:
    faults: int
    observables: int

    @property
    def together(self) -> int:
        """Faults that are tried in one shot, since a shot for each costs the square of the size."""
        return self.faults // _GROUPS if self.faults > _MOST_ALONE else 1

    @property
    def lone_shots(self) -> int:
        return self.faults // self.together


@dataclass(frozen=True)
class Probed:
    failures: int
    faults: float  # In a shot, on average;
    rising: float  # and those of them that can still become likelier.


@dataclass(frozen=True)
class Climbed:
    factor: float
    rate: float  # Roughly; 0 if no noise made a shot fail.
    next_factor: float  # At which failures are a few times as common.

    @property
    def factors(self) -> list[float]:
        """To count at, in turn, since a climb may have stopped early by luck."""
        step = self.next_factor / self.factor
        further = (float(f"{self.next_factor * step**power:.3g}") for power in (2, 4))
        return [self.factor, self.next_factor, *(further if self.rate else ())]


@dataclass(frozen=True)
class Core:
    """What is left of a failure without the faults that it can lose."""

    faults: int
    needed: int  # Of those, at least.
    log_weight: float  # That it would have as the only sample.


@dataclass(frozen=True)
class Counted:
    shots: int
    failures: int
    cores: tuple[Core, ...]  # Of the first failures.
    decoded: int


def size(job: Job) -> Size:
    with landscape_of(job) as land:
        return Size(len(land.rates), land.observables)


def lone_faults(job: Job, share: slice, together: int) -> tuple[int, ...]:
    """Those of this share that fail alone."""
    with landscape_of(job) as land:
        return land.lone_faults(share, together)


def probe(job: Job, factor: float, shots: int, seed: tuple[int, ...]) -> Probed:
    """With every fault `factor` times as likely. The decoder keeps its priors."""
    with landscape_of(job) as land:
        rates = raised(land.rates, factor)
        failures = len(land.failing(rates, shots, np.random.default_rng(seed)))
        return Probed(failures, float(rates.sum()), float(rates[rates < SATURATED].sum()))


def climb(shots: int, probed: Callable[[float, int], Probed]) -> Climbed:
    """Turn the noise up until `shots` show a few failures."""
    factor, was_near = 1.0, False
    while True:
        # Most strengths on the way show no failure, and a few shots tell them.
        first = probed(factor, shots // 4)
        failures, rising = first.failures, first.rising
        if failures or was_near or not rising:
            failures += probed(factor, shots - shots // 4).failures
        was_near = was_near or failures > 0
        step = (0.5 if was_near else 1) / math.sqrt(1 + rising)
        stronger = float(f"{factor * max(1 + step, 1.04, 0.02 / (rising or 1)):.3g}")
        if failures >= _SEEN or not rising or first.faults > MOST_FAULTS or factor > 1e200:
            return Climbed(factor, failures / shots, stronger)
        factor = stronger


def _stripped(land: Landscape, sets: Array, enough: float) -> tuple[Array, Array]:
    """Drop ever smaller runs of faults, in the order of time, while each set fails.

    Each run that stays holds a fault that is needed. A set is left alone once `enough` are.
    """
    places, needed = np.arange(sets.shape[1] - 1), np.zeros(len(sets), dtype=int)
    sets[:, 1:] = np.sort(np.where(is_filled(sets), sets[:, 1:], len(land.rates) - 1), axis=1)
    run = 1 << int(sets[:, 0].max() // 4).bit_length()
    while run and (is_open := needed < enough).any():
        for start in reversed(range(0, sets[is_open, 0].max(), run)):
            owners = np.flatnonzero(is_open & (sets[:, 0] > start))
            trials = sets[owners]
            trials[:, 0] = np.maximum(trials[:, 0] - run, start)
            trials[:, 1:] = trials[:, 1:][
                :, (places + run * (places >= start)).clip(max=places[-1])
            ]
            failing = land.flips(trials) > 0
            sets[owners[failing]] = trials[failing]
        needed[is_open], run = -(-sets[is_open, 0] // run), run // 2
    return sets, needed


def _cores(
    land: Landscape,
    ground: Ground,
    library: Library,
    tuning: Tuning,
    lone: tuple[int, ...],
    sets: Array,
    enough: float,
    random: np.random.Generator,
) -> Iterator[Core]:
    mixture = Mixture(ground, library, tuning.recipe)
    sets, needed = _stripped(land, sets, enough)
    has_lone = as_matrix(sets, len(land.rates))[:, lone].getnnz(1)
    for index, witnesses in enumerate(ground.witnesses.of(sets, land.answers(sets))):
        shot = sets[index]
        known = mixture.reachable(witnesses, tuning.patience, random)
        log_weight = tuning.log_total - mixture.density(shot, known, random)
        log_weight = -_BEYOND if has_lone[index] else min(log_weight, _BEYOND)
        yield Core(int(shot[0]), int(needed[index]), log_weight)


def count(
    job: Job,
    roots: Roots,
    tuning: Tuning,
    factor: float,
    lone: tuple[int, ...],
    shots: int,
    most_cores: int,
    negligible: float,
    seed: tuple[int, ...],
) -> Counted:
    """Sample directly with every fault `factor` times as likely, and weigh cores as `tuning` would.

    A core is stripped until it is seen to have a `negligible` rate without the factor.
    """
    with landscape_of(job) as land, prepared(job, roots) as (ground, library):
        random, before = np.random.default_rng(seed), land.decoded
        failures = land.failing(raised(land.rates, factor), shots, random)
        cores: tuple[Core, ...] = ()
        if len(failures):
            sets, enough = failures[:most_cores].copy(), math.inf
            if negligible and factor > 1:
                enough = max(math.log(len(failures) / shots / negligible, factor), 1)
            cores = tuple(_cores(land, ground, library, tuning, lone, sets, enough, random))
        return Counted(shots, len(failures), cores, land.decoded - before)
