"""The logical classes that compete with a matching: steps 2, 4 and 5 of this folder's page."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ZERO, Array, helper, inline, kernel, signed
from homqec.core.records import Record
from homqec.decoders.interface.gaps import COMPETITORS
from homqec.decoders.matching.cycle_graph import Graph, Weights
from homqec.decoders.matching.paths import (
    MOST_MARGIN,
    MOST_SHARE,
    Found,
    Paths,
    begin,
    record_class,
    relax,
    reset,
)

# Inner cycles are sought up to the larger of a margin in nats and a share of the lightest one's
# weight, and at most `_BEYOND_NEAREST` nats past the nearest competitor so far. These trade time
# for far competitors. They were chosen, not fitted; benchmarks/gaps.py shows their effect.
_CEILING, _CEILING_SHARE = 16.0, 0.45
_BEYOND_NEAREST = 1.5
_PROBES = 16  # Seam edges through which the lightest inner cycle is sought. Chosen, not fitted.
# The margin, in nats, that replaces a negative one. About a quarter of such shots fail.
_IF_NEGATIVE = 1.0


@dataclass(frozen=True, eq=False)
class Results(Record):
    """What `find_competitors` writes, by shot and component."""

    margins: Array  # float64 (shots, components, COMPETITORS): infinite for none
    labels: Array  # uint64, likewise
    further_odds: Array  # float64 (shots, components): as `_further_odds`


@helper
def _start_afresh(paths: Paths) -> None:
    for place in range(COMPETITORS):
        paths.found.margins[place], paths.found.labels[place] = np.inf, ZERO
    paths.limits[MOST_MARGIN], paths.limits[MOST_SHARE] = np.inf, 1


@helper
def _least_margin(found: Found) -> float:
    least = np.inf
    for margin in found.margins:
        least = min(least, margin)
    return least


@inline
def _corrected(margin: float) -> float:
    """Under correlations, an edge can seem cheap through a partner that another edge has used."""
    return _IF_NEGATIVE if margin < -0.01 else max(margin, 0.0)


@inline
def _set_weight(graph: Graph, paths: Paths, arc: int, weight: float) -> None:
    paths.weights[arc] = paths.weights[graph.reverse[arc]] = weight


@helper
def _apply_matching(graph: Graph, weights: Weights, paths: Paths, edges: Array) -> None:
    """Lighten the partners of these edges, negate the edges, and list their arcs by their tails."""
    for index, edge in enumerate(edges):
        arc = graph.arc_of[edge]
        paths.matched[2 * index], paths.matched[2 * index + 1] = arc, graph.reverse[arc]
        for link in range(weights.partner_starts[edge], weights.partner_starts[edge + 1]):
            other = weights.partners[link]
            _set_weight(graph, paths, other, min(paths.weights[other], weights.conditional[link]))
    for index in range(2 * len(edges)):
        arc, state = paths.matched[index], len(graph.starts) - 1 + index
        tail, paths.weights[arc] = graph.heads[graph.reverse[arc]], -paths.weights[arc]
        paths.next_matched[state], paths.next_matched[tail] = paths.next_matched[tail], state


@helper
def _undo_matching(graph: Graph, weights: Weights, paths: Paths, edges: Array) -> None:
    for arc in paths.matched[: 2 * len(edges)]:
        paths.weights[arc], paths.next_matched[graph.heads[arc]] = weights.of_arc[arc], -1
    for edge in edges:
        for link in range(weights.partner_starts[edge], weights.partner_starts[edge + 1]):
            other = weights.partners[link]
            _set_weight(graph, paths, other, weights.of_arc[other])


@helper
def _search_from_boundary(graph: Graph, paths: Paths, sources: Array) -> None:
    boundary = len(graph.starts) - 2
    for arc in sources:
        begin(graph, paths, signed(arc), boundary)
    relax(graph, paths, boundary)


@helper
def _search_inner_through(graph: Graph, paths: Paths, arc: int) -> None:
    tail, boundary = signed(graph.heads[graph.reverse[arc]]), len(graph.starts) - 2
    if tail != boundary and graph.heads[arc] != boundary:
        begin(graph, paths, arc, tail)
        relax(graph, paths, tail)
        reset(paths)


@helper
def _search_inner(graph: Graph, paths: Paths, arcs: Array, inner_weight: float) -> float:
    """Search through a component's matched `arcs`. Returns the ceiling on the margins sought."""
    ceiling = min(inner_weight, max(_CEILING, _CEILING_SHARE * inner_weight))
    for reach in (ceiling / 2, ceiling):  # The first pass is far quicker, and shortens the other.
        for arc in arcs:
            limit = max(min(_least_margin(paths.found) + _BEYOND_NEAREST, reach), 0)
            paths.limits[MOST_MARGIN], paths.limits[MOST_SHARE] = limit, limit / inner_weight
            _search_inner_through(graph, paths, signed(arc))
        if _least_margin(paths.found) <= reach:
            break
    return ceiling


@helper
def _further_odds(found: Found, edges: Array, slope: float) -> float:
    """The summed odds of the cycles through these matched edges, but for the nearest.

    Each edge has an equal share of its best cycle, so that a cycle counts at most once. This also
    clears their entries of `found`.
    """
    total = largest = 0.0
    for edge in edges:
        odds = np.exp(-slope * _corrected(found.margin_through[edge]))
        total, largest = total + odds / found.matched_in_cycle[edge], max(largest, odds)
        found.margin_through[edge] = np.inf
    return max(total - largest, 0)


@kernel
def lightest_cycles(graph: Graph, weights: Weights, paths: Paths) -> tuple[Array, Array]:
    """Load the weights into `paths`, and weigh the logical cycles of the empty syndrome.

    Returns:
        For each component, the weight of the lightest inner cycle through a sample of its seam;
        and for each arc from the boundary, that of the lightest cycle that starts at a source and
        returns along this arc. Both are infinite where there is none.
    """
    for arc in range(len(weights.of_arc)):
        paths.weights[arc] = weights.of_arc[arc]
    inner_weights = np.empty(len(graph.seam_starts) - 1)
    for component in range(len(inner_weights)):
        _start_afresh(paths)
        first, end = graph.seam_starts[component], graph.seam_starts[component + 1]
        for index in range(first, end, (end - first) // _PROBES + 1):
            _search_inner_through(graph, paths, signed(graph.seam[index]))
            paths.limits[MOST_MARGIN] = _least_margin(paths.found)
        inner_weights[component] = _least_margin(paths.found)

    _start_afresh(paths)
    _search_from_boundary(graph, paths, graph.sources)
    first_arc = signed(graph.starts[-2])
    returning = np.empty(len(graph.heads) - first_arc)
    for index in range(len(returning)):
        arc, least = first_arc + index, np.inf
        for slot in range(2 * signed(graph.heads[arc]), 2 * signed(graph.heads[arc]) + 2):
            if paths.labels[slot] != graph.labels[arc]:
                least = min(least, paths.margins[slot] + paths.weights[arc])
        returning[index] = least
    reset(paths)
    return inner_weights, returning


@kernel
def find_competitors(
    graph: Graph,
    weights: Weights,
    paths: Paths,
    inner_weights: Array,
    slopes: Array,
    starts: Array,
    matched: Array,
    results: Results,
) -> None:
    """Find each shot's nearest competing classes, in each component.

    Args:
        paths: as `lightest_cycles` left it, for these weights.
        inner_weights, slopes: float64 (components,), from `lightest_cycles` and `slope_of`.
        starts, matched: int64 (shots + 1,) and int32: each shot's matched edges, as compressed
            rows, sorted by component within a row.
    """
    for shot in range(len(starts) - 1):
        edges, end = matched[starts[shot] : starts[shot + 1]], 0
        _apply_matching(graph, weights, paths, edges)
        for component in range(len(inner_weights)):
            first, matched_weight = end, 0.0
            while end < len(edges) and graph.component_of[edges[end]] == component:
                end, matched_weight = (
                    end + 1,
                    matched_weight - paths.weights[paths.matched[2 * end]],
                )
            _start_afresh(paths)
            sources = graph.source_starts[component], graph.source_starts[component + 1]
            _search_from_boundary(graph, paths, graph.sources[sources[0] : sources[1]])
            reset(paths)
            if inner_weights[component] < np.inf:
                # An inner cycle that was not found has at least this margin.
                bound = _search_inner(
                    graph, paths, paths.matched[2 * first : 2 * end], inner_weights[component]
                )
                if not len(weights.partners):  # Then an inner cycle gains only its matched edges.
                    bound = max(bound, inner_weights[component] - 2 * matched_weight)
                if _least_margin(paths.found) > bound:
                    _start_afresh(paths)
                    label = graph.labels[graph.seam[graph.seam_starts[component]]]
                    record_class(paths.found, bound, label)
            for place in range(COMPETITORS):
                results.margins[shot, component, place] = _corrected(paths.found.margins[place])
                results.labels[shot, component, place] = paths.found.labels[place]
            odds = _further_odds(paths.found, edges[first:end], slopes[component])
            results.further_odds[shot, component] = odds
        _undo_matching(graph, weights, paths, edges)
