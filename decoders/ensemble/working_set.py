"""A working set: the few parts of a model that beliefs find likeliest, as a model of their own.

A heavy check has hundreds of parts, and its min-sum messages depend on the two likeliest. So
beliefs run on a working set alone, which is renewed every few iterations as in column generation.
A part outside is *priced* at its cost plus its checks' duals, and enters if that is low in any
lane. Checks keep their numbers. Here `whole` is the model's `Parts`, and `inner` the set's.
"""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from homqec.core.jit import ONE, Array, helper, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.belief_propagation import Beliefs
from homqec.decoders.ensemble.best_by_class import CLASSES, EMPTY, BestByClass
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import LANES

# Prices are ranked from -4 to 4 typical costs, in steps of 8 units.
_RANKS, _RANK_SHIFT, _LOWEST_PRICE = 256, 3, -4 * TYPICAL_COST
_UNPRICED = _RANKS - 1

# These were chosen by trial; see benchmarks/heavy.py. A check *votes* if its dual is negative in
# some lane. The set's size follows the votes, and so the area that is still in question.
_PARTS_PER_VOTER, _FEWEST_PARTS, _HIGHEST_PRICE = 8, 256, signed(2 * TYPICAL_COST)
_FEWEST_VOTES_IN_FIVE = 2  # Of its checks, for a part to be priced.
_FIRST_DUALS = 38, -77  # Of a quiet check and of one that fired, before there are beliefs.


@dataclass(frozen=True, eq=False)
class WorkingSet(Record):
    """Arrays go by the whole model's parts unless they say otherwise."""

    parts: Parts  # With room for the whole model; its bounds say how much of that is used.
    whole_parts: Array  # int32, by inner part: its number in the whole model
    inner_parts: Array  # int32: its number here, or -1
    whole_entries: Array  # uint32, by inner edge: its place in the whole model's `part_checks`
    priors: Array  # int16: its cost, given the strongest evidence for a pair in any lane
    votes: Array  # uint8: how many of its checks vote
    ranks: Array  # uint8: its lowest price or belief in any lane, coarsely; 0 if it must stay
    rank_counts: Array  # int64 (_RANKS,)
    # What beliefs on the next set start from. Both are int16 (rows, LANES).
    messages: Array  # By place in the whole model's `part_checks`.
    averages: Array

    @staticmethod
    def of(whole: Parts) -> "WorkingSet":
        count, edges = len(whole.weights), len(whole.part_checks)
        shared = "check_bounds", "savings", "label_changes", "observed"
        own = {f.name: getattr(whole, f.name) for f in fields(whole) if f.name not in shared}
        inner = replace(whole, **{name: np.zeros(a.shape, a.dtype) for name, a in own.items()})
        return WorkingSet(
            inner,
            whole_parts=np.zeros(count, dtype=np.int32),
            inner_parts=np.full(count, -1, dtype=np.int32),
            whole_entries=np.zeros(edges, dtype=np.uint32),
            priors=np.zeros(count, dtype=np.int16),
            votes=np.zeros(count, dtype=np.uint8),
            ranks=np.zeros(count, dtype=np.uint8),
            rank_counts=np.zeros(_RANKS, dtype=np.int64),
            messages=v.aligned((edges, LANES), np.int16),
            averages=v.aligned((count, LANES), np.int16),
        )


@helper
def start_afresh(whole: Parts, beliefs: Beliefs, working: WorkingSet) -> None:
    """Empty the set, and take the duals from the syndrome."""
    inner = working.parts
    for check in range(whole.check_bounds[2]):
        dual = _FIRST_DUALS[signed(beliefs.syndrome[check, 0] != 0)]
        v.store(beliefs.duals, check, v.splat(dual))
    for part in working.whole_parts[: inner.part_bounds[2]]:
        working.inner_parts[part] = -1
    inner.part_bounds[1] = inner.part_bounds[2] = 0


@helper
def _rank_of(price: int) -> int:
    return min(max(price - _LOWEST_PRICE >> _RANK_SHIFT, 1), _UNPRICED)


@helper
def _price_outside(whole: Parts, beliefs: Beliefs, working: WorkingSet) -> int:
    """Rank the parts by their prices, if they have enough votes. Returns how many checks vote."""
    inner, priors, votes, ranks = working.parts, working.priors, working.votes, working.ranks
    count, voters = np.uint32(whole.part_bounds[2]), 0
    for part in range(count):
        priors[part], votes[part], ranks[part] = whole.costs[part], 0, _UNPRICED
    for index in range(inner.part_bounds[2]):
        evidence = v.lane_minimum(v.load(beliefs.evidence, index))
        if evidence < 0:
            inside = np.uint32(working.whole_parts[index])
            for pair in range(whole.pair_starts[inside], whole.pair_starts[inside + ONE]):
                other = whole.pair_others[pair]
                priors[other] = min(priors[other], whole.pair_costs[pair] + evidence)
    for check in range(whole.check_bounds[2]):
        if v.lane_minimum(v.load(beliefs.duals, check)) < 0:
            voters += 1
            for edge in range(whole.check_starts[check], whole.check_starts[check + 1]):
                votes[whole.check_parts[edge]] += 1
    for part in range(count):
        start, end = whole.part_starts[part], whole.part_starts[part + ONE]
        if 5 * signed(votes[part]) >= _FEWEST_VOTES_IN_FIVE * signed(end - start):
            price = v.splat(priors[part])
            for entry in range(start, end):
                price = v.add(price, v.load(beliefs.duals, whole.part_checks[entry]))
            ranks[part] = _rank_of(v.lane_minimum(price))
    return voters


@helper
def _save(beliefs: Beliefs, working: WorkingSet) -> None:
    """Keep the beliefs of the parts inside, and rank those parts by them."""
    inner = working.parts
    for index in range(inner.part_bounds[2]):
        part, average = working.whole_parts[index], v.load(beliefs.averages, index)
        v.store(working.averages, part, average)
        working.ranks[part] = _rank_of(v.lane_minimum(average))
    for edge in range(inner.check_starts[inner.check_bounds[2]] if inner.part_bounds[2] else 0):
        v.store(working.messages, working.whole_entries[edge], v.load(beliefs.messages, edge))


@helper
def _last_rank(whole: Parts, working: WorkingSet, most: int) -> int:
    """The rank up to which there are at most `most` parts, and none is too dear."""
    counts, last, total = working.rank_counts, 0, 0
    for rank in range(_RANKS):
        counts[rank] = 0
    for part in range(np.uint32(whole.part_bounds[2])):
        if working.ranks[part] != _UNPRICED:
            counts[working.ranks[part]] += 1
    while last + 1 < _rank_of(_HIGHEST_PRICE) and total + counts[last + 1] <= most:
        last += 1
        total += counts[last]
    return last


@helper
def _list_parts(whole: Parts, beliefs: Beliefs, working: WorkingSet, last_rank: int) -> None:
    """Number the parts up to a rank. Those that enter take the duals as their messages."""
    inner, count, edges, number = working.parts, 0, 0, working.inner_parts
    for side in range(2):
        first, last = whole.part_bounds[side], whole.part_bounds[side + 1]
        for part in range(np.uint32(first), np.uint32(last)):
            if working.ranks[part] > last_rank:
                number[part] = -1
                continue
            start, end = whole.part_starts[part], whole.part_starts[part + ONE]
            if number[part] < 0:
                price = v.splat(working.priors[part])
                for entry in range(start, end):
                    dual = v.load(beliefs.duals, whole.part_checks[entry])
                    v.store(working.messages, entry, dual)
                    price = v.add(price, dual)
                v.store(working.averages, part, price)
            for entry in range(start, end):
                inner.part_checks[edges], edges = whole.part_checks[entry], edges + 1
            inner.weights[count], inner.costs[count] = whole.weights[part], whole.costs[part]
            inner.labels[count], working.whole_parts[count] = whole.labels[part], part
            number[part], count = count, count + 1
            inner.part_starts[count] = edges
        inner.part_bounds[1 + side] = count


@helper
def _list_pairs(whole: Parts, working: WorkingSet) -> None:
    inner, pairs = working.parts, np.uint64(0)
    for index in range(inner.part_bounds[2]):
        part = np.uint32(working.whole_parts[index])
        for pair in range(whole.pair_starts[part], whole.pair_starts[part + ONE]):
            # Each pair is written, and kept only if it is inside: a branch would be unpredictable.
            other = working.inner_parts[whole.pair_others[pair]]
            inner.pair_others[pairs], inner.pair_errors[pairs] = other, pair
            pairs += np.uint64(other >= 0)
        inner.pair_starts[index + 1] = pairs
    for place in range(pairs):
        pair = inner.pair_errors[place]
        inner.pair_costs[place] = whole.pair_costs[pair]
        inner.pair_errors[place] = whole.pair_errors[pair]


@helper
def _restore(whole: Parts, beliefs: Beliefs, working: WorkingSet, restarting: Any) -> None:
    """List the parts of each check, with their messages. Priors are left to the next iteration."""
    inner = working.parts
    starts, checks, count = inner.check_starts, inner.check_bounds[2], inner.part_bounds[2]
    for check in range(checks + 1):
        starts[check] = 0
    for check in inner.part_checks[: inner.part_starts[count]]:
        starts[check] += 1
    for check in range(checks):
        starts[check + 1] += starts[check]
    for index in range(count):
        part, total = np.uint32(working.whole_parts[index]), v.splat(0)
        for entry in range(whole.part_starts[part], whole.part_starts[part + ONE]):
            check, message = whole.part_checks[entry], v.load(working.messages, entry)
            message = v.where_equal(restarting, v.splat(0), message, v.splat(0))
            starts[check] -= 1
            inner.check_parts[starts[check]], working.whole_entries[starts[check]] = index, entry
            v.store(beliefs.messages, starts[check], message)
            total = v.add(total, message)
        v.store(beliefs.priors, index, v.splat(0))
        v.store(beliefs.posteriors, index, total)
        v.store(beliefs.evidence, index, v.maximum(total, v.splat(-inner.costs[index])))
        v.store(beliefs.averages, index, v.load(working.averages, part))


@helper
def renumber(best: BestByClass, numbers: Array) -> None:
    """Translate the solutions of the one shot of `best`."""
    for slot in range(CLASSES):
        for place in range(best.sizes[0, slot] if best.weights[0, slot] != EMPTY else 0):
            best.solutions[0, slot, place] = numbers[best.solutions[0, slot, place]]


@helper
def renew(
    whole: Parts,
    beliefs: Beliefs,
    working: WorkingSet,
    best: BestByClass,
    restarting: Any,
) -> None:
    """Make the set the parts of known solutions, and the likeliest others.

    `best` holds those solutions for one shot, by their numbers in the whole model. `beliefs` go
    from the last set to the new one, but for the lanes that the vector `restarting` marks.
    """
    most = max(_PARTS_PER_VOTER * _price_outside(whole, beliefs, working), _FEWEST_PARTS)
    _save(beliefs, working)
    for slot in range(CLASSES):
        for place in range(best.sizes[0, slot] if best.weights[0, slot] != EMPTY else 0):
            working.ranks[best.solutions[0, slot, place]] = 0
    _list_parts(whole, beliefs, working, _last_rank(whole, working, most))
    _list_pairs(whole, working)
    _restore(whole, beliefs, working, restarting)
