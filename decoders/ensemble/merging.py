"""Solution merging: lighter solutions from two that explain the same syndrome.

The parts in which two solutions differ fall into *pieces* that share no check. Each piece fires
nothing, so it can be taken from either solution, and a member that is wrong in one place still
helps wherever it is right. The idea is that of Jones, "Improved accuracy for decoding surface codes
with matching synthesis".

Pairs make the weights of pieces depend on one another. So the pieces that pairs join, with the
common parts that pair with them, form a *group*, which is weighed as a whole. A *choice* has a bit
for each piece of a group, set to take it from the second solution. An *item* is a part of either
solution, numbered in the order in which they are met.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ZERO, Array, helper, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.parts import Parts

_FIRST, _SECOND, _BOTH = 1, 2, 3  # The solutions that have an item.
_ALONE, _PAIRED = 1, 2
_MOST_PIECES = 62  # The bits of a choice. Further pieces share bits, and are taken together.
_PAIRS_PER_ITEM = 16  # The room for a group's pairs. Any beyond it are not formed.
_INFINITE = 1 << 60


@dataclass(frozen=True, eq=False)
class Merger(Record):
    """The memory of a merge, and its two results: in the first solution's class, and in another."""

    item_of: Array  # int32 (parts,): -1 between merges
    item_at: Array  # int32 (checks,): an item of the difference that has the check, or -1
    part_of: Array  # int32 (items,), as are all down to `taken`
    origins: Array  # _FIRST, _SECOND or _BOTH
    roots: Array  # A union-find forest of the pieces.
    first_in_piece: Array  # By root.
    next_in_piece: Array  # Or -1.
    group_of: Array  # -1 for the items that are far from any difference
    piece_of: Array  # The item's bit in a choice.
    group_items: Array  # Those of the group in hand.
    taken: Array  # By the last choice that was weighed: 0, _ALONE or _PAIRED.
    group_pairs: Array  # int32 (most, 3): two items and their error, the greatest saving first
    same_choices: Array  # int64 (groups,): for the first result
    other_choices: Array  # int64 (groups,): for the second
    results: Array  # int32 (2, items): parts
    sizes: Array  # int64 (2,): -1 for no result
    weights: Array  # int64 (2,): less that of the first solution
    labels: Array  # uint64 (2,): likewise

    @staticmethod
    def of(parts: int, checks: int, most_parts: int) -> "Merger":
        """For solutions of up to `most_parts`."""
        items = 2 * most_parts
        arrays = (
            np.full(parts, -1, dtype=np.int32),
            np.full(checks, -1, dtype=np.int32),
            *np.zeros((9, items), dtype=np.int32),
            np.zeros((_PAIRS_PER_ITEM * items, 3), dtype=np.int32),
            *np.zeros((2, items), dtype=np.int64),
            np.zeros((2, items), dtype=np.int32),
            *np.zeros((2, 2), dtype=np.int64),
            np.zeros(2, dtype=np.uint64),
        )
        return Merger(*arrays)


@helper
def _add_items(merger: Merger, solution: Array, origin: int, count: int) -> int:
    """Number a solution's new parts from `count` on. Returns the new count."""
    for part in solution:
        item = merger.item_of[part]
        if item < 0:
            merger.item_of[part], merger.part_of[count], merger.origins[count] = count, part, origin
            merger.roots[count] = count
            merger.first_in_piece[count] = merger.group_of[count] = merger.piece_of[count] = -1
            count += 1
        else:
            merger.origins[item] = _BOTH
    return count


@helper
def _root(merger: Merger, item: int) -> int:
    while merger.roots[item] != item:
        merger.roots[item] = merger.roots[merger.roots[item]]
        item = merger.roots[item]
    return item


@helper
def _find_pieces(parts: Parts, merger: Merger, count: int) -> None:
    """Join the items of the difference that share a check, and link each piece into a list."""
    for item in range(count):
        if merger.origins[item] != _BOTH:
            part = merger.part_of[item]
            for entry in range(parts.part_starts[part], parts.part_starts[part + 1]):
                check = parts.part_checks[entry]
                if merger.item_at[check] >= 0:
                    merger.roots[_root(merger, signed(merger.item_at[check]))] = item
                merger.item_at[check] = item
    for item in range(count - 1, -1, -1):
        if merger.origins[item] != _BOTH:
            merger.roots[item] = root = _root(merger, item)
            merger.next_in_piece[item] = merger.first_in_piece[root]
            merger.first_in_piece[root] = item
            part = merger.part_of[item]
            for entry in range(parts.part_starts[part], parts.part_starts[part + 1]):
                merger.item_at[parts.part_checks[entry]] = -1


@helper
def _gather_group(parts: Parts, merger: Merger, seed: int, group: int) -> tuple[int, int, int]:
    """Fill `group_items` and `group_pairs` by a breadth-first search from the item `seed`.

    Returns how many items, pairs and pieces the group has.
    """
    queue, pairs, group_of = merger.group_items, merger.group_pairs, merger.group_of
    queue[0], group_of[seed] = seed, group
    done, size, pair_count, pieces = 0, 1, 0, 0
    while done < size:
        item = queue[done]
        part, done = merger.part_of[item], done + 1
        if merger.origins[item] != _BOTH and merger.piece_of[item] < 0:
            other = merger.first_in_piece[merger.roots[item]]
            while other >= 0:
                merger.piece_of[other] = pieces % _MOST_PIECES
                if group_of[other] < 0:
                    queue[size], group_of[other], size = other, group, size + 1
                other = merger.next_in_piece[other]
            pieces += 1
        for pair in range(parts.pair_starts[part], parts.pair_starts[part + 1]):
            other = merger.item_of[parts.pair_others[pair]]
            if other < 0:
                continue
            if group_of[other] < 0:
                queue[size], group_of[other], size = other, group, size + 1
            if other < item and pair_count < len(pairs):
                # An insertion sort by saving, with ties broken by the error's number.
                error, place = parts.pair_errors[pair], pair_count
                key = parts.savings[error], error
                while place and key > (parts.savings[pairs[place - 1, 2]], pairs[place - 1, 2]):
                    for column in range(3):
                        pairs[place, column] = pairs[place - 1, column]
                    place -= 1
                pairs[place, 0], pairs[place, 1], pairs[place, 2] = item, other, error
                pair_count += 1
    return size, pair_count, min(pieces, _MOST_PIECES)


@helper
def _is_chosen(merger: Merger, item: int, choice: int) -> bool:
    origin = merger.origins[item]
    return bool(origin == _BOTH or origin == _FIRST + (choice >> merger.piece_of[item] & 1))


@helper
def _weigh_choice(
    parts: Parts, merger: Merger, size: int, pair_count: int, choice: int, errors: Array, count: int
) -> tuple[int, np.uint64, int]:
    """The weight and label of a choice in the gathered group, with its pairs formed greedily.

    Those pairs' errors are appended to `errors[:count]`, and the new count is returned too.
    """
    weight, label, taken, pairs = 0, ZERO, merger.taken, merger.group_pairs
    for place in range(size):
        item = signed(merger.group_items[place])
        taken[item] = _is_chosen(merger, item, choice)
        if taken[item]:
            weight += parts.weights[merger.part_of[item]]
            label ^= parts.labels[merger.part_of[item]]
    for pair in range(pair_count):
        one, other, error = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        if taken[one] == _ALONE and taken[other] == _ALONE:
            taken[one] = taken[other] = _PAIRED
            weight, label = weight - parts.savings[error], label ^ parts.label_changes[error]
            errors[count], count = error, count + 1
    return weight, label, count


@helper
def form_pairs(
    parts: Parts, merger: Merger, solution: Array, entries: Array
) -> tuple[int, np.uint64, int]:
    """Write a solution, int32 (parts in it,), into `entries`, as `Answers` holds it.

    Returns its weight, its label and the number of entries.
    """
    zero = signed(0)
    count = _add_items(merger, solution, signed(_BOTH), zero)
    weight, label, written = 0, ZERO, zero
    for item in range(count):
        if merger.group_of[item] < 0:
            size, pair_count, _ = _gather_group(parts, merger, item, item)
            group_weight, group_label, written = _weigh_choice(
                parts, merger, size, pair_count, zero, entries, written
            )
            weight, label = weight + group_weight, label ^ group_label
    for item in range(count):
        merger.item_of[merger.part_of[item]] = -1
        if merger.taken[item] == _ALONE:
            entries[written], written = -1 - merger.part_of[item], written + 1
    return weight, label, written


@helper
def _optimise_group(
    parts: Parts, merger: Merger, size: int, pair_count: int, pieces: int, group: int
) -> tuple[int, int, np.uint64]:
    """Local search over the gathered group's choices, a piece at a time, from each solution.

    It records the best choices that keep the first solution's label and that change it. Returns
    their weights and the second one's label, all relative to the first solution.
    """
    scratch, zero = merger.results[0], signed(0)
    base, base_label, _ = _weigh_choice(parts, merger, size, pair_count, zero, scratch, zero)
    same_weight, other_weight, other_label = 0, _INFINITE, ZERO
    merger.same_choices[group] = merger.other_choices[group] = 0
    for start in range(2 if pieces > 1 else 1):
        # From the second solution, piece -1 first weighs that solution itself.
        current, current_weight, piece, fruitless = start * ((1 << pieces) - 1), 0, -start, 0
        while fruitless < pieces:
            choice = current ^ 1 << piece if piece >= 0 else current
            weight, label, _ = _weigh_choice(parts, merger, size, pair_count, choice, scratch, zero)
            weight, label, fruitless = weight - base, label ^ base_label, fruitless + 1
            if label == ZERO and weight < same_weight:
                same_weight, merger.same_choices[group] = weight, choice
            if label != ZERO and weight < other_weight:
                other_weight, other_label, merger.other_choices[group] = weight, label, choice
            if piece < 0 or weight < current_weight:
                current, current_weight, fruitless = choice, weight, int(piece >= 0)
            piece = (piece + 1) % pieces
    return same_weight, other_weight, other_label


@helper
def merge(parts: Parts, merger: Merger, first: Array, second: Array) -> None:
    """Merge two solutions, each an int32 array of parts, into `merger.results`.

    Result 0 is in the class of `first`, if a lighter one is found there. Result 1 changes the label
    in every group where that is lighter still; or, if none is, in the group where it costs least.
    """
    count = _add_items(merger, first, signed(_FIRST), signed(0))
    count = _add_items(merger, second, signed(_SECOND), count)
    _find_pieces(parts, merger, count)
    groups, total, saved, label = 0, 0, 0, ZERO
    nearest, nearest_choice, nearest_margin, nearest_label = -1, 0, _INFINITE, ZERO
    for item in range(count):
        if merger.origins[item] == _BOTH or merger.group_of[item] >= 0:
            continue
        size, pair_count, pieces = _gather_group(parts, merger, item, groups)
        same, other, change = _optimise_group(parts, merger, size, pair_count, pieces, groups)
        if other - same < nearest_margin:
            nearest, nearest_margin, nearest_label = groups, other - same, change
            nearest_choice = merger.other_choices[groups]
        if other < same:
            saved, label = saved + same - other, label ^ change
        else:
            merger.other_choices[groups] = merger.same_choices[groups]
        groups, total = groups + 1, total + same
    if not saved and nearest_label != ZERO:
        merger.other_choices[nearest], saved, label = nearest_choice, -nearest_margin, nearest_label

    merger.weights[0], merger.weights[1] = total, total - saved
    merger.labels[0], merger.labels[1] = ZERO, label
    for result in range(2):
        choices, size = merger.other_choices if result else merger.same_choices, 0
        for item in range(count):
            if _is_chosen(merger, item, choices[merger.group_of[item]]):
                merger.results[result, size], size = merger.part_of[item], size + 1
        merger.sizes[result] = size if (label != ZERO if result else total < 0) else -1
    for item in range(count):
        merger.item_of[merger.part_of[item]] = -1
