"""Searching for a small graph whose merged code keeps the distance.

A logical operator of the merged code is one of the old code, times the checks of some vertices. It
pays for those with the edges that leave them. So an operator that is too light names a *cut*, and
how many edges any graph needs across it. The search alternates between a random descent among the
graphs that have enough edges across all known cuts, and a search for light operators, which finds
further cuts. Its work is counted and never timed, so every machine finds the same graphs.
"""

import itertools
import math
from collections import Counter
from typing import NamedTuple, TypeAlias

import networkx as nx
import numpy as np
from scipy.sparse import csgraph

from homqec.algebra import paulis
from homqec.algebra.paulis import Pauli
from homqec.codes.css import Graph
from homqec.codes.distance.information_sets import Sampler
from homqec.codes.distance.search import Budget, Search
from homqec.codes.identity import cache_key
from homqec.codes.measure import reproducible_distance
from homqec.codes.merging.cone import Attachment, Cone
from homqec.codes.merging.operators import (
    OperatorSearch,
    error_letters,
    light_representatives,
    survivors,
    written,
)
from homqec.codes.stabilizers import Code, symplectic
from homqec.core.cache import remembered
from homqec.core.waiting import explaining_the_wait

_Edges: TypeAlias = list[tuple[int, int]]

_REPRESENTATIVES, _DESCENTS = 2, 6
_STEPS = 4_000  # Of a descent, times the vertices.
_TRIALS, _TRIAL_WORK, _PROOF_WORK = 200, 4e6, 1e8
_SEARCHING = (
    "homqec is searching for a graph to measure the operator with. It is kept for later runs."
)


class _Prices(NamedTuple):
    """In two-qubit gates of a round."""

    qubit: float
    # Of what a check's weight or a qubit's degree has above the code's, which lengthens each round.
    power: int
    most_qubits: float = math.inf


_MOST_QUBITS = 3  # For each vertex, in the graph with lighter checks, unless the other has more.
_FEW_QUBITS, _LIGHT_CHECKS = _Prices(8, 2), _Prices(0, 5)


class _GraphSearch:
    """For one representative."""

    def __init__(self, code: Code, operator: Pauli, distance: int) -> None:
        checks = list(filter(None, paulis.letters(symplectic(code)[0])))
        self._base, self._distance = Attachment(checks, code.n, operator), distance
        self._survivors, self._letters = survivors(code, operator), error_letters(code, operator)
        self._has_distance, self._random = code.k > 1, np.random.default_rng(0)
        self._vertices = list(operator)
        self._place = {vertex: place for place, vertex in enumerate(self._vertices)}
        degrees = Counter(qubit for check in checks for qubit in check)
        self._usual = max(4, *map(len, checks), *degrees.values())
        self._cuts: dict[bytes, int] = {}  # For each vertex its side, and the edges needed.

    def cost(self, cone: Cone, prices: _Prices) -> float:
        changed = [*cone.changed_checks.values(), *cone.vertex_checks, *cone.cycle_checks]
        degrees = Counter(qubit for check in changed for qubit in check if qubit >= self._base.n)
        sizes = [*map(len, changed), *degrees.values()]
        excess = sum(max(size - self._usual, 0) ** prices.power for size in sizes)
        qubits = prices.qubit * cone.added_qubits + 200 * max(
            cone.added_qubits - prices.most_qubits, 0
        )
        return degrees.total() + qubits + excess

    def _completed(self, edges: _Edges) -> Cone:
        """Connected, and with enough edges across each cut: short ones between idle vertices."""
        edges, count = list(edges), len(self._vertices)
        sides = np.frombuffer(b"".join(self._cuts), dtype=bool).reshape(-1, count)
        needed = np.array(list(self._cuts.values()))
        while True:
            first, second = (
                np.array([[*map(self._place.get, e)] for e in edges], int).reshape(-1, 2).T
            )
            adjacent = np.zeros((count, count))
            np.add.at(adjacent, (np.r_[first, second], np.r_[second, first]), 1)
            lengths = csgraph.shortest_path(adjacent, unweighted=True)
            short = sides[(sides[:, first] != sides[:, second]).sum(axis=1) < needed].astype(float)
            crossed = short.T @ (1 - short)
            crossed = np.isinf(lengths) if np.isinf(lengths).any() else crossed + crossed.T
            if not crossed.any():
                return Cone(self._base, sorted(edges))
            degrees, noise = adjacent.sum(axis=0), self._random.gumbel(size=crossed.shape) / 2
            merit = 3 * crossed / crossed.max() - degrees - degrees[:, None] - 2 * adjacent
            merit += noise - np.minimum(lengths, count) / 3
            best = np.unravel_index(np.where(crossed > 0, merit, -np.inf).argmax(), merit.shape)
            edges.append(self._edge(*(self._vertices[place] for place in best)))

    @staticmethod
    def _edge(one: int, other: int) -> tuple[int, int]:
        return min(one, other), max(one, other)

    def paired_up(self) -> Cone:
        """An edge for each pair of vertices in a check."""
        ends = (
            [odd[i] for i in self._random.permutation(len(odd))]
            for odd in self._base.clashes.values()
        )
        pairs = (zip(each[::2], each[1::2], strict=True) for each in ends)
        return self._completed(sorted({self._edge(*pair) for pair in itertools.chain(*pairs)}))

    def _neighbour(self, cone: Cone) -> Cone:
        edges, random = list(cone.graph.edges), self._random
        for _ in range(min(int(random.integers(3)), len(edges))):
            edges.pop(random.integers(len(edges)))
        if len(edges) == len(cone.graph.edges) or random.random() < 0.4:
            groups = [self._vertices, *self._base.clashes.values()]
            group = groups[0 if random.random() < 0.3 else random.integers(len(groups))]
            edges.append(self._edge(*(group[i] for i in random.permutation(len(group))[:2])))
        return self._completed(edges)

    def descended(self, cone: Cone, prices: _Prices, share: float = 1) -> Cone:
        best = cone = self._completed(list(cone.graph.edges))
        least = cost = self.cost(cone, prices)
        count = len(self._vertices)
        for _ in range(int(share * min(_STEPS / count, 4 * count * (count - 1)))):
            other = self._neighbour(cone)
            if (its := self.cost(other, prices)) <= cost + self._random.exponential(0.7):
                cone, cost = other, its
                best, least = (cone, cost) if cost < least else (best, least)
        return best

    def _learn_cut(self, cone: Cone, light: Pauli) -> bool:
        """Whether the operator is too light."""
        if len(light) >= self._distance:
            return False
        numbered, harmless = enumerate(cone.graph.edges, self._base.n), (None, cone.edge_letter)
        cut = [edge for qubit, edge in numbered if light.get(qubit) not in harmless]
        if not cut:  # It is the old code's, whose distance was only bounded.
            self._distance = len(light)
            return False
        side = {self._vertices[0]: False}
        for near, far in nx.bfs_edges(nx.Graph(cone.graph.edges), self._vertices[0]):
            side[far] = side[near] ^ (self._edge(near, far) in cut)
        key = bytes(side[vertex] for vertex in self._vertices)
        self._cuts[key] = max(self._cuts.get(key, 0), len(cut) + self._distance - len(light))
        return True

    def _light_operators(self, cone: Cone) -> OperatorSearch:
        labels = list(map(cone.extended, self._survivors))
        return OperatorSearch(cone.checks, labels, cone.n, self._letters)

    def _fails_quickly(self, cone: Cone) -> bool:
        search = self._light_operators(cone)
        sampler, found = Sampler(search.problem, int(self._random.integers(2**32))), 0
        for _ in range(min(_TRIALS, int(_TRIAL_WORK / sampler.trial_work) + 10)):
            sampler.trial()
            if sampler.best is not None and len(sampler.best) < self._distance:
                found += self._learn_cut(cone, search.operator(sampler.best))
                sampler.best = None
        return found > 0

    def _fails_at_length(self, cone: Cone) -> bool:
        light = self._light_operators(cone)
        search, budget = Search(light.problem), Budget(work=_PROOF_WORK)
        search.start()
        while search.lower < self._distance <= search.upper and budget.remaining > 0:
            if not search.is_open:
                break
            search.step(budget)
        return search.witness is not None and self._learn_cut(cone, light.operator(search.witness))

    def kept_distance(self, cone: Cone, is_final: bool = False) -> Cone:
        """With edges added until no lighter operator is found."""
        while self._has_distance and (
            self._fails_quickly(cone) or (is_final and self._fails_at_length(cone))
        ):
            cone = self._completed(list(cone.graph.edges))
        return cone

    def best(self, start: Cone, prices: _Prices) -> Cone:
        found = [self.kept_distance(start)]
        for _ in range(_DESCENTS):
            known = dict(self._cuts)
            found.append(self.kept_distance(self.descended(found[-1], prices)))
            if known == self._cuts and self.cost(found[-1], prices) == self.cost(found[-2], prices):
                break
        # Cuts that were found later may show an early graph to be too light.
        return min(
            (self._completed(list(cone.graph.edges)) for cone in found),
            key=lambda cone: self.cost(cone, prices),
        )


def _search(code: Code, operator: Pauli, is_exact: bool) -> list[Graph]:
    distance = reproducible_distance(code).upper
    representatives = [operator] if is_exact else light_representatives(code, operator)
    starts = []
    for search in (_GraphSearch(code, each, distance) for each in representatives):
        start = search.descended(search.kept_distance(search.paired_up()), _FEW_QUBITS, 0.3)
        starts.append((search, search.kept_distance(start)))
    starts.sort(key=lambda pair: pair[0].cost(pair[1], _FEW_QUBITS))
    cones: list[Cone] = []
    for aim in (_FEW_QUBITS, _LIGHT_CHECKS):
        most = (
            max(_MOST_QUBITS * len(representatives[0]), cones[0].added_qubits)
            if cones
            else math.inf
        )
        prices = aim._replace(most_qubits=most)
        found = [
            (search, search.best(start, prices)) for search, start in starts[:_REPRESENTATIVES]
        ]
        search, cone = min(found, key=lambda pair: pair[0].cost(pair[1], prices))
        if not cones or cone.graph != cones[0].graph:
            cones.append(search.kept_distance(cone, is_final=True))
    return [cone.graph for cone in cones]


def graphs_for(code: Code, operator: Pauli, is_exact: bool) -> list[Graph]:
    """That with the fewest qubits, and perhaps one with lighter checks.

    Unless it `is_exact`, the operator may be multiplied by stabilisers.
    """

    def search() -> list[Graph]:
        with explaining_the_wait(_SEARCHING):
            return _search(code, operator, is_exact)

    return remembered("schedules", (cache_key(code), written(operator), is_exact), search)
