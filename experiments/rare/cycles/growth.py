"""Growing a set of cycles, by their images under symmetries and by their lightest neighbours.

`costs` has the shape (classes,). A cycle's cost is their sum, which is minus the log of its weight,
and a *light* cycle has a low cost. Its *neighbours* differ from it by one loop.
"""

import numpy as np

from homqec.core.jit import Array, inline, kernel
from homqec.experiments.rare.cycles.tables import (
    CycleSet,
    Loops,
    add_loop,
    find,
    insert,
    load,
    mark,
    sum_over,
    xor_over,
)

_COST_STEP = 0.5  # Neighbours are added in the order of their cost, to within this.


@kernel
def add_orbits(
    loops: Loops, symmetries: Array, cycles: CycleSet, added: Array, search: int, most: int
) -> None:
    """Insert each cycle with those of its images that are logical, until there are about `most`.

    Args:
        symmetries: (generators, classes). Each class's image, or -1 if it has none.
        added: (cycles, 1 + capacity).
        search: which search found them.
    """
    cycle, image = np.empty(added.shape[1], np.int32), np.empty(added.shape[1], np.int32)
    for index in range(len(added)):
        expanded = cycles.count[0]
        if expanded < most:
            insert(cycles, added[index], xor_over(added[index], loops.class_keys), search)
        while expanded < cycles.count[0] < most:
            load(cycles, expanded, cycle)
            expanded, image[0] = expanded + 1, cycle[0]
            for symmetry in symmetries:
                lowest = 0
                for column in range(1, cycle[0] + 1):
                    image[column] = symmetry[cycle[column]]
                    lowest = min(lowest, image[column])
                if lowest >= 0 and xor_over(image, loops.observable_hashes):
                    insert(cycles, image, xor_over(image, loops.class_keys), search)


@inline
def _expand(
    loops: Loops,
    costs: Array,
    cycles: CycleSet,
    number: int,
    limit: float,
    cycle: Array,
    is_member: Array,
) -> float:
    """Insert the neighbours of cycle `number` that cost `limit` at most. `cycle` is a spare one.

    Returns the least cost of its other neighbours, or NaN if the set is full.
    """
    load(cycles, number, cycle)
    mark(cycle, is_member, 1)
    cost, key, next_cost = sum_over(cycle, costs), cycles.keys[number], np.inf
    for position in range(cycles.starts[number], cycles.starts[number + 1]):
        fault_class = cycles.classes[position]
        for link in range(loops.class_starts[fault_class], loops.class_starts[fault_class + 1]):
            loop, new_cost, new_size = loops.class_loops[link], cost, cycle[0] + 0
            for entry in range(loops.starts[loop], loops.starts[loop + 1]):
                sign = 1 - 2 * np.int64(is_member[loops.classes[entry]])
                new_cost, new_size = new_cost + sign * costs[loops.classes[entry]], new_size + sign
            if new_cost > limit:
                next_cost = min(next_cost, new_cost)
            elif new_size < len(cycle) and find(cycles, key ^ loops.keys[loop]) < 0:
                add_loop(loops, loop, cycle, is_member)
                has_room = insert(cycles, cycle, key ^ loops.keys[loop], cycles.searches[number])
                add_loop(loops, loop, cycle, is_member)
                if not has_room:
                    mark(cycle, is_member, 0)
                    return np.nan
    mark(cycle, is_member, 0)
    return next_cost


@kernel
def add_neighbours(
    loops: Loops, costs: Array, cycles: CycleSet, capacity: int, more: int, depth: float
) -> None:
    """A best-first search from all of `cycles`, which inserts about `more` of up to `capacity`
    classes, and none that costs over `depth` more than the lightest.
    """
    cycle, is_member = np.empty(1 + capacity, np.int32), np.zeros(len(costs), np.uint8)
    expand_at = np.empty(len(cycles.keys))  # The limit from which a cycle has more to give.
    visited, most, lightest = 0, cycles.count[0] + more, np.inf
    while visited < cycles.count[0]:
        load(cycles, visited, cycle)
        expand_at[visited] = sum_over(cycle, costs)
        lightest, visited = min(lightest, expand_at[visited]), visited + 1
    limit = lightest + _COST_STEP
    while visited and limit <= lightest + depth:
        number, next_cost = 0, np.inf
        while number < cycles.count[0]:
            if number >= visited or expand_at[number] <= limit:
                expand_at[number] = _expand(loops, costs, cycles, number, limit, cycle, is_member)
                if np.isnan(expand_at[number]) or cycles.count[0] >= most:
                    return
            next_cost, number = min(next_cost, expand_at[number]), number + 1
        visited, limit = number, next_cost + _COST_STEP


@kernel
def most_overlapping(
    class_starts: Array, class_cycles: Array, classes: Array, overlaps: Array, most: int
) -> Array:
    """The numbers of up to `most` cycles, those that hold the most of the given `classes`.

    Args:
        class_starts, class_cycles: compressed rows, with the cycles through each class.
        overlaps: (cycles,). Scratch, which is zero before and after.
    """
    with_at_least = np.zeros(len(classes) + 2, np.int64)  # By overlap, how many cycles reach it.
    for fault_class in classes:
        for entry in range(class_starts[fault_class], class_starts[fault_class + 1]):
            overlaps[class_cycles[entry]] += 1
            with_at_least[overlaps[class_cycles[entry]]] += 1
    least = 1
    while with_at_least[least] > most and with_at_least[least + 1]:
        least += 1
    chosen, count = np.empty(min(with_at_least[least], most), np.int64), 0
    for fault_class in classes:
        for entry in range(class_starts[fault_class], class_starts[fault_class + 1]):
            if overlaps[class_cycles[entry]] >= least and count < len(chosen):
                chosen[count] = class_cycles[entry]
                count += 1
            overlaps[class_cycles[entry]] = 0
    return chosen
