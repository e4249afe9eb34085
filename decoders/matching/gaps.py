"""Gaps for matching: a model's graph, laid out for the search for rivals."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.algebra.groups import components
from homqec.core.jit import Array
from homqec.decoders.interface.gaps import gaps_from, slope_of
from homqec.decoders.interface.model import ErrorModel, weights_of
from homqec.decoders.matching.rivals import RIVALS, Graph, Paths, find_margins, lightest_loop

_LEAST_WEIGHT = 1e-4  # The sign of a weight says whether the edge is matched.
_STRAIGHT, _STRAIGHT_IF_CORRELATED = 5, 8


def _ends(model: ErrorModel) -> Array:
    """Both nodes of each edge. The boundary comes after the detectors, and last in an edge."""
    edges = model.checks.T.tocsr()
    first, last = edges.indices[edges.indptr[:-1]], edges.indices[edges.indptr[1:] - 1]
    return np.column_stack([first, np.where(first == last, model.checks.shape[0], last)])


def _gauged(ends: Array, labels: Array, piece: Array) -> Array:
    """The same labels for all cycles, with none on a spanning forest or on most of the boundary."""
    root, is_inner = len(piece), ends[:, 1] < len(piece)
    firsts = np.unique(piece, return_index=True)[1]
    tails = np.append(ends[is_inner, 0], np.full(len(firsts), root))
    heads = np.append(ends[is_inner, 1], firsts)
    links = sparse.csr_matrix((1 + np.arange(len(tails)), (tails, heads)), (root + 1, root + 1))
    parents = csgraph.breadth_first_order(links, root, directed=False)[1]
    parents[root] = root
    upward = np.asarray((links + links.T)[np.arange(root), parents[:root]]).ravel() - 1
    own = np.append(labels[is_inner], np.zeros(len(firsts) + 1, dtype=np.uint64))
    potentials = own[np.append(upward, -1)]
    while (parents != root).any():
        potentials, parents = potentials ^ potentials[parents], parents[parents]
    gauged = labels ^ potentials[ends[:, 0]] ^ potentials[ends[:, 1]]
    owners, usual = piece[ends[~is_inner, 0]], np.zeros(len(firsts), dtype=np.uint64)
    usual[owners] = gauged[~is_inner]
    gauged[~is_inner] ^= usual[owners]
    return np.asarray(gauged)


def _renumbered(ends: Array, weights: Array, exits: Array, nodes: int) -> Array:
    """With the nodes in the order of their distance from these edges at the boundary."""
    used = np.append(np.flatnonzero(ends[:, 1] < nodes), exits)
    links = sparse.csr_matrix((weights[used], ends[used].T), (nodes + 1, nodes + 1))
    order = np.argsort(csgraph.dijkstra(links, False, nodes)[:nodes], kind="stable")
    return np.asarray(np.append(np.argsort(order), nodes)[ends])


def _weights(chances: Array) -> Array:
    return weights_of(chances.clip(1e-300, 0.5)).clip(_LEAST_WEIGHT)


class Gaps:
    """Not for use by two threads at once."""

    def __init__(self, model: ErrorModel, is_correlated: bool) -> None:
        ends, nodes = _ends(model), model.checks.shape[0]
        is_inner = ends[:, 1] < nodes
        piece = components(ends[is_inner, 0], ends[is_inner, 1], nodes)
        labels = _gauged(ends, gf2.row_hashes(model.observables.T.tocsr()), piece)
        crossings, owners = np.flatnonzero(is_inner & (labels != 0)), piece[ends[:, 0]]
        is_looped = np.isin(owners, owners[crossings])
        exits = np.flatnonzero(~is_inner & (is_looped | (labels != 0)))
        tails = _renumbered(ends, _weights(model.probabilities), exits, nodes).ravel()
        # Before they are sorted by their tails, arcs 2e and 2e + 1 are those of edge e.
        order = np.argsort(tails, kind="stable")
        place = np.argsort(order).astype(np.uint32)
        self._edges, self._arcs = order >> 1, place[::2].copy()
        self._layout = (
            np.searchsorted(tails[order], np.arange(nodes + 2)).astype(np.uint32),
            tails[order ^ 1].astype(np.uint32),
            labels[self._edges],
            place[order ^ 1],
            self._edges.astype(np.int32),
            self._arcs,
            place[2 * exits + 1],
            self._arcs[crossings],
            is_looped,
        )
        self._paths = Paths.of(nodes + 1, len(order))
        self._slope, self._observables = 1.0, model.observables.shape[0]
        distance = self._lightest(np.full(len(ends), 1 / (1 + np.e)))
        straight = _STRAIGHT_IF_CORRELATED if is_correlated else _STRAIGHT
        branching = (len(ends) - len(np.unique(piece))) / nodes
        self._slope = slope_of(distance, self._lightest(model.probabilities), branching, straight)

    def _lightest(self, chances: Array) -> float:
        """The weight of the lightest logical error."""
        self.price(chances, None)
        found = float(self.rivals(sparse.csr_matrix((1, len(chances))))[0].min())
        return self._loop if self._loop < np.inf else found

    def price(self, chances: Array, together: sparse.csr_matrix | None) -> None:
        """`together` has the chance that one error has both of two edges."""
        pairs = sparse.csr_matrix((len(chances), len(chances))) if together is None else together
        self._graph = Graph(
            *self._layout,
            _weights(chances)[self._edges],
            pairs.indptr.astype(np.uint32),
            self._arcs[pairs.indices],
            _weights(pairs.data / np.repeat(chances, np.diff(pairs.indptr))),
        )
        self._loop = lightest_loop(self._graph, self._paths)

    def rivals(self, matchings: gf2.Matrix) -> tuple[Array, Array]:
        """For a row of edges from each shot: margins in nats, and the odds of rivals elsewhere."""
        found = np.zeros((matchings.shape[0], RIVALS + 1))
        starts, edges = matchings.indptr.astype(np.int64), matchings.indices.astype(np.int32)
        find_margins(self._graph, self._paths, self._loop, self._slope, starts, edges, found)
        return found[:, :RIVALS], found[:, RIVALS]

    def __call__(self, matchings: gf2.Matrix) -> Array:
        margins, elsewhere = self.rivals(matchings)
        return gaps_from(margins, self._slope, elsewhere, self._observables)
