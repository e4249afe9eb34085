"""Closing in on a distance from both sides, within a limit on time or on work."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeVar

import numpy as np

from homqec.algebra import gf2
from homqec.codes.distance import backtracking, enumeration
from homqec.codes.distance.cycles import shortest_cycle
from homqec.codes.distance.information_sets import Sampler
from homqec.codes.distance.problem import Problem
from homqec.core.jit import Array
from homqec.core.workers import available_cores

T = TypeVar("T")

_NODES_PER_SECOND = 5e7  # Only apportions effort between the two bounds.
_WORTH_PREPARING = 3e6  # Nodes from which threads, symmetries and other methods pay.


@dataclass(frozen=True)
class Distance:
    """Bounds on a distance; they are equal where it is known exactly.

    `method` says where `lower` comes from, and starts with "bounds" where the two do not meet.
    `witness` lists the qubits (or faults) of a logical operator of weight `upper`.
    """

    lower: int
    upper: int
    method: str
    witness: tuple[int, ...]

    @property
    def exact(self) -> bool:
        return self.lower == self.upper

    def __str__(self) -> str:
        return str(self.upper) if self.exact else f"{self.lower}..{self.upper}"


class Budget:
    """A limit on seconds, spent on all cores, or on work, which gives the same answer anywhere."""

    def __init__(self, *, seconds: float = math.inf, work: float = math.inf) -> None:
        self.threads = available_cores() if work == math.inf else 1
        self.work = work
        self.deadline = time.monotonic() + seconds

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def remaining(self) -> float:
        """An estimate in nodes of the backtracking search."""
        return min(self.work, self.seconds * _NODES_PER_SECOND * self.threads)

    def run(self, jobs: Sequence[Callable[[Array], T]]) -> tuple[list[T], bool]:
        """Run jobs that watch a shared stop flag. Also says whether the flag stayed clear."""
        stop = np.zeros(1, dtype=np.bool_)
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                futures = [pool.submit(job, stop) for job in jobs]
                wait(futures, timeout=max(self.seconds, 0.0) if self.seconds < 1e6 else None)
                undisturbed = all(future.done() for future in futures)
            finally:
                stop[0] = True
        return [future.result() for future in futures], undisturbed


class Search:
    """The two bounds for one problem. `find_orbits` is called only if the search gets long."""

    def __init__(self, problem: Problem, find_orbits: Callable[[], Array] | None = None) -> None:
        self.problem = problem
        self.lower, self.method = 1, "cluster search"
        self.witness: Array | None = None
        self._find_orbits = find_orbits
        self._orbit = np.arange(problem.width)
        self._samplers: list[Sampler] = []
        self._enumeration: enumeration.Enumeration | None = None
        self._graph: backtracking.Graph | None = None
        self._nodes, self._growth, self._searched = 1.0, 1.0, 0  # Of the last backtracking.
        self._prepared = False
        self.spent = 0.0

    def offer(self, support: Array | None) -> None:
        """Keep `support` if it is the lightest solution so far."""
        if support is not None and 0 < len(support) < self.upper:
            if not self.problem.is_solution(support):
                raise AssertionError("A distance method returned a false witness.")
            self.witness = np.sort(support)

    @property
    def upper(self) -> int:
        return self.problem.width + 1 if self.witness is None else len(self.witness)

    @property
    def is_open(self) -> bool:
        return self.lower < self.upper

    def result(self) -> Distance | None:
        """The bounds so far, or None where no solution exists."""
        if self.witness is None:
            return None
        if self.lower > self.upper:
            raise AssertionError(f"A witness is lighter than the bound from {self.method}.")
        method = f"bounds: {self.method}" if self.is_open else self.method
        return Distance(self.lower, self.upper, method, tuple(self.witness.tolist()))

    def start(self) -> None:
        """Get a first witness, whatever the budget. On a graph that settles the matter."""
        if self.problem.is_graph:
            self.offer(shortest_cycle(self.problem))
            self.lower, self.method = self.upper, "shortest cycle"
        elif self.witness is None:
            sampler = Sampler(self.problem, seed=0)
            sampler.trial()
            self.offer(sampler.best)
            if self.witness is None:  # One information set spans the kernel.
                self.lower = self.upper

    def step(self, budget: Budget) -> None:
        """Spend some effort on the upper bound, then more on the lower if it is within reach."""
        if not self._prepared and self._backtracking_work() > _WORTH_PREPARING:
            self._prepare()
        if self._prepared and self.lower % 2 and self.problem.only_even_weights:
            self.lower += 1
            return
        by_listing = self._enumeration.work(self.lower + 1) if self._enumeration else math.inf
        cost = min(self._backtracking_work(), by_listing)
        hopeless = cost > 10 * budget.remaining
        self._sample(budget, min(cost, budget.remaining, self.spent + 1e6) / (1 if hopeless else 4))
        if self.is_open and not hopeless and budget.remaining > 0:
            if by_listing == cost:
                self._enumerate(budget)
            else:
                self._backtrack(budget)

    def _charge(self, budget: Budget, work: float) -> None:
        self.spent += work
        budget.work -= work

    def _backtracking_work(self) -> float:
        if not self._searched and self.lower > 3:  # A theorem gave the bound: assume the worst.
            return math.inf
        return self._nodes * self._growth ** min(self.lower - self._searched, 64)

    def _prepare(self) -> None:
        self._prepared = True
        if self._backtracking_work() == math.inf:
            return
        if self._find_orbits:
            before = len(self._roots()[1])
            self._orbit = self._find_orbits()
            self._nodes *= min(1.0, 2 * len(self._roots()[1]) / before)
        if self.problem.width <= enumeration.MAX_WIDTH:
            self._enumeration = enumeration.Enumeration(self.problem)

    def _sample(self, budget: Budget, work: float) -> None:
        if not self._samplers:
            self._samplers = [Sampler(self.problem, seed + 1) for seed in range(budget.threads)]
        trial_work = self._samplers[0].trial_work
        trials = int(work / trial_work / budget.threads)
        if work >= budget.remaining:
            trials += 1

        def run(sampler: Sampler, stop: Array) -> Array | None:
            if sampler.best is None or len(sampler.best) > self.upper:
                sampler.best = self.witness
            for _ in range(trials):
                if stop[0] or (sampler.best is not None and len(sampler.best) <= self.lower):
                    stop[0] = True
                    break
                sampler.trial()
            return sampler.best

        if trials:
            for support in budget.run([partial(run, sampler) for sampler in self._samplers])[0]:
                self.offer(support)
        self._charge(budget, max(work, trials * trial_work))

    def _roots(self) -> tuple[Array, Array]:
        """The columns of the orbits that carry a label, largest orbit first, and their bounds."""
        labelled = self._orbit[gf2.column_weights(self.problem.logicals) > 0]
        members = np.flatnonzero(np.isin(self._orbit, labelled))
        orbit = self._orbit[members]
        members = members[np.lexsort((orbit, -np.bincount(orbit)[orbit]))]
        return members, np.flatnonzero(np.diff(self._orbit[members], prepend=-1, append=-1))

    def _backtrack(self, budget: Budget) -> None:
        weight, expected = self.lower, self._backtracking_work()
        depth = backtracking.table_depth(self.problem, expected / 8)
        if self._graph is None or len(self._graph.reachable) < depth:
            self._graph = backtracking.build_graph(self.problem, depth)
        graph, (members, bounds) = self._graph, self._roots()
        job_count = 4 * budget.threads if budget.threads > 1 and expected > _WORTH_PREPARING else 1
        split_level = min(3, max(0, weight - 8))

        def run(job: int, stop: Array) -> tuple[int, backtracking.Scratch]:
            scratch = backtracking.new_scratch(graph, weight, int(min(budget.work, 2**62)))
            share = (split_level, job, job_count)
            root = backtracking.search_orbits(graph, scratch, members, bounds, weight, share, stop)
            stop[0] |= root >= 0
            return root, scratch

        outcomes, _ = budget.run([partial(run, job) for job in range(job_count)])
        nodes = max(1, sum(int(scratch.counters[backtracking.NODES]) for _, scratch in outcomes))
        self._charge(budget, nodes)
        for root, scratch in outcomes:
            if root >= 0:
                self.offer(np.append(scratch.picked[: scratch.solutions.argmax()], root))
        if all(root == -1 for root, _ in outcomes):
            rise = (nodes / self._nodes) ** (1 / (weight - self._searched))
            branching = gf2.row_weights(self.problem.checks).max()
            self._growth = float(min(max(rise, 2.0, self._growth / 2), branching))
            self._nodes, self._searched = nodes, weight
            self.lower, self.method = weight + 1, "cluster search"

    def _enumerate(self, budget: Budget) -> None:
        listing = self._enumeration
        assert listing is not None
        cost = listing.work(self.lower + 1)
        if cost > budget.work:
            self._sample(budget, budget.work)
            return
        self._charge(budget, cost)
        job_count = 4 * budget.threads
        for matrix, rows in listing.plan(self.lower + 1):
            jobs = [
                partial(listing.lightest, matrix, rows, job, job_count) for job in range(job_count)
            ]
            found, finished = budget.run(jobs)
            for support in found:
                self.offer(support)
            if not finished:
                return
            listing.listed[matrix] = rows
        self.lower = min(self.upper, listing.bound(listing.listed))
        self.method = "Brouwer-Zimmermann enumeration"


@cache
def _compile_kernels() -> None:
    problem = Problem(gf2.mod2([[1, 1]] * 3), gf2.mod2([[1, 0]]))
    search = Search(problem)
    search.start()
    search.step(Budget(work=1e6))


def close_in(searches: Sequence[Search], budget: Budget) -> None:
    """Advance the searches in turns until each is exact or the budget is spent."""
    if not all(search.problem.is_graph for search in searches):
        before = time.monotonic()
        _compile_kernels()  # On first use this takes seconds, which are not the search's.
        budget.deadline += time.monotonic() - before
    for search in searches:
        search.start()
    while budget.remaining > 0 and (open_searches := [s for s in searches if s.is_open]):
        min(open_searches, key=lambda search: search.spent).step(budget)
