"""Failures that are sampled directly, under stronger noise, and whether the cycles reach them."""

import math
from collections.abc import Iterator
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
_BEYOND = 1e4  # For an infinite logarithm, which JSON cannot hold.


@dataclass(frozen=True)
class Size:
    faults: int
    observables: int


@dataclass(frozen=True)
class Climbed:
    factor: float
    rate: float  # Roughly; 0 if no noise made a shot fail.
    next_factor: float  # At which failures are a few times as common.
    decoded: int


@dataclass(frozen=True)
class Core:
    """What is left of a failure without the faults that it can lose."""

    faults: int
    log_weight: float  # That it would have as the only sample,
    stronger_log_weight: float  # and as the only one under the stronger noise.


@dataclass(frozen=True)
class Counted:
    shots: int
    failures: int
    cores: tuple[Core, ...]  # Of the first failures.
    decoded: int


def size(job: Job) -> Size:
    with landscape_of(job) as land:
        return Size(len(land.rates), land.observables)


def lone_faults(job: Job, share: slice) -> tuple[int, ...]:
    """Those of this share that fail alone."""
    with landscape_of(job) as land:
        return land.lone_faults(share)


def climb(job: Job, shots: int, seed: tuple[int, ...]) -> Climbed:
    """Turn the noise up until `shots` show a few failures. The decoder keeps its priors."""
    with landscape_of(job) as land:
        random, before, factor = np.random.default_rng(seed), land.decoded, 1.0
        was_near = False
        while True:
            rates = raised(land.rates, factor)
            rising = float(rates[rates < SATURATED].sum())
            # Most strengths on the way show no failure, and a few shots tell them.
            failures = len(land.failing(rates, shots // 4, random))
            if failures or was_near or not rising:
                failures += len(land.failing(rates, shots - shots // 4, random))
            was_near = was_near or failures > 0
            step = (0.5 if was_near else 1) / math.sqrt(1 + rising)
            stronger = float(f"{factor * max(1 + step, 1.04, 0.02 / (rising or 1)):.3g}")
            if failures >= _SEEN or not rising or rates.sum() > MOST_FAULTS or factor > 1e200:
                return Climbed(factor, failures / shots, stronger, land.decoded - before)
            factor = stronger


def _stripped(land: Landscape, sets: Array) -> Array:
    """Drop ever smaller runs of faults while each set fails. Faults are in the order of time."""
    places = np.arange(sets.shape[1] - 1)
    sets[:, 1:] = np.sort(np.where(is_filled(sets), sets[:, 1:], len(land.rates) - 1), axis=1)
    run = 1 << int(sets[:, 0].max() // 4).bit_length()
    while run:
        for start in reversed(range(0, sets[:, 0].max(), run)):
            owners = np.flatnonzero(sets[:, 0] > start)
            trials = sets[owners]
            trials[:, 0] = np.maximum(trials[:, 0] - run, start)
            trials[:, 1:] = trials[:, 1:][
                :, (places + run * (places >= start)).clip(max=places[-1])
            ]
            failing = land.flips(trials) > 0
            sets[owners[failing]] = trials[failing]
        run //= 2
    return sets


def _cores(
    land: Landscape,
    ground: Ground,
    library: Library,
    tunings: tuple[Tuning, Tuning],
    lone: tuple[int, ...],
    sets: Array,
    random: np.random.Generator,
) -> Iterator[Core]:
    mixtures = [Mixture(ground, library, own.recipe) for own in tunings]
    held, has_lone = mixtures[0].held(sets), as_matrix(sets, len(land.rates))[:, lone].getnnz(1)
    likeliest = ground.witnesses.of(held)
    mistaken = ground.witnesses.with_mistakes(held, land.mistakes(sets))
    for index, shot in enumerate(sets):
        witnesses = likeliest[index] + mistaken[index]
        known = mixtures[0].reachable(witnesses, tunings[0].patience, random)
        here, there = (
            -_BEYOND if has_lone[index] else own.log_total - mixture.density(shot, known, random)
            for own, mixture in zip(tunings, mixtures, strict=True)
        )
        yield Core(int(shot[0]), min(here, _BEYOND), min(there, _BEYOND))


def count(
    job: Job,
    roots: Roots,
    tunings: tuple[Tuning, Tuning],
    lone: tuple[int, ...],
    shots: int,
    most_cores: int,
    seed: tuple[int, ...],
) -> Counted:
    """Sample directly at the noise of the second tuning, and weigh cores as each would."""
    with landscape_of(job) as land, prepared(job, roots) as (ground, library):
        random, before = np.random.default_rng(seed), land.decoded
        failures = land.failing(raised(land.rates, tunings[1].recipe.factor), shots, random)
        cores: tuple[Core, ...] = ()
        if len(failures):
            sets = _stripped(land, failures[:most_cores].copy())
            cores = tuple(_cores(land, ground, library, tunings, lone, sets, random))
        return Counted(shots, len(failures), cores, land.decoded - before)
