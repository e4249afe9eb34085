"""Shortest paths with labels, in a graph whose matched edges have negative weights.

A path's *margin* is its signed weight, and its *length* the sum of its weights' sizes. It is kept
in a *state*: a node, or a matched arc that it has just taken. The latter are numbered after the
nodes. State s has the *slots* 2s and 2s + 1, for its best two paths with different labels.

A search is `begin` on some arcs, then `relax`, then `reset`. Paths that reach the goal with a label
are logical cycles, and are recorded in `Found`.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, bit, helper, inline, lowest_bit, signed
from homqec.core.records import Record
from homqec.decoders.interface.gaps import COMPETITORS
from homqec.decoders.matching.cycle_graph import Graph

# Correlations can make cycles of negative weight. These two end the search then; neither is fitted.
_MOST_VISITS_PER_SLOT = 64
_LEAST_IMPROVEMENT = 1e-6

# The entries of `Paths.counts`: how much of `filled`, `stack` and `history` is in use, how many
# slots of nodes have changed, and a word of `changed` below which none has.
_FILLED, _STACKED, _HISTORY, _WAITING, _LOWEST = range(5)
MOST_MARGIN, MOST_SHARE = range(2)  # The entries of `Paths.limits`.


@dataclass(frozen=True, eq=False)
class Found(Record):
    """The logical cycles that searches have closed."""

    margins: Array  # float64 (COMPETITORS,): the least of each of the nearest classes, or infinite
    labels: Array  # uint64 (COMPETITORS,)
    margin_through: Array  # float64 (edges,): the least of a cycle with this matched edge
    matched_in_cycle: Array  # int64 (edges,): how many matched edges that cycle has


@dataclass(frozen=True, eq=False)
class Paths(Record):
    """The memory of a search."""

    weights: Array  # float64 (arcs,): for this shot, and negative if matched
    matched: Array  # int32 (arcs,): the matched arcs, in the order of their states
    next_matched: (
        Array  # int32 (states,): a linked list of the matched arcs from a node; -1 ends it
    )
    margins: Array  # float64 (slots,): infinite if the slot is empty
    lengths: Array  # float64 (slots,)
    labels: Array  # uint64 (slots,)
    last_taken: Array  # int32 (slots,): the row of `history` with its last matched edge, or -1
    changed: Array  # uint64: a bit for each slot whose path has yet to be extended
    filled: Array  # int32 (slots,): those that are not empty
    stack: Array  # int32 (slots,): the changed slots of arcs, which go before any node's
    history: Array  # int32 (rows, 2): a matched edge, and the row of the one before it or -1
    counts: Array  # int64 (5,)
    limits: Array  # float64 (2,): on a path's margin, and on that as a share of its length
    found: Found

    @staticmethod
    def of(graph: Graph) -> "Paths":
        arcs, edges = len(graph.heads), len(graph.arc_of)
        states = len(graph.starts) - 1 + arcs
        slots = 2 * states
        return Paths(
            weights=np.zeros(arcs),
            matched=np.zeros(arcs, dtype=np.int32),
            next_matched=np.full(states, -1, dtype=np.int32),
            margins=np.full(slots, np.inf),
            lengths=np.zeros(slots),
            labels=np.zeros(slots, dtype=np.uint64),
            last_taken=np.zeros(slots, dtype=np.int32),
            changed=np.zeros(slots // 64 + 1, dtype=np.uint64),
            filled=np.zeros(slots, dtype=np.int32),
            stack=np.zeros(slots, dtype=np.int32),
            history=np.zeros((2 * slots, 2), dtype=np.int32),
            counts=np.zeros(5, dtype=np.int64),
            limits=np.zeros(2),
            found=Found(
                np.zeros(COMPETITORS),
                np.zeros(COMPETITORS, dtype=np.uint64),
                np.full(edges, np.inf),
                np.ones(edges, dtype=np.int64),
            ),
        )


@helper
def record_class(found: Found, margin: float, label: np.uint64) -> None:
    """Keep a margin in place of its class's, or else of the largest, if it is less than that."""
    place = 0
    for other in range(COMPETITORS):
        if found.labels[other] == label:
            place = other
            break
        if found.margins[other] > found.margins[place]:
            place = other
    if margin < found.margins[place]:
        found.margins[place], found.labels[place] = margin, label


@helper
def _record_edges(paths: Paths, margin: float, last_taken: int) -> None:
    """Credit a cycle to each of its matched edges that has none better."""
    count, row = 0, last_taken
    while row >= 0:
        count, row = count + 1, paths.history[row, 1]
    row = last_taken
    while row >= 0:
        edge, row = paths.history[row, 0], paths.history[row, 1]
        if margin < paths.found.margin_through[edge]:
            paths.found.margin_through[edge], paths.found.matched_in_cycle[edge] = margin, count


@inline
def _keep(
    graph: Graph, paths: Paths, state: int, margin: float, length: float, label: np.uint64
) -> int:
    """Put a path in a slot of this state if it improves on one. Returns the slot, or -1."""
    slot, margins, labels, counts = 2 * state, paths.margins, paths.labels, paths.counts
    if labels[slot] != label and (labels[slot + 1] == label or margins[slot + 1] > margins[slot]):
        slot += 1
    if margin > margins[slot] - _LEAST_IMPROVEMENT:
        return -1
    if margins[slot] == np.inf:
        paths.filled[counts[_FILLED]] = slot
        counts[_FILLED] += 1
    margins[slot], paths.lengths[slot], labels[slot] = margin, length, label
    if not paths.changed[slot >> 6] & bit(slot):
        paths.changed[slot >> 6] |= bit(slot)
        if state < len(graph.starts) - 1:
            counts[_WAITING] += 1
            counts[_LOWEST] = min(counts[_LOWEST], slot >> 6)
        else:
            paths.stack[counts[_STACKED]] = slot
            counts[_STACKED] += 1
    return slot


@inline
def _take_matched(
    graph: Graph,
    paths: Paths,
    state: int,
    margin: float,
    length: float,
    label: np.uint64,
    last_taken: int,
) -> None:
    """Extend a path by the matched arc of this state, unless it has that edge already."""
    arc, row = paths.matched[state - len(graph.starts) + 1], last_taken
    weight, new_label = paths.weights[arc], label ^ graph.labels[arc]
    if paths.labels[2 * state] == new_label and paths.margins[2 * state] <= margin + weight:
        return
    while row >= 0 and paths.history[row, 0] != graph.edge_of[arc]:
        row = paths.history[row, 1]
    if row < 0 and paths.counts[_HISTORY] < len(paths.history):
        slot = _keep(graph, paths, state, margin + weight, length - weight, new_label)
        if slot >= 0:
            row = paths.last_taken[slot] = paths.counts[_HISTORY]
            paths.history[row, 0], paths.history[row, 1] = graph.edge_of[arc], last_taken
            paths.counts[_HISTORY] += 1


@inline
def _arrive(
    graph: Graph,
    paths: Paths,
    node: int,
    goal: int,
    margin: float,
    length: float,
    label: np.uint64,
    last_taken: int,
) -> None:
    """A path has come to a node. None goes on from the goal or from the boundary."""
    if node == goal:
        if label != ZERO:
            record_class(paths.found, margin, label)
            _record_edges(paths, margin, last_taken)
    elif node != len(graph.starts) - 2:
        slot = _keep(graph, paths, node, margin, length, label)
        if slot >= 0:
            paths.last_taken[slot] = last_taken
        # The best path to this node may have used a matched edge that a worse one can still take.
        state = signed(paths.next_matched[node])
        while state >= 0:
            _take_matched(graph, paths, state, margin, length, label, last_taken)
            state = signed(paths.next_matched[state])


@inline
def _pop_changed(paths: Paths) -> int:
    """The next slot to extend: that of a matched arc if there is one, or else the lowest node's."""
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
def begin(graph: Graph, paths: Paths, arc: int, goal: int) -> None:
    """Start a path with this arc."""
    weight, last_taken = paths.weights[arc], signed(-1)
    if weight < 0:
        last_taken = paths.counts[_HISTORY]
        paths.history[last_taken, 0], paths.history[last_taken, 1] = graph.edge_of[arc], -1
        paths.counts[_HISTORY] += 1
    head = signed(graph.heads[arc])
    _arrive(graph, paths, head, goal, weight, abs(weight), graph.labels[arc], last_taken)


@helper
def relax(graph: Graph, paths: Paths, goal: int) -> None:
    """Extend paths within `paths.limits` until no slot improves."""
    nodes, visits, counts = len(graph.starts) - 1, 0, paths.counts
    heads, weights, margins, labels = graph.heads, paths.weights, paths.margins, paths.labels
    arc_labels, next_matched = graph.labels, paths.next_matched
    while counts[_STACKED] or counts[_WAITING]:
        slot, visits = _pop_changed(paths), visits + 1
        if visits > _MOST_VISITS_PER_SLOT * counts[_FILLED]:
            continue
        state, margin, length = slot >> 1, margins[slot], paths.lengths[slot]
        label, last_taken = labels[slot], signed(paths.last_taken[slot])
        if state >= nodes:
            node = signed(heads[paths.matched[state - nodes]])
            _arrive(graph, paths, node, goal, margin, length, label, last_taken)
            continue
        heaviest, share = paths.limits[MOST_MARGIN] - margin, paths.limits[MOST_SHARE]
        if share < 1:
            heaviest = min(heaviest, (share * length - margin) / (1 - share))
        for arc in range(graph.starts[state], graph.starts[state + 1]):
            weight, head, new_label = weights[arc], heads[arc], label ^ arc_labels[arc]
            first_slot, new_margin = np.uint64(head) << ONE, margin + weight
            is_beaten = (margins[first_slot] <= new_margin) & (labels[first_slot] == new_label)
            if (0 < weight <= heaviest) & ((next_matched[head] >= 0) | (not is_beaten)):
                node = signed(head)
                _arrive(
                    graph, paths, node, goal, new_margin, length + weight, new_label, last_taken
                )


@helper
def reset(paths: Paths) -> None:
    """Empty the slots, in time proportional to those that were used."""
    for index in range(paths.counts[_FILLED]):
        paths.margins[paths.filled[index]] = np.inf
    paths.counts[_FILLED] = paths.counts[_HISTORY] = 0
