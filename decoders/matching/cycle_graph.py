"""A matching graph, laid out for the search for logical cycles."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from homqec.algebra import gf2
from homqec.core.jit import Array
from homqec.core.records import Record
from homqec.decoders.interface.model import ErrorModel, weights_of

_LEAST_WEIGHT = 1e-4  # Not 0, since the sign of a weight says whether the edge is matched.


@dataclass(frozen=True, eq=False)
class Graph(Record):
    """An arc is one direction of an edge. Arcs are sorted by their tails, and the boundary is the
    last node. Components are numbered as in `ErrorModel.components`.
    """

    starts: Array  # uint32 (nodes + 1,): the first arc from each node
    heads: Array  # uint32 (arcs,)
    labels: Array  # uint64 (arcs,)
    reverse: Array  # uint32 (arcs,): the same edge, in the other direction
    edge_of: Array  # int32 (arcs,)
    arc_of: Array  # uint32 (edges,): one of its two
    component_of: Array  # int64 (edges,)
    source_starts: Array  # int64 (components + 1,), into the next
    sources: Array  # uint32: arcs from the boundary, of which each logical cycle through it has one
    seam_starts: Array  # int64 (components + 1,), into the next
    seam: Array  # uint32: arcs of which each inner cycle has one, in either direction

    @staticmethod
    def of(model: ErrorModel) -> "Graph":
        ends, detectors, connected = _ends(model), model.checks.shape[0], model.components
        is_inner, component = ends[:, 1] < detectors, connected.of_error
        labels = _zero_on_forest(
            ends, gf2.row_hashes(model.observables.T.tocsr()), connected.of_row
        )
        seam = np.flatnonzero(is_inner & (labels != 0))
        # Where there are inner cycles, a path's label may come from the seam alone.
        sources = np.flatnonzero(~is_inner & (np.isin(component, component[seam]) | (labels != 0)))
        seam, sources = (e[np.argsort(component[e], kind="stable")] for e in (seam, sources))
        numbers = _by_distance(ends, edge_weights(model.probabilities), sources, connected.of_row)
        # Before they are sorted by their tails, arcs 2e and 2e + 1 are those of edge e.
        tails = numbers[ends].ravel()
        order = np.argsort(tails, kind="stable")
        sorted_arc, every = np.argsort(order).astype(np.uint32), np.arange(connected.count + 1)
        return Graph(
            starts=np.searchsorted(tails[order], np.arange(detectors + 2)).astype(np.uint32),
            heads=tails[order ^ 1].astype(np.uint32),
            labels=labels[order >> 1],
            reverse=sorted_arc[order ^ 1],
            edge_of=(order >> 1).astype(np.int32),
            arc_of=sorted_arc[::2].copy(),
            component_of=component.astype(np.int64),
            source_starts=np.searchsorted(component[sources], every),
            sources=sorted_arc[2 * sources + 1],
            seam_starts=np.searchsorted(component[seam], every),
            seam=sorted_arc[2 * seam],
        )


@dataclass(frozen=True, eq=False)
class Weights(Record):
    """In nats. Two edges are partners if one error has both, as a Y error does."""

    of_arc: Array  # float64 (arcs,)
    partner_starts: Array  # uint32 (edges + 1,), into the next two
    partners: Array  # uint32: arcs
    conditional: Array  # float64: the partner's weight, where the edge is matched

    @staticmethod
    def of(graph: Graph, chances: Array, together: sparse.csr_matrix | None) -> "Weights":
        """`together`, of shape (edges, edges), has the chance that one error has both."""
        pairs = sparse.csr_matrix((len(chances), len(chances))) if together is None else together
        return Weights(
            edge_weights(chances)[graph.edge_of],
            pairs.indptr.astype(np.uint32),
            graph.arc_of[pairs.indices],
            edge_weights(pairs.data / np.repeat(chances, np.diff(pairs.indptr))),
        )


def edge_weights(chances: Array) -> Array:
    return weights_of(chances.clip(1e-300, 0.5)).clip(_LEAST_WEIGHT)


def _ends(model: ErrorModel) -> Array:
    """Both nodes of each edge. The boundary comes after the detectors, and last in an edge."""
    edges = model.checks.T.tocsr()
    first, last = edges.indices[edges.indptr[:-1]], edges.indices[edges.indptr[1:] - 1]
    return np.column_stack([first, np.where(first == last, model.checks.shape[0], last)])


def _zero_on_forest(ends: Array, labels: Array, component_of_node: Array) -> Array:
    """Edge labels that give every cycle the same label as these do.

    They are 0 on a spanning forest, and on one boundary edge of each component.
    """
    root, is_inner = len(component_of_node), ends[:, 1] < len(component_of_node)
    # One tree, whose root is joined to a node of each component by a link without a label.
    firsts = np.unique(component_of_node, return_index=True)[1]
    tails = np.append(ends[is_inner, 0], np.full(len(firsts), root))
    heads = np.append(ends[is_inner, 1], firsts)
    links = sparse.csr_matrix((1 + np.arange(len(tails)), (tails, heads)), (root + 1, root + 1))
    parents = csgraph.breadth_first_order(links, root, directed=False)[1].clip(-1)
    upward = np.asarray((links + links.T)[np.arange(root + 1), parents]).ravel() - 1
    link_labels = np.append(labels[is_inner], np.zeros(len(firsts) + 1, dtype=np.uint64))
    # A node's potential is the label of its path to the root, summed by pointer doubling.
    potentials, parents = link_labels[upward] * (parents >= 0), np.where(parents < 0, root, parents)
    while (parents != root).any():
        potentials, parents = potentials ^ potentials[parents], parents[parents]
    shifted = labels ^ potentials[ends[:, 0]] ^ potentials[ends[:, 1]]
    owners = component_of_node[ends[~is_inner, 0]]
    offsets = np.zeros(component_of_node.max() + 1, dtype=np.uint64)
    offsets[owners] = shifted[~is_inner]
    shifted[~is_inner] ^= offsets[owners]
    return np.asarray(shifted)


def _by_distance(ends: Array, weights: Array, sources: Array, component_of_node: Array) -> Array:
    """New numbers for the nodes: by component, and then by distance from the `sources` edges.

    The search takes the lowest node that has changed, so it then runs much like Dijkstra's.
    """
    boundary = len(component_of_node)
    used = np.append(np.flatnonzero(ends[:, 1] < boundary), sources)
    links = sparse.csr_matrix((weights[used], ends[used].T), (boundary + 1, boundary + 1))
    order = np.lexsort((csgraph.dijkstra(links, False, boundary)[:boundary], component_of_node))
    return np.append(np.argsort(order), boundary)
