"""Choosing among counting, strata, cycles and splitting, for each p.

The constants were chosen by hand, and `benchmarks/rare.py counting` tests them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from homqec.algebra.dem import error_model, read_errors
from homqec.core.errors import TooLargeError
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.counting import count_while_it_pays, stronger_counts
from homqec.experiments.rare.cycles.budget import LEAST_BUDGET, StageBudgets
from homqec.experiments.rare.cycles.estimate import Cycles, size_of
from homqec.experiments.rare.shared.counts import ENOUGH_FAILURES, worth_counting
from homqec.experiments.rare.shared.intervals import PRECISION, relative_error
from homqec.experiments.rare.shared.limits import TOO_SMALL, if_modelled, within_range
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.rare.splitting.estimate import by_splitting
from homqec.experiments.rare.strata.estimate import StratifiedRates
from homqec.experiments.store.rare_curves import (
    CHECK_FAILED,
    COUNTED,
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
_MANY_FAULTS = 2  # In a shot. Strata then gain little on counting, and cost far more.
_MOST_DETECTORS_TO_SPLIT = 512  # Beyond them only matching is quick enough.
# Times what is worth counting: before strata, for the check of cycles, and if all else fails.
_BEFORE_STRATA, _FOR_THE_CHECK, _AT_THE_MOST = 1 / 16, 1 / 2, 16
_LEAST_FOR_THE_CHECK = 20_000  # Counted shots are far quicker than those of cycles.


def _counted(
    targets: Sequence[Point], share: float, shots: int | None, tasks: Tasks
) -> list[RareRate]:
    """The first of the `targets`, as far as counting pays. Each has a budget of `shots`."""
    rates = []
    for point in targets:
        allowance = shots or int(share * worth_counting(point))
        count = count_while_it_pays(point, allowance, shots or math.inf, tasks)
        if count.failures < ENOUGH_FAILURES:
            break
        rates.append((tasks.count(point, shots, shots) if shots else count).as_rate())
    return rates


def _by_strata(
    reference: Point, targets: Sequence[Point], shots: int, seed: int, is_trial: bool
) -> list[RareRate]:
    """A trial may give nothing, and stops early unless all the shots would make some p precise."""
    weakest = targets[-1].job.source()
    if is_trial and read_errors(error_model(weakest)).probabilities.sum() > _MANY_FAULTS:
        return []
    try:
        strata = StratifiedRates(reference, targets, seed)
    except TooLargeError:
        if is_trial:
            return []
        raise
    if is_trial:
        strata.sampler.sample(max(shots // _TRIAL_DIVISOR, 1))
        rates = list(map(within_range, strata.rates()))
        if min(map(relative_error, rates)) > PRECISION * math.sqrt(_TRIAL_DIVISOR):
            return rates
    strata.sampler.sample(shots - strata.sampler.shots_decoded)
    return list(map(within_range, strata.rates()))


def _by_cycles(
    targets: Sequence[Point], shots: int | None, may_stop: bool, tasks: Tasks
) -> Iterator[RareRate]:
    """For targets with the same faults, from one library and one set of counts."""
    size = size_of(targets[-1], tasks)
    own_shots = shots and shots - size.malignant_search_shots
    cycles = Cycles(targets[-1], StageBudgets.of(targets[-1].job, own_shots), tasks)
    blanks = [
        RareRate(p, None, None, None, decoder_p=p, method=CYCLES, shots=0)
        for p in (t.label.p for t in targets)
    ]
    if own_shots is not None and own_shots < LEAST_BUDGET:
        needed = size.malignant_search_shots + LEAST_BUDGET
        reason = f"Cycles need at least {needed:,} shots here, and had {shots:,}."
        yield from (blank.refused("too_few_shots", reason) for blank in blanks)
        return
    if not cycles.prepare():
        reason = "No set of faults that each fire a detector was found to make a logical cycle."
        for blank, point in zip(blanks, targets, strict=True):
            blank = replace(blank, fewest_faults=1 if cycles.find_malignant(point) else None)
            yield replace(blank, status=NOT_REACHED, reason=reason, shots=cycles.shots_decoded)
        return
    allowance = int(_FOR_THE_CHECK * worth_counting(targets[0]))
    if shots:
        allowance = int(
            np.clip(2 * shots, _LEAST_FOR_THE_CHECK, max(allowance, _LEAST_FOR_THE_CHECK))
        )
    counts, counted = stronger_counts(targets[0], allowance, tasks)
    falls_short, charged = cycles.sample_beside(counts), 0
    for point in targets:
        cycles.find_malignant(point)
        left = shots and max(shots - (cycles.shots_decoded - charged), 1)
        if left and not may_stop:
            cycles.extend(point, left)
        else:
            cycles.sample_until_precise(point, left, falls_short)
        cycles.look_for_seldom_drawn(point)
        found = cycles.rate(point, counts)
        assert found is not None
        yield within_range(replace(found, shots=cycles.shots_decoded - charged + counted))
        charged, counted = cycles.shots_decoded, 0


def _after_cycles(
    point: Point, cycles: RareRate, method: str, shots: int | None, tasks: Tasks
) -> RareRate:
    """Under `auto`, where cycles are not confirmed: a long count, or splitting unless too slow."""
    # Malignant faults need no cycle, and splitting samples them directly.
    has_malignant_only = cycles.status == NOT_REACHED and cycles.fewest_faults == 1
    is_settled = cycles.status == "ok" or cycles.reason == TOO_SMALL
    if is_settled or (method == CYCLES and not has_malignant_only):
        return cycles
    if not shots and (cycles.low or 0) * _AT_THE_MOST * worth_counting(point) > ENOUGH_FAILURES:
        return tasks.count(
            point, 2 * _AT_THE_MOST * worth_counting(point), ENOUGH_FAILURES
        ).as_rate()
    job = point.job
    is_slow = not job.decompose and job.source().num_detectors > _MOST_DETECTORS_TO_SPLIT
    if cycles.status in (LOWER_BOUND, CHECK_FAILED) and is_slow:
        return replace(cycles, reason=f"{cycles.reason} Splitting may give a rate, but slowly.")
    splitting = within_range(by_splitting(point, shots, tasks.seed, tasks))
    is_refuted = splitting.high is not None and splitting.high < (cycles.low or 0)
    keeps_bound = cycles.status == LOWER_BOUND and (splitting.status != "ok" or is_refuted)
    return replace(
        cycles if keeps_bound else splitting,
        shots=(cycles.shots or 0) + (splitting.shots or 0),
        fewest_faults=_fewest_faults(cycles, splitting),
    )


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
    result = replace(result, fewest_faults=_fewest_faults(result, by_strata))
    if by_strata is None or result.status in ("ok", "too_few_shots", LOWER_BOUND):
        return result
    if by_strata.extrapolated or relative_error(by_strata) > 1:
        by_strata = replace(by_strata, rate=None, rate_per_observable=None, status=result.status)
    reason = f"{result.reason} The interval is that of strata."
    return replace(by_strata, extrapolated=False, reason=reason, fewest_faults=result.fewest_faults)


class _Curve:
    """The rates so far. Each step takes the targets that have none, from the strongest down."""

    def __init__(self, targets: Sequence[Point], shots: int | None, tasks: Tasks) -> None:
        self._targets = sorted(targets, key=lambda point: -(point.label.p or 0))
        self._shots, self._tasks = shots, tasks
        self.rates: dict[str, RareRate] = {}
        self.by_strata: dict[str, RareRate] = {}

    @property
    def _open(self) -> list[Point]:
        return [point for point in self._targets if point.strong_id not in self.rates]

    @property
    def _shots_for_each(self) -> int | None:
        spent = sum(rate.shots or 0 for rate in self.rates.values() if rate.method == COUNTED)
        spent += max((rate.shots or 0 for rate in self.by_strata.values()), default=0)
        return self._shots and max((self._shots - spent) // max(len(self._open), 1), 1)

    def _settle(self, point: Point, rate: RareRate) -> None:
        is_counted = rate.method == COUNTED
        self.rates[point.strong_id] = rate if is_counted else if_modelled(rate, point.job.source())
        self._tasks.tell(point, rate.text)

    def count(self, share: float) -> None:
        points = self._open
        for point, rate in zip(
            points, _counted(points, share, self._shots_for_each, self._tasks), strict=False
        ):
            self._settle(point, rate)

    def count_regardless(self) -> None:
        shots = self._shots_for_each
        for point in self._open:
            limits = shots or _AT_THE_MOST * worth_counting(point), shots or ENOUGH_FAILURES
            self._settle(point, self._tasks.count(point, *limits).as_rate())

    def strata(self, reference: Point, is_trial: bool) -> None:
        if not (points := self._open):
            return
        budget = len(points) * (self._shots_for_each or 0) or STRATA_SHOTS
        if is_trial and self._shots is None:
            budget = min(budget, _MOST_STRATA_BATCHES * reference.job.largest_batch)
        work = partial(_by_strata, reference, points, budget, self._tasks.seed, is_trial)
        (rates,) = self._tasks.run("trying strata" if is_trial else STRATA, list[RareRate], [work])
        for point, rate in zip(points, rates, strict=False):
            self.by_strata[point.strong_id] = rate
            if not is_trial or _is_final(rate):
                self._settle(point, rate)

    def splitting(self) -> None:
        shots = self._shots_for_each
        for point in self._open:
            self._settle(
                point, within_range(by_splitting(point, shots, self._tasks.seed, self._tasks))
            )

    def cycles(self, method: str) -> None:
        shots, alike = self._shots_for_each, defaultdict(list)
        for point in self._open:
            alike[size_of(point, self._tasks)].append(point)
        for points in alike.values():
            found = _by_cycles(points, shots, method != CYCLES, self._tasks)
            for point, by_cycles in zip(points, found, strict=True):
                # The check's counts may overrun the budget, and must not starve splitting.
                checked = sum(each.shots for each in by_cycles.comparisons)
                left = shots and max(shots - max((by_cycles.shots or 0) - checked, 0), 1)
                rate = _after_cycles(point, by_cycles, method, left, self._tasks)
                self._settle(
                    point, _or_interval_of_strata(rate, self.by_strata.get(point.strong_id))
                )


def rare_rates(
    reference: Point, targets: Sequence[Point], method: str, shots: int | None, tasks: Tasks
) -> list[RareRate]:
    """Strata decode with the priors of `reference`, and the other methods with each target's."""
    curve = _Curve(targets, shots, tasks)
    if method == COUNTED:
        curve.count_regardless()
    elif method == STRATA:
        curve.strata(reference, is_trial=False)
    elif method == SPLITTING:
        curve.splitting()
    else:
        if method != CYCLES:
            curve.count(_BEFORE_STRATA)
            curve.strata(reference, is_trial=True)
            curve.count(1)
        curve.cycles(method)
    if method == "auto" and any(rate.status == "too_few_shots" for rate in curve.rates.values()):
        return rare_rates(reference, targets, STRATA if curve.by_strata else COUNTED, shots, tasks)
    return [curve.rates[point.strong_id] for point in targets]
