"""Metropolis steps on the gates' times, which pay for broken constraints, hooks and idling."""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import ONE, ZERO, Array, helper, inline, kernel, signed
from homqec.core.records import Record
from homqec.design.overlapped.chance import below, new_state
from homqec.design.overlapped.puzzle import Puzzle
from homqec.design.overlapped.risk import (
    HEAVIEST_CHECK,
    Library,
    Prices,
    hook_price,
    list_hooks,
)

_ALL = 3  # The entry of `taken` that counts gates of any frame.
_DRAWS = 1024
_RISE, _EASE = 0.25, 0.9  # Of a constraint's fine while it is broken, and while it holds.


@dataclass(frozen=True, eq=False)
class Draft(Record):
    """A timetable that may break constraints. Gates lie in the layers from 0 to below `window`."""

    period: int
    window: int
    spans: Array  # The most layers from first gate to last, for a plain and a turned ancilla.
    times: Array
    turned: Array
    taken: Array  # (sites, period, 4): how many gates there are of each frame, and of any
    lags: Array  # uint64 (pairs,): a bit for each number of periods that occurs an odd count
    site_fines: Array
    pair_fines: Array
    costs: Array  # By leader, at the present prices.
    slots: Array  # (window, 3): a layer modulo the period, the one before, and the one after
    lag_bits: Array  # By the difference of two times, from -window on.
    allowances: Array  # Quantiles of the exponential distribution.
    proposed: Array
    previous: Array
    state: Array

    @staticmethod
    def of(
        puzzle: Puzzle,
        period: int,
        window: int,
        spans: tuple[int, int],
        times: Array,
        turned: Array,
        seed: int,
    ) -> "Draft":
        sites, layers = int(puzzle.sites.max()) + 1, np.arange(window)
        draft = Draft(
            period=period,
            window=window,
            spans=np.array(spans),
            times=times.astype(np.int64),
            turned=turned.astype(np.int64),
            taken=np.zeros((sites, period, 4), dtype=np.int8),
            lags=np.zeros(puzzle.pair_count, dtype=np.uint64),
            site_fines=np.ones(sites),
            pair_fines=np.ones(puzzle.pair_count),
            costs=np.zeros(len(turned)),
            slots=(layers[:, None] + [0, -1, 1]) % period,
            lag_bits=ONE << (np.arange(-window, window) // period + 32).astype(np.uint64),
            # Rounded, since the last digit of a logarithm depends on the machine.
            allowances=np.round(-np.log((np.arange(_DRAWS) + 0.5) / _DRAWS), 3),
            proposed=np.zeros(HEAVIEST_CHECK, dtype=np.int64),
            previous=np.zeros(HEAVIEST_CHECK, dtype=np.int64),
            state=new_state(seed),
        )
        frames = puzzle.frames[np.arange(len(times)), np.repeat(draft.turned, puzzle.weights)]
        for kind in (frames, _ALL):
            cells = (puzzle.sites * period + draft.times % period) * 4 + kind
            np.add.at(draft.taken.reshape(-1), cells, 1)
        own = np.repeat(draft.times, np.diff(puzzle.link_starts))
        pairs, others, signs = puzzle.links.T
        lags = draft.lag_bits[window + own - draft.times[others]]
        np.bitwise_xor.at(draft.lags, pairs[signs > 0], lags[signs > 0])
        return draft


@inline
def _clashes(draft: Draft, site: int, time: int, frame: int) -> int:
    """Gates in the same layer, and those of another frame in the layers beside it."""
    taken, before, after = draft.taken, draft.slots[time, 1], draft.slots[time, 2]
    beside = taken[site, before, _ALL] + taken[site, after, _ALL]
    alike = taken[site, before, frame] + taken[site, after, frame]
    return signed(taken[site, draft.slots[time, 0], _ALL] + beside - alike)


@inline
def _count(draft: Draft, site: int, time: int, frame: int, change: int) -> None:
    draft.taken[site, draft.slots[time, 0], frame] += change
    draft.taken[site, draft.slots[time, 0], _ALL] += change


@helper
def _retime(puzzle: Puzzle, draft: Draft, check: int, times: Array, turned: int) -> float:
    """Give a check these times, and return the rise in fines."""
    start, was_turned, rise = puzzle.starts[check], draft.turned[check], 0.0
    for gate in range(start, puzzle.starts[check + 1]):
        old, new, site = draft.times[gate], times[gate - start], puzzle.sites[gate]
        if old == new and turned == was_turned:
            continue
        old_frame, new_frame = puzzle.frames[gate, was_turned], puzzle.frames[gate, turned]
        _count(draft, site, old, old_frame, signed(-1))
        more = _clashes(draft, site, new, new_frame) - _clashes(draft, site, old, old_frame)
        _count(draft, site, new, new_frame, signed(1))
        draft.times[gate] = new
        rise += more * draft.site_fines[site]
        for link in range(puzzle.link_starts[gate], puzzle.link_starts[gate + 1]):
            other, sign = draft.times[puzzle.links[link, 1]], puzzle.links[link, 2]
            flipped = draft.lag_bits[draft.window + sign * (old - other)]
            flipped ^= draft.lag_bits[draft.window + sign * (new - other)]
            if flipped != ZERO:
                pair = puzzle.links[link, 0]
                before = draft.lags[pair]
                draft.lags[pair] = before ^ flipped
                rise += (signed(before != flipped) - signed(before != ZERO)) * draft.pair_fines[
                    pair
                ]
    draft.turned[check] = turned
    return rise


@inline
def _propose(draft: Draft, weight: int, first: int, last: int) -> bool:
    """Change `proposed`. Returns whether the ancilla is to be turned the other way."""
    times, kind = draft.proposed, below(draft.state, 32)
    gate = below(draft.state, weight)
    old, new = times[gate], first - 1 + below(draft.state, last - first + 3)
    if kind == 0 and draft.spans[0] > 0:
        return True
    if kind < 18:  # A gate goes to another layer, and changes places with any gate there.
        for i in range(weight):
            if times[i] == new:
                times[i] = old
        times[gate] = new
        return False
    low, high, step = min(old, new), max(old, new), 1 if new > old else -1
    for i in range(weight):
        if kind < 24:  # The gates in between close up behind it.
            times[i] = new if i == gate else times[i] - step * (low <= times[i] <= high)
        elif kind < 27:  # Those layers are reversed.
            times[i] = low + high - times[i] if low <= times[i] <= high else times[i]
        elif kind < 30:  # It moves by one with all that lie beyond it.
            times[i] += step * (step * (times[i] - old) >= 0)
        else:
            times[i] += step
    return False


@helper
def _cost(
    puzzle: Puzzle, library: Library, prices: Prices, draft: Draft, check: int, tariff: Array
) -> float:
    """`tariff` is for an idle layer of the ancilla, and for turning it."""
    start, end = puzzle.starts[check], puzzle.starts[check + 1]
    first = last = draft.times[start]
    for gate in range(start, end):
        first, last = min(first, draft.times[gate]), max(last, draft.times[gate])
    cost = tariff[0] * (last + 1 - first - (end - start)) + tariff[1] * draft.turned[check]
    for i in range(list_hooks(prices, draft.times, start, end - start, first)):
        cost += prices.hook_values[i] * hook_price(
            puzzle, library, prices, check, prices.hook_masks[i]
        )
    return float(cost)


@kernel
def walk(
    puzzle: Puzzle,
    library: Library,
    prices: Prices,
    draft: Draft,
    tariff: Array,
    heat: float,
    steps: int,
) -> None:
    for check in range(len(draft.costs)):
        draft.costs[check] = _cost(puzzle, library, prices, draft, check, tariff)
    check, left = 0, 0
    for _ in range(steps):
        if left == 0:  # Several steps on one check, while its neighbours are in the cache.
            check, left = below(draft.state, len(draft.costs)), 8
        left -= 1
        start, turned = puzzle.starts[check], draft.turned[check]
        weight, first, last = puzzle.starts[check + 1] - start, draft.window, 0
        for i in range(weight):
            time = draft.proposed[i] = draft.previous[i] = draft.times[start + i]
            first, last = min(first, time), max(last, time)
        now_turned = turned ^ signed(_propose(draft, weight, first, last))
        first, last = draft.window, -1
        for i in range(weight):
            first, last = min(first, draft.proposed[i]), max(last, draft.proposed[i])
        if first < 0 or last >= draft.window or last - first >= draft.spans[now_turned]:
            continue
        allowed = draft.costs[check] + heat * draft.allowances[below(draft.state, _DRAWS)]
        allowed -= _retime(puzzle, draft, check, draft.proposed, now_turned)
        cost = _cost(puzzle, library, prices, draft, check, tariff) if allowed >= 0 else 0.0
        if cost <= allowed:
            draft.costs[check] = cost
        else:
            _retime(puzzle, draft, check, draft.previous, turned)


@kernel
def fine(draft: Draft) -> int:
    """Raise the fines of the constraints that are broken, and return how many those are."""
    broken = 0
    for site in range(len(draft.site_fines)):
        clashes = 0
        for time in range(draft.period):
            for frame in range(_ALL):
                if draft.taken[site, time, frame]:
                    after = draft.slots[time, 2]
                    clashes += draft.taken[site, time, _ALL] - 1
                    clashes += draft.taken[site, after, _ALL] - draft.taken[site, after, frame]
        own = draft.site_fines[site]
        draft.site_fines[site] = own + _RISE if clashes else 1 + _EASE * (own - 1)
        broken += clashes > 0
    for pair in range(len(draft.lags)):
        own, is_broken = draft.pair_fines[pair], draft.lags[pair] != ZERO
        draft.pair_fines[pair] = own + _RISE if is_broken else 1 + _EASE * (own - 1)
        broken += is_broken
    return broken
