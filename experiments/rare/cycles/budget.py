"""How many shots each stage gets.

A slow decoder has small batches, and gets fewer. A clock would tell better, but results must not
depend on one. The numbers aim at a precision of 20% in a few minutes on two cores.
"""

from dataclasses import dataclass

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.sampling import thinning_factor

LEAST_BUDGET = 4_000  # Beside the search for malignant faults.
DIRECT_TASKS = 4  # For that search, and for the count.
FEWEST_TASKS, FEWEST_TASK_SHOTS = 8, 64  # Of a sample from cycles.

_MOST_TASK_SHOTS = 768
# Proposed shots, before thinning: the usual number, and the most.
_PROPOSED, _PROPOSED_IF_MATCHING = (160_000, 780_000), (320_000, 1_800_000)
_QUICK_BATCH = 800  # A decoder with batches of so many shots gets a larger count.


@dataclass(frozen=True)
class StageBudgets:
    probe: int  # At each factor on the noise, until failures show.
    count: int
    examined: int  # Failures of the count that are stripped.
    check: int  # From cycles, beside the count.
    pilots: int  # How many at most,
    pilot: int  # and the shots of each.
    usual: int  # For the rate. A smaller sample must be all the more precise to end it.
    most: int

    @staticmethod
    def of(job: Job, shots: int | None) -> "StageBudgets":
        """`shots` is the user's budget, if there is one."""
        batch = job.largest_batch
        proposed = _PROPOSED_IF_MATCHING if job.decompose else _PROPOSED
        usual, most = (number // thinning_factor(job) for number in proposed)
        probe, examined = int(np.clip(batch, 256, 16_384)), int(np.clip(batch // 64, 8, 48))
        count = probe * (10 if batch >= _QUICK_BATCH else 3)
        if shots is None:
            return StageBudgets(probe, count, examined, usual // 20, 2, usual // 10, usual, most)
        return StageBudgets(
            probe=int(np.clip(shots // 64, 64, probe)),
            count=min(shots // 5, count),
            examined=int(np.clip(shots // 1_000, DIRECT_TASKS, examined)),
            check=min(shots // 12, usual // 20),
            pilots=min(shots // 6_000, 2),
            pilot=min(shots // 16, usual // 10),
            usual=usual,
            most=shots,
        )


def task_shots(shots: int) -> int:
    """Of each task in a sample of this size."""
    return int(np.clip(shots // FEWEST_TASKS, FEWEST_TASK_SHOTS, _MOST_TASK_SHOTS))
