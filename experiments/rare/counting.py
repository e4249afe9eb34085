"""Counting at the noise that was asked about, and under stronger noise as far down as it goes."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from homqec.algebra.binomial import interval
from homqec.experiments.plan.jobs import Job
from homqec.experiments.plan.points import Point
from homqec.experiments.rare.shared.amplification import (
    NoiseProbe,
    amplified,
    amplify_until_failures,
)
from homqec.experiments.rare.shared.counts import ENOUGH_FAILURES, Count, amplified_point
from homqec.experiments.rare.shared.model import decoded_model
from homqec.experiments.rare.shared.tasks import Tasks
from homqec.experiments.store.rare_curves import FEWEST_COUNTED

_FIRST_SHARE = 64  # One part in so many of an allowance is counted before anything is decided.
_FIRST_SLOPE = 7  # Of the rate against the noise, on logarithmic axes, until two counts give it.
_PROBE_FAILURES = 2  # They end the amplification.
_FAILURES_ON_THE_WAY, _FAILURES_AT_THE_LOWEST = 25, 60
_DROP, _MOST_COUNTS = 8, 8  # The rate falls by about that factor from one count to the next.


def count_while_it_pays(point: Point, allowance: int, most: float, tasks: Tasks) -> Count:
    """To `ENOUGH_FAILURES`, unless even a hopeful rate needs `allowance` more shots, or `most`."""
    shots = max(allowance // _FIRST_SHARE, 1)
    while True:
        count = tasks.count(point, int(min(shots, most)), ENOUGH_FAILURES)
        hopeful = float(interval(count.failures, count.shots, risk=0.2)[1])
        needed = (ENOUGH_FAILURES - count.failures) / hopeful
        if needed <= 0 or needed > min(allowance, most - count.shots):
            return count
        shots *= 2


def _probe(job: Job, factor: float, shots: int, seed: tuple[int, ...]) -> NoiseProbe:
    with decoded_model(job) as model:
        random = np.random.default_rng(seed)
        return NoiseProbe.of(model, amplified(model.rates, factor), shots, random)


def stronger_counts(point: Point, allowance: int, tasks: Tasks) -> tuple[list[Count], int]:
    """Counts under amplified noise, from strong to weak, and the shots that finding them took."""
    spent = 0

    def probe(factor: float, shots: int) -> NoiseProbe:
        nonlocal spent
        step = f"{shots:,} shots of noise {factor:g} times as strong"
        work = partial(_probe, point.job, factor, shots // 2)
        first, second = tasks.seeded(step, point, NoiseProbe, work, range(2))
        spent += shots
        return replace(first, failures=first.failures + second.failures)

    def count(factor: float, shots: int, failures: int) -> Count:
        nonlocal spent
        found = tasks.count(amplified_point(point, float(f"{factor:.3g}")), shots, failures)
        spent += found.shots
        return found

    top = amplify_until_failures(probe, int(np.clip(allowance // 512, 256, 4_096)), _PROBE_FAILURES)
    step, counts = top.next_factor / top.factor, list[Count]()
    # The amplification may have stopped early by luck.
    for power in (0, 1, 3, 7) if top.failure_rate else ():
        counts = [count(top.factor * step**power, allowance // 4, _FAILURES_ON_THE_WAY)]
        if counts[0].failures >= FEWEST_COUNTED:
            break
    else:
        return counts, spent
    slope = min(math.log(_DROP) / math.log(step), _FIRST_SLOPE)
    while (last := counts[-1]).point.job.noise_factor > 1 and last.failures >= FEWEST_COUNTED:
        left = allowance - sum(each.shots for each in counts)
        lowest = 1.1 * _FAILURES_AT_THE_LOWEST / max(left, 1)
        if lowest > last.rate / 2 or len(counts) == _MOST_COUNTS:
            break
        is_last = lowest > last.rate / _DROP**1.5
        drop = last.rate / lowest if is_last else _DROP
        factor = max(last.point.job.noise_factor * min(drop ** (-1 / slope), 0.95), 1)
        counts.append(
            count(factor, left, _FAILURES_AT_THE_LOWEST if is_last else _FAILURES_ON_THE_WAY)
        )
        fall = last.rate * counts[-1].shots / (counts[-1].failures + 0.5)
        slope = max(math.log(fall) / math.log(last.point.job.noise_factor / factor), slope / 2, 1)
    usable = [each for each in counts if each.failures >= FEWEST_COUNTED]
    if len(usable) == 1 and counts[0].point.job.noise_factor > 1:
        factor = counts[0].point.job.noise_factor * step
        counts.insert(0, count(factor, allowance // 4, _FAILURES_ON_THE_WAY))
    # The count that decides the check gets all its failures, if the allowance has room.
    lowest_usable = max(at for at, each in enumerate(counts) if each.failures >= FEWEST_COUNTED)
    deciding, left = counts[lowest_usable], allowance - sum(each.shots for each in counts)
    counts[lowest_usable] = tasks.count(
        deciding.point, deciding.shots + max(left, 0), _FAILURES_AT_THE_LOWEST
    )
    return counts, spent + counts[lowest_usable].shots - deciding.shots
