"""The columns at the edge of a growing set of checks, to be taken in the order of their keys."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper
from homqec.core.records import Record

KEYS = 512


@dataclass(frozen=True, eq=False)
class Frontier(Record):
    """A linked list for each key. Nothing is cleared by its full size, so growth costs its own."""

    heads: Array  # int32 (KEYS,): -1 for an empty list
    links: Array  # int32 (columns,)
    met: Array  # int16 (columns,): 0 if unseen, or else 1 more than its checks that are in the set
    seen: Array  # int32 (columns,): those with a `met`
    counters: Array  # int64 (2,): how many those are, and a key below which every list is empty

    @staticmethod
    def of(columns: int) -> "Frontier":
        links, seen = np.zeros((2, columns), dtype=np.int32)
        heads, counters = np.full(KEYS, -1, dtype=np.int32), np.array([0, KEYS])
        return Frontier(heads, links, np.zeros(columns, dtype=np.int16), seen, counters)


@helper
def push(frontier: Frontier, column: int, key: int) -> None:
    """For a column that is unseen."""
    key, counters = min(max(key, 0), KEYS - 1), frontier.counters
    frontier.met[column], frontier.seen[counters[0]] = 1, column
    frontier.links[column], frontier.heads[key] = frontier.heads[key], column
    counters[0], counters[1] = counters[0] + 1, min(counters[1], key)


@helper
def pop(frontier: Frontier) -> tuple[int, int]:
    """A column of the least key, or -1, and that key."""
    key = frontier.counters[1]
    while key < KEYS and frontier.heads[key] < 0:
        key += 1
    frontier.counters[1] = key
    if key == KEYS:
        return -1, key
    column = frontier.heads[key]
    frontier.heads[key] = frontier.links[column]
    return column, key


@helper
def clear(frontier: Frontier) -> None:
    for place in range(frontier.counters[0]):
        frontier.met[np.uint32(frontier.seen[place])] = 0
    for key in range(KEYS):
        frontier.heads[key] = -1
    frontier.counters[0], frontier.counters[1] = 0, KEYS
