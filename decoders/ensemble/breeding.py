"""Breeding lighter solutions from two that explain the same syndrome.

Where two solutions differ, their parts fall into pieces that share no check, and each piece can be
taken from either. So a member that is wrong in one place still helps wherever it is right. Pieces
that pairs join form a group, whose choices are weighed together. The idea is that of Jones,
"Improved accuracy for decoding surface codes with matching synthesis".

An item is a part of either solution. Within a group, pairs are formed greedily by their gain.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ZERO, Array, helper, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.parts import Parts

_FIRST, _SECOND, _BOTH = 1, 2, 3
_MOST_PIECES = 62  # A choice has a bit for each piece of its group; further pieces share bits.
_NONE = 1 << 60
_PAIRS_PER_ITEM = 16


@dataclass(frozen=True, eq=False)
class Breeding(Record):
    item_of: Array  # int32 (parts,): -1 outside a breeding
    owner: Array  # int32 (checks,): an item of the difference that has the check, or -1
    items: Array  # int32: the part of each item. The arrays down to `taken` are by item.
    parents: Array  # _FIRST, _SECOND or _BOTH
    roots: Array  # A union-find forest of the pieces.
    firsts: Array  # Of a root: the first item of its piece.
    links: Array  # The next item of the same piece, or -1.
    group: Array  # -1 for the items that are far from any difference
    piece: Array  # The item's bit in a choice, which is set to take it from the second solution.
    queue: Array  # The items, group by group.
    taken: Array  # 1 if the last choice has it alone, 2 if in a pair
    pairs: Array  # int32 (most, 3): two items and their error, by falling gain
    kept_choice: Array  # int64, by group: the lightest choice that keeps the label
    other_choice: Array  # int64, by group: the choice of the other child
    children: Array  # int32 (2, most parts): in the first parent's class, and in another
    sizes: Array  # int64 (2,): -1 for no child
    weights: Array  # int64 (2,): relative to the first parent
    labels: Array  # uint64 (2,): likewise

    @staticmethod
    def of(parts: int, checks: int, most_parts: int) -> "Breeding":
        items = 2 * most_parts
        scratch = (
            np.full(parts, -1, dtype=np.int32),
            np.full(checks, -1, dtype=np.int32),
            *np.zeros((9, items), dtype=np.int32),
            np.zeros((_PAIRS_PER_ITEM * items, 3), dtype=np.int32),
            *np.zeros((2, items), dtype=np.int64),
            np.zeros((2, items), dtype=np.int32),
            *np.zeros((2, 2), dtype=np.int64),
            np.zeros(2, dtype=np.uint64),
        )
        return Breeding(*scratch)


@helper
def _enter(work: Breeding, solution: Array, parent: int, count: int) -> int:
    for part in solution:
        item = work.item_of[part]
        if item < 0:
            work.item_of[part], work.items[count], work.parents[count] = count, part, parent
            work.roots[count] = count
            work.firsts[count] = work.group[count] = work.piece[count] = -1
            count += 1
        else:
            work.parents[item] = _BOTH
    return count


@helper
def _root(work: Breeding, item: int) -> int:
    while work.roots[item] != item:
        work.roots[item] = work.roots[work.roots[item]]
        item = work.roots[item]
    return item


@helper
def _find_pieces(parts: Parts, work: Breeding, count: int) -> None:
    for item in range(count):
        if work.parents[item] != _BOTH:
            part = work.items[item]
            for entry in range(parts.part_starts[part], parts.part_starts[part + 1]):
                check = parts.part_checks[entry]
                if work.owner[check] >= 0:
                    work.roots[_root(work, signed(work.owner[check]))] = item
                work.owner[check] = item
    for item in range(count - 1, -1, -1):
        if work.parents[item] != _BOTH:
            work.roots[item] = root = _root(work, item)
            work.links[item], work.firsts[root] = work.firsts[root], item
            part = work.items[item]
            for entry in range(parts.part_starts[part], parts.part_starts[part + 1]):
                work.owner[parts.part_checks[entry]] = -1


@helper
def _gather(parts: Parts, work: Breeding, seed: int, group: int) -> tuple[int, int, int]:
    """Put the group of an item in `queue`, and its pairs in `pairs`. Returns how many items, pairs
    and pieces it has.
    """
    queue, pairs, item_of = work.queue, work.pairs, work.item_of
    queue[0], work.group[seed] = seed, group
    done, size, pair_count, pieces = 0, 1, 0, 0
    while done < size:
        item = queue[done]
        part, done = work.items[item], done + 1
        if work.parents[item] != _BOTH and work.piece[item] < 0:
            other = work.firsts[work.roots[item]]
            while other >= 0:
                work.piece[other] = pieces % _MOST_PIECES
                if work.group[other] < 0:
                    queue[size], work.group[other], size = other, group, size + 1
                other = work.links[other]
            pieces += 1
        for pair in range(parts.pair_starts[part], parts.pair_starts[part + 1]):
            other = item_of[parts.pair_others[pair]]
            if other < 0:
                continue
            if work.group[other] < 0:
                queue[size], work.group[other], size = other, group, size + 1
            if other < item and pair_count < len(pairs):
                error, place = parts.pair_errors[pair], pair_count
                while place and (parts.gains[error], error) > (
                    parts.gains[pairs[place - 1, 2]],
                    pairs[place - 1, 2],
                ):
                    for column in range(3):
                        pairs[place, column] = pairs[place - 1, column]
                    place -= 1
                pairs[place, 0], pairs[place, 1], pairs[place, 2] = item, other, error
                pair_count += 1
    return size, pair_count, min(pieces, _MOST_PIECES)


@helper
def _is_chosen(work: Breeding, item: int, choice: int) -> bool:
    parent = work.parents[item]
    return bool(parent == _BOTH or parent == _FIRST + (choice >> work.piece[item] & 1))


@helper
def _weigh(
    parts: Parts, work: Breeding, size: int, pair_count: int, choice: int, errors: Array, count: int
) -> tuple[int, np.uint64, int]:
    """The weight and label of a choice within the gathered group. Its pairs are put in `errors`
    from `count` on, and the new count is returned too.
    """
    weight, label, taken = 0, ZERO, work.taken
    for place in range(size):
        item = signed(work.queue[place])
        taken[item] = _is_chosen(work, item, choice)
        if taken[item]:
            weight += parts.weights[work.items[item]]
            label ^= parts.labels[work.items[item]]
    for pair in range(pair_count):
        one, other, error = work.pairs[pair, 0], work.pairs[pair, 1], work.pairs[pair, 2]
        if taken[one] == 1 and taken[other] == 1:
            taken[one] = taken[other] = 2
            weight, label = weight - parts.gains[error], label ^ parts.label_changes[error]
            errors[count], count = error, count + 1
    return weight, label, count


@helper
def explain(
    parts: Parts, work: Breeding, solution: Array, errors: Array
) -> tuple[int, np.uint64, int]:
    """A solution's weight and label, and how many entries of `errors` it fills: a pair as its
    error, and a part that stays alone as -1 - part.
    """
    count = _enter(work, solution, signed(_BOTH), signed(0))
    weight, label, written = 0, ZERO, signed(0)
    for item in range(count):
        if work.group[item] < 0:
            size, pair_count, _ = _gather(parts, work, item, item)
            own, flips, written = _weigh(parts, work, size, pair_count, signed(0), errors, written)
            weight, label = weight + own, label ^ flips
    for item in range(count):
        work.item_of[work.items[item]] = -1
        if work.taken[item] == 1:
            errors[written], written = -1 - work.items[item], written + 1
    return weight, label, written


@helper
def _choose(
    parts: Parts, work: Breeding, size: int, pair_count: int, pieces: int, group: int
) -> tuple[int, int, np.uint64]:
    """Descend from each parent, a piece at a time. Returns the weights of the best choices with
    and without the first parent's label, and the second one's label, all relative to that parent.
    """
    scratch, zero = work.children[0], signed(0)
    base, base_label, _ = _weigh(parts, work, size, pair_count, zero, scratch, zero)
    kept, other, other_label = 0, _NONE, ZERO
    work.kept_choice[group] = work.other_choice[group] = 0
    for parent in range(2 if pieces > 1 else 1):
        current, lightest, piece, failures = parent * ((1 << pieces) - 1), 0, -parent, 0
        while failures < pieces:
            choice = current ^ 1 << piece if piece >= 0 else current
            weight, label, _ = _weigh(parts, work, size, pair_count, choice, scratch, zero)
            weight, label, failures = weight - base, label ^ base_label, failures + 1
            if label == ZERO and weight < kept:
                kept, work.kept_choice[group] = weight, choice
            if label != ZERO and weight < other:
                other, other_label, work.other_choice[group] = weight, label, choice
            if piece < 0 or weight < lightest:
                current, lightest, failures = choice, weight, int(piece >= 0)
            piece = (piece + 1) % pieces
    return kept, other, other_label


@helper
def breed(parts: Parts, work: Breeding, first: Array, second: Array) -> None:
    """Leave in `children` the lightest found in the class of `first`, and in any other."""
    count = _enter(work, first, signed(_FIRST), signed(0))
    count = _enter(work, second, signed(_SECOND), count)
    _find_pieces(parts, work, count)
    groups, total, saved, label = 0, 0, 0, ZERO
    nearest, nearest_choice, least, nearest_label = -1, 0, _NONE, ZERO
    for item in range(count):
        if work.parents[item] == _BOTH or work.group[item] >= 0:
            continue
        size, pair_count, pieces = _gather(parts, work, item, groups)
        kept, other, flips = _choose(parts, work, size, pair_count, pieces, groups)
        if other - kept < least:
            nearest, least, nearest_label = groups, other - kept, flips
            nearest_choice = work.other_choice[groups]
        if other < kept:
            saved, label = saved + kept - other, label ^ flips
        else:
            work.other_choice[groups] = work.kept_choice[groups]
        groups, total = groups + 1, total + kept
    if not saved and nearest_label != ZERO:  # No group gains by another label: take the cheapest.
        work.other_choice[nearest], saved, label = nearest_choice, -least, nearest_label

    work.weights[0], work.weights[1] = total, total - saved
    work.labels[0], work.labels[1] = ZERO, label
    for child in range(2):
        choices, size = work.other_choice if child else work.kept_choice, 0
        for item in range(count):
            if _is_chosen(work, item, choices[work.group[item]]):
                work.children[child, size], size = work.items[item], size + 1
        work.sizes[child] = size if (label != ZERO if child else total < 0) else -1
    for item in range(count):
        work.item_of[work.items[item]] = -1
