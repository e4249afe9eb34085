"""A worker's task in splitting: independent chains, each a population that descends the ladder.

A chain starts from failures that it draws itself, so it holds each kind in its true proportion. At
each rung it reweights them, resamples, and lets them walk among failing sets. The product of its
mean weights is an unbiased estimate (Dau and Chopin, "Waste-free sequential Monte Carlo").
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from homqec.core.jit import Array
from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cores import Cores
from homqec.experiments.rare.ladder import Ladder, raised, without
from homqec.experiments.rare.landscape import SNAPSHOTS, Landscape, draw, landscape_of, sums_over

_PROJECTIONS = 12


@dataclass(frozen=True)
class Effort:
    chains: int  # In one task. They walk in step, so that the decoder gets large batches.
    walkers: int
    steps: int  # On each rung.


@dataclass(frozen=True)
class Arrival:
    """What one chain found at the foot of the ladder."""

    rate: float = 0.0
    flips: float = 0.0  # Wrong observables in a shot.
    lone: float = 0.0  # The share of `rate` in shots with a fault that fails alone.
    cores_direct: float = 0.0  # The share in shots that hold a known core,
    cores_walked: float = 0.0  # and what the walkers make of that share.
    fewest: int | None = None  # Faults in a failing set.
    # Of sums of random signs over each set's faults, which show where the walkers are.
    centre: tuple[float, ...] = ()
    scatter: float = 0.0


@dataclass(frozen=True)
class Descents:
    arrivals: tuple[Arrival, ...]
    observables: int
    decoded: int


def _with_lone(
    found: Arrival, land: Landscape, lone: tuple[int, ...], shots: int, random: np.random.Generator
) -> Arrival:
    """Add the shots that hold a fault that would fail alone, which are sampled directly."""
    own = land.rates - without(land.rates, lone)
    # Adding one such fault to a shot reaches a set with n of them in n ways.
    sets = draw(land.rates, shots, random)
    sets[:, 0] += 1
    sets[np.arange(shots), sets[:, 0]] = random.choice(len(own), shots, p=own / own.sum())
    weights, flips = own.sum() / sums_over(sets, own > 0), land.flips(sets)
    none, direct = float(np.exp(-own.sum())), float(np.mean(weights * (flips > 0)))
    return replace(
        found,
        rate=none * found.rate + direct,
        flips=none * found.flips + float(np.mean(weights * flips)),
        lone=direct,
        cores_direct=none * found.cores_direct,
        cores_walked=none * found.cores_walked,
        fewest=1,
    )


def _resampled(sets: Array, weights: Array, count: int, random: np.random.Generator) -> Array:
    running = np.cumsum(weights)
    places = (np.arange(count) + random.random()) / count * running[-1]
    return np.asarray(sets.take(np.searchsorted(running, places), axis=0, mode="clip"))


def _at_the_foot(
    land: Landscape,
    rates: Array,
    cores: Cores,
    sets: Array,
    rate: float,
    effort: Effort,
    random: np.random.Generator,
) -> Arrival:
    """From the walkers' `sets` and `rate`, with the shots that hold a core sampled directly."""
    signs = np.random.default_rng(0).choice([-1, 1], (_PROJECTIONS, len(rates)))
    places = np.array([sums_over(sets, own) for own in signs])
    others = cores.held(sets) == 0
    drawn, weights = cores.draw(SNAPSHOTS * effort.walkers, random)
    flips, weights = land.flips(drawn), weights / max(len(weights), 1)
    direct = float(weights @ (flips > 0))
    return Arrival(
        rate=rate * float(others.mean()) + direct,
        flips=rate * float(np.mean(land.flips(sets) * others)) + float(weights @ flips),
        cores_direct=direct,
        cores_walked=rate * float(1 - others.mean()),
        fewest=int(sets[:, 0].min()),
        centre=tuple(places.mean(axis=1).tolist()),
        scatter=float(places.var(axis=1).mean()),
    )


def _descend(
    land: Landscape, ladder: Ladder, effort: Effort, random: np.random.Generator
) -> list[Arrival]:
    """For the noise without its lone faults. Chains that draw no failure are left out."""
    rates, shots = without(land.rates, ladder.lone), round(effort.walkers / ladder.top_rate)
    top = raised(rates, ladder.factors[0])
    drawn = (land.failing(top, shots, random) for _ in range(effort.chains))
    stocks = [sets for sets in drawn if len(sets)]
    log_rates = np.log([len(sets) / shots for sets in stocks])
    rungs = (raised(rates, factor) for factor in ladder.factors)
    for above, below in itertools.pairwise(rungs if stocks else ()):
        log_ratios = np.log(np.divide(below, above, out=np.ones_like(above), where=above > 0))
        starts = []
        for chain, sets in enumerate(stocks):
            log_weights = sums_over(sets, log_ratios) + (above - below).sum()
            weights = np.exp(log_weights - log_weights.max())
            log_rates[chain] += log_weights.max() + np.log(weights.mean())
            starts.append(_resampled(sets, weights, effort.walkers, random))
        snapshots = land.walk(below, np.concatenate(starts), effort.steps, random)
        stocks = list(snapshots.reshape(len(stocks), -1, snapshots.shape[-1]))
    cores, chains = Cores(ladder.cores, rates), zip(stocks, np.exp(log_rates).tolist(), strict=True)
    return [_at_the_foot(land, rates, cores, *chain, effort, random) for chain in chains]


def run_chains(job: Job, ladder: Ladder, effort: Effort, seed: tuple[int, ...]) -> Descents:
    random = np.random.default_rng(seed)
    with landscape_of(job) as land:
        before, shots = land.decoded, SNAPSHOTS * effort.walkers
        found = _descend(land, ladder, effort, random) if ladder.top_rate else []
        found += [Arrival()] * (effort.chains - len(found))
        if ladder.lone:
            found = [_with_lone(chain, land, ladder.lone, shots, random) for chain in found]
        return Descents(tuple(found), land.observables, land.decoded - before)
