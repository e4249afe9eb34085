"""Upper bounds from randomised information sets.

Eliminating the columns in some order writes each dependent one as a sum of earlier ones, and that
sum is a solution if it has a label. Half of the orders are uniform. The others spread outwards
from a column or from the best solution so far, which finds light operators of large sparse codes.
"""

import numpy as np

from homqec.algebra.elimination import (
    Basis,
    Columns,
    add_pivot,
    clear,
    first_open_check,
    reduce_column,
)
from homqec.codes.distance.problem import Problem
from homqec.core.jit import ZERO, Array, bit, kernel, popcount


class Sampler:
    """A seeded stream of information sets that remembers its lightest solution."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.best: Array | None = None
        self._problem = problem
        self._random = np.random.default_rng(seed)
        self._basis = Basis.empty(problem.check_count, problem.columns)

    @property
    def trial_work(self) -> int:
        """The cost of one trial, in nodes of the backtracking search."""
        slots, words = map(int, self._basis.images.shape)
        return 5_000 + slots * slots * (words + 16) // 400 + self._problem.width * (10 + words // 4)

    def trial(self) -> None:
        ceiling = self._problem.width + 1 if self.best is None else len(self.best)
        found = _lightest_sum(self._basis, self._problem.columns, self._order(), ceiling + 1)
        if len(found):  # Equal weights are taken too, so that the search keeps moving.
            self.best = np.sort(found)

    def _order(self) -> Array:
        problem, random = self._problem, self._random
        if self.best is None or random.random() < 0.3:
            return random.permutation(problem.width)
        seeds = self.best
        if random.random() < 0.5:
            seeds = random.integers(problem.width, size=1)
        elif random.random() < 0.7:
            seeds = seeds[random.random(len(seeds)) < random.uniform(0.2, 1.0)]
        # Diffusion ranks columns by how many short paths join them to the seeds.
        heat = np.zeros(problem.width)
        heat[seeds] = 1.0
        steps = np.zeros(problem.width)
        for _ in range(64):
            steps[heat == 0] += 1
            spread = problem.checks.T @ (problem.checks @ heat) > 0
            if (spread <= (heat > 0)).all():
                break
            heat = np.maximum(heat, spread)
        return np.argsort(
            steps + random.gumbel(size=problem.width) * 10 ** random.uniform(-1.5, 0.5)
        )


@kernel
def _lightest_sum(basis: Basis, columns: Columns, order: Array, ceiling: int) -> Array:
    """The lightest solution below `ceiling` among the dependent columns; empty if there is none."""
    check_words = len(basis.open_checks)
    vector = np.zeros(basis.images.shape[1], dtype=np.uint64)
    solution = np.zeros(len(basis.slot_of_check) + 1, dtype=np.int64)
    size, rank = 0, 0
    clear(basis)
    for column in order:
        reduce_column(basis, columns, column, vector)
        check = first_open_check(basis, vector)
        if check >= 0:
            add_pivot(basis, rank, check, column, vector)
            rank += 1
            continue
        weight, label = 1, ZERO
        for w in range(check_words):
            weight += popcount(vector[w])
        for w in range(check_words, len(vector)):
            label |= vector[w]
        if label and weight < ceiling:
            solution[0], size, ceiling = column, 1, weight
            for check in range(len(basis.slot_of_check)):
                if vector[check >> 6] & bit(check):
                    solution[size] = basis.column_of_check[check]
                    size += 1
    return solution[:size]
