"""Metropolis walks among cycles, whose stationary measure is a product over a cycle's classes.

`weights` has the shape (classes,) and holds that product's factors. `tables.py` describes `cycle`
and `is_member`. A walk never makes a cycle longer than its array allows.
"""

import numpy as np

from homqec.core.jit import Array, inline, kernel, signed
from homqec.experiments.rare.cycles.tables import (
    CycleSet,
    Loops,
    add_loop,
    copy,
    find,
    load,
    mark,
    xor_over,
)


@inline
def _step(
    loops: Loops, weights: Array, cycle: Array, is_member: Array, random: np.random.Generator
) -> int:
    """Propose a random loop through a random class. Returns the change to the key; 0 if rejected.

    A loop is proposed with the chance Σ 1 / (loops through j) / |cycle|, over the classes j that it
    shares with the cycle. Its other classes give the chance of the way back.
    """
    uniform = random.random() * cycle[0]  # The whole part picks the class, and the rest the loop.
    picked = cycle[1 + int(uniform)]
    first = loops.class_starts[picked]
    count = loops.class_starts[picked + 1] - first
    if not count:
        return 0
    loop = loops.class_loops[first + int((uniform - int(uniform)) * count)]
    new_size, forward, backward, lost, gained = cycle[0] + 0, 0.0, 0.0, 1.0, 1.0
    for entry in range(loops.starts[loop], loops.starts[loop + 1]):
        fault_class = loops.classes[entry]
        if is_member[fault_class]:
            new_size -= 1
            forward += loops.pick_chances[fault_class]
            lost *= weights[fault_class]
        else:
            new_size += 1
            backward += loops.pick_chances[fault_class]
            gained *= weights[fault_class]
    if new_size >= len(cycle):
        return 0
    if random.random() * forward * new_size * lost >= backward * cycle[0] * gained:
        return 0
    add_loop(loops, loop, cycle, is_member)
    return int(loops.keys[loop])


@inline
def _log_weight(cycle: Array, weights: Array) -> float:
    """With as few logarithms as keep the product in range."""
    total, product = 0.0, 1.0
    for column in range(1, cycle[0] + 1):
        product *= weights[cycle[column]]
        if not 1e-150 < product < 1e150:
            total, product = total + np.log(product), 1.0
    return float(total + np.log(product))


@kernel
def excursions(
    loops: Loops,
    weights: Array,
    library: CycleSet,
    starts: Array,
    stride: int,
    kept: Array,
    lengths: Array,
    random: np.random.Generator,
) -> int:
    """Walk from cycles of the library until back in it, and keep every `stride`-th cycle visited.

    Args:
        starts: (excursions,). Numbers in the library.
        kept: (room, 1 + capacity). It gets the kept cycles; the walks stop short if it fills up.
        lengths: (excursions,), zero. It gets each excursion's number of steps.

    Returns:
        How many cycles were kept.
    """
    cycle, is_member = np.empty(kept.shape[1], np.int32), np.zeros(len(weights), np.uint8)
    count, until_kept = signed(0), int(random.random() * stride)
    for excursion in range(len(starts)):
        load(library, starts[excursion], cycle)
        mark(cycle, is_member, 1)
        key, is_in_library = library.keys[starts[excursion]], True
        while not (is_in_library and lengths[excursion]):
            lengths[excursion] += 1
            if not until_kept:
                copy(cycle, kept[count])
                count, until_kept = count + 1, stride
                if count == len(kept):
                    return count
            until_kept -= 1
            change = _step(loops, weights, cycle, is_member, random)
            if change:
                key ^= change
                is_in_library = find(library, key) >= 0
        mark(cycle, is_member, 0)
    return count


@inline
def maximize(
    loops: Loops,
    weights: Array,
    bonus: float,
    best: Array,
    scratch: Array,
    is_member: Array,
    steps: int,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Replace the cycle `best` by the one of the largest weight that a walk from it visits.

    Returns the log of that weight, and the largest value of log-weight + `bonus` · size visited.
    `scratch` is a spare cycle.
    """
    copy(best, scratch)
    mark(scratch, is_member, 1)
    largest = _log_weight(scratch, weights)
    largest_with_bonus = largest + bonus * scratch[0]
    for _ in range(steps):
        if _step(loops, weights, scratch, is_member, random):
            log_weight = _log_weight(scratch, weights)
            largest_with_bonus = max(largest_with_bonus, log_weight + bonus * scratch[0])
            if log_weight > largest + 1e-9:
                largest = log_weight
                copy(scratch, best)
    mark(scratch, is_member, 0)
    return largest, largest_with_bonus


@kernel
def maximize_each(
    loops: Loops, weights: Array, cycles: Array, steps: int, random: np.random.Generator
) -> None:
    """Replace each row of `cycles`, (cycles, 1 + capacity), by the best that `steps` lead to."""
    scratch, is_member = np.empty(cycles.shape[1], np.int32), np.zeros(len(weights), np.uint8)
    for cycle in cycles:
        maximize(loops, weights, 0.0, cycle, scratch, is_member, steps, random)


@kernel
def share_within(
    loops: Loops,
    weights: Array,
    cycles: CycleSet,
    start: Array,
    steps: int,
    random: np.random.Generator,
) -> float:
    """The share of a walk's steps that it spends in `cycles`. `start` is (1 + capacity,)."""
    cycle, is_member = np.empty(len(start), np.int32), np.zeros(len(weights), np.uint8)
    copy(start, cycle)
    mark(cycle, is_member, 1)
    key, change, is_within, total = xor_over(cycle, loops.class_keys), signed(1), False, 0
    for _ in range(steps):
        if change:
            is_within = find(cycles, key) >= 0
        total += is_within
        change = _step(loops, weights, cycle, is_member, random)
        key ^= change
    return total / steps


@kernel
def reaches(
    loops: Loops,
    weights: Array,
    library: CycleSet,
    starts: Array,
    steps: int,
    random: np.random.Generator,
) -> Array:
    """Whether a walk of `steps` meets a cycle that the library has from the first search.

    `starts` is (walks, 1 + capacity), and the result (walks,).
    """
    cycle, is_member = np.empty(starts.shape[1], np.int32), np.zeros(len(weights), np.uint8)
    has_met = np.zeros(len(starts), np.bool_)
    for walk in range(len(starts)):
        copy(starts[walk], cycle)
        mark(cycle, is_member, 1)
        key, change = xor_over(cycle, loops.class_keys), signed(1)
        for _ in range(steps):
            number = find(library, key) if change else -1
            if number >= 0 and library.searches[number] == 0:
                has_met[walk] = True
                break
            change = _step(loops, weights, cycle, is_member, random)
            key ^= change
        mark(cycle, is_member, 0)
    return has_met
