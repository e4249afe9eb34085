"""A rate by splitting: how much to spend on chains, and what to make of them.

See Bravyi and Vargo, "Simulation of rare events in quantum error correction".
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.chains import Descents, Effort, run_chains
from homqec.experiments.rare.ladder import Ladder, scout
from homqec.experiments.rare.landscape import SNAPSHOTS
from homqec.experiments.rare.tasks import Tasks
from homqec.experiments.rare.verdicts import (
    PRECISION,
    looseness,
    mean_with_interval,
    most_missed,
    objection,
)
from homqec.experiments.store.rare_curves import NOT_REACHED, SPLITTING, RareRate

_CHAINS = 32
_LEAST_WALKERS, _MOST_WALKERS = 8, 512
_LEAST_STEPS, _MOST_STEPS = 16, 512
_WALKERS_IN_STEP = 512  # Enough to hide the cost of a call to the decoder.
_DECODED_STEPS = 0.7  # The other steps change nothing.
_MOST_GROWTH = 16


def _cost(ladder: Ladder, steps: int) -> float:
    """The shots that one walker takes."""
    at_the_foot = 2 * SNAPSHOTS if ladder.cores else SNAPSHOTS
    walk = _DECODED_STEPS * steps * (len(ladder.factors) - 1) + at_the_foot
    lone = SNAPSHOTS if ladder.lone else 0
    return lone + (1 / ladder.top_rate + walk if ladder.top_rate else 1)


def _efforts(ladder: Ladder, shots: int) -> list[Effort]:
    """Tasks that take about `shots` in all, with about as many steps on a rung as walkers."""
    steps = _LEAST_STEPS
    while steps < _MOST_STEPS and _CHAINS * steps * _cost(ladder, steps + SNAPSHOTS) < shots:
        steps += SNAPSHOTS
    everyone = int(shots / _cost(ladder, steps))
    walkers = min(everyone // _CHAINS, _MOST_WALKERS)
    if not ladder.top_rate or len(ladder.factors) == 1:  # Nobody walks, so few chains will do.
        walkers = min(everyone // _CHAINS, 64 * _MOST_WALKERS)
    if walkers < _LEAST_WALKERS:
        return []
    together = 1 << int(np.clip(math.log2(_WALKERS_IN_STEP / walkers), 0, 3))
    return [Effort(together, walkers, steps)] * (everyone // walkers // together)


def _first_shots(job: Job, ladder: Ladder) -> int:
    """More for matching. A clock would tell better, but results must not depend on one."""
    size = int(np.clip(math.sqrt(job.largest_batch) / 2, 32, 88 if job.decompose else 48))
    return int(_CHAINS * size * _cost(ladder, size))


def _judged(unknown: RareRate, ladder: Ladder, effort: Effort, done: list[Descents]) -> RareRate:
    chains = [arrival for task in done for arrival in task.arrivals]
    fewest = min(
        ([*filter(None, (chain.fewest for chain in chains)), *map(len, ladder.cores)]), default=None
    )
    found = replace(unknown, fewest_faults=fewest)
    if refusal := objection(chains, ladder):
        return replace(found, status=refusal[0], reason=refusal[1])
    samples = len(chains) * effort.walkers
    rate, low, high = mean_with_interval(np.array([chain.rate for chain in chains]), samples)
    each = np.array([chain.flips for chain in chains]) / done[0].observables
    widening = 1 + most_missed(chains, ladder)
    found = replace(found, rate=rate, low=low, high=min(high * widening, 1))
    rate, low, high = mean_with_interval(each, samples)
    return found.per_observable(rate, low, min(high * widening, 1))


def split(point: Point, shots: int | None, seed: int, tasks: Tasks) -> RareRate:
    """With no budget of `shots`, a trial that falls short sets the size of a fresh one."""
    p, job = point.label.p, point.job
    stream, where = (seed, int(job.strong_id[:16], 16)), "" if p is None else f" at p = {p!r}"
    (ladder,) = tasks.run(f"finding failures{where}", Ladder, [partial(scout, job, stream)])
    found = unknown = RareRate(p, None, None, None, decoder_p=p, method=SPLITTING)
    spent, first = ladder.decoded, _first_shots(job, ladder)
    if ladder.fell_short:
        reason = "The noise could not be turned up far enough for sets of faults to fail."
        return replace(unknown, status=NOT_REACHED, reason=reason, shots=spent)
    budget = first if shots is None else shots - spent
    while efforts := _efforts(ladder, budget):
        work = [
            partial(run_chains, job, ladder, effort, (*stream, budget, index))
            for index, effort in enumerate(efforts)
        ]
        done = tasks.run(f"splitting{where} with {budget:,} shots", Descents, work)
        found = _judged(unknown, ladder, efforts[0], done)
        spent += sum(task.decoded for task in done)
        is_last = shots is not None or budget >= _MOST_GROWTH * first
        if is_last or found.status == "no_failures" or looseness(found) <= PRECISION:
            break
        wanted = budget * np.clip(1.5 * (looseness(found) / PRECISION) ** 2, 2.5, 4)
        budget = int(wanted) if 2 * wanted < _MOST_GROWTH * first else _MOST_GROWTH * first
    else:
        needed = ladder.decoded + math.ceil(_CHAINS * _LEAST_WALKERS * _cost(ladder, _LEAST_STEPS))
        reason = f"Splitting needs at least {needed:,} shots here, and had {shots:,}."
        return replace(found, status="too_few_shots", reason=reason, shots=spent)
    if found.status in ("chains_disagree", "not_mixed"):
        found = replace(found, reason=f"{found.reason} Try {4 * budget:,} shots or more.")
    return replace(found, shots=spent)
