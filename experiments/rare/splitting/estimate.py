"""A rate by splitting: how many shots the chains get, and what is made of their results."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.shared.ideal_decoder import FLOOR_ERROR
from homqec.experiments.rare.shared.intervals import PRECISION, mean_with_interval, relative_error
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.rare.splitting.chains import ChainBatch, TaskSize, run_chains
from homqec.experiments.rare.splitting.diagnostics import missed_share, objection
from homqec.experiments.rare.splitting.levels import Levels, choose_levels
from homqec.experiments.rare.splitting.moves import SNAPSHOTS
from homqec.experiments.store.rare_curves import NOT_REACHED, SPLITTING, RareRate

_CHAINS = 32
_FEWEST_PARTICLES, _MOST_PARTICLES = 8, 512
_FEWEST_STEPS, _MOST_STEPS = 16, 512
_PARTICLES_IN_A_TASK = 512  # Enough to hide the cost of a call to the decoder.
_DECODED_SHARE = 0.7  # Of the steps; the others propose no change.
_MOST_GROWTH = 16  # The last budget over the first, where the user gives none.


def _shots_per_particle(levels: Levels, steps: int) -> float:
    at_last_level = 2 * SNAPSHOTS if levels.known.sets else SNAPSHOTS
    walking = _DECODED_SHARE * steps * (len(levels.factors) - 1) + at_last_level
    malignant = SNAPSHOTS if levels.malignant else 0
    return malignant + (1 / levels.top_failure_rate + walking if levels.top_failure_rate else 1)


def _task_sizes(levels: Levels, shots: int) -> list[TaskSize]:
    """Tasks that take about `shots` in all, with about as many steps on a level as particles."""
    steps = _FEWEST_STEPS
    while (
        steps < _MOST_STEPS
        and _CHAINS * steps * _shots_per_particle(levels, steps + SNAPSHOTS) < shots
    ):
        steps += SNAPSHOTS
    all_particles = int(shots / _shots_per_particle(levels, steps))
    has_walks = levels.top_failure_rate and len(levels.factors) > 1
    particles = min(all_particles // _CHAINS, _MOST_PARTICLES * (1 if has_walks else 64))
    if particles < _FEWEST_PARTICLES:
        return []
    chains = 1 << int(np.clip(math.log2(_PARTICLES_IN_A_TASK / particles), 0, 3))
    return [TaskSize(chains, particles, steps)] * (all_particles // particles // chains)


def _first_budget(job: Job, levels: Levels) -> int:
    """More for a quick decoder. A clock would tell better, but results must not depend on one."""
    particles = int(np.clip(math.sqrt(job.largest_batch) / 2, 32, 88 if job.decompose else 48))
    return int(_CHAINS * particles * _shots_per_particle(levels, particles))


def _pooled(blank: RareRate, levels: Levels, size: TaskSize, batches: list[ChainBatch]) -> RareRate:
    chains = [chain for batch in batches for chain in batch.chains]
    failure_sizes = [*(chain.fewest_faults for chain in chains), *map(len, levels.known.sets)]
    estimate = replace(blank, fewest_faults=min(filter(None, failure_sizes), default=None))
    if refusal := objection(chains, levels):
        return replace(estimate, status=refusal[0], reason=refusal[1])
    widening = 1 + missed_share(chains, levels.known.least_coverage)

    def with_interval(values: list[float]) -> tuple[float, float, float]:
        mean, low, high = mean_with_interval(np.array(values), len(chains) * size.particles)
        return mean, low, min(high * widening, 1)

    rate, low, high = with_interval([chain.rate for chain in chains])
    if high < levels.floor * (1 - FLOOR_ERROR):
        reason = (
            f"The chains miss a part of the model: they give at most {high:.1e}, and even an ideal "
            f"decoder fails at a rate of {levels.floor:.1e}."
        )
        return replace(estimate, status="chains_disagree", reason=reason)
    high = max(high, levels.floor * (1 + FLOOR_ERROR))
    flip_rates = [chain.flips / batches[0].observable_count for chain in chains]
    estimate = replace(estimate, rate=rate, low=low, high=high)
    return estimate.per_observable(*with_interval(flip_rates))


def by_splitting(point: Point, shots: int | None, seed: int, tasks: Tasks) -> RareRate:
    """With no budget of `shots`, a run that is too imprecise sets the size of a fresh one."""
    p, job = point.label.p, point.job
    stream, where = (seed, int(job.strong_id[:16], 16)), "" if p is None else f" at p = {p!r}"
    (levels,) = tasks.run(f"finding failures{where}", Levels, [partial(choose_levels, job, stream)])
    estimate = blank = RareRate(p, None, None, None, decoder_p=p, method=SPLITTING)
    spent, first_budget = levels.shots_decoded, _first_budget(job, levels)
    if levels.stopped_short:
        reason = "The noise could not be turned up far enough for sets of faults to fail."
        return replace(blank, status=NOT_REACHED, reason=reason, shots=spent)
    budget = first_budget if shots is None else shots - spent
    last_budget = _MOST_GROWTH * first_budget
    while sizes := _task_sizes(levels, budget):
        work = [
            partial(run_chains, job, levels, size, (*stream, budget, index))
            for index, size in enumerate(sizes)
        ]
        batches = tasks.run(f"splitting{where} with {budget:,} shots", ChainBatch, work)
        estimate = _pooled(blank, levels, sizes[0], batches)
        spent += sum(batch.shots_decoded for batch in batches)
        is_last = shots is not None or budget >= last_budget
        if is_last or estimate.status == "no_failures" or relative_error(estimate) <= PRECISION:
            break
        wanted = budget * np.clip(1.5 * (relative_error(estimate) / PRECISION) ** 2, 2.5, 4)
        budget = int(wanted) if 2 * wanted < last_budget else last_budget
    else:
        for_chains = _CHAINS * _FEWEST_PARTICLES * _shots_per_particle(levels, _FEWEST_STEPS)
        needed = levels.shots_decoded + math.ceil(for_chains)
        reason = f"Splitting needs at least {needed:,} shots here, and had {shots:,}."
        return replace(estimate, status="too_few_shots", reason=reason, shots=spent)
    if estimate.status in ("chains_disagree", "not_mixed"):
        estimate = replace(estimate, reason=f"{estimate.reason} Try {4 * budget:,} shots or more.")
    return replace(estimate, shots=spent)
