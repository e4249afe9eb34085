"""Gate orders searched against hook errors.

A fault on an ancilla spreads to the qubits that its check has yet to meet. So the circuit is at
least as good as the code with one more column for each tail of each check's order. The search
takes one check at a time, counts the lightest logical faults through its tails, and reorders it
to have fewer. When no check has any, it moves on to the next weight.
"""

import itertools
import random
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from homqec.algebra import gf2
from homqec.codes.distance import backtracking
from homqec.codes.distance.problem import Problem
from homqec.core.jit import Array
from homqec.design.lockstep.orbits import Action

_WORK = 6e8  # In nodes of the backtracking search, for each of X and Z: about ten seconds at most.
_CALL_WORK = 2_000
_ORDER_WORK = 500
_PATIENCE = 12  # Passes without progress.
_LIGHTER = 1e4  # How many faults count as much as one that is lighter by one.


class OutOfWork(Exception):
    pass


def _tails(order: list[int]) -> list[list[int]]:
    """Those that are not, up to the check itself, a single qubit or nothing."""
    return [order[start:] for start in range(2, len(order) - 1)]


def _tail_qubits(order: list[int]) -> Array:
    return np.array([qubit for tail in _tails(order) for qubit in tail], dtype=np.int64)


class HookSearch:
    def __init__(
        self,
        orders: list[list[int]],
        detecting: gf2.Matrix,
        logicals: gf2.Matrix,
        action: Action | None = None,
    ) -> None:
        """With an `action`, one check of each orbit is searched, and the others copy its order."""
        self.orders = [list(order) for order in orders]
        self.action = action or Action.trivial(detecting.shape[1], len(orders))
        self.work = _WORK
        self.cleared = 0  # No logical fault of this weight or less uses a tail.
        self._detecting, self._logicals = detecting, logicals
        self._qubit_checks = [frozenset(checks) for checks in gf2.supports(detecting.T)]
        self._qubit_labels = gf2.pack(logicals.T)
        self._random = random.Random(0)
        self._first_column = np.cumsum([detecting.shape[1], *(len(_tails(o)) for o in orders)])
        self._tail_qubits = [_tail_qubits(order) for order in orders]
        sizes = [1] * detecting.shape[1] + [len(tail) for o in orders for tail in _tails(o)]
        self._column_starts = np.cumsum([0, *sizes])
        self._graph: backtracking.Graph | None = None
        self._visit_nodes = 0.0
        for check in self.action.leaders:
            self._copy(check, self.orders[check])

    def charge(self, work: float) -> None:
        self.work -= work
        if self.work < 0:
            raise OutOfWork

    def _current_graph(self) -> backtracking.Graph:
        if self._graph is None:
            width = self._detecting.shape[1]
            qubits = np.concatenate([np.arange(width), *self._tail_qubits])
            entries = (np.ones(len(qubits), dtype=np.uint8), qubits, self._column_starts)
            faults = sparse.csc_matrix(entries, shape=(width, len(self._column_starts) - 1))
            problem = Problem(*(gf2.multiply(m, faults) for m in (self._detecting, self._logicals)))
            self._graph = backtracking.build_graph(
                problem, backtracking.table_depth(problem, self._visit_nodes)
            )
            self.charge(
                1e5 + 10 * (problem.checks.nnz + problem.logicals.nnz) + self._graph.reachable.size
            )
        return self._graph

    def graph_without(
        self, check: int, weight: int
    ) -> tuple[backtracking.Graph, backtracking.Scratch]:
        """For searches up to `weight` among the qubits and the other checks' tails."""
        graph = self._current_graph()
        scratch = backtracking.new_scratch(graph, weight, int(self.work))
        scratch.blocked[self._first_column[check] : self._first_column[check + 1]] = True
        return graph, scratch

    def set_order(self, check: int, order: list[int]) -> None:
        if order != self.orders[check]:
            self._copy(check, order)

    def _copy(self, check: int, order: list[int]) -> None:
        self._graph = None
        for image, qubits in self.action.images(check, order):
            self.orders[image], self._tail_qubits[image] = qubits, _tail_qubits(qubits)

    def _cost_function(self, check: int, weight: int) -> Callable[[list[int]], float]:
        """Counts the logical faults up to `weight` that use one or two tails of an order."""
        graph, scratch = self.graph_without(check, weight)
        qubits = sorted(self.orders[check])
        bits = {qubit: 1 << place for place, qubit in enumerate(qubits)}
        whole = (1 << len(qubits)) - 1
        never = np.zeros(1, dtype=np.bool_)

        @cache
        def completions(subset: int, limit: int) -> float:
            members = [qubit for qubit in qubits if bits[qubit] & subset]
            flipped: frozenset[int] = frozenset()
            for qubit in members:
                flipped ^= self._qubit_checks[qubit]
            syndrome = np.array(sorted(flipped), dtype=np.uint32)
            label = np.bitwise_xor.reduce(self._qubit_labels[members])
            scratch.solutions[:] = 0
            scratch.counters[[backtracking.NODES, backtracking.BUDGET]] = 0, self.work
            backtracking.complete(graph, scratch, syndrome, label, limit, (0, 0, 1), True, never)
            self.charge(_CALL_WORK + int(scratch.counters[backtracking.NODES]))
            return float(
                sum(n * _LIGHTER ** (limit - j) for j, n in enumerate(scratch.solutions.tolist()))
            )

        def cost(order: list[int]) -> float:
            self.charge(_ORDER_WORK + len(order) ** 2 * 5)
            heads = list(itertools.accumulate(bits[qubit] for qubit in order))[1:-2]
            # Two faults on one ancilla leave the qubits between them.
            stretches = [a ^ b for i, a in enumerate(heads) for b in heads[i + 3 :]]
            return sum(
                completions(min(subset, whole ^ subset), weight - faults)
                for faults, subsets in ((1, heads), (2, stretches))
                for subset in subsets
            )

        return cost

    def improve(self, check: int, weight: int) -> float:
        """Reorder one check, and return how many light logical faults its tails are still in."""
        order, before = self.orders[check], self.work
        cost = self._cost_function(check, weight)
        best = cost(order)
        for _ in range(min(2 * len(order) ** 2, 300)):
            if best == 0:
                break
            changed = list(order)
            low, high = sorted(self._random.sample(range(len(order)), 2))
            kind = self._random.randrange(3)
            if kind == 0:
                changed[low], changed[high] = changed[high], changed[low]
            elif kind == 1:
                changed[low : high + 1] = reversed(changed[low : high + 1])
            else:
                changed.insert(
                    self._random.randrange(len(order)),
                    changed.pop(self._random.choice((low, high))),
                )
            if (candidate := cost(changed)) <= best:
                order, best = changed, candidate
        self._visit_nodes = 0.8 * self._visit_nodes + 0.2 * (before - self.work)
        self.set_order(check, order)
        return best

    def clear(self, weight: int, patience: int) -> bool:
        """Try to leave no logical fault of `weight` or less that uses a tail."""
        guilty = [check for check in self.action.leaders if _tails(self.orders[check])]
        fewest, idle = float("inf"), 0
        self._graph = None
        while idle < patience:
            self._random.shuffle(guilty)
            costs = [self.improve(check, weight) for check in guilty]
            if not any(costs):
                self.cleared = weight
                return True
            fewest, idle = (sum(costs), 0) if sum(costs) < 0.99 * fewest else (fewest, idle + 1)
        return False


def search_orders(
    orders: list[list[int]],
    detecting: gf2.Matrix,
    logicals: gf2.Matrix,
    distance: int,
    action: Action | None = None,
) -> HookSearch:
    """Better `orders` for checks whose errors `detecting` sees and `logicals` suffers."""
    search = HookSearch(orders, detecting, logicals, action)
    try:
        if all(search.clear(weight, _PATIENCE) for weight in range(min(2, distance), distance)):
            # The distance is full; now look for fewer faults of that weight.
            search.clear(max(2, distance), patience=1)
    except OutOfWork:
        pass
    return search
