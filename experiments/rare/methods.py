"""Choosing among strata, cycles and splitting, for each p."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from homqec.core.errors import TooLargeError
from homqec.experiments.plan.labels import FROM_FILE
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles.estimate import by_cycles
from homqec.experiments.rare.landscape import landscape_of
from homqec.experiments.rare.limits import TOO_SMALL, if_modelled, within_range
from homqec.experiments.rare.splitting import split
from homqec.experiments.rare.strata import Strata
from homqec.experiments.rare.tasks import Tasks
from homqec.experiments.rare.verdicts import PRECISION, looseness
from homqec.experiments.store.rare_curves import (
    CHECK_FAILED,
    CYCLES,
    LOWER_BOUND,
    NOT_REACHED,
    SPLITTING,
    STRATA,
    RareRate,
)

STRATA_SHOTS = 1_000_000
_TRIAL = 8  # `auto` gives strata this share of their shots to show what they can do.
_BATCHES = 64  # What `auto` gives strata at most, so that a slow decoder gets fewer shots.
_CROWDED, _PROMISING = 10, 4  # Faults in a shot, and failures in a trial.
_DETECTORS_FOR_SPLITTING = 512  # Beyond them only matching is quick enough.


def _is_crowded_and_rare(targets: Sequence[Point], shots: int, seed: int) -> bool:
    """With many faults in every shot, strata gain little on direct sampling, and cost far more."""
    ordered = sorted(targets, key=lambda point: point.label.p or 0)
    with landscape_of(ordered[0].job) as land:
        if land.rates.sum() < _CROWDED:
            return False
    with landscape_of(ordered[-1].job) as land:
        return len(land.failing(land.rates, shots, np.random.default_rng(seed))) < _PROMISING


def _stratified(
    reference: Point, targets: Sequence[Point], shots: int, seed: int, is_trial: bool
) -> list[RareRate]:
    """A trial stops early unless all the shots would probably make some p precise."""
    if is_trial and _is_crowded_and_rare(targets, max(shots // _TRIAL, 1), seed):
        return []
    # A file's d is whatever it was called, and must not move its rate.
    distance = None if reference.label.noise == FROM_FILE else reference.label.d
    try:
        strata = Strata(reference.job, [point.job for point in targets], distance, seed)
    except TooLargeError:
        if is_trial:
            return []
        raise

    def results() -> list[RareRate]:
        strengths = [point.label.p for point in targets]
        return list(map(within_range, strata.results(strengths, reference.label.p)))

    if is_trial:
        strata.sample(max(shots // _TRIAL, 1))
        if all(looseness(found) > PRECISION * math.sqrt(_TRIAL) for found in results()):
            return results()
    strata.sample(shots - strata.spent)
    return results()


def _is_final(found: RareRate) -> bool:
    """Whether no other method could improve on this result of strata."""
    is_precise = looseness(found) <= PRECISION and not found.extrapolated
    return is_precise or found.reason == TOO_SMALL


def _fewest(*tried: RareRate | None) -> int | None:
    """Faults in the lightest failure that any of these methods saw."""
    seen = (found.fewest_faults for found in tried if found and found.fewest_faults is not None)
    return min(seen, default=None)


def _either(bounds: RareRate | None, found: RareRate) -> RareRate:
    """What another method found; or, if it failed, what strata can say without a fit."""
    if bounds is None or found.status in ("ok", "too_few_shots", LOWER_BOUND):
        return found
    if bounds.extrapolated or looseness(bounds) > 1:
        bounds = replace(bounds, rate=None, rate_per_observable=None, status=found.status)
    reason = f"{found.reason} The interval is that of strata."
    return replace(bounds, extrapolated=False, reason=reason)


def _one_strength(
    point: Point, method: str, shots: int | None, seed: int, tasks: Tasks
) -> RareRate:
    """Under `auto`, splitting takes over where cycles fail a check, unless it would take hours."""
    if method == SPLITTING:
        return within_range(split(point, shots, seed, tasks))
    found = within_range(
        by_cycles(point, shots, seed, tasks, may_stop=method != CYCLES or not shots)
    )
    # Faults that fail alone need no cycle, and splitting samples them directly.
    has_lone_faults_only = found.status == NOT_REACHED and found.fewest_faults == 1
    is_settled = found.status == "ok" or found.reason == TOO_SMALL
    if is_settled or (method == CYCLES and not has_lone_faults_only):
        return found
    is_slow = (
        not point.job.decompose and point.job.source().num_detectors > _DETECTORS_FOR_SPLITTING
    )
    if found.status in (LOWER_BOUND, CHECK_FAILED) and is_slow:
        return replace(found, reason=f"{found.reason} Splitting may give a rate, but slowly.")
    other = within_range(split(point, shots and max(shots - (found.shots or 0), 1), seed, tasks))
    is_refuted = other.high is not None and other.high < (found.low or 0)
    keeps_bound = found.status == LOWER_BOUND and (other.status != "ok" or is_refuted)
    return replace(
        found if keeps_bound else other,
        shots=(found.shots or 0) + (other.shots or 0),
        fewest_faults=_fewest(found, other),
    )


def rare_rates(
    reference: Point,
    targets: Sequence[Point],
    method: str,
    shots: int | None,
    seed: int,
    tasks: Tasks,
) -> list[RareRate]:
    """Strata decode with the priors of `reference`, and the others with each target's own."""
    tried: list[RareRate | None] = []
    if method not in (SPLITTING, CYCLES):
        budget = shots or STRATA_SHOTS
        if method != STRATA and shots is None:
            budget = min(budget, _BATCHES * reference.job.largest_batch)
        work = partial(_stratified, reference, targets, budget, seed, method != STRATA)
        step = STRATA if method == STRATA else "trying strata"
        tried += tasks.run(step, list[RareRate], [work])[0]
    tried = tried or [None] * len(targets)
    rates = {
        index: found
        for index, found in enumerate(tried)
        if found and (method == STRATA or _is_final(found))
    }
    left = [index for index in range(len(targets)) if index not in rates]
    spare = shots and shots - ((tried[0] and tried[0].shots) or 0)
    for index in left:
        share = None if spare is None else max(spare // len(left), 0)
        found = _one_strength(targets[index], method, share, seed, tasks)
        fewest = _fewest(tried[index], found)
        rates[index] = replace(_either(tried[index], found), fewest_faults=fewest)
    if tried[0] and any(found.status == "too_few_shots" for found in rates.values()):
        return rare_rates(reference, targets, STRATA, shots, seed, tasks)
    return [if_modelled(rates[index], point.job.source()) for index, point in enumerate(targets)]
