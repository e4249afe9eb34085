"""Filling a shelf: with cycles' images under symmetries, and with their lightest neighbours."""

import numpy as np

from homqec.core.jit import Array, inline, kernel
from homqec.experiments.rare.cycles.tables import (
    Loops,
    Shelf,
    add_loop,
    find,
    mark,
    shelve,
    sum_over,
    take,
    xor_over,
)

_LEVEL = 0.5  # In nats. Neighbours are taken in the order of their cost, to within this.


@kernel
def add_orbits(
    loops: Loops, maps: Array, shelf: Shelf, rows: Array, origin: int, most: int
) -> None:
    """Add each cycle with its logical images, up to about `most` in all."""
    row, image = np.empty(rows.shape[1], np.int32), np.empty(rows.shape[1], np.int32)
    for index in range(len(rows)):
        done = shelf.count[0]
        if done < most:
            shelve(shelf, rows[index], xor_over(rows[index], loops.tags), origin)
        while done < shelf.count[0] < most:
            take(shelf, done, row)
            done, image[0] = done + 1, row[0]
            for images in maps:
                least = 0
                for at in range(1, row[0] + 1):
                    image[at] = images[row[at]]
                    least = min(least, image[at])
                if least >= 0 and xor_over(image, loops.labels):
                    shelve(shelf, image, xor_over(image, loops.tags), origin)


@inline
def _add_neighbours(
    loops: Loops, costs: Array, shelf: Shelf, number: int, limit: float, row: Array, inside: Array
) -> float:
    """Those that cost `limit` at most. Returns the least cost of the others, or NaN if full."""
    take(shelf, number, row)
    mark(row, inside, 1)
    cost, key, next_cost = sum_over(row, costs), shelf.keys[number], np.inf
    for entry in range(shelf.starts[number], shelf.starts[number + 1]):
        own = shelf.classes[entry]
        for link in range(loops.class_starts[own], loops.class_starts[own + 1]):
            loop, total, size = loops.class_loops[link], cost, row[0] + 0
            for place in range(loops.starts[loop], loops.starts[loop + 1]):
                sign = 1 - 2 * np.int64(inside[loops.classes[place]])
                total, size = total + sign * costs[loops.classes[place]], size + sign
            if total > limit:
                next_cost = min(next_cost, total)
            elif size < len(row) and find(shelf, key ^ loops.keys[loop]) < 0:
                add_loop(loops, loop, row, inside)
                has_room = shelve(shelf, row, key ^ loops.keys[loop], shelf.origins[number])
                add_loop(loops, loop, row, inside)
                if not has_room:
                    mark(row, inside, 0)
                    return np.nan
    mark(row, inside, 0)
    return next_cost


@kernel
def flood(loops: Loops, costs: Array, shelf: Shelf, room: int, more: int, depth: float) -> None:
    """Add about `more` neighbours, level by level, up to `depth` above the lightest cycle."""
    row, inside = np.empty(1 + room, np.int32), np.zeros(len(costs), np.uint8)
    due, known, most = np.empty(len(shelf.keys)), 0, shelf.count[0] + more
    lightest = np.inf
    while known < shelf.count[0]:
        take(shelf, known, row)
        due[known] = sum_over(row, costs)
        lightest, known = min(lightest, due[known]), known + 1
    limit = lightest + _LEVEL
    while known and limit <= lightest + depth:
        number, soonest = 0, np.inf
        while number < shelf.count[0]:
            if number >= known or due[number] <= limit:
                due[number] = _add_neighbours(loops, costs, shelf, number, limit, row, inside)
                if np.isnan(due[number]) or shelf.count[0] >= most:
                    return
            soonest, number = min(soonest, due[number]), number + 1
        known, limit = number, soonest + _LEVEL


@kernel
def holders(starts: Array, cycles: Array, held: Array, counts: Array, most: int) -> Array:
    """Up to `most` cycles with the most of the `held` classes, given each class's cycles.

    `counts` has a zero for each cycle, before and after.
    """
    with_at_least = np.zeros(len(held) + 2, np.int64)
    for own in held:
        for place in range(starts[own], starts[own + 1]):
            counts[cycles[place]] += 1
            with_at_least[counts[cycles[place]]] += 1
    least = 1
    while with_at_least[least] > most and with_at_least[least + 1]:
        least += 1
    found, count = np.empty(min(with_at_least[least], most), np.int64), 0
    for own in held:
        for place in range(starts[own], starts[own + 1]):
            if counts[cycles[place]] >= least and count < len(found):
                found[count] = cycles[place]
                count += 1
            counts[cycles[place]] = 0
    return found
