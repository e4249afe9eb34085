"""What to sample next for one code: counts from its pseudo-threshold down, and then cycles.

Strengths lie on a grid of quarter octaves above the p that was asked about, and are named by their
number on it. Most counts are two steps apart.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from time import monotonic

import numpy as np

from homqec.core.errors import InputError
from homqec.experiments.analysis.break_even import bare_qubits
from homqec.experiments.analysis.crossings import EVIDENCE
from homqec.experiments.analysis.rates import Counts, z_scores
from homqec.experiments.diagnosis import blamed_failures
from homqec.experiments.plan.from_codes import Curve
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.cycles.budget import FEWEST_TASKS, StageBudgets
from homqec.experiments.rare.cycles.estimate import Cycles, size_of
from homqec.experiments.rare.of_sweeps import noting_the_model
from homqec.experiments.rare.shared.counts import Count
from homqec.experiments.rare.shared.limits import if_modelled, within_range
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.sampling.collector import Request, collect
from homqec.experiments.steering import FIRST_GUESS
from homqec.experiments.store.rare_curves import FEWEST_COUNTED, RareRate

MOST_FAILURES = 400  # Their interval is within 10%.
_SOME, _FAIR, _GOOD = 10, 30, 60  # Failures: for a slope, for a point, and for a narrow one.
_RARE = 0.05  # Of shots. Above it a count says little about weak noise.
_FIRST_SHOTS, _MOST_GROWTH, _LOWEST_STEP = 64, 8, -40
_SHORTEST_TURN, _LONGEST_TURN = 0.5, 10.0  # Seconds of one worker, for one point.
# Shares of a code's time: for its first curve, for each of its upper points, for its diagnosis.
_SKETCH, _UPPER_POINT, _DIAGNOSIS = 0.08, 0.015, 0.06
_SHOTS_TO_JUDGE = 50  # Judging one failure takes about as long as so many of the slowest shots.
_BEFORE_CYCLES = 0.4  # At most, for the counts that they are checked against.
_SHARES = {"counts": 4, "rate": 3, "check": 2}  # Once cycles are needed.


@dataclass(frozen=True)
class DecoderShare:
    p: float
    failures: int
    blamed: int  # Those that are provably the decoder's.


class Evaluation:
    def __init__(self, curve: Curve, p: float, tasks: Tasks, seconds: Callable[[], float]) -> None:
        """`seconds()` is the time that this code has left."""
        self.curve, self.p, self._tasks, self._seconds = curve, p, tasks, seconds
        self._budget, self._began = self._left, monotonic()
        first = min(FIRST_GUESS[curve.noise.extraction] * 0.7, curve.noise.max_p)
        self._steps = {max(2 * math.floor(2 * math.log2(first / p)), 0)}
        self._cycles: Cycles | None = None
        self._estimated: list[int] = []
        self._spent = defaultdict[str, float](float)
        self.decoder_share: DecoderShare | None = None

    @property
    def _left(self) -> float:
        """In seconds of one worker."""
        return self._seconds() * self._tasks.pool.slots()

    def _strength(self, step: int) -> float:
        return float(f"{self.p * 2 ** (step / 4):.3g}") if step else self.p

    def point(self, step: int) -> Point:
        return self.curve.point(self._strength(step))

    def count(self, step: int) -> Count:
        return Count.stored(self.point(step), self._tasks.store, self._tasks.seed)

    @property
    def counts(self) -> list[Count]:
        """From strong noise to weak."""
        every = map(self.count, sorted(self._steps | {0}, reverse=True))
        return [count for count in every if count.shots]

    @property
    def estimates(self) -> list[RareRate]:
        if not (cycles := self._cycles):
            return []
        found = (
            (point, cycles.rate(point, self.counts)) for point in map(self.point, self._estimated)
        )
        return [
            noting_the_model(if_modelled(within_range(rate), point.job.source()), point)
            for point, rate in found
            if rate
        ]

    def _against_bare_qubits(self, count: Count) -> tuple[float, float]:
        """The ratio of its rate to theirs, and by how many standard errors it is higher."""
        p = np.array([count.label.p])
        bare = bare_qubits(count.label, p)
        own = Counts(p, np.array([count.shots]), np.array([count.failures]))
        return count.rate / float(bare.rate[0]), float(z_scores(bare, own)[0])

    def _add_steps(self) -> None:
        """As far as the counts lead, which for stored counts is several steps at once."""
        known = 0
        while known < (known := len(self._steps)):
            self._add_next_steps()

    def _add_next_steps(self) -> None:
        """Upwards until the code clearly loses, and downwards while failures show."""
        top, bottom = max(self._steps), min(self._steps)
        if (count := self.count(top)).shots:
            ratio, z = self._against_bare_qubits(count)
            step = top + (1 if ratio > 1 / 6 else 2)
            is_settled = ratio < 1 / 2 or count.failures >= _FAIR
            if z <= EVIDENCE and is_settled and count.rate < 0.9:
                self._steps |= {step} if self._strength(step) <= self.curve.noise.max_p else set()
        if (count := self.count(bottom)).failures >= _SOME and bottom > _LOWEST_STEP:
            is_wanted = bottom > 0 or self._against_bare_qubits(count)[0] > 1 / 2
            self._steps |= {bottom - 2} if is_wanted else set()
        ratios = {
            s: self._against_bare_qubits(c)[0] for s in self._steps if (c := self.count(s)).shots
        }
        self._steps |= {s + 1 for s in ratios if ratios[s] < 1 < ratios.get(s + 2, 0)}

    def _sample(self, seconds: dict[int, float]) -> None:
        """About so much longer at each step."""
        requests = []
        for step, more in sorted(seconds.items(), reverse=True):
            count = self.count(step)
            shots = count.shots * min(1 + more / max(count.seconds, 1e-6), _MOST_GROWTH)
            requests.append(
                Request(count.point, max(math.ceil(shots), _FIRST_SHOTS), MOST_FAILURES)
            )
        tasks = self._tasks
        collect(requests, tasks.seed, tasks.store, tasks.pool, lambda _: None)

    def _unfinished(self) -> list[int]:
        """The steps that have neither all their failures, nor a fair number and their time."""
        return [
            step
            for step, count in ((step, self.count(step)) for step in self._steps | {0})
            if count.failures < MOST_FAILURES
            and (count.failures < _FAIR or count.seconds < _UPPER_POINT * self._budget or not step)
        ]

    def _failures_in(self, step: int, seconds: float) -> float:
        """Those to expect after so much more counting, by the slope of the counts above it."""
        count, seen = self.count(step), [c for c in self.counts if c.failures >= _SOME]
        rate = count.rate
        if count.failures < _SOME / 2 and len(seen) >= 2:
            (p, lowest), (other_p, other) = ((c.label.p or 0, c.rate) for c in seen[:-3:-1])
            slope = max(math.log(other / lowest) / math.log(other_p / p), 1)
            rate = min(
                lowest * (self._strength(step) / p) ** slope, 3 / max(count.shots, 1) + 2 * rate
            )
        timed = count if count.shots else self.counts[-1]
        return count.failures + rate * seconds * timed.shots / max(timed.seconds, 1e-6)

    def _diagnose(self) -> None:
        """At the weakest noise whose failures come quickly enough."""
        seconds = _DIAGNOSIS * self._budget
        seen = [count for count in self.counts if count.failures >= _SOME and count.rate < 0.5]
        if not seen:
            return
        quick = [count for count in seen if count.seconds / count.failures * 2 * _GOOD < seconds]
        count = quick[-1] if quick else min(seen, key=lambda count: count.seconds / count.failures)
        if _SHOTS_TO_JUDGE * max(count.seconds / count.shots for count in self.counts) > seconds:
            return
        # Powers of two, from about one failure, so that a later run finds them stored.
        shots, failures, blamed = 1 << math.ceil(-math.log2(count.rate)), 0, 0
        # Each step takes as long as all before it.
        last_start = monotonic() + seconds / 2 / self._tasks.pool.slots()
        with suppress(InputError):  # A decoder that only predicts cannot be diagnosed.
            while failures < _GOOD and monotonic() < last_start:
                work = partial(blamed_failures, count.point.job, shots)
                step = f"diagnosing {shots} shots"
                for more in self._tasks.seeded(step, count.point, tuple[int, int], work, range(2)):
                    failures, blamed = failures + more[0], blamed + more[1]
                self.decoder_share = DecoderShare(count.label.p or 0, failures, blamed)
                shots *= 2

    def _count_for_the_check(self) -> Iterator[None]:
        """Cycles take a minute to set up, and without two counts they give only a bound."""
        while self._left > (1 - _BEFORE_CYCLES) * self._budget:
            usable = (c for c in self.counts if c.failures >= FEWEST_COUNTED and c.rate < _RARE)
            if len(list(usable)) >= 2:
                return
            self._count_deeper(_SKETCH * self._budget / 4)
            yield

    def _start_cycles(self) -> Iterator[None]:
        yield from self._count_for_the_check()
        point, began = self.point(0), monotonic()
        cycles = Cycles(point, StageBudgets.of(point.job, None), self._tasks)
        if not cycles.prepare():
            return
        cycles.extend(point, 0)
        cycles.look_for_seldom_drawn(point)
        self._cycles, self._estimated = cycles, [0]
        self._spent["rate"] += monotonic() - began
        yield

    def _deepest_count(self) -> int:
        """The strongest noise that lacks failures and can still get a fair number."""
        seconds = self._left * _SHARES["counts"] / sum(_SHARES.values())
        steps = sorted(self._steps | {0}, reverse=True)
        lacking = (
            s for s in steps if self.count(s).failures < _GOOD and self.count(s).rate < _RARE
        )
        usable = [step for step in steps if self.count(step).failures >= FEWEST_COUNTED]
        reachable = (step for step in lacking if self._failures_in(step, seconds) >= _FAIR)
        # A large code's rate falls a hundredfold in two steps, so try the one between them.
        seen = [step for step in steps if step and self.count(step).failures >= _SOME]
        nearer = (
            step
            for step in ((seen[-1], seen[-1] - 1) if seen else ())
            if self.count(step).failures < _FAIR <= self._failures_in(step, seconds)
        )
        return next(chain(reachable, nearer), usable[-1] if usable else steps[0])

    def _count_deeper(self, most_seconds: float) -> None:
        self._add_steps()
        step = self._deepest_count()
        if self.count(step).failures >= MOST_FAILURES:  # So the next is worth a try after all.
            step = max((s for s in self._unfinished() if s < step), default=0)
        self._steps.add(step)
        self._sample({step: min(most_seconds, _LONGEST_TURN * self._tasks.pool.slots())})

    def _more_cycles(self, cycles: Cycles, point: Point) -> None:
        tasks = max(FEWEST_TASKS // 2, 2 * self._tasks.pool.slots())
        cycles.extend(
            point, cycles.shots_at(point) and cycles.shots_at(point) + tasks * cycles.budgets.task
        )

    def _check(self, cycles: Cycles) -> None:
        """Cycles beside the two lowest counts, then between those and p, then beside a third."""
        steps = sorted(self._steps | {0})
        usable = [step for step in steps if self.count(step).failures >= FEWEST_COUNTED]
        lowest = usable[0] if usable else 0
        between = {2 * round(lowest * share / 2) for share in (1 / 3, 2 / 3)} - {0, lowest}
        between = set() if len(self._estimated) > 2 else between
        third = [step for step in usable[2:3] if self.count(step).rate < 0.01]
        for step in (*usable[:2], *sorted(between), *third):
            point = self.point(step)
            if not cycles.shots_at(point) and size_of(point, self._tasks) == cycles.size:
                cycles.extend(point, 0)
                if step in between:
                    cycles.look_for_seldom_drawn(point)
                    self._estimated.append(step)
                return
        self._more_cycles(cycles, self.point(lowest if cycles.shots_at(self.point(lowest)) else 0))

    def _estimate(self, cycles: Cycles) -> None:
        """One turn, of the kind of work that is furthest behind its share."""
        kind, began = min(_SHARES, key=lambda kind: self._spent[kind] / _SHARES[kind]), monotonic()
        if kind == "counts":
            self._count_deeper(math.inf)
        elif kind == "rate":
            self._more_cycles(cycles, self.point(0))
        else:
            self._check(cycles)
        self._spent[kind] += max(monotonic() - began, 0.01)

    def _count_everywhere(self, at_p: float) -> bool:
        """A turn for each unfinished step, `at_p` times as long at p. False if there is none."""
        self._add_steps()
        steps, spent = self._unfinished(), sum(count.seconds for count in self.counts)
        turn = float(np.clip(spent / 4 / max(len(steps), 1), _SHORTEST_TURN, _LONGEST_TURN))
        self._sample({step: turn * (1 if step else at_p) for step in steps})
        return bool(steps)

    def turns(self) -> Iterator[None]:
        """Yields whenever more is known. It ends only once p has all its failures."""
        if self.counts:  # From an earlier run, whose first counts may have led to further steps.
            self._add_steps()
            near = range(min(self._steps) - 2, max(self._steps) + 3)
            allowed = (step for step in near if self._strength(step) <= self.curve.noise.max_p)
            self._steps |= {step for step in allowed if self.count(step).shots}
        while self._count_everywhere(at_p=0.3):
            yield
            # Long counts at p, from an earlier run, must not cut short the curve above it.
            if sum(c.seconds for c in self.counts if c.label.p != self.p) > _SKETCH * self._budget:
                break
        self._diagnose()
        may_estimate = not self.curve.noise.erases
        while not self._cycles:
            yield
            if may_estimate and self._failures_in(0, 0.8 * self._left) < _GOOD:
                may_estimate = False
                yield from self._start_cycles()
            elif not self._count_everywhere(at_p=4):
                return
        while self.count(0).failures < MOST_FAILURES:
            self._estimate(self._cycles)
            yield
