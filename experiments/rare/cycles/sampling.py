"""The workers' tasks: tuning a mixture without the decoder, and sampling it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cores import Cores
from homqec.experiments.rare.cycles.library import Ground, Library, Roots, ground_of, library_of
from homqec.experiments.rare.cycles.mixture import Mixture, Walked
from homqec.experiments.rare.ladder import raised
from homqec.experiments.rare.landscape import Landscape, landscape_of

GROUPS = 4  # Independent estimates from a task.

_CANDIDATES = 7  # For each shot that is decoded.
_MOST_PENALTY, _HALVINGS = 4.0, 6
_TRIAL_CYCLES, _TRIAL_STEPS = 500, 20  # The second is for each cycle and each class of the library.
_MOST_STRIDE, _MOST_RETURN = 500, 2_000
_PROBES, _MOST_PATIENCE = 160, 5_000_000
_OVERFLOW = 48  # Times the cycles that a group is expected to keep.


@dataclass(frozen=True)
class Tuning:
    factor: float  # On the noise.
    penalty: float
    stride: int  # Steps between the cycles that are kept.
    patience: int  # Steps within which a walk that can reach the library mostly does.
    return_time: float  # The weight of all cycles over the library's.
    log_total: float  # Of Z.
    second_share: float  # Of Z, which only the second search for roots leads to.


@dataclass(frozen=True)
class Sampled:
    rates: tuple[float, ...]  # For each group.
    flips: tuple[float, ...]  # Observables that are wrong in a shot.
    failures: int
    decoded: int
    is_cut: bool  # Whether an excursion was stopped short, which lowers the rate.


@contextmanager
def prepared(job: Job, roots: Roots) -> Iterator[tuple[Ground, Library]]:
    with ground_of(job) as ground, library_of(job, ground, roots) as library:
        yield ground, library


def _trial(mixture: Mixture, steps: int, random: np.random.Generator) -> Walked:
    return mixture.walk(steps // 3, steps // _TRIAL_CYCLES, _TRIAL_CYCLES, random)


def tune(job: Job, roots: Roots, factor: float, seed: tuple[int, ...]) -> Tuning:
    """The least penalty that keeps cycles a little longer than the shortest, as in failures."""
    with prepared(job, roots) as (ground, library):
        random, rates = np.random.default_rng(seed), raised(ground.rates, factor)
        steps = int(np.clip(_TRIAL_STEPS * library.cycles.shape[0], 1e5, 4e6))
        longest, low, high = 1.2 * library.shortest + 1.2, 0.0, _MOST_PENALTY
        for halving in range(1 + _HALVINGS):
            penalty = (low + high) / 2 if halving else 0
            walked = _trial(Mixture(ground, library, rates, penalty), steps, random)
            if walked.cycles[:, 0].mean() > longest or walked.lengths.mean() > _MOST_RETURN:
                low = penalty
            elif not (high := penalty):
                break
        mixture = Mixture(ground, library, rates, high)
        walked = _trial(mixture, 3 * steps, random)
        lengths, probes = walked.lengths.astype(float), random.permutation(walked.cycles)[:_PROBES]
        # A typical step is in an excursion of this length, and cycles change within a part of it.
        typical, mean = lengths @ lengths / lengths.sum(), float(lengths.mean())
        stride = int(np.clip(typical / 16, 1, _MOST_STRIDE))
        patience = int(np.clip(8 * typical, 10_000, _MOST_PATIENCE))
        met = float(mixture.reach(probes, 0, patience, random).mean()) if factor == 1 else 1
        log_total = mixture.log_library + math.log(mean)
        return Tuning(factor, high, stride, patience, mean, log_total, 1 - met)


def _with_lone(
    land: Landscape, lone: Cores, shots: int, random: np.random.Generator
) -> tuple[float, float]:
    """The rate and the flips of the shots that hold a fault which fails alone."""
    sets, weights = lone.draw(shots, random)
    flips = land.flips(sets)
    return float(weights @ (flips > 0) / shots), float(weights @ flips / shots)


def _with_cycles(
    land: Landscape,
    mixture: Mixture,
    tuning: Tuning,
    lone: Cores | None,
    shots: int,
    random: np.random.Generator,
) -> Sampled:
    """The shots that hold no such fault."""
    kept = _CANDIDATES * shots // GROUPS
    starts = max(round(kept * tuning.stride / tuning.return_time), 1)
    walked = [mixture.walk(starts, tuning.stride, _OVERFLOW * kept, random) for _ in range(GROUPS)]
    cycles = np.concatenate([own.cycles for own in walked])
    groups = np.repeat(np.arange(GROUPS), [len(own.cycles) for own in walked])
    # A long excursion carries more of the weight, and so gets more shots.
    drawn = mixture.shots(cycles, max(len(cycles) // _CANDIDATES, 1), random)
    flips = land.flips(drawn.sets)
    failed = np.flatnonzero(flips * (lone.held(drawn.sets) == 0) if lone else flips)
    logs = mixture.weights(drawn.sets[failed], cycles[drawn.chosen[failed]], random)
    weights = np.exp(logs + drawn.log_weights[failed] + mixture.log_library)
    weights *= tuning.stride / starts
    rates, wrong = (
        tuple(np.bincount(groups[drawn.chosen[failed]], values, GROUPS).tolist())
        for values in (weights, weights * flips[failed])
    )
    is_cut = any(own.is_cut for own in walked)
    return Sampled(rates, wrong, int(np.count_nonzero(weights)), len(flips), is_cut)


def sample(
    job: Job,
    roots: Roots,
    tuning: Tuning,
    lone: tuple[int, ...],
    shots: int,
    seed: tuple[int, ...],
) -> Sampled:
    """Decode `shots` on average."""
    with landscape_of(job) as land, prepared(job, roots) as (ground, library):
        random, rates = np.random.default_rng(seed), raised(land.rates, tuning.factor)
        mixture = Mixture(ground, library, rates, tuning.penalty)
        if not lone:
            return _with_cycles(land, mixture, tuning, None, shots, random)
        alone, half = Cores(tuple((fault,) for fault in lone), rates), shots // 2
        found = _with_cycles(land, mixture, tuning, alone, half, random)
        added = np.transpose([_with_lone(land, alone, half // GROUPS, random) for _ in found.rates])
        total, wrong = map(tuple, np.add(added, [found.rates, found.flips]).tolist())
        return Sampled(total, wrong, found.failures + half, found.decoded + half, found.is_cut)
