"""Gate orders with few logical errors through their hook errors: step 2 of the package's page."""

import itertools
import random
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.distance import backtracking
from homqec.codes.distance.problem import Problem
from homqec.core.jit import Array
from homqec.design.lockstep.orbits import Action

MAX_SEARCHED_WEIGHT = 48  # Heavier checks have too many hook errors for a bounded search.
_WORK = 6e8  # In nodes of the backtracking search, for each of X and Z: about ten seconds at most.
_WORK_OF_A_COUNT, _WORK_OF_A_COST = 2_000, 500  # Python's overhead for one call, in those nodes.
_PATIENCE = 12  # Passes over the checks without progress.
_COST_RATIO = 1e4  # Of a logical error to one that takes one fault more.


class OutOfWork(Exception):
    pass


def _hooks(order: list[int]) -> list[list[int]]:
    return [order[start:] for start in range(2, len(order) - 1)]


def _hook_qubits(order: list[int]) -> Array:
    return np.array([qubit for hook in _hooks(order) for qubit in hook], dtype=np.int64)


class HookSearch:
    """The orders of checks whose hook errors fire the rows of `detecting` and flip `logicals`.

    Both matrices have a column for each qubit. The *faults* are those columns, and then all hook
    errors. With an `action`, each representative is searched and its orbit copies its order.
    """

    def __init__(
        self,
        orders: list[list[int]],
        detecting: gf2.Matrix,
        logicals: gf2.Matrix,
        action: Action | None = None,
    ) -> None:
        n, hooks = detecting.shape[1], list(map(_hooks, orders))
        self.orders, self.work = [list(order) for order in orders], _WORK
        self.action = action or Action.trivial(n, len(orders))
        self.cleared = 0  # No logical error of so many faults, or fewer, has a hook error.
        self._detecting, self._logicals, self._random = detecting, logicals, random.Random(0)
        self._syndrome_of_qubit = [frozenset(checks) for checks in gf2.supports(detecting.T)]
        self._flips_of_qubit = gf2.pack(logicals.T)
        self._first_hook = np.cumsum([n, *map(len, hooks)])  # Each check's, among the faults.
        self._fault_starts = np.cumsum([0, *[1] * n, *map(len, itertools.chain(*hooks))])
        self._hook_qubits = [_hook_qubits(order) for order in orders]
        self._graph: backtracking.Graph | None = None  # Of the faults, until an order changes.
        self._work_per_check = 0.0  # A moving average, which sizes the graph's look-up table.
        for check in self.action.representatives:
            self._set_orbit(check, self.orders[check])

    def charge(self, work: float) -> None:
        self.work -= work
        if self.work < 0:
            raise OutOfWork

    def graph_without(
        self, check: int, weight: int
    ) -> tuple[backtracking.Graph, backtracking.Scratch]:
        """For backtracking up to `weight` faults, none of which is a hook error of this check."""
        if self._graph is None:
            n, starts = self._detecting.shape[1], self._fault_starts
            qubits = np.concatenate([np.arange(n), *self._hook_qubits])
            entries = (np.ones(len(qubits), dtype=np.uint8), qubits, starts)
            faults = sparse.csc_matrix(entries, shape=(n, len(starts) - 1))
            problem = Problem(*(gf2.multiply(m, faults) for m in (self._detecting, self._logicals)))
            depth = backtracking.table_depth(problem, self._work_per_check)
            self._graph = backtracking.build_graph(problem, depth)
            ones = problem.checks.nnz + problem.logicals.nnz
            self.charge(1e5 + 10 * ones + self._graph.reachable.size)
        scratch = backtracking.new_scratch(self._graph, weight, int(self.work))
        scratch.blocked[self._first_hook[check] : self._first_hook[check + 1]] = True
        return self._graph, scratch

    def set_order(self, check: int, order: list[int]) -> None:
        if order != self.orders[check]:
            self._set_orbit(check, order)

    def _set_orbit(self, check: int, order: list[int]) -> None:
        self._graph = None
        for image, qubits in self.action.images(check, order):
            self.orders[image], self._hook_qubits[image] = qubits, _hook_qubits(qubits)

    def _cost_function(self, check: int, weight: int) -> Callable[[list[int]], float]:
        """The cost of an order of this check, for W = `weight`."""
        graph, scratch = self.graph_without(check, weight)
        qubits = sorted(self.orders[check])
        bits = {qubit: 1 << place for place, qubit in enumerate(qubits)}
        whole, never_stop = (1 << len(qubits)) - 1, np.zeros(1, dtype=np.bool_)

        @cache
        def completions(subset: int, limit: int) -> float:
            """The cost of the ways to make errors on `subset` logical by up to `limit` faults."""
            members = [qubit for qubit in qubits if bits[qubit] & subset]
            fired: frozenset[int] = frozenset()
            for qubit in members:
                fired ^= self._syndrome_of_qubit[qubit]
            syndrome = np.array(sorted(fired), dtype=np.uint32)
            flips = np.bitwise_xor.reduce(self._flips_of_qubit[members])
            scratch.solutions[:] = 0
            scratch.counters[[backtracking.NODES, backtracking.BUDGET]] = 0, self.work
            backtracking.complete(
                graph, scratch, syndrome, flips, limit, (0, 0, 1), True, never_stop
            )
            self.charge(_WORK_OF_A_COUNT + int(scratch.counters[backtracking.NODES]))
            counts = enumerate(scratch.solutions.tolist())
            return float(sum(count * _COST_RATIO ** (limit - faults) for faults, count in counts))

        def cost(order: list[int]) -> float:
            self.charge(_WORK_OF_A_COST + len(order) ** 2 * 5)
            # Up to the check, a hook error is the qubits before its fault.
            prefixes = list(itertools.accumulate(bits[qubit] for qubit in order))[1:-2]
            between = [a ^ b for i, a in enumerate(prefixes) for b in prefixes[i + 3 :]]
            return sum(
                completions(min(subset, whole ^ subset), weight - faults)
                for faults, subsets in ((1, prefixes), (2, between))
                for subset in subsets
            )

        return cost

    def _improve(self, check: int, weight: int) -> float:
        """Reorder one check, and return the cost that is left."""
        order, work_before, draw = self.orders[check], self.work, self._random
        cost = self._cost_function(check, weight)
        best = cost(order)
        for _ in range(min(2 * len(order) ** 2, 300)):
            if best == 0:
                break
            changed, (low, high) = list(order), sorted(draw.sample(range(len(order)), 2))
            if (move := draw.randrange(3)) == 0:
                changed[low], changed[high] = changed[high], changed[low]
            elif move == 1:
                changed[low : high + 1] = reversed(changed[low : high + 1])
            else:
                changed.insert(draw.randrange(len(order)), changed.pop(draw.choice((low, high))))
            if (candidate := cost(changed)) <= best:
                order, best = changed, candidate
        self._work_per_check = 0.8 * self._work_per_check + 0.2 * (work_before - self.work)
        self.set_order(check, order)
        return best

    def clear(self, weight: int, patience: int) -> bool:
        """Try to leave no logical error of `weight` faults or fewer that has a hook error."""
        checks = [check for check in self.action.representatives if _hooks(self.orders[check])]
        least, stalled, self._graph = float("inf"), 0, None
        while stalled < patience:
            self._random.shuffle(checks)
            if not (total := sum(self._improve(check, weight) for check in checks)):
                self.cleared = weight
                return True
            least, stalled = (total, 0) if total < 0.99 * least else (least, stalled + 1)
        return False


def search_orders(
    orders: list[list[int]],
    detecting: gf2.Matrix,
    logicals: gf2.Matrix,
    distance: int,
    action: Action | None = None,
) -> HookSearch:
    """A `HookSearch` that has cleared as many weights below the `distance` as its work allows."""
    search = HookSearch(orders, detecting, logicals, action)
    with suppress(OutOfWork):
        if all(search.clear(weight, _PATIENCE) for weight in range(min(2, distance), distance)):
            search.clear(max(2, distance), patience=1)
    return search
