"""Layered min-sum through the parts of a model, in int16, for 16 jobs at once.

A job is one member of the ensemble on one shot. Members differ in their scaling and in a little
noise on the priors. No value crosses lanes, so a job's beliefs do not depend on its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from homqec.core.jit import Array, helper
from homqec.core.records import Record
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import LANES

_LARGEST_MESSAGE = 12 * TYPICAL_COST
_NEWEST_SHARE = int(0.4 * 65536)  # Of an average. The last iteration alone ranks parts badly.

# The rows of `Beliefs.settings`.
HALF_SCALING = 0  # Of the checks' messages, in 65,536ths.
NOISE = 1  # The largest relative change of a prior, in 65,536ths.
SEED = 2
JITTER = 3  # The largest change of a belief when the parts are ranked.


@dataclass(frozen=True, eq=False)
class Beliefs(Record):
    """The int16 arrays have a last axis of lanes. Costs and beliefs are low for likely parts."""

    orders: Array  # uint32 (iterations, checks): each side's checks, shuffled
    salts: Array  # int16 (parts,), without lanes: times a lane's seed, the noise on its prior
    syndrome: Array  # By check: -1 where it fired, else 0.
    settings: Array  # The rows named above.
    margins: Array  # By side: the least size of an average, or -1 if their signs miss the syndrome.
    messages: Array  # By edge, from its check.
    priors: Array  # By part: its cost, given what the other side believes.
    totals: Array  # By part: the prior plus the messages.
    offers: Array  # By part: what it adds to the cost of a pair that has it.
    averages: Array  # By part: the totals, smoothed over the iterations. This is the output.

    @staticmethod
    def of(parts: Parts, iterations: int) -> "Beliefs":
        count, checks = parts.part_bounds[2], parts.check_bounds[2]
        bits = np.random.PCG64(1)
        keys = np.asarray(bits.random_raw((iterations, checks))) >> np.uint64(1)
        keys[:, parts.check_bounds[1] :] += np.uint64(1 << 63)
        sizes = (checks, 4, 2, len(parts.check_parts), count, count, count, count)
        return Beliefs(
            np.argsort(keys, axis=1, kind="stable").astype(np.uint32),
            np.asarray(bits.random_raw(count)).astype(np.int16),
            *(v.aligned((size, LANES), np.int16) for size in sizes),
        )


@helper
def _update_priors(parts: Parts, state: Beliefs, side: int) -> None:
    """A part costs what it does alone, or less in a pair whose other part seems to be there."""
    others, costs, offers = parts.pair_others, parts.pair_costs, state.offers
    noise, seed = v.load(state.settings, NOISE), v.load(state.settings, SEED)
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        prior = v.splat(parts.costs[part])
        for pair in range(parts.pair_starts[part], parts.pair_starts[part + 1]):
            prior = v.minimum(prior, v.add(v.splat(costs[pair]), v.load(offers, others[pair])))
        shift = v.high_product(v.wrapping_product(v.splat(state.salts[part]), seed), noise)
        prior = v.add(prior, v.high_product(v.add(prior, prior), shift))
        change = v.subtract(prior, v.load(state.priors, part))
        v.store(state.totals, part, v.add(v.load(state.totals, part), change))
        v.store(state.priors, part, prior)


@helper
def _update_checks(parts: Parts, state: Beliefs, iteration: int, side: int) -> None:
    members, messages, totals = parts.check_parts, state.messages, state.totals
    half_scaling = v.load(state.settings, HALF_SCALING)
    for place in range(parts.check_bounds[side], parts.check_bounds[side + 1]):
        check = state.orders[iteration, place]
        first, end = parts.check_starts[check], parts.check_starts[check + 1]
        least = second = v.splat(_LARGEST_MESSAGE)
        parity = v.load(state.syndrome, check)
        for edge in range(first, end):
            message = v.subtract(v.load(totals, members[edge]), v.load(messages, edge))
            v.store(messages, edge, message)
            size = v.times_sign(message, message)
            second = v.minimum(second, v.maximum(least, size))
            least = v.minimum(least, size)
            parity = v.xor(parity, message)
        sent = v.times_sign(v.high_product(v.add(least, least), half_scaling), parity)
        sent_second = v.times_sign(v.high_product(v.add(second, second), half_scaling), parity)
        for edge in range(first, end):
            message = v.load(messages, edge)
            size = v.times_sign(message, message)
            reply = v.times_sign(v.where_equal(size, least, sent_second, sent), message)
            v.store(messages, edge, reply)
            v.store(totals, members[edge], v.add(message, reply))


@helper
def _update_offers(parts: Parts, state: Beliefs, side: int) -> None:
    """A pair pays the checks' view of a part, but saves no more than the part costs without it.

    That lies between its cost alone and its prior, which this very pair may have lowered. Taking
    the middle stores nothing for each pair.
    """
    share, minus_half = v.splat(_NEWEST_SHARE), v.splat(-32768)
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        total, average = v.load(state.totals, part), v.load(state.averages, part)
        evidence = v.subtract(total, v.load(state.priors, part))
        twice_saved = v.add(v.splat(parts.costs[part]), v.load(state.priors, part))
        v.store(state.offers, part, v.maximum(evidence, v.high_product(twice_saved, minus_half)))
        step = v.high_product(v.subtract(total, average), share)
        v.store(state.averages, part, v.add(average, step))


@helper
def clear(parts: Parts, state: Beliefs) -> None:
    zero = v.splat(0)
    for edge in range(parts.check_starts[parts.check_bounds[2]]):
        v.store(state.messages, edge, zero)
    for part in range(parts.part_bounds[2]):
        v.store(state.priors, part, zero)
        v.store(state.totals, part, zero)
        v.store(state.offers, part, zero)
        v.store(state.averages, part, zero)


@helper
def iterate(parts: Parts, state: Beliefs, iterations: int) -> None:
    """Whatever is put into `totals` after `clear` stays there, as a bias."""
    for iteration in range(iterations):
        for side in range(1, -1, -1):
            if iteration == 0 or parts.pair_starts[parts.part_bounds[2]]:
                _update_priors(parts, state, side)
            _update_checks(parts, state, iteration, side)
            _update_offers(parts, state, side)


@helper
def propagate(parts: Parts, state: Beliefs, iterations: int) -> None:
    """From `syndrome` and `settings` to `averages` and `priors`."""
    clear(parts, state)
    iterate(parts, state, iterations)


@helper
def measure_margins(parts: Parts, state: Beliefs) -> None:
    for side in range(2):
        margin, missed = v.splat(_LARGEST_MESSAGE), v.splat(0)
        for check in range(parts.check_bounds[side], parts.check_bounds[side + 1]):
            parity = v.load(state.syndrome, check)
            for edge in range(parts.check_starts[check], parts.check_starts[check + 1]):
                average = v.load(state.averages, parts.check_parts[edge])
                parity, margin = (
                    v.xor(parity, average),
                    v.minimum(margin, v.times_sign(average, average)),
                )
            missed = v.minimum(missed, parity)
        v.store(state.margins, side, v.where_equal(missed, v.splat(0), margin, v.splat(-1)))
