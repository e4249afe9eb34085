"""The merged code: the mapping cone of a chain map from a graph into the code.

    vertices ---- coboundary ----> edges ---- coboundary ----> cycles
       |                             |
       | f0                          | f1
       v                             v
    Pauli operators -- syndrome --> checks

f0 takes a vertex to the operator's letter on that qubit. The square must commute: a check that
anticommutes with those letters on some vertices is the image of edges that pair them up. That
defines f1, and the cone has

- a qubit for each edge;
- a check for each vertex v: f0(v), times X on the edges at v. Their product is the operator;
- each old check, times Z on the edges that f1 takes to it;
- a check for each cycle: Z on its edges. A relation among the old checks gives a cycle already.

An operator of Z alone has X and Z exchanged on the edges, so that a CSS code stays one.
"""

import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property, reduce
from operator import xor
from typing import TypeAlias

import networkx as nx

from homqec.algebra import gf2, paulis
from homqec.algebra.paulis import Pauli
from homqec.codes.css import CSSCode, Graph, Structure
from homqec.codes.stabilizers import Code, StabilizerCode

Chain: TypeAlias = int  # A set of edges, or of checks, with a bit for each.


def _members(chain: Chain) -> Iterator[int]:
    while chain:
        yield (chain & -chain).bit_length() - 1
        chain &= chain - 1


def _independent(chains: Iterable[Chain], span: dict[int, Chain]) -> Iterator[Chain]:
    """Those outside the `span`, which is kept by leading bit, and which they join."""
    for chain in chains:
        rest = chain
        while rest.bit_length() in span:
            rest ^= span[rest.bit_length()]
        if rest:
            span[rest.bit_length()] = rest
            yield chain


def clashing(check: Pauli, operator: Pauli) -> list[int]:
    """The qubits on which the two have different letters."""
    return [qubit for qubit, letter in check.items() if operator.get(qubit, letter) != letter]


class Attachment:
    """What the cones of one operator share."""

    def __init__(self, checks: list[Pauli], n: int, operator: Pauli) -> None:
        self.checks, self.n, self.operator = checks, n, operator
        self.clashes = {i: odd for i, c in enumerate(checks) if (odd := clashing(c, operator))}
        relations = gf2.supports(gf2.null_space(paulis.from_letters(checks, n).T))
        met = (sum(1 << index for index in each if index in self.clashes) for each in relations)
        self.relations = [list(_members(relation)) for relation in _independent(met, {})]


class Cone:
    """The graph must be connected. Its edges' qubits follow the code's."""

    def __init__(self, base: Attachment, edges: Iterable[tuple[int, int]]) -> None:
        self.base, self.graph = base, Graph(base.operator, tuple(edges))
        self.n = base.n + len(self.graph.edges)
        # The edges are prepared and read in the basis of `edge_letter`.
        self._vertex_letter, self.edge_letter = "ZX" if {*base.operator.values()} == {"Z"} else "XZ"
        graph = nx.empty_graph(base.operator)
        graph.add_edges_from((*edge, {"bit": 1 << i}) for i, edge in enumerate(self.graph.edges))
        self._paths = {root: {root: 0} for root in graph}  # Shortest ones.
        for root, paths in self._paths.items():
            for near, far in nx.bfs_edges(graph, root):
                paths[far] = paths[near] ^ graph[near][far]["bit"]

    def _pairing(self, vertices: list[int]) -> Chain:
        """Few edges whose ends are these vertices: the nearest two are joined first."""
        left, chain = set(vertices), 0
        pairs = itertools.combinations(vertices, 2)
        for one, other in sorted(pairs, key=lambda pair: self._paths[pair[0]][pair[1]].bit_count()):
            if {one, other} <= left:
                left, chain = left - {one, other}, chain ^ self._paths[one][other]
        return chain

    def _on_edges(self, chain: Chain, letter: str) -> Pauli:
        return {self.base.n + edge: letter for edge in _members(chain)}

    @cached_property
    def _f1(self) -> dict[int, Chain]:
        return {index: self._pairing(odd) for index, odd in self.base.clashes.items()}

    def extended(self, operator: Pauli) -> Pauli:
        """An operator that commutes with the measured one, as one of the merged code."""
        chain = self._pairing(clashing(operator, self.base.operator))
        return operator | self._on_edges(chain, self.edge_letter)

    @cached_property
    def changed_checks(self) -> dict[int, Pauli]:
        old, letter = self.base.checks, self.edge_letter
        return {i: old[i] | self._on_edges(chain, letter) for i, chain in self._f1.items()}

    @cached_property
    def vertex_checks(self) -> list[Pauli]:
        checks = {vertex: {vertex: letter} for vertex, letter in self.base.operator.items()}
        for qubit, edge in enumerate(self.graph.edges, self.base.n):
            for vertex in edge:
                checks[vertex][qubit] = self._vertex_letter
        return list(checks.values())

    @cached_property
    def cycle_checks(self) -> list[Pauli]:
        """The shortest that complete a basis, from Horton's candidates."""
        span: dict[int, Chain] = {}
        implied = (reduce(xor, map(self._f1.__getitem__, each)) for each in self.base.relations)
        needed = len(self.graph.edges) - len(self._paths) + 1 - len([*_independent(implied, span)])
        candidates = {
            paths[one] ^ paths[other] ^ 1 << index
            for paths in self._paths.values()
            for index, (one, other) in enumerate(self.graph.edges)
        }
        by_length = sorted(candidates, key=lambda chain: (chain.bit_count(), chain))
        chosen = itertools.islice(_independent(by_length, span), needed)
        return [self._on_edges(cycle, self.edge_letter) for cycle in chosen]

    @property
    def checks(self) -> list[Pauli]:
        """The old ones in their order, then the vertices', then the cycles'."""
        old = [self.changed_checks.get(i, check) for i, check in enumerate(self.base.checks)]
        return old + self.vertex_checks + self.cycle_checks

    @property
    def added_qubits(self) -> int:
        """The edges, and an ancilla for each new check."""
        return len(self.graph.edges) + len(self.vertex_checks) + len(self.cycle_checks)

    def code(self) -> Code:
        checks, code = self.checks, None
        if all({*check.values()} in ({"X"}, {"Z"}) for check in checks):
            sides = ([check for check in checks if letter in check.values()] for letter in "XZ")
            code = CSSCode(*(gf2.from_supports(side, self.n) for side in sides))
        merged = code or StabilizerCode(paulis.from_letters(checks, self.n))
        merged.structure = Structure(graph=self.graph)
        return merged
