"""How many shots each stage gets.

A slow decoder has small batches, and gets fewer. A clock would tell better, but results must not
depend on one. The numbers aim at a precision of 20% in a few minutes on two cores.
"""

from dataclasses import dataclass

import numpy as np

from homqec.experiments.plan.jobs import Job
from homqec.experiments.rare.cycles.sampling import thinning_factor

LEAST_BUDGET = 4_000  # Beside the search for malignant faults.
FEWEST_TASKS = 8  # Of a sample from cycles.

_FEWEST_TASK_SHOTS, _TASK_SHOTS, _TASK_SHOTS_IF_MATCHING = 64, 256, 768
# Proposed shots, before thinning: the usual number, and the most.
_PROPOSED, _PROPOSED_IF_MATCHING = (160_000, 780_000), (320_000, 1_800_000)


@dataclass(frozen=True)
class StageBudgets:
    task: int  # Tasks that are pooled must be of one size, since all count alike.
    pilots: int  # At most. Each is the fewest tasks.
    check: int  # Beside the count that decides the check. The others get the fewest tasks.
    usual: int  # For the rate. A smaller sample must be all the more precise to end it.
    most: int

    @staticmethod
    def of(job: Job, shots: int | None) -> "StageBudgets":
        """`shots` is the user's budget, if there is one."""
        proposed = _PROPOSED_IF_MATCHING if job.decompose else _PROPOSED
        usual, most = (number // thinning_factor(job) for number in proposed)
        task = _TASK_SHOTS_IF_MATCHING if job.decompose else _TASK_SHOTS
        if shots is None:
            return StageBudgets(task, 2, usual // 4, usual, most)
        task = int(np.clip(shots // 128, _FEWEST_TASK_SHOTS, task))
        return StageBudgets(task, min(shots // 6_000, 2), min(shots // 8, usual // 4), usual, shots)
