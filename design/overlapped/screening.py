"""Choosing among the many valid timetables of a code with symmetries, by their cycle sums."""

import numpy as np

from homqec.design.overlapped.annealing import Annealer
from homqec.design.overlapped.cycles import CycleCounter
from homqec.design.overlapped.operators import Operators
from homqec.design.overlapped.starting_points import Assignment

# All are tuned.
_P = 3e-3  # Of the likeliest fault. Lower down, the samples vary too much.
_VISITS = 20_000  # Of each walk.
_TIGHTEST, _OTHERS = 400, 50  # How many are screened at most.
_WORK = 3.5e6  # In each stage: samples times the weight of an operator, about a microsecond each.
_MOST_SAMPLES = 30_000
_SURVIVING = 0.2  # The share that goes on to the next stage.


def _pool(
    annealer: Annealer, operators: Operators, start: Assignment, seed: int
) -> list[Assignment]:
    """Mostly from the fewest layers that hold all the gates of a round.

    There X and Z checks interleave, so a qubit's gates of one letter are spread widely. An error in
    between is seen by some checks a round later than by others, and few cycles can match many such
    errors without wrong results.
    """
    period, tightest = start.form.period, list[Assignment]()
    for slack in range(1 if start.form.is_aligned else period // 2):
        if tightest := annealer.valid_within(operators, start, slack, _VISITS, seed):
            break
    others = (
        []
        if start.form.is_aligned
        else annealer.valid_within(operators, start, period, _VISITS // 4, seed)
    )
    return [start, *tightest[:_TIGHTEST], *others[:: 1 + len(others) // _OTHERS]]


def screened(
    annealer: Annealer, operators: Operators, start: Assignment, seed: int
) -> list[Assignment]:
    """The best two of the pool, by successive halving."""
    pool = _pool(annealer, operators, start, seed)
    counter, p = CycleCounter(annealer, operators), _P / annealer.hardware.likeliest
    totals, left = np.zeros(len(pool)), np.arange(len(pool))
    # Each evaluation also sums the risk, which costs as much as a sample for every 30 operators.
    fixed, stage_size = operators.rows.shape[0] // 30, _WORK / operators.min_weight
    left = left[: max(16, int(stage_size / (fixed + 200)))]
    while len(left) > 2:
        samples = int(min(max(stage_size / len(left) - fixed, 200), _MOST_SAMPLES))
        totals[left] += [samples * counter.cycle_sum(pool[at], p, samples).at(p / 2) for at in left]
        left = left[np.argsort(totals[left], kind="stable")][: max(2, int(_SURVIVING * len(left)))]
    return [pool[at] for at in left]
