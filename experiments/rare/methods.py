"""Choosing between strata and splitting, for each p."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from homqec.core.errors import TooLargeError
from homqec.experiments.plan.labels import FROM_FILE
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.splitting import PRECISION, looseness, split
from homqec.experiments.rare.strata import Strata
from homqec.experiments.rare.tasks import Tasks
from homqec.experiments.store.rare_curves import NOT_REACHED, SPLITTING, STRATA, RareRate

STRATA_SHOTS = 1_000_000
_TRIAL = 8  # `auto` gives strata this share of their shots to show what they can do.
_BATCHES = 64  # What `auto` gives strata at most, so that a slow decoder gets fewer shots.


def _stratified(
    reference: Point, targets: Sequence[Point], shots: int, seed: int, is_trial: bool
) -> list[RareRate]:
    """A trial stops early unless all the shots would probably make some p precise."""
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
        return list(map(_finite, strata.results(strengths, reference.label.p)))

    if is_trial:
        strata.sample(max(shots // _TRIAL, 1))
        if all(looseness(found) > PRECISION * math.sqrt(_TRIAL) for found in results()):
            return results()
    strata.sample(shots - strata.spent)
    return results()


def _finite(found: RareRate) -> RareRate:
    if found.is_finite:
        return found
    reason = "The chances here are beyond the range of floating-point numbers."
    unknown = RareRate(found.p, None, None, None, decoder_p=found.decoder_p, method=found.method)
    return replace(unknown, status=NOT_REACHED, reason=reason, shots=found.shots)


def _either(bounds: RareRate | None, found: RareRate) -> RareRate:
    """What splitting found; or, if it failed, what strata can say without a fit."""
    if bounds is None or found.status in ("ok", "too_few_shots"):
        return found
    if bounds.extrapolated or looseness(bounds) > 1:
        bounds = replace(bounds, rate=None, rate_per_observable=None, status=found.status)
    reason = f"{found.reason} The interval is that of strata."
    return replace(bounds, extrapolated=False, reason=reason)


def rare_rates(
    reference: Point,
    targets: Sequence[Point],
    method: str,
    shots: int | None,
    seed: int,
    tasks: Tasks,
) -> list[RareRate]:
    """Strata decode with the priors of `reference`, and splitting with each target's own."""
    tried: list[RareRate | None] = []
    if method != SPLITTING:
        budget = shots or STRATA_SHOTS
        if method != STRATA and shots is None:
            budget = min(budget, _BATCHES * reference.job.largest_batch)
        work = partial(_stratified, reference, targets, budget, seed, method != STRATA)
        tried += tasks.run(STRATA if method == STRATA else "trying strata", list[RareRate], [work])[
            0
        ]
    tried = tried or [None] * len(targets)
    rates = {
        index: found
        for index, found in enumerate(tried)
        if found
        and (method == STRATA or (looseness(found) <= PRECISION and not found.extrapolated))
    }
    left = [index for index in range(len(targets)) if index not in rates]
    spare = shots and shots - ((tried[0] and tried[0].shots) or 0)
    for index in left:
        share = None if spare is None else max(spare // len(left), 0)
        rates[index] = _either(tried[index], _finite(split(targets[index], share, seed, tasks)))
    if (
        method != SPLITTING
        and tried[0]
        and any(r.status == "too_few_shots" for r in rates.values())
    ):
        return rare_rates(reference, targets, STRATA, shots, seed, tasks)
    return [rates[index] for index in range(len(targets))]
