"""Layered min-sum belief propagation on the parts of a model, in int16, in 16 lanes at once.

A lane holds one member of the ensemble on one shot. No value crosses lanes, so its beliefs do not
depend on its neighbours. All values are log-likelihood ratios in units of cost: low for likely.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from homqec.core.jit import Array, helper, inline
from homqec.core.records import Record
from homqec.decoders.ensemble.parts import TYPICAL_COST, Parts
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import LANES

_LARGEST_MESSAGE = 12 * TYPICAL_COST  # Leaves room in an int16 for a sum of ten.
# Of the moving average, in 65,536ths: the last iteration alone ranks parts badly. Chosen by trial;
# see benchmarks/ensemble.py.
_NEWEST_SHARE = int(0.4 * 65536)

# The rows of `Beliefs.settings`, which make one member differ from another.
HALF_SCALING = 0  # Half the factor on the checks' messages, in 65,536ths.
NOISE = 1  # The largest relative change of a prior, in 65,536ths.
SEED = 2  # Odd.
JITTER = 3  # The largest change of a belief when the parts are sorted.


@dataclass(frozen=True, eq=False)
class Beliefs(Record):
    """The state of belief propagation. From `syndrome` on, arrays are int16 (rows, LANES)."""

    orders: Array  # uint32 (iterations, checks): each side's checks, shuffled
    salts: Array  # int16 (parts,): random; times a lane's seed, the noise on that part
    syndrome: Array  # By check: -1 where it fired, else 0.
    settings: Array  # The rows named above.
    reliability: Array  # By side: see `measure_reliability`.
    largest: Array  # One row: the size of a message, before scaling, from a check with no others.
    # By check: the moving average of what it would send to one more, unlikely part. It has no rows
    # unless a working set needs them.
    duals: Array
    messages: Array  # By edge, from its check to its part.
    priors: Array  # By part: its cost, given what the other side believes.
    posteriors: Array  # By part: the prior plus the messages.
    evidence: Array  # By part: what its checks add to the cost of a pair that has it.
    averages: Array  # By part: the moving average of the posteriors. These are the beliefs.

    @staticmethod
    def of(parts: Parts, iterations: int) -> "Beliefs":
        count, checks = parts.part_bounds[2], parts.check_bounds[2]
        bits = np.random.PCG64(1)
        keys = np.asarray(bits.random_raw((iterations, checks))) >> np.uint64(1)
        keys[:, parts.check_bounds[1] :] += np.uint64(1 << 63)  # Side 1 sorts after side 0.
        rows = (checks, 4, 2, 1, 0, len(parts.check_parts), count, count, count, count)
        beliefs = Beliefs(
            np.argsort(keys, axis=1, kind="stable").astype(np.uint32),
            np.asarray(bits.random_raw(count)).astype(np.int16),
            *(v.aligned((size, LANES), np.int16) for size in rows),
        )
        beliefs.largest[:] = _LARGEST_MESSAGE
        return beliefs


@inline
def _averaged(average: Any, newest: Any) -> Any:
    step = v.high_product(v.subtract(newest, average), v.splat(_NEWEST_SHARE))
    return v.add(average, step)


@helper
def _update_priors(parts: Parts, state: Beliefs, side: int) -> None:
    """prior = (1 + noise) * min(cost alone, min over pairs of their cost + the other's evidence)"""
    others, pair_costs, evidence = parts.pair_others, parts.pair_costs, state.evidence
    noise, seed = v.load(state.settings, NOISE), v.load(state.settings, SEED)
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        prior = v.splat(parts.costs[part])
        for pair in range(parts.pair_starts[part], parts.pair_starts[part + 1]):
            in_pair = v.add(v.splat(pair_costs[pair]), v.load(evidence, others[pair]))
            prior = v.minimum(prior, in_pair)
        half_noise = v.high_product(v.wrapping_product(v.splat(state.salts[part]), seed), noise)
        prior = v.add(prior, v.high_product(v.add(prior, prior), half_noise))
        change = v.subtract(prior, v.load(state.priors, part))
        v.store(state.posteriors, part, v.add(v.load(state.posteriors, part), change))
        v.store(state.priors, part, prior)


@helper
def _update_checks(parts: Parts, state: Beliefs, iteration: int, side: int) -> None:
    """One pass of min-sum over a side's checks, each of which updates its parts' posteriors.

    A check sends each part the least size of its other incoming messages, scaled, with the product
    of their signs and the syndrome's.
    """
    part_of, messages, posteriors = parts.check_parts, state.messages, state.posteriors
    half_scaling, largest = v.load(state.settings, HALF_SCALING), v.load(state.largest, 0)
    for place in range(parts.check_bounds[side], parts.check_bounds[side + 1]):
        check = state.orders[iteration, place]
        first, end = parts.check_starts[check], parts.check_starts[check + 1]
        least = second = largest
        parity = v.load(state.syndrome, check)
        for edge in range(first, end):
            incoming = v.subtract(v.load(posteriors, part_of[edge]), v.load(messages, edge))
            v.store(messages, edge, incoming)
            size = v.times_sign(incoming, incoming)
            second = v.minimum(second, v.maximum(least, size))
            least = v.minimum(least, size)
            parity = v.xor(parity, incoming)
        to_others = v.times_sign(v.high_product(v.add(least, least), half_scaling), parity)
        to_least = v.times_sign(v.high_product(v.add(second, second), half_scaling), parity)
        if len(state.duals):
            v.store(state.duals, check, _averaged(v.load(state.duals, check), to_others))
        for edge in range(first, end):
            incoming = v.load(messages, edge)
            size = v.times_sign(incoming, incoming)
            outgoing = v.times_sign(v.where_equal(size, least, to_least, to_others), incoming)
            v.store(messages, edge, outgoing)
            v.store(posteriors, part_of[edge], v.add(incoming, outgoing))


@helper
def _update_outputs(parts: Parts, state: Beliefs, side: int) -> None:
    """evidence = max(posterior - prior, -(cost + prior) / 2), and the moving average.

    A pair can save no more on a part than that part would cost without it. This lies between the
    cost alone and the prior, which the pair itself may have lowered. Taking the middle needs no
    memory for each pair.
    """
    minus_half = v.splat(-32768)
    for part in range(np.uint32(parts.part_bounds[side]), np.uint32(parts.part_bounds[side + 1])):
        posterior, average = v.load(state.posteriors, part), v.load(state.averages, part)
        from_checks = v.subtract(posterior, v.load(state.priors, part))
        twice_saved = v.add(v.splat(parts.costs[part]), v.load(state.priors, part))
        evidence = v.maximum(from_checks, v.high_product(twice_saved, minus_half))
        v.store(state.evidence, part, evidence)
        v.store(state.averages, part, _averaged(average, posterior))


@helper
def clear(parts: Parts, state: Beliefs) -> None:
    """Zero all but the syndrome and the settings."""
    zero = v.splat(0)
    for edge in range(parts.check_starts[parts.check_bounds[2]]):
        v.store(state.messages, edge, zero)
    for part in range(parts.part_bounds[2]):
        v.store(state.priors, part, zero)
        v.store(state.posteriors, part, zero)
        v.store(state.evidence, part, zero)
        v.store(state.averages, part, zero)


@helper
def iterate(parts: Parts, state: Beliefs, iterations: int) -> None:
    """Whatever is put into `posteriors` after `clear` stays there, as a bias."""
    has_pairs = parts.pair_starts[parts.part_bounds[2]] > 0
    for iteration in range(iterations):
        for side in range(1, -1, -1):
            if iteration == 0 or has_pairs:
                _update_priors(parts, state, side)
            _update_checks(parts, state, iteration, side)
            _update_outputs(parts, state, side)


@helper
def propagate(parts: Parts, state: Beliefs, iterations: int) -> None:
    """From `syndrome` and `settings` to `averages` and `priors`."""
    clear(parts, state)
    iterate(parts, state, iterations)


@helper
def load_lane(state: Beliefs, lane: int, syndrome: Array, settings: Array) -> None:
    """Give a lane a shot's syndrome, uint8 (checks,), and a member's settings, int16 (4,)."""
    for check in range(len(syndrome)):
        state.syndrome[check, lane] = -np.int16(syndrome[check])
    for row in range(len(settings)):
        state.settings[row, lane] = settings[row]


@helper
def measure_reliability(parts: Parts, state: Beliefs) -> None:
    """For each side, the least size of a belief; or -1 if their signs miss the syndrome."""
    for side in range(2):
        least, missed = v.splat(_LARGEST_MESSAGE), v.splat(0)
        for check in range(parts.check_bounds[side], parts.check_bounds[side + 1]):
            parity = v.load(state.syndrome, check)
            for edge in range(parts.check_starts[check], parts.check_starts[check + 1]):
                belief = v.load(state.averages, parts.check_parts[edge])
                parity = v.xor(parity, belief)
                least = v.minimum(least, v.times_sign(belief, belief))
            missed = v.minimum(missed, parity)
        v.store(state.reliability, side, v.where_equal(missed, v.splat(0), least, v.splat(-1)))
