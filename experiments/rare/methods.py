"""Choosing among strata, cycles and splitting, for each p.

The constants were chosen by hand, and not fitted.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from homqec.core.errors import TooLargeError
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles.estimate import by_cycles
from homqec.experiments.rare.shared.intervals import PRECISION, relative_error
from homqec.experiments.rare.shared.limits import TOO_SMALL, if_modelled, within_range
from homqec.experiments.rare.shared.model import decoded_model
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.rare.splitting.estimate import by_splitting
from homqec.experiments.rare.strata.estimate import StratifiedRates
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
_TRIAL_DIVISOR = 8  # Under `auto`, strata first get one part in so many of their shots.
_MOST_STRATA_BATCHES = 64  # Under `auto`, so that a slow decoder gets fewer shots.
_MANY_FAULTS, _FEW_FAILURES = 10, 4  # In a shot, and in a trial's worth of direct sampling.
_MOST_DETECTORS_TO_SPLIT = 512  # Beyond them only matching is quick enough.


def _has_many_faults_and_few_failures(targets: Sequence[Point], shots: int, seed: int) -> bool:
    """Strata then gain little on direct sampling, and cost far more."""
    by_strength = sorted(targets, key=lambda point: point.label.p or 0)
    with decoded_model(by_strength[0].job) as model:
        if model.rates.sum() < _MANY_FAULTS:
            return False
    with decoded_model(by_strength[-1].job) as model:
        failures = model.draw_failures(model.rates, shots, np.random.default_rng(seed))
        return len(failures) < _FEW_FAILURES


def _by_strata(
    reference: Point, targets: Sequence[Point], shots: int, seed: int, is_trial: bool
) -> list[RareRate]:
    """A trial may give nothing, and stops early unless all the shots would make some p precise."""
    trial_shots = max(shots // _TRIAL_DIVISOR, 1)
    if is_trial and _has_many_faults_and_few_failures(targets, trial_shots, seed):
        return []
    try:
        strata = StratifiedRates(reference, targets, seed)
    except TooLargeError:
        if is_trial:
            return []
        raise
    if is_trial:
        strata.sampler.sample(trial_shots)
        rates = list(map(within_range, strata.rates()))
        if min(map(relative_error, rates)) > PRECISION * math.sqrt(_TRIAL_DIVISOR):
            return rates
    strata.sampler.sample(shots - strata.sampler.shots_decoded)
    return list(map(within_range, strata.rates()))


def _is_final(by_strata: RareRate) -> bool:
    """Whether no other method need try to improve on it."""
    is_precise = relative_error(by_strata) <= PRECISION and not by_strata.extrapolated
    return is_precise or by_strata.reason == TOO_SMALL


def _fewest_faults(*results: RareRate | None) -> int | None:
    """In the lightest failure that any of these methods saw."""
    sizes = (result.fewest_faults for result in results if result)
    return min((size for size in sizes if size is not None), default=None)


def _or_interval_of_strata(result: RareRate, by_strata: RareRate | None) -> RareRate:
    """Another method's result; or, if it has no number, what strata can say without a fit."""
    if by_strata is None or result.status in ("ok", "too_few_shots", LOWER_BOUND):
        return result
    if by_strata.extrapolated or relative_error(by_strata) > 1:
        by_strata = replace(by_strata, rate=None, rate_per_observable=None, status=result.status)
    reason = f"{result.reason} The interval is that of strata."
    return replace(by_strata, extrapolated=False, reason=reason)


def _by_cycles_or_splitting(
    point: Point, method: str, shots: int | None, seed: int, tasks: Tasks
) -> RareRate:
    """Under `auto`, splitting takes over where cycles fail a check, unless it would take hours."""
    if method == SPLITTING:
        return within_range(by_splitting(point, shots, seed, tasks))
    may_stop = method != CYCLES or not shots
    cycles = within_range(by_cycles(point, shots, seed, tasks, may_stop))
    # Malignant faults need no cycle, and splitting samples them directly.
    has_malignant_only = cycles.status == NOT_REACHED and cycles.fewest_faults == 1
    is_settled = cycles.status == "ok" or cycles.reason == TOO_SMALL
    if is_settled or (method == CYCLES and not has_malignant_only):
        return cycles
    job = point.job
    is_slow = not job.decompose and job.source().num_detectors > _MOST_DETECTORS_TO_SPLIT
    if cycles.status in (LOWER_BOUND, CHECK_FAILED) and is_slow:
        return replace(cycles, reason=f"{cycles.reason} Splitting may give a rate, but slowly.")
    remaining = shots and max(shots - (cycles.shots or 0), 1)
    splitting = within_range(by_splitting(point, remaining, seed, tasks))
    is_refuted = splitting.high is not None and splitting.high < (cycles.low or 0)
    keeps_bound = cycles.status == LOWER_BOUND and (splitting.status != "ok" or is_refuted)
    return replace(
        cycles if keeps_bound else splitting,
        shots=(cycles.shots or 0) + (splitting.shots or 0),
        fewest_faults=_fewest_faults(cycles, splitting),
    )


def rare_rates(
    reference: Point,
    targets: Sequence[Point],
    method: str,
    shots: int | None,
    seed: int,
    tasks: Tasks,
) -> list[RareRate]:
    """Strata decode with the priors of `reference`, and the other methods with each target's."""
    by_strata: dict[int, RareRate] = {}
    if method not in (SPLITTING, CYCLES):
        budget = shots or STRATA_SHOTS
        if method != STRATA and shots is None:
            budget = min(budget, _MOST_STRATA_BATCHES * reference.job.largest_batch)
        work = partial(_by_strata, reference, targets, budget, seed, method != STRATA)
        step = STRATA if method == STRATA else "trying strata"
        by_strata = dict(enumerate(tasks.run(step, list[RareRate], [work])[0]))
    rates = {i: rate for i, rate in by_strata.items() if method == STRATA or _is_final(rate)}
    unsettled = [index for index in range(len(targets)) if index not in rates]
    spent = (by_strata[0].shots or 0) if by_strata else 0
    for index in unsettled:
        share = None if shots is None else max((shots - spent) // len(unsettled), 0)
        result = _by_cycles_or_splitting(targets[index], method, share, seed, tasks)
        rates[index] = replace(
            _or_interval_of_strata(result, by_strata.get(index)),
            fewest_faults=_fewest_faults(result, by_strata.get(index)),
        )
    if by_strata and any(rate.status == "too_few_shots" for rate in rates.values()):
        return rare_rates(reference, targets, STRATA, shots, seed, tasks)
    return [if_modelled(rates[index], point.job.source()) for index, point in enumerate(targets)]
