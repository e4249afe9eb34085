"""Rates from cycles: one library, and samples from it at any strength of the noise."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from homqec.algebra.binomial import rate_text
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles.budget import FEWEST_TASKS, StageBudgets
from homqec.experiments.rare.cycles.checks import Evidence, checked
from homqec.experiments.rare.cycles.coverage import seldom_drawn
from homqec.experiments.rare.cycles.library import FoundCycles
from homqec.experiments.rare.cycles.pooling import pooled
from homqec.experiments.rare.cycles.sampling import GroupEstimates, sample
from homqec.experiments.rare.cycles.space import CycleList, find_cycles
from homqec.experiments.rare.cycles.tuning import Tuning, TuningTarget, second_search_share, tune
from homqec.experiments.rare.shared.counts import Count
from homqec.experiments.rare.shared.intervals import PRECISION, relative_error
from homqec.experiments.rare.shared.limits import SMALLEST_RATE, TOO_SMALL
from homqec.experiments.rare.shared.model import ModelSize, malignant_faults, model_size
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.store.rare_curves import (
    CYCLES,
    FEWEST_COUNTED,
    NOT_REACHED,
    Comparison,
    RareRate,
)

# Searches that each half of the library gets, in turn, until the halves agree. A family of cycles
# that walks find only by luck gives outliers, so a large model starts with more.
_SEARCHES, _SEARCHES_IF_LARGE, _LARGE_MODEL_FAULTS = (16, 48, 192), (64, 192), 10_000
_AGREEING_SHARE = 0.05  # Of Z, what the second half may add.
_MALIGNANT_TASKS = 4
_MOST_COMPARED = 3  # Of the counts with enough failures, from the lowest up.
_SHORT, _MORE_IF_SHORT = 1.25, 3  # A count so far above cycles gets so many times their sample.
_DEEP_RATE, _MORE_IF_DEEP = 1e-8, 1.4  # Counting is no choice there, so more time is worth it.


def size_of(point: Point, tasks: Tasks) -> ModelSize:
    work = [partial(model_size, point.job)]
    return tasks.run("reading the model", ModelSize, work, name=f"size {point.strong_id}")[0]


class Cycles:
    """The library of `reference`, which serves every point with the same faults at other chances.

    A point's tasks are numbered and seeded, so so many of them always give the same result.
    """

    def __init__(self, reference: Point, budgets: StageBudgets, tasks: Tasks) -> None:
        self._reference, self.budgets, self._tasks = reference, budgets, tasks
        self.size = size_of(reference, tasks)
        self._found, self._target = FoundCycles(reference.job, [], []), TuningTarget()
        self._second_search_share = 0.0
        self._tunings: dict[str, Tuning] = {}
        self._malignant: dict[str, tuple[int, ...]] = {}
        self._samples = defaultdict[str, list[GroupEstimates]](list)
        self._seldom: dict[str, float] = {}
        self.shots_decoded = 0

    def _tune(self, step: str, point: Point) -> Tuning:
        work = partial(tune, point.job, self._found, self._target)
        return self._tasks.seeded(step, point, Tuning, work, range(1))[0]

    def _build_library(self) -> Tuning | None:
        """Returns a first tuning; None if there is no logical cycle."""
        point, seeded, found = self._reference, self._tasks.seeded, self._found
        for searches in _SEARCHES_IF_LARGE if self.size.faults > _LARGE_MODEL_FAULTS else _SEARCHES:
            work, step = partial(find_cycles, point.job, searches), f"cycles of {searches} searches"
            first, second = seeded(f"finding the {step}", point, CycleList, work, range(2))
            found = self._found = FoundCycles(point.job, found.first + first, found.second + second)
            if not found.first + found.second:
                return None
            tuning = self._tune(f"weighing the {step}", point)
            comparing = partial(second_search_share, found, tuning)
            shares = seeded(f"comparing the {step}", point, float, comparing, range(2))
            self._second_search_share = sum(shares) / len(shares)
            if self._second_search_share <= _AGREEING_SHARE:
                break
        return tuning

    def find_malignant(self, point: Point) -> tuple[int, ...]:
        """For this point's own priors. Points that are not searched take the reference's."""
        if point.strong_id not in self._malignant:
            shares = (slice(first, None, _MALIGNANT_TASKS) for first in range(_MALIGNANT_TASKS))
            work = [partial(malignant_faults, point.job, s, self.size.group_size) for s in shares]
            name = f"malignant {point.strong_id}"
            by_share = self._tasks.run("trying each fault alone", tuple[int, ...], work, name=name)
            self._malignant[point.strong_id] = tuple(sorted(sum(by_share, ())))
            self.shots_decoded += self.size.malignant_search_shots
        return self._malignant[point.strong_id]

    def _sample(
        self, step: str, point: Point, tuning: Tuning, numbers: range, shown: str = ""
    ) -> list[GroupEstimates]:
        malignant = self._malignant.get(point.strong_id, self._malignant[self._reference.strong_id])
        work = partial(sample, point.job, self._found, tuning, malignant, self.budgets.task)
        results = self._tasks.seeded(step, point, GroupEstimates, work, numbers, shown)
        self.shots_decoded += sum(task.shots_decoded for task in results)
        return results

    def prepare(self) -> bool:
        """Find the cycles, and fit the proposal to the failures of pilots. False without cycles."""
        point, tuning = self._reference, self._build_library() if self.size.faults else None
        self.find_malignant(point)
        if tuning is None:
            return False
        for pilot in range(1, 1 + self.budgets.pilots):
            results = self._sample(f"pilot {pilot}", point, tuning, range(FEWEST_TASKS))
            failed = [(sum(t.rates), t.features) for t in results if t.features.on_cycle]
            previous, self._target = self._target, self._target.updated(failed)
            tuning = self._tune(f"fitting the cycles to pilot {pilot}", point)
            if self._target.is_near(previous):
                break
        self._tunings[point.strong_id] = tuning
        return True

    def shots_at(self, point: Point) -> int:
        return len(self._samples[point.strong_id]) * self.budgets.task

    def extend(self, point: Point, shots: int, shown: str = "") -> None:
        """To about so many shots at this point, and to the fewest tasks at least."""
        name, samples = point.strong_id, self._samples[point.strong_id]
        if name not in self._tunings:
            self._tunings[name] = self._tune("weighing the cycles", point)
        tuning = self._tunings[name]
        if numbers := range(len(samples), max(shots // self.budgets.task, FEWEST_TASKS)):
            samples += self._sample("cycles", point, tuning, numbers, shown)

    def look_for_seldom_drawn(self, point: Point) -> None:
        """In the sample so far. A larger one draws them no less often."""
        shots = self.shots_at(point)
        work = partial(seldom_drawn, point.job, self._found, self._tunings[point.strong_id], shots)
        step = f"looking for cycles that {shots:,} shots seldom draw"
        self._seldom[point.strong_id] = self._tasks.seeded(step, point, float, work, range(1))[0]

    def unchecked(self, point: Point) -> RareRate:
        samples, p = self._samples[point.strong_id], point.label.p
        sizes = [task.fewest_faults for task in samples if task.fewest_faults is not None]
        found = RareRate(p, *pooled(samples), decoder_p=p, method=CYCLES, shots=self.shots_decoded)
        found = replace(found, fewest_faults=min(sizes, default=None))
        return found.per_observable(*pooled(samples, self.size.observables))

    def _comparison(self, point: Point, count: Count) -> Comparison:
        own, other = point.label.p, count.point.label.p
        factor = count.point.job.noise_factor * (other / own if own and other else 1)
        estimate = pooled(self._samples[count.point.strong_id])
        return Comparison(float(f"{factor:.6g}"), count.shots, count.failures, *estimate)

    def rate(self, point: Point, counts: Sequence[Count]) -> RareRate | None:
        """Checked against those of the counts that have cycles beside them. None if too early."""
        if point.strong_id not in self._seldom:
            return None
        found, tuning = self.unchecked(point), self._tunings[point.strong_id]
        if not found.rate and tuning.log_z < math.log(SMALLEST_RATE) / 2:  # Weights underflowed.
            return found.refused(NOT_REACHED, TOO_SMALL)
        if not found.rate:
            return found.refused(
                "no_failures", "No shot with half of a light cycle was seen to fail."
            )
        compared = (
            self._comparison(point, c) for c in counts if c.failures and self.shots_at(c.point)
        )
        comparisons = sorted((c for c in compared if c.factor >= 1), key=lambda c: c.factor)
        samples, seldom = self._samples[point.strong_id], self._seldom[point.strong_id]
        return checked(found, Evidence(samples, comparisons, self._second_search_share, seldom))

    def sample_beside(self, counts: Sequence[Count]) -> bool:
        """At the lowest of these, which go from strong noise to weak. Says if cycles fall short."""
        usable = [count for count in counts if count.failures >= FEWEST_COUNTED][-_MOST_COMPARED:]
        for count in (*usable, *(count for count in counts[-1:] if count.failures)):
            self.extend(count.point, 0)
        if not usable:
            return True
        deciding = usable[-1]
        self.extend(deciding.point, self.budgets.check)
        # So small a sample often falls short by chance. A larger one seldom does without cause.
        if _SHORT < self._comparison(deciding.point, deciding).excess < _SHORT * _MORE_IF_SHORT:
            self.extend(deciding.point, _MORE_IF_SHORT * self.shots_at(deciding.point))
        return self._comparison(deciding.point, deciding).excess > 2

    def sample_until_precise(self, point: Point, most: int | None, is_only_a_bound: bool) -> None:
        """To `most` shots, or by default to a limit of its own."""
        usual, wanted = self.budgets.usual, self.budgets.usual // 4
        self.extend(point, min(wanted, most or wanted))
        if most is None:
            is_deep = (self.unchecked(point).rate or 0) < _DEEP_RATE
            most = int(self.budgets.most * (_MORE_IF_DEEP if is_deep else 1))
        while wanted < most and not is_only_a_bound:
            found = self.unchecked(point)
            # Large weights are rare, so a small sample must be all the more even to be believed.
            if relative_error(found) <= PRECISION * min(wanted / usual, 1) ** 0.5:
                break
            wanted = min(2 * wanted if 2 * wanted <= usual else wanted * 3 // 2, most)
            so_far = rate_text(found.rate, found.low, found.high)
            self.extend(
                point, wanted, f", to {wanted:,} of at most {most:,} shots; so far {so_far}"
            )
