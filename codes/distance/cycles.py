"""Exact distance where no column has more than two checks: the shortest non-trivial cycle."""

import numpy as np

from homqec.algebra import gf2
from homqec.codes.distance.problem import Problem
from homqec.core.jit import Array, kernel


def shortest_cycle(problem: Problem) -> Array | None:
    """The columns of a lightest solution. Missing checks are edges to one boundary vertex."""
    starts, checks, labels = problem.columns
    boundary = problem.check_count
    ends = np.full((problem.width, 2), boundary)
    for end in range(2):
        present = problem.column_weights > end
        ends[present, end] = checks[starts[:-1][present] + end]
    by_vertex = np.argsort(ends.ravel(), kind="stable")
    first = np.searchsorted(ends.ravel()[by_vertex], np.arange(boundary + 2))
    # Every solution has an edge with a label, so it passes through an end of one.
    roots = np.unique(ends[gf2.column_weights(problem.logicals) > 0].max(axis=1))[::-1].copy()
    cycle = _search(first, by_vertex // 2, ends.ravel()[by_vertex ^ 1], labels, roots)
    return np.sort(cycle) if len(cycle) else None


@kernel
def _search(first: Array, edges: Array, neighbours: Array, labels: Array, roots: Array) -> Array:
    # Breadth-first from each root. An edge outside the tree closes a cycle, whose label is that of
    # the edge and the two paths. A shortest solution through the root is always such a cycle.
    size, words = len(first) - 1, labels.shape[1]
    depth = np.full(size, -1)
    parent, parent_edge, queue = np.zeros((3, size), dtype=np.int64)
    path_label = np.zeros((size, words), dtype=np.uint64)
    finished = np.zeros(size, dtype=np.bool_)
    cycle = np.zeros(2 * size + 1, dtype=np.int64)
    best = len(cycle) + 1
    for root in roots:
        depth[root], queue[0], done, count = 0, root, 0, 1
        for w in range(words):
            path_label[root, w] = 0
        while done < count and 2 * depth[queue[done]] + 1 < best:
            vertex = queue[done]
            done += 1
            for entry in range(first[vertex], first[vertex + 1]):
                other, edge = neighbours[entry], edges[entry]
                if finished[other]:
                    continue
                if depth[other] < 0:
                    depth[other], parent[other], parent_edge[other] = (
                        depth[vertex] + 1,
                        vertex,
                        edge,
                    )
                    for w in range(words):
                        path_label[other, w] = path_label[vertex, w] ^ labels[edge, w]
                    queue[count] = other
                    count += 1
                elif depth[vertex] + depth[other] + 1 < best:
                    for w in range(words):
                        if path_label[vertex, w] ^ labels[edge, w] != path_label[other, w]:
                            cycle[0], best = edge, 1
                            one, two = vertex, other
                            while one != two:
                                if depth[one] < depth[two]:
                                    one, two = two, one
                                cycle[best], one = parent_edge[one], parent[one]
                                best += 1
                            break
        for i in range(count):
            depth[queue[i]] = -1
        finished[root] = True
    return cycle[: best if best <= len(cycle) else 0]
