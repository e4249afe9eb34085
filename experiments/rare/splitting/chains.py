"""A worker's task: some independent chains, each of which takes its particles down the levels."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.shared.amplification import amplified
from homqec.experiments.rare.shared.fault_sets import draw, sums_over
from homqec.experiments.rare.shared.model import DecodedModel, decoded_model
from homqec.experiments.rare.shared.unions import UnionSampler
from homqec.experiments.rare.splitting.levels import Levels, without
from homqec.experiments.rare.splitting.moves import SNAPSHOTS, FailureWalk

_PROJECTIONS = 12


@dataclass(frozen=True)
class TaskSize:
    chains: int  # They walk in step, so that the decoder gets large batches.
    particles: int  # In each chain.
    steps: int  # On each level.


@dataclass(frozen=True)
class ChainResult:
    """One chain's estimates at the last level."""

    rate: float = 0.0
    flips: float = 0.0  # The mean number of wrong observables in a shot.
    malignant_rate: float = 0.0  # The part of `rate` from shots with a malignant fault.
    known_rate: float = 0.0  # The part from shots that contain a known failing set,
    known_rate_by_particles: float = 0.0  # and the particles' estimate of that, which it replaces.
    fewest_faults: int | None = None
    # A projection adds a fixed random sign for each of a set's faults. Over the particles:
    projection_means: tuple[float, ...] = ()
    projection_variance: float = 0.0


@dataclass(frozen=True)
class ChainBatch:
    chains: tuple[ChainResult, ...]
    observable_count: int
    shots_decoded: int


def _with_malignant(
    chain: ChainResult,
    model: DecodedModel,
    malignant: tuple[int, ...],
    shots: int,
    random: np.random.Generator,
) -> ChainResult:
    """Add the shots that hold a malignant fault to a result for the noise without them."""
    malignant_rates = model.rates - without(model.rates, malignant)
    total = malignant_rates.sum()
    # Adding one such fault to a shot reaches a set with n of them in n ways.
    sets = draw(model.rates, shots, random)
    sets[:, 0] += 1
    added = random.choice(len(model.rates), shots, p=malignant_rates / total)
    sets[np.arange(shots), sets[:, 0]] = added
    weights, flips = total / sums_over(sets, malignant_rates > 0), model.flips(sets)
    chance_of_none, rate = float(np.exp(-total)), float(np.mean(weights * (flips > 0)))
    return replace(
        chain,
        rate=chance_of_none * chain.rate + rate,
        flips=chance_of_none * chain.flips + float(np.mean(weights * flips)),
        malignant_rate=rate,
        known_rate=chance_of_none * chain.known_rate,
        known_rate_by_particles=chance_of_none * chain.known_rate_by_particles,
        fewest_faults=1,
    )


def _resampled(sets: Array, weights: Array, count: int, random: np.random.Generator) -> Array:
    """Systematic resampling."""
    cumulative = np.cumsum(weights)
    positions = (np.arange(count) + random.random()) / count * cumulative[-1]
    return np.asarray(sets.take(np.searchsorted(cumulative, positions), axis=0, mode="clip"))


def _result(
    model: DecodedModel,
    known: UnionSampler,
    particles: Array,
    rate: float,
    known_shots: int,
    random: np.random.Generator,
) -> ChainResult:
    """From a chain's last `particles` and its `rate`, with the `known` sets sampled apart."""
    signs = np.random.default_rng(0).choice([-1, 1], (_PROJECTIONS, len(model.rates)))
    projections = np.array([sums_over(particles, row) for row in signs])
    is_new = known.ways(particles) == 0
    sets, weights = known.draw(known_shots, random)
    flips, weights = model.flips(sets), weights / max(len(weights), 1)
    known_rate = float(weights @ (flips > 0))
    return ChainResult(
        rate=rate * float(is_new.mean()) + known_rate,
        flips=rate * float(np.mean(model.flips(particles) * is_new)) + float(weights @ flips),
        known_rate=known_rate,
        known_rate_by_particles=rate * float(1 - is_new.mean()),
        fewest_faults=int(particles[:, 0].min()),
        projection_means=tuple(projections.mean(axis=1).tolist()),
        projection_variance=float(projections.var(axis=1).mean()),
    )


def _descend(
    model: DecodedModel, levels: Levels, size: TaskSize, random: np.random.Generator
) -> list[ChainResult]:
    """For the noise without its malignant faults. Chains that draw no failure are left out."""
    rates, walk = without(model.rates, levels.malignant), FailureWalk(model)
    top, shots = (
        amplified(rates, levels.factors[0]),
        round(size.particles / levels.top_failure_rate),
    )
    drawn = (model.draw_failures(top, shots, random) for _ in range(size.chains))
    populations = [failures for failures in drawn if len(failures)]
    log_estimates = np.log([len(failures) / shots for failures in populations])
    level_rates = (amplified(rates, factor) for factor in levels.factors)
    for above, below in itertools.pairwise(level_rates if populations else ()):
        log_ratios = np.log(np.divide(below, above, out=np.ones_like(above), where=above > 0))
        survivors = []
        for chain, particles in enumerate(populations):
            log_weights = sums_over(particles, log_ratios) + (above - below).sum()
            weights = np.exp(log_weights - log_weights.max())
            log_estimates[chain] += log_weights.max() + np.log(weights.mean())
            survivors.append(_resampled(particles, weights, size.particles, random))
        snapshots = walk.run(below, np.concatenate(survivors), size.steps, random)
        populations = list(snapshots.reshape(len(populations), -1, snapshots.shape[-1]))
    known, known_shots = UnionSampler(levels.known.sets, rates), SNAPSHOTS * size.particles
    return [
        _result(model, known, particles, estimate, known_shots, random)
        for particles, estimate in zip(populations, np.exp(log_estimates).tolist(), strict=True)
    ]


def run_chains(job: Job, levels: Levels, size: TaskSize, seed: tuple[int, ...]) -> ChainBatch:
    random = np.random.default_rng(seed)
    with decoded_model(job) as model:
        decoded_before = model.shots_decoded
        chains = _descend(model, levels, size, random) if levels.top_failure_rate else []
        chains += [ChainResult()] * (size.chains - len(chains))
        if levels.malignant:
            shots = SNAPSHOTS * size.particles
            chains = [_with_malignant(c, model, levels.malignant, shots, random) for c in chains]
        shots_decoded = model.shots_decoded - decoded_before
        return ChainBatch(tuple(chains), model.observable_count, shots_decoded)
