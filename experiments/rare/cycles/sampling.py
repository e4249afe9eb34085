"""The workers' main task: sampling a mixture, decoding its shots and weighing the failures."""

from dataclasses import dataclass, replace

import numpy as np

from homqec.algebra import gf2
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cores import Cores
from homqec.experiments.rare.cycles.library import Roots, prepared
from homqec.experiments.rare.cycles.mixture import Mixture
from homqec.experiments.rare.cycles.tuning import Traits, Tuning
from homqec.experiments.rare.landscape import Landscape, landscape_of

GROUPS = 4  # Independent estimates from a task.

# Candidates for each shot that is decoded. A slow decoder has small batches, and is worth more.
_IF_MATCHING, _FEWEST, _MOST, _CANDIDATES_PER_BATCH = 2, 4, 6, 8_000
_WALKED = 1 / 8  # Of the patience, by each group at least.
_OVERFLOW = 48  # Times the cycles that a group is expected to keep.


@dataclass(frozen=True)
class Sampled:
    rates: tuple[float, ...]  # For each group.
    flips: tuple[float, ...]  # Observables that are wrong in a shot.
    failures: int  # That carry weight.
    decoded: int
    is_cut: bool  # Whether an excursion was stopped short, which lowers the rate.
    traits: Traits
    fewest: int | None = None  # Faults in a shot that failed.


def candidates(job: Job) -> int:
    if job.decompose:
        return _IF_MATCHING
    return int(np.clip(_CANDIDATES_PER_BATCH // job.largest_batch, _FEWEST, _MOST))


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
    each: int,
    random: np.random.Generator,
) -> Sampled:
    """The shots that hold no such fault. One in `each` candidates is decoded."""
    kept = each * shots // GROUPS
    # A few long excursions may hold most of the weight, and a small task must meet them too.
    stride = max(tuning.stride, int(_WALKED * tuning.patience / max(kept, 1)))
    starts = max(round(kept * stride / tuning.return_time), 1)
    walked = [mixture.walk(starts, stride, _OVERFLOW * kept, random) for _ in range(GROUPS)]
    cycles = np.concatenate([own.cycles for own in walked])
    groups = np.repeat(np.arange(GROUPS), [len(own.cycles) for own in walked])
    # A long excursion carries more of the weight, and so gets more shots.
    drawn = mixture.shots(cycles, max(len(cycles) / each, 1), random)
    answers = land.answers(drawn.sets)
    flips = gf2.row_weights(answers.mistakes)
    failed = np.flatnonzero(flips * (lone.held(drawn.sets) == 0) if lone else flips)
    heavy, which = drawn[failed], np.arange(len(failed))
    if each <= _FEWEST:  # Weighing then costs more than decoding.
        heavy, which = heavy.heaviest(random)
    own, known = cycles[heavy.chosen], mixture.witnesses.of(heavy.sets, answers[failed[which]])
    logs = mixture.weights(heavy.sets, own, known, random) + heavy.log_weights + mixture.log_library
    weights = np.exp(logs) * stride / starts
    rates, wrong = (
        tuple(np.bincount(groups[heavy.chosen], values, GROUPS).tolist())
        for values in (weights, weights * flips[failed[which]])
    )
    traits = mixture.traits(heavy.sets, own) @ weights / (weights.sum() or 1)
    is_cut, failures = any(own.is_cut for own in walked), int(np.count_nonzero(weights))
    fewest = min(drawn.sets[failed, 0].tolist(), default=None)
    return Sampled(rates, wrong, failures, len(flips), is_cut, Traits(*traits.tolist()), fewest)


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
        random, mixture = np.random.default_rng(seed), Mixture(ground, library, tuning.recipe)
        if not lone:
            return _with_cycles(land, mixture, tuning, None, shots, candidates(job), random)
        alone, half = Cores(tuple((fault,) for fault in lone), mixture.rates), shots // 2
        found = _with_cycles(land, mixture, tuning, alone, half, candidates(job), random)
        added = np.transpose([_with_lone(land, alone, half // GROUPS, random) for _ in found.rates])
        rates, flips = map(tuple, np.add(added, [found.rates, found.flips]).tolist())
        failures, decoded = found.failures + half, found.decoded + half
        found = replace(found, rates=rates, flips=flips, failures=failures, decoded=decoded)
        return replace(found, fewest=1)
