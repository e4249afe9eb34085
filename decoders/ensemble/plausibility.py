"""Whether an answer is plausible, by how far the sixteen lanes of belief propagation reproduce it.

A lane *confirms* a part of the answer if it believes the part present, and its hard decision
satisfies all of that part's checks. Degeneracy leaves a right answer with a few unconfirmed parts
here and there. Where ordered statistics have explained a dense patch of faults wrongly, they leave
a long *chain* of them: a set that shared checks join.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from homqec.core.jit import Array, helper, inline, signed
from homqec.core.records import Record
from homqec.decoders.ensemble.belief_propagation import Beliefs
from homqec.decoders.ensemble.parts import Parts
from homqec.decoders.simd import int16 as v
from homqec.decoders.simd.int16 import LANES

QUORUM = 5  # Lanes. Chosen by trial; see benchmarks/heavy.py.


@dataclass(frozen=True, eq=False)
class Agreement(Record):
    parities: Array  # int16 (checks, LANES): negative where the lane's hard decision misses it
    misses: Array  # int16 (1, LANES): how many checks each lane misses
    part_at: Array  # int32 (checks,): an unconfirmed part that has the check; -1 between calls
    roots: Array  # int32 (parts,): a union-find forest of the chains
    chain_costs: Array  # int32 (parts,), by root
    unconfirmed: Array  # int16 (parts, LANES), by root: the cost that each lane does not confirm

    @staticmethod
    def of(checks: int, parts: int) -> "Agreement":
        return Agreement(
            v.aligned((checks, LANES), np.int16),
            v.aligned((1, LANES), np.int16),
            np.full(checks, -1, dtype=np.int32),
            np.zeros(parts, dtype=np.int32),
            np.zeros(parts, dtype=np.int32),
            v.aligned((parts, LANES), np.int16),
        )


@inline
def negative_lanes(values: Any) -> int:
    return -signed(v.lane_sum(v.times_sign(v.splat(0), values)))


@helper
def check_hard_decisions(parts: Parts, beliefs: Beliefs, agreement: Agreement) -> int:
    """Fill `parities` and `misses`. Returns the lane that misses the fewest checks."""
    misses, closest = v.splat(0), 0
    for check in range(parts.check_bounds[2]):
        parity = v.load(beliefs.syndrome, check)
        for edge in range(parts.check_starts[check], parts.check_starts[check + 1]):
            parity = v.xor(parity, v.load(beliefs.averages, parts.check_parts[edge]))
        v.store(agreement.parities, check, parity)
        misses = v.subtract(misses, v.times_sign(v.splat(0), parity))
    v.store(agreement.misses, 0, misses)
    for lane in range(LANES):
        if agreement.misses[0, lane] < agreement.misses[0, closest]:
            closest = lane
    return closest


@inline
def _objections(parts: Parts, beliefs: Beliefs, agreement: Agreement, part: int) -> Any:
    """A vector that is negative in the lanes that do not confirm this part."""
    objections = v.xor(v.load(beliefs.averages, part), v.splat(-1))
    for check in parts.part_checks[parts.part_starts[part] : parts.part_starts[part + 1]]:
        objections = v.minimum(objections, v.load(agreement.parities, check))
    return objections


@helper
def doubt(parts: Parts, beliefs: Beliefs, agreement: Agreement, answer: Array) -> tuple[int, int]:
    """Of the chains of parts that no quorum confirms, the largest cost, and the largest that is
    left unconfirmed by the one lane that confirms most of that chain.

    `answer` is an int32 array of parts. Those on a side that no observable depends on are left out.
    """
    roots, costs, unconfirmed = agreement.roots, agreement.chain_costs, agreement.unconfirmed
    by_quorum, by_one_lane, zero = 0, 0, v.splat(0)
    for part in answer:
        if not parts.observed[signed(part >= parts.part_bounds[1])]:
            continue
        objections = _objections(parts, beliefs, agreement, signed(part))
        if LANES - negative_lanes(objections) >= QUORUM:
            continue
        roots[part], costs[part] = part, parts.costs[part]
        by_lane = v.where_equal(v.times_sign(zero, objections), zero, zero, v.splat(costs[part]))
        for check in parts.part_checks[parts.part_starts[part] : parts.part_starts[part + 1]]:
            other, agreement.part_at[check] = agreement.part_at[check], part
            if other >= 0:
                while roots[other] != other:
                    other = roots[other]
                if other != part:
                    roots[other], costs[part] = part, costs[part] + costs[other]
                    by_lane = v.add(by_lane, v.load(unconfirmed, other))
        v.store(unconfirmed, part, by_lane)
        by_quorum = max(by_quorum, signed(costs[part]))
        by_one_lane = max(by_one_lane, v.lane_minimum(by_lane))
    for check in range(parts.check_bounds[2]):
        agreement.part_at[check] = -1
    return by_quorum, by_one_lane
