"""Metropolis walks among cycles, in which a cycle weighs the product of its classes' `odds`."""

import numpy as np

from homqec.core.jit import Array, inline, kernel, signed
from homqec.experiments.rare.cycles.tables import (
    Loops,
    Shelf,
    add_loop,
    copy,
    find,
    mark,
    take,
    xor_over,
)


@inline
def _step(loops: Loops, odds: Array, row: Array, inside: Array, random: np.random.Generator) -> int:
    """Try a random loop of a random class. Returns the change to the cycle's key."""
    draw = random.random() * row[0]
    own = row[1 + int(draw)]
    first, count = loops.class_starts[own], loops.class_starts[own + 1] - loops.class_starts[own]
    if not count:
        return 0
    loop = loops.class_loops[first + int((draw - int(draw)) * count)]
    size, there, back, lost, gained = row[0] + 0, 0.0, 0.0, 1.0, 1.0
    for place in range(loops.starts[loop], loops.starts[loop + 1]):
        other = loops.classes[place]
        if inside[other]:
            size, there, lost = size - 1, there + loops.shares[other], lost * odds[other]
        else:
            size, back, gained = size + 1, back + loops.shares[other], gained * odds[other]
    if size >= len(row) or random.random() * there * size * lost >= back * row[0] * gained:
        return 0
    add_loop(loops, loop, row, inside)
    return int(loops.keys[loop])


@inline
def _log_product(row: Array, odds: Array) -> float:
    total, product = 0.0, 1.0
    for at in range(1, row[0] + 1):
        product *= odds[row[at]]
        if not 1e-150 < product < 1e150:
            total, product = total + np.log(product), 1.0
    return float(total + np.log(product))


@kernel
def excursions(
    loops: Loops,
    odds: Array,
    library: Shelf,
    starts: Array,
    stride: int,
    kept: Array,
    lengths: Array,
    random: np.random.Generator,
) -> int:
    """Walk from each of the library's `starts` until back in it, and keep each `stride`-th cycle.

    Returns how many were kept; the walks stop short if that fills `kept`. By Kac's formula, the
    visits to a cycle, for each start, are its weight over the library's.
    """
    row, inside = np.empty(kept.shape[1], np.int32), np.zeros(len(odds), np.uint8)
    count, wait = signed(0), int(random.random() * stride)
    for index in range(len(starts)):
        take(library, starts[index], row)
        mark(row, inside, 1)
        key, is_home = library.keys[starts[index]], True
        while not (is_home and lengths[index]):
            lengths[index] += 1
            if not wait:
                copy(row, kept[count])
                count, wait = count + 1, stride
                if count == len(kept):
                    return count
            wait -= 1
            change = _step(loops, odds, row, inside, random)
            if change:
                key ^= change
                is_home = find(library, key) >= 0
        mark(row, inside, 0)
    return count


@inline
def settle(
    loops: Loops,
    odds: Array,
    bonus: float,
    best: Array,
    row: Array,
    inside: Array,
    steps: int,
    random: np.random.Generator,
) -> tuple[float, float]:
    """Replace a cycle by the likeliest that a walk from it meets. Returns the log of its odds, and
    the most that was met with a `bonus` for each class.
    """
    copy(best, row)
    mark(row, inside, 1)
    most = _log_product(row, odds)
    with_bonus = most + bonus * row[0]
    for _ in range(steps):
        if _step(loops, odds, row, inside, random):
            total = _log_product(row, odds)
            with_bonus = max(with_bonus, total + bonus * row[0])
            if total > most + 1e-9:
                most = total
                copy(row, best)
    mark(row, inside, 0)
    return most, with_bonus


@kernel
def descend(
    loops: Loops, odds: Array, rows: Array, steps: int, random: np.random.Generator
) -> None:
    row, inside = np.empty(rows.shape[1], np.int32), np.zeros(len(odds), np.uint8)
    for best in rows:
        settle(loops, odds, 0.0, best, row, inside, steps, random)


@kernel
def time_within(
    loops: Loops, odds: Array, shelf: Shelf, start: Array, steps: int, random: np.random.Generator
) -> float:
    """The share of a walk that is spent on the shelf."""
    row, inside = np.empty(len(start), np.int32), np.zeros(len(odds), np.uint8)
    copy(start, row)
    mark(row, inside, 1)
    key, change, is_within, total = xor_over(row, loops.tags), signed(1), False, 0
    for _ in range(steps):
        if change:
            is_within = find(shelf, key) >= 0
        total += is_within
        change = _step(loops, odds, row, inside, random)
        key ^= change
    return total / steps


@kernel
def reaches(
    loops: Loops,
    odds: Array,
    library: Shelf,
    latest: int,
    rows: Array,
    steps: int,
    random: np.random.Generator,
) -> Array:
    """For each cycle, whether a walk from it meets the library at an origin up to `latest`."""
    row, inside = np.empty(rows.shape[1], np.int32), np.zeros(len(odds), np.uint8)
    met = np.zeros(len(rows), np.bool_)
    for index in range(len(rows)):
        copy(rows[index], row)
        mark(row, inside, 1)
        key, change = xor_over(row, loops.tags), signed(1)
        for _ in range(steps):
            found = find(library, key) if change else -1
            if found >= 0 and library.origins[found] <= latest:
                met[index] = True
                break
            change = _step(loops, odds, row, inside, random)
            key ^= change
        mark(row, inside, 0)
    return met
