"""The Brouwer-Zimmermann method, which suits dense checks since it never looks at them.

Take generator matrices of the kernel that are the identity on disjoint sets of columns. Once all
sums of up to w rows of one are listed, any other vector has more than w ones on its set, less
the rank that the set lacks. Those counts add up to a lower bound.
"""

import math

import numpy as np

from homqec.algebra import gf2
from homqec.codes.distance.problem import Problem
from homqec.core.jit import ZERO, Array, kernel, popcount

MAX_WIDTH = 1_024


class Enumeration:
    def __init__(self, problem: Problem) -> None:
        self.width = problem.width
        generators = gf2.null_space(problem.checks)
        self.dimension = generators.shape[0]
        self.matrices: list[Array] = []  # Packed rows: the vector, then its labels.
        self.deficits: list[int] = []
        unused = np.random.default_rng(0).permutation(self.width)
        while len(unused):
            order = np.concatenate([unused, np.setdiff1d(np.arange(self.width), unused)])
            rows, pivots = gf2.echelon(generators[:, order])
            fresh = pivots[pivots < len(unused)]
            if not len(fresh):
                break
            vectors = gf2.unpack(rows, self.width, np.argsort(order))
            labels = gf2.multiply(vectors, problem.logicals.T)
            self.matrices.append(np.hstack([gf2.pack(vectors), gf2.pack(labels)]))
            self.deficits.append(self.dimension - len(fresh))
            unused = np.delete(unused, fresh)
        self.listed = [0] * len(self.matrices)

    def bound(self, listed: list[int]) -> int:
        """The least weight of a vector that has not been listed."""
        if max(listed) >= self.dimension:
            return self.width + 1
        return sum(max(0, w + 1 - lack) for w, lack in zip(listed, self.deficits, strict=True))

    def plan(self, target: int) -> list[tuple[int, int]]:
        """The cheapest (matrix, number of rows) to list, in order, for a bound of `target`."""
        listed, steps = list(self.listed), []
        while self.bound(listed) < target:
            goals = [max(w + 1, lack) for w, lack in zip(listed, self.deficits, strict=True)]
            matrix = goals.index(min(goals))
            steps += [(matrix, rows) for rows in range(listed[matrix] + 1, goals[matrix] + 1)]
            listed[matrix] = goals[matrix]
        return steps

    def work(self, target: int) -> float:
        """The cost of reaching `target`, in nodes of the backtracking search."""
        sums = sum(math.comb(self.dimension, rows) for _, rows in self.plan(target))
        return min(sums, 10**30) * (1 + gf2.word_count(self.width)) / 16

    def lightest(self, matrix: int, rows: int, job: int, jobs: int, stop: Array) -> Array:
        """The lightest solution among one job's share of the sums of `rows` rows; empty if none."""
        words = gf2.word_count(self.width)
        vector = _lightest_sum(self.matrices[matrix], words, rows, job, jobs, stop)
        return np.flatnonzero(np.unpackbits(vector.view(np.uint8), bitorder="little"))


@kernel
def _lightest_sum(rows: Array, words: int, count: int, job: int, jobs: int, stop: Array) -> Array:
    # sums[level] is the XOR of the rows chosen so far; the last row is chosen in the inner loop.
    height, length = rows.shape
    sums = np.zeros((count, length), dtype=np.uint64)
    following = np.zeros(count, dtype=np.int64)
    lightest = np.zeros(words, dtype=np.uint64)
    best, level, branches = 64 * words + 1, 0, 0
    while level >= 0 and not stop[0]:
        if level == count - 1:
            for row in range(following[level], height):
                weight = 0
                for w in range(words):
                    weight += popcount(sums[level, w] ^ rows[row, w])
                if weight < best:
                    label = ZERO
                    for w in range(words, length):
                        label |= sums[level, w] ^ rows[row, w]
                    if label:
                        best = weight
                        for w in range(words):
                            lightest[w] = sums[level, w] ^ rows[row, w]
            level -= 1
        elif following[level] > height - count + level:
            level -= 1
        else:
            row = following[level]
            following[level] += 1
            if level == 1:
                branches += 1
            if level != 1 or branches % jobs == job:
                for w in range(length):
                    sums[level + 1, w] = sums[level, w] ^ rows[row, w]
                following[level + 1] = row + 1
                level += 1
    return lightest
