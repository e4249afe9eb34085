"""The Laplacian of the all-0 resolution as a graph: Section 8 of Schmidhuber et al."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra.gf2 import Sparse
from homqec.core.errors import InputError, TooLargeError, count_text, integer
from homqec.knots import lanczos
from homqec.knots.cube import Resolutions
from homqec.knots.diagram import Link
from homqec.knots.notation import as_link

MAX_VERTICES = 20_000
_SEARCHED_VERTICES = 12  # Psi is a least value over 3^vertices choices.
_SEARCHED_MERGES = 24  # Odd cycles are listed one by one.


@dataclass(frozen=True)
class Bound:
    """A claim of the paper about the least eigenvalue, and whether that eigenvalue obeys it."""

    source: str
    side: str  # "lower" or "upper"
    value: float
    holds: bool


@dataclass(frozen=True)
class DegreeZeroGraph:
    """Each vertex lists the circles that are labelled 1. Loops are on the adjacency's diagonal.

    `psi` is Desai and Rao's measure of how far the graph is from bipartite. It is None above 12
    vertices, and `bounds` then lacks those that need it.
    """

    vertices: tuple[tuple[int, ...], ...]
    adjacency: Sparse
    signless_laplacian: Sparse
    least_eigenvalue: float
    psi: float | None
    bounds: tuple[Bound, ...]


def degree_zero_graph(link: Link | str, j: int) -> DegreeZeroGraph:
    """The graph whose signless Laplacian is the Hodge Laplacian in the unshifted bidegree (0, j).

    >>> degree_zero_graph("twisted_unknot(3)", 0).psi
    0.25
    """
    state = Resolutions(as_link(link), 0, reduced=False)
    circles = int(state.circles[0])
    ones, odd = divmod(circles + integer("j", j), 2)
    if odd or not 0 <= ones <= circles:
        raise InputError(
            f"The all-0 resolution has {circles} circles, so the unshifted j goes from {-circles} "
            f"to {circles} in steps of 2; it cannot be {j}."
        )
    if (size := math.comb(circles, ones)) > MAX_VERTICES:
        raise TooLargeError(
            f"The graph would have {count_text(size)} vertices; the limit is {MAX_VERTICES:,}."
        )
    met = np.sort(state.circle_of_arc[0, state.crossings[:, ::2]], axis=1).tolist()
    merges = Counter((a, b) for a, b in met if a != b)
    splits = [a for a, b in met if a == b]
    vertices = tuple(itertools.combinations(range(circles), ones))
    adjacency = _adjacency(vertices, merges, splits)
    degrees = np.asarray(adjacency.sum(axis=1)).ravel()
    laplacian = (sparse.diags(degrees) + adjacency).tocsr()
    singular = _bipartite_components(adjacency) > 0  # Theorem 23.
    least = 0.0 if singular else lanczos.least_positive(laplacian.dot, size)

    claims, psi = [], None
    if size <= _SEARCHED_VERTICES:
        psi = _psi(adjacency.toarray())
        claims.append(("Theorem 24", "lower", psi**2 / (4 * degrees.max()) if psi else 0.0))
        claims.append(("Theorem 24", "upper", 4 * psi))
    if len(merges) <= _SEARCHED_MERGES:
        claims.append(("Proposition 32", "upper", _proposition_32(circles, ones, merges, splits)))
    visits = Counter(circle for pair in merges for circle in pair)
    is_path = len(met) == len(merges) == len(visits) - 1 == circles - 1
    if is_path and max(visits.values()) <= 2 and as_link(link).components == 1:
        claims.append(("Corollary 37", "upper", 2 * ones * (ones - 1) / circles))
        if ones <= 2:
            claims.append(("Corollary 41", "lower", claims[-1][2] ** 2 / 16))
    bounds = tuple(
        Bound(source, side, float(value), _holds(side, value, least))
        for source, side, value in claims
    )
    return DegreeZeroGraph(vertices, adjacency, laplacian, least, psi, bounds)


def _adjacency(
    vertices: tuple[tuple[int, ...], ...], merges: Counter[tuple[int, int]], splits: list[int]
) -> Sparse:
    number = {sum(1 << circle for circle in vertex): v for v, vertex in enumerate(vertices)}
    edges: list[tuple[int, int, float]] = [(0, 0, 0.0)]
    for labels, v in number.items():
        edges += [(v, v, 1.0 if labels >> circle & 1 else 0.5) for circle in splits]
        for (a, b), times in merges.items():
            pair = 1 << a | 1 << b
            if labels & pair == pair:
                edges.append((v, v, times / 2))
            elif labels & pair:
                edges.append((v, number[labels ^ pair], times))
    rows, columns, weights = zip(*edges, strict=True)
    adjacency = sparse.csr_matrix((weights, (rows, columns)), shape=(len(vertices),) * 2)
    adjacency.eliminate_zeros()
    return adjacency


def _holds(side: str, bound: float, value: float) -> bool:
    slack = bound - value if side == "upper" else value - bound
    return bool(slack > -1e-7)


def _bipartite_components(adjacency: Sparse) -> int:
    """Just those components lift to two in the double cover."""
    cover = sparse.bmat([[None, adjacency], [adjacency, None]])
    own, lifts = (csgraph.connected_components(g, directed=False)[0] for g in (adjacency, cover))
    return int(lifts - own)


def _psi(adjacency: Sparse) -> float:
    """The least (e_min(S) + cut(S)) / |S|, with each vertex outside S or on a side of it."""
    size = len(adjacency)
    sides = (np.arange(1, 3**size)[:, None] // 3 ** np.arange(size) % 3).astype(np.int8)
    removed = np.zeros(len(sides))
    for u, v in zip(*np.triu(adjacency).nonzero(), strict=True):
        removed += adjacency[u, v] * np.isin(sides[:, u] + sides[:, v], (1, 2, 4))
    return float((removed / np.count_nonzero(sides, axis=1)).min())


def _proposition_32(
    circles: int, ones: int, merges: Counter[tuple[int, int]], splits: list[int]
) -> float:
    def choose(n: int, k: int) -> int:
        return math.comb(n, k) if min(n, k) >= 0 else 0

    weight = dict(merges) | {(b, a): times for (a, b), times in merges.items()}

    def odd_cycles(path: list[int], lightest: float) -> float:
        total = 0.0
        for (a, b), times in weight.items():
            if a == path[-1] and b == path[0] and len(path) % 2:
                total += min(lightest, times)
            elif a == path[-1] and b > path[0] and b not in path:
                total += odd_cycles([*path, b], min(lightest, times))
        return total

    # Each cycle is met in both directions, which is the factor of 2 in the paper's formula.
    cycles = sum(odd_cycles([circle], math.inf) for circle in range(circles))
    loops = merges.total() / 2 * choose(circles - 2, ones - 2) + len(splits) * (
        2 * choose(circles - 1, ones - 1) + choose(circles - 1, ones)
    )
    return (loops + cycles) / math.comb(circles, ones)
