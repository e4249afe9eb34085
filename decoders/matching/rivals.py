"""The lightest logical cycles beside a matching, in which the matched edges count as gains.

Paths grow with corrections, as in Bellman and Ford's method, and take no matched edge twice. The
lowest node that has changed is always next, and nodes are numbered away from where paths start.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, bit, helper, inline, kernel, lowest_bit, signed
from homqec.core.records import Record

RIVALS = 4
_REACH = 1.5  # In nats. Rivals that are further behind the nearest are not followed.
# Away from the boundary, paths start at each matched edge. They find any rival within the larger of
# these, in nats and as a share of the lightest logical error, and that bounds the others.
_CEILING, _SHARE = 16.0, 0.45
_PROBES = 16  # Edges through which the lightest logical error is sought.
_PATIENCE = 64  # Visits for each slot.
_STEP = 1e-6
_IF_NEGATIVE = 1.0  # In nats. About a quarter of such shots fail.


@dataclass(frozen=True, eq=False)
class Graph(Record):
    """The boundary is the last node. An arc is one direction of an edge."""

    starts: Array  # The first arc from each node.
    heads: Array  # By arc, as are the next three.
    labels: Array
    reverse: Array
    edges: Array
    arcs: Array  # One of each edge.
    exits: Array  # The arcs from the boundary with which a logical cycle can be taken to start.
    crossings: Array  # Arcs of which every logical cycle that avoids the boundary has one.
    is_looped: Array  # By edge: whether it is joined to such a cycle.
    weights: Array  # By arc.
    partner_starts: Array  # By edge, into the next two.
    partners: Array  # Arcs.
    partner_weights: Array  # Of the partner, where the edge is matched.


@dataclass(frozen=True, eq=False)
class Paths(Record):
    """A place is a node, or after them a matched arc that was just taken. Each has two slots, for
    paths with different labels.
    """

    weights: Array  # By arc, for this shot: negative if matched.
    first_matched: Array  # By place: the next matched arc from that node, as a place; or -1.
    matched: Array  # The arcs.
    totals: Array  # By slot, as are the next three. Infinite if it is empty.
    lengths: Array  # With every weight as positive.
    labels: Array
    taken: Array  # The path's last entry of `history`, or -1.
    changed: Array  # A bit for each slot.
    filled: Array
    stack: Array  # The changed slots of arcs, which come before any node.
    history: Array  # (entries, 2): a matched edge, and the entry before
    counts: Array  # Of `filled`, `stack`, `history` and changed nodes, and their lowest word.
    limits: Array  # What a total may reach, and its share of the length.
    margins: Array  # (RIVALS,)
    rival_labels: Array
    through: Array  # (edges, 2): the least margin of a rival that has it, and its matched edges

    @staticmethod
    def of(nodes: int, arcs: int) -> "Paths":
        slots = 2 * (nodes + arcs)
        return Paths(
            np.zeros(arcs),
            np.full(nodes + arcs, -1, dtype=np.int32),
            np.zeros(arcs, dtype=np.int32),
            np.full(slots, np.inf),
            np.zeros(slots),
            np.zeros(slots, dtype=np.uint64),
            np.zeros(slots, dtype=np.int32),
            np.zeros(slots // 64 + 1, dtype=np.uint64),
            np.zeros(slots, dtype=np.int32),
            np.zeros(slots, dtype=np.int32),
            np.zeros((2 * slots, 2), dtype=np.int32),
            np.zeros(5, dtype=np.int64),
            np.zeros(2),
            np.zeros(RIVALS),
            np.zeros(RIVALS, dtype=np.uint64),
            np.full((arcs // 2, 2), np.inf),
        )


_FILLED, _STACKED, _ENTRIES, _WAITING, _LOWEST = range(5)


@helper
def _note_rival(paths: Paths, total: float, label: np.uint64) -> None:
    slot = 0
    for other in range(RIVALS):
        if paths.rival_labels[other] == label:
            slot = other
            break
        if paths.margins[other] > paths.margins[slot]:
            slot = other
    if total < paths.margins[slot]:
        paths.margins[slot], paths.rival_labels[slot] = total, label


@helper
def _note_edges(paths: Paths, total: float, last: int) -> None:
    count, entry = 0, last
    while entry >= 0:
        count, entry = count + 1, paths.history[entry, 1]
    while last >= 0:
        edge, last = paths.history[last, 0], paths.history[last, 1]
        if total < paths.through[edge, 0]:
            paths.through[edge, 0], paths.through[edge, 1] = total, count


@inline
def _believable(margin: float) -> float:
    """A rival can seem lighter where a partner that is spent already makes an edge cheap."""
    return _IF_NEGATIVE if margin < -0.01 else max(margin, 0.0)


@helper
def _elsewhere(paths: Paths, edges: Array, slope: float) -> float:
    """Each matched edge has a share of its nearest rival. Leaves them without any."""
    total = most = 0.0
    for edge in edges:
        odds = np.exp(-slope * _believable(paths.through[edge, 0]))
        total, most = total + odds / paths.through[edge, 1], max(most, odds)
        paths.through[edge, 0] = np.inf
    return max(total - most, 0)


@inline
def _offer(
    graph: Graph, paths: Paths, place: int, total: float, length: float, label: np.uint64
) -> int:
    """The slot in which the path is kept, or -1."""
    slot, totals, labels, counts = 2 * place, paths.totals, paths.labels, paths.counts
    if labels[slot] != label and (labels[slot + 1] == label or totals[slot + 1] > totals[slot]):
        slot += 1
    if total > totals[slot] - _STEP:
        return -1
    if totals[slot] == np.inf:
        paths.filled[counts[_FILLED]] = slot
        counts[_FILLED] += 1
    totals[slot], paths.lengths[slot], labels[slot] = total, length, label
    if not paths.changed[slot >> 6] & bit(slot):
        paths.changed[slot >> 6] |= bit(slot)
        if place < len(graph.starts) - 1:
            counts[_WAITING], counts[_LOWEST] = (
                counts[_WAITING] + 1,
                min(counts[_LOWEST], slot >> 6),
            )
        else:
            paths.stack[counts[_STACKED]] = slot
            counts[_STACKED] += 1
    return slot


@inline
def _take_matched(
    graph: Graph, paths: Paths, place: int, total: float, length: float, label: np.uint64, last: int
) -> None:
    arc, entry = paths.matched[place - len(graph.starts) + 1], last
    weight, own = paths.weights[arc], label ^ graph.labels[arc]
    if paths.labels[2 * place] == own and paths.totals[2 * place] <= total + weight:
        return
    while entry >= 0 and paths.history[entry, 0] != graph.edges[arc]:
        entry = paths.history[entry, 1]
    if entry < 0 and paths.counts[_ENTRIES] < len(paths.history):
        slot = _offer(graph, paths, place, total + weight, length - weight, own)
        if slot >= 0:
            entry = paths.taken[slot] = paths.counts[_ENTRIES]
            paths.history[entry, 0], paths.history[entry, 1] = graph.edges[arc], last
            paths.counts[_ENTRIES] += 1


@inline
def _arrive(
    graph: Graph,
    paths: Paths,
    node: int,
    goal: int,
    total: float,
    length: float,
    label: np.uint64,
    last: int,
) -> None:
    if node == goal:
        if label != ZERO:
            _note_rival(paths, total, label)
            _note_edges(paths, total, last)
    elif node != len(graph.starts) - 2:
        slot = _offer(graph, paths, node, total, length, label)
        if slot >= 0:
            paths.taken[slot] = last
        # A dearer way here may still be the best one onto a matched edge.
        place = signed(paths.first_matched[node])
        while place >= 0:
            _take_matched(graph, paths, place, total, length, label, last)
            place = signed(paths.first_matched[place])


@inline
def _next(paths: Paths) -> int:
    counts = paths.counts
    if counts[_STACKED]:
        counts[_STACKED] -= 1
        slot = signed(paths.stack[counts[_STACKED]])
    else:
        while not paths.changed[counts[_LOWEST]]:
            counts[_LOWEST] += 1
        slot = 64 * counts[_LOWEST] + lowest_bit(paths.changed[counts[_LOWEST]])
        counts[_WAITING] -= 1
    paths.changed[slot >> 6] ^= bit(slot)
    return slot


@helper
def _spread(graph: Graph, paths: Paths, goal: int) -> None:
    """Until nothing changes. Leaves the slots empty."""
    nodes, visits, counts = len(graph.starts) - 1, 0, paths.counts
    heads, weights, totals, labels = graph.heads, paths.weights, paths.totals, paths.labels
    arc_labels, first_matched = graph.labels, paths.first_matched
    while counts[_STACKED] or counts[_WAITING]:
        slot, visits = _next(paths), visits + 1
        if visits > _PATIENCE * counts[_FILLED]:  # Correlations can make loops of negative weight.
            continue
        place, total, length = slot >> 1, totals[slot], paths.lengths[slot]
        label, last = labels[slot], signed(paths.taken[slot])
        if place >= nodes:
            node = signed(heads[paths.matched[place - nodes]])
            _arrive(graph, paths, node, goal, total, length, label, last)
            continue
        most = paths.limits[0] - total
        if paths.limits[1] < 1:
            most = min(most, (paths.limits[1] * length - total) / (1 - paths.limits[1]))
        for arc in range(graph.starts[place], graph.starts[place + 1]):
            weight, head, own = weights[arc], heads[arc], label ^ arc_labels[arc]
            at = np.uint64(head) << ONE
            is_beaten = (totals[at] <= total + weight) & (labels[at] == own)
            if (0 < weight <= most) & ((first_matched[head] >= 0) | (not is_beaten)):
                _arrive(
                    graph, paths, signed(head), goal, total + weight, length + weight, own, last
                )
    for index in range(counts[_FILLED]):
        totals[paths.filled[index]] = np.inf
    counts[_FILLED] = counts[_ENTRIES] = 0


@helper
def _start(graph: Graph, paths: Paths, arc: int, goal: int) -> None:
    weight, last = paths.weights[arc], signed(-1)
    if weight < 0:
        last = paths.counts[_ENTRIES]
        paths.history[last, 0], paths.history[last, 1] = graph.edges[arc], -1
        paths.counts[_ENTRIES] += 1
    head = signed(graph.heads[arc])
    _arrive(graph, paths, head, goal, weight, abs(weight), graph.labels[arc], last)


@helper
def _through(graph: Graph, paths: Paths, arc: int) -> None:
    tail, boundary = signed(graph.heads[graph.reverse[arc]]), len(graph.starts) - 2
    if tail != boundary and graph.heads[arc] != boundary:
        _start(graph, paths, arc, tail)
        _spread(graph, paths, tail)


@helper
def _forget_rivals(paths: Paths) -> None:
    for slot in range(RIVALS):
        paths.margins[slot], paths.rival_labels[slot] = np.inf, ZERO
    paths.limits[0], paths.limits[1] = np.inf, 1


@helper
def _nearest(paths: Paths) -> float:
    least = np.inf
    for margin in paths.margins:
        least = min(least, margin)
    return least


@inline
def _price(graph: Graph, paths: Paths, arc: int, weight: float) -> None:
    paths.weights[arc] = paths.weights[graph.reverse[arc]] = weight


@helper
def _enter(graph: Graph, paths: Paths, edges: Array) -> None:
    """Price the arcs for a shot's matching, and list its own."""
    for index, edge in enumerate(edges):
        arc = graph.arcs[edge]
        paths.matched[2 * index], paths.matched[2 * index + 1] = arc, graph.reverse[arc]
        for link in range(graph.partner_starts[edge], graph.partner_starts[edge + 1]):
            other = graph.partners[link]
            _price(graph, paths, other, min(paths.weights[other], graph.partner_weights[link]))
    for index in range(2 * len(edges)):
        arc, place = paths.matched[index], len(graph.starts) - 1 + index
        tail, paths.weights[arc] = graph.heads[graph.reverse[arc]], -paths.weights[arc]
        paths.first_matched[place], paths.first_matched[tail] = paths.first_matched[tail], place


@helper
def _leave(graph: Graph, paths: Paths, edges: Array) -> None:
    for arc in paths.matched[: 2 * len(edges)]:
        paths.weights[arc], paths.first_matched[graph.heads[arc]] = graph.weights[arc], -1
    for edge in edges:
        for link in range(graph.partner_starts[edge], graph.partner_starts[edge + 1]):
            _price(graph, paths, graph.partners[link], graph.weights[graph.partners[link]])


@kernel
def lightest_loop(graph: Graph, paths: Paths) -> float:
    """Roughly, the weight of the lightest logical error that avoids the boundary."""
    for arc in range(len(graph.weights)):
        paths.weights[arc] = graph.weights[arc]
    _forget_rivals(paths)
    for index in range(0, len(graph.crossings), len(graph.crossings) // _PROBES + 1):
        _through(graph, paths, signed(graph.crossings[index]))
        paths.limits[0] = _nearest(paths)
    return _nearest(paths)


@kernel
def find_margins(
    graph: Graph,
    paths: Paths,
    loop: float,
    slope: float,
    starts: Array,
    matched: Array,
    found: Array,
) -> None:
    """From each shot's edges, as compressed rows, to RIVALS margins and the odds elsewhere."""
    boundary, ceiling = len(graph.starts) - 2, min(loop, max(_CEILING, _SHARE * loop))
    for shot in range(len(found)):
        edges = matched[starts[shot] : starts[shot + 1]]
        _enter(graph, paths, edges)
        _forget_rivals(paths)
        for arc in graph.exits:
            _start(graph, paths, signed(arc), boundary)
        _spread(graph, paths, boundary)
        # Some start of a cycle keeps each total within the whole cycle's share of the length.
        for most in (
            ceiling / 2,
            ceiling,
        ):  # The first pass is far quicker, and shortens the other.
            for arc in paths.matched[: 2 * len(edges)]:
                if graph.is_looped[graph.edges[arc]]:
                    paths.limits[0] = max(min(_nearest(paths) + _REACH, most), 0)
                    paths.limits[1] = paths.limits[0] / loop
                    _through(graph, paths, signed(arc))
            if _nearest(paths) <= most:
                break
        if _nearest(paths) > ceiling:
            _forget_rivals(paths)
            _note_rival(paths, ceiling, ZERO)
        for slot in range(RIVALS):
            found[shot, slot] = _believable(paths.margins[slot])
        found[shot, RIVALS] = _elsewhere(paths, edges, slope)
        _leave(graph, paths, edges)
